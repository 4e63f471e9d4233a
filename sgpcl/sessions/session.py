"""A market's trading day."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from sgpcl._notes import option

from .exchanges import find_exchange, schedule
from .times import DAY, HOUR, MINUTE, SECOND

FACTS = "facts"  # the key of a frame's attrs under which its session travels
Hours = Sequence[Any] | str | Literal[False] | None
Spans = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Session:
    """The spans of a day in which a market is open, on its local clock.

    Times are nanoseconds from the midnight before the open, so a later one may exceed a day.
    """

    spans: Spans
    zone: str | None = None  # None is the clock of the stamps
    exchange: str | None = None  # whose holidays and half days apply
    inferred: bool = False
    from_utc: bool = False  # stamps without a zone are in UTC, and not on the local clock
    early: tuple[int, ...] = ()  # the local times at which single days closed early
    late: tuple[int, ...] = ()  # and those at which they opened late

    @classmethod
    def given(cls, hours: Hours, index: pd.DatetimeIndex) -> Self | None:
        """Return the session that ``hours=`` names for the dates of an index, if it names one."""
        if hours is None or hours is False:
            return None
        if not isinstance(hours, str):
            return cls(_parse(hours))
        name = find_exchange("hours", hours, "an open and a close, as ('09:30', '16:00'), or ")
        table = schedule(name, index[0].value // DAY, index[-1].value // DAY)
        return cls(from_open(table.regular()), table.zone, name)

    @classmethod
    def of(cls, data: Any) -> Self | None:
        """Return the session to which a frame or series was cut, if it was."""
        return cls.from_plain(getattr(data, "attrs", {}).get(FACTS, {}).get("session"))

    @classmethod
    def from_plain(cls, plain: dict[str, Any] | None) -> Self | None:
        """Invert :meth:`plain`."""
        if plain is None:
            return None
        early, late = (
            tuple(np.array(plain[key], "M8[ns]").view(np.int64).tolist())
            for key in ("early_closes", "late_opens")
        )
        same = {name: plain[name] for name in ("exchange", "inferred", "from_utc")}
        return cls(_parse(plain["hours"]), plain["tz"], early=early, late=late, **same)

    def plain(self) -> dict[str, Any]:
        """Return the session as JSON that a user can read."""
        return {
            "hours": [[_spell(a), _spell(b)] for a, b in self.spans],
            "tz": self.zone,
            "exchange": self.exchange,
            "inferred": self.inferred,
            "from_utc": self.from_utc,
            "early_closes": [str(pd.Timestamp(time)) for time in self.early],
            "late_opens": [str(pd.Timestamp(time)) for time in self.late],
        }

    def __str__(self) -> str:
        spans = " and ".join(f"{_spell(a)}-{_spell(b)}" for a, b in self.spans)
        return f"{spans} {self.zone}" if self.zone else spans

    @property
    def opening(self) -> int:
        """The time of day of the open."""
        return self.spans[0][0]

    @property
    def length(self) -> int:
        """The trading time in a full day."""
        return sum(close - opening for opening, close in self.spans)

    def usual_lengths(self, index: pd.DatetimeIndex) -> list[int]:
        """Return the trading time of each kind of usual day within the dates of an index."""
        if self.exchange is None:
            return [self.length]
        return schedule(
            self.exchange, index[0].value // DAY, index[-1].value // DAY
        ).usual_lengths()

    def day_of(self, clock: np.ndarray) -> np.ndarray:
        """Return the date, as days since 1970, of the latest open at or before local times."""
        return (clock - self.opening) // DAY

    def span_of(self, clock: np.ndarray, length: int = 1) -> np.ndarray:
        """Return a rising number for the usual span that holds each interval, or else -1."""
        day, since = np.divmod(clock - self.opening, DAY)
        opens, closes = np.array(self.spans).T - self.opening
        at = np.searchsorted(opens, since, "right") - 1
        return np.where(since + length <= closes[at], (day + 2**20) * opens.size + at, -1)

    def is_open(self, clock: np.ndarray, length: int = 1) -> np.ndarray:
        """Mark the intervals within the usual spans, less holidays and shortened days."""
        return (self.span_of(clock, length) >= 0) & self.is_scheduled(clock, length)

    def is_scheduled(self, clock: np.ndarray, length: int) -> np.ndarray:
        """Mark the intervals that no holiday, early close or late open rules out."""
        inside = np.ones(clock.shape, bool)
        if self.exchange is not None:
            table = schedule(self.exchange, clock.min() // DAY, clock.max() // DAY)
            inside &= table.holds(clock, length)
        if self.early:
            closes = np.array(self.early)
            latest = closes[np.searchsorted(closes, clock, "right") - 1]
            inside &= (latest > clock) | (self.day_of(latest) != self.day_of(clock))
        if self.late:
            opens = np.array(self.late)
            coming = opens[np.searchsorted(opens, clock, "right") % opens.size]
            inside &= (coming <= clock) | (self.day_of(coming) != self.day_of(clock))
        return inside

    def turns(self, first: int, last: int) -> np.ndarray:
        """Return every local time, from around ``first`` to ``last``, of an open or a close."""
        days = np.arange(first // DAY - 2, last // DAY + 1)[:, None]
        times = [days * DAY + np.ravel(self.spans), np.array(self.early + self.late, np.int64)]
        if self.exchange is not None:
            table = schedule(self.exchange, first // DAY, last // DAY)
            times.append(table.days[:, None] * DAY + table.times)
        return np.concatenate(times, axis=None)

    def until(self, time: int, later: "Session") -> Self:
        """Return the session with its own shortened days before a time, and another's after."""

        def spliced(own: tuple[int, ...], other: tuple[int, ...]) -> tuple[int, ...]:
            return *(t for t in own if t < time), *(t for t in other if t >= time)

        early, late = spliced(self.early, later.early), spliced(self.late, later.late)
        return replace(self, early=early, late=late)

    def shifted(self, by: int, zone: str | None) -> Self:
        """Return the same hours on a clock that is ahead by some nanoseconds."""
        return replace(self, spans=from_open([(a + by, b + by) for a, b in self.spans]), zone=zone)

    def widened(self, step: int, phase: int) -> Self:
        """Return the spans grown to whole intervals of a grid."""
        spans: list[tuple[int, int]] = []
        for opening, close in self.spans:
            opening, close = opening - (opening - phase) % step, close + (phase - close) % step
            if spans and opening <= spans[-1][1]:
                opening = spans.pop()[0]
            spans.append((opening, min(close, (spans[0][0] if spans else opening) + DAY)))
        return replace(self, spans=from_open(spans))

    def fitted_to(self, seen: "Session", step: int, opens: bool) -> Self:
        """Close the breaks that the data show within the spans, and keep their last bars whole.

        With ``opens``, a span also begins with the first bar of the data, if that is near.
        """
        around = [(a + k * DAY, b + k * DAY) for k in (-1, 0, 1, 2) for a, b in seen.spans]
        spans = []
        for opening, close in self.spans:
            if opens:
                opening = next((a for a, _ in around if abs(a - opening) < step), opening)
            close = next((b for _, b in around if abs(b - close) < step), close)
            for (_, stop), (resume, _) in pairwise(around):
                if opening < stop < resume < close:
                    spans.append((opening, stop))
                    opening = resume
            spans.append((opening, min(close, (spans[0][0] if spans else opening) + DAY)))
        return replace(self, spans=from_open(spans))


