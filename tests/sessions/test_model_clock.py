"""A model keeps the time of the session that its series was cut to."""

import pickle

import numpy as np
import pandas as pd
import pytest
from markets import FUTURES, LUNCH, NEW_YORK, STOCKS, market

import sgpcl
from sgpcl.preprocessing import log_volume_pipeline

pytestmark = pytest.mark.filterwarnings("ignore::sgpcl.exceptions.SgpclWarning")
SHORT = sgpcl.Design.triwise([1, 2])


def fit(y, **options):
    return sgpcl.FOUComposite(y, design=SHORT, **options).fit()


def ahead(results, steps):
    return results.forecast(steps).index.strftime("%m-%d %H:%M").tolist()


@pytest.mark.parametrize(
    ("spans", "block", "per_day"),
    [(STOCKS, "1D", 1), (STOCKS, "65min", 6), (LUNCH, "1h", 4), (LUNCH, "80min", 3)],
)
def test_nights_breaks_and_holidays_take_no_time(spans, block, per_day):
    bars = market(spans, 45)
    y = log_volume_pipeline(block=block).fit_transform(bars[bars.day.dt.day != 13])
    model = sgpcl.FOUComposite(y, design=SHORT)
    assert model.delta == pytest.approx(1 / per_day)
    np.testing.assert_array_equal(model.endog, y.log_volume.dropna())


def test_a_session_across_midnight_has_no_gaps():
    y = log_volume_pipeline(block="1h").fit_transform(market(FUTURES, bar="15min"))
    results = fit(y)
    np.testing.assert_array_equal(results.model.endog, y.log_volume.dropna())
    assert ahead(results, 2) == ["03-17 18:00", "03-17 19:00"]


def test_forecasts_skip_the_holidays_and_afternoons_of_an_exchange():
    bars = market(days=43, start="2024-09-30", tz=NEW_YORK)  # to the eve of Thanksgiving
    daily, parts = (
        fit(log_volume_pipeline(block=block, hours="XNYS").fit_transform(bars))
        for block in ("1D", "130min")
    )
    assert ahead(daily, 2) == ["11-29 09:30", "12-02 09:30"]
    assert ahead(parts, 3) == ["11-29 09:30", "11-29 11:40", "12-02 09:30"]
    assert ahead(pickle.loads(pickle.dumps(daily)), 2) == ahead(daily, 2)


def test_an_exchange_tells_a_missing_day_from_a_holiday():
    dates = pd.bdate_range("2024-09-03", "2024-12-24").drop(["2024-11-28", "2024-10-15"])
    y = pd.Series(np.random.default_rng(0).normal(size=len(dates)), dates)
    results = fit(y, clock="XNYS")
    assert np.isnan(results.model.endog).sum() == 1
    assert ahead(results, 1) == ["12-26 00:00"]
    daily = pd.DataFrame({"price": 1.0, "volume": np.exp(y)})
    assert ahead(fit(log_volume_pipeline(block="1D", hours="XNYS").fit_transform(daily)), 1) == [
        "12-26 00:00"
    ]
    with pytest.raises(ValueError, match="when XSHG is closed"):
        fit(y, clock="XSHG")


def test_a_table_for_print_leaves_out_the_advice_of_the_clock():
    summary = fit(market(bar="30min").volume).summary()
    assert "closed hours" in " ".join(summary.as_latex().split())
    assert "clock=" in summary.as_text() and "clock=" not in summary.as_latex()


def test_an_arrow_index_in_a_model():
    y = pd.Series(np.random.default_rng(0).normal(size=200), pd.bdate_range("2024", periods=200))
    arrow = y.set_axis(y.index.astype("timestamp[us][pyarrow]"))
    found, expected = (fit(one).predict("2024-10-01", "2024-10-10") for one in (arrow, y))
    assert found.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(found, expected)
