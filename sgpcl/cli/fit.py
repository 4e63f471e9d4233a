"""``sgpcl fit`` and ``sgpcl demo``."""

import argparse
import os
from collections.abc import Callable
from glob import glob
from typing import Any

import sgpcl
from sgpcl._notes import note
from sgpcl.analysis.analyze import OF_SERIES
from sgpcl.analysis.screening import MIN_VALUES
from sgpcl.analysis.single import answer_one
from sgpcl.cli import assets, fit_output, loading, overview, printing, robustness
from sgpcl.cli.fit_output import FitOutput
from sgpcl.cli.loading import Loaded, load, measure
from sgpcl.exceptions import collected
from sgpcl.models.defaults import natural_clock
from sgpcl.preprocessing.stages import Stages
from sgpcl.processes import NAMED
from sgpcl.processes.family import has_level

# What --table takes: for one asset only, with --all only, and in all.
_OF_ONE = ["others", "memory", "noise", "estimates"]
_OF_ALL = ["series", *NAMED, *(f"{name}-common" for name in NAMED)]
TABLES = ["scaling", "rivals", "robustness", *_OF_ONE, *_OF_ALL]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of ``sgpcl fit``."""
    parser.set_defaults(run=run)
    loading.add_arguments(parser)
    _add_output(parser, TABLES)
    add = parser.add_argument_group("several assets").add_argument
    add("--all", action="store_true", help="take every symbol, column or file as an asset")
    add(
        "--common",
        nargs="+",
        metavar="NAME",
        help="with --all, parameters that have one value for all assets, such as H",
    )
    robustness.add_arguments(parser)
    about = "The answer assumes no model. The table of estimates fits those of the paper."
    add = parser.add_argument_group("the answer and the table of estimates", about).add_argument
    add_clock_arguments(add, "for the answer, the week or else the day; for the table, none")
    add(
        "--noise-sd",
        type=float,
        metavar="SD",
        help="the standard deviation of the values' measurement error, if it is known",
    )
    add(
        "--averaged",
        action=argparse.BooleanOptionalAction,
        help="whether each value is an average over its step, as a realized variance is "
        "(default: yes for the answer, no for the table)",
    )
    add = parser.add_argument_group("the answer only").add_argument
    add(
        "--log-variance",
        action=argparse.BooleanOptionalAction,
        help="whether the series is a log variance; if not, the answer also gives the memory "
        "parameter d (default: judged from its values)",
    )
    add = parser.add_argument_group("the table of estimates only").add_argument
    add(
        "--process",
        action="append",
        choices=list(NAMED),
        metavar="NAME",
        help=f"the model to fit: {', '.join(NAMED)}; repeat it for several (default: fou and "
        "cauchy)",
    )
    add(
        "--design",
        choices=("paper", "efficient", "full"),
        help="the likelihood: the paper's, of triples of values; a more precise one that is still "
        "fast; or the exact one, for short series (default: paper)",
    )
    add(
        "--lags",
        type=int,
        nargs="+",
        metavar="N",
        help="the steps between the values of the paper's triples (default: 1 6 12 24 60)",
    )
    add("--noise", action="store_true", help="allow for measurement error, and estimate its size")
    add("--robust", action="store_true", help="standard errors that do not assume Gaussian data")


def add_demo_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of ``sgpcl demo``."""
    parser.set_defaults(run=demo)
    add = parser.add_argument_group("the simulation").add_argument
    add("--seed", type=int, default=0, metavar="N", help="the random seed (default: 0)")
    _add_output(parser, [name for name in TABLES if name not in (*_OF_ALL, "robustness")])


def _add_output(parser: argparse.ArgumentParser, tables: list[str]) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--report", metavar="FILE", help="also write an HTML page with pictures")
    group.add_argument(
        "--full",
        action="store_true",
        help="print everything: the rival models, the paper's table, other estimates and all notes",
    )
    formats = group.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="print everything as JSON")
    printing.add_arguments(group, formats, tables)


def add_clock_arguments(add: Callable[..., Any], seasons: str) -> None:
    """Add the flags of a series' clock and seasons. ``seasons`` describes their default."""
    add(
        "--delta",
        type=float,
        metavar="DAYS",
        help="the length of a step, where no column of times sets it (default: 1)",
    )
    add(
        "--clock",
        choices=("calendar", "trading"),
        help="calendar counts closed hours and days as missing values, and trading skips them "
        "(default: trading, if the market closes)",
    )
    add(
        "--seasonal",
        type=_season,
        metavar="day|week|STEPS|none",
        help=f"the cycle over which a pattern of levels repeats (default: {seasons})",
    )


def _season(text: str) -> str | int:
    """Read the value of --seasonal."""
    if text in ("day", "week", "none"):
        return text
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("give day, week, none or a number of steps")
    return int(text)


