"""A title, tables and notes, as statsmodels' summaries are."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from sgpcl._checks import flag, whole
from sgpcl._notes import finding
from sgpcl._stored import Stored
from sgpcl.tables import latex, page, render
from sgpcl.tables.table import Table, printable


class Legend(str):
    """A note on cells that hold errors. ``intervals`` takes its place if they show intervals."""

    intervals = "95% confidence intervals are in brackets."


ERRORS: str = Legend("Standard errors are in parentheses.")


class Summary(Stored, summary.Summary):
    """A statsmodels summary: ``print`` it, or use ``as_html``, ``as_latex`` or ``as_csv``.

    Edits to ``title``, ``lead``, ``tables`` and ``notes`` show in every format. The paragraphs
    of ``lead`` come before the tables, and the notes after them. :meth:`table` gives one table
    alone, with its own caption and notes. By default ``notes`` are those of all the tables.
    """

    _format = 3
    lead: Sequence[str] = ()
    label: str | None = None  # the default of as_latex

    def __init__(
        self,
        title: str,
        tables: Sequence[Table],
        notes: Sequence[str] | None = None,
        *,
        lead: Sequence[str] = (),
    ) -> None:
        super().__init__()
        if notes is None:
            notes = list(dict.fromkeys(text for table in tables for text in table.notes))
        self.title, self.notes, self.lead = title, list(notes), list(lead)
        self.tables = [Sheet(table) for table in tables]

    @property
    def contents(self) -> list[Table]:
        """The tables as they are now, from which to build another summary."""
        return [part for sheet in self.tables if len(sheet) for part in _read(sheet)]

    @property
    def table_names(self) -> list[str]:
        """The names that :meth:`table` takes."""
        return [table.name for table in self.contents if table.name]

    def table(self, name: str) -> "Summary":
        """Return one table with its caption and its own notes. In LaTeX it is a float.

        Parameters
        ----------
        name : str
            One of :attr:`table_names`.

        Returns
        -------
        Summary
            Its ``title`` is the caption, and its ``label`` is "tab:" and the name.
        """
        if name not in (names := self.table_names):
            known = f"choose among {', '.join(names)}" if names else "this summary names none"
            raise ValueError(f"no table is called {name!r}; {known}")
        table = next(table for table in self.contents if table.name == name)
        out = Summary(table.caption or self.title, [table])
        out.label = f"tab:{name}"
        return out

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Append notes."""
        self.notes += [etext] if isinstance(etext, str) else etext

    def _parts(self) -> tuple[str, list[Table], list[str]]:
        """Return the title, the tables and the notes as they are now, safe to print."""
        notes = [*self.notes, *([self.extra_txt] if self.extra_txt else [])]
        return printable(self.title), self.contents, [*map(printable, notes)]

    def as_text(self) -> str:
        """Return plain text."""
        title, tables, notes = self._parts()
        blocks = [render.as_text(table) for table in tables]
        width = max((len(line) for block in blocks for line in block), default=render.WIDTH)
        lines = [title.center(width).rstrip(), "=" * width]
        for paragraph in self.lead:
            lines += _wrap(paragraph, width, "")
        lines += ["=" * width] if self.lead else []
        for block in blocks:
            lines += [*block, "=" * width]
        for note in notes:
            lines += _wrap(note, width, "- ")
        return "\n".join(lines)

    def as_html(self) -> str:
        """Return HTML tables and a list of notes."""
        title, tables, notes = self._parts()
        parts = [f"<p>{html.escape(printable(paragraph))}</p>" for paragraph in self.lead]
        parts = [f"<p><b>{html.escape(title)}</b></p>", *parts] if parts else []
        parts += [render.as_html(t, "" if i or self.lead else title) for i, t in enumerate(tables)]
        items = "".join(f"<li>{html.escape(note)}</li>\n" for note in notes)
        return "\n".join([*parts, f"<ul>\n{items}</ul>"] if notes else parts)

    def as_latex(
        self,
        *,
        digits: int | None = None,
        caption: str | None = None,
        label: str | None = None,
        columns: Sequence[str] | None = None,
        intervals: bool | None = None,
        math: bool = False,
    ) -> str:
        """Return LaTeX that needs the booktabs package, without the advice meant for programmers.

        A large table gets a smaller font, or is continued below, so as to fit the page.

        Parameters
        ----------
        digits : int, optional
            The decimals of parameter estimates. By default each shows at least three figures.
            Losses, and an answer's tables of scaling and rivals, keep their own.
        caption, label : str, optional
            Either makes a numbered, floating table, as a summary from :meth:`table` always is.
            The paragraphs of ``lead`` stay outside it.
        columns : list of str, optional
            The columns to keep beside the first, by their name ("alpha"), the name of their
            group ("MCLE"), or both ("MCLE alpha").
        intervals : bool, optional
            True shows confidence intervals, in place of any errors in parentheses. False leaves
            out the columns of limits.
        math : bool, default False
            Whether what stands between dollar signs in the caption is LaTeX. Otherwise all of
            the caption is plain text.
        """
        title, tables, _ = self._parts()
        digits = None if digits is None else whole("digits", digits, 0, 15)
        intervals = None if intervals is None else flag("intervals", intervals)
        columns = [columns] if isinstance(columns, str) else columns
        notes = [*filter(None, map(finding, [*self.notes, self.extra_txt]))]
        lead, label = [*map(finding, self.lead)], self.label if label is None else label
        tables = page.styled(tables, digits, columns, intervals)
        write = latex.with_math if flag("math", math) else latex.prose

        def worded(texts: Sequence[str]) -> list[str]:
            return [t.intervals if intervals and isinstance(t, Legend) else t for t in texts]

        if caption is not None or label is not None:
            heading = latex.prose(title) if caption is None else write(caption)
            parts = [page.paragraph(lead), page.floating(heading, label, tables, worded(notes))]
        elif lead and sum(bool(table.caption) for table in tables) > 1:
            # The prose comes first, and then each table under its caption, with its notes.
            parts = [page.in_place(title, [], [], lead)]
            for table in tables:
                own = _owned(table, notes)
                notes = [text for text in notes if text not in own]
                parts.append(page.in_place(table.caption, [table], worded(own), []))
            parts.append(page.in_place("", [], worded(notes), []) if notes else "")
        else:
            parts = [page.in_place(title, tables, worded(notes), lead)]
        return "\n".join(filter(None, parts))

    def as_csv(self) -> str:
        """Return CSV. Text that a spreadsheet would run as a formula gets a leading quote."""
        title, tables, notes = self._parts()
        rows: list[Sequence[str]] = [[title], *([text] for text in self.lead)]
        rows += [row for table in tables for row in render.csv_rows(table)]
        return render.as_csv([*rows, *([note] for note in notes)])

    def _restore(self, state: dict[str, Any], version: int) -> None:
        super()._restore(state, version)
        if version < 3:  # the legend was stored as plain text
            self.notes = [ERRORS if text == ERRORS else text for text in self.notes]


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
        return page.tabular(_read(self)[-1])

    def as_csv(self, **options: object) -> str:
        """Return CSV."""
        return render.as_csv(render.csv_rows(_read(self)[-1]))


