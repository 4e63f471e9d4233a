"""From what a user calls a design to its likelihood."""

from typing import Any

import numpy as np

from sgpcl._checks import choice
from sgpcl.estimation.design import PAPER, Design
from sgpcl.estimation.efficient import EfficientLikelihood
from sgpcl.estimation.full import FullLikelihood
from sgpcl.estimation.likelihood import Likelihood
from sgpcl.estimation.tuples import TupleLikelihood

DesignLike = Design | str


def as_design(design: Any) -> DesignLike:
    """Check a design, and fill in the default."""
    if design is None:
        return PAPER
    if isinstance(design, str):
        return choice("design, unless it is a Design or tuples,", design, ("efficient", "full"))
    return design if isinstance(design, Design) else Design(design)


def make_likelihood(values: np.ndarray, design: DesignLike, known_mean: bool) -> Likelihood:
    """Make the pass over the data that a design needs."""
    if isinstance(design, Design):
        return TupleLikelihood(values, design)
    return FullLikelihood(values) if design == "full" else EfficientLikelihood(values, known_mean)
