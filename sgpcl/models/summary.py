"""What the summary of a fit says."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

import pandas as pd
from scipy.special import ndtri

from sgpcl.estimation.design import Design
from sgpcl.estimation.fit import OPEN
from sgpcl.models import cautions
from sgpcl.models.tables import Summary, Table, number

if TYPE_CHECKING:
    from sgpcl.models.model import GaussianComposite
    from sgpcl.models.results import CompositeResults


def summarise(
    results: CompositeResults, intervals: pd.DataFrame, level: float, yname: str, title: str
) -> Summary:
    """Return the summary, with intervals of coverage 1 - ``level``."""
    estimate = results._estimate
    moments = results.mme.params.to_dict() | results.mme.derived.to_dict()
    z = ndtri(1 - level / 2)
    rows = []
    for name in results.params.index:
        figures = [results.bse[name], *intervals.loc[name], moments.get(name, math.nan)]
        rows.append([name, estimate_text(results, name), *map(number, figures)])
        if name in estimate.fixed:
            rows[-1][2:5] = "fixed", "", ""
    for name, (value, error) in results._derived.items() if results._has_verdict else ():
        figures = [value, error, value - z * error, value + z * error, moments.get(name, math.nan)]
        rows.append([name, *map(number, figures)])
    header = ["", "MCLE", "std err", f"[{level / 2:g}", f"{1 - level / 2:g}]", "MME"]
    verdict = ["These data say nothing reliable about roughness or memory."]
    if results._has_verdict:
        verdict = [roughness_text(results, z), memory_text(results, z), limit_text(results)]
    notes = [
        *verdict,
        _errors_text(results),
        *results.mme.notes,
        *results._level_notes,
        *(f"Warning: {message}" for message in results.warnings),
    ]
    if results._source is not results.model:
        notes.append(
            f"The table describes the series that was fitted. Its parameters are applied to "
            f"another, of {results.nobs:,} values up to {results.model._series.labels[-1]}."
        )
    return Summary(title, [*_facts(results, yname), Table(rows, header)], notes)


def _errors_text(results: CompositeResults) -> str:
    source = "the observed information"
    if results._maxlags is not None:
        source = f"a HAC sandwich over {results._maxlags:,} lags"
    elif isinstance(results.model.design, Design):
        source = "the Godambe sandwich at this sample size"
    edges = ", or profile on an edge" if results.edges else ""
    ignored = " The MME ignores noise and averaging." * bool(
        results.model.noise or results.model.averaged
    )
    return f"Standard errors are from {source}. Intervals are Wald{edges}.{ignored}"


def observation_text(model: GaussianComposite) -> str:
    """Say how the process is observed."""
    text = "interval averages" if model.averaged else "point values"
    if not model.noise:
        return text
    return f"{text} plus noise" + ("" if model.noise is True else f" of sd {model.noise:g}")


def estimate_text(results: CompositeResults, name: str) -> str:
    """Return an estimate, unless it is only where the search stopped."""
    side = results._estimate.edges.get(name)
    if side is None:
        return number(results.params[name])
    if side == OPEN:
        return "not identified"
    return f"edge: {cautions.edge_value(results._estimate, name):g}"


def _facts(results: CompositeResults, yname: str) -> list[Table]:
    model = results._source
    series = model._series
    fraction = Fraction(model.delta).limit_denominator(10**6)
    exact = fraction.numerator == 1 and math.isclose(fraction, model.delta)
    ends = [str(label).removesuffix(" 00:00:00") for label in series.labels[[0, -1]]]
    pairs = [
        ["Process:", results.process.label, "Observations:", f"{model.nobs:,}"],
        ["Clock:", series.describe(), "Gaps:", f"{series.values.size - model.nobs:,}"],
        [
            "Delta:",
            str(fraction) if exact else f"{model.delta:.6g}",
            "Composite log-likelihood:",
            f"{model._likelihood.loglike(results._estimate.observed):.3f}",
        ],
        [
            "Mean:",
            "estimated" if model.mean is None else f"known, {model.mean:g}",
            "Converged:",
            "yes" if results.converged else "NO",
        ],
    ]
    lines = [["Series:", yname], ["Sample:", " to ".join(ends)], ["Design:", str(model.design)]]
    if model.noise or model.averaged:
        lines.append(["Observed:", observation_text(model)])
    return [Table(lines), Table(pairs)]


def roughness_text(results: CompositeResults, z: float) -> str:
    """Say whether the fit is rough."""
    alpha, error = results._indices["roughness"]
    kind = "rough" if alpha < 0 else "not rough"
    text = f"The fit is {kind}: alpha = {alpha:.3f} is {'' if alpha < 0 else 'not '}below 0"
    return text + (", but its interval includes 0." if abs(alpha) < z * error else ".")


def memory_text(results: CompositeResults, z: float) -> str:
    """Say whether the fit has long memory."""
    beta, error = results._indices["memory"]
    if math.isinf(beta):
        return "The fit has short memory: correlations decay faster than any power of the lag."
    text = (
        f"The fit has {'long' if beta <= 1 else 'short'} memory: correlations decay like "
        f"h^(-{beta:.3f}), and memory is long if that exponent is at most 1"
    )
    return text + ("; its interval includes 1." if abs(beta - 1) < z * error else ".")


def limit_text(results: CompositeResults) -> str:
    """Say which case of the paper's limit theorem applies."""
    memory = results.process.memory
    if results.edges:
        return "The limit theorem does not cover an estimate on an edge."
    if not isinstance(results.model.design, Design):
        return "The paper's limit theorem concerns tuple designs, not this one."
    if memory > 0.5:
        return "Case 1 of the limit theorem applies: a Gaussian limit at rate root n."
    if memory == 0.5:
        return "Case 2 of the limit theorem applies: a Gaussian limit at rate root (n / log n)."
    return (
        f"Case 3 of the limit theorem applies: a non-Gaussian limit at rate n^{memory:.2f}, "
        "which is Rosenblatt's law if the mean is known."
    )
