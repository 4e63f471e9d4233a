"""Maximise a likelihood, and say where the estimate ended."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sgpcl._notes import either
from sgpcl._waiting import waiting
from sgpcl.estimation.likelihood import Likelihood, Objective
from sgpcl.estimation.problem import Problem
from sgpcl.estimation.search.guided import resume, search
from sgpcl.estimation.search.newton import Optimum
from sgpcl.estimation.search.space import Space
from sgpcl.processes.family import guesses
from sgpcl.processes.law import Law

LOWER, UPPER, OPEN = "lower", "upper", "open"
# What a search maximises. Only a whole problem lets the coefficients move.
Source = Problem | Objective
_ROUNDS = 30
_SETTLED = 1e-3  # of log-likelihood; coefficients that gain less leave the process where it is
_SMALL = 2.0  # of log-likelihood; coefficients that gain less leave the process on its peak
# Below this many values, passes are cheap, and a search from the beginning is worth its cost:
# one with a tolerance gets further along a plateau.
_LONG = 25_000
_PROBE_LAGS = (1, 6)
_FAR = 4.0  # a flat coordinate this far from its typical value is heading for a bound


@dataclass(frozen=True)
class Fit:
    """Data, design, law and edges: the one value that inference, forecasts and plots take.

    ``edges`` names each parameter that ended at its LOWER or UPPER bound, or that the
    likelihood leaves OPEN.
    """

    problem: Problem
    law: Law
    fixed: dict[str, float]
    edges: dict[str, str]
    converged: bool
    iterations: int

    @cached_property
    def likelihood(self) -> Likelihood:
        """The likelihood of what the regressors leave."""
        return self.problem.at(self.law)

    @property
    def free(self) -> list[str]:
        """The parameters that were estimated."""
        return [name for name in self.law.params if name not in self.fixed]


def estimate(
    problem: Problem,
    law: Law,
    fixed: Mapping[str, float],
    start: Mapping[str, float] | None = None,
    maxiter: int = 200,
    tolerance: float = 0.0,
    coefficients: Mapping[str, float] | None = None,
) -> Fit:
    """Estimate every parameter of ``law`` that is not in ``fixed``; see :func:`climb`.

    The ``coefficients`` of another fit to the same series spare a long one a first pass.
    """
    _check_identified(problem.likelihood, law, fixed)
    if coefficients and problem.likelihood.sample.nobs > _LONG:
        law = law.replace(coefficients)
    elif problem.regressors is not None:
        # Any plausible law gives better first coefficients than least squares on the levels.
        with suppress(ValueError):
            first, _ = problem.regress(law.replace({**(start or {}), **fixed}), fixed)
            law = law.replace(first.coefficients or {})
    _, law, space, optimum = climb(problem, law, fixed, start, maxiter, tolerance)
    edges = _edges(space, optimum, law)
    if edges.get("noise_sd") == LOWER:
        law = law.replace({"noise_sd": 0.0})
    return Fit(problem, law, space.fixed, edges, optimum.converged, optimum.iterations)


def _check_identified(likelihood: Likelihood, law: Law, fixed: Collection[str]) -> None:
    names = [*(p.name for p in law.shape), "noise_sd"]
    names = [name for name in names if name not in fixed]
    unknowns = len(names) - (law.scale_name in fixed)
    if unknowns > likelihood.informative_lags:
        raise ValueError(
            f"the design cannot identify {', '.join(names)}: its complete tuples hold "
            f"{likelihood.informative_lags} distinct lag(s), and at least {unknowns} are needed. "
            + either(
                "Add lags, or hold parameters with fixed=", "Add lags, or choose another process"
            )
        )


def climb(
    source: Source,
    law: Law,
    fixed: Mapping[str, float],
    start: Mapping[str, float] | None,
    maxiter: int = 200,
    tolerance: float = 0.0,
) -> tuple[float, Law, Space, Optimum]:
    """Return the greatest log-likelihood, its law, and the last search.

    The process and the coefficients are maximised in turn, from the coefficients of ``law``.
    They are orthogonal, so two or three rounds reach their joint maximum, and only each round
    returns to the data. ``tolerance`` is the log-likelihood that may be left to gain. With
    one, the search of a long series stays on its peak after a small change of the coefficients.
    """
    rough, peak, reached = tolerance > 0, None, -math.inf
    for _ in range(_ROUNDS):
        law = law.replace(fixed) if law.coefficients else law
        likelihood = source.at(law) if isinstance(source, Problem) else source
        space = Space(likelihood, law, fixed)
        starts = [space.point(g) for g in [*([start] if start else []), *_guesses(space), {}]]
        label = f"fitting the {law.process.label}"
        limits, settled = (maxiter, tolerance / likelihood.weight), _SETTLED * likelihood.weight
        hurried = rough and likelihood.sample.nobs > _LONG
        with np.errstate(all="ignore"), waiting(label, likelihood.advice):
            resumed = resume(space, peak, *limits) if peak else None
            optimum = resumed or search(space, starts, *limits, direct=bool(start) or not hurried)
        best, gain, value = space.best(optimum.point), 0.0, space.loglike(optimum.value)
        if isinstance(source, Problem) and not (resumed and value - reached < settled):
            best, gain = source.regress(best, fixed)
        reached = value + gain
        if gain < max(settled, tolerance):
            break
        peak = optimum if hurried and gain < _SMALL * likelihood.weight else None
        law, start = law.replace(best.coefficients or {}), best.params
        tolerance = tolerance or 1e-6 * likelihood.weight  # the next search need not look around
    else:
        optimum = optimum._replace(converged=False)
    return reached, best, space, optimum


def _guesses(space: Space) -> list[dict[str, float]]:
    """Start from rough moments, which the process keeps inside its bounds."""
    g = np.array([space.likelihood.sample.probe(lag) for lag in _PROBE_LAGS])
    if not (g > 1e-30).all():
        return []
    return guesses(space.law.process, np.array(_PROBE_LAGS) * space.law.delta, g)


def edge_side(moved: float) -> str:
    """Return LOWER or UPPER if a flat coordinate moved far from its typical value, else OPEN."""
    return OPEN if abs(moved) < _FAR else LOWER if moved < 0 else UPPER


def _edges(space: Space, optimum: Optimum, law: Law) -> dict[str, str]:
    edges, scale = {}, law.scale_name
    for i in np.flatnonzero(optimum.flat):
        typical = space.shape[i].coordinate(space.shape[i].typical) if space.shape[i:] else 0.0
        side = edge_side(optimum.point[i] - typical)
        if not space.shape[i:] and side != LOWER:
            edges[scale] = LOWER if side == UPPER else OPEN  # the noise has swallowed the process
        edges.setdefault(space.names[i], side if space.names[i] != scale else OPEN)
    if not law.has_level:
        return edges
    # Far above the spread of the data, nu is extrapolated from where the search happened to stop.
    spread = space.likelihood.sample.variance
    if "mu" in space.fixed:
        spread += (space.likelihood.sample.mean - space.fixed["mu"]) ** 2
    at_edge = any(p.name in edges for p in space.shape)
    if "nu" not in space.fixed and law.process.nu**2 > spread * (1.5 if at_edge else 5):
        edges["nu"] = OPEN
        if "mu" not in space.fixed and law.variance > 1.5 * spread:
            edges["mu"] = OPEN
    return edges
