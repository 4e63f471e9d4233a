"""Remove the time-of-day and weekday patterns of squared returns or volume."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sgpcl._checks import flag
from sgpcl._jit import lean
from sgpcl.sessions.times import DAY, MINUTE, WEEKDAYS, duration, spell

from ..grid.frames import additive, adjusted
from ..grid.local import clock_stretches
from .base import Step
from .jumps import JumpTruncation

_SLOTS = (MINUTE, 5 * MINUTE, 15 * MINUTE, 30 * MINUTE)
_PER_SLOT = 1000  # values; the mean of so many squared normals is within about 5%
_ROWS_AT_ONCE = 100
LEAST_DAYS = 2
_LEAST_WEEKS = 4
_MONDAY = 3 * DAY  # from a Monday to the epoch
_WEEK = 7 * DAY


class SeasonalAdjustment(Step):
    """Divide squared returns or volume by a time-of-day factor and a weekday factor.

    Each day is measured against its own level, and each week likewise, so a turbulent spell does
    not set the pattern. Factors are shrunk towards one by as much as the days or weeks disagree,
    and average one. They follow the clock of the index. A slot needs two days and a weekday four
    weeks; other slots are interpolated from their neighbours, and other weekdays get one.

    Parameters
    ----------
    time_of_day, weekday : bool, default True
        Which patterns to remove.
    slot : str, optional
        The width of a time-of-day slot. The default is the narrowest of the grid's step and 1,
        5, 15 and 30 minutes that holds 1,000 values, or else the widest.
    ignore_jumps : bool, default False
        Whether ``fit`` first applies :class:`JumpTruncation`, as suits squared returns.

    Attributes
    ----------
    time_of_day_, weekday_ : Series
        The factors, by the start of the slot and by day.
    """

    def __init__(
        self,
        *,
        time_of_day: bool = True,
        weekday: bool = True,
        slot: str | None = None,
        ignore_jumps: bool = False,
    ) -> None:
        self.time_of_day = time_of_day
        self.weekday = weekday
        self.slot = slot
        self.ignore_jumps = ignore_jumps

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the factors."""
        self._remember(X)
        if flag("ignore_jumps", self.ignore_jumps):
            X = JumpTruncation().fit_transform(X)
        frame, values, step = additive(X)
        index, present = frame.index, ~np.isnan(values)
        if not present.any():
            raise ValueError("every value is NaN, so there is no pattern to learn; pass more data")
        first, last = int(present.argmax()), values.size - int(present[::-1].argmax())
        index, values = index[first:last], values[first:last]
        days = _totals(values, index, step, DAY)[1]
        width = self._width(step, int(np.count_nonzero(days)))
        slots = DAY // width
        sums, counts = (table.reshape(-1, slots) for table in _totals(values, index, step, width))
        daily, weekly = np.ones(slots), np.ones(7)
        if flag("time_of_day", self.time_of_day):
            daily = _profile(sums, counts, LEAST_DAYS)
            known = np.flatnonzero(~np.isnan(daily))
            daily = np.interp(np.arange(slots), known, daily[known], period=slots)
        if flag("weekday", self.weekday):
            totals, exposure = sums.sum(axis=1), counts @ daily
            weekly = _profile(totals.reshape(-1, 7), exposure.reshape(-1, 7), _LEAST_WEEKS)
        starts = pd.to_timedelta(np.arange(slots) * width)
        self.time_of_day_ = pd.Series(daily, starts, name="factor")
        self.weekday_ = pd.Series(np.nan_to_num(weekly, nan=1), WEEKDAYS, name="factor")
        return self

    def transform(self, X: Any) -> pd.DataFrame:
        """Return the values divided by their factors."""
        check_is_fitted(self)
        frame, values, step = additive(X)
        week = np.outer(self.weekday_, self.time_of_day_).ravel()
        out = np.empty(values.size)
        for rows, since in _stretches(frame.index, step):
            _divide(values[rows], since % _WEEK, step, _WEEK // week.size, week, out[rows])
        return adjusted(out, frame, X)

    def _width(self, step: int, days: int) -> int:
        if self.slot is not None:
            width = duration("slot", self.slot)
            if DAY % width or width % step:
                raise ValueError(f"slot= must divide a day and be a multiple of {spell(step)}")
            return width
        widths = [w for w in (step, *_SLOTS) if w % step == 0 and DAY % w == 0]
        widths = widths or [DAY if step > _SLOTS[-1] else _SLOTS[-1]]
        return next((w for w in widths if days * (w // step) >= _PER_SLOT), widths[-1])


def _stretches(index: pd.DatetimeIndex, step: int) -> list[tuple[slice, int]]:
    """Return the rows between changes of the clock, and their local start, from a Monday."""
    return [(rows, clock + _MONDAY) for rows, clock in clock_stretches(index, step)]


def _totals(
    values: np.ndarray, index: pd.DatetimeIndex, step: int, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the sum and the number of the values in each slot of the weeks that they cover."""
    stretches = _stretches(index, step)
    start = min(since for _, since in stretches) // _WEEK * _WEEK
    end = max(since + (rows.stop - rows.start - 1) * step for rows, since in stretches)
    sums, counts = np.zeros((2, ((end - start) // _WEEK + 1) * (_WEEK // width)))
    for rows, since in stretches:
        _add(values[rows], since - start, step, width, sums, counts)
    return sums, counts


@lean
def _add(
    values: np.ndarray, time: int, step: int, width: int, sums: np.ndarray, counts: np.ndarray
) -> None:
    slot, time = divmod(time, width)
    for value in values:
        if not np.isnan(value):
            sums[slot] += value
            counts[slot] += 1
        time += step
        while time >= width:
            slot, time = slot + 1, time - width


@lean
def _divide(
    values: np.ndarray, time: int, step: int, width: int, week: np.ndarray, out: np.ndarray
) -> None:
    slot, time = divmod(time, width)
    for i in range(values.size):
        out[i] = values[i] / week[slot]
        time += step
        while time >= width:
            slot, time = slot + 1 if slot + 1 < week.size else 0, time - width


def _profile(sums: np.ndarray, exposure: np.ndarray, least: int) -> np.ndarray:
    """Return the column factors of a table that is a row level times a column factor.

    Columns seen in fewer than ``least`` rows are NaN. If under two are left, all factors are one.
    """
    out, seen, some = np.full(sums.shape[1], np.nan), exposure > 0, sums > 0
    rows = some.any(axis=1) & (np.count_nonzero(seen, axis=1) > 1)
    known = np.count_nonzero(some[rows], axis=0) >= least
    if known.sum() < 2:
        return np.ones_like(out)
    # The table is long, so rows and columns are left out by weights of zero, and not by copies.
    levels = sums @ known
    rows &= levels > 0
    total, factor = (rows @ exposure)[known], known.astype(float)
    for _ in range(5):  # one round is exact if all rows are whole
        scale = np.divide(exposure @ factor, levels, out=np.zeros(rows.size), where=rows)
        factor[known] = (scale @ sums)[known] / total
    factor = factor[known]
    # Empirical Bayes on the log scale, with the scatter about the factors pooled over columns.
    # It is the sum of (scale * sums / factor - exposure)**2 / exposure, multiplied out.
    parts = [slice(row, row + _ROWS_AT_ONCE) for row in range(0, rows.size, _ROWS_AT_ONCE)]
    terms = (scale[p] ** 2 @ (sums[p] ** 2 / np.where(seen[p], exposure[p], 1)) for p in parts)
    squares = np.sum([*terms], axis=0)[known]
    scatter = max((squares / factor**2 - total).sum(), 0)
    cells = np.count_nonzero(seen[rows] & known)
    noise = scatter / max(cells - rows.sum() - known.sum() + 1, 1) / total
    logs = np.log(factor)
    logs -= np.average(logs, weights=total)
    signal = np.average(logs**2 - noise, weights=total)
    factor = np.exp(logs * signal / (signal + noise)) if signal > 0 else np.ones_like(logs)
    out[known] = factor / np.average(factor, weights=total)
    return out
