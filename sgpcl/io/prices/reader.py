"""Read trades, quotes or bars from one or more tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any, Literal

import numpy as np
import pandas as pd

from sgpcl._notes import option
from sgpcl.sessions.bars import bar_length, count_pauses, pauses_daily, stamped_end
from sgpcl.sessions.times import SECOND, nanoseconds

from ..assets.collection import Asset, Assets, collect, open_asset, wants_several
from ..assets.splitting import Splitter
from ..binance.archive import market_of, venue_of
from ..facts import Facts, annotate
from ..join import join_prices, require_alike
from ..options import Bound, Options, gather
from ..price_report import describe, summary
from ..report import Report, count
from ..rows import Rows, guess_layout
from ..selection.dates import Dates, NoRowsError, some_rows
from ..selection.filters import Where
from ..selection.symbols import Symbols
from ..tables.sources import Paths
from ..times.columns import find_time_columns
from .chain import choose_contracts, splice
from .columns import Choices, Columns, find_columns
from .ranges import RANGE
from .suspects import report_suspects
from .values import read_values
from .wide import side_by_side


def read_prices(
    paths: Paths | Any,
    *,
    kind: Literal["trades", "quotes", "bars"] | None = None,
    price: str | Sequence[str] | None = None,
    bid: str | None = None,
    ask: str | None = None,
    volume: str | Literal[False] | None = None,
    volume_unit: Literal["quote", "base"] | float | None = None,
    trade_id: str | Literal[False] | None = None,
    trades: str | Literal[False] | None = None,
    stamp: Literal["open", "close"] | None = None,
    bar_seconds: float | None = None,
    ohlc: bool | None = None,
    cumulative: bool | None = None,
    all_trades: bool = False,
    roll: bool = False,
    symbol: str | Sequence[str] | None = None,
    each: bool = False,
    symbol_column: str | None = None,
    where: Mapping[str, Any] | None = None,
    start: Bound = None,
    end: Bound = None,
    time: str | Sequence[str] | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    header: int | None = None,
    na_values: str | Sequence[str] = (),
    time_format: str | None = None,
    dayfirst: bool | None = None,
    unit: str | None = None,
    tz: str | None = None,
    sheet: str | None = None,
    member: str | None = None,
    max_expansion: float = 200.0,
) -> pd.DataFrame | Assets[pd.DataFrame]:
    """Read trades, quotes or bars from text, Parquet, workbooks, other tables or a frame.

    Columns are found by their names, or by their numbers in a file without a header, where
    they are called ``"column1"``, ``"column2"`` and so on. Every option overrides one guess.

    Parameters
    ----------
    paths : path, iterable of paths, or frame
        Files, globs or folders of one market, in any order, or a pandas, polars or Arrow frame.
        A pandas index counts as a column.
    kind : {"trades", "quotes", "bars"}, optional
        What a row is.
    price : str or list of str, optional
        The column of prices. For bars the default is the close. A list gives a frame for each.
    bid, ask : str, optional
        The columns whose midpoint is the price. A blank quote is unchanged.
    volume : str or False, optional
        The column of volumes, or False for none. The default is a column that equals another
        volume times the price, or else one named as money, or else the first volume. Counts of
        ticks, sizes of quotes and a column of zeros under a moving price are passed over.
    volume_unit : {"quote", "base"} or float, optional
        Whether the volume is in the quote currency or in units of the asset, which are
        multiplied by the price. A number is the quote value of one contract.
    trade_id : str or False, optional
        The column of whole numbers that orders trades with one stamp and shows repeats. By
        default it has a name such as ``id``, or is the first column of a file without a header.
        Different trades with one id are all kept.
    trades : str or False, optional
        The column that counts the trades in a row. By default the count is found by name, or
        from the first and the last trade id.
    stamp : {"open", "close"}, optional
        The end of a bar that its stamp marks. The stamps are never shifted.
    bar_seconds : float, optional
        The length of a bar. The default is the time from its open to its close, or else the
        usual step between stamps.
    ohlc : bool, optional
        Whether bars also get the columns ``open``, ``high`` and ``low``. They are NaN where the
        file has none, and are adjusted alike if the price is an adjusted close. By default
        intraday bars of a market that pauses every day get ``open`` alone, if the file has it.
    cumulative : bool, optional
        Whether the volume is a running total, which is then differenced.
    all_trades : bool, default False
        Whether to keep the trades that TAQ's correction flags and sale conditions mark as
        corrected, cancelled or not at the market's price.
    roll : bool, default False
        Whether to join the contracts of a future into one series. Each day comes from its most
        traded contract, and earlier prices are scaled so that no return spans two contracts.
        ``symbol`` may then name the future, as ``"ES"``, or list its contracts.
    symbol, each, symbol_column, where, start, end, time, time_format, dayfirst, unit, tz : optional
        Which rows to take and how their times are written, as in :func:`read_series`.
    sep, decimal, encoding, skip_rows, header, na_values, sheet, member, max_expansion : optional
        How the table is stored, as in :func:`read_series`.

    Returns
    -------
    pandas.DataFrame
        Floats on a sorted ``DatetimeIndex`` named ``"time"``: ``price``, ``volume`` in the
        quote currency (NaN if unknown) and, if the files count them, ``trades``.
        With ``ohlc``, bars have ``open``, ``high`` and ``low`` after these.
        ``attrs["report"]`` holds ``"kind"``, for bars ``"bar_seconds"`` (None if one bar does
        not show it) and ``"stamp"``, and sentences under ``"notes"``. It counts the ``"files"``
        and ``"rows"``, and what was found in them: ``"missing"``, ``"out_of_order"``,
        ``"reversed_files"`` (newest row first), ``"duplicates"``, ``"excluded"`` (orders and
        flagged trades), ``"voided"`` (a price of 0 or -1 with nothing traded), ``"one_sided"``
        (quotes), ``"far_prices"``, ``"stray_stamps"`` and ``"rolls"``.
    Assets
        With ``each`` or a list of prices or symbols: a dict of such frames by name. Its
        ``errors`` say why any others could not be read.

    Raises
    ------
    ValueError
        If a file is missing, damaged or ambiguous, a price is not positive, two different
        bars have one time, or the files are of different kinds.

    Warns
    -----
    DataWarning
        If rows were sorted or dropped, or a price or a stamp lies far from the rest.
    """
    arguments = dict(locals())
    return for_assets(paths, arguments, lambda one: read_all(one, arguments))


def read_all(paths: Paths | Asset, arguments: Mapping[str, Any]) -> pd.DataFrame:
    """Read one asset whole, and keep the bars' opens only if its market closes every day."""
    frame = read(paths, arguments)[0]
    if arguments.get("ohlc") is not None or "open" not in frame:
        return frame
    bar, span = Facts.of(frame).bar, (frame.index[-1] - frame.index[0]).value
    needed = pauses_daily(len(frame), bar, span, count_pauses(frame.index, bar, frame["price"]))
    return frame if needed else frame.drop(columns="open")


