"""When a market is open: the part of a grid within its sessions, and where blocks begin."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from sgpcl.exceptions import DataWarning, warn

from .frames import COLUMNS, WEIGHT, regular
from .times import DAY, HOUR, MINUTE, SECOND, grid_index, nanoseconds, spell, wall

Hours = tuple[str, str] | None


_FIRST_MONDAY = 4 * DAY
_WEEK = 7 * DAY


def session(hours: Any) -> tuple[int, int]:
    """Return the time of the open and the length of the session."""
    times = []
    for text in hours if isinstance(hours, tuple | list) else ():
        text = text.isoformat() if isinstance(text, datetime.time) else str(text)
        match = re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", text)
        h, m, s = (int(part or 0) for part in match.groups()) if match else (99, 0, 0)
        times.append(h * HOUR + m * MINUTE + s * SECOND)
    if len(times) != 2 or max(times) > DAY:
        raise ValueError(
            f"hours= must be an open and a close, as ('09:30', '16:00'); got {hours!r}"
        )
    return times[0] % DAY, (times[1] - times[0]) % DAY or DAY


def within_session(frame: pd.DataFrame, opening: int, length: int) -> tuple[pd.DataFrame, int]:
    """Return a grid on the local clock with closed time as NaN, and the intervals lost."""
    frame, step = regular(frame)
    clock = wall(frame.index)
    day, since = np.divmod(clock - opening, DAY)
    if step >= DAY or DAY % step or (since % step).any():
        raise ValueError(
            f"the open is not a point of the {spell(step)} grid on every day; change hours= or "
            "set a finer grid="
        )
    inside = since + step <= length
    observed = frame[["volume", WEIGHT]].notna().any(axis=1).to_numpy()
    seen = observed | np.append(frame["price"].notna().to_numpy()[1:], False)
    # Until the session's first trade, the price on the grid is one from before the open.
    active = inside & seen & (frame["trades"].to_numpy() != 0)
    latest = np.maximum.accumulate(np.where(active, day, day[0] - 1))
    fresh = np.append(False, latest[:-1] == day[1:])
    closing = np.append(False, (inside & (latest == day))[:-1])
    masks = {"price": (inside & fresh) | closing, WEIGHT: inside & fresh}

    at = (clock - clock.min()) // step
    columns = {}
    for name in COLUMNS:
        values = frame[name].to_numpy(float)
        keep = masks.get(name, inside) & ~np.isnan(values)
        if (again := np.diff(at[keep]) <= 0).any():
            raise ValueError(
                f"the clocks go back within the hours, at {frame.index[keep][again.argmax() + 1]}"
                "; set tz='UTC', or hours= that leave this time out"
            )
        columns[name] = np.full(at.max() + 1, np.nan)
        columns[name][at[keep]] = values[keep]
    # An hour that the clocks skip parts a return from its closing price.
    columns[WEIGHT][:-1][np.isnan(columns["price"][1:])] = np.nan
    index = grid_index(int(clock.min()), int(at.max()) + 1, step, None)
    return pd.DataFrame(columns, index, copy=False), int((observed & ~inside).sum())


def block_edges(
    index: pd.DatetimeIndex, step: int, block: int, hours: Hours
) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """Return the labels of the blocks that cover an index, and their edges as row numbers."""
    origin = _FIRST_MONDAY + (0 if hours is None else session(hours)[0])
    start, by_date = index[0], index.tz is not None and block % DAY == 0
    first, last = (wall if by_date else nanoseconds)(index[[0, -1]]).tolist()
    if index.tz is not None and not by_date:
        # Standard time, so that every subset of the rows gets the same blocks.
        origin -= pd.Timedelta(start.utcoffset() - (start.dst() or pd.Timedelta(0))).value
    if hours is not None and (first - origin) % step:
        raise ValueError(f"the open is not a point of the {spell(step)} grid; change hours=")
    if not by_date:
        origin += (first - origin) % step  # hourly bars may start on the half hour
    begin = first - (first - origin) % block
    labels = grid_index(begin, (last - begin) // block + 2, block, None)
    if by_date:
        summer = np.ones(len(labels), bool)
        labels = labels.tz_localize(index.tz, ambiguous=summer, nonexistent="shift_forward")
    elif index.tz is not None:
        labels = labels.tz_localize("UTC").tz_convert(index.tz)
    return labels[:-1], -((start.value - nanoseconds(labels)) // step)


def weekly_open(values: np.ndarray, step: int, block: int) -> np.ndarray:
    """Mark, for blocks of several days, the times of the week at which there are data at all."""
    period = _WEEK // step
    if block <= DAY or _WEEK % step or values.size < 3 * period:
        return np.ones(values.size, bool)
    phase = np.arange(values.size) % period
    counts = np.bincount(phase, ~np.isnan(values))
    is_open = counts > 0.1 * counts.max()
    by_day = np.add.reduceat(is_open, np.arange(0, period, max(DAY // step, 1)))
    if block % _WEEK and by_day.min() < 0.5 * by_day.max():
        raise ValueError(
            f"the market closes on some days of the week, so blocks of {spell(block)} would hold "
            "unequal trading time; set block= to '1D' or to whole weeks, such as '7D'"
        )
    # A stray value outside those times still counts.
    return is_open[phase] | ~np.isnan(values)


def in_session(size: int, start: int, step: int, block: int, hours: Hours) -> np.ndarray:
    """Mark the intervals that lie in a whole block of a session."""
    opening, length = session(hours)
    if block < DAY:
        if block > length:
            raise ValueError("block= is longer than the session; set a shorter one, or block='1D'")
        if rest := length % block:
            warn(
                f"The last {spell(rest)} of each session do not fill a block of {spell(block)} "
                "and are left out. A block= that divides the session, or '1D', keeps them.",
                DataWarning,
            )
        length -= length % block
    return (start - opening + step * np.arange(size)) % DAY + step <= length
