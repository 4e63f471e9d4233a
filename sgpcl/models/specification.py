"""A model's series and options, checked. The model and its results both rest on it."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._checks import flag, real
from sgpcl._notes import option
from sgpcl.clock.series import GridSeries
from sgpcl.clock.storage import pack_clock, unpack_clock
from sgpcl.estimation.fit import Fit, estimate
from sgpcl.estimation.moments import moment_estimate
from sgpcl.estimation.problem import Problem, as_design
from sgpcl.forecast.drift import DRIFT, WEIGHT
from sgpcl.models.inputs.exog import check_identified
from sgpcl.models.inputs.model_inputs import ModelInputs
from sgpcl.processes import as_process
from sgpcl.processes.family import has_level, with_values
from sgpcl.processes.law import Law
from sgpcl.screening.screen import Screen

_COPIED = 500_000  # beyond, a copy would take as long as the paper's fit


class Specification:
    """Turns options into the engine's values: a ``problem``, and a ``law`` to fit.

    ``inputs`` holds the series and its regressors. The other arguments are those of
    ``GaussianComposite``. With ``lend``, a long series stays in the user's array.
    """

    def __init__(
        self,
        inputs: ModelInputs,
        process: Any,
        design: Any,
        mean: Any,
        noise: Any,
        averaged: Any,
        lend: bool = False,
    ) -> None:
        self.inputs, self.series = inputs, inputs.series
        self._borrowed = _keep(self.series, lend and inputs.regressors is None)
        self.process = as_process(process, self.series.delta)
        level, self.averaged = has_level(self.process), flag("averaged", averaged)
        one_step = not level or inputs.signals.names
        self.design = as_design("efficient" if design is None and one_step else design)
        self.mean = None if mean is None else real("mean", mean)
        self.noise = bool(noise) if isinstance(noise, np.bool_) else noise
        self.known = {}
        self._screened: tuple[Any, Screen] | None = None
        if type(self.noise) is int and self.noise == 1:
            raise ValueError(
                f"{option('noise', noise)} is ambiguous: give True to estimate it, or 1.0 for a "
                "known sd"
            )
        if self.noise is not True:
            sd = real("noise, unless it is True or False,", self.noise, 0) if self.noise else 0.0
            self.known["noise_sd"] = sd
        if self.mean is not None:
            self.known["mu"] = self.mean
        if inputs.drift is not None:
            self.known[DRIFT] = WEIGHT
        regressors = inputs.regressors
        zeros = None if regressors is None else dict.fromkeys(regressors.names, 0.0)
        self.law = Law(self.process, self.series.delta, 0.0, self.averaged, zeros)
        self.problem = Problem(self.series.values, self.design, mean is not None, level, regressors)
        self.param_names = [name for name in self.law.params if name not in self.known]
        if inputs.columns:
            inputs.check_names(["mu", "noise_sd", *self.process.params])
        if not level:
            self._check_without_level()

    def _check_without_level(self) -> None:
        label = self.process.label
        if self.problem.composite:
            raise ValueError(
                f"a tuple design needs a variance, and the {label} has none. Use "
                f"{option('design', 'efficient')} or {option('design', 'full')}"
            )
        if self.mean is not None:
            raise ValueError(f"the {label} has no mean, so it cannot be known. Leave mean= out")
        self.checked(self.process.params, "the process")

    def on(
        self, endog: Any, exog: Any = None, returns: Any = None, peers: Any = None, news: Any = None
    ) -> "Specification":
        """Return the same model of another series with the same steps."""
        return Specification(
            self.inputs.on(self._laid(endog), exog, returns, peers, news), **self.arguments
        )

    def extended(
        self, endog: Any, exog: Any = None, returns: Any = None, peers: Any = None, news: Any = None
    ) -> "Specification":
        """Return the same model of this series followed by more values."""
        self.verify()
        series = self._laid(self.series.extended(endog))
        return Specification(
            self.inputs.extended(series, exog, returns, peers, news), **self.arguments
        )

    def of_process(self, process: Any) -> "Specification":
        """Return the model of another process for the same series, without another pass."""
        return self.changed(process=process)

    def changed(self, **arguments: Any) -> "Specification":
        """Do the same for any of the ``arguments``."""
        other = Specification(self.inputs, **self.arguments | arguments)
        other.problem.borrow(self.problem)
        return other

    def _laid(self, endog: Any) -> GridSeries:
        series = unpack_clock(endog, pack_clock(self.series))
        series.check_usable()
        return series

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments beside ``inputs``."""
        names = "process", "design", "mean", "noise", "averaged"
        return {name: getattr(self, name) for name in names}

    def verify(self) -> None:
        """Refuse to go on if the user's array is in use, and has been edited."""
        if self._borrowed and not self.problem.likelihood.sample.unchanged():
            raise ValueError(
                f"the series was edited after the model was made. One of over {_COPIED:,} values "
                "is not copied, to save time and memory. Make the model again, from y.copy() if "
                "you will edit y later"
            )

    def check(self) -> list[str]:
        """Refuse data that cannot be fitted, and otherwise return notes on them."""
        try:
            notes = [*self.series.notes, *self.problem.likelihood.notes]
        except ValueError:
            self.series.check_usable()  # it knows the labels, but costs a pass
            raise
        if (regressors := self.problem.regressors) is not None:
            seasons = self.inputs.seasons.labels if self.inputs.seasons else []
            check_identified(regressors, self.series.values, seasons)
        if self.problem.composite and self.inputs.signals.names:
            notes.append(
                "A tuple design takes regressors to be unrelated to the past of the series, and "
                "those from returns, peers, news and drift are not, so the estimates are biased. "
                f"Use {option('design', 'efficient')}."
            )
        return notes

    def screen(self, law: Law | None = None) -> Screen:
        """Return the faults of the series, beside what the coefficients of ``law`` explain."""
        coefficients = (law.coefficients or None) if law else None
        if self._screened is None or self._screened[0] != coefficients:
            residuals = self.problem.residuals(law) if law and coefficients else None
            self._screened = coefficients, Screen(self.series, residuals)
        return self._screened[1]

    @cached_property
    def nobs(self) -> int:
        """The number of observed values."""
        if "likelihood" in vars(self.problem):
            return self.problem.likelihood.sample.nobs
        return int(np.count_nonzero(~np.isnan(self.series.values)))

    def checked(self, values: Mapping[str, Any], what: str) -> dict[str, float]:
        """Check named parameter values against their bounds."""
        out = {}
        for name, value in values.items():
            if name not in self.param_names:
                raise ValueError(
                    f"{what} names {name!r}, but the parameters are {', '.join(self.param_names)}"
                )
            exact = name == "noise_sd" and value == 0
            try:
                out[name] = 0.0 if exact else real(name, value, *self.law.bounds(name))
            except ValueError as error:
                narrowed = name in self.law.narrowed
                raise ValueError(f"{error}. {self.law.advice}" if narrowed else error) from None
        return out

    def named(self, params: Any, what: str = "params") -> dict[str, float]:
        """Check a full set of parameters, given in order or by name."""
        if isinstance(params, pd.Series) and params.index.dtype.kind not in "iu":
            params = params.to_dict()
        if len(params) != len(self.param_names):
            raise ValueError(f"{what} must hold {', '.join(self.param_names)}; got {len(params)}")
        if not isinstance(params, Mapping):
            params = dict(zip(self.param_names, params, strict=True))
        values = self.checked(params, what)
        return {name: values[name] for name in self.param_names}

    def _law_at(self, vector: Any) -> Law:
        return self.law.replace(dict(zip(self.param_names, vector, strict=True)) | self.known)

    def loglike(self, vector: Any) -> float:
        """Return the log-likelihood at unchecked values, in the order of ``param_names``."""
        law = self._law_at(vector)
        return self.problem.at(law).loglike(law)

    def loglikeobs(self, vector: Any) -> np.ndarray:
        """Return the terms of :meth:`loglike`."""
        self.verify()
        law = self._law_at(vector)
        return self.problem.at(law).contributions(law)

    def steps(self, params: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return checked parameters as a vector, and difference steps that stay in bounds."""
        values = self.named(params)
        spread = math.sqrt(self.problem.likelihood.sample.variance)
        steps, regressors = [], self.problem.regressors
        for name, value in values.items():
            lower, upper = self.law.bounds(name)
            room = min(value - lower, upper - value)
            if regressors is not None and name in regressors.names:
                room = spread / regressors.spread(name)
            elif not 0 < room < math.inf:
                room = spread if name in ("mu", "noise_sd") else max(abs(value), 1)
            steps.append(2e-3 * room)
        return np.array(list(values.values())), np.array(steps)

    def held(self, fixed: Any) -> dict[str, float]:
        """Return the values that are not estimated."""
        if not isinstance(fixed, Mapping | pd.Series | None):
            raise TypeError(f"fixed must map names to values, as in {{'alpha': 0}}; got {fixed!r}")
        return self.checked({} if fixed is None else dict(fixed), "fixed") | self.known

    def search(self, fixed: Any, start: dict[str, float] | None = None, maxiter: int = 200) -> Fit:
        """Estimate the parameters."""
        return estimate(self.problem, self.law, self.held(fixed), start, maxiter)

    def moments(
        self, held: Mapping[str, float], fit: Fit | None = None
    ) -> tuple[dict[str, float], dict[str, float], list[str]]:
        """Return the moment estimates, the values derived from them, and notes.

        They are those of what the regressors leave, at the coefficients of ``fit``.
        """
        if fit is None and self.problem.regressors is not None:
            fit = self.search(dict(held.items() - self.known.items()))
        sample = (self.problem if fit is None else fit).likelihood.sample
        values, notes = moment_estimate(sample, self.process, self.series.delta, held)
        complete = not any(map(math.isnan, values.values()))
        return values, with_values(self.process, values).derived if complete else {}, notes


def _keep(series: GridSeries, lend: bool) -> bool:
    """Make a series' values read-only. Return True if it still shares the user's array."""
    plain = series.values is series.rows
    if lend and plain and series.rows.size > _COPIED:
        return True
    series.rows = series.rows.copy()
    series.values = series.rows if plain else series.values
    series.rows.flags.writeable = series.values.flags.writeable = False
    return False
