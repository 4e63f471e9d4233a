"""A title, tables and notes, as statsmodels' summaries are."""

import html
import textwrap
from collections.abc import Sequence

from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from sgpcl.tables import render
from sgpcl.tables.table import Table


class Summary(summary.Summary):
    """A statsmodels summary: ``print`` it, or use ``as_html``, ``as_latex`` or ``as_csv``."""

    def __init__(self, title: str, tables: Sequence[Table], notes: Sequence[str] = ()) -> None:
        super().__init__()
        self.title, self.notes, self._tables = title, list(notes), list(tables)
        self.tables = [Sheet(table) for table in tables]

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Append notes."""
        self.notes += etext

    def as_text(self) -> str:
        """Return plain text."""
        blocks = [render.as_text(table) for table in self._tables]
        width = max(len(line) for block in blocks for line in block)
        lines = [self.title.center(width).rstrip(), "=" * width]
        for block in blocks:
            lines += [*block, "=" * width]
        for note in self.notes:
            lines += textwrap.wrap(note, width, initial_indent="- ", subsequent_indent="  ")
        return "\n".join(lines)

    def as_html(self) -> str:
        """Return HTML tables and a list of notes."""
        parts = [render.as_html(t, "" if i else self.title) for i, t in enumerate(self._tables)]
        notes = "".join(f"<li>{html.escape(note)}</li>\n" for note in self.notes)
        return "\n".join([*parts, f"<ul>\n{notes}</ul>"] if notes else parts)

    def as_latex(self) -> str:
        """Return LaTeX that needs the booktabs package."""
        parts = [
            rf"\textbf{{{render.latex_text(self.title)}}}",
            *map(render.as_latex, self._tables),
        ]
        body = "\n\n\\medskip\n".join(parts)
        notes = " ".join(map(render.latex_text, self.notes))
        return f"\\begin{{center}}\n{body}\n\\end{{center}}\n{{\\footnotesize {notes}\\par}}"

    def as_csv(self) -> str:
        """Return CSV. Text that a spreadsheet would run as a formula gets a leading quote."""
        rows = [[self.title], *(row for table in self._tables for row in table.lines)]
        return render.as_csv([*rows, *([note] for note in self.notes)])


class Sheet(SimpleTable):
    """An entry of ``Summary.tables``. statsmodels' own output would not escape the text."""

    def __init__(self, table: Table) -> None:
        super().__init__(table.lines)
        self._table = table

    def as_text(self, **options: object) -> str:
        """Return plain text."""
        return "\n".join(render.as_text(self._table))

    def as_html(self, **options: object) -> str:
        """Return HTML."""
        return render.as_html(self._table)

    def as_latex_tabular(self, *args: object, **options: object) -> str:
        """Return LaTeX."""
        return render.as_latex(self._table)

    def as_csv(self, **options: object) -> str:
        """Return CSV."""
        return render.as_csv(self._table.lines)
