"""From the arguments of ``sgpcl fit`` to the series that it fits."""

import argparse
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import sgpcl
from sgpcl._notes import joined, note, prefixed
from sgpcl.analysis.words import has_variance_name
from sgpcl.cli import reader_flags
from sgpcl.cli.arguments import workers
from sgpcl.exceptions import DataWarning, collected, warn
from sgpcl.io import Assets
from sgpcl.io.facts import Facts, annotate, report_of
from sgpcl.io.report import WARNED
from sgpcl.io.series import ValueColumnError
from sgpcl.panel.members import observed
from sgpcl.preprocessing.notes import pipeline_notes
from sgpcl.preprocessing.screen.rows import whole_days
from sgpcl.preprocessing.stages import Stages
from sgpcl.preprocessing.steps.blocks import VARIANCES
from sgpcl.preprocessing.steps.ranges import ESTIMATORS
from sgpcl.sessions.exchanges import find_exchange
from sgpcl.sessions.session import Hours, Session

_MAX_NONPOSITIVE = 0.2  # more than this share is not a variance with a few bad rows
_SPAN = r"\d\d?:\d\d-\d\d?:\d\d"
_OF_PRICES = "rv", "range", "volume", "close"
# The measures that each flag applies to; "rv" stands for every realized measure.
_SUITS = {
    **dict.fromkeys(("grid", "block", "hours", "sampling", "max_gap", "bars"), ("rv", "volume")),
    **dict.fromkeys(("adjust", "detrend"), ("rv", "volume")),
    "truncate": ("rv",),
    "overnight": ("rv", "range"),
    "estimator": ("range",),
    "trust": ("series", "rv", "range", "close"),
}


@dataclass
class Loaded:
    """The series, notes on how it was made, and the prices and pipeline behind it, if any."""

    series: pd.Series
    notes: list[str]
    prices: pd.DataFrame | None = None
    pipeline: Any = None
    stages: Stages | None = None


def add_arguments(parser: argparse.ArgumentParser, actual: bool = False) -> None:
    """Add the flags that lead from files to a series.

    With ``actual``, their defaults give each day's actual variance, with nothing removed.
    """
    block, removes = ("a day, given 200 days", "no") if actual else ("2h", "yes")
    parser.set_defaults(refused_measure="volume" if actual else "close")
    variants = ", ".join(list(VARIANCES)[1:])
    about = f"--measure also takes these variants of rv: {variants}."
    add = parser.add_argument_group("the data", about).add_argument
    add("files", nargs="+", metavar="FILE", help="CSV, zip, gzip, Parquet or Excel; or a folder")
    last = "close: daily closes alone" if actual else "volume: traded volume"
    add(
        "--measure",
        choices=("series", *VARIANCES, "volume", "range", *(["close"] if actual else [])),
        metavar="NAME",
        default="series",
        help="what to make of the files. series (default): a column as it is; rv: realized "
        f"variance from intraday prices; range: variance from daily highs and lows; {last}",
    )
    add(
        "--column",
        action=reader_flags.Once,
        metavar="NAME",
        help="the column of values or prices (default: detected)",
    )
    add("--log", action="store_true", help="take the column's log, which a variance needs")
    add("--start", metavar="DATE", help="the first day, as 2020-01-31 (default: the data's first)")
    add("--end", metavar="DATE", help="the last day, included (default: the data's last)")
    add(
        "--trust",
        action="append",
        metavar="DATE",
        help="keep this day though it looks like a split or a fault; repeat it, or give all",
    )
    add(
        "--jobs",
        type=workers,
        metavar="N",
        help="the workers that read files, and with several assets also those that fit them; "
        "-1 is one per core (default: 1)",
    )
    about = "Prices are sampled on a grid of times, and their returns are summed over blocks."
    add = parser.add_argument_group("from prices to a series", about).add_argument
    add(
        "--grid",
        metavar="TIME",
        help="the interval of returns, as 5min (default: the length of the bars; 15s for trades)",
    )
    add(
        "--block",
        metavar="TIME",
        help=f"the step of the series, as 1D (default: {block}, or else what suits the session)",
    )
    add(
        "--sampling",
        choices=("preaverage", "previous"),
        help="the price at a grid time: the mean of the nearest trades, or the last trade "
        "(default: preaverage, but previous for the variants of rv)",
    )
    add(
        "--max-gap",
        metavar="TIME",
        help="a longer time without prices counts as missing data, and a shorter one as a quiet "
        "market (default: from the usual wait between prices)",
    )
    switch: Any = argparse.BooleanOptionalAction
    add("--bars", action=switch, help="whether the rows are bars, not trades (default: detected)")
    # A forecast refuses these two, and says why.
    patterns = "whether to remove daily and weekly patterns (default: yes)"
    add("--adjust", action=switch, help="refused: a forecast needs seasons" if actual else patterns)
    trend = "whether to remove a linear trend (default: for volume only)"
    add("--detrend", action=switch, help="refused: a forecast needs the trend" if actual else trend)
    add(
        "--truncate",
        action=switch,
        help=f"whether to remove price jumps from rv (default: {removes})",
    )
    add(
        "--estimator",
        choices=ESTIMATORS,
        help=f"the formula of --measure range (default: {ESTIMATORS[0]})",
    )
    group = parser.add_argument_group("trading hours")
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--exchange",
        metavar="CODE",
        help="use the hours and holidays of an exchange, such as XNYS for New York (default: "
        "those that the data show)",
    )
    add(
        "--hours",
        metavar="OPEN-CLOSE",
        help="the hours in the zone --tz, as 09:30-16:00 or 09:30-11:30,13:00-15:00",
    )
    add(
        "--no-hours",
        dest="hours",
        action="store_false",
        default=None,
        help="the market never closes",
    )
    nights = "default: no"
    if actual:
        nights = "default: for range only, and forecasts are scaled to cover the night"
    group.add_argument(
        "--overnight",
        action=switch,
        help=f"whether the measure includes the return from a close to the next open ({nights})",
    )
    reader_flags.add_arguments(parser)


