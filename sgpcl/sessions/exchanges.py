"""The days and hours of a named exchange, from ``exchange_calendars``."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._notes import either, option
from sgpcl.exceptions import DataWarning, warn

from .times import DAY, MINUTE, wall

_DECADE = 3650  # days; calendars are built for whole decades, so that they can be reused
_LAST_DAY = 13 * _DECADE  # in 2099; the rules of holidays mean little beyond it
_ERA = 15  # days with the same hours; fewer are special days
_ROUND = 5 * MINUTE  # bars begin at its multiples, also where an auction ends at 09:59 or 09:32


@dataclass(frozen=True)
class ExchangeCalendar:
    """The sessions of an exchange over some dates."""

    zone: str
    days: np.ndarray  # their dates, as days since 1970
    times: np.ndarray  # open, start and end of the break, and close, from the date's midnight

    def _usual(self) -> np.ndarray:
        """Return the distinct rows of ``times``, less those of special days."""
        kinds, counts = np.unique(self.times, axis=0, return_counts=True)
        return kinds[counts >= min(_ERA, counts.max())]

    def usual_lengths(self) -> list[int]:
        """Return the trading time of each kind of usual day, such as summer's and winter's."""
        return np.diff(self._usual())[:, ::2].sum(axis=1).tolist()

    def regular(self) -> tuple[tuple[int, int], ...]:
        """Return one span, or two around a break, that cover every usual day's hours."""
        usual = self._usual()
        opening, close = int(usual[:, 0].min()), int(usual[:, 3].max())
        usual = usual[usual[:, 3] > usual[:, 2].min()]  # a half day ends before the break
        if not usual.size or (pause := int(usual[:, 1].max())) >= usual[:, 2].min():
            return ((opening, min(close, opening + DAY)),)
        return (opening, pause), (int(usual[:, 2].min()), close)

    def holds(self, clock: np.ndarray, length: int = 1) -> np.ndarray:
        """Mark the intervals, given by their local starts, in some of which the exchange trades."""
        opens, closes = (self.days[:, None] * DAY + self.times).reshape(-1, 2).T
        whole = np.flatnonzero(self.times[:, 1] == self.times[:, 3])
        opens, closes = np.delete(opens, 2 * whole + 1), np.delete(closes, 2 * whole + 1)
        at = np.searchsorted(opens, clock + length) - 1
        return (at >= 0) & (clock < closes[at])


def _library() -> Any:
    try:
        import exchange_calendars
    except ImportError:
        raise ImportError(
            'naming an exchange needs the calendars extra: pip install ".[calendars]" in a '
            "checkout of sgpcl, or pip install exchange_calendars"
        ) from None
    return exchange_calendars


def find_exchange(keyword: str, name: Any, others: str = "") -> str:
    """Return the code of an exchange. ``others`` says what else the option takes."""
    advice = (
        f"{option(keyword)} must be {others}the code of an exchange, such as 'XNYS'; got {name!r}"
    )
    try:
        names = _library().get_calendar_names() if isinstance(name, str) else ()
    except ImportError as error:
        if name.isupper():  # it looks like a code, so the library is all that is missing
            raise
        raise ValueError(f"{advice}. Note that {error}") from None
    for known in names:
        if known.lower() == name.lower():
            return _library().resolve_alias(known)
    codes = ", ".join(_library().get_calendar_names(include_aliases=False))
    where = either(
        "exchange_calendars.get_calendar_names() lists the codes", f"The codes are {codes}"
    )
    raise ValueError(f"{advice}. {where}")


@lru_cache(maxsize=32)
def _bounds(name: str) -> tuple[int, int]:
    """Return the first and last day for which the library has a calendar."""
    calendar = _library().get_calendar(name)
    first, last = calendar.bound_min(), calendar.bound_max()
    return (
        -_LAST_DAY if first is None else first.value // DAY,
        _LAST_DAY if last is None else last.value // DAY,
    )


