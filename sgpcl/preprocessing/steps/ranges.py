"""The variance of a day from its open, high, low and close."""

from typing import Any, Self

import numpy as np
import pandas as pd

from sgpcl._checks import choice, flag
from sgpcl._notes import option
from sgpcl.exceptions import DataWarning, warn
from sgpcl.sessions.times import dates_of

from ..grid.frames import framed, timed
from ..screen.bars import ScreenedPrices, screen_prices
from ..screen.findings import Fault, PriceFinding, Trust, found, list_gaps, warn_of
from .base import Stateless

ESTIMATORS = ("garman_klass", "parkinson", "rogers_satchell")


class RangeVariance(Stateless):
    """Estimate the variance of each day's log return from its open, high, low and close.

    With u, d and c the logs of the high, the low and the close over the open:

    - Parkinson is (u - d)² / (4 log 2).
    - Garman-Klass is (u - d)² / 2 - (2 log 2 - 1) c².
    - Rogers-Satchell is u (u - c) + d (d - c), which a drift does not bias.

    The input has the columns ``open``, ``high``, ``low``, and ``price`` or ``close``, as from
    ``read_prices(path, ohlc=True)``. A split between two days changes none of these ratios. A day
    is a gap, with a warning, if it lacks a price, mixes two units, has an open or a close outside
    its range, has a range of about a tick, copies the day before, or has an estimate of zero.
    ``attrs["report"]["days_without_range"]`` counts them. A last bar that is still trading is left
    out, also with a warning.

    Parameters
    ----------
    estimator : {"garman_klass", "parkinson", "rogers_satchell"}
        The formula. Parkinson's needs no open.
    overnight : bool, default False
        Whether to add the squared return from the previous close to the open. A day on which
        that return looks like a split is then a gap, and so is the first, so pass new bars after
        the one before them. A day that is locked at a price limit has that return alone, if the
        move is over half a usual range.
    trust : date, list of dates or "all", optional
        The days whose prices are right however they look, such as a crash that resembles a split.
    """

    trust: Trust = None  # older pickles lack it
    _last_fitted: int | None = None  # the date of the last bar that fit saw

    def __init__(
        self, *, estimator: str = "garman_klass", overnight: bool = False, trust: Trust = None
    ) -> None:
        self.estimator = estimator
        self.overnight = overnight
        self.trust = trust

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the last date, by which later bars are known to be new."""
        self._last_fitted = int(dates_of(timed(X).index)[-1])
        return super().fit(X)

    def transform(self, X: Any) -> pd.DataFrame:
        """Return ``variance``, labelled by date."""
        bars = self.screen(X)
        variance, findings, lost = self.of_bars(bars, X)
        warn_of(findings)
        return framed(variance, bars.dates, "variance", X, days_without_range=lost)

    def of_bars(self, bars: ScreenedPrices, X: Any) -> tuple[np.ndarray, list[PriceFinding], int]:
        """Return the variances of screened bars, their faults, and the days without a range."""
        _check_columns(bars, self._needs_open(), X)
        variance = np.where(bars.unusable, np.nan, self._within_day(bars))
        zero = variance <= 0
        variance[zero] = np.nan
        marks = {Fault.ZERO: zero}
        if self.overnight:
            if len(bars.dates) == 1:
                raise ValueError(
                    f"{option('overnight', True)} needs the previous close, and there is only one "
                    "bar; pass the bar before it too, and drop the first row of the result"
                )
            if self._last_fitted is not None and dates_of(bars.dates)[0] > self._last_fitted:
                warn(
                    f"The first new bar, of {bars.dates[0].date()}, is a gap, since "
                    f"{option('overnight', True)} needs the previous close. If you need its "
                    "value, pass the bar before it too.",
                    DataWarning,
                )
            variance = np.where(bars.locked, 0, variance) + bars.nights**2
            flat = [one.dates for one in bars.findings if one.fault is Fault.NO_RANGE]
            marks[Fault.NO_RANGE] = bars.dates.isin(flat[0] if flat else []) & ~bars.locked
            marks[Fault.LOCKED] = bars.locked
        unused = marks.keys() if self.overnight else (Fault.SPLIT, Fault.LARGE_MOVE)
        findings = [one for one in bars.findings if one.fault not in unused]
        findings += found(marks, bars.dates)
        lost = (bars.unusable | zero) & np.isnan(variance)
        if lost.all():
            raise ValueError(f"no day has a usable range: {list_gaps(findings)}; check the columns")
        return variance, findings, int(lost.sum())

    def screen(self, X: Any) -> ScreenedPrices:
        """Return the bars' log prices and returns, and their faults, without any warning."""
        return screen_prices(X, trust=self.trust, opens=self._needs_open())

    def _needs_open(self) -> bool:
        parkinson = choice("estimator", self.estimator, ESTIMATORS) == "parkinson"
        return flag("overnight", self.overnight) or not parkinson

    def _within_day(self, bars: ScreenedPrices) -> np.ndarray:
        parkinson = self.estimator == "parkinson"
        ends = [bars.close] if parkinson else [bars.open, bars.close]
        top, bottom = np.max([bars.high, *ends], axis=0), np.min([bars.low, *ends], axis=0)
        if parkinson:
            return (top - bottom) ** 2 / (4 * np.log(2))
        u, d, c = top - bars.open, bottom - bars.open, bars.close - bars.open
        if self.estimator == "garman_klass":
            return (u - d) ** 2 / 2 - (2 * np.log(2) - 1) * c**2
        return u * (u - c) + d * (d - c)

    def _names(self, given: list[str]) -> list[str]:
        return ["variance"]


def _check_columns(bars: ScreenedPrices, needs_open: bool, X: Any) -> None:
    lacking = [n for n in ("open", "high", "low", "close") if np.isnan(getattr(bars, n)).all()]
    if lacking == ["open"] and needs_open:
        raise ValueError(
            f"the bars have no open; set {option('estimator', 'parkinson')}, without "
            f"{option('overnight', True)}"
        )
    if set(lacking) - {"open"}:
        advice = f"read it with {option('ohlc', True)}"
        if set(lacking) <= {str(name).lower() for name in getattr(X, "columns", ())}:
            advice = "check that the file has them, adjusted in the same way as its close"
        raise ValueError(
            f"a range needs the high, low and close of each day, but the data have no "
            f"{' or '.join(lacking)}; {advice}, or use realized variance"
        )
