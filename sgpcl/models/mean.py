"""The regressors of a model, in and after its sample."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sgpcl.clock.seasons import Seasons
from sgpcl.clock.series import GridSeries
from sgpcl.estimation.regressors import Regressors
from sgpcl.models.exog import aligned, as_frame
from sgpcl.models.formula import Formula


@dataclass(frozen=True, eq=False)
class Mean:
    """Named columns with a value for each of the user's rows, and seasons."""

    series: GridSeries
    columns: tuple[str, ...] = ()
    rows: np.ndarray | None = None
    seasons: Seasons | None = None
    formula: Formula | None = None

    @classmethod
    def of(cls, series: GridSeries, exog: Any, seasonal: Any) -> "Mean":
        """Read the options ``exog`` and ``seasonal``."""
        seasons = None if seasonal is None else Seasons.of(series, seasonal)
        if exog is None:
            return cls(series, seasons=seasons)
        mean = cls(series, tuple(as_frame(exog)[0].columns), seasons=seasons)
        return replace(mean, rows=mean._in_sample(exog, series))

    @cached_property
    def levels(self) -> list[str]:
        """The names of the seasonal coefficients. The first season has none."""
        return [f"season[{label}]" for label in self.seasons.labels[1:]] if self.seasons else []

    @cached_property
    def regressors(self) -> Regressors | None:
        """The engine's form, on the grid."""
        dense = [] if self.rows is None else [self.series.on_grid(row) for row in self.rows]
        codes = self.seasons.on_grid(self.series) if self.seasons else None
        return self._regressors(np.reshape(dense, (len(dense), self.series.values.size)), codes)

    def _regressors(self, dense: np.ndarray, codes: np.ndarray | None) -> Regressors | None:
        names = *self.columns, *self.levels
        return Regressors(names, dense, codes) if names else None

    def check_names(self, taken: Collection[str]) -> None:
        """Refuse a column whose name another parameter has."""
        for name in set(self.columns) & {*taken, *self.levels}:
            raise ValueError(f"the column {name!r} of exog has a parameter's name. Rename it")

    def _read(self, exog: Any, labels: pd.Index, indexed: bool, needed: np.ndarray) -> np.ndarray:
        """Return the columns at some labels, which are the user's own if ``indexed``."""
        if exog is None and self.columns and len(labels):
            raise ValueError(
                f"the model has regressors, so it needs exog= with {', '.join(self.columns)} for "
                f"the {len(labels):,} step(s) from {labels[0]}"
            )
        if exog is None:
            return np.empty((len(self.columns), len(labels)))
        if not self.columns:
            raise ValueError("the model was fitted without exog; leave it out, or fit a new model")
        raw = isinstance(exog, pd.DataFrame) and not set(self.columns) <= set(exog.columns)
        frame, labelled = as_frame(
            self.formula.expand(exog) if self.formula and raw else exog, self.columns
        )
        return aligned(frame, labelled and indexed, labels, needed)

    def _in_sample(self, exog: Any, series: GridSeries) -> np.ndarray:
        return self._read(exog, series.labels, series.index is not None, ~np.isnan(series.rows))

    def on(self, series: GridSeries, exog: Any) -> "Mean":
        """Return the same regressors for another series."""
        seasons = self.seasons and self.seasons.continued(self.series, series)
        return replace(self, series=series, rows=self._in_sample(exog, series), seasons=seasons)

    def extended(self, series: GridSeries, exog: Any) -> "Mean":
        """Return them for this series with more rows, for which ``exog`` has the values."""
        new = slice(self.series.rows.size, None)
        rows = self._later(exog, series.labels[new], ~np.isnan(series.rows[new]))
        joined = None if self.rows is None else np.hstack([self.rows, rows])
        return replace(self, series=series, rows=joined)

    def _later(self, exog: Any, labels: pd.Index, needed: np.ndarray) -> np.ndarray:
        # Rows that are merely counted from zero are taken in order.
        index = getattr(exog, "index", None)
        counted = isinstance(index, pd.RangeIndex) and index.equals(pd.RangeIndex(len(labels)))
        return self._read(exog, labels, self.series.index is not None and not counted, needed)

    def ahead(self, labels: pd.Index, exog: Any) -> Regressors | None:
        """Return the regressors of the steps after the sample, which have these labels."""
        codes = self.seasons.ahead(self.series, labels) if self.seasons else None
        return self._regressors(self._later(exog, labels, np.ones(len(labels), bool)), codes)

    @property
    def frame(self) -> pd.DataFrame | None:
        """The columns, labelled as the series is."""
        if self.rows is None or not self.columns:
            return None
        return pd.DataFrame(self.rows.T, self.series.labels, list(self.columns), copy=True)
