"""What the search and the inference need from a likelihood, whatever its design."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from sgpcl._jit import helper
from sgpcl.estimation.regressors import Regressors
from sgpcl.estimation.sample import Sample
from sgpcl.processes.law import Law


class Objective(ABC):
    """A Gaussian log-likelihood that depends on the process through a few variogram values.

    If the variogram and the variance are multiplied by s, and m = mu - centre, it equals

        -(count log(2 pi s) + logdet + (quad - 2 m cross + m^2 ones) / s) / 2,

    so the mean and the scale have closed forms, and only the shape needs a search.
    """

    sample: Sample
    lags: np.ndarray  # where the variogram is needed; the first is always 1
    centre: float
    count: float
    informative_lags: int  # at most this many parameters can be identified beside mu and nu
    weight: float = 1.0  # the size of one unit of log-likelihood
    costly: bool = False  # whether an evaluation returns to the data, and a stand-in does not

    @property
    def advice(self) -> str:
        """What would shorten a long wait."""
        return ""

    @abstractmethod
    def terms(self, variograms: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """Return logdet, quad, cross and ones as rows, with a column for each variogram.

        A column is NaN if its covariance matrix is not positive definite.
        """

    def stand_in(self, variogram: np.ndarray, quick: bool) -> tuple["Objective", bool]:
        """Return a cheaper objective that is close to this one near a variogram.

        A ``quick`` one may rest on a part of the data. Return also whether it rests on all.
        """
        return self, True

    def loglike(self, law: Law) -> float:
        """Return the log-likelihood, constants included."""
        variogram = law.variogram(self.lags)
        return self._total(self.terms(variogram[None], np.array([law.variance]))[:, 0], law)

    def _total(self, terms: np.ndarray, law: Law) -> float:
        logdet, quad, cross, ones = terms
        m = law.mean - self.centre
        value = -(self.count * math.log(2 * math.pi) + logdet + quad - m * (2 * cross - m * ones))
        if not math.isfinite(value):
            raise ValueError(
                f"the covariance matrix of {law.process!r} is not positive definite. Move "
                "the parameters away from their bounds, or check the correlation function"
            )
        return float(value / 2)


class Likelihood(Objective):
    """What a design supplies. Its values are a series less the trend of its regressors."""

    notes: tuple[str, ...] = ()

    @abstractmethod
    def contributions(self, law: Law) -> np.ndarray:
        """Return the share of each grid point in the log-likelihood."""

    def each_contributions(self, laws: Sequence[Law]) -> Iterator[np.ndarray]:
        """Yield :meth:`contributions` for each law. A design may serve several in one pass."""
        return map(self.contributions, laws)

    def each_change(self, pairs: Sequence[tuple[Law, Law]]) -> Iterator[np.ndarray]:
        """Yield the difference in :meth:`contributions` within each pair of laws about one law."""
        shares = self.each_contributions([law for pair in pairs for law in pair])
        return (above - below for above, below in zip(shares, shares, strict=True))

    @abstractmethod
    def gram(self, law: Law, regressors: Regressors) -> np.ndarray:
        """Return Z'QZ, where the log-likelihood is -e'Qe / 2 and a constant.

        The columns of Z are e, which is the values less the law's mean, then ones, then the
        regressors. Generalised least squares needs no more.
        """

    def least_squares(
        self, law: Law, regressors: Regressors, free: list[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the score of the mean and the coefficients, and the step to their best values.

        Only the places ``free`` move, where the mean has place 0.
        """
        gram = self.gram(law, regressors)
        score, information = gram[0, 1:][free], gram[1:, 1:][np.ix_(free, free)]
        unit = np.sqrt(np.diag(information))
        return score, np.linalg.solve(information / np.outer(unit, unit), score / unit) / unit

    @abstractmethod
    def scores(self, law: Law, regressors: Regressors) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield grid points, and their shares in the scores of the mean and the coefficients."""

    def doubts(self, law: Law) -> list[str]:
        """Return reasons why this likelihood may be inaccurate for a law."""
        return []


@helper
def whiten(a: np.ndarray, q: int, out: np.ndarray) -> bool:
    """Write the inverse Cholesky factor of a[:q, :q] to ``out``; ``a`` is overwritten.

    Only lower triangles are used. LAPACK costs more to call than this at these sizes.
    """
    for i in range(q):
        for j in range(i + 1):
            s = a[i, j]
            for k in range(j):
                s -= a[i, k] * a[j, k]
            if j < i:
                a[i, j] = s / a[j, j]
            elif s > 0:
                a[i, i] = math.sqrt(s)
            else:
                return False
        for j in range(i):
            out[i, j] = 0.0
        for k in range(i):
            for j in range(k + 1):
                out[i, j] -= a[i, k] / a[i, i] * out[k, j]
        out[i, i] = 1 / a[i, i]
    return True


@helper
def quadratic(gram: np.ndarray, w: np.ndarray, q: int) -> float:
    """Return w' G w over the first q entries, from the lower triangle of G."""
    total = 0.0
    for i in range(q):
        s = 0.0
        for j in range(i):
            s += gram[i, j] * w[j]
        total += w[i] * (2 * s + gram[i, i] * w[i])
    return total
