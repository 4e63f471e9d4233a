"""One table as text, HTML or CSV."""

import csv
import html
import io
import re
from collections.abc import Sequence

from sgpcl.tables.table import Table, printable

WIDTH = 78
_WIDEST = 100  # a wider table is continued below
NUMBER = re.compile(r"-?\d+\.?\d*(e[-+]?\d+)?")


def _widths(table: Table) -> list[int]:
    """Return the characters that each column needs, with the two blanks before it."""
    widths = [max(map(len, column)) + 2 for column in zip(*table.lines, strict=True)]
    widths[0] -= 2
    for label, a, b in table.spans:
        widths[b - 1] += max(len(label) + 2 - sum(widths[a:b]), 0) if label else 0
    return widths


def as_text(table: Table) -> list[str]:
    """Return the lines of a table."""
    if table.header is None:
        widths = [max(map(len, column)) for column in zip(*table.lines, strict=True)]
        return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in table.lines]
    if sum(_widths(table)) > WIDTH + 2:
        table = table.stacked()
    blocks = [_block(part) for part in table.blocks(_widths(table), _WIDEST)]
    return [line for block in blocks for line in ["", *block]][1:]


def _block(table: Table) -> list[str]:
    widths = _widths(table)
    each, extra = divmod(max(WIDTH - sum(widths), 0), max(len(widths) - 1, 1))
    widths = [widths[0] + extra, *(w + each for w in widths[1:])]
    out = [
        line[0].ljust(widths[0]) + "".join(map(str.rjust, line[1:], widths[1:]))
        for line in table.lines
    ]
    above = ""
    for label, a, b in table.spans:
        room = sum(widths[a:b])
        padded = f" {label} " if len(label) < room - 2 else label  # no letter may be cut off
        above += "  " + padded.center(room - 2, "-")[: room - 2] if label else " " * room
    lines = ([above] if above.strip() else []) + [out[0], "-" * len(out[0]), *out[1:]]
    return [line.rstrip() for line in lines]


def as_html(table: Table, caption: str = "") -> str:
    """Return an HTML table."""
    out = ['<table class="simpletable">']
    if caption:
        out.append(f"<caption>{html.escape(printable(caption))}</caption>")
    if table.groups:
        cells = [
            f'<th colspan="{b - a}" style="text-align: center">{html.escape(label)}</th>'
            for label, a, b in table.spans
        ]
        out.append(f"<tr>{''.join(cells)}</tr>")
    for i, line in enumerate(table.lines):
        cells = []
        for j, cell in enumerate(line):
            tag = "th" if (j % 2 == 0 if table.header is None else 0 in (i, j)) else "td"
            side = "left" if table.header is None or j == 0 else "right"
            cells.append(f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>')
        out.append(f"<tr>{''.join(cells)}</tr>")
    return "\n".join([*out, "</table>"])


def csv_rows(table: Table) -> list[Sequence[str]]:
    """Return the rows of a table with one number in a cell."""
    return [*([table.groups] if table.groups else []), *table.stacked().lines]


def as_csv(rows: Sequence[Sequence[str]]) -> str:
    """Return CSV, in which no cell is a formula."""

    def cell(text: str) -> str:
        text = printable(text)
        formula = text.lstrip().startswith(("=", "+", "-", "@")) and not NUMBER.fullmatch(text)
        return "'" + text if formula else text

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([map(cell, row) for row in rows])
    return out.getvalue()
