"""A composite likelihood of conditional densities, close to the Cramer-Rao bound.

Each step y[t] - y[t - 1] is conditioned on differences of block means over the whole past.
Times with the same number of blocks behind them share a Gram matrix. The densities multiply to
a proper joint law, so gaps can be integrated out: near them, and only there, the gap filter runs
along the data. A search does so only a few times, and otherwise uses a stand-in.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from sgpcl._jit import lean
from sgpcl._notes import can_set, option
from sgpcl.estimation.efficient.errors import block_weights, cycle_errors, raw_errors, times_of
from sgpcl.estimation.efficient.near import NearGaps, without_gaps
from sgpcl.estimation.efficient.pastblocks import (
    block_edges,
    covariance_map,
    feature_grams,
    prefix_sums,
)
from sgpcl.estimation.efficient.precision import Precision
from sgpcl.estimation.efficient.seasons import MANY, conjugate_gradients, rough_information
from sgpcl.estimation.efficient.standin import Sums, linearised, sample_of
from sgpcl.estimation.lags.nodes import MeanVariance, interpolation_error
from sgpcl.estimation.lanes import WIDTH
from sgpcl.estimation.likelihood import Objective, quadratic, whiten
from sgpcl.estimation.regressors import Regressors, check_room
from sgpcl.estimation.sample import Sample
from sgpcl.estimation.whitened import Errors, WhitenedLikelihood
from sgpcl.processes.law import Law

_HELD = 1 << 23  # contributions that are held at once
_WRITTEN = 4096  # errors of seasons' indicators that are written out, and not tabulated
_FEW = 1000  # times near gaps; for fewer the filter costs less than a stand-in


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
        self._edges = block_edges(y.size)
        self.lags, self._map = covariance_map(tuple(self._edges.tolist()))
        self._mean_variance = MeanVariance(sample, self.lags)
        self._unit = math.sqrt(sample.variance)
        self._y, self._prefix = y, prefix_sums(y, self.centre, self._unit)
        self._gaps = NearGaps(y, self._edges) if sample.nobs < y.size else without_gaps(y.size)
        self._near, self._clear = self._gaps.near, self._gaps.clear
        self._sums = Sums(self._gaps.counts(self._clear), self._grams(self._clear))
        self._filtered = len(self._near) > 0
        self.costly = bool(np.sum(self._near[:, 1] - self._near[:, 0]) > _FEW)

    @property
    def advice(self) -> str:
        """What would shorten a long wait."""
        if self.costly and self.sample.gaps > self.sample.nobs / 3:
            return "If the gaps are hours when the market is closed, trading time is quicker."
        return ""

    def _grams(self, stretches: np.ndarray) -> np.ndarray:
        return self.sample.variance * feature_grams(self._prefix, self._edges, stretches)

    def _regress(self, variograms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the weights and the error variances of each law, and the terms of the sums."""
        out, (counts, grams, bends) = np.zeros((4, len(variograms))), self._sums
        laws, k = len(variograms), counts.size
        weights, variances, work = np.zeros((laws, k, k)), np.empty((laws, k)), np.empty((2, k, k))
        _regress(variograms @ self._map, grams, counts, work, weights, variances, out)
        if bends is not None:
            by_depth = weights.swapaxes(0, 1)
            out[0] += np.einsum("dki,dki->k", by_depth @ bends, by_depth)
        return weights, variances, out

    def _autoregressions(self, law: Law) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights of the blocks and the error variance, for each depth."""
        weights, variances, _ = self._regress(law.variogram(self.lags)[None])
        return block_weights(weights[0], self._edges), variances[0]

    def terms(self, variograms: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """See :meth:`Objective.terms`."""
        weights, errors, out = self._regress(variograms)
        if self._filtered and (valid := np.isfinite(out[0])).any():
            phi = block_weights(weights[valid], self._edges)
            raw = self._gaps.raw(self._prefix, phi * self._unit)
            out[:2, valid] += self._gaps.terms(raw, phi, errors[valid])
        return self._with_mean(out, variograms, variances)

    def _with_mean(
        self, terms: np.ndarray, variograms: np.ndarray, variances: np.ndarray
    ) -> np.ndarray:
        terms[3] = 1 / self._mean_variance(variograms, variances)
        if self._known_mean:
            terms[0] -= np.log(terms[3])
        return terms

    @cached_property
    def _sampled(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """A sample of the stretches near gaps, its weights, and its error in the Gram matrices."""
        stretches, factors = sample_of(self._near)
        factors = np.pad(factors, (0, self._edges.size - 3 - factors.size))[:, None, None]
        if len(stretches) == len(self._near):
            return stretches, factors, None
        return stretches, factors, self._grams(self._near) - factors * self._grams(stretches)

    def stand_in(self, variogram: np.ndarray, quick: bool) -> tuple[Objective, bool]:
        """See :meth:`Objective.stand_in`."""
        weights, variances, _ = self._regress(variogram[None])
        k = np.arange(variances.size)
        law = weights[0], variances[0], variogram @ self._map[:, k * (k + 3) // 2]
        stretches, factors, rest = self._sampled if quick else (self._near, np.ones(1), None)
        grams, bends = linearised(self._gaps, stretches, self._prefix, self._unit, self._edges, law)
        new = copy.copy(self)
        new._filtered = new.costly = False
        counts = self._sums.counts + self._gaps.counts(self._near)
        grams = self._sums.grams + factors * grams + (0.0 if rest is None else rest)
        new._sums = Sums(counts, grams, factors * bends)
        return new, rest is None

    def contributions(self, law: Law) -> np.ndarray:
        """Credit each conditional density to its time, and the mean's term to the first."""
        return self._contributions([law])[0]

    def each_contributions(self, laws: Sequence[Law]) -> Iterator[np.ndarray]:
        """See :meth:`Likelihood.each_contributions`."""
        count = min(max(_HELD // self.sample.size, 1), WIDTH)
        for first in range(0, len(laws), count):
            yield from self._contributions(laws[first : first + count])

    def each_change(self, pairs: Sequence[tuple[Law, Law]]) -> Iterator[np.ndarray]:
        """Without gaps an error is linear in its weights, so a pair takes one sweep and not two."""
        if self._filtered:
            yield from super().each_change(pairs)
            return
        centre, counts = np.empty(0), self._sums.counts.astype(int)
        for pair in pairs:
            phi, variances, totals = self._weights(pair)
            scaled, out = (
                phi * (self._unit / np.sqrt(variances))[..., None],
                np.zeros(self.sample.size),
            )
            if (change := scaled[1] - scaled[0]).any():
                steps = out[self._lead + 1 : self._lead + self._y.size]
                if not centre.size:
                    centre = np.empty(steps.size)
                    raw_errors(self._prefix, self._edges, self._clear, scaled.mean(axis=0), centre)
                if np.ptp(phi, axis=0).max() < 1e-13:  # only the scale moves
                    np.multiply(centre, change[0, 0] / scaled[:, 0, 0].mean(), out=steps)
                else:
                    raw_errors(self._prefix, self._edges, self._clear, change, steps)
                steps *= centre
                steps += (np.log(variances[1] / variances[0]) / 2).repeat(counts)
            out[self._lead] = totals[0] - totals[1] - out.sum()
            yield out

    def _weights(self, laws: Sequence[Law]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each law's autoregressions, and its log-likelihood but for the times near gaps."""
        variograms = np.array([law.variogram(self.lags) for law in laws])
        weights, variances, terms = self._regress(variograms)
        self._with_mean(terms, variograms, np.array([law.variance for law in laws]))
        totals = np.array([*map(self._total, terms.T, laws)])
        return block_weights(weights, self._edges), variances, totals

    def _contributions(self, laws: Sequence[Law]) -> np.ndarray:
        (phi, variances, totals), out = self._weights(laws), np.zeros((len(laws), self.sample.size))
        steps, times = out[:, self._lead :], times_of(self._clear)
        errors, counts = np.empty(times.size), self._sums.counts.astype(int)
        for row, own, variance in zip(steps, phi, variances, strict=True):
            scaled = own * (self._unit / np.sqrt(2 * variance))[:, None]
            raw_errors(self._prefix, self._edges, self._clear, scaled, errors)
            row[times] = (np.log(2 * np.pi * variance) / -2).repeat(counts) - errors**2
        if self._filtered:
            raw, k = self._gaps.raw(self._prefix, phi * self._unit), len(laws)
            for part, z, sd, sums in self._gaps.run(self._near, raw, phi, variances):
                densities = -np.log(math.sqrt(2 * math.pi) * sd[0, :, :k]) - z[0, :, :k] ** 2 / 2
                steps[:, times_of(part)] = densities.T
                totals -= sums.sum(axis=0) / 2
            out[:, np.isnan(self.sample.values)] = 0.0
        out[:, self._lead] = totals - out.sum(axis=1)
        return out

    def errors(self, law: Law, regressors: Regressors) -> Iterator[Errors]:
        """Filter each column as the series is filtered. The steps know nothing of a constant."""
        (phi, variances), size = self._autoregressions(law), self._y.size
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
            counts = self._sums.counts.astype(int)
            ends = counts.cumsum()
            # The first depths have so few times that tables would cost more than their rows.
            few = ends * period <= _WRITTEN
            if (depths := np.flatnonzero(few).repeat(counts[few])).size:
                times = self._lead + clear[: depths.size]
                rows = cycles[depths, since[:, codes[times]]] / np.sqrt(variances[depths])
                yield Errors(times, np.vstack([far[:, : depths.size], rows]))
            for d in np.flatnonzero(~few & (counts > 0)):
                part = slice(ends[d] - counts[d], ends[d])
                table = cycles[d, since] / math.sqrt(variances[d])
                yield Errors(self._lead + clear[part], far[:, part], table)
            depths = (self._near[:, 2] - 1).repeat(self._near[:, 1] - self._near[:, 0])
            for row, ago in zip(close[k + 2 :], since, strict=True) if near.size else ():
                row[:] = cycles[depths, ago[codes[self._lead + near]]]
        if near.size:
            self._gaps.standardise(close, phi, variances)
            yield Errors(self._lead + near, close)

    def gram(self, law: Law, regressors: Regressors) -> np.ndarray:
        """Add the term of the sample mean to that of the steps."""
        level = self._level(law, regressors)
        return super().gram(law, regressors) + np.outer(level, level)

    def _level(self, law: Law, regressors: Regressors) -> np.ndarray:
        """Return the sample mean of each column of :meth:`gram`, over the sd of a sample mean."""
        variance = self._mean_variance(law.variogram(self.lags), np.array(law.variance))
        means = regressors.products(~np.isnan(self.sample.values) / self.sample.nobs)
        return np.append([self.centre - law.mean, 1.0], means) / np.sqrt(variance)

    def least_squares(
        self, law: Law, regressors: Regressors, free: list[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """With many seasons, solve by a few passes in all and not one for each season."""
        # The errors of an unbroken cycle fit in a table, which is quicker unless it is large.
        tabled = regressors.periodic and not self._filtered
        if regressors.seasons < MANY or (tabled and 10 * regressors.seasons**2 < self._y.size):
            return super().least_squares(law, regressors, free)
        check_room(len(regressors.names), times_of(self._near).size)
        (phi, variances), seen = self._autoregressions(law), ~np.isnan(self._y)
        precision = Precision(~seen, self._edges, self._gaps, phi, variances)
        own = regressors.between(self._lead, self._lead + seen.size)
        mean, level = np.split(self._level(law, regressors), [1])

        def information_times(step: np.ndarray) -> np.ndarray:
            full = np.zeros(level.size)
            full[free] = step
            products = own.products(precision.times(own.combined(full[1:])))
            return (np.append(0.0, products) + level * (level @ full))[free]

        cycle = cycle_errors(phi[-1], self._edges, own.seasons) / np.sqrt(variances[-1])
        rough = rough_information(precision, own, seen, cycle) + np.outer(level, level)
        weighted = precision.times(self._y)
        score = (np.append(0.0, own.products(weighted)) + level * mean)[free]
        scale = weighted[seen] @ (self._y[seen] - self.centre) / self.count
        step = conjugate_gradients(information_times, rough[np.ix_(free, free)], score, scale)
        return super().least_squares(law, regressors, free) if step is None else (score, step)

    def doubts(self, law: Law) -> list[str]:
        """Warn of a correlation function that the nodes cannot follow."""
        if (error := interpolation_error(law, self.lags)) < 1e-4:
            return []
        remedy = f"{option('design', 'full')} or a tuple design"
        return [
            "The efficient design interpolates the correlation between lags, and this one has a "
            f"kink or oscillates (error {error:.0e}). "
            f"Use {remedy if can_set('design') else 'another process'}."
        ]


@lean
def _regress(
    packed: np.ndarray,
    grams: np.ndarray,
    counts: np.ndarray,
    work: np.ndarray,
    weights: np.ndarray,
    errors: np.ndarray,
    out: np.ndarray,
) -> None:
    """Regress feature 0 on the next d, for every d, and add the Gram matrices' terms to ``out``.

    Write the weights that give each regression's error, and its variance. The regressors are
    nested, so one Cholesky factor serves them all.
    """
    size, past, root = counts.size, work[0], work[1]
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
