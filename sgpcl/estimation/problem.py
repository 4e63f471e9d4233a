"""A series and a design: all that a likelihood needs beside the law."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sgpcl._checks import choice
from sgpcl.estimation.efficient.likelihood import EfficientLikelihood
from sgpcl.estimation.full.likelihood import FullLikelihood
from sgpcl.estimation.likelihood import Likelihood
from sgpcl.estimation.tuples.design import PAPER, Design
from sgpcl.estimation.tuples.likelihood import TupleLikelihood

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

    @property
    def composite(self) -> bool:
        """Whether the design's densities overlap, so that their product is no density."""
        return isinstance(self.design, Design)

    @cached_property
    def likelihood(self) -> Likelihood:
        """The pass over the data, which a short series for forecasts never needs."""
        if isinstance(self.design, Design):
            return TupleLikelihood(self.values, self.design)
        if self.design == "full":
            return FullLikelihood(self.values)
        return EfficientLikelihood(self.values, self.known_mean)
