"""Markets that close: given or inferred, their sums are those of the bars."""

import pickle

import numpy as np
import pandas as pd
import pytest
from markets import (
    FUTURES,
    LUNCH,
    NEW_YORK,
    STOCKS,
    assert_same,
    market,
    rv,
    true_rv,
    true_volume,
    volume,
    write,
)
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from sgpcl.exceptions import DataWarning
from sgpcl.io import read_prices
from sgpcl.preprocessing import GridSampler, TradingHours, log_rv_pipeline, reduce_files

MARKETS = {
    "stocks": (STOCKS, "5min", NEW_YORK),
    "lunch": (LUNCH, "5min", "Asia/Shanghai"),
    "no zone": ([("09:15", "15:30")], "15min", None),
    "across midnight": (FUTURES, "15min", NEW_YORK),
    "night and day": ([("21:00", "01:00"), ("09:00", "10:15"), ("10:30", "15:00")], "5min", None),
    "round the clock": ([("17:00", "17:00")], "30min", NEW_YORK),
}


def session_of(series):
    return series.attrs["report"]["session"]


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("name", MARKETS)
def test_daily_sums(name, given):
    spans, bar, tz = MARKETS[name]
    bars = market(spans, 20, bar, tz=tz)
    options = {"hours": spans, "tz": tz} if given else {}
    prices = bars.tz_convert("UTC") if tz == NEW_YORK else bars
    found = rv(prices, **options)
    assert_same(found, true_rv(bars))
    assert_same(volume(prices, **options), true_volume(bars))
    assert session_of(found)["hours"] == [list(span) for span in spans]
    assert (session_of(found)["tz"], session_of(found)["inferred"]) == (tz, not given)


def test_a_break_that_every_day_has_is_closed_within_the_hours():
    bars = market(LUNCH)
    assert_same(rv(bars, hours=("09:30", "15:00")), true_rv(bars))
    assert_same(volume(bars, hours=("09:30", "15:00")), true_volume(bars))


@pytest.mark.parametrize(("block", "size"), [("2h", 24), ("80min", 16)])
def test_blocks_count_trading_time(block, size):
    bars = market(LUNCH)
    sums = bars.volume.to_numpy().reshape(-1, size).sum(axis=1)
    assert_same(volume(bars, block), pd.Series(sums, bars.index[::size]))


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize(("spans", "bar"), [(STOCKS, "5min"), (LUNCH, "1min"), (FUTURES, "5min")])
def test_stamps_at_the_close(spans, bar, given, tmp_path):
    bars = market(spans, 8, bar)
    prices = read_prices(write(bars.shift(freq=bar), tmp_path / "bars.csv"))
    assert prices.attrs["report"]["stamp"] == "close"
    assert_same(rv(prices, hours=spans if given else None), true_rv(bars))
    assert_same(volume(prices, hours=spans if given else None), true_volume(bars))


def test_the_hours_show_the_end_of_bars_too_long_for_round_times_to_tell():
    bars = market(bar="30min")
    assert_same(volume(bars.shift(freq="30min"), hours=STOCKS), true_volume(bars))


def test_without_opens_the_first_return_is_made_up_for():
    bars = market()
    squares = np.log(bars.price).groupby(bars.day).diff() ** 2
    assert_same(rv(bars.drop(columns="open")), squares.groupby(bars.day).sum() * 78 / 77)


@pytest.mark.parametrize("padded", [False, True])
@pytest.mark.parametrize("grid", ["1min", "5min"])
def test_a_quiet_minute_is_no_outage(grid, padded):
    full = market(days=8, bar="1min")
    bars = full[np.random.default_rng(1).random(len(full)) < 0.6]
    closes = bars.price.groupby([bars.day, bars.index.floor(grid)]).last()
    opens = bars.open.groupby(bars.day).first()[closes.index.get_level_values("day")]
    before = closes.groupby("day").shift().fillna(opens.set_axis(closes.index))
    prices = bars
    if padded:
        prices = bars.reindex(full.index).fillna({"volume": 0})
        prices["price"] = prices.price.ffill()
    assert_same(rv(prices, grid=grid), (np.log(closes / before) ** 2).groupby("day").sum())
    assert_same(volume(prices, grid=grid), true_volume(bars))


