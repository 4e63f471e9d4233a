"""A Kalman filter over the unknown values at gaps, on top of any autoregression.

The autoregression runs on a series whose gaps hold placeholders. Each gap adds a state: the
error of its placeholder. With room for every gap the filter is exact. Otherwise the two
neighbouring states that lie closest together, for their age, are merged into their sum; far
back, the weights of an autoregression hardly differ between neighbours.

The means, covariances, loads and gains may be floats, or lanes for several laws at once.
"""

from typing import NamedTuple

import numpy as np

from sgpcl._jit import inlined

FIRST, LAST, MIDDLE, COUNT, UNTIL = range(5)


class GapStates(NamedTuple):
    """The states, in slots ``:used[0]``. ``order`` lists those slots from old to new."""

    used: np.ndarray
    order: np.ndarray
    times: np.ndarray  # FIRST, LAST, MIDDLE and COUNT of a state's gaps, and UNTIL when it matters
    mean: np.ndarray  # a row for the data and one for a series of ones
    cov: np.ndarray
    loads: np.ndarray  # the caller writes each state's autoregressive weight here
    gain: np.ndarray


def new_states(room: int, like: GapStates | None = None) -> GapStates:
    """Return empty states, or a copy of others with more room."""
    room = max(room, 2)
    z = np.zeros
    new = GapStates(
        z(1, int), z(room, int), z((5, room)), z((2, room)), z((room, room)), z(room), z(room)
    )
    if like is not None:
        m = new.used[0] = like.used[0]
        new.order[:m], new.cov[:m, :m] = like.order[:m], like.cov[:m, :m]
        new.times[:, :m], new.mean[:, :m] = like.times[:, :m], like.mean[:, :m]
    return new


@inlined
def project(s: GapStates) -> tuple[float, float, float]:
    """Return what the states add to the prediction of the data and of ones, and its variance."""
    m, loads = s.used[0], s.loads
    data = ones = variance = 0.0
    fours = m - m % 4
    for i in range(0, fours, 4):  # four rows share each load
        a = b = c = d = 0.0
        for j in range(m):
            load = loads[j]
            a, b = a + s.cov[i, j] * load, b + s.cov[i + 1, j] * load
            c, d = c + s.cov[i + 2, j] * load, d + s.cov[i + 3, j] * load
        s.gain[i], s.gain[i + 1], s.gain[i + 2], s.gain[i + 3] = a, b, c, d
    for i in range(m):
        total = s.gain[i]
        if i >= fours:
            total = 0.0
            for j in range(m):
                total += s.cov[i, j] * loads[j]
            s.gain[i] = total
        data += loads[i] * s.mean[0, i]
        ones += loads[i] * s.mean[1, i]
        variance += loads[i] * total
    return data, ones, variance


@inlined
def observe(s: GapStates, data: float, ones: float, variance: float) -> None:
    """Update on the prediction errors of an observed value."""
    m, gain, precision = s.used[0], s.gain, 1 / variance
    for i in range(m):
        k = gain[i] * precision
        s.mean[0, i] += k * data
        s.mean[1, i] += k * ones
        for j in range(m):
            s.cov[i, j] -= k * gain[j]


@inlined
def add_gap(s: GapStates, t: int, until: int, data: float, ones: float, variance: float) -> None:
    """Add the state of a gap at t, given the prediction errors of its placeholder."""
    m = s.used[0]
    if m == s.order.size:
        slot = _merge(s, t)
    else:
        slot, m = m, m + 1
    s.used[0], s.order[m - 1] = m, slot
    for j in range(m):
        s.cov[slot, j] = s.cov[j, slot] = s.gain[j]
    s.cov[slot, slot], s.mean[0, slot], s.mean[1, slot] = variance, -data, -ones
    s.times[FIRST, slot] = s.times[LAST, slot] = s.times[MIDDLE, slot] = t
    s.times[COUNT, slot], s.times[UNTIL, slot] = 1, until


@inlined
def _merge(s: GapStates, t: int) -> int:
    """Merge two neighbours, and return the slot that is free."""
    m, times = s.used[0], s.times
    best, least = 0, np.inf
    for i in range(m - 1):
        first, last = times[FIRST, s.order[i]], times[LAST, s.order[i + 1]]
        # The weights also bend near the start of the series.
        age = min(t - last, 4 * first + 4)
        cost = (last - first) ** 2 / age**3
        if cost < least:
            best, least = i, cost
    a, b = s.order[best], s.order[best + 1]
    count = times[COUNT, a] + times[COUNT, b]
    times[MIDDLE, a] += (times[MIDDLE, b] - times[MIDDLE, a]) * times[COUNT, b] / count
    times[LAST, a], times[COUNT, a] = times[LAST, b], count
    times[UNTIL, a] = max(times[UNTIL, a], times[UNTIL, b])
    s.mean[0, a] += s.mean[0, b]
    s.mean[1, a] += s.mean[1, b]
    s.gain[a] += s.gain[b]
    for j in range(m):
        s.cov[a, j] += s.cov[b, j]
    for j in range(m):
        s.cov[j, a] += s.cov[j, b]
    for i in range(best + 1, m - 1):
        s.order[i] = s.order[i + 1]
    return b


@inlined
def expire(s: GapStates, t: int) -> None:
    """Drop the states that no longer matter at t."""
    for slot in range(s.used[0] - 1, -1, -1):
        if s.times[UNTIL, slot] <= t:
            _forget(s, slot)


@inlined
def _forget(s: GapStates, slot: int) -> None:
    """Drop a state. The last slot moves into its place."""
    m = s.used[0] - 1
    for j in range(m + 1):
        s.cov[slot, j] = s.cov[m, j]
    for j in range(m + 1):
        s.cov[j, slot] = s.cov[j, m]
    for row in range(5):
        s.times[row, slot] = s.times[row, m]
    s.mean[0, slot], s.mean[1, slot] = s.mean[0, m], s.mean[1, m]
    kept = 0
    for i in range(m + 1):
        if s.order[i] != slot:
            s.order[kept] = slot if s.order[i] == m else s.order[i]
            kept += 1
    s.used[0] = m
