"""Pick one symbol from tables that stack several."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from unicodedata import normalize

from sgpcl._notes import either, option

from ..report import Report, listing
from ..tables.cells import cell_kind, names_symbols, words
from ..tables.table import TICKER_MARKS, FileTable
from .filters import Filter


def doubt_symbols(symbols: Collection[str], wanted: Collection[str] | None, report: Report) -> None:
    """Warn if symbols such as AB and ab may be one, or one such as NA may stand for none."""
    groups = defaultdict(list)
    for symbol in sorted(symbols):
        groups[normalize("NFKC", symbol).casefold().rstrip(".")].append(symbol)
    for alike in groups.values():
        if len(alike) > 1 and (wanted is None or set(alike) & set(wanted)):
            report.warn(
                f"Took {listing(alike)} for different symbols; if they are one, spell them alike."
            )
            break
    if marks := sorted(TICKER_MARKS.intersection(symbols).difference(wanted or ())):
        report.warn(
            f"Took {listing(marks)} for a symbol of its own; if it marks rows whose symbol is "
            "unknown, fill them in."
        )


def is_wide(table: FileTable, symbol_column: str | None) -> bool:
    """Tell whether no column is said to hold symbols, so that the header may name them."""
    return not symbol_column and not any(map(names_symbols, table.sample))


class Symbols:
    """The symbol asked for, and those met so far with the column that held them."""

    def __init__(self, wanted: str | None, column: str | None) -> None:
        self.wanted = None if wanted is None else normalize("NFC", str(wanted))
        self.column = column
        self.seen: dict[str, str] = {}
        self._mixed_in: dict[str, str] = {}  # marks such as NA, where no symbol was asked for

    def pick_column(
        self, table: FileTable, groups: Mapping[str, list[str]], field: str | None
    ) -> str | None:
        """Return the wanted symbol's column, if the table has its assets side by side.

        ``groups`` lists each symbol's columns. The first is taken, unless ``field`` names another.
        """
        if not self.wanted or self.wanted not in groups or not is_wide(table, self.column):
            return None
        own = groups[self.wanted]
        self.seen |= {symbol: columns[0] for symbol, columns in groups.items()}
        if field is None:
            return own[0]
        for name in own:
            if field == name or words(field) == words(name.replace(self.wanted, " ", 1)):
                return name
        raise table.error(f"{self.wanted!r} has no column {field!r}; name one of {listing(own)}")

    def find_column(
        self, table: FileTable, taken: Iterable[str | None], *, any_text: bool = True
    ) -> str | None:
        """Find the symbols by the column's name or, with ``any_text``, in any text column."""
        if self.column:
            return table.find(self.column, "symbol_column")
        taken = set(taken)
        free = [name for name in table.sample if name not in taken]
        found = [name for name in free if names_symbols(name)]
        if self.wanted is not None:  # a table may have both a number and a ticker for each
            found.sort(key=lambda name: table.kinds[name] != cell_kind(self.wanted))
        if not found and (any_text or self.wanted is not None):
            text = [name for name in free if table.kinds[name] == "text"]
            text = [n for n in text if table.sample[n][0].lower() not in ("true", "false")]
            found = [name for name in text if self.wanted in table.sample[name]] or text
        if not found and self.wanted is not None:
            raise table.error(
                f"no column of symbols, and {self.wanted!r} is not among the columns "
                f"{listing(free, 12)}; set {option('symbol_column')}, or leave out "
                f"{option('symbol')}"
            )
        return found[0] if found else None

    def filters(self, column: str | None) -> list[Filter]:
        """Return the filters that keep the wanted symbol and record all that they meet."""
        if column is None:
            return []
        choose = partial(self._choose, column)
        if self.wanted is None:
            return [Filter(column, choose, symbols=True)]
        return [
            Filter(column, choose, symbols=True, chosen=True),
            Filter(column, set, "the row has no symbol; fill it in", symbols=True),
        ]

    def _choose(self, column: str, counts: Counter[str]) -> set[str]:
        for label in filter(None, counts):
            unsure = self.wanted is None and label in TICKER_MARKS
            (self._mixed_in if unsure else self.seen)[label] = column
        return {label for label in counts if self.wanted in (None, label) or not label}

    def doubt(self, report: Report) -> None:
        """Warn if rows may have been passed over, or mixed in, for the spelling of a symbol."""
        if self.wanted is not None:
            doubt_symbols(self.seen, [self.wanted], report)
        for mark, column in self._mixed_in.items():
            if self.seen and (self.column or names_symbols(column)):
                report.warn(
                    f"Took {mark!r} in column {column!r} for a blank, and read its rows with the "
                    f"others; if it is another symbol, set {option('symbol')}."
                )

    def check(self, where: str, repeats: Iterable[bool] = (), remedy: str = "") -> None:
        """Refuse an absent symbol, or several. ``repeats`` says for each table if times repeat."""
        choices = f"set {option('symbol')} to one of {listing(sorted(self.seen))}"
        if self.wanted is not None:
            if self.wanted not in self.seen:
                raise ValueError(f"{where}: there is no symbol {self.wanted!r}; {choices}")
        elif len(self.seen) > 1:
            column = next(iter(self.seen.values()))
            choices += either(
                "; or take each with each=True", "; or take each with --all", needs="all"
            )
            # Any other text column holds symbols only if times repeat; it may be remarks.
            if self.column or names_symbols(column) or (any(repeats) and len(self.seen) < 1000):
                raise ValueError(
                    f"{where}: column {column!r} holds {len(self.seen)} symbols; {choices}{remedy}"
                )