def test_an_outage_is_no_quiet_market():
    bars = market().assign(volume=1.0)
    found = volume(bars.drop(bars["2024-03-05 11:00":"2024-03-05 11:55"].index))
    assert_allclose(found, 78)
    assert found.attrs["report"]["outages"] == found.attrs["report"]["blocks_scaled"] == 1


@pytest.mark.parametrize("hours", [("09:30", "16:30"), ("09:30", "16:00"), "XNYS"])
def test_hourly_bars_among_those_of_extended_hours(hours):
    bars = market(bar="1h", tz=NEW_YORK)
    before, after = (
        market([span], bar="1h", tz=NEW_YORK) for span in [("04:00", "09:30"), ("16:00", "20:00")]
    )
    prices = pd.concat([before, bars, after]).sort_index()
    assert_same(rv(prices, hours=hours, bars="1h"), true_rv(bars))
    assert_same(volume(prices, hours=hours, bars="1h"), true_volume(bars))


@pytest.mark.parametrize("trickle", [False, True])
@pytest.mark.parametrize("hours", [None, STOCKS, "XNYS"])
def test_a_half_day_is_not_scaled_up_and_a_holiday_is_no_gap(hours, trickle):
    bars = market(start="2024-11-18", tz=NEW_YORK)
    bars = bars.drop(bars.loc["2024-11-28"].index)
    closed = bars.index.isin(bars["2024-11-29 13:00":"2024-11-29 16:00"].index)
    prices = bars.assign(volume=bars.volume / (1 + 99 * closed)) if trickle else bars[~closed]
    assert_same(rv(prices, hours=hours), true_rv(bars[~closed]))
    assert_same(volume(prices, hours=hours), true_volume(bars[~closed]))
    weeks = true_volume(bars[~closed]).resample("W").sum()
    assert_allclose(volume(prices, "7D", hours=hours), weeks)


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("auction", [("16:00", "16:01"), ("16:10", "16:11"), ("09:25", "09:26")])
def test_the_volume_of_an_auction_counts(auction, given):
    bars = market(days=8, bar="1min")
    prints = market([auction], 8, "1min").assign(volume=50.0)
    late = market([("16:20", "18:00")], 1, "1min", start="2024-02-28")
    prices = pd.concat([bars, prints, late]).sort_index()
    found = volume(prices, hours=STOCKS if given else None)
    assert_allclose(found, true_volume(bars) + 50)
    assert_allclose(rv(prices, hours=STOCKS), true_rv(bars))


def test_a_stray_bar_after_the_close_is_no_auction():
    bars = market(days=8, bar="1min")
    prices = pd.concat([bars, market([("16:00", "16:01")], 2, "1min")]).sort_index()
    assert_same(volume(prices), true_volume(bars))


@pytest.mark.parametrize("before", [[("10:00", "16:00")], [("09:30", "15:00")]])
def test_years_of_shorter_hours_are_not_scaled_up(before):
    bars = pd.concat([market(before), market(start="2024-03-18")])
    assert_same(rv(bars), pd.Series(true_rv(bars).to_numpy(), market(days=30).day.unique()))


def test_longer_hours_that_the_session_misses_warn():
    bars = pd.concat([market([("09:30", "15:30")], 40), market(days=7, start="2024-04-22")])
    with pytest.warns(DataWarning, match="last days .* as if the hours had changed"):
        volume(bars)
    assert_same(volume(bars, hours=STOCKS), true_volume(bars))


@pytest.mark.parametrize("shift", ["0min", "1min"])
def test_the_stamps_of_a_thin_market(shift):
    full = market(days=30, bar="1min")
    bars = full[np.random.default_rng(1).random(len(full)) < 0.4]
    assert_same(volume(bars.shift(freq=shift)), true_volume(bars))


def test_hourly_bars_that_start_anew_after_lunch():
    hours = [("09:30", "12:00"), ("13:00", "16:00")]
    bars = market(hours, bar="1h")
    with pytest.warns(DataWarning, match="do not lie on one 1h grid"):
        assert_allclose(rv(bars, hours=hours), true_rv(bars))


