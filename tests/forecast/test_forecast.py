import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import PROCESSES, PoweredExponential, covariance, with_gaps
from scipy import linalg

import sgpcl
from sgpcl import FOU, Cauchy


def at(process, y, **options):
    """Results that hold the true parameters."""
    source = process.simulate(400, delta=options.get("delta", 1), rng=9)
    fitted = sgpcl.GaussianComposite(source, process, **options).fit(fixed=process.params)
    return fitted.apply(y)


def dense(process, y, steps, delta=1.0):
    """One-step means and variances on the grid, and the joint law of the steps after it."""
    n, seen = len(y), np.flatnonzero(~np.isnan(y))
    sigma = covariance(process, n + steps, delta)
    root = np.linalg.cholesky(sigma[np.ix_(seen, seen)])
    shocks = linalg.solve_triangular(root, y[seen] - process.mu, lower=True)
    loads = linalg.solve_triangular(root, sigma[seen], lower=True)
    loads *= seen[:, None] < np.arange(n + steps)
    joint = sigma[n:, n:] - loads[:, n:].T @ loads[:, n:]
    return process.mu + shocks @ loads, process.nu**2 - (loads**2).sum(axis=0), joint


pytestmark = pytest.mark.filterwarnings("ignore:The series looks like")


@given(
    st.sampled_from(PROCESSES), st.lists(st.booleans(), min_size=1, max_size=60), st.integers(1, 9)
)
def test_exact_for_any_pattern_of_gaps(process, missing, steps):
    y = np.where([*missing, False], np.nan, process.simulate(len(missing) + 1, rng=0))[::-1]
    results, (mean, variance, _) = at(process, y), dense(process, y, steps)
    prediction = results.get_prediction(end=len(y) + steps - 1)
    np.testing.assert_allclose(prediction.predicted_mean, mean, atol=1e-10)
    np.testing.assert_allclose(prediction.var_pred_mean, variance, atol=1e-10)
    np.testing.assert_allclose(results.resid, y - mean[: len(y)], atol=1e-10)


@pytest.mark.parametrize("gaps", ["none", "scattered", "half", "outage", "nights"])
@pytest.mark.parametrize(
    "process",
    [
        FOU(kappa=0.005, nu=1.25, alpha=-0.45),
        FOU(kappa=0.07, nu=0.2, alpha=0.2, mu=-9),
        Cauchy(beta=0.25, nu=1.25, alpha=-0.45),
        PoweredExponential(rate=0.01, power=0.5),
    ],
    ids=repr,
)
def test_matches_dense_conditioning_on_thousands_of_points(process, gaps):
    y, t = process.simulate(3000, delta=1 / 12, rng=1), np.arange(3000)
    y = with_gaps(y, {"scattered": 0.1, "half": 0.5}.get(gaps, 0))
    y[{"outage": (t > 1200) & (t < 2500), "nights": t % 48 > 12}.get(gaps, [])] = np.nan
    mean, variance, _ = dense(process, y, 300, 1 / 12)
    prediction = at(process, y, delta=1 / 12).get_prediction(end=3299)
    np.testing.assert_allclose(prediction.predicted_mean, mean, atol=1e-3 * process.nu)
    np.testing.assert_allclose(prediction.se_mean, np.sqrt(variance), atol=1e-3 * process.nu)


def test_a_huge_variance_costs_no_digits():
    y = np.random.default_rng(0).standard_normal(500).cumsum()
    walk = at(FOU(kappa=5e-15, nu=1e7, alpha=0), y)  # unit steps
    np.testing.assert_allclose(walk.fittedvalues[1:], y[:-1], atol=1e-8)
    np.testing.assert_allclose(walk.get_forecast(5).var_pred_mean, np.arange(1, 6), rtol=1e-8)


