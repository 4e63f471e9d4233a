"""The additive quantity of each interval: its squared return or its volume."""

from typing import Any

import numpy as np
import pandas as pd

from ._base import WEIGHT, Stateless, framed, regular, time_index

__all__ = ["IntervalVolume", "SquaredReturns"]


def _sampled(X: Any) -> pd.DataFrame:
    time_index(X)
    if WEIGHT not in getattr(X, "columns", ()):
        raise ValueError("this step takes prices on a grid; put a GridSampler first")
    return regular(X)[0]


class SquaredReturns(Stateless):
    """Turn the result of :class:`GridSampler` into squared log returns, times their weights."""

    def transform(self, X: Any) -> pd.DataFrame:
        """Return ``squared_return``, labelled by the start of its interval; NaN in gaps."""
        frame = _sampled(X)
        price = frame["price"].to_numpy(float)
        squares = np.log(price[1:] / price[:-1]) ** 2 * frame[WEIGHT].to_numpy(float)[:-1]
        if np.isnan(squares).all():
            raise ValueError("no two neighbouring grid points have a price; check grid= and bars=")
        return framed(squares, frame.index[:-1], "squared_return", X)


class IntervalVolume(Stateless):
    """Take the volume from the result of :class:`GridSampler`."""

    def transform(self, X: Any) -> pd.DataFrame:
        """Return ``volume``, labelled by the start of its interval; NaN in gaps."""
        frame = _sampled(X)
        volume = frame["volume"].to_numpy(float, copy=True)
        if not (volume > 0).any():
            raise ValueError("the data have no volume; name its column, or use realized variance")
        end = volume.size - int(np.isnan(volume[-1]))  # the last point only closes an interval
        return framed(volume[:end], frame.index[:end], "volume", X)
