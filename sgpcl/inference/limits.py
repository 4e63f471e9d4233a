"""The paper's limit theorem, in its three cases."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from sgpcl.estimation.tuples import TupleLikelihood
from sgpcl.inference.godambe import score_forms, score_variance
from sgpcl.inference.rosenblatt import Rosenblatt
from sgpcl.inference.sandwich import STEP, Sandwich
from sgpcl.processes.observed import Observed

_FAR = 10**9  # beyond this lag the sum of squared covariances is taken in closed form


@dataclass(frozen=True)
class LimitLaw:
    """The law of ``rate`` times the error of the MCLE as the sample grows, with a known mean.

    Attributes
    ----------
    case : int
        1 for a decay exponent above 1/2, 2 at 1/2, and 3 below.
    rate : float
        sqrt(n), sqrt(n / log n) or n^beta, at the sample's n.
    cov : DataFrame
        The covariance of the limit. In cases 2 and 3 its rank is one.
    loading : Series
        Each parameter's limit is this times one draw of ``distribution``. In case 1 these are
        standard deviations; otherwise all parameters share the draw.
    distribution : object
        The standard normal or, in case 3, the Rosenblatt law, with ``cdf`` and ``ppf``.
    """

    case: int
    rate: float
    cov: pd.DataFrame
    loading: pd.Series
    distribution: Any

    def quantiles(self, q: Sequence[float] = (0.025, 0.5, 0.975)) -> pd.DataFrame:
        """Return quantiles of the estimate less the truth, a column for each probability."""
        levels = np.atleast_1d(q)
        rising, falling = self.distribution.ppf(levels), self.distribution.ppf(1 - levels)
        loading = self.loading.to_numpy()[:, None]
        errors = loading * np.where(loading > 0, rising, falling) / self.rate
        return pd.DataFrame(errors, self.loading.index, levels)


def limit_law(
    sandwich: Sandwich, function: Callable[[Observed], np.ndarray], names: list[str]
) -> LimitLaw:
    """Return the limit for a vector function of the parameters other than the mean."""
    likelihood, observed = sandwich.likelihood, sandwich.observed
    if (
        not isinstance(likelihood, TupleLikelihood)
        or likelihood.sample.gaps
        or sandwich.estimate.edges
    ):
        raise ValueError(
            "the limit theorem covers tuple designs without gaps, away from the edges. Use "
            "cov_params or conf_int, which hold at the actual sample"
        )
    n, beta = likelihood.sample.size, observed.process.memory
    forms, loadings, parts = score_forms(likelihood, observed, sandwich.neighbours, STEP)
    left = sandwich.jacobian(function)[:, 1:] @ np.linalg.inv(parts.sum(axis=0)[1:, 1:])
    # At long lags a score is this vector times half the sum of squares of the series.
    psi = left @ sum(form[:, -1, -1] for form in forms)
    size = 0.0  # the covariance at l steps tends to size / l^beta
    if math.isfinite(beta):
        lag, correlation = observed.process._tail()
        size = correlation and observed.process.nu**2 * correlation * (lag / observed.delta) ** beta

    distribution = stats.norm()
    if beta > 0.5:
        case, rate = 1, math.sqrt(n)
        variance = score_variance(likelihood, observed, forms, loadings, _FAR, lambda *_: 1.0)
        tail = size**2 * _FAR ** (1 - 2 * beta) / (2 * beta - 1) if size else 0.0
        cov = left @ variance[1:, 1:] @ left.T + tail * np.outer(psi, psi)
        loading = np.sqrt(np.diag(cov))
    else:
        if beta == 0.5:
            case, rate, loading = 2, math.sqrt(n / math.log(n)), psi * size
        else:
            case, rate, distribution = 3, n**beta, Rosenblatt(beta)
            loading = psi * size / math.sqrt((1 - 2 * beta) * (2 - 2 * beta))
        cov = np.outer(loading, loading)
    return LimitLaw(
        case, rate, pd.DataFrame(cov, names, names), pd.Series(loading, names), distribution
    )
