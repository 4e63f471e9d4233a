"""Fractional Gaussian noise."""

from typing import Self

import numpy as np
from scipy.special import binom

from sgpcl._checks import real
from sgpcl.processes.base import ALPHA, IndexedProcess
from sgpcl.processes.family import with_values


class FGN(IndexedProcess):
    r"""Increments of fractional Brownian motion with Hurst index H = alpha + 1/2.

    .. math:: \rho(h) = \tfrac12 (|h + 1|^{2H} - 2 |h|^{2H} + |h - 1|^{2H}),

    with h in units of ``window``.

    Parameters
    ----------
    nu : float, default 1
        The standard deviation.
    alpha : float
        H - 1/2, between -1/2 and 1/2. Memory is long if it is positive.
    mu : float, default 0
        The mean.
    window : float, default 1
        The days that an increment spans; it is not estimated. The usual discrete process has
        ``window`` equal to ``delta``, and a model given the class or "fgn" sets it so.
    """

    parameters = (ALPHA,)

    def __init__(
        self, *, nu: float = 1.0, alpha: float, mu: float = 0.0, window: float = 1.0
    ) -> None:
        super().__init__(nu=nu, alpha=alpha, mu=mu)
        self.window = real("window", window, 0)

    def _both(self, h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return which lags exceed the window, and there the correlation, else one less it."""
        a, x = 2 * self.alpha + 1, h / self.window
        x = np.where(np.abs(x - 1) < 1e-14, 1.0, x)  # the cusp there would magnify rounding
        u = np.minimum(x, 1 / x)
        # Half of (1 + u)^a + (1 - u)^a - 2 cancels for small u, so its series takes over.
        bend = u * u * np.polyval(binom(a, np.arange(16, 0, -2)), u * u)
        near = u > 0.1
        bend[near] = ((1 + u[near]) ** a + (1 - u[near]) ** a) / 2 - 1
        return x > 1, np.where(x > 1, x**a * bend, x**a - bend)

    def correlation(self, h: np.ndarray) -> np.ndarray:
        """Return the correlation at positive lags, in days."""
        beyond, value = self._both(h)
        return np.where(beyond, value, 1 - value)

    def variogram(self, h: np.ndarray) -> np.ndarray:
        """Return one minus the correlation, without cancellation."""
        beyond, value = self._both(h)
        return np.where(beyond, 1 - value, value)

    def _for_step(self, delta: float) -> Self:
        return with_values(self, {"window": delta})

    @property
    def label(self) -> str:
        """The name that tables show."""
        return f"fGn ({self.window:.4g}-day window)"