def for_assets(
    paths: Paths, arguments: Mapping[str, Any], make: Callable[[Paths | Asset], pd.DataFrame]
) -> pd.DataFrame | Assets[pd.DataFrame]:
    """Make a frame of the files, or one of each asset if the arguments ask for several."""
    if not wants_several(arguments, "price"):
        return make(paths)
    return collect(Splitter(arguments, "price", side_by_side).split(paths), make)


def read(paths: Paths | Asset, arguments: Mapping[str, Any]) -> tuple[pd.DataFrame, Report]:
    """Read one asset with the arguments of :func:`read_prices`."""
    if gather(Choices, arguments).roll and not isinstance(paths, Asset):
        return _read_chain(paths, arguments)
    tables, arguments, report = open_asset(paths, _with_facts(paths, arguments))
    options, choices = gather(Options, arguments), gather(Choices, arguments)
    symbols = Symbols(arguments.get("symbol"), arguments.get("symbol_column"))
    where, dates = Where(options), Dates(options)
    wide = isinstance(paths, Asset) and "price" in paths.choice
    pieces: list[Rows] = []
    roles: list[Columns] = []
    for table in tables:
        own, beside, times = choices, None, find_time_columns(table)
        if symbols.wanted is not None and not choices.bid:
            groups = side_by_side(table, times)
            if beside := symbols.pick_column(table, groups, choices.price):
                own, wide = replace(choices, price=beside), True
        stacked = Symbols(None, None) if beside else symbols
        guess = partial(find_columns, table, own)
        columns = guess_layout(guess, table, times, where, stacked, dates)
        if columns and (rows := read_values(table, columns, own, stacked, where, dates)):
            pieces.append(rows)
            roles.append(columns)
            report.counts[venue_of(table.path, table.sample)] += 1
    where.check(table.name)
    symbols.check(table.name)
    symbols.doubt(report)
    dates.check(report)
    if not pieces:
        raise table.error(f"no row has a price; set {option('price')} to another column")
    require_alike(
        [piece.name for piece in pieces],
        kind=[columns.kind for columns in roles],
        stamp=[columns.stamp if columns.kind == "bars" else None for columns in roles],
        bar_seconds=[_fixed_length(*file, choices) for file in zip(pieces, roles, strict=True)],
        market=[market_of(piece.name) for piece in pieces],
        clock=[piece.clock for piece in pieces],
        price=["bids and asks" if "bid" in piece.values else "one price" for piece in pieces],
    )
    rows = join_prices(pieces, roles[0].kind, report)
    if "bid" in rows.values:
        rows = _midpoints(rows, report)
    symbol = symbols.wanted or next(iter(symbols.seen), None)
    facts = _find_facts(rows, roles[0], choices)
    facts = replace(facts, symbol=symbol, volume_columns=roles[0].unused[:10] or None)
    describe(rows, facts, report, wide=wide)
    report_suspects(rows.index, rows.values["price"], report)
    names = [name for name in ("price", "volume", "trades", *RANGE) if name in rows.values]
    if choices.ohlc is None and "open" in names:
        names = [n for n in names if n not in RANGE or not np.isnan(rows.values[n]).all()]
    writable = {name: np.require(rows.values[name], requirements="W") for name in names}
    frame = pd.DataFrame(writable, rows.index.rename("time"), copy=False)
    if choices.ohlc and facts.kind == "bars" and "open" not in frame:
        frame[list(RANGE)] = np.nan
    report.counts.update(files=len(pieces), rows=len(frame))
    origin = count(len(pieces), "file") if len(pieces) > 1 else PurePath(pieces[0].name).name
    headline = f"Read {count(len(frame), str(facts.kind)[:-1])} from {origin}."
    return annotate(frame, facts, summary(facts, report, headline)), report


