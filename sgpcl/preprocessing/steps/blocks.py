"""Sum squared returns or volume over blocks."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sgpcl.exceptions import DataWarning, warn
from sgpcl.preprocessing.grid.frames import WEIGHT, additive, framed
from sgpcl.preprocessing.grid.sessions import Hours, session
from sgpcl.preprocessing.grid.times import (
    DAY,
    MINUTE,
    duration,
    grid_index,
    nanoseconds,
    spell,
    wall,
)

from .base import Stateless
from .measures import IntervalVolume, SquaredReturns

_FIRST_MONDAY = 4 * DAY
_WEEK = 7 * DAY
_SESSION_SLACK = 0.02  # of a block; thin markets do not trade at the very open and close


class _BlockSum(Stateless):
    _name: ClassVar[str]
    _measure: ClassVar[type[SquaredReturns] | type[IntervalVolume]]
    _warm_up: ClassVar[int]  # intervals that any stretch of data loses at its start

    def __init__(
        self, *, block: str = "2h", hours: Hours = None, min_coverage: float = 0.5
    ) -> None:
        self.block = block
        self.hours = hours
        self.min_coverage = min_coverage

    def transform(self, X: Any) -> pd.DataFrame:
        """Return the sums, labelled by the start of their block; NaN where a block is missing."""
        if WEIGHT in getattr(X, "columns", ()):
            X = self._measure().transform(X)
        frame, values, step = additive(X)
        block = self._length(step)
        if self.hours is not None and frame.index.tz is not None:
            raise ValueError("hours= needs stamps on the local clock; put TradingHours first")
        labels, edges = _edges(frame.index, step, block, self.hours)
        values = np.pad(values, (-edges[0], edges[-1] - values.size), constant_values=np.nan)
        edges -= edges[0]
        slack = (MINUTE - 1) // step
        is_open = _weekly_open(values, step, block)
        if self.hours is not None:
            is_open &= _in_session(values.size, labels[0].value, step, block, self.hours)
        if not is_open.all():  # closed time is neither a gap nor part of a block
            values, edges = values[is_open], np.append(0, np.cumsum(is_open))[edges]
        if self.hours is not None:
            slack = max(slack, int(_SESSION_SLACK * np.diff(edges).max()))

        sizes, present = np.diff(edges), np.flatnonzero(~np.isnan(values))
        bounds = np.searchsorted(present, edges)
        counts = np.diff(bounds)
        used = np.flatnonzero(counts)
        enough = counts[used] >= self.min_coverage * sizes[used]
        # A gap as long as a block, or the end of the data, cuts the block that it reaches into.
        around = np.concatenate([[-2 * values.size], present, [3 * values.size]])
        before, first = around[bounds[used]], around[bounds[used] + 1]
        last, after = around[bounds[used + 1]], around[bounds[used + 1] + 1]
        slack = np.minimum(slack, sizes[used] // 10)
        cut = (first - before > sizes[used]) & (first - edges[used] > slack + self._warm_up)
        cut |= (after - last > sizes[used]) & (edges[used + 1] - 1 - last > slack)
        good = enough & ~cut
        if not good.any():
            raise ValueError(
                f"no block of {spell(block)} is covered by the data; set a shorter block=, pass "
                "more data, or set hours= if the market closes"
            )
        _check_losses(good, counts[used] / sizes[used], block)
        sums = np.full(sizes.size, np.nan)
        totals = np.add.reduceat(values[present], bounds[used]) * (sizes[used] / counts[used])
        sums[used[good]] = totals[good]
        span = slice(used[0], used[-1] + 1)
        scaled = int((good & (counts[used] < sizes[used])).sum())
        counted = {"blocks_scaled": scaled, "blocks_dropped": int((~good).sum())}
        return framed(sums[span], labels[span], self._name, X, **counted)

    def _length(self, step: int) -> int:
        block = duration("block", self.block)
        if not 0 < self.min_coverage <= 1:
            raise ValueError(
                f"min_coverage= must be above 0 and at most 1; got {self.min_coverage}"
            )
        if block % step or block // step <= self._warm_up:
            raise ValueError(
                f"block={self.block!r} must hold a whole number of {spell(step)} intervals, at "
                f"least {self._warm_up + 1}; set a longer block=, or use finer data"
            )
        if self.hours is not None and DAY % block and block % DAY:
            raise ValueError(
                f"block={self.block!r} cannot start at every open and stay on one grid; with "
                "hours=, set a block= that divides 24 hours, or whole days"
            )
        return block


class BlockRealizedVariance(_BlockSum):
    """Sum squared returns over blocks.

    The input is a column of squared returns, or the result of :class:`GridSampler`. A block with
    short gaps is scaled up for them. It is NaN if too little of it is observed, or if it is cut
    by an end of the data or by a gap as long as a block, as at a split of the rows. A cut may
    cost the first return and under a minute, or 2% of the block with ``hours``.

    Parameters
    ----------
    block : str, default "2h"
        The length of a block. Blocks start at midnight or at the open; weeks start on Monday.
    hours : (str, str), optional
        The hours given to :class:`TradingHours`. A block of "1D" is then one session. What is
        left of a session after its whole blocks is dropped, with a warning.
    min_coverage : float, default 0.5
        The least share of a block that must be observed.
    """

    _name, _measure, _warm_up = "rv", SquaredReturns, 1


class BlockVolume(_BlockSum):
    """Sum volume over blocks, with gaps treated as in :class:`BlockRealizedVariance`.

    Parameters
    ----------
    block : str, default "2h"
        The length of a block.
    hours : (str, str), optional
        The hours given to :class:`TradingHours`.
    min_coverage : float, default 0.5
        The least share of a block that must be observed.
    """

    _name, _measure, _warm_up = "volume", IntervalVolume, 0


def _edges(
    index: pd.DatetimeIndex, step: int, block: int, hours: Hours
) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """Return the labels of the blocks that cover an index, and their edges as row numbers."""
    origin = _FIRST_MONDAY + (0 if hours is None else session(hours)[0])
    start, by_date = index[0], index.tz is not None and block % DAY == 0
    first, last = (wall if by_date else nanoseconds)(index[[0, -1]]).tolist()
    if index.tz is not None and not by_date:
        # Standard time, so that every subset of the rows gets the same blocks.
        origin -= pd.Timedelta(start.utcoffset() - (start.dst() or pd.Timedelta(0))).value
    if hours is not None and (first - origin) % step:
        raise ValueError(f"the open is not a point of the {spell(step)} grid; change hours=")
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


def _check_losses(good: np.ndarray, coverage: np.ndarray, block: int) -> None:
    """Warn of incomplete blocks that are too common to be outages."""
    advice = "If the market closes, set hours= to its session, such as 17:00 to 17:00 for FX."
    if (lost := int((~good).sum())) > 4 + 0.05 * good.size:
        message = (
            f"{lost:,} of {good.size:,} blocks of {spell(block)} are too incomplete, and are gaps."
        )
        warn(f"{message} {advice}", DataWarning)
    if (usual := np.median(coverage[good])) < 0.85:
        message = f"A typical block of {spell(block)} is {usual:.0%} observed, and is scaled up."
        warn(f"{message} {advice}", DataWarning)


def _weekly_open(values: np.ndarray, step: int, block: int) -> np.ndarray:
    """Mark, for blocks of several days, the times of the week at which there are data at all."""
    period = _WEEK // step
    if block <= DAY or _WEEK % step or values.size < 3 * period:
        return np.ones(values.size, bool)
    phase = np.arange(values.size) % period
    counts = np.bincount(phase, ~np.isnan(values))
    is_open = counts > 0.1 * counts.max()
    by_day = np.add.reduceat(is_open, np.arange(0, period, max(DAY // step, 1)))
    if block % _WEEK and by_day.min() < 0.5 * by_day.max():
        raise ValueError(
            f"the market closes on some days of the week, so blocks of {spell(block)} would hold "
            "unequal trading time; set block= to '1D' or to whole weeks, such as '7D'"
        )
    # A stray value outside those times still counts.
    return is_open[phase] | ~np.isnan(values)


def _in_session(size: int, start: int, step: int, block: int, hours: Hours) -> np.ndarray:
    """Mark the intervals that lie in a whole block of a session."""
    opening, length = session(hours)
    if block < DAY:
        if block > length:
            raise ValueError("block= is longer than the session; set a shorter one, or block='1D'")
        if rest := length % block:
            warn(
                f"The last {spell(rest)} of each session do not fill a block of {spell(block)} "
                "and are left out. A block= that divides the session, or '1D', keeps them.",
                DataWarning,
            )
        length -= length % block
    return (start - opening + step * np.arange(size)) % DAY + step <= length
