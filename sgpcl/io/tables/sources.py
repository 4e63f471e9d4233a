"""Turn paths, globs, folders and archives into one byte stream per table."""

import fnmatch
import glob
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ..options import Options
from ..report import Report, count, listing

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".parquet", ".pq", ".xlsx", ".xlsm", ".xls"}
_ARCHIVES = {".zip", ".gz"}
# Small tables of repeated values compress very well, and cost nothing to read.
_FREE_BYTES = 32 << 20
_DAMAGE = (EOFError, zipfile.BadZipFile, gzip.BadGzipFile, zlib.error)


@dataclass(frozen=True)
class Source:
    """One table's bytes: a file, a gzip file or a member of a zip."""

    path: Path
    max_expansion: float
    member: str | None = None

    @property
    def name(self) -> str:
        """The name that messages use."""
        return f"{self.path}:{self.member}" if self.member else str(self.path)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the expanded bytes. Damage met while reading becomes a ValueError."""
        with _refusing_damage(self.name), ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
            magic = stream.read(2)
            stream.seek(0)
            if self.member is not None:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                info = archive.getinfo(self.member)
                # zipfile never yields more than the declared size, so this check is enough.
                self.check_expansion(info.file_size, info.compress_size)
                try:
                    stream = stack.enter_context(archive.open(info))
                except RuntimeError:
                    raise ValueError(
                        f"{self.name}: encrypted or packed by an unsupported method; extract it"
                    ) from None
            elif magic == b"\x1f\x8b":
                stream = io.BufferedReader(_LimitedGzip(stream, self))
            yield stream

    def check_expansion(self, expanded: int, packed: int) -> None:
        """Refuse data that grow past the limit."""
        if expanded > max(_FREE_BYTES, self.max_expansion * packed):
            raise ValueError(
                f"{self.name}: expands to more than {self.max_expansion:g} times its packed "
                "size; if you trust the file, raise max_expansion="
            )


class _LimitedGzip(io.RawIOBase):
    """A gzip stream checked as it is read, since gzip declares no reliable size."""

    def __init__(self, packed: IO[bytes], source: Source) -> None:
        self._packed, self._source, self._size = packed, source, 0
        self._stream = gzip.GzipFile(fileobj=packed)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = self._stream.readinto(buffer)
        self._size += size
        self._source.check_expansion(self._size, self._packed.tell())
        return size


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise ValueError(
            f"{name}: the archive is truncated or damaged ({error}); download it again"
        ) from None
    except OSError as error:
        raise ValueError(f"{name}: cannot be read ({error.strerror or error})") from None


def list_files(paths: Paths, report: Report) -> list[Path]:
    """List each file once, in the order given; globs and folders are in natural name order."""
    items = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not all(isinstance(item, str | os.PathLike) for item in items):
        raise TypeError("paths must be a file name, a glob, a folder or a list of them")
    if not items:
        raise ValueError("no files were given; pass at least one path")
    files: dict[Path, Path] = {}
    for item in items:
        for path in _expand(Path(os.path.expanduser(item)), report):
            if path.resolve() in files:
                report.note(f"{path} was named twice and read once.")
            files.setdefault(path.resolve(), path)
    return list(files.values())


def find_sources(paths: Paths, options: Options, report: Report) -> list[Source]:
    """List the tables in the files and their archives."""
    return [
        Source(path, options.max_expansion, member)
        for path in list_files(paths, report)
        for member in _members(path, options.member, report)
    ]


def _natural(name: object) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", str(name))]


def _is_table(name: str, suffixes: set[str]) -> bool:
    path = PurePosixPath(name)
    return path.suffix.lower() in suffixes and not path.name.startswith((".", "~$"))


def _expand(path: Path, report: Report) -> list[Path]:
    if path.is_file():
        return [path]
    if path.is_dir():
        entries = sorted(path.iterdir(), key=_natural)
        found = [p for p in entries if p.is_file() and _is_table(p.name, _SUFFIXES | _ARCHIVES)]
        if not found:
            raise ValueError(f"{path}: the folder holds no table; name the files or use a glob")
        if others := [p.name for p in entries if p not in found]:
            report.note(f"In {path}, passed over {listing(others, 3)}.")
        return found
    if path.exists():
        raise ValueError(f"{path}: a pipe or device cannot be read twice; save it to a file")
    matches = sorted(glob.glob(str(path), recursive=True), key=_natural)
    # Exchanges put a checksum beside each archive, and "BTCUSDT-*" matches both.
    matches = [match for match in matches if not match.upper().endswith(".CHECKSUM")]
    if found := [Path(match) for match in matches if os.path.isfile(match)]:
        return found
    raise ValueError(f"{path}: no such file; check the path")


def _members(path: Path, pattern: str | None, report: Report) -> list[str] | list[None]:
    with _refusing_damage(str(path)), path.open("rb") as stream:
        if stream.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
            return [None]
        with zipfile.ZipFile(stream) as archive:
            names = sorted((n for n in archive.namelist() if not n.endswith("/")), key=_natural)
    if "[Content_Types].xml" in names:  # a workbook
        return [None]
    if pattern is None:
        chosen = [name for name in names if _is_table(name, _SUFFIXES)]
        if len(names) == 1 and not PurePosixPath(names[0]).suffix:  # as pandas writes "x.zip"
            chosen = names
        # A .txt beside a table of another kind is usually its description.
        chosen = [name for name in chosen if not name.lower().endswith(".txt")] or chosen
        if len(chosen) > 1:
            raise ValueError(
                f"{path}: holds {count(len(chosen), 'table')}, {listing(chosen, 10)}; "
                "set member= to one of them, or to a pattern such as '*.csv'"
            )
    else:
        chosen = [n for n in names if n == pattern] or fnmatch.filter(names, pattern)
    if not chosen:
        raise ValueError(f"{path}: no table found among [{listing(names, 10)}]; set member=")
    if len({PurePosixPath(name).stem for name in chosen}) < len(chosen):
        raise ValueError(
            f"{path}: {listing(chosen, 10)} include two versions of one table; set member= to one"
        )
    if others := [name for name in names if name not in chosen]:
        report.note(f"In {path}, read {listing(chosen, 3)} and passed over {listing(others, 3)}.")
    return chosen