def _with_facts(data: Any, arguments: Mapping[str, Any]) -> Mapping[str, Any]:
    """Keep what is known of a frame that was read before. Its volume is money already."""
    facts = Facts.of(data) if isinstance(data, pd.DataFrame) else Facts()
    if facts.kind is None or "price" not in data or arguments.get("kind") not in (None, facts.kind):
        return arguments
    known: dict[str, Any] = {"kind": "bars", "stamp": facts.told_stamp}
    known = known if facts.kind == "bars" else {}
    if "volume" in data and arguments.get("volume") is None:
        known["volume_unit"] = "quote"
    return {**arguments, **{k: v for k, v in known.items() if arguments.get(k) is None}}


def _read_chain(paths: Paths, arguments: Mapping[str, Any]) -> tuple[pd.DataFrame, Report]:
    """Read each contract of a future, and splice them."""
    report, symbol = Report(), arguments.get("symbol")
    root = symbol if isinstance(symbol, str) else None
    # Where contracts never trade together, the open of the later one is its first price.
    own = {**arguments, "each": True, "ohlc": True, "symbol": None if root else symbol}
    found = Splitter(own, "price", side_by_side).split(paths)
    frames = {}
    notes: dict[str, None] = {}
    contracts: list[Any] = []
    for asset in choose_contracts(found, root, report):
        try:
            contracts.append((asset.name, *read(asset, own)))
        except NoRowsError as error:
            contracts.append(error)
    for name, frame, part in some_rows(contracts, gather(Options, arguments)):
        frames[name] = frame
        report.counts += part.counts
        notes |= dict.fromkeys(part.notes)
    known = [Facts.of(frame) for frame in frames.values()]
    ends = [Rows(name, frame.index, {}) for name, frame in frames.items()]
    require_alike(list(frames), kind=[f.kind for f in known], clock=[end.clock for end in ends])
    # A thinly traded contract does not show how long its bars are.
    facts = replace(Facts.of(max(frames.values(), key=len)), symbol=root)
    frame = splice(frames, report)
    if not arguments.get("ohlc"):
        opens = arguments.get("ohlc") is None and "open" in frame and frame["open"].notna().any()
        frame = frame.drop(columns=["high", "low"] if opens else list(RANGE), errors="ignore")
    report.notes += notes
    report.counts["rows"] = len(frame)
    report.counts["files"] = len({part.name for asset in found for part in asset.parts})
    rows = count(len(frame), str(facts.kind)[:-1])
    headline = f"Read {rows} from {count(len(frames), 'contract')}."
    return annotate(frame, facts, summary(facts, report, headline)), report


