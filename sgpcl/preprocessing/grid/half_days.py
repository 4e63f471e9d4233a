"""Find the days on which a market kept other hours than usual."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from sgpcl._notes import option
from sgpcl.exceptions import DataWarning, warn
from sgpcl.sessions.session import Session
from sgpcl.sessions.times import DAY, MINUTE

from .local import LocalGrid, Spans
from .runs import outermost

_ROUND = 15 * MINUTE  # exchanges close at multiples of it, and data are lost at any time
_SLACK = 2 * MINUTE
_LEAST = 1 / 3  # of a session; no half day is shorter
_WEEKEND = 5 * DAY  # trading that resumes later than this was cut, not closed
_SLOT = 30 * MINUTE
_AFTER_HOURS = 0.04  # of the volume of an interval earlier that day
_ERA = 5  # days in a row; so many with the same other hours are no accident


def with_half_days(
    session: Session,
    grid: LocalGrid,
    usual: Spans,
    traded: np.ndarray,
    volume: np.ndarray | None,
    quiet: int,
) -> Session:
    """Return a session with its early closes and late opens.

    A day closed early if its trading stops at a round time, for longer than a ``quiet`` market
    would, or if only the trickle of extended hours follows.
    """
    step, day = grid.step, session.day_of(grid.time(usual.starts))
    runs, firsts, lasts = outermost(traded, usual.starts, usual.stops)
    starts = grid.time(firsts[np.diff(day[runs], prepend=day[:1] - 1) != 0])
    # From here on, an entry for each day that trades, other than the last.
    final = np.flatnonzero(np.diff(day[runs]))
    final = final[starts[1:] - grid.time(lasts[final] + 1) <= _WEEKEND]
    runs, stops = runs[final], lasts[final] + 1
    low, high = np.searchsorted(day, day[runs]), np.searchsorted(day, day[runs], "right")
    passed = np.append(0, np.cumsum(usual.stops - usual.starts))
    lasted = (passed[runs] - passed[low] + stops - usual.starts[runs]) * step
    silent = (runs < high - 1) | ((usual.stops[runs] - stops) * step > quiet)
    near = (grid.time(stops) + _ROUND // 2) // _ROUND * _ROUND
    closed = silent & (np.abs(grid.time(stops) - near) <= _SLACK)
    closed &= lasted >= _LEAST * session.length
    faded = []
    if volume is not None:
        for at, (a, b) in enumerate(zip(low, high, strict=True)):
            places = np.concatenate([*map(np.arange, usual.starts[a:b], usual.stops[a:b])])
            if kept := _before_fading(volume[places], traded[places], _SLOT // step):
                faded.append(int(grid.time(places[kept - 1] + 1)))
                closed[at] = False
    stopped = (near + -(near - session.opening) % step)[closed].tolist()
    # What happens on many days is the market's own pattern.
    few = len(faded) <= max(1, starts.size // 10)
    early = tuple(sorted(stopped + faded if few else stopped))
    return replace(session, early=early, late=_late_opens(starts, session, step))


def _late_opens(starts: np.ndarray, session: Session, step: int) -> tuple[int, ...]:
    """Return the local times at which days opened, in the years of a later open.

    A single day that begins late has more likely lost its first data.
    """
    near = (starts + _SLACK) // _ROUND * _ROUND
    delay = np.where(np.abs(starts - near) <= _SLACK, (near - session.opening) % DAY, 0)
    opens = np.minimum(starts, near - delay % step).tolist()
    runs = [[*run] for late, run in groupby(range(starts.size), delay.__getitem__) if late]
    return tuple(opens[day] for run in runs if len(run) >= _ERA for day in run)


def check_era(
    session: Session, grid: LocalGrid, usual: Spans, traded: np.ndarray, volume: np.ndarray | None
) -> None:
    """Warn if the first or the last days all trade at times that the inferred session lacks."""
    step, outside = grid.step, ~usual.marks()
    if not (traded & outside).any():
        return
    if volume is not None:  # extended hours have a trickle of the usual volume
        traded = traded & ~(volume < 5 * _AFTER_HOURS * np.median(volume[traded]))
    clock = grid.time(np.flatnonzero(traded & outside))
    known = np.unique(session.day_of(grid.time(usual.edges(traded)[0])))
    known = known[1:-1]  # the data may cut the outermost
    times, counts = np.unique(clock % DAY, return_counts=True)
    clock = clock[~np.isin(clock % DAY, times[2 * counts > known.size])]  # those are auctions
    for which, days in ("first", known[:_ERA]), ("last", known[-_ERA:]):
        times = clock[np.isin(session.day_of(clock), days)] % DAY
        if (np.unique(times, return_counts=True)[1] >= _ERA).sum() * step >= _SLOT:
            warn(
                f"The {which} days of the data trade outside the inferred session {session}, as if "
                f"the hours had changed, and that trading is left out. Set {option('hours')} to "
                "the longest hours to keep it.",
                DataWarning,
            )


def _before_fading(volume: np.ndarray, traded: np.ndarray, size: int) -> int:
    """Return the intervals of a day before its volume falls to a trickle for good, or else 0."""
    slots = volume.size // size if size else 0
    if slots < 6 or not traded[-2 * size :].any():
        return 0
    table = np.fmax(volume[: slots * size], 0).reshape(slots, size)
    early = int(slots * _LEAST)
    trickle = table[-1].sum() / size / (5 * _AFTER_HOURS)
    # A median is slow, and is at most twice the mean.
    if trickle >= 2 * table[:early].mean() or trickle >= (level := np.median(table[:early])):
        return 0
    busy = np.flatnonzero(np.median(table, axis=1) >= 3 * _AFTER_HOURS * level)[-1] + 1
    if not (early <= busy <= slots - 2 and np.median(table[busy:]) < _AFTER_HOURS * level):
        return 0
    # Volume surges into a close, and the extended hours stay busy for some minutes after it.
    surge = np.median(table[busy - 2, size // 2 :])
    return int(busy - (surge > 2 * max(level, np.median(table[busy - 1])))) * size
