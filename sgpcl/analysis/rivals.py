"""The processes that compete to explain a series, and their fits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sgpcl.estimation.fit import Fit, estimate
from sgpcl.inference.covariance.sandwich import Sandwich
from sgpcl.models.model import GaussianComposite
from sgpcl.processes import (
    FOU,
    OU,
    Cauchy,
    Matern,
    PoweredExponential,
    PowerLaw,
    PowerLawPlusOU,
    Process,
    ScaledCauchy,
    TwoFactors,
)

# Together they can be rough or smooth, with long memory or short.
PROCESSES: tuple[type[Process], ...] = (
    PowerLaw,
    PowerLawPlusOU,
    FOU,
    Cauchy,
    ScaledCauchy,
    Matern,
    PoweredExponential,
    OU,
    TwoFactors,
)
_TOLERANCE, _STEPS = 0.02, 40  # of a search: the log-likelihood that it may leave, and its length


@dataclass(frozen=True, eq=False)
class Rival:
    """A process and its fit, or why there is none."""

    model: GaussianComposite
    fit: Fit | None
    failure: str = ""

    @property
    def name(self) -> str:
        """What tables call it."""
        return self.model.process.label

    @property
    def found(self) -> Fit:
        """The fit of a rival that has one."""
        assert self.fit is not None
        return self.fit

    @property
    def process(self) -> Any:
        """The fitted process."""
        return self.found.law.process

    @cached_property
    def loglike(self) -> float:
        """The log-likelihood of the steps."""
        return self.found.likelihood.loglike(self.found.law)

    @property
    def size(self) -> int:
        """The number of parameters of its covariance."""
        names = {"mu", *(self.found.law.coefficients or ())}
        return len(set(self.model.param_names) - names)

    @cached_property
    def hurst_errors(self) -> tuple[float, float]:
        """The Gaussian and the robust standard error of H. They are NaN unless it is estimated."""
        edges = self.found.edges.keys() & {p.name for p in self.found.law.shape}
        # With two parameters held on their edges, little is left of the error.
        if len(edges) > 1:
            return math.nan, math.nan
        sandwich = Sandwich(self.found)
        return sandwich.roughness_error, sandwich.robust.roughness_error

    def polished(self) -> "Rival":
        """Finish the search, as a fit of this model alone would."""
        spec, law = self.model.spec, self.found.law
        fit = estimate(
            spec.problem, spec.law, spec.held(None), law.params, coefficients=law.coefficients
        )
        return Rival(self.model, fit) if fit.converged else self


def compete(
    model: GaussianComposite, start: Mapping[str, float] | None = None, like: Rival | None = None
) -> Rival:
    """Fit a model closely enough to rank it. A failure is kept, to be shown.

    The search starts from the coefficients of ``like``, a rival with the same regressors.
    """
    spec = model.spec
    coefficients = like.fit.law.coefficients if like and like.fit else None
    try:
        fit = estimate(
            spec.problem, spec.law, spec.held(None), start, _STEPS, _TOLERANCE, coefficients
        )
        if not fit.converged:
            fit = spec.search(None, fit.law.params)
        rival = Rival(model, fit)
        if fit.converged and math.isfinite(rival.loglike):
            return rival
    except (ValueError, ArithmeticError) as error:
        return Rival(model, None, str(error))
    return Rival(model, None, "the search did not converge")


@dataclass(frozen=True)
class Ranking:
    """Rivals that were fitted to one series, ranked by BIC.

    Heavy tails make log-likelihoods differ by more than they should, so they are divided by
    ``inflation``: the robust variance of H over the Gaussian one, if that is above one.
    """

    rivals: Sequence[Rival]
    inflation: float = 1.0

    @classmethod
    def of(cls, rivals: Sequence[Rival]) -> "Ranking":
        """Take the inflation from the best rival that estimates H."""
        for rival in sorted(rivals, key=cls(rivals).bic):
            gaussian, robust = rival.hurst_errors
            if gaussian > 0 and robust > 0:
                return cls(rivals, max((robust / gaussian) ** 2, 1.0))
        return cls(rivals)

    def loglike(self, rival: Rival) -> float:
        """Return the adjusted log-likelihood."""
        return rival.loglike / self.inflation

    def bic(self, rival: Rival) -> float:
        """Return the BIC of the adjusted log-likelihood."""
        return math.log(rival.model.nobs) * rival.size - 2 * self.loglike(rival)

    @property
    def best(self) -> Rival:
        """The rival with the least BIC."""
        return min(self.rivals, key=self.bic)