def run(args: argparse.Namespace) -> None:
    """Answer the question for the series in the files."""
    printing.check(args)
    robustness.check(args)
    if args.robustness:
        return robustness.run(args, shared_options(args))
    if args.table in _OF_ALL and not args.all:
        raise ValueError(f"--table {args.table} needs --all")
    if args.table in _OF_ONE and args.all:
        raise ValueError(f"--table {args.table} shows one asset; leave out --all")
    if args.lags and args.design not in (None, "paper"):
        raise ValueError("--lags applies only with --design paper")
    if args.all:
        return assets.run(args, answer_options(args), table_options(args))
    if args.common:
        raise ValueError("--common applies only with --all")
    if args.report:
        _check_report(args.report, args.files)
    loaded = load(args)
    asset = printing.source_name(args)
    if len(args.files) > 1 and not args.symbol:
        asset += f" and {len(args.files) - 1:,} more files"
    return _deliver(args, _analysed(asset, loaded, args.cautions, args))


def demo(args: argparse.Namespace) -> None:
    """Go from simulated trades to the answer."""
    printing.check(args)
    if args.report:
        _check_report(args.report, [])
    truth = sgpcl.FOU(kappa=0.5, nu=1.0, alpha=-0.3)
    trades, _ = sgpcl.studies.simulate_trades(truth, 730, per_day=5000, steps=288, rng=args.seed)
    notes = [
        f"{len(trades):,} simulated trades over two years, with a daily pattern, jumps and "
        "bid-ask bounce. Their log variance is fOU with H = 0.2 and kappa = 0.5: rough, with "
        "short memory. That H holds at the shortest scales; at longer ones, the return to the "
        "mean lowers it.",
        note("The series is two-hour log realized variance.", gist="Made blocks from returns."),
    ]
    pipeline = sgpcl.preprocessing.log_rv_pipeline(grid="1min")
    with collected():
        prices = pipeline["grid"].fit_transform(trades)  # once, for the series and the curve
        stages = Stages(prices, pipeline)
        loaded = Loaded(measure(stages), notes, prices, pipeline, stages)
    add_arguments(parser := argparse.ArgumentParser())
    model = parser.parse_args(["simulated"], argparse.Namespace(**vars(args)))
    _deliver(args, _analysed("simulated trades", loaded, [], model))


def _check_report(path: str, inputs: list[str]) -> None:
    from sgpcl.analysis.report.page import check_report  # it loads the plots and scikit-learn

    matches = [match for name in inputs for match in glob(os.path.expanduser(name), recursive=True)]
    check_report(path, inputs + matches)


def shared_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments that the flags set for both the answer and the table."""
    options = {"delta": args.delta, "clock": args.clock, "averaged": args.averaged is not False}
    options |= {} if args.noise_sd is None else {"noise": args.noise_sd}
    if args.seasonal is not None:
        options["seasonal"] = None if args.seasonal == "none" else args.seasonal
    return options


def answer_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments of ``analyze``."""
    return shared_options(args) | {"log_variance": args.log_variance}


def table_options(args: argparse.Namespace) -> dict[str, dict[str, Any]]:
    """Return the arguments of the model of each process in the table."""
    options = {"noise": args.noise} | shared_options(args) | {"averaged": bool(args.averaged)}
    design = sgpcl.Design.triwise(args.lags) if args.lags else args.design
    out = {}
    for name in args.process or ("fou", "cauchy"):
        if design == "paper" and not has_level(NAMED[name]):
            raise ValueError(f"--process {name} needs --design efficient or --design full")
        out[name] = options | {"design": None if design == "paper" else design}
    return out


def _analysed(
    asset: str, loaded: Loaded, cautions: list[str], args: argparse.Namespace
) -> FitOutput:
    y, cov_type = loaded.series, "hac" if args.robust else "sandwich"
    clock: dict[str, Any] = {"clock": natural_clock(y, args.delta, args.clock)}
    models = {name: options | clock for name, options in table_options(args).items()}

    def fit(name: str, **changes: Any) -> sgpcl.CompositeResults:
        return sgpcl.GaussianComposite(y, name, **models[name] | changes).fit(cov_type=cov_type)

    whole = args.report or not printing.is_short(args)
    # A series too short for a verdict may be too short for --full too, and that is an error.
    fitted = whole or overview.wants_table(args) or y.count() < MIN_VALUES
    with collected():  # the output repeats them
        fits = {name: fit(name) for name in models} if fitted else {}
        options = OF_SERIES | answer_options(args) | clock
        options |= {"prices": loaded.stages, "pipeline": loaded.pipeline}
        answer = answer_one(y, extent="all" if whole else "opening", **options)
    title = f"{asset}: {y.name}"
    return FitOutput(
        title,
        answer,
        fits,
        lambda name: fit(name, design="efficient"),
        loaded.notes,
        cautions,
        loaded.prices,
    )


def _deliver(args: argparse.Namespace, found: FitOutput) -> None:
    """Write the report and print the text, so that a failure of one does not lose the other."""
    with collected():
        text = fit_output.as_json(found) if args.json else fit_output.as_text(found, args)
    try:
        if args.report:
            fit_output.write(found, args)
    finally:
        print(text)
