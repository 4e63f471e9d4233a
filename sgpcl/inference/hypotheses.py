"""Likelihood ratio tests, and a simulated test of fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from sgpcl.estimation.centred import centred
from sgpcl.estimation.likelihood import Likelihood
from sgpcl.inference.intervals import signed_root
from sgpcl.inference.profile import best_under
from sgpcl.inference.resampling import Resampler
from sgpcl.inference.sandwich import Sandwich
from sgpcl.processes.observed import Observed

_FIT_LAGS = 10


@dataclass(frozen=True)
class HypothesisTest:
    """The outcome of a test.

    Attributes
    ----------
    null : str
        The hypothesis tested.
    statistic, pvalue : float
        The statistic, and the probability of one as extreme under the null.
    method : str
        How the p-value was found.
    """

    null: str
    statistic: float
    pvalue: float
    method: str

    def __str__(self) -> str:
        return f"H0: {self.null}. {self.method}: {self.statistic:.3f}, p-value {self.pvalue:.4g}"


def _ratio(
    likelihood: Likelihood, law: Observed, fixed: Mapping[str, float], null: Mapping[str, float]
) -> float | None:
    """Return the ratio statistic, unless a search fails."""
    low, _, first = best_under(likelihood, law, {**fixed, **null})
    high, _, second = best_under(likelihood, law, fixed)
    return 2 * max(high - low, 0) if first and second else None


def _observed_ratio(sandwich: Sandwich, null: Mapping[str, float]) -> float:
    statistic = _ratio(sandwich.likelihood, sandwich.observed, sandwich.estimate.fixed, null)
    if statistic is None:
        raise ValueError(
            "the search under the null did not converge, so there is no test. Use a simpler "
            "model, or hold more parameters with fixed="
        )
    return statistic


def _law_under(sandwich: Sandwich, null: Mapping[str, float]) -> Observed:
    """Return the law to simulate a null from, free of the bias that the mean causes."""
    fixed = {**sandwich.estimate.fixed, **null}
    return best_under(centred(sandwich.likelihood, "mu" in fixed), sandwich.observed, fixed)[1]


def _rank(statistic: float, draws: np.ndarray) -> float:
    draws = draws[~np.isnan(draws)]
    return float((1 + np.sum(draws >= statistic)) / (1 + draws.size))


def ratio_test(
    sandwich: Sandwich, null: Mapping[str, float], nrep: int, resampler: Resampler | None
) -> HypothesisTest:
    """Test fixed values. The limit is a weighted sum of chi-squares, matched by two moments."""
    text = ", ".join(f"{name} = {value:g}" for name, value in null.items())
    statistic = _observed_ratio(sandwich, null)
    weights = sandwich.ratio_weights(list(null))
    df = weights.sum() ** 2 / (weights @ weights)
    unit = weights.sum() / df
    if resampler is not None:
        drawn = partial(_ratio, fixed=sandwich.estimate.fixed, null=null)
        pvalue = _rank(statistic, resampler.draw([(_law_under(sandwich, null), drawn, nrep)])[0])
        return HypothesisTest(text, statistic / unit, pvalue, "Bootstrapped likelihood ratio")
    pvalue = float(special.chdtrc(df, statistic / unit))
    if dict(null) == {"noise_sd": 0} and statistic > 0:
        pvalue /= 2  # on the bound, half of all samples give a ratio of zero
    return HypothesisTest(text, statistic / unit, pvalue, f"Likelihood ratio on {df:.3g} df")


def one_sided_test(
    sandwich: Sandwich,
    text: str,
    divide: tuple[str, float, int],
    nrep: int,
    resampler: Resampler | None,
) -> HypothesisTest:
    """Test a parameter's value against one side of it, by the signed root of the ratio."""
    name, value, side = divide
    scale, fixed = float(sandwich.ratio_weights([name])[0]), sandwich.estimate.fixed
    root = math.sqrt(_observed_ratio(sandwich, {name: value}))
    root = math.copysign(root, sandwich.observed.params[name] - value)
    z = root / math.sqrt(scale)
    if resampler is None:
        return HypothesisTest(text, z, float(special.ndtr(-side * z)), "Signed likelihood root")
    drawn = partial(signed_root, fixed=fixed, name=name, rough=1e-3 * scale)
    draws = resampler.draw([(_law_under(sandwich, {name: value}), drawn, nrep)])[0]
    return HypothesisTest(text, z, _rank(side * root, side * draws), "Bootstrapped likelihood root")


def _misfit(likelihood: Likelihood, law: Observed, fixed: Mapping[str, float]) -> np.ndarray | None:
    """Return the log ratios of the sample variogram to the refitted one."""
    _, fitted, converged = best_under(likelihood, law, fixed)
    sample = likelihood.sample
    lags = np.unique(np.geomspace(1, max(sample.size // 20, 4), _FIT_LAGS).round().astype(int))
    grams = sample.sums(tuple((0, lag) for lag in lags.tolist()))
    seen = grams[:, 2, 2] > 0
    ratios = grams[seen, 0, 0] / (2 * grams[seen, 2, 2]) / fitted.variogram(lags[seen])
    return np.log(ratios) if converged else None


def fit_test(sandwich: Sandwich, nrep: int, resampler: Resampler) -> HypothesisTest:
    """Rank the Mahalanobis size of the variogram's misfit among simulated ones."""
    misfit = partial(_misfit, fixed=sandwich.estimate.fixed)
    own = misfit(sandwich.likelihood, sandwich.observed)
    if own is None:
        raise ValueError("the fit has not converged, so there is nothing to test. Fit again")
    draws = resampler.draw([(_law_under(sandwich, {}), misfit, nrep)])[0]
    # The sample joins the draws in the mean and covariance, so that all are exchangeable.
    rows = np.vstack([own, draws[~np.isnan(draws[:, 0])]])
    left = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)[0]
    sizes = (len(rows) - 1) * (left**2).sum(axis=1)
    null = "the process has the fitted variogram"
    return HypothesisTest(null, sizes[0], _rank(sizes[0], sizes[1:]), "Simulated misfit")
