"""The covariance of an estimate."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from operator import itemgetter

import numpy as np
from scipy.linalg import block_diag

from sgpcl._notes import option
from sgpcl._waiting import waiting
from sgpcl.estimation.fit import Fit
from sgpcl.estimation.regressors import Regressors
from sgpcl.estimation.search.space import Space
from sgpcl.estimation.tuples.likelihood import TupleLikelihood
from sgpcl.inference.covariance.godambe import linear_variance, score_moments, sensitivity, too_slow
from sgpcl.inference.covariance.hac import Shares, default_maxlags, differenced, long_run_variance
from sgpcl.inference.covariance.information import observed_information
from sgpcl.processes.family import Family
from sgpcl.processes.law import Law

STEP = 1e-4
_CLEARLY = 0.1  # errors that much too small take a 95% interval to 92.5%
_INSIDE = 4.0  # coordinate units from a typical value


def _inverse(h: np.ndarray) -> np.ndarray:
    """Return the inverse of an information matrix, or NaN if it is singular."""
    with np.errstate(all="ignore"):
        scale = np.sqrt(np.outer(np.diag(h), np.diag(h)))
        unit = h / scale
    definite = np.isfinite(unit).all() and np.all(np.linalg.eigvalsh(unit) > 1e-13)
    return np.linalg.inv(unit) / scale if definite else np.full_like(h, np.nan)


class Sandwich:
    """The Godambe covariance H^-1 J H^-1 at an estimate.

    It is formed in the coordinates (mean, coefficients, log scale, search coordinates), where it
    stays well conditioned, and carried to any function of the parameters by the delta method.
    Parameters on an edge are held there. With ``maxlags``, J is estimated from the data.
    """

    def __init__(self, fit: Fit, maxlags: int | None = None) -> None:
        self.fit, self.maxlags = fit, maxlags
        self.likelihood = likelihood = fit.likelihood
        self.law = law = fit.law
        held = {k: law.params[k] for k in fit.edges if k not in ("mu", law.scale_name)}
        self._space = Space(likelihood, law, held | fit.fixed)
        self._origin = self._space.coordinates(law)
        shifts = STEP * np.eye(self._origin.size)
        self.neighbours = [(self.shifted(shift), self.shifted(-shift)) for shift in shifts]
        # The mean has a row even if it is known or there is none. It is then not free.
        self._linear = ["mu", *(law.coefficients or ())]
        estimated = set(fit.free)
        self._free = np.array([name in estimated for name in self._linear] + [True] * len(shifts))
        self.process_rows = slice(len(self._linear), None)
        self._parent: Sandwich | None = None  # one whose Gaussian moments serve this one too

    def shifted(self, shift: np.ndarray) -> Law:
        """Return the law at a shift from the estimate in the coordinates of the process."""
        w = self._origin + shift
        scale, z = (math.exp(w[0]), w[1:]) if self._space.free_scale else (1.0, w)
        return self._space.law_at(z, self.law.mean, scale)

    @property
    def box(self) -> np.ndarray:
        """The least and the greatest shifts for :meth:`shifted`, as two rows."""
        scale = np.array([[-30.0], [30.0]])[:, : int(self._space.free_scale)]
        return np.hstack([scale, self._space.box - self._origin[scale.shape[1] :]])

    @cached_property
    def robust(self) -> "Sandwich":
        """The sandwich whose J comes from the data, with the default window."""
        new = Sandwich(self.fit, default_maxlags(self.likelihood))
        new._parent = self
        return new

    @cached_property
    def understated(self) -> dict[str, float]:
        """The ratio of the robust error to this one, where it is above what chance would give.

        It is empty for a tuple design, whose scores are too persistent for a window.
        """
        if self.maxlags is not None or self.fit.problem.composite:
            return {}
        own, robust = self.errors, self.robust.errors
        # About the sd of the ratio for Gaussian data: Bartlett's window, and the scores' kurtosis.
        width, share = default_maxlags(self.likelihood) + 1, 1 / self.likelihood.sample.nobs
        chance = math.sqrt((4 / 3 * width + 8) * share) / 2
        least = 1 + max(_CLEARLY, 3 * chance)
        regressors = self.fit.problem.regressors  # a season has too few values for this bound
        names = own.keys() - (regressors.names[len(regressors.dense) :] if regressors else ())
        return {n: robust[n] / own[n] for n in own if n in names and robust[n] > least * own[n] > 0}

    def _moved(self, name: str) -> tuple[Law, Law, float]:
        """Return laws with the mean or a coefficient a step up and down, and the step."""
        law, regressors = self.law, self.fit.problem.regressors
        if name == "mu" and not law.has_level:
            return law, law, 1.0
        if name == "mu" or regressors is None:
            value, step = law.mean, math.sqrt(law.variance)
        else:
            value = law.params[name]
            step = math.sqrt(self.likelihood.sample.variance) / regressors.spread(name)
        return law.replace({name: value + step}), law.replace({name: value - step}), step

    @cached_property
    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The sensitivity H and the variability J, the mean's row first."""
        h, gaussian = self._gaussian
        if self.maxlags is None:
            return h, gaussian
        # The variance of a mean needs no Gaussian assumption, and no window would hold its
        # correlations. So it is kept, and the other scores are taken net of the mean's.
        shares = h[:, 0] / h[0, 0] if self._free[0] else np.zeros(len(h))
        part = np.outer(np.append(0.0, shares[1:]), np.eye(len(h))[0])
        net, back = np.eye(len(h)) - part, np.eye(len(h)) + part
        out, gaussian = net @ self._empirical(self.maxlags) @ net.T, net @ gaussian @ net.T
        out[0] = out[:, 0] = 0.0
        out[0, 0] = gaussian[0, 0]
        if (regressors := self.fit.problem.regressors) is not None:
            # The fit follows a few values too closely for their errors to show a variance.
            rare = 1 + np.flatnonzero(regressors.rare(~np.isnan(self.fit.problem.values)))
            out[rare, rare] = np.maximum(out[rare, rare], gaussian[rare, rare])
        return h, back @ out @ back.T

    @waiting("robust standard errors")
    def _empirical(self, maxlags: int) -> np.ndarray:
        likelihood, regressors = self.likelihood, self.fit.problem.regressors
        linear: Iterable[Shares]
        if regressors is not None:
            linear = [likelihood.scores(self.law, regressors)]
        else:
            above, below, step = self._moved("mu")
            linear = differenced(likelihood, [(above, below)], step)
        groups = chain(linear, differenced(likelihood, self.neighbours, STEP))
        return long_run_variance(groups, self._free.size, likelihood.sample.size, maxlags)

    @cached_property
    @waiting("standard errors")
    def _without_coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        """H and J under the model, for the mean and the process."""
        if self._parent is not None:
            return self._parent._without_coefficients
        likelihood = self.likelihood
        if not isinstance(likelihood, TupleLikelihood):  # for a proper density, J equals H
            h = j = observed_information(self._space, self._origin, self.law.mean)
        elif self.maxlags is not None and too_slow(likelihood, len(self.neighbours)):
            # The data give J, but for the entry of the mean.
            h = sensitivity(likelihood, self.law, self.neighbours, STEP)
            j, none = np.zeros_like(h), Regressors((), np.empty((0, likelihood.sample.size)))
            j[:1, :1] = linear_variance(likelihood, self.law, none)
        else:
            known_mean = "mu" in self.fit.fixed
            h, j = score_moments(likelihood, self.law, self.neighbours, STEP, known_mean)
        return h, j

    @cached_property
    @waiting("standard errors")
    def _gaussian(self) -> tuple[np.ndarray, np.ndarray]:
        """H and J under the model. Linear scores are uncorrelated with the quadratic ones."""
        if self._parent is not None:
            return self._parent._gaussian
        likelihood, regressors = self.likelihood, self.fit.problem.regressors
        h, j = self._without_coefficients
        if regressors is None:
            return h, j
        variance = gram = likelihood.gram(self.law, regressors)[1:, 1:]
        if isinstance(likelihood, TupleLikelihood):
            variance = linear_variance(likelihood, self.law, regressors)
        return block_diag(gram, h[1:, 1:]), block_diag(variance, j[1:, 1:])

    @cached_property
    def bread(self) -> np.ndarray:
        """H^-1, with zeros for a mean or coefficient that is held. It is NaN if H is singular."""
        free = np.ix_(self._free, self._free)
        out = np.zeros_like(self._gaussian[0])
        out[free] = _inverse(self._gaussian[0][free])
        return out

    @cached_property
    def _directions(self) -> list[tuple[Law, Law, float]]:
        return [*map(self._moved, self._linear), *((a, b, STEP) for a, b in self.neighbours)]

    def jacobian(self, function: Callable[[Law], np.ndarray]) -> np.ndarray:
        """Return the derivatives of a vector function of the law, a column per coordinate."""
        return np.array([(function(a) - function(b)) / (2 * h) for a, b, h in self._directions]).T

    def covariance(self, function: Callable[[Law], np.ndarray]) -> np.ndarray:
        """Return the covariance of a vector function of the estimate."""
        with np.errstate(invalid="ignore"):
            left = self.jacobian(function) @ self.bread
            out = left @ self.moments[1] @ left.T
        return (out + out.T) / 2

    def with_errors(
        self, function: Callable[[Family], dict[str, float]]
    ) -> dict[str, tuple[float, float]]:
        """Return functions of the process with standard errors, NaN for those that are held."""
        values = function(self.law.process)
        cov = self.covariance(lambda o: np.array(list(function(o.process).values())))
        errors = [math.sqrt(v) if v > 0 else math.nan for v in np.diag(cov)]
        return dict(zip(values, zip(values.values(), errors, strict=True), strict=True))

    @cached_property
    def indices(self) -> dict[str, tuple[float, float]]:
        """The "roughness" and the "memory" of the process, with standard errors."""
        return self.with_errors(lambda p: {"roughness": p.roughness, "memory": p.memory})

    @cached_property
    def roughness_error(self) -> float:
        """The error of the roughness in ``indices``, without the work that coefficients take."""
        slopes = [a.process.roughness - b.process.roughness for a, b in self.neighbours]
        if not any(slopes):
            return math.nan
        h, j = (moment[1:, 1:] for moment in self._without_coefficients)
        if self.maxlags is not None:
            scores = differenced(self.likelihood, self.neighbours, STEP)
            size = self.likelihood.sample.size
            j = long_run_variance(scores, len(slopes), size, self.maxlags, len(self._linear))
        left = np.array(slopes) / (2 * STEP) @ _inverse(h)
        return math.sqrt(variance) if (variance := left @ j @ left) > 0 else math.nan

    @cached_property
    def cov(self) -> np.ndarray:
        """The covariance of the law's parameters, NaN for those that are fixed or on an edge."""
        out = self.covariance(lambda o: np.array(list(o.params.values())))
        held = [name in self.fit.fixed or name in self.fit.edges for name in self.law.params]
        out[held] = out[:, held] = np.nan
        return out

    @property
    def errors(self) -> dict[str, float]:
        """The standard errors by name."""
        return dict(zip(self.law.params, np.sqrt(np.diag(self.cov)).tolist(), strict=True))

    @property
    def level_share(self) -> float:
        """The variance of the estimated mean over that of one value; zero without a level."""
        h, j = self._gaussian
        return j[0, 0] / h[0, 0] ** 2 / self.law.variance if self.law.has_level else 0.0

    def ratio_weights(self, names: Sequence[str]) -> np.ndarray:
        """Return the weights of the chi-squares that a ratio test of these parameters sums."""
        composite = self.fit.problem.composite
        if not composite and self.maxlags is None:
            return np.ones(len(names))
        if composite and self.fit.edges.keys() & (set(names) - {"mu", "nu"}):
            return self._inside.ratio_weights(names)
        slopes = self.jacobian(lambda o: np.array(itemgetter(*names)(o.params), ndmin=1))
        if not slopes.any(axis=1).all():  # held on an edge, so take the safe side
            return np.full(len(names), np.linalg.eigvals(self.bread @ self.moments[1]).real.max())
        left = slopes @ self.bread
        if np.isnan(left).any():
            raise ValueError(
                "the information matrix is singular, so the likelihood ratio has no scale. Hold a "
                f"parameter with fixed=, or use {option('design', 'efficient')}"
            )
        return np.linalg.eigvals(
            np.linalg.solve(left @ slopes.T, left @ self.moments[1] @ left.T)
        ).real

    @cached_property
    def _inside(self) -> "Sandwich":
        """The sandwich a little inside the edges, where every parameter has a derivative."""
        fixed, law = self.fit.fixed, self.law
        space = Space(self.likelihood, law, fixed)
        typical = space.point({p.name: p.typical for p in space.shape})
        z = np.clip(space.point(law.params), typical - _INSIDE, typical + _INSIDE)
        z = np.where([name in self.fit.edges for name in space.names], z, space.point(law.params))
        return Sandwich(replace(self.fit, law=space.best(z), edges={}))

    @cached_property
    def penalty(self) -> float:
        """The effective number of parameters, which for a tuple likelihood is tr(J H^-1).

        J comes from the data. Each model's own J would be right only for the true one, and
        would let a wrong model win by claiming a small penalty.
        """
        if not self.fit.problem.composite:
            # A process without a level leaves it free, as others do through their mean.
            return len(self.fit.free) + (not self.law.has_level)
        return float(np.trace(self.bread @ self._empirical(default_maxlags(self.likelihood))))
