"""The one pass over the data: sums and cross-products of complete tuples."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sgpcl._jit import kernel, thread_map

Tuples = tuple[tuple[int, ...], ...]

_PIECE = 1 << 19  # a thread's share, fixed so that sums do not depend on the thread count
_CHUNK = 2048  # every tuple reads a chunk while it is in the first-level cache
_ROW = 256


class Layout(NamedTuple):
    """Tuples as arrays."""

    offsets: np.ndarray  # a row for each, padded with zeros
    sizes: np.ndarray
    lags: np.ndarray  # the distinct distances, and always 1
    places: np.ndarray  # where the distance of each pair of offsets is in (0, *lags)


@lru_cache(maxsize=32)
def layout(tuples: Tuples) -> Layout:
    """Return the layout of tuples that start at zero."""
    sizes = np.array([len(t) for t in tuples])
    offsets = np.zeros((len(tuples), max(3, sizes.max())), np.int64)
    for row, t in zip(offsets, tuples, strict=True):
        row[: len(t)] = t
    distances = np.abs(offsets[:, :, None] - offsets[:, None, :])
    lags = np.union1d(distances, [0, 1])
    return Layout(offsets, sizes, lags[1:], np.searchsorted(lags, distances).astype(np.int32))


def in_pieces(size: int, function: Callable[[int, int], np.ndarray]) -> np.ndarray:
    """Sum a function of (start, stop) over fixed pieces of a range, on threads."""
    step = max(_PIECE, size // 32 + 1)
    parts = thread_map(lambda start: function(start, min(start + step, size)), range(0, size, step))
    return sum(parts[1:], parts[0])


def tuple_grams(y: np.ndarray, centre: float, tuples: Tuples) -> np.ndarray:
    """Return the lower triangle of the sum of x x' over the complete cases of each tuple.

    For a tuple of q values, x holds their q - 1 successive differences, then the first value
    less ``centre``, then 1. Differences keep their digits when the correlation is near one.
    """
    offsets, sizes, lags, places = layout(tuples)
    shape = sizes.size, offsets.shape[1] + 1, offsets.shape[1] + 1
    if 4 * lags[-1] < y.size:
        sums = in_pieces(y.size, lambda start, stop: _lag_sums(y, centre, lags, start, stop))
        if not math.isnan(sums[0]):
            return _from_lag_sums(y, centre, offsets, sizes, places, sums, np.zeros(shape))

    def piece(start: int, stop: int) -> np.ndarray:
        out = np.zeros(shape)
        _accumulate(y, centre, offsets, sizes, start, stop, out)
        return out

    return in_pieces(y.size, piece) if y.size else np.zeros(shape)


@kernel
def _lag_sums(y: np.ndarray, centre: float, lags: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Sum values, squares, and half squared differences around the circle; NaN at any gap."""
    out = np.zeros(2 + lags.size)
    for first in range(start, stop, _CHUNK):
        a = y[first : min(first + _CHUNK, stop)]
        total = squares = 0.0
        for t in range(a.size):
            total += a[t] - centre
            squares += (a[t] - centre) ** 2
        out[0] += total
        out[1] += squares
        if total != total:
            break
        fours = lags.size // 4 * 4 if first + a.size + lags[-1] <= y.size else 0
        for i in range(0, fours, 4):  # four lags share each load
            b, c = y[first + lags[i] :], y[first + lags[i + 1] :]
            d, e = y[first + lags[i + 2] :], y[first + lags[i + 3] :]
            sb = sc = sd = se = 0.0
            for t in range(a.size):
                sb, sc = sb + (b[t] - a[t]) ** 2, sc + (c[t] - a[t]) ** 2
                sd, se = sd + (d[t] - a[t]) ** 2, se + (e[t] - a[t]) ** 2
            for j, squares in enumerate((sb, sc, sd, se)):
                out[2 + i + j] += squares / 2
        for i in range(fours, lags.size):
            b = y[first + lags[i] :]
            m = min(a.size, b.size)
            squares = 0.0
            for t in range(m):
                squares += (b[t] - a[t]) ** 2
            for t in range(m, a.size):
                squares += (y[first + t + lags[i] - y.size] - a[t]) ** 2
            out[2 + i] += squares / 2
    return out


@kernel
def _from_lag_sums(
    y: np.ndarray,
    centre: float,
    offsets: np.ndarray,
    sizes: np.ndarray,
    places: np.ndarray,
    sums: np.ndarray,
    out: np.ndarray,
) -> np.ndarray:
    """On a circle the sums are stationary. Take those, less the tuples that wrap around."""
    table, wrapped = sums[1:].copy(), np.zeros_like(out[:1])
    table[0] = 0.0
    for g in range(sizes.size):
        q = sizes[g]
        cross_covariance(table, sums[1], places[g], q, q, out[g])
        out[g, q, q - 1], out[g, q, q] = sums[0], y.size
        span = offsets[g, q - 1]
        ends = np.concatenate((y[y.size - span :], y[:span]))
        wrapped[:] = 0.0
        _accumulate(ends, centre, offsets[g : g + 1], sizes[g : g + 1], 0, span, wrapped)
        for i in range(q + 1):
            for j in range(q + 1):
                out[g, i, j] = out[g, i, j] - wrapped[0, i, j] if j <= i else 0.0
    return out


