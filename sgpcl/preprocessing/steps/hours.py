"""Keep the hours in which a market is open."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._checks import flag
from sgpcl._notes import option
from sgpcl.exceptions import DataWarning, warn
from sgpcl.io.facts import Facts, annotate, report_of
from sgpcl.io.options import find_zone
from sgpcl.sessions.bars import LONG_BAR
from sgpcl.sessions.exchanges import check_recorded
from sgpcl.sessions.session import Hours, Session
from sgpcl.sessions.times import DAY, MINUTE, SECOND, nanoseconds, on_clock, spell, wall

from ..grid.closing import lies_on_grid, within_session
from ..grid.frames import NIGHT, OPEN, WEIGHT, is_grid, regular, timed
from ..screen.findings import Trust
from ..screen.moves import without_splits
from .base import Stateless

_MOST_LOST = 0.15  # of the intervals that trade; hours that were inferred should lose few


class TradingHours(Stateless):
    """Keep the hours in which a market is open, on its local clock.

    Raw rows stamped outside the hours are left out. On the result of :class:`GridSampler`,
    closed intervals become NaN, and the first return of a session starts from its opening price.
    A break that every day has is closed, and so is the rest of a half day. The volume of an
    auction that prints just outside the hours joins the nearest interval within them. That result
    is labelled by the local clock without a zone, which keeps every open on one grid when the
    clocks change. In ``attrs["report"]``, ``"session"`` gives the hours, and
    ``"outside_hours"`` counts the rows lost.

    Parameters
    ----------
    hours : (str, str), list of them, str or False, optional
        The open and the close, such as ("09:30", "16:00"); several such spans; or the code of an
        exchange in ``exchange_calendars``, such as "XNYS". A session may pass midnight. The
        default is the session that :class:`GridSampler` found, if any. With False the market
        never closes, and only the zone is converted.
    tz : str, optional
        The market's time zone. Stamps without a zone are taken to be local already.
    overnight : bool, default False
        Whether to add the column ``overnight``, with the log return over the closed time before
        each span at that span's first interval.
    trust : date, list of dates or "all", optional
        The days on which a move from the previous close is real, though it looks like a split.

    Notes
    -----
    In an inferred session, a time of day that trades on under a fifth of the days is closed, and
    the spans are rounded outwards to five minutes. Longer hours at an end of the data that are
    left out give a warning if they last 30 minutes on five days in a row.

    Given hours are checked against the data, with a warning if over 15% of them never trade. A
    last bar that runs past the close is kept whole. If bars of extended hours follow another grid
    than those of the session, ``hours`` is required. An exchange's open is rounded to five minutes.

    On a half day, trading stops at a quarter hour at least a third into the session, or volume
    stays below 4% of the morning's. A block shorter than a day that such a close cuts is a gap.
    An auction lasts at most a minute, lies within 15 minutes of an open or a close, and on most
    days is the only trading in the hour on that side.
    """

    overnight = False  # a pickle of the first release lacks it
    trust: Trust = None

    def __init__(
        self,
        *,
        hours: Hours = None,
        tz: str | None = None,
        overnight: bool = False,
        trust: Trust = None,
    ) -> None:
        self.hours = hours
        self.tz = tz
        self.overnight = overnight
        self.trust = trust

    def transform(self, X: Any) -> pd.DataFrame:
        """Return the rows or intervals within the hours."""
        frame = timed(X)
        facts, overnight = Facts.of(frame), flag("overnight", self.overnight)
        if self.tz is not None:
            zone = find_zone(self.tz)
            frame = frame if frame.index.tz is None else frame.tz_convert(zone)
        given = Session.given(self.hours, _dates(frame))
        if not is_grid(frame):
            return frame if given is None else self._rows(frame, given)
        seen = None if self.hours is False else Session.from_plain(facts.session_seen)
        step = round((facts.grid_seconds or 0) * SECOND)
        if given or seen:
            frame, step = regular(frame)
        if step >= DAY and (given is None or given.exchange):  # such returns span their nights
            facts = replace(facts, session=given.plain() if given else None)
            out = frame.drop(columns=OPEN, errors="ignore")
            return annotate(out, facts, report_of(frame))
        if (found := self._cut(frame, step, given, seen)) is not None:
            return found
        if overnight:
            raise ValueError(
                f"{option('overnight', True)} needs a market that closes, and no session is known; "
                f"set {option('hours')}, or leave it out"
            )
        return frame.drop(columns=OPEN, errors="ignore")

    def _rows(self, frame: pd.DataFrame, given: Session) -> pd.DataFrame:
        """Return the raw rows within the hours."""
        frame, session = self._local(frame, given)
        facts = Facts.of(frame)
        out = frame[session.is_open(wall(frame.index) - facts.bar * (facts.stamp == "close"))]
        return self._checked(out, facts, frame, outside_hours=len(frame) - len(out))

    def _cut(
        self, frame: pd.DataFrame, step: int, given: Session | None, seen: Session | None
    ) -> pd.DataFrame | None:
        """Return the grid within the given session, or else the one seen, if there is one."""
        if given is not None:
            frame, session = self._local(frame, given)
            if seen is not None:
                session = _reconciled(session, seen, frame, step)
        elif seen is not None:
            frame, session = self._local(frame, seen)
            phase = int(wall(frame.index[:1])[0]) % step
            found, session = str(session), session.widened(step, phase)
            if not lies_on_grid(session, frame.index, step):
                warn(
                    f"The data show the session {found}, but it cannot be laid on the "
                    f"{spell(step)} grid, so closed hours count as gaps. A {option('grid')} that "
                    f"divides an hour avoids that, and {option('hours', False)} confirms it.",
                    DataWarning,
                )
                return None
        else:
            return None
        out, session, counts = within_session(frame, step, session, self.overnight)
        if self.overnight:
            nights = out[NIGHT][out[NIGHT] != 0]
            out.loc[nights.index, NIGHT] = without_splits(
                nights.to_numpy(), nights.index, self.trust
            )
        if session.inferred and counts["outside_hours"] > 0:
            _check_inferred(session, counts["outside_hours"], int(out[WEIGHT].count()), step)
        return self._checked(
            out, replace(Facts.of(frame), session=session.plain()), frame, **counts
        )

    def _checked(
        self, out: pd.DataFrame, facts: Facts, source: pd.DataFrame, **counts: int
    ) -> pd.DataFrame:
        if not any(values.notna().any() for name, values in out.items() if name != NIGHT):
            raise ValueError(
                f"no data lie within {option('hours', self.hours)}; check {option('hours')} and "
                f"{option('tz')}"
            )
        return annotate(out, facts, report_of(source) | counts)

    def _names(self, given: list[str]) -> list[str]:
        if WEIGHT not in given:
            return given
        return [name for name in given if name != OPEN] + ([NIGHT] if self.overnight else [])

    def _local(self, frame: pd.DataFrame, session: Session) -> tuple[pd.DataFrame, Session]:
        """Return the rows in the zone of their session, and that session."""
        index = _dates(frame)
        if session.exchange:
            check_recorded(session.exchange, index[0].value // DAY, index[-1].value // DAY)
        elif not session.inferred:
            if self.tz is None and str(index.tz) == "UTC":
                raise ValueError(
                    f"the stamps are in UTC, so {option('hours')} needs the market's zone; set "
                    f"{option('tz')}, as in {option('tz', 'America/New_York')} or "
                    f"{option('tz', 'UTC')}"
                )
            zone = self.tz if index.tz is None else index.tz
            return frame, replace(session, zone=zone and str(zone))
        elif index.tz is not None:
            if (moved := _on_clock_of(session, index)) is not None:
                return frame, moved
        elif session.from_utc:
            _warn_of_zone(session.zone, "so they are taken to be in UTC")
            frame = frame.tz_localize("UTC")
        if frame.index.tz is None or session.zone is None:
            return frame, session
        return frame.tz_convert(session.zone), session


def _dates(frame: pd.DataFrame) -> pd.DatetimeIndex:
    """Return the first and the last stamp. All parts of the same data must keep the same clock."""
    ends = Facts.of(frame).part_of
    return frame.index[[0, -1]] if ends is None else pd.DatetimeIndex(ends, tz=frame.index.tz)


def _on_clock_of(seen: Session, index: pd.DatetimeIndex) -> Session | None:
    """Return a session on the clock of an index, unless the two clocks change on other dates."""
    if index.tz is None or seen.zone in (None, str(index.tz)):
        return seen
    first, last = nanoseconds(index[[0, -1]])
    days = np.arange(first, last + 1, DAY)
    ahead = np.unique(on_clock(days, index.tz) - on_clock(days, seen.zone))
    return seen.shifted(int(ahead[0]), str(index.tz)) if ahead.size == 1 else None


def _reconciled(given: Session, seen: Session, frame: pd.DataFrame, step: int) -> Session:
    """Return given hours without the breaks that the data show, and warn if the two disagree."""
    if seen.from_utc:
        _warn_of_zone(seen.zone, "as stamps in UTC do")
        outside = given.span_of(wall(frame.index[frame[WEIGHT].notna()])) < 0
        if given.exchange and outside.mean() > _MOST_LOST:
            raise ValueError(
                f"taken as local time, {outside.mean():.0%} of the data lie outside the hours of "
                f"{given.exchange}, {given}. If the stamps are in UTC, read them with "
                f"{option('tz', 'UTC')}"
            )
        return given
    if (local := _on_clock_of(seen, _dates(frame))) is None:
        _check_overlap(given, given, _on_clock_of(seen, _dates(frame)[:1]) or seen)
        return given
    phase = int(wall(frame.index[:1])[0]) % step
    local = local.widened(step, phase)
    off_grid = any((a - phase) % step for a, _ in given.spans)
    moves = off_grid and Facts.of(frame).bar == step >= LONG_BAR
    session = given.fitted_to(local, step, moves)
    if moves and not any((a - phase) % step for a, _ in session.spans):
        warn(
            f"The hours {given} do not lie on one {spell(step)} grid. Each bar fills the interval "
            f"that its stamp lies in, so the labels follow the hours {session}.",
            DataWarning,
        )
    _check_overlap(given, session, local)
    return session


def _check_overlap(given: Session, session: Session, local: Session) -> None:
    """Warn if the data do not trade during much of the session that was made from given hours."""
    minutes = np.concatenate([np.arange(a, b, MINUTE) for a, b in session.spans])
    if np.mean(local.span_of(minutes) < 0) > _MOST_LOST:
        warn(
            f"The hours are set to {given}, but the data trade at {local}. Check {option('hours')} "
            "and the zone of the stamps.",
            DataWarning,
        )


def _check_inferred(session: Session, lost: int, kept: int, step: int) -> None:
    if lost > _MOST_LOST * (lost + kept):
        warn(
            f"The session was inferred as {session}, but {lost:,} of {lost + kept:,} intervals of "
            f"{spell(step)} with trades lie outside it and are left out. Set {option('hours')} to "
            "confirm or change that.",
            DataWarning,
        )


def _warn_of_zone(zone: str | None, meaning: str) -> None:
    warn(
        f"The stamps have no zone, but their hours move when the clocks change in {zone}, "
        f"{meaning}. Give them their zone when they are read, as with {option('tz', 'UTC')}.",
        DataWarning,
    )
