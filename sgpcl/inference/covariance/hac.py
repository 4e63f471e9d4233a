"""The variance of the score from the data, with no Gaussian assumption."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from sgpcl.estimation.likelihood import Likelihood
from sgpcl.estimation.tuples.likelihood import TupleLikelihood
from sgpcl.processes.law import Law

_MAX_VALUES, _MAX_BINS = 1 << 23, 1 << 16
# Grid points, and their shares in some scores, part by part.
Shares = Iterable[tuple[np.ndarray, np.ndarray]]


def default_maxlags(likelihood: Likelihood) -> int:
    """Return a bandwidth that does not depend on the process, so that fits stay comparable."""
    n = likelihood.sample.size
    if not isinstance(likelihood, TupleLikelihood):
        return math.ceil(n ** (1 / 3))  # scores of conditional densities are nearly uncorrelated
    return max(min(max(2 * likelihood.design.span, math.ceil(n ** (2 / 3))), n // 8), 1)


def differenced(
    likelihood: Likelihood, pairs: Sequence[tuple[Law, Law]], step: float
) -> Iterator[Shares]:
    """Yield the score in each direction in which a pair of laws lies ``step`` to both sides."""
    times = np.arange(likelihood.sample.size)
    for change in likelihood.each_change(pairs):
        change /= 2 * step
        yield [(times, change[None])]


def long_run_variance(
    groups: Iterable[Shares], count: int, size: int, maxlags: int, others: int = 0
) -> np.ndarray:
    """Return Bartlett's estimate for ``count`` scores, given in groups of rows.

    Where they are very many or very long, they are first summed over parts of the window. The
    result is a block of the estimate for these scores and ``others`` more.
    """
    wanted = max((count + others) * size // _MAX_VALUES, size // _MAX_BINS) + 1
    step = max(min(wanted, (maxlags + 1) // 4), 1)
    bins, width = -(-size // step), round((maxlags + 1) / step)
    sums, first = np.zeros((count, bins + 2 * width)), 0
    scores = sums[:, width : width + bins]
    for group in groups:
        for times, rows in group:
            if times.size == size:  # every point, which needs no index
                for k in range(step):
                    scores[first : first + len(rows), : len(times[k::step])] += rows[:, k::step]
                continue
            cells = times // step
            starts = np.flatnonzero(np.diff(cells, prepend=-1))
            part = rows if step == 1 else np.add.reduceat(rows, starts, axis=1)
            scores[first : first + len(rows), cells[starts]] += part
        first += len(rows)
    scores -= scores.mean(axis=1, keepdims=True)
    np.cumsum(sums, axis=1, out=sums)
    windows = sums[:, width:] - sums[:, :-width]
    # The scores sum to zero, which takes about width / bins from the estimate.
    return windows @ windows.T / (width * (1 - width / (bins + width)))
