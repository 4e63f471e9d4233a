"""What the prices tell of a series' blocks: their sampling error, and H at other lengths."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import polygamma

from sgpcl.analysis.screening import MIN_VALUES
from sgpcl.exceptions import collected

_LADDER = "5min", "15min", "30min", "1h", "2h", "6h", "1D", "7D"
_MIN_RETURNS = 6  # with fewer, the log of realized variance is mostly noise
_MAX_VALUES = 150_000
_OTHERS = 3


def sampling_error(y: pd.Series, fine: pd.DataFrame | None, pipeline: Any) -> float | None:
    """Return the standard deviation of the sampling error in a log realized variance.

    The odd and the even returns of a block share its variance, and their errors are independent.
    If the block's sum has a gamma law of shape k, then (odd - even) / (odd + even) has the variance
    1 / (k + 1), and the log of the sum has the variance trigamma(k). Unlike the log of a half, that
    ratio is finite when the price stands still.
    """
    from sklearn.base import clone

    from sgpcl.preprocessing.grid.frames import NIGHT, SIGN

    # An overnight return has no second half to be compared with, and the measures that need
    # signs do not split into odd and even returns.
    if fine is None or "returns" not in pipeline.named_steps or {NIGHT, SIGN} & {*fine.columns}:
        return None
    blocks, odd = clone(pipeline["blocks"]), fine.copy()
    odd.iloc[::2, 0] *= 0  # gaps stay gaps
    share = (blocks.fit(fine).transform(odd) / blocks.transform(fine)).iloc[:, 0]
    variance = ((2 * share[share.index.isin(y.dropna().index)] - 1) ** 2).mean()
    return math.sqrt(polygamma(1, 1 / variance - 1)) if 0 < variance < 1 else None


def hurst_by_block(
    y: pd.Series,
    fine: pd.DataFrame | None,
    pipeline: Any,
    hurst: Callable[[Any], tuple[float, float]],
) -> pd.DataFrame:
    """Return ``nobs``, ``H`` and ``error`` for the pipeline's block, and a few others."""
    rows = {}
    for name, series in _versions(y, fine, pipeline):
        if MIN_VALUES <= series.count() <= _MAX_VALUES:
            with suppress(ValueError):
                rows[name] = series.count(), *hurst(series)
        if len(rows) > _OTHERS:
            break
    table = pd.DataFrame(rows, ["nobs", "H", "error"]).T.astype({"nobs": int})
    return table.sort_values("nobs", ascending=False).rename_axis("block")


def _versions(
    y: pd.Series, fine: pd.DataFrame | None, pipeline: Any
) -> Iterator[tuple[str, pd.Series]]:
    """Yield the series itself, then others, spaced by factors of about four."""
    from sklearn.base import clone

    if fine is None:  # daily measures can only be added up
        yield "1 step", y
        for steps in (2, 5):
            groups = np.exp(y.to_numpy()[: y.size // steps * steps]).reshape(-1, steps)
            yield f"{steps} steps", pd.Series(np.log(groups.mean(axis=1)))
        return
    at, own = list(pipeline.named_steps).index("blocks"), pipeline["blocks"].block
    own = getattr(pipeline["blocks"], "block_", own) if own == "auto" else own
    step, done = np.diff(fine.index[:1000].to_numpy("M8[ns]")).min(), [_length(own, y)]
    yield _name(done[0]), y
    for block in sorted(
        _LADDER, key=lambda b: abs(abs(math.log(pd.Timedelta(b) / done[0], 4)) - 1)
    ):
        length = pd.Timedelta(block)
        if length >= _MIN_RETURNS * step and all(abs(math.log(length / d)) > 1 for d in done):
            with suppress(ValueError):  # it does not divide the grid or the session
                steps = clone(pipeline[at:]).set_params(blocks__block=block)
                with collected():  # the user did not choose this block, and cannot act on it
                    series = steps.fit_transform(fine)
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
