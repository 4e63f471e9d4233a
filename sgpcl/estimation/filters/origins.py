"""Forecasts from every origin of a series, in one pass of the Durbin-Levinson recursion.

The forecast of a step from h steps before it is that step's autoregression, with earlier forecasts
in place of the h - 1 values between. The distant past adds the same to all of a step's forecasts,
so it is summed once. No value after an origin enters its forecasts, not even in rounding.
"""

import numpy as np

from sgpcl._jit import kernel
from sgpcl.estimation.filters.gaps import MIDDLE, UNTIL, GapStates
from sgpcl.estimation.filters.levinson import Levinson, _advance


class Origins(Levinson):
    """A recursion that forecasts several steps ahead wherever it passes."""

    def sweep(self, values: np.ndarray, first: int, count: int, steps: int) -> np.ndarray:
        """Take in a whole series, and return means and variances from ``count`` origins.

        Each has a row for every origin from ``first`` on. Column h - 1 is about the value h steps
        after the origin. What lies beyond the series is NaN.
        """
        out = np.full((2, count, steps), np.nan)
        room = min(self.states.order.size, np.count_nonzero(np.isnan(values)))
        state = self._variogram, self._variance, self._weights, self._scalars, self.states
        _sweep(values.copy(), *state, room, first, out[0], out[1])
        return out


@kernel
def _sweep(
    x: np.ndarray,
    g: np.ndarray,
    sill: float,
    weights: np.ndarray,
    scalars: np.ndarray,
    states: GapStates,
    room: int,
    first: int,
    mean: np.ndarray,
    variance: np.ndarray,
) -> None:
    p, steps, phi = weights.shape[1], mean.shape[1], weights[0]
    # What is kept of step t lies at t % steps: the gaps' states as that origin knew them, and
    # their weights in each later step's autoregression.
    used, known = np.zeros(steps, np.int64), np.zeros((steps, 3, room))
    cov, loads = np.zeros((steps, room, room)), np.zeros((steps, steps, room))
    # ``response[t % steps, k]`` is the weight in step t of the error of k steps before.
    response, errors, row = np.zeros((steps, steps)), np.zeros(x.size), np.zeros(steps)
    out, none, own = np.empty((3, 1)), np.empty(0), np.zeros(steps)
    for t in range(x.size):
        _advance(x[: t + 1], t, g, sill, weights, scalars, states, none, out)
        errors[t] = scalars[0]
        if t < first:
            continue
        n, here, near = min(t, p), t % steps, min(steps, t - first)
        row[:] = 0.0
        row[0] = 1.0
        for k in range(1, min(near, n + 1)):
            _add(row[k:], phi[k - 1], response[(t - k) % steps])
        response[here] = row
        total = 0.0
        for k in range(near):
            total += row[k] ** 2 * errors[t - k]
            own[k] = total
        total = _dot(weights[1, p - n : max(p - near, 0)], x[t - n : t - near])
        for h in range(near, 0, -1):
            origin, slot = t - h - first, (t - h) % steps
            if origin >= len(mean):
                break
            total += phi[h - 1] * x[t - h] if h <= n else 0.0
            value, extra, m = total, 0.0, used[slot]
            for k in range(1, min(h, n + 1)):
                value += phi[k - 1] * mean[origin, h - k - 1]
            if m:
                value += _load(known[slot], m, t, phi[:n], loads[slot, h - 1])
                extra = _spread(cov[slot], m, loads[slot, :h], row)
            mean[origin, h - 1], variance[origin, h - 1] = value, own[h - 1] + extra
        m = used[here] = states.used[0]
        for i in range(m):
            known[here, 0, i], known[here, 1, i] = states.times[MIDDLE, i], states.times[UNTIL, i]
            known[here, 2, i] = states.mean[0, i]
            for j in range(m):
                cov[here, i, j] = states.cov[i, j]


@kernel
def _add(out: np.ndarray, weight: float, values: np.ndarray) -> None:
    for i in range(out.size):
        out[i] += weight * values[i]


@kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@kernel
def _load(known: np.ndarray, m: int, t: int, phi: np.ndarray, out: np.ndarray) -> float:
    """Write the weight of each gap in the autoregression of t, and return what the gaps add."""
    total = 0.0
    for i in range(m):
        age = min(t - known[0, i], phi.size)
        lag = int(age)
        weight = phi[lag - 1] + (age - lag) * (phi[min(lag, phi.size - 1)] - phi[lag - 1])
        out[i] = weight if t < known[1, i] else 0.0
        total += out[i] * known[2, i]
    return total


@kernel
def _spread(cov: np.ndarray, m: int, loads: np.ndarray, response: np.ndarray) -> float:
    """Return the variance that the gaps before an origin add to the last step of ``loads``."""
    weights = np.zeros(m)
    for k in range(len(loads)):
        _add(weights, response[k], loads[len(loads) - 1 - k])
    total = 0.0
    for i in range(m):
        total += weights[i] * _dot(weights, cov[i])
    return total
