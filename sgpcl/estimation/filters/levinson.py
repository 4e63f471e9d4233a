"""One-step predictions by the Durbin-Levinson recursion, with gaps, in linear memory."""

from __future__ import annotations

import copy
import math

import numpy as np

from sgpcl._jit import kernel
from sgpcl.estimation.filters.gaps import (
    MIDDLE,
    GapStates,
    add_gap,
    expire,
    new_states,
    observe,
    project,
)

_NO_SHOCKS = np.empty(0)


class Levinson:
    """Predicts a zero-mean series from its past, one stretch after another.

    The recursion is written in the variogram, and so keeps its digits at any variance.

    Parameters
    ----------
    variogram : ndarray
        Values at lags 1 to p. A prediction uses the last p steps.
    variance : float
        The variance of one value. If it is infinite, the weights sum to one, and the first
        value, which must be observed, has an infinite error variance.
    room : int
        How many gaps are tracked one by one.
    """

    def __init__(self, variogram: np.ndarray, variance: float, room: int) -> None:
        self._variogram = np.append(variogram, 0.0)
        self._weights = np.zeros((2, variogram.size))  # by rising lag, and in order of time
        # The error variance, one less the sum of the weights, and the next step's inner product.
        self._scalars = np.array([variance, 1.0, 0.0])
        self._variance, self._time, self._past = variance, 0, np.empty(0)
        self.states = new_states(room)

    def run(self, values: np.ndarray, shocks: np.ndarray = _NO_SHOCKS) -> np.ndarray:
        """Take in further values, NaN at gaps.

        Return rows of the prediction, the error in predicting a series of ones, and the error
        variance. With ``shocks``, the values are instead drawn from their predictive laws.
        """
        x = np.concatenate([self._past, values])
        out = np.empty((3, values.size))
        state = self._weights, self._scalars, self.states
        _advance(x, self._time, self._variogram, self._variance, *state, shocks, out)
        self._time += values.size
        self._past = x[max(x.size - self._weights.shape[1], 0) :]
        return out

    def fork(self, room: int) -> Levinson:
        """Return a copy that has room for as many more gaps."""
        new = copy.copy(self)
        new._weights, new._scalars = self._weights.copy(), self._scalars.copy()
        new.states = new_states(self.states.used[0] + room, self.states)
        return new


@kernel
def _advance(
    x: np.ndarray,
    time: int,
    g: np.ndarray,
    variance: float,
    weights: np.ndarray,
    scalars: np.ndarray,
    states: GapStates,
    shocks: np.ndarray,
    out: np.ndarray,
) -> None:
    p, steps = weights.shape[1], out.shape[1]
    error, rest, inner = scalars[0], scalars[1], scalars[2]
    phi = weights[0]
    # In the limit of an infinite variance, ``rest`` stands for its product with the variance.
    finite = variance < math.inf
    unit = variance if finite else 1.0
    for step in range(steps):
        t, at = time + step, x.size - steps + step
        n = min(t, p)
        past, prediction = x[at - n : at], 0.0
        if 0 < t <= p:
            k = (rest * unit - g[n - 1] + inner) / error
            # Only the first coefficient comes close to one.
            complement = g[0] / variance if n == 1 else 1 - k
            if n == 1 and not finite:
                k, error, complement = 1.0, 1.0, g[0]
            error *= complement * (1 + k) if complement > 0 else math.nan
            rest *= complement
            inner, prediction = _extend(phi, weights[1, p - n + 1 :], k, g[1:n], past[1:])
            phi[n - 1] = weights[1, p - n] = k
            inner += k * g[0]
            prediction += k * past[0]
        else:
            backward = weights[1]
            for i in range(n):
                prediction += backward[i] * past[i]

        expire(states, t)
        for i in range(states.used[0]):
            age = min(t - states.times[MIDDLE, i], n)
            lag = int(age)
            states.loads[i] = phi[lag - 1] + (age - lag) * (phi[min(lag, n - 1)] - phi[lag - 1])
        data, ones, extra = project(states)
        prediction, ones, spread = prediction + data, rest * finite - ones, error + extra
        out[0, step], out[1, step], out[2, step] = prediction, ones, spread
        if shocks.size:
            x[at] = prediction + math.sqrt(spread) * shocks[step]
        if x[at] == x[at]:
            observe(states, x[at] - prediction, ones, spread)
        else:
            x[at] = prediction
            add_gap(states, t, t + p + 1, 0.0, ones, spread)
    scalars[0], scalars[1], scalars[2] = error, rest, inner


@kernel
def _extend(
    forward: np.ndarray, backward: np.ndarray, k: float, g: np.ndarray, past: np.ndarray
) -> tuple[float, float]:
    """Update both copies of the weights, and take both inner products, in one sweep."""
    inner = prediction = 0.0
    for i in range(past.size):
        a, b = forward[i], backward[i]
        forward[i] = a - k * b
        b -= k * a
        backward[i] = b
        inner += b * g[i]
        prediction += b * past[i]
    return inner, prediction