def _owned(table: Table, notes: Sequence[str]) -> list[str]:
    """Return a table's notes, less any that were taken out of its summary's ``notes``."""
    present = {finding(text): text for text in notes}
    return [present[finding(text)] for text in table.notes if finding(text) in present]


def _wrap(text: str, width: int, mark: str) -> list[str]:
    return textwrap.TextWrapper(max(width, 40), mark, "  ", break_on_hyphens=False).wrap(
        printable(text)
    )


def _read(sheet: SimpleTable) -> list[Table]:
    """Return a table's title, if it has one, and its present cells. A user may have made it."""
    cells = [[getattr(cell, "data", cell) for cell in row] for row in sheet]
    lines = [[cell if isinstance(cell, str) else str(cell) for cell in row] for row in cells]
    width = max(map(len, lines))
    lines = [line + [""] * (width - len(line)) for line in lines]
    own = isinstance(sheet, Sheet)
    headed = sheet._table.header is not None if own else sheet[0].datatype == "header"
    table = Table(lines[1:], lines[0]) if headed else Table(lines)
    if own:
        first = sheet._table
        table = replace(table, name=first.name, caption=first.caption, notes=first.notes)
        if headed and width == len(first.header):
            table.groups, table.limits = first.groups, first.limits
    return [Table([[sheet.title]]), table] if sheet.title else [table]
