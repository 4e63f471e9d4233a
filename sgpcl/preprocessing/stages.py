"""What a pipeline makes of prices on the way to its series, kept so that it is made once."""

from typing import Any

import pandas as pd
from sklearn.base import clone

from .steps.sampler import GridSampler
from .trading_days import TradingDays

_KEPT = ("returns", "blocks")  # the steps whose inputs are asked for again


class Stages:
    """Prices, their pipeline, and the inputs of its steps."""

    def __init__(self, prices: Any, pipeline: Any) -> None:
        self.prices, self.pipeline = prices, pipeline
        self._inputs = {0: prices}  # by the place of the step

    def fit_transform(self) -> pd.DataFrame:
        """Fit the pipeline itself, and return its result."""
        return self._run(self.pipeline, 0, len(self.pipeline))

    def before(self, name: str) -> pd.DataFrame | None:
        """Return the input of a step, if the pipeline has that step. It is left as it is."""
        if name not in (names := list(self.pipeline.named_steps)):
            return None
        stop = names.index(name)
        start = max(at for at in self._inputs if at <= stop)
        return self._run(clone(self.pipeline), start, stop)

    def trading_days(self) -> TradingDays:
        """Return the returns within the pipeline's hours, however it samples the prices."""
        steps = self.pipeline.named_steps
        hours, tz = steps["hours"].hours, steps["hours"].tz
        plain = list(steps)[:3] == ["grid", "hours", "returns"] and not steps["hours"].overnight
        if plain and steps["grid"].get_params() == GridSampler(hours=hours, tz=tz).get_params():
            return TradingDays.of_open_hours(self.before("returns"))
        return TradingDays.of(self.prices, hours, tz)

    def _run(self, pipeline: Any, start: int, stop: int) -> pd.DataFrame:
        X, names = self._inputs[start], [*pipeline.named_steps, None]
        for at in range(start, stop):
            X = pipeline[at : at + 1].fit_transform(X)
            if names[at + 1] in _KEPT:
                self._inputs[at + 1] = X
        return X
