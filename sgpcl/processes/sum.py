"""Sums of independent processes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Self, TypeVar

import numpy as np

from sgpcl.processes.base import Process
from sgpcl.processes.exponential import OU
from sgpcl.processes.family import with_values
from sgpcl.processes.fou import FOU
from sgpcl.processes.law import Sampling
from sgpcl.processes.names import as_process
from sgpcl.processes.parameter import Parameter
from sgpcl.processes.power_law import PowerLaw

V = TypeVar("V")
Term = Process | type[Process] | str
_DAILY_CHANGE = Sampling(np.ones(1), 1.0, averaged=True)
# A variogram at two lags that is still rising. Given it, a term guesses that it reverts over
# about twenty times the first lag.
_RISING = np.array([0.05, 0.3])


class Sum(Process):
    """The sum of independent processes. Adding instances, as in ``a + b + c``, gives one too.

    Each term keeps the parameters of its shape, with the suffix ``_1``, ``_2`` and so on. The
    terms' scales are replaced by one scale for the sum, and by shares of its square:

    - ``nu`` is the standard deviation of the sum.
    - With two terms, ``share`` is the first one's share of the variance.
    - With more, ``share_of_1`` is the first one's share, ``share_of_2`` is the second one's share
      of what the first leaves, and so on. The last term takes the rest.

    A sum that holds a :class:`PowerLaw` has no mean and no variance, and a term's ``mu`` has no
    effect. Its scale is ``sigma``, the standard deviation of the change from one day's average to
    the next, and the shares divide the variance of that change.

    :attr:`derived` and the summary give each term's own scale, such as ``sigma_1`` and ``nu_2``.

    A search keeps each share at least 6e-6 from 0 and 1, and reports an edge if it ends there.
    Beside a power law, a factor that fades within seconds can have a smaller share than that. An
    :class:`FGN` term keeps its own ``window``, which is one day unless an instance sets another.

    Parameters
    ----------
    first, second, *others : Process, subclass of Process, or str
        The terms. A class or a name stands for its typical values, which serves to name a family
        to fit. A term that is itself a sum stays one term here, whereas ``+`` takes it apart.

    Examples
    --------
    >>> both = FOU(kappa=1, nu=3, alpha=-0.4) + FOU(kappa=0.01, nu=4, alpha=0.2)
    >>> both.nu, both.roughness, both.memory
    (5.0, -0.4, 0.6)
    >>> list(Sum("power_law", OU, OU).params)
    ['sigma', 'alpha_1', 'kappa_2', 'kappa_3', 'share_of_1', 'share_of_2']
    """

    def __init__(self, first: Term, second: Term, *others: Term) -> None:
        given = first, second, *others
        if not all(isinstance(t, Process | str) or _is_process_class(t) for t in given):
            raise TypeError("the terms of a Sum must be processes, as in Sum(FOU, Cauchy)")
        terms = self._terms = [as_process(term, 1.0) for term in given]
        self.parameters = self._joined([term.parameters for term in terms])
        values = _numbered([{p.name: getattr(t, p.name) for p in t.parameters} for t in terms])
        sizes = [getattr(term, term._scale) * self._unit(term) ** 0.5 for term in terms]
        values |= self._shares_of(sizes)
        self.__dict__.update({p.name: p._check(values[p.name]) for p in self.parameters})
        setattr(self, self._scale, math.hypot(*sizes))
        if self._has_level:
            self.mu = sum(term.mu for term in terms)

    @property
    def _has_level(self) -> bool:  # type: ignore[override]
        return all(term._has_level for term in self._terms)

    @property
    def _scale(self) -> str:  # type: ignore[override]
        return "nu" if self._has_level else "sigma"

    @property
    def _ranges(self) -> dict[str, tuple[float, float]]:  # type: ignore[override]
        lowest = min(term._ranges["H"][0] for term in self._terms)
        scales = _numbered([{term._scale: (0.0, math.inf)} for term in self._terms])
        return {"H": (lowest, 1.0)} | scales

    @property
    def _share_names(self) -> list[str]:
        count = len(self._terms)
        return ["share"] if count == 2 else [f"share_of_{i}" for i in range(1, count)]

    def _joined(self, shapes: Sequence[Sequence[Parameter]]) -> tuple[Parameter, ...]:
        """Return the parameters of the terms under their numbered names, and then the shares."""
        named = _numbered([{p.name: p for p in shape} for shape in shapes])
        if named.keys() & self._share_names:
            raise ValueError("a Sum names its own shares share_of_1 and so on. Rename share_of")
        own = (replace(p, name=name) for name, p in named.items())
        return (*own, *(Parameter(name, 0, 1) for name in self._share_names))

    def _unit(self, term: Process) -> float:
        """Return what a term of scale one adds to the square of the sum's scale."""
        return 1.0 if self._has_level else 2 * float(_DAILY_CHANGE(term)[0][0])

    def _shares_of(self, sizes: Sequence[float]) -> dict[str, float]:
        """Return the share parameters of terms with these standard deviations."""
        names = enumerate(self._share_names)
        return {name: (sizes[i] / math.hypot(*sizes[i:])) ** 2 for i, name in names}

    def _weighted(self) -> Iterator[tuple[float, Process]]:
        """Yield each term at its current shape, after its squared scale over that of the sum."""
        left, shares = 1.0, [*(getattr(self, name) for name in self._share_names), 1.0]
        for i, (term, share) in enumerate(zip(self._terms, shares, strict=True), 1):
            shape = {p.name: getattr(self, f"{p.name}_{i}") for p in term.parameters}
            current = with_values(term, shape)
            yield left * share / self._unit(current), current
            left *= 1 - share

    @property
    def terms(self) -> tuple[Process, ...]:
        """The terms at the current parameters. The first carries the mean, if there is one."""
        out: list[Process] = []
        for weight, term in self._weighted():
            values = {term._scale: getattr(self, self._scale) * weight**0.5}
            if term._has_level:
                values["mu"] = self.mu if self._has_level and not out else 0.0
            out.append(with_values(term, values))
        return tuple(out)

    def correlation(self, h: np.ndarray) -> np.ndarray:
        """Return the correlation at positive lags, in days."""
        return np.sum([w * term.correlation(h.copy()) for w, term in self._weighted()], axis=0)

    def variogram(self, h: np.ndarray) -> np.ndarray:
        """Return the variogram over the square of the scale, at positive lags in days."""
        return np.sum([w * term.variogram(h.copy()) for w, term in self._weighted()], axis=0)

    def _averages(self, lags: np.ndarray, delta: float) -> tuple[np.ndarray, float]:
        sampling, out, variance = Sampling(lags, delta, averaged=True), np.zeros(lags.size), 0.0
        for weight, term in self._weighted():
            variogram, sill = sampling(term)
            out += weight * variogram
            variance += weight * sill
        return out, variance

    def _at_points(self) -> tuple[tuple[Parameter, ...], str]:
        shapes, advice = zip(*(term._at_points() for term in self._terms), strict=True)
        return self._joined(shapes), next(filter(None, advice), "")

    @property
    def label(self) -> str:
        """The name that tables show."""
        return " + ".join(term.label for term in self._terms)

    @property
    def params(self) -> dict[str, float]:
        """``mu``, the shape and ``nu``; or, with a power law, ``sigma`` and the shape."""
        if self._has_level:
            return super().params
        return {name: getattr(self, name) for name in ("sigma", *(p.name for p in self.parameters))}

    @property
    def derived(self) -> dict[str, float]:
        """The Hurst index ``H`` of the sum, and the scale of each term."""
        return super().derived | _numbered([{t._scale: getattr(t, t._scale)} for t in self.terms])

    @property
    def roughness(self) -> float:
        """The index of the roughest term."""
        return min(term.roughness for term in self.terms)

    @property
    def memory(self) -> float:
        """The exponent of the term that decays most slowly."""
        return min(term.memory for term in self.terms)

    def _guesses(self, h: np.ndarray, g: np.ndarray) -> list[dict[str, float]]:
        """Let each kind of term in turn explain the short lags, and the others be ever slower."""
        if not self._has_level:
            return self._guesses_beside_power_law(h, g)
        out, kinds = [], [type(term) for term in self._terms]
        for fast in map(kinds.index, dict.fromkeys(kinds)):
            for stretch in (5, 60):
                shapes = []
                for i, term in enumerate(self._terms):
                    if i == fast:
                        shapes.append(_first_guess(term, h, np.minimum(2 * g, 0.9)))
                    else:
                        rank = i + 1 if i < fast else i
                        shapes.append(_first_guess(term, h * stretch**rank, _RISING))
                out.append(_numbered(shapes))
        return out

    def _guesses_beside_power_law(self, h: np.ndarray, g: np.ndarray) -> list[dict[str, float]]:
        """Let the power law follow the data, and the other terms revert in a step to a few days."""
        out, one_step = [], Sampling(np.ones(1), h[0], averaged=True)
        for days in np.geomspace(h[0], max(1.0, 8 * h[0]), 3):
            shapes, sizes, reverting, unbounded = [], [], 0, 0
            for term in self._terms:
                # Terms of one kind start apart, or the search could not tell them from each other.
                if term._has_level:
                    shape = _first_guess(term, h / h[0] * days / 20 * 10**reverting, _RISING)
                    part, reverting = 0.3, reverting + 1
                else:
                    shape = _first_guess(term, h, g * [1, 2**unbounded])
                    part, unbounded = 1.0, unbounded + 1
                # Shares count daily changes, but it is at one step that every term should matter.
                guessed = with_values(term, shape)
                sizes.append((part * self._unit(guessed) / one_step(guessed)[0][0]) ** 0.5)
                shapes.append(shape)
            shares = {k: min(max(v, 1e-9), 1 - 1e-9) for k, v in self._shares_of(sizes).items()}
            out.append(_numbered(shapes) | shares)
        return out

    @classmethod
    def _typical(cls) -> Self:
        return cls(FOU(kappa=0.5, alpha=-0.3), FOU(kappa=0.01, alpha=0.1))

    def __repr__(self) -> str:
        return f"Sum{self.terms}"


class PowerLawPlusOU(Sum):
    """A power law plus one fast smooth factor, which is rough if the power law is."""

    label = "power law + fast factor"
    _divides: ClassVar = {"roughness": ("alpha_1", 0.0, -1)}

    @classmethod
    def _typical(cls) -> Self:
        return cls(PowerLaw, OU(kappa=1.0))


def _is_process_class(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Process)


def _numbered(parts: Sequence[Mapping[str, V]]) -> dict[str, V]:
    """Merge one mapping for each term, adding the term's number to its keys."""
    return {f"{key}_{i}": value for i, part in enumerate(parts, 1) for key, value in part.items()}


def _first_guess(term: Process, h: np.ndarray, g: np.ndarray) -> dict[str, float]:
    return next(iter(term._guesses(h, g)), {})


def _flat_sum(*processes: Process) -> Sum:
    def leaves(process: Process) -> list[Process]:
        if isinstance(process, Sum):
            return [leaf for term in process.terms for leaf in leaves(term)]
        return [process]

    return Sum(*(leaf for process in processes for leaf in leaves(process)))


Process._add = staticmethod(_flat_sum)
