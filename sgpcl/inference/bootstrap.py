"""Estimates from series simulated at the fitted law."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from sgpcl.estimation.fit import Fit, estimate
from sgpcl.estimation.problem import Problem
from sgpcl.inference.profile import Axis
from sgpcl.inference.resampling import Resampler
from sgpcl.processes.observed import Observed


def refits(fit: Fit, template: Observed, nrep: int, resampler: Resampler) -> np.ndarray:
    """Return a row for each draw: the law's parameters, then whether the fit was on an edge."""
    refit = partial(_refit, template=template, fixed=fit.fixed)
    return resampler.draw([(fit.observed, refit, nrep)])[0]


def _refit(
    problem: Problem, law: Observed, template: Observed, fixed: dict[str, float]
) -> np.ndarray | None:
    found = estimate(problem, template, fixed, law.params)
    values = [*found.observed.params.values(), bool(found.edges)]
    return np.array(values) if found.converged else None


def corrected(fit: Fit, medians: Mapping[str, float]) -> dict[str, float]:
    """Return the estimates less their bias, on scales that keep them within their bounds."""
    out = fit.observed.params
    for name in set(fit.free) - fit.edges.keys():
        axis = Axis(fit, name)
        out[name] = axis.value(2 * axis.coordinate(out[name]) - axis.coordinate(medians[name]))
    return out
