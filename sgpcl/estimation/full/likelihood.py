"""The exact Gaussian likelihood."""

import math

import numpy as np

from sgpcl._jit import thread_map
from sgpcl.estimation.filters.levinson import Levinson
from sgpcl.estimation.likelihood import Likelihood
from sgpcl.estimation.sample import Sample
from sgpcl.processes.observed import Observed

MAX_SIZE = 200_000
MAX_GAPS = 2000
_THREADED = 2000  # shorter recursions finish before a thread starts


class FullLikelihood(Likelihood):
    """An evaluation takes time n^2 + n m^2 and memory n + m^2, for n steps and m gaps."""

    def __init__(self, values: np.ndarray) -> None:
        self.sample = sample = Sample(values)
        self._lead, y = sample.trimmed()
        self._gaps = y.size - sample.nobs
        if y.size > MAX_SIZE or self._gaps > MAX_GAPS:
            raise ValueError(
                f"design='full' is limited to {MAX_SIZE:,} steps and {MAX_GAPS:,} gaps; this "
                f"series has {y.size:,} and {self._gaps:,}. Use design='efficient'"
            )
        self.centre, self.count, self.informative_lags = sample.mean, sample.nobs, sample.nobs - 2
        self.lags = np.arange(1, y.size)
        self._y, self._seen = y - self.centre, ~np.isnan(y)

    def _errors(self, variogram: np.ndarray, variance: float) -> tuple[np.ndarray, ...]:
        """Return the prediction errors of the data and of ones, and their variances."""
        prediction, ones, spread = Levinson(variogram, variance, self._gaps).run(self._y)
        return (self._y - prediction)[self._seen], ones[self._seen], spread[self._seen]

    def terms(self, variograms: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """See :meth:`Likelihood.terms`."""

        def column(k: int) -> list[float]:
            data, ones, spread = self._errors(variograms[k], variances[k])
            if not (spread > 0).all():
                return [math.nan] * 4
            parts = data * data, data * ones, ones * ones
            return [np.log(spread).sum(), *((part / spread).sum() for part in parts)]

        ks = range(variances.size)
        return np.array(
            thread_map(column, ks) if self._y.size > _THREADED else [*map(column, ks)]
        ).T

    def contributions(self, observed: Observed) -> np.ndarray:
        """Return each value's log density given those before it."""
        data, ones, spread = self._errors(observed.variogram(self.lags), observed.variance)
        errors, out = data - (observed.process.mu - self.centre) * ones, np.zeros(self.sample.size)
        densities = -(np.log(2 * np.pi * spread) + errors**2 / spread) / 2
        out[self._lead + np.flatnonzero(self._seen)] = densities
        return out
