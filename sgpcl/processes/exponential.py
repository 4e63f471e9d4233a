"""Processes with short memory, whose correlations decay exponentially.

They are the rivals that ``analyze`` sets against long memory. Names in tables are in plain words.
"""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from scipy import special

from sgpcl._jit import lean
from sgpcl.processes.base import ALPHA, IndexedProcess, Process
from sgpcl.processes.parameter import Parameter

_TERMS = 13  # of the Matern series, which is used up to kappa h = 2


class SmoothFactors(Process):
    """A sum of independent Ornstein-Uhlenbeck processes: not rough, and with short memory."""

    roughness, memory = 0.0, math.inf

    @abstractmethod
    def _factors(self) -> list[tuple[float, float]]:
        """Return each factor's rate per day and its share of the variance."""

    def correlation(self, h: np.ndarray) -> np.ndarray:
        """Return the correlation at positive lags, in days."""
        return np.sum([share * np.exp(-rate * h) for rate, share in self._factors()], axis=0)

    def variogram(self, h: np.ndarray) -> np.ndarray:
        """Return one minus the correlation, without cancellation."""
        return np.sum([-share * np.expm1(-rate * h) for rate, share in self._factors()], axis=0)

    def _averages(self, lags: np.ndarray, delta: float) -> tuple[np.ndarray, float]:
        out, variance = np.zeros(lags.size), 0.0
        for rate, share in self._factors():
            variance += _add_factor(np.asarray(lags, float), rate * delta, share, out)
        return out, variance


@lean
def _add_factor(lags: np.ndarray, x: float, share: float, out: np.ndarray) -> float:
    """Add the variogram of a factor's means, at the rate x per step. Return their variance."""
    covariance = (math.expm1(-x) / x) ** 2  # of neighbouring means
    if x < 0.02:  # the formula for one step would cancel
        first = x * (2 / 3 + x * (-1 / 2 + x * (7 / 30 + x * (-1 / 12 + x * 31 / 1260))))
    else:
        first = (2 * x + 4 * math.expm1(-x) - math.expm1(-2 * x)) / x**2
    for i in range(lags.size):
        out[i] += share * (first - covariance * math.expm1(-x * (lags[i] - 1)))
    return share * (first + covariance)


class OU(SmoothFactors):
    r"""The Ornstein-Uhlenbeck process, or one smooth factor: H = 1/2, and memory is short.

    .. math:: \rho(h) = e^{-\kappa |h|}

    Parameters
    ----------
    kappa : float
        The rate of mean reversion per day, positive.
    nu : float, default 1
        The standard deviation.
    mu : float, default 0
        The mean.
    """

    parameters = (Parameter("kappa", lower=0, start=0.02),)
    label = "one smooth factor"
    kappa: float

    def __init__(self, *, kappa: float, nu: float = 1.0, mu: float = 0.0) -> None:
        super().__init__(kappa=kappa, nu=nu, mu=mu)

    def _factors(self) -> list[tuple[float, float]]:
        return [(self.kappa, 1.0)]

    def _guesses(self, h: np.ndarray, g: np.ndarray) -> list[dict[str, float]]:
        return [{"kappa": max(g[1] - g[0], 1e-3 * g[0]) / (h[1] - h[0])}]


OneFactor = OU  # its name in older pickles


class TwoFactors(SmoothFactors):
    """Two Ornstein-Uhlenbeck factors, with the rates ``kappa_1`` and ``kappa_2``.

    It is the law of ``OU + OU``, but ``share`` is the first factor's share of the variance of
    instantaneous changes. Unlike a share of the variance of the level, that stays put as the
    second factor ceases to revert, which fits of volatility often approach.
    """

    parameters = (
        Parameter("kappa_1", lower=0, start=0.3),
        Parameter("kappa_2", lower=0, start=0.01),
        Parameter("share", 0, 1, start=0.8),
    )
    label = "two smooth factors"
    kappa_1: float
    kappa_2: float
    share: float

    def _factors(self) -> list[tuple[float, float]]:
        first, second = self.share / self.kappa_1, (1 - self.share) / self.kappa_2
        return [(self.kappa_1, first / (first + second)), (self.kappa_2, second / (first + second))]

    def _guesses(self, h: np.ndarray, g: np.ndarray) -> list[dict[str, float]]:
        pairs = (0.4, 0.01, 0.85), (0.05, 0.001, 0.9)
        return [{"kappa_1": a / h[0], "kappa_2": b / h[0], "share": s} for a, b, s in pairs]


