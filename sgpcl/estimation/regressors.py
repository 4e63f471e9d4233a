"""The regressors in the mean of a series, on its grid."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

MAX_CELLS = 300_000_000  # values of regressors that are held at once
_RARE = 20


@dataclass(frozen=True, eq=False)
class Regressors:
    """Columns of numbers, then an indicator of each season but the first.

    ``dense`` has a row for each column, and may be NaN at the gaps of the series. ``codes`` holds
    the season of each step, so that indicators are never stored.
    """

    names: tuple[str, ...]
    dense: np.ndarray
    codes: np.ndarray | None = None

    @property
    def seasons(self) -> int:
        """The number of seasons, which is one if there are no codes."""
        return len(self.names) - len(self.dense) + 1

    @cached_property
    def periodic(self) -> bool:
        """Whether the seasons follow each other without a skip, as holidays would make."""
        if self.codes is None:
            return False
        steps = np.diff(self.codes)
        return bool(np.all((steps == 1) | (steps == 1 - self.seasons)))

    def trend(self, coefficients: Mapping[str, float]) -> np.ndarray:
        """Return what the regressors add to each step."""
        return self.combined(np.array([coefficients[name] for name in self.names]))

    def combined(self, coefficients: np.ndarray) -> np.ndarray:
        """Do the same for coefficients in the order of ``names``."""
        slopes, levels = np.split(coefficients, [len(self.dense)])
        out = 0.0 if self.codes is None else np.append(0.0, levels).take(self.codes)
        return slopes @ self.dense + out if slopes.size else np.asarray(out)

    def between(self, start: int, stop: int) -> "Regressors":
        """Return the regressors of a stretch of steps."""
        if stop - start == self.dense.shape[1]:
            return self
        codes = None if self.codes is None else self.codes[start:stop]
        return Regressors(self.names, self.dense[:, start:stop], codes)

    def columns(self) -> Iterator[np.ndarray]:
        """Yield each regressor."""
        yield from self.dense
        for season in range(1, self.seasons):
            yield np.equal(self.codes, season).astype(float)  # type: ignore[arg-type]

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return a row for each regressor, at some steps."""
        if self.codes is None:
            return self.dense[:, times]
        indicators = self.codes[times] == np.arange(1, self.seasons)[:, None]
        return np.vstack([self.dense[:, times], indicators])

    def products(self, values: np.ndarray) -> np.ndarray:
        """Return each regressor's inner product with values that are zero at the gaps."""
        sums = (
            np.zeros(0) if self.codes is None else np.bincount(self.codes, values, self.seasons)[1:]
        )
        return np.append(self._filled @ values, sums)

    @cached_property
    def _filled(self) -> np.ndarray:
        gaps = np.isnan(self.dense)
        return np.where(gaps, 0.0, self.dense) if gaps.any() else self.dense

    @cached_property
    def by_season(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean of each dense column in each season, and the columns less those means."""
        assert self.codes is not None
        means = np.empty((len(self.dense), self.seasons))
        for mean, column, filled in zip(means, self.dense, self._filled, strict=True):
            counts = np.bincount(self.codes, ~np.isnan(column), self.seasons)
            mean[:] = np.bincount(self.codes, filled, self.seasons) / counts.clip(1)
        return means, self.dense - means.take(self.codes, axis=1)

    def spread(self, name: str) -> float:
        """Return the standard deviation of a column, or one for an indicator."""
        i = self.names.index(name)
        return float(np.nanstd(self.dense[i])) if i < len(self.dense) else 1.0

    def rare(self, seen: np.ndarray) -> np.ndarray:
        """Return which regressors depart from their usual value at only a few observed steps."""
        counts = [np.count_nonzero(x != np.median(x)) for x in self.dense[:, seen]]
        if self.codes is not None:
            counts += np.bincount(self.codes[seen], minlength=self.seasons)[1:].tolist()
        return np.array(counts) < _RARE


def check_room(columns: int, steps: int) -> None:
    """Refuse a table of regressors that would not fit in memory."""
    if columns * steps > MAX_CELLS:
        raise ValueError(
            f"regressors are limited to {MAX_CELLS:,} values in all; these need {columns:,} "
            f"columns of {steps:,} steps. Use fewer columns, a shorter season or longer steps"
        )
