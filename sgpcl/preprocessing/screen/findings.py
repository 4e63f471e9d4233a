"""What the screen of prices finds, how a user overrules it, and how it is put into words."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._notes import either, note, option
from sgpcl.exceptions import DataWarning, warn
from sgpcl.sessions.times import DAY, wall

Trust = str | date | Iterable[str | date] | None
_LISTED = 3


class Fault(Enum):
    """What is wrong with a day's prices, or may be."""

    UNFINISHED = auto()  # the bar is left out
    MISSING = auto()  # from here to ZERO, the day is a gap
    TWO_UNITS = auto()
    OUTSIDE = auto()
    NO_RANGE = auto()
    COPIED_BAR = auto()
    ZERO = auto()
    LOCKED = auto()  # only the overnight return counts
    SPLIT = auto()  # the return is left out
    LARGE_MOVE = auto()  # from here on, the prices are kept
    WILD_RANGE = auto()
    OPEN_IS_CLOSE = auto()
    OPEN_IS_LAST_CLOSE = auto()


_GAPS = {
    Fault.MISSING: "lack a price",
    Fault.TWO_UNITS: "have prices in two units, or from both sides of a split",
    Fault.OUTSIDE: "have an open or a close outside their range",
    Fault.NO_RANGE: "have no range, or one of about a tick",
    Fault.COPIED_BAR: "are copies of the day before",
    Fault.ZERO: "have an estimate of zero",
}
_FEW_GAPS = 20  # days; an asset with more keeps its own warning among those of many
# The other findings that many assets may share, without their figures.
_GISTS = {
    Fault.LOCKED: "Some days moved overnight but have no range.",
    Fault.SPLIT: "Some returns between days look like splits, and are left out.",
    Fault.LARGE_MOVE: "Some returns between days may be small splits or news, and are kept.",
    Fault.WILD_RANGE: "Some days have a high or a low far from their other prices, and are kept.",
}


@dataclass(frozen=True, eq=False)
class PriceFinding:
    """A fault, and the dates that have it. For a move, ``ratios`` are new over old prices."""

    fault: Fault
    dates: pd.Index
    ratios: np.ndarray | None = None

    def listed(self) -> str:
        """Name the latest dates, on which a forecast rests."""
        names = [_day(label) for label in self.dates[-_LISTED:]]
        if self.ratios is not None:
            pairs = zip(names, self.ratios[-_LISTED:], strict=True)
            names = [f"{name} (price times {ratio:.3g})" for name, ratio in pairs]
        more = len(self.dates) - _LISTED
        return ", ".join(names) + (f" and {more:,} earlier" if more > 0 else "")


def found(marks: dict[Fault, np.ndarray], dates: pd.Index) -> list[PriceFinding]:
    """Return a finding for each fault that marks any date."""
    return [PriceFinding(fault, dates[rows]) for fault, rows in marks.items() if rows.any()]


def trusted(trust: Trust, labels: pd.Index) -> np.ndarray:
    """Mark the labels on the days whose prices the user vouches for."""
    if trust is None:
        return np.zeros(len(labels), bool)
    given = list(trust) if isinstance(trust, Iterable) and not isinstance(trust, str) else [trust]
    if any(isinstance(day, str) and day == "all" for day in given):
        return np.ones(len(labels), bool)
    try:
        if not all(isinstance(day, str | date | np.datetime64) for day in given):
            raise TypeError
        days = wall(pd.to_datetime(given, format="ISO8601")) // DAY  # 03/04/2015 would be a guess
    except (TypeError, ValueError):
        raise ValueError(
            f"{option('trust')} takes dates such as 2020-03-16, or 'all'; got {trust!r}"
        ) from None
    if not isinstance(labels, pd.DatetimeIndex):
        raise ValueError(f"the prices have no dates; set {option('trust', 'all')}, or leave it out")
    return np.isin(wall(labels) // DAY, days)


def warn_of(findings: Iterable[PriceFinding]) -> None:
    """Give one warning for all the gaps, and one for each other finding."""
    findings = list(findings)
    if gaps := [one for one in findings if one.fault in _GAPS]:
        days = sum(len(one.dates) for one in gaps)
        text = f"{days:,} day(s) count as gaps: {list_gaps(gaps)}."
        if doubted := [one for one in gaps if one.fault in (Fault.TWO_UNITS, Fault.COPIED_BAR)]:
            text += f" If such a bar is right, set {_overrule(doubted[0])}."
        warn(note(text, gist="A few days count as gaps." if days <= _FEW_GAPS else ""), DataWarning)
    for one in findings:
        if one.fault not in _GAPS:
            warn(note(_sentence(one), gist=_GISTS.get(one.fault, "")), DataWarning)


def list_gaps(findings: Iterable[PriceFinding]) -> str:
    """Count and name the days that are gaps, by cause."""
    gaps = (one for one in findings if one.fault in _GAPS)
    return "; ".join(f"{len(one.dates):,} {_GAPS[one.fault]} ({one.listed()})" for one in gaps)


def _day(label: Any) -> str:
    return str(label.date()) if isinstance(label, pd.Timestamp) else f"row {label}"


def _overrule(finding: PriceFinding) -> str:
    last = finding.dates[-1]
    day = _day(last) if isinstance(last, pd.Timestamp) else "all"
    return either(f"trust={day!r}", f"--trust {day}")


def _sentence(finding: PriceFinding) -> str:
    n, days, trust = f"{len(finding.dates):,}", finding.listed(), _overrule(finding)
    spell = f"{n} days from {_day(finding.dates[0])} to {_day(finding.dates[-1])}"
    no_open = f"{option('estimator', 'parkinson')} uses no open if overnight returns are left out"
    return {
        Fault.UNFINISHED: f"The last bar, of {days}, seems to be still trading, and is left out. "
        f"If it is complete, set {trust}.",
        Fault.LOCKED: f"{n} day(s) moved overnight but have no range, or one of about a tick, as "
        f"at a price limit: {days}. Their variance is the squared overnight return.",
        Fault.SPLIT: f"{n} return(s) between days look like splits and are left out: {days}. "
        f"Adjust the prices for splits, or keep a real move with {trust}.",
        Fault.LARGE_MOVE: f"{n} return(s) between days may be small splits or news, and are kept: "
        f"{days}. Adjust the prices for splits, or confirm a real move with {trust}.",
        Fault.WILD_RANGE: f"{n} day(s) have a high or a low far from their other prices: {days}. "
        f"They are kept, so correct them, or confirm them with {trust}.",
        Fault.OPEN_IS_CLOSE: f"The open equals the close on {spell}, as if one were a copy. They "
        f"are kept, and inflate the variance; {no_open}.",
        Fault.OPEN_IS_LAST_CLOSE: f"The open equals the previous close on {spell}, as if it were "
        f"a copy. They are kept, and hide the overnight returns; {no_open}.",
    }[finding.fault]