class ShortMemory(IndexedProcess):
    """A process of any roughness that reverts at the rate ``kappa``."""

    parameters = (Parameter("kappa", lower=0, start=0.02), ALPHA)
    _divides: ClassVar = {"roughness": IndexedProcess._divides["roughness"]}
    memory = math.inf
    kappa: float

    def __init__(self, *, kappa: float, nu: float = 1.0, alpha: float, mu: float = 0.0) -> None:
        super().__init__(kappa=kappa, nu=nu, alpha=alpha, mu=mu)

    def _guesses(self, h: np.ndarray, g: np.ndarray) -> list[dict[str, float]]:
        alpha = super()._guesses(h, g)[0]["alpha"]
        return [{"alpha": alpha, "kappa": min(g[1], 0.9) ** (1 / (2 * alpha + 1)) / h[1]}]


class PoweredExponential(ShortMemory):
    r"""The powered exponential process, which has any roughness and short memory.

    .. math:: \rho(h) = \exp(-|\kappa h|^{2\alpha + 1})

    Parameters
    ----------
    kappa : float
        The rate of mean reversion per day, positive.
    nu : float, default 1
        The standard deviation.
    alpha : float
        The roughness index H - 1/2, between -1/2 and 1/2.
    mu : float, default 0
        The mean.
    """

    label = "powered exponential"

    def correlation(self, h: np.ndarray) -> np.ndarray:
        """Return the correlation at positive lags, in days."""
        return np.exp(-((self.kappa * h) ** (2 * self.alpha + 1)))

    def variogram(self, h: np.ndarray) -> np.ndarray:
        """Return one minus the correlation, without cancellation."""
        return -np.expm1(-((self.kappa * h) ** (2 * self.alpha + 1)))


class Matern(ShortMemory):
    r"""The Matern process of order H = alpha + 1/2, which has any roughness and short memory.

    With :math:`x = \kappa |h|` and the modified Bessel function :math:`K`, the correlation is

    .. math:: \rho = 2 (x / 2)^H K_H(x) / \Gamma(H).

    Parameters
    ----------
    kappa : float
        The rate of mean reversion per day, positive.
    nu : float, default 1
        The standard deviation.
    alpha : float
        The roughness index H - 1/2, between -1/2 and 1/2.
    mu : float, default 0
        The mean.
    """

    label = "Matern"

    def correlation(self, h: np.ndarray) -> np.ndarray:
        """Return the correlation at positive lags, in days."""
        return self._evaluate(h, False)

    def variogram(self, h: np.ndarray) -> np.ndarray:
        """Return one minus the correlation, without cancellation."""
        return self._evaluate(h, True)

    def _evaluate(self, h: np.ndarray, complement: bool) -> np.ndarray:
        x, order, out = self.kappa * h, self.alpha + 0.5, np.empty(h.size)
        if _matern_series(x, order, complement, np.empty((2, _TERMS)), out):
            far = np.minimum(x[beyond := x >= 2], 750)
            rho = 2 / math.gamma(order) * (far / 2) ** order * special.kv(order, far)
            out[beyond] = 1 - rho if complement else rho
        return out


@lean
def _matern_series(
    x: np.ndarray, order: float, complement: bool, work: np.ndarray, out: np.ndarray
) -> bool:
    """Fill in the correlation, or one minus it, where x < 2. Return whether any x is left.

    With H the order and q = x^2 / 4, the correlation is the sum over k of (a_k - b_k q^H) q^k,
    where a_k and b_k are Gamma(1 - H) / k! over Gamma(k + 1 - H) and over Gamma(k + 1 + H).
    """
    a, b, left = 1.0, math.gamma(1 - order) / math.gamma(1 + order), False
    for k in range(_TERMS):
        # A correlation is small for a small H, so its terms are (a - b) - b (q^H - 1).
        work[0, k], work[1, k] = a if complement else a - b, b
        a, b = a / ((k + 1) * (k + 1 - order)), b / ((k + 1) * (k + 1 + order))
    if complement:
        work[0, 0] = 0.0
    for i in range(x.size):
        if x[i] >= 2:
            left = True
            continue
        q, power, smooth, rough = x[i] * x[i] / 4, 2 * order * math.log(x[i] / 2), 0.0, 0.0
        for k in range(_TERMS - 1, -1, -1):
            smooth, rough = smooth * q + work[0, k], rough * q + work[1, k]
        if complement:
            out[i] = math.exp(power) * rough - smooth
        else:
            out[i] = smooth - math.expm1(power) * rough
    return left
