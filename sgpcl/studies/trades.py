"""Simulated trades whose variance is known."""

from typing import Any

import numpy as np
import pandas as pd

from sgpcl._checks import real, whole
from sgpcl.processes import Process

_MAX_TRADES = 200_000_000


def simulate_trades(
    process: Process,
    days: int,
    *,
    per_day: int = 20_000,
    steps: int = 1440,
    volatility: float = 0.03,
    seasonality: float = 0.5,
    jumps: float = 0.2,
    spread: float = 1e-4,
    start: str = "2024-01-01",
    rng: Any = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate a market that never closes, with stochastic variance, jumps and bid-ask bounce.

    Parameters
    ----------
    process : Process
        The law of the log variance, apart from its level and its daily pattern.
    days : int
        The length of the sample.
    per_day : int, default 20,000
        The number of trades a day, at uniform random times. 200 million in all is the limit.
    steps : int, default 1,440
        How often a day the variance moves.
    volatility : float, default 0.03
        The daily standard deviation of returns when ``process`` is at zero.
    seasonality : float, default 0.5
        The amplitude of the daily cosine that multiplies the variance, below one.
    jumps : float, default 0.2
        Jumps a day. Their standard deviation is half of ``volatility``.
    spread : float, default 1e-4
        The bid-ask spread, as a share of the price.
    start : str, default "2024-01-01"
        The first day, in UTC.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    trades : DataFrame
        ``price`` and ``volume`` in quote currency, as :func:`sgpcl.io.read_prices` gives them.
    truth : DataFrame
        For each step, labelled by its start: ``variance``, the integrated variance without
        jumps, and ``adjusted``, the same without the daily pattern.
    """
    days, steps = whole("days", days), whole("steps", steps)
    size = whole("days * per_day", days * whole("per_day", per_day), most=_MAX_TRADES)
    rng = np.random.default_rng(rng)
    level = np.exp(process.simulate(days * steps, delta=1 / steps, rng=rng))
    adjusted = real("volatility", volatility, 0) ** 2 / steps * level
    edges = np.arange(days * steps + 1) / steps
    pattern = 1 - real("seasonality", seasonality, -1, 1) * np.cos(2 * np.pi * edges[:-1])
    variance = adjusted * pattern

    times = np.sort(rng.uniform(0, days, size))
    clock = np.interp(times, edges, np.append(0, np.cumsum(variance)))
    returns = np.sqrt(np.diff(clock, prepend=0)) * rng.standard_normal(size)
    at = rng.integers(size, size=rng.poisson(jumps * days))
    returns[at] += volatility / 2 * rng.standard_normal(at.size)
    price = 100 * np.exp(np.cumsum(returns) + spread * (rng.integers(2, size=size) - 0.5))
    activity = np.sqrt(level * pattern)[(times * steps).astype(int)]

    def stamps(t: np.ndarray) -> pd.DatetimeIndex:
        since = (t * 86_400e6).round().astype("m8[us]")
        return pd.DatetimeIndex(
            pd.Timestamp(start).as_unit("us").asm8 + since, tz="UTC", name="time"
        )

    trades = {"price": price, "volume": 1000 * activity * rng.exponential(size=size)}
    truth = {"variance": variance, "adjusted": adjusted}
    return pd.DataFrame(trades, stamps(times)), pd.DataFrame(truth, stamps(edges[:-1]))
