"""The variance of the score from the data, with no Gaussian assumption."""

import math
from collections.abc import Sequence

import numpy as np

from sgpcl.estimation.likelihood import Likelihood
from sgpcl.estimation.tuples.likelihood import TupleLikelihood
from sgpcl.processes.observed import Observed


def default_maxlags(likelihood: Likelihood) -> int:
    """Return a bandwidth that does not depend on the process, so that fits stay comparable."""
    n = likelihood.sample.size
    if not isinstance(likelihood, TupleLikelihood):
        return math.ceil(n ** (1 / 3))  # scores of conditional densities are nearly uncorrelated
    return max(min(max(2 * likelihood.design.span, math.ceil(n ** (2 / 3))), n // 8), 1)


def long_run_variance(
    likelihood: Likelihood,
    neighbours: Sequence[tuple[Observed, Observed]],
    steps: Sequence[float],
    maxlags: int,
) -> np.ndarray:
    """Return Bartlett's estimate for the scores in the directions of ``neighbours``."""
    size, width = likelihood.sample.size, maxlags + 1
    sums = np.zeros((len(neighbours), size + 2 * width))
    for row, (above, below), step in zip(sums, neighbours, steps, strict=True):
        score = (likelihood.contributions(above) - likelihood.contributions(below)) / (2 * step)
        row[width : width + size] = score - score.mean()
    np.cumsum(sums, axis=1, out=sums)
    windows = sums[:, width:] - sums[:, :-width]
    # The scores sum to zero, which takes about width / size from the estimate.
    return windows @ windows.T / (width * (1 - width / (size + width)))
