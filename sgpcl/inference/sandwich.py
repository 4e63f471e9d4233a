"""The covariance of an estimate."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from sgpcl.estimation.fit import Estimate
from sgpcl.estimation.likelihood import Likelihood
from sgpcl.estimation.space import Space
from sgpcl.estimation.tuples import TupleLikelihood
from sgpcl.inference.godambe import score_moments
from sgpcl.processes.observed import Observed

STEP = 1e-4


class Sandwich:
    """The Godambe covariance H^-1 J H^-1 at an estimate.

    It is formed in the coordinates (mean, log scale, search coordinates), where it stays well
    conditioned, and carried to any function of the parameters by the delta method. Parameters
    on an edge are held there.
    """

    def __init__(self, likelihood: Likelihood, estimate: Estimate) -> None:
        self.likelihood, self.estimate = likelihood, estimate
        self.observed = observed = estimate.observed
        held = {k: observed.params[k] for k in estimate.edges if k not in ("mu", "nu")}
        self._space = Space(likelihood, observed, held | estimate.fixed)
        self._origin = self._space.coordinates(observed)
        # Fixing the mean leaves the other rows as they are, since H and J are block diagonal.
        self.free = slice(int("mu" in estimate.fixed), None)
        shifts = STEP * np.eye(self._origin.size)
        self.neighbours = [(self.law(shift), self.law(-shift)) for shift in shifts]

    def law(self, shift: np.ndarray) -> Observed:
        """Return the law at a shift from the estimate in all coordinates but the mean."""
        w = self._origin + shift
        scale, z = (math.exp(w[0]), w[1:]) if self._space.free_scale else (1.0, w)
        return self._space.observed(z, self.observed.process.mu, scale)

    @cached_property
    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The sensitivity H and the variability J, the mean's row first."""
        assert isinstance(self.likelihood, TupleLikelihood)
        known_mean = "mu" in self.estimate.fixed
        return score_moments(self.likelihood, self.observed, self.neighbours, STEP, known_mean)

    @cached_property
    def bread(self) -> np.ndarray:
        """H^-1, with zeros for a fixed mean. It is NaN if H is singular."""
        h = self.moments[0][self.free, self.free]
        out = np.zeros_like(self.moments[0])
        with np.errstate(all="ignore"):
            scale = np.sqrt(np.outer(np.diag(h), np.diag(h)))
            unit = h / scale
        definite = np.isfinite(unit).all() and np.all(np.linalg.eigvalsh(unit) > 1e-13)
        out[self.free, self.free] = np.linalg.inv(unit) / scale if definite else np.nan
        return out

    def jacobian(self, function: Callable[[Observed], np.ndarray]) -> np.ndarray:
        """Return the derivatives of a vector function of the law, a column per coordinate."""
        mu, step = self.observed.process.mu, math.sqrt(self.observed.variance)
        pair = [self.observed.replace({"mu": mu + sign * step}) for sign in (1, -1)]
        columns = [(function(pair[0]) - function(pair[1])) / (2 * step)]
        columns += [(function(a) - function(b)) / (2 * STEP) for a, b in self.neighbours]
        return np.array(columns).T

    def covariance(self, function: Callable[[Observed], np.ndarray]) -> np.ndarray:
        """Return the covariance of a vector function of the estimate."""
        with np.errstate(invalid="ignore"):
            left = self.jacobian(function) @ self.bread
            out = left @ self.moments[1] @ left.T
        return (out + out.T) / 2
