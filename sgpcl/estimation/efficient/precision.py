"""Products with Q, where the log-likelihood of the steps is -x'Qx / 2 under one law.

A series becomes its errors in three linear stages: its gaps are bridged, the autoregression
runs, and the gap filter corrects the times near gaps. Q takes these stages, divides by the
errors' variances, and takes the transposed stages back.
"""

import numpy as np

from sgpcl.estimation.efficient.errors import raw_errors, spread_errors, times_of
from sgpcl.estimation.efficient.near import NearGaps
from sgpcl.estimation.efficient.pastblocks import prefix_sums
from sgpcl.estimation.filters.tape import replay, rewind


class Precision:
    """Q for a series whose steps are ``missing`` in places, but not at either end.

    ``phi`` and ``variances`` are the law's autoregression and error variance at each depth.
    """

    def __init__(
        self,
        missing: np.ndarray,
        edges: np.ndarray,
        gaps: NearGaps,
        phi: np.ndarray,
        variances: np.ndarray,
    ) -> None:
        self._edges, self._phi = edges, phi
        stretches = np.vstack([gaps.clear, gaps.near])
        self._stretches = stretches = stretches[stretches[:, 0].argsort()]
        lengths = stretches[:, 1] - stretches[:, 0]
        self._weights = np.append(0.0, (1 / variances[stretches[:, 2] - 1]).repeat(lengths))
        self._holes, self._tape = np.flatnonzero(missing), None
        if self._holes.size:
            self._tape, near = gaps.record(phi, variances)
            self._weights[times_of(gaps.near)] = near
        self._before, self._after = gaps.ends_of_bridges()

    def _errors(self, x: np.ndarray) -> np.ndarray:
        out = np.zeros(x.size)
        if self._holes.size:
            x = x.copy()
            x[self._holes] = np.nan
        raw_errors(prefix_sums(x, x[0], 1.0), self._edges, self._stretches, self._phi, out[1:])
        if self._tape is not None:
            replay(*self._tape, np.zeros(x.size), out)
        return out

    def gram(self, rows: np.ndarray) -> np.ndarray:
        """Return x'Qy for each two rows. Their values at the gaps are not read."""
        errors, roots = np.empty(rows.shape), np.sqrt(self._weights)
        for row, out in zip(rows, errors, strict=True):
            np.multiply(self._errors(row), roots, out=out)
        return errors @ errors.T

    def times(self, x: np.ndarray) -> np.ndarray:
        """Return Qx, which is zero at the gaps."""
        errors, prefix = self._errors(x) * self._weights, np.zeros(x.size + 1)
        if self._tape is not None:
            rewind(*self._tape, np.zeros(x.size), errors)
        spread_errors(errors, self._edges, self._stretches, self._phi, prefix)
        out = prefix[:0:-1].cumsum()[::-1]  # a value is in every later prefix sum
        holes, before, after = self._holes, self._before, self._after
        later = out[holes] * (holes - before) / (after - before)
        np.add.at(out, before, out[holes] - later)
        np.add.at(out, after, later)
        out[holes] = 0.0
        return out
