"""Read the rows of one price table, and check their numbers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..report import Report
from ..rows import Place, Rows, read_rows
from ..symbols import Symbols
from ..tables.table import Table
from ..times.stamps import StampParser
from .columns import Columns
from .ranges import complete_range

_NO_PRICE = "is not a positive price; correct the row, or set price="
_NO_VOLUME = "is no volume; correct it, or set volume="
_TRADES_REMEDY = "correct it, or set trades=False"
_NO_COUNT = f"is no count or id; {_TRADES_REMEDY}"


def read_values(table: Table, columns: Columns, symbols: Symbols) -> Rows | None:
    """Return the rows in the order of the file, or None if it has none of the symbol.

    They have "price" or "bid" and "ask", "volume", and perhaps "trades", "id" and a range.
    """
    parser, prices, ids = StampParser(table, columns.times), columns.prices, columns.trade_id
    names = prices | columns.extras
    # Other text, such as the side or the venue of a trade, is not taken for symbols.
    labels = symbols.find_column(table, [*names.values(), *columns.times, ids], any_text=False)
    single = "price" in prices  # a blank quote is unchanged, so it stays
    extras = columns.extras | (columns.ranges or {})
    found = read_rows(
        table, parser, prices, symbols, labels, extras=extras, ids=ids, drop_blank=single
    )
    if found is None:
        return None
    rows, place = found
    values = rows.values
    _check(values, names, columns.kind, place)
    if not isinstance(rows.index, pd.DatetimeIndex):
        raise table.error(
            f"{columns.times[0]!r} holds plain numbers, and prices need times; "
            "set time= to another column, or unit= or time_format="
        )
    if "first id" in values:
        values["trades"] = values.pop("last id") - values.pop("first id") + 1
        if values["trades"].min() < 0:
            at = place(int(values["trades"].argmin()))
            raise ValueError(f"{at}: the last id is below the first; {_TRADES_REMEDY}")
    if ids and "id" not in values:
        table.report.warn(
            f"{table.name}: ignored the ids in {ids!r}, as some are blank or not whole numbers; "
            "set trade_id=False to confirm that."
        )
    if columns.ranges is not None:
        complete_range(table, values)
    if columns.volume:
        _value_volume(values, columns.volume.unit, table.report)
        # Bars without volume are padding if the price stands still; if it moves, none was recorded.
        level = values["price" if single else "bid"]
        if not np.fmax.reduce(values["volume"]) > 0 and np.ptp(level) != 0:
            values.pop("trades", None)
            table.report.note(f"The column {names['volume']!r} is always zero or blank.")
            columns = replace(columns, volume=None)
    if not columns.volume:
        values["volume"] = np.full(len(rows.index), np.nan)
    values.pop("traded at", None)
    table.report.note(str(columns))
    table.report.note(str(parser))
    return rows


def _check(values: dict[str, np.ndarray], names: dict[str, str], kind: str, place: Place) -> None:
    """Refuse a value that is infinite, or below the least that its role allows."""
    # Some exchanges give the side of a trade by the sign of its size.
    limits = {"volume": (-1e300 if kind == "trades" else 0, _NO_VOLUME), "trades": (0, _NO_COUNT)}
    limits |= dict.fromkeys(("first id", "last id"), (-1, _NO_COUNT))
    for key, name in names.items():
        column, (least, cause) = values[key], limits.get(key, (1e-300, _NO_PRICE))
        if np.fmin.reduce(column) < least or np.fmax.reduce(column) == np.inf:
            row = int(((column < least) | np.isinf(column)).argmax())
            raise ValueError(f"{place(row)}: '{column[row]}' in column {name!r} {cause}")


def _value_volume(values: dict[str, np.ndarray], unit: str | float, report: Report) -> None:
    """Turn the volume into the quote currency, in place."""
    size = values["volume"]
    if not size.min() >= 0:
        report.counts.update(blank_volumes=int(np.isnan(size).sum()), signed=int((size < 0).sum()))
        np.abs(size, out=size)
    if unit == "base" and "bid" in values:
        size *= (values["bid"] + values["ask"]) / 2
    elif unit == "base":
        size *= values.get("traded at", values["price"])
    elif unit != "quote":
        size *= float(unit)
