"""What the caller overrides, and the record of what the reader did."""

import codecs
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from sgpcl.exceptions import DataWarning, warn

_UNITS = ("s", "ms", "us", "ns", "excel", "count")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Overrides of the reader's guesses, as ``read_series`` documents them. None means detect."""

    time: str | Sequence[str] | Literal[False] | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int | None = None
    header: int | None = None
    na_values: Sequence[str] = ()
    time_format: str | None = None
    dayfirst: bool | None = None
    unit: str | None = None
    tz: str | None = None
    sheet: str | None = None
    member: str | None = None
    max_expansion: float = 200.0

    def __post_init__(self) -> None:
        markers = np.atleast_1d(np.array(self.na_values, dtype=object))
        object.__setattr__(self, "na_values", [str(marker) for marker in markers])
        if self.sep == r"\t":  # as a shell passes it
            object.__setattr__(self, "sep", "\t")
        if self.sep is not None and (len(self.sep) != 1 or self.sep in '"\r\n'):
            raise ValueError(f"sep={self.sep!r} is not a separator; give one character")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal={self.decimal!r} is not a decimal mark; give '.' or ','")
        if self.unit not in (None, *_UNITS):
            raise ValueError(f"unit={self.unit!r} is unknown; give one of {listing(_UNITS)}")
        if self.dayfirst not in (None, True, False):
            raise ValueError(f"dayfirst={self.dayfirst!r} must be True or False")
        if not self.max_expansion > 0:
            raise ValueError(f"max_expansion={self.max_expansion!r} must be positive")
        for name, value in (("skip_rows", self.skip_rows), ("header", self.header)):
            if value is not None and (not isinstance(value, int) or value < 0):
                raise ValueError(f"{name}={value!r} must be a number of rows, 0 or more")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(f"encoding={self.encoding!r} is unknown; try 'cp1252'") from None
        try:
            pd.Timestamp(0, tz=self.tz)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"tz={self.tz!r} is unknown; give one like 'Europe/Paris'") from None


@dataclass
class Report:
    """Sentences on what was detected and done, each given once."""

    notes: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        """Record a detection."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        """Record and warn of something that changed the data or may be wrong."""
        if sentence not in self.notes:
            self.notes.append(sentence)
            warn(sentence, DataWarning)


def listing(items: Iterable[object], limit: int = 40) -> str:
    """Quote the items on one line."""
    quoted = [repr(item) for item in items]
    rest = f" and {len(quoted) - limit} more" if len(quoted) > limit else ""
    return ", ".join(quoted[:limit]) + rest


def count(n: int, noun: str) -> str:
    """Write a number with its noun in the singular or plural."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
