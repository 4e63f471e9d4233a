"""Tables and notes, rendered as text, HTML, LaTeX or CSV. Users' text stays text."""

import csv
import html
import io
import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

_WIDTH = 78
_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # else it would be read as the argument of the line break before it
    "*": "{*}",
}
_SYMBOLS = {name: f"$\\{name}$" for name in ("mu", "nu", "kappa", "beta", "alpha", "sigma")}
_NUMBER = re.compile(r"-?\d+\.?\d*(e[-+]?\d+)?")


def printable(text: object) -> str:
    """Return text with blanks for control characters, which could move a terminal's cursor."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def number(value: float, digits: int = 4) -> str:
    """Format to a fixed number of decimals where they show three figures; blank for NaN."""
    if math.isnan(value):
        return ""
    if value == 0 or math.isinf(value) or 10.0 ** (2 - digits) <= abs(value) < 1e8:
        return f"{value:.{digits}f}"
    if 1e-4 <= abs(value) < 1:
        return f"{value:.{2 - math.floor(math.log10(abs(value)))}f}"
    return f"{value:.2e}"


@dataclass
class Table:
    """Rows of text. With a header, the first column names the rows and the rest are figures."""

    rows: Sequence[Sequence[str]]
    header: Sequence[str] | None = None

    @property
    def lines(self) -> list[list[str]]:
        """The header and the rows, without control characters."""
        rows = self.rows if self.header is None else [self.header, *self.rows]
        return [[printable(cell) for cell in r] for r in rows]


class Summary(summary.Summary):
    """A statsmodels summary: ``print`` it, or use ``as_html``, ``as_latex`` or ``as_csv``."""

    def __init__(self, title: str, tables: Sequence[Table], notes: Sequence[str] = ()) -> None:
        super().__init__()
        self.title, self.notes, self._tables = title, list(notes), list(tables)
        self.tables = [_Simple(table) for table in tables]

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Append notes."""
        self.notes += etext

    def as_text(self) -> str:
        """Return plain text."""
        blocks = [_text(table) for table in self._tables]
        width = max(len(line) for block in blocks for line in block)
        lines = [self.title.center(width).rstrip(), "=" * width]
        for block in blocks:
            lines += [*block, "=" * width]
        for note in self.notes:
            lines += textwrap.wrap(note, width, initial_indent="- ", subsequent_indent="  ")
        return "\n".join(lines)

    def as_html(self) -> str:
        """Return HTML tables and a list of notes."""
        parts = [_html(t, "" if i else self.title) for i, t in enumerate(self._tables)]
        notes = "".join(f"<li>{html.escape(note)}</li>\n" for note in self.notes)
        return "\n".join([*parts, f"<ul>\n{notes}</ul>"] if notes else parts)

    def as_latex(self) -> str:
        """Return LaTeX that needs the booktabs package."""
        parts = [rf"\textbf{{{_escape(self.title)}}}", *map(_latex, self._tables)]
        body = "\n\n\\medskip\n".join(parts)
        notes = " ".join(map(_escape, self.notes))
        return f"\\begin{{center}}\n{body}\n\\end{{center}}\n{{\\footnotesize {notes}\\par}}"

    def as_csv(self) -> str:
        """Return CSV. Text that a spreadsheet would run as a formula gets a leading quote."""
        rows = [[self.title], *(row for table in self._tables for row in table.lines)]
        return _csv([*rows, *([note] for note in self.notes)])


class _Simple(SimpleTable):
    """An entry of ``Summary.tables``. statsmodels' own output would not escape the text."""

    def __init__(self, table: Table) -> None:
        super().__init__(table.lines)
        self._table = table

    def as_text(self, **options: object) -> str:
        return "\n".join(_text(self._table))

    def as_html(self, **options: object) -> str:
        return _html(self._table)

    def as_latex_tabular(self, *args: object, **options: object) -> str:
        return _latex(self._table)

    def as_csv(self, **options: object) -> str:
        return _csv(self._table.lines)


def _text(table: Table) -> list[str]:
    lines = table.lines
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    spare = max(_WIDTH - sum(widths), 2 * (len(widths) - 1))
    if table.header is None:
        return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    each, extra = divmod(spare, len(widths) - 1)
    out = [
        line[0].ljust(widths[0] + extra)
        + "".join(cell.rjust(w + each) for cell, w in zip(line[1:], widths[1:], strict=True))
        for line in lines
    ]
    return [out[0], "-" * len(out[0]), *(line.rstrip() for line in out[1:])]


def _html(table: Table, caption: str = "") -> str:
    out = ['<table class="simpletable">']
    if caption:
        out.append(f"<caption>{html.escape(caption)}</caption>")
    for i, line in enumerate(table.lines):
        cells = []
        for j, cell in enumerate(line):
            tag = "th" if (j % 2 == 0 if table.header is None else 0 in (i, j)) else "td"
            side = "left" if table.header is None or j == 0 else "right"
            cells.append(f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>')
        out.append(f"<tr>{''.join(cells)}</tr>")
    return "\n".join([*out, "</table>"])


def _escape(text: str) -> str:
    return "".join(_LATEX.get(c, c) for c in text)


def _latex(table: Table) -> str:
    def cell(text: str) -> str:
        if _NUMBER.fullmatch(text):
            return "$" + re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text) + "$"
        return _escape(text) if table.header is None else _SYMBOLS.get(text, _escape(text))

    lines = [" & ".join(map(cell, line)) + r" \\" for line in table.lines]
    if table.header is not None:
        lines.insert(1, r"\midrule")
    columns = "l" + ("l" if table.header is None else "r") * (len(table.lines[0]) - 1)
    head = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    return "\n".join([*head, *lines, r"\bottomrule", r"\end{tabular}"])


def _csv(rows: Sequence[Sequence[str]]) -> str:
    def cell(text: str) -> str:
        formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
        return "'" + text if formula else text

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([map(cell, row) for row in rows])
    return out.getvalue()
