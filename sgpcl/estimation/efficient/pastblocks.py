"""The past of each value, cut into blocks that widen with age.

Block j holds the lags from edges[j] up to edges[j + 1], and block 0 is the value itself.
Feature j is the mean of block j less that of block j + 1, so no feature depends on the level.
"""

import math
from functools import lru_cache

import numpy as np

from sgpcl._jit import helper, lean, thread_map
from sgpcl.estimation.lags.nodes import nodes_up_to, ramp_weights
from sgpcl.estimation.sums import add_gram, gram_rows

_ROW = 512
# In a series with over _THIN_FROM features, those after the first _FAST move so slowly that they
# are read once per _CELL steps, against the means of the fast ones. Their nearest neighbours are
# read at the same instants, since blocks that touch would otherwise lose some covariance. All
# are then summed in single precision, _ROW at a time, where rounding averages out.
_THIN_FROM, _FAST, _SHARED, _CELL = 32, 20, 3, 32
_MIDDLE = 15  # half a step early, which offsets the bend of the covariances over a cell
_FAR = 25  # edges from this one on are whole cells, so one prefix sum a cell serves their blocks
_PIECE = 1 << 17  # a thread's least share, fixed so that sums do not depend on the thread count


@lru_cache(maxsize=16)
def block_edges(size: int) -> np.ndarray:
    """Return the edges of the blocks that fit in a series, and one edge beyond."""
    edges = [*range(7), *(round(8 * 2 ** (k / 2)) for k in range(2 * size.bit_length()))]
    edges[_FAR:] = [round(edge / _CELL) * _CELL for edge in edges[_FAR:]]
    return np.array(edges[: np.searchsorted(edges, size, "right") + 1])


