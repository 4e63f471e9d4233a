"""Both recipes: accuracy on simulated trades, scikit-learn's protocol, and real data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import sgpcl
from sgpcl.exceptions import DataWarning
from sgpcl.preprocessing import log_rv_pipeline, log_volume_pipeline
from sgpcl.studies.trades import simulate_trades

RECIPES = pytest.mark.parametrize("recipe", [log_rv_pipeline, log_volume_pipeline])
NYSE = {"hours": ("09:30", "16:00"), "tz": "America/New_York"}
lenient = pytest.mark.filterwarnings("ignore::sgpcl.exceptions.SgpclWarning")


@pytest.fixture(scope="module")
def bars():
    rng, index = np.random.default_rng(0), pd.date_range("2024-03-01", "2024-04-10", freq="5min")
    price = 100 * np.exp(np.cumsum(rng.normal(0, 1e-3, len(index))))
    frame = pd.DataFrame({"price": price, "volume": rng.exponential(size=len(index))}, index)
    return frame[:-1].tz_localize("UTC")


@pytest.mark.parametrize("alpha", [0, -0.4])
def test_block_rv_is_within_three_percent(alpha):
    ratios = []
    for seed in range(4):
        process = sgpcl.FOU(kappa=0.05, nu=1, alpha=alpha)
        trades, truth = simulate_trades(process, 20, jumps=1, rng=seed)
        rv = np.exp(log_rv_pipeline().fit_transform(trades).log_rv)
        assert rv.count() >= 238
        ratios.append((rv / truth.adjusted.resample("2h").sum()).mean())
    assert abs(np.mean(ratios) - 1) < 0.03


def test_plain_sums_match_pandas(bars):
    rv = log_rv_pipeline(adjust=False, truncate=False).fit_transform(bars).log_rv
    expected = (np.log(bars.price).diff() ** 2).resample("2h").mean() * 24
    assert_allclose(np.exp(rv), expected)
    assert rv.index.equals(expected.index.as_unit("us"))
    volume = log_volume_pipeline(adjust=False, detrend=False, block="1D").fit_transform(bars)
    assert_allclose(np.exp(volume.log_volume), bars.volume.resample("1D").sum())


@RECIPES
def test_the_fine_quantity_sums_to_the_blocks(recipe, bars):
    fine = recipe(block=None).fit_transform(bars)
    assert fine.index.equals(bars.index.as_unit("us"))
    blocks = recipe(detrend=False).fit_transform(bars)
    assert_allclose(np.log(24 * fine.resample("2h").mean()), blocks)


@RECIPES
def test_clone_pickle_and_set_output(recipe, bars):
    pipeline = recipe()
    with pytest.raises(NotFittedError):
        pipeline.transform(bars)
    expected = clone(pipeline).fit_transform(bars)
    fitted = pickle.loads(pickle.dumps(pipeline.set_output(transform="pandas").fit(bars)))
    assert_frame_equal(fitted.transform(bars), expected)


@RECIPES
def test_later_rows_never_change_earlier_blocks(recipe, bars):
    fitted = recipe().fit(bars[:3000])
    changed = bars.copy()
    changed.iloc[24 * 200 :] *= np.random.default_rng(1).uniform(1, 2, (len(bars) - 4800, 2))
    assert_frame_equal(fitted.transform(changed)[:200], fitted.transform(bars)[:200])


@RECIPES
def test_a_splice_is_a_gap_and_cut_blocks_are_missing(recipe, bars):
    fitted = recipe().fit(bars)
    spliced = fitted.transform(pd.concat([bars[1:2423], bars[4801:-1]])).iloc[:, 0]
    assert np.flatnonzero(spliced.isna()).tolist() == [0, *range(100, 201), 479]
    kept = spliced.dropna()
    assert_allclose(kept, fitted.transform(bars).iloc[:, 0][kept.index])


@lenient
def test_sessions_follow_the_local_clock_through_its_change(bars):
    local = bars.tz_convert(NYSE["tz"])
    local = local[local.index.day_of_week < 5].between_time("09:30", "15:55")
    options = {**NYSE, "adjust": False, "detrend": False}
    daily = log_volume_pipeline(block="1D", **options).fit_transform(local.tz_convert("UTC"))
    assert_allclose(np.exp(daily.log_volume), local.volume.resample("1D").sum(min_count=1))
    with pytest.warns(DataWarning, match="last 30min of each session"):
        rv = log_rv_pipeline(**options).fit_transform(local)
    assert set(rv.dropna().index.strftime("%H:%M")) == {"09:30", "11:30", "13:30"}
    assert rv.log_rv.count() == 3 * daily.log_volume.count()
    assert sgpcl.FOUComposite(rv).fit().nobs == rv.log_rv.count()


def test_a_session_may_pass_midnight(bars):
    options = {"hours": ("22:00", "04:00"), "tz": "UTC", "adjust": False, "detrend": False}
    out = log_volume_pipeline(block="1D", **options).fit_transform(bars).log_volume
    assert_allclose(
        np.exp(out["2024-03-05 22:00"]), bars.volume["2024-03-05 22:00":"2024-03-06 03:55"].sum()
    )


def test_daily_bars(bars):
    index = pd.bdate_range("2023-01-02", periods=300, tz="America/New_York")
    daily = bars[:300].set_axis(index)
    volume = log_volume_pipeline(block="1D", adjust=False, detrend=False).fit_transform(daily)
    assert_allclose(volume.log_volume.dropna(), np.log(daily.volume))
    assert volume.dropna().index.equals(index.tz_localize(None).as_unit("us"))
    with pytest.raises(ValueError, match="at least 2"):
        log_rv_pipeline(block="1D").fit(daily)


@lenient
@pytest.mark.parametrize(
    ("symbol", "paper"),
    [("BTC", (0.972, -0.415, 0.103, -0.364)), ("ETH", (1.119, -0.417, 0.083, -0.371))],
)
def test_binance_log_volume_is_the_papers(data, symbol, paper):
    table = pd.read_parquet(data / f"binance_5m/{symbol}USDT_5m.parquet").set_index("open_time")
    frame = pd.DataFrame({"price": table.close, "volume": table.quote_volume})
    y = log_volume_pipeline().fit_transform(frame[:"2025-03-27"])
    fou, cauchy = sgpcl.FOUComposite(y).fit().params, sgpcl.CauchyComposite(y).fit().params
    nu, fou_alpha, beta, cauchy_alpha = paper
    assert len(y) == 27_336
    assert_allclose([fou.nu, cauchy.nu], nu, atol=0.02)
    assert_allclose([fou.alpha, cauchy.alpha], [fou_alpha, cauchy_alpha], atol=0.012)
    assert_allclose(cauchy.beta, beta, atol=0.01)


def test_nyse_trades(data):
    table = pd.read_csv(data / "other/highfrequency_sampleTDataRaw.csv")
    table.index = pd.to_datetime(table.DT, format="ISO8601", utc=True)
    frame = pd.DataFrame({"price": table.PRICE, "volume": table.PRICE * table.SIZE})
    frame = frame[frame.price > 0].sort_index(kind="stable")
    pipeline = log_rv_pipeline(block="30min", **NYSE)
    y = pipeline.fit_transform(frame).log_rv
    assert y.count() == 26 and y.between_time("16:00", "09:00").isna().all()
    assert 0.1 < np.sqrt(252 * 13 * np.exp(y).mean()) < 0.3
    # A price that doubles overnight, or just before the open, changes nothing.
    plain = log_rv_pipeline(block="30min", truncate=False, method="previous", **NYSE)
    for moment in "2018-01-03 05:00Z", "2018-01-03 14:30Z":
        moved = frame.assign(price=frame.price * (1 + (frame.index >= pd.Timestamp(moment))))
        assert_frame_equal(plain.fit_transform(moved), plain.fit_transform(frame))


@lenient
def test_fx_bars(data):
    frame = sgpcl.io.read_prices(data / "other/HISTDATA_COM_ASCII_EURUSD_M12019.zip")
    pipeline = log_rv_pipeline(truncate=False)
    y = pipeline.fit_transform(frame)
    assert y.log_rv[y.index.day_of_week == 5].isna().all() and y.log_rv.count() > 2950
    assert 0.04 < np.sqrt(260 * 12 * np.exp(y.log_rv).mean()) < 0.07
    weekends = np.cumsum(frame.index.diff() > pd.Timedelta("1D"))
    assert_frame_equal(pipeline.fit_transform(frame.assign(price=frame.price * 1.1**weekends)), y)
    with pytest.raises(ValueError, match="no volume"):
        log_volume_pipeline().fit(frame)


def test_bounce_that_averaging_cannot_remove_is_reported():
    trades, _ = simulate_trades(sgpcl.FOU(kappa=5, nu=0.3, alpha=0), 3, spread=1e-3, rng=0)
    with pytest.warns(DataWarning, match="Set a coarser grid="):
        log_rv_pipeline().fit(trades)
    assert log_rv_pipeline(grid="5min").fit_transform(trades).log_rv.count() >= 35
