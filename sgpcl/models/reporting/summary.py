"""What the summary of a fit says."""

import math
from fractions import Fraction

import numpy as np
from scipy.special import ndtri

from sgpcl._notes import either, note, prefixed
from sgpcl.estimation.fit import Fit
from sgpcl.inference import intervals
from sgpcl.inference.covariance.sandwich import Sandwich
from sgpcl.inference.hypotheses import zero_test
from sgpcl.models.reporting import cautions
from sgpcl.models.reporting.entries import SEASONS_SHOWN, edge_cell
from sgpcl.models.specification import Specification
from sgpcl.processes.family import Kind, kinds
from sgpcl.tables import Summary, Table, estimate


def summarise(
    sandwich: Sandwich,
    spec: Specification,
    applied: Specification,
    level: float,
    normal: float,
    yname: str | None,
    title: str,
) -> Summary:
    """Return the summary of a fit to ``spec``, with intervals of coverage 1 - ``level``.

    They are those that the normal law gives for ``normal``.
    """
    fit, z, levels = sandwich.fit, ndtri(1 - normal / 2), spec.inputs.levels
    moments, derived, moment_notes = spec.moments(fit.fixed, fit)
    verdict, extra = ["These data say nothing reliable about roughness or memory."], {}
    if cautions.has_verdict(fit):
        possible = kinds(fit.law.process, [p for p in fit.law.shape if p.name not in fit.fixed])
        verdict = [_roughness_text(sandwich, z, possible), _memory_text(sandwich, z, possible)]
        verdict += [limit_text(fit)] if fit.law.has_level else []
        extra = fit.law.process.derived
    hidden = set(levels) if len(levels) > SEASONS_SHOWN else set()
    names = [name for name in spec.param_names if name not in hidden]
    names += [name for name in extra if name not in names]
    limits = intervals.wald(sandwich, intervals.WantedLimits(fit, names), normal)
    columns = {"std err": _errors(sandwich)}
    if sandwich.understated:
        columns["robust"] = _errors(sandwich.robust)
    shares = f"[{level / 2:g}", f"{1 - level / 2:g}]"
    for side, share in enumerate(shares):
        columns[share] = {name: ends[side] for name, ends in limits.items()}
    columns["MME"] = {k: v for k, v in derived.items() if k not in spec.param_names} | moments
    rows = []
    for name in names:
        figures = [estimate(column.get(name, math.nan)) for column in columns.values()]
        own = estimate_text(fit, name) if name in spec.param_names else estimate(extra[name])
        rows.append([name, own, "fixed" if name in fit.fixed else figures[0], *figures[1:]])
    header = ["", "MCLE", *columns]
    notes = [
        *verdict,
        _errors_text(sandwich, spec),
        *moment_notes,
        *cautions.level_notes(sandwich),
        *(prefixed("Warning: ", text) for text in cautions.everything(applied, sandwich)),
    ]
    if applied is not spec:
        notes.append(
            f"The table describes the series that was fitted. Its parameters are applied to "
            f"another, of {applied.nobs:,} values up to {applied.series.labels[-1]}."
        )
    facts = _facts(sandwich, spec, yname or applied.series.name)
    return Summary(title, [*facts, Table(rows, header, limits=shares)], notes)


def _errors_text(sandwich: Sandwich, spec: Specification) -> str:
    source = "the observed information"
    if sandwich.maxlags is not None:
        source = f"a HAC sandwich over {sandwich.maxlags:,} lags"
    elif spec.problem.composite:
        source = "the Godambe sandwich at this sample size"
    edges = ", or profile on an edge" if sandwich.fit.edges else ""
    ignored = " The MME ignores noise and averaging." if spec.noise or spec.averaged else ""
    text = f"Standard errors are from {source}. Intervals are Wald{edges}.{ignored}"
    if sandwich.understated:
        text += " The column 'robust' has HAC errors, which do not assume Gaussian data."
    if spec.inputs.seasons is not None:
        text += f" Seasonal levels are differences from {spec.inputs.seasons.labels[0]}."
    if spec.inputs.drift is not None:
        text += (
            " They add to a pattern that follows the past, with a half-life of "
            f"{spec.inputs.drift:g} cycles."
        )
    if spec.inputs.signals.news:
        text += (
            " A name such as returns[2] or peers[5] is past news, summed with that half-life in "
            "days. Predictions shrink these coefficients; see forecast_params."
        )
    if (returns := spec.inputs.sources.returns) is not None and (
        missing := (np.isnan(returns) & ~np.isnan(spec.series.rows)).sum()
    ):
        text += f" {missing:,} observed step(s) have no return, and count as having no news."
    return note(text, f"{sandwich.law.advice}." if sandwich.law.advice else "")


def observation_text(spec: Specification) -> str:
    """Say how the process is observed."""
    text = "interval averages" if spec.averaged else "point values"
    if not spec.noise:
        return text
    return f"{text} plus noise" + ("" if spec.noise is True else f" of sd {spec.noise:g}")


def estimate_text(fit: Fit, name: str) -> str:
    """Return an estimate as text, or say so if it is on an edge or not identified."""
    side = fit.edges.get(name)
    return estimate(fit.law.params[name]) if side is None else edge_cell(fit.law, name, side)


