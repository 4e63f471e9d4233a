"""Choose the column, or the date and clock columns, that give a table's time."""

import re
from enum import IntEnum, auto

import numpy as np

from ..tables.cells import TIME_NAMES, date_form, is_unnamed, names_close, words
from ..tables.table import Table
from .epochs import compact_format, epoch_unit, sample_numbers

_COUNTERS = {"year", "yr", "month", "day", "t", "index", "obs", "period", "step"}
_CLOCKS = {"time", "hour", "zeit", "uhrzeit", "heure", "hora", "clock"}
_FIELDS = (
    {"year", "yr", "yyyy"},
    {"month", "mon", "mo"},
    {"day", "dd"},
    {"hour", "hr", "hh", "time"},
    {"minute", "min"},
    {"second", "sec"},
)
_QUALIFIERS = {"utc", "gmt", "local", "of", "day"}


class _Rank(IntEnum):
    """The reasons to take a column for the time, the strongest first."""

    STAMPS_CALLED_TIME = auto()
    STAMPS = auto()
    ORDERED_FINE_EPOCHS = auto()
    ORDERED_FIRST_COLUMN = auto()
    UNKNOWN_FORM = auto()
    NAMED_COUNTER = auto()
    ROW_NUMBERS = auto()


def _rank(table: Table, name: str) -> _Rank | None:
    kind, parts = table.kinds[name], words(name)
    exact = "".join(parts) in TIME_NAMES
    counter = name.lower() in _COUNTERS
    named = exact or counter or bool(TIME_NAMES.intersection(parts))
    stamps = _Rank.STAMPS_CALLED_TIME if exact else _Rank.STAMPS
    cells = [cell for cell in table.sample[name] if cell]
    if kind == "date":
        return stamps
    if kind != "number":
        # Stamps in an unknown form must be refused, not passed over for the row order.
        digits = any(re.search(r"\d", cell) for cell in cells)
        return _Rank.UNKNOWN_FORM if kind == "clock" or (digits and named) else None
    values = sample_numbers(cells)
    first = name == next(iter(table.sample))
    if not len(values):
        return _Rank.NAMED_COUNTER if exact else None
    steps = np.diff(values)
    ordered = not len(steps) or max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.8
    unit = epoch_unit(float(np.median(values)))
    compact = compact_format(cells)
    if unit or compact:
        if named:
            return stamps
        if ordered and (first or is_unnamed(name)):
            # Trade ids reach the size of epoch seconds, but not of milliseconds.
            if unit != "s" and not compact:
                return _Rank.ORDERED_FINE_EPOCHS
            if first:
                return _Rank.ORDERED_FIRST_COLUMN
    if exact or counter:
        return _Rank.NAMED_COUNTER
    if first and (values == np.floor(values)).all() and len(steps):
        counts = np.mean(steps == 1) > 0.5 or np.mean(steps == -1) > 0.5
        if counts and (is_unnamed(name) or len(steps) > 1):
            return _Rank.ROW_NUMBERS
    return None


def _clock_beside(table: Table, date: str) -> str | None:
    cells = [cell for cell in table.sample[date] if date_form(cell)]
    if not cells or any(":" in cell or re.search(r"\d[ T]\d{6}", cell) for cell in cells):
        return None
    names = list(table.sample)
    for name in names:
        parts = set(words(name))
        named = bool(parts & _CLOCKS) and parts <= _CLOCKS | _QUALIFIERS
        follows = names.index(name) == names.index(date) + 1 and is_unnamed(name)
        if table.kinds[name] == "clock" and (named or follows):
            return name
        if named and name != date and all(c.isdigit() and len(c) < 7 for c in table.sample[name]):
            return name
    return None


def _date_fields(table: Table, names: list[str]) -> list[str]:
    """Find separate columns for the year, month and day, and for as much of the clock as given."""
    fields = []
    for spellings in _FIELDS:
        found = [name for name in names if "".join(words(name)) in spellings]
        if not found:
            break
        fields.append(found[0])
        if table.kinds[found[0]] == "clock":
            break
    return fields if len(fields) > 2 else []


def find_time_columns(table: Table, exclude: str | None = None) -> list[str]:
    """Return no column, one, a date and a clock column, or the fields from the year down."""
    time = table.options.time
    if time is False:
        return []
    if time is not None:
        given = [time] if isinstance(time, str) else list(time)
        if len(given) == 1 and given[0] not in table.sample:
            given = given[0].split(",")
        if not 1 <= len(given) <= 6:
            raise ValueError(
                f"time={time!r} must name one column, a date and a clock column, or the columns "
                "from the year down"
            )
        return [table.find(name, "time") for name in given]
    names = [name for name in table.sample if name != exclude]
    ranks = {name: rank for name in names if (rank := _rank(table, name)) is not None}
    if not ranks or len(table.sample) == 1:
        return []
    # Of a bar's two times, the open is the usual stamp.
    best = min(ranks, key=lambda name: (ranks[name], names_close(name)))
    if ranks[best] > _Rank.STAMPS and (fields := _date_fields(table, names)):
        return fields
    clock = _clock_beside(table, best)
    return [best, clock] if clock else [best]
