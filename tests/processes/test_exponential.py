"""The rivals with short memory, against mpmath."""

import mpmath as mp
import numpy as np
import pytest

from sgpcl.processes.exponential import OU, Matern, PoweredExponential, TwoFactors
from sgpcl.processes.law import Law


def matern(x, order):
    return 2 / mp.gamma(order) * (x / 2) ** order * mp.besselk(order, x)


CASES = [
    (OU(kappa=0.7), lambda h: mp.exp(-0.7 * h)),
    (OU(kappa=1e-7), lambda h: mp.exp(-1e-7 * h)),
    (
        TwoFactors(kappa_1=0.5, kappa_2=0.125, share=0.5),
        lambda h: (mp.exp(-h / 2) + 4 * mp.exp(-h / 8)) / 5,
    ),
    (PoweredExponential(kappa=0.01, alpha=-0.375), lambda h: mp.exp(-((h / 100) ** 0.25))),
    (Matern(kappa=0.25, alpha=-0.375), lambda h: matern(h / 4, mp.mpf(0.125))),
    (Matern(kappa=1e-6, alpha=0.25), lambda h: matern(h / 10**6, mp.mpf(0.75))),
]


@pytest.mark.parametrize(("process", "correlation"), CASES)
def test_variograms_of_points_and_of_averages(process, correlation):
    lags = np.array([1, 2, 7, 300])
    with mp.workdps(25):
        points = [float(1 - correlation(mp.mpf(int(h)))) for h in lags]

        def averaged(k):
            def part(u):
                return (1 - u) * (2 * correlation(u) - correlation(k + u) - correlation(k - u))

            return float(mp.quad(part, [0, 1], maxdegree=4))

        averages = [averaged(k) for k in (1, 300)]
    np.testing.assert_allclose(Law(process, 1.0).variogram(lags), points, rtol=1e-9)
    found = Law(process, 1.0, 0.0, True).variogram(lags[[0, -1]])
    np.testing.assert_allclose(found, averages, rtol=1e-6)


@pytest.mark.parametrize("order", [1e-3, 0.1, 0.5, 0.8, 0.999])
def test_matern_keeps_its_digits_on_both_sides_of_its_series(order):
    process = Matern(kappa=1.0, alpha=order - 0.5)
    h = np.append(np.geomspace(1e-12, 30, 20), [1.999, 2.0])
    with mp.workdps(50):
        exact = [matern(mp.mpf(x), mp.mpf(process.alpha + 0.5)) for x in h]
        rest = [float(1 - rho) for rho in exact]
    np.testing.assert_allclose(process.correlation(h), np.array(exact, float), rtol=1e-11)
    np.testing.assert_allclose(process.variogram(h), rest, rtol=1e-11)
