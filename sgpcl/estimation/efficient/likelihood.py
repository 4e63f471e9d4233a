"""A composite likelihood of conditional densities, close to the Cramer-Rao bound.

Each step y[t] - y[t - 1] is conditioned on differences of block means over the whole past.
Times with the same number of blocks behind them share a Gram matrix. The densities multiply to
a proper joint law, so gaps can be integrated out: near them, and only there, each evaluation
runs the gap filter along the data.
"""

import math
from collections.abc import Iterator

import numpy as np

from sgpcl._jit import kernel
from sgpcl.estimation.efficient.errors import (
    block_weights,
    cycle_errors,
    integrate_gaps,
    raw_errors,
    times_of,
)
from sgpcl.estimation.efficient.pastblocks import (
    block_edges,
    covariance_map,
    feature_grams,
    prefix_sums,
)
from sgpcl.estimation.filters.gaps import (
    new_states,
)
from sgpcl.estimation.lags.nodes import MeanVariance, interpolation_error
from sgpcl.estimation.likelihood import quadratic, whiten
from sgpcl.estimation.regressors import Regressors, check_room
from sgpcl.estimation.sample import Sample
from sgpcl.estimation.sums import in_pieces
from sgpcl.estimation.whitened import Errors, WhitenedLikelihood
from sgpcl.processes.observed import Observed

_REACH = 24  # a run of gaps matters for this many times its length; then its bridge will do
_STATES = 20
_NOTHING = np.empty(0)


class EfficientLikelihood(WhitenedLikelihood):
    """The likelihood of the steps, times a term for the sample mean.

    With the mean unknown that term is only its standardised square. It then estimates the mean
    and leaves the other parameters alone, which spares them the bias that the level causes. For
    a process without a level the term is zero.
    """

    def __init__(self, values: np.ndarray, known_mean: bool) -> None:
        self.sample = sample = Sample(values, ((0, 1),))  # the pair makes its sums show the order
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
        stretches, near = self._split(cuts)
        self._near, self._clear = stretches[near], stretches[~near]
        clear = self._clear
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

    def _raw(self, prefix: np.ndarray, stretches: np.ndarray, phi: np.ndarray) -> np.ndarray:
        out = np.empty((stretches[:, 1] - stretches[:, 0]).sum())
        raw_errors(prefix, self._edges, stretches, phi, out)
        return out

    def _integrate(
        self, phi: np.ndarray, variances: np.ndarray, errors: np.ndarray, spreads: np.ndarray
    ) -> tuple[float, float]:
        data = self._y, self._until, self._edges, self._blocks, self._near
        return integrate_gaps(*data, phi, variances, new_states(_STATES), errors, spreads)

    def _autoregressions(self, observed: Observed) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights of the blocks and the error variance, for each depth."""
        packed = observed.variogram(self.lags)[None] @ self._map
        weights, variances = _regress(packed, self._grams, self._counts, np.zeros((4, 1)))
        return block_weights(weights[0], self._edges), variances[0]

    def terms(self, variograms: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """See :meth:`Objective.terms`."""
        out = np.zeros((4, variances.size))
        weights, errors = _regress(variograms @ self._map, self._grams, self._counts, out)
        for k in np.flatnonzero(np.isfinite(out[0])) if len(self._near) else ():
            phi = block_weights(weights[k], self._edges)
            raw = self._raw(self._prefix, self._near, phi * self._unit)
            out[:2, k] += self._integrate(phi, errors[k], raw, _NOTHING)
        out[3] = 1 / self._mean_variance(variograms, variances)
        if self._known_mean:
            out[0] -= np.log(out[3])
        return out

    def contributions(self, observed: Observed) -> np.ndarray:
        """Credit each conditional density to its time, and the mean's term to the first."""
        total, out = self.loglike(observed), np.zeros(self.sample.size)
        phi, variances = self._autoregressions(observed)
        for stretches in (self._clear, self._near):
            times = times_of(stretches)
            errors = self._raw(self._prefix, stretches, phi * self._unit)
            spreads = variances[stretches[:, 2] - 1].repeat(stretches[:, 1] - stretches[:, 0])
            if stretches is self._near and times.size:
                self._integrate(phi, variances, errors, spreads)
            out[self._lead + times] = (np.log(2 * np.pi * spreads) + errors**2 / spreads) / -2
        out[np.isnan(self.sample.values)] = 0.0
        out[self._lead] = total - out.sum()
        return out

    def errors(self, observed: Observed, regressors: Regressors) -> Iterator[Errors]:
        """Filter each column as the series is filtered. The steps know nothing of a constant."""
        (phi, variances), size = self._autoregressions(observed), self._y.size
        period, codes = regressors.seasons * regressors.periodic, regressors.codes
        k = len(regressors.dense) if period else len(regressors.names)
        clear, near = times_of(self._clear), times_of(self._near)
        check_room(k, clear.size)
        check_room(len(regressors.names), near.size)
        far, close = np.zeros((k + 2, clear.size)), np.zeros((len(regressors.names) + 2, near.size))
        scaled = phi / np.sqrt(variances)[:, None]

        def add(row: int, prefix: np.ndarray, unit: float) -> None:
            raw_errors(prefix, self._edges, self._clear, scaled * unit, far[row])
            raw_errors(prefix, self._edges, self._near, phi * unit, close[row])

        add(0, self._prefix, self._unit)
        for row, column in zip(range(2, k + 2), regressors.columns(), strict=False):
            x = column[self._lead : self._lead + size]
            x = np.where(np.isnan(self._y), np.nan, x) if self.sample.gaps else x
            add(row, prefix_sums(x, x[0], 1.0), 1.0)
        if not period or codes is None:
            yield Errors(self._lead + clear, far)
        else:
            # Away from gaps the filter changes only with the depth, so a cycle's errors repeat.
            cycles = cycle_errors(phi, self._edges, period)
            since = (np.arange(period) - np.arange(1, period)[:, None]) % period
            ends = self._counts.cumsum().astype(int)
            for d in np.flatnonzero(self._counts):
                part = slice(ends[d] - int(self._counts[d]), ends[d])
                table = cycles[d, since] / math.sqrt(variances[d])
                yield Errors(self._lead + clear[part], far[:, part], table)
            depths = (self._near[:, 2] - 1).repeat(self._near[:, 1] - self._near[:, 0])
            for row, ago in zip(close[k + 2 :], since, strict=True) if near.size else ():
                row[:] = cycles[depths, ago[codes[self._lead + near]]]
        if near.size:
            spreads = np.empty(near.size)
            for row in (close[0], *close[2:]):
                self._integrate(phi, variances, row, spreads)
            yield Errors(self._lead + near, np.divide(close, np.sqrt(spreads), out=close))

    def gram(self, observed: Observed, regressors: Regressors) -> np.ndarray:
        """Add the term of the sample mean to that of the steps."""
        variance = self._mean_variance(observed.variogram(self.lags), np.array(observed.variance))
        means = regressors.products(~np.isnan(self.sample.values) / self.sample.nobs)
        level = np.append([self.centre - observed.mean, 1.0], means)
        return super().gram(observed, regressors) + np.outer(level, level) / variance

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
