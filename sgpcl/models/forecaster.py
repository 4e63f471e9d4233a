"""Predictions and simulations of a series, by the user's labels."""

from dataclasses import replace
from functools import cached_property, partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._checks import choice, whole
from sgpcl._notes import either, note
from sgpcl.estimation.fit import OPEN, Fit
from sgpcl.exceptions import DataWarning, warn
from sgpcl.forecast.filter import MAX_STEPS
from sgpcl.forecast.forecaster import GridForecaster
from sgpcl.forecast.params import ForecastParams
from sgpcl.forecast.skew import PastErrors
from sgpcl.models.prediction import Prediction
from sgpcl.models.specification import Specification
from sgpcl.processes.simulation import MAX_VALUES, Simulator
from sgpcl.screening.findings import named

_MUCH = 1 / 3  # of the standard deviation of a forecast; about 10% of a daily volatility


class LabelledForecaster:
    """A fitted law on a series, which need not be the one that was fitted."""

    def __init__(self, spec: Specification, fit: Fit, forecast_params: ForecastParams) -> None:
        self._series, self._terms, self._fit = spec.series, spec.inputs, fit
        self._spec = spec
        self.on_grid = GridForecaster(forecast_params, spec.problem, spec.inputs.signals)

    @cached_property
    def one_step(self) -> tuple[np.ndarray, np.ndarray]:
        """The predictive mean and variance of each of the user's rows."""
        mean, variance = self.on_grid.one_step()
        return self._series.at_rows(mean), self._series.at_rows(variance)

    def _within(self, first: int, stop: int) -> np.ndarray:
        """Return ``one_step`` for some rows, having read only the past that matters to them."""
        positions, out = self._series.positions, np.full((2, max(stop - first, 0)), np.nan)
        places = np.arange(first, stop) if positions is None else positions[first:stop]
        if (inside := places[places >= 0]).size:
            moments = np.array(self.on_grid.one_step(inside[0], inside[-1] + 1))
            out[:, places >= 0] = moments[:, inside - inside[0]]
        return out

    def _trend_ahead(self, labels: pd.Index, exog: Any) -> np.ndarray:
        known, law = self._terms.ahead(labels, exog), self.on_grid.params.law
        end = np.array([self._series.values.size - 1])
        trend = self.on_grid.expected(end, len(labels), known.codes if known else None)[0]
        return trend + known.trend(law.coefficients or {}) if known else trend

    def ahead(self, steps: Any, exog: Any, quiet: bool = False) -> Prediction:
        """Forecast a number of steps, or up to a date. Unless ``quiet``, warn of suspect values."""
        series = self._series
        if isinstance(steps, str) or hasattr(steps, "year"):
            steps = series.locate(steps, "right") - series.rows.size + 1
            if steps < 1:
                raise ValueError("the date must lie after the sample; use predict within it")
        steps = whole("steps", steps, most=MAX_STEPS)
        labels = series.future(steps)
        trend = self._trend_ahead(labels, exog)

        def forecast(forecaster: GridForecaster) -> Prediction:
            mean, variance, covariance = forecaster.ahead(steps)
            mean, mixed, signals = mean + trend, None, forecaster.signals
            if signals.long_run:
                seasons, end = self._terms.seasons, np.array([series.values.size - 1])
                codes = seasons.ahead(series, labels) if seasons else None
                mixed = signals.long_run.mixed(np.exp(mean + variance / 2)[None], end, codes)[0]
            errors = (lambda: [forecaster.past_errors(steps)]) if signals.skewed else None
            year = series.steps_per_year
            return Prediction(mean, variance, labels, series.name, covariance, year, mixed, errors)

        out = forecast(self.on_grid)
        if self._without_suspects is not None:
            other, out.suspects = self._without_suspects
            out.without_suspects = forecast(other)
        if out.without_suspects is not None and not quiet:
            found = (
                f"The forecast rests on suspect values: {named(out.suspects[::-1])}. Its first "
                f"step is {out.predicted_mean.iloc[0]:.3g}, and would be "
                f"{out.without_suspects.predicted_mean.iloc[0]:.3g} without them."
            )
            advice = either("That forecast is get_forecast().without_suspects.", "")
            warn(note(found, advice, "The forecast rests on suspect values."), DataWarning)
        return out

    @cached_property
    def _without_suspects(self) -> tuple[GridForecaster, pd.Index] | None:
        """A forecaster that skips the suspect values, and their labels, if they matter."""
        own, suspects = self.on_grid, self._spec.screen(self._fit.law).suspects
        if not suspects.size:
            return None
        values = own.problem.values.copy()
        values[suspects] = np.nan
        long_run = own.signals.long_run and replace(own.signals.long_run, values=values)
        signals = replace(own.signals, long_run=long_run)
        other = replace(own, problem=replace(own.problem, values=values), signals=signals)
        (mean, variance, _), (without, _, _) = own.ahead(1), other.ahead(1)
        if abs(mean[0] - without[0]) < _MUCH * variance[0] ** 0.5:
            return None
        return other, self._series.labels_at(suspects)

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
        stop = min(last + 1, size)
        (mean, variance), labels = self._within(first, stop), series.labels[first:stop]
        rows, mixed = slice(max(first - size, 0), None), None
        if last >= size:
            ahead = self.ahead(last - size + 1, exog)
            if self._terms.long_run:  # which leaves a single step as it is
                mixed = np.append(np.exp(mean + variance / 2), ahead.variance_frame()["mean"])[rows]
            mean = np.append(mean, ahead.predicted_mean)
            variance = np.append(variance, ahead.var_pred_mean)
            labels = labels.append(ahead.row_labels)
        errors = partial(self._errors, first, last) if self._terms.skewed else None
        return Prediction(
            mean[rows], variance[rows], labels[rows], series.name, mixed=mixed, errors=errors
        )

    def _errors(self, first: int, last: int) -> list[PastErrors]:
        """Return the errors from which some rows, in and after the sample, take their quantiles."""
        size, positions, out = self._series.rows.size, self._series.positions, []
        if first < size:
            places = np.arange(size) if positions is None else np.maximum.accumulate(positions)
            out.append(self.on_grid.one_step_errors(places[first : last + 1].clip(0)))
        if last >= size:
            past, rows = (
                self.on_grid.past_errors(last - size + 1),
                slice(max(first - size, 0), None),
            )
            out.append(PastErrors(past.errors, past.horizons[rows], past.ends[rows]))
        return out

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
            paths = self.on_grid.draw(n, size, np.random.default_rng(rng))
            paths += trend
        else:
            law, beyond = fit.law, max(n - series.values.size, 0)
            later = np.zeros(0)
            if exog is not None or (law.coefficients and beyond):
                later = self._trend_ahead(series.future(max(beyond, 1))[:beyond], exog)
            centred = fit.edges.get("mu") == OPEN or not law.has_level
            paths = Simulator(law, n, size).draw(rng, size, centred)
            if law.coefficients:
                paths += np.append(self.on_grid.trend[:n], later)
            if not law.has_level:
                paths += np.nanmean(self.on_grid.residuals)
            labels = series.from_start(n)
        if repetitions is None:
            return pd.Series(paths[0], labels, name=series.name)
        return pd.DataFrame(paths.T, labels)
