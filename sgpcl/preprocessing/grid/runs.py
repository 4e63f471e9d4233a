"""Runs of marked rows. A long grid has few of them, so work on runs is cheap."""

import numpy as np


def runs_of(marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each run of marks starts, and where it stops."""
    starts, stops = np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2).T
    return starts, stops


def marked(starts: np.ndarray, stops: np.ndarray, size: int) -> np.ndarray:
    """Invert :func:`runs_of`, for runs that are in order and do not overlap."""
    lengths = np.diff(np.column_stack([starts, stops]).ravel(), prepend=0, append=size)
    return np.resize([False, True], lengths.size).repeat(lengths)


def rows_within(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return every row of some runs."""
    sizes = stops - starts
    return np.arange(sizes.sum()) + (stops - sizes.cumsum()).repeat(sizes)


def outermost(
    marks: np.ndarray, starts: np.ndarray, stops: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return which runs hold a mark, and the first and the last mark in each of those."""
    begin, end = runs_of(marks)
    low, high = np.searchsorted(end, starts, "right"), np.searchsorted(begin, stops) - 1
    held = np.flatnonzero(low <= high)
    first = np.maximum(begin[low[held]], starts[held])
    return held, first, np.minimum(end[high[held]], stops[held]) - 1


def sums_between(values: np.ndarray, used: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the sum of the marked values between each two edges, which may lie beyond them."""
    starts, stops = runs_of(used)
    cuts = np.unique(np.concatenate([edges, starts, stops]).clip(0, values.size - 1))
    parts, between = np.add.reduceat(values, cuts), np.searchsorted(edges, cuts, "right") - 1
    return np.bincount(between[used[cuts]], parts[used[cuts]], edges.size - 1)


class Marks:
    """The marked rows of a long grid, counted without listing them."""

    def __init__(self, marks: np.ndarray) -> None:
        self._starts, stops = runs_of(marks)
        self._passed = np.append(0, np.cumsum(stops - self._starts))
        self.size = int(self._passed[-1])

    def before(self, rows: np.ndarray) -> np.ndarray:
        """Count the marks before each of some rows."""
        run = np.searchsorted(self._starts, rows, "right") - 1
        since = rows - np.append(self._starts, 0)[run]
        return np.where(run < 0, 0, np.minimum(self._passed[run] + since, self._passed[run + 1]))

    def row(self, numbers: np.ndarray) -> np.ndarray:
        """Return the rows of marks, which are numbered from zero."""
        run = np.searchsorted(self._passed, numbers, "right") - 1
        return self._starts[run] + numbers - self._passed[run]
