"""``sgpcl fit`` and ``sgpcl demo``."""

import argparse
import json
import math
import textwrap
from typing import Any

import pandas as pd

import sgpcl
from sgpcl.cli import loading
from sgpcl.cli.analysis import Analysis, analyse, collected
from sgpcl.cli.loading import Loaded, load, measure
from sgpcl.cli.report import check_report, write_report
from sgpcl.models.results import CompositeResults
from sgpcl.tables import printable

JSON_FORMAT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of the command."""
    parser.set_defaults(run=run)
    loading.add_arguments(parser)
    add = parser.add_argument
    add("--report", metavar="FILE", help="also write an HTML page with the tables and figures")
    add("--json", action="store_true", help="print JSON")
    add = parser.add_argument_group("model").add_argument
    add("--noise", action="store_true", help="estimate white measurement noise")
    add("--noise-sd", type=float, metavar="SD", help="the noise's standard deviation, if known")
    add("--averaged", action="store_true", help="treat values as averages over their intervals")
    add("--delta", type=float, help="days per step, where no time column sets it")
    add("--clock", choices=("calendar", "trading"), help="whether closed hours are gaps")
    add("--lags", type=int, nargs="+", metavar="L", help="the design's lags (1 6 12 24 60)")


def run(args: argparse.Namespace) -> None:
    """Fit both processes to the files, and print the report."""
    if args.report:
        check_report(args.report)
    with collected() as caught:
        loaded = load(args)
    cautions = list(dict.fromkeys(str(w.message) for w in caught))
    analysis = analyse(
        loaded.series,
        design=sgpcl.Design.triwise(args.lags) if args.lags else None,
        noise=args.noise if args.noise_sd is None else args.noise_sd,
        averaged=args.averaged,
        delta=args.delta,
        clock=args.clock,
    )
    loaded.notes = [note for note in loaded.notes if not any(note in c for c in cautions)]
    notes = loaded.notes
    loaded.notes = [*notes, *(f"Warning: {caution}" for caution in cautions)]
    if args.json:
        print(json.dumps(_as_json(analysis, notes, cautions), indent=2, allow_nan=False))
    else:
        _print(loaded, analysis)
    if args.report:
        write_report(args.report, loaded, analysis)


def demo(args: argparse.Namespace) -> None:
    """Go from simulated trades to the fits."""
    truth = sgpcl.FOU(kappa=0.1, nu=1.0, alpha=-0.3)
    trades, _ = sgpcl.studies.simulate_trades(truth, 365, per_day=10_000, rng=args.seed)
    notes = [
        f"{len(trades):,} simulated trades over a year, with a daily pattern, jumps and bid-ask "
        f"bounce. Their log variance is {truth}.",
        "The series is two-hour log realized variance: an average of that process, plus noise.",
    ]
    with collected():
        y = measure(trades, sgpcl.preprocessing.log_rv_pipeline())
    _print(Loaded(y, notes), analyse(y, design=None, noise=True, averaged=True))


def _paragraphs(lines: list[str]) -> str:
    return "\n".join(
        textwrap.fill(printable(line), 78, break_long_words=False, break_on_hyphens=False)
        for line in lines
    )


def _print(loaded: Loaded, analysis: Analysis) -> None:
    summaries = [results.summary() for results in analysis.paper.values()]
    parts = [_paragraphs(loaded.notes), *summaries, analysis.comparison()]
    print(*parts, _paragraphs(analysis.verdict()), sep="\n\n")


def _numbers(values: pd.Series) -> dict[str, float | None]:
    return {name: value if math.isfinite(value) else None for name, value in values.items()}


def _describe(results: CompositeResults) -> dict[str, Any]:
    unknown = [name for name, side in results.edges.items() if side == "open"]
    return {
        "params": _numbers(results.params.mask(results.params.index.isin(unknown))),
        "bse": _numbers(results.bse),
        "mme": _numbers(results.mme.params),
        "loglike": results.llf,
        "converged": bool(results.converged),
        "edges": results.edges,
        "warnings": results.warnings,
    }


def _as_json(analysis: Analysis, notes: list[str], cautions: list[str]) -> dict[str, Any]:
    model = analysis.paper["fou"].model
    return {
        "format": JSON_FORMAT,
        "series": model.endog_names,
        "nobs": model.nobs,
        "gaps": model.endog.size - model.nobs,
        "delta": model.delta,
        "clock": model.spec.series.describe(),
        "noise": model.noise,
        "averaged": model.averaged,
        **{
            name: _describe(results) | {"efficient": _describe(analysis.efficient[name])}
            for name, results in analysis.paper.items()
        },
        "verdict": analysis.verdict(),
        "notes": notes,
        "warnings": cautions,
    }
