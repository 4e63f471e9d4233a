"""The results of a fit: estimates, inference and predictions together."""

from __future__ import annotations

from typing import Any

from sgpcl._checks import flag
from sgpcl._stored import Stored, save
from sgpcl.exceptions import DataWarning, warn
from sgpcl.models import storage
from sgpcl.models.results.inference import Inference
from sgpcl.models.results.risk import Risk
from sgpcl.models.specification import Specification
from sgpcl.screening.screen import refuse_unlogged

__all__ = ["CompositeResults"]


class CompositeResults(Stored, Inference, Risk):
    """The results of :meth:`GaussianComposite.fit`.

    Attributes
    ----------
    model : GaussianComposite
        The model.
    process : Process
        The fitted process.
    converged : bool
        Whether the search reached an optimum, which may be on an edge.
    cov_type : str
        "sandwich" or "hac".
    edges : dict
        "lower" or "upper" for each parameter on a bound, and "open" for each that the data do
        not identify. Their values in ``params`` reproduce the fit, but are not estimates.
        ``nu`` is also "open" if its square is over 5 times the sample variance, or 1.5 times
        beside another edge. With ``averaged=True``, the parameter that sets the roughness of a
        stationary process stops just short of H = 0, where ``nu`` would overflow.
    """

    def apply(
        self,
        endog: Any,
        *,
        exog: Any = None,
        returns: Any = None,
        peers: Any = None,
        news: Any = None,
        refit: bool = False,
    ) -> CompositeResults:
        """Use the fitted parameters on another series with the same steps.

        Parameters
        ----------
        endog : array_like
            The other series.
        exog : DataFrame or array_like, optional
            Its regressors, if the model has ``exog``.
        returns, peers, news : optional
            Its returns, peers and other news, if the model has them.
        refit : bool, default False
            Whether to estimate again. Otherwise standard errors stay those of this fit.
        """
        return self._for(self.model.spec.on(endog, exog, returns, peers, news), refit, 0)

    def _for(self, spec: Specification, refit: bool, first: int) -> CompositeResults:
        """Return the results for a series whose steps are new from ``first`` on."""
        model, refit = self.model._like(spec), flag("refit", refit)
        if first or not refit:  # otherwise nothing of this fit is kept
            refuse_unlogged(spec.series.values[first:], self.source.spec.screen(self.fit.law))
        if not refit:
            for found in spec.screen(self.fit.law).findings:
                if not first or found.steps.max(initial=-1) >= first:
                    warn(found.sentence, DataWarning)
            results = CompositeResults(model, self.fit, self.source, self._maxlags)
            results._forecast_params = self._forecast_params
            return results
        spec.check()
        fixed = {k: v for k, v in self.fit.fixed.items() if k in model.param_names}
        return model.fit(fixed=fixed, cov_type=self.cov_type, maxlags=self._maxlags)

    def append(
        self,
        endog: Any,
        *,
        exog: Any = None,
        returns: Any = None,
        peers: Any = None,
        news: Any = None,
        refit: bool = False,
    ) -> CompositeResults:
        """Extend the series with later values; see :meth:`apply`.

        Stamps that are skipped become gaps. Values without an index take the next labels.
        ``exog``, ``returns``, ``peers`` and ``news`` need only the new rows.
        """
        spec = self.model.spec
        return self._for(
            spec.extended(endog, exog, returns, peers, news), refit, spec.series.values.size
        )

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Pickle the results, for ``load`` to read. A failure leaves an earlier file whole.

        Parameters
        ----------
        fname : str, path or file
            Where to write.
        remove_data : bool, default False
            Accepted as in statsmodels, but True is refused: forecasts need the data.
        """
        if remove_data:
            self.remove_data()
        save(self, fname)

    def _state(self) -> dict[str, Any]:
        state = {"estimate": storage.pack_fit(self.fit), "maxlags": self._maxlags}
        return state | {"model": self.model, "source": self.source, "use_t": self.use_t}

    def _restore(self, state: dict[str, Any], version: int) -> None:
        fit = storage.unpack_fit(state["estimate"], state["source"].spec)
        CompositeResults.__init__(self, state["model"], fit, state["source"], state["maxlags"])
        self.use_t = state.get("use_t", False)
