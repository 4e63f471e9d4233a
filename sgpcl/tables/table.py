"""A table of text, and numbers as text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


def printable(text: object) -> str:
    """Return text with blanks for control characters, which could move a terminal's cursor."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def number(value: float, digits: int = 4) -> str:
    """Format to a fixed number of decimals where they show three figures; blank for NaN."""
    if math.isnan(value):
        return ""
    if value == 0 or math.isinf(value) or 10.0 ** (2 - digits) <= abs(value) < 1e8:
        return f"{value:.{digits}f}"
    if 1e-4 <= abs(value) < 1:
        return f"{value:.{2 - math.floor(math.log10(abs(value)))}f}"
    return f"{value:.2e}"


@dataclass
class Table:
    """Rows of text. With a header, the first column names the rows and the rest are figures."""

    rows: Sequence[Sequence[str]]
    header: Sequence[str] | None = None

    @property
    def lines(self) -> list[list[str]]:
        """The header and the rows, without control characters."""
        rows = self.rows if self.header is None else [self.header, *self.rows]
        return [[printable(cell) for cell in r] for r in rows]
