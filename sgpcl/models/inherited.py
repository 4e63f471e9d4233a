"""Members that statsmodels' results offer, made right for a dependent series or refused."""

from typing import Any, NoReturn

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodModelResults

_INDEPENDENT = "assumes independent observations, and would be several times too small; use"
_REGRESSION = "is for models with regressors; use"


def _refuse(name: str, reason: str) -> Any:
    def member(self: Any, *args: Any, **kwargs: Any) -> NoReturn:
        raise NotImplementedError(f"{name} {reason}")

    member.__doc__ = f"Refuse: it {reason}."
    return member


class ResultsBase(GenericLikelihoodModelResults):
    """Contrasts and labelled covariances on top of ``params`` and ``cov_params_default``."""

    params: pd.Series
    cov_params_default: pd.DataFrame
    scale = 1.0
    _use_t = False

    bsejac = property(_refuse("bsejac", f"{_INDEPENDENT} bse"))
    bsejhj = property(_refuse("bsejhj", f"{_INDEPENDENT} bse"))
    covjac = property(_refuse("covjac", f"{_INDEPENDENT} cov_params()"))
    covjhj = property(_refuse("covjhj", f"{_INDEPENDENT} cov_params()"))
    get_nlfun = _refuse("get_nlfun", "is not implemented in statsmodels; use cov_params()")
    initialize = _refuse("initialize", "would replace the estimates; fit a new model")
    t_test_pairwise = _refuse("t_test_pairwise", f"{_REGRESSION} t_test")
    wald_test_terms = _refuse("wald_test_terms", f"{_REGRESSION} wald_test")
    remove_data = _refuse("remove_data", "would break forecasts and intervals; keep params and bse")

    @property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The same as ``cov_params()``."""
        return self.cov_params()

    @property
    def df_modelwc(self) -> int:
        """The number of estimated parameters, the mean included."""
        return self.df_model

    @property
    def bse(self) -> pd.Series:
        """Standard errors. They are NaN for a parameter that is fixed or on an edge."""
        return pd.Series(np.sqrt(np.diag(self.cov_params_default)), self.params.index)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided Wald p-values for each parameter being zero."""
        return pd.Series(self._arrays().pvalues, self.params.index)

    def _arrays(self) -> LikelihoodModelResults:
        return _Arrays(self)

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """Return the covariance of the estimates as a DataFrame, or that of contrasts.

        The arguments are those of statsmodels; ``column`` also takes names.
        """
        if scale not in (None, 1):
            raise ValueError("the covariance has no separate scale; leave scale out")
        if r_matrix is None and column is None and cov_p is None and other is None:
            return self.cov_params_default.copy()
        if column is not None and np.asarray(column).dtype.kind in "UO":
            return self.cov_params_default.loc[column, column]
        return self._arrays().cov_params(r_matrix, column, None, cov_p, other)

    def _before_wald(self, method: str = "wald") -> None:
        """Warn if Wald inference is unreliable."""

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear hypotheses one by one, such as ``"alpha = 0"``, as in statsmodels."""
        self._before_wald()
        return self._arrays().t_test(r_matrix, cov_p, use_t)

    def wald_test(self, r_matrix: Any, *args: Any, **kwargs: Any) -> Any:
        """Test linear hypotheses jointly, as in statsmodels."""
        self._before_wald()
        view, options = self._arrays(), {"scalar": True, **kwargs}
        if not args and options.get("invcov") is None:
            # statsmodels would take a parameter in tiny units for a redundant constraint.
            view.t_test(r_matrix, options.get("cov_p"))
            units = np.sqrt(np.outer(*[np.diag(view.contrasts)] * 2))
            if np.linalg.matrix_rank(view.contrasts / units) == len(units):
                options["invcov"] = np.linalg.inv(view.contrasts / units) / units
        return view.wald_test(r_matrix, *args, **options)


class _Arrays(LikelihoodModelResults):
    """The unlabelled view that statsmodels' contrasts work on."""

    def __init__(self, results: ResultsBase) -> None:
        super().__init__(results.model, results.params.to_numpy(), use_t=results.use_t)
        self.cov_params_default = results.cov_params_default.to_numpy()
        self.df_resid = results.df_resid

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Say which names a hypothesis may use, whichever formula library parses it."""
        try:
            return super().t_test(r_matrix, cov_p, use_t)
        except Exception as error:
            if isinstance(error, ValueError) or not isinstance(r_matrix, str):
                raise
            names = ", ".join(self.model.param_names)
            raise ValueError(f"cannot read {r_matrix!r}; the parameters are {names}") from error

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """Keep the NaN of a fixed parameter out of contrasts that do not involve it."""
        cov = self.cov_params_default if cov_p is None else np.asarray(cov_p)
        if r_matrix is None:
            return super().cov_params(None, column, scale, cov, other)
        held = np.isnan(np.diag(cov))
        if np.asarray(r_matrix)[..., held].any():
            names = ", ".join(np.array(self.model.param_names)[held])
            raise ValueError(
                f"{names} cannot enter a Wald test: a parameter that is fixed or on an edge has "
                "no standard error. Test the others"
            )
        self.contrasts = super().cov_params(r_matrix, column, scale, np.nan_to_num(cov), other)
        return self.contrasts
