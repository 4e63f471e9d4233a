"""Exact moments of a tuple likelihood's score, at the actual length and gaps."""

from collections.abc import Sequence

import numpy as np

from sgpcl._jit import kernel
from sgpcl.estimation.lagrule import lag_rule
from sgpcl.estimation.presence import Presence
from sgpcl.estimation.sums import cross_covariance
from sgpcl.estimation.tuples import TupleLikelihood
from sgpcl.inference.demeaning import demeaning_term
from sgpcl.processes.observed import Observed


def score_moments(
    likelihood: TupleLikelihood,
    observed: Observed,
    neighbours: Sequence[tuple[Observed, Observed]],
    step: float,
    known_mean: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the expected negative Hessian and the variance of the score.

    Row 0 is the mean. Row r + 1 is the direction in which ``neighbours[r]`` lie ``step`` above
    and below ``observed``. A tuple x adds x'Ax/2 to such a score, so by Isserlis' theorem two
    tuples with cross-covariance C add tr(A C B C')/2 to the variance. The mean's score is
    linear, and so is uncorrelated with the others.
    """
    p = len(neighbours)
    sensitivity, variability = np.zeros((2, p + 1, p + 1))
    changes = [
        [(a - b) / (2 * step) for a, b in zip(*map(likelihood.covariances, pair), strict=True)]
        for pair in neighbours
    ]
    forms, loadings = [], []
    for g, covariance in enumerate(likelihood.covariances(observed)):
        root = np.linalg.inv(np.linalg.cholesky(covariance))
        inverse, weight = root.T @ root, likelihood.weights[g]
        change = np.array([c[g] for c in changes]).reshape(p, *inverse.shape)
        forms.append(weight * inverse @ change @ inverse)
        loadings.append(weight * inverse[-1])
        sensitivity[0, 0] += likelihood.complete[g] * loadings[g][-1]
        sensitivity[1:, 1:] += (
            likelihood.complete[g] / 2 * np.einsum("rij,sij->rs", forms[g], change)
        )

    tuples, size = likelihood.design.tuples, likelihood.sample.size
    offsets = np.unique(np.concatenate(tuples))
    shifts = np.unique(offsets[:, None] - offsets)
    lags, weights = lag_rule(shifts, 1 - size, size - 1)
    table = _variogram_table(observed, lags, shifts)
    presence, variance = Presence(likelihood.sample), observed.variance
    for g, a in enumerate(tuples):
        for h, b in enumerate(tuples[: g + 1]):
            counts = weights * presence.overlaps(a, b, lags)
            index = np.searchsorted(shifts, np.subtract.outer(b, a).T).astype(np.int32)
            part = _pair(
                table, variance, index, counts, forms[g], forms[h], loadings[g], loadings[h]
            )
            variability += part if g == h else part + part.T
    if not known_mean and p:
        variability[1:, 1:] += demeaning_term(likelihood, observed, presence, forms, loadings)
    return sensitivity, variability


def _variogram_table(observed: Observed, lags: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Return the variogram at each lag plus each shift."""
    if lags.size * shifts.size > 2e8:
        raise ValueError(
            f"the design has too many distinct lags ({shifts.size // 2:,}) for its covariance to "
            "fit in memory. Use fewer tuples, or offsets on a common coarse grid"
        )
    distinct, place = np.unique(np.abs(lags[:, None] + shifts), return_inverse=True)
    return observed.variogram(distinct)[place].reshape(lags.size, shifts.size)


@kernel
def _pair(
    table: np.ndarray,
    variance: float,
    index: np.ndarray,
    counts: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    u: np.ndarray,
    v: np.ndarray,
) -> np.ndarray:
    """Sum the covariances between the scores of two tuples over all distances."""
    p, (m, n) = len(a), index.shape
    out, c = np.zeros((p + 1, p + 1)), np.empty((m, n))
    left, right = np.empty((p, m, n)), np.empty((p, m, n))
    for lag in range(counts.size):
        if counts[lag] == 0:
            continue
        cross_covariance(table[lag], variance, index, m, n, c)
        for i in range(m):
            for j in range(n):
                out[0, 0] += counts[lag] * u[i] * c[i, j] * v[j]
                for r in range(p):
                    x = y = 0.0
                    for k in range(m):
                        x += a[r, i, k] * c[k, j]
                    for k in range(n):
                        y += c[i, k] * b[r, j, k]
                    left[r, i, j], right[r, i, j] = x, y
        for r in range(p):
            for s in range(p):
                x = 0.0
                for i in range(m):
                    for j in range(n):
                        x += left[r, i, j] * right[s, i, j]
                out[r + 1, s + 1] += counts[lag] * x / 2
    return out
