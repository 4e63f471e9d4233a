"""Decide once how a file writes its times, then parse them batch by batch."""

import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..tables.cells import date_form
from ..tables.numbers import CellError, require
from ..tables.table import FROM_THE_TOP, Batch, Table, Wanted
from .dates import date_parts, parse_dates
from .epochs import compact_format, find_unit, parse_numeric
from .zones import localize

_MIDNIGHT = re.compile(r".*[ T]00:00(?::00(?:\.0+)?)? ?(?:GMT|UTC)?[-+]([\d:]+)")
_COUNTS = {"count": "whole numbers", "excel": "spreadsheet day numbers"}


class StampParser:
    """The reading of one table's time columns, fixed before its first batch.

    With ``daily``, local midnights that carry UTC offsets are read as plain dates: in UTC they
    would fall on the day before, and off the daily grid after each clock change.
    """

    def __init__(self, table: Table, columns: list[str], *, daily: bool = False) -> None:
        self._table, self._columns = table, columns
        options = table.options
        self.wanted: Wanted = dict.fromkeys(columns, "stamp" if len(columns) == 1 else "text")
        self._format, self._unit = options.time_format, options.unit
        self._form: str | None = None
        self._dayfirst, self._as_dates = True, False
        self._aware: bool | None = None
        self._clock_digits = 0
        self.sample: Batch = {
            name: pa.array([cell or None for cell in table.sample[name]], "string")
            for name in columns
        }
        with table.locating():
            self.description = self._decide(daily)

    def __str__(self) -> str:
        return f"The time is from {' and '.join(map(repr, self._columns))} ({self.description})."

    def _decide(self, daily: bool) -> str:
        table, name = self._table, self._columns[0]
        if self._format:
            return f"format {self._format}"
        if len(self._columns) == 2:
            self._clock_digits = self._digits_in_clock()
        cells = self._join(self.sample).drop_null().to_pylist()
        if not cells:
            raise CellError(0, f"the time column {name!r} is empty; set time=")
        if len(self._columns) == 1 and table.kinds[name] == "number":
            if self._unit is None and (form := compact_format(cells)):
                self._format = form
                return f"format {form}"
            self._unit = find_unit(cells, name, self._unit)
            return _COUNTS.get(self._unit, f"epoch {self._unit}, UTC")
        forms = Counter(form for form in map(date_form, cells) if form)
        if not forms:
            raise CellError(
                0,
                f"{cells[0]!r} in column {name!r} is not a known form of date; "
                "set time_format=, or time= to another column",
            )
        self._unit, self._form = None, forms.most_common(1)[0][0]
        description = self._form
        short = self._form in ("year last", "day and month name") and not any(
            re.match(r"\D*\d\d?\D+(\d\d?\D+)?\d{4}", cell) for cell in cells
        )
        if self._form == "year last":
            self._dayfirst = self._decide_order(cells, short_year=short)
            description = "day first" if self._dayfirst else "month first"
        if short:
            description += ", two-digit years as 1969 to 2068"
        if daily and table.options.tz is None:
            found = [_MIDNIGHT.fullmatch(cell) for cell in cells]
            self._as_dates = all(found) and any(m and m[1].strip("0:") for m in found)
        if table.details.get("format") == "parquet" and self._form == "year first":
            description = "as stored"
        return description + (", local midnights as dates" if self._as_dates else "")

    def _digits_in_clock(self) -> int:
        cells = [cell for cell in self._table.sample[self._columns[1]] if cell]
        if not cells or not all(map(str.isdigit, cells)):
            return 0
        longest = max(map(len, cells))
        if longest in (5, 6) or set(cells) == {"0"}:
            return 6
        if all(len(cell) == 4 for cell in cells):
            return 4
        raise CellError(
            0,
            f"the clock time {cells[-1]!r} may be hours, minutes or seconds; set time_format=, "
            "or time= to the date column alone",
        )

    def _decide_order(self, cells: list[str], *, short_year: bool) -> bool:
        table = self._table
        if table.options.dayfirst is not None:
            return table.options.dayfirst
        known = [cell for cell in cells if date_form(cell) == "year last"]
        dayfirst = _order(pa.array(known, pa.string()))
        if dayfirst is None:  # intraday data can take many rows to reach a 13th
            for rows, batch in table.batches(self.wanted):
                with table.locating(rows):
                    dayfirst = _order(self._join(batch))
                if dayfirst is not None:
                    break
        if dayfirst is None:
            raise CellError(
                0,
                f"{cells[0]!r} may be day first or month first, and no date in the file "
                "settles it; set dayfirst=True or dayfirst=False",
            )
        if dayfirst and short_year:
            raise CellError(
                0, f"{cells[0]!r} may be day first or year first; set dayfirst=True or time_format="
            )
        return dayfirst

    def _join(self, batch: Batch) -> pa.Array:
        if len(self._columns) == 1:
            return batch[self._columns[0]]
        if len(self._columns) > 2:
            return _join_fields([batch[name] for name in self._columns])
        date, clock = (batch[name] for name in self._columns)
        return pc.binary_join_element_wise(date, pc.utf8_lpad(clock, self._clock_digits, "0"), " ")

    def parse(self, batch: Batch, rows: Sequence[int] = FROM_THE_TOP) -> pd.Index:
        """Return the times of a batch of the table's ``rows``: naive, or in UTC if they say."""
        with self._table.locating(rows):
            return self._parse(self._join(batch))

    def finish(self, parts: list[pd.Index]) -> pd.Index:
        """Join the times of the batches, in the zone that was asked for."""
        index = parts[0].append(parts[1:]).rename(self._columns[0])
        return localize(index, self._table.options.tz, self._table.name)

    def _parse(self, cells: pa.Array) -> pd.Index:
        if cells.null_count:
            row = pc.index(cells.is_null(), True).as_py()
            raise CellError(row, "the row has no time; correct it, or set time= to another column")
        if pa.types.is_date(cells.type):
            cells = cells.cast(pa.timestamp("us"))
        if pa.types.is_timestamp(cells.type):
            return pd.DatetimeIndex(cells.to_pandas())
        if self._format:
            return _parse_format(cells.cast(pa.string()), self._format)
        if self._unit:
            return parse_numeric(cells, self._unit, chosen=self._table.options.unit is not None)
        assert self._form is not None
        tz = self._table.options.tz
        index = parse_dates(
            cells, self._form, dayfirst=self._dayfirst, as_dates=self._as_dates, tz=tz
        )
        if len(index):
            if self._aware not in (None, index.tz is not None):
                raise CellError(0, "stamps with and without a UTC offset mix; write all alike")
            self._aware = index.tz is not None
        return index


