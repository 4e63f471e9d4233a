"""Generalised least squares for many seasons, without a pass over the series for each.

Conjugate gradients need only products with the information matrix, and each takes one pass.
They end in a few steps, since the information of an unbroken cycle is nearly the true one.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_factor, cho_solve, circulant

from sgpcl.estimation.efficient.precision import Precision
from sgpcl.estimation.regressors import Regressors

MANY = 32  # seasons; for fewer, filtering each is as quick
_LEFT = 1e-6  # the squared distance from the solution that may remain, in standard errors


def rough_information(
    precision: Precision, regressors: Regressors, seen: np.ndarray, cycle: np.ndarray
) -> np.ndarray:
    """Return about Z'QZ, where Z holds ones and then the regressors.

    ``cycle`` is the standardised error of an indicator whose season was 0, 1, ... steps ago.
    Each other column is split into its seasonal means and a rest, taken as orthogonal to them.
    """
    assert regressors.codes is not None
    period, k, (means, rests) = regressors.seasons, len(regressors.dense), regressors.by_season
    table = circulant(cycle).T * np.sqrt(np.bincount(regressors.codes, seen, period))
    rows = np.vstack([np.zeros(period), means @ table, table[1:]])
    out = rows @ rows.T
    out[1 : k + 1, 1 : k + 1] += precision.gram(rests)
    return out


def conjugate_gradients(
    times: Callable[[np.ndarray], np.ndarray], rough: np.ndarray, score: np.ndarray, scale: float
) -> np.ndarray | None:
    """Solve times(step) = score, or return None if that is slower than forming the matrix.

    ``rough`` is close to that matrix. ``scale`` is the mean square of the standardised errors,
    which is far from one under a first guess of the law.
    """
    try:
        factor = cho_factor(rough)
    except ValueError:  # not finite, or not positive definite
        return None
    step, rest = np.zeros(score.size), score
    direction = cho_solve(factor, rest, check_finite=False)
    left = rest @ direction
    for _ in range(MANY):
        if left <= _LEFT * scale:
            return step
        change = times(direction)
        length = left / (direction @ change)
        step, rest = step + length * direction, rest - length * change
        toward = cho_solve(factor, rest, check_finite=False)
        left, before = rest @ toward, left
        direction = toward + left / before * direction
    return None
