"""Likelihood ratio tests, and a simulated test of fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from sgpcl.estimation.moments import pair_moments
from sgpcl.estimation.problem import Problem
from sgpcl.estimation.tuples.centred import centred
from sgpcl.inference.covariance.sandwich import Sandwich
from sgpcl.inference.pivots import signed_root
from sgpcl.inference.profile import best_under
from sgpcl.inference.resampling import Resampler
from sgpcl.processes.family import divide, kinds
from sgpcl.processes.law import Law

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
    caveat : str
        What the test takes for granted, where that can decide its outcome.
    """

    null: str
    statistic: float
    pvalue: float
    method: str
    caveat: str = ""

    def __str__(self) -> str:
        pvalue = f"{self.pvalue:.4g}" if self.pvalue else "below what can be computed"
        text = f"H0: {self.null}. {self.method}: {self.statistic:.3f}, p-value {pvalue}"
        return f"{text}. {self.caveat}" if self.caveat else text


def _ratio(
    problem: Problem, law: Law, fixed: Mapping[str, float], null: Mapping[str, float]
) -> float | None:
    """Return the ratio statistic, unless a search fails."""
    low, _, first = best_under(problem, law, {**fixed, **null})
    high, _, second = best_under(problem, law, fixed)
    return 2 * max(high - low, 0) if first and second else None


def _observed_ratio(sandwich: Sandwich, null: Mapping[str, float]) -> float:
    statistic = _ratio(sandwich.fit.problem, sandwich.law, sandwich.fit.fixed, null)
    if statistic is None:
        raise ValueError(
            "the search under the null did not converge, so there is no test. Use a simpler "
            "model, or hold more parameters with fixed="
        )
    return statistic


def law_under(sandwich: Sandwich, null: Mapping[str, float]) -> Law:
    """Return the best law under a null, corrected for the bias of estimating the mean."""
    fixed = {**sandwich.fit.fixed, **null}
    problem, law = sandwich.fit.problem, sandwich.law
    if law.coefficients:
        law = best_under(problem, law, fixed)[1]
    return best_under(centred(problem.at(law), "mu" in fixed), law, fixed)[1]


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
        pvalue = _rank(statistic, resampler.draw([(law_under(sandwich, null), drawn, nrep)])[0])
        return HypothesisTest(text, statistic / unit, pvalue, "Bootstrapped likelihood ratio")
    pvalue = float(special.chdtrc(df, statistic / unit))
    if dict(null) == {"noise_sd": 0} and statistic > 0:
        pvalue /= 2  # on the bound, half of all samples give a ratio of zero
    return HypothesisTest(text, statistic / unit, pvalue, f"Likelihood ratio on {df:.3g} df")


def zero_test(sandwich: Sandwich, names: Sequence[str], text: str) -> HypothesisTest:
    """Test that some parameters are all zero, by Wald's statistic."""
    values = sandwich.law.params
    at = np.flatnonzero(np.isin(list(values), names))
    estimates, cov = np.array(list(values.values()))[at], sandwich.cov[np.ix_(at, at)]
    statistic = (
        math.nan if np.isnan(cov).any() else float(estimates @ np.linalg.lstsq(cov, estimates)[0])
    )
    pvalue = float(special.chdtrc(at.size, statistic))
    return HypothesisTest(text, statistic, pvalue, f"Wald on {at.size} df")


def check_testable(sandwich: Sandwich, index: str) -> None:
    """Refuse to test a "roughness" or "memory" that the fit does not estimate."""
    fit, process = sandwich.fit, sandwich.law.process
    decisive, (_, error) = divide(process, index), sandwich.indices[index]
    if decisive and decisive[0] not in fit.fixed:
        return
    words = {
        "roughness": ("be rough", "be smooth"),
        "memory": ("have long memory", "have short memory"),
    }
    sides = {getattr(kind, index) for kind in kinds(process, fit.law.shape)}
    if not decisive and len(sides) == 1:
        raise ValueError(
            f"the {process.label} process is built to {words[index][not sides.pop()]} whatever "
            "its parameters are, so its fit cannot test that. Use sgpcl.analyze, which sets "
            "processes of both kinds against each other"
        )
    if not decisive and not math.isnan(error):
        return
    raise ValueError(
        f"the {index} of this fit is fixed or on an edge, so it cannot be tested. Free "
        f"{decisive[0] if decisive else 'the parameters that are held'}, or fit another process"
    )


def index_test(
    sandwich: Sandwich, index: str, nrep: int, resampler: Resampler | None
) -> HypothesisTest:
    """Test for roughness or long memory within one process.

    It uses the signed root of the ratio if one parameter decides the matter, and else Wald.
    """
    caveat = (
        f"This test assumes the {sandwich.law.process.label} model. On data from another "
        "law it can be wrong every time; sgpcl.analyze assumes no model."
    )
    text, threshold = _NULLS[index]
    outcome = partial(HypothesisTest, text, caveat=caveat)
    if (decisive := divide(sandwich.law.process, index)) is None:
        value, error = sandwich.indices[index]
        z = (value - threshold) / error
        return outcome(z, float(special.ndtr(z)), "Wald")
    name, value, side = decisive
    scale, fixed = float(sandwich.ratio_weights([name])[0]), sandwich.fit.fixed
    root = math.sqrt(_observed_ratio(sandwich, {name: value}))
    root = math.copysign(root, sandwich.law.params[name] - value)
    z = root / math.sqrt(scale)
    if resampler is None:
        return outcome(z, float(special.ndtr(-side * z)), "Signed likelihood root")
    drawn = partial(signed_root, fixed=fixed, name=name, tolerance=1e-3 * scale)
    draws = resampler.draw([(law_under(sandwich, {name: value}), drawn, nrep)])[0]
    return outcome(z, _rank(side * root, side * draws), "Bootstrapped likelihood root")


def _misfit(problem: Problem, law: Law, fixed: Mapping[str, float]) -> np.ndarray | None:
    """Return the log ratios of the sample variogram to the refitted one."""
    _, fitted, converged = best_under(problem, law, fixed)
    sample = problem.at(fitted).sample
    lags = np.unique(np.geomspace(1, max(sample.size // 20, 4), _FIT_LAGS).round().astype(int))
    count, variogram, _ = pair_moments(sample, lags)
    ratios = variogram[count > 0] / fitted.variogram(lags[count > 0])
    return np.log(ratios) if converged else None


def fit_test(sandwich: Sandwich, nrep: int, resampler: Resampler) -> HypothesisTest:
    """Rank the Mahalanobis size of the variogram's misfit among simulated ones."""
    misfit = partial(_misfit, fixed=sandwich.fit.fixed)
    own = misfit(sandwich.fit.problem, sandwich.law)
    if own is None:
        raise ValueError("the fit has not converged, so there is nothing to test. Fit again")
    draws = resampler.draw([(law_under(sandwich, {}), misfit, nrep)])[0]
    # The sample joins the draws in the mean and covariance, so that all are exchangeable.
    rows = np.vstack([own, draws[~np.isnan(draws[:, 0])]])
    left = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)[0]
    sizes = (len(rows) - 1) * (left**2).sum(axis=1)
    null = "the process has the fitted variogram"
    return HypothesisTest(null, sizes[0], _rank(sizes[0], sizes[1:]), "Simulated misfit")
