"""From several series to their answers."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from sgpcl._parallel import progress_bar, run
from sgpcl._waiting import waiting
from sgpcl.analysis import single, words
from sgpcl.analysis.answer import Answer
from sgpcl.analysis.panel.answer import PanelAnswer
from sgpcl.analysis.robustness.measures import one_asset
from sgpcl.analysis.scaling import sources
from sgpcl.analysis.scaling.curve import ScalingCurve
from sgpcl.analysis.verdict import verdict
from sgpcl.exceptions import DataWarning, warn
from sgpcl.inference.covariance.hac import default_maxlags
from sgpcl.models import storage
from sgpcl.models.model import GaussianComposite, model_of
from sgpcl.models.reporting.entries import listed
from sgpcl.models.results import CompositeResults
from sgpcl.panel.members import Member, members


@dataclass(frozen=True)
class _Packed:
    """An answer as a worker returns it: one model, and only the process and state of each fit.

    Whole fits would each read the series again when they are unpickled, and would keep the sums
    of their searches in memory.
    """

    answer: Answer
    postponed: list[single.Completion]
    model: GaussianComposite | None = None
    fits: tuple[tuple[str, Any, dict[str, Any]], ...] = ()
    maxlags: int | None = None

    @classmethod
    def of(cls, answer: Answer, postponed: list[single.Completion]) -> Self:
        if not answer.fits:
            return cls(answer, postponed)
        best = next(iter(answer.fits.values()))
        fits = tuple((k, r.model.process, storage.pack_fit(r.fit)) for k, r in answer.fits.items())
        maxlags = default_maxlags(best.fit.likelihood)
        return cls(replace(answer, fits={}), postponed, best.model, fits, maxlags)

    def unpack(self) -> Answer:
        for name, process, state in self.fits:
            assert self.model is not None
            spec = self.model.spec.of_process(process)
            fit = storage.unpack_fit(state, spec)
            self.answer.fits[name] = CompositeResults(model_of(spec), fit, maxlags=self.maxlags)
        return self.answer


def answer_all(
    data: Any,
    options: Mapping[str, Any],
    n_jobs: int | None,
    progress: bool | None,
    prices: Any = None,
    pipelines: Any = None,
) -> PanelAnswer:
    """Analyse each series alone, and then those with a verdict together."""
    each, tasks = members(data, options), []
    for name, member in each.items():
        source = {}
        if prices is not None and not member.problem:
            if name not in prices or name not in pipelines:
                raise ValueError(f"prices= or pipeline= lacks {name!r}; give both for every series")
            source = {"prices": prices[name], "pipeline": pipelines[name]}
        tasks.append((name, member, source))
    answers: dict[Hashable, Answer] = {}
    failures: dict[Hashable, str] = {}
    postponed: dict[Hashable, single.Completion] = {}
    with progress_bar(len(each), "Analysing", "series", progress) as bar:
        for name, outcome in zip(each, run(_one, tasks, n_jobs), strict=True):
            if isinstance(outcome, str):
                failures[name] = outcome
            else:
                answers[name] = outcome.unpack()
                if outcome.postponed:
                    (postponed[name],) = outcome.postponed
            bar.update()
    if failures:
        cause = f"The first cause: {next(iter(failures.values()))}"
        if not answers:
            raise ValueError(f"no series could be analysed. {cause}")
        warn(f"Could not analyse {listed(failures)}; see failures. {cause}.", DataWarning)
    if reason := one_asset({key: answer.series for key, answer in answers.items()}):
        warn(reason, DataWarning)
        pooled = _unpooled(answers, "one_asset", reason)
    else:
        with waiting("pooling the series"):
            pooled = _together({key: answer for key, answer in answers.items() if answer.fits})
    return PanelAnswer(answers, pooled, failures, each, postponed)


def _one(name: Hashable, member: Member, source: dict[str, Any]) -> _Packed | str:
    """Return the answer of one series, or why it has none."""
    if member.problem:
        return member.problem
    postponed: list[single.Completion] = []
    # Nothing that needs the prices is put off: they are large, and their owner may edit them.
    options = {**member.options, **(source or {"postponed": postponed})}
    try:
        return _Packed.of(single.answer_one(member.y, who=f"{name}: ", **options), postponed)
    except ValueError as error:
        return str(error)


def _empty(answers: Mapping[Hashable, Answer]) -> pd.Series:
    return pd.Series([], name=f"{len(answers):,} series", dtype=float)


def _unpooled(answers: Mapping[Hashable, Answer], obstacle: str, reason: str) -> Answer:
    empty = _empty(answers)
    text = f"There is no pooled verdict. {reason}"
    return Answer(empty, [text], empty, obstacle, opening=[text])


def _together(answers: Mapping[Hashable, Answer]) -> Answer:
    if len(answers) < 2:
        return _unpooled(answers, "short", "Fewer than two series have a verdict of their own.")
    pooled, measured = {}, {}
    for name, answer in answers.items():
        best = next(iter(answer.fits.values()))
        assert answer.scaling is not None
        spec, own = best.model.spec, answer.scaling
        values = spec.problem.residuals(best.fit.law)
        if own.noise_source == "measured":  # such curves differ in their steps and hours
            measured[name], own = own, sources.of_series(spec, values)
        pooled[name] = sources.Member(spec, values, own)
    try:
        curve = sources.of_panel(pooled)
    except ValueError as error:
        return _unpooled(answers, "unlike", f"The curves cannot be pooled, since {error}.")
    fields = verdict(curve, 1.0, best.model.delta)
    alone = (
        [getattr(a, key) for a in answers.values()] for key in ("rough", "long_memory", "hurst")
    )
    reach = words.reach(curve, all(a.log_variance for a in answers.values()))
    more = [words.alone(*alone), _from_prices(measured) if measured else reach]
    fields["sentences"] += more
    fields["opening"] += more
    notes = [*curve.notes, "The rivals are fitted to each series alone. Their table has medians."]
    empty = _empty(answers)
    return Answer(empty, wild=empty, candidates=_rivals(answers), notes=notes, **fields)


def _from_prices(curves: Mapping[Hashable, ScalingCurve]) -> str:
    """Say that the single claims are about other scales than the pooled ones."""
    name, curve = next(iter(curves.items()))
    asked, between = curve.questions, curve.steps.between
    return (
        "The pooled claims rest on the blocks of realized variance, and may change with their "
        f"length. Those of {listed(curves)} alone come from the prices, and are about other "
        f"scales: for {name}, H is from {between(*asked.hurst)}, roughness from "
        f"{between(*asked.rough.span)}, and memory from {between(*asked.memory.span)}."
    )


def _rivals(answers: Mapping[Hashable, Answer]) -> pd.DataFrame:
    """Return the median of each rival's rows over the series, relative to the best."""
    rows = pd.concat([answer.candidates for answer in answers.values()])
    rows = rows[rows["failure"] == ""].drop(columns=["edges", "failure"])
    table = rows.astype(float).groupby("rival").median().sort_values("bic")
    table[["loglike", "bic"]] -= table[["loglike", "bic"]].iloc[0]
    kinds = {"rough": bool, "long_memory": bool, "parameters": int}
    return table.astype(kinds).assign(edges="", failure="")
