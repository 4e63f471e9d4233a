"""Check the frames that steps take, and make those that they give."""

from typing import Any

import numpy as np
import pandas as pd

from sgpcl._frames import as_pandas
from sgpcl._notes import either, option
from sgpcl.io.facts import Facts, annotate, report_of
from sgpcl.sessions.times import HOUR, grid_index, plain_index, spell, tick

MAX_POINTS = 50_000_000
WEIGHT = "return_weight"
COLUMNS = ("price", "volume", "trades", WEIGHT)  # of a grid
OPEN = "open"  # the first price of an interval that trades, in the grid of a market that pauses
NIGHT = "overnight"  # the return over the closed time before an interval, or its square
SIGN = "sign"  # of the return behind a squared return


# A view of this column takes no memory, and pandas copies it before anything is written to it.
_BLANK = pd.Series(np.broadcast_to(np.nan, 2**40), copy=False)
_COPIES_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3


def is_unknown(values: np.ndarray) -> bool:
    """Tell whether a column is NaN throughout."""
    return bool(np.isnan(values[:1]).all() and (values.strides == (0,) or np.isnan(values).all()))


def grid_frame(columns: dict[str, np.ndarray], index: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the frame of a grid, with NaN for the totals that are not among its columns."""

    def blank() -> Any:
        size = len(index)
        return _BLANK.iloc[:size].set_axis(index) if _COPIES_ON_WRITE else np.full(size, np.nan)

    usual = {name: columns[name] if name in columns else blank() for name in COLUMNS}
    return pd.DataFrame(usual | columns, index, copy=False)


def _even_step(index: pd.DatetimeIndex) -> int:
    """Return the step of an index that pandas knows to be evenly spaced within days, or zero."""
    step = index.freq.nanos if isinstance(index.freq, pd.offsets.Tick) else 0
    return step if 0 < step < 23 * HOUR else 0


def is_grid(X: Any) -> bool:
    """Tell whether prices have been sampled."""
    return WEIGHT in getattr(X, "columns", ())


def timed(X: Any) -> Any:
    """Return a frame or series as a frame on a DatetimeIndex, which must be sorted."""
    X = X.to_frame() if isinstance(X, pd.Series) else as_pandas(X)
    if isinstance(getattr(getattr(X, "index", None), "dtype", None), pd.ArrowDtype):
        X = X.set_axis(plain_index(X.index))
    index = getattr(X, "index", None)
    if not isinstance(index, pd.DatetimeIndex):
        raise ValueError(
            "the data need a DatetimeIndex or a column of times; use sgpcl.io.read_prices or "
            "set_index"
        )
    if index.empty:
        raise ValueError("the data have no rows; check the files and the dates selected")
    ticks = index.asi8[: 1 if _even_step(index) else None]
    backwards = ticks[1:] < ticks[:-1]
    if index[0] is pd.NaT or backwards.any():
        if index.hasnans:
            raise ValueError(f"row {index.isna().argmax():,} has no time; correct or remove it")
        raise ValueError(
            f"the rows are not in time order, first at {index[backwards.argmax() + 1]}; "
            "use sort_index(kind='stable'), and do not shuffle"
        )
    for end in index[0], index[-1]:
        if not 1700 < end.year < 2250:
            raise ValueError(f"the stamp {end} cannot be right; correct or remove its row")
    return X


def regular(X: pd.DataFrame, limit: int = MAX_POINTS) -> tuple[pd.DataFrame, int]:
    """Return a frame with NaN rows for the stamps absent from its grid, and the grid's step."""
    X = timed(X)
    index = X.index
    if step := _even_step(index):
        return X, step
    if len(index) < 2:
        if isinstance(index.freq, pd.offsets.Tick | pd.offsets.Day):
            return X, index.freq.nanos
        raise ValueError("one row does not show its grid; pass more data")
    steps = np.diff(index.asi8)
    least = int(steps.min())
    if least == steps.max() > 0:
        return X, least * tick(index)
    if index.tz is not None and least * tick(index) >= 23 * HOUR:  # days follow the local clock
        return regular(X.tz_localize(None), limit)
    if least == 0 or (steps % least).any():
        raise ValueError("the stamps are not on a regular grid; put a GridSampler first")
    size, step = int(steps.sum()) // least + 1, least * tick(index)
    check_size(size, step, limit)
    return X.reindex(grid_index(index[0].value, size, step, index.tz)), step


def check_size(size: int, step: int, limit: int) -> None:
    """Refuse a grid before it is allocated."""
    if size > limit:
        raise ValueError(
            f"a {spell(step)} grid over these dates has {size:,} points, above the limit of "
            f"{limit:,}; check the first and last stamp, or set a coarser {option('grid')}"
            + either(" or max_points=", "")
        )


def column(
    X: Any, negative: str | None = None, nights: bool = False
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return a series or one-column frame as a frame, and its values.

    With ``negative``, a negative value is refused in those words. With ``nights``, the frame may
    also have columns of overnight returns and of signs.
    """
    frame = timed(X)
    if frame.shape[1] != 1 + (len({NIGHT, SIGN} & {*frame.columns[1:]}) if nights else 0):
        raise ValueError(
            f"this step takes one column, not {list(frame.columns)}; select one, or start from "
            "log_rv_pipeline or log_volume_pipeline"
        )
    values = frame.iloc[:, 0].to_numpy(float, na_value=np.nan)
    if (infinite := np.isinf(values)).any():
        raise ValueError(f"the value at {frame.index[infinite.argmax()]} is infinite; make it NaN")
    if negative and (below := values < 0).any():
        raise ValueError(f"the value at {frame.index[below.argmax()]} is negative{negative}")
    return frame, values


def additive(X: Any) -> tuple[pd.DataFrame, np.ndarray, int]:
    """Return squared returns or volume as a regular frame, its values and its step."""
    frame, step = regular(column(X, "; this step takes squared returns or volume", nights=True)[0])
    return frame, frame.iloc[:, 0].to_numpy(float, na_value=np.nan), step


def framed(values: np.ndarray, index: pd.Index, name: Any, source: Any, **counts: int) -> Any:
    """Return a one-column frame that carries on its source's facts and report, with more counts."""
    out = pd.DataFrame({name: values}, index, copy=False)
    return annotate(out, Facts.of(source), report_of(source) | counts)


def adjusted(values: np.ndarray, frame: pd.DataFrame, source: Any, **counts: int) -> Any:
    """Return the frame of :func:`additive` with other values, but the same nights and signs."""
    out = framed(values, frame.index, frame.columns[0], source, **counts)
    return (
        out.assign(**{name: frame[name] for name in frame.columns[1:]})
        if frame.shape[1] > 1
        else out
    )
