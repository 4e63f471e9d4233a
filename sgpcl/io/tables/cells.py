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
# A zone of the tz database. Few have no slash.
_REGION = r"[a-z]{2,}(?:/[a-z][\w+-]*){1,2}|Japan|Hongkong|Singapore|Israel|MET|ET|CT|PT"
_REGION += "|EST5EDT|CST6CDT|MST7MDT|PST8PDT"
_TIME = (
    r"(?:(?:[TD_:]|(?P<dash>-)|,? +)(?P<hour>\d\d?):?(?P<minute>\d\d)"
    r"(?::?(?P<second>\d\d)(?:(?:[.,]|(?P<colon>:))(?P<fraction>\d{1,9}))?)?(?:[ "
    "\u202f"
    r"]?(?P<half>[ap])m\b)?)?"
    rf" ?(?:(?P<zone>{'|'.join([*ZONES, *_SHARED])})|"
    r"(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<oh>\d\d?)(?::?(?P<om>\d\d))?)?)(?: \(.*\))?"
    rf"(?: ?\[?(?P<region>{_REGION})\]?)?"
)
_DATES = {
    "year first": r"(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?",
    "year last": r"(?P<day>\d\d?)[-/.] ?(?P<month>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)",
    "day and month name": rf"(?P<day>\d\d?)\.?[- /]?{_NAME}[- /,]*(?P<year>\d{{4}}|\d\d)",
    "month name and day": rf"{_NAME}[- ](?P<day>\d\d?)(?:st|nd|rd|th)?[-, ]+(?P<year>\d{{4}})",
    "compact": r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
FORMS = {name: rf"(?i)^{_WEEKDAY}{date}{_TIME}$" for name, date in _DATES.items()}
FORMS["year after the clock"] = rf"(?i)^{_WEEKDAY}{_NAME} +(?P<day>\d\d?){_TIME} (?P<year>\d{{4}})$"
FORMS["months"] = r"^(?P<year>\d{4})[-/M](?P<month>\d\d)$"
FORMS["compact with milliseconds"] = (
    rf"^{_DATES['compact']} (?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)(?P<fraction>\d{{3}})$"
)
_COMPILED = {name: re.compile(pattern) for name, pattern in FORMS.items()}
# Rare spellings that are rewritten first, since in the forms they would make others ambiguous.
_RESPELLINGS = (
    (r"^(.{8,}?)[ T_-](\d\d)[.-](\d\d)[.-](\d\d(?:[.,]\d+)?Z?)$", r"\1 \2:\3:\4"),
    (r" ?(\d\d?)[时時](\d\d)分(\d\d)秒$", r" \1:\2:\3"),
    (r"( [-+]\d{4}) [-+\w]{3,5}$", r"\1"),  # an offset and then its name, as Go writes them
    (r"^(\d{8} \d{6}) (\d{7})$", r"\1.\2"),  # NinjaTrader's fractions of a second
)
DAY_COUNT = "0(?:D| days )"  # how kdb+ and pandas begin a time since midnight
# The day on which spreadsheets, strptime, Stata and Unix put a time that has no date.
DAY_ZERO = "(?:1899-12-3[01]|19[067]0-01-01)[ T]"
_CLOCK = re.compile(
    rf"(?i)({DAY_COUNT})?\d\d?:\d\d(:\d\d([.,:]\d+)?)?( ?[ap]m)? ?"
    rf"(Z|UTC|GMT|{'|'.join([*ZONES, *_SHARED])}|{_REGION})?([-+][\d:]+)?$"
)
_FAILED_FORMULAS = {"#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?"}


TIME_NAMES = frozenset(
    {"date", "dates", "time", "datetime", "timestamp", "dt", "ts", "unix", "epoch", "stamp"}
    | {"datum", "fecha", "dato", "zeit"}
)


_SYMBOLS = {"symbol", "sym", "ticker", "instrument", "asset", "pair", "ric", "isin", "permno"}
_CONTRACTS = {"contract", "contractmonth", "contractcode", "contractname", "deliverymonth"}
_CONTRACTS |= {"expiry", "expirydate", "expiration", "expirationdate", "maturity", "localsymbol"}


def _match(cell: str) -> str | None:
    return next((name for name, pattern in _COMPILED.items() if pattern.match(cell)), None)


def find_respelling(cell: str) -> tuple[str, str] | None:
    """Return the pattern and the replacement that bring a stamp into a known form, if needed."""
    for pattern, usual in _RESPELLINGS:
        if re.search(pattern, cell) and not _match(cell) and _match(re.sub(pattern, usual, cell)):
            return pattern, usual
    return None


def date_fields(cell: str) -> dict[str, str]:
    """Split a stamp into the fields that it has, such as "year" and "hour"."""
    cell = re.sub(*change, cell) if (change := find_respelling(cell)) else cell
    found = next(filter(None, (pattern.match(cell) for pattern in _COMPILED.values())), None)
    return {name: text for name, text in found.groupdict().items() if text} if found else {}


def date_form(cell: str) -> str | None:
    """Name the form in which a cell gives a date, if it does."""
    return _match(re.sub(*change, cell) if (change := find_respelling(cell)) else cell)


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
    every = ("number" if cell in _FAILED_FORMULAS else cell_kind(cell) for cell in cells)
    kinds = Counter(islice((kind for kind in every if kind != "blank"), 50))
    return max(kinds, key=lambda k: (kinds[k], k != "text")) if kinds else "blank"


def words(name: str) -> list[str]:
    """Split a column name such as ``<DATE>`` or ``openTime`` into lower-case words."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_unnamed(name: str) -> bool:
    """Tell whether the reader or pandas made the name up."""
    return bool(re.fullmatch(r"column\d+|Unnamed: \d+|__index_level_\d+__", name))


def names_symbols(name: str) -> bool:
    """Tell whether a column is named for the symbols of its rows."""
    parts = words(name)
    return bool(parts) and parts[0] in _SYMBOLS and set(parts[1:]) <= {"id", "name", "root"}


def names_contracts(name: str) -> bool:
    """Tell whether a column is named for the contracts of a future."""
    return "".join(words(name)) in _CONTRACTS


def names_close(name: str) -> bool:
    """Tell whether a time column is named for the end of a bar."""
    return bool({"close", "end"} & set(words(name)))
