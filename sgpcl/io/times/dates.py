"""Dates and times written as text, parsed a whole array at a time."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sgpcl.io.tables.numbers import require

# The patterns serve both Python's re and pyarrow's RE2.
_NAMES = ["january", "february", "march", "april", "may", "june", "july", "august"]
_NAMES += ["september", "october", "november", "december"]
_MONTHS = {key: i + 1 for i, name in enumerate(_NAMES) for key in (name, name[:3])} | {"sept": 9}
_NAME = rf"(?P<month>{'|'.join(_MONTHS)})\.?"
# Hours ahead of UTC. Abbreviations that several zones share are read only with their zone.
_ZONES = {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PDT": -7, "WET": 0, "WEST": 1}
_ZONES |= {"CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9}
_ZONES |= {"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_SHARED = ("CST", "PST", "IST", "BST", "AST")
_TIME = (
    r"(?:(?:T|_|,? +)(?P<hour>\d\d?):?(?P<minute>\d\d)"
    r"(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?(?:[ "
    "\u202f"
    r"]?(?P<half>[ap])m)?)?"
    rf" ?(?:(?P<zone>{'|'.join([*_ZONES, *_SHARED])})|"
    r"(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<oh>\d\d?)(?::?(?P<om>\d\d))?)?)(?: \(.*\))?"
)
_DATES = {
    "year first": r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    "year last": r"(?P<day>\d\d?)[-/.] ?(?P<month>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)",
    "day and month name": rf"(?P<day>\d\d?)\.?[- /]?{_NAME}[- /,]*(?P<year>\d{{4}}|\d\d)",
    "month name and day": rf"{_NAME}[- ](?P<day>\d\d?)(?:st|nd|rd|th)?[-, ]+(?P<year>\d{{4}})",
    "compact": r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_FORMS = {name: rf"(?i)^{_WEEKDAY}{date}{_TIME}$" for name, date in _DATES.items()}
_FORMS["months"] = r"^(?P<year>\d{4})[-/M](?P<month>\d\d)$"
_FORMS["compact with milliseconds"] = (
    rf"^{_DATES['compact']} (?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)(?P<fraction>\d{{3}})$"
)
_COMPILED = {name: re.compile(pattern) for name, pattern in _FORMS.items()}
CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)? ?(Z|UTC|GMT)?([-+][\d:]+)?$")


def date_form(cell: str) -> str | None:
    """Name the form in which a cell gives a date, if it does."""
    return next((name for name, pattern in _COMPILED.items() if pattern.match(cell)), None)


def date_parts(cells: pa.Array, form: str) -> dict[str, pa.Array]:
    """Split stamps into their text fields; "day" is the first field of a year-last date."""
    parts = pc.extract_regex(cells, _FORMS[form])
    require(
        pc.or_(parts.is_valid(), cells.is_null()),
        cells,
        f"is not a date in the form of the others ({form}); correct it or set time_format=",
    )
    return {field.name: part for field, part in zip(parts.type, parts.flatten(), strict=True)}


def _zone_offsets(zones: pa.Array, cells: pa.Array, tz: str | None) -> np.ndarray:
    """Return the seconds by which each abbreviation is ahead of UTC, 0 where there is none."""
    known = {"": 0} | {name: hours * 3600 for name, hours in _ZONES.items()}
    for month in (1, 7) if tz else ():
        local = pd.Timestamp(2024, month, 15).tz_localize(tz)
        known[local.tzname()] = int(local.utcoffset().total_seconds())
    found = pc.index_in(pc.utf8_upper(zones), pa.array(list(known)))
    require(found.is_valid(), cells, "has an abbreviation that zones share; set tz= to its zone")
    return np.array(list(known.values()))[found.to_numpy()]


def parse_dates(
    cells: pa.Array,
    form: str,
    *,
    dayfirst: bool = True,
    as_dates: bool = False,
    tz: str | None = None,
) -> pd.DatetimeIndex:
    """Parse stamps without nulls. Those with offsets become UTC, unless ``as_dates``."""
    if form == "year first" and not as_dates:
        for unit, zone in (("us", None), ("us", "UTC"), ("ns", None), ("ns", "UTC")):
            try:
                # A cast that fails is slow, so one cell goes first.
                cells[:1].cast(pa.timestamp(unit, zone))
                return pd.DatetimeIndex(cells.cast(pa.timestamp(unit, zone)).to_pandas())
            except pa.ArrowInvalid:
                continue
    parts = date_parts(cells, form)
    blank = pa.repeat("", len(cells))

    def given(name: str) -> np.ndarray:
        return pc.not_equal(parts.get(name, blank), "").to_numpy(zero_copy_only=False)

    def number(name: str) -> np.ndarray:
        return pc.utf8_lpad(parts.get(name, blank), 1, "0").cast(pa.int64()).to_numpy()

    def letter(name: str, value: str) -> np.ndarray:
        return pc.equal(pc.utf8_lower(parts.get(name, blank)), value).to_numpy(False)

    if "name" in form:
        found = pc.index_in(pc.utf8_lower(parts["month"]), pa.array(list(_MONTHS)))
        month = np.array(list(_MONTHS.values()))[found.to_numpy()]
    else:
        month = number("month")
    year, day = number("year"), np.where(given("day"), number("day"), 1)
    if form == "year last" and not dayfirst:
        day, month = month, day
    short = pc.utf8_length(parts["year"]).to_numpy() == 2
    year = year + short * np.where(year < 69, 2000, 1900)
    hour, minute, second = number("hour"), number("minute"), number("second")
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1)
    valid = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    valid &= (hour < np.where(given("half"), 13, 24)) & (minute < 60) & (second < 60)
    valid &= (number("oh") <= 14) & (number("om") < 60) & (given("hour") | ~given("sign"))
    remedy = "dayfirst=" if form == "year last" else "time_format="
    require(pa.array(valid), cells, f"is not a possible date and time; correct it or set {remedy}")
    hour = np.where(given("half"), hour % 12 + 12 * letter("half", "p"), hour)
    seconds = hour * 3600 + minute * 60 + second
    nanos = pc.utf8_rpad(parts.get("fraction", blank), 9, "0").cast(pa.int64()).to_numpy()
    aware = given("utc") | given("sign") | given("zone")
    require(
        pa.array(aware == aware[:1]),
        cells,
        "differs from the first stamp in having a UTC offset or not; write all stamps alike",
    )
    if as_dates:
        require(pa.array(seconds + nanos == 0), cells, "is not at midnight as the rest; set tz=")
    else:
        # GMT+0100 is an hour ahead of UTC, as +01:00 is.
        offset = number("oh") * 3600 + number("om") * 60
        seconds = seconds - np.where(letter("sign", "-"), -offset, offset)
        if given("zone").any():
            seconds = seconds - _zone_offsets(parts["zone"], cells, tz)
    stamps = days.astype("M8[us]") + (seconds * 10**6 + nanos // 1000)
    if (nanos % 1000).any():
        require(pa.array((year > 1677) & (year < 2262)), cells, "is out of range; correct it")
        stamps = stamps.astype("M8[ns]") + nanos % 1000
    return pd.DatetimeIndex(stamps, tz="UTC" if aware.any() and not as_dates else None)