def test_variance_units_and_conditional_paths():
    process = PROCESSES[0]
    y = with_gaps(process.simulate(300, rng=0))
    results, (mean, _, joint) = at(process, y), dense(process, y, 10)
    draws = np.exp(np.random.default_rng(0).multivariate_normal(mean[300:], joint, 400_000))
    forecast = results.get_forecast(10)
    single, total = forecast.variance_frame(), forecast.total_variance()
    np.testing.assert_allclose(single["mean"], draws.mean(axis=0), rtol=0.004)
    np.testing.assert_allclose(single["upper"], np.quantile(draws, 0.975, axis=0), rtol=0.01)
    sums = draws.cumsum(axis=1)
    np.testing.assert_allclose(total[["mean", "se"]].T, [sums.mean(0), sums.std(0)], rtol=0.01)
    covered = ((total["lower"].values < sums) & (sums < total["upper"].values)).mean(axis=0)
    np.testing.assert_allclose(covered, 0.95, atol=0.005)
    paths = results.simulate(10, anchor="end", repetitions=5000, rng=0)
    assert list(paths.index) == list(range(300, 310))
    np.testing.assert_allclose(paths.mean(axis=1), mean[300:], atol=0.03)
    np.testing.assert_allclose(np.cov(paths), joint, atol=0.03)


@pytest.fixture(scope="module")
def daily():
    index = pd.bdate_range(end="2024-12-02", periods=1000, name="day")  # ends on a Monday
    return pd.Series(PROCESSES[0].simulate(1000, rng=0), index, name="rv")


def test_labels(daily):
    results = sgpcl.FOUComposite(daily).fit()
    assert list(results.forecast(5).index.day) == [3, 4, 5, 6, 9]
    pd.testing.assert_series_equal(results.forecast("2024-12-09"), results.forecast(5))
    assert list(results.get_forecast(2).conf_int().columns) == ["lower rv", "upper rv"]
    assert list(results.predict("2024-11-29", "2024-12-03").index.day) == [29, 2, 3]
    assert results.fittedvalues.index.equals(daily.index)
    assert results.simulate(1001, rng=0).index[-1] == pd.Timestamp("2024-12-03")
    counted = sgpcl.FOUComposite(pd.Series(daily.values[:500], range(1, 501))).fit()
    assert list(counted.get_forecast(2).summary_frame().index) == [501, 502]


def test_forecasts_scale_with_the_series(daily):
    small, large = (sgpcl.FOUComposite(k * daily).fit().get_forecast(9) for k in (1, 100))
    np.testing.assert_allclose(large.summary_frame(), 100 * small.summary_frame(), rtol=1e-6)


def test_append_and_apply(daily):
    first = sgpcl.FOUComposite(daily[:900]).fit(fixed={"alpha": -0.3})
    whole = first.apply(daily)
    for appended in (first.append(daily[900:]), first.append(daily.values[900:])):
        pd.testing.assert_series_equal(appended.forecast(3), whole.forecast(3), check_freq=False)
    np.testing.assert_allclose(whole.fittedvalues[:900], first.fittedvalues)
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(whole)).bse, first.bse)
    assert whole.llf == sgpcl.FOUComposite(daily).loglike(first.params)
    assert "describes the series that was fitted" in str(first.apply(daily[:3]).summary())
    refit = first.append(daily[900:], refit=True).params
    np.testing.assert_allclose(refit, sgpcl.FOUComposite(daily).fit(fixed={"alpha": -0.3}).params)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r, y: r.forecast(0), "at least 1"),
        (lambda r, y: r.forecast(2.5), "whole number"),
        (lambda r, y: r.forecast(10**9), "limited to"),
        (lambda r, y: r.forecast("2024-01-02"), "after the sample"),
        (lambda r, y: r.get_forecast(3000).total_variance(), "limited to 2,048"),
        (lambda r, y: r.append(y[-5:]), "must come after"),
        (lambda r, y: r.apply([1.0, np.inf]), "infinite"),
        (lambda r, y: r.apply(y.resample("W").mean()), "lacks the steps"),
        (lambda r, y: r.simulate(5, anchor="middle"), "'start', 'end'"),
    ],
)
def test_bad_input(call, message, daily):
    with pytest.raises((ValueError, TypeError), match=message):
        call(sgpcl.FOUComposite(daily).fit(), daily)
