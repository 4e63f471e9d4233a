"""The estimates of a fit, their covariance, and how far both can be trusted."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sgpcl.estimation.design import Design
from sgpcl.estimation.fit import OPEN, Estimate
from sgpcl.exceptions import InferenceWarning, warn
from sgpcl.inference.sandwich import Sandwich
from sgpcl.models import cautions
from sgpcl.models.inherited import ResultsBase
from sgpcl.processes import Process
from sgpcl.processes.observed import Observed

if TYPE_CHECKING:
    from sgpcl.models.model import GaussianComposite

_labels = lru_cache(pd.Index)  # building an index of strings takes a tenth of a short fit


@dataclass(frozen=True)
class MomentResults:
    """Moment estimates.

    Attributes
    ----------
    params : Series
        The estimates, NaN where there is none.
    derived : Series
        Functions of them, such as H and sigma.
    notes : list of str
        Why an estimate is missing or out of bounds.
    """

    params: pd.Series
    derived: pd.Series
    notes: list[str]


class Estimates(ResultsBase):
    """What is costly is computed on first use."""

    def __init__(
        self,
        model: GaussianComposite,
        estimate: Estimate,
        source: GaussianComposite | None = None,
        maxlags: int | None = None,
    ) -> None:
        self.model, self._estimate = model, estimate
        # After apply or append, inference still rests on the series that was fitted.
        self._source = source or model
        self._maxlags, self.cov_type = maxlags, "sandwich" if maxlags is None else "hac"
        self.process: Process = estimate.observed.process
        self.converged, self.edges = estimate.converged, dict(estimate.edges)
        self.mle_retvals = {"converged": self.converged, "iterations": estimate.iterations}
        self.mle_settings = {"optimizer": "newton"}
        self.endog, self.exog, self.nobs = model.endog, None, model.nobs
        self._free = [name for name in model.param_names if name not in estimate.fixed]
        self.df_model = len(self._free)
        self.df_resid = self.nobs - self.df_model
        self._cache: dict[str, Any] = {}

    def _vector(self, observed: Observed) -> np.ndarray:
        values = observed.params
        return np.array([values[name] for name in self.model.param_names])

    @cached_property
    def params(self) -> pd.Series:
        """The estimates, fixed values included."""
        labels = _labels(tuple(self.model.param_names)).view()
        return pd.Series(self._vector(self._estimate.observed), labels, copy=False)

    @cached_property
    def llf(self) -> float:
        """The composite log-likelihood. It compares only fits of one series and design."""
        return self.model._likelihood.loglike(self._estimate.observed)

    @cached_property
    def mme(self) -> MomentResults:
        """The moment estimates of the paper's appendix."""
        values, derived, notes = self._source._moments(self._estimate.fixed)
        params = pd.Series(values).reindex(self.model.param_names)
        return MomentResults(params, pd.Series(derived, dtype=float), notes)

    @cached_property
    def _sandwich(self) -> Sandwich:
        return Sandwich(self._source._likelihood, self._estimate, self._maxlags)

    @cached_property
    def cov_params_default(self) -> pd.DataFrame:
        """The covariance that ``bse`` and the tests use."""
        cov = self._sandwich.covariance(self._vector)
        held = [name not in self._free or name in self.edges for name in self.params.index]
        cov[held] = cov[:, held] = np.nan
        return pd.DataFrame(cov, self.params.index, self.params.index)

    def _with_errors(
        self, function: Callable[[Process], dict[str, float]]
    ) -> dict[str, tuple[float, float]]:
        """Return functions of the process with standard errors, NaN for those that are held."""
        values = function(self.process)
        cov = self._sandwich.covariance(lambda o: np.array(list(function(o.process).values())))
        errors = [math.sqrt(v) if v > 0 else math.nan for v in np.diag(cov)]
        return dict(zip(values, zip(values.values(), errors, strict=True), strict=True))

    @cached_property
    def _derived(self) -> dict[str, tuple[float, float]]:
        return self._with_errors(lambda process: process.derived)

    @cached_property
    def _indices(self) -> dict[str, tuple[float, float]]:
        return self._with_errors(lambda p: {"roughness": p.roughness, "memory": p.memory})

    @property
    def _has_verdict(self) -> bool:
        """Whether roughness and memory can be read off the fit."""
        unknown = any(self.edges.get(p.name) == OPEN for p in self.process.parameters)
        return not (unknown or cautions.is_white(self._source._likelihood.sample))

    @cached_property
    def _level_share(self) -> float:
        """The variance of the estimated mean over that of one value."""
        h, j = self._sandwich.moments
        return j[0, 0] / h[0, 0] ** 2 / self._estimate.observed.variance

    @property
    def _level_caution(self) -> str:
        return cautions.about_level(self._level_share, isinstance(self._source.design, Design))

    @property
    def _level_notes(self) -> list[str]:
        return [self._level_caution] if 0.01 < self._level_share <= 0.1 and not self.edges else []

    @cached_property
    def _wald_cautions(self) -> list[str]:
        out = []
        if np.isnan(self._sandwich.bread).any():
            out.append(
                "The information matrix is singular, so there are no standard errors. Hold a "
                "parameter with fixed=, or use a richer design."
            )
        design = self._source.design
        if self._maxlags is not None and isinstance(design, Design):
            # The steps over which the series stays correlated.
            out += cautions.about_bandwidth(self._maxlags, self._level_share * self._source.nobs)
        if self._has_verdict and cautions.is_strong(*self._indices["memory"]):
            out.append(cautions.about_memory(self.process.memory, design == "efficient"))
        elif self._level_share > 0.1 and "nu" in self._free and "nu" not in self.edges:
            out.append(self._level_caution)
        return out

    def _before_wald(self, method: str = "wald") -> None:
        # The efficient design has no bias for a likelihood ratio to inherit.
        if method == "wald" or self._source.design != "efficient":
            for message in self._wald_cautions:
                if method == "wald" or message != self._level_caution:
                    warn(message, InferenceWarning)

    def _before_level(self, method: str, named: bool) -> None:
        """Warn of intervals for mu and nu. A mild shortfall warns only if they were named."""
        if method == "wald" or (method == "profile" and isinstance(self._source.design, Design)):
            # For Wald intervals, _before_wald gives the severe case.
            severe = method == "profile" and self._level_caution in self._wald_cautions
            if severe or (named and self._level_notes):
                warn(self._level_caution, InferenceWarning)

    @property
    def warnings(self) -> list[str]:
        """Everything that the model, the fit or a Wald interval warns of."""
        likelihood = self._source._likelihood
        fit = [message for message, _ in cautions.about_fit(likelihood, self._estimate)]
        return [*self.model._series.notes, *likelihood.notes, *fit, *self._wald_cautions]

    @property
    def df_effective(self) -> float:
        """The penalty of ``aic`` and ``bic``: tr(J H^-1) for a tuple design, else ``df_model``."""
        return self._sandwich.penalty if isinstance(self.model.design, Design) else self.df_model

    @property
    def aic(self) -> float:
        """The composite AIC. It compares only fits of one series and design."""
        return 2 * self.df_effective - 2 * self.llf

    @property
    def bic(self) -> float:
        """The composite BIC. It compares only fits of one series and design."""
        return math.log(self.nobs) * self.df_effective - 2 * self.llf
