"""The few horizons that the default output shows."""

import math

from sgpcl.analysis.scaling.steps import Steps
from sgpcl.clock.series import GridSeries

# For so many steps in a year, the horizons that people read, such as a week and a month.
_READ = {
    365: (1, 7, 14, 30, 90, 180, 365),
    252: (1, 5, 10, 22, 63, 126, 252),
    52: (1, 2, 4, 13, 26, 52),
    12: (1, 3, 6, 12, 24, 60),
    4: (1, 2, 4, 8, 20, 40),
    1: (1, 2, 5, 10, 20, 50),
}
_FEW = 7  # steps, of which none is left out


def few(series: GridSeries, steps: int) -> list[int]:
    """Return the first and the last of some steps, and the round horizons between them."""
    if steps <= _FEW:
        return list(range(1, steps + 1))
    per_day = max(round(1 / series.delta), 1)
    per_year = series.steps_per_year() / per_day
    nearest = min(_READ, key=lambda n: abs(math.log(n / per_year)))
    within_day = (2, per_day // 2) if per_day > 1 else ()
    horizons = {1, steps, *within_day, *(per_day * n for n in _READ[nearest])}
    return sorted(h for h in horizons if h <= steps)


def basis(series: GridSeries, nobs: int, origin: object) -> str:
    """Say what the forecasts start from, and how long a step is."""
    steps = Steps.of(series)
    length = "" if steps.unit == "step" else f" A step is {steps.name(1, 3)}."
    return f"This rests on {nobs:,} values up to {origin}.{length}"
