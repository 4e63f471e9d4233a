import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy import linalg, optimize, stats

import sgpcl
from sgpcl import FOU, GaussianComposite, PanelComposite, PowerLaw
from sgpcl.exceptions import BoundaryWarning, DataWarning

EFFICIENT = {"design": "efficient", "noise": True, "averaged": True}


def market(alphas=(-0.35,) * 4, n=1500, share=0.5, seed=0):
    rng = np.random.default_rng(seed)

    def path(alpha, source):
        return PowerLaw(sigma=0.4, alpha=alpha).simulate(n, noise_sd=0.3, averaged=True, rng=source)

    paths = [share**0.5 * path(a, seed + 99) + (1 - share) ** 0.5 * path(a, rng) for a in alphas]
    index = pd.bdate_range("2010", periods=n)
    return pd.DataFrame(np.transpose(paths), index, list("abcdefgh")[: len(alphas)])


@pytest.fixture(scope="module")
def frame():
    out = market()
    out.iloc[:300, 1] = out.iloc[700:705, 2] = out.iloc[-200:, 3] = np.nan
    return out


@pytest.fixture(scope="module")
def pooled(frame):
    return PanelComposite(frame, "power_law", common=["alpha"], **EFFICIENT).fit()


@pytest.mark.parametrize("cov_type", ["sandwich", "hac"])
def test_separate_fits_equal_single_fits(frame, cov_type):
    options = EFFICIENT | {"seasonal": "week"}
    panel = PanelComposite(frame, "power_law", **options).fit(cov_type=cov_type)
    for name in frame:
        alone = GaussianComposite(frame[name].dropna(), "power_law", **options)
        alone = alone.fit(cov_type=cov_type)
        assert panel.params.loc[name].to_dict() == alone.params.to_dict()
        assert panel.bse.loc[name].to_dict() == alone.bse.to_dict()
        assert panel[name].forecast(2).equals(alone.forecast(2))
        limits = panel.conf_int(cols="H").loc[name]
        np.testing.assert_allclose(limits, alone.conf_int(cols="H").iloc[0])


@pytest.mark.parametrize("common", [["alpha"], ["kappa", "alpha"], ["mu", "nu"]])
def test_common_parameters_maximise_the_dense_likelihood(common):
    law = FOU(kappa=0.3, nu=1.0, alpha=-0.2)
    paths = [law.simulate(n, rng=n) for n in (120, 150)]
    with pytest.warns(DataWarning, match="no dates"):
        results = PanelComposite(dict(enumerate(paths)), "fou", common=common, design="full").fit()
    own = [name for name in results.params if name not in common]

    def loglike(x):
        total = 0.0
        for y, rest in zip(paths, x[len(common) :].reshape(2, -1), strict=True):
            p = dict(zip(common + own, [*x[: len(common)], *rest], strict=True))
            if min(p["kappa"], p["nu"]) <= 0 or abs(p["alpha"]) >= 0.5:
                return -1e9
            lags = FOU(**p).correlation(np.arange(y.size, dtype=float))
            factor = linalg.cholesky(p["nu"] ** 2 * linalg.toeplitz(lags), lower=True)
            white = linalg.solve_triangular(factor, y - p["mu"], lower=True)
            total += stats.norm.logpdf(white).sum() - np.log(np.diag(factor)).sum()
        return total

    start = np.append(results.params[common].iloc[0], results.params[own])
    assert results.llf == pytest.approx(loglike(start), abs=1e-6)
    assert -optimize.minimize(lambda x: -loglike(x), start).fun < results.llf + 2e-3


def test_copies_add_no_information_and_independent_series_do():
    alone = market([-0.35], 3000)["a"]
    error = GaussianComposite(alone, "power_law", **EFFICIENT).fit(cov_type="hac").bse
    copies = {k: alone + k for k in range(4)}
    results = PanelComposite(copies, "power_law", common="H", **EFFICIENT).fit(cov_type="hac")
    assert results.bse.loc[0, "alpha"] == pytest.approx(error["alpha"], rel=0.01)
    np.testing.assert_allclose(results.bse.loc[0], error, rtol=0.1)
    apart = PanelComposite(market(n=3000, share=0), "power_law", common="H", **EFFICIENT).fit()
    assert apart.common.loc["H", "error"] == pytest.approx(error["alpha"] / 2, rel=0.25)


