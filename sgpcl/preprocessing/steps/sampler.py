"""Sample trades, quotes or bars on a regular grid, from a frame or file by file."""

from dataclasses import asdict, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sgpcl._checks import choice, whole
from sgpcl.io.facts import Facts, annotate, report_of
from sgpcl.io.options import gather
from sgpcl.io.prices.stretches import reduce_stretches
from sgpcl.io.tables.sources import Paths

from ..grid.assemble import from_bars, from_trades, regrid, usual_max_gap
from ..grid.cells import Piece, join, reduce_rows, summarise
from ..grid.frames import MAX_POINTS, is_grid, regular
from ..grid.rows import Plan, as_frame, detect, rows_of
from ..grid.times import duration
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
        if is_grid(frame):
            step = regular(frame, self.max_points)[1]
            self._plan: Plan | None = None
            self.grid_ = pd.Timedelta(step if self.grid is None else duration("grid", self.grid))
            self.bars_ = self.max_gap_ = None
            return self.transform(frame)
        plan = detect(frame, self.grid, self.bars, self.stamp)
        rows = rows_of(frame, plan)
        cells = summarise(rows, plan, nearest)
        self._learn(cells, plan)
        return self._assemble(cells, plan, rows.tz, Facts.of(frame), report_of(frame))

    def transform(self, X: Any) -> pd.DataFrame:
        """Return the prices and volume on the grid."""
        check_is_fitted(self)
        frame, plan = as_frame(X), self._plan
        if is_grid(frame):
            return self._signed(regrid(frame, self.grid_.value, self.method, self.max_points))
        if plan is None:
            raise ValueError(
                "this was fitted on a grid, but got raw rows; sample them the same way"
            )
        if len(frame) > 20 and (seen := detect(frame, None, self.bars, self.stamp)).bar != plan.bar:
            raise ValueError(f"this was fitted on {plan}, but got {seen}; refit, or set bars=")
        rows = rows_of(frame, plan)
        cells = summarise(rows, plan, self._nearest())
        return self._assemble(cells, plan, rows.tz, Facts.of(frame), report_of(frame))

    def _nearest(self) -> int:
        """Check the options, and return how many trades to average; zero for previous tick."""
        choice("method", self.method, (None, "previous", "preaverage"))
        whole("max_points", self.max_points)
        return whole("nearest", self.nearest) * (self.method != "previous")

    def _learn(self, cells: np.ndarray, plan: Plan) -> None:
        self._plan, self.grid_ = plan, pd.Timedelta(plan.step)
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

    def _assemble(
        self, cells: np.ndarray, plan: Plan, tz: Any, facts: Facts, report: dict[str, Any]
    ) -> pd.DataFrame:
        if self.max_gap_ is None:
            out, method = from_bars(cells, plan, tz, self._padding, self.max_points), "close"
        else:
            method, gap = self.method or "preaverage", self.max_gap_.value
            out = from_trades(cells, plan, tz, method == "preaverage", gap, self.max_points)
        facts = replace(facts, grid_seconds=plan.step / 1e9, method=method)
        return self._signed(annotate(out, facts, report | report_of(out)))

    def _reduce(self, frame: pd.DataFrame, plan: Plan | None) -> tuple[Plan, Piece]:
        frame = as_frame(frame)
        plan = plan or detect(frame, self.grid, self.bars, self.stamp)
        return plan, reduce_rows(rows_of(frame, plan), plan, self._nearest())

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return state | {"_plan": asdict(state["_plan"])} if state.get("_plan") else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_layout" in state:  # format 1
            self._plan = self.__dict__.pop("_layout")
        elif state.get("_plan"):
            self._plan = Plan(**state["_plan"])


def reduce_files(
    paths: Paths,
    *,
    grid: str | None = None,
    method: str | None = None,
    nearest: int = NEAREST,
    max_gap: str | None = None,
    bars: str | bool | None = None,
    stamp: str | None = None,
    max_points: int = MAX_POINTS,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **read_options: Any,
) -> pd.DataFrame:
    """Sample files on a grid, without holding all their rows.

    The result is that of ``GridSampler(...).fit_transform(read_prices(paths))``, and both
    pipelines take it. Each worker holds one file at a time. Where files overlap in time, those
    that share a stretch are read again together, so that each trade counts once.

    Parameters
    ----------
    paths : path, glob, folder or list of them
        The files, in any order.
    grid, method, nearest, max_gap, bars, stamp, max_points : optional
        As in :class:`GridSampler`.
    n_jobs : int, optional
        The workers, on joblib's current backend. The result does not depend on them.
    progress : bool, optional
        Whether to show a bar. The default shows one on a terminal.
    **read_options
        Options of :func:`sgpcl.io.read_prices`.

    Returns
    -------
    DataFrame
        The grid. ``attrs["report"]`` is the reader's, with its counts summed over the files.
    """
    sampler = gather(GridSampler, locals())
    nearest = sampler._nearest()
    plan, pieces, facts, report = reduce_stretches(
        paths, read_options, sampler._reduce, n_jobs, progress
    )
    zones = {str(piece.head.tz): piece.head.tz for piece in pieces}
    cells = join(pieces, plan, nearest)
    del pieces
    sampler._learn(cells, plan)
    tz = zones.popitem()[1] if len(zones) == 1 else "UTC"
    return sampler._assemble(cells, plan, tz, facts, report)
