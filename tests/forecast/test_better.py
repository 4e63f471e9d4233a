"""Holidays, a user's own news, the mix with the long-run level, and skewed intervals."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from spillovers import POWER_LAW, market

import sgpcl
from sgpcl.exceptions import DataWarning
from sgpcl.forecast import skew
from sgpcl.forecast.long_run import LongRun

calendars = pytest.importorskip("exchange_calendars")
pytestmark = pytest.mark.filterwarnings("ignore::sgpcl.exceptions.BoundaryWarning")

NEW_YORK = calendars.get_calendar("XNYS", start="2012", end="2020")
DAYS = pd.DatetimeIndex(NEW_YORK.sessions[NEW_YORK.sessions <= "2018-11-20"].to_numpy())
RNG = np.random.default_rng(0)
MARKET = market(len(DAYS))
RETURNS, PEERS = MARKET.returns.set_axis(DAYS), MARKET.peers.set_axis(DAYS)
NEWS = pd.Series(RNG.standard_normal(len(DAYS)), DAYS, name="vix")
Y = MARKET[0].set_axis(DAYS) - 1.5 * DAYS.isin(NEW_YORK.early_closes)
Y += 0.3 * NEWS.ewm(halflife=2).sum().shift(fill_value=0)
ROWS = {"returns": RETURNS, "peers": PEERS, "news": NEWS}
BEST = {"holidays": True, "adaptive": True, "long_run": True, "skewed": True, "seasonal": "week"}


def model(y=Y, **options):
    return sgpcl.GaussianComposite(y, **POWER_LAW | options)


def marked(y, kind, **options):
    regressors = model(y, **options).spec.problem.regressors
    return y.index[regressors.dense[regressors.names.index(f"holiday[{kind}]")] == 1]


def test_the_kinds_of_day_are_those_of_the_calendar():
    options = {"clock": "XNYS", "holidays": True}
    closed = pd.bdate_range("2012", "2018-11-21").difference(DAYS)[:-1]
    assert set(marked(Y, "half_day", **options)) == set(NEW_YORK.early_closes) & set(DAYS)
    assert set(marked(Y, "after", **options)) == set(DAYS[DAYS.searchsorted(closed)])
    assert set(marked(Y, "before", **options)) == set(DAYS[DAYS.searchsorted(closed[1:]) - 1])
    every_day = pd.Series(Y.to_numpy(), pd.date_range("2012", periods=len(Y), tz="UTC"))
    found = marked(every_day, "closed", holidays="XNYS").tz_localize(None)
    assert set(found) == set(closed[closed <= "2016-09-30"])


def test_hours_take_their_date_at_the_exchange():
    hours = pd.date_range("2015-01-02", periods=5000, freq="2h", tz="UTC")
    y = pd.Series(RNG.standard_normal(5000), hours)
    local = marked(y, "closed", holidays="XNYS").tz_convert("America/New_York")
    assert (local.normalize() == "2015-11-26").sum() == 12


def test_a_forecast_foresees_a_half_day_without_exog():
    results = model(clock="XNYS", holidays=True).fit()
    assert results.params["holiday[half_day]"] == pytest.approx(-1.5, abs=0.4)
    forecast = results.forecast(3)
    assert forecast.index.day.tolist() == [21, 23, 26]
    assert forecast.iloc[1] < forecast.iloc[[0, 2]].min() - 1
    assert "holiday[half_day]" not in model(Y[:250], clock="XNYS", holidays=True).param_names


def test_news_is_recovered_in_any_units():
    results, other = model(news=NEWS).fit(), model(news=5 + 1e9 * NEWS).fit()
    effects = results.params[[f"vix[{days}]" for days in (0, 2, 8, 25)]]
    assert effects.sum() == pytest.approx(0.3, abs=0.04)
    np.testing.assert_allclose(*(r.get_forecast(9).conf_int() for r in (results, other)), 1e-4)


def test_news_of_a_closed_day_counts_at_the_next_step():
    monday = DAYS[DAYS.day_of_week == 0][100]
    saturday, results = monday - pd.Timedelta(days=2), model(news=NEWS).fit()
    moved = NEWS.rename({monday: saturday})
    assert results.apply(Y, news=moved).fittedvalues.equals(results.fittedvalues)


@pytest.fixture(scope="module")
def fitted():
    return model(Y[:900], clock="XNYS", **BEST, **ROWS).fit()


def test_append_apply_and_a_pickle_agree(fitted):
    later = fitted.append(Y[900:], **{name: rows[900:] for name, rows in ROWS.items()})
    forecast = later.get_forecast(70)
    expected = forecast.volatility_frame()
    for results in fitted.apply(Y, **ROWS), pickle.loads(pickle.dumps(later)):
        pd.testing.assert_frame_equal(results.get_forecast(70).volatility_frame(), expected)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(forecast)).volatility_frame(), expected)
    both = later.get_prediction(-2, len(Y) + 69).variance_frame()
    np.testing.assert_allclose(both[2:], forecast.variance_frame())
    before = fitted.apply(Y[:-1], **ROWS).get_forecast(1).variance_frame()
    np.testing.assert_allclose(both[1:2], before, rtol=1e-6)


@pytest.mark.parametrize("options", [POWER_LAW, {"process": "har"}], ids=["ours", "HAR"])
def test_no_forecast_moves_when_later_rows_change(options):
    def forecasts(change):
        factor = 1 + change * (DAYS[1200] < DAYS) * np.cos(np.arange(len(DAYS)))
        y, *rows = (x.mul(factor, axis=0) for x in (Y, *ROWS.values()))
        given = options | BEST | dict(zip(ROWS, rows, strict=True))
        table = sgpcl.backtest(y, {"m": given}, start=900, refit=500, clock="XNYS").forecasts
        return table[["forecast", "lower", "upper", "variance", "total"]], table["origin"]

    (first, origins), (second, _) = forecasts(0), forecasts(0.05)
    early = origins <= DAYS[1200]
    pd.testing.assert_frame_equal(first[early], second[early], check_exact=True)
    assert (first[~early] != second[~early]).all(axis=None)


def test_the_mix_moves_only_the_means_of_variance():
    plain, mixed = (model(long_run=on).fit().get_forecast(22) for on in (False, True))
    assert mixed.summary_frame().equals(plain.summary_frame())
    weights = 0.5 * (1 - 0.5 ** (np.arange(22) / 30))
    expected = (1 - weights) * plain.variance_frame()["mean"] + weights * np.exp(Y).mean()
    np.testing.assert_allclose(mixed.variance_frame()["mean"], expected)
    np.testing.assert_allclose(mixed.total_variance()["mean"], expected.cumsum())


@pytest.mark.parametrize("faults", [[300], [300, 500, 900]])
def test_a_faulty_price_does_not_set_the_long_run_mean(faults):
    y, capped = Y.copy(), Y.copy()
    y.iloc[faults], capped.iloc[faults] = Y.max() + 12, Y.drop(Y.index[faults]).max()
    origin = np.array([y.size - 1])
    mixed = LongRun(y.to_numpy(), None, 1, 1.0).mixed(np.zeros((1, 31)), origin)
    assert mixed[0, 30] == pytest.approx(0.25 * np.exp(capped).mean())


def test_the_mix_keeps_the_seasons():
    y = Y - 3.0 * (DAYS.day_of_week == 2)
    means = model(y, seasonal="week", long_run=True).fit().get_forecast(60).variance_frame()["mean"]
    ratio = means[-5:].min() / means[-5:].median()
    assert np.log(ratio) == pytest.approx(-3, abs=0.3)


@pytest.mark.parametrize("level", [0.01, 0.5, 0.99])
@pytest.mark.parametrize("end", [0, 40, 7000])
def test_quantiles_are_those_of_recent_errors_beside_normal_ones(level, end):
    errors = np.random.default_rng(1).exponential(size=8000) - 1
    errors[:1500] *= 3
    errors[::7] = np.nan
    used = errors[max(end - skew.REACH, 0) : end]
    size = 50 + np.isfinite(used).sum()
    exact = optimize.brentq(
        lambda z: (50 * stats.norm.cdf(z) + np.sum(used <= z)) / size - level, -20, 20
    )
    found = skew.PastErrors(errors[None], np.array([1]), np.array([end])).quantiles(level)
    assert found.item() == pytest.approx(exact, abs=0.05 if end else 0.002)


def test_skewed_bounds_hold_where_normal_ones_do_not():
    y = sgpcl.FOU(kappa=0.02, nu=0.3, alpha=-0.2).simulate(9000, rng=0)
    y += np.random.default_rng(0).exponential(size=y.size)
    models = {name: POWER_LAW | {"skewed": name == "skewed"} for name in ("normal", "skewed")}
    rows = sgpcl.backtest(y, models, start=2000, horizons=(1, 5), alpha=0.02).forecasts
    passed = (rows.actual > rows.upper).groupby([rows.model, rows.horizon], observed=True).mean()
    assert passed["normal"].min() > 0.025
    assert passed["skewed"].between(0.006, 0.014).all()


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y, {"holidays": True}, "calendar of an exchange"),
        (Y, {"holidays": "Paris"}, "code of an exchange"),
        (Y.to_numpy(), {"holidays": "XNYS"}, "series with dates"),
        (Y.resample("W").mean(), {"holidays": "XNYS"}, "a day or less"),
        (Y, {"news": NEWS.cumsum()}, "like a level"),
        (Y, {"news": 0 * NEWS}, "constant or missing"),
        (Y, {"news": NEWS.rename("returns")}, "Rename it"),
        (Y, {"news": NEWS.to_numpy()[1:]}, "rows where"),
        (Y, {"news": {"a": NEWS, "b": 2 * NEWS}}, "only repeats"),
    ],
)
def test_bad_input_is_refused(y, options, message):
    with pytest.raises(ValueError, match=message):
        model(y, **options)


def test_later_news_must_be_like_the_fitted(fitted):
    with pytest.raises(ValueError, match="needs news="):
        fitted.append(Y[900:], returns=RETURNS, peers=PEERS)
    with pytest.raises(ValueError, match="same units"):
        fitted.append(Y[900:], **ROWS | {"news": 100 * NEWS})
    with pytest.warns(DataWarning, match="no value in the last"):
        fitted.append(Y[900:], **ROWS | {"news": NEWS[:-10]})
