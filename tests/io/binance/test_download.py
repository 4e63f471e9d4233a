"""The downloader, against a server that these tests start on loopback and against no other."""

import argparse
import datetime as dt
import errno
import hashlib
import inspect
import io
import os
import socket
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest
from advice import faults

from sgpcl.cli import download as command
from sgpcl.cli import main
from sgpcl.exceptions import DataWarning
from sgpcl.io import download_binance, read_prices
from sgpcl.io.binance import fetch

TRADES = "/data/spot/daily/trades/BTCUSDT/BTCUSDT-trades"
DAYS = ["2024-02-28", "2024-02-29", "2024-03-01"]
NAMES = [f"BTCUSDT-trades-{day}.zip" for day in DAYS]
SECOND = f"{TRADES}-{DAYS[1]}.zip"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        faults = server.faults.get(self.path)
        fault = faults.pop(0) if faults else None
        body = server.files.get(self.path)
        if fault == "stall":
            self.rfile.read()  # returns when the client hangs up
        elif isinstance(fault, int | tuple):
            status, wait = fault if isinstance(fault, tuple) else (fault, None)
            self.answer(status, b"", {"Retry-After": wait} if wait else {})
        elif body is None:
            self.answer(404, b"", {})
        elif fault == "cut":
            self.answer(200, body[:20], {"Content-Length": len(body)})
        elif fault == "cut chunk":
            self.answer(200, b"ffff\r\n" + body[:20], {"Transfer-Encoding": "chunked"})
        elif fault != "drop":
            self.answer(200, body[::-1] if fault == "corrupt" else body, {})

    def answer(self, status, body, headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


class Archive(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.requests, self.waits = {}, {}, [], []

    def publish(self, stem, day, text=None):
        path = f"{stem}-{day}.zip"
        name, buffer = path.rpartition("/")[2], io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as packed:
            packed.writestr(name.replace(".zip", ".csv"), text or trades(day))
        self.files[path] = body = buffer.getvalue()
        self.files[f"{path}.CHECKSUM"] = f"{hashlib.sha256(body).hexdigest()}  {name}\n".encode()


def walk(day, rows):
    start = pd.Timestamp(day).value // 10**6
    steps = np.random.default_rng(start).normal(0, 1e-4, rows)
    times = range(start, start + 86_400_000, 86_400_000 // rows)
    return zip(times, np.exp(10 + steps.cumsum()), strict=True)


def trades(day, rows=50):
    first = dt.date.fromisoformat(day).toordinal() * rows
    return "".join(
        f"{first + i},{price:.2f},0.5,{round(price, 2) / 2:.3f},{time},True,True\n"
        for i, (time, price) in enumerate(walk(day, rows))
    )


def klines(day):
    return "".join(
        f"{t},{p:.2f},{p + 1:.2f},{p - 1:.2f},{p:.2f},2,{t + 299_999},{2 * p:.2f},9,1,{p:.2f},0\n"
        for t, p in walk(day, 288)
    )


@pytest.fixture(autouse=True)
def archive(monkeypatch):
    server, connect = Archive(), socket.create_connection

    def only_here(address, *args, **options):
        assert address == server.server_address
        return connect(address, *args, **options)

    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(socket, "create_connection", only_here)
    monkeypatch.setattr(fetch, "sleep", server.waits.append)
    for day in DAYS:
        server.publish(TRADES, day)
    thread = threading.Thread(target=server.serve_forever, args=(0.002,))
    thread.start()
    yield server
    server.shutdown()
    server.server_close()
    thread.join()


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def get(archive, folder):
    def download(symbol="BTCUSDT", start=DAYS[0], end=DAYS[-1], **options):
        options = {"folder": folder, "base_url": archive.url} | options
        return download_binance(symbol, start, end, **options)

    return download


def held(folder):
    return sorted(path.name for path in folder.iterdir())


def parse(*words):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    return parser.parse_args(["btcusdt", "--start", DAYS[0], "--end", DAYS[-1], *words])


def test_default_address():
    default = inspect.signature(download_binance).parameters["base_url"].default
    assert default == parse().base_url == "https://data.binance.vision"


def test_folder_holds_the_days_and_nothing_else(archive, get, folder):
    result = get()
    assert result.files == tuple(folder / name for name in NAMES)
    assert result.skipped == result.replaced == result.missing == ()
    assert held(folder) == NAMES
    assert result.files[1].read_bytes() == archive.files[SECOND]
    assert len(read_prices(folder)) == 150


def test_symbol_in_another_script(archive, folder):
    coded = "%E5%B8%81%E5%AE%89%E4%BA%BA%E7%94%9FUSDT"
    stem = f"/data/spot/daily/trades/{coded}/{coded}-trades"
    archive.publish(stem, DAYS[0])
    checksum = f"{stem}-{DAYS[0]}.zip.CHECKSUM"
    archive.files[checksum] = archive.files[checksum].replace(
        coded.encode(), "币安人生USDT".encode()
    )
    days = ["--start", DAYS[0], "--end", DAYS[0], "--base-url", archive.url]
    assert main(["download", "币安人生usdt", *days, "--out", str(folder)]) == 0
    assert [path.name for path in folder.iterdir()] == [f"币安人生USDT-trades-{DAYS[0]}.zip"]
    assert len(read_prices(folder, each=True)["币安人生USDT"]) == 50
    again = download_binance("币安人生USDT", DAYS[0], DAYS[0], folder=folder, base_url=archive.url)
    assert len(again.skipped) == 1


@pytest.mark.parametrize("symbol", ["1000비트USDT", "РУБЛЬUSDT", "ドージUSDT"])  # noqa: RUF001
def test_futures_in_other_scripts(archive, get, folder, symbol):
    coded = quote(symbol)
    archive.publish(f"/data/futures/um/daily/trades/{coded}/{coded}-trades", DAYS[0])
    get(symbol.lower(), end=DAYS[0], market="um")
    assert len(read_prices(folder, each=True)[symbol]) == 50


def test_folder_can_be_fitted(archive, get, folder, capsys):
    days = [str(day.date()) for day in pd.date_range("2024-01-01", periods=20)]
    for day in days:
        archive.publish("/data/spot/daily/klines/BTCUSDT/5m/BTCUSDT-5m", day, klines(day))
    get(start=days[0], end=days[-1], kind="klines", interval="5m")
    assert main(["fit", str(folder), "--measure", "rv", "--json"]) == 0
    assert '"nobs": 240' in capsys.readouterr().out


@pytest.mark.parametrize("market", ["um", "cm"])
def test_futures_are_named_apart_from_spot(archive, get, folder, market):
    archive.publish(f"/data/futures/{market}/daily/trades/BTCUSDT/BTCUSDT-trades", DAYS[0])
    get(end=DAYS[0], market=market)
    assert held(folder) == [f"BTCUSDT-trades-{DAYS[0]}-{market}.zip"]
    assert len(read_prices(folder)) == 50
    with pytest.raises(ValueError, match="mix markets"):
        get()


def test_forms_of_arguments(archive, get):
    first, last = dt.date(2024, 2, 28), pd.Timestamp(DAYS[-1], tz="UTC")
    result = get("btcusdt", first, last, base_url=archive.url + "/")
    assert [path.name for path in result.files] == NAMES


def test_rerun_fetches_only_what_is_new(archive, get, folder):
    first = get(end=DAYS[1])
    archive.requests.clear()
    assert get().skipped == first.files
    assert [r for r in archive.requests if r.endswith(".zip")] == [f"{TRADES}-{DAYS[2]}.zip"]
    assert held(folder) == NAMES


def test_rerun_replaces_changed_and_damaged_files(archive, get, folder):
    files = get().files
    files[0].write_bytes(b"damaged")
    archive.publish(TRADES, DAYS[1], trades(DAYS[1], 60))
    with pytest.warns(DataWarning, match="Replaced 2 files"):
        result = get()
    assert (result.replaced, result.skipped) == (files[:2], files[2:])
    assert files[1].read_bytes() == archive.files[SECOND]
    assert held(folder) == NAMES


def test_failed_replacement_keeps_the_old_file(archive, get):
    path, old = get().files[1], archive.files[SECOND]
    archive.publish(TRADES, DAYS[1], trades(DAYS[1], 60))
    archive.faults[SECOND] = ["cut"]
    with pytest.raises(OSError, match="after 1 attempt "):
        get(retries=0)
    assert path.read_bytes() == old


@pytest.mark.parametrize("suffix", ["", ".CHECKSUM"])
@pytest.mark.parametrize("fault", [500, 503, 429, 408, "cut", "cut chunk", "corrupt", "drop"])
def test_passing_faults_are_retried(archive, get, fault, suffix):
    archive.faults[SECOND + suffix] = [fault] * 3
    assert get().files[1].read_bytes() == archive.files[SECOND]
    assert archive.waits == [1, 2, 4]


@pytest.mark.parametrize(
    ("fault", "cause"), [(503, "HTTP 503"), ("cut", "cut off"), ("corrupt", "its checksum")]
)
def test_retries_are_bounded(archive, get, folder, fault, cause):
    archive.faults[SECOND] = [fault] * 99
    with pytest.raises(OSError, match=f"after 9 attempts .*{cause}.*retries="):
        get(retries=8)
    assert archive.requests.count(SECOND) == 9
    assert archive.waits == [1, 2, 4, 8, 16, 32, 60, 60]
    assert held(folder) == NAMES[:1]


def test_silence_times_out(archive, get):
    archive.faults[f"{SECOND}.CHECKSUM"] = ["stall"] * 2
    with pytest.raises(OSError, match=r"after 2 attempts .*timed out"):
        get(start=DAYS[1], retries=1, timeout=0.02)


def test_retry_after_is_obeyed_within_a_limit(archive, get):
    archive.faults[SECOND] = [(429, "7"), (429, "9999"), (503, "soon")]
    get()
    assert archive.waits == [7, 60, 4]


def test_wrong_checksum_is_read_again(archive, get):
    archive.files[f"{SECOND}.CHECKSUM"] = b"0" * 64
    with pytest.raises(OSError, match="does not match"):
        get(retries=1)
    assert archive.requests.count(f"{SECOND}.CHECKSUM") == 2


def test_refusal_is_neither_retried_nor_a_missing_day(archive, get):
    archive.faults[SECOND] = [403]
    with pytest.raises(OSError, match=r"HTTP 403.*base_url="):
        get()
    assert archive.waits == []


@pytest.mark.parametrize("suffix", ["", ".CHECKSUM"])
def test_missing_days(archive, get, folder, suffix):
    del archive.files[SECOND + suffix]
    with pytest.warns(DataWarning, match="3 of 5 days: 2024-02-29, 2024-03-02 to 2024-03-03"):
        result = get(end="2024-03-03")
    assert result.missing == (dt.date(2024, 2, 29), dt.date(2024, 3, 2), dt.date(2024, 3, 3))
    assert held(folder) == [path.name for path in result.files] == NAMES[::2]
    assert archive.waits == []


def test_withdrawn_day_is_kept_with_a_warning(archive, get, folder):
    get()
    del archive.files[f"{SECOND}.CHECKSUM"]
    with pytest.warns(DataWarning) as caught:
        assert len(get().files) == 2
    assert any(NAMES[1] in str(w.message) and "unverified" in str(w.message) for w in caught)
    assert held(folder) == NAMES


def test_everything_missing(get):
    with pytest.raises(ValueError, match="check the symbol"):
        get("BTCUSTD")


def test_interrupt_leaves_no_part(get, folder, monkeypatch):
    chunks, during = fetch._chunks, []

    def interrupted(url, timeout):
        for chunk in chunks(url, timeout):
            yield chunk
            if url.endswith(SECOND):
                during.extend(held(folder))
                raise KeyboardInterrupt

    monkeypatch.setattr(fetch, "_chunks", interrupted)
    with pytest.raises(KeyboardInterrupt):
        get()
    assert during[0].startswith(".")  # all that a kill would have left
    assert during[1:] == held(folder) == NAMES[:1]


def test_parts_of_killed_runs_are_ignored_and_later_removed(get, folder):
    folder.mkdir()
    for name in (".old.sgpcl-part", ".recent.sgpcl-part"):
        (folder / name).write_bytes(b"PK\x03\x04")
    os.utime(folder / ".old.sgpcl-part", (0, 0))
    get()
    assert held(folder) == [".recent.sgpcl-part", *NAMES]
    assert len(read_prices(folder)) == 150


def test_full_disk_is_not_retried(archive, get, folder, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"cannot be saved \(No space"):
        get()
    assert archive.waits == held(folder) == []


@pytest.mark.parametrize(
    "name",
    [
        "BTCUSDT-trades-2024-02.zip",
        "BTCUSDT-trades-2024-02-28.csv",
        "BTCUSDT-trades-2024-02-28 (1).zip",
        "BTCUSDT-aggTrades-2024-02-28.zip",
        "ETHUSDT-trades-2024-02-28.zip",
    ],
)
def test_folder_with_other_archive_files_is_refused(archive, get, folder, name):
    folder.mkdir()
    (folder / name).touch()
    with pytest.raises(ValueError, match=r"a day twice.*folder="):
        get()
    assert archive.requests == []


def test_file_in_place_of_the_folder(get, folder):
    folder.touch()
    with pytest.raises(OSError, match="cannot be used as a folder"):
        get()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"symbol": s}, "symbol must") for s in ("", "../BTC", "BTC/USDT", "BTC\n", "A\\B", 5)),
        *(({"start": s}, "start must") for s in ("../x", "2024-02", "2023-02-29", "01/02/2024", 1)),
        ({"start": dt.datetime(2024, 2, 28, 12)}, "whole day"),
        ({"start": pd.Timestamp(DAYS[0], tz="Asia/Tokyo")}, "whole day"),
        ({"end": pd.NaT}, "end must"),
        ({"end": "2024-01-01"}, "before the first"),
        ({"end": "9999-01-01"}, "in the future"),
        ({"start": "2000-01-01"}, "limited to 5,000 days"),
        ({"kind": "../trades"}, "kind must"),
        ({"kind": "klines"}, "set interval="),
        ({"kind": "klines", "interval": "../1m"}, "interval must"),
        ({"interval": "1m"}, "no interval"),
        ({"market": "futures"}, "market must"),
        ({"retries": -1}, "retries must"),
        ({"timeout": 0}, "timeout must"),
        ({"progress": "yes"}, "progress must"),
    ],
)
def test_bad_arguments_touch_nothing(archive, get, tmp_path, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        get(**options)
    assert archive.requests == held(tmp_path) == []


def test_bad_addresses(archive, get, tmp_path):
    for url in (tmp_path.as_uri(), archive.url.removeprefix("http://"), f"{archive.url}/?a"):
        with pytest.raises(ValueError, match="base_url= must"):
            get(base_url=url)
    assert archive.requests == []


def test_command(archive, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    del archive.files[SECOND]
    days = ["--start", DAYS[0], "--end", DAYS[-1]]
    assert main(["download", "btcusdt", *days, "--base-url", archive.url]) == 0
    out, err = capsys.readouterr()
    assert "2 files in BTCUSDT-spot-trades: 2 downloaded, 0 already there; 1 day missing" in out
    assert err.startswith("sgpcl: warning:") and DAYS[1] in err
    assert held(tmp_path / "BTCUSDT-spot-trades") == NAMES[::2]


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--kind klines", "--interval"),
        ("--interval 1m", "--kind klines"),
        ("--market um", "--market"),
        ("--end 2024-01-01", "--start"),
        ("--retries 0", "--retries"),
    ],
)
def test_command_advises_its_own_flags(archive, folder, capsys, flags, named):
    archive.faults[f"{SECOND}.CHECKSUM"] = [500]
    words = f"BTCUSDT --start {DAYS[0]} --end {DAYS[-1]} --base-url {archive.url} {flags}".split()
    assert main(["download", *words, "--out", str(folder)]) == 1
    assert named in (err := capsys.readouterr().err)
    assert not faults("download", err)


def test_command_passes_its_flags_and_fails_in_one_line(archive, folder):
    stem = "/data/futures/um/daily/aggTrades/BTCUSDT/BTCUSDT-aggTrades"
    archive.faults[f"{stem}-{DAYS[0]}.zip.CHECKSUM"] = [500]
    flags = ["--kind", "aggTrades", "--market", "um", "--retries", "0", "--out", str(folder)]
    args = parse("--base-url", archive.url, *flags)
    with pytest.raises(OSError, match=r"\A.*after 1 attempt .*\Z"):
        args.run(args)
    assert held(folder) == []
