"""Slow, obvious computations that the fast ones are tested against."""

import numpy as np
from scipy import linalg, special, stats

import sgpcl

IRREGULAR = sgpcl.Design([(0, 1, 2), (0, 5), (0,), (0, 2, 3, 7, 11), (0, 4, 9)], [1, 2, 0.5, 1, 3])
PROCESSES = [
    sgpcl.FOU(kappa=0.3, nu=0.7, alpha=-0.3, mu=1.0),
    sgpcl.Cauchy(beta=0.9, nu=1.3, alpha=0.1, mu=-2.0),
]


class PoweredExponential(sgpcl.Process):
    """A process as a user would write it."""

    parameters = (sgpcl.Parameter("rate", lower=0, start=0.1), sgpcl.Parameter("power", 0, 2))

    def correlation(self, h):
        return np.exp(-((self.rate * h) ** self.power))


def covariance(process, n, delta=1.0):
    return process.nu**2 * linalg.toeplitz(process.acf(np.arange(n) * delta))


def with_gaps(y, share=0.1, rng=0):
    return np.where(np.random.default_rng(rng).random(len(y)) < share, np.nan, y)


def complete_cases(y, offsets):
    rows = np.arange(len(y) - offsets[-1])[:, None] + np.array(offsets)
    return rows[~np.isnan(y[rows]).any(axis=1)]


def composite_loglike(y, design, mean, sigma):
    total = 0.0
    for offsets, weight in zip(design.tuples, design.weights, strict=True):
        rows = complete_cases(y, offsets)
        if len(rows):
            law = stats.multivariate_normal([mean] * len(offsets), sigma[np.ix_(offsets, offsets)])
            total += weight * np.sum(law.logpdf(y[rows]))
    return total


def sandwich(y, design, sigma_of, theta, known_mean):
    """The Godambe covariance of (mean, theta), from n-by-n matrices."""
    n, p, sigma = len(y), len(theta), sigma_of(theta)
    slopes = [(sigma_of(theta + e) - sigma_of(theta - e)) / 2e-6 for e in 1e-6 * np.eye(p)]
    h, forms, linear = np.zeros((p + 1, p + 1)), np.zeros((p, n, n)), np.zeros(n)
    for offsets, weight in zip(design.tuples, design.weights, strict=True):
        for row in complete_cases(y, offsets):
            block = np.ix_(row, row)
            inverse = np.linalg.inv(sigma[block])
            parts = [inverse @ slope[block] for slope in slopes]
            linear[row] += weight * inverse.sum(axis=0)
            h[0, 0] += weight * inverse.sum()
            h[1:, 1:] += weight / 2 * np.einsum("rij,sji->rs", parts, parts)
            for form, part in zip(forms, parts, strict=True):
                form[block] += weight * part @ inverse
    centring = np.eye(n) - (not known_mean) * linear / linear.sum()
    products = centring.T @ forms @ centring @ sigma
    j = linalg.block_diag(linear @ sigma @ linear, np.einsum("rij,sji->rs", products, products) / 2)
    return np.linalg.inv(h) @ j @ np.linalg.inv(h)


def averaged_power_law(hurst, n, noise_sd=0.0, sigma=1.0):
    """The variogram of daily averages at lags 0 to n - 1, from the plain formula."""
    k, a = np.arange(n, dtype=np.longdouble), 2 * np.longdouble(hurst or 1e-9) + 2
    unit = ((k + 1) ** a + abs(k - 1) ** a - 2 * k**a - 2) / (2**a - 4)
    return np.float64(sigma**2 / 2 * unit + noise_sd**2 * (k > 0))


def step_law(y, variogram):
    """The map to the changes between observed values, and their covariance."""
    steps = np.diff(np.eye(len(y))[~np.isnan(y)], axis=0)
    return steps, -steps @ linalg.toeplitz(variogram) @ steps.T


def step_density(y, variogram):
    steps, sigma = step_law(y, variogram)
    return stats.multivariate_normal(cov=sigma).logpdf(steps @ np.nan_to_num(y))


class Matern(sgpcl.Process):
    """A process as a user would write it: no variogram, and no care for extreme lags."""

    parameters = (sgpcl.Parameter("length", 0, start=20.0), sgpcl.Parameter("order", 0, 1))

    def correlation(self, h):
        x = h / self.length
        factor = 2 ** (1 - self.order) / special.gamma(self.order)
        return factor * x**self.order * special.kv(self.order, x)
