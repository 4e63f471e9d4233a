"""The likelihood about an estimate, in one parameter or two."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from sgpcl._checks import choice, real, whole
from sgpcl.estimation.design import Design
from sgpcl.exceptions import ConvergenceWarning, warn
from sgpcl.inference.intervals import RootPivot
from sgpcl.inference.profile import best_under
from sgpcl.models.results import CompositeResults
from sgpcl.models.summary import estimate_text
from sgpcl.plots._canvas import BAND, GUIDE, axes, check_results, log_scale, plain, require
from sgpcl.processes.observed import Observed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["plot_heatmap", "plot_profile"]

Limits = tuple[float, float] | None
_REACH = 4.0  # standard errors to each side, by default
_WINDOW = 5.0  # coordinate units; a likelihood that is flat towards a bound is cut off here
_SLACK = 0.05  # of log-likelihood; a smaller gain is the rounding of a search
_BUMP = 0.25  # of log-likelihood; a profile that rises this much away from its peak is jagged
_FLOOR = 100.0  # of log-likelihood; anything lower has the last colour


def _names(results: CompositeResults, given: Sequence[str | None]) -> list[str]:
    """Check names of parameters, and fill in missing ones, those of the correlation first."""
    check_results(results)
    free = results._free
    named = [choice("an estimated parameter", name, free) for name in given if name is not None]
    order = [*(p.name for p in results.process.parameters), "nu", "noise_sd", "mu"]
    spare = iter(name for name in order if name in free and name not in named)
    out = [name or next(spare, "") for name in given]
    if "" in out or len(set(out)) < len(out):
        raise ValueError(
            f"this plot needs {len(given)} distinct estimated parameter(s), and the fit has "
            f"{', '.join(free) or 'none'}. Name others, or hold fewer with fixed="
        )
    return out


def _grid(
    results: CompositeResults, pivot: RootPivot, limits: Limits, points: int, root: float = 0.0
) -> tuple[np.ndarray, bool]:
    """Return the values to draw, and whether their axis is logarithmic.

    By default they reach a few standard errors, or to where the ratio has the given root.
    """
    axis, name = pivot.axis, pivot.name
    if limits is None:
        errors = max(_REACH, root / pivot.size)
        low, high = (pivot.reach(s, errors * pivot.size, errors * pivot.step) for s in (-1, 1))
        centre = pivot.peak
        if name in results.edges:  # the peak is only where the search stopped
            centre = min(max(axis.typical, low), high)
        low, high = max(low, centre - _WINDOW), min(high, centre + _WINDOW)
        if not low < high:  # the data accept nothing but the bound
            low, high = max(low - _WINDOW, axis.limits[0]), min(high + _WINDOW, axis.limits[1])
        low, high = axis.value(low), axis.value(high)
        if name not in results.edges and math.isfinite(axis.bounds[1] - axis.bounds[0]):
            # Right at a bound, such as alpha = -1/2, the correlation is lost to rounding.
            margins = (results.params[name] - np.array(axis.bounds)) / 20
            low, high = np.clip([low, high], *(axis.bounds + margins))
    else:
        low, high = (real(f"a limit of {name}", value, *axis.bounds) for value in limits)
        if not low < high:
            raise ValueError(f"the limits of {name} must rise; got {limits}")
    log = axis.bounds == (0, math.inf) and name != "noise_sd" and high > 8 * low
    return (np.geomspace if log else np.linspace)(low, high, whole("points", points, 3)), log


def _height_label(results: CompositeResults) -> str:
    scaled = isinstance(results.model.design, Design) or results.cov_type == "hac"
    return f"{'Adjusted log' if scaled else 'Log'}-likelihood less its maximum"


def _axis_label(results: CompositeResults, name: str) -> str:
    return plain(f"{name} ({estimate_text(results, name)})" if name in results.edges else name)


def _make_room(ax: Axes) -> None:
    """Keep the curves clear of a legend at the foot, which cannot avoid those of twin axes."""
    low, high = ax.get_ylim()
    ax.set_yticks([tick for tick in ax.get_yticks() if low <= tick <= high])
    ax.set_ylim(low - 0.18 * (high - low), high)


def _check_converged(converged: bool) -> None:
    if not converged:
        message = "A search behind this plot did not converge, so parts of it may be too low."
        warn(f"{message} Narrow its limits, or hold parameters with fixed=.", ConvergenceWarning)


def plot_profile(
    results: CompositeResults,
    name: str | None = None,
    *,
    limits: Limits = None,
    points: int = 41,
    ax: Axes | None = None,
) -> Figure:
    """Plot the likelihood maximised over all parameters but one, with the 95% cut.

    The curve is scaled as in ``conf_int(method="profile")``, whose interval is shaded and whose
    warnings apply. If ``alpha`` is among the other parameters, a right axis shows its best value.

    Parameters
    ----------
    results : CompositeResults
        The fit.
    name : str, optional
        The parameter. The default is the first of the correlation, such as ``kappa`` or ``beta``.
    limits : tuple of float, optional
        The range to draw. The default is about four standard errors to each side.
    points : int, default 41
        How many values to try. Each costs a fit.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Figure
    """
    (name,) = _names(results, [name])
    pivot = RootPivot(results._sandwich, name)
    values, log = _grid(results, pivot, limits, points)
    places = [pivot.axis.coordinate(value) for value in values]
    # From the peak outwards, so that each search starts from its neighbour.
    found = {u: pivot.at(u) for u in sorted(places, key=lambda u: abs(u - pivot.peak))}
    _check_converged(pivot.converged)
    lower, upper = results.conf_int(cols=name, method="profile").iloc[0]
    x = np.array([pivot.axis.value(u) for u in places])
    roots = np.array([found[u][0] for u in places]) / pivot.size
    roots[np.isinf(roots)] = np.nan
    outwards = np.diff(roots**2 / 2) * np.sign(np.subtract(places[1:], pivot.peak))
    if (outwards[np.diff(np.sign(np.subtract(places, pivot.peak))) == 0] < -_BUMP).any():
        message = f"The profile of {name} has several peaks, or some searches stopped short."
        warn(f"{message} Its interval may be too short.", ConvergenceWarning)

    fig, ax = axes(ax)
    (line,) = ax.plot(x, -(roots**2) / 2, label="Profile")
    ax.axhline(-special.chdtri(1, 0.05) / 2, linestyle=":", **GUIDE | {"linewidth": 1.2})
    if name not in results.edges:
        ax.plot(results.params[name], 0, "o", color=line.get_color(), label="Estimate")
    label = f"95%: {lower:.3g} to {upper:.3g}"
    span = np.clip([lower, upper], x[0], x[-1])
    ax.axvspan(*span, color=line.get_color(), label=label, **BAND | {"alpha": 0.12})
    handles = ax.get_legend_handles_labels()[0]
    if log:
        log_scale(ax, "x")
    ax.set(xlabel=_axis_label(results, name), ylabel=_height_label(results), xlim=(x[0], x[-1]))
    _make_room(ax)
    ax.set_title(plain(f"Profile likelihood, {results.process.label}"))
    if name != "alpha" and "alpha" in results._free:
        best = np.where(np.isnan(roots), np.nan, [found[u][1].params["alpha"] for u in places])
        ax = ax.twinx()
        handles += ax.plot(x, best, "--", color="C1", label="Best alpha (right)")
        ax.set_ylabel("alpha", color="C1")
        ax.ticklabel_format(axis="y", useOffset=False)
        if np.nanmax(best) - np.nanmin(best) < 0.005:  # else the search's rounding fills the axis
            ax.set_ylim(np.nanmean(best) - 0.003, np.nanmean(best) + 0.003)
        _make_room(ax)
    ax.legend(handles=handles, loc="lower center", ncols=2, fontsize="small")
    return fig


def plot_heatmap(
    results: CompositeResults,
    x: str | None = None,
    y: str | None = None,
    *,
    xlim: Limits = None,
    ylim: Limits = None,
    points: int = 25,
    ax: Axes | None = None,
) -> Figure:
    """Plot the likelihood over two parameters, maximised over the others.

    The contour bounds the pairs that ``lr_test`` accepts at 5%. The likelihood is scaled as in
    that test, whose warnings apply. Pairs with no valid covariance matrix are blank.

    Parameters
    ----------
    results : CompositeResults
        The fit.
    x, y : str, optional
        The parameters. The default is the first two of the correlation, and then ``nu``.
    xlim, ylim : tuple of float, optional
        The ranges to draw. The default holds the contour, unless that runs to a bound.
    points : int, default 25
        How many values of each to try. Each pair costs a fit.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Figure
    """
    x, y = _names(results, [x, y])
    sandwich = results._sandwich
    results._before_wald("profile")
    weights = sandwich.ratio_weights([x, y])
    unit = weights @ weights / weights.sum()
    cut = -special.chdtri(weights.sum() / unit, 0.05) / 2
    past = 1.3 * math.sqrt(-2 * cut * unit)
    (xs, xlog), (ys, ylog) = (
        _grid(results, RootPivot(sandwich, name), limits, points, past)
        for name, limits in ((x, xlim), (y, ylim))
    )
    heights = _surface(results, x, xs, y, ys, unit)

    fig, ax = axes(ax)
    norm = require("colors").SymLogNorm(1, linscale=0.4, vmin=-_FLOOR, vmax=0)
    mesh = ax.pcolormesh(xs, ys, heights, norm=norm, shading="gouraud", rasterized=True)
    ticks = [-_FLOOR, -30, -10, -3, -1, 0]
    options: dict[str, Any] = {"ticks": ticks, "format": "{x:g}", "extend": "min"}
    ax.figure.colorbar(mesh, ax=ax, label=_height_label(results), **options).minorticks_off()
    if (heights > cut).any() and (heights < cut).any():
        # The root of the fall is nearly linear between points, where the fall itself is not.
        ax.contour(xs, ys, np.sqrt(-heights), [math.sqrt(-cut)], colors="black", linewidths=1)
        ax.plot([], [], color="black", linewidth=1, label="95% region")
    if not results.edges.keys() & {x, y}:
        ax.plot(results.params[x], results.params[y], "k+", markersize=9, label="Estimate")
    ax.set(xlabel=_axis_label(results, x), xlim=(xs[0], xs[-1]))
    ax.set(ylabel=_axis_label(results, y), ylim=(ys[0], ys[-1]))
    for which in "x" * xlog + "y" * ylog:
        log_scale(ax, which)
    ax.set_title(plain(f"Likelihood, {results.process.label}"))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    return fig


def _surface(
    results: CompositeResults, x: str, xs: np.ndarray, y: str, ys: np.ndarray, unit: float
) -> np.ndarray:
    """Return the log-likelihood less its maximum, over ``unit``, with a row for each y."""
    likelihood, estimate, rough = results._sandwich.likelihood, results._estimate, 1e-3 * unit
    top, near, converged = best_under(likelihood, estimate.observed, estimate.fixed, rough)
    out, done = np.full((ys.size, xs.size), np.nan), np.ones((ys.size, xs.size), bool)
    laws: dict[tuple[int, int], Observed] = {}

    def climb(cell: tuple[int, int], start: Observed) -> bool:
        """Search from a law, and return whether that raised the cell."""
        fixed = estimate.fixed | {x: xs[cell[1]], y: ys[cell[0]]}
        try:
            value, law, finished = best_under(likelihood, start, fixed, rough)
        except ValueError:  # no valid covariance matrix has these values
            return False
        if (value - top) / unit <= out[cell] + _SLACK:
            return False
        out[cell], laws[cell], done[cell] = (value - top) / unit, law, finished
        return True

    for i in range(ys.size):
        for j in range(xs.size)[:: -1 if i % 2 else 1]:  # to and fro, always from a neighbour
            near = laws[i, j] if climb((i, j), near) else near
    # Several free parameters can have several peaks, so each cell offers its own to the next.
    several = len(set(results._free) - {x, y, "mu", "nu"}) > 1
    waiting = set(laws) if several else set()
    while waiting:
        waiting.remove(cell := max(waiting, key=lambda cell: out[cell]))
        i, j = cell
        for other in (i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1):
            if other in laws and out[other] < out[cell] and climb(other, laws[cell]):
                waiting.add(other)
    if (out > _SLACK).any():
        message = "The likelihood is higher within this plot than at the estimate."
        warn(f"{message} Fit again with start_params near its peak.", ConvergenceWarning)
    _check_converged(converged and bool(done[out > -_FLOOR].all()))
    return out - np.nanmax(out, initial=0)
