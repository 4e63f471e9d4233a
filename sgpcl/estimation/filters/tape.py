"""A record of the gap filter under one law, to run on other series, forwards or transposed.

The filter's gains do not depend on the data. With them on record, a step costs one term for
each state and not one for each pair of states.
"""

from typing import NamedTuple

import numpy as np

from sgpcl._jit import lean

TIME, END, KEPT, MERGED = range(4)


class Tape(NamedTuple):
    """A row of ``steps`` for each time, and an entry of the other arrays for each of its states.

    A state is named by the time of its first gap. A step's entries stop at its END. After it,
    the state MERGED is added to the state KEPT, unless both are zero. Each time is also a new
    state, whose mean is minus its error, but only those of gaps are ever read.
    """

    steps: np.ndarray
    states: np.ndarray
    loads: np.ndarray
    gains: np.ndarray


@lean
def replay(
    steps: np.ndarray,
    states: np.ndarray,
    loads: np.ndarray,
    gains: np.ndarray,
    means: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Turn raw errors into those given the observed values. ``means`` must hold zeros."""
    for k in range(len(steps)):
        t, first = steps[k, TIME], steps[k - 1, END] if k else 0
        error = errors[t]
        for i in range(first, steps[k, END]):
            error -= loads[i] * means[states[i]]
        for i in range(first, steps[k, END]):
            means[states[i]] += gains[i] * error
        if steps[k, MERGED]:
            means[steps[k, KEPT]] += means[steps[k, MERGED]]
        errors[t], means[t] = error, -error


@lean
def rewind(
    steps: np.ndarray,
    states: np.ndarray,
    loads: np.ndarray,
    gains: np.ndarray,
    means: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Apply the transpose of :func:`replay`. ``means`` must hold zeros."""
    for k in range(len(steps) - 1, -1, -1):
        t, first = steps[k, TIME], steps[k - 1, END] if k else 0
        error = errors[t] - means[t]
        if steps[k, MERGED]:
            means[steps[k, MERGED]] += means[steps[k, KEPT]]
        for i in range(first, steps[k, END]):
            error += gains[i] * means[states[i]]
        for i in range(first, steps[k, END]):
            means[states[i]] -= loads[i] * error
        errors[t] = error
