"""Reduce rows to one record for each occupied cell of the grid.

A record depends only on the rows of its cell, so files can be reduced apart. A cell of bars runs
from one grid point to the next. A cell of trades is centred on its point, since pre-averaging
looks both ways.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sgpcl._jit import kernel

from .rows import Plan, Prices

_COLUMNS = ("time", "price", "volume", "trades", "still", "open")
_EDGE_ROWS = 4096
Cells = dict[str, np.ndarray]  # columns, with an entry for each occupied cell
_TRADES = np.dtype(
    [(name, "i8") for name in ("cell", "rows", "first", "last")]
    + [(name, "f8") for name in ("price", "close", "centre", "blur", "open_before", "open")]
    + [(name, "f8") for name in ("volume_before", "volume", "trades_before", "trades")]
    + [("any_before", "?"), ("any_after", "?")]
)


@dataclass(frozen=True)
class Piece:
    """The rows of the first cell, the records of the inner cells and the rows of the last.

    Only a stretch's first and last cell can have rows elsewhere, so those stay rows until the join.
    """

    head: Prices
    body: Cells | None
    tail: Prices | None


def _cell_of(time: np.ndarray, plan: Plan) -> np.ndarray:
    """Return the cell of instants."""
    lead = (0 if plan.bar else plan.step // 2) - plan.phase
    return (time + lead if lead else time) // plan.step


def summarise(rows: Prices, plan: Plan, nearest: int) -> Cells:
    """Return a record per cell. Its price averages ``nearest`` trades, or at 0 is the last one."""
    if plan.bar:
        return _bars(rows, plan)
    starts = _starts(rows.time, rows.tick, plan.step)
    out = np.zeros(starts.size - 1, _TRADES)
    columns = rows.time, rows.price, rows.volume, rows.trades
    _trades(*columns, rows.tick, plan.step, nearest, starts, out)
    return {name: out[name] for name in _TRADES.names or ()}


def reduce_rows(rows: Prices, plan: Plan, nearest: int) -> Piece:
    """Reduce a stretch to a size that depends on the grid alone."""
    if plan.step == plan.bar:  # the rows are smaller than their records
        return Piece(rows, None, None)
    cells = summarise(rows, plan, nearest)
    head = _edge(rows, slice(cells["rows"][0]), plan, nearest)
    if cells["cell"].size == 1:
        return Piece(head, None, None)
    tail = _edge(rows, slice(-cells["rows"][-1], None), plan, nearest)
    return Piece(head, {name: values[1:-1] for name, values in cells.items()}, tail)


def _edge(rows: Prices, part: slice, plan: Plan, nearest: int) -> Prices:
    """Copy one cell's rows. Of many trades, keep those that can decide the cell's record."""
    time, price, volume, trades, *rest = (getattr(rows, name)[part].copy() for name in _COLUMNS)
    time *= rows.tick
    if not (plan.bar or trades.size):
        trades = np.ones(time.size)
    if not plan.bar and time.size > _EDGE_ROWS:
        point = _cell_of(time[0], plan) * plan.step
        near = np.searchsorted(time, [point, point + 1])[:, None]
        near = near + np.arange(-nearest - 1, nearest + 1)
        keep = np.unique(np.append(near, [0, time.size]).clip(0, time.size - 1))
        volume, trades = np.add.reduceat(volume, keep), np.add.reduceat(trades, keep)
        time, price = time[keep], price[keep]
    return Prices(time, 1, rows.tz, price, volume, trades, *rest)


def join(pieces: list[Piece], plan: Plan, nearest: int) -> Cells:
    """Return the records of stretches that follow each other in time."""
    records = []
    seam: list[Prices] = []
    for piece in pieces:
        head = piece.head
        if seam and plan.bar and head.price[0] != seam[-1].price[-1]:
            head = replace(head, still=np.append(False, head.still[1:]))
        seam.append(head)
        if piece.body is not None and piece.tail is not None:
            records += [summarise(_concatenate(seam), plan, nearest), piece.body]
            seam = [piece.tail]
    last = summarise(_concatenate(seam), plan, nearest)
    if not records:
        return last
    return {name: np.concatenate([part[name] for part in (*records, last)]) for name in last}


def _concatenate(parts: list[Prices]) -> Prices:
    if len(parts) == 1:
        return parts[0]
    known = [name for name in _COLUMNS if any(getattr(part, name).size for part in parts)]
    joined: dict[str, Any] = {n: np.concatenate([part.column(n) for part in parts]) for n in known}
    return replace(parts[0], **joined)


def _bars(rows: Prices, plan: Plan) -> Cells:
    """Return the records of bars. ``first`` and ``last`` are starts of bars, padding aside."""
    cells, volume = _cell_of(rows.time, plan), rows.column("volume")
    padded = rows.still & (volume == 0)
    totals = {"volume": volume, "trades": rows.column("trades")}
    counts = {"rows": np.ones(cells.size, bool), "padded": padded, "still": rows.still}
    first: Any = slice(None)
    last = ends = first
    if plan.step == plan.bar:  # each row is a cell, and needs no copy
        out = totals | {name: marks.view(np.int8) for name, marks in counts.items()}
        out["price"] = rows.price
    else:
        first = starts = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
        last = ends = np.append(starts[1:], cells.size) - 1
        out = {name: np.add.reduceat(values, starts) for name, values in (totals | counts).items()}
        if padded.any():
            real = ~padded | (out["padded"] == out["rows"]).repeat(out["rows"])
            first = np.minimum.reduceat(np.where(real, np.arange(cells.size), cells.size), starts)
            last = np.maximum.reduceat(np.where(real, np.arange(cells.size), 0), starts)
        closes = (rows.time[ends] + plan.bar - plan.phase) % plan.step == 0
        out["price"] = np.where(closes, rows.price[ends], np.nan)
    return out | {
        "cell": cells[ends],
        "first": rows.time[first],
        "last": rows.time[last],
        "open": rows.column("open")[first],
        "first_close": rows.price[first],
        "close": rows.price[ends],
        "ends_padded": padded[ends],
    }


@kernel
def _starts(time: np.ndarray, tick: int, step: int) -> np.ndarray:
    """Return the first row of each occupied cell, and the number of rows."""
    starts = np.empty(
        min(time.size, (time[-1] - time[0]) // max(step // tick, 1) + 2) + 1, np.int64
    )
    used, edge = 0, time[0] * tick
    for i in range(time.size):
        if time[i] * tick >= edge:
            edge = ((time[i] * tick + step // 2) // step + 1) * step - step // 2
            starts[used] = i
            used += 1
    starts[used] = time.size
    return starts[: used + 1]


@kernel
def _trades(
    time: np.ndarray,
    price: np.ndarray,
    volume: np.ndarray,
    trades: np.ndarray,
    tick: int,
    step: int,
    nearest: int,
    starts: np.ndarray,
    out: np.ndarray,
) -> None:
    for j in range(out.size):
        a, b, record = starts[j], starts[j + 1], out[j]
        cell = (time[a] * tick + step // 2) // step
        point = cell * step
        middle = a
        while middle < b and time[middle] * tick < point:
            middle += 1
        record["cell"], record["rows"], record["close"] = cell, b - a, price[b - 1]
        record["first"], record["last"] = time[a] * tick, time[b - 1] * tick
        record["any_before"], record["any_after"] = middle > a, middle < b
        record["open_before"], record["open"] = price[a], price[min(middle, b - 1)]
        record["volume_before"], record["volume"] = volume[a:middle].sum(), volume[middle:b].sum()
        record["trades_before"] = trades[a:middle].sum() if trades.size else middle - a
        record["trades"] = trades[middle:b].sum() if trades.size else b - middle
        while middle < b and time[middle] * tick == point:
            middle += 1
        if not nearest:
            record["price"] = price[middle - 1] if middle > a else np.nan
            continue
        low = high = middle
        while high - low < min(nearest, b - a):
            if high == b or (low > a and point - time[low - 1] * tick <= time[high] * tick - point):
                low -= 1
            else:
                high += 1
        # Averaging a random walk hides the integral of F (1 - F) of its time, where F is the
        # distribution of the stamps averaged. That is the blur.
        size, total, centre, blur = high - low, 0.0, 0.0, 0.0
        for i in range(low + 1, high):
            total += price[i] - price[low]  # equal prices must average to exactly that price
            centre += (time[i] - time[low]) * tick
            blur += float((time[i] - time[i - 1]) * tick) * (i - low) * (high - i)
        record["price"] = price[low] + total / size
        record["centre"] = (time[low] * tick - point + centre / size) / step
        record["blur"] = blur / size**2 / step
