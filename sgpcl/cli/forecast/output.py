"""What ``sgpcl forecast`` prints."""

import argparse
import json
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from sgpcl._notes import prefixed
from sgpcl.cli import printing
from sgpcl.cli.forecast import short
from sgpcl.cli.forecast.asset import AssetForecast
from sgpcl.cli.forecast.reading import Input
from sgpcl.cli.forecast.short import ENDS, FIGURES, percent, volatilities
from sgpcl.cli.printing import records, source_name
from sgpcl.exceptions import DataWarning, warn
from sgpcl.io.report import count
from sgpcl.preprocessing.steps.blocks import VARIANCES
from sgpcl.tables import Summary, Table
from sgpcl.volatility.forecaster import VolatilityForecaster

JSON_FORMAT = 1
_SHOWN = {
    "variance": "Variance",
    "volatility": "Volatility, %",
    "mean_volatility": "Mean to date, %",
}
_NAMES = {name: f"log_{name}" for name in VARIANCES}
_HAR = (
    "HAR regresses on the means of the last day, week and month. Any row named 'leverage' adds "
    "falls in the price, and 'same inputs' our own regressors."
)
_RISK = (
    "VaR, the value at risk, is the loss that is passed with the chance in the level. ES, the "
    "expected shortfall, is the mean loss when it is passed. Both are in percent of the log return "
    "from the last close to the end of the horizon, for a long position."
)


