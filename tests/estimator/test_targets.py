"""Candidates of a search must predict the same thing, or the score warns."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline

import sgpcl
from sgpcl.exceptions import DataWarning
from sgpcl.preprocessing import log_rv_pipeline


@pytest.fixture(scope="module")
def bars():
    index = pd.date_range("2024-01-01", periods=96 * 120, freq="15min")
    logs = sgpcl.FOU(kappa=0.3, nu=1, alpha=-0.1).simulate(len(index), delta=1 / 96, rng=0)
    returns = 1e-3 * np.exp(logs / 2) * np.random.default_rng(0).normal(size=len(index))
    return pd.DataFrame({"price": np.exp(returns.cumsum())}, index)


def search(bars, grid, prepare=None, memory=None, **options):
    model = sgpcl.CompositeLikelihoodEstimator(lags=(1, 2, 6), **options)
    steps = [("prepare", prepare or log_rv_pipeline()), ("model", model)]
    cv = TimeSeriesSplit(2, test_size=96 * 20)
    found = GridSearchCV(Pipeline(steps, memory=memory), grid, cv=cv, error_score="raise")
    return found.fit(bars)


@pytest.mark.parametrize(
    ("name", "values", "options", "message"),
    [
        ("blocks__block", ["2h", "6h"], {}, "block, so.*Set horizon="),
        ("jumps__threshold", [2, 5], {}, "threshold, so.*beforehand"),
        ("jumps__threshold", [2, 5], {"horizon": "1D"}, "threshold, so"),
        ("grid__grid", ["15min", "30min"], {}, "grid, so"),
    ],
)
def test_a_search_over_the_target_warns(bars, name, values, options, message):
    with pytest.warns(DataWarning, match=message):
        search(bars, {f"prepare__{name}": values}, **options)


def test_a_cache_does_not_hide_it(bars, tmp_path):
    with pytest.warns(DataWarning, match="not comparable"):
        search(bars, {"prepare__jumps__threshold": [2, 5]}, memory=str(tmp_path))


def test_blocks_share_the_totals_of_a_horizon(bars):
    found = search(bars, {"prepare__blocks__block": ["2h", "6h"]}, horizon="1D")
    assert np.ptp(found.cv_results_["mean_test_score"]) < 0.1


def test_a_setting_made_before_the_search_is_shared(bars):
    prepare = log_rv_pipeline().set_params(jumps__threshold=4)
    assert np.isfinite(search(bars, {"model__q": [2, 3]}, prepare).best_score_)
