"""Names of the output, and indexes that Arrow backs."""

import pandas as pd
import pytest
import sklearn
from markets import NEW_YORK, market
from pandas.testing import assert_frame_equal

from sgpcl import preprocessing as pre

BARS = market(tz=NEW_YORK).drop(columns="day")
DAYS = BARS.price.resample("1D").ohlc().dropna()
RECIPES = pytest.mark.parametrize(
    ("recipe", "options", "prices"),
    [
        (pre.log_rv_pipeline, {"block": "1D", "overnight": True, "detrend": True}, BARS),
        (pre.log_rv_pipeline, {"block": "30min", "hours": False}, BARS),
        (pre.log_volume_pipeline, {"block": "1D", "hours": "XNYS"}, BARS),
        (pre.log_range_pipeline, {"estimator": "parkinson"}, DAYS),
    ],
)


@RECIPES
def test_names_are_those_of_each_result(recipe, options, prices):
    pipeline = recipe(**options).fit(prices)
    for count, (_, step) in enumerate(pipeline.steps, 1):
        prices = step.transform(prices)
        assert step.get_feature_names_out().tolist() == list(prices.columns)
        assert pipeline[:count].get_feature_names_out().tolist() == list(prices.columns)


@RECIPES
def test_an_arrow_index_at_each_step(recipe, options, prices):
    for _, step in recipe(**options).steps:
        zone = f", tz={prices.index.tz}" if prices.index.tz else ""
        arrow = prices.set_axis(prices.index.astype(f"timestamp[us{zone}][pyarrow]"))
        assert isinstance(arrow.index.dtype, pd.ArrowDtype)
        prices = step.fit_transform(prices)
        found = step.fit_transform(arrow.astype("float64[pyarrow]"))
        assert_frame_equal(found.astype(float), prices, check_freq=False, check_index_type=False)


def test_a_global_choice_of_output_changes_nothing():
    grid = pre.GridSampler().fit_transform(BARS)
    expected = pre.TradingHours().transform(grid)
    with sklearn.config_context(transform_output="pandas"):
        found = pre.TradingHours().transform(grid)
    assert_frame_equal(found, expected)
    assert found.attrs == expected.attrs
