"""What is known about the rows of a frame, as it passes from the reader through the steps."""

from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import pandas as pd

_KEY = "facts"


@dataclass(frozen=True, kw_only=True)
class Facts:
    """All that changes a result and that the rows do not show. None is unknown."""

    kind: str | None = None  # "trades", "quotes" or "bars"
    symbol: str | None = None
    bar_seconds: float | None = None
    stamp: str | None = None  # the end of a bar that its stamp marks, "open" or "close"
    grid_seconds: float | None = None
    method: str | None = None  # how the grid was sampled: "previous", "preaverage" or "close"
    varied: list[str] | None = None  # parameters of steps that set_params set, as a search does

    @classmethod
    def of(cls, frame: pd.DataFrame | pd.Series) -> Self:
        """Return the facts of a frame."""
        # The report's keys are public: users set them, and some stored frames have no others.
        known = frame.attrs.get(_KEY, {}) | report_of(frame)
        return cls(**{field.name: known.get(field.name) for field in fields(cls)})


def report_of(frame: pd.DataFrame | pd.Series) -> dict[str, Any]:
    """Return the report that the reader or an earlier step left, or an empty one."""
    report = frame.attrs.get("report")
    return report if isinstance(report, dict) else {}


def annotate(frame: pd.DataFrame, facts: Facts, report: dict[str, Any]) -> pd.DataFrame:
    """Attach facts, and a report that repeats them, as the JSON that ``to_parquet`` needs."""
    known = {name: value for name, value in asdict(facts).items() if value is not None}
    frame.attrs |= {_KEY: known, "report": report | known}
    return frame
