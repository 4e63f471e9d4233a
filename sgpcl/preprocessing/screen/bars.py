"""Screen daily bars or closes. It is a plain function of a frame, which warns of nothing."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._notes import either
from sgpcl.sessions.times import DAY, HOUR, LONGEST_CLOSURE, dates_of, spell, wall

from ..grid.frames import timed
from ..grid.rows import bars_of, numbers
from ..grid.runs import runs_of
from .findings import Fault, PriceFinding, Trust, found, trusted
from .moves import changes, looks_like_split, screen_moves, usual_size

CONTEXT = 60  # the earlier rows by which a bar is judged
_ROUNDING = 1e-3  # prices that were adjusted and rounded one by one may cross by so much
_WIDE = 0.6  # in logs; a wider range may hold prices in two units
_ALIKE = 0.15  # in logs; the prices of one bar in one unit are taken to lie so close
_RARE = 0.01  # of days; if more repeat the last high and low, ticks are so coarse that bars repeat
_WILD = 30  # times the median range
_LUCK = 1e-7  # the chance of a run of equal prices that is taken for copies


@dataclass(frozen=True, eq=False)
class ScreenedPrices:
    """Log prices by date, less an unfinished last bar, and what is wrong with them.

    ``returns`` run from the previous close to the close, and ``nights`` from it to the open.
    Both are NaN at a split. ``unusable`` marks the days whose range is no measure of variance,
    and ``locked`` those of them on which the price moved overnight and then stood still.
    """

    dates: pd.DatetimeIndex
    open: np.ndarray
    high: np.ndarray
    low: np.ndarray
    close: np.ndarray
    returns: np.ndarray
    nights: np.ndarray
    unusable: np.ndarray
    locked: np.ndarray
    findings: list[PriceFinding]


def screen_prices(prices: Any, *, trust: Trust = None, opens: bool = True) -> ScreenedPrices:
    """Find the faults of daily bars, or of closes alone.

    To screen new rows, pass them after at least ``CONTEXT`` earlier ones.

    Parameters
    ----------
    prices : DataFrame or Series
        The closes, as ``close`` or ``price``, and perhaps ``open``, ``high``, ``low``, ``volume``.
    trust : date, list of dates or "all", optional
        The days whose prices are right, however they look.
    opens : bool, default True
        Whether a range needs its open. If not, a faulty open does not spoil the day.
    """
    frame = timed(prices.to_frame("close") if isinstance(prices, pd.Series) else prices)
    if (lower := [str(name).lower() for name in frame.columns]) != list(frame.columns):
        frame = frame.set_axis(lower, axis=1)
    names = ("open", "high", "low", "close" if "close" in frame else "price")
    levels = np.array([numbers(frame, name) for name in names])
    levels[~((levels > 0) & (levels < np.inf))] = np.nan
    logs, volume, findings = np.log(levels), numbers(frame, "volume"), []
    usual = _usual(logs[1] - logs[2])
    narrow = _narrow(levels, usual)

    thin = not narrow[-1] and _barely_traded(logs[1, -1] - logs[2, -1], usual[-1], volume)
    if (thin or stamped_apart(frame.index)) and not trusted(trust, frame.index[-1:])[0]:
        findings.append(PriceFinding(Fault.UNFINISHED, frame.index[-1:]))
        frame, logs = frame.iloc[:-1], logs[:, :-1]
        volume, usual, narrow = volume[:-1], usual[:-1], narrow[:-1]

    dates = _dates(frame)
    doubted = ~trusted(trust, dates)
    opening, high, low, close = logs
    returns, nights = changes(close), opening - np.append(np.nan, close[:-1])
    apart = np.diff(wall(dates), prepend=wall(dates[:1]))
    nights[apart > LONGEST_CLOSURE * DAY + np.median(apart)] = np.nan
    used = logs if opens else logs[1:]
    outside = ((logs > high + _ROUNDING) | (logs < low - _ROUNDING)) & doubted
    mixed = _two_units(used, returns) & doubted
    gaps = {
        Fault.MISSING: np.isnan(used).any(axis=0),
        Fault.TWO_UNITS: mixed,
        Fault.OUTSIDE: outside[0 if opens else 1 :].any(axis=0),
        Fault.NO_RANGE: (high <= low) | (narrow & doubted),
        Fault.COPIED_BAR: _copies(logs, volume) & doubted,
    }
    unusable = np.zeros(len(dates), bool)
    for fault, rows in gaps.items():  # each day counts under its first fault only
        gaps[fault], unusable = rows & ~unusable, unusable | rows

    beside = mixed | np.append(False, mixed[:-1])
    for moves in returns, nights:
        moves[beside & (np.abs(moves) > _WIDE)] = np.nan
    # Shares split while the market is closed, so a sound open shows which moves are splits.
    sound = ~(np.isnan(nights) | outside[0] | mixed)
    split, moved = screen_moves(np.where(sound, nights, returns), dates, trust)
    returns[split] = nights[split] = np.nan
    # A small move without a range is a stale quote, and months of them are closes alone.
    least = usual / 2 if len(dates) > CONTEXT else np.nan_to_num(usual) / 2
    locked = gaps[Fault.NO_RANGE] & (np.abs(nights) > least)

    kept = doubted & ~unusable
    doubts = {Fault.WILD_RANGE: kept & (high - low > max(_WILD * usual_size(high - low), _WIDE))}
    if opens:
        doubts |= _copied_opens(opening == close, nights == 0, kept)
    if not np.isnan(high - low).all():  # closes alone have no ranges to find fault with
        findings += found(gaps | doubts, dates)
    return ScreenedPrices(
        dates, opening, high, low, close, returns, nights, unusable, locked, findings + moved
    )


def _dates(frame: pd.DataFrame) -> pd.DatetimeIndex:
    dates = dates_of(frame.index)
    if (twice := dates[1:] == dates[:-1]).any():
        bar = bars_of(frame, None)
        if bar >= DAY:
            raise ValueError(f"two bars have the date of {frame.index[twice.argmax()]}; remove one")
        raise ValueError(
            f"a range takes daily bars, but these are {f'{spell(bar)} bars' if bar else 'trades'}"
            "; realized variance is more precise for them, so use "
            + either("log_rv_pipeline", "--measure rv")
        )
    return pd.DatetimeIndex(dates, name="time").as_unit("us")


def _usual(ranges: np.ndarray) -> np.ndarray:
    """Return the median of the ranges before each row, or NaN if there are few."""
    earlier = np.append(np.nan, np.where(ranges > 0, ranges, np.nan)[:-1])
    return pd.Series(earlier).rolling(CONTEXT, min_periods=3).median().to_numpy()


def _narrow(levels: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Mark the ranges of about a tick, unless ticks are so coarse that those are usual."""
    share = np.log(levels[1] / levels[2]) / usual
    narrow = share < 1 / 20  # adjusted prices may not show their tick
    for row in np.flatnonzero((share < 1 / 5) & ~narrow):
        steps = np.diff(np.sort(levels[:, max(row - CONTEXT, 0) : row + 1], axis=0), axis=0)
        narrow[row] = levels[1, row] - levels[2, row] < 1.5 * steps[steps > 0].min()
    return narrow


