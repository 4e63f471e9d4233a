"""Reduce an archive that is larger than memory to the grid, file by file."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sgpcl import io
from sgpcl._parallel import progress_bar, run
from sgpcl.io.options import Options, Report
from sgpcl.io.prices.reader import _ARCHIVE_NAME, _COUNTS, _MOST_NOTES
from sgpcl.io.prices.suspects import _SHIFT
from sgpcl.io.tables.sources import Paths, find_sources
from sgpcl.preprocessing.grid.frames import MAX_POINTS, report_of
from sgpcl.preprocessing.grid.pieces import Piece, join, reduce_rows
from sgpcl.preprocessing.grid.rows import Plan, as_frame, detect, rows_of
from sgpcl.preprocessing.steps.sampler import NEAREST, GridSampler

_END = np.iinfo(np.int64).max


@dataclass(frozen=True)
class _Reduced:
    piece: Piece
    plan: Plan
    first: int
    last: int
    rows: int
    zone: Any
    report: dict[str, Any]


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
    sampler = GridSampler(
        grid=grid,
        method=method,
        nearest=nearest,
        max_gap=max_gap,
        bars=bars,
        stamp=stamp,
        max_points=max_points,
    )
    nearest = sampler._nearest()
    found = Report()
    sources = find_sources(paths, Options(member=read_options.get("member")), found)
    files = list(dict.fromkeys(source.path.absolute() for source in sources))

    def read(tasks: list[tuple], label: str) -> list[_Reduced]:
        results = []
        with progress_bar(len(tasks), label, "file", progress if tasks else False) as bar:
            for result in run(partial(_reduce, sampler, read_options), tasks, n_jobs):
                results.append(result)
                bar.update()
        return results

    alone = read([([file],) for file in files], "reading")
    plan = _common_layout(files, alone)

    # Each file's first stamp begins a stretch, which is read from the files that reach into it.
    firsts, lasts = np.array([(one.first, one.last) for one in alone]).T
    starts = np.unique(firsts).tolist()
    # A blank quote at the top of a file is carried over from the file before.
    blank = np.array([o.report["kind"] == "quotes" and o.report["missing"] > 0 for o in alone])
    parts, again = {}, {}
    for start, end in zip(starts, [*starts[1:], _END], strict=True):
        members = np.flatnonzero((firsts <= start) & (lasts >= start) | blank & (firsts == end))
        if members.size == 1 and lasts[members[0]] < end:
            parts[start] = alone[members[0]]
        else:
            again[start] = [files[i] for i in members], plan, start, end
    parts |= zip(again, read(list(again.values()), "overlaps"), strict=True)

    _check_seams([parts[start] for start in starts], found)
    report = _report(found.notes, alone, list(parts.values()))
    zones = {str(one.piece.head.tz): one.piece.head.tz for one in alone}
    cells = join([parts[start].piece for start in starts], plan, nearest)
    del alone, parts
    tz = zones.popitem()[1] if len(zones) == 1 else "UTC"
    return sampler._learn(cells, plan)._assemble(cells, plan, tz, report)


def _reduce(
    sampler: GridSampler,
    options: dict[str, Any],
    files: list[Path],
    plan: Plan | None = None,
    start: int = 0,
    end: int = _END,
) -> _Reduced:
    """Reduce one file, or with ``plan`` the stretch that several files share."""
    frame = io.read_prices(files, **options)
    try:
        frame = as_frame(frame)
        if plan is None:
            plan = detect(frame, sampler.grid, sampler.bars, sampler.stamp)
        else:
            frame = frame.iloc[
                slice(*np.searchsorted(frame.index.as_unit("ns").asi8, [start, end]))
            ]
        piece = reduce_rows(rows_of(frame, plan), plan, sampler._nearest())
    except ValueError as error:
        raise ValueError(f"{', '.join(map(str, files))}: {error}") from None
    index = frame.index
    report = report_of(frame)
    return _Reduced(piece, plan, index[0].value, index[-1].value, len(index), index.tz, report)


def _common_layout(files: list[Path], alone: list[_Reduced]) -> Plan:
    """Refuse the mixtures that the reader would refuse if it saw all the files at once."""
    seen: dict[str, tuple[Any, Path]] = {}
    for file, one in zip(files, alone, strict=True):
        market = _ARCHIVE_NAME.search(file.name)
        traits = {
            "set bars= and stamp=": one.plan,
            "set kind=": one.report["kind"],
            "set tz=": "times in a known zone" if one.zone else "times without a zone",
            "set symbol=": one.report["symbol"],
            "check the names": market and f"{market[1]} {market[2]}",
        }
        for remedy, value in traits.items():
            first, other = seen.setdefault(remedy, (value, file)) if value else (value, file)
            if value != first:
                raise ValueError(
                    f"{file}: holds {value}, but {other} holds {first}; {remedy}, or reduce them "
                    "separately"
                )
    return alone[0].plan


def _check_seams(parts: list[_Reduced], report: Report) -> None:
    """Warn of a change of level between files, which no single file shows."""
    for before, after in pairwise(parts):
        old, new = (before.piece.tail or before.piece.head).price[-1], after.piece.head.price[0]
        if abs(np.log(new / old)) > _SHIFT:
            report.warn(
                f"Between files the price jumps from {old:.8g} to {new:.8g} at "
                f"{pd.Timestamp(after.first, tz=after.zone)}; check for a split, a change of "
                "unit or a second symbol."
            )


def _report(notes: list[str], alone: list[_Reduced], parts: list[_Reduced]) -> dict[str, Any]:
    report = dict(alone[0].report)
    report |= {key: sum(one.report[key] for one in alone) for key in (*_COUNTS, "files")}
    report["rows"] = sum(part.rows for part in parts)
    lost = sum(one.rows for one in alone) - report["rows"]
    report["duplicates" if lost > 0 else "missing"] += lost  # or quotes completed by a neighbour
    read = f"Read {report['rows']:,} rows of {report['kind']} from {len(alone):,} file(s)."
    notes = [read, *notes] + [note for one in alone + parts for note in one.report["notes"][1:]]
    notes = list(dict.fromkeys(notes))
    if len(notes) > _MOST_NOTES:  # pandas copies attrs in most operations
        notes[_MOST_NOTES:] = [f"Left out {len(notes) - _MOST_NOTES:,} notes on the files."]
    return report | {"notes": notes}
