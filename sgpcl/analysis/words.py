"""What an answer says beside its claims: the limits of the data, the rivals, and oddities."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._notes import either, joined, option
from sgpcl.analysis.rivals import Ranking
from sgpcl.analysis.scaling.curve import ScalingCurve
from sgpcl.analysis.scaling.steps import Steps
from sgpcl.analysis.screening import Obstacle
from sgpcl.analysis.setting import Setting
from sgpcl.clock.series import GridSeries
from sgpcl.inference.spectrum import Misfit

# Of a log variance: from returns of 0.00003% as fractions, to returns of 4% in basis points.
_LOWEST_MEAN, _HIGHEST_MEAN = -30, 12
_LARGEST_SD = 4  # calm and turbulent times would differ by a factor of millions
_TELLING_MEAN = -4  # below it lie the variances of returns as fractions, and few other series
_VARIANCE_NAME = re.compile(
    r"\b(log|ln|med|min)?(rv|rk|bv|bpv|rsv|vol|vix)\b|varian|volatil|reali[sz]ed|bipower"
)
_PRICE_NAME = re.compile(r"price|\b(close|open|last|bid|ask|returns?)\b")
_SAME_PERIOD = 1.02  # cycles within this ratio are named together


def _is_named(series: GridSeries | pd.Series, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.search(re.sub(r"[\d_]", " ", str(series.name).lower())))


def has_variance_name(series: GridSeries | pd.Series) -> bool:
    """Return whether a series is called a variance or a volatility, as "rv5" is."""
    return _is_named(series, _VARIANCE_NAME)


def may_be_log_variance(mean: float, sd: float) -> bool:
    """Return whether a log variance, in any usual units, can have this mean and spread."""
    return bool(_LOWEST_MEAN < mean < _HIGHEST_MEAN and sd < _LARGEST_SD)


def is_log_variance(
    series: GridSeries, pipeline: Any, told: bool | None
) -> tuple[bool | None, list[str]]:
    """Return whether a series is a log variance, or None if nothing tells.

    A note on the guess comes with it, but only for a series that shows some sign of finance.
    """
    if told is not None:
        return told, []
    if pipeline is not None:
        return "volume" not in pipeline.named_steps, []
    mean, sd = np.nanmean(series.values), np.nanstd(series.values)
    if "volume" in str(series.name).lower():
        found, reason = False, "its name says volume"
    else:
        found = may_be_log_variance(mean, sd)
        if not (has_variance_name(series) or (found and mean < _TELLING_MEAN)):
            return None if found else False, []
        sizes = f"its mean ({mean:z,.4g}) and sd ({sd:,.3g})"
        reason = f"{sizes} {'allow that' if found else 'rule that out'}"
    return found, [
        f"The series is {'' if found else 'not '}taken for a log variance, since {reason}. "
        f"{option('log_variance', not found)} overrides this, and changes no claim."
    ]


def no_verdict(
    obstacle: Obstacle, series: GridSeries, log_variance: bool | None, told: bool | None
) -> list[str]:
    """Say why there is no verdict, with advice on finance only where the series may need it."""
    reason = obstacle.reason
    financial = log_variance or (told is None and _is_named(series, _PRICE_NAME))
    if obstacle is Obstacle.WHITE and not financial:
        reason = "The series looks like white noise, with no clear positive correlation over time."
    elif obstacle in (Obstacle.WALK, Obstacle.PRICE) and not financial:
        reason = (
            "The series looks like a random walk (d = 1), which never reverts. Its changes may "
            "have memory of their own; analyse those."
        )
    return ["There is no verdict.", reason]


def reach(curve: ScalingCurve, log_variance: bool | None) -> str:
    """Say what the data cannot show."""
    steps = curve.steps
    if curve.noise_source == "measured":
        return (
            f"These findings rest on the prices, in {curve.nobs:,} blocks of {steps.name(1)}, and "
            "so hold for any block of the series."
        )
    if log_variance and steps.name(1) in ("1 day", "1 trading day"):
        remedy = either("intraday prices would", "intraday prices, with --measure rv, would")
        return f"Daily values cannot tell what happens within a day; {remedy}."
    return f"The values cannot tell what happens in less than {steps.name(1)}."


def best_fit(steps: Steps, ranking: Ranking, misfit: Misfit) -> str:
    """Name the best rival, and say whether it matches the spectrum, or where it does not."""
    text = f"The claims assume no model. The best of {len(ranking.rivals)} rival models"
    text += f" ({ranking.best.name})"
    pvalue = "p < 0.001" if misfit.pvalue < 0.001 else f"p = {misfit.pvalue:.2g}"
    if misfit.df <= 0:
        return f"{text} cannot be tested."
    if not misfit.pvalue < 0.05:
        return f"{text} passes a test of its spectrum ({pvalue})."
    edges, ratios, cov = misfit.bands
    sizes, parts = np.abs(ratios - 1) / np.sqrt(np.diag(cov)), []
    for j in (j for i, j in enumerate(np.argsort(-sizes)[:2]) if i == 0 or sizes[j] > 2.5):
        last = j == ratios.size - 1
        where = f"over {steps.name(edges[j])}" if last else f"of {steps.between(*edges[j : j + 2])}"
        parts.append(
            f"{abs(ratios[j] - 1):.0%} {'more' if ratios[j] > 1 else 'less'} at periods {where}"
        )
    return (
        f"{text} is rejected ({pvalue}). Compared with that model, the series varies "
        f"{', and '.join(parts)}."
    )


def cycles(steps: Steps, amplitudes: Mapping[float, float], in_curve: bool) -> list[str]:
    """Name the cycles that were found, and say whether the curve too is free of them."""
    if not amplitudes:
        return []
    periods, size = sorted(amplitudes), max(amplitudes.values())
    what = f"a cycle with a period of {steps.name(periods[0], 3)} (amplitude {size:.2g})"
    if periods[1:]:  # a pattern that drifts shows as several cycles of nearly one period
        apart = [b for a, b in pairwise([0.0, *periods]) if b > _SAME_PERIOD * a]
        named = joined([steps.name(period) for period in apart])
        what = f"{len(periods)} cycles, with periods near {named} (amplitudes up to {size:.2g})"
    return [f"The series has {what}. {'All figures' if in_curve else 'The rivals'} allow for that."]


def rivals(setting: Setting, ranking: Ranking) -> str:
    """Say what the rivals share, and how to read their table."""
    options, seasons = setting.options, setting.inputs.seasons
    allowed = {
        "averaging": options.averaged,
        "noise": options.noise,
        f"{len(seasons.places) if seasons else 0} seasonal levels": seasons,
        "the regressors": setting.inputs.columns,
    }
    text = f"The rivals are fitted to {ranking.best.model.nobs:,} values"
    text += f" ({setting.series.describe()})"
    if shared := [name for name, used in allowed.items() if used]:
        text += f", and allow for {joined(shared)}"
    text += ". Log-likelihood and BIC are differences from the best"
    if ranking.inflation >= 1.005:
        text += f", after dividing the first by {ranking.inflation:.2f} for heavy tails"
    return f"{text}."


def counts(claims: Sequence[bool | None]) -> str:
    """Count claims, as in "20 yes, 11 undecided"."""
    names = {True: "yes", False: "no", None: "undecided"}
    return ", ".join(f"{claims.count(c):,} {name}" for c, name in names.items() if c in claims)


def alone(rough: Sequence[bool | None], memory: Sequence[bool | None], hurst: list[float]) -> str:
    """Count the answers of single series."""
    text = (
        f"One series at a time, H runs from {min(hurst):z.2f} to {max(hurst):z.2f}. Rough: "
        f"{counts(rough)}. Long memory: {counts(memory)}."
    )
    if any(True in claims and False in claims for claims in (rough, memory)):
        text += " The series differ, so the pooled figures are only averages."
    return text


def trend(values: np.ndarray) -> list[str]:
    """Name a straight line that is most of a series, since the curve takes it for memory."""
    seen = np.flatnonzero(~np.isnan(values))
    share = np.corrcoef(seen, values[seen])[0, 1] ** 2
    if not share > 0.5:
        return []
    return [
        f"A straight line through time explains {share:.0%} of the series' variation. The figures "
        "on memory count it as memory; if it is a trend, remove it first."
    ]


def given_noise(series: GridSeries, noise: float) -> list[str]:
    """Say so if the noise that was given would be more than all the series' changes."""
    most = float(np.sqrt(np.nanmean(np.diff(series.values) ** 2) / 2))
    if not noise > most:
        return []
    return [
        f"But the cause may be the given noise of {noise:g}, since the changes of the series allow "
        f"at most {most:.2g}. Give {either('noise=', '--noise-sd')} as a standard deviation of the "
        "log, or let it be estimated."
    ]
