"""``sgpcl forecast``: its flags, and the forecaster that they describe."""

import argparse
from pathlib import Path
from typing import Any

from sgpcl._checks import real, whole
from sgpcl._files import check_writable
from sgpcl._notes import option
from sgpcl.cli import loading, printing, units
from sgpcl.cli.arguments import complain
from sgpcl.cli.fit import add_clock_arguments
from sgpcl.cli.forecast import reading
from sgpcl.cli.forecast.backtest import backtest
from sgpcl.cli.forecast.other_series import SeriesOutput
from sgpcl.cli.forecast.output import ForecastOutput
from sgpcl.cli.forecast.reading import Input
from sgpcl.forecast.filter import MAX_JOINT
from sgpcl.forecast.risk import MAX_HORIZON
from sgpcl.models.results.risk import LEVELS, read_levels
from sgpcl.preprocessing.steps.blocks import VARIANCES
from sgpcl.processes import NAMED
from sgpcl.volatility.forecaster import VolatilityForecaster

_OF_SERIES = "returns", "closes", "values", "annualised", "percent"
_OF_BACKTEST = "backtest_start", "horizons", "refit", "window"
_OF_RISK = "levels", "risk_steps", "seed"
_OF_MODEL = "process", "delta", "clock", "drift", "adaptive", "holidays", "long_run", "skewed"
# What --table takes, and the flags that each table needs.
_TABLES = {
    "forecast": [],
    "risk": ["risk"],
    "losses": ["backtest"],
    "ratios": ["backtest"],
    "breaches": ["backtest", "risk"],
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of the command."""
    parser.set_defaults(run=run)
    loading.add_arguments(parser, actual=True)
    switch: Any = argparse.BooleanOptionalAction
    add = parser.add_argument_group("the forecast").add_argument
    add("--steps", type=int, default=22, metavar="N", help="how far to forecast (default: 22)")
    add(
        "--alpha",
        type=float,
        default=0.05,
        metavar="P",
        help="the chance that an interval misses (default: 0.05)",
    )
    add("--all", action="store_true", help="take every symbol, column or file as an asset")
    add = parser.add_argument_group("risk").add_argument
    add(
        "--risk",
        action="store_true",
        help="add the value at risk and the expected shortfall over 1 and 10 steps; it needs "
        "prices or returns",
    )
    add(
        "--levels",
        type=float,
        nargs="+",
        metavar="P",
        help="the chances of a loss beyond the value at risk (default: 0.01 0.025)",
    )
    add(
        "--risk-steps",
        type=int,
        nargs="+",
        metavar="N",
        help="the steps over which the loss is taken (default: 1 10)",
    )
    add(
        "--seed",
        type=int,
        metavar="N",
        help="the random seed of the paths behind the risk of several steps (default: 0)",
    )
    add = parser.add_argument_group("backtest").add_argument
    add(
        "--backtest",
        action="store_true",
        help="add scores of past forecasts, beside those of HAR, the usual benchmark",
    )
    add(
        "--backtest-start",
        metavar="DATE",
        help="the first row to forecast (default: the middle one)",
    )
    add(
        "--horizons",
        type=int,
        nargs="+",
        metavar="N",
        help="the steps ahead to score (default: 1 5 22, or with --risk its steps)",
    )
    add("--refit", type=int, metavar="N", help="estimate again every N steps (default: never)")
    add("--window", type=int, metavar="N", help="estimate on the last N steps (default: all)")
    output = parser.add_argument_group("output")
    output.add_argument(
        "--full",
        action="store_true",
        help="print everything: every step, the variances, the model and all notes (default: a "
        "few steps)",
    )
    add = (formats := output.add_mutually_exclusive_group()).add_argument
    add(
        "--csv",
        action="store_true",
        help="print every step as CSV; with --risk or --backtest, print that table instead",
    )
    add("--json", action="store_true", help="print everything as JSON")
    printing.add_arguments(output, formats, list(_TABLES))
    add = parser.add_argument_group("a nightly job").add_argument
    add(
        "--state",
        type=Path,
        metavar="FILE",
        help="keep the fitted model in this file, so that later runs need only the new rows",
    )
    add("--reestimate", action="store_true", help="estimate the kept model's parameters again")
    units.add_arguments(parser)
    about = "Returns improve the forecasts, and are used whenever the files hold prices."
    group = parser.add_argument_group("returns and other assets", about)
    add = group.add_mutually_exclusive_group().add_argument
    add("--returns", metavar="COLUMN", help="the column of each step's log return")
    add("--closes", metavar="COLUMN", help="the column of each step's closing price")
    add("--no-returns", action="store_true", help="do not use the returns of the prices")
    group.add_argument(
        "--peers",
        nargs="+",
        metavar="NAME",
        help="other assets whose surprises inform the forecast: files, columns, or with --symbol "
        "symbols. They are read with the same flags",
    )
    add = parser.add_argument_group("the model").add_argument
    add(
        "--process",
        choices=list(NAMED),
        metavar="NAME",
        help=f"the model of the log variance: {', '.join(NAMED)} (default: power_law)",
    )
    add_clock_arguments(add, "the week or else the day, given enough data")
    for flag, text in {
        "--drift": "the seasonal pattern may change (default: if the market never closes)",
        "--holidays": "days around holidays have their own levels (default: with --exchange)",
        "--adaptive": "intervals follow the size of recent errors (default: yes)",
        "--skewed": "intervals are skewed as past errors were (default: yes)",
        "--long-run": "far steps lean towards the mean of the whole past (default: yes)",
    }.items():
        add(flag, action=switch, help=f"whether {text}")


def run(args: argparse.Namespace) -> None:
    """Forecast the variance of the series in the files."""
    _check(args)
    args.levels, args.risk_steps = read_levels(args.levels or LEVELS), args.risk_steps or (1, 10)
    kept = VolatilityForecaster.load(args.state) if args.state and args.state.exists() else None
    given = reading.read(args, kept)
    found: ForecastOutput | SeriesOutput
    if given.no_variance is not None:
        found = SeriesOutput.of(given, _model_options(args), args)
    else:
        model = _fitted(args, given) if kept is None else _updated(kept, args, given)
        test = backtest(model, args) if args.backtest else None
        found = ForecastOutput.of(model, given, args, test)
    text = found.as_csv() if args.csv else found.as_json() if args.json else found.as_text()
    if args.state:  # last, so that a run which fails leaves the state as it was
        model.save(args.state)
    print(text.removesuffix("\n"))
    if args.csv:
        complain("warning", found.warnings)


def _model_options(args: argparse.Namespace, *more: str) -> dict[str, Any]:
    """Return the model's options that were given, and any ``more``."""
    names = *_OF_MODEL, "seasonal", *more
    options = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    return options | {"seasonal": None} if args.seasonal == "none" else options


def _forecaster(args: argparse.Namespace, block: str | None) -> VolatilityForecaster:
    """Return the forecaster that the flags describe."""
    options = _model_options(args, "estimator", "truncate", "trust")
    if args.no_returns:
        options["returns"] = False
    if args.measure in VARIANCES:
        more = {"block": block, "tz": args.tz, "hours": loading.hours(args)}
        if args.state:  # otherwise the reader makes the grid
            more |= {"grid": args.grid, "method": args.sampling, "max_gap": args.max_gap}
            more["bars"] = args.bars
        elif args.measure == "subsampled":
            more["grid"] = args.grid
        options |= {name: value for name, value in more.items() if value is not None}
    return VolatilityForecaster(
        args.measure, exchange=args.exchange, overnight=args.overnight, n_jobs=args.jobs, **options
    )


def _fitted(args: argparse.Namespace, given: Input) -> VolatilityForecaster:
    model = _forecaster(args, args.block or reading.usual_block(args, given))
    return model.fit(given.data, peers=reading.peers(args, given, model))


def _updated(
    kept: VolatilityForecaster, args: argparse.Namespace, given: Input
) -> VolatilityForecaster:
    now, then = (
        {"measure": one.measure, "exchange": one.exchange, "overnight": one.overnight} | one.options
        for one in (_forecaster(args, args.block or kept.options.get("block")), kept)
    )
    now["all"], then["all"] = args.all, kept.assets != [None]
    for name in (name for name in now | then if name != "trust"):
        if now.get(name) != then.get(name) or (name in now) != (name in then):
            raise ValueError(
                f"{args.state} was made with another setting of {option(name)}. Give the same "
                "flags as then, or remove that file to start again"
            )
    kept.n_jobs = args.jobs
    kept.update(given.data, peers=reading.peers(args, given, kept), trust=args.trust)
    return kept.refit() if args.reestimate else kept


def _check(args: argparse.Namespace) -> None:
    """Refuse bad flags before any file is read."""
    printing.check(args)
    for name in _TABLES.get(args.table, ()):
        if not getattr(args, name):
            raise ValueError(f"--table {args.table} needs --{name}")
    whole("--steps", args.steps, most=MAX_JOINT)
    real("--alpha", args.alpha, 0, 1)
    for steps in args.risk_steps or ():
        whole("--risk-steps", steps, most=MAX_HORIZON)
    whole("--seed", args.seed or 0, 0)
    if args.steps_per_year is not None:
        real("--steps-per-year", args.steps_per_year, 0)
    if args.measure == "volume":
        raise ValueError(
            "this command forecasts variance; set --measure to rv, range, close or series"
        )
    if args.adjust or args.detrend:
        raise ValueError(
            "what --adjust and --detrend remove would be missing from the forecasts. Leave them "
            "out: the model follows seasons and trends itself"
        )
    for names, allowed, needs in (
        (_OF_SERIES, args.measure == "series", "--measure series"),
        (_OF_BACKTEST, args.backtest, "--backtest"),
        (_OF_RISK, args.risk, "--risk"),
    ):
        for name in names:
            if getattr(args, name) is not None and not allowed:
                raise ValueError(f"--{name.replace('_', '-')} applies only with {needs}")
    returns = not args.no_returns and (args.measure != "series" or args.returns or args.closes)
    for wrong, message in (
        (args.table and args.csv, "--table prints text or LaTeX; leave out --csv"),
        (args.reestimate and not args.state, "--reestimate applies only with --state"),
        (args.risk and not returns, "--risk needs returns: from prices, --closes or --returns"),
        (args.overnight and not returns and args.measure == "series", "--overnight needs --closes"),
        (args.peers and args.all, "--peers are those of one asset; leave out --all"),
        (
            args.peers and args.state and args.measure != "series",
            "with --state, --peers must be ready series, since their earlier prices are not kept",
        ),
        (args.truncate and args.state, "--truncate needs all earlier prices; leave out --state"),
    ):
        if wrong:
            raise ValueError(message)
    if args.state:
        check_writable(args.state)