def _join_fields(fields: list[pa.Array]) -> pa.Array:
    """Write year, month, day and then a clock, or hour, minute and second, as one stamp."""
    years = fields[0]
    require(pc.equal(pc.utf8_length(years), 4), years, "is no four-digit year; write it in full")
    date = pc.binary_join_element_wise(*fields[:3], "-")
    clock = [pc.utf8_lpad(field, 2, "0") for field in fields[3:]]
    if len(clock) == 1 and not pc.any(pc.match_substring(clock[0], ":")).as_py():
        clock.append("00")
    if not clock:
        return date
    return pc.binary_join_element_wise(date, pc.binary_join_element_wise(*clock, ":"), " ")


def _order(cells: pa.Array) -> bool | None:
    """Tell from the first date with a field above 12 whether the day is first."""
    parts = date_parts(cells, "year last")
    first, second = (pc.greater(parts[name].cast(pa.int64()), 12) for name in ("day", "month"))
    row = pc.index(pc.xor(first, second), True).as_py()
    return None if row < 0 else first[row].as_py()


def _parse_format(cells: pa.Array, form: str) -> pd.DatetimeIndex:
    try:
        stamps = pd.to_datetime(
            cells.to_pandas(), format=form, errors="coerce", utc="%z" in form or "%Z" in form
        )
    except (ValueError, re.error) as error:
        raise CellError(0, f"time_format={form!r} cannot be used ({error})") from None
    good = pa.array(stamps.notna().to_numpy())
    require(good, cells, f"does not match {form!r}; correct it or set time_format=")
    return pd.DatetimeIndex(stamps)
