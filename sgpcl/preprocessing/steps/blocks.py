"""Sum squared returns or volume over blocks."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError

from sgpcl._checks import choice
from sgpcl._notes import either, option
from sgpcl.exceptions import DataWarning, warn
from sgpcl.io.facts import Facts, annotate, report_of
from sgpcl.sessions.session import Hours, Session
from sgpcl.sessions.times import DAY, MINUTE, duration, spell

from ..formulas import ObservedReturns
from ..grid.blocking import block_edges, holidays, session_blocks, suitable_block, weekly_open
from ..grid.frames import NIGHT, SIGN, additive, is_grid
from ..grid.runs import Marks, sums_between
from .base import Stateless
from .measures import IntervalVolume, SquaredReturns

# The measures of variance, each with its name in prose.
VARIANCES = {
    "rv": "realized variance",
    "subsampled": "subsampled realized variance",
    "bipower": "bipower variation",
    "medrv": "median realized variance",
    "kernel": "realized kernel",
    "downside": "downside semivariance",
    "upside": "upside semivariance",
}
SUBSAMPLE = "5min"
_SESSION_SLACK = 0.02  # of a block; thin markets do not trade at the very open and close


class _BlockSum(Stateless):
    _warm_up: ClassVar[int]  # intervals that any stretch of data loses at its start
    _made_with: str | None = None  # the constructor's block, which old pickles do not have

    def __init__(
        self, *, block: str = "2h", hours: Hours = None, min_coverage: float = 0.5
    ) -> None:
        self.block = self._made_with = block
        self.hours = hours
        self.min_coverage = min_coverage

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()
        twin._made_with = self._made_with or self.block
        return twin

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the block, if it is "auto"."""
        if self.block == "auto":
            frame, values, step = self._intervals(X)
            session, observed = self._session(X, frame.index, step), (values == values).sum()
            self.block_ = spell(
                suitable_block(frame.index, step, observed, session, bool(self._warm_up))
            )
        return super().fit(X)

    def transform(self, X: Any) -> pd.DataFrame:
        """Return the sums, labelled by the start of their block; NaN where a block is missing."""
        frame, values, step = self._intervals(X)
        block = self._length(step)
        session = self._session(X, frame.index, step)
        if session is None:
            labels, edges = block_edges(frame.index, step, block)
            is_open = np.ones(edges[-1] - edges[0], bool)
        else:
            labels, edges, is_open = session_blocks(frame.index, step, block, session)
        padding = -edges[0], edges[-1] - values.size
        present = np.pad(~np.isnan(values), padding)
        edges -= edges[0]
        is_open &= weekly_open(present, step, block)
        rows, counted = np.ones(len(labels), bool), {}
        closes = Facts.of(X).holidays and step == DAY if session is None else not session.exchange
        if closes and (closed := holidays(present, step, labels[0].value // DAY)).any():
            is_open &= ~closed.repeat(DAY // step)
            counted["days_closed"] = int(closed.sum())
            if block <= DAY:  # a row without a value would be a gap in a model's clock
                rows = ~closed[edges[:-1] // (DAY // step)]
        nights: Any = 0.0
        if NIGHT in frame.columns[1:]:
            nights = frame[NIGHT].to_numpy(float)
            nights = sums_between(nights, ~np.isnan(values), edges - padding[0])
        present &= is_open
        slack = (MINUTE - 1) // step
        trading = Marks(is_open)  # closed time is neither a gap nor part of a block
        if session is not None:
            slack = max(slack, int(_SESSION_SLACK * np.diff(trading.before(edges)).max()))
        scale, span, losses = self._scales(Marks(present), trading, edges, slack, block)
        own = present[padding[0] :][: values.size]
        totals = self._totals(frame, own, edges - padding[0], scale, step)
        if NIGHT in frame.columns[1:]:
            totals = {name: total + nights for name, total in totals.items()}
        index = labels[span][rows[span]] if counted else labels[span]
        out = pd.DataFrame({name: total[span][rows[span]] for name, total in totals.items()}, index)
        changed = self._made_with not in (None, self.block)
        facts = replace(Facts.of(X), block_seconds=block / 1e9, block_changed=changed or None)
        return annotate(out, facts, report_of(X) | counted | losses)

    def _totals(
        self, frame: pd.DataFrame, used: np.ndarray, edges: np.ndarray, scale: np.ndarray, step: int
    ) -> dict[str, np.ndarray]:
        """Return the result's columns, from marks on the rows that count, and the blocks' edges."""
        sums = sums_between(frame.iloc[:, 0].to_numpy(float), used, edges)
        return {self._names([])[0]: sums * scale}

    def _scales(
        self, present: Marks, trading: Marks, edges: np.ndarray, slack: int, block: int
    ) -> tuple[np.ndarray, slice, dict[str, int]]:
        """Return the factor that makes up for each block's gaps, or NaN if it has too many.

        Also return the stretch of blocks with data, and counts of the incomplete ones.
        """
        bounds, edges = present.before(edges), trading.before(edges)
        sizes, counts = np.diff(edges), np.diff(bounds)
        used = np.flatnonzero(counts)
        enough = counts[used] >= self.min_coverage * sizes[used]

        def when(numbers: np.ndarray) -> np.ndarray:  # of values, in trading time
            time = trading.before(present.row(numbers.clip(0, present.size - 1)))
            return time + 3 * trading.size * ((numbers >= present.size) * 1 - (numbers < 0))

        # A gap as long as a block, or the end of the data, cuts the block that it reaches into.
        before, first = when(bounds[used] - 1), when(bounds[used])
        last, after = when(bounds[used + 1] - 1), when(bounds[used + 1])
        spare = np.minimum(slack, sizes[used] // 10)
        cut = (first - before > sizes[used]) & (first - edges[used] > spare + self._warm_up)
        cut |= (after - last > sizes[used]) & (edges[used + 1] - 1 - last > spare)
        good = enough & ~cut
        if not good.any():
            raise ValueError(
                f"no block of {spell(block)} is covered by the data; set a shorter "
                f"{option('block')}, pass more data, or set {option('hours')} if the market closes"
            )
        _check_losses(good, counts[used] / sizes[used], block)
        scale = np.full(sizes.size, np.nan)
        scale[used[good]] = (sizes[used] / counts[used])[good]
        scaled = int((good & (counts[used] < sizes[used])).sum())
        losses = {"blocks_scaled": scaled, "blocks_dropped": int((~good).sum())}
        return scale, slice(used[0], used[-1] + 1), losses

    def _intervals(self, X: Any) -> tuple[pd.DataFrame, np.ndarray, int]:
        return additive(self._of_grid().transform(X) if is_grid(X) else X)

    def _of_grid(self) -> SquaredReturns | IntervalVolume:
        """Return the step that makes this one's input from a grid of prices."""
        raise NotImplementedError

    def _session(self, X: Any, index: pd.DatetimeIndex, step: int) -> Session | None:
        """Return the session of TradingHours, which knows more, unless other hours are given."""
        cut, given = Session.of(X), Session.given(self.hours, index)
        if step >= DAY and (given is None or given.exchange):
            return None
        if cut is not None and index.tz is None:
            if given is None or given.exchange:
                return cut
            # TradingHours may have moved each edge of these hours to the grid.
            moved = step * len(given.spans)
            same = abs(given.opening - cut.opening) < step and given.length + moved > cut.length
            return cut if same else given
        if given is not None and index.tz is not None:
            raise ValueError(
                f"{option('hours')} needs stamps on the local clock; put TradingHours first"
            )
        return given

    def _length(self, step: int) -> int:
        if self.block == "auto" and not hasattr(self, "block_"):
            raise NotFittedError(f"{option('block', 'auto')} is chosen by fit; call that first")
        block = duration("block", self.block_ if self.block == "auto" else self.block)
        if not 0 < self.min_coverage <= 1:
            raise ValueError(
                f"min_coverage= must be above 0 and at most 1; got {self.min_coverage}"
            )
        if block % step or block // step <= self._warm_up:
            raise ValueError(
                f"{option('block', spell(block))} must hold a whole number of {spell(step)} "
                f"intervals, at least {self._warm_up + 1}; set a longer {option('block')}, or use "
                "finer data"
            )
        return block


class BlockRealizedVariance(_BlockSum):
    """Sum squared returns over blocks.

    The input is a column of squared returns, or the result of :class:`GridSampler`. A block with
    short gaps is scaled up for them. It is NaN if too little of it is observed, or if it is cut
    by an end of the data or by a gap as long as a block, as at a split of the rows. A cut may
    cost the first return and under a minute, or 2% of the block if the market has a session.

    Parameters
    ----------
    block : str, default "2h"
        The length of a block. Blocks start at midnight or at the open; weeks start on Monday.
        With "auto", ``fit`` chooses it and sets ``block_``: two hours for a market that never
        closes, and a week for daily returns. With a session it is the first of two hours, a day,
        and ever shorter parts of a day that divides the session and gives 250 blocks, or else
        the shortest of them. A part must last from 15 minutes to 4 hours and hold ten returns.
        If no part divides the session, two hours are tried after a day.
    hours : optional
        The session; by default, the one that :class:`TradingHours` applied. A block of "1D" is
        then one session, and shorter blocks count trading time from the open. What is left of a
        session after its whole blocks is dropped, with a warning.
    min_coverage : float, default 0.5
        The least share of a block that must be observed.
    measure : str, default "rv"
        "rv", "subsampled", "bipower", "medrv", "kernel", "downside" or "upside"; see
        :func:`realized_measures`. All but "rv" need ``SquaredReturns(signs=True)``, and prices that
        are not pre-averaged.
    subsample : str, default "5min"
        The interval of the returns of "subsampled", which is a multiple of the grid's step.
    """

    _warm_up = 1
    measure, subsample = "rv", SUBSAMPLE  # older pickles lack them

    def __init__(
        self,
        *,
        block: str = "2h",
        hours: Hours = None,
        min_coverage: float = 0.5,
        measure: str = "rv",
        subsample: str = SUBSAMPLE,
    ) -> None:
        super().__init__(block=block, hours=hours, min_coverage=min_coverage)
        self.measure = measure
        self.subsample = subsample

    def _of_grid(self) -> SquaredReturns:
        return SquaredReturns(signs=self.measure != "rv")

    def _names(self, given: list[str]) -> list[str]:
        return [self.measure]

    def _totals(
        self, frame: pd.DataFrame, used: np.ndarray, edges: np.ndarray, scale: np.ndarray, step: int
    ) -> dict[str, np.ndarray]:
        if choice("measure", self.measure, tuple(VARIANCES)) == "rv":
            return super()._totals(frame, used, edges, scale, step)
        self._check_returns(frame)
        rows = np.flatnonzero(used)
        returns = np.sqrt(frame.iloc[:, 0].to_numpy(float)) * frame[SIGN].to_numpy(float)
        return self._measures(ObservedReturns.of(returns[rows], rows, edges), scale, step)

    def _measures(
        self, seen: ObservedReturns, scale: np.ndarray, step: int
    ) -> dict[str, np.ndarray]:
        if self.measure == "subsampled":
            total = seen.subsampled(self._shifts(step))
        else:
            total = getattr(seen, self.measure)()
        if (lost := np.isnan(total) & ~np.isnan(scale)).any():
            few = f"too few neighbouring returns for {VARIANCES[self.measure]}"
            remedy = f"a longer {option('block')} or a finer {option('grid')}"
            if np.isnan(total * scale).all():
                raise ValueError(f"every block has {few}; set {remedy}")
            warn(f"{lost.sum():,} block(s) have {few}, and are gaps. Set {remedy}.", DataWarning)
        return {self.measure: total * scale}

    def _shifts(self, step: int) -> int:
        length = duration("grid", self.subsample)
        if length % step or length >= self._length(step):
            raise ValueError(
                f"subsampled returns of {spell(length)} must be a multiple of the {spell(step)} "
                f"between prices, and shorter than a block; change {option('grid')} or "
                f"{option('block')}"
            )
        return length // step

    def _check_returns(self, frame: pd.DataFrame) -> None:
        measure = option("measure", self.measure)
        if SIGN not in frame.columns[1:]:
            raise ValueError(
                f"{measure} needs the signs of the returns; pass it to log_rv_pipeline, or put "
                "SquaredReturns(signs=True) first"
            )
        if Facts.of(frame).method == "preaverage":
            previous = either("method='previous'", "--sampling previous", needs="sampling")
            raise ValueError(
                f"pre-averaging links neighbouring returns and biases {measure}; set {previous}"
            )
        if NIGHT in frame.columns[1:] and self.measure in ("downside", "upside"):
            raise ValueError(
                f"{measure} takes the returns within a session; leave out "
                f"{option('overnight', True)}"
            )


class BlockVolume(_BlockSum):
    """Sum volume over blocks, with gaps treated as in :class:`BlockRealizedVariance`.

    Parameters
    ----------
    block, hours, min_coverage : optional
        As in :class:`BlockRealizedVariance`.
    """

    _warm_up = 0

    def _of_grid(self) -> IntervalVolume:
        return IntervalVolume()

    def _names(self, given: list[str]) -> list[str]:
        return ["volume"]


def _check_losses(good: np.ndarray, coverage: np.ndarray, block: int) -> None:
    """Warn of incomplete blocks that are too common to be outages."""
    found, blocks = [], spell(block)
    if (lost := int((~good).sum())) > 4 + 0.05 * good.size:
        found.append(
            f"{lost:,} of {good.size:,} blocks of {blocks} are too incomplete, and are gaps"
        )
    if (usual := np.median(coverage[good])) < 0.85:
        found.append(f"A typical block of {blocks} is {usual:.0%} observed, and is scaled up")
    example = either("('17:00', '17:00')", "17:00-17:00")
    advice = f"set {option('hours')} to its session, such as {example} for FX"
    for finding in found:
        warn(f"{finding}. If the market closes, {advice}.", DataWarning)
