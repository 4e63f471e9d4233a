"""Regressors from the calendar of an exchange: half days, and the days around holidays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._notes import either, option
from sgpcl.clock.columns import as_stamps
from sgpcl.clock.rules import ONE_DAY, Regular, Trading
from sgpcl.clock.series import GridSeries
from sgpcl.sessions.exchanges import check_recorded, find_exchange, schedule
from sgpcl.sessions.times import DAY, dates_of, wall

# Other markets are quiet when these are: each one's name, and the kinds of its days that matter.
_CENTRES = {
    "XNYS": ("new_york", ("closed", "half_day", "before", "after")),
    "XLON": ("london", ("closed",)),
}
_CASES = 5  # observed days that a kind of day needs for a coefficient
_SHORT = 0.85  # of the usual trading time
_WEEKS = 7 * np.arange(-4, 5)  # the days that show what is usual on a weekday
_MARGIN = 30  # days in which the session next to a holiday is sought


def exchange_of(series: GridSeries) -> str | None:
    """Return the exchange whose holidays a series can take from its clock, if there is one."""
    return series.rule.exchange if isinstance(series.rule, Trading) else None


@dataclass(frozen=True)
class Holidays:
    """An exchange, and the kinds of day in its calendar that have a coefficient."""

    exchange: str
    kinds: tuple[str, ...]

    @classmethod
    def of(cls, series: GridSeries, given: Any) -> "Holidays | None":
        """Read the option ``holidays``, and keep the kinds of day that the series can measure."""
        if given is None or given is False or given is np.False_:
            return None
        if not isinstance(series.rule, Regular | Trading) or series.rule.step > ONE_DAY:
            raise ValueError(
                f"{option('holidays')} needs a series with dates, and steps of a day or less. Add "
                "a time index, or leave it out"
            )
        if given is not True and given is not np.True_:
            exchange = find_exchange("holidays", given, "True, False or ")
        elif (exchange := exchange_of(series) or "") == "":
            raise ValueError(
                f"{option('holidays')} needs the calendar of an exchange. Name one, as with "
                + either("clock='XNYS'", "--exchange XNYS")
            )
        series.check_usable()
        every = cls(exchange, ())
        days = np.unique(every._days(series, series.labels)[~np.isnan(series.rows)])
        if exchange != exchange_of(series):  # or else the clock has warned
            check_recorded(exchange, days[0], days[-1])
        kept, table = [], np.ones((1, days.size))
        for kind, marks in every._marks(days).items():
            wider = np.vstack([table, marks])
            # Two exchanges may share their holidays, and then one column stands for both.
            if marks.sum() >= _CASES and np.linalg.matrix_rank(wider @ wider.T) == len(wider):
                kept.append(kind)
                table = wider
        return replace(every, kinds=tuple(kept))

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coefficients."""
        return tuple(f"holiday[{kind}]" for kind in self.kinds)

    def at(self, series: GridSeries, labels: pd.Index) -> np.ndarray:
        """Return an indicator of each kind of day, at labels like those of a series."""
        if not len(labels) or not self.kinds:
            return np.zeros((len(self.kinds), len(labels)))
        marks = self._marks(self._days(series, labels))
        return np.array([marks[kind] for kind in self.kinds], float)

    def _days(self, series: GridSeries, labels: pd.Index) -> np.ndarray:
        """Return the date of each label's session, as days since 1970."""
        stamps = as_stamps(labels)
        assert stamps is not None
        daily = getattr(series.rule, "step", None) == ONE_DAY
        dates = dates_of(stamps)
        if daily and (stamps.tz is None or (dates >= wall(stamps)).all()):
            return dates // DAY  # midnight stands for its date in any zone
        table = schedule(self.exchange, dates[0] // DAY, dates[-1] // DAY)
        clock = wall(stamps if stamps.tz is None else stamps.tz_convert(table.zone))
        # A session that opens in the evening has the date of the next day.
        return (clock - min(table.regular()[0][0], 0)) // DAY

    def _marks(self, days: np.ndarray) -> dict[str, np.ndarray]:
        dates = pd.DatetimeIndex(days.astype("M8[D]"))
        december = np.where(dates.month == 12, dates.day, 0)
        marks = {"mid_december": (december >= 16) & (december < 23), "year_end": december >= 23}
        marks |= _special_days(self.exchange, days)
        for exchange, (name, kinds) in _CENTRES.items():
            if exchange != self.exchange:
                abroad = _special_days(exchange, days)
                marks |= {f"{name}_{kind}": abroad[kind] for kind in kinds}
        return marks


def _special_days(exchange: str, days: np.ndarray) -> dict[str, np.ndarray]:
    """Mark which of some days are holidays, half days, and the sessions next to a holiday."""
    span = np.arange(days.min() - _MARGIN, days.max() + _MARGIN + 1)
    table = schedule(exchange, span[0], span[-1])
    start = span[0] + _WEEKS[0]
    lengths = np.zeros(span.size + 2 * _WEEKS[-1])
    inside = (table.days >= start) & (table.days < start + lengths.size)
    lengths[table.days[inside] - start] = np.diff(table.times[inside])[:, ::2].sum(axis=1)
    # Weekends and weekly short days are no news, and both have changed at some exchanges.
    length, around = lengths[span - start], lengths[span[:, None] - start + _WEEKS]
    is_open = length > 0
    closed = ~is_open & (np.count_nonzero(around, axis=1) >= 3)
    sessions = is_open.cumsum()
    marks = {
        "closed": closed,
        "half_day": is_open & (length < _SHORT * np.median(around, axis=1)),
        "before": is_open & np.isin(sessions, sessions[closed]),
        "after": is_open & np.isin(sessions - 1, sessions[closed]),
    }
    return {kind: marked[days - span[0]] for kind, marked in marks.items()}