def _facts(sandwich: Sandwich, spec: Specification, yname: str) -> list[Table]:
    series, fit = spec.series, sandwich.fit
    fraction = Fraction(series.delta).limit_denominator(10**6)
    exact = fraction.numerator == 1 and math.isclose(fraction, series.delta)
    ends = [str(label).removesuffix(" 00:00:00") for label in series.labels[[0, -1]]]
    mean = "estimated" if spec.mean is None else f"known, {spec.mean:g}"
    pairs = [
        ["Process:", spec.process.label, "Observations:", f"{spec.nobs:,}"],
        ["Clock:", series.describe(), "Gaps:", f"{series.values.size - spec.nobs:,}"],
        [
            "Delta:",
            str(fraction) if exact else f"{series.delta:.6g}",
            "Composite log-likelihood:",
            f"{fit.likelihood.loglike(fit.law):.3f}",
        ],
        [
            "Mean:",
            mean if fit.law.has_level else "none; changes are fitted",
            "Converged:",
            "yes" if fit.converged else "NO",
        ],
    ]
    lines = [["Series:", yname], ["Sample:", " to ".join(ends)], ["Design:", str(spec.design)]]
    if spec.noise or spec.averaged:
        lines.append(["Observed:", observation_text(spec)])
    if spec.inputs.seasons is not None:
        lines.append(["Seasons:", _seasons_text(sandwich, spec)])
    return [Table(lines), Table(pairs)]


def _seasons_text(sandwich: Sandwich, spec: Specification) -> str:
    """Say how far the seasonal levels lie apart, and whether they differ."""
    values, names = sandwich.law.params, spec.inputs.levels
    if spec.inputs.drift is not None:  # the coefficients are then not the pattern
        return f"{len(names) + 1} levels that drift"
    levels = [0.0, *(values[name] for name in names)]
    text = f"{len(levels)} levels, spanning {max(levels) - min(levels):.3g}"
    if free := [name for name in names if name not in sandwich.fit.fixed]:
        test = zero_test(sandwich.robust if sandwich.understated else sandwich, free, "")
        pvalue = "< 0.001" if test.pvalue < 0.001 else f"= {test.pvalue:.3f}"
        text += f"; all equal: chi2({len(free)}) = {test.statistic:.1f}, p {pvalue}"
    return text


def _errors(sandwich: Sandwich) -> dict[str, float]:
    derived = sandwich.with_errors(lambda process: process.derived)
    return {name: error for name, (_, error) in derived.items()} | sandwich.errors


def _assumed(text: str) -> str:
    """Return a note on what the process takes for granted, with the way to test it."""
    tester = either("sgpcl.analyze", "The answer above")
    return note(text, f"{tester} tests that against other processes.")


def _roughness_text(sandwich: Sandwich, z: float, possible: set[Kind]) -> str:
    """Say whether the fit is rough, or that among the ``possible`` kinds it had no choice."""
    (alpha, error), (beta, _) = sandwich.indices["roughness"], sandwich.indices["memory"]
    rough = Kind.of(alpha, beta).roughness
    kind = "rough" if rough else "not rough"
    if all(other.roughness == rough for other in possible):
        return _assumed(
            f"This process assumes that the series is {kind}, whatever the estimates are. It has "
            f"alpha = {alpha:z.3f}."
        )
    text = f"The fit is {kind}: alpha = {alpha:.3f} is {'' if rough else 'not '}below 0"
    return text + (", but its interval includes 0." if abs(alpha) < z * error else ".")


def _memory_text(sandwich: Sandwich, z: float, possible: set[Kind]) -> str:
    """Say whether the fit has long memory, or that its form or its roughness left no choice."""
    (alpha, _), (beta, error) = sandwich.indices["roughness"], sandwich.indices["memory"]
    own = Kind.of(alpha, beta)
    kind = "long memory" if own.memory else "short memory"
    decay = "faster than any power of the lag" if math.isinf(beta) else f"like h^(-{beta:.3f})"
    if Kind(own.roughness, not own.memory) in possible:
        text = f"The fit has {kind}: correlations decay {decay}"
        if math.isfinite(beta):
            text += ", and memory is long if that exponent is at most 1"
        return text + ("; its interval includes 1." if abs(beta - 1) < z * error else ".")
    if all(other.memory == own.memory for other in possible):
        text = f"This process assumes {kind}, whatever the estimates are."
    else:
        text = (
            f"This process assumes {kind} whenever it is {'' if own.roughness else 'not '}rough, "
            "so that is no finding about the series."
        )
    if sandwich.law.has_level:
        return _assumed(f"{text} Its correlations decay {decay}.")
    d = (1 - beta) / 2
    state = "stationary" if d < 0.5 else "too persistent to be stationary"
    return _assumed(f"{text} Every power law has d > 0. With d = {d:.3f}, this one is {state}.")


def limit_text(fit: Fit) -> str:
    """Say which case of the paper's limit theorem applies."""
    memory = fit.law.process.memory
    if fit.edges:
        return "The limit theorem does not cover an estimate on an edge."
    if not fit.problem.composite:
        return "The paper's limit theorem concerns tuple designs, not this one."
    if memory > 0.5:
        return "Case 1 of the limit theorem applies: a Gaussian limit at rate root n."
    if memory == 0.5:
        return "Case 2 of the limit theorem applies: a Gaussian limit at rate root (n / log n)."
    return (
        f"Case 3 of the limit theorem applies: a non-Gaussian limit at rate n^{memory:.2f}, "
        "which is Rosenblatt's law if the mean is known."
    )
