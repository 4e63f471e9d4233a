"""What a user must be told about a fit. Each caution is a warning and a line of the summary."""

import math
from collections.abc import Sequence

import numpy as np

from sgpcl._notes import can_set, either, note, option
from sgpcl.estimation.fit import LOWER, OPEN, Fit
from sgpcl.exceptions import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    InferenceWarning,
    SgpclWarning,
    warn,
)
from sgpcl.inference.covariance.sandwich import Sandwich
from sgpcl.models.specification import Specification
from sgpcl.screening.findings import Fault
from sgpcl.screening.screen import is_white, uninformative

Caution = tuple[str, type[SgpclWarning]]

# Wald intervals for the Cauchy beta cover 89% at 0.75 and less below. Since beta is
# overestimated there, the test is on the low end of its interval.
STRONG_MEMORY = 0.75


def about_fit(spec: Specification, fit: Fit) -> list[Caution]:
    """Return the cautions that need no covariance."""
    out: list[Caution] = []
    if not fit.converged:
        message = note(
            f"The search did not converge in {fit.iterations} steps, so these are not the best "
            "parameters.",
            either(
                "Raise maxiter, give start_params, or hold parameters with fixed=.",
                "Try another --process.",
                needs="process",
            ),
            "The search did not converge, so these are not the best parameters.",
        )
        out.append((message, ConvergenceWarning))
    screen = spec.screen(fit.law)
    out += [(message, DataWarning) for message in screen.sentences]
    if not screen.has(Fault.UNLOGGED, Fault.COUNTER, Fault.SHIFT):  # which would be the cause
        found = uninformative(fit.likelihood.sample, fit.law.has_level)
        out += [(message, DataWarning) for message in found]
    out += [(message, InferenceWarning) for message in fit.likelihood.doubts(fit.law)]
    if fit.edges:
        out.append((_about_edges(fit), BoundaryWarning))
    return out


def _about_edges(fit: Fit) -> str:
    edges = fit.edges
    parts = [
        f"{name} is at its {side} bound, {fit.law.bounds(name)[side != LOWER]:g}"
        for name, side in edges.items()
        if side != OPEN
    ]
    unknown = [name for name, side in edges.items() if side == OPEN]
    if unknown:
        parts.append(f"{' and '.join(unknown)} {'are' if unknown[1:] else 'is'} not identified")
    text = f"The estimate is on an edge: {'; '.join(parts)}."
    if edges.get("mu") == OPEN:
        text += " The data cannot tell this process from one that never reverts."
    remedy = either("process, or hold a parameter with fixed=", "--process", needs="process")
    advice = f"Consider another {remedy}."
    if any(edges.get(name) == LOWER for name in fit.law.narrowed):
        advice = f"{fit.law.advice}. {advice}"
    return note(
        f"{text} Other standard errors hold these values fixed.",
        advice,
        "A parameter is on a bound or not identified, and the other errors hold it fixed.",
    )


def has_verdict(fit: Fit) -> bool:
    """Return whether roughness and memory can be read off a fit."""
    unknown = any(fit.edges.get(p.name) == OPEN for p in fit.law.process.parameters)
    return not (unknown or is_white(fit.likelihood.sample))


def about_wald(sandwich: Sandwich, level: bool = True) -> list[str]:
    """Return the reasons to doubt Wald intervals and tests; with ``level``, of mu and nu too."""
    fit = sandwich.fit
    out: list[str] = []
    if np.isnan(sandwich.bread).any():
        found = "The information matrix is singular, so there are no standard errors."
        python = "Hold a parameter with fixed=, or use a richer design."
        out.append(
            note(found, either(python, "Try another --design or --process.", needs="design"))
        )
    if sandwich.maxlags is not None and fit.problem.composite:
        # The steps over which the series stays correlated.
        out += _about_bandwidth(sandwich.maxlags, sandwich.level_share * fit.likelihood.sample.nobs)
    if _strong_memory(sandwich):
        out.append(_about_memory(fit.law.process.memory, fit.problem.design == "efficient"))
    if level and _vague_level(sandwich):
        out.append(_about_level(sandwich))
    return out


def everything(spec: Specification, sandwich: Sandwich) -> list[str]:
    """Return the clock's notes, and all that the fit or a Wald interval warns of."""
    found = [message for message, _ in about_fit(spec, sandwich.fit)]
    return [
        *spec.series.notes,
        *sandwich.fit.likelihood.notes,
        *found,
        *about_wald(sandwich),
        *_about_tails(sandwich),
    ]


