"""One row of the table: a scaling curve, read at the scales that its neighbours use."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sgpcl._notes import finding
from sgpcl.analysis.candidates import CandidateFits, FirstFit
from sgpcl.analysis.rivals import Ranking
from sgpcl.analysis.scaling import sources
from sgpcl.analysis.scaling.curve import ScalingCurve
from sgpcl.analysis.scaling.steps import Steps
from sgpcl.analysis.screening import obstacle_of
from sgpcl.analysis.setting import Setting
from sgpcl.exceptions import DataWarning, collected, warn
from sgpcl.inference.scaling import claims
from sgpcl.screening.screen import Screen


class Case(NamedTuple):
    """A row's group and name, its curve or else its ``failure``, and warnings about its data."""

    by: str
    name: str
    curve: ScalingCurve | None
    failure: str = ""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, by: str, name: Any, make: Callable[..., ScalingCurve], *args: Any) -> "Case":
        """Make the curve, and keep the reason if the data allow none."""
        with collected() as warnings:
            try:
                curve = make(*args)
            except ValueError as error:
                return cls(by, str(name), None, str(error))
        return cls(by, str(name), curve, "", tuple(warnings))


def series_curve(y: Any, options: dict[str, Any]) -> ScalingCurve:
    """Return the curve of a series, or refuse one on which ``analyze`` would give no verdict."""
    setting = Setting.of(y, **options)
    if (obstacle := obstacle_of(setting.series)) is None:
        first = FirstFit.of(setting)
        # The rivals are needed only if the first fit does not rule out white noise and a walk.
        if CandidateFits(Ranking.of([first.rival]), []).obstacle() is not None:
            obstacle = CandidateFits.of(first).obstacle()
    if obstacle is not None:
        raise ValueError(obstacle.reason)
    for sentence in Screen(setting.series, first.residuals).sentences:
        warn(finding(sentence), DataWarning)
    return sources.of_series(first.rival.model.spec, first.residuals)


def price_curve(prices: Any, hours: Any, tz: str | None) -> ScalingCurve:
    """Return the curve of prices, or refuse those whose volatility does not move."""
    curve = sources.of_prices(prices, hours, tz)
    if not sources.has_signal(curve):
        raise ValueError("the variance changes too little to be told from its noise")
    return curve


def _scales(
    curve: ScalingCurve, references: Sequence[ScalingCurve], question: int
) -> tuple[list[float], str]:
    """Return a question's scales in the curve's steps, and their name.

    They are those of the first reference whose scales the curve reaches, or else its own.
    """
    least, most = 0.999 * curve.questions.rough.outer, 1.001 * curve.scales[1]
    for reference in *references, curve:
        wanted, ratio = reference.questions[question], reference.steps.size / curve.steps.size
        scales = [ratio * scale for scale in wanted]
        if (
            _same_clock(curve.steps, reference.steps)
            and least <= min(scales) <= max(scales) <= most
        ):
            break
    return scales, reference.steps.between(*sorted(wanted[:2]))


def _same_clock(a: Steps, b: Steps) -> bool:
    """Return whether a unit lasts as long in both. Inferred sessions differ a little by period."""
    lengths = ((steps.seconds or steps.size) / steps.size for steps in (a, b))
    return a.unit == b.unit and math.isclose(*lengths, rel_tol=0.05)


def figures(curve: ScalingCurve, references: Sequence[ScalingCurve] = ()) -> dict[str, Any]:
    """Return the columns of a row. The rule makes its claims at the references' scales."""
    ((short, long), h_name), (fast, rough_name), (slow, d_name) = (
        _scales(curve, references, question) for question in range(3)
    )
    questions = claims.Questions((short, long), claims.Scales(*fast), claims.Scales(*slow))
    rough, memory = claims.decide(curve.estimates, questions)
    d = [value + 0.5 for value in curve.hurst(*questions.memory.span)]
    return {
        "nobs": curve.nobs,
        **dict(zip(("H", "H_lower", "H_upper"), curve.hurst(short, long), strict=True)),
        "H_scales": h_name,
        "rough": rough,
        "rough_scales": rough_name,
        **dict(zip(("d", "d_lower", "d_upper"), d, strict=True)),
        "d_scales": d_name,
        "long_memory": memory,
        "memory_at_least": curve.memory_at_least * curve.steps.size,
        "unit": curve.steps.unit,
    }


def records(cases: Sequence[Case]) -> list[dict[str, Any]]:
    """Return the rows, read at the scales of the first curve.

    Rows that do not reach those take the scales of the shortest curve in their group, so that they
    can at least be compared with each other.
    """
    curves = [(case.by, case.curve) for case in cases if case.curve is not None]
    out = []
    for case in cases:
        row = {"by": case.by, "row": case.name, "failure": case.failure}
        if case.curve is not None:
            group = (curve for by, curve in curves if by == case.by)
            shortest = min(group, key=lambda curve: curve.scales[1] * curve.steps.size)
            row |= figures(case.curve, [curves[0][1], shortest])
        out.append(row)
    return out
