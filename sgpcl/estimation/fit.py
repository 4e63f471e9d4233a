"""Maximise a likelihood, and say where the estimate ended."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sgpcl.estimation.likelihood import Likelihood
from sgpcl.estimation.problem import Problem
from sgpcl.estimation.search.newton import Optimum, maximise
from sgpcl.estimation.search.space import Space
from sgpcl.processes.family import guesses
from sgpcl.processes.observed import Observed

LOWER, UPPER, OPEN = "lower", "upper", "open"
_PROBE_LAGS = (1, 6)
_FAR = 4.0  # a flat coordinate this far from its typical value is heading for a bound


@dataclass(frozen=True)
class Fit:
    """Data, design, law and edges: the one value that inference, forecasts and plots take.

    ``edges`` names each parameter that ended at its LOWER or UPPER bound, or that the
    likelihood leaves OPEN.
    """

    problem: Problem
    observed: Observed
    fixed: dict[str, float]
    edges: dict[str, str]
    converged: bool
    iterations: int

    @property
    def likelihood(self) -> Likelihood:
        """The likelihood that was maximised."""
        return self.problem.likelihood

    @property
    def free(self) -> list[str]:
        """The parameters that were estimated."""
        return [name for name in self.observed.params if name not in self.fixed]


def estimate(
    problem: Problem,
    template: Observed,
    fixed: Mapping[str, float],
    start: Mapping[str, float] | None = None,
    maxiter: int = 200,
) -> Fit:
    """Estimate every parameter of ``template`` that is not in ``fixed``."""
    likelihood = problem.likelihood
    space = Space(likelihood, template, fixed)
    unknowns = len(space.names) + space.free_scale - 1
    if unknowns > likelihood.informative_lags:
        raise ValueError(
            f"the design cannot identify {', '.join(space.names)}: its complete tuples hold "
            f"{likelihood.informative_lags} distinct lag(s), and at least {unknowns} are needed. "
            "Add lags, or hold parameters with fixed="
        )
    optimum = search(space, start, maxiter)
    observed = space.best(optimum.point)
    edges = _edges(space, optimum, observed)
    if edges.get("noise_sd") == LOWER:
        observed = observed.replace({"noise_sd": 0.0})
    return Fit(problem, observed, space.fixed, edges, optimum.converged, optimum.iterations)


def search(
    space: Space, start: Mapping[str, float] | None, maxiter: int = 200, rough: float = 0.0
) -> Optimum:
    """Maximise over a space. Values are comparable between the spaces of one likelihood."""
    candidates = [*([start] if start else []), *_guesses(space), {}]
    starts = [space.point(guess) for guess in candidates]
    size = space.likelihood.count / space.likelihood.weight
    with np.errstate(all="ignore"):
        return maximise(space.objective, starts, space.box, size, maxiter, rough)


def _guesses(space: Space) -> list[dict[str, float]]:
    """Start from rough moments, which the process keeps inside its bounds."""
    g = np.array([space.likelihood.sample.probe(lag) for lag in _PROBE_LAGS])
    if not (g > 1e-30).all():
        return []
    return guesses(space.template.process, np.array(_PROBE_LAGS) * space.template.delta, g)


def _edges(space: Space, optimum: Optimum, observed: Observed) -> dict[str, str]:
    edges = {}
    for i in np.flatnonzero(optimum.flat):
        typical = space.shape[i].coordinate(space.shape[i].typical) if space.shape[i:] else 0.0
        moved = optimum.point[i] - typical
        side = OPEN if abs(moved) < _FAR else LOWER if moved < 0 else UPPER
        if not space.shape[i:] and side != LOWER:
            edges["nu"] = LOWER if side == UPPER else OPEN  # the noise has swallowed the process
        edges.setdefault(space.names[i], side if space.names[i] != "nu" else OPEN)
    # Far above the spread of the data, nu is extrapolated from where the search happened to stop.
    spread = space.likelihood.sample.variance
    if "mu" in space.fixed:
        spread += (space.likelihood.sample.mean - space.fixed["mu"]) ** 2
    at_edge = any(p.name in edges for p in space.shape)
    if "nu" not in space.fixed and observed.process.nu**2 > spread * (1.5 if at_edge else 5):
        edges["nu"] = OPEN
        if "mu" not in space.fixed and observed.variance > 1.5 * spread:
            edges["mu"] = OPEN
    return edges
