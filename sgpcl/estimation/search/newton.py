"""A bounded Newton search in a few dimensions, on finite differences.

SciPy's optimisers spend longer on their set-up than a whole fit takes, and their fixed
difference steps stall on the narrow ridges that these likelihoods have. Here the differences
follow the axes of the last Hessian, each with a step that suits its curvature.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sgpcl._notes import either

Objective = Callable[[np.ndarray], np.ndarray]  # rows of points to values; NaN if invalid
Frame = tuple[np.ndarray, np.ndarray]  # the axes and the steps of differences

_ACCEPTABLE = 2e-4  # a search that stalls with less than this left to gain has converged
_CRAWL = 20  # steps
_UNIMODAL = 3  # with more coordinates than this, local optima are common
_FLAT_SD = 30.0  # in coordinate units; the objective then moves by under 1e-3 per unit


class Optimum(NamedTuple):
    """Where a search ended. ``flat`` marks the coordinates that the objective leaves open."""

    point: np.ndarray
    value: float
    flat: np.ndarray
    converged: bool
    iterations: int
    frame: Frame | None = None

    @property
    def clear(self) -> bool:
        """Whether it is a peak in every direction."""
        return self.converged and not self.flat.any()

    @property
    def sole(self) -> bool:
        """Whether other starts need not be tried."""
        return self.clear and self.point.size <= _UNIMODAL


@cache
def _stencil(p: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return finite-difference points, and the weights that give the gradient and Hessian."""
    eye = np.eye(p)
    pairs = [(i, j) for i in range(p) for j in range(i)]
    half = np.vstack([eye, *(eye[i] + eye[j] for i, j in pairs)])
    points = np.concatenate([np.zeros((1, p)), half, -half])
    unit = np.eye(len(points))
    plus, minus = unit[1 : len(half) + 1], unit[len(half) + 1 :]
    second = plus + minus - 2 * unit[0]
    hessian = np.zeros((p, p, len(points)))
    hessian[range(p), range(p)] = second[:p]
    for k, (i, j) in enumerate(pairs):
        hessian[i, j] = hessian[j, i] = (second[p + k] - second[i] - second[j]) / 2
    return points, (plus - minus)[:p] / 2, hessian


