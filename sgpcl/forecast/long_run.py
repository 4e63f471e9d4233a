"""Forecasts of variance, mixed with its mean over the whole past.

A Gaussian model of the log gives too little chance to a crash that starts in a calm market, and
such crashes make much of the mean. The mix insures against them.
"""

from dataclasses import dataclass

import numpy as np

from sgpcl._jit import helper, kernel

# The weight on a step rises from zero to _MOST, and is half way there after _HALF_WAY days. The
# total of 22 days then has a weight of 0.1.
_MOST, _HALF_WAY = 0.5, 30.0
_WILD, _LEAST = 5, 100  # so many values may be wild, and so many are needed to tell


@dataclass(frozen=True, eq=False)
class LongRun:
    """A series of log variances, with the season of each step if it has seasons."""

    values: np.ndarray
    codes: np.ndarray | None
    seasons: int
    per_day: float

    def mixed(
        self, forecasts: np.ndarray, origins: np.ndarray, later: np.ndarray | None = None
    ) -> np.ndarray:
        """Mix forecasts of exp(y), which have a row for each of some rising origins.

        ``later`` has the seasons of the steps after the series. By default none is skipped.
        """
        steps = forecasts.shape[1]
        codes = np.zeros(self.values.size, np.int64) if self.codes is None else self.codes
        if later is None:
            later = (codes[-1] + 1 + np.arange(steps)) % self.seasons
        codes, levels = np.append(codes, later).astype(np.int64), np.empty(forecasts.shape)
        _levels(np.array(self.values), codes, self.seasons, origins.astype(np.int64), levels)
        weights = _MOST * (1 - 0.5 ** (np.arange(steps) / (_HALF_WAY * self.per_day)))
        return (1 - weights) * forecasts + weights * levels


@helper
def _total(largest: np.ndarray, rest: float, seen: float) -> float:
    """Return the sum of all values. One that outweighs all the smaller ones counts as the next.

    A single faulty price would otherwise set the mean for good.
    """
    total = rest + largest[0]
    for k in range(1, largest.size):
        if seen >= _LEAST and largest[k] > total:
            return total + (largest.size - k) * largest[k - 1]
        total += largest[k]
    return total


@kernel
def _levels(
    values: np.ndarray, codes: np.ndarray, seasons: int, origins: np.ndarray, out: np.ndarray
) -> None:
    """Share the past mean of exp(y) among the seasons by mean logs, which no crash sways."""
    logs, counts = np.zeros(seasons), np.zeros(seasons)
    largest, rest, row = np.zeros(_WILD + 1), 0.0, 0  # the largest come last
    for t in range(values.size):
        if values[t] == values[t]:
            size = np.exp(values[t])
            rest += min(size, largest[0])
            if size > largest[0]:
                largest[0] = size
                largest.sort()
            logs[codes[t]] += values[t]
            counts[codes[t]] += 1
        if row < origins.size and origins[row] == t:
            seen, log_sum, weight = 0.0, 0.0, 0.0
            for code in range(seasons):
                if counts[code]:
                    seen, log_sum = seen + counts[code], log_sum + logs[code]
                    weight += counts[code] * np.exp(logs[code] / counts[code])
            total = _total(largest, rest, seen)
            for h in range(out.shape[1]):
                code = codes[t + 1 + h]
                if seen:
                    mean = logs[code] / counts[code] if counts[code] else log_sum / seen
                    out[row, h] = total / weight * np.exp(mean)
                else:
                    out[row, h] = np.nan
            row += 1
