"""From steps to durations, and back."""

import datetime
import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._checks import real
from sgpcl.clock.rules import ONE_DAY, Monthly, Regular, Trading
from sgpcl.clock.series import GridSeries

_UNITS = "year", "quarter", "month", "week", "day", "hour"  # that an index of numbers may name
_TRADING_WEEK = 5


@dataclass(frozen=True)
class Steps:
    """What one step is: ``size`` of some ``unit``. A step of clock time also has its ``seconds``.

    The unit of clock time is the day, or the trading day if closed hours take no time.
    """

    size: float
    unit: str
    seconds: float | None = None

    @classmethod
    def of(cls, series: GridSeries) -> "Steps":
        """Read the steps of a series."""
        rule = series.rule
        if isinstance(rule, Trading):
            return cls(series.delta, "trading day", rule.step.total_seconds())
        if isinstance(rule, Regular):
            return cls(rule.step / ONE_DAY, "day", rule.step.total_seconds())
        if isinstance(rule, Monthly):
            return cls(rule.months, "month") if rule.months % 12 else cls(rule.months / 12, "year")
        if (name := str(series.labels.name).lower().removesuffix("s")) in _UNITS:
            return cls(float(series.step), name)
        return cls(1, "step") if series.delta == 1 else cls(series.delta, "day")

    @property
    def weekly(self) -> bool:
        """Whether a step is a whole number of weeks, in which durations are then named."""
        return self.unit == "day" and self.size % 7 == 0

    def _amount(self, steps: float, digits: int) -> tuple[str, str]:
        amount, unit = steps * self.size, self.unit
        if self.weekly and amount >= 7:
            amount, unit = amount / 7, "week"
        if float(f"{amount:.{digits}g}") < 1 and self.seconds is not None:
            amount, unit = steps * self.seconds / 3600, "hour"
            for smaller in "minute", "second":
                if amount < 0.999:
                    amount, unit = 60 * amount, smaller
        return f"{float(f'{amount:.{digits}g}'):,g}", unit

    def name(self, steps: float, digits: int = 2) -> str:
        """Write a number of steps as a duration, such as "40 minutes"."""
        amount, unit = self._amount(steps, digits)
        return f"{amount} {unit}" if amount == "1" else f"{amount} {unit}s"

    def between(self, short: float, long: float) -> str:
        """Write two numbers of steps as in "4 to 64 days"."""
        amount, unit = self._amount(short, 2)
        first = amount if unit == self._amount(long, 2)[1] else self.name(short)
        return f"{first} to {self.name(long)}"

    def count(self, scale: Any) -> float:
        """Return the steps in a scale, which is a number of them or a duration."""
        if isinstance(scale, Real):
            return real("a scale", scale, 0)
        try:
            timed = isinstance(scale, datetime.timedelta | np.timedelta64)
            length = pd.Timedelta(scale) if timed or re.search("[a-zA-Z]", scale) else pd.NaT
        except (TypeError, ValueError):
            length = pd.NaT
        if length is pd.NaT:
            raise ValueError(
                f"a scale must be a number of steps, or a duration such as '1h' or '7D'; got "
                f"{scale!r}"
            )
        if not self.unit.endswith("day"):
            raise ValueError(f"the steps are not in clock time, so give {scale!r} as a number")
        if self.unit == "day":
            return length / ONE_DAY / self.size
        # In trading time a day is a session, while an hour is an hour of trading.
        if isinstance(scale, str) and re.fullmatch(r"[\d. ]+W", scale, re.IGNORECASE):
            return length / ONE_DAY * _TRADING_WEEK / 7 / self.size
        days = re.search(r"\d *d", scale, re.IGNORECASE) if isinstance(scale, str) else length.days
        return (
            length / ONE_DAY / self.size if days else length.total_seconds() / (self.seconds or 1)
        )
