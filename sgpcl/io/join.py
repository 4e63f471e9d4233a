"""Put the rows of price files in time order, each trade once."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd

from sgpcl.io.prices.values import Rows

from .options import Report


def _in_order(rows: Rows, kind: str) -> bool:
    """Tell cheaply that nothing needs to be sorted or dropped."""
    ticks, ids = rows.index.asi8, rows.values.get("id")
    if kind == "bars":
        return bool((ticks[1:] > ticks[:-1]).all())
    if (ticks[1:] < ticks[:-1]).any():
        return False
    if ids is None:
        return True
    back = np.flatnonzero(ids[1:] <= ids[:-1])
    return bool((ticks[back + 1] > ticks[back]).all())


def _sort(rows: Rows) -> np.ndarray:
    ticks, ids = rows.index.asi8, rows.values.get("id")
    return np.argsort(ticks, kind="stable") if ids is None else np.lexsort((ids, ticks))


def _repeats(rows: Rows, order: np.ndarray, files: np.ndarray | None = None) -> np.ndarray:
    """Mask the rows that repeat an earlier one.

    With ``files``, equal rows within a file are distinct trades: the second in one file can
    repeat only the second in another.
    """
    ticks, ids = rows.index.asi8, rows.values.get("id")
    tied = np.diff(ticks[order]) == 0
    if ids is not None:
        tied &= np.diff(ids[order]) == 0
    # Only rows that share a stamp can be equal, and hashing the rest would be slow.
    suspects = order[np.r_[tied, False] | np.r_[False, tied]]
    frame = pd.DataFrame({key: v[suspects] for key, v in {**rows.values, "time": ticks}.items()})
    if files is not None:
        frame["turn"] = frame.groupby([*frame, files[suspects]], dropna=False).cumcount()
    repeats = np.zeros(len(ticks), dtype=bool)
    repeats[suspects] = frame.duplicated().to_numpy()
    return repeats


def _refuse_clock_change(rows: Rows) -> None:
    """Sorting the two passes of a repeated hour into each other would invent returns."""
    ticks = rows.index.asi8
    back = np.flatnonzero(ticks[1:] < ticks[:-1])
    if rows.index.tz is not None or len(back) > max(1, len(ticks) // 1000):
        return
    before, after = rows.index[back], rows.index[back + 1]
    night = (after.day_of_week == 6) & (after.hour < 4) & after.month.isin([3, 4, 10, 11])
    hour = (before.floor("h") == after.floor("h")) & (before - after >= pd.Timedelta("30min"))
    if (night & hour).any():
        raise ValueError(
            f"{rows.name}: the time goes back to {after[night & hour][0]}, as when the clocks "
            "change; set tz= to the zone of the stamps"
        )


def _refuse_two_bars(rows: Rows, names: list[str], files: np.ndarray) -> None:
    same = np.flatnonzero(np.diff(rows.index.asi8) == 0)
    if len(same):
        row = same[0]
        where = " and ".join(dict.fromkeys(names[file] for file in files[row : row + 2]))
        raise ValueError(
            f"{where}: two different bars have the time {rows.index[row]}; remove one, or set "
            "time=, symbol=, kind='trades' or, if the clocks went back, tz="
        )


def order_file(rows: Rows, kind: str, counts: Counter[str]) -> Rows:
    """Sort one file's rows, and drop those that an id or a bar's time shows to be repeats."""
    if _in_order(rows, kind):
        return rows
    ticks = rows.index.asi8
    if (ticks[1:] < ticks[:-1]).sum() > (ticks[1:] > ticks[:-1]).sum() and ticks[0] > ticks[-1]:
        # Reversed, not sorted, so that trades with one stamp regain their order too.
        rows = rows.take(slice(None, None, -1))
        counts["reversed_files"] += 1
        if _in_order(rows, kind):
            return rows
    order = _sort(rows)
    if kind == "bars" or "id" in rows.values:
        repeats = _repeats(rows, order)
        if repeats.any():
            counts["duplicates"] += int(repeats.sum())
            rows, order = rows.take(~repeats), (np.cumsum(~repeats) - 1)[order[~repeats[order]]]
    _refuse_clock_change(rows)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    counts["out_of_order"] += int((rank[1:] < rank[:-1]).sum())
    rows = rows.take(order)
    if kind == "bars":
        _refuse_two_bars(rows, [rows.name], np.zeros(len(order), dtype=int))
    return rows


def _concatenate(pieces: list[Rows]) -> Rows:
    if len(pieces) == 1:
        return pieces[0]
    keys = [key for key in pieces[0].values if all(key in piece.values for piece in pieces)]
    indexes = [piece.index for piece in pieces]
    if len({str(index.tz) for index in indexes}) > 1:
        indexes = [index.tz_convert("UTC") for index in indexes]
    values = {key: np.concatenate([piece.values[key] for piece in pieces]) for key in keys}
    return Rows(pieces[0].name, indexes[0].append(indexes[1:]), values)


def _merge(pieces: list[Rows], kind: str, counts: Counter[str], report: Report) -> Rows:
    """Merge sorted files whose times overlap."""
    rows = _concatenate(pieces)
    if len(pieces) == 1:
        return rows
    files = np.repeat(np.arange(len(pieces)), [len(piece.index) for piece in pieces])
    order = _sort(rows)
    repeats = _repeats(rows, order, None if "id" in rows.values else files)
    order = order[~repeats[order]]
    counts["duplicates"] += int(repeats.sum())
    rows, files = rows.take(order), files[order]
    if kind == "bars":
        _refuse_two_bars(rows, [piece.name for piece in pieces], files)
    back = np.flatnonzero(files[1:] < files[:-1])
    counts["out_of_order"] += len(back)
    if len(back):
        report.warn(
            f"{pieces[files[back[0] + 1]].name} and {pieces[files[back[0]]].name} hold different "
            f"rows for the same period, from {rows.index[back[0]]}; all were kept, so check that "
            "they record one market in one way."
        )
    return rows


def join_files(pieces: list[Rows], kind: str, counts: Counter[str], report: Report) -> Rows:
    """Join sorted files. Only those that overlap are sorted again."""
    for a, b in pairwise(pieces):
        if (a.index.tz is None) != (b.index.tz is None):
            raise ValueError(
                f"{a.name} and {b.name}: only one has times in a known zone; set tz= to the "
                "zone of the other"
            )
        if ("bid" in a.values) != ("bid" in b.values):
            raise ValueError(
                f"{a.name} and {b.name}: only one has bids and asks; read them separately"
            )
    if len({"trades" in piece.values for piece in pieces}) > 1:
        report.note("Only some files count their trades, so there is no column of counts.")
    pieces = sorted(pieces, key=lambda piece: (piece.index[0], piece.index[-1]))
    groups, end = [[pieces[0]]], pieces[0].index[-1]
    for piece in pieces[1:]:
        if piece.index[0] > end:
            groups.append([])
        groups[-1].append(piece)
        end = max(end, piece.index[-1])
    return _concatenate([_merge(group, kind, counts, report) for group in groups])