@pytest.mark.parametrize(
    ("code", "spans"),
    [
        ("XHKG", [("09:30", "12:00"), ("13:00", "16:00")]),
        ("XNYS", [("09:30", "10:00"), ("10:00", "16:00")]),
    ],
)
def test_an_hourly_bar_that_an_exchange_opens_within(code, spans):
    bars = market(spans, bar="1h")
    with pytest.warns(DataWarning, match="do not lie on one 1h grid"):
        assert_allclose(rv(bars, hours=code), true_rv(bars))


@pytest.mark.parametrize("grid", [None, "15min"])
@pytest.mark.parametrize("filled", [["price", "open"], ["price", "open", "volume"]])
def test_nights_that_copy_the_last_bar_are_closed(filled, grid):
    bars = market()
    padded = bars.asfreq("5min")
    padded[filled] = padded[filled].ffill()
    assert_same(rv(padded, grid=grid), rv(bars, grid=grid))
    assert_same(volume(padded, grid=grid), true_volume(bars))


def test_a_file_with_padded_nights_keeps_its_opens(tmp_path):
    bars = market()
    padded = bars.asfreq("5min").fillna({"volume": 0})
    padded["price"] = padded.price.ffill()
    path = write(padded.fillna({"open": padded.price}), tmp_path / "a.csv")
    assert_same(rv(read_prices(path)), true_rv(bars))
    assert_same(rv(reduce_files(path)), true_rv(bars))


def test_data_on_a_holiday_of_the_exchange_warn():
    with pytest.warns(DataWarning, match="although XNYS is closed, first 2024-11-28"):
        volume(market(start="2024-11-18", tz=NEW_YORK), hours="XNYS")


def test_a_day_that_is_cut_off_is_no_half_day():
    bars = market(bar="1min", days=8)
    found = rv(bars.drop(bars["2024-02-28 13:07":"2024-02-28 16:00"].index))
    assert not session_of(found)["early_closes"]
    assert found.attrs["report"]["blocks_scaled"] == 1


@pytest.mark.parametrize("spans", [STOCKS, LUNCH])
def test_overnight_returns(spans):
    bars = market(spans)
    nights = np.log(bars.open / bars.price.shift()) ** 2
    assert_same(rv(bars, overnight=True), (true_rv(bars) + nights.groupby(bars.day).sum())[1:])


def test_a_split_is_no_overnight_return():
    bars = market()
    split = bars.copy()
    split.loc["2024-03-06":, ["price", "open"]] /= 4
    assert_same(rv(split), true_rv(bars))
    with pytest.warns(DataWarning, match="look like splits.*2024-03-06"):
        found = rv(split, overnight=True)
    assert_same(found, rv(bars, overnight=True).drop(pd.Timestamp("2024-03-06 09:30")))


def test_trades_start_from_the_opening_price():
    bars, rng = market(LUNCH, 8, "10s"), np.random.default_rng(2)
    trades = bars.set_axis(bars.index + pd.to_timedelta(rng.integers(1, 9999, len(bars)), "ms"))
    span = [trades.day, trades.index.hour > 12]
    closes = trades.price.groupby([*span, trades.index.floor("5min")]).last()
    opens = trades.price.groupby(span).first()
    returns = np.log(closes / closes.groupby(level=[0, 1]).shift())
    returns[returns.isna()] = np.log(closes[returns.isna()].to_numpy() / opens.to_numpy())
    found = rv(trades[["price", "volume"]], grid="5min", method="previous")
    assert_same(found, (returns**2).groupby("day").sum())
    assert_same(volume(trades[["price", "volume"]]), true_volume(trades))


@pytest.mark.parametrize("volumes", [False, True])
def test_a_padded_weekend_is_a_gap(volumes):
    index = pd.date_range("2024-05-06", "2024-05-15", freq="5min", inclusive="left")
    moves = (index < "2024-05-10 21:00") | (index >= "2024-05-12 21:00")
    price = np.exp(np.cumsum(1e-3 * moves * np.random.default_rng(0).choice([-1, 1], len(index))))
    found = rv(pd.DataFrame({"price": price, "volume": 1.0 * moves * volumes}, index), "2h")
    assert_allclose(found, 24e-6)
    assert len(found) == 9 * 12 - 25


