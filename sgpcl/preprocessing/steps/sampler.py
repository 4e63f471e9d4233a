"""Sample trades, quotes or bars on a regular grid."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sgpcl._checks import choice, whole
from sgpcl.preprocessing.grid.assemble import from_bars, from_trades, usual_max_gap
from sgpcl.preprocessing.grid.cells import summarise
from sgpcl.preprocessing.grid.frames import MAX_POINTS, WEIGHT, regular, report_of
from sgpcl.preprocessing.grid.rows import Plan, as_frame, detect, rows_of
from sgpcl.preprocessing.grid.times import duration, grid_index, spell

from .base import Step

NEAREST = 5


class GridSampler(Step):
    """Sample trades, quotes or bars on a regular grid.

    The result has one row for each grid point. ``price`` is the price at that time. ``volume``
    and ``trades`` are totals over the interval that starts there, and ``return_weight``
    multiplies that interval's squared return: it is NaN where the return was not observed, and
    above one where it makes up for what pre-averaging smooths away. Outages, absent bars and
    padded bars (the last price and no volume) are NaN. A frame that is already such a result
    passes through, or is summed to a coarser grid.

    Parameters
    ----------
    grid : str, optional
        The step, such as "15s". The default is the bars' length, or 15 seconds for trades.
    method : {"preaverage", "previous"}, optional
        "previous" takes the last trade at or before each point. "preaverage", the default for
        trades, takes the mean of the nearest trades within half a step, so it looks that far
        ahead. Bars always give their close.
    nearest : int, default 5
        The most trades in one average.
    max_gap : str, optional
        A longer silence between trades is an outage, from its start. By default ``fit`` takes
        the longest of five minutes, two steps, and 40 median waits between occupied cells.
    bars : str or bool, optional
        The bars' length, or whether the rows are bars. By default the reader's report decides,
        or else stamps that are mostly evenly spaced, a second or more apart, mean bars.
    stamp : {"open", "close"}, optional
        Which end of a bar its stamp marks. The default is the reader's report, or else "open".
    max_points : int, default 50 million
        A longer grid is refused.

    Attributes
    ----------
    grid_ : Timedelta
        The step.
    bars_, max_gap_ : Timedelta or None
        The bars' length, and for trades the longest silence that is not an outage.
    """

    def __init__(
        self,
        *,
        grid: str | None = None,
        method: str | None = None,
        nearest: int = NEAREST,
        max_gap: str | None = None,
        bars: str | bool | None = None,
        stamp: str | None = None,
        max_points: int = MAX_POINTS,
    ) -> None:
        self.grid = grid
        self.method = method
        self.nearest = nearest
        self.max_gap = max_gap
        self.bars = bars
        self.stamp = stamp
        self.max_points = max_points

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn what the rows are, and how long a silence is usual."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Fit, and return the grid, in one pass over the rows."""
        frame, nearest = as_frame(X), self._nearest()
        if WEIGHT in frame.columns:
            step = regular(frame, self.max_points)[1]
            self._layout: Plan | None = None
            self.grid_ = pd.Timedelta(step if self.grid is None else duration("grid", self.grid))
            self.bars_ = self.max_gap_ = None
            return self._regrid(frame)
        plan = detect(frame, self.grid, self.bars, self.stamp)
        rows = rows_of(frame, plan)
        cells = summarise(rows, plan, nearest)
        return self._learn(cells, plan)._assemble(cells, plan, rows.tz, report_of(frame))

    def transform(self, X: Any) -> pd.DataFrame:
        """Return the prices and volume on the grid."""
        check_is_fitted(self)
        frame, plan = as_frame(X), self._layout
        if WEIGHT in frame.columns:
            return self._regrid(frame)
        if plan is None:
            raise ValueError(
                "this was fitted on a grid, but got raw rows; sample them the same way"
            )
        if len(frame) > 20 and (seen := detect(frame, None, self.bars, self.stamp)).bar != plan.bar:
            raise ValueError(f"this was fitted on {plan}, but got {seen}; refit, or set bars=")
        rows = rows_of(frame, plan)
        cells = summarise(rows, plan, self._nearest())
        return self._assemble(cells, plan, rows.tz, report_of(frame))

    def _nearest(self) -> int:
        """Check the options, and return how many trades to average; zero for previous tick."""
        choice("method", self.method, (None, "previous", "preaverage"))
        whole("max_points", self.max_points)
        return whole("nearest", self.nearest) * (self.method != "previous")

    def _learn(self, cells: np.ndarray, plan: Plan) -> Self:
        self._layout, self.grid_ = plan, pd.Timedelta(plan.step)
        self.bars_ = self.max_gap_ = None
        if plan.bar:
            if self.max_gap is not None:
                raise ValueError("max_gap= is for trades; every absent bar is a gap. Leave it out")
            self.bars_ = pd.Timedelta(plan.bar)
            self._padding = bool((cells["volume"] > 0).any())  # quotes never have volume
        elif self.max_gap is None:
            self.max_gap_ = pd.Timedelta(usual_max_gap(cells, plan.step))
        else:
            self.max_gap_ = pd.Timedelta(duration("max_gap", self.max_gap))
        return self

    def _assemble(
        self, cells: np.ndarray, plan: Plan, tz: Any, report: dict[str, Any]
    ) -> pd.DataFrame:
        if self.max_gap_ is None:
            out, method = from_bars(cells, plan, tz, self._padding, self.max_points), "close"
        else:
            method, gap = self.method or "preaverage", self.max_gap_.value
            out = from_trades(cells, plan, tz, method == "preaverage", gap, self.max_points)
        own = {"grid_seconds": plan.step / 1e9, "method": method}
        out.attrs["report"] = report | out.attrs["report"] | own
        return out

    def _regrid(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Reopen the holes that a split left in a sampled frame, and coarsen it if asked."""
        report = report_of(frame)
        frame, step = regular(frame, self.max_points)
        averaged = report.get("method") == "preaverage" or (frame[WEIGHT] > 1).any()
        used = "preaverage" if averaged else report.get("method", "close")
        if used != "close" and self.method not in (None, used):
            raise ValueError(
                f"the prices were already sampled with method={used!r}; reduce the files again "
                f"with method={self.method!r}"
            )
        ratio, rest = divmod(self.grid_.value, step)
        if rest or (averaged and ratio > 1):
            raise ValueError(
                f"the prices were already {'pre-averaged' if averaged else 'sampled'} on a "
                f"{spell(step)} grid, which cannot give {spell(self.grid_.value)}; set "
                f"grid='{spell(step)}', or reduce the files again"
            )
        # A return whose end was cut off is not observed.
        out = frame.assign(**{WEIGHT: frame[WEIGHT].where(frame["price"].shift(-1).notna())})
        if ratio > 1:
            out = _coarsen(out, step, ratio)
        out.attrs["report"] = report | {"grid_seconds": step * ratio / 1e9}
        return out


def _coarsen(frame: pd.DataFrame, step: int, ratio: int) -> pd.DataFrame:
    start = frame.index[0].value
    lead = start // step % ratio
    padding = lead, -(lead + len(frame)) % ratio

    def groups(name: str) -> np.ndarray:
        values = frame[name].to_numpy(float)
        return np.pad(values, padding, constant_values=np.nan).reshape(-1, ratio)

    columns = {"price": groups("price")[:, 0]}
    columns |= {name: groups(name).sum(axis=1) for name in ("volume", "trades")}
    columns[WEIGHT] = groups(WEIGHT).prod(axis=1)
    size = columns[WEIGHT].size
    return pd.DataFrame(
        columns, grid_index(start - lead * step, size, step * ratio, frame.index.tz)
    )
