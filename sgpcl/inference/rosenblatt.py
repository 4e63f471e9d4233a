"""The Rosenblatt law."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import linalg, optimize

from sgpcl._checks import real

_CELLS, _TERMS = 800, 200
_PERIOD = 80.0  # the inversion wraps around at this distance, where no mass is left


class Rosenblatt:
    """The limit of a standardised sum of squares of a Gaussian series with decay exponent beta.

    It is a weighted sum of centred chi-squares, with unit variance. The weights are the
    eigenvalues of the kernel |x - y|^-beta on the unit square; the smallest act as one normal term.
    """

    def __init__(self, beta: float) -> None:
        self.beta = real("beta", beta, 0, 0.5)
        self._frequencies, self._terms = _inversion(self.beta)

    def cdf(self, x: Any) -> Any:
        """Return the distribution function, by Gil-Pelaez inversion."""

        def one(x: float) -> float:
            phases = np.exp(-1j * self._frequencies * min(max(x, -10), _PERIOD / 2))
            return min(max(0.5 - (phases @ self._terms).imag, 0), 1)

        return np.vectorize(one, otypes=[float])(x)[()]

    def ppf(self, q: Any) -> Any:
        """Return quantiles, for probabilities from 1e-6 to 1 - 1e-6."""

        def one(q: float) -> float:
            q = real("a probability", q, 0.999e-6, 1 - 0.999e-6)
            return optimize.brentq(lambda x: self.cdf(x) - q, -10, _PERIOD / 2, xtol=1e-8)

        return np.vectorize(one, otypes=[float])(q)[()]


def weights(beta: float) -> np.ndarray:
    """Return the largest weights, from exact integrals of the kernel over a grid of cells."""
    area = np.abs(np.arange(-1.0, _CELLS + 1)) ** (2 - beta) / ((1 - beta) * (2 - beta))
    kernel = linalg.toeplitz(np.diff(area, 2)) * _CELLS ** (beta - 1)
    return linalg.eigvalsh(kernel)[::-1][:_TERMS] * math.sqrt((1 - 2 * beta) * (1 - beta) / 2)


@lru_cache(maxsize=16)
def _inversion(beta: float) -> tuple[np.ndarray, np.ndarray]:
    w = weights(beta)
    rest = max(1 - 2 * w @ w, 0)

    def log_cf(t: np.ndarray) -> np.ndarray:
        return sum(-np.log(1 - 2j * t * x) / 2 - 1j * t * x for x in w) - rest * t * t / 2

    ends = 2.0 ** np.arange(3, 15)
    end = ends[min(int(np.sum(log_cf(ends).real > -20)), ends.size - 1)]
    k = np.arange(math.ceil(end * _PERIOD / (2 * np.pi))) + 0.5
    t = 2 * np.pi * k / _PERIOD
    return t, np.exp(log_cf(t)) / (np.pi * k)
