"""Likelihood ratio tests, and a simulated test of fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from sgpcl.estimation.moments import pair_moments
from sgpcl.estimation.problem import Problem
from sgpcl.estimation.tuples.centred import centred
from sgpcl.inference.intervals import signed_root
from sgpcl.inference.profile import best_under
from sgpcl.inference.resampling import Resampler
from sgpcl.inference.sandwich import Sandwich
from sgpcl.processes.family import divide
from sgpcl.processes.observed import Observed

_FIT_LAGS = 10
_NULLS = {"roughness": ("not rough (alpha >= 0)", 0.0), "memory": ("short memory", 1.0)}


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
    problem: Problem, law: Observed, fixed: Mapping[str, float], null: Mapping[str, float]
) -> float | None:
    """Return the ratio statistic, unless a search fails."""
    low, _, first = best_under(problem.likelihood, law, {**fixed, **null})
    high, _, second = best_under(problem.likelihood, law, fixed)
    return 2 * max(high - low, 0) if first and second else None


def _observed_ratio(sandwich: Sandwich, null: Mapping[str, float]) -> float:
    statistic = _ratio(sandwich.fit.problem, sandwich.observed, sandwich.fit.fixed, null)
    if statistic is None:
        raise ValueError(
            "the search under the null did not converge, so there is no test. Use a simpler "
            "model, or hold more parameters with fixed="
        )
    return statistic


def _law_under(sandwich: Sandwich, null: Mapping[str, float]) -> Observed:
    """Return the law to simulate a null from, free of the bias that the mean causes."""
    fixed = {**sandwich.fit.fixed, **null}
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
        drawn = partial(_ratio, fixed=sandwich.fit.fixed, null=null)
        pvalue = _rank(statistic, resampler.draw([(_law_under(sandwich, null), drawn, nrep)])[0])
        return HypothesisTest(text, statistic / unit, pvalue, "Bootstrapped likelihood ratio")
    pvalue = float(special.chdtrc(df, statistic / unit))
    if dict(null) == {"noise_sd": 0} and statistic > 0:
        pvalue /= 2  # on the bound, half of all samples give a ratio of zero
    return HypothesisTest(text, statistic / unit, pvalue, f"Likelihood ratio on {df:.3g} df")


def check_testable(sandwich: Sandwich, index: str) -> None:
    """Refuse to test a "roughness" or "memory" that the fit does not estimate."""
    decisive = divide(sandwich.observed.process, index)
    if decisive[0] in sandwich.fit.fixed if decisive else math.isnan(sandwich.indices[index][1]):
        raise ValueError(
            f"the {index} of this fit is fixed or on an edge, so it cannot be tested. Free "
            "the parameter that sets it, or fit another process"
        )


def index_test(
    sandwich: Sandwich, index: str, nrep: int, resampler: Resampler | None
) -> HypothesisTest:
    """Test for roughness or long memory: by the signed root if one parameter decides it."""
    text, threshold = _NULLS[index]
    if (decisive := divide(sandwich.observed.process, index)) is None:
        value, error = sandwich.indices[index]
        z = (value - threshold) / error
        return HypothesisTest(text, z, float(special.ndtr(z)), "Wald")
    name, value, side = decisive
    scale, fixed = float(sandwich.ratio_weights([name])[0]), sandwich.fit.fixed
    root = math.sqrt(_observed_ratio(sandwich, {name: value}))
    root = math.copysign(root, sandwich.observed.params[name] - value)
    z = root / math.sqrt(scale)
    if resampler is None:
        return HypothesisTest(text, z, float(special.ndtr(-side * z)), "Signed likelihood root")
    drawn = partial(signed_root, fixed=fixed, name=name, rough=1e-3 * scale)
    draws = resampler.draw([(_law_under(sandwich, {name: value}), drawn, nrep)])[0]
    return HypothesisTest(text, z, _rank(side * root, side * draws), "Bootstrapped likelihood root")


def _misfit(problem: Problem, law: Observed, fixed: Mapping[str, float]) -> np.ndarray | None:
    """Return the log ratios of the sample variogram to the refitted one."""
    _, fitted, converged = best_under(problem.likelihood, law, fixed)
    sample = problem.likelihood.sample
    lags = np.unique(np.geomspace(1, max(sample.size // 20, 4), _FIT_LAGS).round().astype(int))
    count, variogram, _ = pair_moments(sample, lags)
    ratios = variogram[count > 0] / fitted.variogram(lags[count > 0])
    return np.log(ratios) if converged else None


def fit_test(sandwich: Sandwich, nrep: int, resampler: Resampler) -> HypothesisTest:
    """Rank the Mahalanobis size of the variogram's misfit among simulated ones."""
    misfit = partial(_misfit, fixed=sandwich.fit.fixed)
    own = misfit(sandwich.fit.problem, sandwich.observed)
    if own is None:
        raise ValueError("the fit has not converged, so there is nothing to test. Fit again")
    draws = resampler.draw([(_law_under(sandwich, {}), misfit, nrep)])[0]
    # The sample joins the draws in the mean and covariance, so that all are exchangeable.
    rows = np.vstack([own, draws[~np.isnan(draws[:, 0])]])
    left = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)[0]
    sizes = (len(rows) - 1) * (left**2).sum(axis=1)
    null = "the process has the fitted variogram"
    return HypothesisTest(null, sizes[0], _rank(sizes[0], sizes[1:]), "Simulated misfit")
