"""The open, high and low that go with the close of a bar."""

import numpy as np

from sgpcl._notes import option

from ..report import listing
from ..tables.cells import words
from ..tables.table import FileTable
from .structure import Numbers

RANGE = ("open", "high", "low")
_SLACK = 1e-3  # prices that were adjusted and rounded one by one may cross by a little


def find_range(
    table: FileTable, roles: dict[str, str], numbers: Numbers, close: str, wanted: bool
) -> dict[str, str]:
    """Return the columns of the open, the high and the low, as far as the table has them.

    Unless they are ``wanted``, only the open is given, for the first return of a session.
    """
    closes = roles.get(close) in ("close", "price", "last", "adjusted") or "close" in words(close)
    if not closes:
        return {}
    found: dict[str, str] = {}
    for role in RANGE:
        names = [name for name in roles if roles[name] == role]
        # 'Bid Open' goes with 'Bid Close', and a plain 'High' is not '52 Week High'.
        own = set(words(close)) | {role}
        names = [name for name in names if set(words(name)) <= own] or names
        found |= {role: names[0]} if len(names) == 1 else {}
    if "high" in found and "low" in found:
        high, low = numbers[found["high"]], numbers[found["low"]]
        if _share_outside(table.numbers(close), high, low) > 0.25:
            if not wanted:
                return {}
            table.report.warn(
                f"{table.name}: {close!r} often lies outside the range of its bar, as if only one "
                f"of them were adjusted, so {listing(found.values())} were not used; set "
                f"{option('price')} to the close that goes with them."
            )
            return {}
    return {role: name for role, name in found.items() if wanted or role == "open"}


def is_range_adjusted(roles: dict[str, str], numbers: Numbers, close: str, adjusted: str) -> bool:
    """Tell whether the high and the low go with the adjusted close, and not with the plain one."""
    highs, lows = ([numbers[n] for n in roles if roles[n] == role] for role in ("high", "low"))
    if not (highs and lows and {close, adjusted} <= numbers.keys()):
        return False
    plain, other = (_share_outside(numbers[n], highs[0], lows[0]) for n in (close, adjusted))
    return other < plain / 2


def _share_outside(last: np.ndarray, high: np.ndarray, low: np.ndarray) -> float:
    outside = (last > high * (1 + _SLACK)) | (last < low * (1 - _SLACK))
    return float(np.mean(outside & (low > 0) & (high > 0) & (last > 0)))


def complete_range(table: FileTable, values: dict[str, np.ndarray]) -> None:
    """Put the three columns on the scale of the price, in place, with NaN where unknown."""
    for key in RANGE:
        column = values.get(key)
        if column is None:
            values[key] = np.broadcast_to(np.nan, values["price"].shape)  # it takes no memory
            continue
        usable = (column > 0) & (column < np.inf)
        table.report.counts["blank_ranges"] += int(np.count_nonzero(~usable))
        values[key] = np.where(usable, column, np.nan)
        if "traded at" in values:
            # Dividing first keeps a high that equals the close equal to the price.
            values[key] = values[key] / values["traded at"] * values["price"]
