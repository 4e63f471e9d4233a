"""Exact moments of a tuple likelihood's score, at the actual length and gaps."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from scipy import fft

from sgpcl._jit import kernel
from sgpcl.estimation.lags.presence import Presence
from sgpcl.estimation.lags.rule import lag_rule
from sgpcl.estimation.regressors import Regressors
from sgpcl.estimation.sums import cross_covariance
from sgpcl.estimation.tuples.likelihood import TupleLikelihood
from sgpcl.inference.demeaning import demeaning_term
from sgpcl.processes.observed import Observed

Neighbours = Sequence[tuple[Observed, Observed]]


def score_forms(
    likelihood: TupleLikelihood, observed: Observed, neighbours: Neighbours, step: float
) -> tuple[list[np.ndarray], list[np.ndarray], np.ndarray]:
    """Return each tuple's quadratic forms, its linear form, and its expected negative Hessian.

    A tuple x adds x'Ax/2, less its mean, to the score in each direction in which ``neighbours``
    lie ``step`` above and below ``observed``. It adds u'x to the score of the mean, which is
    row 0 of the Hessian.
    """
    p = len(neighbours)
    changes = [
        [(a - b) / (2 * step) for a, b in zip(*map(likelihood.covariances, pair), strict=True)]
        for pair in neighbours
    ]
    forms, loadings, parts = [], [], np.zeros((likelihood.weights.size, p + 1, p + 1))
    for g, covariance in enumerate(likelihood.covariances(observed)):
        root = np.linalg.inv(np.linalg.cholesky(covariance))
        inverse, weight = root.T @ root, likelihood.weights[g]
        change = np.array([c[g] for c in changes]).reshape(p, *inverse.shape)
        forms.append(weight * inverse @ change @ inverse)
        loadings.append(weight * inverse[-1])
        parts[g, 0, 0] = loadings[g][-1]
        parts[g, 1:, 1:] = np.einsum("rij,sij->rs", forms[g], change) / 2
    return forms, loadings, parts


def score_variance(
    likelihood: TupleLikelihood,
    observed: Observed,
    forms: Sequence[np.ndarray],
    loadings: Sequence[np.ndarray],
    reach: int,
    overlaps: Callable[..., Any],
) -> np.ndarray:
    """Sum the covariances of the tuples' scores over distances up to ``reach``.

    By Isserlis' theorem two tuples with cross-covariance C add tr(A C B C')/2. The mean's score
    is linear, and so uncorrelated with the others. ``overlaps`` counts the pairs at each distance.
    """
    tuples, variance = likelihood.design.tuples, observed.variance
    offsets = np.unique(np.concatenate(tuples))
    shifts = np.unique(offsets[:, None] - offsets)
    lags, weights = lag_rule(shifts, -reach, reach)
    table, out = _variogram_table(observed, lags, shifts), np.zeros((len(forms[0]) + 1,) * 2)
    for g, a in enumerate(tuples):
        for h, b in enumerate(tuples[: g + 1]):
            counts = weights * overlaps(a, b, lags)
            index = np.searchsorted(shifts, np.subtract.outer(b, a).T).astype(np.int32)
            part = _pair(
                table, variance, index, counts, forms[g], forms[h], loadings[g], loadings[h]
            )
            out += part if g == h else part + part.T
    return out


def score_moments(
    likelihood: TupleLikelihood,
    observed: Observed,
    neighbours: Neighbours,
    step: float,
    known_mean: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the expected negative Hessian and the variance of the score, the mean's row first."""
    forms, loadings, parts = score_forms(likelihood, observed, neighbours, step)
    presence, reach = Presence(likelihood.sample), likelihood.sample.size - 1
    variability = score_variance(likelihood, observed, forms, loadings, reach, presence.overlaps)
    if neighbours and not known_mean:
        variability[1:, 1:] += demeaning_term(likelihood, observed, presence, forms, loadings)
    return np.tensordot(likelihood.complete, parts, 1), variability


def linear_variance(
    likelihood: TupleLikelihood, observed: Observed, regressors: Regressors
) -> np.ndarray:
    """Return the variance of the scores X'Qe of the mean and the coefficients, X'Q Sigma QX."""
    size, apply = likelihood.sample.size, likelihood.precision(observed)
    length = fft.next_fast_len(2 * size, real=True)
    circle = np.zeros(length)
    circle[:size] = observed.variogram(np.arange(size))
    spectrum = 2 * fft.rfft(circle).real
    level, rows = apply(np.ones(size)), []
    for column in chain([np.ones(size)], regressors.columns()):
        qx = apply(column)
        # Sigma is the variance less the variogram. Apart, a huge variance costs no digits.
        spread = apply(fft.irfft(spectrum * fft.rfft(qx, length), length)[:size])
        rows.append([spread.sum(), *regressors.products(spread)])
    sums = np.array([level.sum(), *regressors.products(level)])
    out = observed.variance * np.outer(sums, sums) - np.array(rows)
    out[:, 0] = out[0]
    return (out + out.T) / 2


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
