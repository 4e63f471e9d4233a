"""A regular grid as the local clock shows it, and the spans of a session on that grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from sgpcl._notes import option
from sgpcl.sessions.session import Session
from sgpcl.sessions.times import DAY, wall

from .runs import marked, outermost


def clock_stretches(index: pd.DatetimeIndex, step: int) -> list[tuple[slice, int]]:
    """Cut a regular index where the clocks change. Give each stretch's rows and local start."""

    def changes(rows: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.diff(wall(index[rows]) - rows * step))

    daily = np.append(np.arange(0, len(index), max(DAY // step, 1)), len(index) - 1)
    days = [np.arange(daily[at], daily[at + 1] + 1) for at in changes(daily)]
    firsts = np.concatenate([[0], *(rows[changes(rows) + 1] for rows in days)]).tolist()
    stretches = map(slice, firsts, [*firsts[1:], len(index)])
    return list(zip(stretches, wall(index[firsts]).tolist(), strict=True))


@dataclass(frozen=True)
class Spans:
    """The runs of places in which a market is open. A break may cut a span into two runs."""

    starts: np.ndarray
    stops: np.ndarray
    numbers: np.ndarray  # of the span of each run, as from Session.span_of
    size: int  # of the grid

    def marks(self) -> np.ndarray:
        """Mark the places that are open."""
        return marked(self.starts, self.stops, self.size)

    def run_at(self, places: np.ndarray) -> np.ndarray:
        """Return the run that holds each of some open places."""
        return np.searchsorted(self.starts, places, "right") - 1

    def number_at(self, places: np.ndarray) -> np.ndarray:
        """Return the span that holds each of some open places."""
        return self.numbers[self.run_at(places)]

    def edges(self, marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the first and the last marked place of each span that has one."""
        held, first, last = outermost(marks, self.starts, self.stops)
        own = self.numbers[held]
        return first[np.diff(own, prepend=-1) != 0], last[np.diff(own, append=-1) != 0]


@dataclass(frozen=True)
class LocalGrid:
    """Evenly spaced local times, the *places*, with the rows of an index that fall on them.

    Where the clocks go forward, some places have no row. Where they go back, some have two.
    """

    start: int
    step: int
    size: int
    index: Any = None
    stretches: Sequence[tuple[slice, slice]] = ()  # rows between changes of the clock; their places

    @classmethod
    def of(cls, index: pd.DatetimeIndex, step: int, spare: int) -> Self:
        """Cover a regular index, with ``spare`` more places at each end."""
        found, stretches = clock_stretches(index, step), []
        start = min(clock for _, clock in found) - spare * step
        for rows, clock in found:
            place = (clock - start) // step
            stretches.append((rows, slice(place, place + rows.stop - rows.start)))
        size = max(places.stop for _, places in stretches) + spare
        return cls(start, step, size, index, stretches)

    def time(self, places: Any) -> Any:
        """Return the local time of places."""
        return self.start + self.step * places

    def spans(self, session: Session, scheduled: bool = True) -> Spans:
        """Return the open places. Without ``scheduled``, every day has the usual hours."""
        # Between two turns of the session nothing changes, so one place stands for all.
        near = (session.turns(self.start, self.time(self.size - 1)) - self.start) // self.step
        places = np.unique(np.concatenate([[0, self.size], near, near + 1]).clip(0, self.size - 1))
        numbers = session.span_of(self.time(places), self.step)
        if scheduled:
            numbers[~session.is_scheduled(self.time(places), self.step)] = -1
        new = np.diff(numbers, prepend=-2) != 0
        bounds, numbers = np.append(places[new], self.size), numbers[new]
        return Spans(
            bounds[:-1][numbers >= 0], bounds[1:][numbers >= 0], numbers[numbers >= 0], self.size
        )

    def marks(self, rows_marked: np.ndarray) -> np.ndarray:
        """Mark the places of marked rows."""
        out = np.zeros(self.size, bool)
        for rows, places in self.stretches:
            out[places] |= rows_marked[rows]
        return out

    def count(self, rows_marked: np.ndarray, places_marked: np.ndarray) -> int:
        """Count the marked rows that fall on marked places."""
        both = (rows_marked[rows] & places_marked[places] for rows, places in self.stretches)
        return sum(int(np.count_nonzero(marks)) for marks in both)

    def placed(self, values: np.ndarray, inside: np.ndarray, closes: bool = False) -> np.ndarray:
        """Return a column by place. An hour that repeats may not have values ``inside`` twice.

        With ``closes``, the value that follows an open place counts as inside too.
        """
        out, reached = np.empty(self.size), 0
        for rows, places in self.stretches:
            own = values[rows]
            out[reached : places.start] = np.nan
            old = out[places.start : reached].copy()
            out[places] = own
            if old.size:
                again = np.arange(places.start, reached)
                new = again[: own.size]
                was = ~np.isnan(old) & (inside[again] | closes & inside[again - 1])
                now = inside[new] | closes & inside[np.append(reached - 1, new[:-1])]
                now &= ~np.isnan(out[new])
                if now.any() and was[now.argmax() :].any():
                    raise ValueError(
                        "the clocks go back within the hours, at "
                        f"{self.index[rows.start + now.argmax()]}; set {option('tz', 'UTC')}, or "
                        f"{option('hours')} that leave this time out"
                    )
                old = old[: new.size]
                out[new] = np.where(now | np.isnan(old) & (not closes), out[new], old)
            reached = max(reached, places.stop)
        out[reached:] = np.nan
        return out
