"""Warnings that sgpcl gives. Bad input raises ``ValueError`` or ``TypeError``."""

import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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


# Where this thread's warnings go instead of being shown. The warnings module has one state for
# all threads, so catch_warnings in one would silence the others, perhaps for good.
_receiver: ContextVar[Callable[[str, type[SgpclWarning]], None] | None] = ContextVar(
    "receiver", default=None
)


def warn(message: str, category: type[SgpclWarning]) -> None:
    """Warn at the first frame outside the package, where the user can act."""
    if (receive := _receiver.get()) is not None:
        receive(message, category)
        return
    # From Python 3.12 on, warnings.warn can do this itself, with skip_file_prefixes.
    inner = os.path.dirname(__file__) + os.sep, contextlib.__file__  # which wraps some entries
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(inner):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def diverted(receive: Callable[[str, type[SgpclWarning]], None]) -> Iterator[None]:
    """Hand the message and category of sgpcl's warnings in this thread to a function."""
    token = _receiver.set(receive)
    try:
        yield
    finally:
        _receiver.reset(token)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather sgpcl's warnings in a list, each once, for a report that states them.

    Other libraries' warnings show as usual. If the block fails, the error carries ours as notes.
    """
    messages: list[str] = []

    def gather(message: str, category: type[SgpclWarning]) -> None:
        if message not in messages:
            messages.append(message)

    with diverted(gather):
        try:
            yield messages
        except Exception as error:
            if messages:  # they came before those of any inner block
                error.__notes__ = [*dict.fromkeys(messages + getattr(error, "__notes__", []))]
            raise
