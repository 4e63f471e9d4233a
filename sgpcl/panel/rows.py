"""What the results of a panel and of rolling windows share: a row for each fit."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sgpcl._checks import real
from sgpcl._stored import Stored
from sgpcl.models import storage
from sgpcl.models.comparison import entry_of, estimate_cell
from sgpcl.models.model import model_of
from sgpcl.models.options import FitOptions
from sgpcl.models.reporting.entries import Entry, listed, merged
from sgpcl.models.results import CompositeResults
from sgpcl.panel.hurst import hurst_and_error, parameter_names
from sgpcl.panel.members import Member
from sgpcl.panel.records import Record
from sgpcl.processes.family import hurst_driver
from sgpcl.processes.law import Law


class ResultRows(Stored):
    """Fits of one process, with a row each. :class:`PanelResults` describes the attributes."""

    def __init__(
        self, model: Any, keys: pd.Index, records: Sequence[Record], options: FitOptions
    ) -> None:
        self.model, self._keys, self._records, self._options = model, keys, list(records), options
        self.cov_type = options.cov_type
        names = merged(dict.fromkeys(tuple(record.errors) for record in records))
        values = [{name: r.state["params"][name] for name in r.errors} for r in records]
        self.params = pd.DataFrame(values, keys, names, float)
        self.bse = pd.DataFrame([record.errors for record in records], keys, names, float)
        self.nobs = pd.Series([record.nobs for record in records], keys)
        self.converged = pd.Series([r.state.get("converged", False) for r in records], keys)
        pairs = list(zip(keys, records, strict=True))
        self.failures = {key: record.failure for key, record in pairs if record.failure}
        self.edges = {key: dict(r.state["edges"]) for key, r in pairs if r.state.get("edges")}

    def _member(self, i: int) -> Member:
        raise NotImplementedError

    def _result(self, i: int) -> CompositeResults:
        record = self._records[i]
        if record.failure:
            raise ValueError(f"{self._keys[i]} could not be fitted: {record.failure}")
        spec = self._member(i).specify(self.model.process)
        fit = storage.unpack_fit(record.state, spec)
        return CompositeResults(model_of(spec), fit, maxlags=record.maxlags)

    def __getitem__(self, key: Hashable) -> CompositeResults:
        """Return the full results of one row, for its summary, tests or forecasts."""
        if key not in self._keys:
            raise KeyError(f"there is no row {key!r}; the rows are {listed(self._keys)}")
        if not isinstance(i := self._keys.get_loc(key), int | np.integer):
            raise KeyError(f"{key!r} names several rows; give one label of params.index")
        return self._result(int(i))

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    @property
    def _fitted(self) -> list[int]:
        return [i for i, record in enumerate(self._records) if not record.failure]

    @cached_property
    def _law(self) -> Law:
        return self._member(self._fitted[0]).specify(self.model.process).law

    @cached_property
    def _driver(self) -> str | None:
        return hurst_driver(self._law.process)

    @cached_property
    def _hurst(self) -> tuple[pd.Series, pd.Series]:
        """The H that each row's process has, and its error by the delta method."""
        law, name, rows = self._law, self._driver or "", np.full((len(self), 2), math.nan)
        for i in self._fitted:
            state, errors = self._records[i].state, self._records[i].errors
            rows[i] = hurst_and_error(law.process, state["params"], name, errors[name])
        return pd.Series(rows[:, 0], self._keys), pd.Series(rows[:, 1], self._keys)

    def _column(self, name: str) -> tuple[pd.Series, pd.Series]:
        """Return the estimates and the errors of a parameter, or of H."""
        own = parameter_names(name, list(self.params), self._driver, "the parameter")[0]
        return (self.params[own], self.bse[own]) if own == name else self._hurst

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> pd.DataFrame:
        """Return Wald intervals, within each parameter's range.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the coverage.
        cols : str or list of str, optional
            The parameters wanted, among which may be "H". The default is all.

        Returns
        -------
        DataFrame
            Two columns for each parameter, such as ``("alpha", "lower")``, as in statsmodels'
            ``RollingOLS``. They are NaN on an edge; ``self[key].conf_int()`` gives a limit there.
        """
        z, law, out = -ndtri(real("alpha", alpha, 0, 1) / 2), self._law, {}
        for name in self.params if cols is None else [cols] if isinstance(cols, str) else cols:
            values, errors = self._column(name)
            linear = name not in law.params and name != "H"  # a season of another series
            bounds = (-math.inf, math.inf) if linear else law.bounds(name)
            out[name, "lower"] = (values - z * errors).clip(*bounds)
            out[name, "upper"] = (values + z * errors).clip(*bounds)
        return pd.DataFrame(out)

    def _entries(self, rows: Sequence[int], mme: bool) -> Mapping[Hashable, Entry]:
        """Return the cells of some rows. H follows its parameter, where the table has room."""
        out = {}
        for i in rows:
            if (record := self._records[i]).failure:
                out[self._keys[i]] = Entry(failure=record.failure)
                continue
            entry = entry_of(self._result(i), mme, record.errors, record.warnings)
            out[self._keys[i]] = entry
            if not mme and self._driver and self._driver not in record.state["edges"]:
                value, error = (column.iloc[i] for column in self._hurst)
                cells = list(entry.own.items())
                cell = estimate_cell(value, error, self._law.bounds("H"))
                cells.insert(list(entry.own).index(self._driver) + 1, ("H", cell))
                entry.own = dict(cells)
        return out

    def _state(self) -> dict[str, Any]:
        # Warnings are left out, so that a later release shows its own.
        records = [{k: v for k, v in vars(r).items() if k != "warnings"} for r in self._records]
        return {"model": self.model, "records": records, "request": vars(self._options)}

    def _restore(self, state: dict[str, Any], version: int) -> None:
        records = [Record(**record) for record in state["records"]]
        self.__init__(state["model"], records, FitOptions(**state["request"]))  # type: ignore[misc]
