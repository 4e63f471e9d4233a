"""One asset's history and fitted model. Every change gives a new object."""

import hashlib
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

from sgpcl._notes import either, option
from sgpcl._stored import Stored
from sgpcl.exceptions import DataWarning, collected, warn
from sgpcl.forecast.risk import WARM_UP
from sgpcl.models.model import GaussianComposite
from sgpcl.models.results import CompositeResults
from sgpcl.models.results.risk import check_support
from sgpcl.volatility.history import History
from sgpcl.volatility.rows import ticks
from sgpcl.volatility.settings import model_options
from sgpcl.volatility.tracker import Tracker

MIN_VALUES = 100


@dataclass(eq=False)
class Asset(Stored):
    """A history, any ``peers`` and ``news`` in ``sources``, and once it is fitted, its results.

    Those are held as their pickle, ``estimate``, which an ordinary update has no need to open.
    """

    history: History
    sources: dict[str, Any] = field(default_factory=dict)
    estimate: bytes | None = None
    has_returns: bool = False

    _format = 1

    def prepared(self, options: Mapping[str, Any]) -> tuple[pd.Series, dict[str, Any]]:
        """Return the series, and the options of its model."""
        y, returns = self.history.series()
        if (count := y.count()) < MIN_VALUES:
            raise ValueError(
                f"a forecast needs at least {MIN_VALUES} values, and there are {count:,}. Supply "
                "a longer history, or for intraday prices a shorter block"
            )
        return y, model_options(y, returns, options) | self.sources

    def fitted_with(self, options: Mapping[str, Any], fixed: Any = None) -> "Asset":
        """Estimate the parameters on the whole history."""
        y, options = self.prepared(options)
        results = GaussianComposite(y, **options).fit(fixed=fixed)
        new = Asset(
            self.history, self.sources, pickle.dumps(results), options["returns"] is not None
        )
        vars(new).update(fitted=results, results=results)
        new.tracker  # noqa: B018 (the first update should not pay for it)
        return new

    @cached_property
    def fitted(self) -> CompositeResults:
        """The results on the sample that was fitted."""
        assert self.estimate is not None
        return pickle.loads(self.estimate)

    @cached_property
    def results(self) -> CompositeResults:
        """The results on the whole history."""
        y, returns = self.history.series()
        with collected():  # each step's faults were named when it came
            return self.fitted.apply(
                y, returns=returns if self.has_returns else None, **self.sources
            )

    @cached_property
    def tracker(self) -> Tracker | None:
        """The one-step forecasts, if the model has returns."""
        return Tracker.of(self.results) if self.has_returns else None

    @property
    def origin(self) -> Any:
        """The label of the last step."""
        return self.history.steps.labels[-1]

    def updated(self, data: Any, sources: dict[str, Any], trust: Any = None) -> "Asset":
        """Return the asset with further rows."""
        history, first = self.history.extended(data, trust)
        if first is None and not sources:
            return self._with(history, self.sources, vars(self))
        if sources.keys() != self.sources.keys():
            name = min(sources.keys() ^ self.sources.keys())
            raise ValueError(
                f"give {option(name)} "
                + either("to both fit and update, or to neither", "on every run, or on none")
            )
        joined = {key: _joined(self.sources[key], later) for key, later in sources.items()}
        new = self._with(history, joined, {k: v for k, v in vars(self).items() if k == "fitted"})
        if self.estimate is None:
            return new
        old, own_returns = len(self.history.steps), "return" in history.rows.columns
        if first == old and not (sources or own_returns) and self.tracker is not None:
            steps, y = history.steps[old:], history.log_variance[old:]
            if tracker := self.tracker.advanced(ticks(steps.labels), y, steps.values[:, 1]):
                vars(new)["tracker"] = tracker
                return new
        new._check_from(len(history.steps) if first is None else first)
        return new

    def _with(self, history: History, sources: Any, known: Mapping[str, Any]) -> "Asset":
        new = Asset(history, sources, self.estimate, self.has_returns)
        vars(new).update({k: v for k, v in known.items() if k in ("fitted", "results", "tracker")})
        return new

    def _check_from(self, first: int) -> None:
        """Filter the history, which refuses steps that do not fit, and warn of the later ones."""
        spec, labels = self.results.model.spec, self.history.steps.labels
        self.tracker  # noqa: B018
        series = spec.series
        row = first - (len(labels) - series.rows.size)
        places = series.at_rows(np.arange(series.values.size))
        start = int(np.nanmax(places[:row], initial=-1)) + 1 if row > 0 else 0
        for found in spec.screen(self.fitted.fit.law).findings:
            if found.steps.max(initial=-1) >= start:
                warn(found.sentence, DataWarning)
        if row > 0 and (absent := series.values.size - start - np.sum(places[row:] >= 0)):
            warn(
                f"{absent:,} step(s) after {labels[first - 1]} have no row, and count as gaps. If "
                "an update was missed, pass those rows too.",
                DataWarning,
            )

    def _tracked(self) -> Tracker:
        if self.tracker is None:
            raise ValueError("risk needs the asset's returns; give its closes, and use them")
        return self.tracker

    @property
    def scale(self) -> float:
        """The factor from the measure to the variance of the return."""
        if np.isnan(scale := self._tracked().scale):
            raise ValueError(f"fewer than {WARM_UP} returns differ from zero; check the closes")
        return scale

    def risk(self, steps: int, levels: list[float], seed: Any) -> np.ndarray:
        """Return VaR and ES, a row for each level."""
        tracker = self._tracked()
        if steps > 1 or tracker.doubted:
            return self.results.risk(steps, levels, rng=seed).to_numpy()
        table, count = tracker.risk(levels)
        check_support(count, levels)
        return table

    def _state(self) -> dict[str, Any]:
        state = {name: getattr(self, name) for name in ("sources", "estimate", "has_returns")}
        # The tracker only saves time, so it is no part of the format: other code makes its own.
        tracker = vars(self).get("tracker")
        cached = {_code(): pickle.dumps(tracker, pickle.HIGHEST_PROTOCOL)} if tracker else {}
        return state | {"history": self.history.pack(), "tracker": cached}

    def _restore(self, state: dict[str, Any], version: int) -> None:
        if (cached := state.pop("tracker").get(_code())) is not None:
            state["tracker"] = pickle.loads(cached)
        vars(self).update(state, history=History.unpack(state["history"]))


def _joined(old: dict[Any, pd.Series], new: dict[Any, pd.Series]) -> dict[Any, pd.Series]:
    if unknown := new.keys() - old.keys():
        raise ValueError(f"the model was fitted without {min(map(str, unknown))!r}; leave it out")
    return {name: new[name].combine_first(y) if name in new else y for name, y in old.items()}


@cache
def _code() -> str:
    """Return a hash of the code that makes and reads a tracker."""
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__} {pd.__version__}".encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
