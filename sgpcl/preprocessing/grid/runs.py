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
