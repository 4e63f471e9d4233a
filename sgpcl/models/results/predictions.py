"""The predictions and simulations of a fit."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sgpcl.forecast.params import ForecastParams
from sgpcl.models.forecaster import LabelledForecaster
from sgpcl.models.prediction import Prediction
from sgpcl.models.results.estimates import Estimates


class Predictions(Estimates):
    """Predictions, which condition on the observed past and take the parameters as known."""

    @cached_property
    def _forecast_params(self) -> ForecastParams:
        return ForecastParams.of(self.fit, self.source.spec.inputs.signals)

    @property
    def forecaster(self) -> LabelledForecaster:
        """What makes every prediction, for these results and for the scikit-learn estimator."""
        self.model.spec.verify()
        if "forecaster" not in self._cache:
            spec, params = self.model.spec, self._forecast_params
            self._cache["forecaster"] = LabelledForecaster(spec, self.fit, params)
        return self._cache["forecaster"]

    def _by_row(self, values: np.ndarray) -> pd.Series:
        return pd.Series(values, self.model.spec.series.labels, copy=True)

    @property
    def forecast_params(self) -> pd.Series:
        """The parameters that predictions use.

        They are ``params``, except that the coefficients of ``returns``, ``peers`` and ``news``
        are shrunk towards zero, as far as the data leave them in doubt.
        """
        return self._by_name(self._forecast_params.law.params)

    @property
    def fittedvalues(self) -> pd.Series:
        """The prediction of each value from the observed values before it.

        A power law cannot predict the first value, which gets NaN.
        """
        return self._by_row(self.forecaster.one_step[0])

    @property
    def resid(self) -> pd.Series:
        """The errors of ``fittedvalues``, NaN at gaps."""
        return self._by_row(self.model.spec.series.rows - self.forecaster.one_step[0])

    @property
    def standardized_resid(self) -> pd.Series:
        """``resid`` over its standard deviation: independent standard normals under the model."""
        return self.resid / np.sqrt(self.forecaster.one_step[1])

    def get_forecast(self, steps: Any = 1, *, exog: Any = None) -> Prediction:
        """Forecast the steps after the sample, with intervals.

        Parameters
        ----------
        steps : int, str or datetime, default 1
            How many steps, at most a million, or the date of the last.
        exog : DataFrame or array_like, optional
            The regressors of the steps after the sample, if the model has ``exog``.

        Notes
        -----
        A forecast is the Gaussian mean given the observed past. The Durbin-Levinson recursion,
        written in the variogram, gives its weights, and a Kalman filter tracks the values at gaps.
        The model's options act as follows.

        drift
            Each season's level is the exponentially weighted mean of its past excess over the
            cycle.
        holidays
            ``half_day`` has under 85% of that weekday's usual trading time. ``before`` and
            ``after`` are the sessions next to a holiday, and ``closed`` is the holiday itself, if
            the series has values then. ``mid_december`` is 16 to 22 December, and ``year_end`` 23
            to 31. Levels such as ``new_york_before`` and ``london_closed`` are those markets' days.
        news
            Each column is standardised by the fitted sample. Its exponentially weighted sums are
            regressors, named by their half-lives in days: ``vix[0]``, ``[2]``, ``[8]`` and
            ``[25]`` for a column ``vix``. A ridge regression on those sums carries each kind of
            news forward. Its errors are the news still to come, which intervals include.
        returns
            ``returns[0]``, ``[2]`` and ``[8]`` sum the return over its recent volatility, clipped
            at 5. ``squares`` sum its square.
        peers
            ``peers[1]``, ``[5]`` and ``[25]`` sum the mean of the peers' standardised one-step
            errors. ``leaders`` weight each peer by how well it has foretold the next step. As for
            returns, only earlier steps set the scales and the weights.
        adaptive
            Predictive variances are multiplied by 0.2 + 0.8 s. Here s is the mean of the squared
            standardised one-step errors, each at most 16, with a half-life of 100 steps.
        skewed
            Quantiles at the horizon h are those of its standardised errors over the last 5,000
            steps, pooled with 50 sqrt(h) normal errors. Horizons over 66 use the errors of 66, and
            no quantile passes 25 standard deviations.
        long_run
            The past mean of exp(y), in each season's proportion, has a weight of zero on the
            first step, 0.25 after 30 days and at most 0.5. In that mean, a value larger than all
            the smaller ones together counts only as much as the next largest.
        """
        return self.forecaster.ahead(steps, exog)

    def forecast(self, steps: Any = 1, *, exog: Any = None) -> pd.Series:
        """Return the means of :meth:`get_forecast`."""
        return self.get_forecast(steps, exog=exog).predicted_mean

    def get_prediction(self, start: Any = None, end: Any = None, *, exog: Any = None) -> Prediction:
        """Return one-step predictions within the sample and forecasts after it.

        Parameters
        ----------
        start, end : int, str or datetime, optional
            The first and last row, as a position or a date. The default is the sample.
        exog : DataFrame or array_like, optional
            The regressors of the steps after the sample, if the model has ``exog``.
        """
        return self.forecaster.between(start, end, exog)

    def predict(self, start: Any = None, end: Any = None, *, exog: Any = None) -> pd.Series:
        """Return the means of :meth:`get_prediction`."""
        return self.get_prediction(start, end, exog=exog).predicted_mean

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: str | None = None,
        repetitions: int | None = None,
        rng: Any = None,
        exog: Any = None,
    ) -> pd.Series | pd.DataFrame:
        """Simulate from the fitted model.

        Parameters
        ----------
        nsimulations : int
            The length of a path.
        anchor : {"start", "end"}, default "start"
            "start" draws new series, with the sample's regressors. If there is no ``mu`` or it is
            not identified, they are shifted to the sample's mean. "end" continues the observed
            series, given its past, and draws the news to come with it. Paths are Gaussian, whatever
            ``skewed`` and ``long_run`` are.
        repetitions : int, optional
            The number of paths.
        rng : int or numpy.random.Generator, optional
            The source of randomness.
        exog : DataFrame or array_like, optional
            The regressors of the steps after the sample, if the model has ``exog``.

        Returns
        -------
        Series or DataFrame
            One path, or with ``repetitions`` one path per column.
        """
        return self.forecaster.simulate(nsimulations, anchor, repetitions, rng, exog)
