"""Sum squared returns or volume over blocks."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sgpcl.exceptions import DataWarning, warn

from ..grid.frames import additive, framed, is_grid
from ..grid.sessions import Hours, block_edges, in_session, weekly_open
from ..grid.times import DAY, MINUTE, duration, spell
from .base import Stateless
from .measures import IntervalVolume, SquaredReturns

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
        if is_grid(X):
            X = self._measure().transform(X)
        frame, values, step = additive(X)
        block = self._length(step)
        if self.hours is not None and frame.index.tz is not None:
            raise ValueError("hours= needs stamps on the local clock; put TradingHours first")
        labels, edges = block_edges(frame.index, step, block, self.hours)
        values = np.pad(values, (-edges[0], edges[-1] - values.size), constant_values=np.nan)
        edges -= edges[0]
        slack = (MINUTE - 1) // step
        is_open = weekly_open(values, step, block)
        if self.hours is not None:
            is_open &= in_session(values.size, labels[0].value, step, block, self.hours)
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
        return self._signed(framed(sums[span], labels[span], self._name, X, **counted))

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
    block, hours, min_coverage : optional
        As in :class:`BlockRealizedVariance`.
    """

    _name, _measure, _warm_up = "volume", IntervalVolume, 0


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
