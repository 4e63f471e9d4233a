"""A composite likelihood of conditional densities, close to the Cramer-Rao bound.

Each step y[t] - y[t - 1] is conditioned on differences of block means over the whole past.
Times with the same number of blocks behind them share a Gram matrix. The densities multiply to
a proper joint law, so gaps can be integrated out: near them, and only there, each evaluation
runs the gap filter along the data.
"""

import math

import numpy as np

from sgpcl._jit import kernel
from sgpcl.estimation.efficient.pastblocks import (
    block_edges,
    covariance_map,
    feature_grams,
    prefix_sums,
)
from sgpcl.estimation.filters.gaps import (
    FIRST,
    LAST,
    GapStates,
    add_gap,
    expire,
    new_states,
    observe,
    project,
)
from sgpcl.estimation.lags.nodes import MeanVariance, interpolation_error
from sgpcl.estimation.likelihood import Likelihood, quadratic, whiten
from sgpcl.estimation.sample import Sample
from sgpcl.estimation.sums import in_pieces
from sgpcl.processes.observed import Observed

_REACH = 24  # a run of gaps matters for this many times its length; then its bridge will do
_STATES = 20
_NOTHING = np.empty(0)


class EfficientLikelihood(Likelihood):
    """The likelihood of the steps, times a term for the sample mean.

    With the mean unknown that term is only its standardised square. It then estimates the mean
    and leaves the other parameters alone, which spares them the bias that the level causes.
    """

    def __init__(self, values: np.ndarray, known_mean: bool) -> None:
        self.sample = sample = Sample(values)
        self._known_mean, self.centre = known_mean, sample.mean
        self.count, self.informative_lags = sample.nobs - 1 + known_mean, sample.nobs - 2
        self._lead, y = sample.trimmed()
        self._edges = block_edges(sample.size)
        self.lags, self._map = covariance_map(tuple(self._edges.tolist()))
        self._mean_variance = MeanVariance(sample, self.lags)
        self._unit = math.sqrt(sample.variance)
        self._y, self._prefix = y, prefix_sums(y, self.centre, self._unit)

        # The time until which each gap matters, and the times at which any does.
        turns = np.flatnonzero(np.diff(np.isnan(y))) + 1 if sample.gaps else np.zeros(0, int)
        starts, ends = turns[::2], turns[1::2]
        until = np.minimum(ends + _REACH * (ends - starts), y.size)
        self._until = np.repeat(until, ends - starts)
        until = np.maximum.accumulate(until)
        apart = np.flatnonzero(starts[1:] > until[:-1])
        cuts = np.sort(np.concatenate([starts[:1], starts[apart + 1], until[apart], until[-1:]]))
        self._stretches, near = self._split(cuts)
        self._near, clear = self._stretches[near], self._stretches[~near]
        self._counts = np.bincount(clear[:, 2] - 1, clear[:, 1] - clear[:, 0], self._edges.size - 3)
        self._grams = sample.variance * in_pieces(
            y.size, lambda start, stop: feature_grams(self._prefix, self._edges, clear, start, stop)
        )
        self._blocks = np.zeros(0, np.int8)
        if sample.gaps:
            self._blocks = np.arange(self._edges.size - 1, dtype=np.int8).repeat(
                np.diff(self._edges)
            )

    def _split(self, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return stretches of one depth, and which lie between an even cut and the next."""
        bounds = np.union1d(np.append(self._edges[2:] - 1, cuts), [self._y.size])
        bounds = bounds[bounds <= self._y.size]
        depths = np.searchsorted(self._edges, bounds[:-1] + 1, "right") - 2
        near = np.searchsorted(cuts, bounds[:-1], "right") % 2 == 1
        return np.column_stack([bounds[:-1], bounds[1:], depths]), near

    def _filter(
        self, stretches: np.ndarray, weights: np.ndarray, errors: np.ndarray, out: np.ndarray
    ) -> tuple[float, float]:
        data = self._y, self._prefix, self._unit, self._until, self._edges, self._blocks
        return _filter(*data, stretches, weights, errors, new_states(_STATES), out)

    def terms(self, variograms: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """See :meth:`Likelihood.terms`."""
        out = np.zeros((4, variances.size))
        weights, errors = _regress(variograms @ self._map, self._grams, self._counts, out)
        for k in np.flatnonzero(np.isfinite(out[0])) if len(self._near) else ():
            out[:2, k] += self._filter(self._near, weights[k], errors[k], _NOTHING)
        out[3] = 1 / self._mean_variance(variograms, variances)
        if self._known_mean:
            out[0] -= np.log(out[3])
        return out

    def contributions(self, observed: Observed) -> np.ndarray:
        """Credit each conditional density to its time, and the mean's term to the first."""
        total, out = self.loglike(observed), np.zeros(self.sample.size)
        packed = observed.variogram(self.lags)[None] @ self._map
        weights, errors = _regress(packed, self._grams, self._counts, np.zeros((4, 1)))
        self._filter(self._stretches, weights[0], errors[0], out[self._lead :])
        out[self._lead] = total - out.sum()
        return out

    def doubts(self, observed: Observed) -> list[str]:
        """Warn of a correlation function that the nodes cannot follow."""
        if (error := interpolation_error(observed, self.lags)) < 1e-4:
            return []
        return [
            "The efficient design interpolates the correlation between lags, and this one has a "
            f"kink or oscillates (error {error:.0e}). Use design='full' or a tuple design."
        ]


@kernel
def _regress(
    packed: np.ndarray, grams: np.ndarray, counts: np.ndarray, out: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Regress feature 0 on the next d, for every d, and add the Gram matrices' terms to ``out``.

    Return the weights that give each regression's error, and its variance. The regressors are
    nested, so one Cholesky factor serves them all.
    """
    size = counts.size
    weights, errors = np.zeros((len(packed), size, size)), np.empty((len(packed), size))
    past, root = np.empty((size, size)), np.empty((size, size))
    for k in range(len(packed)):
        c, w = packed[k], weights[k]
        for i in range(1, size):
            for j in range(1, i + 1):
                past[i - 1, j - 1] = c[i * (i + 1) // 2 + j]
        w[0, 0], errors[k, 0] = 1.0, c[0] if whiten(past, size - 1, root) else math.nan
        for d in range(1, size):
            z = 0.0
            for j in range(d):
                z += root[d - 1, j] * c[(j + 1) * (j + 2) // 2]
            w[d, 0], errors[k, d] = 1.0, errors[k, d - 1] - z * z
            for j in range(d):
                w[d, j + 1] = w[d - 1, j + 1] - z * root[d - 1, j]
        for d in range(size):
            out[0, k] += counts[d] * math.log(errors[k, d])
            out[1, k] += quadratic(grams[d], w[d], d + 1) / errors[k, d]
    return weights, errors


@kernel
def _filter(
    y: np.ndarray,
    prefix: np.ndarray,
    unit: float,
    until: np.ndarray,
    edges: np.ndarray,
    blocks: np.ndarray,
    stretches: np.ndarray,
    weights: np.ndarray,
    errors: np.ndarray,
    states: GapStates,
    out: np.ndarray,
) -> tuple[float, float]:
    """Return logdet and quad of the observed times in the stretches; ``out`` gets densities."""
    logdet = quad = 0.0
    gaps, current = 0, 0
    phi, total, residuals = np.zeros(edges.size), np.zeros(edges.size), np.empty(1024)
    for stretch in stretches:
        size = stretch[2]
        if size != current:  # the autoregressive weight of each block, and the sum before it
            w, current = weights[size - 1], size
            for j in range(edges.size - 1):
                share = (w[j - 1] if 0 < j <= size else 0.0) - (w[j] if j < size else 0.0)
                phi[j], total[j + 1] = share / (edges[j + 1] - edges[j]), total[j] + share
        for first in range(stretch[0], stretch[1], residuals.size):
            m = min(residuals.size, stretch[1] - first)
            residuals[:m] = 0.0
            for j in range(size + 1):
                late, early = prefix[first + 1 - edges[j] :], prefix[first + 1 - edges[j + 1] :]
                for i in range(m):
                    residuals[i] -= phi[j] * (late[i] - early[i])
            for t in range(first, first + m):
                expire(states, t)
                for i in range(states.used[0]):
                    a, b = t - int(states.times[LAST, i]), t + 1 - int(states.times[FIRST, i])
                    p, q = blocks[a], blocks[b]
                    mass = total[q] - total[p] + (b - edges[q]) * phi[q] - (a - edges[p]) * phi[p]
                    states.loads[i] = phi[p] if p == q else mass / (b - a)
                shift, _, extra = project(states)
                error, variance = residuals[t - first] * unit - shift, errors[size - 1] + extra
                if y[t] == y[t]:
                    observe(states, error, 0.0, variance)
                    spread, square = math.log(variance), error * error / variance
                    logdet, quad = logdet + spread, quad + square
                    if out.size:
                        out[t] = -(math.log(2 * math.pi) + spread + square) / 2
                else:
                    add_gap(states, t, until[gaps], error, 0.0, variance)
                    gaps += 1
    return logdet, quad
