"""The covariance of an estimate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sgpcl.estimation.fit import Fit
from sgpcl.estimation.search.newton import derivatives, natural_steps
from sgpcl.estimation.search.space import Space
from sgpcl.estimation.tuples.likelihood import TupleLikelihood
from sgpcl.inference.godambe import score_moments
from sgpcl.inference.hac import default_maxlags, long_run_variance
from sgpcl.processes.family import Family
from sgpcl.processes.observed import Observed

STEP = 1e-4
_INSIDE = 4.0  # coordinate units from a typical value


class Sandwich:
    """The Godambe covariance H^-1 J H^-1 at an estimate.

    It is formed in the coordinates (mean, log scale, search coordinates), where it stays well
    conditioned, and carried to any function of the parameters by the delta method. Parameters
    on an edge are held there. With ``maxlags``, J is estimated from the data.
    """

    def __init__(self, fit: Fit, maxlags: int | None = None) -> None:
        self.fit, self.maxlags = fit, maxlags
        self.likelihood = likelihood = fit.likelihood
        self.observed = observed = fit.observed
        held = {k: observed.params[k] for k in fit.edges if k not in ("mu", "nu")}
        self._space = Space(likelihood, observed, held | fit.fixed)
        self._origin = self._space.coordinates(observed)
        # Fixing the mean leaves the other rows as they are, since H and J are block diagonal.
        self.free = slice(int("mu" in fit.fixed), None)
        mu, self._mean_step = observed.process.mu, math.sqrt(observed.variance)
        self._means = (
            observed.replace({"mu": mu + self._mean_step}),
            observed.replace({"mu": mu - self._mean_step}),
        )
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
        sensitivity, variability = self._gaussian
        if self.maxlags is not None:  # the variance of a mean needs no Gaussian assumption
            variability = variability.copy()
            variability[1:, 1:] = self._empirical(self.maxlags)[1:, 1:]
        return sensitivity, variability

    def _empirical(self, maxlags: int) -> np.ndarray:
        steps = [self._mean_step, *[STEP] * len(self.neighbours)]
        return long_run_variance(self.likelihood, [self._means, *self.neighbours], steps, maxlags)

    @cached_property
    def _gaussian(self) -> tuple[np.ndarray, np.ndarray]:
        if isinstance(self.likelihood, TupleLikelihood):
            known_mean = "mu" in self.fit.fixed
            return score_moments(self.likelihood, self.observed, self.neighbours, STEP, known_mean)
        # The other designs multiply to a proper density, for which J equals H.
        information = self._observed_information()
        return information, information

    def _observed_information(self) -> np.ndarray:
        likelihood, size = self.likelihood, self._origin.size
        variogram, variance = self.observed.variogram(likelihood.lags), self.observed.variance
        out = np.zeros((size + 1, size + 1))
        out[0, 0] = likelihood.terms(variogram[None], np.array([variance]))[3, 0]

        def f(shifts: np.ndarray) -> np.ndarray:
            return np.array([likelihood.loglike(self.law(shift)) for shift in shifts])

        axes, steps = np.eye(size), np.full(size, STEP)
        for _ in range(2 * bool(size)):  # the first Hessian finds the steps for the second
            out[1:, 1:] = -derivatives(f, np.zeros(size), axes, steps)[2]
            curvature, axes = np.linalg.eigh(out[1:, 1:])
            steps = natural_steps(curvature, 10 * likelihood.count)
        return out

    @cached_property
    def bread(self) -> np.ndarray:
        """H^-1, with zeros for a fixed mean. It is NaN if H is singular."""
        h = self._gaussian[0][self.free, self.free]
        out = np.zeros_like(self._gaussian[0])
        with np.errstate(all="ignore"):
            scale = np.sqrt(np.outer(np.diag(h), np.diag(h)))
            unit = h / scale
        definite = np.isfinite(unit).all() and np.all(np.linalg.eigvalsh(unit) > 1e-13)
        out[self.free, self.free] = np.linalg.inv(unit) / scale if definite else np.nan
        return out

    def jacobian(self, function: Callable[[Observed], np.ndarray]) -> np.ndarray:
        """Return the derivatives of a vector function of the law, a column per coordinate."""
        columns = [(function(self._means[0]) - function(self._means[1])) / (2 * self._mean_step)]
        columns += [(function(a) - function(b)) / (2 * STEP) for a, b in self.neighbours]
        return np.array(columns).T

    def covariance(self, function: Callable[[Observed], np.ndarray]) -> np.ndarray:
        """Return the covariance of a vector function of the estimate."""
        with np.errstate(invalid="ignore"):
            left = self.jacobian(function) @ self.bread
            out = left @ self.moments[1] @ left.T
        return (out + out.T) / 2

    def with_errors(
        self, function: Callable[[Family], dict[str, float]]
    ) -> dict[str, tuple[float, float]]:
        """Return functions of the process with standard errors, NaN for those that are held."""
        values = function(self.observed.process)
        cov = self.covariance(lambda o: np.array(list(function(o.process).values())))
        errors = [math.sqrt(v) if v > 0 else math.nan for v in np.diag(cov)]
        return dict(zip(values, zip(values.values(), errors, strict=True), strict=True))

    @cached_property
    def indices(self) -> dict[str, tuple[float, float]]:
        """The "roughness" and the "memory" of the process, with standard errors."""
        return self.with_errors(lambda p: {"roughness": p.roughness, "memory": p.memory})

    @cached_property
    def cov(self) -> np.ndarray:
        """The covariance of the law's parameters, NaN for those that are fixed or on an edge."""
        out = self.covariance(lambda o: np.array(list(o.params.values())))
        held = [name in self.fit.fixed or name in self.fit.edges for name in self.observed.params]
        out[held] = out[:, held] = np.nan
        return out

    @property
    def errors(self) -> dict[str, float]:
        """The standard errors by name."""
        return dict(zip(self.observed.params, np.sqrt(np.diag(self.cov)).tolist(), strict=True))

    @property
    def level_share(self) -> float:
        """The variance of the estimated mean over that of one value."""
        h, j = self.moments
        return j[0, 0] / h[0, 0] ** 2 / self.observed.variance

    def ratio_weights(self, names: Sequence[str]) -> np.ndarray:
        """Return the weights of the chi-squares that a ratio test of these parameters sums."""
        composite = self.fit.problem.composite
        if not composite and self.maxlags is None:
            return np.ones(len(names))
        if composite and self.fit.edges.keys() & (set(names) - {"mu", "nu"}):
            return self._inside.ratio_weights(names)
        slopes = self.jacobian(lambda o: np.array([o.params[name] for name in names]))
        if not slopes.any(axis=1).all():  # held on an edge, so take the safe side
            return np.full(len(names), np.linalg.eigvals(self.bread @ self.moments[1]).real.max())
        left = slopes @ self.bread
        if np.isnan(left).any():
            raise ValueError(
                "the information matrix is singular, so the likelihood ratio has no scale. Hold "
                "a parameter with fixed=, or use design='efficient'"
            )
        return np.linalg.eigvals(
            np.linalg.solve(left @ slopes.T, left @ self.moments[1] @ left.T)
        ).real

    @cached_property
    def _inside(self) -> "Sandwich":
        """The sandwich a little inside the edges, where every parameter has a derivative."""
        fixed, observed = self.fit.fixed, self.observed
        space = Space(self.likelihood, observed, fixed)
        typical = space.point({p.name: p.typical for p in space.shape})
        z = np.clip(space.point(observed.params), typical - _INSIDE, typical + _INSIDE)
        z = np.where(
            [name in self.fit.edges for name in space.names], z, space.point(observed.params)
        )
        return Sandwich(replace(self.fit, observed=space.best(z), edges={}))

    @cached_property
    def penalty(self) -> float:
        """The effective number of parameters, which for a tuple likelihood is tr(J H^-1).

        J comes from the data. Each model's own J would be right only for the true one, and
        would let a wrong model win by claiming a small penalty.
        """
        if not self.fit.problem.composite:
            return len(self.fit.free)
        return float(np.trace(self.bread @ self._empirical(default_maxlags(self.likelihood))))
