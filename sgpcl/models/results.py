"""The results of a fit."""

from __future__ import annotations

from typing import Any

from sgpcl._checks import flag, real
from sgpcl.models import storage
from sgpcl.models.inferring import Inferring
from sgpcl.models.predicting import Predicting
from sgpcl.models.summary import summarise
from sgpcl.models.tables import Summary


class CompositeResults(Predicting, Inferring):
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
    """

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
            return CompositeResults(model, self._estimate, self._source, self._maxlags)
        fixed = {k: v for k, v in self.params.items() if k not in self._free}
        return model.fit(fixed=fixed, cov_type=self.cov_type, maxlags=self._maxlags)

    def append(self, endog: Any, *, refit: bool = False) -> CompositeResults:
        """Extend the series with later values; see :meth:`apply`.

        Stamps that are skipped become gaps. Values without an index take the next labels.
        """
        return self.apply(self.model._series.extended(endog), refit=refit)

    def __getstate__(self) -> dict[str, Any]:
        estimate = storage.pack_estimate(self._estimate)
        models = {"model": self.model, "source": self._source}
        return {"format": storage.FORMAT, "estimate": estimate, "maxlags": self._maxlags, **models}

    def __setstate__(self, state: dict[str, Any]) -> None:
        storage.check_format(state)
        model = state["model"]
        estimate = storage.unpack_estimate(state["estimate"], model._template)
        CompositeResults.__init__(self, model, estimate, state["source"], state["maxlags"])
