"""Download daily files from Binance's public archive, each verified by its checksum."""

import datetime as dt
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from sgpcl import _checks
from sgpcl._notes import option
from sgpcl._parallel import progress_bar
from sgpcl.exceptions import DataWarning, warn

from ..report import count, listing
from .archive import ARCHIVE, INTERVALS, KINDS, MARKETS, is_archive_file
from .fetch import fetch, remove_abandoned

_MOST_DAYS = 5000


@dataclass(frozen=True)
class Download:
    """What :func:`download_binance` did. Every field is in the order of the days.

    Attributes
    ----------
    files : tuple of pathlib.Path
        The verified file of each day that the archive has.
    skipped : tuple of pathlib.Path
        Those of ``files`` that were already there and matched their checksums.
    replaced : tuple of pathlib.Path
        Those of ``files`` that were already there, did not match and were downloaded again.
    missing : tuple of datetime.date
        The days for which the archive has no file, or no checksum.
    """

    files: tuple[Path, ...]
    skipped: tuple[Path, ...]
    replaced: tuple[Path, ...]
    missing: tuple[dt.date, ...]


def download_binance(
    symbol: str,
    start: str | dt.date,
    end: str | dt.date,
    *,
    folder: str | os.PathLike[str],
    kind: Literal["trades", "aggTrades", "klines"] = "trades",
    interval: str | None = None,
    market: Literal["spot", "um", "cm"] = "spot",
    base_url: str = ARCHIVE,
    retries: int = 4,
    timeout: float = 30.0,
    progress: bool | None = None,
) -> Download:
    """Download one zip a day from Binance's public archive, for :func:`read_prices`.

    A file gets its name only once its SHA-256 matches the archive's, so a call that failed or
    was interrupted can be repeated, and fetches only what is absent or has changed.

    Parameters
    ----------
    symbol : str
        The pair or contract, such as ``"BTCUSDT"``. Its letters need not be Latin.
    start, end : str or datetime.date
        The first and the last day in UTC, as ``"2024-01-31"``. Both are included, and they
        may span at most 5,000 days.
    folder : path
        Where the files go. It is created if need be, and holds one symbol, kind and market.
    kind : {"trades", "aggTrades", "klines"}, default "trades"
        Single trades, aggregated trades or bars.
    interval : str, optional
        The length of a bar, from ``"1s"`` to ``"1d"``. Needed for klines, and only for them.
    market : {"spot", "um", "cm"}, default "spot"
        Spot, USD-margined futures or coin-margined futures.
    base_url : str, default "https://data.binance.vision"
        The archive or a mirror of it: the address that ``/data/`` follows.
    retries : int, default 4
        Further attempts at each day, at most 20. The waits double from one second to a minute.
    timeout : float, default 30
        The seconds for which the server may stay silent.
    progress : bool, optional
        Whether to show a progress bar. By default it appears on a terminal.

    Returns
    -------
    Download
        The ``files``, those of them ``skipped`` or ``replaced``, and the ``missing`` days.

    Raises
    ------
    ValueError
        If an argument is invalid, the folder holds other files of the archive, or every day
        is missing.
    OSError
        If a day cannot be fetched or saved. The days before it are kept.

    Warns
    -----
    DataWarning
        If days are missing, or files were replaced.

    Notes
    -----
    A day is tried again after a timeout, a lost connection, a wrong checksum, or HTTP 408, 429 or
    5xx. HTTP 404 means a missing day, and any other refusal is an error at once. The variables
    ``https_proxy``, ``http_proxy`` and ``no_proxy`` are honoured.

    The archive's monthly files are not fetched, since they would overlap the daily ones and hide
    missing days. Futures are saved with the endings ``-um.zip`` and ``-cm.zip``, since the archive
    names them like spot files. A killed run may leave a hidden ``.sgpcl-part`` file, which the
    readers pass over and a rerun deletes once it is an hour old.
    """
    stem, route = _locate(symbol, kind, interval, market)
    days = _days(start, end)
    retries = _checks.whole("retries", retries, 0, 20)
    timeout = _checks.real("timeout", timeout, 0, 86_400)
    # The bar checks this too, but only after the folder is made.
    progress = None if progress is None else _checks.flag("progress", progress)
    source = f"{_address(base_url)}/{quote(route)}"
    # The archive names spot and futures files alike, and a rerun would swap one for the other.
    ending = ".zip" if market == "spot" else f"-{market}.zip"
    folder = Path(folder).expanduser()
    _prepare(folder, stem, ending)
    paths = {day: folder / f"{stem}-{day}{ending}" for day in days}
    outcomes = {}
    with progress_bar(len(days), stem, "day", progress) as bar:
        for day, path in paths.items():
            outcomes[day] = fetch(f"{source}/{quote(stem)}-{day}.zip", path, retries, timeout)
            bar.update()
    result = Download(
        files=tuple(paths[day] for day in days if outcomes[day] != "missing"),
        skipped=tuple(paths[day] for day in days if outcomes[day] == "skipped"),
        replaced=tuple(paths[day] for day in days if outcomes[day] == "replaced"),
        missing=tuple(day for day in days if outcomes[day] == "missing"),
    )
    if not result.files:
        raise ValueError(
            f"{source} has no file for {_spans(result.missing)}; check the symbol, the dates and "
            f"{option('market')}"
        )
    _warn(result, paths)
    return result


