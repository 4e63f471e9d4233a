"""From the files of ``sgpcl forecast`` to the data that a forecaster takes."""

import argparse
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sgpcl._notes import prefixed
from sgpcl.cli import loading, units
from sgpcl.cli.loading import Loaded
from sgpcl.clock.series import GridSeries
from sgpcl.exceptions import DataWarning, collected, warn
from sgpcl.io import Assets
from sgpcl.io.facts import Facts
from sgpcl.models.defaults import natural_clock
from sgpcl.preprocessing.steps.blocks import VARIANCES
from sgpcl.sessions.times import SECOND, spell
from sgpcl.volatility.forecaster import VolatilityForecaster

T = TypeVar("T")
Kept = VolatilityForecaster | None  # the model in the state file, if there is one
_DAYS = 200  # enough to forecast whole days, and to backtest that


@dataclass
class Input:
    """One asset's rows or many assets', with each one's notes and the name of a ready series.

    ``no_variance`` is None for variances. Otherwise it says why the data are taken for none, unless
    the user said so, and ``data`` maps names to series.
    """

    data: Any
    notes: dict[Hashable, list[str]]
    names: dict[Hashable, Hashable]
    no_variance: str | None = None


def read(args: argparse.Namespace, kept: Kept) -> Input:
    """Read the files."""
    if args.measure == "series":
        return _ready(_with(args, overnight=None), kept)
    # A grid of one night's file would lack the return that joins it to the night before.
    rows = loading.read(args, raw=bool(args.state), **{"each": True} if args.all else {})
    assets = rows if args.all else {None: rows}
    return Input(rows, {name: loading.read_notes(own) for name, own in assets.items()}, {})


def _with(args: argparse.Namespace, **changes: Any) -> argparse.Namespace:
    return argparse.Namespace(**vars(args) | changes)


def _load(args: argparse.Namespace) -> Any:
    return loading.load_all(args) if args.all else {None: loading.load(args)}


def _ready(args: argparse.Namespace, kept: Kept) -> Input:
    loaded, beside = _load(args), {}
    notes = {name: own.notes for name, own in loaded.items()}
    names = {name: own.series.name for name, own in loaded.items()}
    series: Assets[pd.Series] = Assets({name: own.series for name, own in loaded.items()})
    series.errors = getattr(loaded, "errors", {})
    if (reason := units.no_variance(list(series.values()), args)) is not None:
        return Input(series, notes, names, reason)
    if column := args.returns or args.closes:
        flags = _with(args, column=column, log=bool(args.closes))
        beside = _other("the closes" if args.closes else "the returns", lambda: _load(flags))
    data: Assets[pd.DataFrame] = Assets()
    data.errors = series.errors
    for name, own in loaded.items():
        if not args.all:
            data[name] = _frame(own, beside.get(name), args, kept, name)
            continue
        try:
            with collected() as cautions:
                data[name] = _frame(own, beside.get(name), args, kept, name)
        except ValueError as error:
            data.errors[name] = str(error)
        for text in cautions:
            warn(prefixed(f"{name}: ", text), DataWarning)
    return Input(data if args.all else data[None], notes, names)  # type: ignore[index]


def _frame(
    own: Loaded, beside: Loaded | None, args: argparse.Namespace, kept: Kept, name: Hashable
) -> pd.DataFrame:
    """Return a ready series as the variance of a step, with any closes or returns."""
    frame = np.exp(_in_units(own.series, args, kept, name)).to_frame("variance")
    if beside is not None:
        column = np.exp(beside.series) if args.closes else beside.series
        frame["close" if args.closes else "return"] = column
    elif args.closes or args.returns:
        raise ValueError(f"it has no {args.closes or args.returns}")
    frame.attrs = own.series.attrs
    return frame


def _in_units(y: pd.Series, args: argparse.Namespace, kept: Kept, name: Hashable) -> pd.Series:
    if kept is not None and name in kept.assets:  # a night's rows do not show the year
        series = kept.results(name).model.spec.series
    else:
        series = GridSeries(y, args.delta, natural_clock(y, args.delta, args.clock))
    return units.log_variance(y, args.steps_per_year or series.steps_per_year(), args)


def usual_block(args: argparse.Namespace, given: Input) -> str | None:
    """Return the block of realized variance: a day if there are enough, and else what suits."""
    if args.measure not in VARIANCES:
        return None
    if args.all:  # one table needs one step
        return "1D"
    stamps = given.data["price"].dropna().index
    return "1D" if _DAYS <= stamps.normalize().nunique() < len(stamps) / 3 else "auto"


def _other(what: str, load: Callable[[], T]) -> T:
    """Load more data, and name them in what goes wrong."""
    try:
        with collected() as cautions:
            return load()
    except ValueError as error:
        raise ValueError(f"cannot read {what}: {error}") from None
    finally:
        for text in cautions:
            warn(prefixed(f"In {what}: ", text), DataWarning)


def peers(
    args: argparse.Namespace, given: Input, model: VolatilityForecaster
) -> dict[str, pd.Series] | None:
    """Return the log variance of each peer, measured as the asset's own is."""
    if not args.peers:
        return None
    if model.options.get("block") == "auto":  # they need the block that suits the asset
        with collected():
            seconds = Facts.of(model.prepare(given.data)[0]).block_seconds or 0
        model.options["block"] = spell(round(seconds * SECOND))

    def peer(name: str) -> pd.Series:
        source: dict[str, Any] = {"symbol" if args.symbol else "column": name}
        if Path(name).is_file() or (Path(name).is_dir() and not (args.symbol or args.column)):
            source = {"files": [name], "symbol": None}
        if args.measure == "series":
            return loading.load(_with(args, overnight=None, **source)).series
        return model.prepare(loading.read(_with(args, **source)))[0]

    return {name: _other(f"the peer {name!r}", partial(peer, name)) for name in args.peers}
