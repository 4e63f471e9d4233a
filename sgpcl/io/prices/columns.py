"""Decide which columns of a table give the time, the price and the volume."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal

import numpy as np

from sgpcl._notes import option

from ..options import check_choices
from ..report import listing
from ..tables.cells import is_unnamed, names_close, words
from ..tables.table import FileTable
from ..times.columns import find_time_columns, is_ordered
from ..times.epochs import epoch_unit, may_be_day_numbers, sample_numbers, ticks_by_minutes
from ..vendors import find_vendor
from .contradictions import check_price
from .names import role_of
from .ranges import find_range, is_range_adjusted
from .structure import Numbers, bar_roles, fine_epochs, is_serial, is_whole, tick_roles
from .volume import Volume, find_volume
from .wide import named_roles, own_roles

_PLAIN = {"close", "price", "bid", "ask", "px", "00"}  # 00 is the top level of a book


@dataclass(frozen=True, kw_only=True)
class Choices:
    """Overrides of the guesses about prices, as ``read_prices`` documents them."""

    kind: str | None = None
    price: str | None = None
    bid: str | None = None
    ask: str | None = None
    volume: str | Literal[False] | None = None
    volume_unit: str | float | None = None
    trade_id: str | Literal[False] | None = None
    trades: str | Literal[False] | None = None
    stamp: str | None = None
    bar_seconds: float | None = None
    ohlc: bool | None = None
    cumulative: bool | None = None
    all_trades: bool = False
    roll: bool = False

    def __post_init__(self) -> None:
        flags = dict.fromkeys(("ohlc", "cumulative", "all_trades", "roll"), (True, False))
        check_choices(
            vars(self), **flags, kind=("trades", "quotes", "bars"), stamp=("open", "close")
        )
        if self.volume_unit not in (None, "quote", "base") and not _positive(self.volume_unit):
            raise ValueError(
                f"{option('volume_unit', self.volume_unit)} is unknown; give 'quote', 'base' or "
                "the quote value of one contract"
            )
        if self.bar_seconds is not None and not _positive(self.bar_seconds):
            raise ValueError(f"{option('bar_seconds', self.bar_seconds)} must be a positive number")
        if (self.bid is None) != (self.ask is None) or (self.bid and self.price):
            raise ValueError(
                f"the price has one source; set either {option('price')} or both {option('bid')} "
                f"and {option('ask')}"
            )


def _positive(value: object) -> bool:
    return isinstance(value, Real) and 0 < float(value) < np.inf


@dataclass(frozen=True)
class Columns:
    """The columns of one table that hold its time, price, volume and so on."""

    kind: str
    times: list[str]
    prices: dict[str, str]  # the column of the "price", or of the "bid" and the "ask"
    extras: dict[str, str]  # any of "volume", "traded at", "trades", "first id" and "last id"
    ranges: dict[str, str] | None  # any of "open", "high" and "low"; None if they are not wanted
    volume: Volume | None
    unused: list[str]  # the columns of amounts without a role, if there is no volume
    trade_id: str | None
    stamp: str
    bar_seconds: float | None

    def __str__(self) -> str:
        price = " and ".join(map(repr, self.prices.values()))
        price = f"the midpoint of {price}" if len(self.prices) == 2 else price
        unused = f"; set {option('volume')} if it is among {listing(self.unused, 10)}"
        volume = f"The volume is {self.volume}" if self.volume else "There is no volume"
        return f"The price is {price}. {volume}{unused if self.unused else ''}."


def _better_epochs(table: FileTable, numbers: Numbers, times: list[str]) -> list[str]:
    """Return columns of epoch times that are likelier to be the time than ``times`` are."""
    fine = fine_epochs(table, numbers)[:1]
    values = sample_numbers(table.sample[times[0]]) if times else np.empty(0)
    if len(values) and epoch_unit(float(np.median(values))):
        # An id can pass for epoch seconds, but not on whole minutes, nor beside unordered sizes.
        doubtful = not table.has_header and not ticks_by_minutes(values)
        return fine if doubtful and fine and is_ordered(numbers[fine[0]]) else []
    if times and table.has_header and not is_unnamed(times[0]) and role_of(times[0]) != "id":
        return []
    # Rows out of order hide the true column, and so may its name.
    return [name for name in fine if role_of(name) in (None, "close time")]


def _counts_seconds(name: str, values: np.ndarray) -> bool:
    """Tell epoch seconds since 2001 from the ids that reach their size."""
    if is_unnamed(name) or set(words(name)) & {"id", "no", "num", "number", "seq", "order", "cum"}:
        return False
    recent = len(values) > 8 and ((values > 1e9) & (values < 2.2e9)).all()
    return bool(recent and is_ordered(values) and np.mean(np.abs(np.diff(values)) == 1) < 0.9)


def _find_times(table: FileTable, numbers: Numbers) -> list[str]:
    times = find_time_columns(table)
    if (
        table.options.time is None
        and not find_vendor(table).time
        and "date" not in table.kinds.values()
    ):
        times = _better_epochs(table, numbers, times) or times
    if not times and table.options.time is None:
        times = [n for n in numbers if role_of(n) is None and _counts_seconds(n, numbers[n])][:1]
    if not times:
        days = [name for name, values in numbers.items() if may_be_day_numbers(values)]
        raise table.error(
            f"prices need times; set {option('time')} to one of {listing(table.sample)}"
            + (f", and {option('unit', 'excel')} if it counts a spreadsheet's days" if days else "")
        )
    return times


def _find_roles(
    table: FileTable, times: list[str], numbers: Numbers, given: bool
) -> dict[str, str]:
    roles = named_roles(numbers)
    if {"close", "price", "last", "adjusted", "bid", "ask"} & set(roles.values()):
        return roles
    free = {name: values for name, values in numbers.items() if name not in roles}
    bars = bar_roles(table, times, free)
    if all(map(is_unnamed, numbers)):
        if bars or not numbers:
            return bars or {}
        try:
            return tick_roles(table, times, numbers)
        except ValueError:
            if given:
                return {}
            raise
    if bars:  # names in another language; an unknown name is not assumed to be a volume
        return roles | {name: role for name, role in bars.items() if role != "volume"}
    named = [name for name in free if not is_unnamed(name) and not is_serial(free[name])]
    return roles | {named[0]: "price"} if len(named) == 1 else roles


def _only(table: FileTable, found: list[str], options: str) -> str:
    plain = [name for name in found if set(words(name)) <= _PLAIN]
    if len(found) > 1 and len(plain) != 1:
        raise table.error(
            f"several columns may hold the price; set {options} to one of {listing(found)}"
        )
    return (plain or found)[0]


def _find_prices(
    table: FileTable, having: dict[str, list[str]], numbers: Numbers, choices: Choices
) -> list[str]:
    if choices.price is not None:
        return [table.find(choices.price, "price")]
    if choices.bid is not None and choices.ask is not None:
        return [table.find(choices.bid, "bid"), table.find(choices.ask, "ask")]
    single = next((having[r] for r in ("close", "price", "last", "adjusted") if r in having), [])
    if "bid" in having and "ask" in having and choices.kind != "trades":
        # Quote files carry a last price that is blank, zero or stale.
        filled = any(np.mean(numbers[name] > 0) > 0.9 for name in single)
        if choices.kind == "quotes" or not filled or not {"close", "price"} & set(having):
            return [
                _only(table, having[side], f"{option('bid')} and {option('ask')} each")
                for side in ("bid", "ask")
            ]
    if not single:
        raise table.error(
            f"no price was found; set {option('price')} to one of {listing(table.sample)}"
        )
    return [_only(table, single, option("price"))]


def _by_role(roles: dict[str, str]) -> dict[str, list[str]]:
    return {role: [name for name in roles if roles[name] == role] for role in roles.values()}


def _bar_seconds(table: FileTable, time: str, closes: np.ndarray) -> float | None:
    """Take the length of a bar from its two epochs, which works for a file of one bar."""
    if table.kinds[time] != "number":
        return None
    opens = table.numbers(time)
    scale = 1000 ** (np.log10(max(opens[0], 1e8) / 1e8) // 3)
    seconds = np.round(np.sort(closes - opens)[len(opens) // 2] / scale)
    return float(seconds) if seconds > 0 and scale > 1 else None


def _with_vendor(table: FileTable, choices: Choices) -> Choices:
    """Fill in what the vendor's specification says, unless the caller wants other prices."""
    vendor = find_vendor(table)
    if vendor.name:
        table.report.note(f"The layout is that of {vendor.name}.")
    usual = vendor.choices
    if choices.bid or choices.price not in (None, usual.get("price")):
        return choices
    if choices.kind not in (None, usual.get("kind")):
        return choices
    return replace(choices, **{k: v for k, v in usual.items() if getattr(choices, k) is None})


