"""Plots of the data before any fit."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from sgpcl._checks import whole
from sgpcl.clock.columns import as_column
from sgpcl.estimation.sample import Sample
from sgpcl.plots.canvas import BAND, GUIDE, axes, check_table, interval_axis, plain
from sgpcl.preprocessing.pipelines import intraday_pattern
from sgpcl.sessions.times import DAY, HOUR, spell

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["plot_density", "plot_periodicity", "plot_signature"]


def plot_signature(table: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Plot realized variance against the sampling interval. Without noise it is flat.

    Parameters
    ----------
    table : DataFrame
        The result of :func:`sgpcl.preprocessing.volatility_signature`.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Figure
    """
    check_table(table, ("relative", "lower", "upper", "days"), "volatility_signature")
    fig, ax = axes(ax)
    seconds, days = table.index.total_seconds(), int(table["days"].iloc[0])
    label = f"Mean of {days:,} days" if days > 1 else "One day"
    (line,) = ax.plot(seconds, table["relative"], marker="o", label=label)
    if days > 1:
        limits = table["lower"], table["upper"]
        ax.fill_between(seconds, *limits, color=line.get_color(), label="Two std errors", **BAND)
    ax.axhline(1, **GUIDE)
    interval_axis(ax, table.index, "Sampling interval")
    coarsest = spell(table.index[0].value)
    ax.set(title="Volatility signature", ylabel=f"Realized variance over that at {coarsest}")
    ax.legend()
    return fig


def plot_periodicity(
    prices: pd.DataFrame, *, measure: str = "rv", ax: Axes | None = None, **options: Any
) -> Figure:
    """Plot the time-of-day factors that the preparation of a series divides by.

    Slots that were active on fewer than two days, such as closed hours, are left blank.

    Parameters
    ----------
    prices : DataFrame
        Trades, quotes or bars, as from :func:`sgpcl.io.read_prices`.
    measure : {"rv", "volume"}
        Whether the pattern is that of squared returns or of volume.
    ax : Axes, optional
        Where to draw. The default is a new figure.
    **options
        Options of :func:`sgpcl.preprocessing.log_rv_pipeline` or ``log_volume_pipeline``, such
        as ``grid``, ``hours`` and ``tz``.

    Returns
    -------
    Figure
    """
    factors, tz = intraday_pattern(prices, measure, **options)
    width, known = DAY // factors.size, ~np.isnan(factors)
    fig, ax = axes(ax)
    edges = np.arange(factors.size + 1) * width / HOUR
    ax.stairs(factors, edges, baseline=None, linewidth=1.3)
    ax.axhline(1, **GUIDE)
    first, last = math.floor(edges[:-1][known][0]), math.ceil(edges[1:][known][-1])
    hours = range(first, last + 1, math.ceil((last - first) / 6))
    ax.set_xticks(hours, [f"{hour:02}:00" for hour in hours])
    zone = f" ({tz})" if tz is not None else ""
    ax.set(
        title=f"Intraday pattern of {'variance' if measure == 'rv' else 'volume'}",
        xlabel=plain(f"Time of day{zone}, in slots of {spell(width)}"),
        ylabel="Factor (1 is the day's average)",
        xlim=(first, last),
    )
    return fig


def plot_density(y: Any, *, bins: int | None = None, ax: Axes | None = None) -> Figure:
    """Plot a histogram against the normal density with the same mean and variance.

    Parameters
    ----------
    y : array_like
        The series. NaN is left out.
    bins : int, optional
        The number of bins. The default grows with the length, up to 150.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Figure
    """
    values, _, name = as_column(y)
    sample = Sample(values)
    fig, ax = axes(ax)
    draw_density(ax, values, sample.mean, math.sqrt(sample.variance), "Normal", bins)
    ax.set(title="Distribution", xlabel=plain(name))
    return fig


def draw_density(
    ax: Axes, values: np.ndarray, mean: float, sd: float, label: str, bins: int | None = None
) -> None:
    """Draw a histogram of the observed values, and a normal density."""
    values = values[~np.isnan(values)]
    bins = min(math.ceil(2.5 * values.size ** (1 / 3)), 150) if bins is None else bins
    heights, edges = np.histogram(values, whole("bins", bins), density=True)
    ax.stairs(heights, edges, fill=True, color="0.75", label="Sample")
    # A far outlier must not leave the bell with only a few points.
    x = np.union1d(edges, mean + sd * np.linspace(-4, 4, 201))
    ax.plot(x, stats.norm.pdf(x, mean, sd), label=label)
    shape = f"Skewness {stats.skew(values):.2f}\nKurtosis {3 + stats.kurtosis(values):.2f}"
    ax.text(0.03, 0.96, shape, transform=ax.transAxes, verticalalignment="top")
    ax.set_ylabel("Density")
    ax.legend(loc="upper right")
