"""A search that returns to the data only a few times, however long its way."""

import math
from collections.abc import Sequence

import numpy as np

from sgpcl.estimation.search.newton import Optimum, ascend, maximise
from sgpcl.estimation.search.space import Space

_ROUNDS = 12
_DIRECT = 2  # steps
_CLOSE = 0.2  # times the root of the count; a stand-in holds over this much log-likelihood
_LOOSE = 1e-3  # of log-likelihood, which a round that is not the last may leave


def search(
    space: Space, starts: Sequence[np.ndarray], maxiter: int, tolerance: float, direct: bool
) -> Optimum:
    """Maximise a space's objective; see :func:`maximise` for the arguments.

    If it is costly, most steps are taken on cheap approximations, the stand-ins. The last steps
    use the objective itself. If they fail, the whole search is repeated on it. With
    ``direct`` and a tolerance, a few steps on the objective itself are tried first.
    """
    likelihood = space.likelihood
    limits = space.box, likelihood.count / likelihood.weight, maxiter
    if not (likelihood.costly and space.names):
        return maximise(space.objective, starts, *limits, tolerance)
    points = np.clip(starts, *space.box)
    z, wide = points[0], False
    if tolerance and direct:  # a start that is really close needs no guide
        best = ascend(space.objective, z, *limits[:2], min(_DIRECT, maxiter), tolerance)
        if best.clear:
            space.carry_to(best.point)
            return best
        z, wide = best.point, best.converged
    for _ in range(2):
        if (led := _lead(space, z, points, limits, tolerance, wide)) is None:
            break
        found, wide = led
        best = ascend(space.objective, found.point, *limits, tolerance, found.frame)
        if best.converged and (wide or _suffices(best, tolerance)):
            space.carry_to(best.point)
            return best._replace(iterations=best.iterations + found.iterations)
        z, wide = best.point, True
    return maximise(space.objective, [z, *points], *limits, tolerance)


def resume(space: Space, peak: Optimum, maxiter: int, tolerance: float) -> Optimum | None:
    """Climb from the peak of an objective that is nearly the same; None if that fails."""
    if not (peak.converged and space.names):
        return None
    size = space.likelihood.count / space.likelihood.weight
    found = ascend(space.objective, peak.point, space.box, size, maxiter, tolerance, peak.frame)
    if space.likelihood.costly:
        space.carry_to(found.point)
    return found if found.converged else None


def _suffices(found: Optimum, tolerance: float) -> bool:
    """Return whether :func:`maximise` would stop here, and try no other start."""
    return found.clear if tolerance else found.sole


def _lead(
    space: Space,
    z: np.ndarray,
    points: np.ndarray,
    limits: tuple[np.ndarray, float, int],
    tolerance: float,
    wide: bool,
) -> tuple[Optimum, bool] | None:
    """Maximise a cheap stand-in built at z, and repeat until z settles; None if it never does.

    A wide search uses all the data and all the starts. Return whether the last one was wide.
    """
    close, last, safe = _CLOSE * math.sqrt(limits[1]), -math.inf, z
    for _ in range(_ROUNDS):
        guide, whole = space.stand_in(z, quick=not wide)
        values = np.nan_to_num(guide.objective(np.vstack([z, points])), nan=-np.inf)
        if not values[0] > last:  # the stand-in was followed too far
            if last == -math.inf:
                return None
            z = (z + safe) / 2
            continue
        last, safe = values[0], z
        if not wide:
            start = np.vstack([z, points])[values.argmax()]
            found = ascend(guide.objective, start, *limits, _LOOSE)
            wide = found.value - last < close and not _suffices(found, tolerance)
            z = found.point
            if wide and not whole:
                last = -math.inf
                continue
        if wide:
            found = maximise(guide.objective, [z, *points], *limits, tolerance)
            z = found.point
        if found.value - last < close:
            return found, wide
    return None
