"""Forecasts of a series that is no variance, such as a river's level, in its own units."""

import argparse
import json
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sgpcl._notes import prefixed
from sgpcl.cli import printing
from sgpcl.cli.forecast import horizons
from sgpcl.cli.forecast.asset import written
from sgpcl.cli.forecast.output import JSON_FORMAT
from sgpcl.cli.forecast.reading import Input
from sgpcl.cli.printing import records, source_name
from sgpcl.cli.units import WALK
from sgpcl.clock.rules import Trading
from sgpcl.clock.series import GridSeries
from sgpcl.exceptions import BoundaryWarning, DataWarning, diverted, warn
from sgpcl.models.model import GaussianComposite
from sgpcl.tables import Summary, Table
from sgpcl.volatility.settings import model_options

_OF_VARIANCE = "risk", "backtest", "state", "peers", "returns", "closes", "annualised", "percent"
_UNITS = "The forecasts are means, in the units of the series."


@dataclass
class SeriesForecast:
    """One series, and its ``forecast``, ``lower`` and ``upper`` at each step to come."""

    series: GridSeries
    nobs: int
    origin: Any
    process: str
    frame: pd.DataFrame

    @classmethod
    def of(
        cls, y: pd.Series, options: dict[str, Any], args: argparse.Namespace
    ) -> "SeriesForecast":
        """Fit the model that a variance would get, less what only a variance has."""
        options = options | {"exchange": args.exchange, "long_run": False}
        results = GaussianComposite(y, **model_options(y, None, options)).fit()
        prediction = results.forecaster.ahead(args.steps, None)
        if args.log:
            frame = prediction.variance_frame(args.alpha).drop(columns="median")
        else:
            frame = prediction.summary_frame(args.alpha).drop(columns="mean_se")
        series = results.model.spec.series
        if not args.values and isinstance(series.rule, Trading) and y.autocorr() > WALK:
            warn(
                "The series looks like a price, and this forecasts its level. For its volatility, "
                f"give --measure close{' and leave out --log' if args.log else ''}.",
                DataWarning,
            )
        origin, *labels = written(series.labels[-1:].append(prediction.row_labels))
        frame = pd.DataFrame(
            frame.to_numpy(), pd.Index(labels, name="time"), ["forecast", "lower", "upper"]
        )
        return cls(series, results.model.nobs, origin, results.process.label, frame)

    def cells(self, step: int) -> list[str]:
        """Return a step's figures, with the decimals that show three digits of its interval."""
        width = self.frame["upper"].iloc[0] - self.frame["lower"].iloc[0]
        decimals = max(2 - int(f"{width:e}".partition("e")[2]), 0)
        return [f"{x:z,.{decimals}f}" for x in self.frame.iloc[step - 1]]


@dataclass
class SeriesOutput:
    """The forecast of each series. A lone one's name is None."""

    args: argparse.Namespace
    given: Input
    found: dict[Hashable, SeriesForecast]
    failures: dict[Hashable, str]

    @classmethod
    def of(cls, given: Input, options: dict[str, Any], args: argparse.Namespace) -> "SeriesOutput":
        """Forecast each series with a model that has these options."""
        for name in (name for name in (*_OF_VARIANCE, "long_run") if getattr(args, name)):
            raise ValueError(
                f"{args.flags[name]} applies only to a variance, and the series is not taken for "
                f"one; leave it out. {given.no_variance}".rstrip(". ")
            )
        found, failures = {}, dict(given.data.errors)
        for key, y in given.data.items():
            try:
                with _warnings_of(key):
                    found[key] = SeriesForecast.of(y, options, args)
            except ValueError as error:
                if not args.all:
                    raise
                failures[key] = str(error)
        for key, reason in failures.items():
            warn(f"{key} was not forecast: {reason}.", DataWarning)
        if not found:
            raise ValueError("no series could be forecast")
        return cls(args, given, found, failures)

    @property
    def warnings(self) -> list[str]:
        """All the cautions."""
        return list(self.args.cautions)

    def as_text(self) -> str:
        """Return a table of the forecasts, with its notes."""
        args, short, rows = self.args, printing.is_short(self.args), []
        for name, own in self.found.items():
            for h in horizons.few(own.series, args.steps) if short else range(1, args.steps + 1):
                row = [str(h), str(own.frame.index[h - 1]), *own.cells(h)]
                rows.append([str(name), *row] if args.all else row)
        header = ["Steps ahead", "Time", "Expected", "Low", "High"]
        lead = f"Forecasts with {100 * (1 - args.alpha):g}% intervals."
        if not args.all:
            own = self.found[None]
            mean, low, high = own.cells(1)
            lead = (
                f"The next value is expected to be {mean}, with a {100 * (1 - args.alpha):g}% "
                f"interval of {low} to {high}. {horizons.basis(own.series, own.nobs, own.origin)}"
            )
        notes = [f"{_UNITS} {self.given.no_variance}".strip()]
        if short:
            notes.append(
                "--full prints every step and all notes. For --csv or --json, add --values other."
            )
        else:
            notes += dict.fromkeys(f"The model is the {f.process}." for f in self.found.values())
            notes += dict.fromkeys(" ".join(texts) for texts in self.given.notes.values())
        title = f"{source_name(args)}: forecasts"
        table = Table(rows, ["Series", *header] if args.all else header)
        table = table.named("forecast", title, [lead, *notes])
        notes += [prefixed("Warning: ", text) for text in self.warnings]
        return printing.render([Summary(title, [table], notes, lead=[lead])], args, self.warnings)

    def as_csv(self) -> str:
        """Return every step."""
        frames = {name: own.frame for name, own in self.found.items()}
        table = pd.concat(frames, names=["asset"]) if self.args.all else frames[None]
        return str(table.to_csv(lineterminator="\n"))

    def as_json(self) -> str:
        """Return everything as JSON."""
        each = {
            name: {
                "series": self.given.names[name],
                "origin": own.origin,
                "nobs": own.nobs,
                "clock": own.series.describe(),
                "alpha": self.args.alpha,
                "model": {"process": own.process},
                "forecasts": records(own.frame),
                "notes": [*self.given.notes[name], *filter(None, [self.given.no_variance])],
            }
            for name, own in self.found.items()
        }
        out = {"assets": each, "failures": self.failures} if self.args.all else each[None]
        out = {"format": JSON_FORMAT, "values": "other"} | out | {"warnings": self.warnings}
        return json.dumps(out, indent=2, allow_nan=False)


@contextmanager
def _warnings_of(name: Hashable) -> Iterator[None]:
    """Name a series in its warnings, and leave out those of edges, which harm no forecast."""
    caught: list[Any] = []
    try:
        with diverted(lambda *warning: caught.append(warning)):
            yield
    finally:
        for text, category in caught:
            if category is not BoundaryWarning:
                warn(text if name is None else prefixed(f"{name}: ", text), category)
