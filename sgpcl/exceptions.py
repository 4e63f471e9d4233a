"""Warnings that sgpcl gives. Bad input raises ``ValueError`` or ``TypeError``."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from statsmodels.tools import sm_exceptions

__all__ = [
    "BoundaryWarning",
    "ConvergenceWarning",
    "DataWarning",
    "InferenceWarning",
    "SgpclWarning",
]


class SgpclWarning(UserWarning):
    """Base class of every warning that sgpcl gives."""


class DataWarning(SgpclWarning):
    """The data look wrong or unsuited, or something was done to them."""


class BoundaryWarning(SgpclWarning):
    """An estimate lies on an edge of the parameter space, or is not identified."""


class ConvergenceWarning(SgpclWarning, sm_exceptions.ConvergenceWarning):
    """A search stopped short of an optimum."""


class InferenceWarning(SgpclWarning):
    """A standard error, interval or test may not have its nominal level."""


def warn(message: str, category: type[SgpclWarning]) -> None:
    """Warn at the first frame outside the package, where the user can act."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Hold warnings back, for a report that states them. The list is filled as the block ends."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SgpclWarning)
        yield messages
    ours = (w.message for w in caught if isinstance(w.message, SgpclWarning))
    messages += dict.fromkeys(message.args[0] for message in ours)
