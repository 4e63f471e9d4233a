"""Estimates of V without its noise, and intervals for any function of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sgpcl.inference.scaling import mixture
from sgpcl.inference.scaling.variances import STRETCHES, Variances

# A function of log V at some scales, which are its last axis.
Statistic = Callable[[np.ndarray], np.ndarray]
_LEAST_SCALES = 6
_STEP = 0.05  # of log V, for slopes


class Interval(NamedTuple):
    """An estimate and its confidence limits."""

    estimate: float
    lower: float
    upper: float

    def __str__(self) -> str:
        return f"{self.estimate:.3g} ({self.lower:.3g} to {self.upper:.3g})"


@dataclass(frozen=True, eq=False)
class Curve:
    """V at some scales, with the noise still in it, and what is known of that noise.

    ``covariance`` is that of the estimates over their values if the series is Gaussian, and
    ``shares`` is what each stretch of the sample adds to those relative errors. The other fields
    are those of ``mixture.Noise``.
    """

    scales: np.ndarray
    values: np.ndarray
    covariance: np.ndarray
    shares: np.ndarray
    noise: float
    levels: np.ndarray
    deviances: np.ndarray
    white: bool = True

    @classmethod
    def of(
        cls, found: Variances, noise: float | None, error: float = 0.0, averaged: bool = True
    ) -> "Curve":
        """Take sample variances, and the noise's variance and its error, unless it is unknown."""
        usable = found.values > 0  # gaps may leave a scale without a pair of windows
        if np.count_nonzero(usable) < _LEAST_SCALES:
            raise ValueError(
                "too few neighbouring values are observed for a scaling curve. Use longer steps, "
                "or set the clock to trading time if the market closes"
            )
        found = Variances(*(part[..., usable] for part in found))
        covariance, z = mixture.relative_covariance(found), np.linspace(-4, 4, 17)
        known = (
            mixture.fit_noise(found, covariance, averaged)
            if noise is None
            else mixture.Noise(noise, np.maximum(noise + z * error, 0), z**2)
        )
        return cls(found.scales, found.values, covariance, found.shares / found.values, *known)

    def _clean(self, values: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Return log V without the noise, with a row for each level of it."""
        out = np.maximum(values - np.outer(noise, 2 / self.scales), 1e-6 * values)
        # No process has H above one, so V is at least what the longer scales imply at that slope.
        least = np.maximum.accumulate((out / self.scales**2)[:, ::-1], axis=1)[:, ::-1]
        return np.log(least * self.scales**2)

    def interval(self, statistic: Statistic, scales: Sequence[float], alpha: float) -> Interval:
        """Estimate a function of log V. Each limit is passed with probability ``alpha`` / 2.

        The limits are the extremes over the plausible noise and the plausible V together. V moves
        in the direction that changes the statistic most, as far as its error allows. That error is
        the larger of the Gaussian one and the one that the stretches show.
        """
        logs, eye = np.log(self.scales), np.eye(self.scales.size)
        blend = np.array([np.interp(np.log(scales), logs, row) for row in eye])
        room = ndtri(alpha / 2) ** 2 - self.deviances
        z, levels = np.sqrt(room[room >= 0]), self.levels[room >= 0]
        # An estimate of V is like a chi-square: its median is too low, and it is skewed.
        values = self.values * np.exp(np.diag(self.covariance) / 3)
        clean, shifts = self._clean(values, levels), _STEP * np.eye(len(scales))
        at = (clean @ blend)[:, None]
        slopes = (statistic(at + shifts) - statistic(at - shifts)) / (2 * _STEP)
        weights = slopes @ blend.T * values / np.exp(clean)
        moves = weights @ self.covariance
        gaussian = np.sum(moves * weights, axis=1)
        robust = np.sum((weights @ self.shares.T) ** 2, axis=1) * STRETCHES / (STRETCHES - 1)
        moves *= (z * np.sqrt(np.maximum(gaussian, robust)) / gaussian)[:, None]
        ends = [
            statistic(self._clean(values * np.exp(move + move**2 / 6), levels) @ blend)
            for move in (-moves, moves)
        ]
        estimate = statistic(self._clean(values, np.array([self.noise])) @ blend)
        found = np.concatenate([estimate, *ends])
        return Interval(float(found[0]), float(found.min()), float(found.max()))

    def variance(self, scale: float, alpha: float = 0.05) -> Interval:
        """Return V at a scale, without the noise."""
        return Interval(*np.exp(self.interval(lambda logs: logs[..., 0], [scale], alpha)).tolist())

    def hurst(self, short: float, long: float, alpha: float = 0.05) -> Interval:
        """Return H between two scales. It lies between -1 and 1 for any process."""
        slope = np.array([-1, 1]) / (2 * math.log(long / short))
        found = self.interval(lambda logs: logs @ slope, (short, long), alpha)
        return Interval(*np.clip(found, -1, 1).tolist())
