"""A title, tables and notes, as statsmodels' summaries are."""

import html
import textwrap
from collections.abc import Sequence

from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from sgpcl.tables import render
from sgpcl.tables.latex import escape
from sgpcl.tables.table import Table, printable


class Summary(summary.Summary):
    """A statsmodels summary: ``print`` it, or use ``as_html``, ``as_latex`` or ``as_csv``.

    Edits to ``title``, ``tables`` and ``notes`` show in every format.
    """

    def __init__(self, title: str, tables: Sequence[Table], notes: Sequence[str] = ()) -> None:
        super().__init__()
        self.title, self.notes = title, list(notes)
        self.tables = [Sheet(table) for table in tables]

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Append notes."""
        self.notes += [etext] if isinstance(etext, str) else etext

    def _parts(self) -> tuple[str, list[Table], list[str]]:
        """Return the title, the tables and the notes as they are now, safe to print."""
        notes = [*self.notes, *([self.extra_txt] if self.extra_txt else [])]
        tables = [part for sheet in self.tables if len(sheet) for part in _read(sheet)]
        return printable(self.title), tables, [*map(printable, notes)]

    def as_text(self) -> str:
        """Return plain text."""
        title, tables, notes = self._parts()
        blocks = [render.as_text(table) for table in tables]
        width = max((len(line) for block in blocks for line in block), default=render.WIDTH)
        lines = [title.center(width).rstrip(), "=" * width]
        for block in blocks:
            lines += [*block, "=" * width]
        for note in notes:
            lines += textwrap.wrap(
                note, max(width, 40), initial_indent="- ", subsequent_indent="  "
            )
        return "\n".join(lines)

    def as_html(self) -> str:
        """Return HTML tables and a list of notes."""
        title, tables, notes = self._parts()
        parts = [render.as_html(table, "" if i else title) for i, table in enumerate(tables)]
        items = "".join(f"<li>{html.escape(note)}</li>\n" for note in notes)
        return "\n".join([*parts, f"<ul>\n{items}</ul>"] if notes else parts)

    def as_latex(self) -> str:
        """Return LaTeX that needs the booktabs package."""
        title, tables, notes = self._parts()
        body = "\n\n\\medskip\n".join(
            [rf"\textbf{{{escape(title)}}}", *map(render.as_latex, tables)]
        )
        text = " ".join(map(escape, notes))
        return f"\\begin{{center}}\n{body}\n\\end{{center}}\n{{\\footnotesize {text}\\par}}"

    def as_csv(self) -> str:
        """Return CSV. Text that a spreadsheet would run as a formula gets a leading quote."""
        title, tables, notes = self._parts()
        rows = [[title], *(row for table in tables for row in table.lines)]
        return render.as_csv([*rows, *([note] for note in notes)])


class Sheet(SimpleTable):
    """An entry of ``Summary.tables``. statsmodels' own output would not escape the text."""

    def __init__(self, table: Table) -> None:
        super().__init__(table.lines)
        self._table = table

    def as_text(self, **options: object) -> str:
        """Return plain text."""
        return "\n".join(line for table in _read(self) for line in render.as_text(table))

    def as_html(self, **options: object) -> str:
        """Return HTML."""
        return render.as_html(_read(self)[-1], self.title or "")

    def as_latex_tabular(self, *args: object, **options: object) -> str:
        """Return LaTeX."""
        return render.as_latex(_read(self)[-1])

    def as_csv(self, **options: object) -> str:
        """Return CSV."""
        return render.as_csv(_read(self)[-1].lines)


def _read(sheet: SimpleTable) -> list[Table]:
    """Return a table's title, if it has one, and its present cells. A user may have made it."""
    lines = [[str(getattr(cell, "data", cell)) for cell in row] for row in sheet]
    width = max(map(len, lines))
    lines = [line + [""] * (width - len(line)) for line in lines]
    own = isinstance(sheet, Sheet)
    headed = sheet._table.header is not None if own else sheet[0].datatype == "header"
    table = Table(lines[1:], lines[0]) if headed else Table(lines)
    return [Table([[sheet.title]]), table] if sheet.title else [table]
