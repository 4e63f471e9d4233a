"""A series and a design: all that a likelihood needs beside the law."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sgpcl._checks import choice
from sgpcl._notes import either
from sgpcl._waiting import waiting
from sgpcl.estimation.efficient.likelihood import EfficientLikelihood
from sgpcl.estimation.full.likelihood import FullLikelihood
from sgpcl.estimation.likelihood import Likelihood
from sgpcl.estimation.regressors import Regressors
from sgpcl.estimation.tuples.design import PAPER, Design
from sgpcl.estimation.tuples.likelihood import TupleLikelihood
from sgpcl.processes.law import Law

DesignLike = Design | str


def as_design(design: Any) -> DesignLike:
    """Check a design, and fill in the default."""
    if design is None:
        return PAPER
    if isinstance(design, str):
        return choice("design, unless it is a Design or tuples,", design, ("efficient", "full"))
    return design if isinstance(design, Design) else Design(design)


@dataclass(frozen=True, eq=False)
class Problem:
    """Values on a grid, with NaN at the gaps, and how they are fitted."""

    values: np.ndarray
    design: DesignLike
    known_mean: bool = False
    has_level: bool = True
    regressors: Regressors | None = None

    @property
    def composite(self) -> bool:
        """Whether the design's densities overlap, so that their product is no density."""
        return isinstance(self.design, Design)

    @waiting("summing the series")
    def _pass(self, values: np.ndarray) -> Likelihood:
        if isinstance(self.design, Design):
            return TupleLikelihood(values, self.design)
        if self.design == "full":
            return FullLikelihood(values, self.has_level)
        return EfficientLikelihood(values, self.known_mean)

    @cached_property
    def likelihood(self) -> Likelihood:
        """That of the values themselves, which a short series for forecasts never needs."""
        return self._pass(self.values)

    def borrow(self, other: "Problem") -> None:
        """Reuse the likelihood of another problem with the same values, where that is valid."""
        if self.design == other.design == "efficient" and self.known_mean == other.known_mean:
            vars(self)["likelihood"] = other.likelihood
            if self.regressors is other.regressors and "_last" in vars(other):
                vars(self)["_last"] = vars(other)["_last"]

    def trend(self, law: Law) -> np.ndarray:
        """Return what the regressors add to each step."""
        if self.regressors is None or not law.coefficients:
            return np.broadcast_to(0.0, self.values.shape)
        return self.regressors.trend(law.coefficients)

    def residuals(self, law: Law) -> np.ndarray:
        """Return the values less the trend."""
        return self.values if self.regressors is None else self.values - self.trend(law)

    def at(self, law: Law) -> Likelihood:
        """Return the likelihood of the residuals. Other coefficients take another pass."""
        if not law.coefficients or not any(law.coefficients.values()):
            return self.likelihood
        coefficients, likelihood = vars(self).get("_last", (None, None))
        if coefficients != law.coefficients:
            likelihood = self._pass(self.residuals(law))
            vars(self)["_last"] = law.coefficients, likelihood
        return likelihood

    def regress(self, law: Law, fixed: Collection[str]) -> tuple[Law, float]:
        """Return the law with its best mean and coefficients, and the log-likelihood gained."""
        if self.regressors is None or all(name in fixed for name in self.regressors.names):
            return law, 0.0
        values, names = law.params, ["mu", *self.regressors.names]
        free = [i for i, name in enumerate(names) if name in values and name not in fixed]
        with np.errstate(all="ignore"), waiting("fitting the coefficients"):
            score, step = self.at(law).least_squares(law, self.regressors, free)
        if not np.isfinite(step).all():
            raise ValueError(
                f"the coefficients are not determined under {law.process!r}. Check that the design "
                "has complete tuples where each regressor varies"
                + either(", or give start_params", "")
            )
        moved = {names[i]: values[names[i]] + change for i, change in zip(free, step, strict=True)}
        return law.replace(moved), float(score @ step) / 2
