"""Predictions and simulations of a series, by the user's labels."""

from functools import cached_property, partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._checks import choice, whole
from sgpcl.estimation.fit import OPEN, Fit
from sgpcl.forecast.predictor import MAX_STEPS, Predictor
from sgpcl.models.prediction import Prediction
from sgpcl.models.specification import Specification
from sgpcl.processes.simulation import MAX_VALUES, Simulator


class Forecaster:
    """A fitted law on a series, which need not be the one that was fitted."""

    def __init__(self, spec: Specification, fit: Fit) -> None:
        self._series, self._terms, self._fit = spec.series, spec.terms, fit
        self._trend = spec.problem.trend(fit.observed)
        self._residuals = spec.problem.residuals(fit.observed)

    @cached_property
    def one_step(self) -> tuple[np.ndarray, np.ndarray]:
        """The predictive mean and variance of each of the user's rows."""
        mean, variance = Predictor(self._fit.observed, self._trend.size).take(self._residuals)
        return self._series.at_rows(mean + self._trend), self._series.at_rows(variance)

    def _at_end(self, steps: int) -> Predictor:
        return Predictor.after(self._fit.observed, self._residuals, steps)

    def _trend_ahead(self, labels: pd.Index, exog: Any) -> np.ndarray:
        regressors, coefficients = self._terms.ahead(labels, exog), self._fit.observed.coefficients
        return regressors.trend(coefficients or {}) if regressors else np.zeros(len(labels))

    def ahead(self, steps: Any, exog: Any) -> Prediction:
        """Forecast a number of steps, or up to a date."""
        series = self._series
        if isinstance(steps, str) or hasattr(steps, "year"):
            steps = series.locate(steps, "right") - series.rows.size + 1
            if steps < 1:
                raise ValueError("the date must lie after the sample; use predict within it")
        steps = whole("steps", steps, most=MAX_STEPS)
        labels = series.future(steps)
        trend, predictor = self._trend_ahead(labels, exog), self._at_end(steps)
        mean, variance = predictor.ahead(steps)
        covariance = partial(predictor.covariance, steps)
        return Prediction(mean + trend, variance, labels, series.name, covariance)

    def between(self, start: Any, end: Any, exog: Any) -> Prediction:
        """Predict from one position or date to another."""
        series = self._series
        size = series.rows.size

        def position(key: Any, side: str, default: int) -> int:
            if isinstance(key, Integral):
                return int(key) + size * (int(key) < 0)
            return default if key is None else series.locate(key, side)

        first, last = position(start, "left", 0), position(end, "right", size - 1)
        if not 0 <= first <= last:
            raise ValueError("start must not lie before the sample or after end")
        (mean, variance), labels = self.one_step, series.labels
        if last >= size:
            ahead = self.ahead(last - size + 1, exog)
            mean = np.append(mean, ahead.predicted_mean)
            variance = np.append(variance, ahead.var_pred_mean)
            labels = labels.append(ahead.row_labels)
        rows = slice(first, last + 1)
        return Prediction(mean[rows], variance[rows], labels[rows], series.name)

    def simulate(
        self, nsimulations: int, anchor: Any, repetitions: int | None, rng: Any, exog: Any
    ) -> Any:
        """Draw new series, or continuations of this one."""
        series, fit = self._series, self._fit
        at_end = choice("anchor", anchor, (None, "start", "end")) == "end"
        n = whole("nsimulations", nsimulations, most=MAX_STEPS if at_end else MAX_VALUES)
        size = 1 if repetitions is None else whole("repetitions", repetitions, most=MAX_VALUES // n)
        if at_end:
            labels = series.future(n)
            trend = self._trend_ahead(labels, exog)
            paths = self._at_end(n).draw(np.random.default_rng(rng).standard_normal((size, n)))
            paths += trend
        else:
            law, beyond = fit.observed, max(n - self._trend.size, 0)
            later = np.zeros(0)
            if exog is not None or (law.coefficients and beyond):
                later = self._trend_ahead(series.future(max(beyond, 1))[:beyond], exog)
            centred = fit.edges.get("mu") == OPEN or not law.has_level
            paths = Simulator(law, n, size).draw(rng, size, centred)
            if law.coefficients:
                paths += np.append(self._trend[:n], later)
            if not law.has_level:
                paths += np.nanmean(self._residuals)
            labels = series.from_start(n)
        if repetitions is None:
            return pd.Series(paths[0], labels, name=series.name)
        return pd.DataFrame(paths.T, labels)