def find_columns(table: FileTable, choices: Choices) -> Columns:
    """Choose by the options, then by the vendor, then by the names, then by the numbers."""
    choices = _with_vendor(table, choices)
    numbers = {name: table.numbers(name) for name in table.numeric()}
    times = _find_times(table, numbers)
    numbers = {name: values for name, values in numbers.items() if name not in times}
    roles = _find_roles(table, times, numbers, given=bool(choices.price or choices.bid))
    prices = _find_prices(table, _by_role(roles), numbers, choices)
    if choices.price and not table.has_header and roles.get(prices[0]) in ("volume", "id"):
        roles = {}  # the user has shown the guess to be wrong, so none of it is kept
    roles = own_roles(roles, prices[0])
    if choices.price is None and choices.bid is None and table.has_header:
        for name in prices:
            check_price(table, times, roles, numbers, name)
    having = _by_role(roles)
    bars = "open" in having or roles.get(prices[0]) in ("close", "adjusted")
    quotes = len(prices) == 2 or roles.get(prices[0]) in ("bid", "ask")
    kind = choices.kind or ("bars" if bars else "quotes" if quotes else "trades")

    def pick(choice: str | Literal[False] | None, keyword: str, role: str = "") -> str | None:
        if choice is None:
            return having[role][0] if role in having else None
        name = None if choice is False else table.find(choice, keyword)
        if name in (*times, *prices):
            raise table.error(f"{choice!r} is used twice; set {option(keyword)} to another")
        return name

    if set(prices) & set(times):
        raise table.error(
            f"{times[0]!r} is the time; set {option('price')} or {option('time')} to another"
        )
    close = having.get("close", [])
    adjusted = len(close) == 1 and roles.get(prices[0]) == "adjusted"
    adjusted = adjusted and not is_range_adjusted(roles, numbers, close[0], prices[0])
    traded_at = close[0] if adjusted else None  # values the volume beside an adjusted price
    volume = None
    if choices.volume or (choices.volume is None and kind != "quotes"):
        column = pick(choices.volume, "volume")
        sizes = {n: v for n, v in numbers.items() if n not in prices}
        sizes |= {column: table.numbers(column)} if column else {}
        level = table.numbers(traded_at or prices[0])
        if "high" in having and "low" in having:
            level = (numbers[having["high"][0]] + numbers[having["low"][0]]) / 2
        volume = find_volume(table, roles, sizes, level, column, choices.volume_unit)
    ids = pick(choices.trade_id, "trade_id", "id") if kind != "bars" else None
    if ids and choices.trade_id is None:
        values = numbers[ids]  # a column of few values names something other than trades
        ids = ids if is_whole(values) and len(np.unique(values)) > 0.3 * len(values) else None
    extras = {"volume": volume.column} if volume else {}
    ranges = None
    if choices.ohlc is not False and kind == "bars" and len(prices) == 1:
        ranges = find_range(table, roles, numbers, traded_at or prices[0], bool(choices.ohlc))
    if traded_at and (ranges or (volume and volume.unit == "base")):
        extras["traded at"] = traded_at
    if trades := pick(choices.trades, "trades", "count"):
        extras["trades"] = trades
    elif choices.trades is None and {"first id", "last id"} <= set(having):
        extras |= {role: having[role][0] for role in ("first id", "last id")}
    if "adjusted" in having and roles.get(prices[0]) == "close":
        table.report.note(
            f"Set {option('price', having['adjusted'][0])} for adjusted prices.", "adjusted"
        )
    ends = having.get("close time")
    unused = [n for n in numbers if roles.get(n) in (None, "ticks") and n not in prices]
    unused = [n for n in unused if (numbers[n] > 0).any() and not (numbers[n] < 0).any()]
    closing = names_close(times[0]) or all(c.endswith("999") for c in table.sample[times[-1]])
    return Columns(
        kind=kind,
        times=times,
        prices={"price": prices[0]} if len(prices) == 1 else {"bid": prices[0], "ask": prices[1]},
        extras=extras,
        ranges=ranges,
        volume=volume,
        unused=unused if volume is None and choices.volume is None and kind != "quotes" else [],
        trade_id=ids,
        stamp=choices.stamp or ("close" if closing else "open"),
        bar_seconds=_bar_seconds(table, times[0], numbers[ends[0]]) if ends else None,
    )
