"""Take price jumps out of squared returns."""

import math
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sgpcl._checks import flag, real, whole
from sgpcl._jit import kernel, lean
from sgpcl.sessions.times import DAY, HOUR

from ..grid.frames import additive, adjusted
from .base import Step

THRESHOLD = 5.0
_SHORT = 10  # products; this window lets the threshold follow a burst of volatility


class JumpTruncation(Step):
    """Replace squared returns that are too large for the local variance by that variance.

    A return is a jump if it exceeds ``threshold * sigma * step**0.49``, with the step in days.
    ``sigma`` comes from the bipower variation of earlier returns only: the larger of its values
    over ``window`` and over ten returns. Zero returns are passed over, so stale prices do not
    lower it, and a return that ends a long run of them is allowed more variance.
    ``attrs["report"]["jumps"]`` counts the returns replaced.

    Parameters
    ----------
    threshold : float, default 5
        The common choice of 3 cuts into ordinary returns when volatility is rough.
    window : int, default 100
        The returns behind the local variance.
    expanding : bool, default False
        Whether ``variance_`` gives way to the upper decile of the local variance up to each
        return. No value then depends on later prices, as a backtest requires.

    Attributes
    ----------
    variance_ : float
        The upper decile of the local variance in ``fit``. It stands in where returns have little
        history: at the start, and after a gap of over an hour and ten steps.
    """

    expanding = False  # older pickles lack it

    def __init__(
        self, *, threshold: float = THRESHOLD, window: int = 100, expanding: bool = False
    ) -> None:
        self.threshold = threshold
        self.window = window
        self.expanding = expanding

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the variance that stands in for a missing history."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Fit, and return the squared returns without jumps, in one pass over them."""
        real("threshold", self.threshold, 0)
        self._remember(X)
        return self._truncated(X, learn=True)

    def transform(self, X: Any) -> pd.DataFrame:
        """Return the squared returns without jumps."""
        check_is_fitted(self)
        return self._truncated(X, learn=False)

    def _truncated(self, X: Any, learn: bool) -> pd.DataFrame:
        frame, squares, step = additive(X)
        window, local = whole("window", self.window, _SHORT), np.empty(squares.size)
        early, own, waits = map(
            np.array, _local_variance(squares, window, max(HOUR // step, 10), local)
        )
        early = early.astype(int)
        if learn:
            known = local[~np.isnan(local)]
            sample = known[:: known.size // 100_000 + 1]
            self.variance_ = float(np.quantile(sample, 0.9)) if known.size else math.inf
        fallback = (
            _decile_so_far(local, early) if flag("expanding", self.expanding) else self.variance_
        )
        local[early] = np.maximum(own, fallback) * waits
        jumps = _truncate(squares, local, self.threshold**2 * (step / DAY) ** -0.02)
        return adjusted(local, frame, X, jumps=jumps)


def _decile_so_far(local: np.ndarray, at: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(~np.isnan(local))[::_SHORT]  # neighbours are much alike
    deciles = np.append(math.inf, pd.Series(local[rows]).expanding().quantile(0.9))
    return deciles[np.searchsorted(rows, at)]


@lean
def _truncate(squares: np.ndarray, local: np.ndarray, limit: float) -> int:
    """Turn local variances into the squares without jumps, in place, and count the jumps."""
    jumps = 0
    for i in range(squares.size):
        jump = squares[i] > limit * local[i]
        local[i] = local[i] if jump else squares[i]
        jumps += jump
    return jumps


@kernel
def _local_variance(
    squares: np.ndarray, window: int, pause: int, out: np.ndarray
) -> tuple[list[int], list[float], list[float]]:
    """Write the variance of each return that is not zero, judged from those before it.

    Pre-averaging splits a jump over two returns. So products skip a neighbour, and a return is
    judged without the one just before it. Returns with little history get NaN, and are listed:
    their rows, the variance that their history shows, and the factor for their wait.
    """
    ring = 2
    while ring < min(window, squares.size) + 4:  # only so many earlier entries are read
        ring *= 2
    sums = np.zeros(ring)  # of the products since the last long gap
    moved_at, mask = np.zeros(ring), ring - 1
    early, own, waits = [], [], []
    clock, seen, missing, last, older = 0, 0, 0, 0.0, 0.0
    for i in range(squares.size):
        out[i] = np.nan
        if np.isnan(squares[i]):
            missing += 1
            if missing > pause:
                seen, sums[0] = 0, 0.0
            continue
        missing, clock = 0, clock + 1
        if squares[i] == 0:
            continue
        n = max(seen - 3, 0)
        long, short = min(n, window), min(n, _SHORT)
        mean, wait, total = 0.0, 1.0, sums[n & mask]
        if n:
            mean = (total - sums[(n - long) & mask]) / long
            mean = np.pi / 2 * max(mean, (total - sums[(n - short) & mask]) / short)
        moved_at[seen & mask] = clock
        waited = clock - moved_at[(seen - 1) & mask]
        if seen > 0 and waited > 1:  # a longer wait than usual gathers more variance
            back = min(seen, window)
            wait = max(1.0, waited * back / (clock - moved_at[(seen - back) & mask]))
        if n < _SHORT:
            early.append(i)
            own.append(mean)
            waits.append(wait)
        else:
            out[i] = mean * wait
        size = math.sqrt(squares[i])
        if seen >= 2:
            sums[(seen - 1) & mask] = sums[(seen - 2) & mask] + size * older
        seen, last, older = seen + 1, size, last
    return early, own, waits
