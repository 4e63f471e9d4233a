"""What a cell or a heading looks like: a number, a date in some form, a clock or a name."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice

from .numbers import MISSING, is_number

# The patterns serve both Python's re and pyarrow's RE2.
_NAMES = ["january", "february", "march", "april", "may", "june", "july", "august"]
_NAMES += ["september", "october", "november", "december"]
MONTHS = {key: i + 1 for i, name in enumerate(_NAMES) for key in (name, name[:3])} | {"sept": 9}
_NAME = rf"(?P<month>{'|'.join(MONTHS)})\.?"
# Hours ahead of UTC. Abbreviations that several zones share are read only with their zone.
ZONES = {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PDT": -7, "WET": 0, "WEST": 1}
ZONES |= {"CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9}
ZONES |= {"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_SHARED = ("CST", "PST", "IST", "BST", "AST")
_TIME = (
    r"(?:(?:T|_|,? +)(?P<hour>\d\d?):?(?P<minute>\d\d)"
    r"(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?(?:[ "
    "\u202f"
    r"]?(?P<half>[ap])m)?)?"
    rf" ?(?:(?P<zone>{'|'.join([*ZONES, *_SHARED])})|"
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
FORMS = {name: rf"(?i)^{_WEEKDAY}{date}{_TIME}$" for name, date in _DATES.items()}
FORMS["months"] = r"^(?P<year>\d{4})[-/M](?P<month>\d\d)$"
FORMS["compact with milliseconds"] = (
    rf"^{_DATES['compact']} (?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)(?P<fraction>\d{{3}})$"
)
_COMPILED = {name: re.compile(pattern) for name, pattern in FORMS.items()}
_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)? ?(Z|UTC|GMT)?([-+][\d:]+)?$")


TIME_NAMES = frozenset(
    {"date", "dates", "time", "datetime", "timestamp", "dt", "ts", "unix", "epoch", "stamp"}
    | {"datum", "fecha", "dato", "zeit"}
)


def date_form(cell: str) -> str | None:
    """Name the form in which a cell gives a date, if it does."""
    return next((name for name, pattern in _COMPILED.items() if pattern.match(cell)), None)


@lru_cache(maxsize=4096)
def cell_kind(cell: str) -> str:
    """Classify a cell as number, date, clock, text or blank."""
    if cell in MISSING:
        return "blank"
    if is_number(cell):
        return "number"
    return "date" if date_form(cell) else "clock" if _CLOCK.match(cell) else "text"


def column_kind(cells: Iterable[str]) -> str:
    """Classify a column by most of its first cells."""
    kinds = Counter(islice((k for k in map(cell_kind, cells) if k != "blank"), 50))
    return max(kinds, key=lambda k: (kinds[k], k != "text")) if kinds else "blank"


def words(name: str) -> list[str]:
    """Split a column name such as ``<DATE>`` or ``openTime`` into lower-case words."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_unnamed(name: str) -> bool:
    """Tell whether the reader or pandas made the name up."""
    return bool(re.fullmatch(r"column\d+|Unnamed: \d+|__index_level_\d+__", name))


def names_close(name: str) -> bool:
    """Tell whether a time column is named for the end of a bar."""
    return bool({"close", "end"} & set(words(name)))