def test_copies_under_the_papers_design_have_its_error():
    y = FOU(kappa=0.05, alpha=-0.3).simulate(4000, rng=1)
    alone = sgpcl.FOUComposite(y).fit()
    both = PanelComposite({"a": y, "b": 2 * y}, "fou", common=["alpha", "kappa"]).fit()
    np.testing.assert_allclose(both.params.loc["a"], alone.params, rtol=0.01, atol=1e-4)
    np.testing.assert_allclose(both.bse.loc["a"], alone.bse, rtol=0.05)


def test_dates_meet_across_zones_and_times_of_day():
    y = market([-0.35], 2000)["a"]

    def error(other):
        model = PanelComposite({"a": y, "b": other}, "power_law", common="H", **EFFICIENT)
        return model.fit().common.loc["H", "error"]

    same = error(y + 1)
    assert error((y + 1).tz_localize("Asia/Tokyo")) == pytest.approx(same)
    assert error((y + 1).shift(16, freq="h")) == pytest.approx(same, rel=0.05)
    assert error((y + 1).shift(3000, freq="B")) == pytest.approx(same / 2**0.5, rel=0.05)


def test_equality_is_rejected_only_where_it_fails(pooled):
    assert pooled.test_equal().pvalue > 0.05
    unequal = PanelComposite(market([-0.45, -0.45, -0.1, -0.1]), "power_law", **EFFICIENT).fit()
    assert unequal.test_equal("H").pvalue < 1e-3
    with pytest.raises(ValueError, match="'sigma', 'alpha', 'noise_sd', 'H'; got 'beta'"):
        unequal.test_equal("beta")


def test_the_test_is_the_same_from_separate_fits(frame, pooled):
    separate = PanelComposite(frame, "power_law", **EFFICIENT).fit()
    assert separate.test_equal().pvalue == pytest.approx(pooled.test_equal().pvalue, abs=1e-3)


@pytest.mark.parametrize("common", [None, "alpha"])
def test_a_bad_series_is_reported_in_its_row(frame, common):
    data = frame.assign(flat=1.0, text="x", short=frame["a"].iloc[:3], empty=np.nan)
    with pytest.warns(DataWarning, match="4 of 8 series could not be fitted: flat, text, short"):
        results = PanelComposite(data, "power_law", common=common, **EFFICIENT).fit()
    good = PanelComposite(frame, "power_law", common=common, **EFFICIENT).fit()
    assert results.params.dropna().equals(good.params)
    assert list(results.failures) == ["flat", "text", "short", "empty"]
    assert "constant" in results.failures["flat"]
    assert [line.split() for line in str(results.summary()).splitlines()].count(["flat", "failed"])
    with pytest.raises(ValueError, match="flat could not be fitted"):
        results["flat"]


def test_each_series_takes_its_own_options(frame):
    data, rng = market(), np.random.default_rng(0)
    returns = pd.DataFrame(rng.normal(size=data.shape), data.index, data.columns)
    x = rng.normal(size=len(data))
    options = {"exog": x, "returns": returns, "peers": data, "noise": dict.fromkeys(data, 0.3)}
    with warnings.catch_warnings(action="ignore"):
        results = PanelComposite(data, "power_law", averaged=True, **options).fit()
        own = {"returns": returns["b"], "peers": data.drop(columns="b"), "noise": 0.3}
        alone = GaussianComposite(data["b"], "power_law", averaged=True, exog=x, **own).fit()
    assert results.params.loc["b"].dropna().to_dict() == alone.params.to_dict()


def test_a_common_coefficient_is_the_weighted_mean_of_the_separate_ones():
    x = np.random.default_rng(5).normal(size=1500)
    data = market(share=0).add(0.2 * x, axis=0)
    alone = PanelComposite(data, "power_law", exog=x, **EFFICIENT).fit()
    row = PanelComposite(data, "power_law", common="x1", exog=x, **EFFICIENT).fit().common.loc["x1"]
    weights = alone.bse["x1"] ** -2
    assert row["estimate"] == pytest.approx(
        np.average(alone.params["x1"], weights=weights), abs=2e-4
    )
    assert row["error"] == pytest.approx(weights.sum() ** -0.5, rel=0.15)


def test_a_common_edge_warns_and_shows(frame):
    with warnings.catch_warnings(record=True, action="always") as caught:
        results = PanelComposite(frame, "cauchy", common=["alpha", "beta"], **EFFICIENT).fit()
    assert any(w.category is BoundaryWarning and "beta (edge: 0)" in str(w.message) for w in caught)
    assert results.edges["a"]["beta"] == "lower"
    assert results.bse["beta"].isna().all()
    assert "edge: 0" in str(results.summary())


