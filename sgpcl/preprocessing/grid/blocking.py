"""Where blocks begin, and which of their intervals are trading time."""

import numpy as np
import pandas as pd

from sgpcl._notes import option
from sgpcl.exceptions import DataWarning, warn
from sgpcl.sessions.session import Session
from sgpcl.sessions.times import (
    DAY,
    HOUR,
    LONGEST_CLOSURE,
    MINUTE,
    grid_index,
    nanoseconds,
    regular_weekdays,
    spell,
    wall,
)

from .local import LocalGrid

_FIRST_MONDAY = 4 * DAY
_WEEK = 7 * DAY
_PAPER_BLOCK = 2 * HOUR
_ENOUGH = 250  # blocks; fewer say little about roughness and memory
_LEAST_RETURNS = 10


def suitable_block(
    index: pd.DatetimeIndex, step: int, observed: int, session: Session | None, returns: bool
) -> int:
    """Return a block that loses no trading time, and gives a series long enough to fit.

    ``observed`` counts the intervals with a value, and ``returns`` says if they are returns.
    """
    if step >= DAY:
        return _WEEK if returns else DAY
    if session is None:
        return _PAPER_BLOCK
    length, least = session.length, step * (_LEAST_RETURNS if returns else 1)
    sizes = range(min(length // 2, 4 * HOUR) // MINUTE, 14, -1)
    parts = [b for size in sizes if (b := MINUTE * size) >= least and not b % step]
    fitting = [block for block in parts if not length % block]
    days = np.array(session.usual_lengths(index))  # a close may move with the season
    fitting = [block for block in fitting if not (days % block).any()] or fitting
    first = [block for block in fitting if block == _PAPER_BLOCK]
    blocks = [*first, DAY, *(fitting or [block for block in parts if block == _PAPER_BLOCK])]
    return next((b for b in blocks if observed * step >= _ENOUGH * min(b, length)), blocks[-1])


def block_edges(
    index: pd.DatetimeIndex, step: int, block: int, opening: int = 0
) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """Return the labels of the blocks that cover an index, and their edges as row numbers."""
    origin = _FIRST_MONDAY + opening
    start, by_date = index[0], index.tz is not None and block % DAY == 0
    first, last = (wall if by_date else nanoseconds)(index[[0, -1]]).tolist()
    if index.tz is not None and not by_date:
        # Standard time, so that every subset of the rows gets the same blocks.
        origin -= pd.Timedelta(start.utcoffset() - (start.dst() or pd.Timedelta(0))).value
    if not by_date:
        origin += (first - origin) % step  # hourly bars may start on the half hour
    begin = first - (first - origin) % block
    labels = grid_index(begin, (last - begin) // block + 2, block, None)
    if by_date:
        summer = np.ones(len(labels), bool)
        labels = labels.tz_localize(index.tz, ambiguous=summer, nonexistent="shift_forward")
    elif index.tz is not None:
        labels = labels.tz_localize("UTC").tz_convert(index.tz)
    return labels[:-1], -((start.value - nanoseconds(labels)) // step)


def session_blocks(
    index: pd.DatetimeIndex, step: int, block: int, session: Session
) -> tuple[pd.DatetimeIndex, np.ndarray, np.ndarray]:
    """Return labels and edges as ``block_edges`` does, and a mask of the trading intervals."""
    start = index[0].value
    if (start - session.opening) % step or DAY % step:
        raise ValueError(
            f"the open is not a point of the {spell(step)} grid; change {option('hours')}"
        )
    if block % DAY == 0:
        labels, edges = block_edges(index, step, block, session.opening)
        grid = LocalGrid(start + step * int(edges[0]), step, int(edges[-1] - edges[0]))
        return labels, edges, grid.spans(session).marks()

    day, size = np.arange(DAY // step), block // step
    trading = day[session.span_of(session.opening + step * day, step) >= 0]
    if size > trading.size:
        raise ValueError(
            f"{option('block')} is longer than the session; set a shorter one, or "
            f"{option('block', '1D')}"
        )
    if rest := trading.size % size:
        warn(
            f"The last {spell(rest * step)} of each session do not fill a block of {spell(block)} "
            f"and are left out. A {option('block')} that divides the session, or '1D', keeps them.",
            DataWarning,
        )
    trading = trading[: trading.size - rest]
    # Empty blocks fill the night, which keeps the labels evenly spaced where the hours allow it.
    starts = np.append(trading[::size], day[trading[-1] + 1 :: size])
    first, last = session.day_of(nanoseconds(index[[0, -1]]))
    origin, days = first * DAY + session.opening, last - first + 1
    places = (np.arange(days)[:, None] * day.size + starts).ravel()
    labels = pd.DatetimeIndex(origin + step * places, name="time").as_unit("us")
    if starts.size * size == day.size and (np.diff(starts) == size).all():
        labels = grid_index(origin, places.size, block, None)
    edges = np.append(places, days * day.size) - (start - origin) // step
    return labels, edges, np.tile(np.isin(day, trading), days)


def holidays(present: np.ndarray, step: int, first: int) -> np.ndarray:
    """Mark the whole days that are holidays: short runs of usual weekdays without any value.

    ``present`` marks the intervals with one, and ``first`` is the date of the first day, in days
    since 1970.
    """
    absent = np.logical_not(present.reshape(-1, DAY // step).any(axis=1))
    days, traded = np.arange(absent.size), np.flatnonzero(~absent)
    if not traded.size:
        return ~absent
    short = np.concatenate([[False], np.diff(traded) <= LONGEST_CLOSURE, [False]])
    usual = regular_weekdays(first + traded)[(first + days) % 7]
    return absent & usual & short[np.searchsorted(traded, days)]


def weekly_open(present: np.ndarray, step: int, block: int) -> np.ndarray:
    """Mark, for blocks of several days, the times of the week at which there are data at all."""
    period = _WEEK // step
    if block <= DAY or _WEEK % step or present.size < 3 * period:
        return np.ones(present.size, bool)
    counts = np.pad(present, (0, -present.size % period)).reshape(-1, period).sum(axis=0)
    is_open = counts > 0.1 * counts.max()
    by_day = np.add.reduceat(is_open, np.arange(0, period, max(DAY // step, 1)))
    if block % _WEEK and by_day.min() < 0.5 * by_day.max():
        raise ValueError(
            f"the market closes on some days of the week, so blocks of {spell(block)} would hold "
            f"unequal trading time; set {option('block')} to '1D' or to whole weeks, such as '7D'"
        )
    # A stray value outside those times still counts.
    return np.resize(is_open, present.size) | present
