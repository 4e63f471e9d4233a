"""From the arguments of ``sgpcl fit`` to the series that it fits."""

import argparse
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

import sgpcl
from sgpcl.cli import reader_flags
from sgpcl.exceptions import DataWarning, warn
from sgpcl.io.facts import Facts
from sgpcl.io.series import ValueColumnError

Rows = TypeVar("Rows", pd.Series, pd.DataFrame)
_MAX_NONPOSITIVE = 0.2  # more than this share is not a variance with a few bad rows
_PRICES_ONLY = ("grid", "block", "hours", "sampling", "max_gap", "bars")

_COUNTS = {
    "outages": "outages",
    "padded_bars": "padded bars",
    "jumps": "jumps truncated",
    "blocks_scaled": "blocks scaled up for short gaps",
    "blocks_dropped": "blocks too incomplete to use",
}


@dataclass
class Loaded:
    """The series, notes on how it was made, and the prices and pipeline behind it, if any."""

    series: pd.Series
    notes: list[str]
    prices: pd.DataFrame | None = None
    pipeline: Any = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that lead from files to a series."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="CSV, zip, gzip, Parquet or Excel; or a folder")
    add(
        "--measure",
        choices=("series", "rv", "volume"),
        default="series",
        help="fit a ready series, or make log realized variance or log volume from prices",
    )
    add("--column", metavar="NAME", help="the column to fit, or to make the measure from")
    add("--log", action="store_true", help="fit the log; values not above zero become gaps")
    add("--start", metavar="DATE", help="the first day")
    add("--end", metavar="DATE", help="the last day, included")
    add = parser.add_argument_group("from prices").add_argument
    add("--grid", help="the interval of returns (15s, or the length of the bars)")
    add("--block", help="the interval of the series (2h; longer for daily bars)")
    add("--hours", metavar="OPEN-CLOSE", help="trading hours in the zone --tz, as 09:30-16:00")
    add("--sampling", choices=("preaverage", "previous"), help="how trades give grid prices")
    add("--max-gap", help="a longer silence between trades is an outage (5min or more)")
    add("--bars", action=argparse.BooleanOptionalAction, help="whether the rows are bars")
    add("--jobs", type=int, help="files to read at once")
    reader_flags.add_arguments(parser)


def load(args: argparse.Namespace) -> Loaded:
    """Read the files, and make the measure that was asked for."""
    if args.measure == "series":
        options = _options(args, sgpcl.io.read_series, _PRICES_ONLY)
        try:
            y = sgpcl.io.read_series(args.files, column=args.column, **options)
        except ValueColumnError as error:
            if args.column:
                raise
            raise ValueError(f"{error}; or for prices set --measure to rv or volume") from None
        notes, y = list(y.attrs["report"]["notes"]), between(y, args.start, args.end)
        return Loaded(_log(y) if args.log else y, notes)
    options = _options(args, sgpcl.io.read_prices, ())
    if args.hours and not re.fullmatch(r"\d\d?:\d\d-\d\d?:\d\d", args.hours):
        raise ValueError("--hours must look like 09:30-16:00")
    if args.column:
        options["price" if args.measure == "rv" else "volume"] = args.column
    prices = sgpcl.preprocessing.reduce_files(
        args.files,
        grid=args.grid,
        method=args.sampling,
        max_gap=args.max_gap,
        bars=args.bars,
        n_jobs=args.jobs,
        **options,
    )
    notes = list(prices.attrs["report"]["notes"])
    prices = _grid_between(prices, args.start, args.end)
    daily = (Facts.of(prices).grid_seconds or 0) >= 86_400
    block = args.block or ({"rv": "7D", "volume": "1D"}[args.measure] if daily else "2h")
    steps, hours = sgpcl.preprocessing, tuple(args.hours.split("-")) if args.hours else None
    recipe = steps.log_rv_pipeline if args.measure == "rv" else steps.log_volume_pipeline
    pipeline = recipe(block=block, hours=hours)
    y = measure(prices, pipeline)
    report = y.attrs["report"]
    done = [f"{report[key]:,} {text}" for key, text in _COUNTS.items() if report.get(key)]
    notes.append(f"Made {y.count():,} blocks of {block}{'; ' * bool(done)}{', '.join(done)}.")
    return Loaded(y, notes, prices, pipeline)


def measure(prices: pd.DataFrame, pipeline: Any) -> pd.Series:
    """Return the series that a pipeline makes, from its first value to its last."""
    y = pipeline.fit_transform(prices).iloc[:, 0]
    return y.loc[y.first_valid_index() : y.last_valid_index()]


def _options(
    args: argparse.Namespace, reader: Callable[..., Any], unsuited: tuple[str, ...]
) -> dict[str, Any]:
    """Return the reader's flags that were given. A flag that would do nothing is an error."""
    given = {k: getattr(args, k) for k in args.reader_options if getattr(args, k) is not None}
    extra = given.keys() - inspect.signature(reader).parameters.keys()
    extra |= {name for name in unsuited if getattr(args, name) is not None}
    if extra:
        other = "rv or volume" if args.measure == "series" else "series"
        raise ValueError(f"--{min(extra).replace('_', '-')} applies only with --measure {other}")
    return given


def between(rows: Rows, start: str | None, end: str | None) -> Rows:
    """Keep the rows from one date to another, the whole of the last included."""
    if start is None and end is None:
        return rows
    try:
        if isinstance(rows.index, pd.DatetimeIndex):
            for text in filter(None, (start, end)):
                pd.to_datetime(text, format="ISO8601")  # 05/03/2024 would be a guess
            part = rows.loc[start:end]
        else:
            part = rows.loc[start and int(start) : end and int(end)]
    except (TypeError, ValueError):
        raise ValueError(
            f"--start and --end must look like the times of the data, such as {rows.index[0]}"
        ) from None
    if part.empty:
        raise ValueError(
            f"no row lies between --start and --end; the data run from {rows.index[0]} to "
            f"{rows.index[-1]}"
        )
    return part


def _grid_between(grid: pd.DataFrame, start: str | None, end: str | None) -> pd.DataFrame:
    """Keep the days of a grid, and the price that closes the last of their intervals."""
    part = between(grid, start, end)
    after = grid.index.get_loc(part.index[-1]) + 1
    if after == len(grid):
        return part
    out = grid.iloc[after - len(part) : after + 1].copy()
    out.loc[out.index[-1], out.columns != "price"] = np.nan
    return out


def _log(y: pd.Series) -> pd.Series:
    bad = y <= 0
    if bad.sum() > _MAX_NONPOSITIVE * y.count():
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
