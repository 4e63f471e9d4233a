"""Write a worksheet as text, so that one layout detector serves every table."""

import csv
import datetime
import io
import warnings
import zipfile
from xml.etree.ElementTree import ParseError

from ..report import listing
from .sources import Source


def sheet_as_text(source: Source, sheet: str | None) -> tuple[bytes, str]:
    """Return the sheet as tab-separated UTF-8, and its name."""
    try:
        import openpyxl
    except ImportError:
        raise ValueError(
            f"{source.name}: Excel files need the excel extra: pip install '.[excel]' in a clone"
        ) from None
    with source.open() as stream, warnings.catch_warnings():
        # openpyxl warns of styles and extensions, which do not touch the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        packed = stream.read()
        with zipfile.ZipFile(io.BytesIO(packed)) as archive:
            source.check_expansion(sum(i.file_size for i in archive.infolist()), len(packed))
        try:
            book = openpyxl.load_workbook(io.BytesIO(packed), read_only=True, data_only=True)
            pages = {}
            for page in book.worksheets:
                page.reset_dimensions()  # some writers declare too small a range
                if any(cell is not None for row in page.values for cell in row):
                    pages[page.title] = page
            if sheet is None and len(pages) == 1:
                (sheet,) = pages
            if sheet is None or sheet not in pages:
                raise ValueError(
                    f"{source.name}: the sheets with data are [{listing(pages)}]; "
                    "set sheet= to one of them"
                )
            rows = [[_text(cell) for cell in row] for row in pages[sheet].values]
        except (KeyError, OSError, ParseError):
            raise ValueError(f"{source.name}: not a readable workbook; save it as CSV") from None
    width = max(map(len, rows))
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode(), sheet


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # The exponent keeps a true 1.234 from being taken for a grouped 1234.
        return str(int(cell)) if cell.is_integer() else f"{cell:.17e}"
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return "" if cell is None else " ".join(str(cell).split())
