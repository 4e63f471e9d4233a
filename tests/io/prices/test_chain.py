import numpy as np
import pandas as pd
import pytest

from sgpcl.exceptions import DataWarning
from sgpcl.io import read_prices
from sgpcl.preprocessing import GridSampler, reduce_files

PRICES = ["open", "high", "low", "close"]


@pytest.fixture
def chain(make_bars):
    """One simulated price, and two contracts on it. The dearer trades more from the third day."""
    bars = make_bars(96, "1h", "2024-03-04")
    late = np.arange(96) >= 48
    near = bars.assign(symbol="ESH4", volume=np.where(late, 10, 900))
    far = bars.assign(symbol="ESM4", volume=np.where(late, 900, 10))
    far[PRICES] *= 1.05
    return bars, near, far


def check(frame, bars):
    assert frame.index.tolist() == bars.time.tolist()
    np.testing.assert_allclose(frame.price, 1.05 * bars.close)
    assert frame.attrs["report"]["rolls"] == 1


def test_each_day_is_from_its_most_traded_contract(write, chain):
    bars, near, far = chain
    spread = near.assign(symbol="ESH4-ESM4", close=-5.0)
    path = write(pd.concat([near[:80], far[10:], spread]).sort_values("time"))
    with pytest.raises(ValueError, match="roll=True"):
        read_prices(path)
    frame = read_prices(path, roll=True)
    check(frame, bars)
    np.testing.assert_allclose(frame.volume, 900 * np.r_[near.close[:48], far.close[48:]])
    np.testing.assert_allclose(read_prices(path, roll=True, ohlc=True).high, 1.05 * bars.high)
    pd.testing.assert_frame_equal(reduce_files(path, roll=True), GridSampler().fit_transform(frame))


def test_contracts_that_never_trade_together(write, chain):
    bars, near, far = chain
    rows = pd.concat([near[:30], far[30:]])
    check(read_prices(write(rows), roll=True), bars)
    numbered = rows.assign(symbol="ES.c.0", instrument_id=np.where(rows.symbol == "ESH4", 17, 52))
    for table in (rows.rename(columns={"symbol": "contract"}), numbered):
        with pytest.warns(DataWarning, match="counts as a return; set roll=True"):
            read_prices(write(table))
        check(read_prices(write(table), roll=True), bars)


def test_a_file_for_each_contract(write, chain):
    bars, *contracts = chain
    paths = [write(c.drop(columns="symbol"), f"es/{c.symbol[0]}.csv") for c in contracts]
    check(read_prices(paths[0].parent, roll=True), bars)
    with pytest.warns(DataWarning, match="only one contract"):
        read_prices(paths[0], roll=True)


def test_several_futures_need_a_choice(write, chain):
    bars, near, far = chain
    path = write(pd.concat([near, far, near.assign(symbol="NQH4", volume=5000)]))
    with pytest.raises(ValueError, match=r"set symbol= to one of the futures \['ES', 'NQ'\]"):
        read_prices(path, roll=True)
    pair = ["ESH4", "ESM4"]
    for choice in ({"symbol": "ES"}, {"symbol": pair}, {"where": {"symbol": pair}}):
        check(read_prices(path, roll=True, **choice), bars)
