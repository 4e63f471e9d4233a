"""Parquet tables, which bring their own names and types."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq

from sgpcl.io.options import Options, Report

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
                raise ValueError(f"{self.name}: the table has no rows; check the file")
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
                raise ValueError(
                    f"{self.name}: the Parquet file is truncated, damaged or of an unusable "
                    f"type ({cause}); download or write it again"
                ) from None

    def batches(self, wanted: Wanted) -> Iterator[tuple[int, Batch]]:
        """Yield the number of rows so far and the next rows, in bounded memory."""
        offset = 0
        with self._open() as file:
            for rows in file.iter_batches(1 << 20, columns=list(wanted)):
                with self.locating(offset):
                    batch = {n: self._convert(n, _plain(rows[n]), k) for n, k in wanted.items()}
                yield offset, batch
                offset += len(rows)


def _plain(cells: pa.Array) -> pa.Array:
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


def _as_text(cells: pa.Array) -> list[str]:
    if pa.types.is_timestamp(cells.type):
        cells = cells.cast(pa.timestamp(cells.type.unit)).cast(pa.string())
    return ["" if cell is None else str(cell).strip() for cell in cells.to_pylist()]
