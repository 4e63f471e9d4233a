import numpy as np
import pytest

from sgpcl.exceptions import DataWarning
from sgpcl.io import read_prices

NAN = np.nan
HEADER = "Date,Open,High,Low,Close,Adj Close,Volume\n"
ROWS = "2024-01-02,10,12,9,11,5.5,100\n2024-01-03,11,13,10,12,6,200\n"


def ranges(path, **options):
    return read_prices(path, ohlc=True, **options)[["open", "high", "low"]].to_numpy()


def test_only_on_request(write):
    path = write(HEADER + ROWS)
    assert list(read_prices(path)) == ["price", "volume"]
    assert list(read_prices(path, ohlc=True)) == ["price", "volume", "open", "high", "low"]
    assert ranges(path).tolist() == [[10, 12, 9], [11, 13, 10]]


def test_without_a_header(write):
    path = write("2024-01-02;10;12;9;11;100\n2024-01-03;11;13;10;12;200\n")
    assert ranges(path).tolist() == [[10, 12, 9], [11, 13, 10]]


@pytest.mark.parametrize("volume", [None, False])
def test_adjusted_alike(write, volume):
    found = ranges(write(HEADER + ROWS), price="Adj Close", volume=volume)
    np.testing.assert_allclose(found, [[5, 6, 4.5], [5.5, 6.5, 5]])


def test_unknown_is_nan(write):
    first = write(HEADER + ROWS.replace(",10,12,9,", ",0,12,,"), "a.csv")
    second = write("Date,Close\n2024-01-04,12\n", "b.csv")
    np.testing.assert_array_equal(
        ranges([first, second]), [[NAN, 12, NAN], [11, 13, 10], [NAN, NAN, NAN]]
    )
    assert np.isnan(ranges(first, price="High")).all()


def test_a_close_on_another_scale(write):
    path = write(HEADER.replace("Close,Adj Close", "Other,Close") + ROWS)
    with pytest.warns(DataWarning, match="outside the range of its bar"):
        assert np.isnan(ranges(path)).all()


def test_trades_have_none(write):
    path = write("time,price,size\n2024-01-02 10:00:01,10,1\n")
    assert list(read_prices(path, ohlc=True)) == ["price", "volume"]
