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
        self._series, self._fit = spec.series, fit

    @cached_property
    def one_step(self) -> tuple[np.ndarray, np.ndarray]:
        """The predictive mean and variance of each of the user's rows."""
        series = self._series
        mean, variance = Predictor(self._fit.observed, series.values.size).take(series.values)
        return series.at_rows(mean), series.at_rows(variance)

    def _at_end(self, steps: int) -> Predictor:
        return Predictor.after(self._fit.observed, self._series.values, steps)

    def ahead(self, steps: Any) -> Prediction:
        """Forecast a number of steps, or up to a date."""
        series = self._series
        if isinstance(steps, str) or hasattr(steps, "year"):
            steps = series.locate(steps, "right") - series.rows.size + 1
            if steps < 1:
                raise ValueError("the date must lie after the sample; use predict within it")
        steps = whole("steps", steps, most=MAX_STEPS)
        predictor = self._at_end(steps)
        covariance = partial(predictor.covariance, steps)
        return Prediction(*predictor.ahead(steps), series.future(steps), series.name, covariance)

    def between(self, start: Any, end: Any) -> Prediction:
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
            ahead = self.ahead(last - size + 1)
            mean = np.append(mean, ahead.predicted_mean)
            variance = np.append(variance, ahead.var_pred_mean)
            labels = labels.append(ahead.row_labels)
        rows = slice(first, last + 1)
        return Prediction(mean[rows], variance[rows], labels[rows], series.name)

    def simulate(self, nsimulations: int, anchor: Any, repetitions: int | None, rng: Any) -> Any:
        """Draw new series, or continuations of this one."""
        series, fit = self._series, self._fit
        at_end = choice("anchor", anchor, (None, "start", "end")) == "end"
        n = whole("nsimulations", nsimulations, most=MAX_STEPS if at_end else MAX_VALUES)
        size = 1 if repetitions is None else whole("repetitions", repetitions, most=MAX_VALUES // n)
        if at_end:
            paths = self._at_end(n).draw(np.random.default_rng(rng).standard_normal((size, n)))
            labels = series.future(n)
        else:
            centred = fit.edges.get("mu") == OPEN
            paths = Simulator(fit.observed, n, size).draw(rng, size, centred)
            labels = series.from_start(n)
        if repetitions is None:
            return pd.Series(paths[0], labels, name=series.name)
        return pd.DataFrame(paths.T, labels)
