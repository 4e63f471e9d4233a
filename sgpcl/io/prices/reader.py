"""Read trades, quotes or bars from one or more tables."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from sgpcl.io.join import join_files, order_file
from sgpcl.io.options import Options, Report, count
from sgpcl.io.symbols import Symbols
from sgpcl.io.tables.formats import open_tables
from sgpcl.io.tables.sources import Paths

from .columns import Choices, Columns, find_columns
from .suspects import big_moves, far_prices, level_shifts, stray_stamps
from .values import Rows, read_rows

_MOST_NOTES = 40
_COUNTS = ("duplicates", "out_of_order", "reversed_files", "missing", "far_prices", "stray_stamps")
_ARCHIVE_NAME = re.compile(r"([A-Z0-9_]+)-(trades|aggTrades|\d+[a-z]+)-\d{4}-\d\d[^/\\]*$")


def read_prices(
    paths: Paths,
    *,
    kind: Literal["trades", "quotes", "bars"] | None = None,
    price: str | None = None,
    bid: str | None = None,
    ask: str | None = None,
    volume: str | Literal[False] | None = None,
    volume_unit: Literal["quote", "base"] | float | None = None,
    trade_id: str | Literal[False] | None = None,
    trades: str | Literal[False] | None = None,
    stamp: Literal["open", "close"] | None = None,
    bar_seconds: float | None = None,
    symbol: str | None = None,
    symbol_column: str | None = None,
    time: str | Sequence[str] | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    header: int | None = None,
    na_values: str | Sequence[str] = (),
    time_format: str | None = None,
    dayfirst: bool | None = None,
    unit: str | None = None,
    tz: str | None = None,
    sheet: str | None = None,
    member: str | None = None,
    max_expansion: float = 200.0,
) -> pd.DataFrame:
    """Read trades, quotes or bars from CSV, zip, gzip, Parquet or Excel files.

    Columns are found by their names, or by their numbers in a file without a header, where
    they are called ``"column1"``, ``"column2"`` and so on. Every option overrides one guess.

    Parameters
    ----------
    paths : path or iterable of paths
        Files, globs or folders of one market, in any order.
    kind : {"trades", "quotes", "bars"}, optional
        What a row is.
    price : str, optional
        The column of prices. For bars the default is the close.
    bid, ask : str, optional
        The columns whose midpoint is the price. A blank quote is unchanged.
    volume : str or False, optional
        The column of volumes, or False for none.
    volume_unit : {"quote", "base"} or float, optional
        Whether the volume is in the quote currency or in units of the asset, which are
        multiplied by the price. A number is the quote value of one contract.
    trade_id : str or False, optional
        The column of whole numbers that orders trades with one stamp and shows repeats.
    trades : str or False, optional
        The column that counts the trades in a row.
    stamp : {"open", "close"}, optional
        The end of a bar that its stamp marks. The stamps are never shifted.
    bar_seconds : float, optional
        The length of a bar.
    symbol, symbol_column, time, time_format, dayfirst, unit, tz : optional
        Which rows to take and how their times are written, as in :func:`read_series`.
    sep, decimal, encoding, skip_rows, header, na_values, sheet, member, max_expansion : optional
        How the table is stored, as in :func:`read_series`.

    Returns
    -------
    pandas.DataFrame
        Floats on a sorted ``DatetimeIndex`` named ``"time"``: ``price``, ``volume`` in the
        quote currency (NaN if unknown) and, if the files count them, ``trades``.
        ``attrs["report"]`` holds ``"kind"``, for bars ``"bar_seconds"`` (None if one bar does
        not show it) and ``"stamp"``, counts of what was done, and sentences under ``"notes"``.

    Raises
    ------
    ValueError
        If a file is missing, damaged or ambiguous, a price is not positive, two different
        bars have one time, or the files are of different kinds.

    Warns
    -----
    DataWarning
        If rows were sorted or dropped, or a price or a stamp lies far from the rest.
    """
    options = Options(
        time=time,
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        skip_rows=skip_rows,
        header=header,
        na_values=na_values,
        time_format=time_format,
        dayfirst=dayfirst,
        unit=unit,
        tz=tz,
        sheet=sheet,
        member=member,
        max_expansion=max_expansion,
    )
    choices = Choices(
        kind=kind,
        price=price,
        bid=bid,
        ask=ask,
        volume=volume,
        volume_unit=volume_unit,
        trade_id=trade_id,
        trades=trades,
        stamp=stamp,
        bar_seconds=bar_seconds,
    )
    report, symbols = Report(), Symbols(symbol, symbol_column)
    counts = Counter(dict.fromkeys(_COUNTS, 0))
    pieces: list[Rows] = []
    layouts: list[Columns] = []
    for table in open_tables(paths, options, report):
        columns = find_columns(table, choices)
        rows = read_rows(table, columns, symbols, counts)
        if symbol is None:
            symbols.check(table.name)
        if rows is not None:
            pieces.append(order_file(rows, columns.kind, counts))
            layouts.append(columns)
    symbols.check(table.name)
    if not pieces:
        raise ValueError(f"{table.name}: no row has a price; set price= to another column")
    _require_alike(pieces, layouts, choices)
    rows = join_files(pieces, layouts[0].kind, counts, report)
    if "bid" in rows.values:
        rows = _midpoints(rows, counts, report)
    facts = _describe(rows, layouts, choices, report)
    _report_counts(counts, report)
    _report_suspects(rows, counts, report)
    names = [name for name in ("price", "volume", "trades") if name in rows.values]
    frame = pd.DataFrame({n: rows.values[n] for n in names}, rows.index.rename("time"), copy=False)
    origin = count(len(pieces), "file") if len(pieces) > 1 else pieces[0].name
    notes = [f"Read {count(len(frame), facts['kind'][:-1])} from {origin}.", *report.notes]
    # pandas copies attrs in most operations, so they must not grow with the number of files.
    if (extra := len(notes) - _MOST_NOTES) > 1:
        notes[_MOST_NOTES // 2 : -_MOST_NOTES // 2] = [f"Left out {extra:,} notes on the files."]
    frame.attrs["report"] = {
        **facts,
        "symbol": symbols.wanted or next(iter(symbols.seen), None),
        "files": len(pieces),
        "rows": len(frame),
        **{key: counts[key] for key in _COUNTS},
        "notes": notes,
    }
    return frame


def _bar_length(index: pd.DatetimeIndex) -> float | None:
    """Find the commonest step, or a common one that divides it where quiet bars are left out."""
    steps, times = np.unique(np.diff(index.asi8[:100_000]), return_counts=True)
    if not len(steps) or steps[0] == 0:
        return None
    common = (steps[times.argmax()] % steps == 0) & (times >= 0.05 * times.max())
    return float(np.timedelta64(int(steps[common][0]), index.unit) / np.timedelta64(1, "s"))


def _require_alike(pieces: list[Rows], layouts: list[Columns], choices: Choices) -> None:
    """Refuse files that would join into a series of nothing real, as in a mixed folder."""
    seen: dict[str, tuple[str, str]] = {}
    for piece, columns in zip(pieces, layouts, strict=True):
        traits = {"kind": columns.kind}
        if columns.kind == "bars":
            traits["stamp"] = f"{columns.stamp} times"
            length = columns.bar_seconds or (len(piece.index) > 20 and _bar_length(piece.index))
            if length and length < 28 * 86_400 and choices.bar_seconds is None:  # months vary
                traits["length"] = f"bars of {length:g} seconds"
        if found := _ARCHIVE_NAME.search(piece.name):
            traits["market"] = f"{found[1]} {found[2]}"
        for trait, value in traits.items():
            first, name = seen.setdefault(trait, (value, piece.name))
            if value != first:
                raise ValueError(
                    f"{piece.name}: holds {value}, but {name} holds {first}; read them separately"
                )


def _midpoints(rows: Rows, counts: Counter[str], report: Report) -> Rows:
    """Carry quotes forward, which is right only once they are in time order."""
    quotes = pd.DataFrame({side: rows.values[side] for side in ("bid", "ask")})
    if blank := int(quotes.isna().any(axis=1).sum()):
        report.note(f"Took a blank quote as unchanged in {count(blank, 'row')}.")
    bid, ask = quotes.ffill().to_numpy().T
    if crossed := int((bid > ask).sum()):
        first = rows.index[(bid > ask).argmax()]
        report.warn(f"Kept {count(crossed, 'quote')} with the bid above the ask, from {first}.")
    rows = Rows(rows.name, rows.index, rows.values | {"price": (bid + ask) / 2})
    early = int(np.isnan(rows.values["price"]).sum())
    if early == len(bid):
        raise ValueError(f"{rows.name}: the bid or the ask is always blank; set price=")
    counts["missing"] += early
    return rows.take(slice(early, None))


def _describe(
    rows: Rows, layouts: list[Columns], choices: Choices, report: Report
) -> dict[str, Any]:
    columns = layouts[0]
    kind, stamp = columns.kind, columns.stamp
    if kind == "trades" and choices.kind is None and not columns.trade_id and len(rows.index) > 2:
        # Nobody trades once a day at midnight: these are daily prices under another name.
        head = rows.index[:1000]
        if head.is_unique and (head == head.normalize()).all():
            kind = "bars"
    if kind != "bars":
        if choices.stamp or choices.bar_seconds:
            raise ValueError(
                f"{rows.name}: stamp= and bar_seconds= describe bars, but these are {kind}; "
                "leave them out or set kind='bars'"
            )
        return {"kind": kind}
    length = choices.bar_seconds or columns.bar_seconds or _bar_length(rows.index)
    size = f"{length:g} seconds long" if length else "of unknown length"
    report.note(f"The bars are {size}, and their stamps are taken as {stamp} times.")
    if padded := int((rows.values["volume"] == 0).sum()):
        report.note(f"Kept {count(padded, 'bar')} with zero volume.")
    return {"kind": kind, "bar_seconds": float(length) if length else None, "stamp": stamp}


def _report_counts(counts: Counter[str], report: Report) -> None:
    if n := counts["reversed_files"]:
        report.note(f"Reversed {count(n, 'file')} that had the newest row first.")
    if n := counts["missing"]:
        report.warn(f"Dropped {count(n, 'row')} without a price.")
    if n := counts["duplicates"]:
        report.warn(f"Dropped {count(n, 'duplicate row')}.")
    if n := counts["out_of_order"]:
        report.warn(f"Sorted by time: {count(n, 'row')} belonged before the row above.")
    if n := counts["blank_volumes"]:
        report.note(f"Kept {count(n, 'blank volume')} as NaN.")
    if n := counts["signed"]:
        report.warn(f"Took the minus sign of {count(n, 'size')} for the side, and removed it.")


def _report_suspects(rows: Rows, counts: Counter[str], report: Report) -> None:
    index, price = rows.index, rows.values["price"]

    def some(found: Sequence[int] | np.ndarray) -> str:
        listed = ", ".join(f"{price[row]:.8g} at {index[row]}" for row in found[:3])
        return listed + (" and others" if len(found) > 3 else "")

    moves = big_moves(price)
    runs = far_prices(price, moves)
    if far := [row for run in runs for row in run]:
        counts["far_prices"] = len(far)
        report.warn(
            f"Kept {count(len(far), 'isolated price')} far off the market: {some(far)}; "
            "correct or remove any that are errors."
        )
    if len(shifts := level_shifts(price, moves, runs)):
        report.warn(
            f"The price jumps from {price[shifts[0] - 1]:.8g} to {some(shifts)}; "
            "check for a split, a change of unit or a second symbol."
        )
    if len(stray := stray_stamps(index)):
        counts["stray_stamps"] = len(stray)
        report.warn(
            f"Kept {count(len(stray), 'stray stamp')} far from the rest: the price {some(stray)}; "
            "correct or remove any that are errors."
        )
