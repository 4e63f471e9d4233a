import numpy as np
import pandas as pd
import pytest

from sgpcl.exceptions import DataWarning
from sgpcl.io import read_series


@pytest.mark.parametrize(
    ("name", "time", "column", "symbol"),
    [
        ("realized/oxfordman_SPX_all_measures_2000_2019.csv", "date", "rv5", None),
        ("realized/oxfordman_31_indexes_rk_2000_2022.csv.gz", "date", "rk", ".FTSE"),
        ("other/yahoo_daily_orcl-1995-2014.txt", "Date", "Adj Close", None),
    ],
)
def test_daily_files_match_pandas(data, name, time, column, symbol):
    frame = pd.read_csv(data / name, index_col=time, parse_dates=True)
    expected = (frame[frame.symbol == symbol] if symbol else frame)[column]
    series = read_series(data / name, column=column, symbol=symbol)
    pd.testing.assert_series_equal(series, expected, rtol=1e-10, atol=0, check_index_type=False)


def test_symbols_are_listed(data):
    with pytest.raises(ValueError, match=r"31 symbols; set symbol=.*'\.SPX'"):
        read_series(data / "realized/oxfordman_31_indexes_rk_2000_2022.csv.gz")


def test_years(data):
    series = read_series(data / "other/NileMin.csv")
    np.testing.assert_array_equal(series.index, np.arange(622, 1285))
    assert (series.name, series.dtype, series[622]) == ("value", float, 1157)


@pytest.mark.parametrize(
    ("name", "column", "rows", "start"),
    [
        ("binance_5m/BTCUSDT_5m.parquet", "volume", 735_602, "2019-01-01"),
        ("binance_raw/futures/BTCUSDT-1m-2022-05-0*.csv", "column5", 2880, "2022-05-05"),
        ("binance_raw/futures/BTCUSDT-1h-2024-10-28.zip", "close", 24, "2024-10-28"),
        ("binance_raw/spot/BTCUSDT-1h-2024-10-28.zip", "column5", 24, "2024-10-28"),
        ("binance_raw/spot/*-aggTrades-2026-*", "column2", 5, "2026-09-15 00:00:00.017025"),
    ],
)
def test_exchange_files(data, name, column, rows, start):
    series = read_series(data / name, column=column)
    assert (len(series), series.index[0]) == (rows, pd.Timestamp(start, tz="UTC"))


def test_repeated_hour_of_fx_bars(data):
    with pytest.warns(DataWarning, match="60 duplicate rows"):
        series = read_series(data / "other/HISTDATA_COM_ASCII_EURUSD_M12019.zip", column="column5")
    assert series.index[0] == pd.Timestamp("2019-01-01 17:02")


def test_rounded_stamps(data):
    with pytest.raises(ValueError, match="times are lost"):
        read_series(data / "other/binance_klines_mangled_stamps_*.csv", column="close")