def load(args: argparse.Namespace) -> Loaded:
    """Read the files, and make the measure that was asked for."""
    return _made(read(args), args)


def load_all(args: argparse.Namespace) -> Assets[Loaded]:
    """Do so for each asset in the files, and keep the errors of those that fail."""
    found, out = read(args, each=True), Assets[Loaded]()
    out.errors = found.errors
    # In a wide table, an asset's empty rows are the days of the others.
    first, *rest = found.values()
    wide = args.measure == "series" and rest and all(y.index.equals(first.index) for y in rest)
    for name, rows in found.items():
        try:
            with collected() as cautions:
                made = _made(observed(rows) if wide else rows, args)
            out[name] = replace(made, stages=None)  # those of all assets would fill the memory
            if wide and rows.hasnans:
                out[name].notes.append("Left out the rows in which it has no value.")
        except ValueError as error:
            out.errors[name] = str(error)
        for text in cautions:
            warn(prefixed(f"{name}: ", text), DataWarning)
    return out


def read(args: argparse.Namespace, raw: bool = False, **more: Any) -> Any:
    """Return the series, the bars or the grid in the files. With ``raw``, no grid is made."""
    kind = "rv" if args.measure in VARIANCES else args.measure
    for name, suits in _SUITS.items():
        if getattr(args, name) is not None and kind not in suits:
            raise _unsuited(name, suits, args)
    if args.exchange:
        find_exchange("exchange", args.exchange)
    if kind == "rv" and args.column and has_variance_name(pd.Series(name=args.column)):
        warn(
            f"--measure {args.measure} takes {args.column!r} for prices. If it is a variance "
            "already, leave out --measure and add --log.",
            DataWarning,
        )
    if args.measure == "series":
        options = _options(args, sgpcl.io.read_series) | more
        try:
            return sgpcl.io.read_series(args.files, column=args.column, **options)
        except ValueColumnError as error:
            if args.column:
                raise
            advice = f"or for prices set --measure to {_measures(_OF_PRICES, args)}"
            raise ValueError(f"{error}; {advice}") from None
    options = _options(args, sgpcl.io.read_prices) | more
    if args.column:
        options["volume" if args.measure == "volume" else "price"] = args.column
    if args.measure == "range":
        options.setdefault("ohlc", True)
    if raw or args.measure in ("range", "close"):
        return sgpcl.io.read_prices(args.files, **options)
    return sgpcl.preprocessing.reduce_files(
        args.files,
        grid=None if args.measure == "subsampled" else args.grid,  # it shifts over finer prices
        method=args.sampling or (None if args.measure in ("rv", "volume") else "previous"),
        max_gap=args.max_gap,
        bars=args.bars,
        hours=hours(args),
        n_jobs=args.jobs,
        **options,
    )


