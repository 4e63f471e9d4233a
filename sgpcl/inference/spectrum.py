"""How well a fit matches its series, scale by scale, and what it leaves behind.

Under the fitted law the one-step errors are white noise. Their spectrum is thus the series'
spectrum over the fitted one. A period is in steps.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special
from scipy.interpolate import CubicSpline

from sgpcl.estimation.efficient.likelihood import EfficientLikelihood
from sgpcl.estimation.fit import Fit
from sgpcl.estimation.regressors import Regressors
from sgpcl.processes.observed import Observed

_LONGEST = 1 << 18  # steps; the spectrum of a law is not computed for longer periods
_WILD = 5.0  # robust standard deviations of a step


class Bands(NamedTuple):
    """Octaves of periods, from ``edges[j]`` to ``edges[j + 1]``.

    ``ratios`` is the series' variance in each over the fitted one, and ``cov`` their covariance.
    """

    edges: np.ndarray
    ratios: np.ndarray
    cov: np.ndarray


class Misfit(NamedTuple):
    """A test that all the ratios are one."""

    bands: Bands
    statistic: float
    df: int
    pvalue: float


def white_errors(fit: Fit) -> np.ndarray:
    """Return the one-step errors on the grid, with a mean square of one, and zero at the gaps."""
    likelihood = fit.likelihood
    if not isinstance(likelihood, EfficientLikelihood):
        likelihood = EfficientLikelihood(likelihood.sample.values, False)
    out = np.zeros(likelihood.sample.size)
    for times, rows, _ in likelihood.errors(fit.observed, Regressors((), np.empty((0, out.size)))):
        out[times] = rows[0]
    return out / math.sqrt(out @ out / np.count_nonzero(out))


def bands(errors: np.ndarray, least: int = 16) -> Bands:
    """Return the errors' spectrum by octave. The last band has at least ``least`` frequencies.

    A ratio less one is a sum of each error times a filter of those before it. Such terms are
    uncorrelated whatever the tails are, so their own squares give the covariance.
    """
    n = errors.size
    edges = np.append(2.0 ** np.arange(1, max(math.log2(n / least), 2.5)), np.inf)
    size, lags = fft.next_fast_len(2 * n, real=True), np.arange(1, n)
    transform, terms = fft.rfft(errors, size), np.empty((edges.size - 1, n))
    upper = np.zeros(n - 1)
    for row, high, low in zip(terms, 2 * np.pi / edges, 2 * np.pi / edges[1:], strict=False):
        lower = np.sin(lags * low) / lags
        weights = np.append(0.0, 2 * (upper - lower) / (high - low))
        row[:], upper = errors * fft.irfft(transform * fft.rfft(weights, size), size)[:n], lower
    total = errors @ errors
    return Bands(edges, 1 + terms.sum(axis=1) / total, terms @ terms.T / total**2)


def misfit(fit: Fit, errors: np.ndarray) -> Misfit:
    """Test that the errors are white. The shape's parameters each take a degree of freedom."""
    found = bands(errors)
    shape = {"noise_sd", *(p.name for p in fit.observed.shape)} & set(fit.free)
    # The ratios average to one, so the first follows from the others.
    gaps, cov = found.ratios[1:] - 1, found.cov[1:, 1:]
    statistic, df = (
        float(gaps @ np.linalg.solve(cov, gaps)),
        gaps.size - len(shape - fit.edges.keys()),
    )
    pvalue = float(special.chdtrc(df, statistic)) if df > 0 else math.nan
    return Misfit(found, statistic, df, pvalue)


def density(law: Observed, periods: np.ndarray) -> np.ndarray:
    """Return a law's spectrum, scaled so that white noise gives its variance. NaN if too slow."""
    reach = 1.5 * min(periods.max(), _LONGEST)  # of a Gaussian taper, which leaks nothing
    lags = np.arange(1, fft.next_fast_len(int(6 * reach)))
    values = np.empty(lags.size)
    values[:256] = law.variogram(lags[:256])
    if lags.size > 256:
        nodes = np.unique(np.geomspace(200, lags[-1], 200).round())
        values[256:] = CubicSpline(np.log(nodes), law.variogram(nodes))(np.log(lags[256:]))
    spectrum = -fft.dct(np.pad(values * np.exp(-((lags / reach) ** 2)), 1), type=1)
    out = np.interp(2 / periods, np.linspace(0, 1, spectrum.size), spectrum)
    return np.where((periods <= _LONGEST) & (out > 0), out, np.nan)


def sample_density(fit: Fit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a period in each octave, the series' spectrum there, and its 95% limits over it."""
    found = bands(white_errors(fit), least=3)
    edges = np.append(found.edges[:-1], 4 * found.edges[-2])
    periods = 2 / (1 / edges[:-1] + 1 / edges[1:])
    counts = fit.likelihood.sample.nobs * -np.diff(1 / found.edges)  # of frequencies
    limits = counts / special.gammaincinv(counts, [[0.975], [0.025]])
    return periods, density(fit.observed, periods) * found.ratios, limits


def strongest_cycle(errors: np.ndarray) -> tuple[float, float]:
    """Return the period whose power stands out most, and by how much over chance.

    A fit bends to absorb a slow cycle, so the hurdle is lower for the few slow frequencies.
    """
    n = errors.size
    size = fft.next_fast_len(4 * n, real=True)
    power = np.abs(fft.rfft(errors, size)) ** 2 / (errors @ errors)
    cycles = np.arange(power.size) * n / size  # in the sample
    excess = np.where(cycles >= 3, power - np.log(np.maximum(cycles, 8)), -np.inf)
    i = int(excess.argmax())
    shift = 0.0
    if 0 < i < power.size - 1 and power[i] > max(power[i - 1], power[i + 1]):
        before, peak, after = power[i - 1 : i + 2]
        shift = (before - after) / (2 * (before - 2 * peak + after))
    return size / (i + shift), float(excess[i])


def wild_values(values: np.ndarray) -> np.ndarray:
    """Return the steps whose values lie far beyond both of their neighbours, the worst first."""
    seen = np.flatnonzero(~np.isnan(values))
    steps = np.diff(values[seen])
    spread = np.quantile(np.abs(steps), 0.75) / special.ndtri(0.875)
    into, back = np.append(-steps[0], steps), -np.append(steps, -steps[-1])
    size = np.where(into * back > 0, np.minimum(abs(into), abs(back)), 0)
    wild = np.flatnonzero(size > _WILD * spread) if spread else seen[:0]
    return seen[wild[np.argsort(-size[wild])]]