def _barely_traded(width: float, usual: float, volume: np.ndarray) -> bool:
    """Tell whether the last bar has far less range and volume than even a half day has."""
    earlier = volume[-CONTEXT - 1 : -1]
    earlier = earlier[earlier > 0]
    return bool(
        width < usual / 3 and earlier.size and 0 < volume[-1] < np.quantile(earlier, 0.1) / 4
    )


def stamped_apart(index: pd.DatetimeIndex) -> bool:
    """Tell whether the last bar alone has its own time of day, as a live quote has."""
    clock = wall(index[-6:])
    # Summer time moves a stamp in another zone by an hour.
    same = np.isin((clock - clock[0]) % DAY, (0, HOUR, DAY - HOUR))
    daily = clock.size > 2 and np.diff(clock[:-1]).min() >= DAY - HOUR
    return bool(daily and same[:-1].all() and not same[-1])


def _two_units(logs: np.ndarray, returns: np.ndarray) -> np.ndarray:
    """Mark the bars whose prices form two groups, a power of ten or the day's split apart."""
    width = np.ptp(logs, axis=0)
    if not (wide := width > _WIDE).any():
        return wide
    apart = np.diff(np.sort(logs, axis=0), axis=0).max(axis=0)
    tens = np.log(10) * np.maximum(np.round(apart / np.log(10)), 1)
    units = (np.abs(apart - tens) < _ALIKE) & (width - apart < 2 * _ALIKE)
    return wide & (units | looks_like_split(returns) & (np.abs(width - np.abs(returns)) < 0.1))


def _copies(logs: np.ndarray, volume: np.ndarray) -> np.ndarray:
    """Mark the bars that repeat the one before, as where a holiday was filled in."""
    opening, high, low, close, traded = np.abs(np.diff([*logs, volume], prepend=np.nan))
    alike = (high == 0) & (low == 0) & (logs[1] > logs[2])
    copies = alike & ~((opening > 0) | (close > 0) | (traded > 0) & (volume > 0))
    return copies & (np.mean(alike & ~copies) < _RARE)


def _copied_opens(
    at_close: np.ndarray, at_last_close: np.ndarray, kept: np.ndarray
) -> dict[Fault, np.ndarray]:
    """Mark the spells in which the open equals this day's close, or that of the day before."""
    own, last = np.zeros((2, kept.size), bool)
    own[kept], last[kept] = _spells(at_close[kept]), _spells(at_last_close[kept])
    if np.sum(at_close & kept) > max(kept.sum() / 2, 20):
        own = at_close & kept
    if np.sum(at_last_close & kept) > 0.9 * kept.sum():  # as in a market that never closes
        last[:] = False
    return {Fault.OPEN_IS_CLOSE: own, Fault.OPEN_IS_LAST_CLOSE: last & ~own}


def _spells(equal: np.ndarray) -> np.ndarray:
    """Mark the runs that are too long for chance, given how often others begin near them."""
    out = np.zeros(equal.size, bool)
    starts, stops = runs_of(equal)
    for start, stop in zip(starts[stops - starts > 3], stops[stops - starts > 3], strict=True):
        around = np.append(equal[max(start - CONTEXT, 0) : start], equal[stop : stop + CONTEXT])
        begun = np.sum(around[1:] & ~around[:-1])
        chance = (begun + 1) / (np.sum(~around) + 2)
        out[start:stop] = chance ** (stop - start) < _LUCK
    return out
