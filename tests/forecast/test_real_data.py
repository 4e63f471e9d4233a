"""The manual's recipes on real series, trained on the first half of each."""

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from spillovers import POWER_LAW

import sgpcl

pytestmark = pytest.mark.filterwarnings("ignore::sgpcl.exceptions.SgpclWarning")
OURS = POWER_LAW | {"seasonal": "week"}


def test_bars_give_the_actual_variance_of_every_weekday(data):
    bars = sgpcl.io.read_prices(data / "binance_5m/BTCUSDT_5m.parquet")
    pipeline = make_pipeline(
        sgpcl.preprocessing.log_rv_pipeline(block=None, adjust=False, truncate=False),
        sgpcl.CompositeLikelihoodEstimator(**OURS, drift=True, block_size="2h"),
    )
    forecasts = pipeline.fit(bars[:"2022-06"]).predict(bars)["2022-07":]
    actual = (np.log(bars["price"]).diff() ** 2).resample("1D").sum()[forecasts.index]
    days = forecasts.index.day_of_week
    np.testing.assert_allclose(forecasts.groupby(days).sum(), actual.groupby(days).sum(), rtol=0.15)


def test_returns_beat_har_with_leverage_on_the_sp500(data):
    path = data / "realized/oxfordman_SPX_prices_2000_2020.csv.gz"
    table = pd.read_csv(path, index_col="date", parse_dates=True)
    news = {"returns": np.log(table["close_price"]).diff()}
    models = {"ours": OURS | news | {"adaptive": True}, "HAR": {"process": "har"} | news}
    ours = sgpcl.backtest(np.log(table["rv5"]), models, horizons=1).scores.loc[1, "ours"]
    assert ours["mse_ratio"] < 0.95
    assert ours["mse_pvalue"] < 0.01
    assert 0.92 < ours["coverage"] < 0.97
