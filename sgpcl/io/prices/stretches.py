"""Read an archive that is larger than memory, one stretch of time after another.

Each file is read alone. Files that share a stretch are read again together, so the reader's own
join decides which rows they repeat.
"""

import inspect
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._parallel import progress_bar, run
from sgpcl.sessions.bars import count_pauses, pauses_daily

from ..assets.collection import Asset
from ..binance.archive import market_of
from ..facts import Facts, report_of
from ..join import require_alike
from ..options import Options, gather
from ..price_report import summary
from ..report import Report, count
from ..rows import Rows
from ..selection.dates import Dates, NoRowsError, some_rows
from ..tables.frames import is_frame
from ..tables.sources import Paths, Source, find_sources
from .reader import read, read_all, read_prices
from .suspects import report_seam

_END = np.iinfo(np.int64).max
_FEW = 20

# From a stretch's rows, and a plan if there is one yet, to the plan and a small result.
Reducer = Callable[[pd.DataFrame, Any], tuple[Any, Any]]


@dataclass(frozen=True)
class _Stretch:
    plan: Any
    result: Any
    size: int
    pauses: float
    ends: Rows  # the first and the last price
    facts: Facts
    report: Report


@dataclass(frozen=True)
class Reduced:
    """The plan that all files share, the results in time order, the facts and a report."""

    plan: Any
    results: list[Any]
    facts: Facts
    report: dict[str, Any]
    files: dict[Path, tuple[int, int]]  # the first and last instant of each, if read one by one


def reduce_stretches(
    paths: Paths | Asset,
    options: dict[str, Any],
    reduce: Reducer,
    n_jobs: int | None,
    show: bool | None,
) -> Reduced:
    """Reduce each stretch of the files."""
    inspect.signature(read_prices).bind(paths, **options)  # refuses an unknown keyword
    asset = paths if isinstance(paths, Asset) else None
    report = Report(subject=asset.name if asset else "")

    def whole() -> Reduced:
        frame = read_all(paths, options)
        plan, result = reduce(frame, None)
        return Reduced(plan, [result], Facts.of(frame), report_of(frame), {})

    if options.get("roll") or is_frame(paths) or (asset and not asset.in_whole_files):
        return whole()  # contracts, frames and shared tables cannot be read file by file
    if isinstance(paths, Asset):
        sources = [part for part in paths.parts if isinstance(part, Source)]
    else:
        sources = find_sources(paths, Options(member=options.get("member")), report)
    files = list(dict.fromkeys(source.path.absolute() for source in sources))

    def each(tasks: list[tuple], label: str) -> list[Any]:
        results = []
        with progress_bar(len(tasks), label, "file", show if tasks else False) as bar:
            for result in run(partial(_reduce, reduce, options, asset), tasks, n_jobs):
                results.append(result)
                bar.update()
        return results

    alone = each([([file],) for file in files], "reading")
    files = [f for f, one in zip(files, alone, strict=True) if not isinstance(one, NoRowsError)]
    alone = some_rows(alone, gather(Options, options))
    if not (planned := [one for one in alone if one.plan is not None]):
        return whole()
    require_alike(
        files,
        bar_seconds=[None if one.plan is None else one.plan.bar / 1e9 or None for one in alone],
        plan=[one.plan for one in alone],
        kind=[None if one.plan is None else one.facts.kind for one in alone],
        clock=[one.ends.clock for one in alone],
        symbol=[one.facts.symbol for one in alone],
        market=[market_of(file.name) for file in files],
    )
    plan, facts = planned[0].plan, planned[0].facts

    # Each file's first stamp begins a stretch, which is read from the files that reach into it.
    firsts, lasts = np.array([one.ends.index.as_unit("ns").asi8 for one in alone]).T
    starts = np.unique(firsts).tolist()
    # A blank quote at the top of a file is carried over from the file before.
    blank = np.array([facts.kind == "quotes" and one.report.counts["missing"] > 0 for one in alone])
    parts, again = {}, {}
    for start, end in zip(starts, [*starts[1:], _END], strict=True):
        members = np.flatnonzero((firsts <= start) & (lasts >= start) | blank & (firsts == end))
        if members.size == 1 and lasts[members[0]] < end and alone[members[0]].plan is not None:
            parts[start] = alone[members[0]]
        else:
            again[start] = [files[i] for i in members], plan, start, end
    parts |= zip(again, each(list(again.values()), "overlaps"), strict=True)
    ordered = [parts[start] for start in starts]

    pauses = sum(part.pauses for part in ordered)
    for old, new in pairwise(part.ends for part in ordered):
        pauses += count_pauses(
            pd.DatetimeIndex([old.index[1].value, new.index[0].value]), facts.bar
        )
        report_seam(old.values["price"][1], new.values["price"][0], new.index[0], report)
    notes = [note for one in (*alone, *parts.values()) for note in one.report.notes]
    report.notes = list(dict.fromkeys(report.notes + notes))
    counts = report.counts = sum((one.report.counts for one in alone), Counter())
    lost = counts["rows"] - sum(part.size for part in ordered)
    counts["duplicates" if lost > 0 else "missing"] += lost  # or quotes completed by a neighbour
    counts["rows"] -= lost
    span = int(lasts.max() - firsts.min())
    if options.get("ohlc") is None and not pauses_daily(counts["rows"], facts.bar, span, pauses):
        facts = replace(facts, opens=False)  # as read_prices leaves them out
    headline = f"Read {counts['rows']:,} rows of {facts.kind} from {count(len(files), 'file')}."
    results = [part.result for part in ordered]
    times = dict(zip(files, zip(firsts.tolist(), lasts.tolist(), strict=True), strict=True))
    return Reduced(plan, results, facts, summary(facts, report, headline), times)


def _reduce(
    reduce: Reducer,
    options: dict[str, Any],
    asset: Asset | None,
    files: list[Path],
    plan: Any = None,
    start: int = 0,
    end: int = _END,
) -> _Stretch | NoRowsError:
    """Reduce one file, or with ``plan`` the stretch that several files share."""
    try:
        frame, report = read(asset.within(files) if asset else files, options)
    except NoRowsError as error:
        return error
    name = ", ".join(map(str, files))
    try:
        if plan is not None:
            first, last = np.searchsorted(frame.index.as_unit("ns").asi8, [start, end])
            frame = frame.iloc[first:last]
        # One row, or the few that the dates leave, may not show its kind, so it waits for a plan.
        few = _FEW if Dates(gather(Options, options)).given else 1
        waits = plan is None and len(frame) <= few
        plan, result = (None, None) if waits else reduce(frame, plan)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    ends = Rows(name, frame.index, {"price": frame["price"].to_numpy()}).take(np.array([0, -1]))
    facts = Facts.of(frame)
    pauses = count_pauses(frame.index, facts.bar, frame["price"]) if facts.bar else 0
    return _Stretch(plan, result, len(frame), pauses, ends, facts, report)
