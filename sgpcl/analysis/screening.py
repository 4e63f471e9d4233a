"""Series on which a verdict would mean nothing."""

import enum

import numpy as np

from sgpcl._notes import either
from sgpcl.clock.series import GridSeries
from sgpcl.screening import shapes
from sgpcl.screening.findings import Fault
from sgpcl.screening.screen import Screen

MIN_VALUES = 250
_MANY_REPEATS = 0.1


class Obstacle(enum.Enum):
    """Why there is no verdict. Each value is the template of its ``reason``."""

    SHORT = (
        f"The series is too short to decide: at least {MIN_VALUES} values are needed. Supply "
        "more data, or data at shorter intervals."
    )
    PRICE = (
        "The series looks like a price, which is a random walk, and not like a log variance. "
        "Make a log realized variance from the prices first ({pipeline})."
    )
    UNLOGGED = (
        "The series is positive and very skewed, as if it came without its log. The models are "
        "for the log, so take that ({log})."
    )
    FILLED = (
        "Many values repeat the one before, as when weekends are filled in, which would make the "
        "series look smooth. Drop those rows, or set them to NaN."
    )
    COUNTER = (
        "The series moves in one direction only, like a row number, a date or a total. Check that "
        "it is the right column."
    )
    OVERLAP = (
        "The series looks like a rolling mean or sum. Its windows overlap, which would make it "
        "look smooth. Use the values behind it, or windows that do not overlap."
    )
    WHITE = (
        "The series looks like white noise, or like returns: it has no clear positive correlation "
        "with its own past. Check that it is a log variance or the like, and not returns."
    )
    WALK = (
        "The series looks like a random walk: no process fits it clearly better than one that "
        "never reverts. Check that it is not a log price. If it is a log variance, the sample is "
        "too short to show it reverting."
    )
    # Only answers of format 1 have this one.
    FAILED = "Too many of the fits failed for the rest to settle anything."

    @property
    def reason(self) -> str:
        """The explanation for the user."""
        pipeline = either("log_rv_pipeline", "--measure rv", needs="measure")
        return self.value.format(pipeline=pipeline, log=either("np.log", "--log", needs="log"))


def obstacle_of(series: GridSeries) -> Obstacle | None:
    """Return what rules out a verdict, as far as that shows without a fit."""
    if np.count_nonzero(~np.isnan(series.values)) < MIN_VALUES:
        return Obstacle.SHORT
    screen = Screen(series)
    if shapes.repeated(screen.values) > _MANY_REPEATS:
        return Obstacle.FILLED
    if shapes.like_price(screen.values):
        return Obstacle.PRICE
    found = screen.has(Fault.UNLOGGED, Fault.COUNTER, Fault.OVERLAP)
    return Obstacle[found.fault.name] if found else None
