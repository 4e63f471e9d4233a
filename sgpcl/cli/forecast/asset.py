"""One asset's part of what ``sgpcl forecast`` prints."""

import argparse
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from sgpcl._notes import joined, note, prefixed
from sgpcl.cli import units
from sgpcl.cli.printing import finite, records
from sgpcl.exceptions import BoundaryWarning
from sgpcl.io.report import count
from sgpcl.models.inputs.returns import in_percent
from sgpcl.models.prediction import Prediction
from sgpcl.models.reporting.cautions import about_fit
from sgpcl.models.results import CompositeResults
from sgpcl.preprocessing.returns import share_of_returns
from sgpcl.screening.findings import named
from sgpcl.volatility.forecaster import VolatilityForecaster, close_to_close


@dataclass
class AssetForecast:
    """A fit, its forecast, and what there is to say of the data.

    ``scale`` takes the measure to close-to-close variance, ``lacking`` names what the forecasts
    leave out, and ``unit`` is the size of a return of one in the user's column. ``read`` says how
    the files were read, and ``notes`` what was made of them.
    """

    results: CompositeResults
    prediction: Prediction
    per_year: float
    alpha: float
    scale: float | None
    unit: float
    lacking: list[str]
    read: list[str]
    notes: list[str]
    stateful: bool

    @classmethod
    def of(
        cls, model: VolatilityForecaster, name: Hashable, args: argparse.Namespace, read: list[str]
    ) -> "AssetForecast":
        """Forecast one of a model's assets."""
        results, scale, lacking = model.results(name), model.scale(name), model.left_out(name)
        series, returns = results.model.spec.series, results.model.spec.inputs.sources.returns
        when = "At the first run: " if args.state else ""
        notes: list[str] = [prefixed(when, text) for text in model.notes(name)]
        unit = 1.0
        if args.returns and returns is not None and in_percent(returns, series.labels):
            notes.append("The returns are taken to be in percent.")
            scale, unit = scale and scale / 1e4, 0.01
        if args.measure == "series" and scale is None and returns is not None:
            y = series.as_series()
            if share := share_of_returns(y, pd.Series(returns, y.index)):
                lacking.append("overnight returns")
                notes.append(
                    f"The series sums to only {share:.0%} of the squared returns, so it seems to "
                    "leave out the night, as its forecasts then do."
                )
        prediction = results.forecaster.ahead(args.steps, None, quiet=True)  # the output warns
        per_year = units.steps_per_year(series, args.steps_per_year)
        return cls(
            results,
            prediction,
            per_year,
            args.alpha,
            scale,
            unit,
            lacking,
            read,
            notes,
            bool(args.state),
        )

    @cached_property
    def _labels(self) -> list[Any]:
        """The label of the last step, and then those of the forecasts."""
        return written(
            self.results.model.spec.series.labels[-1:].append(self.prediction.row_labels)
        )

    @property
    def origin(self) -> Any:
        """The label of the step after which the forecasts start."""
        return self._labels[0]

    def _table(self, prediction: Prediction) -> pd.DataFrame:
        frame = close_to_close(prediction, self.scale, self.per_year, self.alpha)
        return frame.set_axis(pd.Index(self._labels[1:], name="time"))

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The forecasts of variance and volatility."""
        return self._table(self.prediction)

    @cached_property
    def _without(self) -> pd.DataFrame | None:
        other = self.prediction.without_suspects
        return self._table(other) if other else None

    @property
    def warnings(self) -> list[str]:
        """The doubts about the forecast itself."""
        return [*self._about_suspects(), *self._about_long_run()]

    @property
    def edge_warnings(self) -> list[str]:
        """The fit's warnings of an edge, which bear on its errors and not on its forecasts."""
        found = about_fit(self.results.model.spec, self.results.fit) if self.results.edges else []
        return [text for text, category in found if category is BoundaryWarning]

    def _about_long_run(self) -> list[str]:
        """Explain an expected value outside its interval, unless the interval is a narrow one."""
        total = self.frame["total"]
        above = total > self.frame["total_upper"]
        side = "above" if above.any() else "below"
        outside = above if above.any() else total < self.frame["total_lower"]
        if not (self.results.model.spec.inputs.long_run and self.alpha <= 0.1 and outside.any()):
            return []
        found = (
            f"Over {count(outside.argmax() + 1, 'step')}, the expected volatility lies {side} its "
            "interval. It leans on the mean of the whole past, which is far from today's level."
        )
        advice = "" if self.stateful else "--no-long-run leaves that mean out."
        return [note(found, advice, f"The expected volatility lies {side} its interval.")]

    def _about_suspects(self) -> list[str]:
        """Say what suspect values do to the forecast, in volatilities."""
        if self._without is None:
            return []
        first, last = (
            [f"{100 * table[name].iloc[row]:.1f}%" for table in (self._without, self.frame)]
            for name, row in (("volatility", 0), ("mean_volatility", -1))
        )
        text = (
            f"Without the suspect values ({named(self.prediction.suspects[::-1])}), the first "
            f"step's volatility would be {first[0]} and not {first[1]}"
        )
        if len(self.frame) > 1:
            text += f", and the mean over all steps {last[0]} and not {last[1]}"
        return [f"{text}."]

    def describe(self) -> str:
        """Say what the model is."""
        inputs = self.results.model.spec.inputs
        parts = [] if inputs.sources.returns is None else ["returns"]
        parts += [count(len(inputs.sources.peers), "peer")] if inputs.sources.peers else []
        parts += [f"the holidays of {inputs.holidays.exchange}"] if inputs.holidays else []
        if inputs.seasons is not None:
            cycle = inputs.seasons.option
            cycle = f"a cycle of {cycle} steps" if isinstance(cycle, int) else f"the {cycle}"
            parts.append(f"a {'drifting ' if inputs.drift else ''}level for each step of {cycle}")
        text = f"The model is the {self.results.process.label}, averaged and with noise"
        text += f". It uses {joined(parts)}." if parts else "."
        return (
            f"{text} Its intervals follow the size of recent errors." if inputs.adaptive else text
        )

    def as_dict(self) -> dict[str, Any]:
        """Return the asset's part of the JSON."""
        results, model, without = self.results, self.results.model, None
        inputs = model.spec.inputs
        if self._without is not None:
            suspects = written(self.prediction.suspects)
            without = {"suspects": suspects, "forecasts": records(self._without)}
        return {
            "origin": self.origin,
            "nobs": model.nobs,
            "clock": model.spec.series.describe(),
            "steps_per_year": self.per_year,
            "alpha": self.alpha,
            "scale": self.scale,
            "left_out": self.lacking,
            "model": {
                "process": results.process.label,
                "seasonal": model.seasonal,
                "drift": inputs.drift is not None,
                "adaptive": inputs.adaptive,
                "long_run": inputs.long_run,
                "skewed": inputs.skewed,
                "holidays": inputs.holidays and inputs.holidays.exchange,
                "returns": inputs.sources.returns is not None,
                "peers": [*(inputs.sources.peers or ())],
                "params": {name: finite(v) for name, v in results.forecast_params.items()},
                "converged": bool(results.converged),
                "edges": results.edges,
            },
            "forecasts": records(self.frame),
            "without_suspects": without,
            "notes": [*self.read, *self.notes],
        }


def written(labels: pd.Index) -> list[Any]:
    """Return labels as they are printed."""
    if isinstance(labels, pd.DatetimeIndex):
        labels = labels.strftime("%Y-%m-%d") if labels.is_normalized else labels.map(_stamp)
    return labels.tolist()


def _stamp(time: pd.Timestamp) -> str:
    whole = time == time.replace(second=0, microsecond=0)
    return time.isoformat(" ", "minutes" if whole else "auto")
