"""From a series to its answer."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from sgpcl._notes import prefixed
from sgpcl._waiting import waiting
from sgpcl.analysis import blocks, other_estimators, words
from sgpcl.analysis.answer import Answer
from sgpcl.analysis.candidates import CandidateFits, FirstFit
from sgpcl.analysis.memory_estimates import MemoryEstimates
from sgpcl.analysis.noise_estimates import NoiseEstimates
from sgpcl.analysis.rivals import Rival, compete
from sgpcl.analysis.scaling import sources
from sgpcl.analysis.scaling.curve import ScalingCurve
from sgpcl.analysis.scaling.steps import Steps
from sgpcl.analysis.screening import obstacle_of
from sgpcl.analysis.setting import Setting
from sgpcl.analysis.verdict import lasts, verdict
from sgpcl.exceptions import ConvergenceWarning, DataWarning, warn
from sgpcl.inference import spectrum
from sgpcl.inference.covariance.hac import default_maxlags
from sgpcl.inference.hypotheses import HypothesisTest
from sgpcl.models.results import CompositeResults
from sgpcl.processes import PowerLaw
from sgpcl.screening.findings import Fault
from sgpcl.screening.screen import Screen

# Adds the tables of other estimates to an answer, given its rivals.
Completion = Callable[[Answer, Sequence[Rival]], None]


@waiting("fitting the rivals")
def answer_one(
    y: Any,
    *,
    prices: Any = None,
    pipeline: Any = None,
    log_variance: bool | None = None,
    who: str = "",
    postponed: list[Completion] | None = None,
    extent: Literal["opening", "rivals", "all"] = "all",
    **options: Any,
) -> Answer:
    """Return what ``analyze`` does for one series. ``who`` opens its warnings.

    With ``postponed``, the other estimates are left out, and what adds them is put in that list.
    A smaller ``extent`` skips them, or the rivals too. It changes no claim and no caution.
    """
    setting = Setting.of(y, **options)
    series, steps = setting.series, Steps.of(setting.series)
    labelled = pd.Series(series.rows, series.labels, name=series.name, copy=True)
    answer = Answer(labelled, [], labelled.iloc[:0])
    answer.log_variance, assumed = words.is_log_variance(series, pipeline, log_variance)
    stages = _stages(prices, pipeline)
    measured, cautions = _measured(stages, steps, answer.notes), [*series.notes]
    curve, per_step = measured, 1.0 if measured is None else _per_step(measured, steps)
    fits, first, oddities, trend = None, None, [], []
    if (obstacle := obstacle_of(series)) is not None:
        found = Screen(series).findings
        cautions += [own.sentence for own in found if measured or own.fault.name != obstacle.name]
    else:
        first = FirstFit.of(setting)
        screen, amplitudes = (
            Screen(series, first.residuals),
            first.setting.amplitudes(first.rival.found),
        )
        if wild := screen.has(Fault.WILD):
            answer.wild = pd.Series(series.values[wild.steps], wild.dates, name=series.name)
        answer.cycles = {period * series.delta: size for period, size in amplitudes.items()}
        oddities = [*words.cycles(steps, amplitudes, measured is None), *screen.sentences]
        cautions += screen.sentences if measured else oddities
        trend = words.trend(first.residuals)
        if measured is None or extent != "opening":  # the rivals tell if a series is too plain
            fits = CandidateFits.of(first)
            obstacle = fits.obstacle()
            for rival in fits.failed:
                text = f"{who}The {rival.name} could not be fitted: {rival.failure}."
                warn(text, ConvergenceWarning)
        if obstacle is None and measured is None:
            curve = sources.of_series(first.rival.model.spec, first.residuals)
            cautions += [text for text in curve.notes if text not in cautions]
    if curve is None:
        assert obstacle is not None
        answer.opening = words.no_verdict(obstacle, series, answer.log_variance, log_variance)
        if fits is not None and not isinstance(options["noise"], bool):
            answer.opening += words.given_noise(series, options["noise"])
        answer.sentences = answer.opening + oddities
        return replace(answer, obstacle=obstacle.name.lower(), cautions=cautions)
    answer = replace(answer, **verdict(curve, per_step, series.delta))
    answer.cautions = [*answer.notes, *cautions, *trend]
    reach = words.reach(curve, answer.log_variance)
    answer.sentences += [reach, *trend]
    answer.opening = [*answer.opening, " ".join([*lasts(curve), reach])]
    answer.notes += [note for note in curve.notes if note not in series.notes]
    if obstacle is not None:  # the prices have answered, but the series allows no rival
        answer.notes.append(f"No rival is shown. {obstacle.reason}")
    elif first is not None and fits is not None and extent != "opening":
        _add_rivals(answer, first.setting, fits, np.array(curve.questions.hurst) / per_step)
        complete = partial(_add_estimates, first.setting, first.residuals, stages)
        if extent == "all" and postponed is not None:
            postponed.append(complete)
        elif extent == "all":
            complete(answer, fits.ranking.rivals)
    elif first is not None and answer.log_variance is False:
        _lead_with_memory(answer, MemoryEstimates.of(first.residuals, steps))
    answer.notes += assumed
    answer.sentences += oddities
    return answer


def member_of(y: Any, who: str = "", **options: Any) -> sources.Member:
    """Return the curve of a series without its rivals, or refuse a series that can have none."""
    setting = Setting.of(y, **options)
    if (obstacle := obstacle_of(setting.series)) is not None:
        raise ValueError(f"there is no scaling curve. {obstacle.reason}")
    first = FirstFit.of(setting)
    spec = first.rival.model.spec
    curve = sources.of_series(spec, first.residuals)
    curve.notes.extend(words.trend(first.residuals))  # no warning: long memory can look so too
    for sentence in Screen(setting.series, first.residuals).sentences:
        curve.notes.append(sentence)
        warn(prefixed(who, sentence), DataWarning)
    return sources.Member(spec, first.residuals, curve)


def _stages(prices: Any, pipeline: Any) -> Any:
    """Return the prices with their pipeline. The command line passes those that it has run."""
    if prices is None:
        return None
    from sgpcl.preprocessing.stages import Stages  # it loads scikit-learn

    return prices if isinstance(prices, Stages) else Stages(prices, pipeline)


def _measured(stages: Any, steps: Steps, notes: list[str]) -> ScalingCurve | None:
    """Return the curve of the prices behind a realized variance, if they can give one."""
    if stages is None or not {"hours", "returns"} <= stages.pipeline.named_steps.keys():
        return None
    if getattr(stages.pipeline["returns"], "signs", False):  # all measures have the same prices
        notes.append("Noise is measured for RV alone, so the claims rest on this measure's series.")
        return None
    try:
        curve = sources.of_prices(stages.trading_days())
    except ValueError as error:
        notes.append(f"The noise cannot be measured, so the claims rest on the series: {error}.")
        return None
    return curve if sources.has_signal(curve) else None  # the series then says why


def _per_step(curve: ScalingCurve, steps: Steps) -> float:
    """Return the steps of the prices' curve in one step of the series."""
    if steps.unit != curve.steps.unit and steps.size < 1 and steps.seconds and curve.steps.seconds:
        return steps.seconds / curve.steps.seconds  # only one of them is in trading time
    return steps.size / curve.steps.size