def level_notes(sandwich: Sandwich) -> list[str]:
    """Return the caution on the level where it is mild. :func:`about_wald` has the severe case."""
    mild = 0.01 < sandwich.level_share <= 0.1 and not sandwich.fit.edges
    return [_about_level(sandwich)] if mild else []


def before_test(sandwich: Sandwich, method: str) -> None:
    """Warn if a test by this method is unreliable."""
    if method == "bootstrap":
        if sandwich.maxlags is not None:
            warn("The bootstrap simulates Gaussian series, whatever cov_type is.", InferenceWarning)
    # The efficient design has no bias for a likelihood ratio to inherit.
    elif method == "wald" or sandwich.fit.problem.design != "efficient":
        for message in about_wald(sandwich, level=method == "wald"):
            warn(message, InferenceWarning)


def before_limits(sandwich: Sandwich, method: str, free: Sequence[str], named: bool) -> None:
    """Warn of intervals. A mild shortfall for mu and nu warns only if they were ``named``."""
    short = method == "wald" or (method == "profile" and sandwich.fit.problem.composite)
    if short and {"mu", "nu"} & set(free):
        severe = method == "profile" and _vague_level(sandwich)
        if severe or (named and level_notes(sandwich)):
            warn(_about_level(sandwich), InferenceWarning)
    before_test(sandwich, method)


def _about_tails(sandwich: Sandwich) -> list[str]:
    if not (ratios := sandwich.understated):
        return []
    worst = max(ratios, key=lambda name: ratios[name])
    more = f", and that of {len(ratios) - 1} more is also clearly larger" if len(ratios) > 1 else ""
    gist = "The data are not Gaussian enough for the default intervals and tests."
    found = f"The robust standard error of {worst} is {ratios[worst]:.2f} times the Gaussian one"
    robust = either("cov_type='hac'", "--robust", needs="robust")
    advice = f"Fit with {robust}, which makes them all robust." if can_set("robust") else ""
    return [note(f"{found}{more}. {gist}", advice, gist)]


def _strong_memory(sandwich: Sandwich) -> bool:
    """Return whether the decay exponent may be low enough to spoil Wald intervals."""
    if not (sandwich.law.has_level and has_verdict(sandwich.fit)):  # memory distorts the level
        return False
    memory, error = sandwich.indices["memory"]
    return memory - 2 * (error if math.isfinite(error) else 0) < STRONG_MEMORY


def _vague_level(sandwich: Sandwich) -> bool:
    """Return whether the sample says very little about the level, though memory is not strong."""
    fit = sandwich.fit
    estimated = fit.law.has_level and "nu" in fit.free and "nu" not in fit.edges
    return estimated and not _strong_memory(sandwich) and sandwich.level_share > 0.1


def _intervals(method: str) -> str:
    return either(f"conf_int(method={method!r})", f"the {method} intervals of the Python library")


def _about_memory(memory: float, efficient: bool) -> str:
    """Return the caution on strong memory."""
    unsure = ", but poorly determined" if memory > STRONG_MEMORY else ""
    text = f"Memory may be strong (decay exponent {memory:.2f}{unsure})."
    gist = "Memory may be strong, and standard errors then understate the uncertainty."
    if efficient:
        found = f"{text} Wald intervals may then not cover."
        return note(found, f"Use {_intervals('profile')}.", gist)
    found = (
        f"{text} The exponent is then overestimated, and Wald and profile intervals and tests "
        "may fail far more often than they state."
    )
    return note(found, f"Use {option('design', 'efficient')}, or {_intervals('bootstrap')}.", gist)


def _about_bandwidth(maxlags: int, correlation_time: float) -> list[str]:
    """Return the caution on a HAC covariance whose window is too short for the series."""
    if maxlags >= 5 * correlation_time:
        return []
    found = (
        f"The HAC window of {maxlags:,} steps is under five times the series' correlation time, "
        f"{correlation_time:,.0f}, so standard errors may be too small."
    )
    gist = "The HAC window is short beside the memory, so standard errors may be too small."
    return [note(found, f"Use {option('design', 'efficient')}.", gist)]


def _about_level(sandwich: Sandwich) -> str:
    """Return the caution on mu and nu."""
    share, tuples = sandwich.level_share, sandwich.fit.problem.composite
    worth = 1 / np.clip(share, 1e-300, 1)
    methods, remedy = ("Wald and profile", "bootstrap") if tuples else ("Wald", "profile")
    return note(
        f"The sample is worth about {worth:.0f} independent values of the level, so "
        f"nu is skewed and the {methods} intervals of mu and nu are too short.",
        f"Use {_intervals(remedy)}.",
        "The sample says little about the level, so the errors of mu and nu are too small.",
    )
