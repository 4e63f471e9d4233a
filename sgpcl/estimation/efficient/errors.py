"""The efficient design's errors, time by time.

A stretch is (first time, end, number of features). Results for several stretches are joined.
Row d of ``phi`` holds the autoregressive weight of each block when there are d + 1 features.
"""

import numpy as np

from sgpcl._jit import lean
from sgpcl.estimation.lanes import LaneKernel, Lanes, as_lanes

_ROW = 256


def block_weights(weights: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Turn the weights of features into ``phi``, the weight of each value in each block."""
    out = np.zeros((*weights.shape[:-1], edges.size - 1))
    out[..., 1:-1] = weights
    out[..., :-2] -= weights
    return out / np.diff(edges)


def times_of(stretches: np.ndarray) -> np.ndarray:
    """Return each time in the stretches."""
    lengths = stretches[:, 1] - stretches[:, 0]
    return np.arange(lengths.sum()) + np.repeat(stretches[:, 1] - lengths.cumsum(), lengths)


def cycle_errors(phi: np.ndarray, edges: np.ndarray, period: int) -> np.ndarray:
    """Return, for each depth, the error of an indicator whose season was 0, 1, ... steps ago."""
    below = -((np.arange(period) - edges[:, None]) // period)  # such lags under each edge
    return -phi @ np.diff(below, axis=0)


@lean
def raw_errors(
    prefix: np.ndarray, edges: np.ndarray, stretches: np.ndarray, phi: np.ndarray, out: np.ndarray
) -> None:
    """Write the errors of a series whose gaps hold placeholders, from its prefix sums."""
    at = 0
    for k in range(len(stretches)):
        d, end = stretches[k, 2] - 1, stretches[k, 1]
        for first in range(stretches[k, 0], end, _ROW):
            m = min(_ROW, end - first)
            for i in range(m):
                out[at + i] = 0.0
            for j in range(
                0, d + 2, 4
            ):  # four blocks share each store; those past the end are empty
                j1, j2, j3, j4 = (
                    min(j + 1, d + 2),
                    min(j + 2, d + 2),
                    min(j + 3, d + 2),
                    min(j + 4, d + 2),
                )
                w0, w1, w2, w3 = phi[d, j], phi[d, j1], phi[d, j2], phi[d, j3]
                # Unsigned, so that no check for a negative index is made.
                a0, a1 = np.uint64(first + 1 - edges[j]), np.uint64(first + 1 - edges[j1])
                a2, a3 = np.uint64(first + 1 - edges[j2]), np.uint64(first + 1 - edges[j3])
                a4, to = np.uint64(first + 1 - edges[j4]), np.uint64(at)
                for t in range(np.uint64(m)):
                    b, c, e = prefix[a1 + t], prefix[a2 + t], prefix[a3 + t]
                    near = w0 * (prefix[a0 + t] - b) + w1 * (b - c)
                    out[to + t] -= near + w2 * (c - e) + w3 * (e - prefix[a4 + t])
            at += m


@lean
def spread_errors(
    errors: np.ndarray, edges: np.ndarray, stretches: np.ndarray, phi: np.ndarray, out: np.ndarray
) -> None:
    """Add the transpose of :func:`raw_errors` to ``out``. Here ``errors`` is indexed by time."""
    for k in range(len(stretches)):
        d, end = stretches[k, 2] - 1, stretches[k, 1]
        for first in range(stretches[k, 0], end, 4 * _ROW):
            part = errors[first : min(first + 4 * _ROW, end)]
            for j in range(d + 3):
                weight, to = (phi[d, j - 1] if j else 0.0) - phi[d, j], out[first + 1 - edges[j] :]
                for i in range(part.size):
                    to[i] += weight * part[i]


@LaneKernel
def lane_errors(
    prefix: np.ndarray, edges: np.ndarray, stretches: np.ndarray, phi: Lanes, out: Lanes
) -> None:
    """Do the same where ``phi`` and ``out`` have a last axis of lanes."""
    raw_errors(prefix, edges, stretches, as_lanes(phi), as_lanes(out))
