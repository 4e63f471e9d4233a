"""What a user must be told about a fit. Each caution is a warning and a line of the summary."""

import math

from sgpcl.estimation.fit import LOWER, OPEN, Estimate
from sgpcl.estimation.likelihood import Likelihood
from sgpcl.estimation.sample import Sample
from sgpcl.exceptions import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    InferenceWarning,
    SgpclWarning,
)

Caution = tuple[str, type[SgpclWarning]]

# Wald intervals for the Cauchy beta cover 89% at 0.75 and less below. Since beta is
# overestimated there, the test is on the low end of its interval.
STRONG_MEMORY = 0.75
_UNIT_ROOT = 20  # about the 1% point of the Dickey-Fuller statistic n (1 - rho)


def about_fit(likelihood: Likelihood, estimate: Estimate) -> list[Caution]:
    """Return the cautions that need no covariance."""
    out: list[Caution] = []
    if not estimate.converged:
        message = (
            f"The search did not converge in {estimate.iterations} steps, so these are not the "
            "best parameters. Raise maxiter, give start_params, or hold parameters with fixed=."
        )
        out.append((message, ConvergenceWarning))
    out += [(message, DataWarning) for message in _about_data(likelihood.sample)]
    out += [(message, InferenceWarning) for message in likelihood.doubts(estimate.observed)]
    if estimate.edges:
        out.append((_about_edges(estimate), BoundaryWarning))
    return out


def is_white(sample: Sample) -> bool:
    """Return whether the series shows no correlation at one step."""
    return abs(sample.first_correlation_z) < 3


def _about_data(sample: Sample) -> list[str]:
    if sample.variance < (1e-13 * sample.mean) ** 2:
        return ["The series is nearly constant: rounding is much of its variation. Centre it."]
    if sample.looks_unlogged:
        return [
            "The series is positive and very skewed, like a variance or a volume. The model is "
            "Gaussian, so fit its log (--log on the command line, or block_size in the estimator)."
        ]
    if is_white(sample):
        return [
            "The series looks like white noise: its first autocorrelation is within three "
            "standard errors of zero, so roughness and memory are not identified. Check that it "
            "is a log variance or the like, and not returns."
        ]
    lag = max(sample.size // 100, 1)
    if sample.probe(lag) < min(_UNIT_ROOT * lag / sample.size, 0.2):
        return [
            "The series looks like a random walk or a trend: it hardly reverts within the "
            "sample, so the mean, nu and the memory are poorly determined. Check that it is not "
            "a price, and detrend or difference it if need be."
        ]
    return []


def edge_value(estimate: Estimate, name: str) -> float:
    """Return the bound that a parameter on an edge has reached."""
    shape = {p.name: (p.lower, p.upper) for p in estimate.observed.process.parameters}
    return shape.get(name, (0.0, math.inf))[estimate.edges[name] != LOWER]


def _about_edges(estimate: Estimate) -> str:
    edges = estimate.edges
    parts = [
        f"{name} is at its {side} bound, {edge_value(estimate, name):g}"
        for name, side in edges.items()
        if side != OPEN
    ]
    unknown = [name for name, side in edges.items() if side == OPEN]
    if unknown:
        parts.append(f"{' and '.join(unknown)} {'are' if unknown[1:] else 'is'} not identified")
    text = f"The estimate is on an edge: {'; '.join(parts)}."
    if edges.get("mu") == OPEN:
        text += " The data cannot tell this process from one that never reverts."
    return (
        f"{text} Other standard errors hold these values fixed. Consider another process, or "
        "hold a parameter with fixed=."
    )


def is_strong(memory: float, error: float) -> bool:
    """Return whether the decay exponent may be low enough to spoil Wald intervals."""
    return memory - 2 * (error if math.isfinite(error) else 0) < STRONG_MEMORY


def about_memory(memory: float, efficient: bool) -> str:
    """Return the caution on strong memory."""
    unsure = ", but poorly determined" if memory > STRONG_MEMORY else ""
    text = f"Memory may be strong (decay exponent {memory:.2f}{unsure})."
    if efficient:
        return f"{text} Wald intervals may then not cover; use conf_int(method='profile')."
    return (
        f"{text} The exponent is then overestimated, and Wald and profile intervals and tests "
        "may fail far more often than they state. Use method='bootstrap', or design='efficient'."
    )


def about_bandwidth(maxlags: int, correlation_time: float) -> list[str]:
    """Return the caution on a HAC covariance whose window is too short for the series."""
    if maxlags >= 5 * correlation_time:
        return []
    return [
        f"The HAC window of {maxlags:,} steps is under five times the series' correlation time, "
        f"{correlation_time:,.0f}, so standard errors may be too small. Use design='efficient'."
    ]


def about_level(share: float, tuples: bool) -> str:
    """Return the caution on mu and nu, given the variance of the mean over that of a value."""
    methods, remedy = ("Wald and profile", "bootstrap") if tuples else ("Wald", "profile")
    return (
        f"The sample is worth about {max(1 / share, 1):.0f} independent values of the level, so "
        f"nu is skewed and the {methods} intervals of mu and nu are too short. "
        f"Use method='{remedy}'."
    )
