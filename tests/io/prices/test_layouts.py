from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from sgpcl.exceptions import DataWarning
from sgpcl.io import read_prices

NAN = np.nan
T = 1704153600000  # 2024-01-02 in milliseconds
KLINE = "open_time,open,high,low,close,volume,close_time,quote_volume,count,a,b,ignore\n"
COIN_KLINE = f"{T},40000,40100,39900,40050,800,{T + 59999},2.0,70,400,1.0,0\n"
LAYOUTS = {
    "yfinance": (
        "Price,Close,High,Low,Open,Volume\nTicker,ABC,ABC,ABC,ABC,ABC\nDate,,,,,\n"
        "2024-01-02,10.2,10.4,9.9,10.0,5000\n",
        "bars",
        [[10.2, 51000]],
    ),
    "MetaTrader 4": ("2024.01.02,00:00,1.2001,1.2005,1.2000,1.2003,42\n", "bars", [[1.2003, NAN]]),
    "MetaTrader 5 ticks": (
        "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\t<FLAGS>\n"
        "2024.01.02\t00:00:00.000\t1.2001\t1.2003\t\t\t6\n"
        "2024.01.02\t00:00:02.500\t1.2002\t\t\t\t2\n",
        "quotes",
        [[1.2002, NAN], [1.20025, NAN]],
    ),
    "MetaTrader 5 bars": (
        "<DATE>\t<TIME>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>\n"
        "2024.01.02\t00:00:00\t1.2\t1.3\t1.1\t1.21\t42\t0\t3\n"
        "2024.01.02\t00:01:00\t1.2\t1.3\t1.1\t1.22\t40\t0\t3\n",
        "bars",
        [[1.21, NAN], [1.22, NAN]],
    ),
    "Dukascopy": (
        "Gmt time,Open,High,Low,Close,Volume\n02.01.2024 00:00:00.000,1.2,1.3,1.1,1.2,55.5\n"
        "13.01.2024 00:00:00.000,1.2,1.3,1.1,1.25,10\n",
        "bars",
        [[1.2, 66.6], [1.25, 12.5]],
    ),
    "CryptoDataDownload": (
        "https://www.CryptoDataDownload.com\n"
        "Unix,Date,Symbol,Open,High,Low,Close,Volume BTC,Volume USDT,tradecount\n"
        f"{T + 60000},2024-01-02 00:01:00,BTCUSDT,40000,40100,39900,40060,1,40000,30\n"
        f"{T},2024-01-02 00:00:00,BTCUSDT,40000,40100,39900,40050,2,80100,70\n",
        "bars",
        [[40050, 80100, 70], [40060, 40000, 30]],
    ),
    "swapped volume names": (
        "date,open,high,low,close,Volume BTC,Volume USD\n2024-01-02,400,401,399,400,801,2\n",
        "bars",
        [[400, 801]],
    ),
    "spreadsheet": (
        "Kurse\nDatum;Eröffnung;Hoch;Tief;Schluss;Volumen\n"
        "2024-01-02;1.000,5;1.002,0;999,0;1.001,0;1,25M\n",
        "bars",
        [[1001, 1001 * 1.25e6]],
    ),
    "price beside open": (
        "Date,Price,Open,High,Low,Vol.,Change %\n2024-01-02,10.2,10,10.4,9.9,1.5K,0.5%\n",
        "bars",
        [[10.2, 15300]],
    ),
    "spot trades": (f"4063759318,400.5,2.0,801.0,{T}000,True,True\n", "trades", [[400.5, 801]]),
    "headerless quotes": (
        "20240102 000000,1.2001,1.2003,0\n",
        "quotes",
        [[1.2002, NAN]],
    ),
    "milliseconds run into the clock": (
        "20240102 000000000,1.2001,1.2003,0\n20240102 000001250,1.2002,1.2004,0\n",
        "quotes",
        [[1.2002, NAN], [1.2003, NAN]],
    ),
    "book ticker": (
        "update_id,best_bid_price,best_bid_qty,best_ask_price,best_ask_qty,transaction_time\n"
        f"3700000000000,400.0,3,400.2,4,{T}\n",
        "quotes",
        [[400.1, NAN]],
    ),
    "trades with quotes": (
        f"time,side,price,size,bid,ask\n{T},buy,10.2,5,10,10.2\n{T},sell,10,1,10,10.2\n",
        "trades",
        [[10.2, 51], [10, 10]],
    ),
    "coin-margined klines": (KLINE + COIN_KLINE, "bars", [[40050, 80000, 70]]),
    "headerless coin-margined klines": (COIN_KLINE, "bars", [[40050, 80000, 70]]),
    "coin-margined trades": (
        f"id,price,qty,base_qty,time,is_buyer_maker\n7,2500.0,5,0.02,{T},true\n",
        "trades",
        [[2500, 50]],
    ),
    "headerless coin-margined trades": (f"7,2500.0,5,0.02,{T},true\n", "trades", [[2500, 50]]),
}


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_layout(write, name, encoding):
    text, kind, expected = LAYOUTS[name]
    frame = read_prices(write(text, encoding=encoding))
    np.testing.assert_allclose(frame, expected)
    assert frame.attrs["report"]["kind"] == kind
    assert frame.index[0].tz_localize(None) == pd.Timestamp("2024-01-02")


