"""Sample trades, quotes or bars on a regular grid."""

from copy import copy
from dataclasses import asdict, replace
from typing import Any, Self

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sgpcl._checks import choice, whole
from sgpcl._notes import option
from sgpcl.io.facts import Facts, annotate, report_of
from sgpcl.io.options import find_zone
from sgpcl.sessions.bars import stamped_end
from sgpcl.sessions.session import Hours, Session
from sgpcl.sessions.times import duration

from ..grid.assemble import from_bars, from_trades, regrid
from ..grid.cells import Cells, summarise
from ..grid.frames import COLUMNS, MAX_POINTS, is_grid, is_unknown, regular
from ..grid.rows import Plan, as_frame, bars_of, detect, rows_of
from ..grid.silences import GapRules, keeps_hours, learn_habits, with_padding
from .base import Step

NEAREST = 5


class GridSampler(Step):
    """Sample trades, quotes or bars on a regular grid.

    The result has one row for each grid point. ``price`` is the price at that time. ``volume``
    and ``trades`` are totals over the interval that starts there, and ``return_weight``
    multiplies that interval's squared return: it is NaN where the return was not observed, and
    above one where it makes up for what pre-averaging smooths away. Outages are NaN. If the market
    pauses, ``open`` is the first price of each interval that trades. A frame that is already such
    a result passes through, or is summed to a coarser grid.

    Parameters
    ----------
    grid : str, optional
        The step, such as "15s". The default is the bars' length, or 15 seconds for trades.
    method : {"preaverage", "previous"}, optional
        "previous" takes the last trade at or before each point. "preaverage", the default for
        trades, takes the mean of the nearest trades within half a step, so it looks that far
        ahead. Bars always give their close.
    nearest : int, default 5
        The most trades in one average.
    max_gap : str, optional
        A longer silence is an outage, from its start, and a shorter one is a quiet market. For
        trades the default is the longest of five minutes, two steps, and 40 median waits between
        occupied cells. For bars it is 40 mean waits if they are often absent, 15 minutes if
        the market has a session, and else every absent or padded bar is an outage.
    bars : str or bool, optional
        The bars' length, or whether the rows are bars. By default the reader's report decides,
        or else stamps that are mostly evenly spaced, a second or more apart, mean bars.
    stamp : {"open", "close"}, optional
        Which end of a bar its stamp marks. The default is the reader's report, or what the
        session shows, or else "open".
    hours, tz : optional
        As in :class:`TradingHours`, which applies them. Here they show which end the stamps mark,
        and which bars belong to extended hours.
    max_points : int, default 50 million
        A longer grid is refused.

    Attributes
    ----------
    grid_ : Timedelta
        The step.
    bars_, max_gap_ : Timedelta or None
        The bars' length, and the longest silence that is not an outage.
    """

    # What a pickle of the first release lacks.
    hours: Hours = None
    tz: str | None = None
    _habits: GapRules = GapRules()
    _columns = COLUMNS

    def __init__(
        self,
        *,
        grid: str | None = None,
        method: str | None = None,
        nearest: int = NEAREST,
        max_gap: str | None = None,
        bars: str | bool | None = None,
        stamp: str | None = None,
        hours: Hours = None,
        tz: str | None = None,
        max_points: int = MAX_POINTS,
    ) -> None:
        self.grid = grid
        self.method = method
        self.nearest = nearest
        self.max_gap = max_gap
        self.bars = bars
        self.stamp = stamp
        self.hours = hours
        self.tz = tz
        self.max_points = max_points

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn what the rows are, the session, and how long a silence is usual."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Fit, and return the grid, in one pass over the rows."""
        frame, nearest = as_frame(X), self._nearest()
        if is_grid(frame):
            step = regular(frame, self.max_points)[1]
            self._plan: Plan | None = None
            self.grid_ = pd.Timedelta(step if self.grid is None else duration("grid", self.grid))
            self.bars_ = self.max_gap_ = None
            self._columns = tuple(frame.columns)
            return self.transform(frame)
        facts, session = Facts.of(frame), self._session(frame.index)
        for end in self.stamp, "close":
            plan = detect(frame, self.grid, self.bars, end, session)
            rows = rows_of(frame, plan, session)
            cells = summarise(rows, plan, nearest)
            if not self._mark_closes(cells, plan, rows.tz, facts):
                break
        self._learn(cells, plan, rows.tz, opens=True)
        out = self._assemble(cells, plan, rows.tz, facts, report_of(frame))
        self._columns = tuple(out.columns)
        return out

    def transform(self, X: Any) -> pd.DataFrame:
        """Return the prices and volume on the grid."""
        check_is_fitted(self)
        frame, plan = as_frame(X), self._plan
        if is_grid(frame):
            return regrid(frame, self.grid_.value, self.method, self.max_points)
        if plan is None:
            raise ValueError(
                "this was fitted on a grid, but got raw rows; sample them the same way"
            )
        if len(frame) > 20 and (bar := bars_of(frame, self.bars)) != plan.bar:
            raise ValueError(
                f"this was fitted on {plan}, but got {Plan(bar, bar)}; refit, or set "
                f"{option('bars')}"
            )
        rows = rows_of(frame, plan, self._session(frame.index))
        cells = summarise(rows, plan, self._nearest())
        return self._assemble(cells, plan, rows.tz, Facts.of(frame), report_of(frame))

    def _names(self, given: list[str]) -> list[str]:
        check_is_fitted(self)
        return list(self._columns)

    def _nearest(self) -> int:
        """Check the options, and return how many trades to average; zero for previous tick."""
        choice("method", self.method, (None, "previous", "preaverage"))
        whole("max_points", self.max_points)
        return whole("nearest", self.nearest) * (self.method != "previous")

    def _zone(self, own: Any) -> Any:
        """Return the market's zone, for stamps in a zone of their own. Others are local."""
        return own if own is None or self.tz is None else find_zone(self.tz)

    def _session(self, index: pd.DatetimeIndex) -> Session | None:
        session = Session.given(self.hours, index)
        return session and replace(session, zone=session.zone or self._zone(index.tz))

    def _mark_closes(self, cells: Cells, plan: Plan, tz: Any, facts: Facts) -> bool:
        """Tell whether stamps that were taken for opens turn out to be closes."""
        if not plan.bar or plan.shift or self.stamp or facts.told_stamp:
            return False
        session = self._session(pd.DatetimeIndex(cells["first"][[0, -1]], tz=tz))
        zone = tz and (session.zone if session else tz)
        return stamped_end(cells["first"], cells["last"], plan.bar, zone, session) == "close"

    def _learn(self, cells: Cells, plan: Plan, tz: Any, opens: bool) -> None:
        self._plan, self.grid_ = plan, pd.Timedelta(plan.step)
        given = None if self.max_gap is None else duration("max_gap", self.max_gap)
        self._habits = learn_habits(cells, plan, self._zone(tz), given, opens)
        if not (plan.bar or self._habits.opens):  # a day or two of trades show no session
            session = self._session(pd.DatetimeIndex(cells["first"][[0, -1]], tz=tz))
            if session is not None and keeps_hours(cells, session, tz):
                self._habits = replace(self._habits, opens=True)
        self.bars_ = pd.Timedelta(plan.bar) if plan.bar else None
        gap = self._habits.max_gap
        self.max_gap_ = None if gap is None else pd.Timedelta(gap)

    def _assemble(
        self, cells: Cells, plan: Plan, tz: Any, facts: Facts, report: dict[str, Any]
    ) -> pd.DataFrame:
        habits = self._habits
        if plan.bar:
            if habits.opens and is_unknown(cells["open"]):
                habits = replace(habits, opens=False)
            out, method = from_bars(cells, plan, tz, habits, self.max_points), "close"
            end = "close" if plan.shift else facts.told_stamp or "open"
            facts = replace(facts, bar_seconds=plan.bar / 1e9, stamp=self.stamp or end)
        else:
            method = self.method or "preaverage"
            out = from_trades(cells, plan, tz, method == "preaverage", habits, self.max_points)
        facts = replace(
            facts,
            grid_seconds=plan.step / 1e9,
            method=method,
            max_gap_seconds=None if habits.max_gap is None else habits.max_gap / 1e9,
            opens=habits.opens or None,
            holidays=habits.holidays or None,
            session_seen=habits.session.plain() if habits.session else None,
        )
        return annotate(out, facts, report | report_of(out))

    def _sample_part(self, frame: pd.DataFrame, ends: list[int]) -> pd.DataFrame:
        """Return the grid of some bars, under a session that was learnt from an outline of all."""
        assert self._plan is not None
        rows = rows_of(frame, self._plan, self._session(frame.index))
        cells, own = summarise(rows, self._plan, 0), copy(self)
        own._habits = with_padding(self._habits, cells, self._plan)
        facts = replace(Facts.of(frame), part_of=ends)
        return own._assemble(cells, self._plan, rows.tz, facts, report_of(frame))

    def _state(self) -> dict[str, Any]:
        state = super()._state()
        if state.get("_plan"):
            return state | {"_plan": asdict(state["_plan"]), "_habits": self._habits.plain()}
        return {name: value for name, value in state.items() if name != "_habits"}

    def _restore(self, state: dict[str, Any], version: int) -> None:
        super()._restore(state, version)
        if "_layout" in state:  # format 1
            self._plan = self.__dict__.pop("_layout")
        elif state.get("_plan"):
            self._plan = Plan(**state["_plan"])
        if "_habits" in state:
            self._habits = GapRules.from_plain(state["_habits"])
        elif "max_gap_" in state:
            gap = None if self.max_gap_ is None else self.max_gap_.value
            self._habits = GapRules(gap, self.__dict__.pop("_padding", False))
