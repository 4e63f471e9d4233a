"""The backtest of ``sgpcl forecast``: the forecaster's own model beside HAR and GJR."""

import argparse
from typing import Any

import numpy as np
import pandas as pd

import sgpcl
from sgpcl._notes import naming
from sgpcl.backtesting.garch import has_arch
from sgpcl.volatility.forecaster import VolatilityForecaster

_OWN = "process", "design", "noise", "averaged"  # the options that HAR does not take
_INPUTS = "seasonal", "returns", "peers", "holidays"


def backtest(model: VolatilityForecaster, args: argparse.Namespace) -> Any:
    """Score past forecasts of the measure, and with ``--risk`` those of the returns."""
    prepared = {name: model.prepared(name) for name in model.assets}
    y, options = next(iter(prepared.values()))
    start = _start(args.backtest_start, y.index)
    har = {"process": "har", "adaptive": options["adaptive"]}
    used = {key for _, own in prepared.values() for key in _INPUTS if _is_set(own.get(key))}
    if args.all:
        y = {name: series for name, (series, _) in prepared.items()}
        for key in "seasonal", "drift", "holidays", "returns", "clock":
            values = {name: own[key] for name, (_, own) in prepared.items()}
            alike = key != "returns" and len(set(values.values())) == 1
            options[key] = options[key] if alike or key not in {*used, "drift", "clock"} else values
    clock = {key: options.pop(key, None) for key in ("delta", "clock")}
    models: dict[str, Any] = {model.results(model.assets[0]).process.label: options, "HAR": har}
    if "returns" in used:
        models["HAR, leverage"] = har | {"returns": options["returns"]}
    if used:
        inputs = {key: value for key, value in options.items() if key not in _OWN}
        models["HAR, same inputs"] = har | inputs | {"news": True}
    if "returns" in used and has_arch():
        models["GJR"] = "gjr"
    plan = {"refit": args.refit, "window": args.window, "alpha": args.alpha, "n_jobs": args.jobs}
    horizons = args.horizons or (args.risk_steps if args.risk else None)
    plan |= {"horizons": horizons} if horizons else {}
    plan |= {"levels": args.levels, "rng": args.seed or 0} if args.risk else {}
    with naming(args.flags | {"start": "--backtest-start"}):  # elsewhere, start is the reader's
        return sgpcl.backtest(y, models, start=start, **plan, **clock)


def _is_set(value: Any) -> bool:
    return value is not None and value is not False


def _start(start: str | None, labels: pd.Index) -> Any:
    try:
        if start is not None and not isinstance(labels, pd.DatetimeIndex):
            return int(np.searchsorted(labels, int(start)))
        pd.to_datetime(start, format="ISO8601")  # 03/04/2015 would be a guess
    except ValueError:
        raise ValueError(
            f"--backtest-start must look like the times, such as {labels[0]}"
        ) from None
    return start