@pytest.fixture
def bars():
    rng = np.random.default_rng(0)
    path = 50 * np.exp(np.cumsum(rng.normal(0, 1e-3, 600))).reshape(60, 10).round(5)
    columns = {"o": path[:, 0], "h": path.max(1), "l": path.min(1), "c": path[:, -1]}
    index = pd.date_range("2024-01-02", periods=60, freq="min", name="time")
    return pd.DataFrame(columns | {"v": rng.integers(1, 100, 60)}, index)


@pytest.mark.parametrize("order", ["".join(order) for order in permutations("ohlc")])
@pytest.mark.parametrize("step", [1, -1])
def test_headerless_bars_in_any_column_order(write, bars, order, step):
    frame = read_prices(write(bars[[*order, "v"]][::step].to_csv(header=False)))
    np.testing.assert_allclose(frame, np.c_[bars.c, bars.c * bars.v])


def test_headerless_adjusted_close_is_not_the_volume(write, bars):
    bars.insert(4, "adjusted", bars.c * 0.7)
    frame = read_prices(write(bars.to_csv(header=False)))
    np.testing.assert_allclose(frame.volume, bars.c * bars.v)


@pytest.mark.parametrize("order", ["cv", "vc"])
def test_headerless_trades_in_any_column_order(write, bars, order):
    frame = read_prices(write(bars[list(order)].to_csv(header=False)))
    np.testing.assert_allclose(frame, np.c_[bars.c, bars.c * bars.v])


@pytest.mark.parametrize("order", ["lh", "hl", "lvhv"])
def test_headerless_quotes(write, bars, order):
    frame = read_prices(write(bars[list(order)].to_csv(header=False)))
    np.testing.assert_allclose(frame.price, (bars.h + bars.l) / 2)


def test_unclear_price_is_refused(write, bars):
    path = write(bars[["o", "c"]].to_csv(header=False))
    with pytest.raises(ValueError, match="set price="):
        read_prices(path)
    np.testing.assert_allclose(read_prices(path, price="column3").price, bars.c)


@pytest.mark.parametrize("suffix", ["parquet", "xlsx", "csv.gz", "zip"])
def test_formats(tmp_path, bars, suffix):
    path = tmp_path / f"bars.{suffix}"
    {"parquet": bars.to_parquet, "xlsx": bars.to_excel}.get(suffix, bars.to_csv)(path)
    frame = read_prices(path)
    np.testing.assert_allclose(frame, np.c_[bars.c, bars.c * bars.v])
    assert list(frame.index) == list(bars.index)


def test_contracts_of_unknown_size(write):
    text = f"1,40000.5,3,10,12,{T},true\n"
    path = write(text, "BTCUSD_PERP-aggTrades-2024-01-02.csv")
    with pytest.warns(DataWarning, match="coin-margined.*volume_unit="):
        assert read_prices(path).volume.isna().all()
    assert read_prices(path, volume_unit=100).to_numpy().tolist() == [[40000.5, 300, 3]]
    with pytest.warns(DataWarning, match="if they are contracts"):
        read_prices(write(text))


def test_overrides(write):
    path = write(f"when,a,b,c,d\n{T},10,12,3,4\n{T + 1000},10,12,5,6\n")
    options = {"time": "when", "price": "b", "volume": "c"}
    assert read_prices(path, **options).volume.tolist() == [36, 60]
    assert read_prices(path, **options, volume_unit="quote").volume.tolist() == [3, 5]
    assert read_prices(path, bid="a", ask="b").price.tolist() == [11, 11]
    frame = read_prices(path, **options, trades="d", kind="bars", stamp="close", bar_seconds=0.5)
    assert frame.trades.tolist() == [4, 6]
    assert (frame.attrs["report"]["stamp"], frame.attrs["report"]["bar_seconds"]) == ("close", 0.5)


def test_close_times_are_marked(write):
    report = read_prices(write(KLINE + COIN_KLINE), time="close_time").attrs["report"]
    assert report["stamp"] == "close"


@pytest.mark.parametrize(
    "options",
    [{"kind": "ticks"}, {"stamp": "end"}, {"volume_unit": 0}, {"bar_seconds": -1}, {"bid": "a"}],
)
def test_bad_options(write, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        read_prices(write(KLINE + COIN_KLINE), **options)


def test_symbols_stacked(write):
    path = write(f"time,symbol,price,size\n{T},A,10,1\n{T},B,500,2\n{T + 1},A,10.1,1\n")
    with pytest.raises(ValueError, match="set symbol= to one of 'A', 'B'"):
        read_prices(path)
    assert read_prices(path, symbol="B").to_numpy().tolist() == [[500, 1000]]


def test_symbols_side_by_side(write):
    path = write(
        "Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n2024-01-02,10.5,20.5,3,4\n"
    )
    with pytest.raises(ValueError, match="set price= to one of 'Close A', 'Close B'"):
        read_prices(path)
    assert read_prices(path, price="Close B").to_numpy().tolist() == [[20.5, 82]]
