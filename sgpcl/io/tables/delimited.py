"""Delimited text: pyarrow's typed parser, with a tolerant one for blocks that it rejects."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import islice

import pyarrow as pa
import pyarrow.csv as pacsv

from sgpcl._notes import option

from ..options import Options
from ..report import Report, count
from .layout import find_layout, is_footer, records
from .numbers import CellError
from .sources import Source
from .table import Batch, FileTable, Wanted
from .text import blocks, find_encoding, skip_lines

_HEAD_BYTES = 1 << 18
_BLOCK_BYTES = 1 << 24
_FOOTER_LINES = 30
_TRAILER = r"\W?END\W+(\d{4})(\d\d)(\d\d)\W+\d"  # Daily TAQ ends with its date and a count
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}


class DelimitedTable(FileTable):
    """A text table, or the text of a worksheet given as ``content``."""

    def __init__(
        self, source: Source, options: Options, report: Report, content: bytes | None = None
    ) -> None:
        super().__init__(source, options, report)
        self._content = content
        if content is None:
            with source.open() as stream:
                self._head = stream.read(_HEAD_BYTES)
        else:
            self._head, options = b"", replace(options, sep="\t", encoding="utf-8")
        self._encoding = options.encoding or find_encoding(self._head)
        head = next(self._blocks(_HEAD_BYTES), b"")
        if b"\0" in head:
            raise self.error(
                "not text, nor another format that is read; save it as CSV, or set "
                f"{option('encoding')}"
            )
        text = self._decode(head)
        try:
            layout = self._layout = find_layout(text, options)
        except (ValueError, csv.Error) as error:
            raise self.error(f"{error}") from None
        self.has_header = layout.header is not None
        self.set_sample({n: [row[i] for row in layout.rows] for i, n in enumerate(layout.names)})
        if layout.sep == ";":
            self._doubtful = ",."
        self.details |= {"lines_before_data": layout.start, "header": self.has_header}
        if content is None:
            self.details |= {"format": "text", "encoding": self._encoding, "sep": layout.sep}
            sep = _SEPARATORS.get(layout.sep, repr(layout.sep))
            shape = f"separated by {sep}" if len(layout.names) > 1 else "in one column"
            header = "a" if self.has_header else "no"
            form = f"{self._encoding}, {shape}, with {header} header"
            report.note(f"The text is {form}.", f"text: {form}")
        guessed = options.header is None and options.skip_rows is None
        if guessed and self.has_header and len(layout.names) == 1 and layout.start > 1:
            # With nothing beside it, a bad first value looks just like a header under a title.
            report.warn(
                f"{self.name}: took {layout.names[0]!r} for the header; set {option('skip_rows')} "
                f"and {option('header')} to confirm or correct that."
            )
        if layout.start > self.has_header:
            report.note(f"The data start on line {layout.start + 1}.", "first line")

    def _blocks(self, size: int) -> Iterator[bytes]:
        content = self._content
        with self.source.open() if content is None else nullcontext(io.BytesIO(content)) as stream:
            try:
                yield from blocks(stream, self._encoding, self._head, size)
            except UnicodeError:
                raise self._undecodable() from None

    def _undecodable(self) -> ValueError:
        return self.error(f"the text is not {self._encoding}; set {option('encoding')}")

    def _decode(self, block: bytes | memoryview) -> str:
        try:
            return str(block, "utf-8")
        except UnicodeError:
            raise self._undecodable() from None

    def _bodies(self) -> Iterator[tuple[bytes, int, int]]:
        """Yield blocks with the bounds of their data, without the header and the footer."""
        stream = self._blocks(max(_BLOCK_BYTES, _HEAD_BYTES))
        block = next(stream, b"")
        start = skip_lines(block, self._layout.start)
        for following in stream:
            if len(following) < _HEAD_BYTES:  # a footer must not straddle two blocks
                block += following
                continue
            yield block, start, len(block)
            block, start = following, 0
        yield block, start, self._data_end(block, start)

    def _data_end(self, block: bytes, start: int) -> int:
        end = position = len(block)
        footer: list[str] = []
        while position > start and len(footer) < _FOOTER_LINES:
            begin = max(start, block.rfind(b"\n", start, position - 1) + 1)
            line = block[begin:position].decode(errors="replace").strip("\r\n\x1a ")
            _, row = next(records([line[:10_000].replace("\r", " ")], self._layout.sep))
            row = ["NA" if cell and cell in self._missing else cell for cell in row]
            if line.count('"') % 2 == 0 and is_footer(row, self._layout.kinds):
                footer.append(line)
                end = begin
            elif any(row):
                break
            elif not line and end == position:
                end = begin
            position = begin
        if len(footer) == 1 and (trailer := re.match(_TRAILER, footer[0])):
            self.details["date"] = "-".join(trailer.groups())
        elif footer:
            self.report.warn(
                f"{self.name}: skipped a footer of {count(len(footer), 'line')}, "
                f"from {footer[-1][:40]!r}."
            )
        return end

    def _batches(self, wanted: Wanted) -> Iterator[Batch]:
        skipped: Counter[str] = Counter()
        for block, start, end in self._bodies():
            if start != end:
                body, quoted = memoryview(block)[start:end], block.find(b'"', start, end) >= 0
                batch = self._fast(body, wanted, quoted=quoted)
                yield batch or self._tolerant(body, wanted, skipped)
        for what, n in skipped.items():
            self.report.warn(f"{self.name}: skipped {count(n, what)} among the data.")

    def _arrow_type(self, name: str, kind: str) -> pa.DataType:
        if kind == "number":
            decimal = self._decimal(name)
            if decimal == "." or (decimal is None and "." not in self._doubtful):
                return pa.float64()
        if kind == "stamp" and all(re.fullmatch(r"[1-9]\d{0,18}", c) for c in self.sample[name]):
            return pa.string() if self.options.time_format else pa.int64()
        return pa.dictionary(pa.int32(), pa.string()) if kind == "label" else pa.string()

    def _fast(self, body: memoryview, wanted: Wanted, *, quoted: bool) -> Batch | None:
        layout = self._layout
        if layout.sep == " " or not layout.sep.isascii():
            return None
        try:
            table = pacsv.read_csv(
                pa.BufferReader(pa.py_buffer(body)),
                pacsv.ReadOptions(column_names=layout.names),
                pacsv.ParseOptions(
                    delimiter=layout.sep,
                    newlines_in_values=quoted,
                    # In a single column an empty line is a missing value.
                    ignore_empty_lines=len(layout.names) > 1,
                ),
                pacsv.ConvertOptions(
                    include_columns=list(wanted),
                    column_types={n: self._arrow_type(n, kind) for n, kind in wanted.items()},
                    null_values=list(self._missing),
                ),
            )
            # A quote left open swallows the rows after it; the tolerant parser names it.
            if quoted and table.num_rows < bytes(body).rstrip().count(b"\n") + 1:
                return None
            return {n: self._convert(n, table[n].combine_chunks(), k) for n, k in wanted.items()}
        except (pa.ArrowInvalid, CellError):
            return None

    def _skip_reason(self, row: list[str]) -> str | None:
        if len(self._layout.names) > 1 and len(row) <= 1 and not any(row):
            return "empty"
        if row and [row[0].lstrip("\ufeff"), *row[1:]] == self._layout.header:
            return "repeated header"
        if row and row[0].startswith("# "):
            return "comment"
        return None

    def _tolerant(self, body: memoryview, wanted: Wanted, skipped: Counter[str]) -> Batch:
        names = self._layout.names
        width = len(names)
        # Separators that only trail the row may come and go.
        needed = len(self._layout.header or names)
        columns: dict[int, list[str]] = {names.index(name): [] for name in wanted}
        n = 0
        try:
            for _, row in records(io.StringIO(self._decode(body), None), self._layout.sep):
                if reason := self._skip_reason(row):
                    if reason != "empty":
                        skipped[reason] += 1
                    continue
                if any(row[width:]) or (any(row) and len(row) < min(needed, width)):
                    raise CellError(
                        f"the row has {count(len(row), 'cell')} where the others have {width}; "
                        f"correct it or set {option('sep')}",
                        n,
                    )
                if any(c.count(self._layout.sep) >= width - 1 and "\n" in c for c in row):
                    raise CellError("a quote is not closed on its line; correct it", n)
                for i, cells in columns.items():
                    cells.append(row[i] if i < len(row) else "")
                n += 1
        except csv.Error as error:
            raise CellError(f"{error}; look for a quote that is not closed", n) from None
        text = {name: pa.array(columns[names.index(name)], pa.string()) for name in wanted}
        return self._convert_all(text, wanted)

    def place(self, row: int) -> str:
        """Find the line by reading again, so that the fast path need not count lines."""
        lines = (
            line
            for block in self._blocks(_HEAD_BYTES)
            for line in io.StringIO(block.decode(errors="replace"), None)
        )
        start = self._layout.start
        rows = records(islice(lines, start, None), self._layout.sep)
        data = (before for before, cells in rows if not self._skip_reason(cells))
        if row <= 2_000_000:
            with suppress(StopIteration, csv.Error):
                return f"{self.name}, line {start + next(islice(data, row, None)) + 1}"
        return f"{self.name}, data row {row + 1}"