@kernel
def cross_covariance(
    table: np.ndarray, variance: float, index: np.ndarray, p: int, q: int, out: np.ndarray
) -> None:
    """Write the covariances of two tuples, each as its differences and then its first value.

    ``table[index[i, j]]`` is the variogram between value i of one and value j of the other.
    """
    for i in range(p - 1):
        for j in range(q - 1):
            later = table[index[i + 1, j]] - table[index[i + 1, j + 1]]
            out[i, j] = later + (table[index[i, j + 1]] - table[index[i, j]])
        out[i, q - 1] = table[index[i, 0]] - table[index[i + 1, 0]]
    for j in range(q - 1):
        out[p - 1, j] = table[index[0, j]] - table[index[0, j + 1]]
    out[p - 1, q - 1] = variance - table[index[0, 0]]


@kernel
def _accumulate(
    y: np.ndarray,
    centre: float,
    offsets: np.ndarray,
    sizes: np.ndarray,
    start: int,
    stop: int,
    out: np.ndarray,
) -> None:
    rows = np.zeros(((offsets.shape[1] + 4) // 4 * 4, _ROW))
    for first in range(start, stop, _CHUNK):
        for g in range(sizes.size):
            k, q = offsets[g], sizes[g]
            last = min(first + _CHUNK, stop, y.size - k[q - 1])
            if last <= first:
                continue
            if q == 1:
                _singles(y[first:last], centre, out[g])
            elif q == 2:
                _pairs(y[first:last], y[first + k[1] :], centre, out[g])
            elif q == 3:
                _triples(y[first:last], y[first + k[1] :], y[first + k[2] :], centre, out[g])
            else:
                for t in range(first, last, _ROW):
                    _long(y[t:], min(_ROW, last - t), k[:q], centre, rows, out[g])


# Short tuples are written out so that their sums stay in registers.
@kernel
def _singles(a: np.ndarray, centre: float, out: np.ndarray) -> None:
    xx = sx = count = 0.0
    for t in range(a.size):
        ok = a[t] == a[t]
        x = a[t] - centre if ok else 0.0
        xx += x * x
        sx += x
        count += 1.0 if ok else 0.0
    out[0, 0] += xx
    out[1, 0] += sx
    out[1, 1] += count


@kernel
def _pairs(a: np.ndarray, b: np.ndarray, centre: float, out: np.ndarray) -> None:
    uu = xu = xx = su = sx = count = 0.0
    for t in range(a.size):
        u = b[t] - a[t]
        ok = u == u
        u = u if ok else 0.0
        x = a[t] - centre if ok else 0.0
        uu += u * u
        xu += x * u
        xx += x * x
        su += u
        sx += x
        count += 1.0 if ok else 0.0
    _add_lower(out, (uu, xu, xx, su, sx, count))


@kernel
def _triples(a: np.ndarray, b: np.ndarray, c: np.ndarray, centre: float, out: np.ndarray) -> None:
    uu = vu = vv = xu = xv = xx = su = sv = sx = count = 0.0
    for t in range(a.size):
        u, v = b[t] - a[t], c[t] - b[t]
        ok = (u == u) & (v == v)
        u, v = u if ok else 0.0, v if ok else 0.0
        x = a[t] - centre if ok else 0.0
        uu += u * u
        vu += v * u
        vv += v * v
        xu += x * u
        xv += x * v
        xx += x * x
        su += u
        sv += v
        sx += x
        count += 1.0 if ok else 0.0
    _add_lower(out, (uu, vu, vv, xu, xv, xx, su, sv, sx, count))


@kernel
def _add_lower(out: np.ndarray, values: tuple[float, ...]) -> None:
    i = j = 0
    for value in values:
        out[i, j] += value
        i, j = (i + 1, 0) if i == j else (i, j + 1)


@kernel
def _long(
    y: np.ndarray, m: int, k: np.ndarray, centre: float, rows: np.ndarray, out: np.ndarray
) -> None:
    q = k.size
    ok = rows[q]
    for t in range(m):
        rows[q - 1, t] = y[t] - centre
        ok[t] = 1.0
    for j in range(q - 1):
        row, a, b = rows[j], y[k[j] :], y[k[j + 1] :]
        for t in range(m):
            row[t] = b[t] - a[t]
            ok[t] = ok[t] if row[t] == row[t] else 0.0
    for j in range(q):
        row = rows[j]
        for t in range(m):
            row[t] = row[t] if ok[t] else 0.0
    add_gram(rows, q + 1, m, out)


@kernel
def add_gram(rows: np.ndarray, size: int, m: int, out: np.ndarray) -> None:
    """Add the lower triangle of R R' to ``out``, for R = rows[:size, :m].

    The number of rows must be a multiple of four: sixteen sums share eight loads.
    """
    zero = rows.dtype.type(0)
    for i in range(0, size, 4):
        a0, a1, a2, a3 = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        for j in range(0, i + 1, 4):
            b0, b1, b2, b3 = rows[j], rows[j + 1], rows[j + 2], rows[j + 3]
            s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = zero
            for t in range(m):
                w, x, y, z = b0[t], b1[t], b2[t], b3[t]
                s0, s1, s2, s3 = s0 + a0[t] * w, s1 + a0[t] * x, s2 + a0[t] * y, s3 + a0[t] * z
                t0, t1, t2, t3 = t0 + a1[t] * w, t1 + a1[t] * x, t2 + a1[t] * y, t3 + a1[t] * z
                u0, u1, u2, u3 = u0 + a2[t] * w, u1 + a2[t] * x, u2 + a2[t] * y, u3 + a2[t] * z
                v0, v1, v2, v3 = v0 + a3[t] * w, v1 + a3[t] * x, v2 + a3[t] * y, v3 + a3[t] * z
            tile = (s0, s1, s2, s3, t0, t1, t2, t3, u0, u1, u2, u3, v0, v1, v2, v3)
            for r in range(i, min(i + 4, size)):
                for c in range(j, min(j + 4, r + 1)):
                    out[r, c] += tile[4 * (r - i) + c - j]
