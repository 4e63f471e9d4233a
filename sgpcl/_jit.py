"""How kernels are compiled, and how they share the cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba

T = TypeVar("T")
R = TypeVar("R")

# Full fastmath would assume that NaN never occurs, and NaN marks a gap.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
}
_MAX_THREADS = 8  # the kernels are bound by memory well before this


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function on first use, cached on disk where a folder is writable."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)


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
