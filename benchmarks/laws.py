"""Simulated laws with known answers. Each is an average over its step, plus noise of sd 0.3."""

import math
from typing import NamedTuple

import numpy as np
from scipy import signal, special

import sgpcl
from sgpcl import FOU, Cauchy, PowerLaw, ScaledCauchy, Sum

NOISE = 0.3


class Law(NamedTuple):
    draw: object  # of n and a generator
    rough: bool | None  # None where the question has no answer
    long_memory: bool | None
    hurst: float | None = None


class Matern(sgpcl.Process):
    parameters = (sgpcl.Parameter("length", 0), sgpcl.Parameter("order", 0, 1))

    def correlation(self, h):
        x, v = np.maximum(h / self.length, 1e-200), self.order
        return 2 ** (1 - v) / special.gamma(v) * x**v * special.kv(v, x)


def ou(kappa, nu=1.0):
    return FOU(kappa=kappa, alpha=0, nu=nu)


def of(process, noise=lambda n, rng: rng.normal(size=n)):
    return lambda n, rng: process.simulate(n, averaged=True, rng=rng) + NOISE * noise(n, rng)


def heavy(n, rng):
    return rng.standard_t(4, n) / math.sqrt(2)


def autoregress(phi, shocks):
    return signal.lfilter([1], [1, -phi], shocks)[500:]


def level_shifts(n, rng):
    shifts = np.cumsum((rng.random(n) < 0.002) * rng.normal(0, 0.5, n))
    return autoregress(0.8, rng.normal(0, 0.4, n + 500)) + shifts + rng.normal(0, NOISE, n)


def arfima(n, rng):
    k = np.arange(1, 20 * n)
    weights = np.cumprod(np.append(1, (k - 1 + 0.35) / k))
    memory = signal.fftconvolve(rng.normal(0, 0.4, weights.size + n + 499), weights, "valid")
    return autoregress(0.5, memory) + rng.normal(0, NOISE, n)


def garch(n, rng):
    """The log of a GARCH(1, 1) variance: short memory, with skewed shocks."""
    out, variance = np.empty(n + 500), 1.0
    for t, z in enumerate(rng.normal(size=n + 500).tolist()):
        out[t] = variance = 0.02 + (0.88 + 0.1 * z * z) * variance
    return np.log(out[500:]) + rng.normal(0, NOISE, n)


def yearly(n, rng):
    wave = 0.5 * np.sin(2 * np.pi * (np.arange(n) / 252 + rng.random()))
    return of(ou(0.2, 0.6))(n, rng) + wave


def realized(returns):
    """Log realized variance of returns whose log variance is a smooth process."""

    def draw(n, rng):
        fine = max(returns, 24) // returns
        path = np.exp(
            ou(0.03, 0.9).simulate(n * returns * fine, delta=1 / (returns * fine), rng=rng)
        )
        variances = path.reshape(n, returns, fine).mean(axis=2)
        return np.log((variances * rng.normal(size=variances.shape) ** 2).mean(axis=1))

    return draw


LAWS = {
    "OU, kappa 0.1": Law(of(ou(0.1)), False, False, 0.5),
    "OU, kappa 0.005": Law(of(ou(0.005)), False, False, 0.5),
    "Two OUs, kappa 0.3 and 0.01": Law(
        of(Sum(ou(0.3, 0.5**0.5), ou(0.01, 0.5**0.5))), False, False
    ),
    "The same, the slow one larger": Law(of(Sum(ou(0.3, 0.4), ou(0.01, 0.8))), False, False),
    "The same, both small": Law(of(Sum(ou(0.3, 0.35), ou(0.01, 0.35))), False, False),
    "AR(1) with level shifts": Law(level_shifts, False, False),
    "fOU, H 0.15, kappa 0.05": Law(of(FOU(kappa=0.05, alpha=-0.35)), True, False, 0.15),
    "fOU, H 0.75, kappa 0.2": Law(of(FOU(kappa=0.2, alpha=0.25)), False, True, 0.75),
    "Cauchy, H 0.2, beta 0.3": Law(of(Cauchy(beta=0.3, alpha=-0.3)), True, True, 0.2),
    "Power law, H 0.14": Law(of(PowerLaw(sigma=0.4, alpha=-0.36)), True, True, 0.14),
    "Power law, H -0.1": Law(of(PowerLaw(sigma=0.6, alpha=-0.6)), True, True, -0.1),
    "Matern, H 0.15, range 20": Law(of(Matern(length=20, order=0.15)), True, False, 0.15),
    "ARFIMA(1, 0.35, 0)": Law(arfima, None, True),
    "fOU, H 0.35, kappa 0.02": Law(of(FOU(kappa=0.02, alpha=-0.15)), True, False, 0.35),
    "Power law, H 0.1, t(4) noise": Law(
        of(PowerLaw(sigma=0.4, alpha=-0.4), heavy), True, True, 0.1
    ),
    "Cauchy, H 0.3, beta 0.6, scale 10": Law(
        of(ScaledCauchy(beta=0.6, scale=10, alpha=-0.2)), True, True, 0.3
    ),
    "Cauchy, H 0.6, beta 2, scale 10": Law(
        of(ScaledCauchy(beta=2, scale=10, alpha=0.1)), False, False, 0.6
    ),
    "Cauchy, H 0.75, beta 0.3, scale 1": Law(of(Cauchy(beta=0.3, alpha=0.25)), False, True, 0.75),
    "GARCH(1, 1)": Law(garch, False, False),
    "OU with a yearly wave": Law(yearly, False, False, 0.5),
}
REALIZED = {
    f"Smooth, {m} returns a block": Law(realized(m), False, False, 0.5) for m in (5, 24, 78)
}
