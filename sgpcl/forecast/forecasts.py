"""Predictions of one series on its grid: the process, the regressors and news together."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from sgpcl.estimation.problem import Problem
from sgpcl.forecast.outlook import NewsToCome, Outlook
from sgpcl.forecast.predictor import Predictor, relevant
from sgpcl.forecast.signals import Signals

Moments = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Forecasts:
    """An outlook on a series, which need not be the one that was fitted.

    The regressors of ``problem`` include those of ``signals``. Forecasts from within the series
    take the others, such as seasons, as known in advance.
    """

    outlook: Outlook
    problem: Problem
    signals: Signals

    @cached_property
    def trend(self) -> np.ndarray:
        """What the regressors add to each step."""
        return self.problem.trend(self.outlook.observed)

    @cached_property
    def residuals(self) -> np.ndarray:
        """The values less the trend."""
        values = self.problem.values
        return values if self.problem.regressors is None else values - self.trend

    @cached_property
    def known(self) -> np.ndarray:
        """The part of the trend that is known in advance."""
        law = self.outlook.observed
        names = self.signals.names
        return self.problem.trend(law.replace(dict.fromkeys(names, 0.0))) if names else self.trend

    def expected(
        self, origins: np.ndarray, steps: int, later: np.ndarray | None = None
    ) -> np.ndarray:
        """Return what the signals are expected to add to the steps after each origin."""
        coefficients = self.outlook.observed.coefficients or {}
        return self.signals.expected(coefficients, origins, steps, later)

    def to_come(self, steps: int) -> NewsToCome:
        """Return the part that news plays in the errors of the next steps."""
        return self.outlook.to_come(self.signals, steps)

    def one_step(self, first: int = 0, stop: int | None = None) -> Moments:
        """Return the mean and variance of some steps, each given those before it."""
        begin = relevant(self.residuals[:first])
        part = self.residuals[begin:stop]
        mean, variance = Predictor(self.outlook.observed, part.size).take(part)
        return mean[first - begin :] + self.trend[first:stop], variance[first - begin :]

    def ahead(self, steps: int) -> tuple[np.ndarray, np.ndarray, Callable[[], np.ndarray]]:
        """Return the next steps' means less their trend, their variances, and their covariance."""
        predictor = Predictor.after(self.outlook.observed, self.residuals, steps)
        mean, variance = predictor.ahead(steps)
        covariance = partial(predictor.covariance, steps)
        if not self.signals.news:
            return mean, variance, covariance
        news = self.to_come(steps)
        return mean, variance + news.variance(), partial(_sum, covariance, news.covariance)

    def draw(self, steps: int, size: int, rng: np.random.Generator) -> np.ndarray:
        """Return paths of the next steps, less their expected trend."""
        shocks = rng.standard_normal((size, steps))
        paths = Predictor.after(self.outlook.observed, self.residuals, steps).draw(shocks)
        return paths + self.to_come(steps).draw(shocks, rng) if self.signals.news else paths

    def from_origins(self, first: int, stop: int, steps: int) -> Moments:
        """Return means and variances with a row for each origin, and a column for each step after.

        Steps beyond the series are NaN.
        """
        begin = relevant(self.residuals[: first + 1])
        part = self.residuals[begin : stop + steps]
        predictor = Predictor(self.outlook.observed, part.size)
        mean, variance = predictor.sweep(part, first - begin, stop - first, steps)
        if self.problem.regressors is not None:
            mean += following(self.known, first, stop, steps)
        if self.signals.names:
            mean += self.expected(np.arange(first, stop), steps)
        return mean, variance + self.to_come(steps).variance()


def following(values: np.ndarray, first: int, stop: int, steps: int) -> np.ndarray:
    """Return a row for each origin, with the values of the steps after it; NaN beyond the end."""
    padded = np.append(values[first + 1 : stop + steps], np.full(steps, np.nan))
    return np.lib.stride_tricks.sliding_window_view(padded, steps)[: stop - first]


def _sum(*parts: Callable[[], np.ndarray]) -> np.ndarray:
    return np.sum([part() for part in parts], axis=0)
