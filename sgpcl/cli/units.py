"""From the units of a user's column to the log variance of a step."""

import argparse
import math

import numpy as np
import pandas as pd

from sgpcl.analysis.words import has_variance_name, may_be_log_variance
from sgpcl.clock.rules import ONE_DAY, Regular
from sgpcl.clock.series import GridSeries
from sgpcl.exceptions import DataWarning, warn

_LOW, _HIGH, _ABSURD = 0.01, 1.0, 4.0  # annualised volatility
_ABSURD_LOG = 2 * math.log(_ABSURD)  # a log variance that is absurd even with one step a year
WALK = 0.99  # the autocorrelation of a price, at the least
_ALWAYS_OPEN = 360  # days a year
_FLAGS = "--values variance or --values volatility, and --annualised and --percent where they apply"
_STEADY = 0.15  # a variance moves more than this, as the standard deviation of its log
_SKEWED = 2  # a positive series with more skewness may be a variance that needs its log
_FOR_PROGRAMS = "csv", "json", "backtest", "peers"
_SAY_VARIANCE = "values", "annualised", "percent", "returns", "closes", "state"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that state the units."""
    about = "By default a column is the variance of each step's return, as a fraction, or its log."
    add = parser.add_argument_group("the units of a column", about).add_argument
    add(
        "--values",
        choices=("variance", "volatility", "other"),
        help="what the column holds; other, such as a river's level, is forecast in its own units "
        "(default: variance, unless the values rule that out)",
    )
    add("--annualised", action="store_true", default=None, help="the column is at a yearly rate")
    add("--percent", action="store_true", default=None, help="it comes from returns in percent")
    add(
        "--steps-per-year",
        type=float,
        metavar="N",
        help="the steps in a year, by which volatility is annualised (default: those of the "
        "recent data, or of --exchange)",
    )


def steps_per_year(series: GridSeries, given: float | None = None) -> float:
    """Return the steps in a year, and warn if the forecasts will step through closed time."""
    found, rule = series.steps_per_year(), series.rule
    if isinstance(rule, Regular) and found * (rule.step / ONE_DAY) < _ALWAYS_OPEN:
        warn(
            "The market closes, but in calendar time the forecasts also run through its closed "
            "hours and days, and the totals count those as if it traded. Set --clock trading to "
            "skip them.",
            DataWarning,
        )
    return given or found


def no_variance(series: list[pd.Series], args: argparse.Namespace) -> str | None:
    """Say why none of some series is taken for a variance, or return None if any may be one."""
    if args.values == "other":
        return ""
    if not series or any(getattr(args, name) for name in _SAY_VARIANCE):
        return None
    if not all(_rules_out_variance(y, args.log) for y in series):
        return None
    # Programs read these outputs as variances, so only a series that would be refused changes.
    refused = not args.log and all(y.min() >= 0 and y.median() > _ABSURD_LOG for y in series)
    if not refused and (flag := next((n for n in _FOR_PROGRAMS if getattr(args, n)), None)):
        warn(
            f"The level and spread of the series rule out a variance, but --{flag} takes it for "
            "one, so the volatilities mean nothing. To forecast it in its own units, give --values "
            f"other{'' if flag in ('csv', 'json') else f' and leave out --{flag}'}.",
            DataWarning,
        )
        return None
    return "Its level and spread rule out a variance; --values overrides this."


def _rules_out_variance(y: pd.Series, logged: bool) -> bool:
    mean, sd = y.mean(), y.std()
    if has_variance_name(y) or (not logged and y.min() >= 0 and y.skew() > _SKEWED):
        return False
    if logged and mean > _ABSURD_LOG and (sd < _STEADY or y.autocorr() > WALK):
        return True
    return y.count() > 1 and not may_be_log_variance(mean, sd)


def log_variance(y: pd.Series, per_year: float, args: argparse.Namespace) -> pd.Series:
    """Return the log variance of each step's return, and doubt units that give an odd level."""
    if args.measure != "series":
        return y
    unit = 1e4 ** bool(args.percent) * per_year ** bool(args.annualised)
    out = (2 if args.values == "volatility" else 1) * y - math.log(unit)
    out.attrs = y.attrs
    with np.errstate(over="ignore"):
        usual = np.sqrt(per_year * np.exp(out.median()))
    if not args.log and y.min() >= 0 and (usual > _ABSURD or y.skew() > _SKEWED):
        raise ValueError(
            f"the values of {y.name!r} are all positive, so they do not look like logs. Add --log; "
            f"and unless they are variances of a step, {_FLAGS}. For a series of another kind, "
            "give --values other"
        )
    if not _LOW < usual < (_ABSURD if args.annualised else _HIGH):
        shown = f"{100 * usual:,.0f}" if 10 < usual < 1e6 else f"{100 * usual:.4g}"
        warn(
            "In the units assumed, a typical value is an annualised volatility of "
            f"{shown}%. If that is wrong, so are the forecasts. State the units with "
            f"{_FLAGS}; or give --values other.",
            DataWarning,
        )
    return out
