"""The steps after the grid, each alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sgpcl import preprocessing as pre
from sgpcl.exceptions import DataWarning


def series(values, freq="5min", start="2024-01-01", tz=None):
    index = pd.date_range(start, periods=len(values), freq=freq, tz=tz)
    return pd.Series(values, index, float, name="x")


def squares(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n) ** 2


def test_seasonal_factors_are_recovered_under_changing_levels():
    rng = np.random.default_rng(0)
    x = series(squares(288 * 700) * np.repeat(np.exp(rng.normal(0, 1.5, 100)), 288 * 7))
    daily = 1 + 0.6 * np.cos(np.arange(24) / 24 * 2 * np.pi)
    weekly = np.array([1.2, 1.2, 1.2, 1.2, 1.2, 0.5, 0.5])
    pattern = daily[x.index.hour] * weekly[x.index.day_of_week]
    step = pre.SeasonalAdjustment(slot="1h").fit(x * pattern)
    assert_allclose(step.time_of_day_, daily, rtol=0.05)
    assert_allclose(step.weekday_, weekly, rtol=0.03)
    assert_allclose(step.transform(x * pattern).x, x, rtol=0.08)


def test_a_short_sample_is_not_fitted_to_its_noise():
    x = series(squares(576))
    step = pre.SeasonalAdjustment().fit(x)
    assert_allclose(step.time_of_day_, 1, atol=0.25)
    assert (step.weekday_ == 1).all()
    assert_array_equal(pre.SeasonalAdjustment().fit_transform(x[:288]).x, x[:288])


def test_unseen_slots_lie_between_their_neighbours():
    x = series(np.tile(np.repeat(np.arange(1.0, 25), 12), 10))
    step = pre.SeasonalAdjustment(slot="1h").fit(x.where(x.index.hour != 12))
    assert_allclose(step.transform(x).x, step.transform(x).x.iloc[0])


def test_jumps_do_not_enter_the_seasonal_factors():
    x = series(squares(288 * 30))
    x.iloc[1000 :: 288 * 5] = 1e4
    assert pre.SeasonalAdjustment(ignore_jumps=True).fit(x).time_of_day_.max() < 1.2


def test_truncation_matches_a_loop():
    x = series(squares(900) * np.repeat([1, 30, 1], 300))
    x.iloc[[200, 500, 800]], x.iloc[::7], x.iloc[40:44] = 1e4, 0, np.nan
    step = pre.JumpTruncation(threshold=3, window=50).fit(x)
    expected, moves = x.copy(), x[x > 0]
    size, waits = np.sqrt(moves.to_numpy()), np.diff(np.flatnonzero(x.dropna()))
    for i, (t, value) in enumerate(moves.items()):
        products = [size[j] * size[j - 2] for j in range(2, i - 1)]
        local = np.pi / 2 * max(np.mean(products[-w:] or 0) for w in (10, 50))
        local = max(local, step.variance_) if len(products) < 10 else local
        local *= max(1, waits[i - 1] / waits[:i][-50:].mean()) if i else 1
        if np.sqrt(value) > 3 * np.sqrt(local * 288) * (1 / 288) ** 0.49:
            expected[t] = local
    assert_allclose(step.transform(x).x, expected)
    assert expected.max() < 1e3


def test_stale_prices_are_not_taken_for_jumps():
    x = series(squares(20_000) * (np.random.default_rng(1).random(20_000) < 0.1))
    assert pre.JumpTruncation().fit_transform(x).x.sum() > 0.99 * x.sum()


@settings(max_examples=60)
@pytest.mark.filterwarnings("ignore:.*If the market closes")
@given(
    st.integers(0, 30),
    st.lists(st.tuples(st.integers(0, 200), st.integers(1, 30)), max_size=3),
    st.sampled_from([(pre.BlockVolume, 0), (pre.BlockRealizedVariance, 1)]),
)
def test_block_sums_match_a_loop(lead, holes, kind):
    step, free = kind
    x = series(squares(240))
    x.iloc[:lead] = np.nan
    for start, length in holes:
        x.iloc[start : start + length] = np.nan
    padded, expected = np.pad(x.isna().to_numpy(), 12, constant_values=True), []
    long = np.zeros(padded.size, bool)
    for i in range(padded.size - 11):
        long[i : i + 12] |= padded[i : i + 12].all()
    for block, cut in zip(x.to_numpy().reshape(-1, 12), long[12:-12].reshape(-1, 12), strict=True):
        whole = not cut[free:].any() and np.isfinite(block).sum() >= 6
        expected.append(12 * np.nanmean(block) if whole else np.nan)
    out = step(block="1h").transform(x.dropna()).iloc[:, 0]
    assert_allclose(out.reindex(x.index[::12]), expected)


def test_blocks_across_a_clock_change_count_each_value_once():
    x = series(np.ones(24 * 6 + 1), "1h", "2024-10-31", "America/New_York")
    daily = pre.BlockVolume(block="1D").transform(x).volume
    assert daily.tolist() == [24, 24, 24, 25, 24, 24] and (daily.index.hour == 0).all()
    whole, late = (pre.BlockVolume().transform(part).dropna() for part in (x, x[100:]))
    assert late.index.isin(whole.index).all() and (whole.volume == 2).all()


def test_log_turns_zeros_into_gaps_aloud():
    with pytest.warns(DataWarning, match="1 of 2 blocks are zero"):
        assert_array_equal(pre.Log().transform(series([1, 0, np.nan])).log_x, [0, np.nan, np.nan])


def test_the_trend_is_learned_once_and_extended():
    x = series(squares(200) + np.arange(200) / 10, "1D")
    train = x[:100].drop(x.index[20:50])
    step = pre.LinearDetrend().fit(train)
    days = (train.index - x.index[0]).days.to_numpy()
    slope = np.polyfit(days, train, 1)[0]
    assert_allclose(step.transform(x).x, x - slope * (np.arange(200) - days.mean()), atol=1e-9)


ONES = series(np.ones(600))
HOURS = ("09:30", "16:00")


@pytest.mark.parametrize(
    ("step", "x", "message"),
    [
        (pre.Log(), -ONES, "negative"),
        (pre.JumpTruncation(), -ONES, "negative"),
        (pre.JumpTruncation(), ONES * np.inf, "infinite"),
        (pre.LinearDetrend(), ONES[:2], "three blocks"),
        (pre.SeasonalAdjustment(slot="7min"), ONES, "slot="),
        (pre.SeasonalAdjustment(), pd.concat([ONES, ONES], axis=1), "one column"),
        (pre.SquaredReturns(), ONES, "GridSampler"),
        (pre.BlockVolume(block="7min"), ONES, "whole number"),
        (pre.BlockVolume(min_coverage=0), ONES, "min_coverage="),
        (pre.BlockRealizedVariance(block="5min"), ONES, "at least 2"),
        (pre.BlockVolume(block="1D"), ONES.between_time(*HOURS), "set hours="),
        (pre.BlockVolume(block="8h", hours=HOURS), ONES, "longer than the session"),
        (pre.TradingHours(hours=("9", "16")), ONES, "hours= must"),
        (pre.TradingHours(hours=HOURS), ONES.tz_localize("UTC"), "set tz="),
        (pre.TradingHours(tz="Mars/Olympus"), ONES, "unknown"),
        (pre.TradingHours(hours=HOURS), ONES[:9], "no data lie"),
    ],
)
def test_refusals(step, x, message):
    with pytest.raises(ValueError, match=message):
        step.fit_transform(x)
