"""The members of a result that predict and simulate."""

from __future__ import annotations

from functools import cached_property, partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sgpcl._checks import choice, whole
from sgpcl.estimation.fit import OPEN, Estimate
from sgpcl.forecast.prediction import Prediction
from sgpcl.forecast.predictor import MAX_STEPS, Predictor
from sgpcl.processes.simulation import MAX_VALUES, Simulator

if TYPE_CHECKING:
    from sgpcl.models.model import GaussianComposite


class Predicting:
    """Predictions condition on the observed past, and take the parameters as known."""

    model: GaussianComposite
    _estimate: Estimate

    @cached_property
    def _one_step(self) -> tuple[np.ndarray, np.ndarray]:
        """The predictive mean and variance of each of the user's rows."""
        series = self.model._series
        mean, variance = Predictor(self._estimate.observed, series.values.size).take(series.values)
        return series.at_rows(mean), series.at_rows(variance)

    def _by_row(self, values: np.ndarray) -> pd.Series:
        return pd.Series(values, self.model._series.labels, copy=True)

    @property
    def fittedvalues(self) -> pd.Series:
        """The prediction of each value from the observed values before it."""
        return self._by_row(self._one_step[0])

    @property
    def resid(self) -> pd.Series:
        """The errors of ``fittedvalues``, NaN at gaps."""
        return self._by_row(self.model._series.rows - self._one_step[0])

    @property
    def standardized_resid(self) -> pd.Series:
        """``resid`` over its standard deviation: independent standard normals under the model."""
        return self.resid / np.sqrt(self._one_step[1])

    def _at_end(self, steps: int) -> Predictor:
        return Predictor.after(self._estimate.observed, self.model._series.values, steps)

    def get_forecast(self, steps: Any = 1) -> Prediction:
        """Forecast the steps after the sample, with intervals.

        Parameters
        ----------
        steps : int, str or datetime, default 1
            How many steps, at most a million, or the date of the last.
        """
        series = self.model._series
        if isinstance(steps, str) or hasattr(steps, "year"):
            steps = series.locate(steps, "right") - series.rows.size + 1
            if steps < 1:
                raise ValueError("the date must lie after the sample; use predict within it")
        steps = whole("steps", steps, most=MAX_STEPS)
        predictor = self._at_end(steps)
        covariance = partial(predictor.covariance, steps)
        return Prediction(*predictor.ahead(steps), series.future(steps), series.name, covariance)

    def forecast(self, steps: Any = 1) -> pd.Series:
        """Return the means of :meth:`get_forecast`."""
        return self.get_forecast(steps).predicted_mean

    def get_prediction(self, start: Any = None, end: Any = None) -> Prediction:
        """Return one-step predictions within the sample and forecasts after it.

        Parameters
        ----------
        start, end : int, str or datetime, optional
            The first and last row, as a position or a date. The default is the sample.
        """
        series = self.model._series
        size = series.rows.size

        def position(key: Any, side: str, default: int) -> int:
            if isinstance(key, Integral):
                return int(key) + size * (int(key) < 0)
            return default if key is None else series.locate(key, side)

        first, last = position(start, "left", 0), position(end, "right", size - 1)
        if not 0 <= first <= last:
            raise ValueError("start must not lie before the sample or after end")
        (mean, variance), labels = self._one_step, series.labels
        if last >= size:
            ahead = self.get_forecast(last - size + 1)
            mean = np.append(mean, ahead.predicted_mean)
            variance = np.append(variance, ahead.var_pred_mean)
            labels = labels.append(ahead.row_labels)
        rows = slice(first, last + 1)
        return Prediction(mean[rows], variance[rows], labels[rows], series.name)

    def predict(self, start: Any = None, end: Any = None) -> pd.Series:
        """Return the means of :meth:`get_prediction`."""
        return self.get_prediction(start, end).predicted_mean

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: str | None = None,
        repetitions: int | None = None,
        rng: Any = None,
    ) -> pd.Series | pd.DataFrame:
        """Simulate from the fitted model.

        Parameters
        ----------
        nsimulations : int
            The length of a path.
        anchor : {"start", "end"}, default "start"
            "start" draws new series. If ``mu`` is not identified, they are shifted to the
            sample's mean. "end" continues the observed series, given its past.
        repetitions : int, optional
            The number of paths.
        rng : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        Series or DataFrame
            One path, or with ``repetitions`` one path per column.
        """
        series, estimate = self.model._series, self._estimate
        at_end = choice("anchor", anchor, (None, "start", "end")) == "end"
        n = whole("nsimulations", nsimulations, most=MAX_STEPS if at_end else MAX_VALUES)
        size = 1 if repetitions is None else whole("repetitions", repetitions, most=MAX_VALUES // n)
        if at_end:
            paths = self._at_end(n).draw(np.random.default_rng(rng).standard_normal((size, n)))
            labels = series.future(n)
        else:
            centred = estimate.edges.get("mu") == OPEN
            paths = Simulator(estimate.observed, n, size).draw(rng, size, centred)
            labels = series.from_start(n)
        if repetitions is None:
            return pd.Series(paths[0], labels, name=series.name)
        return pd.DataFrame(paths.T, labels)
