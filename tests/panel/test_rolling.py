import pickle

import numpy as np
import pandas as pd
import pytest

from sgpcl import GaussianComposite, PowerLaw, RollingComposite
from sgpcl.exceptions import DataWarning


def series(*alphas, n=3000):
    steps = [np.diff(PowerLaw(alpha=a).simulate(n // len(alphas) + 1, rng=3)) for a in alphas]
    return pd.Series(np.concatenate(steps).cumsum(), pd.bdate_range("2010", periods=n), name="rv")


@pytest.fixture(scope="module")
def rolling():
    return RollingComposite(series(-0.35), "power_law", window=1000, step=100).fit(cov_type="hac")


def test_windows_equal_single_fits():
    y, x = series(-0.35), np.random.default_rng(0).normal(size=3000)
    y.iloc[1200:1203] = np.nan
    results = RollingComposite(y, "power_law", window=1000, step=900, exog=x, seasonal="week").fit()
    assert results.params.index.equals(y.index[999::900])
    for stop, label in zip((1000, 1900, 2800), results, strict=True):
        rows = slice(stop - 1000, stop)
        alone = GaussianComposite(y[rows], "power_law", exog=x[rows], seasonal="week").fit()
        assert results.params.loc[label].to_dict() == alone.params.to_dict()
        assert results.bse.loc[label].to_dict() == alone.bse.to_dict()
        assert results[label].llf == alone.llf


def test_a_change_in_h_is_found_and_a_change_in_scale_is_not(rolling):
    assert rolling.test_constant().pvalue > 0.05
    model = RollingComposite(series(-0.4, -0.25), "power_law", window=1000, step=2000)
    assert model.fit().test_constant().pvalue < 1e-3
    louder = series(-0.35) * np.repeat([1.0, 2.0, 4.0], 1000)
    results = RollingComposite(louder, "power_law", window=1000, step=2000).fit()
    assert results.test_constant().pvalue == pytest.approx(rolling.test_constant().pvalue, abs=0.02)
    assert results.test_constant("sigma").pvalue < 1e-6


def test_a_window_that_fails_keeps_its_row():
    y = series(-0.35).mask(lambda y: y.index < y.index[1000], 1.0)
    with pytest.warns(DataWarning, match="1 of 3 windows could not be fitted: 2013-10-31"):
        results = RollingComposite(y, "power_law", window=1000, step=1000).fit()
    assert results.params["alpha"].isna().tolist() == [True, False, False]
    assert "1 failed" in " ".join(str(results.summary()).split())


def test_the_plot_shows_h_and_its_band(rolling):
    (ax,) = rolling.plot().axes
    np.testing.assert_allclose(ax.lines[0].get_ydata(), rolling.params["alpha"] + 0.5)
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert heights.max() == pytest.approx(rolling.conf_int(cols="H")["H", "upper"].max())


def test_pickles_and_workers_change_nothing(rolling):
    assert str(pickle.loads(pickle.dumps(rolling)).summary()) == str(rolling.summary())
    assert rolling.model.fit(cov_type="hac", n_jobs=2).bse.equals(rolling.bse)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 3001}, "longer than the series, which has 3,000"),
        ({"window": 5}, "window must be at least 20"),
        ({"window": 100, "step": 0}, "step must be at least 1"),
        ({"window": 100, "exog": np.ones(7)}, "one row for each of the 3,000 rows"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        RollingComposite(series(-0.35), "power_law", **options)
