"""H at several block sizes. A real scaling law does not depend on the block."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from sgpcl.analysis.screening import MIN_VALUES

_LADDER = "5min", "15min", "30min", "1h", "2h", "6h", "1D", "7D"
_MIN_RETURNS = 6  # with fewer, the log of realized variance is mostly noise
_MAX_VALUES = 150_000
_OTHERS = 3


def hurst_by_block(
    y: pd.Series, prices: pd.DataFrame, pipeline: Any, hurst: Callable[[Any], tuple[float, float]]
) -> pd.DataFrame:
    """Return ``nobs``, ``H`` and ``error`` for the pipeline's block, and a few others."""
    rows = {}
    for name, series in _versions(y, prices, pipeline):
        if MIN_VALUES <= series.count() <= _MAX_VALUES:
            with suppress(ValueError):
                rows[name] = series.count(), *hurst(series)
        if len(rows) > _OTHERS:
            break
    table = pd.DataFrame(rows, ["nobs", "H", "error"]).T.astype({"nobs": int})
    return table.sort_values("nobs", ascending=False).rename_axis("block")


def _versions(y: pd.Series, prices: pd.DataFrame, pipeline: Any) -> Iterator[tuple[str, pd.Series]]:
    """Yield the series itself, then others, spaced by factors of about four."""
    from sklearn.base import clone

    if "blocks" not in pipeline.named_steps:  # daily measures can only be added up
        yield "1 step", y
        for steps in (2, 5):
            groups = np.exp(y.to_numpy()[: y.size // steps * steps]).reshape(-1, steps)
            yield f"{steps} steps", pd.Series(np.log(groups.mean(axis=1)))
        return
    at = list(pipeline.named_steps).index("blocks")
    fine, own = clone(pipeline[:at]).fit_transform(prices), pipeline["blocks"].block
    own = getattr(pipeline["blocks"], "block_", own) if own == "auto" else own
    step, done = np.diff(fine.index[:1000].to_numpy("M8[ns]")).min(), [_length(own, y)]
    yield _name(done[0]), y
    for block in sorted(
        _LADDER, key=lambda b: abs(abs(math.log(pd.Timedelta(b) / done[0], 4)) - 1)
    ):
        length = pd.Timedelta(block)
        if length >= _MIN_RETURNS * step and all(abs(math.log(length / d)) > 1 for d in done):
            with suppress(ValueError):  # it does not divide the grid or the session
                series = clone(pipeline[at:]).set_params(blocks__block=block).fit_transform(fine)
                done.append(length)
                yield block, series.iloc[:, 0]


def _name(length: pd.Timedelta) -> str:
    seconds = round(length.total_seconds())
    units = {"D": 86_400, "h": 3600, "min": 60, "s": 1}
    return next(f"{seconds // size}{unit}" for unit, size in units.items() if seconds % size == 0)


def _length(block: Any, y: pd.Series) -> pd.Timedelta:
    with suppress(ValueError):
        if (length := pd.Timedelta(block)) is not pd.NaT:
            return length
    return y.index.to_series().diff().median()
