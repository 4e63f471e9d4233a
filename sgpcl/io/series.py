"""Read one ready series from one or more tables."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from sgpcl.io.tables.formats import open_tables
from sgpcl.io.tables.sources import Paths
from sgpcl.io.tables.table import Table
from sgpcl.io.times.columns import find_time_columns, is_unnamed, sample_numbers
from sgpcl.io.times.stamps import StampParser, localize

from .merge import Piece, merge
from .options import Options, Report, count, listing
from .symbols import Symbols


def read_series(
    paths: Paths,
    *,
    column: str | None = None,
    symbol: str | None = None,
    symbol_column: str | None = None,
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
) -> pd.Series:
    """Read a series from CSV, zip, gzip, Parquet or Excel files.

    The layout is detected for each file. Every option overrides one guess.

    Parameters
    ----------
    paths : path or iterable of paths
        Files, globs or folders.
    column : str, optional
        The column of values; needed if several are numeric. Columns without a header are
        called ``"column1"``, ``"column2"`` and so on.
    symbol : str, optional
        The symbol to take from a table that stacks several.
    symbol_column : str, optional
        The column that holds the symbols.
    time : str, sequence of str or False, optional
        The time column, a date and a clock column (also as ``"date,time"``), or the columns
        from the year down. False ignores the times and keeps the order of the rows.
    sep : str, optional
        The separator, one character. A space stands for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark. The other mark may then group thousands.
    encoding : str, optional
        The text encoding.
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
        The zone of stamps without an offset, and of the result.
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
        ``attrs["report"]`` says what was detected and done, in sentences under ``"notes"``.

    Raises
    ------
    ValueError
        If a file is missing, damaged or ambiguous, or one time has two values.

    Warns
    -----
    DataWarning
        If rows were sorted, dropped as duplicates or skipped as a footer.
    """
    options = Options(
        time=time,
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        skip_rows=skip_rows,
        header=header,
        na_values=na_values,
        time_format=time_format,
        dayfirst=dayfirst,
        unit=unit,
        tz=tz,
        sheet=sheet,
        member=member,
        max_expansion=max_expansion,
    )
    report = Report()
    pieces: list[Piece] = []
    names: dict[str, str] = {}
    symbols = Symbols(symbol, symbol_column)
    for table in open_tables(paths, options, report):
        name = None if column is None else table.find(column, "column")
        times = find_time_columns(table, exclude=name)
        labels = symbols.find_column(table, [*times, name])
        name = name or _value_column(table, [*times, labels])
        if name in times or name == labels:
            raise ValueError(f"{table.name}: {name!r} cannot also be the values; set column=")
        names.setdefault(name.lower(), name)
        pieces.append(_read(table, name, times, labels, symbols))
    where = pieces[0].table.name + (" and the other files" if len(pieces) > 1 else "")
    named = [name for name in names.values() if not is_unnamed(name)] or list(names.values())
    if column is None and len(named) > 1:
        raise ValueError(f"{where}: the values are named {listing(named)}; read them separately")
    symbols.check(where, (p.index is not None and p.index.has_duplicates for p in pieces))
    series, counts = merge(pieces, report)
    missing = int(series.isna().sum())
    if missing == len(series):
        raise ValueError(f"{where}: column {named[0]!r} has no values; set column= to another")
    of = f" for {symbol}" if symbol is not None else ""
    origin = count(len(pieces), "file") if len(pieces) > 1 else pieces[0].table.name
    report.notes.insert(0, f"Read {count(len(series), 'row')} of {named[0]!r}{of} from {origin}.")
    if missing:
        report.note(f"Kept {count(missing, 'missing value')} as NaN.")
    series.name = named[0]
    series.attrs["report"] = {
        "column": named[0],
        "symbol": symbols.wanted,
        "rows": len(series),
        "missing": missing,
        **counts,
        "files": [piece.table.details for piece in pieces],
        "notes": report.notes,
    }
    return series


def _value_column(table: Table, taken: list[str | None]) -> str:
    free = [name for name in table.sample if name not in taken]
    # A named column that is blank in the sample may have values further down.
    found = [
        name
        for name in free
        if table.kinds[name] == "number" or (table.kinds[name] == "blank" and not is_unnamed(name))
    ]
    if len(found) > 1 and found[0] == next(iter(table.sample)) and is_unnamed(found[0]):
        steps = np.diff(sample_numbers(table.sample[found[0]]))
        if table.has_header and (steps == 1).all():  # row numbers from pandas or R
            found = found[1:]
    if len(found) == 1:
        return found[0]
    cause = "several columns hold numbers" if found else "no column besides the time holds numbers"
    raise ValueError(
        f"{table.name}: {cause}; set column= to one of {listing(found or table.sample)}"
    )


def _read(table: Table, name: str, times: list[str], labels: str | None, symbols: Symbols) -> Piece:
    report = table.report
    parser = StampParser(table, times, daily=True) if times else None
    wanted: dict[str, Literal["number", "text", "stamp"]] = {
        **(parser.wanted if parser else {}),
        name: "number",
    }
    if labels:
        wanted.setdefault(labels, "text")
    values, indexes, rows, empty = [np.empty(0)], [], [np.empty(0, np.int64)], 0
    for offset, batch in table.batches(wanted):
        keep = np.ones(len(batch[name]), dtype=bool)
        if times:
            keep = np.any([batch[n].is_valid().to_numpy(False) for n in (*times, name)], axis=0)
            empty += int((~keep).sum())
        if labels:
            with table.locating(offset):
                keep = symbols.select(labels, batch[labels], keep)
        if keep.any():
            values.append(batch[name].to_numpy(False)[keep])
            rows.append(offset + np.flatnonzero(keep))
            if parser:
                indexes.append(parser.parse(offset, batch, keep))
    if empty:
        report.note(f"{table.name}: skipped {count(empty, 'row')} with neither time nor value.")
    index = None
    if parser and indexes:
        index = localize(indexes[0].append(indexes[1:]), table.options.tz, table.name)
        index = index.rename(times[0])
        report.note(f"The time is from {' and '.join(map(repr, times))} ({parser.description}).")
    elif not parser:
        _note_row_order(table, name)
    table.details |= {"time": times, "time_form": parser.description if parser else None}
    return Piece(table, index, np.concatenate(values), np.concatenate(rows))


def _note_row_order(table: Table, name: str) -> None:
    table.report.note("No time column is used, so the rows are taken as equally spaced.")
    cells = table.sample[name]
    # pandas heads an unnamed series with 0.
    odd_zero = len(cells) > 1 and cells[0] == "0" and not any(map(str.isdigit, cells[1:]))
    if odd_zero and table.options.header is None and not table.has_header:
        table.report.warn(f"{table.name}: the first value, 0, may be a header; set header=.")
    for other, cells in table.sample.items():
        dated = table.kinds[other] == "text" and all(any(map(str.isdigit, c)) for c in cells)
        if dated and table.options.time is None and len(set(cells)) > len(cells) / 2:
            table.report.warn(
                f"{table.name}: column {other!r} was not understood as times; "
                "if it holds them, set time= and time_format=."
            )
