"""The record of what the reader did, for the user. Nothing reads its sentences."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from sgpcl.exceptions import DataWarning, warn


@dataclass
class Report:
    """Counts of what was done to the rows, and sentences on it, each given once."""

    notes: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    subject: str = ""  # the asset, which a warning must name where several are read

    def note(self, sentence: str) -> None:
        """Record a detection."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        """Record and warn of something that changed the data or may be wrong."""
        if sentence not in self.notes:
            self.notes.append(sentence)
            warn(f"{self.subject}: {sentence}" if self.subject else sentence, DataWarning)


def listing(items: Iterable[object], limit: int = 40) -> str:
    """Quote the items on one line."""
    quoted = [repr(item) for item in items]
    rest = f" and {len(quoted) - limit} more" if len(quoted) > limit else ""
    return ", ".join(quoted[:limit]) + rest


def count(n: int, noun: str) -> str:
    """Write a number with its noun in the singular or plural."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
