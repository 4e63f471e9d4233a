"""The scikit-learn estimator."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from sgpcl._checks import choice
from sgpcl._frames import as_pandas
from sgpcl._notes import option
from sgpcl._stored import Stored
from sgpcl.clock.columns import as_column
from sgpcl.clock.rules import Regular
from sgpcl.clock.series import GridSeries
from sgpcl.clock.storage import pack_clock, unpack_clock
from sgpcl.estimation.tuples.design import PAPER, PAPER_LAGS, Design
from sgpcl.estimator.blocks import TARGET_COVERAGE, Periods, block_steps, count_steps
from sgpcl.exceptions import DataWarning, warn
from sgpcl.forecast.forecaster import GridForecaster
from sgpcl.io.facts import Facts
from sgpcl.models.model import build
from sgpcl.models.options import BY_ROW, KEYWORDS, ModelOptions


class CompositeLikelihoodEstimator(Stored, BaseEstimator):
    """A Gaussian process fitted by composite likelihood, and scored by its forecasts.

    Composite likelihoods of different designs are not comparable, so :meth:`score` measures
    prediction. X is one column. Give it a time or integer index, so that a hole left by
    cross-validation is a gap; without one, use ``TimeSeriesSplit``.

    Parameters
    ----------
    process : str, Process or subclass of Process, default "fou"
        The family to fit; :class:`GaussianComposite` lists the names.
    q : int, default 3
        The length of the tuples (0, l, ..., (q - 1) l).
    lags : sequence of int, default (1, 6, 12, 24, 60)
        The values of l, counted in blocks if ``block_size`` is set.
    design : Design, list of tuple or str, optional
        A design that replaces ``q`` and ``lags``. For the power law the default is "efficient".
    block_size : int or str, optional
        Steps of X in a block, or a duration such as "2h". X is then a fine additive quantity,
        such as squared returns or volume, and the model is fitted to the logs of its block sums.
    horizon : float or str, optional
        Days, or a duration, over which totals are forecast and scored. With ``block_size`` the
        default is one day. Without it, the totals are those of exp(X).
    delta : float, optional
        Days between the rows of X, if it has no time index.
    mean, noise, averaged, clock, seasonal, drift, adaptive, holidays, long_run, skewed
        As for :class:`GaussianComposite`. With ``block_size`` the seasons are those of the blocks.
    exog, returns, peers, news : DataFrame or Series, optional
        As for :class:`GaussianComposite`, for every row that is ever fitted or predicted. X needs
        an index, by which its rows are looked up. With ``block_size``, give them for the blocks,
        labelled by the start of each.

    Attributes
    ----------
    results_ : CompositeResults
        The fit.
    n_features_in_ : int
        Always 1.
    """

    _format = 3

    def __init__(
        self,
        process: Any = "fou",
        *,
        q: int = 3,
        lags: Any = PAPER_LAGS,
        design: Any = None,
        block_size: Any = None,
        horizon: Any = None,
        delta: float | None = None,
        mean: float | None = None,
        noise: bool | float = False,
        averaged: bool = False,
        clock: str | None = None,
        exog: Any = None,
        seasonal: str | int | None = None,
        drift: bool | float = False,
        returns: Any = None,
        peers: Any = None,
        adaptive: bool = False,
        holidays: bool | str = False,
        news: Any = None,
        long_run: bool = False,
        skewed: bool = False,
    ) -> None:
        self.process = process
        self.q = q
        self.lags = lags
        self.design = design
        self.block_size = block_size
        self.horizon = horizon
        self.delta = delta
        self.mean = mean
        self.noise = noise
        self.averaged = averaged
        self.clock = clock
        self.exog = exog
        self.seasonal = seasonal
        self.drift = drift
        self.returns = returns
        self.peers = peers
        self.adaptive = adaptive
        self.holidays = holidays
        self.news = news
        self.long_run = long_run
        self.skewed = skewed

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _state(self) -> dict[str, Any]:
        return dict(BaseEstimator.__getstate__(self))

    def _restore(self, state: dict[str, Any], version: int) -> None:
        # Options that a pickle predates take their defaults.
        BaseEstimator.__setstate__(self, vars(ModelOptions("fou")) | state)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose whether one-step predictions have labels.

        Parameters
        ----------
        transform : {"default", "pandas"}, optional
            With "pandas", :meth:`predict` returns a Series with the index of X, not an array.
        """
        if choice("transform", transform, (None, "default", "pandas")) is not None:
            self._sklearn_output_config = {"transform": transform}  # which clone keeps
        return self

    def _column(self, X: Any, reset: bool) -> tuple[Any, np.ndarray | None]:
        """Return X as one column in order of time, and the permutation that sorted it, if any."""
        if hasattr(X, "toarray"):
            raise TypeError("sparse input is not supported; pass X.toarray()")
        X = as_pandas(X)
        values, index, name = as_column(X)
        named = X if isinstance(X, pd.DataFrame) else values[:, None]
        validate_data(self, named, reset=reset, skip_check_array=True)
        if index is None:
            return values, None
        column = pd.Series(values, index, name=name, copy=False)
        if index.is_monotonic_increasing or index.hasnans:
            return column, None
        warn("The rows were not in order, and were sorted by their index.", DataWarning)
        order = index.argsort()
        return column.iloc[order], order

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the process.

        Parameters
        ----------
        X : array_like
            The series, as one column.
        y : ignored
            Present for pipelines.
        """
        design = Design.equispaced(self.q, self.lags) if self.design is None else self.design
        if self.design is None and design == PAPER:
            design = None  # the model's own default, which suits the process
        endog, _ = self._column(X, reset=True)
        options = ModelOptions(self.process, **{name: getattr(self, name) for name in KEYWORDS})
        series = options.series(endog)
        block = 1 if self.block_size is None else block_steps(self.block_size, series)
        delta, clock, steps = series.delta * block, self.clock, None
        if self.block_size is not None or self.horizon is not None:
            horizon = 1 if self.horizon is None else self.horizon
            steps = count_steps("horizon", horizon, delta, "blocks")
        if steps is not None and self.block_size is not None:
            periods = Periods(series, series.values, block * steps)
            endog = periods.block_series(block)
            endog = endog.loc[endog.first_valid_index() : endog.last_valid_index()]
            clock = "calendar" if isinstance(series.rule, Regular) else None
            given = [name for name in (*BY_ROW, "seasonal") if getattr(self, name) is not None]
            given += ["holidays"] if self.holidays else []
            if clock is None and given:
                raise ValueError(
                    f"blocks have labels only in calendar time, and {given[0]} needs them. Make "
                    f"the blocks with a pipeline's {option('block')}, and leave block_size out"
                )
            for note in series.notes:
                warn(note, DataWarning)
        options = replace(options, delta=delta, design=design, clock=clock)
        self.results_ = build(endog, options).fit()
        self._grid: dict[str, Any] = pack_clock(series) | {"block": block, "horizon": steps}
        return self

    def _read(self, X: Any) -> tuple[GridSeries, np.ndarray | None]:
        check_is_fitted(self)
        column, order = self._column(X, reset=False)
        series = unpack_clock(column, self._grid)
        series.check_usable()
        return series, order

    def _totals(self, series: GridSeries) -> pd.DataFrame:
        """Return the total over each horizon and its forecast, once one has been observed."""
        block, steps = self._grid["block"], self._grid["horizon"]
        with np.errstate(over="ignore"):
            additive = np.exp(series.values) if self.block_size is None else series.values
        periods = Periods(series, additive, block * steps)
        # The targets depend on X and the horizon alone, so all candidates share them.
        totals = periods.sums(block * steps, TARGET_COVERAGE)
        seen = np.flatnonzero(totals > 0)
        if seen.size < 2:
            raise ValueError(
                "the series is too short to score: it needs two horizons that are at least "
                f"{TARGET_COVERAGE:.0%} observed. Use longer folds or a shorter horizon, or "
                f"{option('clock', 'trading')} if the market closes"
            )
        wanted = np.arange(seen[0] + 1, totals.size)
        if self.block_size is None:
            own, lead = self._forecaster(series.as_series()), periods.lead
            known = periods.padded(own.known)
        else:
            own, lead = self._forecaster(periods.block_series(block)), 0
            known = own.known
        origins = wanted * steps - 1 - lead
        mean, variance = own.at_origins(origins, steps)
        with np.errstate(over="ignore"):
            forecasts = np.exp(mean + _filled(known, steps)[wanted] + variance / 2)
        if own.signals.long_run:
            forecasts = own.signals.long_run.mixed(forecasts, origins)
        columns = {"total": totals[wanted], "forecast": forecasts.sum(axis=1)}
        return pd.DataFrame(columns, periods.labels(block * steps)[wanted])

    def _one_step(self, series: GridSeries) -> tuple[np.ndarray, np.ndarray]:
        """Return predictions on the grid. The training values stand in for an unknown level."""
        fit, own = self.results_.fit, self._forecaster(series.as_series())
        mean, variance = own.one_step()
        if "mu" in fit.edges or not fit.law.has_level:
            start, sample = slice(np.isnan(series.values).argmin() + 1), fit.likelihood.sample
            level = fit.law.mean if fit.law.has_level else sample.mean
            mean[start], variance[start] = level + own.trend[start], sample.variance
        return mean, variance

    def _forecaster(self, endog: Any) -> GridForecaster:
        """Return what the fitted results use to predict another series."""
        rows = {name: getattr(self, name) for name in BY_ROW}
        return self.results_.apply(endog, **rows).forecaster.on_grid

    def predict(self, X: Any) -> np.ndarray | pd.Series:
        """Predict X from its own past.

        Returns
        -------
        ndarray or Series
            Without ``block_size`` and ``horizon``, an array with the one-step prediction of each
            row, or a Series after :meth:`set_output`. Otherwise a Series of the forecast totals,
            labelled by the start of each horizon.
        """
        series, order = self._read(X)
        if self._grid["horizon"] is not None:
            totals = self._totals(series)["forecast"]
            if len(totals) >= series.rows.size:  # nothing else would show the mismatch
                warn(
                    "The forecasts are one for each horizon, gaps included, and not one for each "
                    "row of X. Match them by their labels; cross_val_predict does not.",
                    DataWarning,
                )
            return totals
        predictions = pd.Series(series.at_rows(self._one_step(series)[0]), series.labels)
        if order is not None:
            predictions = predictions.iloc[np.argsort(order)]
        if getattr(self, "_sklearn_output_config", {}).get("transform") == "pandas":
            return predictions.rename(series.name)
        return predictions.to_numpy(copy=True)

    def score(self, X: Any, y: Any = None) -> float:
        """Score predictions of X from its own past. Higher is better.

        Returns
        -------
        float
            Without ``block_size`` and ``horizon``, the mean one-step predictive log density.
            Otherwise minus the mean QLIKE loss, r - log(r) - 1, where r is the total over a
            horizon divided by its forecast. The first horizon serves only as a past.

            Blocks and horizons count from the start of a day. Only horizons that are at least
            80% observed are scored, so every block size has the same targets. A block under half
            observed is a gap, and other sums are scaled up for their gaps.

        Warns
        -----
        DataWarning
            If there is no horizon, and X comes from a step whose ``block`` was changed after it
            was made. A search over blocks would score each candidate on a series of its own.
        """
        series, _ = self._read(X)
        if self._grid["horizon"] is not None:
            table = self._totals(series).query("total > 0")
            ratio = table["total"] / table["forecast"]
            return float(np.mean(np.log(ratio) + 1 - ratio))
        _check_target(X)
        mean, variance = self._one_step(series)
        seen = ~np.isnan(series.values)
        errors, variance = (series.values - mean)[seen], variance[seen]
        return float(-np.mean(np.log(2 * np.pi * variance) + errors**2 / variance) / 2)


def _check_target(X: Any) -> None:
    """Warn if X is a series of blocks whose length was changed, as a search over it would."""
    if isinstance(X, pd.Series | pd.DataFrame) and Facts.of(X).block_changed:
        warn(
            "The series that is scored depends on the preprocessing's block, so scores for "
            "different values are not comparable: a search would pick the smoothest series, not "
            "the best forecast. Set horizon=, as in horizon='1D', to score every block on the same "
            "totals. To use one block only, give it when the pipeline is made.",
            DataWarning,
        )


def _filled(trend: np.ndarray, steps: int) -> np.ndarray:
    """Return a row for each horizon. A gap gets the row's mean, as targets are scaled up for it."""
    rows = trend.reshape(-1, steps)
    gaps = np.isnan(rows)
    counts = np.count_nonzero(~gaps, axis=1)
    means = np.nansum(rows, axis=1) / np.where(counts, counts, np.nan)
    return np.where(gaps, means[:, None], rows)