@dataclass
class ForecastOutput:
    """Each asset's forecast, with any risk and backtest. A lone asset's name is None.

    ``risk`` has a row for each asset, horizon and level.
    """

    args: argparse.Namespace
    assets: dict[Hashable, AssetForecast]
    names: dict[Hashable, Hashable]
    failures: dict[Hashable, str]
    risk: pd.DataFrame | None
    test: Any

    @classmethod
    def of(
        cls, model: VolatilityForecaster, given: Input, args: argparse.Namespace, test: Any
    ) -> "ForecastOutput":
        """Ask a model for all that the flags call for."""
        assets, failures, risk = {}, dict(model.failures), None
        for name in model.assets:
            try:
                assets[name] = AssetForecast.of(model, name, args, given.notes.get(name, []))
            except ValueError as error:
                if not args.all:
                    raise
                failures[name] = str(error)
                warn(f"{name} was not forecast: {error}.", DataWarning)
        if not assets:
            raise ValueError("no asset could be forecast")
        if args.risk:
            tables = {h: model.risk(h, args.levels, rng=args.seed or 0) for h in args.risk_steps}
            risk = pd.concat(tables, names=["steps"])
            if args.all:
                risk = pd.concat(
                    {n: own.unit * risk.xs(n, level="asset") for n, own in assets.items()},
                    names=["asset"],
                )
            else:
                risk *= assets[None].unit
        return cls(args, assets, given.names, failures, risk, test)

    @property
    def warnings(self) -> list[str]:
        """All the cautions. What suspect values do to a forecast is stated in volatilities."""
        out = list(self.args.cautions)
        for name, own in self.assets.items():
            out += [text if name is None else prefixed(f"{name}: ", text) for text in own.warnings]
        return out

    def as_text(self) -> str:
        """Return the forecasts with their notes, and then any risk and backtest."""
        args, brief, risk = self.args, printing.is_short(self.args), self.risk
        name = count(len(self.assets), "asset") if args.all else source_name(args)
        if not brief:
            table, lead, notes = self._of_all() if args.all else self._of_one(self.assets[None])
            lead += f", with {100 * (1 - args.alpha):g}% intervals."
        elif args.all:  # its one table holds any risk
            table, lead, notes = short.of_all(self.assets, risk, args)
            notes[-1:-1], risk = [] if risk is None else [_RISK], None
        else:
            table, lead, notes = short.of_one(self.assets[None], args)
        title = f"{name}: forecasts of {'volatility' if brief else 'variance'}"
        table = table.named("forecast", title, [lead, *notes])
        parts = [Summary(title, [table], notes, lead=[lead])]
        if risk is not None:
            table = self._risk_table(risk).named("risk", f"{name}: risk", [_RISK])
            parts.append(Summary(table.caption, [table]))
        warnings = self._short_warnings() if brief else self.warnings
        parts[-1].notes += [prefixed("Warning: ", text) for text in warnings]
        if self.test is not None:
            parts.append(self._backtest(name, brief))
        return printing.render(parts, args, self.warnings)

    def _short_warnings(self) -> list[str]:
        """Return the warnings other than of edges. Assets share a line for one kind."""
        if not self.args.all:
            edges = self.assets[None].edge_warnings
            return [text for text in self.warnings if text not in edges]
        return printing.shared_warnings(self.warnings, self.assets)

    def _backtest(self, name: str, brief: bool) -> Summary:
        """Return the backtest's summary, with its models explained and no warning said twice."""

        def explained(notes: Sequence[str]) -> list[str]:
            return [*(text for text in notes if text not in self.args.cautions), _HAR]

        whole = self.test.summary()
        tables = [replace(table, notes=explained(table.notes)) for table in whole.contents]
        notes, lead = explained(whole.notes), list(whole.lead)
        if brief and not self.args.all:  # the ratios say what the losses do, but for the coverage
            tables = [table for table in tables if table.name != "losses"]
            notes = [text for text in notes if any(text in table.notes for table in tables)]
            ours = self.assets[None].results.process.label
            shares = self.test.scores.xs(ours, level="model")["coverage"]
            held = ", ".join(f"{x:.1%} at {count(h, 'step')}" for h, x in shares.items())
            level = f"{100 * (1 - self.args.alpha):g}%"
            lead.append(f"The {level} intervals of our model, the {ours}, held {held}.")
        return Summary(f"{name}: backtest", tables, notes, lead=lead)

    def _of_one(self, own: AssetForecast) -> tuple[Table, str, list[str]]:
        rows = [
            [str(time), *(_cell(name, row[name + end]) for name in _SHOWN for end in ENDS)]
            for time, row in own.frame.iterrows()
        ]
        header = ["Step", *FIGURES * len(_SHOWN)]
        groups = ["", *(title for title in _SHOWN.values() for _ in ENDS)]
        model = own.results.model
        lead = (
            f"Forecasts from {model.nobs:,} values up to {own.origin} "
            f"({model.spec.series.describe()})"
        )
        notes = [
            f"{_meaning(own)} Volatility is its root at a yearly rate, with {own.per_year:,g} "
            "steps a year. The mean to date is the volatility of all the steps up to that one. "
            "Expected variances are means, which lie above the medians.",
            own.describe(),
            *filter(None, [" ".join([*own.read, *own.notes])]),
        ]
        if own.scale is not None:
            notes.insert(
                1,
                f"Squared returns have of late been {own.scale:.3g} times the forecasts of the "
                "measure, so those and their intervals are multiplied by that.",
            )
        return Table(rows, header, groups), lead, notes

    def _of_all(self) -> tuple[Table, str, list[str]]:
        rows, texts = [], []
        for name, own in self.assets.items():
            cells = volatilities(own, "volatility", 1)
            cells += volatilities(own, "mean_volatility", self.args.steps)
            scale = "" if own.scale is None else f"{own.scale:.2f}"
            rows.append([str(name), str(own.origin), *cells, scale])
            texts += [(name, t) for t in (_meaning(own), own.describe(), *own.read, *own.notes)]
        header = ["Asset", "Last step", *FIGURES * 2, "Scale"]
        titles = "Next step, %", f"Next {count(self.args.steps, 'step')}, %"
        groups = ["", "", *(title for title in titles for _ in ENDS), ""]
        notes = [
            "The scale is the recent ratio of squared returns to forecasts of the measure, by "
            "which those are multiplied."
        ]
        notes += printing.shared(texts, len(self.assets))
        return Table(rows, header, groups), "Volatility at a yearly rate", notes

    def _risk_table(self, risk: pd.DataFrame) -> Table:
        """Return a row for each horizon, and asset, and a pair of columns for each level."""
        levels, rows = self.args.levels, []
        values = risk.to_numpy().reshape(-1, 2 * len(levels))
        for label, row in zip(risk.index[:: len(levels)], values, strict=True):
            rows.append([*map(str, label[:-1]), *(percent(x, 2) for x in row)])
        keys = [str(name).title() for name in risk.index.names[:-1]]
        groups = [f"Level {100 * level:g}%" for level in levels for _ in risk.columns]
        return Table(
            rows, [*keys, *["VaR, %", "ES, %"] * len(levels)], [*[""] * len(keys), *groups]
        )

    def as_csv(self) -> str:
        """Return one table: the scores of any backtest, or else any risk, or else the forecasts."""
        if self.test is not None:
            table = self.test.risk_scores if self.args.risk else self.test.scores
        elif self.risk is not None:
            names = (
                self.risk.index.get_level_values(0) if self.args.all else [None] * len(self.risk)
            )
            table = self.risk.assign(origin=[self.assets[name].origin for name in names])
        elif self.args.all:
            table = pd.concat({k: own.frame for k, own in self.assets.items()}, names=["asset"])
        else:
            table = self.assets[None].frame
        return str(table.to_csv(lineterminator="\n"))

    def _asset(self, name: Hashable) -> dict[str, Any]:
        risk = self.risk if self.risk is None or name is None else self.risk.loc[name]
        series = self.names.get(name, _NAMES.get(self.args.measure, "log_variance"))
        own = self.assets[name].as_dict()
        return {"series": series} | own | {"risk": None if risk is None else records(risk)}

    def as_json(self) -> str:
        """Return everything as JSON."""
        out: dict[str, Any] = {"format": JSON_FORMAT}
        if self.args.all:
            out["assets"] = {str(name): self._asset(name) for name in self.assets}
            out["failures"] = {str(name): reason for name, reason in self.failures.items()}
        else:
            out |= self._asset(None)
        out["backtest"] = (test := self.test) and {
            "benchmark": test.benchmark,
            "failed_refits": test.failures,
            "scores": records(test.scores),
            "risk_scores": records(test.risk_scores) if self.args.risk else None,
        }
        return json.dumps(out | {"warnings": self.warnings}, indent=2, allow_nan=False)


def _meaning(own: AssetForecast) -> str:
    if own.scale is not None:
        return "Variance is that of the log return over the step, from close to close."
    without = f", without {' and '.join(own.lacking)}" if own.lacking else ""
    return f"Variance is that of the log return over the step{without}."


def _cell(name: str, value: float) -> str:
    return f"{value:.2e}" if name == "variance" else percent(value)
