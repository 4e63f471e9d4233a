"""The times near gaps, where the gap filter runs along the data for several laws at once."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from sgpcl._jit import inlined, lean, thread_map
from sgpcl.estimation.efficient.errors import lane_errors
from sgpcl.estimation.efficient.pastblocks import block_edges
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
from sgpcl.estimation.filters.tape import END, KEPT, MERGED, TIME, Tape
from sgpcl.estimation.lanes import (
    WIDTH,
    LaneKernel,
    Lanes,
    SharedState,
    as_lanes,
    in_lanes,
    lane_zeros,
)

_REACH = 24  # a run of gaps matters for this many times its length; then its bridge will do
_STATES = 20
_APART = 128  # a shorter clear stretch costs less in the filter than in a Gram matrix
_WINDOW = 512  # no stretch near gaps is longer
_CHUNK = 2048  # times whose errors are held at once, to stay in the cache
LONGEST = _CHUNK + _WINDOW
_PIECE = 1 << 17  # about a thread's share
_PRODUCT = 16  # variances that share one logarithm

# Writes raw errors, given the stretches, the number of a group of lanes, and where to write.
Raw = Callable[[np.ndarray, int, np.ndarray], None]


class NearGaps:
    """Splits the steps of a series into stretches that are ``clear`` of gaps and ``near`` them."""

    def __init__(self, y: np.ndarray, edges: np.ndarray, has_gaps: bool = True) -> None:
        self._edges = edges
        missing = np.isnan(y) if has_gaps else np.zeros(1, bool)
        turns = np.flatnonzero(missing[1:] != missing[:-1]) + 1
        self._starts, self._ends = np.append(turns[::2], y.size), np.append(turns[1::2], y.size)
        starts, ends = self._starts[:-1], self._ends[:-1]
        until = np.maximum.accumulate(np.minimum(ends + _REACH * (ends - starts), y.size))
        apart = np.flatnonzero(starts[1:] > until[:-1] + _APART)
        cuts = np.sort(np.concatenate([starts[:1], starts[apart + 1], until[apart], until[-1:]]))
        windows = np.arange(0, y.size * has_gaps, _WINDOW)
        windows = windows[np.searchsorted(cuts, windows, "right") % 2 == 1]
        # Where the filter has forgotten every gap, another thread can start.
        fresh = starts[1:][starts[1:] >= until[:-1]]
        fresh = fresh[np.flatnonzero(np.diff(fresh // _PIECE, prepend=0))]
        bounds = np.unique(np.concatenate([edges[2:] - 1, cuts, windows, fresh, [y.size]]))
        bounds = bounds[bounds <= y.size]
        depths = np.searchsorted(edges, bounds[:-1] + 1, "right") - 2
        near = np.searchsorted(cuts, bounds[:-1], "right") % 2 == 1
        stretches = np.column_stack([bounds[:-1], bounds[1:], depths])
        self.near, self.clear = stretches[near], stretches[~near]
        self._pieces = np.split(self.near, np.searchsorted(self.near[:, 0], fresh))
        self._pieces = [piece for piece in self._pieces if len(piece)]
        self._blocks = np.arange(edges.size - 1, dtype=np.int8).repeat(np.diff(edges) * has_gaps)

    def counts(self, stretches: np.ndarray) -> np.ndarray:
        """Return the number of observed steps at each depth."""
        times, run = stretches[:, :2], np.searchsorted(self._ends, stretches[:, :2])
        before = np.append(0, np.cumsum(self._ends - self._starts))[run]
        seen = np.diff(np.minimum(times, self._starts[run]) - before)[:, 0]
        return np.bincount(stretches[:, 2] - 1, seen, self._edges.size - 3)

    def raw(self, prefix: np.ndarray, phi: np.ndarray) -> Raw:
        """Return the source of one series' raw errors under each of several laws."""
        lanes = in_lanes(phi)
        return lambda part, group, out: lane_errors(prefix, self._edges, part, lanes[group], out)

    def run(
        self, stretches: np.ndarray, raw: Raw, phi: np.ndarray, variances: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
        """Filter under each law, a few thousand times at once.

        Yield the stretches; the standardised errors and the errors' standard deviations, by group,
        time and lane; and the logdet and quad of each law. At a gap the error is zero and its
        deviation one. The next part overwrites the arrays.
        """
        laws, groups = len(phi), -(-len(phi) // WIDTH)
        phi, totals, variances = in_lanes(phi), in_lanes(self._totals(phi)), in_lanes(variances)
        states = [_lane_states() for _ in range(groups)]
        ends = np.cumsum(stretches[:, 1] - stretches[:, 0])
        errors, deviations = lane_zeros(2, groups, min(ends[-1], LONGEST))
        cuts = [0, *(np.flatnonzero(np.diff((ends - 1) // _CHUNK)) + 1).tolist()]
        runs = np.searchsorted(self._ends, stretches[cuts, 0]).tolist()
        for first, stop, run in zip(cuts, [*cuts[1:], None], runs, strict=True):
            part, sums = stretches[first:stop], np.empty((groups, 2, WIDTH))
            pattern = self._starts[run:], self._ends[run:], self._edges, self._blocks, part
            for g in range(groups):
                raw(part, g, errors[g])
                law = phi[g], totals[g], variances[g]
                size = _integrate(*pattern, *law, *states[g], errors[g], deviations[g], sums[g])
            sums = sums.swapaxes(0, 1).reshape(2, -1)[:, :laws]
            yield part, errors[:, :size], deviations[:, :size], sums

    def _totals(self, phi: np.ndarray) -> np.ndarray:
        """Return the weight of the lags before each block."""
        out = np.zeros_like(phi)
        np.cumsum((phi * np.diff(self._edges))[..., :-1], axis=-1, out=out[..., 1:])
        return out

    def record(self, phi: np.ndarray, variances: np.ndarray) -> tuple[Tape, np.ndarray]:
        """Return the filter's tape under one law, and each error's precision: zero at a gap."""
        size = int(np.sum(self.near[:, 1] - self.near[:, 0]))
        room, precisions = size * _STATES, np.zeros(size)
        tape = Tape(np.zeros((size, 4), int), np.empty(room, np.uint32), *np.empty((2, room)))
        pattern = self._starts, self._ends, self._edges, self._blocks, self.near
        law = phi, self._totals(phi), variances
        _record(*pattern, *law, new_states(_STATES), tape, precisions)
        return tape, precisions

    def ends_of_bridges(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the observed time before each gap, and that after it."""
        lengths = self._ends - self._starts
        return (self._starts - 1).repeat(lengths), self._ends.repeat(lengths)

    def terms(self, raw: Raw, phi: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """Return the logdet and quad of all times near gaps, with a column for each law."""

        def piece(stretches: np.ndarray) -> np.ndarray:
            return np.sum([sums for *_, sums in self.run(stretches, raw, phi, variances)], axis=0)

        return np.sum(thread_map(piece, self._pieces), axis=0)

    def standardise(self, rows: np.ndarray, phi: np.ndarray, variances: np.ndarray) -> None:
        """Overwrite the raw errors of several series under one law with what :meth:`run` gives."""
        at = 0

        def raw(part: np.ndarray, group: int, out: np.ndarray) -> None:
            size = np.sum(part[:, 1] - part[:, 0])
            columns = rows[group * WIDTH : (group + 1) * WIDTH, at : at + size].T
            out[:size, : columns.shape[1]] = columns

        laws = (np.broadcast_to(a, (len(rows), *a.shape)) for a in (phi, variances))
        for _, errors, _, _ in self.run(self.near, raw, *laws):
            size = errors.shape[1]
            rows[:, at : at + size] = errors.swapaxes(1, 2).reshape(-1, size)[: len(rows)]
            at += size


@lru_cache(maxsize=16)
def without_gaps(size: int) -> NearGaps:
    """Return the stretches of a complete series."""
    return NearGaps(np.broadcast_to(0.0, size), block_edges(size), has_gaps=False)


def _lane_states() -> GapStates:
    mean, cov, (loads, gain) = (lane_zeros(rows, _STATES) for rows in (2, _STATES, 2))
    return new_states(_STATES)._replace(mean=mean, cov=cov, loads=loads, gain=gain)


@inlined
def _load(
    states: GapStates,
    t: int,
    d: int,
    edges: np.ndarray,
    blocks: np.ndarray,
    phi: np.ndarray,
    total: np.ndarray,
) -> None:
    """Write each state's load at time t and depth d: the mean weight of the lags that it spans."""
    for i in range(states.used[0]):
        a, b = t - int(states.times[LAST, i]), t + 1 - int(states.times[FIRST, i])
        p, q = blocks[a], blocks[b]
        if p == q or b == a + 1:
            states.loads[i] = phi[d, p]
        else:
            parts = (b - edges[q]) * phi[d, q] - (a - edges[p]) * phi[d, p]
            states.loads[i] = (total[d, q] - total[d, p] + parts) * (1 / (b - a))


@LaneKernel
def _integrate(
    starts: np.ndarray,
    ends: np.ndarray,
    edges: np.ndarray,
    blocks: np.ndarray,
    stretches: np.ndarray,
    weights: Lanes,
    totals: Lanes,
    variances: Lanes,
    used: SharedState,
    order: SharedState,
    times: SharedState,
    means: Lanes,
    covariances: Lanes,
    state_loads: Lanes,
    gains: Lanes,
    errors: Lanes,
    deviations: Lanes,
    sums: Lanes,
) -> int:
    """Turn raw errors into standardised ones given the observed values, and return how many."""
    phi, total, own = as_lanes(weights), as_lanes(totals), as_lanes(variances)
    z, sd, out = as_lanes(errors), as_lanes(deviations), as_lanes(sums)
    mean, cov, loads = as_lanes(means), as_lanes(covariances), as_lanes(state_loads)
    states = GapStates(used, order, times, mean, cov, loads, as_lanes(gains))
    logdet = quad = 0.0
    at = run = 0
    for k in range(len(stretches)):
        d, product, seen = stretches[k, 2] - 1, 1.0, 0
        for t in range(stretches[k, 0], stretches[k, 1]):
            expire(states, t)
            _load(states, t, d, edges, blocks, phi, total)
            shift, _, extra = project(states)
            error, variance = z[at] - shift, own[d] + extra
            while ends[run] <= t:
                run += 1
            if t < starts[run]:
                observe(states, error, 0.0, variance)
                sd[at] = math.sqrt(variance)
                z[at] = error * (1 / variance) * sd[at]
                quad, seen = quad + z[at] * z[at], seen + 1
                product *= variance * (1 / own[d])
                if seen % _PRODUCT == 0:
                    logdet, product = logdet + math.log(product), 1.0
            else:
                until = ends[run] + _REACH * (ends[run] - starts[run])
                add_gap(states, t, until, error, 0.0, variance)
                z[at], sd[at] = 0.0, 1.0
            at += 1
        logdet += math.log(product) + seen * math.log(own[d])
    out[0], out[1] = logdet, quad
    return at


@lean
def _record(
    starts: np.ndarray,
    ends: np.ndarray,
    edges: np.ndarray,
    blocks: np.ndarray,
    stretches: np.ndarray,
    phi: np.ndarray,
    total: np.ndarray,
    own: np.ndarray,
    states: GapStates,
    tape: Tape,
    precisions: np.ndarray,
) -> None:
    """Take the steps of :func:`_integrate` without data, and write them to the tape."""
    at = run = entry = 0
    for k in range(len(stretches)):
        d = stretches[k, 2] - 1
        for t in range(stretches[k, 0], stretches[k, 1]):
            expire(states, t)
            _load(states, t, d, edges, blocks, phi, total)
            variance, m = own[d] + project(states)[2], states.used[0]
            while ends[run] <= t:
                run += 1
            precisions[at] = 1 / variance if t < starts[run] else 0.0
            names = tape.states[entry : entry + m]
            for i in range(m):
                names[i], tape.loads[entry + i] = states.times[FIRST, i], states.loads[i]
                tape.gains[entry + i] = states.gain[i] * precisions[at]
            if t < starts[run]:
                observe(states, 0.0, 0.0, variance)
            else:
                add_gap(
                    states, t, ends[run] + _REACH * (ends[run] - starts[run]), 0.0, 0.0, variance
                )
                if states.used[0] == m:  # its slot was freed by a merge into the next older state
                    merged = names[states.order[m - 1]]
                    tape.steps[at, MERGED] = merged
                    for name in names:
                        if tape.steps[at, KEPT] < name < merged:
                            tape.steps[at, KEPT] = name
            entry += m
            tape.steps[at, TIME], tape.steps[at, END] = t, entry
            at += 1
