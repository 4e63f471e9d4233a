"""The default text of ``sgpcl forecast``: a few horizons, or a row for each asset."""

import argparse
from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from sgpcl.cli import printing
from sgpcl.cli.forecast import horizons
from sgpcl.cli.forecast.asset import AssetForecast
from sgpcl.clock.rules import Trading
from sgpcl.io.report import count
from sgpcl.tables import Table

ENDS = "", "_lower", "_upper"
FIGURES = "Expected", "Low", "High"
MORE = "--full adds every step, the variances and all notes; --csv and --json have every step."
Assets = Mapping[Hashable, AssetForecast]


def percent(value: float, decimals: int = 1) -> str:
    """Write a fraction in percent, or leave a blank for NaN."""
    return "" if np.isnan(value) else f"{100 * value:.{decimals}f}"


def volatilities(own: AssetForecast, name: str, step: int) -> list[str]:
    """Return the cells of a volatility and of its interval."""
    return [percent(own.frame[name + end].iloc[step - 1]) for end in ENDS]


def of_one(own: AssetForecast, args: argparse.Namespace) -> tuple[Table, str, list[str]]:
    """Return one asset's table, the sentences before it, and its notes."""
    model, names = own.results.model, ("volatility", "mean_volatility")
    series = model.spec.series
    rows = [
        [str(h), str(own.frame.index[h - 1]), *(x for n in names for x in volatilities(own, n, h))]
        for h in horizons.few(series, args.steps)
    ]
    groups = ["", "", *["That step alone, %"] * 3, *["All steps up to it, %"] * 3]
    lead = f"Volatility is expected to be {rows[0][2]}% in the next step"
    if args.steps > 1:
        lead += f", and {rows[-1][5]}% over the next {args.steps:,} together"
    lead += f". {horizons.basis(series, model.nobs, own.origin)}"
    notes = [f"{_covered(own, args)} {_terms(args, f'a year of {own.per_year:g} steps')}"]
    notes += [" ".join(own.notes)] if own.notes else []
    holidays = isinstance(series.rule, Trading) and not series.rule.exchange
    holidays &= args.hours is None and not args.state  # which rule out that flag
    notes.append(f"{MORE} With --exchange, the dates skip holidays." if holidays else MORE)
    return Table(rows, ["Steps", "Time", *FIGURES * 2], groups), lead, notes


def of_all(
    assets: Assets, risk: pd.DataFrame | None, args: argparse.Namespace
) -> tuple[Table, str, list[str]]:
    """Return the same for many assets. Any risk takes the place of the intervals."""
    origins = {str(own.origin) for own in assets.values()}
    dated, rows = len(origins) > 1, []
    for name, own in assets.items():
        first = volatilities(own, "volatility", 1)
        last = volatilities(own, "mean_volatility", args.steps)
        cells = [*first, *last]
        if risk is not None:
            cells = [first[0], last[0], *(percent(x, 2) for x in risk.loc[name].to_numpy().flat)]
        rows.append([str(name), *([str(own.origin)] if dated else []), *cells])
    keys, span = ["Asset", "Last step"] if dated else ["Asset"], count(args.steps, "step")
    if risk is None:
        header, groups = [*FIGURES * 2], [*["Next step, %"] * 3, *[f"Next {span}, %"] * 3]
    else:
        cases = [f"{count(h, 'step')}, {100 * p:g}%" for h, p in risk.loc[name].index]
        header = ["Next", f"Next {args.steps:,}", *["VaR", "ES"] * len(cases)]
        groups = ["Volatility"] * 2 + [case for case in cases for _ in range(2)]
    lead = f"Volatility in the next step, and over the next {span} together"
    lead += "" if risk is None else "; and risk by horizon and level. All are in percent"
    lead += "." if dated else f". The data end at {origins.pop()}."
    covered = [(name, _covered(own, args, figures=False)) for name, own in assets.items()]
    notes = [*printing.shared(covered, len(assets)), _terms(args, "a year", risk is None)]
    notes += printing.shared(
        [(name, text) for name, own in assets.items() for text in own.notes], len(assets)
    )
    notes.append("--full adds all notes, and each warning whole; --csv and --json have every step.")
    return Table(rows, [*keys, *header], [*[""] * len(keys), *groups]), lead, notes


def _covered(own: AssetForecast, args: argparse.Namespace, figures: bool = True) -> str:
    """Say which hours the volatility covers."""
    if own.scale is not None:
        factor = f" by {own.scale:.3g}" if figures else ""
        return (
            f"Volatility is from close to close: forecasts of the measured variance are scaled"
            f"{factor} to match recent squared returns, nights included."
        )
    if own.lacking:
        return f"Volatility leaves out {' and '.join(own.lacking)}."
    if args.measure == "series":
        return "Volatility is that of the column, so it leaves out the night if that does."
    return "Volatility is that of the log return."


def _terms(args: argparse.Namespace, year: str, intervals: bool = True) -> str:
    text = f"The expected volatility is the root of the mean variance, scaled to {year}."
    if intervals:
        text += f" Low and High bound a {100 * (1 - args.alpha):g}% interval."
    return text
