"""The efficient design's errors, time by time.

A stretch is (first time, end, number of features). Results for several stretches are joined.
Row d of ``phi`` holds the autoregressive weight of each block when there are d + 1 features.
"""

import math

import numpy as np

from sgpcl._jit import kernel
from sgpcl.estimation.filters.gaps import FIRST, LAST, GapStates, add_gap, expire, observe, project

_ROW = 1024


def block_weights(weights: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Turn weights of features into ``phi``."""
    out = np.zeros((len(weights), edges.size - 1))
    out[:, 1:-1] = weights
    out[:, :-2] -= weights
    return out / np.diff(edges)


def times_of(stretches: np.ndarray) -> np.ndarray:
    """Return each time in the stretches."""
    lengths = stretches[:, 1] - stretches[:, 0]
    return np.arange(lengths.sum()) + np.repeat(stretches[:, 1] - lengths.cumsum(), lengths)


def cycle_errors(phi: np.ndarray, edges: np.ndarray, period: int) -> np.ndarray:
    """Return, for each depth, the error of an indicator whose season was 0, 1, ... steps ago."""
    below = -((np.arange(period) - edges[:, None]) // period)  # such lags under each edge
    return -phi @ np.diff(below, axis=0)


@kernel
def raw_errors(
    prefix: np.ndarray, edges: np.ndarray, stretches: np.ndarray, phi: np.ndarray, out: np.ndarray
) -> None:
    """Write the errors of a series whose gaps hold placeholders, from its prefix sums."""
    at = 0
    for stretch in stretches:
        weights = phi[stretch[2] - 1]
        for first in range(stretch[0], stretch[1], _ROW):
            part = out[at : at + min(_ROW, stretch[1] - first)]
            part[:] = 0.0
            for j in range(stretch[2] + 1):
                late, early = prefix[first + 1 - edges[j] :], prefix[first + 1 - edges[j + 1] :]
                weight = weights[j]
                for i in range(part.size):
                    part[i] -= weight * (late[i] - early[i])
            at += part.size


@kernel
def integrate_gaps(
    y: np.ndarray,
    until: np.ndarray,
    edges: np.ndarray,
    blocks: np.ndarray,
    stretches: np.ndarray,
    phis: np.ndarray,
    variances: np.ndarray,
    states: GapStates,
    errors: np.ndarray,
    spreads: np.ndarray,
) -> tuple[float, float]:
    """Turn raw errors into those given the observed values, and return logdet and quad.

    ``errors`` is overwritten, with zero at the gaps. ``spreads``, unless it is empty, gets their
    variances.
    """
    logdet = quad = 0.0
    at, gaps, current = 0, 0, 0
    total = np.zeros(edges.size)  # the weight of the lags before each block
    for stretch in stretches:
        size = stretch[2]
        phi = phis[size - 1]
        if size != current:
            current = size
            for j in range(phi.size):
                total[j + 1] = total[j] + phi[j] * (edges[j + 1] - edges[j])
        for t in range(stretch[0], stretch[1]):
            expire(states, t)
            for i in range(states.used[0]):
                a, b = t - int(states.times[LAST, i]), t + 1 - int(states.times[FIRST, i])
                p, q = blocks[a], blocks[b]
                mass = total[q] - total[p] + (b - edges[q]) * phi[q] - (a - edges[p]) * phi[p]
                states.loads[i] = phi[p] if p == q else mass / (b - a)
            shift, _, extra = project(states)
            error, variance = errors[at] - shift, variances[size - 1] + extra
            if y[t] == y[t]:
                observe(states, error, 0.0, variance)
                logdet, quad = logdet + math.log(variance), quad + error * error / variance
            else:
                add_gap(states, t, until[gaps], error, 0.0, variance)
                gaps, error = gaps + 1, 0.0
            errors[at] = error
            if spreads.size:
                spreads[at] = variance
            at += 1
    return logdet, quad