def test_a_market_that_never_closes_has_no_session():
    index = pd.date_range("2024-01-01", periods=288 * 30, freq="5min", tz="UTC")
    prices = pd.DataFrame({"price": np.exp(1e-3 * (np.arange(len(index)) % 2))}, index)
    found = rv(prices.drop(index[np.r_[500:560, 3000:3400, 7000:7002]]), "2h")
    assert "session" not in found.attrs["report"] and str(found.index.tz) == "UTC"
    with pytest.raises(ValueError, match="needs a market that closes"):
        rv(prices, overnight=True)


def test_inference_can_be_turned_off():
    found = volume(market(), "30min", hours=False)
    assert "session" not in found.attrs["report"] and len(found) == 15 * 13


def test_stamps_in_utc_without_a_zone():
    bars = market(days=20, tz=NEW_YORK)
    with pytest.warns(DataWarning, match="taken to be in UTC"):
        assert_same(rv(bars.tz_convert(None)), true_rv(bars))
    with pytest.warns(DataWarning, match="as stamps in UTC do"):
        volume(bars.tz_convert(None), "30min", hours=STOCKS)


def test_hours_that_the_data_contradict_warn():
    with pytest.warns(DataWarning, match="set to 08:30-15:00, but the data trade at 09:30-16:00"):
        volume(market(), "30min", hours=("08:30", "15:00"))


def test_an_inferred_session_that_fits_no_grid_warns():
    bars = market(days=20, tz=NEW_YORK).tz_convert("UTC")
    with pytest.warns(DataWarning, match="cannot be laid on the 2h grid"):
        out = TradingHours().transform(GridSampler(grid="2h").fit_transform(bars))
    assert out.volume.sum() == pytest.approx(bars.volume.sum())


@pytest.mark.parametrize(
    ("spans", "days", "block"),
    [(STOCKS, 252, "1D"), (STOCKS, 90, "130min"), (LUNCH, 130, "2h"), (LUNCH, 70, "1h")],
)
def test_an_automatic_block_loses_no_trading_time(spans, days, block):
    bars = market(spans, days)
    pipeline = log_rv_pipeline(block="auto", adjust=False, truncate=False)
    assert np.exp(pipeline.fit_transform(bars)).sum().item() == pytest.approx(true_rv(bars).sum())
    assert pipeline["blocks"].block_ == block


def test_a_stored_pipeline_applies_its_session_to_one_new_day():
    bars = market(LUNCH).shift(freq="5min")
    fitted = log_rv_pipeline(block="1D", adjust=False, truncate=False).fit(bars[:-48])
    found = pickle.loads(pickle.dumps(fitted)).transform(bars[-48:])
    assert_same(np.exp(found.log_rv), true_rv(bars)[-1:])


@pytest.mark.parametrize("shift", ["0min", "5min"])
@pytest.mark.parametrize("grid", [None, "15min"])
def test_files_of_one_day_each_give_the_grid_of_all_rows(grid, shift, tmp_path):
    bars = market(days=6).shift(freq=shift)
    bars = bars[np.arange(len(bars)) % 13 != 5]
    for day, part in bars.groupby("day"):
        write(part, tmp_path / f"{day:%m%d}.csv")
    streamed = reduce_files(tmp_path, grid=grid)
    assert_frame_equal(streamed, GridSampler(grid=grid).fit_transform(read_prices(tmp_path)))
    assert_same(volume(streamed), true_volume(bars))


@pytest.mark.parametrize(
    ("hours", "message"),
    [
        (("9.30", "16:00"), "an open and a close"),
        ([], "an open and a close"),
        ([("09:30", "14:00"), ("13:00", "15:00")], "overlap"),
        ("XXXX", "code of an exchange"),
        (("09:32", "16:00"), "not a point of the 5min grid"),
    ],
)
def test_refusals(hours, message):
    with pytest.raises(ValueError, match=message):
        rv(market(days=3), hours=hours)