def _fixed_length(rows: Rows, columns: Columns, choices: Choices) -> float | None:
    """Return the length of one file's bars, if the other files must share it."""
    if columns.kind != "bars" or choices.bar_seconds:
        return None
    length = columns.bar_seconds or (len(rows.index) > 20 and bar_length(rows.index) / SECOND)
    return length if length and length < 28 * 86_400 else None  # months vary


def _midpoints(rows: Rows, report: Report) -> Rows:
    """Carry quotes forward, which is right only once they are in time order."""
    quotes = pd.DataFrame({side: rows.values[side] for side in ("bid", "ask")})
    if blank := int(quotes.isna().any(axis=1).sum()):
        report.note(f"Took a blank quote as unchanged in {count(blank, 'row')}.", "blank quotes")
    bid, ask = quotes.ffill().to_numpy().T
    if crossed := int((bid > ask).sum()):
        first = rows.index[(bid > ask).argmax()]
        report.warn(f"Kept {count(crossed, 'quote')} with the bid above the ask, from {first}.")
    rows = Rows(rows.name, rows.index, rows.values | {"price": (bid + ask) / 2})
    early = int(np.isnan(rows.values["price"]).sum())
    if early == len(bid):
        raise ValueError(f"{rows.name}: the bid or the ask is always blank; set {option('price')}")
    report.counts["missing"] += early
    return rows.take(slice(early, None))


def _find_facts(rows: Rows, columns: Columns, choices: Choices) -> Facts:
    kind = columns.kind
    if kind == "trades" and choices.kind is None and not columns.trade_id and len(rows.index) > 2:
        # Nobody trades once a day at midnight: these are daily prices under another name.
        head = rows.index[:1000]
        if head.is_unique and (head == head.normalize()).all():
            kind = "bars"
    if kind != "bars":
        if choices.stamp or choices.bar_seconds:
            raise ValueError(
                f"{rows.name}: {option('stamp')} and {option('bar_seconds')} describe bars, but "
                f"these are {kind}; leave them out or set {option('kind', 'bars')}"
            )
        return Facts(kind=kind)
    length = choices.bar_seconds or columns.bar_seconds or bar_length(rows.index) / SECOND
    facts = Facts(kind=kind, bar_seconds=float(length) if length else None, stamp=columns.stamp)
    if choices.stamp or columns.stamp == "close":
        return facts
    times = nanoseconds(rows.index)
    end = stamped_end(times, times, round(length * SECOND), rows.index.tz)
    return replace(facts, stamp=end, guessed_stamp=end)
