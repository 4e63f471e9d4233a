"""The claims that a scaling curve allows, and the sentences that state them.

The rule itself is in ``inference/scaling/claims.py``, and docs/answer.md explains it.
"""

import math
from typing import Any

from sgpcl.analysis.scaling.curve import ScalingCurve
from sgpcl.inference.scaling import claims
from sgpcl.inference.scaling.curve import Interval

_WORDS = {True: "yes", False: "no", None: "the data do not decide"}


def verdict(curve: ScalingCurve, per_step: float, delta: float) -> dict[str, Any]:
    """Return the fields of an answer that rest on its curve.

    One step of the answer's series lasts ``delta`` days, and holds ``per_step`` steps of the curve.
    """
    questions = curve.questions
    rough, memory = claims.decide(curve.estimates, questions)
    if curve.members:
        alone = [claims.decide(own.estimates, own.questions) for own in curve.members.values()]
        rough, memory = map(_agreed, (rough, memory), zip(*alone, strict=True))
    hurst = curve.hurst(*questions.hurst)
    opening = [
        _headline(curve, rough, memory),
        f"From {curve.steps.between(*questions.hurst)}, H = {_figures(hurst, '95% interval ')}.",
    ]
    sentences = [
        *opening,
        _which_hurst(curve),
        _roughness(curve, rough),
        _memory(curve, memory),
    ]
    ends = questions.rough.outer, questions.memory.outer
    return {
        "sentences": sentences,
        "opening": opening,
        "rough": rough,
        "long_memory": memory,
        "hurst": hurst.estimate,
        "hurst_interval": hurst[1:],
        "scales": tuple(end / per_step * delta for end in ends),
        "memory_at_least": curve.memory_at_least / per_step,
        "scaling": curve,
    }


def _agreed(claim: bool | None, alone: tuple[bool | None, ...]) -> bool | None:
    """Withdraw a pooled claim if more series claim the opposite than chance would make."""
    return None if claim is None or alone.count(not claim) > claims.LEVEL * len(alone) else claim


def _figures(found: Interval, label: str = "") -> str:
    return f"{found.estimate:z.2f} ({label}{found.lower:z.2f} to {found.upper:z.2f})"


def _which_hurst(curve: ScalingCurve) -> str:
    """Say why there are several H and which to quote, and whether they clearly differ."""
    text = "Quote this H with its scales. Other H below are for other scales or models."
    if (parts := claims.unlike_spans(curve.estimates, claims.spans(*curve.scales))) is None:
        return text
    first, second = (
        f"{curve.hurst(*part).estimate:z.2f} from {curve.steps.between(*part)}" for part in parts
    )
    return f"{text} No single H describes all time scales: it is {first}, and {second}."


def lasts(curve: ScalingCurve) -> list[str]:
    """State the lower bound on memory, if there is one."""
    if not curve.memory_at_least >= 1:
        return []
    whose = "The typical series' memory" if curve.members else "Memory"
    return [f"{whose} lasts at least {curve.steps.name(curve.memory_at_least)}."]


def _headline(curve: ScalingCurve, rough: bool | None, memory: bool | None) -> str:
    subject, be, have, it = "the series", "is", "has", "it"
    if curve.members:
        subject, be, have, it = f"the {len(curve.members):,} series together", "are", "have", "they"
    fast, slow = (curve.steps.between(*scales.span) for scales in curve.questions[1:])
    first = f"{be} {'not ' if rough is False else ''}rough at scales of {fast}"
    second = f"{have} {'short' if memory is False else 'long'} memory at {slow}"
    undecided, opening = "The data do not decide whether", f"T{subject[1:]}"
    if rough is None and memory is None:
        return f"{undecided} {subject} {first}, or {second}."
    if rough is None:
        return f"{opening} {second}. {undecided} {it} {first}."
    if memory is None:
        return f"{opening} {first}. {undecided} {it} {second}."
    return f"{opening} {first}, and {second}."


def _against(curve: ScalingCurve, scales: claims.Scales, claim: bool | None) -> str:
    """Say what one smooth factor would give, and what a yes would need. Memory is in terms of d."""
    slow = scales.outer > scales.middle
    own = Interval(*(h + 0.5 if slow else h for h in claims.hurst_of_ou(curve.estimates, scales)))
    text = f"One smooth factor would give {_figures(own)}"
    if claim is None:
        needed = own.estimate + math.log(claims.YES, scales.outer / scales.middle) / 2
        text += f", and a yes needs clearly {'more' if slow else 'less'} than {needed:z.2f}"
    return f"{text}."


def _roughness(curve: ScalingCurve, claim: bool | None) -> str:
    scales = curve.questions.rough
    return (
        f"Rough: {_WORDS[claim]}. From {curve.steps.between(*scales.span)}, H = "
        f"{_figures(curve.hurst(*scales.span))}. {_against(curve, scales, claim)}"
    )


def _memory(curve: ScalingCurve, claim: bool | None) -> str:
    scales, steps = curve.questions.memory, curve.steps
    d = Interval(*(value + 0.5 for value in curve.hurst(*scales.span)))
    if d.lower <= 0:
        trend = "has faded" if claim is False else "may have faded"
    elif d.upper < 0.5:
        trend = "fades only slowly" if claim else "is fading"
    else:
        trend = "shows no clear fading" if d.estimate < 0.5 else "shows no fading"
    answer = " ".join([f"Long memory: {_WORDS[claim]}.", *lasts(curve)])
    return (
        f"{answer} From {steps.between(*scales.span)} it {trend}: the memory parameter, "
        f"H + 0.5, is d = {_figures(d)}. {_against(curve, scales, claim)}"
    )
