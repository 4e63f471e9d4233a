"""Which tuples of observations enter a composite likelihood."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any

from sgpcl._checks import real, whole

PAPER_LAGS = (1, 6, 12, 24, 60)
MAX_TUPLES = 1000
MAX_LENGTH = 128
_MAX_OFFSET = 10**9


@dataclass(frozen=True, init=False, repr=False)
class Design:
    """A weighted collection of tuples of offsets, counted in observations.

    The tuple (0, 6, 12) stands for the joint density of (y[t], y[t + 6], y[t + 12]), summed in
    logs over every t at which all three are observed.

    Parameters
    ----------
    tuples : iterable of tuple of int
        Up to 1,000 tuples of up to 128 distinct offsets each. Lengths may differ. Only
        distances matter, so (3, 1) means (0, 2). A model refuses a design whose fit could take
        many minutes, such as one with over 476 tuples of 128.
    weights : iterable of float, optional
        A positive weight for each tuple. The default is one.

    Examples
    --------
    >>> Design([(0, 1, 2), (0, 5)], weights=[1, 0.5])
    Design([(0, 1, 2), (0, 5)], weights=[1.0, 0.5])
    """

    tuples: tuple[tuple[int, ...], ...]
    weights: tuple[float, ...]

    def __init__(
        self, tuples: Iterable[Iterable[int]], weights: Iterable[float] | None = None
    ) -> None:
        cleaned = tuple(_offsets(t) for t in _items("a design", tuples, MAX_TUPLES))
        given = [1.0] * len(cleaned) if weights is None else _items("weights", weights, MAX_TUPLES)
        if len(given) != len(cleaned):
            raise ValueError(f"give one weight per tuple: got {len(given)} for {len(cleaned)}")
        object.__setattr__(self, "tuples", cleaned)
        object.__setattr__(self, "weights", tuple(real("a weight", w, 0) for w in given))

    @classmethod
    def equispaced(cls, q: int, lags: Iterable[int] = PAPER_LAGS) -> Design:
        """Return the tuples (0, l, ..., (q - 1) l) for each lag l."""
        q = whole("q", q, 2, MAX_LENGTH)
        steps = [whole("a lag", lag) for lag in _items("lags", lags, MAX_TUPLES)]
        return cls(range(0, q * step, step) for step in steps)

    @classmethod
    def triwise(cls, lags: Iterable[int] = PAPER_LAGS) -> Design:
        """Return the tuples (0, l, 2l). The default lags give the paper's design."""
        return cls.equispaced(3, lags)

    @classmethod
    def pairwise(cls, lags: Iterable[int] = PAPER_LAGS) -> Design:
        """Return the pairs (0, l)."""
        return cls.equispaced(2, lags)

    @classmethod
    def consecutive_pairs(cls, max_lag: int) -> Design:
        """Return the pairs (0, 1), (0, 2), ..., (0, max_lag)."""
        return cls.pairwise(range(1, whole("max_lag", max_lag, most=MAX_TUPLES) + 1))

    @classmethod
    def consecutive_blocks(cls, length: int) -> Design:
        """Return the one tuple (0, 1, ..., length - 1), which slides along the series."""
        return cls.equispaced(whole("length", length, 2, MAX_LENGTH), [1])

    @property
    def span(self) -> int:
        """The largest offset."""
        return max(t[-1] for t in self.tuples)

    def __repr__(self) -> str:
        weights = "" if set(self.weights) == {1.0} else f", weights={list(self.weights)}"
        return f"Design({list(self.tuples)}{weights})"

    def __str__(self) -> str:
        q = len(self.tuples[0])
        lags = [t[1] for t in self.tuples if len(t) == q > 1]
        if len(lags) == len(self.tuples) and self.tuples == self.equispaced(q, lags).tuples:
            kind = {2: "pairs", 3: "triples"}.get(q, f"{q}-tuples")
            text = f"{kind} at lags {_shorten(lags)}"
        else:
            text = _shorten([f"({_shorten(list(t))})" for t in self.tuples])
        if set(self.weights) != {1.0}:
            text += f"; weights {_shorten([f'{w:g}' for w in self.weights])}"
        return text


def _shorten(items: list[Any]) -> str:
    return ", ".join(map(str, items if len(items) <= 8 else [*items[:5], "...", items[-1]]))


def _items(what: str, items: Any, most: int) -> list[Any]:
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise TypeError(
            f"{what} must be a collection, not {items!r}; a design looks like [(0, 1, 2), (0, 5)] "
            "and lags like (1, 6, 12)"
        )
    out = list(islice(items, most + 1))
    if not 0 < len(out) <= most:
        raise ValueError(f"{what} must have between 1 and {most:,} entries")
    return out


def _offsets(offsets: Any) -> tuple[int, ...]:
    values = sorted(
        whole("an offset", k, 0, _MAX_OFFSET) for k in _items("each tuple", offsets, MAX_LENGTH)
    )
    if len(set(values)) < len(values):
        raise ValueError(f"the tuple {tuple(values)} repeats an offset; list each once")
    return tuple(k - values[0] for k in values)


PAPER = Design.triwise()
