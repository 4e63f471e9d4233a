"""The Cauchy class."""

import math

import numpy as np

from sgpcl.processes.base import ALPHA, IndexedProcess
from sgpcl.processes.parameter import Parameter


class Cauchy(IndexedProcess):
    r"""The Cauchy class, in which roughness and memory have a parameter each.

    .. math:: \rho(h) = (1 + |h|^{2\alpha + 1})^{-\beta / (2\alpha + 1)}

    It has no time scale, so its parameters depend on the unit of h, which is one day.

    Parameters
    ----------
    beta : float
        The decay exponent, positive. Memory is long if it is at most one.
    nu : float, default 1
        The standard deviation.
    alpha : float
        The roughness index, between -1/2 and 1/2.
    mu : float, default 0
        The mean.
    """

    parameters: tuple[Parameter, ...] = (Parameter("beta", lower=0, start=0.5), ALPHA)
    beta: float

    def __init__(self, *, beta: float, nu: float = 1.0, alpha: float, mu: float = 0.0) -> None:
        super().__init__(beta=beta, nu=nu, alpha=alpha, mu=mu)

    def _log_correlation(self, h: np.ndarray) -> np.ndarray:
        a = 2 * self.alpha + 1
        return np.log1p(h**a) * (-self.beta / a)

    def correlation(self, h: np.ndarray) -> np.ndarray:
        """Return the correlation at positive lags, in days."""
        return np.exp(self._log_correlation(h))

    def variogram(self, h: np.ndarray) -> np.ndarray:
        """Return one minus the correlation, without cancellation."""
        return -np.expm1(self._log_correlation(h))

    @property
    def memory(self) -> float:
        """The parameter ``beta``."""
        return self.beta

    def _guess(self, h: np.ndarray, g: np.ndarray) -> dict[str, float]:
        decay = -np.log1p(-np.minimum(g, 0.99))
        a = 2 * super()._guess(h, decay)["alpha"] + 1
        # Away from h = 0, log(1 + h^a) grows more slowly than h^a.
        middle = math.sqrt(h[0] * h[1])
        slope = a
        for _ in range(4):
            a = min(slope * math.log1p(middle**a) * (1 + middle**-a), 1.9)
        return {"alpha": (a - 1) / 2, "beta": a * decay[0] / math.log1p(h[0] ** a)}
