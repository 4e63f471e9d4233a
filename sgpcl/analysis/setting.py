"""How a series is read: its clock, its seasons, and the cycles that are found in it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sgpcl.clock.series import GridSeries
from sgpcl.estimation.fit import Fit
from sgpcl.models.defaults import natural_clock, natural_season
from sgpcl.models.inputs.model_inputs import ModelInputs
from sgpcl.models.model import GaussianComposite, build
from sgpcl.models.options import ModelOptions


@dataclass(frozen=True, eq=False)
class Setting:
    """A series, and the options that all rivals share. ``periods`` are of cycles, in steps."""

    y: Any
    options: ModelOptions
    inputs: ModelInputs
    periods: tuple[float, ...] = ()

    @classmethod
    def of(cls, y: Any, **given: Any) -> "Setting":
        """Read a model's options. The clock and the seasons are chosen, unless they are given."""
        options = ModelOptions(None, design="efficient", **given)
        options = replace(options, clock=natural_clock(y, options.delta, options.clock))
        series = options.series(y)
        if isinstance(options.seasonal, str) and options.seasonal == "auto":
            options = replace(options, seasonal=natural_season(series))
        return cls(y, options, options.inputs(series))

    @property
    def series(self) -> GridSeries:
        """The series on its grid."""
        return self.inputs.series

    def with_cycle(self, period: float) -> "Setting":
        """Return the setting with a sine and a cosine among its regressors."""
        return replace(self, periods=(*self.periods, period))

    def model(self, process: Any) -> GaussianComposite:
        """Return the efficient model of a process."""
        exog, steps = self.inputs.frame, self.series.at_rows(np.arange(self.series.values.size))
        for i, period in enumerate(self.periods, 1):
            phase = 2 * np.pi * steps / period
            waves = pd.DataFrame({f"cycle {i} sin": np.sin(phase), f"cycle {i} cos": np.cos(phase)})
            exog = pd.concat([exog, waves.set_axis(self.series.labels)], axis=1)
        return build(self.series, replace(self.options, process=process, exog=exog))

    def amplitudes(self, fit: Fit) -> dict[float, float]:
        """Return the amplitude of each cycle in a fit, by its period."""
        params = fit.law.params
        return {
            period: math.hypot(params[f"cycle {i} sin"], params[f"cycle {i} cos"])
            for i, period in enumerate(self.periods, 1)
        }
