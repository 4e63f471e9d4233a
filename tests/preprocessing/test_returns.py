"""The returns of blocks, against pandas."""

import numpy as np
import pandas as pd
import pytest

import sgpcl
from sgpcl.exceptions import DataWarning
from sgpcl.preprocessing import block_returns, log_range_pipeline, log_rv_pipeline


def walk(index):
    steps = 1e-3 * np.random.default_rng(0).standard_normal(len(index))
    return pd.DataFrame({"price": 100 * np.exp(steps.cumsum())}, index)


def session(zone):
    index = pd.date_range("2024-02-19", "2024-04-05", freq="5min", tz=zone)
    return walk(index[index.day_of_week < 5]).between_time("10:00", "15:55")


@pytest.mark.parametrize("block", ["2h", "1D"])
@pytest.mark.parametrize("closes", [False, True])
def test_a_return_ends_with_the_last_bar_of_its_block(block, closes):
    bars = walk(pd.date_range("2024-02-19", periods=9000, freq="5min", tz="UTC"))
    bars = session("America/New_York") if closes else bars
    pipeline = log_rv_pipeline(block=block, bars=True, adjust=False, truncate=False)
    y = pipeline.fit_transform(bars).iloc[:, 0]
    found = block_returns(bars, pipeline)
    prices = bars["price"].tz_localize(None) if closes else bars["price"]
    expected = np.log(prices.resample(block).last().dropna()).diff()
    assert found.index.equals(y.index)
    np.testing.assert_allclose(found[y.notna()], expected[: y.count()], atol=1e-12)


def test_daily_bars_lose_the_return_over_a_split():
    bars = walk(pd.bdate_range("2024", periods=100))
    bars.iloc[60:] /= 2
    bars = bars.assign(
        open=bars["price"] * 1.002, high=bars["price"] * 1.01, low=bars["price"] * 0.99
    )
    with pytest.warns(DataWarning, match="look like splits"):
        found = block_returns(bars, log_range_pipeline().fit(bars))
    np.testing.assert_allclose(found, np.log(bars["price"]).diff().mask(np.arange(100) == 60))


def test_a_pipeline_without_blocks_is_refused():
    with pytest.raises(ValueError, match="with a block"):
        block_returns(None, log_rv_pipeline(block=None))


def test_intraday_peers_on_another_local_clock_are_refused():
    pipeline = log_rv_pipeline(block="2h", bars=True)
    y, peer = (
        pipeline.fit_transform(session(zone)).iloc[:, 0] for zone in ("Asia/Tokyo", "Europe/London")
    )
    with pytest.raises(ValueError, match=r"clock of Europe/London.*one tz="):
        sgpcl.GaussianComposite(y, "power_law", peers={"FTSE": peer})