@lru_cache(maxsize=32)
def _complete(name: str) -> tuple[int, int]:
    """Return the first and last day for which all holidays are recorded.

    Holidays that follow no rule, such as lunar ones, are listed year by year. Some calendars state
    no bound where their lists stop, but ten years in a row then have more than any beyond them.
    """
    low, high = _bounds(name)
    listed = {pd.Timestamp(day).date() for day in _library().get_calendar(name).adhoc_holidays}
    years = np.arange(1970, 2100)
    counts = np.array([sum(day.year == year for day in listed) for year in years.tolist()])
    new_years = (years - 1970).astype("M8[Y]").astype("M8[D]").astype(int).tolist()
    inner = range(10, years.size - 10)
    if low == -_LAST_DAY:  # a single new holiday is no start of the records
        starts = (at for at in inner if counts[:at].max() + 1 < counts[at : at + 10].min())
        low = next((new_years[at] for at in starts), low)
    if high == _LAST_DAY:
        ends = (at for at in inner if counts[at:].max() < counts[at - 10 : at].min())
        high = next((new_years[at] - 1 for at in ends), high)
    return low, high


@lru_cache(maxsize=32)
def _recorded(name: str, first: int, last: int) -> ExchangeCalendar:
    start, end = pd.Timestamp(first * DAY), pd.Timestamp(last * DAY)
    calendar = _library().get_calendar(name, start=start, end=end)
    table, zone = calendar.schedule, str(calendar.tz)
    if first < 0 and calendar.regular_holidays is not None:  # older versions skip them before 1970
        table = table[~table.index.isin(calendar.regular_holidays.holidays(start, end))]
    days = wall(table.index) // DAY
    close = pd.to_datetime(table["close"], utc=True)
    opening, pause, resume = (
        pd.to_datetime(table[column], utc=True).fillna(close)
        for column in ("open", "break_start", "break_end")
    )
    columns = [wall(pd.DatetimeIndex(c).tz_convert(zone)) for c in (opening, pause, resume, close)]
    times = np.column_stack(columns) - days[:, None] * DAY
    times[:, 0] = (times[:, 0] + _ROUND // 2) // _ROUND * _ROUND
    return ExchangeCalendar(zone, days, np.minimum(times, times[:, 3:]))


def schedule(name: str, first: int, last: int) -> ExchangeCalendar:
    """Return the sessions from a month before one day to a month after another.

    Beyond the recorded holidays, every usual weekday has the usual hours.
    """
    low, high = _bounds(name)
    first, last = int(first) - 31, int(last) + 31
    begin = min(max(first // _DECADE * _DECADE, low), high - 365)
    end = max(min((last // _DECADE + 1) * _DECADE, high), low + 365)
    known = _recorded(name, begin, end)
    parts = [(known.days, known.times)]
    for at, start, stop, near in (
        (0, first, begin, slice(200)),
        (2, end + 1, last + 1, slice(-200, None)),
    ):
        days = np.arange(start, stop)
        days = days[np.bincount(known.days[near] % 7, minlength=7)[days % 7] > 10]
        usual = np.median(known.times[near], axis=0).astype(np.int64)
        parts.insert(at, (days, np.tile(usual, (days.size, 1))))
    days, times = (np.concatenate(part) for part in zip(*parts, strict=True))
    wanted = (days >= first) & (days <= last)
    return ExchangeCalendar(known.zone, days[wanted], times[wanted])


def check_recorded(name: str, first: int, last: int) -> None:
    """Warn if the holidays of some of these days are unknown."""
    low, high = _complete(name)
    if first < low or last > high:
        side, day = ("before", low) if first < low else ("after", high)
        warn(
            f"The holidays of {name} {side} {np.datetime64(day, 'D')} are not recorded in full, "
            "so some count as trading days. A newer exchange_calendars may know more.",
            DataWarning,
        )
