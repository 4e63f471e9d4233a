"""How kernels are compiled, and how they share the cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

from sgpcl._waiting import waiting

T = TypeVar("T")
R = TypeVar("R")

# Full fastmath would assume that NaN never occurs, and NaN marks a gap.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
}
_LEAN: dict[str, Any] = {"_nrt": False, "no_rewrites": True}  # neither serves plain loops
_MAX_THREADS = 8  # the kernels are bound by memory well before this


class _Notice(event.Listener):
    """Names the compiler as the cause of a wait. It holds a lock, so its events nest."""

    def __init__(self) -> None:
        self._open: list[ExitStack] = []

    def on_start(self, event: Any) -> None:
        self._open.append(stack := ExitStack())
        function = getattr(event.data["dispatcher"], "py_func", None)
        if (getattr(function, "__module__", None) or "").startswith("sgpcl."):
            stack.enter_context(waiting("compiling, which later runs skip"))

    def on_end(self, event: Any) -> None:
        if self._open:
            self._open.pop().close()


event.register("numba:compile", _Notice())


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function on first use, cached on disk where a folder is writable."""
    try:
        return numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS, **options)(function)


def lean(function: Callable[..., Any]) -> Any:
    """Make a kernel that creates and returns no array. It compiles sooner, and costs less to call.

    Every kernel that a first fit needs is lean, since its user waits for the compiler.
    """
    return kernel(function, **_LEAN)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function for the lean kernels that call it, and not for Python."""
    return register_jitable(**_OPTIONS, **_LEAN, no_cpython_wrapper=True)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function into each kernel that calls it; passing arrays costs more than it."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def thread_map(function: Callable[[T], R], pieces: Sequence[T]) -> list[R]:
    """Map over fixed pieces in order, so that no sum depends on the thread count.

    ``NUMBA_NUM_THREADS`` caps the threads; joblib sets it in its workers.
    """
    threads = min(len(pieces), _MAX_THREADS, vars(numba.config)["NUMBA_NUM_THREADS"])
    if threads <= 1:
        return [function(piece) for piece in pieces]
    # A pool that outlived the call would be dead in a forked child.
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, pieces))
