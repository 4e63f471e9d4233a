"""Parquet tables, which bring their own names and types."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq

from ..options import Options
from ..report import Report
from .sources import Source
from .table import Batch, Table, Wanted


class ParquetTable(Table):
    """A Parquet file."""

    def __init__(self, source: Source, options: Options, report: Report) -> None:
        super().__init__(source, options, report)
        with self._open() as file:
            flat = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
            head = next(file.iter_batches(300, columns=flat), None)
            if head is None:
                raise self.error("the table has no rows; check the file")
            self._set_sample({name: _as_text(head[name]) for name in flat})
        self.details["format"] = "parquet"

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        with self.source.open() as stream:
            # Parquet is read from its end, which a compressed stream cannot reach cheaply.
            packed = self.source.member is not None or not stream.seekable()
            origin = pa.BufferReader(stream.read()) if packed else self.source.path
            try:
                with pq.ParquetFile(origin) as file:
                    yield file
            except (pa.ArrowException, OSError) as error:
                cause = " ".join(str(error).split())[:100]
                raise self.error(
                    f"the Parquet file is truncated, damaged or of an unusable "
                    f"type ({cause}); download or write it again"
                ) from None

    def _batches(self, wanted: Wanted) -> Iterator[Batch]:
        with self._open() as file:
            for rows in file.iter_batches(1 << 20, columns=list(wanted)):
                yield {name: self._convert(name, rows[name], kind) for name, kind in wanted.items()}


def _as_text(cells: pa.Array) -> list[str]:
    if pa.types.is_timestamp(cells.type):
        cells = cells.cast(pa.timestamp(cells.type.unit)).cast(pa.string())
    return ["" if cell is None else str(cell).strip() for cell in cells.to_pylist()]
