"""A user's series, laid on a regular grid with its clock."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._checks import real
from sgpcl._notes import either, note, option
from sgpcl.clock import rules, year
from sgpcl.clock.columns import EPOCH, as_column, as_stamps, check_order
from sgpcl.clock.rules import ONE_DAY, Monthly, Regular, Rule, Trading
from sgpcl.estimation.tuples.design import PAPER
from sgpcl.sessions.exchanges import find_exchange
from sgpcl.sessions.session import Session
from sgpcl.sessions.times import tick

MAX_GRID = 500_000_000
_STRAYS = 0.01  # of the values; with more on holidays, the series is of another exchange
Steps = tuple[Rule | None, int]


def _own_clock(session: Session | None, index: pd.Index | None, rows: np.ndarray) -> str | None:
    """Return the clock of a series that was cut to a session."""
    if session is None or not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return None
    steps = np.diff(index.asi8[:10_000])
    if session.exchange or not 0 < steps.min() * tick(index) < ONE_DAY.value:
        return session.exchange
    # The default lags of a short series may fit in calendar time only, which then warns.
    short = np.count_nonzero(rows == rows) <= PAPER.span < rows.size
    return None if short and not (steps % steps.min()).any() else "trading"


class GridSeries:
    """Values with NaN at the gaps, and the way back to the user's rows.

    Parameters
    ----------
    y : array_like
        One column. A regular float series is not copied.
    delta : float, optional
        Days per step.
    clock : str, optional
        "calendar" if closed hours are gaps, "trading" if they take no time, or the code of an
        exchange. A series that a pipeline cut to a session brings its own.
    like : tuple, optional
        The rule and the integer step of a series whose clock this one must keep.
    """

    def __init__(
        self,
        y: Any,
        delta: float | None = None,
        clock: str | None = None,
        like: Steps | None = None,
    ) -> None:
        self.rows, self.index, self.name = as_column(y)
        session, self.option = Session.of(y), clock
        self.zone = session and session.zone  # whose local clock stamps without a zone follow
        if clock is None and like is None:
            self.option = _own_clock(session, self.index, self.rows)
        elif clock not in (None, "calendar", "trading"):
            self.option = find_exchange("clock", clock, "'calendar', 'trading' or ")
        self.delta = 1.0 if delta is None else real("delta", delta, 0)
        self.rule: Rule | None = None
        self.step = 1  # of an integer index
        self.positions: np.ndarray | None = None  # each row's place on the grid, unless it is all
        self.notes: list[str] = []
        if self.index is not None and len(self.index):
            self._read_index(self.index, delta, like)
        if clock is not None and self.rule is None and like is None:
            raise ValueError(
                f"{option('clock')} needs a series with a time index; add one, or leave clock out"
            )
        self.values = self.rows if self.positions is None else self._spread(self.positions)
        if isinstance(self.rule, Regular) and self.option is None:
            self._check_closures(self.rule)
        if self.values.size > 3 * self.rows.size and self.option is None and not self.notes:
            found = (
                f"The index spreads {self.rows.size:,} rows over {self.values.size:,} steps, so "
                "most are gaps."
            )
            advice = f"If the rows are consecutive, repair the index or {_ignore_labels()}."
            self.notes.append(note(found, advice, "Most steps of the index are gaps."))

    def _read_index(self, index: pd.Index, delta: float | None, like: Steps | None) -> None:
        stamps = as_stamps(index)
        if stamps is None:
            self._read_numbers(index, like)
            return
        even = check_order(stamps.asi8, index)
        if like is not None and like[0] is not None:
            self.rule = like[0]
            if len(index) > 20 and rules.detect(stamps, self.option or self.clock) != self.rule:
                raise ValueError(
                    f"the new series lacks the steps of the fitted one ({self.describe()}). "
                    "Resample it to those steps, or fit a new model"
                )
        elif len(index) > 1:
            self.rule = rules.detect(stamps[:40] if even else stamps, self.option)
            if isinstance(self.rule, Regular) and self.rule.step == ONE_DAY and self.option is None:
                filled = stamps[~np.isnan(self.rows)]  # empty rows may stand for the weekends
                if len(filled) > 20 and rules.detect(filled, None) == Trading(ONE_DAY):
                    self.rule = Trading(ONE_DAY)
        else:
            raise ValueError("the series is too short: one stamp does not show its steps")
        present = ~np.isnan(self.rows) if isinstance(self.rule, Trading) else None
        if present is not None and not present.any():
            raise ValueError("the series has no observed value; check that it is the right column")
        if not (even and self.rule == Regular(stamps[-1] - stamps[max(len(index) - 2, 0)])):
            self.positions = self.rule.positions(stamps, present)
        if isinstance(self.rule, Trading) and self.rule.exchange:
            self._check_exchange(self.rule, stamps[present])
        if isinstance(self.rule, Trading) and delta is None:
            self.delta = 1 / self.rule.per_day(stamps, present)
        elif isinstance(self.rule, Regular) and self.rule.step != 7 * ONE_DAY:
            self.delta = self.rule.step / ONE_DAY
            if delta is not None and not math.isclose(delta, self.delta, rel_tol=1e-3):
                raise ValueError(
                    f"{either('delta=', '--delta ')}{delta:g} disagrees with the time index, whose "
                    f"step is {self.delta:g} days. Leave delta out, or {_ignore_labels()}"
                )

    def _check_exchange(self, rule: Trading, stamps: pd.DatetimeIndex) -> None:
        if (strays := rule.strays(stamps)).any():
            found = (
                f"{strays.sum():,} value(s) fall on days when {rule.exchange} is closed, first "
                f"{stamps[strays.argmax()]}"
            )
            if strays.sum() > 2 + _STRAYS * strays.size:
                raise ValueError(
                    f"{found}. Check the exchange and the dates, or set "
                    f"{option('clock', 'trading')}"
                )
            gist = f"Some values fall on days when {rule.exchange} is closed."
            self.notes.append(note(f"{found}. They count as trading days.", "", gist))

    def _read_numbers(self, index: pd.Index, like: Steps | None) -> None:
        if isinstance(index, pd.RangeIndex) and index.step > 0:
            self.step = index.step
            return
        ticks = index.to_numpy()
        if index.dtype.kind == "f" and (ticks % 1).any():
            if len(index) > 1 and not np.allclose(np.diff(ticks), abs(ticks[1] - ticks[0])):
                raise ValueError(
                    "a float index must rise in equal steps. Use a time or integer index, whose "
                    f"holes count as gaps, or {_ignore_labels()}"
                )
            self.step = ticks[1] - ticks[0] if len(index) > 1 else 1
            return
        ticks = ticks.astype(np.int64)
        check_order(ticks, index)
        if like is not None or len(index) > 1:
            self.step = like[1] if like is not None else rules.most_common(np.diff(ticks))
        self.positions = rules.on_grid(ticks, self.step, index)

    def _spread(self, positions: np.ndarray) -> np.ndarray:
        size = int(positions.max()) + 1
        if size == positions.size and positions.min() == 0:
            self.positions = None
            return self.rows
        if size > min(MAX_GRID, max(1_000_000, 100 * positions.size)):
            at = int(np.diff(positions).argmax())
            raise ValueError(
                f"{positions.size:,} rows would need a grid of {size:,} steps; the largest hole "
                f"is from {self.labels[at]} to {self.labels[at + 1]}. Remove stray stamps, or use "
                "a coarser grid"
            )
        return self.on_grid(self.rows)

    def _check_closures(self, rule: Regular) -> None:
        per_day = ONE_DAY // rule.step
        if per_day < 2:
            return
        head = self.values[: 56 * per_day]
        seen = np.flatnonzero(~np.isnan(head))
        period = per_day * (7 if head.size >= 21 * per_day else 1)
        recurs = head.size > period and np.unique(seen % period).size < 0.85 * period
        if recurs and seen.size and seen[-1] - seen[0] > period:
            found = "The series has closed hours, which count as gaps in calendar time."
            advice = (
                f"Set {option('clock', 'trading')} to skip them, or {option('clock', 'calendar')} "
                "to confirm."
            )
            self.notes.append(note(found, advice))

    @property
    def clock(self) -> str:
        """'trading' or 'calendar'."""
        return "trading" if isinstance(self.rule, Trading) else "calendar"

    @property
    def labels(self) -> pd.Index:
        """The labels of the user's rows."""
        return pd.RangeIndex(self.rows.size) if self.index is None else self.index

    def as_series(self) -> Any:
        """Return the user's rows as they were given: a Series if they have an index."""
        if self.index is None:
            return self.rows
        return pd.Series(self.rows, self.index, name=self.name, copy=False)

    def describe(self) -> str:
        """Name the clock in a few words."""
        if isinstance(self.rule, Trading):
            where = f" of {self.rule.exchange}" if self.rule.exchange else ""
            return f"trading {'days' if self.rule.step == ONE_DAY else 'hours'}{where}"
        if isinstance(self.rule, Monthly):
            months = self.rule.months
            return {1: "months", 3: "quarters", 12: "years"}.get(months, f"{months} months")
        if isinstance(self.rule, Regular):
            if self.rule.step == 7 * ONE_DAY:
                return "weeks"
            days, rest = divmod(self.rule.step, ONE_DAY)
            step = pd.tseries.frequencies.to_offset(self.rule.step).freqstr if rest else f"{days}D"
            return f"calendar, {step if step[0].isdigit() else '1' + step} steps"
        counted = self.index is not None and not self.index.equals(pd.RangeIndex(len(self.index)))
        return "steps of the index" if counted else "steps, no time index"

    def at_rows(self, grid: np.ndarray) -> np.ndarray:
        """Pick the entries of an array on the grid that belong to the user's rows."""
        if self.positions is None:
            return grid
        return np.append(grid, np.nan)[self.positions]

    def on_grid(self, rows: np.ndarray) -> np.ndarray:
        """Invert :meth:`at_rows`, with NaN at the steps that have no row."""
        if self.positions is None:
            return rows
        grid = np.full(self.positions.max() + 2, np.nan)  # position -1 lands in a spare last place
        grid[self.positions] = rows
        return grid[:-1]

    def check_usable(self) -> None:
        """Refuse values that nothing can be predicted from."""
        if np.isinf(self.rows).any():
            at = self.labels[int(np.isinf(self.rows).argmax())]
            raise ValueError(
                f"the series is infinite at {at}. Set such values to NaN to treat them as gaps; "
                "the log of zero is a common cause"
            )
        if np.isnan(self.rows).all():
            raise ValueError("the series is too short: it has no observed value. Check the column")

    def extended(self, other: Any) -> Any:
        """Return the user's rows followed by more. Unlabelled ones take the next labels."""
        values, index, _ = as_column(other)
        if index is None and self.index is None:
            return np.concatenate([self.rows, values])
        index = self.future(values.size) if index is None else index
        if index.dtype.kind != self.labels.dtype.kind or (
            len(index) and index[0] <= self.labels[-1]
        ):
            raise ValueError(
                f"the new values must come after the last label, {self.labels[-1]}. Pass only "
                "the new rows, or an array to continue the index"
            )
        if getattr(self.index, "tz", None) is not None:
            index = index.tz_convert(self.labels.tz)
        return pd.Series(np.append(self.rows, values), self.labels.append(index), name=self.name)

    def part(self, begin: int, end: int) -> tuple[GridSeries, slice]:
        """Return a copy of some steps on the same grid, and which rows it holds.

        The step ``begin`` must have a row. If the last step has none, it runs on to the next row.
        """
        places = np.maximum.accumulate(self._places())
        first, last = places.searchsorted([begin, min(end - 1, places[-1])])
        rows, new = slice(int(first), int(last) + 1), copy.copy(self)
        new.rows, new.index, new.notes = self.rows[rows].copy(), self.labels[rows], []
        if self.positions is not None:
            new.positions = np.maximum(self.positions[rows] - begin, -1)
        new.values = new.on_grid(new.rows)
        return new, rows

    def locate(self, date: Any, side: str) -> int:
        """Return the first ("left") or last ("right") row of a date, counting on past the end."""
        if self.rule is None:
            raise ValueError(f"{date!r} is no position, and the series has no time index")
        labels, steps = self.labels, 64
        while labels.get_slice_bound(date, side) == len(labels) and steps < 2**21:
            labels, steps = self.labels.append(self.future(steps)), steps * 2
        return int(labels.get_slice_bound(date, side)) - (side == "right")

    def steps_to(self, other: GridSeries) -> int | None:
        """Return how many steps after this series another starts, if that can be told."""
        mine, theirs, size = self.labels, other.labels, self.rows.size
        if self.index is None or other.index is None:
            same = np.array_equal(self.rows, other.rows[:size], equal_nan=True)
            return 0 if same else None
        if self.rule is None or other.rule is None:
            numbers = mine.dtype.kind in "iuf" and theirs.dtype.kind in "iuf"
            return round((theirs[0] - mine[0]) / self.step) if numbers else None
        stamps = [as_stamps(labels) for labels in (mine, theirs, self.future(1))]
        first, second, following = (pd.DatetimeIndex(part) for part in stamps)
        if not isinstance(self.rule, Trading):
            ends = first[:1].append(second[:1].tz_convert(first.tz) if first.tz else second[:1])
            if ends[0] == ends[1]:
                return 0
            steps = int(self.rule.positions(ends.sort_values(), None)[1])
            return steps if ends[0] < ends[1] else -steps
        # The holidays between two stretches of trading time are not known.
        _, here, there = np.intersect1d(first.values, second.values, return_indices=True)
        for a, b in zip(self._places()[here], other._places()[there], strict=True):
            if min(a, b) >= 0:
                return int(a - b)
        return self.values.size if second[0] == following[0] else None

    def _places(self) -> np.ndarray:
        return np.arange(self.rows.size) if self.positions is None else self.positions

    def _present(self) -> np.ndarray:
        """Mark the rows that show when the market is open: those with a value, if any has one."""
        present = ~np.isnan(self.rows)
        return present if present.any() else self._places() >= 0

    def steps_per_year(self) -> float:
        """Return the steps of a year in which the market is open, as it has been of late."""
        if self.rule is None:
            return year.undated_steps(self.delta, str(self.labels.name), self.step)
        stamps = as_stamps(self.labels)
        assert stamps is not None
        return year.dated_steps(self.rule, stamps, self._present())

    def steps_into_day(self) -> int:
        """Return how many steps of its day come before the first row."""
        stamps = as_stamps(self.labels)
        if (
            stamps is None
            or not isinstance(self.rule, Regular | Trading)
            or self.rule.step >= ONE_DAY
        ):
            return 0
        times = stamps[:100_000] - stamps[:100_000].normalize()
        if isinstance(self.rule, Regular):
            return int(times[0] // self.rule.step)
        times = times[~np.isnan(self.rows[:100_000])]
        return int((times.unique() < times[0]).sum())

    def labels_at(self, steps: np.ndarray) -> pd.Index:
        """Label places on the grid: exactly in calendar time, and else by the next row."""
        labels = self.labels
        if isinstance(self.rule, Regular) and isinstance(labels, pd.DatetimeIndex):
            return self.rule.shifted(labels, steps).rename(labels.name)
        if self.positions is not None:
            steps = np.maximum.accumulate(self.positions).searchsorted(steps)
        return labels[np.clip(steps, 0, len(labels) - 1)]

    def from_start(self, steps: int) -> pd.Index:
        """Return labels for a path without gaps that starts with the sample."""
        labels = self.labels
        if self.positions is None:
            more = steps - len(labels)
            return labels.append(self.future(more)) if more > 0 else labels[:steps]
        if isinstance(self.rule, Regular) and isinstance(labels, pd.DatetimeIndex):
            return self.labels_at(np.arange(steps))
        return pd.RangeIndex(steps)

    def future(self, steps: int) -> pd.Index:
        """Return the labels of the steps after the last row."""
        index = self.labels
        if self.rule is None:
            numbered = index.dtype.kind in "iuf"
            last, step = (index[-1], self.step) if numbered else (len(index) - 1, 1)
            return pd.Index(last + step * np.arange(1, steps + 1), name=index.name)
        plain = self.positions is None and not getattr(self.rule, "exchange", None)
        if isinstance(index, pd.DatetimeIndex) and index.freq and plain:
            return pd.date_range(index[-1], periods=steps + 1, freq=index.freq, name=index.name)[1:]
        stamps = as_stamps(index)
        assert stamps is not None
        if isinstance(self.rule, Trading):
            out = self.rule.future(stamps, steps, self._present())
        else:
            out = self.rule.future(stamps, steps)
        out = out.as_unit(stamps.unit).rename(index.name)
        if isinstance(index, pd.PeriodIndex):
            return out.to_period(index.freq)
        return out - EPOCH if isinstance(index, pd.TimedeltaIndex) else out


def _ignore_labels() -> str:
    return either("pass y.to_numpy()", "give --no-time")
