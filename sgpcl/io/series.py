"""Read one ready series from one or more tables."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from sgpcl._notes import note, option

from .assets.collection import Asset, Assets, collect, open_asset, wants_several
from .assets.splitting import Splitter
from .join import join_series
from .mixtures import refuse_stacked
from .options import Bound, Options, gather
from .prices.wide import columns_by_symbol
from .report import count, listing, published
from .rows import Origin, Rows, guess_layout, read_rows
from .selection.dates import Dates
from .selection.filters import Where
from .selection.symbols import Symbols
from .tables.cells import is_unnamed
from .tables.sources import Paths
from .tables.table import FileTable
from .times.columns import find_time_columns
from .times.epochs import sample_numbers
from .times.stamps import StampParser


class ValueColumnError(ValueError):
    """No one column holds the values, as in a table of prices."""


def read_series(
    paths: Paths | Any,
    *,
    column: str | Sequence[str] | None = None,
    symbol: str | Sequence[str] | None = None,
    each: bool = False,
    symbol_column: str | None = None,
    where: Mapping[str, Any] | None = None,
    start: Bound = None,
    end: Bound = None,
    time: str | Sequence[str] | Literal[False] | None = None,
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
) -> pd.Series | Assets[pd.Series]:
    """Read one series or several from text, Parquet, workbooks, other tables or a frame.

    The layout is detected for each file. Every option overrides one guess.

    Parameters
    ----------
    paths : path, iterable of paths, or frame
        Files, globs or folders, or a pandas, polars or Arrow frame. A pandas index counts as
        a column.
    column : str or list of str, optional
        The column of values; needed if several are numeric. Columns without a header are
        called ``"column1"``, ``"column2"`` and so on. A list gives a series for each.
    symbol : str or list of str, optional
        The symbol to take from a table that holds several. A list gives a series for each.
    each : bool, default False
        Whether to read a series for each asset: for each symbol of a table that stacks them,
        else for each file or subfolder, or of a single table for each numeric column.
    symbol_column : str, optional
        The column that holds the symbols. By default it has a name such as ``ticker``, or else
        it is the column of text that holds ``symbol``.
    where : mapping, optional
        Keep only the rows with these values, as in ``{"Type": "qmle"}``. A column may be given
        a list of values, and ``""`` stands for a blank.
    start, end : str, date or int, optional
        Keep only the rows from one time to another, both included, in the zone of the result.
        ``end="2024-03"`` keeps all of March. A counter, or a table without times, takes numbers.
    time : str, sequence of str or False, optional
        The time column, a date and a clock column (also as ``"date,time"``), or the columns
        from the year down. False ignores the times and keeps the order of the rows.
    sep : str, optional
        The separator, one character. A space stands for any run of blanks. By default tabs,
        semicolons, bars, commas and blanks are tried.
    decimal : {".", ","}, optional
        The decimal mark. The other mark may then group thousands. It is needed if all numbers
        look like ``1,234``, or like ``1.234`` between semicolons.
    encoding : str, optional
        The text encoding. By default a byte-order mark decides, or else the text is taken as
        UTF-16, UTF-8 or cp1252.
    skip_rows : int, optional
        The number of lines to skip before the header.
    header : int, optional
        The number of header rows, after ``skip_rows``; 0 for none.
    na_values : str or sequence of str, optional
        Further markers of a missing value, such as ``"-999"``.
    time_format : str, optional
        A ``strptime`` format for the stamps.
    dayfirst : bool, optional
        Whether 05/03/2024 is in March.
    unit : {"s", "ms", "us", "ns", "excel", "count"}, optional
        What numeric times are: epochs, spreadsheet day numbers or a plain counter.
    tz : str, optional
        The zone of stamps without an offset, and of the result. It is needed for abbreviations
        that several zones share, and for an hour that is repeated when the clocks go back.
    sheet : str, optional
        The name of the worksheet; needed if several hold data.
    member : str, optional
        The name or glob of the files to read inside a zip.
    max_expansion : float, default 200
        An archive that expands past 32 MiB and this multiple of its size is refused.

    Returns
    -------
    pandas.Series
        Floats in time order, NaN where a cell is blank. The index is a ``DatetimeIndex``,
        integers for years and counters, or a ``RangeIndex`` without a time column.
        ``attrs["report"]`` is a dict that can be saved as JSON. Its ``"notes"`` say what was
        detected and done, and its ``"topics"`` what each note is about: ``"warning"`` for those
        that were also warnings. It counts the ``"rows"``, ``"missing"``, ``"duplicates"`` and
        ``"out_of_order"``, and gives each file's layout under ``"files"``.
    Assets
        With ``each`` or a list of columns or symbols: a dict of such series by name, each on
        its own times. Its ``errors`` say why any others could not be read. With lists of both
        symbols and columns, the names have the form ``"ABC rv5"``.

    Raises
    ------
    ValueError
        If a file is missing, damaged or ambiguous, or one time has two values.

    Warns
    -----
    DataWarning
        If rows were sorted, dropped as duplicates or skipped as a footer, or if some of
        several assets could not be read.

    Notes
    -----
    ``NA`` is a real ticker as well as a mark for a missing value, so a warning says how it was
    taken. Stata's value labels replace their codes, and pandas' periods become their first days.
    """
    arguments = dict(locals())
    if wants_several(arguments, "column"):
        found = Splitter(arguments, "column", _side_by_side).split(paths)
        return collect(found, lambda asset: _read(asset, arguments))
    return _read(paths, arguments)


def _read(paths: Paths | Asset, arguments: Mapping[str, Any]) -> pd.Series:
    tables, arguments, report = open_asset(paths, arguments)
    column, symbol = arguments["column"], arguments["symbol"]
    symbols = Symbols(symbol, arguments["symbol_column"])
    pieces: list[Rows] = []
    origins: list[tuple[Origin, list[str]]] = []
    options = gather(Options, arguments)
    choice, dates = Where(options), Dates(options)
    details: list[dict[str, Any]] = []
    names: dict[str, str] = {}
    for table in tables:
        wide = symbol is not None and symbols.pick_column(table, _by_symbol(table), column)
        name = wide or (None if column is None else table.find(column, "column"))
        times = find_time_columns(table, exclude=name)
        filters = choice.filters(table)
        chosen = [one.column for one in filters]
        labels = None if wide else symbols.find_column(table, [*times, name])
        guess = partial(_value_column, table, [*times, labels, *chosen])
        name = name or guess_layout(guess, table, times, choice, symbols, dates)
        if name is None:
            continue
        if name in times or name == labels:
            raise ValueColumnError(
                f"{table.name}: {name!r} cannot also be the values; set {option('column')}"
            )
        names.setdefault(name.lower(), name)
        parser = StampParser(table, times, daily=True) if times else None
        filters += symbols.filters(labels)
        if found := read_rows(table, parser, {"value": name}, filters, dates):
            pieces.append(found[0])
            origins.append((found[1], [*times, name]))
        if not parser:
            _note_row_order(table, name)
        elif found:
            report.note(str(parser), f"time: {parser.description}")
        details.append(table.details | {"time": times, "time_form": parser and parser.description})
    first, several = details[0]["file"] if details else table.name, len(details) > 1
    where = f"{first} and the other files" if several else first
    named = [name for name in names.values() if not is_unnamed(name)] or list(names.values())
    if column is None and len(named) > 1:
        raise ValueError(f"{where}: the values are named {listing(named)}; read them separately")
    choice.check(where)
    symbols.check(where, (piece.index.has_duplicates for piece in pieces))
    symbols.doubt(report)
    dates.check(report)
    if not named:
        raise ValueError(f"{where}: no row is left; check {option('where')} and {option('symbol')}")
    for piece, (source, taken) in zip(pieces, origins, strict=True):
        refuse_stacked(piece, "value", source, taken)
    places = [source.place for source, _ in origins]
    series = join_series(pieces, places, report) if pieces else pd.Series(dtype=float)
    if isinstance(series.index, pd.RangeIndex) and options.start is not None:
        series.index += max(0, int(str(options.start)))  # the rows keep their numbers
    if n := report.counts["duplicates"]:
        report.warn(f"Dropped {count(n, 'duplicate row')} (same time and value).")
    if n := report.counts["out_of_order"]:
        report.warn(f"Sorted by time: {count(n, 'row')} had an earlier time than the row before.")
    missing = int(series.isna().sum())
    if missing == len(series):
        raise ValueColumnError(
            f"{where}: column {named[0]!r} has no values; set {option('column')} to another"
        )
    if missing:
        report.note(f"Kept {count(missing, 'missing value')} as NaN.", "missing")
    of = f" for {symbol}" if symbol is not None else ""
    origin = count(len(details), "file") if several else table.name
    headline = f"Read {count(len(series), 'row')} of {named[0]!r}{of} from {origin}."
    series.name = named[0]
    series.attrs["report"] = {
        "column": named[0],
        "symbol": symbols.wanted,
        "rows": len(series),
        "missing": missing,
        **{key: report.counts[key] for key in ("out_of_order", "duplicates")},
        "files": details,
        **published([note(headline, gist="read"), *report.notes]),
    }
    return series


def _value_columns(table: FileTable, taken: Sequence[str | None]) -> list[str]:
    found = [name for name in table.numeric() if name not in taken]
    if len(found) > 1 and found[0] == next(iter(table.sample)) and is_unnamed(found[0]):
        steps = np.diff(sample_numbers(table.sample[found[0]]))
        if table.has_header and (steps == 1).all():  # row numbers from pandas or R
            found = found[1:]
    return found


def _side_by_side(table: FileTable, taken: list[str]) -> dict[str, list[str]]:
    passed = set(table.numeric()) - set(_value_columns(table, taken)) | set(taken)
    return {name: [name] for name in table.partly_numeric() if name not in passed}


def _by_symbol(table: FileTable) -> dict[str, list[str]]:
    """Return the columns of each symbol that a header may name, as 'ABC' or as 'Close ABC'."""
    return {name: [name] for name in table.partly_numeric()} | columns_by_symbol(table.sample)


def _value_column(table: FileTable, taken: list[str | None]) -> str:
    found = _value_columns(table, taken)
    if len(found) == 1:
        return found[0]
    cause = "several columns hold numbers" if found else "no column besides the time holds numbers"
    raise ValueColumnError(
        f"{table.name}: {cause}; set {option('column')} to one of {listing(found or table.sample)}"
    )


def _note_row_order(table: FileTable, name: str) -> None:
    table.report.note("No time column is used, so the rows are taken as equally spaced.")
    cells = table.sample[name]
    # pandas heads an unnamed series with 0.
    odd_zero = len(cells) > 1 and cells[0] == "0" and not any(map(str.isdigit, cells[1:]))
    if odd_zero and table.options.header is None and not table.has_header:
        table.report.warn(
            f"{table.name}: the first value, 0, may be a header; set {option('header')}."
        )
    for other, cells in table.sample.items():
        dated = table.kinds[other] == "text" and all(any(map(str.isdigit, c)) for c in cells)
        if dated and table.options.time is None and len(set(cells)) > len(cells) / 2:
            table.report.warn(
                f"{table.name}: column {other!r} was not understood as times; if it holds them, "
                f"set {option('time')} and {option('time_format')}."
            )
