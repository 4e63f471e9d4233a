"""Join the pieces of a series in time order, each time once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sgpcl.io.tables.table import Table

from .options import Report, count


@dataclass(frozen=True)
class Piece:
    """One table's part of a series, with the data row that each value came from."""

    table: Table
    index: pd.Index | None
    values: np.ndarray
    rows: np.ndarray


def _clock(piece: Piece) -> str:
    if piece.index is None:
        return "no times"
    if not isinstance(piece.index, pd.DatetimeIndex):
        return "a counter"
    return "times without a zone" if piece.index.tz is None else "times in a known zone"


def _place(pieces: list[Piece], position: int) -> str:
    for piece in pieces:
        if position < len(piece.rows):
            break
        position -= len(piece.rows)
    return piece.table.place(int(piece.rows[position]))


def _join(pieces: list[Piece]) -> pd.Index:
    indexes = [piece.index for piece in pieces if piece.index is not None]
    if len({str(getattr(index, "tz", None)) for index in indexes}) > 1:
        indexes = [index.tz_convert("UTC") for index in indexes]
    return indexes[0].append(indexes[1:]).rename(indexes[0].name)


def merge(pieces: list[Piece], report: Report) -> tuple[pd.Series, dict[str, int]]:
    """Return the series, and the counts of rows out of order and of duplicates dropped."""
    counts = {"out_of_order": 0, "duplicates": 0}
    pieces = [piece for piece in pieces if len(piece.values)]
    if not pieces:
        return pd.Series(dtype=float), counts
    for piece in pieces:
        if _clock(piece) != _clock(pieces[0]):
            raise ValueError(
                f"{piece.table.name}: has {_clock(piece)}, but {pieces[0].table.name} has "
                f"{_clock(pieces[0])}; set tz= or time=, or read them separately"
            )
    values = np.concatenate([piece.values for piece in pieces])
    if pieces[0].index is None:
        if len(pieces) > 1:
            report.warn(f"Joined {len(pieces)} files without times end to end, in the order read.")
        return pd.Series(values), counts
    index = _join(pieces)
    ticks = index.asi8 if isinstance(index, pd.DatetimeIndex) else index.to_numpy()
    if (ticks[1:] > ticks[:-1]).all():
        return pd.Series(values, index), counts
    order = np.argsort(ticks, kind="stable")
    repeated = np.flatnonzero(np.diff(ticks[order]) == 0)
    first, second = order[repeated], order[repeated + 1]
    same = (values[first] == values[second]) | (np.isnan(values[first]) & np.isnan(values[second]))
    if not same.all():
        a, b = int(first[~same][0]), int(second[~same][0])
        raise ValueError(
            f"{_place(pieces, b)}: the time {index[b]} has the value {values[b]}, but "
            f"{values[a]} at {_place(pieces, a)}; remove one, or set time=, symbol= or, "
            "if the clocks went back, tz="
        )
    order = np.delete(order, repeated + 1)
    # Counted without the duplicates, so that an overlap alone is not called disorder.
    kept = ticks[np.sort(order)]
    counts["out_of_order"] = int((kept[1:] < kept[:-1]).sum())
    counts["duplicates"] = len(repeated)
    if counts["duplicates"]:
        report.warn(f"Dropped {count(len(repeated), 'duplicate row')} (same time and value).")
    if counts["out_of_order"]:
        rows = count(counts["out_of_order"], "row")
        report.warn(f"Sorted by time: {rows} had an earlier time than the row before.")
    return pd.Series(values[order], index[order]), counts