@lru_cache(maxsize=16)
def covariance_map(edges: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes, and the matrix from the variogram there to the features' covariances.

    The covariances are the lower triangle, row by row.
    """
    nodes = nodes_up_to(edges[-1])
    means = _block_means(np.array(edges[:-1]), nodes)
    matrix = -np.diff(np.diff(means, axis=0), axis=1)
    return nodes, np.ascontiguousarray(matrix[np.tril_indices(len(matrix))].T)


def _block_means(edges: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Return the node weights of the mean variogram between each two blocks."""
    widths = np.diff(edges)
    i, j = np.tril_indices(widths.size)
    # The number of pairs at each lag is a trapezoid. A block meets itself at both signs of a lag.
    wide, narrow, a = widths[i], widths[j], edges[i] - edges[j + 1]
    unit, zero = (1 + (i == j)) / (wide * narrow), np.zeros(i.size)
    rise = a, a + narrow, zero, unit
    top = a + narrow, a + wide, narrow * unit, zero
    fall = a + wide, a + wide + narrow, narrow * unit, -unit
    out = np.empty((widths.size, widths.size, nodes.size))
    ramps = np.hstack([rise, top, fall])
    out[i, j] = out[j, i] = ramp_weights(nodes, np.tile(np.arange(i.size), 3), ramps)
    return out


def prefix_sums(y: np.ndarray, centre: float, unit: float) -> np.ndarray:
    """Return the sums of the first 0, 1, ... standardised values, with gaps bridged by lines.

    The series must start and end with a value.
    """
    out = np.empty(y.size + 1)  # NumPy asks for huge pages, which numba does not
    y = np.ascontiguousarray(y).view()
    y.flags.writeable = False  # one type, so that the kernel is compiled once
    _cumulate(y, centre, 1 / unit, out)
    return out


@lean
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


def feature_grams(prefix: np.ndarray, edges: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """Sum the features' cross-products over stretches, which are in order of time.

    A stretch is (first time, end, number of features). Result d is for d + 1 features.
    """
    k, size = edges.size - 3, prefix.size - 1
    blocks = prefix, edges, 1 / (edges[1:] - edges[:-1])
    coarse = prefix[_MIDDLE + 1 :: _CELL].copy() if k > _THIN_FROM else None
    step = max(_PIECE, size // 32 + 1)

    def piece(start: int) -> tuple[int, np.ndarray]:
        exact = stretches[(stretches[:, 1] > start) & (stretches[:, 0] < start + step)]
        if not len(exact):
            return 0, np.zeros((0, k, k))
        exact[0, 0], exact[-1, 1] = max(exact[0, 0], start), min(exact[-1, 1], start + step)
        out = np.zeros((exact[-1, 2] - exact[0, 2] + 1, k, k))
        least = exact[0, 2]
        if coarse is not None:
            thin, exact = _whole_cells(exact)
            rows, smooth = gram_rows(k, _ROW, np.float32), np.empty(edges[_FAST] + _ROW * _CELL)
            _add_slow(*blocks, coarse, edges // _CELL, thin, least, smooth, rows, out)
            out *= _CELL
            _add_fast(*blocks, thin, least, _FAST, rows, out)
        _add_fast(*blocks, exact, least, k, gram_rows(k, _ROW), out)
        return least - 1, out

    total = np.zeros((k, k, k))
    for first, part in thread_map(piece, range(0, size, step)):
        total[first : first + len(part)] += part
    return total


def _whole_cells(stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split stretches into the cells that have slow features, and what is left."""
    start, end, size = stretches.T
    first = np.where(size > _FAST, np.minimum(start + -start % _CELL, end), end)
    last = np.maximum(end - end % _CELL, first)
    rest = np.column_stack([start, first, size, last, end, size]).reshape(-1, 3)
    return np.column_stack([first, last, size]), rest


@lean
def _add_fast(
    prefix: np.ndarray,
    edges: np.ndarray,
    gains: np.ndarray,
    stretches: np.ndarray,
    least: int,
    most: int,
    rows: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add the cross-products of the first ``most`` features, at every time.

    The first matrix of ``out`` is for stretches with ``least`` features.
    """
    for k in range(len(stretches)):
        end, size = stretches[k, 1], min(stretches[k, 2], most)
        for t in range(stretches[k, 0], end, _ROW):
            m = min(_ROW, end - t)
            for j in range(size):
                a, b = prefix[t + 1 - edges[j] :], prefix[t + 1 - edges[j + 1] :]
                c, u, v, row = prefix[t + 1 - edges[j + 2] :], gains[j], gains[j + 1], rows[j]
                for i in range(m):
                    row[i] = (a[i] - b[i]) * u - (b[i] - c[i]) * v
            add_gram(rows, 0, size, m, out[stretches[k, 2] - least])


@lean
def _add_slow(
    prefix: np.ndarray,
    edges: np.ndarray,
    gains: np.ndarray,
    coarse: np.ndarray,
    cells: np.ndarray,
    stretches: np.ndarray,
    least: int,
    smooth: np.ndarray,
    rows: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add the cross-products of the slow features with all, once for each cell."""
    back = edges[_FAST - _SHARED + 1]
    for k in range(len(stretches)):
        end, size = stretches[k, 1], stretches[k, 2]
        for t in range(stretches[k, 0], end, _ROW * _CELL):
            m = min(_ROW, (end - t) // _CELL)
            _smooth(prefix[t + 1 - back : t + 1 + m * _CELL], smooth)
            slow, far = _FAST - _SHARED, min(_FAR, size)
            _read(smooth, edges, gains, back - 1, _CELL, m, 0, slow, rows)
            _read(prefix, edges, gains, t + _MIDDLE, _CELL, m, slow, far, rows)
            _read(coarse, cells, gains, t // _CELL - 1, 1, m, far, size, rows)
            add_gram(rows, _FAST, size, m, out[size - least])


@helper
def _smooth(prefix: np.ndarray, out: np.ndarray) -> None:
    """Write the moving means of _CELL prefix sums, whose features are the features' means."""
    ahead, total = prefix[_CELL:], 0.0
    for i in range(_CELL):
        total += prefix[i] - prefix[0]
    for i in range(ahead.size):
        out[i] = total / _CELL
        total += ahead[i] - prefix[i]
    out[ahead.size] = total / _CELL


@helper
def _read(
    prefix: np.ndarray,
    edges: np.ndarray,
    gains: np.ndarray,
    t: int,
    stride: int,
    m: int,
    first: int,
    stop: int,
    rows: np.ndarray,
) -> None:
    """Write features ``first`` up to ``stop`` at m times, a stride apart, from t on."""
    for j in range(first, stop):
        a, b = prefix[t + 1 - edges[j] :], prefix[t + 1 - edges[j + 1] :]
        c, u, v, row = prefix[t + 1 - edges[j + 2] :], gains[j], gains[j + 1], rows[j]
        for i in range(m):
            k = np.uint64(i * stride)  # unsigned, so that no check for a negative index is made
            row[i] = (a[k] - b[k]) * u - (b[k] - c[k]) * v
