"""The log variance of short blocks of returns, with its sampling error measured.

Each block's returns are split into two halves whose sampling errors are independent. If x and y
are the logs of their mean squares, then (x + y) / 2 and (x - y) / 2 have errors of one variance,
and the second holds little else.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d
from scipy.special import digamma

from sgpcl._notes import option
from sgpcl.io.report import count
from sgpcl.sessions.session import Hours
from sgpcl.sessions.times import DAY, MINUTE, spell, wall

from .trading_days import TradingDays

_BLOCK = 10 * MINUTE
_FULL_BLOCK = 10  # returns
_COARSER = (1, 2, 3, 5, 10, 15, 30)  # multiples of the finest interval, tried in turn
_MOST_LEFT_OVER = 0.1  # of a session, after its whole blocks
_LEAST_DAYS = 20  # removing the daily pattern takes 1 / days of the variance with it
_LEAST_BLOCKS = 200
_DAYS_AT_ONCE = 50  # so that no copy of all the returns is made
_WEEKS_FOR_WEEKDAYS, _WEEKS_FOR_TIMES = 4, 26
# Past these, neighbouring returns are linked, and a return is left out between the halves.
_LINKED_CORRELATION, _LINKED_ZEROS = 0.03, 0.025
# Past these, the returns are too short to show the variance.
_MOST_CORRELATION, _MOST_ZERO_HALVES = 0.15, 0.01
_STILL = 1 / 300  # of the day's median; a smaller sum of squares counts as zero
# In blocks. Bounce links a return to the next alone, but a stale price can link it to later ones.
_SHORTEST, _SHORTEST_STALE = 2, 4


@dataclass(frozen=True)
class FineVariance:
    """The log variance of consecutive short blocks, and the size of its sampling error.

    Attributes
    ----------
    values : ndarray
        The log variance, less its daily and weekly pattern, with NaN at gaps. Closed hours take
        no time.
    labels : DatetimeIndex
        The start of each block; on the local clock, without a zone, if the market closes.
    noise, noise_error : float
        The measured variance of the white sampling error of one value, and its standard error.
    step : Timedelta
        The length of a block.
    per_day : float
        The blocks in a trading day.
    closes : bool
        Whether the market closes, so that time is trading time.
    interval : Timedelta
        The length of the returns used.
    shortest : int
        The least scale, in blocks, that microstructure and the method allow.
    notes : list of str
        What was done.
    """

    values: np.ndarray
    labels: pd.DatetimeIndex
    noise: float
    noise_error: float
    step: pd.Timedelta
    per_day: float
    closes: bool
    interval: pd.Timedelta
    shortest: int
    notes: list[str]


@dataclass(frozen=True)
class _Halves:
    """The squared returns of blocks, summed by day, block and half."""

    days: TradingDays
    size: int  # returns in a block
    apart: bool  # whether a return is left out after each half; if not, the halves alternate
    stale: bool  # whether ticks or waits between trades often leave the price behind
    correlation: float  # of neighbouring returns
    sums: np.ndarray
    counts: np.ndarray
    seen: np.ndarray  # by day and block: whether each half has at least half of its returns
    zeros: float  # the share of halves in which the price hardly moved


def fine_variance(prices: Any, *, hours: Hours = None, tz: str | None = None) -> FineVariance:
    """Return the log variance of the shortest blocks that prices allow, and measure its noise.

    Parameters
    ----------
    prices : DataFrame or TradingDays
        Trades, quotes or intraday bars, or a grid from :func:`reduce_files`, over at least 20
        trading days.
    hours, tz : optional
        The market's hours, or its exchange, and its zone; see :class:`TradingHours`. By default
        they are inferred.

    Returns
    -------
    FineVariance
    """
    finest = prices if isinstance(prices, TradingDays) else TradingDays.of(prices, hours, tz)
    halves = _usable_halves(finest)
    days, seen = halves.days, halves.seen.ravel()
    labels = days.starts(halves.size)
    clock = wall(labels)
    kept = days.is_open(clock, seen)
    strays, present = int((seen & ~kept).sum()), np.flatnonzero(seen & kept)
    kept[: present[0]] = kept[present[-1] + 1 :] = False

    since = clock[present] - (days.session.opening if days.session else 0)
    x, y = (half.ravel()[present] for half in np.moveaxis(_logs(halves), -1, 0))
    step, per_day = halves.size * days.interval, halves.seen.shape[1]
    both = [(x + y) / 2, (x - y) / 2]
    (mean, error), pattern = _without_pattern(both, since, days.interval, per_day)
    values = np.full(seen.size, np.nan)
    values[present] = mean
    values = values[kept]
    noise, noise_error = _noise(mean, error, halves.apart)
    return FineVariance(
        values=values,
        labels=labels[kept],
        noise=noise,
        noise_error=noise_error,
        step=pd.Timedelta(step),
        per_day=float(per_day),
        closes=days.session is not None,
        interval=pd.Timedelta(days.interval),
        shortest=_SHORTEST_STALE if halves.stale else _SHORTEST,
        notes=[*_notes(halves, finest.interval, values, strays, pattern, noise)],
    )


def _usable_halves(finest: TradingDays) -> _Halves:
    """Return the halves of the shortest blocks that stale prices, ticks and bounce leave usable."""
    traded = int((~np.isnan(finest.returns)).any(axis=1).sum())
    if traded < _LEAST_DAYS:
        raise ValueError(
            f"the prices cover {count(traded, 'day')}, and learning their daily pattern needs "
            f"{_LEAST_DAYS}; pass more days"
        )
    choices = [(1, _BLOCK // finest.interval), *((k, _FULL_BLOCK) for k in _COARSER)]
    fault = None
    for factor, least in dict.fromkeys(choices):
        halves = _split(finest.coarsened(factor), least)
        if halves is None or halves.seen.sum() < _LEAST_BLOCKS:
            break
        returns = f"returns of {spell(halves.days.interval)}"
        if halves.zeros > _MOST_ZERO_HALVES:
            fault = f"{halves.zeros:.0%} of runs of {returns} are all zero"
        elif abs(halves.correlation) > _MOST_CORRELATION:
            fault = f"neighbouring {returns} have a correlation of {halves.correlation:.2f}"
        else:
            return halves
    if fault:
        raise ValueError(
            f"the prices are too stale or noisy to show the variance within a day: {fault}, and "
            f"longer returns are too few. Set {option('hours')} to the liquid part of the day, "
            "leave out the thin years, or pass a ready series of daily log variances"
        )
    raise ValueError(
        f"returns of {spell(finest.interval)} fill fewer than {_LEAST_BLOCKS} blocks of at least "
        "four within a day; pass finer bars or more days, or a ready series of log variances"
    )


def _split(days: TradingDays, least: int) -> _Halves | None:
    """Split blocks of at least ``least`` returns in two, or return None if a day has too few."""
    columns = days.offsets.size
    returns = days.returns[~np.isnan(days.returns)]
    if columns < 4 or not returns.size:
        return None
    correlation = _correlation(returns)
    stale = days.from_trades or bool(np.mean(returns == 0) > _LINKED_ZEROS)
    del returns
    apart = stale or abs(correlation) > _LINKED_CORRELATION
    sizes = range(min(max(least, 6 if apart else 4), columns), columns + 1)
    size = next(size for size in sizes if columns % size <= _MOST_LEFT_OVER * columns)
    member = np.zeros((size, 2))
    if apart:
        member[: size // 2 - 1, 0] = member[size // 2 : -1, 1] = 1
    else:
        member[::2, 0] = member[1::2, 1] = 1
    grouped = days.grouped(size)
    sums = np.empty((*grouped.shape[:2], 2))
    counts = np.empty(sums.shape, np.int16)
    for start in range(0, len(grouped), _DAYS_AT_ONCE):
        part = slice(start, start + _DAYS_AT_ONCE)
        sums[part] = np.fmax(np.square(grouped[part]), 0) @ member  # NaN counts as zero
        counts[part] = ~np.isnan(grouped[part]) @ member
    seen = (2 * counts >= member.sum(axis=0)).all(axis=2)
    sums[~seen] = np.nan
    floor = _floor(sums.reshape(len(sums), -1))[:, None, None]
    zeros = int((sums < floor).sum()) / max(2 * int(seen.sum()), 1)
    np.maximum(sums, floor, out=sums)
    return _Halves(days, size, apart, stale, correlation, sums, counts, seen, zeros)


def _floor(sums: np.ndarray) -> np.ndarray:
    """Return, for each day's row of sums, the value that stands in for a zero.

    Dropping zeros would drop calm times. A zero means less than the least move that prices show,
    and a price that flickers by a tiny tick shows no more than one that stands still.
    """
    moved = np.sort(np.where(sums > 0, sums, np.nan))  # NaN comes last
    median = moved[np.arange(len(sums)), np.count_nonzero(sums > 0, axis=1) // 2]
    floor = pd.Series(np.maximum(moved[:, 0] / 2, _STILL * median))
    return floor.ffill().bfill().fillna(np.inf).to_numpy()


def _correlation(returns: np.ndarray, run: int = 60) -> float:
    """Return the correlation of neighbours, averaged over runs so that calm hours count as much."""
    runs = returns[: returns.size // run * run].reshape(-1, run)
    squares = np.einsum("ij,ij->i", runs, runs)
    products = np.einsum("ij,ij->i", runs[:, 1:], runs[:, :-1])
    moved = squares > 0
    return float(np.mean(products[moved] / squares[moved])) if moved.any() else 0.0


def _logs(halves: _Halves) -> np.ndarray:
    """Return the log variance of each half, without the bias that depends on its count."""
    expected = np.log(2) + digamma(np.maximum(np.arange(halves.size), 1) / 2)  # of a log chi-square
    return np.log(halves.sums) - expected[halves.counts]


def _without_pattern(
    series: list[np.ndarray], since: np.ndarray, interval: int, per_day: int
) -> tuple[list[np.ndarray], str]:
    """Remove from each series the finest pattern that the sample can teach, and name it.

    ``since`` is the local time from any open.
    """
    day, time = since // DAY - since[0] // DAY, since % DAY // interval
    week, weekday = day // 7, day % 7
    weeks = np.count_nonzero(np.bincount(week))
    if weeks >= _WEEKS_FOR_TIMES:
        name, slots = "time of the week", [weekday * (DAY // interval) + time]
    elif weeks >= _WEEKS_FOR_WEEKDAYS:
        name, slots = "time of day and weekday", [time, weekday]
    else:
        name, slots = "time of day", [time]
    out = []
    for values in series:
        for slot in slots:
            # Against each week's own level, or a turbulent week with holes would set the pattern.
            level = _group_means(values - _group_means(values, slot), week)
            pattern = _group_means(values - level, slot)
            values = values - pattern
        out.append(values)
    if weeks >= _WEEKS_FOR_TIMES:
        # Bounce and ticks weigh more in calm hours, which then follow the day's level less
        # closely than busy ones. Left in, that would pass for variance at half a day.
        level = uniform_filter1d(out[0], per_day)
        level -= _group_means(level, time)
        spread = _group_means(level**2, time)
        for values in out:
            slope = _group_means(values * level, time) / np.where(spread > 0, spread, np.inf)
            values -= (slope - slope.mean()) * level
    return out, name


def _group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return (np.bincount(groups, values) / np.maximum(np.bincount(groups), 1))[groups]


def _noise(mean: np.ndarray, error: np.ndarray, apart: bool) -> tuple[float, float]:
    """Return the variance of the sampling error, and its standard error."""
    squares = error**2
    if apart:
        # Halves that follow each other also differ by real changes in variance. If those are as
        # large as between blocks (H = 0), they add half of what steps show beyond the noise. Only
        # what is sure to be there is taken off, so that a smooth law keeps the plain estimate.
        beyond = np.diff(mean) ** 2 - squares[1:] - squares[:-1]
        excess, doubt = _mean_and_error(beyond)
        if excess > 3 * doubt:
            return _mean_and_error(squares[1:] - (beyond - 3 * doubt) / 2)
    return _mean_and_error(squares)


def _mean_and_error(values: np.ndarray) -> tuple[float, float]:
    """Return a mean and its standard error, from batches of neighbouring values."""
    batches = [batch.mean() for batch in np.array_split(values, int(values.size**0.5))]
    return float(values.mean()), float(np.std(batches, ddof=1) / len(batches) ** 0.5)


def _notes(
    halves: _Halves, finest: int, values: np.ndarray, strays: int, pattern: str, noise: float
) -> Iterator[str]:
    days, gaps = halves.days, int(np.isnan(values).sum())
    if session := days.session:
        source = "inferred" if session.inferred else session.exchange or "given"
        yield (
            f"The session is {session} ({source}). Closed hours take no time, and returns over "
            "them are left out."
        )
    yield (
        f"Made the log variance of {count(values.size - gaps, 'block')} of "
        f"{spell(halves.size * days.interval)} from {spell(days.interval)} returns, less its mean "
        f"by {pattern}" + (f"; {count(gaps, 'block')} had too few prices." if gaps else ".")
    )
    if days.interval > finest:
        yield "Shorter returns are too often zero, or too strongly correlated, to be used."
    if rest := (session.length if session else DAY) % (halves.size * days.interval):
        yield f"The last {spell(rest)} of each day fill no block, and are left out."
    if strays:
        yield f"Left out {count(strays, 'block')} at times when the market is usually closed."
    if halves.apart:
        split = (
            "the first and second half of each block, with a return left out after each, since "
            "bid-ask bounce, ticks or waits between trades may link neighbouring returns"
        )
    else:
        split = "the odd and the even returns of each block"
    yield f"The noise has a standard deviation of {noise**0.5:.2f}, measured by comparing {split}."
    if halves.correlation < -_LINKED_CORRELATION:
        # Errors in prices make up -2 rho of the variance of returns, and that part does not move.
        yield (
            f"Neighbouring returns have a correlation of {halves.correlation:.2f}. If bid-ask "
            f"bounce or ticks cause it, they lower the variance of the log variance by about "
            f"{1 - (1 + 2 * halves.correlation) ** 2:.0%} at all scales, which hardly changes H."
        )
    if halves.zeros:
        yield (
            f"In {count(round(halves.zeros * 2 * halves.seen.sum()), 'half-block')} the price "
            "hardly moved, and the sum of squared returns was raised to a floor set for each day."
        )
