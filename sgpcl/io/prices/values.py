"""Read the rows of one price table into checked arrays."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from sgpcl.io.symbols import Symbols
from sgpcl.io.tables.numbers import CellError, require
from sgpcl.io.tables.table import Batch, Table
from sgpcl.io.times.stamps import StampParser, localize

from .columns import Columns


@dataclass(frozen=True)
class Rows:
    """Times with "price" or "bid" and "ask", "volume", and perhaps "trades" and "id"."""

    name: str
    index: pd.DatetimeIndex
    values: dict[str, np.ndarray]

    def take(self, rows: np.ndarray | slice) -> "Rows":
        """Select or reorder rows."""
        values = {key: column[rows] for key, column in self.values.items()}
        return replace(self, index=self.index[rows], values=values)


def read_rows(
    table: Table, columns: Columns, symbols: Symbols, counts: Counter[str]
) -> Rows | None:
    """Return the rows in the order of the file, or None if it has none of the symbol."""
    parser = StampParser(table, columns.times)
    volume = columns.volume.column if columns.volume else None
    names = [*columns.prices, *columns.trades, volume, columns.traded_at]
    wanted: dict[str, Literal["number", "text", "stamp"]] = {n: "number" for n in names if n}
    if columns.trade_id:
        wanted.setdefault(columns.trade_id, "stamp")  # floats would merge long ids
    wanted |= parser.wanted
    # Other text, such as the side or the venue of a trade, is not taken for symbols.
    if labels := symbols.find_column(table, wanted, any_text=False):
        wanted[labels] = "text"
    indexes, parts = [], []
    for offset, batch in table.batches(wanted):
        with table.locating(offset):
            keep = _rows_to_keep(batch, columns, symbols, labels, counts)
            if keep is not None and not keep.any():
                continue
            parts.append(_values(batch, columns, keep, counts))
        indexes.append(parser.parse(offset, batch, keep))
    if not parts:
        return None
    index = localize(indexes[0].append(indexes[1:]), table.options.tz, table.name)
    if not isinstance(index, pd.DatetimeIndex):
        raise ValueError(
            f"{table.name}: {columns.times[0]!r} holds plain numbers, and prices need times; "
            "set time= to another column, or unit= or time_format="
        )
    keys = [key for key in parts[0] if all(key in part for part in parts)]
    values = {key: np.concatenate([part[key] for part in parts]) for key in keys}
    if columns.trade_id and "id" not in values:
        table.report.warn(
            f"{table.name}: ignored the ids in {columns.trade_id!r}, as some are blank or not "
            "whole numbers; set trade_id=False to confirm that."
        )
    # Bars without volume are padding if the price stands still; if it moves, none was recorded.
    if volume and not np.fmax.reduce(values["volume"]) > 0:
        moves = any(np.ptp(values[key]) != 0 for key in ("price", "bid") if key in values)
        if moves:
            values["volume"][:] = np.nan
            values.pop("trades", None)
            table.report.note(f"The column {volume!r} is always zero or blank.")
            columns = replace(columns, volume=None)
    table.report.note(str(columns))
    table.report.note(
        f"The time is from {' and '.join(map(repr, columns.times))} ({parser.description})."
    )
    return Rows(table.name, index, values)


def _rows_to_keep(
    batch: Batch, columns: Columns, symbols: Symbols, labels: str | None, counts: Counter[str]
) -> np.ndarray | None:
    """Mask the rows of the symbol that have a price. None, the cheap case, keeps all."""
    prices = [batch[name] for name in columns.prices]
    if not len(prices[0]):
        return np.zeros(0, dtype=bool)
    # Parquet can hold NaN as well as nulls.
    if not labels and not any(np.isnan(cells.to_numpy(False).min()) for cells in prices):
        return None
    priced = np.any([~cells.is_null(nan_is_null=True).to_numpy(False) for cells in prices], axis=0)
    keep = priced | batch[columns.times[0]].is_valid().to_numpy(False)
    if labels:
        keep = symbols.select(labels, batch[labels], keep)
    if len(prices) == 1:  # a blank quote is unchanged
        counts["missing"] += int((keep & ~priced).sum())
        keep &= priced
    return None if keep.all() else keep


def _values(
    batch: Batch, columns: Columns, keep: np.ndarray | None, counts: Counter[str]
) -> dict[str, np.ndarray]:
    def checked(name: str, least: float, cause: str) -> np.ndarray:
        values = batch[name].to_numpy(False)
        if not least <= values.min() <= values.max() < np.inf:
            bad = ((values < least) | np.isinf(values)) & (True if keep is None else keep)
            require(pa.array(~bad), batch[name], f"in column {name!r} {cause}")
        return values if keep is None else values[keep]

    def price(name: str) -> np.ndarray:
        return checked(name, 1e-300, "is not a positive price; correct the row, or set price=")

    keys = ["price"] if len(columns.prices) == 1 else ["bid", "ask"]
    values = {key: price(name) for key, name in zip(keys, columns.prices, strict=True)}
    level = values[keys[0]]
    if columns.volume is None:
        values["volume"] = np.full(len(level), np.nan)
    else:
        # Some exchanges give the side of a trade by the sign of its size.
        least = -1e300 if columns.kind == "trades" else 0.0
        size = checked(columns.volume.column, least, "is no volume; correct it, or set volume=")
        if not size.min() >= 0:
            counts["blank_volumes"] += int(np.isnan(size).sum())
            counts["signed"] += int((size < 0).sum())
            size = np.abs(size)
        if columns.volume.unit != "quote":
            unit = columns.volume.unit
            if unit != "base":
                size = size * float(unit)
            elif len(keys) == 1:
                size = size * (price(columns.traded_at) if columns.traded_at else level)
            else:
                size = size * (level + values["ask"]) / 2
        values["volume"] = size
    if columns.trades:
        cause = "is no count or id; correct it, or set trades=False"
        ends = [
            checked(name, -1.0 if columns.trades[1:] else 0.0, cause) for name in columns.trades
        ]
        values["trades"] = ends[0] if len(ends) == 1 else ends[1] - ends[0] + 1
        if values["trades"].min() < 0:
            rows = np.arange(len(level)) if keep is None else np.flatnonzero(keep)
            row = int(rows[values["trades"].argmin()])
            raise CellError(row, "the last id is below the first; correct it, or set trades=False")
    if columns.trade_id:
        ids = batch[columns.trade_id] if keep is None else batch[columns.trade_id].filter(keep)
        try:
            values["id"] = ids.cast(pa.int64()).to_numpy()
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return values  # read_rows warns that the ids are unusable
    return values
