"""Exact simulation by circulant embedding."""

from typing import Any

import numpy as np
from scipy import fft

from sgpcl._checks import whole
from sgpcl.processes.observed import Observed

MAX_LENGTH = 100_000_000
MAX_VALUES = 1_000_000_000
_MAX_ENLARGED = 1 << 23  # half the circle; only a longer path may exceed it
_BATCH = 1 << 18  # values transformed at once, to stay in the cache
# Negative eigenvalues count as rounding while they move no covariance by more than this
# share of the one-step variogram.
_ROUNDING = 1e-9


class Simulator:
    """Draws paths of n observations. The embedding is computed once.

    The levels are embedded if possible. A smooth, persistent process needs a huge circle for
    that, so its increments are embedded instead and the first level is drawn given them. If
    neither is positive definite the circle is doubled. A process without a level has only
    increments, and its paths start at zero.
    """

    def __init__(self, observed: Observed, n: int, size: int | None = None) -> None:
        self.n = whole("n", n, most=MAX_LENGTH)
        self._paths(size)
        self._mean = observed.mean
        self._level: tuple[np.ndarray, float] | None = None
        variance = observed.variance
        half = fft.next_fast_len(max(self.n, 2), real=True)
        while True:
            variogram = observed.variogram(np.arange(half + 2))
            if self._embed_levels(variogram, variance) or self._embed_steps(variogram, variance):
                return
            half *= 2
            if half > _MAX_ENLARGED:
                raise ValueError(
                    f"cannot simulate {observed.process!r} exactly: no circulant embedding of up "
                    f"to {half:,} points is positive definite. Check that the correlation "
                    "function is valid, or use a larger delta or less persistent parameters"
                )

    def _paths(self, size: int | None) -> int:
        return 1 if size is None else whole("size", size, most=MAX_VALUES // self.n)

    def _accept(self, eigenvalues: np.ndarray, unit: float) -> bool:
        half = eigenvalues.size - 1
        if -eigenvalues[eigenvalues < 0].sum() > _ROUNDING * unit * half:
            return False
        self._amplitude = np.sqrt(np.maximum(eigenvalues, 0) * half)
        self._amplitude[[0, -1]] *= np.sqrt(2)  # these two coefficients are real
        return True

    def _embed_levels(self, variogram: np.ndarray, variance: float) -> bool:
        if variance == np.inf:
            return False
        # The variance enters one eigenvalue only, so a huge one costs the rest no digits.
        eigenvalues = fft.dct(-variogram[:-1], type=1)
        eigenvalues[0] += 2 * (eigenvalues.size - 1) * variance
        return self._accept(eigenvalues, variogram[1])

    def _embed_steps(self, variogram: np.ndarray, variance: float) -> bool:
        slope = np.diff(variogram)
        eigenvalues = fft.dct(np.diff(slope, prepend=-slope[0]), type=1)
        if eigenvalues[1:].min() <= 0 or not self._accept(eigenvalues, variogram[1]):
            return False
        if variance == np.inf:
            self._level = np.zeros(1), 0.0
            return True
        # Covariances of the first level with each step on the circle. They sum to zero.
        cross = np.concatenate([-slope[:-1], slope[-2::-1]])
        eigenvalues[0] = np.inf
        weights = fft.irfft(fft.rfft(cross) / eigenvalues)
        rest = variance - weights @ cross
        if rest < 0:
            return False
        self._level = weights, np.sqrt(rest)
        return True

    def draw(self, rng: Any, size: int | None = None, centred: bool = False) -> np.ndarray:
        """Draw one path, or ``size`` of them as rows.

        ``centred`` paths have exactly the process's mean. Their level is never drawn, so it cannot
        swamp their digits however large the variance is.
        """
        out = np.empty((self._paths(size), self.n))
        rng = np.random.default_rng(rng)
        rows = max(1, _BATCH // self._amplitude.size)
        for start in range(0, len(out), rows):
            part = out[start : start + rows]
            normal = rng.standard_normal((len(part), 2 * self._amplitude.size)).view(complex)
            spare = normal[:, 0].imag.copy()  # the inverse transform ignores it
            normal *= self._amplitude
            normal[:, 0] *= not (centred and self._level is None)
            circle = fft.irfft(normal, overwrite_x=True)
            if self._level is None:
                np.add(circle[:, : self.n], self._mean, out=part)
            else:
                weights, sd = self._level
                part[:, 0] = 0
                np.cumsum(circle[:, : self.n - 1], axis=1, out=part[:, 1:])
                if not centred:
                    part += (self._mean + (circle * weights).sum(axis=1) + sd * spare)[:, None]
            if centred:
                part += self._mean - part.mean(axis=1, keepdims=True)
        return out[0] if size is None else out
