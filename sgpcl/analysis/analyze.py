"""From a series to its answer."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sgpcl.analysis import referee, words
from sgpcl.analysis.answer import Answer
from sgpcl.analysis.blocks import hurst_by_block
from sgpcl.analysis.contest import Contest
from sgpcl.analysis.rivals import Rival, compete
from sgpcl.analysis.screening import Obstacle, screen
from sgpcl.analysis.setting import Setting
from sgpcl.analysis.verdict import MEMORY, ROUGHNESS
from sgpcl.exceptions import ConvergenceWarning, warn
from sgpcl.inference import spectrum
from sgpcl.inference.hac import default_maxlags
from sgpcl.inference.hypotheses import HypothesisTest
from sgpcl.models.results import CompositeResults

# A process that reverts within this share of the sample is seldom mistaken for long memory.
_LONGEST = 1 / 50


def analyze(
    y: Any,
    *,
    delta: float | None = None,
    clock: str | None = None,
    seasonal: str | int | None = "auto",
    exog: Any = None,
    noise: bool | float = True,
    averaged: bool = True,
    prices: pd.DataFrame | None = None,
    pipeline: Any = None,
) -> Answer:
    """Find out whether a series is rough, has long memory, or both.

    Seven processes that cover all four answers are fitted by the efficient design. An answer is
    claimed only if no rival with the other answer stays plausible.

    Parameters
    ----------
    y : array_like
        The log of realized variance, volume or the like. NaN is a gap.
    delta, exog
        As for :class:`GaussianComposite`.
    clock : {"calendar", "trading"}, optional
        The default is trading time for a market that closes, and calendar time otherwise.
    seasonal : {"auto", "day", "week"}, int or None, default "auto"
        "auto" takes a level for each step of the week, or else of the day, if the index shows
        them and each has about 20 values.
    noise, averaged : default True
        As for :class:`GaussianComposite`. The defaults suit realized measures.
    prices : DataFrame, optional
        The trades or bars that ``y`` was made from. H is then estimated again at other block sizes.
    pipeline : Pipeline, optional
        The pipeline that made ``y`` from ``prices``.

    Returns
    -------
    Answer

    Examples
    --------
    >>> from sgpcl import FOU
    >>> y = FOU(kappa=0.05, alpha=-0.35).simulate(10_000, noise_sd=0.3, averaged=True, rng=0)
    >>> answer = analyze(y)
    >>> answer.rough, answer.long_memory
    (True, False)
    """
    if (prices is None) != (pipeline is None):
        raise ValueError("give prices= and pipeline= together, as in the call that made the series")
    setting = Setting.of(y, delta, clock, seasonal, exog, noise=noise, averaged=averaged)
    series = setting.series
    labelled = pd.Series(series.rows, series.labels, name=series.name, copy=True)
    if (obstacle := screen(series.values)) is not None:
        return _without_verdict(labelled, obstacle, labelled.iloc[:0])
    contest = Contest.of(setting)
    for rival in contest.failed:
        warn(f"The {rival.name} could not be fitted: {rival.failure}.", ConvergenceWarning)
    left = (
        contest.field.best.found.likelihood.sample.values if contest.field.rivals else series.values
    )
    rows = series.on_grid(np.arange(float(labelled.size)))[spectrum.wild_values(left)]
    wild = labelled.iloc[rows.astype(int)]
    if (obstacle := contest.obstacle()) is not None:
        return _without_verdict(labelled, obstacle, wild, contest)
    answer = _with_verdict(labelled, contest, wild)
    if prices is not None:
        hurst = partial(_hurst, contest=contest, name=_leader(answer.candidates))
        answer.by_block = hurst_by_block(labelled, prices, pipeline, hurst)
        answer.sentences += words.blocks(answer.by_block)
    return answer


def _without_verdict(
    y: pd.Series, obstacle: Obstacle, wild: pd.Series, contest: Contest | None = None
) -> Answer:
    answer = Answer(y, ["There is no verdict.", obstacle.value], wild, obstacle.name.lower())
    if contest is not None and obstacle == Obstacle.FAILED:
        answer.candidates = _table(contest, [], {})
    elif contest is not None:
        series, params = contest.setting.series, contest.field.best.found.observed.params
        answer.sentences += words.cycles(series, contest.setting.amplitudes(params))
        answer.sentences += words.wild(wild) if obstacle == Obstacle.WHITE else []
    return answer


def _with_verdict(y: pd.Series, contest: Contest, wild: pd.Series) -> Answer:
    setting, field = contest.setting, contest.field
    series, best = setting.series, field.best
    rough, memory = field.decide(ROUGHNESS), field.decide(MEMORY)
    hurst, interval, weights = field.hurst()
    misfit = spectrum.misfit(best.found, spectrum.white_errors(best.found))
    amplitudes = setting.amplitudes(best.found.observed.params)
    longest = _LONGEST * series.values.size
    held = [f.challenger for f in (rough, memory) if f.challenger and f.challenger.held]
    table = _table(contest, held, weights)
    notes = [words.method(setting, field), *series.notes]
    if table["edges"].any():
        notes[0] += " A star marks a fit with a parameter on a bound or not identified."
    notes += [f"The {rival.name} failed: {rival.failure}." for rival in contest.failed]
    edges, ratios, cov = misfit.bands
    bands = {"shortest": edges[:-1] * series.delta, "longest": edges[1:] * series.delta}
    maxlags = default_maxlags(best.found.likelihood)
    paper = referee.paper_fits(setting.y, delta=setting.delta, clock=setting.clock)
    return Answer(
        y,
        [
            f"{words.headline(rough.claim, memory.claim)} {words.outline(field)}",
            words.roughness(field, rough, hurst, interval),
            words.memory(field, memory),
            words.scales(series, longest),
            words.fit(series, best, misfit),
            *words.cycles(series, amplitudes),
            *words.wild(wild),
        ],
        wild,
        rough=rough.claim,
        long_memory=memory.claim,
        hurst=hurst,
        hurst_interval=interval,
        scales=(series.delta, longest * series.delta),
        candidates=table,
        fits={
            rival.name: CompositeResults(rival.model, rival.found, maxlags=maxlags)
            for rival in sorted(field.rivals, key=field.bic)
        },
        fit_test=HypothesisTest(
            f"the series has the spectrum of the {best.name}",
            misfit.statistic,
            misfit.pvalue,
            f"Robust test of octaves on {misfit.df} df",
        ),
        misfit=pd.DataFrame(bands | {"ratio": ratios, "error": np.sqrt(np.diag(cov))}),
        cycles={period * series.delta: size for period, size in amplitudes.items()},
        others=referee.other_estimates(series.values, paper),
        notes=notes,
    )


def _table(contest: Contest, held: list[Rival], weights: dict[Rival, float]) -> pd.DataFrame:
    field, rows = contest.field, {}
    for rival in sorted([*field.rivals, *held], key=field.bic):
        rows[rival.name] = {
            "H": rival.process.roughness + 0.5,
            "error": max(rival.hurst_errors) if rival in weights else math.nan,
            "weight": weights.get(rival, 0.0),
            "rough": ROUGHNESS.of(rival),
            "long_memory": MEMORY.of(rival),
            "parameters": rival.size,
            "loglike": field.loglike(rival) - field.loglike(field.best),
            "bic": field.bic(rival) - field.bic(field.best),
            "edges": ", ".join(rival.found.edges),
            "failure": "",
        }
    rows |= {
        rival.name: {"parameters": 0, "edges": "", "failure": rival.failure}
        for rival in contest.failed
    }
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="rival"))


def _leader(table: pd.DataFrame) -> str:
    """Return the rival that gives H, or the best if none does."""
    return (table["weight"] > 0).idxmax()


def _hurst(y: pd.Series, contest: Contest, name: str) -> tuple[float, float]:
    """Return H and its error for another version of the series, by one of the rivals."""
    process = next(type(rival.process) for rival in contest.field.rivals if rival.name == name)
    own = contest.setting
    clock = own.clock if isinstance(y.index, pd.DatetimeIndex) else None
    setting = Setting.of(y, None, clock, "auto", None, noise=True, averaged=own.averaged)
    if (rival := compete(setting.model(process))).fit is None:
        raise ValueError(rival.failure)
    return rival.process.roughness + 0.5, max(rival.hurst_errors)
