"""Derivatives in the parameters as users see them."""

from collections.abc import Callable
from typing import Any

import numpy as np


def gradient(f: Callable[[np.ndarray], Any], x: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return fourth-order central differences, with one parameter along the last axis."""
    columns = [
        (8 * (f(x + shift) - f(x - shift)) - (f(x + 2 * shift) - f(x - 2 * shift))) / (12 * step)
        for shift, step in zip(np.diag(steps), steps, strict=True)
    ]
    return np.stack(columns, axis=-1)


def hessian(f: Callable[[np.ndarray], float], x: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return the symmetric matrix of second differences."""
    out = gradient(lambda point: gradient(f, point, steps), x, steps)
    return (out + out.T) / 2
