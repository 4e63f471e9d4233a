"""Go through files that are too many to hold: to a grid, or to a table of returns by day."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from sgpcl._notes import option
from sgpcl._parallel import progress_bar, run
from sgpcl.exceptions import DataWarning, collected, warn
from sgpcl.io.assets.collection import Asset, wants_several
from sgpcl.io.options import gather
from sgpcl.io.prices.reader import for_assets, read_all
from sgpcl.io.prices.stretches import Reduced, reduce_stretches
from sgpcl.io.tables.sources import Paths
from sgpcl.sessions.session import Hours
from sgpcl.sessions.times import DAY, MINUTE, nanoseconds

from .grid.cells import Cells, Piece, join, reduce_rows, summarise
from .grid.frames import MAX_POINTS, check_size
from .grid.rows import Plan, as_frame, detect, rows_of
from .grid.silences import outline
from .steps.sampler import NEAREST, GridSampler
from .trading_days import TradingDays

_PART = 1_000_000  # grid points that a worker takes at once, if the files are no longer
_MARGIN = 20 * DAY  # a half day or a late open is told from the days this near to it


def reduce_files(
    paths: Paths,
    *,
    grid: str | None = None,
    method: str | None = None,
    nearest: int = NEAREST,
    max_gap: str | None = None,
    bars: str | bool | None = None,
    stamp: str | None = None,
    hours: Hours = None,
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
    grid, method, nearest, max_gap, bars, stamp, hours, max_points : optional
        As in :class:`GridSampler`. The zone of ``hours`` is that of the rows, which the reader's
        ``tz`` sets.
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
        With ``each=True`` or a list of symbols, an :class:`sgpcl.io.Assets` of such grids.
    """
    settings = locals() | {"tz": None}

    def sample(one: Paths | Asset) -> pd.DataFrame:
        return _Scan.of(one, gather(GridSampler, settings), read_options, n_jobs, progress).grid()

    return for_assets(paths, read_options, sample)


def days_of_files(
    paths: Paths,
    hours: Hours,
    tz: str | None,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **read_options: Any,
) -> TradingDays:
    """Return the returns in files, and never hold the bars or the grid of them all.

    A grid of trades is far smaller than they are, so it is made whole. That of bars is not. They
    are read twice: to learn the session from all, and to apply it to a part at a time.
    """
    if wants_several(read_options, "price"):
        raise ValueError(f"a curve of prices is of one asset; choose it with {option('symbol')}")
    sampling = {name: read_options.pop(name, None) for name in ("bars", "max_gap")}
    sampler = GridSampler(hours=hours, tz=tz, **sampling)
    scan = _Scan.of(paths, sampler, read_options | {"tz": tz}, n_jobs, progress, outlined=True)
    plan = scan.reduced.plan
    if not plan.bar:
        return TradingDays.of_grid(scan.grid(), hours, tz)
    begin, end = int(scan.cells["first"][0]), int(scan.cells["last"][-1])
    step = max(plan.step, MINUTE)
    check_size((end - begin) // step, step, MAX_POINTS)
    files, starts = scan.reduced.files, [begin - _MARGIN]
    length = max(_PART * plan.step, 3 * _MARGIN)
    for first in sorted(first for first, _ in files.values()):
        if first - starts[-1] >= length and end - first > 2 * _MARGIN:
            starts.append(first)
    # A part reads on into the next, whose own days begin a margin after its first bar.
    bounds = [(a, b + 2 * _MARGIN) for a, b in zip(starts, [*starts[1:], end], strict=True)]
    tasks = [
        ([file for file, (first, last) in files.items() if first < b and last >= a], a, b)
        for a, b in bounds
    ]
    part = partial(_days_of_part, sampler, scan.paths, scan.read_options, [begin, end])
    with collected() as cautions, progress_bar(len(tasks), "returns", "part", progress) as bar:

        def parts() -> Iterator[TradingDays]:
            for days in run(part, tasks, n_jobs):
                bar.update()
                yield days

        days = TradingDays.joined(parts(), [start + _MARGIN for start in starts[1:]], end)
    for text in cautions:  # each once, however many parts gave it
        warn(text, DataWarning)
    return days


def _days_of_part(
    sampler: GridSampler,
    paths: Any,
    options: dict[str, Any],
    ends: list[int],
    files: list[Path],
    start: int,
    stop: int,
) -> TradingDays:
    with collected():  # the first reading has warned
        frame = read_all(files or paths, options)
    frame = frame.iloc[slice(*np.searchsorted(nanoseconds(frame.index), [start, stop]))]
    return TradingDays.of_grid(sampler._sample_part(frame, ends), sampler.hours, sampler.tz)


@dataclass(frozen=True)
class _Scan:
    """One pass over files, with a sampler that has learnt from it."""

    paths: Any
    read_options: dict[str, Any]
    sampler: GridSampler
    reduced: Reduced
    cells: Cells
    tz: Any

    @classmethod
    def of(
        cls,
        paths: Paths | Asset,
        sampler: GridSampler,
        options: dict[str, Any],
        n_jobs: int | None,
        progress: bool | None,
        outlined: bool = False,
    ) -> Self:
        """Read the files. With ``outlined``, only the outline of bars is kept."""
        paths = list(paths) if isinstance(paths, Iterator) else paths  # they may be read twice
        nearest = sampler._nearest()
        while True:
            reduce = partial(_reduce, sampler, outlined)
            reduced = reduce_stretches(paths, options, reduce, n_jobs, progress)
            plan, facts, pieces = reduced.plan, reduced.facts, reduced.results
            zones = {str(piece.head.tz): piece.head.tz for piece in pieces}
            tz = zones.popitem()[1] if len(zones) == 1 else "UTC"
            cells = join(pieces, plan, nearest)
            pieces.clear()
            # One file may be too short to show which end its stamps mark.
            if not sampler._mark_closes(cells, plan, tz, facts):
                break
            sampler.stamp = "close"
            if facts.kind == "bars":
                options = options | {"stamp": "close"}
        sampler._learn(cells, plan, tz, opens=facts.opens is not False)
        return cls(paths, options, sampler, reduced, cells, tz)

    def grid(self) -> pd.DataFrame:
        """Return the grid of all the files."""
        found = self.reduced
        return self.sampler._assemble(self.cells, found.plan, self.tz, found.facts, found.report)


def _reduce(
    sampler: GridSampler, outlined: bool, frame: pd.DataFrame, plan: Plan | None
) -> tuple[Plan, Piece]:
    frame = as_frame(frame)
    session = sampler._session(frame.index)
    plan = plan or detect(frame, sampler.grid, sampler.bars, sampler.stamp, session)
    rows = rows_of(frame, plan, session)
    if outlined and plan.bar and rows.time.size > 2:
        inner = outline(summarise(rows.take(slice(1, -1)), plan, 0), plan)
        return plan, Piece(rows.take([0]), inner, rows.take([-1]))
    return plan, reduce_rows(rows, plan, sampler._nearest())
