"""Reduce stretches of rows apart, and join them as if they had been one.

Only a stretch's first and last cell can have rows elsewhere, so those stay rows until the join.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .cells import cell_of, summarise
from .rows import Plan, Prices

_COLUMNS = ("time", "price", "volume", "trades", "padded")
_EDGE_ROWS = 4096


@dataclass(frozen=True)
class Piece:
    """The rows of the first cell, the records of the inner cells and the rows of the last."""

    head: Prices
    body: np.ndarray | None
    tail: Prices | None


def reduce_rows(rows: Prices, plan: Plan, nearest: int) -> Piece:
    """Reduce a stretch to a size that depends on the grid alone."""
    cells = summarise(rows, plan, nearest)
    head = _edge(rows, slice(cells["rows"][0]), plan, nearest)
    if cells.size == 1:
        return Piece(head, None, None)
    tail = _edge(rows, slice(-cells["rows"][-1], None), plan, nearest)
    return Piece(head, cells[1:-1], tail)


def _edge(rows: Prices, part: slice, plan: Plan, nearest: int) -> Prices:
    """Copy one cell's rows. Of many trades, keep those that can decide the cell's record."""
    time, price, volume, trades, padded = (getattr(rows, name)[part].copy() for name in _COLUMNS)
    time *= rows.tick
    if not trades.size:
        trades = np.ones(time.size)
    if not plan.bar and time.size > _EDGE_ROWS:
        point = cell_of(time[0], plan) * plan.step
        near = np.searchsorted(time, [point, point + 1])[:, None]
        near = near + np.arange(-nearest - 1, nearest + 1)
        keep = np.unique(np.append(near, [0, time.size]).clip(0, time.size - 1))
        volume, trades = np.add.reduceat(volume, keep), np.add.reduceat(trades, keep)
        time, price = time[keep], price[keep]
    return Prices(time, 1, rows.tz, price, volume, trades, padded)


def join(pieces: list[Piece], plan: Plan, nearest: int) -> np.ndarray:
    """Return the records of stretches that follow each other in time."""
    return np.concatenate(list(_records(pieces, plan, nearest)))


def _records(pieces: list[Piece], plan: Plan, nearest: int) -> Iterator[np.ndarray]:
    seam: list[Prices] = []
    for piece in pieces:
        head = piece.head
        if seam and plan.bar and head.price[0] != seam[-1].price[-1]:
            head = replace(head, padded=np.append(False, head.padded[1:]))
        seam.append(head)
        if piece.body is not None and piece.tail is not None:
            yield summarise(_concatenate(seam), plan, nearest)
            yield piece.body
            seam = [piece.tail]
    yield summarise(_concatenate(seam), plan, nearest)


def _concatenate(parts: list[Prices]) -> Prices:
    joined: dict[str, Any] = {n: np.concatenate([getattr(p, n) for p in parts]) for n in _COLUMNS}
    return replace(parts[0], **joined)
