"""A process as it is observed: on a grid, perhaps averaged, perhaps with noise."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from sgpcl.processes.family import Family, with_values

_NEAR = 12  # beyond this lag a three-point rule averages to about 1e-11
_BATCH = 1 << 20


@dataclass(frozen=True)
class Observed:
    """The law of a series. Lags count steps of ``delta`` days.

    The variogram is half the variance of a difference. It stays finite where the variance
    does not, so every likelihood and forecast is written in terms of it.
    """

    process: Family
    delta: float = 1.0
    noise_sd: float = 0.0
    averaged: bool = False

    @property
    def params(self) -> dict[str, float]:
        """The parameters of the process, then ``noise_sd``."""
        return self.process.params | {"noise_sd": self.noise_sd}

    def bounds(self, name: str) -> tuple[float, float]:
        """Return the open interval in which a parameter lies."""
        shape = {p.name: (p.lower, p.upper) for p in self.process.parameters}
        return shape.get(name, (0.0 if name in ("nu", "noise_sd") else -math.inf, math.inf))

    def replace(self, values: Mapping[str, float]) -> Observed:
        """Copy with other parameter values, unchecked."""
        rest = {name: float(value) for name, value in values.items()}
        noise_sd = rest.pop("noise_sd", self.noise_sd)
        return Observed(with_values(self.process, rest), self.delta, noise_sd, self.averaged)

    @property
    def variance(self) -> float:
        """The variance of one observation."""
        _, sill = Sampling(np.ones(1), self.delta, self.averaged)(self.process)
        return self.process.nu**2 * sill + self.noise_sd**2

    def variogram(self, lags: np.ndarray) -> np.ndarray:
        """Return the variogram at a one-dimensional array of whole lags, zero included."""
        out = np.zeros(lags.size)
        for start in range(0, lags.size, _BATCH):
            part = lags[start : start + _BATCH]
            unit, _ = Sampling(part[part > 0], self.delta, self.averaged)(self.process)
            out[start : start + _BATCH][part > 0] = self.process.nu**2 * unit + self.noise_sd**2
        if not np.isfinite(out).all():
            raise ValueError(f"the correlation of {self.process!r} is not finite at every lag")
        return out


class Sampling:
    """Maps a process to its unit variogram at fixed positive lags, and its unit variance."""

    def __init__(self, lags: np.ndarray, delta: float, averaged: bool) -> None:
        self._rules: list[tuple[np.ndarray, np.ndarray]] = []
        self._size = lags.size
        if not averaged:
            self._points = lags * float(delta)
            return
        # Averaging convolves the variogram with a triangle. Lag 0 gives the variance lost.
        lags = np.append(lags, 0)
        kinds = (lags <= 1, (lags > 1) & (lags <= _NEAR), lags > _NEAR)
        points = []
        for kind, (offsets, weights) in zip(kinds, _triangle_rules(), strict=True):
            points.append(np.abs(lags[kind, None] + offsets).ravel() * delta)
            self._rules.append((np.flatnonzero(kind), weights))
        self._points = np.concatenate(points)

    def __call__(self, process: Family) -> tuple[np.ndarray, float]:
        """Evaluate for one process."""
        values = process.variogram(self._points)
        if not self._rules:
            return values, 1.0
        means = self._average(values)
        if means[-1] < 0.5:
            return means[:-1] - means[-1], 1.0 - means[-1]
        # Averaging removes most of the variance, and what is left would be lost in 1 - rho.
        means = self._average(process.correlation(self._points))
        return means[-1] - means[:-1], means[-1]

    def _average(self, values: np.ndarray) -> np.ndarray:
        out, start = np.empty(self._size + 1), 0
        for where, weights in self._rules:
            stop = start + where.size * weights.size
            out[where] = values[start:stop].reshape(-1, weights.size) @ weights
            start = stop
        return out


@cache
def _triangle_rules() -> tuple[tuple[np.ndarray, np.ndarray], ...]:
    """Quadrature for the weight 1 - |u| on (-1, 1): singular, near and far lags."""

    def mirrored(u: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weights = np.tile(weights * (1 - u), 2)
        return np.concatenate([u, -u]), weights / weights.sum()

    # The tanh-sinh rule takes the power singularities at u = 0 and |u| = 1 in its stride.
    t = np.arange(-14, 15) / 5
    s = np.pi / 2 * np.sinh(t)
    singular = mirrored((1 + np.tanh(s)) / 2, np.cosh(t) / np.cosh(s) ** 2)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    far = np.array([-1.0, 0.0, 1.0]) * np.sqrt(0.4), np.array([5.0, 14.0, 5.0]) / 24
    return singular, mirrored((nodes + 1) / 2, weights), far
