"""From what a user calls a design to its likelihood."""

from typing import Any

import numpy as np

from sgpcl.estimation.design import PAPER, Design
from sgpcl.estimation.likelihood import Likelihood
from sgpcl.estimation.tuples import TupleLikelihood

DesignLike = Design


def as_design(design: Any) -> DesignLike:
    """Check a design, and fill in the default."""
    if design is None:
        return PAPER
    return design if isinstance(design, Design) else Design(design)


def make_likelihood(values: np.ndarray, design: DesignLike, known_mean: bool) -> Likelihood:
    """Make the pass over the data that a design needs."""
    return TupleLikelihood(values, design)
