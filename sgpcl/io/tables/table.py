"""A table of any format, read in typed batches of the needed columns."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sgpcl.io.options import Options, Report, listing

from .layout import column_kind
from .numbers import MISSING, CellError, find_decimal, parse_numbers, require, tidy
from .sources import Source

# "number" gives float64 and "text" strings. "stamp" gives what is cheapest for the stamp
# parser: int64, a type that the file stores, or strings. Missing cells are null.
Wanted = Mapping[str, Literal["number", "text", "stamp"]]
Batch = dict[str, pa.Array]


class Table(ABC):
    """Column names and a text sample, and the rows on request.

    Attributes
    ----------
    sample : dict of str to list of str
        The first cells of each column, "" where missing.
    kinds : dict of str to str
        "number", "date", "clock", "text" or "blank", judged from the sample.
    details : dict
        What was detected, ready for JSON.
    """

    sample: dict[str, list[str]]
    kinds: dict[str, str]
    has_header = True

    def __init__(self, source: Source, options: Options, report: Report) -> None:
        self.source, self.options, self.report = source, options, report
        self.name = source.name
        self.details: dict[str, Any] = {"file": source.name}
        self._missing = MISSING | set(options.na_values)
        self._decimals: dict[str, str | None] = {}
        # Marks that may be grouping when no cell settles it, as in 1,234.
        self._doubtful = ","

    @abstractmethod
    def batches(self, wanted: Wanted) -> Iterator[tuple[int, Batch]]:
        """Yield the number of rows so far and the next rows, in bounded memory."""

    def place(self, row: int) -> str:
        """Say where a data row, counted from 0, is in the file."""
        return f"{self.name}, row {row + 1}"

    def find(self, name: str, option: str) -> str:
        """Resolve the column that an option names, ignoring case if that is unambiguous."""
        loose = [n for n in self.sample if n.strip("<>").lower() == str(name).strip().lower()]
        if name in self.sample or len(loose) == 1:
            return name if name in self.sample else loose[0]
        raise ValueError(
            f"{self.name}: there is no column {name!r}; "
            f"set {option}= to one of {listing(self.sample)}"
        )

    def numbers(self, name: str) -> np.ndarray:
        """Return a column's sample as floats, NaN where a cell is no number, for guessing."""
        cells = self.sample[name]
        if self.options.decimal != "," and "." not in self._doubtful:
            with suppress(ValueError):
                return np.array([cell or "nan" for cell in cells], dtype=float)
        text = pa.array(cells, pa.string())
        return parse_numbers(text, self._decimal(name) or ".", strict=False).to_numpy(False)

    @contextmanager
    def locating(self, offset: int) -> Iterator[None]:
        """Add the file and the place to errors about a batch that starts at row ``offset``."""
        try:
            yield
        except CellError as error:
            raise ValueError(f"{self.place(offset + error.row)}: {error}") from None

    def _set_sample(self, columns: dict[str, list[str]]) -> None:
        self.sample = {
            name: ["" if cell in self._missing else cell for cell in cells]
            for name, cells in columns.items()
        }
        self.kinds = {name: column_kind(cells) for name, cells in self.sample.items()}

    def _decimal(self, name: str) -> str | None:
        """Find the decimal mark in the column's sample, or else in the other columns'."""
        if name not in self._decimals:
            numbers = [c for n, k in self.kinds.items() if k == "number" for c in self.sample[n]]
            self._decimals[name] = (
                self.options.decimal
                or find_decimal(pa.array(self.sample[name], pa.string()))
                or find_decimal(pa.array(numbers, pa.string()))
            )
        return self._decimals[name]

    def _convert(self, name: str, cells: pa.Array, kind: str) -> pa.Array:
        is_text = pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)
        if is_text or kind == "text":
            cells = tidy(cells, self._missing)
        if kind != "number":
            return cells
        numbers = self._parse(name, cells) if is_text else cells.cast(pa.float64(), safe=False)
        for marker in self.options.na_values:
            try:
                value = float(marker)  # so that -999 also covers -999.0
            except ValueError:
                continue
            numbers = pc.if_else(pc.equal(numbers, value), None, numbers)
        return numbers

    def _parse(self, name: str, cells: pa.Array) -> pa.Array:
        decimal = self._decimals[name] = self._decimal(name) or find_decimal(cells)
        if decimal is None:
            require(
                pc.invert(pc.match_substring_regex(cells, rf"\d[{self._doubtful}]\d{{3}}")),
                cells,
                "may have a decimal mark or a thousands separator; set decimal='.' or decimal=','",
            )
        numbers = parse_numbers(cells, decimal or ".")
        if decimal == ",":
            self.report.note(f"Column {name!r} has decimal commas.")
        if pc.any(pc.ends_with(cells, "%")).as_py():
            self.report.note(f"Percentages in column {name!r} were divided by 100.")
        return numbers