def test_refusals(frame):
    hourly = pd.Series(frame["a"].to_numpy(), pd.date_range("2010", periods=1500, freq="h"))
    weekly = hourly.set_axis(pd.date_range("1990", periods=1500, freq="W"))
    cases = [
        ({"d": frame["a"], "h": hourly}, {"common": "noise_sd"}, "depends on the sampling step"),
        ({"d": frame["a"], "w": weekly}, {"common": "sigma"}, "depends on the sampling step"),
        ({"d": frame["a"], "n": hourly.to_numpy()}, {"common": "H"}, "cannot be matched by date"),
        (frame.set_axis(list("abca"), axis=1), {}, "several series are named 'a'"),
        ({1: hourly, "1": hourly}, {}, "several series are named '1'"),
        (pd.concat([frame, frame]), {}, "several rows for a date"),
        (frame, {"common": "kappa"}, "got 'kappa'"),
        (frame, {"cov_type": "hac"}, "unknown keyword 'cov_type'"),
        (frame["a"], {}, "For one series, use GaussianComposite"),
        (frame * 0, {}, "nothing could be fitted.*constant"),
        ({}, {}, "from 1 to 100,000 series"),
    ]
    for data, options, message in cases:
        with pytest.raises((ValueError, TypeError), match=message):
            PanelComposite(data, "power_law", **EFFICIENT, **options).fit()
    mixed = PanelComposite({"d": frame["a"], "h": hourly}, "power_law", common="H", **EFFICIENT)
    assert mixed.fit().params["alpha"].nunique() == 1


def test_results_do_not_depend_on_workers_or_on_later_edits(frame, pooled):
    data = frame.copy()
    model = PanelComposite(data, "power_law", common=["alpha"], **EFFICIENT)
    data.iloc[:, :] = 0.0
    with parallel_config("loky"):
        results = model.fit(n_jobs=2)
    assert results.params.equals(pooled.params)
    assert results.bse.equals(pooled.bse)


def test_a_pickle_holds_everything_and_no_class_of_pandas(pooled):
    saved = pickle.dumps(pooled)
    assert b"pandas" not in saved
    assert str(pickle.loads(saved).summary()) == str(pooled.summary())


def test_processes_are_compared_over_the_panel(frame, pooled):
    with warnings.catch_warnings(action="ignore"):
        smooth = PanelComposite(frame, "fou", **EFFICIENT).fit(fixed={"alpha": 0})
        table = sgpcl.compare({"smooth": smooth, "power law": pooled})
        assert table.best == "power law"
        assert table.criteria.loc["llf", "smooth"] == pytest.approx(smooth.llf)
        assert sgpcl.compare({"one": pooled, "same": pooled}).best is None
        with pytest.raises(ValueError, match="their designs differ"):
            sgpcl.compare([pooled, PanelComposite(frame, "fou").fit()])


def test_moment_estimates_stay_those_of_each_series():
    paths = {k: FOU(kappa=0.1, alpha=-0.3).simulate(2000, rng=k) for k in range(2)}
    results = PanelComposite(paths, "fou", common="alpha").fit()
    alone = sgpcl.FOUComposite(paths[1]).fit().mme.params
    assert pickle.loads(pickle.dumps(results[1])).mme.params.equals(alone)
    assert f"{alone['alpha']:.4f}" in str(results.summary())
    assert "A panel estimated alpha" in str(results[1].summary())
    hurst, error = results.common.loc["H", ["estimate", "error"]]
    assert rf"${hurst:.2f}\ ({error:.2f})$" in results.summary().as_latex(columns="H", digits=2)


@pytest.mark.filterwarnings("ignore::sgpcl.exceptions.SgpclWarning")
def test_a_summary_reuses_the_warnings_of_the_fits(monkeypatch):
    law = sgpcl.Cauchy(beta=0.2, alpha=-0.3)
    data = {name: law.simulate(1500, rng=name) for name in range(3)}
    results = sgpcl.PanelComposite(data, "cauchy").fit()
    afresh = str(pickle.loads(pickle.dumps(results)).summary())
    assert "Memory may be strong" in afresh
    monkeypatch.delattr("sgpcl.inference.covariance.sandwich.score_moments")
    assert str(results.summary()) == afresh