def stencil(z: np.ndarray, axes: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return z, then points around it at steps along the orthonormal columns ``axes``."""
    return z + _stencil(z.size)[0].dot((axes * steps).T)  # at these sizes dot is quicker than @


def differences(
    values: np.ndarray, axes: np.ndarray, steps: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return value, gradient and Hessian, from the values on a :func:`stencil`."""
    _, gradient, hessian = _stencil(steps.size)
    change, back = values - values[0], axes / steps
    return values[0], back.dot(gradient.dot(change)), back.dot(hessian.dot(change)).dot(back.T)


def derivatives(
    f: Objective, z: np.ndarray, axes: np.ndarray, steps: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the value, gradient and Hessian of f."""
    return differences(f(stencil(z, axes, steps)), axes, steps)


def natural_steps(curvature: np.ndarray, size: float) -> np.ndarray:
    """Return steps that move an objective of magnitude ``size`` well above its rounding."""
    return np.sqrt(1e-9 * size / (np.abs(curvature) + 1e-7 * size))


def maximise(
    f: Objective,
    starts: Sequence[np.ndarray],
    box: np.ndarray,
    size: float,
    maxiter: int = 200,
    tolerance: float = 0.0,
) -> Optimum:
    """Maximise f within ``box``, whose two rows are the lower and upper limits.

    The search leaves from the best of ``starts``. A result that is flat or has not converged
    may be a plateau and no optimum, so the other starts and the way back to them are tried too.
    With ``tolerance``, the first start is known to be close, and that much may be left to gain.
    """
    points = np.minimum(np.maximum(starts, box[0]), box[1])
    if tolerance and points.shape[1]:
        best = ascend(f, points[0], box, size, maxiter, tolerance)
        if best.clear:
            return best
    values = f(points)
    order = [i for i in np.argsort(-values) if math.isfinite(values[i])]
    if not order:
        remedy = either(
            "Check the correlation function and the fixed values, or give start_params",
            "Try another --process",
        )
        raise ValueError(
            f"the covariance matrix is not positive definite at any starting value. {remedy}"
        )
    if points.shape[1] == 0:
        return Optimum(points[0], values[0], np.zeros(0, bool), True, 0)
    best = ascend(f, points[order[0]], box, size, maxiter, tolerance)
    if best.sole:
        return best
    for i in order[1:]:
        other = ascend(f, points[i], box, size, maxiter, tolerance)
        if other.value > best.value + (-_ACCEPTABLE if other.converged > best.converged else 1e-5):
            best = other
    walls = np.abs(best.point - box) < 0.01
    if not best.converged and walls.any():
        # Where a ridge runs into a wall, steps along it are cut short. Search in the wall.
        inside = np.where(walls.any(axis=0), (box * walls).sum(axis=0), box)
        other = ascend(f, np.clip(best.point, *inside), inside, size, maxiter, tolerance)
        if other.value > best.value - _ACCEPTABLE:
            best = other
    # Each flat coordinate alone, then all together, part of the way back to the last start.
    moves = np.vstack([np.eye(points.shape[1])[best.flat], best.flat]) * (points[-1] - best.point)
    probes = best.point + np.concatenate([moves * s for s in np.linspace(0.125, 1, 8)])
    values = np.nan_to_num(f(probes), nan=-np.inf)
    if values.max() > best.value + 1e-5:
        return ascend(f, probes[values.argmax()], box, size, maxiter, tolerance)
    return best


def ascend(
    f: Objective,
    z: np.ndarray,
    box: np.ndarray,
    size: float,
    maxiter: int,
    tolerance: float,
    frame: Frame | None = None,
) -> Optimum:
    """Climb from z to the nearest optimum. ``frame`` is that of a search that ended nearby."""
    lower, upper = box
    tolerance = max(1e-6 + 1e-14 * size, tolerance)
    axes, steps = frame or (np.eye(z.size), np.full(z.size, 1e-4))
    value, gradient, hessian = derivatives(f, z, axes, steps)
    # A rough search stops earlier on a plateau, where the curvature is about the gain.
    vague = min(_FLAT_SD**2, 0.05 / tolerance)
    radius, flat, stalled = 2.0, np.zeros(z.size, bool), 0
    gain, iteration, history = math.inf, 0, []
    while iteration < maxiter and stalled < 3:
        iteration += 1
        if not math.isfinite(hessian.sum()):
            steps, stalled = steps / 30, stalled + 1
            value, gradient, hessian = derivatives(f, z, axes, steps)
            continue
        held = np.where(gradient > 0, z >= upper, z <= lower)
        curvature, axes, _ = lapack.dsyev(-hessian)
        steps, directions = natural_steps(curvature, size), axes
        if np.count_nonzero(held):
            curvature, inner = np.linalg.eigh(-hessian[np.ix_(~held, ~held)])
            directions = np.eye(z.size)[:, ~held] @ inner
        # Taking the curvature's size turns saddles and convex slopes into ascents too.
        curvature = np.abs(curvature) + 1e-12
        slope = gradient.dot(directions)
        move = np.minimum(np.maximum(slope / curvature, -radius), radius)
        before, gain = gain, float(slope.dot(move)) / 2
        spread = (directions * directions).dot(1 / curvature)
        flat = held | (spread > vague)
        history.append(value)
        if len(history) > _CRAWL and value - history[-_CRAWL] < 1e-4:
            # A level, curved ridge: differences across it overstate its slope and curvature.
            return Optimum(
                z, value, flat | (spread == spread.max()), True, iteration, (axes, steps)
            )
        trial = np.minimum(np.maximum(z + directions.dot(move), lower), upper)
        if gain < tolerance and iteration == 1 and not (tolerance or frame):
            # With the first steps, rounding can pass for curvature and hide a plateau.
            value, gradient, hessian = derivatives(f, z, axes, steps)
            continue
        # After a guided search each stencil costs a pass, so none is spent on a foregone result.
        foregone = frame and not flat.any() and _is_last(history, before, gain, tolerance)
        if gain < tolerance or foregone:
            z, value = (z, value) if flat.any() else (trial, value + gain)
            gain = 0.0
            break
        # A full step usually succeeds, so its derivatives are taken in the same call.
        reached = derivatives(f, trial, axes, steps)
        if reached[0] > value:
            radius = min(radius * 1.5, 16.0)
        else:
            radius = max(radius / 3, 0.25)
            trial = _backtrack(f, z, directions @ move, box, value)
            reached = derivatives(f, trial, axes, steps)
        stalled = 0 if reached[0] > value + tolerance / 4 else stalled + 1
        z, (value, gradient, hessian) = trial, reached
    converged = gain < max(_ACCEPTABLE * (stalled >= 3), tolerance)
    return Optimum(z, value, flat, converged, iteration, (axes, steps))


def _is_last(history: list[float], before: float, gain: float, tolerance: float) -> bool:
    """Return whether the steps converge so fast that the next will leave nothing to gain."""
    kept_promise = len(history) > 1 and abs(history[-1] - history[-2] - before) < before / 10
    return kept_promise and gain < 0.02 and 10 * gain**3 < tolerance * before**2


def extrapolate(points: np.ndarray, values: np.ndarray, z: np.ndarray) -> float:
    """Return the value at z of the quadratic through some values on a :func:`stencil`."""
    move = np.linalg.solve((points[1 : z.size + 1] - points[0]).T, z - points[0])
    value, gradient, hessian = differences(values, np.eye(z.size), np.ones(z.size))
    return float(value + move @ (gradient + hessian @ move / 2))


def _backtrack(
    f: Objective, z: np.ndarray, step: np.ndarray, box: np.ndarray, value: float
) -> np.ndarray:
    """Return the first of ever shorter steps that beats ``value``, or else z."""
    for k in range(1, 12):
        trial = np.clip(z + step / 3**k, *box)
        if f(trial[None])[0] > value:
            return trial
    return z
