"""Pick one symbol from tables that stack several."""

from collections.abc import Iterable
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .report import listing
from .tables.cells import words
from .tables.numbers import CellError
from .tables.table import Table

_NAMES = {"symbol", "sym", "ticker", "instrument", "asset", "pair", "ric", "isin", "permno"}


class Symbols:
    """The symbol asked for, and those met so far with the column that held them."""

    def __init__(self, wanted: str | None, column: str | None) -> None:
        self.wanted = None if wanted is None else normalize("NFC", str(wanted))
        self.column = column
        self.seen: dict[str, str] = {}

    def find_column(
        self, table: Table, taken: Iterable[str | None], *, any_text: bool = True
    ) -> str | None:
        """Find the symbols by the column's name or, with ``any_text``, in any text column."""
        if self.column is not None:
            return table.find(self.column, "symbol_column")
        taken = set(taken)
        free = [name for name in table.sample if name not in taken]
        found = [name for name in free if _names_symbols(name)]
        if not found and (any_text or self.wanted is not None):
            text = [name for name in free if table.kinds[name] == "text"]
            text = [n for n in text if table.sample[n][0].lower() not in ("true", "false")]
            found = [name for name in text if self.wanted in table.sample[name]] or text
        if not found and self.wanted is not None:
            raise table.error("no column of symbols; set symbol_column=, or leave out symbol=")
        return found[0] if found else None

    def select(self, column: str, cells: pa.Array, keep: np.ndarray) -> np.ndarray:
        """Record a batch's symbols, and narrow the mask ``keep`` to the wanted one."""
        cells = cells.cast("string")
        forms = {form: normalize("NFC", form) for form in cells.unique().drop_null().to_pylist()}
        self.seen |= dict.fromkeys(forms.values(), column)
        if self.wanted is None:
            return keep
        blank = np.flatnonzero(keep & cells.is_null().to_numpy(False))
        if len(blank):
            raise CellError(int(blank[0]), "the row has no symbol; fill it in")
        same = pa.array([form for form in forms if forms[form] == self.wanted], pa.string())
        return keep & pc.is_in(cells, same).to_numpy(False)

    def check(self, where: str, repeats: Iterable[bool] = ()) -> None:
        """Refuse an absent symbol, or several. ``repeats`` says for each table if times repeat."""
        choices = f"set symbol= to one of {listing(sorted(self.seen))}"
        if self.wanted is not None:
            if self.wanted not in self.seen:
                raise ValueError(f"{where}: there is no symbol {self.wanted!r}; {choices}")
        elif len(self.seen) > 1:
            column = next(iter(self.seen.values()))
            # Any other text column holds symbols only if times repeat; it may be remarks.
            if self.column or _names_symbols(column) or (any(repeats) and len(self.seen) < 1000):
                raise ValueError(
                    f"{where}: column {column!r} holds {len(self.seen)} symbols; {choices}"
                )


def _names_symbols(name: str) -> bool:
    parts = words(name)
    return bool(parts) and parts[0] in _NAMES and set(parts[1:]) <= {"id", "name", "root"}
