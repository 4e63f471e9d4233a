"""The models of a backtest: read from the user's options, and run on one stage."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sgpcl.analysis.backtest.har import Har
from sgpcl.analysis.backtest.schedule import MIN_TRAINING, Stage
from sgpcl.clock.series import GridSeries
from sgpcl.forecast.forecasts import Forecasts, Moments
from sgpcl.forecast.outlook import Outlook
from sgpcl.models.mean import Mean
from sgpcl.models.specification import Specification

CLOCK = "delta", "clock"
_TERMS = "exog", "seasonal", "drift", "returns", "peers", "adaptive"
_GAUSSIAN = {"design": None, "mean": None, "noise": False, "averaged": False}


@dataclass(frozen=True)
class Gaussian:
    """A model of ``GaussianComposite``, whose ``options`` are those of a Specification."""

    options: dict[str, Any]
    fixed: Any

    def check(self, terms: Mean) -> None:
        """Refuse bad options."""
        Specification(terms, **self.options).held(self.fixed)

    def fit(self, terms: Mean, steps: int) -> tuple[Outlook, list[str]]:
        """Estimate, and return notes on the data too."""
        spec = Specification(terms, **self.options)
        notes, fit = spec.check(), spec.search(self.fixed)
        if not fit.converged:
            raise ValueError("the search did not converge. Try another process, or more data")
        return Outlook.of(fit, terms.signals), notes

    def forecast(self, fitted: Outlook, terms: Mean, first: int, stop: int, steps: int) -> Moments:
        """Return means and variances with a row for each origin from ``first`` up to ``stop``."""
        problem = Specification(terms, **self.options).problem
        return Forecasts(fitted, problem, terms.signals).from_origins(first, stop, steps)


class Outcome(NamedTuple):
    """Means, variances and totals by origin and horizon, or why there are none."""

    values: np.ndarray | None
    notes: list[str]
    error: str = ""


@dataclass(frozen=True, eq=False)
class Contender:
    """A method, and its inputs over the whole series."""

    method: Gaussian | Har
    terms: Mean

    @classmethod
    def of(cls, series: GridSeries, options: Mapping[str, Any]) -> "Contender":
        """Read one entry of ``models``, and check its inputs."""
        if "process" not in options:
            raise ValueError('its options need a process, as in {"process": "power_law"} or "har"')
        process = options["process"]
        har = isinstance(process, str) and process.lower() == "har"
        own = ("lags", "news") if har else (*_GAUSSIAN, "fixed")
        known = "process", *own, *_TERMS, *CLOCK
        if unknown := [key for key in options if key not in known]:
            raise TypeError(f"unknown option {unknown[0]!r}; the options are {', '.join(known)}")
        terms = Mean.of(series, **{key: options[key] for key in _TERMS if key in options})
        if har:
            return cls(Har.of(series, options.get("lags"), options.get("news", False)), terms)
        given = {key: options.get(key, default) for key, default in _GAUSSIAN.items()}
        method = Gaussian(given | {"process": process}, options.get("fixed"))
        method.check(terms)
        return cls(method, terms)

    def _inputs(self, begin: int, end: int) -> dict[str, Any]:
        terms, sources = self.terms, self.terms.sources
        series, rows = terms.series.part(begin, end)
        return {
            "series": series,
            "exog": None if terms.frame is None else terms.frame.iloc[rows],
            "returns": None if sources.returns is None else sources.returns[rows],
            "peers": sources.peers,
        }

    def run(self, stage: Stage, horizons: np.ndarray) -> Outcome:
        """Estimate as a user would have at the time, and go on as ``append`` does."""
        steps, origins = int(horizons[-1]), stage.origins - stage.begin
        method: Any = self.method
        seasonal = self.terms.seasons and self.terms.seasons.option
        drift, adaptive = self.terms.drift, self.terms.adaptive
        try:
            past = self._inputs(stage.begin, stage.end)
            if (count := np.count_nonzero(~np.isnan(past["series"].values))) < MIN_TRAINING:
                raise ValueError(f"the window has only {count} observed values. Use a longer one")
            terms = Mean.of(**past, seasonal=seasonal, drift=drift, adaptive=adaptive)
            fitted, notes = method.fit(terms, steps)
        except (ValueError, ArithmeticError) as error:
            return Outcome(None, [], str(error))
        terms = terms.on(**self._inputs(stage.begin, stage.origins[-1] + steps + 1))
        mean, variance = method.forecast(fitted, terms, origins[0], origins[-1] + 1, steps)
        with np.errstate(over="ignore"):
            totals = np.exp(mean + variance / 2).cumsum(axis=1)
        wanted = np.ix_(origins - origins[0], horizons - 1)
        return Outcome(np.array([mean[wanted], variance[wanted], totals[wanted]]), notes)
