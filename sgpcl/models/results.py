"""The results of a fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sgpcl._checks import choice, flag, real
from sgpcl.estimation.fit import OPEN, Estimate
from sgpcl.estimation.moments import moment_estimate
from sgpcl.exceptions import InferenceWarning, warn
from sgpcl.inference.sandwich import Sandwich
from sgpcl.models import cautions, storage
from sgpcl.models.inherited import ResultsBase
from sgpcl.models.predicting import Predicting
from sgpcl.models.summary import summarise
from sgpcl.models.tables import Summary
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


class CompositeResults(Predicting, ResultsBase):
    """The results of :meth:`GaussianComposite.fit`. What is costly is computed on first use.

    Attributes
    ----------
    model : GaussianComposite
        The model.
    process : Process
        The fitted process.
    converged : bool
        Whether the search reached an optimum, which may be on an edge.
    edges : dict
        "lower" or "upper" for each parameter on a bound, and "open" for each that the data do
        not identify. Their values in ``params`` reproduce the fit, but are not estimates.
    """

    def __init__(
        self, model: GaussianComposite, estimate: Estimate, source: GaussianComposite | None = None
    ) -> None:
        self.model, self._estimate = model, estimate
        # After apply or append, inference still rests on the series that was fitted.
        self._source = source or model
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
        model = self._source
        values, notes = moment_estimate(
            model._likelihood.sample, model.process, model.delta, self._estimate.fixed
        )
        whole = not any(map(math.isnan, values.values()))
        derived = model.process._with(values).derived if whole else {}
        params = pd.Series(values).reindex(model.param_names)
        return MomentResults(params, pd.Series(derived, dtype=float), notes)

    @cached_property
    def _sandwich(self) -> Sandwich:
        return Sandwich(self._source._likelihood, self._estimate)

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
    def _level_notes(self) -> list[str]:
        return [cautions.about_level(self._level_share)] if 0.01 < self._level_share <= 0.1 else []

    @cached_property
    def _wald_cautions(self) -> list[str]:
        out = []
        if np.isnan(self._sandwich.bread).any():
            out.append(
                "The information matrix is singular, so there are no standard errors. Hold a "
                "parameter with fixed=, or use a richer design."
            )
        if self._has_verdict and (strong := cautions.about_memory(*self._indices["memory"])):
            out.append(strong)
        elif self._level_share > 0.1 and "nu" in self._free and "nu" not in self.edges:
            out.append(cautions.about_level(self._level_share))
        return out

    def _before_wald(self) -> None:
        for message in self._wald_cautions:
            warn(message, InferenceWarning)

    @property
    def warnings(self) -> list[str]:
        """Everything that the model, the fit or a Wald interval warns of."""
        likelihood = self._source._likelihood
        fit = [message for message, _ in cautions.about_fit(likelihood.sample, self._estimate)]
        return [*self.model._series.notes, *likelihood.notes, *fit, *self._wald_cautions]

    def _wald(self, alpha: float) -> pd.DataFrame:
        half = ndtri(1 - alpha / 2) * self.bse
        return pd.DataFrame({0: self.params - half, 1: self.params + half})

    def conf_int(
        self, alpha: float = 0.05, cols: Any = None, *, method: str = "wald"
    ) -> pd.DataFrame:
        """Return confidence intervals.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the coverage. It is not the roughness index.
        cols : list of str or int, optional
            The parameters wanted. The default is all.
        method : {"wald"}
            How to form them.

        Returns
        -------
        DataFrame
            A row for each parameter, with the lower limit in column 0 and the upper in 1.
        """
        choice("method", method, ("wald",))
        self._before_wald()
        return self._wald(real("alpha", alpha, 0, 1)).loc[self._select(cols)]

    def _select(self, cols: Any) -> list[str]:
        names = self.model.param_names
        if cols is None:
            return names
        wanted = [cols] if np.ndim(cols) == 0 else cols
        return [choice("cols", c, names) if isinstance(c, str) else names[c] for c in wanted]

    def summary(
        self, *, yname: str | None = None, title: str | None = None, alpha: float = 0.05
    ) -> Summary:
        """Return the estimates beside the moment estimates, with what they mean.

        Parameters
        ----------
        yname, title : str, optional
            The name of the series, and the title.
        alpha : float, default 0.05
            One minus the coverage of the intervals.

        Returns
        -------
        Summary
            Print it, or call its ``as_html``, ``as_latex`` or ``as_csv``.
        """
        alpha = real("alpha", alpha, 0, 1)
        title = title or f"{self.process.label} composite likelihood results"
        return summarise(self, self._wald(alpha), alpha, yname or self.model._series.name, title)

    def apply(self, endog: Any, *, refit: bool = False) -> CompositeResults:
        """Use the fitted parameters on another series with the same steps.

        Parameters
        ----------
        endog : array_like
            The other series.
        refit : bool, default False
            Whether to estimate again. Otherwise standard errors stay those of this fit.
        """
        series = storage.unpack_clock(endog, storage.pack_clock(self.model._series))
        series.check_usable()
        model = self.model._on(series)
        if not flag("refit", refit):
            return CompositeResults(model, self._estimate, self._source)
        return model.fit(fixed={k: v for k, v in self.params.items() if k not in self._free})

    def append(self, endog: Any, *, refit: bool = False) -> CompositeResults:
        """Extend the series with later values; see :meth:`apply`.

        Stamps that are skipped become gaps. Values without an index take the next labels.
        """
        return self.apply(self.model._series.extended(endog), refit=refit)

    def __getstate__(self) -> dict[str, Any]:
        estimate = storage.pack_estimate(self._estimate)
        models = {"model": self.model, "source": self._source}
        return {"format": storage.FORMAT, "estimate": estimate, **models}

    def __setstate__(self, state: dict[str, Any]) -> None:
        storage.check_format(state)
        model = state["model"]
        estimate = storage.unpack_estimate(state["estimate"], model._template)
        CompositeResults.__init__(self, model, estimate, state["source"])