def _locate(symbol: str, kind: str, interval: str | None, market: str) -> tuple[str, str]:
    """Return how the names of the files begin, and their folder in the archive."""
    if not isinstance(symbol, str):
        raise TypeError(f"symbol must be a string such as 'BTCUSDT', not {symbol!r}")
    if not re.fullmatch(r"\w{2,40}", symbol):
        raise ValueError(
            f"symbol must be 2 to 40 letters, digits or underscores, as 'BTCUSDT'; got {symbol!r}"
        )
    symbol = symbol.upper()
    _checks.choice("kind", kind, KINDS)
    route = f"data/{MARKETS[_checks.choice('market', market, MARKETS)]}/daily/{kind}/{symbol}"
    if kind != "klines":
        if interval is not None:
            raise ValueError(
                f"{kind} have no interval; leave out {option('interval')} or set "
                f"{option('kind', 'klines')}"
            )
        return f"{symbol}-{kind}", route
    if interval is None:
        raise ValueError(
            f"klines need a length; set {option('interval')} to one of {', '.join(INTERVALS)}"
        )
    _checks.choice("interval", interval, INTERVALS)
    return f"{symbol}-{interval}", f"{route}/{interval}"


def _day(name: str, value: str | dt.date) -> dt.date:
    if not isinstance(value, str | dt.date):
        raise TypeError(f"{name} must be a date or a string such as '2024-01-31', not {value!r}")
    # A time other than midnight in UTC is refused, since only whole days can be had.
    text = str(value).removesuffix("+00:00").removesuffix(" 00:00:00")
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            return dt.date.fromisoformat(text)
    raise ValueError(f"{name} must be a whole day in UTC, written as 2024-01-31; got {value!r}")


def _days(start: str | dt.date, end: str | dt.date) -> list[dt.date]:
    first, last = _day("start", start), _day("end", end)
    if last < first:
        raise ValueError(
            f"the last day, {last}, is before the first, {first}; swap {option('start')} and "
            f"{option('end')}"
        )
    if last > (today := dt.datetime.now(dt.UTC).date()):
        raise ValueError(
            f"{last} is in the future, as it is {today} in UTC; set an earlier {option('end')}"
        )
    if (length := (last - first).days + 1) > _MOST_DAYS:
        raise ValueError(
            f"a download is limited to {_MOST_DAYS:,} days; got {length:,}. Set a later "
            f"{option('start')}"
        )
    return [first + dt.timedelta(days=i) for i in range(length)]


def _address(base_url: str) -> str:
    pattern = r"https?://([\w.-]+|\[[0-9a-fA-F:]+\])(:\d{1,5})?(/[\w./~%+-]*)?"
    if not isinstance(base_url, str) or not re.fullmatch(pattern, base_url, re.ASCII):
        # The value is not repeated, since it may hold a password.
        raise ValueError(
            f"{option('base_url')} must look like {ARCHIVE}, with no login and no query"
        )
    return base_url.rstrip("/")


def _prepare(folder: Path, stem: str, ending: str) -> None:
    """Make the folder, and refuse one that would mix markets or hold a day twice."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        names = sorted(path.name for path in folder.iterdir() if path.is_file())
    except OSError as error:
        raise OSError(
            f"{folder}: cannot be used as a folder ({error.strerror}); set {option('folder')} to "
            "another"
        ) from error
    own = re.compile(rf"{stem}-\d{{4}}-\d\d-\d\d{re.escape(ending)}|.*\.CHECKSUM")
    if others := [name for name in names if is_archive_file(name) and not own.fullmatch(name)]:
        raise ValueError(
            f"{folder}: holds {listing(others, 3)}, so it would mix markets or could hold a day "
            f"twice; move such files away, or set {option('folder')} to another"
        )
    remove_abandoned(folder)


def _spans(days: tuple[dt.date, ...]) -> str:
    """Write days with each unbroken run as its two ends."""
    runs: list[list[dt.date]] = []
    for day in days:
        if not runs or (day - runs[-1][-1]).days > 1:
            runs.append([])
        runs[-1].append(day)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _warn(result: Download, paths: dict[dt.date, Path]) -> None:
    if result.missing:
        warn(
            f"The archive has no file or no checksum for {len(result.missing):,} of "
            f"{count(len(paths), 'day')}: {_spans(result.missing)}.",
            DataWarning,
        )
    if kept := [paths[day].name for day in result.missing if paths[day].exists()]:
        warn(
            f"Kept {listing(kept, 3)} unverified, as the archive no longer has a match; remove "
            "any that should not be read with the folder.",
            DataWarning,
        )
    if names := [path.name for path in result.replaced]:
        warn(
            f"Replaced {count(len(names), 'file')} that differed from the archive's: "
            f"{listing(names, 3)}. Results from the old data may change.",
            DataWarning,
        )
