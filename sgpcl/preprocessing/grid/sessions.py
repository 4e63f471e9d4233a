"""The hours in which a market is open, and the part of a grid that lies in them."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from .frames import WEIGHT, regular
from .times import DAY, HOUR, MINUTE, SECOND, grid_index, spell, wall

Hours = tuple[str, str] | None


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
    for name in "price", "volume", "trades", WEIGHT:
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
