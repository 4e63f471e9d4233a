"""Check raw prices, and tell bars from trades."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sgpcl._checks import choice
from sgpcl._notes import either, option
from sgpcl.io.facts import Facts
from sgpcl.sessions.bars import bar_length, place_bars, spacings, stamped_end
from sgpcl.sessions.session import Session
from sgpcl.sessions.times import (
    DAY,
    MINUTE,
    SECOND,
    dates_of,
    duration,
    nanoseconds,
    on_clock,
    spell,
    stamp,
    tick,
    wall,
)

from .frames import OPEN, is_unknown, timed

_TRADES_GRID = 15 * SECOND
_SAMPLE = 100_000


@dataclass(frozen=True)
class Plan:
    """How rows are put on a grid of some ``step``. Lengths are in nanoseconds."""

    step: int
    bar: int = 0  # the length of a bar; zero for trades and quotes
    shift: int = 0  # from a bar's stamp back to its start
    phase: int = 0  # of the grid, from the epoch

    def __str__(self) -> str:
        if not self.bar:
            return "trades"
        return f"{spell(self.bar)} bars" + (f" offset by {spell(self.phase)}" if self.phase else "")


@dataclass(frozen=True)
class Prices:
    """Checked columns. To spare long copies, one that is unknown is empty.

    For the same reason, ``time`` counts units of ``tick`` nanoseconds.
    """

    time: np.ndarray
    tick: int
    tz: Any
    price: np.ndarray
    volume: np.ndarray
    trades: np.ndarray
    still: np.ndarray  # whether a bar closes where the one before did
    open: np.ndarray  # of bars

    def take(self, rows: Any) -> Self:
        """Return some of the rows."""
        columns = {
            n: v[rows] for n, v in vars(self).items() if isinstance(v, np.ndarray) and v.size
        }
        return replace(self, **columns)

    def column(self, name: str) -> np.ndarray:
        """Return a column, with NaN if it is unknown."""
        values = getattr(self, name)
        return values if values.size else np.broadcast_to(np.nan, self.time.shape)


def as_frame(X: Any) -> pd.DataFrame:
    """Return prices as a frame with a sorted time index. A close is the price of its bar."""
    frame = timed(X.to_frame("price") if isinstance(X, pd.Series) else X)
    lower = [str(name).lower() for name in frame.columns]
    if "price" not in frame.columns and len(set(lower)) == len(lower):
        own = "price" if "price" in lower else "close"
        if own in lower:
            frame = frame.set_axis(["price" if name == own else name for name in lower], axis=1)
    if "price" not in frame.columns:
        raise ValueError(
            f"there is no 'price' among the columns {list(frame.columns)}, and no 'close'; rename "
            "one, or use sgpcl.io.read_prices"
        )
    return frame


def _mode(values: np.ndarray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def bars_of(frame: pd.DataFrame, bars: Any) -> int:
    """Return the bars' length from the option, else the frame's facts, else the stamps."""
    if bars is False:
        return 0
    if bars is not None and bars is not True:
        return duration("bars", bars)
    facts = Facts.of(frame)
    if bars is None and facts.kind in ("trades", "quotes"):
        return 0
    known = bars is True or facts.kind == "bars"
    length, steps = bar_length(frame.index), spacings(frame.index)[0]
    share = (steps[steps > 0] == length).mean() if length else 0.0
    if told := facts.bar:
        # The fact outlives a resample, so stamps that are always wider apart overrule it.
        stale = steps.size >= 20 and share >= 0.5 and steps.min() > told
        return length if stale else told
    if known and not length:
        raise ValueError(
            "one stamp does not show the bars' length; set "
            + either("bars=, as in bars='5min'", "--bar-seconds")
        )
    # Trades fall on whole seconds often enough, but not on whole minutes.
    evenly = share > 0.5 or (length >= MINUTE and steps.size >= 20 and not (steps % length).any())
    evenly = evenly and steps.size >= 2 and length >= SECOND and (steps == 0).mean() < 0.05
    return length if known or evenly else 0


def detect(
    frame: pd.DataFrame, grid: Any, bars: Any, stamps: str | None, session: Session | None
) -> Plan:
    """Decide what the rows are and which grid suits them."""
    choice("stamp", stamps, (None, "open", "close"))
    bar = bars_of(frame, bars)
    step = (bar or _TRADES_GRID) if grid is None else duration("grid", grid)
    if not bar:
        return Plan(step)
    if step % bar:
        fault = "finer than" if step < bar else "not a multiple of"
        raise ValueError(
            f"{option('grid', grid)} is {fault} the {spell(bar)} bars that start at "
            f"{frame.index[0]}; set {option('grid', spell(bar))} or a multiple, or "
            f"{option('bars', False)} if the rows are trades"
        )
    stamps = stamps or Facts.of(frame).told_stamp
    head = frame.index[:_SAMPLE]
    if bar % DAY == 0:  # a date names its bar, unless a bar closes at the next midnight
        shift = DAY if stamps == "close" and not (wall(head) % DAY).any() else 0
        shift += bar - DAY if stamps == "close" else 0
        return Plan(step, bar, shift, _mode((dates_of(head) - shift) % bar))
    times = nanoseconds(head)
    if session is not None and np.ptp(times % bar):
        zone = head.tz and session.zone
        if not stamps and stamped_end(times, times, bar, zone, session) == "close":
            stamps = "close"
        inside = session.span_of(on_clock(times - bar * (stamps == "close"), zone), bar) >= 0
        times = times[inside] if inside.any() else times
    shift, phase = bar * (stamps == "close"), _mode(np.append(times, times[0]) % bar)
    short = bar - phase
    if phase and short <= min(SECOND, bar // 60) and stamps != "open":  # as in 09:34:59.999
        return Plan(step, bar, phase)
    return Plan(step, bar, shift, phase)


def numbers(frame: pd.DataFrame, name: str) -> np.ndarray:
    """Return a column as checked floats, or NaN if it is absent."""
    if name not in frame.columns:
        return np.full(len(frame), np.nan)
    try:
        values = np.ascontiguousarray(frame[name].to_numpy(float, na_value=np.nan))
    except (TypeError, ValueError):
        raise ValueError(f"the column {name!r} is not numeric; convert it first") from None
    least = np.finfo(float).tiny if name == "price" else 0
    if np.fmin.reduce(values) < least or np.fmax.reduce(values) == np.inf:
        at = ((values < least) | (values == np.inf)).argmax()
        raise ValueError(f"the {name} at {frame.index[at]} is {values[at]}; correct or remove it")
    return values


def _known(frame: pd.DataFrame, name: str) -> np.ndarray:
    """Return a column as checked floats, or an empty one if it has no value."""
    known = name in frame.columns and not is_unknown(values := numbers(frame, name))
    return values if known else np.empty(0)


def rows_of(frame: pd.DataFrame, plan: Plan, session: Session | None) -> Prices:
    """Return the checked columns, with bars stamped by their start."""
    index, price = frame.index, numbers(frame, "price")
    if not plan.bar:
        volume = numbers(frame, "volume")
        trades = numbers(frame, "trades") if "trades" in frame.columns else np.empty(0)
        if (blank := np.isnan(price)).any():
            raise ValueError(f"the price at {index[blank.argmax()]} is NaN; drop such rows first")
        none = np.empty(0, bool), np.empty(0)
        return Prices(index.asi8, tick(index), index.tz, price, volume, trades, *none)
    volume, trades, opens = (_known(frame, name) for name in ("volume", "trades", OPEN))
    if plan.bar % DAY == 0:
        time, tz, session = dates_of(index), None, None
    else:
        time, tz = nanoseconds(index), index.tz
    if plan.shift:
        time -= plan.shift
    blank, steps = np.isnan(price), np.diff(time)
    steps = steps[steps != plan.bar]
    if (time[0] - plan.phase) % plan.bar or (steps % plan.bar).any() or not steps.all():
        time, off = _on_grid(time, index, tz, plan, session)
        blank |= off
    if (opens == 0).any():
        opens = np.where(opens > 0, opens, np.nan)
    if blank.any():  # a bar without a price is an absent bar
        if blank.all():
            raise ValueError("every price is NaN; check the column that was read")
        time, price, volume, trades, opens = (
            a[~blank] if a.size else a for a in (time, price, volume, trades, opens)
        )
    still = np.append(True, price[1:] == price[:-1])
    return Prices(time, 1, tz, price, volume, trades, still, opens)


def _on_grid(
    time: np.ndarray, index: pd.DatetimeIndex, tz: Any, plan: Plan, session: Session | None
) -> tuple[np.ndarray, np.ndarray]:
    """Move irregular bars to the grid or refuse them, and mark those that are left out.

    Those are bars of extended hours, which may follow another grid.
    """
    off = wrong = (time - plan.phase) % plan.bar != 0
    if session is not None and off.any():
        clock = on_clock(time, tz and session.zone)
        own, extended = place_bars(clock, off, plan.bar, bool(plan.shift), session)
        # Such a bar fills the interval of the grid in which its stamp lies.
        late = (time - plan.phase) % plan.bar
        time = time + own * ((plan.bar if plan.shift else 0) - late)
        off, wrong = extended, off & ~own & ~extended
    if wrong.any():
        advice = (
            "" if session else f"set {option('hours')} if bars start anew at each open or close, "
        )
        raise ValueError(
            f"{wrong.sum():,} stamp(s) are off the grid of the {plan}, first "
            f"{index[wrong.argmax()]}; correct or remove them, {advice}or set "
            f"{option('bars', False)} if the rows are trades"
        )
    if (twice := np.diff(time[~off]) == 0).any():
        raise ValueError(
            f"two bars start at {stamp(time[~off][twice.argmax()], tz)}; remove one, give the "
            f"index its time zone if the clocks went back, or set {option('bars', False)} if the "
            "rows are trades"
        )
    return time, off
