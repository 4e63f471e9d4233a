"""The sum of two independent processes."""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from sgpcl.processes.base import Process
from sgpcl.processes.family import with_values
from sgpcl.processes.fou import FOU
from sgpcl.processes.parameter import Parameter


class Sum(Process):
    """The sum of two independent processes, such as a rough and a persistent fOU factor.

    Its parameters are those of the terms, with the suffixes ``_1`` and ``_2``, then ``share``,
    the first term's share of the variance, and ``nu``, the standard deviation of the sum.

    Parameters
    ----------
    first, second : Process or subclass of Process
        The terms. A class stands for its typical values, which serves to name a family to fit.

    Examples
    --------
    >>> fast, slow = FOU(kappa=1, nu=3, alpha=-0.4), FOU(kappa=0.01, nu=4, alpha=0.2)
    >>> both = Sum(fast, slow)
    >>> both.nu, both.roughness, both.memory
    (5.0, -0.4, 0.6)
    """

    share: float

    def __init__(self, first: Process | type[Process], second: Process | type[Process]) -> None:
        terms = [t._typical() if isinstance(t, type) else t for t in (first, second)]
        if not all(isinstance(term, Process) for term in terms):
            raise TypeError("the terms of a Sum must be processes, as in Sum(FOU, Cauchy)")
        if not all(term._has_level for term in terms):
            raise ValueError(
                "a Sum shares out a variance, and a power law has none. Use FOU, which tends to "
                "a power law as kappa goes to zero"
            )
        self._terms = terms
        named = [(f"{p.name}_{i + 1}", p, t) for i, t in enumerate(terms) for p in t.parameters]
        self.parameters = (*(replace(p, name=n) for n, p, _ in named), Parameter("share", 0, 1))
        nu = math.hypot(*(term.nu for term in terms))
        values = {name: getattr(term, p.name) for name, p, term in named}
        super().__init__(
            nu=nu, mu=terms[0].mu + terms[1].mu, share=(terms[0].nu / nu) ** 2, **values
        )

    @property
    def terms(self) -> tuple[Process, Process]:
        """The two terms at the current parameters. The first carries the mean."""

        def term(i: int, share: float, mu: float) -> Process:
            own = self._terms[i].parameters
            values = {p.name: getattr(self, f"{p.name}_{i + 1}") for p in own}
            return with_values(
                self._terms[i], values | {"nu": self.nu * math.sqrt(share), "mu": mu}
            )

        return term(0, self.share, self.mu), term(1, 1 - self.share, 0.0)

    def correlation(self, h: np.ndarray) -> np.ndarray:
        """Return the correlation at positive lags, in days."""
        first, second = self.terms
        return self.share * first.correlation(h) + (1 - self.share) * second.correlation(h)

    def variogram(self, h: np.ndarray) -> np.ndarray:
        """Return one minus the correlation, without cancellation."""
        first, second = self.terms
        return self.share * first.variogram(h) + (1 - self.share) * second.variogram(h)

    @property
    def label(self) -> str:
        """The name that tables show."""
        return " + ".join(term.label for term in self._terms)

    @property
    def roughness(self) -> float:
        """The index of the rougher term."""
        return min(term.roughness for term in self.terms)

    @property
    def memory(self) -> float:
        """The exponent of the term that decays more slowly."""
        return min(term.memory for term in self.terms)

    def _guesses(self, h: np.ndarray, g: np.ndarray) -> list[dict[str, float]]:
        """Let one term explain the short lags, and the other be slower and smoother."""
        out = []
        for fast in (0, 1) if type(self._terms[0]) is not type(self._terms[1]) else (0,):
            for stretch in (5, 60):
                quick = self._terms[fast]._guesses(h, np.minimum(2 * g, 0.9))
                slow = self._terms[1 - fast]._guesses(h * stretch, np.array([0.05, 0.3]))
                guess = {f"{k}_{fast + 1}": v for part in quick[:1] for k, v in part.items()}
                out.append(guess | {f"{k}_{2 - fast}": v for p in slow[:1] for k, v in p.items()})
        return out

    @classmethod
    def _typical(cls) -> Self:
        return cls(FOU(kappa=0.5, alpha=-0.3), FOU(kappa=0.01, alpha=0.1))

    def __repr__(self) -> str:
        return f"Sum{self.terms}"