def from_open(spans: Sequence[tuple[int, int]]) -> Spans:
    """Count the times of spans from the midnight before the first."""
    midnight = spans[0][0] // DAY * DAY
    return tuple((int(a - midnight), int(b - midnight)) for a, b in spans)


def _time_of_day(value: Any) -> int | None:
    text = value.isoformat() if isinstance(value, datetime.time) else str(value)
    if not (match := re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", text)):
        return None
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    time = hours * HOUR + minutes * MINUTE + seconds * SECOND
    return time if time <= DAY else None


def _spell(time: int) -> str:
    return str(datetime.timedelta(seconds=time % DAY // SECOND)).zfill(8).removesuffix(":00")


def _parse(hours: Any) -> Spans:
    listed = isinstance(hours, tuple | list) and len(hours) > 0
    pairs = hours if listed and all(isinstance(pair, tuple | list) for pair in hours) else [hours]
    spans: list[tuple[int, int]] = []
    for pair in pairs:
        times = [_time_of_day(time) for time in pair] if listed else []
        if len(times) != 2 or times[0] is None or times[1] is None:
            raise ValueError(
                f"{option('hours')} must be an open and a close, as ('09:30', '16:00'), a list of "
                f"such pairs, or the code of an exchange; got {hours!r}"
            )
        last = spans[-1][1] if spans else 0
        opening = last + (times[0] - last) % DAY
        close = opening + ((times[1] - times[0]) % DAY or DAY)
        if spans and opening == last:
            opening = spans.pop()[0]
        spans.append((opening, close))
    if spans[-1][1] - spans[0][0] > DAY:
        raise ValueError(
            f"the spans of {option('hours')} overlap or are out of order; list them as they follow "
            f"each other in one trading day. Got {hours!r}"
        )
    return tuple(spans)
