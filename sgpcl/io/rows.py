"""Read the chosen columns of one table into arrays on its times."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .report import count
from .symbols import Symbols
from .tables.table import Table, Wanted
from .times.stamps import StampParser

Place = Callable[[int], str]  # from a position in the arrays to the file and the line


@dataclass(frozen=True)
class Rows:
    """Columns of one file or more, on times, a counter, or a ``RangeIndex`` for neither."""

    name: str
    index: pd.Index
    values: dict[str, np.ndarray]

    @property
    def ticks(self) -> np.ndarray:
        """The index as whole numbers."""
        return self.index.asi8 if isinstance(self.index, pd.DatetimeIndex) else self.index.values

    @property
    def clock(self) -> str:
        """The kind of index. Only indexes of one kind can be joined."""
        if not isinstance(self.index, pd.DatetimeIndex):
            return "no times" if isinstance(self.index, pd.RangeIndex) else "a counter"
        return "times without a zone" if self.index.tz is None else "times in a known zone"

    def take(self, rows: np.ndarray | slice) -> "Rows":
        """Select or reorder rows."""
        return Rows(self.name, self.index[rows], {k: v[rows] for k, v in self.values.items()})


def stack(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Join the columns that every part has, end to end."""
    keys = [key for key in parts[0] if all(key in part for part in parts)]
    return {key: np.concatenate([part[key] for part in parts]) for key in keys}


def read_rows(
    table: Table,
    parser: StampParser | None,
    values: dict[str, str],
    symbols: Symbols,
    labels: str | None,
    *,
    extras: dict[str, str] | None = None,
    ids: str | None = None,
    drop_blank: bool = False,
) -> tuple[Rows, Place] | None:
    """Return the rows of the symbol in the order of the file, or None if there are none.

    ``values`` and ``extras`` name a column for each key of the result. A row is blank if it has
    none of the ``values``. ``ids`` become "id" if all are whole numbers.
    """
    numbers, times = values | (extras or {}), parser.wanted if parser else {}
    wanted: Wanted = {**dict.fromkeys(numbers.values(), "number"), **times}
    if ids:
        wanted.setdefault(ids, "stamp")  # floats would merge long ids
    if labels:
        wanted.setdefault(labels, "text")
    parts, indexes, origins, empty = [], [], [], 0
    for rows, batch in table.batches(wanted):
        part = {key: batch[name].to_numpy(False) for key, name in numbers.items()}
        filled = ~np.all([np.isnan(part[key]) for key in values], axis=0)
        keep = np.ones_like(filled)
        if times and not filled.all():
            keep = filled | np.any([batch[n].is_valid().to_numpy(False) for n in times], axis=0)
            empty += int((~keep).sum())
        if labels:
            with table.locating(rows):
                keep = symbols.select(labels, batch[labels], keep)
        if drop_blank:
            table.report.counts["missing"] += int(np.count_nonzero(keep & ~filled))
            keep &= filled
        if not keep.any():
            continue
        origin: Any = rows if keep.all() else rows.start + np.flatnonzero(keep)
        if origin is not rows:  # the usual batch is spared the copies
            batch = {name: cells.filter(pa.array(keep)) for name, cells in batch.items()}
            part = {key: column[keep] for key, column in part.items()}
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            part |= {"id": batch[ids].cast(pa.int64()).to_numpy()} if ids else {}
        parts.append(part)
        origins.append(origin)
        if parser:
            indexes.append(parser.parse(batch, origin))
    if empty:
        skipped = count(empty, "row")
        table.report.note(f"{table.name}: skipped {skipped} with neither time nor value.")
    if not parts:
        return None
    index = parser.finish(indexes) if parser else pd.RangeIndex(sum(map(len, origins)))
    return Rows(table.name, index, stack(parts)), lambda i: table.place(int(np.hstack(origins)[i]))
