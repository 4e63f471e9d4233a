"""Sums over all lags from a few hundred of them."""

import numpy as np

_EXACT = 2048  # shorter stretches are summed lag by lag
_DENSE = 64
_GROWTH = 1 + 1 / 32  # the trapezoid rule is then good to about 1e-4 on a power law


def lag_rule(kinks: np.ndarray, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    """Return whole lags and weights that sum a function from ``first`` to ``last``.

    The function must be smooth on the scale of the distance to the nearest of ``kinks``.
    """
    ends = np.union1d(kinks[(kinks > first) & (kinks < last)], [first, last])
    count = int(np.log(max(last - first, _DENSE) / _DENSE) / np.log(_GROWTH)) + 1
    graded = np.append(np.arange(_DENSE), _DENSE * _GROWTH ** np.arange(count)).astype(np.int64)
    parts = [ends]
    for i in np.flatnonzero(np.diff(ends) > 1):
        a, b = ends[i], ends[i + 1]
        half = np.arange((b - a) // 2 + 1) if b - a <= _EXACT else graded[graded <= (b - a) // 2]
        parts += [a + half, b - half]
    lags = np.unique(np.concatenate(parts))
    padded = np.concatenate([[first - 1], lags, [last + 1]])
    return lags, (padded[2:] - padded[:-2]) / 2
