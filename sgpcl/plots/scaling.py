"""The scaling curve, and H by scale."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sgpcl._checks import real
from sgpcl.inference.scaling.variances import of_law
from sgpcl.models.results import CompositeResults
from sgpcl.plots.canvas import BAND, DATA, GUIDE, figure, log_scale, panels, plain, styles
from sgpcl.plots.dependence import Fits, labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["plot_scaling"]

_GUIDES = {0.5: "smooth", 0.0: "", -0.5: "no memory"}
_ROUND_SECONDS = 1, 10, 60, 600, 3600, 4 * 3600
_LABELS = 8  # on the axis of scales; more would overlap


def plot_scaling(
    curve: Any, fits: Fits | None = None, *, delta: float | None = None, fig: Figure | None = None
) -> Figure:
    """Plot the variance V and the Hurst index H against the time scale, with 95% bands.

    V is the variance of the change between neighbouring means, without noise. H at a scale is half
    the slope of V, in logs, from half that scale to twice it. The dots are the rows of the curve's
    ``table``. Shading marks the scales of an answer's two claims. The series of a panel are faint
    lines, each moved to the size of their mean.

    Parameters
    ----------
    curve : ScalingCurve
        What :func:`sgpcl.scaling` returned, or the ``scaling`` of an answer.
    fits : CompositeResults, or a sequence or mapping of them, optional
        Fits of the same data, drawn without their noise from their own step up. The first is
        drawn bold. The keys of a mapping are their labels.
    delta : float, optional
        The days in one step of the curve, on the clock of the fits. Only a curve from prices needs
        it, because its steps are not those of the fitted series. ``answer.plot()`` sets it.
    fig : Figure, optional
        An empty figure to draw on. The default is a new one.

    Returns
    -------
    Figure
    """
    if not hasattr(curve, "questions"):
        raise TypeError(
            f"this plot takes a scaling curve, not a {type(curve).__name__}. Pass "
            "sgpcl.scaling(y), or call answer.plot()"
        )
    named = {} if fits is None else labelled(fits)
    per_step = _per_step(curve, next(iter(named.values())), delta) if named else 1.0
    if fig is None:
        fig = figure((10.4, 4.4))
    fig, (left, right) = panels(fig, 1, 2)
    right.sharex(left)
    _draw_curve(left, right, curve)
    # A poor fit may leave the picture, but must not squeeze the data.
    log_scale(left, "y")
    low, high = left.get_ylim()
    left.set_ylim(low / 1.2, high * 1.3)
    log_scale(left, "y")
    low, high = right.get_ylim()
    right.set_ylim(min(low, -0.62), max(high, 0.7))
    _draw_fits(left, right, curve, named, per_step)
    for level, meaning in _GUIDES.items():
        right.axhline(level, **GUIDE)
        place = right.get_yaxis_transform()
        right.text(0.01, level, meaning, transform=place, va="bottom", color=DATA, size="small")
    for ax in left, right:
        _scale_axis(ax, curve)
    left.set(title=plain(f"Scaling of {curve.name}"), ylabel="V, without noise")
    right.set(title="Hurst index by scale", ylabel="H")
    handles, labels = left.get_legend_handles_labels()
    foot: Any = "outside lower center" if fig.get_constrained_layout() else "lower center"
    fig.legend(handles, labels, loc=foot, ncols=5, fontsize="small", frameon=False)
    return fig


def _per_step(curve: Any, fit: CompositeResults, delta: float | None) -> float:
    """Return the steps of the curve in one step of a fit."""
    if delta is not None:
        return fit.model.delta / real("delta", delta, 0)
    if curve.noise_source == "measured" or curve.nobs != fit.model.nobs:
        raise ValueError(
            "the curve is not that of the fitted series, so their steps may differ. Call "
            "answer.plot(), or plot_scaling(curve, fits, delta=...) with the days in one step of "
            "the curve"
        )
    return 1.0


def _draw_curve(left: Axes, right: Axes, curve: Any) -> None:
    table, size = curve.table, curve.estimates.values[0]
    dots: dict[str, Any] = {"color": DATA, "marker": "o", "markersize": 4, "zorder": 4}
    left.plot(table["variance"], label="Data, with 95% band", linewidth=1, **dots)
    right.plot(table["H"].dropna(), linewidth=1, **dots)
    left.fill_between(table.index, table["lower"], table["upper"], color=DATA, **BAND)
    right.fill_between(table.index, table["H_lower"], table["H_upper"], color=DATA, **BAND)
    faint: dict[str, Any] = {"color": "#0072B2", "linewidth": 0.6, "alpha": 0.3}
    for i, member in enumerate(curve.members.values()):
        variance = member.table["variance"] * size / member.estimates.values[0]
        left.plot(variance, label="Each series" if i == 0 else "_member", **faint)
        right.plot(member.table["H"].dropna(), **faint)


def _draw_fits(
    left: Axes, right: Axes, curve: Any, named: Mapping[str, CompositeResults], per_step: float
) -> None:
    first, last = (scale / per_step for scale in curve.scales)
    steps = np.unique(np.geomspace(max(first, 1), max(last, 1), 25).round())
    inner = steps[4 * steps <= last]
    lines = styles([results.process.label for results in named.values()])
    for i, ((name, results), line) in enumerate(zip(named.items(), lines, strict=True)):
        style: dict[str, Any] = {"linewidth": 0.9, "zorder": 2, **line}
        if i == 0:
            style |= {"linewidth": 2.4, "zorder": 3}
        values = of_law(results.fit.law, np.r_[steps, 4 * inner])
        hurst = np.log(values[steps.size :] / values[: inner.size]) / (2 * math.log(4))
        (drawn,) = left.plot(steps * per_step, values[: steps.size], label=plain(name), **style)
        style["color"] = drawn.get_color()
        right.plot(2 * inner * per_step, hurst, **style)


def _scale_axis(ax: Axes, curve: Any) -> None:
    """Label a log axis of steps with round durations, and shade the scales of the claims."""
    steps, (first, last) = curve.steps, curve.scales
    first, last = first / 1.2, last * 1.1
    label = "Time scale, in trading time" if steps.unit == "trading day" else "Time scale"
    ax.set(xscale="log", xlim=(first, last), xlabel=label)
    lengths = [seconds / steps.seconds for seconds in _ROUND_SECONDS if steps.seconds]
    size = steps.size / 7 if steps.weekly else steps.size
    counts = [digit * 10**power / size for power in range(9) for digit in (1, 3)]
    # Whole units and their powers of ten come first, then whatever else has room.
    ticks: list[float] = []
    gap = math.log(last / first) / _LABELS
    for tick in *counts[::2], *(n for n in lengths if n < counts[0]), *counts[1::2]:
        if first <= tick <= last and all(abs(math.log(tick / other)) > gap for other in ticks):
            ticks.append(tick)
    ticks.sort()
    ax.set_xticks(ticks, [re.sub(" (trading )?", "\n", steps.name(tick)) for tick in ticks])
    ax.set_xticks([], minor=True)
    questions = curve.questions
    for name, scales in ("rough?", questions.rough), ("long memory?", questions.memory):
        ax.axvspan(*scales.span, color="#F0E442", alpha=0.13, linewidth=0, zorder=0)
        middle, place = math.sqrt(math.prod(scales.span)), ax.get_xaxis_transform()
        ax.text(middle, 0.985, name, transform=place, ha="center", va="top", size="small")
