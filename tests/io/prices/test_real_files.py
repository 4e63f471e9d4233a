import json

import numpy as np
import pandas as pd
import pytest

from sgpcl.exceptions import DataWarning
from sgpcl.io import read_prices


def check(frame, time, price, volume, trades=None):
    assert frame.index.name == "time" and (frame.dtypes == "float64").all()
    assert frame.index.equals(pd.DatetimeIndex(time).as_unit(frame.index.unit))
    expected = np.column_stack([price, volume] + ([] if trades is None else [trades]))
    np.testing.assert_allclose(frame, expected, rtol=1e-12)
    assert json.loads(json.dumps(frame.attrs["report"])) == frame.attrs["report"]


@pytest.mark.parametrize(
    ("name", "unit", "skip", "seconds"),
    [
        ("futures/BTCUSDT-1h-2024-10-28.zip", "ms", 1, 3600),
        ("futures/BTCUSDT-1m-2022-05-05.csv", "ms", 0, 60),
        ("spot/BTCUSDT-1h-2021-Q1.csv", "ms", 0, 3600),
        ("spot/BTCUSDT-1h-2024-10-28.zip", "ms", 0, 3600),
        ("spot/BTCUSDT-1m-2026-09-15.csv", "us", 0, 60),
    ],
)
def test_klines(data, name, unit, skip, seconds):
    raw = pd.read_csv(data / "binance_raw" / name, header=None, skiprows=skip)
    frame = read_prices(data / "binance_raw" / name)
    check(frame, pd.to_datetime(raw[0], unit=unit, utc=True), raw[4], raw[7], raw[8])
    report = frame.attrs["report"]
    assert (report["kind"], report["bar_seconds"], report["stamp"]) == ("bars", seconds, "open")


@pytest.mark.parametrize(
    ("name", "unit", "skip"),
    [
        ("futures/BTCUSDT-aggTrades-2026-09-15.csv", "ms", 1),
        ("spot/BTCUSDT-aggTrades-2026-09-15.csv", "us", 0),
        ("spot/PEPEUSDT-aggTrades-2024-10-27.zip", "ms", 0),
    ],
)
def test_aggregated_trades(data, name, unit, skip):
    raw = pd.read_csv(data / "binance_raw" / name, header=None, skiprows=skip)
    time = pd.to_datetime(raw[5], unit=unit, utc=True)
    frame = read_prices(data / "binance_raw" / name)
    check(frame, time, raw[1], raw[1] * raw[2], raw[4] - raw[3] + 1)


@pytest.mark.parametrize("symbol", ["BTC", "ETH"])
def test_parquet_bars(data, symbol):
    path = data / f"binance_5m/{symbol}USDT_5m.parquet"
    raw = pd.read_parquet(path)
    check(read_prices(path), raw.open_time, raw.close, raw.quote_volume)


def test_futures_trades(data):
    path = data / "binance_raw/futures/BTCUSDT-trades-2026-09-15.csv"
    raw = pd.read_csv(path)
    time = pd.to_datetime(raw.time, unit="ms", utc=True)
    check(read_prices(path), time, raw.price, raw.quote_qty)


def test_nyse_trades(data):
    path = data / "other/highfrequency_sampleTDataRaw.csv"
    raw = pd.read_csv(path)
    time = pd.to_datetime(raw.DT, format="ISO8601", utc=True)
    check(read_prices(path, all_trades=True), time, raw.PRICE, raw.PRICE * raw.SIZE)
    regular = raw.COND.fillna("").str.fullmatch("[@ FTIO6X5]*") & (raw.CORR == 0)
    raw, time = raw[regular], time[regular]
    check(read_prices(path), time, raw.PRICE, raw.PRICE * raw.SIZE)


def test_kraken_trades(data):
    path = data / "other/kraken_trades_BCHEUR.csv"
    raw = pd.read_csv(path, header=None)
    check(read_prices(path), pd.to_datetime(raw[0], unit="s", utc=True), raw[1], raw[1] * raw[2])


def test_daily_bars(data):
    path = data / "other/yahoo_daily_orcl-1995-2014.txt"
    raw = pd.read_csv(path, parse_dates=["Date"])
    check(read_prices(path), raw.Date, raw.Close, raw.Close * raw.Volume)
    check(read_prices(path, price="Adj Close"), raw.Date, raw["Adj Close"], raw.Close * raw.Volume)


def test_fx_bars_with_a_repeated_hour(data):
    path = data / "other/HISTDATA_COM_ASCII_EURUSD_M12019.zip"
    raw = pd.read_csv(path, sep=";", header=None).drop_duplicates()
    with pytest.warns(DataWarning, match="60 duplicate rows"):
        frame = read_prices(path)
    check(frame, pd.to_datetime(raw[0], format="%Y%m%d %H%M%S"), raw[4], raw[5] * np.nan)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("other/binance_klines_mangled*", "line 2: the stamps were rounded"),
        ("other/NileMin.csv", "prices need times"),
        ("binance_raw/futures", "read them separately"),
    ],
)
def test_refusals(data, name, message):
    with pytest.raises(ValueError, match=message):
        read_prices(data / name)