def _add_rivals(answer: Answer, setting: Setting, fits: CandidateFits, span: np.ndarray) -> None:
    """Add the rivals, and the test of the best."""
    series, ranking, best = setting.series, fits.ranking, fits.ranking.best
    misfit = spectrum.misfit(best.found, spectrum.white_errors(best.found))
    edges, ratios, cov = misfit.bands
    bands = {"shortest": edges[:-1] * series.delta, "longest": edges[1:] * series.delta}
    maxlags = default_maxlags(best.found.likelihood)
    answer.candidates = fits.table(span if setting.options.averaged else span / min(span[0], 1))
    answer.fits = {
        rival.name: CompositeResults(rival.model, rival.found, maxlags=maxlags)
        for rival in sorted(ranking.rivals, key=ranking.bic)
    }
    answer.fit_test = HypothesisTest(
        f"the series has the spectrum of the {best.name}",
        misfit.statistic,
        misfit.pvalue,
        f"Robust test of octaves on {misfit.df} df",
    )
    answer.misfit = pd.DataFrame(bands | {"ratio": ratios, "error": np.sqrt(np.diag(cov))})
    answer.sentences.append(words.best_fit(Steps.of(series), ranking, misfit))
    failures = [f"The {rival.name} failed: {rival.failure}." for rival in fits.failed]
    answer.rival_notes = [words.rivals(setting, ranking), *series.notes, *failures]
    answer.notes += answer.rival_notes


def _add_estimates(
    setting: Setting,
    residuals: np.ndarray,
    stages: Any,
    answer: Answer,
    rivals: Sequence[Rival],
) -> None:
    """Add H by other methods and at other blocks, d by local Whittle, and H under each noise."""
    measured = None
    paper = other_estimators.paper_fits(setting.series)
    answer.others = other_estimators.other_estimates(setting.series.values, paper)
    if stages is not None:
        fine, pipeline = stages.before("blocks"), stages.pipeline
        hurst = partial(_hurst, setting=setting)
        answer.by_block = blocks.hurst_by_block(answer.series, fine, pipeline, hurst)
        measured = blocks.sampling_error(answer.series, fine, pipeline)
    memory = MemoryEstimates.of(residuals, Steps.of(setting.series))
    noise = NoiseEstimates.of(setting, rivals, measured, bool(answer.log_variance))
    answer.memory_estimates = memory.table
    answer.noise_estimates = None if noise is None else noise.table
    answer.other_findings = [memory.finding(answer.long_memory)]
    answer.other_notes = [memory.note()]
    if noise is not None:
        answer.other_findings.append(noise.finding())
        answer.other_notes.append(noise.note())
    if answer.log_variance is False:
        _lead_with_memory(answer, memory)


def _lead_with_memory(answer: Answer, memory: MemoryEstimates) -> None:
    """Add the figure that fields other than finance report."""
    answer.sentences[:0] = memory.lead()
    answer.opening = [*answer.opening[:2], memory.beside_hurst()]


def _hurst(y: pd.Series, setting: Setting) -> tuple[float, float]:
    """Return the power law's H and its error, for another version of the series."""
    clock = setting.options.clock if isinstance(y.index, pd.DatetimeIndex) else None
    averaged = setting.options.averaged
    other = Setting.of(y, clock=clock, seasonal="auto", noise=True, averaged=averaged)
    if (rival := compete(other.model(PowerLaw))).fit is None:
        raise ValueError(rival.failure)
    return rival.process.roughness + 0.5, max(rival.hurst_errors)
