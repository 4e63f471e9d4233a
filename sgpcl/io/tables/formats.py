"""Open each source as the kind of table that its first bytes show."""

from collections.abc import Iterator

from ..options import Options
from ..report import Report
from .delimited import DelimitedTable
from .excel import sheet_as_text
from .parquet import ParquetTable
from .sources import Paths, find_sources
from .table import Table


def open_tables(paths: Paths, options: Options, report: Report) -> Iterator[Table]:
    """Yield the tables one at a time, having read only the head of text and Parquet files."""
    for source in find_sources(paths, options, report):
        with source.open() as stream:
            magic = stream.read(4)
        if magic == b"PAR1":
            yield ParquetTable(source, options, report)
        elif magic == b"PK\x03\x04":
            content, sheet = sheet_as_text(source, options.sheet)
            report.note(f"Read the sheet {sheet!r}.")
            table = DelimitedTable(source, options, report, content)
            table.details |= {"format": "excel", "sheet": sheet}
            yield table
        elif magic == b"\xd0\xcf\x11\xe0":
            raise ValueError(f"{source.name}: an old .xls or locked workbook; save it as .xlsx")
        else:
            yield DelimitedTable(source, options, report)
