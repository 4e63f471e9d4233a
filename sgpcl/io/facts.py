"""What is known about the rows of a frame, as it passes from the reader through the steps."""

from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import pandas as pd

from sgpcl.sessions.session import FACTS


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What affects a result but cannot be seen in the rows. None means unknown."""

    kind: str | None = None  # "trades", "quotes" or "bars"
    symbol: str | None = None
    volume_columns: list[str] | None = None  # those that may hold a volume, if none was found
    bar_seconds: float | None = None
    stamp: str | None = None  # the end of a bar that its stamp marks, "open" or "close"
    guessed_stamp: str | None = None  # the same, if nothing but the times says so
    grid_seconds: float | None = None
    block_seconds: float | None = None
    block_changed: bool | None = None  # whether the block was changed after its step was made
    method: str | None = None  # how the grid was sampled: "previous", "preaverage" or "close"
    max_gap_seconds: float | None = None  # the longest silence that is a quiet market
    opens: bool | None = None  # whether a grid's open is the first price, and not the first close
    holidays: bool | None = None  # whether the absent days of daily bars are a closed market
    part_of: list[int] | None = None  # the first and last instant of the whole, if this is a part
    session_seen: dict[str, Any] | None = None  # the plain Session that the rows show
    session: dict[str, Any] | None = None  # the one to which they were cut

    @classmethod
    def of(cls, frame: pd.DataFrame | pd.Series) -> Self:
        """Return the facts of a frame."""
        # The report's keys are public: users set them, and some stored frames have no others.
        known = frame.attrs.get(FACTS, {}) | report_of(frame)
        return cls(**{field.name: known.get(field.name) for field in fields(cls)})

    @property
    def bar(self) -> int:
        """The length of a bar in nanoseconds, or zero."""
        return round((self.bar_seconds or 0) * 1e9)

    @property
    def told_stamp(self) -> str | None:
        """The end that a stamp marks, unless that is a guess."""
        return None if self.stamp == self.guessed_stamp else self.stamp


def report_of(frame: pd.DataFrame | pd.Series) -> dict[str, Any]:
    """Return the report that the reader or an earlier step left, or an empty one."""
    report = frame.attrs.get("report")
    return report if isinstance(report, dict) else {}


def annotate(frame: pd.DataFrame, facts: Facts, report: dict[str, Any]) -> pd.DataFrame:
    """Attach facts, and a report that repeats them, as the JSON that ``to_parquet`` needs."""
    known = {name: value for name, value in asdict(facts).items() if value is not None}
    frame.attrs |= {FACTS: known, "report": report | known}
    return frame
