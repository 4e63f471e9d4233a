"""The returns that go with a series made from prices."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from sgpcl.exceptions import collected
from sgpcl.io.facts import Facts
from sgpcl.sessions.session import Session
from sgpcl.sessions.times import wall

from .grid.frames import regular
from .grid.rows import numbers
from .grid.splits import without_splits


def block_returns(prices: Any, pipeline: Pipeline) -> pd.Series:
    """Return the log return over each block of a pipeline, as a model's ``returns`` takes it.

    A block's return runs from the last price of the block before it to its own last price, so it
    includes any night between. In a market that closes, one that looks like a split is NaN, with
    a warning.

    Parameters
    ----------
    prices : DataFrame
        What the pipeline takes.
    pipeline : Pipeline
        A fitted :func:`log_rv_pipeline` with a block, or a :func:`log_range_pipeline`.

    Returns
    -------
    Series
        Labelled as the pipeline's result is. The first return is NaN.
    """
    steps = getattr(pipeline, "named_steps", {})
    if "range" not in steps and not {"returns", "blocks"} <= steps.keys():
        raise ValueError("pipeline must be a log_rv_pipeline with a block, or a log_range_pipeline")
    with collected():  # making the series has given the same warnings
        closes, closing = (_of_days if "range" in steps else _of_blocks)(prices, pipeline)
    returns = np.log(closes.where(closes > 0)).dropna().diff().reindex(closes.index).to_numpy()
    if closing:
        returns = without_splits(returns, wall(closes.index))
    return pd.Series(returns, closes.index, name="return")


def _of_days(bars: pd.DataFrame, pipeline: Pipeline) -> tuple[pd.Series, bool]:
    labels = pipeline["range"].transform(bars).index
    bars = bars.rename(columns=lambda name: str(name).lower())
    return pd.Series(numbers(bars, "close" if "close" in bars else "price"), labels), True


def _of_blocks(prices: Any, pipeline: Pipeline) -> tuple[pd.Series, bool]:
    """Return the last price of each block, and whether the market closes."""
    grid = pipeline[: list(pipeline.named_steps).index("returns")].transform(prices)
    squares = pipeline["returns"].transform(grid)
    labels, seen = pipeline["blocks"].transform(squares).index, squares.iloc[:, 0].notna()
    ends = regular(grid)[0]["price"].iloc[1:][seen.to_numpy()]
    closes = ends.groupby(labels.searchsorted(squares.index[seen], "right") - 1).last()
    closing = Session.of(grid) is not None or bool(Facts.of(grid).holidays)
    return closes.reindex(range(len(labels))).set_axis(labels), closing
