"""What the screen can find in a series, and the sentence for each finding."""

import enum
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sgpcl._notes import Note, either, note

_NAMED = 4  # dates in a sentence


class Fault(enum.Enum):
    """The kinds of finding. Each value states one without its dates and figures."""

    UNLOGGED = "The series is positive and very skewed."
    COUNTER = "The series moves in one direction only, like a row number, a date or a total."
    OVERLAP = "The series looks like a rolling mean or sum, whose windows overlap."
    FILLED = "Many values repeat the one before, as when weekends are filled in."
    STALE = "The series stays at one value for several steps."
    WILD = "Some values lie far from their neighbours."
    SHIFT = "The level of the series jumps and stays there, as after a change of units."
    LINES = "Many values lie midway between their neighbours, as when gaps are interpolated."


@dataclass(frozen=True, eq=False)
class Finding:
    """One fault of a series.

    Attributes
    ----------
    fault : Fault
        Its kind.
    steps : ndarray
        The suspect places on the grid. It is empty for a fault of the whole series.
    dates : Index
        The labels of the wild or repeated values. For a shift, the first label at the new level,
        and the last if the series comes back.
    size : float
        The size of a shift, the share of filled values, or the steps in a rolling window.
    """

    fault: Fault
    steps: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    dates: pd.Index = field(default_factory=lambda: pd.Index([]))
    size: float = 0.0

    @property
    def sentence(self) -> Note:
        """The finding and its remedy, for the user."""
        found = gist = self.fault.value
        advice = "They were kept; if they are errors, make them missing."
        match self.fault:
            case Fault.UNLOGGED:
                how = either("np.log, or block_size in the estimator", "--log", needs="log")
                advice = f"The model is Gaussian, so fit its log ({how})."
            case Fault.COUNTER:
                advice = "Check that it is the right column."
            case Fault.OVERLAP:
                found = (
                    f"The series looks like a rolling mean or sum of {self.size:.0f} steps. Its "
                    "windows overlap, which makes it look smooth."
                )
                advice = f"Use the values behind it, or keep one row in {self.size:.0f}."
            case Fault.FILLED:
                found = (
                    f"{self.size:.0%} of the values repeat the one before: {named(self.dates)}. If "
                    "they were filled in, as on weekends or holidays, the series looks smoother "
                    "than it is."
                )
                advice = "Drop those rows, or make them missing."
            case Fault.LINES:
                found = (
                    f"{self.size:.0%} of the latest values lie midway between their neighbours: "
                    f"{named(self.dates)}. If they were interpolated, as on weekends or holidays, "
                    "the series looks smoother than it is."
                )
                advice = "Drop those rows, or make them missing."
            case Fault.STALE:
                found = f"Stale values, which repeat the one before: {named(self.dates)}."
            case Fault.WILD:
                found = f"Isolated wild values: {named(self.dates)}."
            case Fault.SHIFT:
                span = "from {} to {}" if len(self.dates) > 1 else "from {} on"
                found = (
                    f"The level of the series is {'higher' if self.size > 0 else 'lower'} by "
                    f"{float(f'{abs(self.size):.2g}'):,g} {span.format(*map(_text, self.dates))}. "
                    "It jumps in one step, as after a change of units or when a source is stuck."
                )
                advice = "The values were kept; put them in one unit, or make some missing."
        return note(found, advice, gist)


def named(dates: pd.Index) -> str:
    """List a few labels, and count the rest."""
    more = f" and {len(dates) - _NAMED:,} more" if len(dates) > _NAMED else ""
    return ", ".join(map(_text, dates[:_NAMED])) + more


def _text(label: object) -> str:
    if isinstance(label, int | np.integer):
        return f"row {label}"
    return str(label).removesuffix("+00:00").removesuffix(" 00:00:00")
