"""The rule that turns a scaling curve into claims.

Roughness and long memory are both excesses over one Ornstein-Uhlenbeck (OU) process, which is
smooth and forgets exponentially. Take three scales, and the OU process that has the series' V at
the two inner ones. The *excess* is the series' V at the outer scale over that process's. The outer
scale is the shortest for roughness, and the longest for memory.
"""

import itertools
import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from sgpcl.inference.scaling.curve import Curve, Interval
from sgpcl.inference.scaling.mixture import LEVEL

YES, NO = 1.5, 2.0  # "yes" asserts an excess above the first, and "no" one below the second
Span = tuple[float, float]  # a shorter and a longer scale


class Scales(NamedTuple):
    """The three scales of a question, in steps."""

    outer: float
    middle: float
    inner: float

    @property
    def span(self) -> Span:
        """The two scales that a claim is about, the shorter first."""
        return min(self.outer, self.middle), max(self.outer, self.middle)


class Questions(NamedTuple):
    """The scales of the reported H, of roughness and of memory."""

    hurst: Span
    rough: Scales
    memory: Scales

    @classmethod
    def of(cls, shortest: float, count: float, longest: float) -> "Questions":
        """Choose them for ``count`` values, whose curve is usable between two scales."""
        fast = min(32 * shortest, longest)
        slow = min(max(count / 20, fast), longest)
        first = max(fast / 16, shortest)
        inner = max(slow / 64, first)
        return cls(
            (first, fast),
            Scales(shortest, max(fast / 4, math.sqrt(shortest * fast)), fast),
            Scales(slow, math.sqrt(slow * inner), inner),
        )


@lru_cache(maxsize=16)  # each interval of a claim asks five times
def _ou(scales: Scales) -> np.ndarray:
    """Return log V at the three scales, with a row for each rate of an OU process."""
    x = np.outer(np.geomspace(1e-4 / max(scales), 1e3 / min(scales), 400), scales)
    exact = (2 * x + 4 * np.expm1(-x) - np.expm1(-2 * x)) / x**2
    return np.log(np.where(x < 1e-3, 2 / 3 * x - x**2 / 2, exact))


def exceeds(logs: np.ndarray, scales: Scales, excess: float) -> np.ndarray:
    """Return a number that is positive if log V at the three scales shows more than this excess.

    With the excess taken off the outer scale, it is how far the middle lies below the OU process
    through the two ends. Unlike the excess itself, that is stable for every rate of the process.
    """
    weight = math.log(scales.middle / scales.inner) / math.log(scales.outer / scales.inner)
    ou = _ou(scales)
    rises = ou[:, 0] - ou[:, 2]
    order, bends = rises.argsort(), ou[:, 1] - ou[:, 2] - weight * rises
    rise = logs[..., 0] - math.log(excess) - logs[..., 2]
    return logs[..., 2] + weight * rise + np.interp(rise, rises[order], bends[order]) - logs[..., 1]


def hurst_of_ou(curve: Curve, scales: Scales) -> Interval:
    """Return the H over a claim's span, of the OU process that matches at the inner scales."""
    ou, logs = _ou(scales), np.log(scales)
    outer, inner = (np.diff(ou, axis=1) / np.diff(logs) / 2).T
    own = curve.hurst(*sorted(scales[1:]))
    return Interval(*np.interp(own, inner[::-1], outer[::-1]).tolist())


def _claim(curve: Curve, scales: Scales) -> bool | None:
    def limits(excess: float) -> Interval:
        return curve.interval(lambda logs: exceeds(logs, scales, excess), scales, 2 * LEVEL)

    if limits(YES).lower > 0:
        return True
    return False if limits(NO).upper < 0 and limits(1.0).lower <= 0 else None


def decide(curve: Curve, questions: Questions) -> tuple[bool | None, bool | None]:
    """Return whether the series is rough, and whether it has long memory. None is undecided."""
    memory = _claim(curve, questions.memory)
    # An OU process that has yet to revert has no excess, but nothing shows that it will.
    if memory is False and curve.hurst(*questions.memory.span, 2 * LEVEL).upper >= 0:
        memory = None
    return _claim(curve, questions.rough), memory


def spans(shortest: float, longest: float) -> list[Span]:
    """Cut a range of scales into factors of four. The last takes what is left over."""
    ends = [shortest * 4**k for k in range(max(int(math.log(longest / shortest, 4) + 1e-9), 1))]
    return list(itertools.pairwise([*ends, longest]))


def unlike_spans(curve: Curve, parts: list[Span]) -> tuple[Span, Span] | None:
    """Return the two spans whose H differ most surely, if any do by Bonferroni's test."""
    pairs, margins = list(itertools.combinations(parts, 2)), [0.0]
    for (a, b), (c, d) in pairs:
        slopes = np.array([-1, 1, 1, -1]) / np.log([b / a, b / a, d / c, d / c])
        found = curve.interval(partial(np.dot, b=slopes), (a, b, c, d), LEVEL / len(pairs))
        margins.append(max(found.lower, -found.upper) / (found.upper - found.lower + 1e-12))
    return [None, *pairs][np.argmax(margins)]
