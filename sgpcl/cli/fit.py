"""``sgpcl fit`` and ``sgpcl demo``."""

import argparse
import json
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

import sgpcl
from sgpcl.cli.loading import load
from sgpcl.exceptions import SgpclWarning
from sgpcl.models.results import CompositeResults

JSON_FORMAT = 1
_PROCESSES = ("fou", "cauchy")


@contextmanager
def _collected() -> Iterator[list[warnings.WarningMessage]]:
    """Hold warnings back: the report states them, and a failure must print one line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SgpclWarning)
        yield caught


def _fit_all(y: pd.Series, **options: Any) -> dict[str, CompositeResults]:
    with _collected():  # the summaries repeat them
        return {name: sgpcl.GaussianComposite(y, name, **options).fit() for name in _PROCESSES}


def run(args: argparse.Namespace) -> None:
    """Fit both processes to the files, and print the report."""
    with _collected() as caught:
        y, notes = load(args)
    cautions = [str(w.message) for w in caught]
    design = sgpcl.Design.triwise(args.lags) if args.lags else None
    fits = _fit_all(y, delta=args.delta, clock=args.clock, design=design)
    if args.json:
        print(json.dumps(_as_json(fits, notes, cautions), indent=2, allow_nan=False))
    else:
        notes = [note for note in notes if not any(note in caution for caution in cautions)]
        _print([*notes, *(f"Warning: {caution}" for caution in cautions)], fits)


def demo(args: argparse.Namespace) -> None:
    """Fit both processes to a simulated series."""
    truth = sgpcl.FOU(kappa=0.015, nu=0.5, alpha=-0.2)
    index = pd.date_range("2020-01-01", periods=12 * 1825, freq="2h")
    values = truth.simulate(len(index), delta=1 / 12, rng=args.seed)
    y = pd.Series(values, index, name="simulated log variance")
    _print([f"Five years of two-hour values, simulated from {truth}."], _fit_all(y))


def _print(notes: list[str], fits: dict[str, CompositeResults]) -> None:
    lines = ["".join(c if c.isprintable() else "?" for c in note) for note in notes]
    print("\n".join(lines), *(results.summary() for results in fits.values()), sep="\n\n")


def _numbers(values: pd.Series) -> dict[str, float | None]:
    return {name: value if math.isfinite(value) else None for name, value in values.items()}


def _describe(results: CompositeResults) -> dict[str, Any]:
    return {
        "params": _numbers(results.params),
        "bse": _numbers(results.bse),
        "mme": _numbers(results.mme.params),
        "loglike": results.llf,
        "converged": bool(results.converged),
        "edges": results.edges,
        "warnings": results.warnings,
    }


def _as_json(
    fits: dict[str, CompositeResults], notes: list[str], cautions: list[str]
) -> dict[str, Any]:
    model = fits["fou"].model
    return {
        "format": JSON_FORMAT,
        "series": model.endog_names,
        "nobs": model.nobs,
        "gaps": model.endog.size - model.nobs,
        "delta": model.delta,
        "clock": model._series.describe(),
        **{name: _describe(results) for name, results in fits.items()},
        "notes": notes,
        "warnings": cautions,
    }
