"""What the stamps of bars show: their length, and the end that they mark."""

from typing import Any

import numpy as np
import pandas as pd

from .inference import LEAST_BREAK, infer_session
from .session import Session
from .times import DAY, HOUR, MINUTE, on_clock, tick

_SAMPLE = 100_000
LONG_BAR = 30 * MINUTE  # a session need not hold a whole number of such bars
_QUARTER = 15 * MINUTE
_PAUSE = 30 * MINUTE  # a silence this long may be a closed market
_LEAST_DAYS = 4  # that end with a stamp at the close, while none begins with one at the open


def spacings(index: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
    """Return a sample of the times between neighbouring stamps, and when each begins."""
    ticks, stride = index.asi8, len(index) // _SAMPLE + 1
    starts = ticks[:-1:stride] * tick(index)
    steps = ticks[1::stride] * tick(index) - starts
    days = (steps + HOUR) // DAY * DAY  # daily stamps move by an hour when the clocks change
    return np.where((days > 0) & (np.abs(steps - days) <= HOUR), days, steps), starts


def bar_length(index: pd.DatetimeIndex) -> int:
    """Return the length of bars, or zero if their stamps do not show it.

    It is the commonest step, or a common one that divides it where quiet bars are left out.
    """
    steps, starts = spacings(index)
    lengths, counts = np.unique(steps[steps > 0], return_counts=True)
    if not lengths.size:
        return 0
    usual = lengths[counts.argmax()]
    for length in lengths[(usual % lengths == 0) & (counts >= 0.05 * counts.max())][:-1]:
        times = starts[steps == length] % DAY
        # Bars that are short at the same few times of every day are cut by an open or a close.
        if np.unique(times).size > min(4, times.size // 2):
            return int(length)
    return int(usual)


def count_pauses(index: pd.DatetimeIndex, bar: int, price: Any = ()) -> float:
    """Return how often bars of some length are followed by a silence that may be a break.

    Closed time may be padded, so a day of bars that repeat the price counts as one too.
    """
    price = np.asarray(price)
    silences = np.count_nonzero(np.diff(index.asi8) >= (bar + LEAST_BREAK) // tick(index))
    return int(silences) + int(np.count_nonzero(price[1:] == price[:-1])) * bar / DAY


def pauses_daily(bars: int, bar: int, span: int, pauses: float) -> bool:
    """Tell whether intraday bars pause often enough for their opens to matter."""
    return 0 < bar < DAY < span and 2 * pauses * DAY >= bars * bar


def place_bars(
    starts: np.ndarray, off: np.ndarray, bar: int, closing: bool, session: Session
) -> tuple[np.ndarray, np.ndarray]:
    """Sort the bars that are ``off`` the usual grid into the session's own and extended hours.

    Long bars may start anew at each open, and the close may cut the last one short. ``starts``
    are local stamps, less one bar if they are ``closing``.
    """
    stamps = starts + bar * closing
    span = session.span_of(stamps - closing)
    opens, closes = np.array(session.spans)[span % len(session.spans)].T
    counted = (starts - opens) % DAY % bar == 0
    own = off & (span >= 0) & (counted | closing & ((stamps - closes) % DAY == 0))
    own &= bar >= LONG_BAR
    # After an early close, extended hours begin within the usual ones.
    regular = (span >= 0) & (own | ~off)
    before = np.maximum.accumulate(np.where(regular, span, -1))
    following = np.minimum.accumulate(np.where(regular, span, span.max() + 1)[::-1])[::-1]
    after = (before == span) & (following != span) & (stamps % _QUARTER == 0) & (bar >= LONG_BAR)
    return own, off & ~own & ((session.span_of(starts, bar) < 0) | after)


def stamped_end(
    firsts: np.ndarray, lasts: np.ndarray, bar: int, tz: Any, session: Session | None = None
) -> str:
    """Return "close" if the stamps around the market's pauses mark the ends of bars, else "open".

    Bars stamped at their close begin one bar after the open, and end on the close. Without a
    session to say when those are, they are taken to be round times.

    Parameters
    ----------
    firsts, lasts : ndarray
        The first and last stamp of each stretch of bars, in order.
    bar : int
        The length of a bar.
    tz : tzinfo or None
        The zone of the session.
    session : Session, optional
        The hours, if they were given.
    """
    if not 0 < bar < DAY:
        return "open"
    firsts, lasts = _joined(firsts, lasts, bar + 1)  # so that a long sample has few stretches
    edges = _joined(firsts, lasts, bar + _PAUSE)
    resumed, stopped = (on_clock(times, tz) for times in edges)

    def votes(opens: Any, closes: Any, period: int) -> list[int]:
        return [
            np.isin((resumed - lag) % period, opens).sum()
            + np.isin((stopped + bar - lag) % period, closes).sum()
            for lag in (0, bar)
        ]

    if session is not None:
        opens, closes = np.array(session.spans).T % DAY
        as_open, as_close = votes(opens, closes, DAY)
        if max(as_open, as_close) >= max(2, resumed.size / 4):
            return "close" if as_close > 1.5 * as_open else "open"
    period = _QUARTER if bar <= 5 * MINUTE else 2 * _QUARTER
    as_open, as_close = votes(0, 0, period)
    if as_close > 2 * as_open and as_close >= resumed.size / 2:
        return "close" if infer_session(firsts, lasts + bar, bar, tz) else "open"
    # A thin market seldom trades in its outermost bars, but never in one beyond them.
    if bar > 5 * MINUTE or np.count_nonzero(stopped % period == 0) < _LEAST_DAYS:
        return "open"
    hours = session or infer_session(firsts - bar, lasts, bar, tz)
    if hours is None or (session is None and (np.array(hours.spans) % period).any()):
        return "open"
    if session is None:
        resumed, stopped = (on_clock(times, hours.zone) for times in edges)
    opens, closes = np.array(hours.spans).T % DAY
    at_open, at_close = np.isin(resumed % DAY, opens).sum(), np.isin(stopped % DAY, closes).sum()
    return "close" if at_close >= _LEAST_DAYS + 10 * at_open else "open"


def _joined(firsts: np.ndarray, lasts: np.ndarray, wait: int) -> tuple[np.ndarray, np.ndarray]:
    """Join the stretches between whose stamps less than ``wait`` passes."""
    parted = np.flatnonzero(firsts[1:] - lasts[:-1] >= wait)
    return firsts[np.append(0, parted + 1)], lasts[np.append(parted, -1)]
