"""Check raw prices, and tell bars from trades."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._checks import choice
from sgpcl.io.facts import Facts

from .frames import time_index
from .times import DAY, HOUR, SECOND, duration, nanoseconds, spell, stamp, tick, wall

_TRADES_GRID = 15 * SECOND
_SAMPLE = 100_000


@dataclass(frozen=True)
class Plan:
    """What the rows are, and the grid that they go to."""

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
    """Checked columns. ``time`` counts units of ``tick`` nanoseconds, to spare a long copy."""

    time: np.ndarray
    tick: int
    tz: Any
    price: np.ndarray
    volume: np.ndarray
    trades: np.ndarray
    padded: np.ndarray


def as_frame(X: Any) -> pd.DataFrame:
    """Return prices as a frame with a sorted time index."""
    time_index(X)
    frame = X.to_frame("price") if isinstance(X, pd.Series) else X
    if "price" not in frame.columns:
        raise ValueError(
            f"there is no 'price' among the columns {list(frame.columns)}; rename one, or use "
            "sgpcl.io.read_prices"
        )
    return frame


def _mode(values: np.ndarray) -> tuple[int, float]:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()]), counts.max() / values.size


def _bar_length(frame: pd.DataFrame, bars: Any) -> int:
    """Take the option, else the reader's word, else the spacing of the stamps."""
    if bars is False:
        return 0
    if bars is not None and bars is not True:
        return duration("bars", bars)
    facts, ticks = Facts.of(frame), frame.index.asi8
    if bars is None and facts.kind in ("trades", "quotes"):
        return 0
    known = bars is True or facts.kind == "bars"
    stride = ticks.size // _SAMPLE + 1
    steps = (ticks[1::stride] - ticks[:-1:stride]) * tick(frame.index)
    # Daily stamps move by an hour when the clocks change.
    days = (steps + HOUR) // DAY * DAY
    steps = np.where((days > 0) & (np.abs(steps - days) <= HOUR), days, steps)
    length, share = _mode(steps[steps > 0]) if steps.any() else (0, 0.0)
    if told := round((facts.bar_seconds or 0) * SECOND):
        # The fact outlives a resample, so stamps that are always wider apart overrule it.
        stale = steps.size >= 20 and share >= 0.5 and steps.min() > told
        return length if stale else told
    if known and not length:
        raise ValueError("one stamp does not show the bars' length; set bars=, as in bars='5min'")
    evenly = steps.size >= 2 and share > 0.5 and length >= SECOND and (steps == 0).mean() < 0.05
    return length if known or evenly else 0


def detect(frame: pd.DataFrame, grid: Any, bars: Any, stamps: str | None) -> Plan:
    """Decide what the rows are and which grid suits them."""
    choice("stamp", stamps, (None, "open", "close"))
    bar = _bar_length(frame, bars)
    step = (bar or _TRADES_GRID) if grid is None else duration("grid", grid)
    if not bar:
        return Plan(step)
    if step % bar:
        fault = "finer than" if step < bar else "not a multiple of"
        raise ValueError(
            f"grid={grid!r} is {fault} the {spell(bar)} bars that start at {frame.index[0]}; set "
            f"grid='{spell(bar)}' or a multiple, or bars=False if the rows are trades"
        )
    stamps = stamps or Facts.of(frame).stamp
    head = frame.index[:_SAMPLE]
    if bar % DAY == 0:  # a date names its bar, unless a bar closes at the next midnight
        shift = DAY if stamps == "close" and not (wall(head) % DAY).any() else 0
        shift += bar - DAY if stamps == "close" else 0
        return Plan(step, bar, shift, _mode((wall(head) - shift) // DAY * DAY % bar)[0])
    phase = _mode(nanoseconds(head) % bar)[0]
    short = bar - phase
    if phase and short <= min(SECOND, bar // 60) and stamps != "open":  # as in 09:34:59.999
        return Plan(step, bar, phase)
    return Plan(step, bar, bar if stamps == "close" else 0, phase)


def _numbers(frame: pd.DataFrame, name: str) -> np.ndarray:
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


def rows_of(frame: pd.DataFrame, plan: Plan) -> Prices:
    """Return the checked columns, with bars stamped by their start."""
    index, price, volume = frame.index, _numbers(frame, "price"), _numbers(frame, "volume")
    counted = plan.bar or "trades" in frame.columns
    trades = _numbers(frame, "trades") if counted else np.empty(0)
    if not plan.bar:
        if (blank := np.isnan(price)).any():
            raise ValueError(f"the price at {index[blank.argmax()]} is NaN; drop such rows first")
        return Prices(index.asi8, tick(index), index.tz, price, volume, trades, np.empty(0, bool))
    if plan.bar % DAY == 0:
        time, tz = (wall(index) - plan.shift) // DAY * DAY, None
    else:
        time, tz = nanoseconds(index) - plan.shift, index.tz
    if (off := (time - plan.phase) % plan.bar != 0).any():
        raise ValueError(
            f"{off.sum():,} stamp(s) are off the grid of the {plan}, first {index[off.argmax()]}"
            "; correct or remove them, or set bars=False if the rows are trades"
        )
    if (twice := time[1:] == time[:-1]).any():
        raise ValueError(
            f"two bars start at {stamp(time[twice.argmax()], tz)}; remove one, give the index its "
            "time zone if the clocks went back, or set bars=False if the rows are trades"
        )
    if (blank := np.isnan(price)).any():  # a bar without a price is an absent bar
        if blank.all():
            raise ValueError("every price is NaN; check the column that was read")
        time, price, volume, trades = (a[~blank] for a in (time, price, volume, trades))
    padded = (volume == 0) & np.append(True, price[1:] == price[:-1])
    return Prices(time, 1, tz, price, volume, trades, padded)
