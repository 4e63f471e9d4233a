"""Find the moves of a price between two days that are splits of its shares."""

import numpy as np
import pandas as pd

from sgpcl.exceptions import DataWarning, warn

_SPLITS = np.log([3 / 2, 2, 5 / 2, 3, 4, 5])  # any larger move is one too
_DOUBTFUL = np.log([5 / 4, 4 / 3, 5 / 3])  # news moves a price so far more often than splits do
_UNUSUAL = 10  # times the median move
_NEAR = 0.04  # in logs, or three median moves if that is more


def _near(returns: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    size = np.abs(returns)
    usual = np.median(size[size > 0]) if (size > 0).sum() >= 3 else 0.0
    near = np.abs(size[:, None] - ratios).min(axis=1) <= max(_NEAR, 3 * usual)
    return near & (size > _UNUSUAL * usual)


def looks_like_split(returns: np.ndarray) -> np.ndarray:
    """Mark the log returns that are unusually large, and close to a usual ratio."""
    return (np.abs(returns) > _SPLITS[-1]) | _near(returns, _SPLITS)


def without_splits(returns: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """Return log returns between days with NaN at splits, and warn of those."""
    split = looks_like_split(returns)
    for marks, verdict in (
        (split, "look like splits and are left out"),
        (_near(returns, _DOUBTFUL) & ~split, "may be small splits or news, and are kept"),
    ):
        if marks.any():
            at = marks.argmax()
            warn(
                f"{marks.sum():,} return(s) between days {verdict}. The first is on "
                f"{pd.Timestamp(clock[at]).date()}, when the price is multiplied by "
                f"{np.exp(returns[at]):.3g}. Check that the prices are adjusted for splits.",
                DataWarning,
            )
    return np.where(split, np.nan, returns)
