"""Weighted sums of a variogram over all lags, from its values at about a hundred."""

import math

import numpy as np

from sgpcl._jit import kernel
from sgpcl.estimation.lags.presence import Presence
from sgpcl.estimation.lags.rule import lag_rule
from sgpcl.estimation.sample import Sample
from sgpcl.processes.observed import Observed

_EXACT = 16
_GROWTH = 1.17
_ORDER = 8  # points of the local polynomial in log lag; smooth variograms then hold to 1e-8


def nodes_up_to(last: int) -> np.ndarray:
    """Return the lags at which a variogram is evaluated: all at first, then geometric."""
    count = math.ceil(math.log(max(last / _EXACT, 1)) / math.log(_GROWTH)) + _ORDER // 2
    far = np.round(_EXACT * _GROWTH ** np.arange(1, count))
    return np.append(np.arange(1, _EXACT + 1), far).astype(np.int64)


@kernel
def _add_point(row: np.ndarray, logs: np.ndarray, cell: int, lag: float, weight: float) -> None:
    """Add the Lagrange weights of a lag that lies from node ``cell`` to the next."""
    first, x = min(max(cell + 1 - _ORDER // 2, 0), logs.size - _ORDER), math.log(lag)
    for i in range(first, first + _ORDER):
        above, below = weight, 1.0
        for j in range(first, first + _ORDER):
            if j != i:
                above *= x - logs[j]
                below *= logs[i] - logs[j]
        row[i] += above / below


@kernel
def add_ramp(
    row: np.ndarray, nodes: np.ndarray, logs: np.ndarray, a: int, b: int, level: float, slope: float
) -> None:
    """Add the node weights of the sum of (level + slope (l - a)) variogram(l), for a <= l < b."""
    start, cell = max(a, 1), 0
    while start < b:
        while nodes[cell + 1] <= start:
            cell += 1
        stop = min(b, nodes[cell + 1])
        n = float(stop - start)
        if n <= 3:
            for lag in range(start, stop):
                _add_point(row, logs, cell, float(lag), level + slope * (lag - a))
        else:  # Gauss' three-point rule for a sum over n integers
            square = (3 * n * n - 7) / 20
            outer = n * (n * n - 1) / (24 * square)
            for side in range(-1, 2):
                at = (start + stop - 1) / 2 + side * math.sqrt(square)
                weight = outer if side else n - 2 * outer
                _add_point(row, logs, cell, at, weight * (level + slope * (at - a)))
        start = stop


@kernel
def _polyline(nodes: np.ndarray, lags: np.ndarray, heights: np.ndarray) -> np.ndarray:
    row, logs = np.zeros(nodes.size), np.log(nodes.astype(np.float64))
    for i in range(lags.size - 1):
        slope = (heights[i + 1] - heights[i]) / (lags[i + 1] - lags[i])
        add_ramp(row, nodes, logs, lags[i], lags[i + 1], heights[i], slope)
    return row


class MeanVariance:
    """The variance of the mean of the observed values, from the variogram at ``nodes``."""

    def __init__(self, sample: Sample, nodes: np.ndarray) -> None:
        lags = np.array([1, sample.size])  # without gaps the count of pairs falls in a line
        if sample.gaps:
            lags, _ = lag_rule(np.zeros(0, int), 1, sample.size)
        pairs = Presence(sample).overlaps((0,), (0,), lags)
        self._weights = _polyline(nodes, lags, pairs)
        self._weights *= (1 - 1 / sample.nobs) / self._weights.sum()
        self._nobs = sample.nobs

    def spread(self, variograms: np.ndarray) -> np.ndarray:
        """Return the expected sample variance, which is finite even if the variance is not."""
        return variograms @ self._weights

    def __call__(self, variograms: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """Return the variance of the mean. Rounding may not take it to zero."""
        floor = 1e-3 * variograms[..., 0] / self._nobs
        return np.maximum(variances - self.spread(variograms), floor)


def interpolation_error(observed: Observed, nodes: np.ndarray) -> float:
    """Return the largest relative error of the interpolated variogram between the nodes."""
    lags = ((nodes[1:] + nodes[:-1]) // 2)[_EXACT : 1 - _ORDER // 2]
    rows = [_polyline(nodes, np.array([lag, lag + 1]), np.ones(2)) for lag in lags]
    errors = np.reshape(rows, (-1, nodes.size)) @ observed.variogram(nodes)
    return float(np.max(np.abs(errors / observed.variogram(lags) - 1), initial=0))
