"""One table in each format."""

import csv
import html
import io
import re
from collections.abc import Sequence

from sgpcl.tables.latex import escape
from sgpcl.tables.table import Table, printable

WIDTH = 78
_SYMBOLS = {name: f"$\\{name}$" for name in ("mu", "nu", "kappa", "beta", "alpha", "sigma")}
_NUMBER = re.compile(r"-?\d+\.?\d*(e[-+]?\d+)?")


def as_text(table: Table) -> list[str]:
    """Return the lines of a table."""
    lines = table.lines
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    spare = max(WIDTH - sum(widths), 2 * (len(widths) - 1))
    if table.header is None:
        return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    each, extra = divmod(spare, max(len(widths) - 1, 1))
    out = [
        line[0].ljust(widths[0] + extra)
        + "".join(cell.rjust(w + each) for cell, w in zip(line[1:], widths[1:], strict=True))
        for line in lines
    ]
    return [out[0], "-" * len(out[0]), *(line.rstrip() for line in out[1:])]


def as_html(table: Table, caption: str = "") -> str:
    """Return an HTML table."""
    out = ['<table class="simpletable">']
    if caption:
        out.append(f"<caption>{html.escape(printable(caption))}</caption>")
    for i, line in enumerate(table.lines):
        cells = []
        for j, cell in enumerate(line):
            tag = "th" if (j % 2 == 0 if table.header is None else 0 in (i, j)) else "td"
            side = "left" if table.header is None or j == 0 else "right"
            cells.append(f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>')
        out.append(f"<tr>{''.join(cells)}</tr>")
    return "\n".join([*out, "</table>"])


def as_latex(table: Table) -> str:
    """Return a tabular that needs the booktabs package."""

    def cell(text: str) -> str:
        if _NUMBER.fullmatch(text):
            return "$" + re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text) + "$"
        return escape(text) if table.header is None else _SYMBOLS.get(text, escape(text))

    lines = [" & ".join(map(cell, line)) + r" \\" for line in table.lines]
    if table.header is not None:
        lines.insert(1, r"\midrule")
    columns = "l" + ("l" if table.header is None else "r") * (len(table.lines[0]) - 1)
    head = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    return "\n".join([*head, *lines, r"\bottomrule", r"\end{tabular}"])


def as_csv(rows: Sequence[Sequence[str]]) -> str:
    """Return CSV, in which no cell is a formula."""

    def cell(text: str) -> str:
        text = printable(text)
        formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
        return "'" + text if formula else text

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([map(cell, row) for row in rows])
    return out.getvalue()
