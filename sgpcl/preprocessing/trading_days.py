"""Signed returns in a table with a row for each day, and the trading time that they cover."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sgpcl._notes import option
from sgpcl.io.facts import Facts
from sgpcl.sessions.session import Hours, Session
from sgpcl.sessions.times import DAY, MINUTE, spell

from .grid.blocking import holidays
from .grid.frames import WEIGHT, regular
from .steps.hours import TradingHours
from .steps.sampler import GridSampler

_USUAL = 0.25  # a time of the week that trades less often than this, relative to others, is closed


@dataclass(frozen=True)
class TradingDays:
    """Log returns, with a row for each calendar day and a column for each interval of its session.

    Nights have no column. Outages and closed days are NaN. Times are in nanoseconds.
    """

    returns: np.ndarray
    interval: int
    origin: int  # the start of the first row, on the local clock if there is a session
    offsets: np.ndarray  # from the start of a row to that of each column
    session: Session | None
    zone: Any
    from_trades: bool

    @classmethod
    def of(cls, prices: Any, hours: Hours, tz: str | None) -> Self:
        """Sample trades, quotes, bars or a grid as :func:`log_rv_pipeline` does."""
        return cls.of_grid(GridSampler(hours=hours, tz=tz).fit_transform(prices), hours, tz)

    @classmethod
    def of_grid(cls, grid: pd.DataFrame, hours: Hours, tz: str | None) -> Self:
        """Cut a grid to its session."""
        return cls.of_open_hours(TradingHours(hours=hours, tz=tz).transform(grid))

    @classmethod
    def of_open_hours(cls, grid: pd.DataFrame) -> Self:
        """Take a grid that has been cut. Returns shorter than a minute are summed to about one."""
        grid, step = regular(grid)
        if step >= DAY or DAY % step:
            raise ValueError(
                f"prices every {spell(step)} do not divide a day into parts, so they cannot show "
                "the variance within it; pass trades or bars of an hour or less, or a ready series "
                "of log variances"
            )
        session, start = Session.of(grid), grid.index[0].value
        opening = session.opening if session else start % step
        lead = (start - opening) % DAY // step
        offsets, size = step * np.arange(DAY // step), len(grid) - 1
        table = np.full((-(-(lead + size) // offsets.size), offsets.size), np.nan)
        logs, returns = np.log(grid["price"].to_numpy(float)), table.ravel()[lead : lead + size]
        # Unlike logs of ratios, these sum to exactly zero where the price comes back.
        np.subtract(logs[1:], logs[:-1], out=returns)
        returns[np.isnan(grid[WEIGHT].to_numpy(float)[:-1])] = np.nan
        if session and not (inside := session.span_of(opening + offsets, step) >= 0).all():
            table, offsets = table.compress(inside, axis=1), offsets[inside]
        from_trades = Facts.of(grid).method in ("preaverage", "previous")
        days = cls(table, step, start - lead * step, offsets, session, grid.index.tz, from_trades)
        return days.coarsened(max(MINUTE // step, 1))

    @classmethod
    def joined(cls, parts: Iterator[Self], cuts: list[int], end: int) -> Self:
        """Join parts that overlap, one at a time. Each gives way to the next at a cut.

        ``end`` is the instant of the last price.
        """
        out = next(parts)
        if not cuts:
            return out
        table = np.full(((end - out.origin) // DAY + 3, out.offsets.size), np.nan)
        size = len(out.returns)
        table[:size] = out.returns
        for part, cut in zip(parts, cuts, strict=True):
            if part._layout() != out._layout():
                raise ValueError(
                    f"the files from {np.datetime64(cut // DAY, 'D')} on do not fit the hours of "
                    f"those before; set {option('hours')} and {option('tz')}"
                )
            start, own = (part.origin - out.origin) // DAY, (cut - out.origin) // DAY
            size = max(size, stop := start + len(part.returns))
            table[max(own, start) : stop] = part.returns[max(own - start, 0) :]
            session = out.session
            if session and part.session:
                session = session.until(out.origin + own * DAY, part.session)
            out = replace(out, session=session, returns=table[:size])
        return out

    def _layout(self) -> tuple[Any, ...]:
        zone = self.session.zone if self.session else None
        return self.origin % DAY, self.interval, self.offsets.tolist(), zone, str(self.zone)

    def grouped(self, size: int) -> np.ndarray:
        """Return the returns by day, group of ``size`` and place, less any rest of the session."""
        groups = self.offsets.size // size
        return self.returns[:, : groups * size].reshape(len(self.returns), groups, size)

    def coarsened(self, factor: int) -> Self:
        """Return the sums of ``factor`` neighbouring returns."""
        if factor == 1:
            return self
        returns = self.grouped(factor) @ np.ones(factor)
        offsets = self.offsets[::factor][: returns.shape[1]]
        return replace(self, returns=returns, interval=self.interval * factor, offsets=offsets)

    def starts(self, size: int) -> pd.DatetimeIndex:
        """Return the start of each group of ``size`` returns, day after day."""
        days = self.origin + DAY * np.arange(len(self.returns))
        times = (days[:, None] + self.offsets[::size][: self.offsets.size // size]).ravel()
        index = pd.DatetimeIndex(times.view("M8[ns]"), name="time").as_unit("us")
        return index if self.zone is None else index.tz_localize("UTC").tz_convert(self.zone)

    def is_open(self, starts: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """Mark the groups that are trading time, given their local starts and which have data."""
        if self.session is None:
            return np.ones(seen.size, bool)
        is_open = self.session.is_open(starts, self.interval)
        if self.session.exchange:
            return is_open
        per_day = seen.size // len(self.returns)
        of_week = np.arange(seen.size) % (7 * per_day)
        counts = np.bincount(of_week, seen)
        is_open &= (counts > _USUAL * counts.max())[of_week]
        traded = (seen & is_open).reshape(-1, per_day).any(axis=1)
        closed = holidays(traded, DAY, self.origin // DAY)
        return is_open & ~closed.repeat(per_day)
