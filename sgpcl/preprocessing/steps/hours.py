"""Keep the hours in which a market is open."""

from typing import Any

import pandas as pd

from sgpcl.io.facts import Facts, annotate, report_of
from sgpcl.io.options import find_zone

from ..grid.frames import is_grid, time_index
from ..grid.sessions import Hours, session, within_session
from ..grid.times import DAY, wall
from .base import Stateless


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
            return self._signed(frame)
        opening, length = session(self.hours)
        if is_grid(frame):
            out, lost = within_session(frame, opening, length)
        else:
            out = frame[(wall(frame.index) - opening) % DAY < length]
            lost = len(frame) - len(out)
        if not out.notna().any(axis=None):
            raise ValueError(f"no data lie within hours={self.hours!r}; check hours= and tz=")
        report = report_of(frame) | {"outside_hours": lost}
        return self._signed(annotate(out, Facts.of(frame), report))

    def _local(self, frame: pd.DataFrame) -> pd.DataFrame:
        if self.tz is None:
            if self.hours is not None and str(frame.index.tz) == "UTC":
                raise ValueError(
                    "the stamps are in UTC, so hours= needs the market's zone; set tz=, as in "
                    "tz='America/New_York' or tz='UTC'"
                )
            return frame
        zone = find_zone(self.tz)
        return frame if frame.index.tz is None else frame.tz_convert(zone)