def _made(rows: Any, args: argparse.Namespace) -> Loaded:
    """Return the measure of what was read."""
    notes, steps = read_notes(rows), sgpcl.preprocessing
    if args.measure in (*VARIANCES, "volume"):
        prices = rows
        recipe = steps.log_volume_pipeline if args.measure == "volume" else steps.log_rv_pipeline
        chosen = _given(args, "block", "tz", "overnight", "adjust", "truncate", "detrend", "trust")
        chosen.setdefault("block", "auto")
        if args.measure not in ("rv", "volume"):
            chosen |= _given(args, "measure", "grid")
        pipeline = recipe(hours=hours(args), **chosen)
        y = measure(stages := Stages(prices, pipeline))
        return Loaded(y, notes + pipeline_notes(y, pipeline), prices, pipeline, stages)
    y = rows
    if args.measure == "range":
        pipeline = steps.log_range_pipeline(**_given(args, "estimator", "overnight", "trust"))
        y = measure(Stages(y, pipeline))
        notes += pipeline_notes(y, pipeline)
    else:
        y = whole_days(y, args.trust)
        if args.log:
            y, notes = _log(y), [*notes, "Took logs."]
    if args.exchange:
        if not isinstance(y.index, pd.DatetimeIndex):
            raise ValueError("--exchange needs a series with dates; set --time, or leave it out")
        session = Session.given(args.exchange, y.index)
        facts = replace(Facts.of(y), session=session.plain() if session else None)
        annotate(y, facts, report_of(y))
    return Loaded(y, notes)


def read_notes(rows: pd.Series | pd.DataFrame) -> list[str]:
    """Return the reader's notes other than its warnings."""
    report = report_of(rows)
    pairs = zip(report["notes"], report["topics"], strict=True)
    return [note(text, gist=topic) for text, topic in pairs if topic != WARNED]


def hours(args: argparse.Namespace) -> Hours:
    """Return the session's flags as ``hours=`` takes them."""
    if not isinstance(args.hours, str):
        return args.exchange or args.hours
    if args.hours[:1].isalpha():  # as hours= takes it
        return args.hours
    if not re.fullmatch(rf"{_SPAN}(, ?{_SPAN})*", args.hours):
        raise ValueError("--hours must look like 09:30-16:00, or 09:30-11:30,13:00-15:00")
    return [tuple(span.strip().split("-")) for span in args.hours.split(",")]


def measure(stages: Stages) -> pd.Series:
    """Return the series that a pipeline makes, from its first value to its last value or bar."""
    y = stages.fit_transform().iloc[:, 0]
    last = None if "range" in stages.pipeline.named_steps else y.last_valid_index()
    return y.loc[y.first_valid_index() : last]


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _measures(names: tuple[str, ...], args: argparse.Namespace) -> str:
    """List those of some measures that the command takes."""
    return joined([name for name in names if name != args.refused_measure], "or")


def _unsuited(name: str, measures: tuple[str, ...], args: argparse.Namespace) -> ValueError:
    flag = name.replace("_", "-")
    return ValueError(f"--{flag} applies only with --measure {_measures(measures, args)}")


def _options(args: argparse.Namespace, reader: Callable[..., Any]) -> dict[str, Any]:
    """Return the reader's flags that were given. A flag that would do nothing is an error."""
    given = _given(args, "start", "end", *args.reader_options)
    if extra := given.keys() - inspect.signature(reader).parameters.keys():
        raise _unsuited(min(extra), _OF_PRICES if args.measure == "series" else ("series",), args)
    return given


def _log(y: pd.Series) -> pd.Series:
    bad = y <= 0
    # Zeros stand for closed days, and may be many. Negative values mean that this is a log.
    if (y < 0).sum() > _MAX_NONPOSITIVE * y.count() or bad.sum() == y.count():
        raise ValueError(
            f"{bad.sum():,} of {y.count():,} values are not positive, so they have no log. Leave "
            "out --log if the column is in logs already"
        )
    if bad.any():
        warn(
            f"{bad.sum():,} value(s) are not positive, first at {bad.idxmax()}. They have no log "
            "and count as gaps.",
            DataWarning,
        )
    return np.log(y.mask(bad)).rename(f"log {y.name}")
