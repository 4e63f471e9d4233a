"""The past of each value, cut into blocks that widen with age.

Block j holds the lags from edges[j] up to edges[j + 1], and block 0 is the value itself.
Feature j is the mean of block j less that of block j + 1, so no feature depends on the level.
"""

import math
from functools import lru_cache

import numpy as np

from sgpcl._jit import inlined, kernel
from sgpcl.estimation.lags.nodes import add_ramp, nodes_up_to
from sgpcl.estimation.sums import add_gram

_ROW = 512
# Deep in a long series, the features after the first _FAST move so slowly that they are read
# once per _CELL steps, against the means of the fast ones. Their nearest neighbours are read at
# the same instants, since blocks that touch would otherwise lose some covariance. The
# fast ones are summed in single precision, _ROW at a time, where rounding averages out.
_THIN_FROM, _FAST, _SHARED, _CELL = 32, 24, 3, 32


def block_edges(size: int) -> np.ndarray:
    """Return the edges of the blocks that fit in a series, and one edge beyond."""
    edges = [*range(7), *(round(8 * 2 ** (k / 2)) for k in range(2 * size.bit_length()))]
    return np.array(edges[: np.searchsorted(edges, size, "right") + 1])


@lru_cache(maxsize=8)
def covariance_map(edges: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes, and the matrix from the variogram there to the features' covariances.

    The covariances are the lower triangle, row by row.
    """
    nodes = nodes_up_to(edges[-1])
    means = _block_means(np.array(edges[:-1]), nodes)
    matrix = -np.diff(np.diff(means, axis=0), axis=1)
    return nodes, np.ascontiguousarray(matrix[np.tril_indices(len(matrix))].T)


@kernel
def _block_means(edges: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Return the node weights of the mean variogram between each two blocks."""
    k, logs = edges.size - 1, np.log(nodes.astype(np.float64))
    out = np.zeros((k, k, nodes.size))
    for i in range(k):
        for j in range(i + 1):
            # The number of pairs at each lag is a trapezoid.
            wide, narrow = edges[i + 1] - edges[i], edges[j + 1] - edges[j]
            row, a, unit = out[i, j], edges[i] - edges[j + 1], 1 / (wide * narrow)
            if i == j:
                add_ramp(row, nodes, logs, 0, wide, 2 * wide * unit, -2 * unit)
            else:
                add_ramp(row, nodes, logs, a, a + narrow, 0.0, unit)
                add_ramp(row, nodes, logs, a + narrow, a + wide, narrow * unit, 0.0)
                add_ramp(row, nodes, logs, a + wide, a + wide + narrow, narrow * unit, -unit)
            for node in range(nodes.size):
                out[j, i, node] = row[node]
    return out


def prefix_sums(y: np.ndarray, centre: float, unit: float) -> np.ndarray:
    """Return the sums of the first 0, 1, ... standardised values, with gaps bridged by lines.

    The series must start and end with a value.
    """
    out = np.empty(y.size + 1)  # NumPy asks for huge pages, which numba does not
    _cumulate(y, centre, 1 / unit, out)
    return out


@kernel
def _cumulate(y: np.ndarray, centre: float, gain: float, out: np.ndarray) -> None:
    total, value, slope, end = 0.0, 0.0, 0.0, 0
    out[0] = 0.0
    for t in range(y.size):
        if y[t] == y[t]:
            value = y[t] - centre
        else:
            if end < t:
                end = t
                while math.isnan(y[end]):
                    end += 1
                slope = (y[end] - y[t - 1]) / (end - t + 1)
            value += slope
        total += value
        out[t + 1] = total * gain


@kernel
def feature_grams(
    prefix: np.ndarray, edges: np.ndarray, stretches: np.ndarray, start: int, stop: int
) -> np.ndarray:
    """Sum the features' cross-products over the part of each stretch from start to stop.

    A stretch is (first time, end, number of features). Result d is for d + 1 features.
    """
    k = edges.size - 3
    out, height = np.zeros((k, k, k)), (k + 3) // 4 * 4
    rows, cells, slow = np.zeros((height, _ROW + 8)), np.zeros((height, _ROW)), np.zeros((k, k))
    quick = np.zeros((_FAST, _ROW + 16), np.float32)
    gains = 1 / (edges[1:] - edges[:-1])  # stored, or the compiler would divide at every step
    back = edges[min(_FAST - _SHARED + 1, edges.size - 1)]
    smooth = np.empty(back + _ROW * _CELL)
    for stretch in stretches:
        size, t, end = stretch[2], max(stretch[0], start), min(stretch[1], stop)
        while size > _THIN_FROM and end - t >= _ROW:
            used = 0
            while used < _ROW and end - t >= _ROW:
                _features(prefix, edges, gains, t, _ROW, 1, 0, _FAST, quick)
                add_gram(quick, _FAST, _ROW, out[size - 1])
                t, used = t + _ROW, used + _ROW // _CELL
            first = t - used * _CELL
            _smooth(prefix[first + 1 - back : t + 1], smooth)
            _features(smooth, edges, gains, back - 1, used, _CELL, 0, _FAST - _SHARED, cells)
            middle = first + _CELL // 2
            _features(prefix, edges, gains, middle, used, _CELL, _FAST - _SHARED, size, cells)
            slow[:] = 0.0
            add_gram(cells, size, used, slow)
            for i in range(_FAST, size):
                for j in range(i + 1):
                    out[size - 1, i, j] += _CELL * slow[i, j]
        for first in range(t, end, _ROW):
            _features(prefix, edges, gains, first, min(_ROW, end - first), 1, 0, size, rows)
            add_gram(rows, size, min(_ROW, end - first), out[size - 1])
    return out


@kernel
def _smooth(prefix: np.ndarray, out: np.ndarray) -> None:
    """Write the moving means of _CELL prefix sums, whose features are the features' means."""
    ahead, total = prefix[_CELL:], (prefix[:_CELL] - prefix[0]).sum()
    for i in range(ahead.size):
        out[i] = total / _CELL
        total += ahead[i] - prefix[i]
    out[ahead.size] = total / _CELL


@inlined
def _features(
    prefix: np.ndarray,
    edges: np.ndarray,
    gains: np.ndarray,
    t: int,
    m: int,
    stride: int,
    first: int,
    stop: int,
    rows: np.ndarray,
) -> None:
    """Write features ``first`` up to ``stop`` at m times from t on."""
    for j in range(first, stop):
        a, b, c = (
            prefix[t + 1 - edges[j] :],
            prefix[t + 1 - edges[j + 1] :],
            prefix[t + 1 - edges[j + 2] :],
        )
        u, v, row = gains[j], gains[j + 1], rows[j]
        for i in range(m):
            k = np.uint64(i * stride)  # unsigned, so that no check for a negative index is made
            row[i] = (a[k] - b[k]) * u - (b[k] - c[k]) * v
