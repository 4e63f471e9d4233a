"""Read the chosen columns of one table into arrays on its times."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.types import union_categoricals

from .report import count
from .selection.dates import Dates
from .selection.filters import Filter, Where
from .selection.symbols import Symbols
from .tables.numbers import CellError, is_number
from .tables.table import Batch, FileTable, Numbering, Wanted
from .times.stamps import StampParser

T = TypeVar("T")
_SAMPLE_ROWS = 300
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


@dataclass(frozen=True)
class Origin:
    """Where in a table the rows that were read came from."""

    table: FileTable
    parts: list[Numbering]

    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.concatenate([_as_array(part) for part in self.parts])

    def place(self, position: int) -> str:
        """Return the file and the line of a position in the arrays."""
        return self.table.place(int(self._numbers[position]))

    def labels(self, names: Sequence[str]) -> dict[str, pd.Series]:
        """Read further columns of the same rows, as categories."""
        parts: dict[str, list[pd.Categorical]] = {name: [] for name in names}
        for rows, batch in self.table.batches(dict.fromkeys(names, "label")) if names else ():
            kept = np.isin(_as_array(rows), self._numbers, kind="table")
            for name in names:
                codes, texts = self.table.to_labels(batch[name])
                parts[name].append(pd.Categorical(texts)[codes[kept]])
        joined = {name: pd.Series(union_categoricals(part)) for name, part in parts.items()}
        return {name: labels.cat.remove_unused_categories() for name, labels in joined.items()}


def _as_array(rows: Numbering) -> np.ndarray:
    return np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows


def _narrow(rows: Numbering, batch: Batch, keep: np.ndarray) -> tuple[Numbering, Batch]:
    if keep.all():  # the usual batch is spared the copies
        return rows, batch
    mask = pa.array(keep)
    return _as_array(rows)[keep], {name: cells.filter(mask) for name, cells in batch.items()}


def _blank(batch: Batch, names: Iterable[str]) -> np.ndarray:
    return np.all([batch[n].is_null(nan_is_null=True).to_numpy(False) for n in names], axis=0)


def _passes(
    table: FileTable, rows: Numbering, batch: Batch, filters: list[Filter], keep: np.ndarray
) -> np.ndarray:
    with table.locating(rows):
        for one in filters:
            keep = one.narrow(table, batch[one.column], keep)
    return keep


def _within(dates: Dates, parser: StampParser | None, rows: Numbering, batch: Batch) -> np.ndarray:
    """Mask the rows between the dates. One without a time stays, to be dropped or refused later."""
    if parser is None:
        return dates.choose(dates.number(len(rows)))
    keep = _blank(batch, parser.wanted)
    if not keep.all():
        rows, batch = _narrow(rows, batch, ~keep)
        keep[~keep] = dates.choose(parser.in_zone(parser.parse(batch, rows)))
    return keep


def guess_layout(
    guess: Callable[[], T],
    table: FileTable,
    times: list[str],
    where: Where,
    symbols: Symbols,
    dates: Dates,
) -> T | None:
    """Guess from the table's first rows or, if that fails, from the first that the caller chose.

    None means that the table has no such row, so that its layout does not matter.
    """
    try:
        return guess()
    except ValueError:
        filters = where.filters(table)
        if symbols.wanted is not None:
            filters += symbols.filters(symbols.find_column(table, times))[:1]
        if not filters and not (dates.given and times):
            raise
    parser = StampParser(table, times, daily=True) if dates.given and times else None
    sample: dict[str, list[str]] = {name: [] for name in table.sample}
    room = _SAMPLE_ROWS
    for rows, batch in table.batches(dict.fromkeys(sample, "text")):
        keep = _passes(table, rows, batch, filters, np.ones(len(rows), dtype=bool))
        rows, batch = _narrow(rows, batch, keep)
        if parser and len(rows):
            rows, batch = _narrow(rows, batch, _within(dates, parser, rows, batch))
        for name, cells in batch.items():
            sample[name] += cells[:room].fill_null("").to_pylist()
        if (room := room - len(rows)) <= 0:
            break
    if room == _SAMPLE_ROWS:
        return None
    table.set_sample(sample)
    return guess()


def _lenient_numbers(table: FileTable, name: str, cells: pa.Array) -> np.ndarray:
    """Convert a column that was not asked for, so that a bad cell in it costs only that cell."""
    with suppress(CellError):
        return table.to_numbers(name, cells)
    table.report.warn(f"{table.name}: took the cells of {name!r} that cannot be read for blanks.")
    good = pa.array([cell is not None and is_number(cell) for cell in cells.to_pylist()])
    with suppress(CellError):
        return table.to_numbers(name, pc.if_else(good, cells, None))
    return np.full(len(cells), np.nan)  # the decimal mark is in doubt


def read_rows(
    table: FileTable,
    parser: StampParser | None,
    values: dict[str, str],
    filters: Sequence[Filter],
    dates: Dates,
    *,
    extras: dict[str, str] | None = None,
    lenient: Collection[str] = (),
    ids: str | None = None,
    unusable: Callable[[dict[str, np.ndarray]], np.ndarray | None] | None = None,
) -> tuple[Rows, Origin] | None:
    """Return the rows that pass the filters in the order of the file, or None if none do.

    The caller's choices of labels and ``dates`` come first, so that nothing else in the other
    rows is looked at. ``values`` and ``extras`` name a column for each key of the result. A row
    is blank if it has none of the ``values``. ``ids`` become "id" if all are whole numbers.
    ``unusable`` may mask rows to drop, by their numbers. Under the ``lenient`` keys, a bad cell
    becomes NaN.
    """
    numbers, times = values | (extras or {}), parser.wanted if parser else {}
    wanted: Wanted = {**dict.fromkeys(numbers.values(), "number"), **times}
    if ids:
        wanted.setdefault(ids, "stamp")  # floats would merge long ids
    for one in filters:
        wanted.setdefault(one.column, "label")
    chosen = [one for one in filters if one.chosen]
    checks = [one for one in filters if not one.chosen]
    parts, indexes, origins, empty = [], [], [], 0
    for rows, batch in table.batches(wanted):
        keep = np.ones(len(rows), dtype=bool)
        if times and all(batch[name].null_count for name in times):
            keep = ~_blank(batch, [*times, *values.values()])
            empty += int((~keep).sum())
        rows, batch = _narrow(rows, batch, _passes(table, rows, batch, chosen, keep))
        if dates.given and len(rows):
            rows, batch = _narrow(rows, batch, _within(dates, parser, rows, batch))
        keep = np.ones(len(rows), dtype=bool)
        rows, batch = _narrow(rows, batch, _passes(table, rows, batch, checks, keep))
        if not len(rows):
            continue
        with table.locating(rows):
            part = {
                k: table.to_numbers(n, batch[n]) for k, n in numbers.items() if k not in lenient
            }
        part |= {k: _lenient_numbers(table, numbers[k], batch[numbers[k]]) for k in lenient}
        if unusable and (drop := unusable(part)) is not None:
            if drop.all():
                continue
            rows, batch = _narrow(rows, batch, ~drop)
            part = {key: column[~drop] for key, column in part.items()}
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            part |= {"id": batch[ids].cast(pa.int64()).to_numpy()} if ids else {}
        parts.append(part)
        origins.append(rows)
        if parser:
            indexes.append(parser.parse(batch, rows))
    if empty:
        skipped = f"skipped {count(empty, 'row')} with neither time nor value"
        table.report.note(f"{table.name}: {skipped}.", "empty rows")
    if not parts:
        return None
    index = parser.finish(indexes) if parser else pd.RangeIndex(sum(map(len, origins)))
    found = Rows(table.path, index, stack(parts))
    del parts, indexes
    pa.default_memory_pool().release_unused()  # or Arrow keeps twice the size of the columns
    return found, Origin(table, origins)
