"""Keep the hours in which a market is open."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from ._base import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    WEIGHT,
    Stateless,
    grid_index,
    regular,
    report_of,
    spell,
    time_index,
    wall,
)

__all__ = ["TradingHours", "session"]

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


class TradingHours(Stateless):
    """Keep the hours in which a market is open, on its local clock.

    Raw rows stamped outside the hours are left out. On the result of :class:`GridSampler`,
    closed intervals become NaN, and so does any return that starts from a price before the open.
    That result is labelled by the local clock without a zone, which keeps every open on one grid
    when the clocks change. ``attrs["report"]["outside_hours"]`` counts the rows lost.

    Parameters
    ----------
    hours : (str, str), optional
        The open and the close, such as ("09:30", "16:00"). A session may pass midnight. By
        default the market never closes, and only the zone is converted.
    tz : str, optional
        The market's time zone. Stamps without a zone are taken to be local already.
    """

    def __init__(self, *, hours: Hours = None, tz: str | None = None) -> None:
        self.hours = hours
        self.tz = tz

    def transform(self, X: Any) -> pd.DataFrame:
        """Return the rows or intervals within the hours."""
        time_index(X)
        frame = self._local(X.to_frame() if isinstance(X, pd.Series) else X)
        if self.hours is None:
            return frame
        opening, length = session(self.hours)
        if WEIGHT in frame.columns:
            out, lost = _on_grid(frame, opening, length)
        else:
            out = frame[(wall(frame.index) - opening) % DAY < length]
            lost = len(frame) - len(out)
        if not out.notna().any(axis=None):
            raise ValueError(f"no data lie within hours={self.hours!r}; check hours= and tz=")
        out.attrs["report"] = report_of(frame) | {"outside_hours": lost}
        return out

    def _local(self, frame: pd.DataFrame) -> pd.DataFrame:
        if self.tz is None:
            if self.hours is not None and str(frame.index.tz) == "UTC":
                raise ValueError(
                    "the stamps are in UTC, so hours= needs the market's zone; set tz=, as in "
                    "tz='America/New_York' or tz='UTC'"
                )
            return frame
        try:
            zone = pd.Timestamp(0, tz=self.tz).tz
        except (KeyError, TypeError, ValueError):
            raise ValueError(
                f"tz={self.tz!r} is unknown; try one like 'America/New_York'"
            ) from None
        return frame if frame.index.tz is None else frame.tz_convert(zone)


def _on_grid(frame: pd.DataFrame, opening: int, length: int) -> tuple[pd.DataFrame, int]:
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
