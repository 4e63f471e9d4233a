"""d by local Whittle, H under each noise, and series that are no variance."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyelw import TwoStepELW
from scipy.signal import fftconvolve

import sgpcl
from sgpcl.analysis import blocks
from sgpcl.analysis.memory_estimates import MemoryEstimates
from sgpcl.analysis.scaling.steps import Steps

pytestmark = pytest.mark.filterwarnings("ignore::sgpcl.exceptions.SgpclWarning")
SAMPLES = Path(__file__).parents[1] / "samples"


def arfima(d, n, rng):
    k = np.arange(1, 2 * n)
    weights = np.append(1, np.cumprod((k - 1 + d) / k))
    return fftconvolve(rng.normal(size=2 * n), weights)[n : 2 * n]


def memory(values):
    return MemoryEstimates.of(values, Steps(1, "day"))


def daily(seed=0, n=1500, name="log_rv"):
    y = sgpcl.PowerLaw(sigma=0.4, alpha=-0.36).simulate(n, noise_sd=0.4, averaged=True, rng=seed)
    return pd.Series(y, pd.date_range("2010", periods=n), name=name)


def text(item):
    return " ".join(str(item).split())


@pytest.fixture(scope="module")
def answer():
    return sgpcl.analyze(daily())


@pytest.mark.parametrize("d", [0.3, 0.7])
def test_intervals_cover_d_and_errors_match_the_scatter(d):
    rng = np.random.default_rng(0)
    rows = pd.concat(memory(arfima(d, 1000, rng)).table for _ in range(40))
    assert ((rows.lower < d) & (d < rows.upper)).groupby(level=0).mean().min() >= 0.8
    ratios = rows.d.groupby(level=0).std() / rows.error.groupby(level=0).mean()
    assert ratios[:4].between(0.6, 1.5).all()


@pytest.mark.parametrize("d", [-0.3, 0.3, 0.55, 0.65, 1.2])
def test_the_shorter_search_finds_the_two_step_estimate_of_pyelw(d):
    x = arfima(d, 700, np.random.default_rng(4))
    for _, row in memory(x).table[:3].iterrows():
        found = TwoStepELW().fit(x, row["m"])
        assert row["d"] == pytest.approx(found.d_hat_, abs=1e-4)
        assert row["error"] == pytest.approx(found.se_)


def test_level_shifts_fool_only_the_two_step_estimator():
    rng = np.random.default_rng(1)
    table = memory(rng.normal(size=4000) + np.repeat(rng.normal(size=10), 400)).table
    assert (table.lower[:3] > 0.1).all()
    assert table.lower[3] < 0 < table.upper[3] < 0.1


def test_noise_lowers_d_unless_it_is_allowed_for():
    rng = np.random.default_rng(2)
    table = memory(arfima(0.6, 8000, rng) + 1.5 * rng.normal(size=8000)).table
    assert table.upper[2:4].max() < 0.5
    assert table.lower[4] < 0.6 < table.upper[4]


def test_gaps_and_long_series_keep_d_and_are_reported():
    rng = np.random.default_rng(3)
    values = arfima(0.4, 40_000, rng)
    values[1:-1:10] = np.nan
    found = memory(values)
    assert found.usual["lower"] < 0.4 < found.usual["upper"]
    assert (found.table.period * found.table.m).to_numpy() == pytest.approx(40_000)
    assert "(4,000) were closed up" in found.note()
    assert "means of 5 values" in found.note()


def test_seasons_do_not_change_d(answer):
    y = daily()
    seasonal = sgpcl.analyze(y + 3.0 * (y.index.day_of_week > 4)).memory_estimates
    assert seasonal.d.to_numpy() == pytest.approx(answer.memory_estimates.d, abs=0.01)


def test_each_noise_has_the_h_of_its_own_fit(answer):
    table, options = answer.noise_estimates, {"averaged": True, "seasonal": "week"}
    assert list(table.index) == ["fitted", "textbook"]
    assert table.noise_sd["fitted"] == pytest.approx(0.4, abs=0.05)
    for name, noise in ("fitted", True), ("textbook", (2 / 78) ** 0.5):
        fit = sgpcl.GaussianComposite(daily(), "power_law", noise=noise, **options).fit()
        assert table.H[name] == pytest.approx(fit.params["alpha"] + 0.5, abs=0.01)
    given = sgpcl.analyze(daily(), noise=0.3).noise_estimates
    assert given.noise_sd["given"] == 0.3
    assert given.H["textbook"] < given.H["given"] < given.H["fitted"]


def test_no_textbook_noise_without_a_number_of_returns():
    from arch.data import sp500

    ranges = sgpcl.preprocessing.log_range_pipeline().fit_transform(sp500.load()[:1500])
    for y in daily().to_numpy(), ranges:
        assert list(sgpcl.analyze(y).noise_estimates.index) == ["fitted"]


@pytest.mark.parametrize("tails", [np.inf, 8])
def test_measured_noise_is_the_error_against_the_true_variance(tails, tmp_path):
    rng, count = np.random.default_rng(4), 1200
    truth = daily(n=count).to_numpy() / 2 - 14
    shocks = rng.normal(size=24 * count) if tails == np.inf else rng.standard_t(tails, 24 * count)
    close = 100 * np.exp(np.cumsum(np.exp(truth / 2).repeat(24) * shocks))
    times = pd.date_range("2020", periods=close.size, freq="5min", tz="UTC", name="time")
    pd.DataFrame({"close": close}, times).to_csv(tmp_path / "bars.csv")
    prices = sgpcl.io.read_prices(tmp_path / "bars.csv", stamp="open")
    pipeline = sgpcl.preprocessing.log_rv_pipeline(adjust=False, truncate=False)
    y = pipeline.fit_transform(prices).iloc[:, 0]
    table = sgpcl.analyze(y, prices=prices, pipeline=pipeline).noise_estimates
    assert table.noise_sd["measured"] == pytest.approx(np.nanstd(y - truth), rel=0.07)
    assert table.noise_sd["textbook"] == pytest.approx((2 / 24) ** 0.5)
    assert blocks.sampling_error(y, None, pipeline) is None


def test_summary_shows_them_only_among_the_others_and_they_are_stored(answer):
    for words in "two-step exact", "textbook", "Noise lowers d":
        assert words in text(answer)
        assert words not in text(answer.summary(others=False))
    assert "assuming 78 returns" in answer.other_findings[1]
    assert str(pickle.loads(pickle.dumps(answer))) == str(answer)


def test_answers_of_the_last_release_print_as_they_did():
    panel = pickle.loads((SAMPLES / "panels-1.pickle").read_bytes())["answer"]
    expected = json.loads((SAMPLES / "panels-1-text.json").read_text())
    for name, item in {"panel": panel, "pooled": panel.pooled, "a": panel["a"]}.items():
        assert str(item).splitlines() == expected[name]
    assert panel["a"].memory_estimates is None


@pytest.mark.parametrize(
    ("y", "told", "note"),
    [
        (1100 + 90 * daily(), None, "rule that out"),
        (daily(name="log_volume"), None, "its name says volume"),
        (daily(), False, None),
    ],
)
def test_a_series_that_is_no_variance_leads_with_d(answer, y, told, note):
    found = sgpcl.analyze(y, log_variance=told)
    assert not found.log_variance
    assert f"H = d + 1/2 = {answer.memory_estimates.d[1] + 0.5:.2f}" in found.sentences[0]
    assert "d - 1/2" in found.sentences[1]
    assert "prices" not in text(found)
    assert "textbook" not in text(found)
    assert note in text(found) if note else "taken for" not in text(found)
    assert (found.rough, found.long_memory) == (answer.rough, answer.long_memory)


def test_the_user_can_say_what_a_series_is(answer):
    assert "intraday prices would" in text(answer)
    assert "is taken for a log variance" in text(answer)
    assert sgpcl.analyze(daily() + 50, log_variance=True).sentences == answer.sentences
    panel = sgpcl.analyze({"a": daily(), "b": daily(1)}, log_variance=False, n_jobs=1)
    assert "prices" not in text(panel["b"])
    with pytest.raises((TypeError, ValueError), match="log_variance"):
        sgpcl.analyze(daily(), log_variance="no")


def test_refusals_of_other_series_give_no_advice_on_variance():
    white = np.random.default_rng(5).normal(size=1000)
    for values in white, white.cumsum(), 1000 + white.cumsum():
        found = sgpcl.analyze(values, log_variance=False)
        assert found.obstacle
        assert "variance" not in text(found)


def test_nile(data):
    found = sgpcl.analyze(pd.read_csv(data / "other/NileMin.csv", index_col="year"))
    assert found.memory_estimates.lower[1] < 0.837 - 0.5 < found.memory_estimates.upper[1]  # R's
    assert "9.8 years" in found.sentences[0]


def test_sp500_changes_sign_with_the_noise(data):
    path = data / "realized/oxfordman_SPX_all_measures_2000_2019.csv"
    y = np.log(pd.read_csv(path, index_col="date", parse_dates=True)["rv5"]["2008":"2017"])
    table = sgpcl.analyze(y).noise_estimates
    assert table.noise_sd.tolist() == pytest.approx([0.42, 0.16], abs=0.01)
    assert table.H.tolist() == pytest.approx([0.13, -0.06], abs=0.015)
