"""The curve of a ready series, of prices, and of several series together."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from sgpcl._notes import either
from sgpcl.analysis.scaling.curve import ScalingCurve
from sgpcl.analysis.scaling.steps import Steps
from sgpcl.clock.series import GridSeries
from sgpcl.exceptions import DataWarning, warn
from sgpcl.inference.scaling import variances
from sgpcl.inference.scaling.claims import LEVEL
from sgpcl.inference.scaling.curve import Curve
from sgpcl.inference.scaling.memory import memory_bound
from sgpcl.models.specification import Specification
from sgpcl.panel.members import ticks
from sgpcl.panel.sharing import check_alike

_WINDOWS = 8  # the longest scale fits into the sample this many times


def _sample(values: np.ndarray) -> tuple[int, variances.Variances]:
    count = int(np.count_nonzero(~np.isnan(values)))
    return count, variances.sample_variances(values, variances.scales_up_to(count / _WINDOWS))


def _range(curve: Curve, shortest: float = 1) -> tuple[float, float]:
    return float(max(curve.scales[0], shortest)), float(curve.scales[-1])


def of_series(spec: Specification, values: np.ndarray) -> ScalingCurve:
    """Return the curve of what the regressors leave of a model's series."""
    count, found = _sample(values)
    noise = None if spec.noise is True else float(spec.noise) ** 2
    curve = Curve.of(found, noise, averaged=spec.averaged)
    notes = list(spec.series.notes)
    if 2 * curve.noise > curve.values[0] * (1 + 3 * math.sqrt(curve.covariance[0, 0])):
        notes.append(
            f"The given noise is larger than the changes of the series allow, so H is too high. "
            f"Its sd is at most {math.sqrt(curve.values[0] / 2):.2g}. Give "
            f"{either('noise=', '--noise-sd')} as a standard deviation of the log, or let it be "
            "estimated."
        )
        warn(notes[-1], DataWarning)
    source, memory = (
        "fitted" if noise is None else "given",
        memory_bound(values, curve.noise, LEVEL),
    )
    steps = Steps.of(spec.series)
    return ScalingCurve(spec.series.name, count, _range(curve), source, memory, steps, curve, notes)


def of_prices(prices: Any, hours: Any = None, tz: str | None = None) -> ScalingCurve:
    """Return the curve of the log variance of trades or bars, whose noise is measured."""
    from sgpcl.preprocessing.fine_variance import fine_variance  # it loads scikit-learn

    fine = fine_variance(prices, hours=hours, tz=tz)
    count, found = _sample(fine.values)
    curve = Curve.of(found, fine.noise, fine.noise_error)
    steps = Steps(
        1 / fine.per_day, "trading day" if fine.closes else "day", fine.step.total_seconds()
    )
    scales, memory = _range(curve, fine.shortest), memory_bound(fine.values, fine.noise, LEVEL)
    return ScalingCurve("log variance", count, scales, "measured", memory, steps, curve, fine.notes)


def has_signal(curve: ScalingCurve) -> bool:
    """Tell whether a curve of prices holds more than noise, which constant volatility does not."""
    signal = curve.estimates.variance(curve.questions.hurst[1])
    return signal.lower > signal.upper / 100


class Member(NamedTuple):
    """One series of a panel: its model, what the regressors leave of it, and its curve."""

    spec: Specification
    values: np.ndarray
    curve: ScalingCurve


def of_panel(members: Mapping[Hashable, Member]) -> ScalingCurve:
    """Return the mean curve of several series, each taken relative to its own size."""
    check_alike({name: member.spec for name, member in members.items()})
    (name, first), *others = members.items()
    for other, member in others:
        if not math.isclose(first.curve.steps.size, member.curve.steps.size, rel_tol=0.01):
            raise ValueError(
                f"the steps differ: {name} has {first.curve.steps.name(1)}, and {other} "
                f"{member.curve.steps.name(1)}"
            )
    curves = {name: member.curve for name, member in members.items()}
    count = int(np.median([curve.nobs for curve in curves.values()]))
    scales = variances.scales_up_to(count / _WINDOWS)
    dates = {name: ticks(member.spec.series) for name, member in members.items()}
    shares = np.arange(1, variances.STRETCHES) / variances.STRETCHES
    cuts = np.quantile(np.concatenate(list(dates.values())), shares)
    parts = [
        variances.sample_variances(values, scales, _stretches(spec.series, dates[name], cuts))
        for name, (spec, values, _) in members.items()
    ]
    found, noise = variances.pooled(parts), None
    fitted = any(curve.noise_source == "fitted" for curve in curves.values())
    if not fitted:
        noises = [
            c.estimates.noise / p.values[0] for c, p in zip(curves.values(), parts, strict=True)
        ]
        noise = float(np.average(noises, weights=[p.counts[0] for p in parts]) * found.values[0])
    curve = Curve.of(found, noise, averaged=first.spec.averaged)
    worth = found.counts[-1] / np.mean([part.counts[-1] for part in parts])
    note = (
        f"The curve is the mean of {len(parts):,} series. At the longest scale they are worth "
        f"{worth:.1f} independent ones."
    )
    return ScalingCurve(
        f"{len(parts):,} series",
        count,
        _range(curve),
        "fitted" if fitted else "given",
        float(np.median([own.memory_at_least for own in curves.values()])),
        first.curve.steps,
        curve,
        [note],
        curves,
    )


def _stretches(series: GridSeries, dates: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Return the stretch of each step, from the dates of its values and of the cuts."""
    out = np.zeros(series.values.size, int)
    out[~np.isnan(series.values)] = cuts.searchsorted(dates)
    return np.maximum.accumulate(out)
