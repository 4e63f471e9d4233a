"""Answers on simulated laws whose truth is known, and on real series."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import sgpcl
from sgpcl import FOU, PowerLaw, analyze
from sgpcl.analysis import rivals
from sgpcl.analysis.other_estimators import local_whittle, variogram_slope
from sgpcl.exceptions import ConvergenceWarning, collected

SEEN = {"noise_sd": 0.3, "averaged": True}
ROUGH_LONG = PowerLaw(sigma=0.4, alpha=-0.36)


def daily(values):
    return pd.Series(values, pd.bdate_range("1990-01-01", periods=len(values)), name="y")


@pytest.fixture(scope="module")
def answer():
    return analyze(daily(ROUGH_LONG.simulate(5000, **SEEN, rng=0)))


@pytest.mark.parametrize(
    ("law", "rough", "long_memory"),
    [
        (FOU(kappa=0.1, alpha=0), False, False),
        (sgpcl.Matern(kappa=0.05, alpha=-0.35), True, False),
        (FOU(kappa=0.2, alpha=0.25), False, True),
        (ROUGH_LONG, True, True),
    ],
)
def test_each_of_the_four_answers_is_found(law, rough, long_memory):
    answers = [analyze(y) for y in law.simulate(20_000, size=3, **SEEN, rng=0)]
    for claims, truth in (
        ([a.rough for a in answers], rough),
        ([a.long_memory for a in answers], long_memory),
    ):
        assert (not truth) not in claims and claims.count(truth) >= 2


def test_an_autoregression_is_neither_rough_nor_long():
    shocks = np.random.default_rng(0).normal(size=(20, 3000))
    answers = [analyze(y) for y in signal.lfilter([1], [1, -0.9], shocks)]
    rough, memory = [a.rough for a in answers], [a.long_memory for a in answers]
    assert True not in rough + memory
    # The slowest scale fits into the sample twenty times, which decides about two paths in three.
    assert rough.count(False) >= 15 and memory.count(False) >= 8


def test_the_words_name_their_scales_and_rest_on_the_curve(answer):
    text, table = " ".join(str(answer).split()), answer.candidates
    assert answer.sentences[0] == (
        "The series is rough at scales of 2 to 16 trading days, and has long memory at 32 to 250 "
        "trading days."
    )
    hurst = "H = {:.2f} (95% interval {:.2f} to {:.2f})".format(*answer.scaling.hurst(4, 64))
    assert f"From 4 to 64 trading days, {hurst}" in text
    assert answer.hurst_interval[0] < 0.14 < answer.hurst_interval[1]
    assert (
        "d = {:.2f} ({:.2f} to".format(*np.add(answer.scaling.hurst(1000**0.5, 250), 0.5)) in text
    )
    assert f"Memory lasts at least {float(f'{answer.memory_at_least:.2g}'):g} trading days" in text
    penalty = math.log(5000) * (table.parameters - table.parameters.iloc[0])
    np.testing.assert_allclose(table.bic, penalty - 2 * table.loglike, atol=1e-8)
    assert table.H_at_scales["power law"] == pytest.approx(table.H["power law"])
    assert {"Cauchy", "power law + fast factor"} < set(table.index)


def test_a_changing_h_is_said_right_after_h():
    y = FOU(kappa=0.1, alpha=0).simulate(5000, **SEEN, rng=0)
    assert "No single H describes all time scales" in analyze(y).sentences[2]


def test_the_best_fit_equals_the_model_fitted_alone(answer):
    options = {"noise": True, "averaged": True, "seasonal": "week"}
    alone = sgpcl.GaussianComposite(answer.series, "power_law", **options).fit(cov_type="hac")
    pd.testing.assert_series_equal(answer.fits["power law"].params, alone.params, atol=2e-4)
    assert answer.candidates.error["power law"] >= alone.bse["alpha"] * 0.999


def test_units_do_not_matter(answer):
    other = analyze(3 * answer.series - 40)
    assert (other.rough, other.long_memory) == (answer.rough, answer.long_memory)
    assert other.hurst_interval == pytest.approx(answer.hurst_interval, abs=0.005)


def test_a_cycle_and_wild_values_are_named(answer):
    y = answer.series + 0.3 * np.sin(2 * np.pi * np.arange(5000) / 21)
    y["1995-03-07"] += 8
    y.iloc[100:110] = np.nan
    found = analyze(y)
    ((period, amplitude),) = found.cycles.items()
    assert (period, amplitude) == pytest.approx((21, 0.3), abs=0.06)
    assert list(found.wild.index) == [pd.Timestamp("1995-03-07")]
    assert "period of 21 trading days" in str(found.sentences) and "1995-03-07" in str(found)
    assert not answer.cycles and answer.wild.empty


def test_a_misfit_is_placed_at_its_periods():
    rng = np.random.default_rng(0)
    hump = signal.lfilter(
        [0.07], [1, -1.8 * math.cos(2 * math.pi / 6), 0.81], rng.normal(size=20_000)
    )
    found = analyze(ROUGH_LONG.simulate(20_000, **SEEN, rng=rng) + hump)
    worst = found.misfit.loc[((found.misfit.ratio - 1) / found.misfit.error).idxmax()]
    assert found.fit_test.pvalue < 0.001 and (worst.shortest, worst.longest) == (4, 8)
    assert "more at periods of 4 to 8 steps" in " ".join(found.sentences)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("obstacle", "words", "make"),
    [
        ("white", "white noise", lambda z, y: z),
        ("walk", "random walk", lambda z, y: z.cumsum() - 5),
        (
            "price",
            "like a price",
            lambda z, y: pd.Series(np.exp(5 + z.cumsum() / 99), name="close"),
        ),
        ("price", "random walk", lambda z, y: 100 * np.exp(0.01 * z.cumsum())),
        ("unlogged", "without its log", lambda z, y: np.exp(y - 9)),
        ("short", "too short", lambda z, y: y[:200]),
    ],
)
def test_input_that_allows_no_verdict(obstacle, words, make, seed):
    rng = np.random.default_rng(seed)
    found = analyze(make(rng.normal(size=2000), ROUGH_LONG.simulate(2000, **SEEN, rng=rng)))
    assert (found.obstacle, found.rough, found.long_memory) == (obstacle, None, None)
    assert math.isnan(found.hurst) and words in " ".join(str(found).split())


def test_a_failed_rival_is_shown(answer, monkeypatch):
    def estimate(problem, law, *args, real=rivals.estimate, **options):
        if law.process.label == "Matern":
            raise ValueError("no start")
        return real(problem, law, *args, **options)

    monkeypatch.setattr(rivals, "estimate", estimate)
    with pytest.warns(ConvergenceWarning, match="Matern could not be fitted"):
        found = analyze(answer.series)
    assert found.candidates.failure["Matern"] == "no start"
    assert ["Matern", "failed"] in [line.split() for line in str(found).splitlines()]


def test_a_closed_market_is_read_in_trading_time():
    hours = pd.date_range("2021-01-04", "2021-12-31", freq="30min")
    hours = hours[(hours.day_of_week < 5) & (hours.hour >= 10) & (hours.hour < 16)]
    y = pd.Series(ROUGH_LONG.simulate(len(hours), **SEEN, rng=0), hours)
    model = next(iter(analyze(y).fits.values())).model
    assert model.endog.size == len(y) and model.delta == pytest.approx(1 / 12)


def test_other_estimates_on_fractional_brownian_motion():
    y = sgpcl.FGN(alpha=-0.3).simulate(50_000, rng=0).cumsum()
    slope = np.polyfit(
        np.log(k := np.arange(1, 51)), [np.log(np.mean((y[i:] - y[:-i]) ** 2)) for i in k], 1
    )
    assert variogram_slope(y) == pytest.approx(slope[0] / 2)
    d, error = local_whittle(y)
    assert d == pytest.approx(0.7, abs=3 * error)


def test_h_is_repeated_at_other_blocks():
    trades, _ = sgpcl.studies.simulate_trades(FOU(kappa=0.1, alpha=-0.3), 120, per_day=6000, rng=0)
    pipeline = sgpcl.preprocessing.log_rv_pipeline()
    with collected():
        found = analyze(pipeline.fit_transform(trades), prices=trades, pipeline=pipeline)
    table = found.by_block
    assert len(table) >= 3 and (abs(table.H - 0.2) < 3 * table.error).all()
    assert found.scaling.noise_source == "measured" and found.rough


def test_the_sp500(data):
    path = data / "realized/oxfordman_SPX_all_measures_2000_2019.csv"
    found = analyze(np.log(sgpcl.io.read_series(path, column="rv5")))
    assert found.rough and found.hurst_interval[0] < 0.145 < found.hurst_interval[1]
    assert found.candidates.H["power law"] == pytest.approx(0.145, abs=0.005)
    # Gatheral, Jaisson and Rosenbaum (2018) report 0.12 to 0.13, on an earlier sample.
    assert found.others.H["log-variogram slope"] == pytest.approx(0.13, abs=0.015)


def test_the_plot_shows_each_rival(answer):
    from matplotlib.figure import Figure

    fig = answer.plot(fig=Figure())
    labels = {line.get_label() for ax in fig.axes for line in ax.lines}
    assert set(answer.fits) <= labels
    assert (fig.axes[0].get_xscale(), fig.axes[0].get_yscale()) == ("log", "log")


@pytest.fixture(scope="module")
def power_law():
    law = sgpcl.PowerLaw(sigma=0.4, alpha=-0.36)
    values = law.simulate(3000, noise_sd=0.3, averaged=True, rng=0)
    return pd.Series(values, pd.bdate_range("2010", periods=3000))


def test_returns_and_changes_get_no_verdict(power_law):
    from arch.data import sp500

    shocks = np.exp(power_law / 2) * np.random.default_rng(0).normal(size=3000)
    stale = shocks + 0.2 * shocks.shift()  # as of an index whose stocks seldom trade
    for y in np.log(sp500.load()["Close"]).diff(), power_law.diff(), stale:
        assert sgpcl.analyze(y).obstacle == "white"


def test_filled_days_are_named(power_law):
    assert sgpcl.analyze(power_law.asfreq("D").ffill()).obstacle == "filled"
    holidays = power_law.mask(np.arange(3000) % 25 == 24).ffill()
    assert "4% of the values repeat the one before" in sgpcl.analyze(holidays).sentences[-1]


def test_empty_rows_do_not_lengthen_the_scales(power_law):
    late = power_law.mask(np.arange(3000) < 2400)
    assert sgpcl.analyze(late).scales == sgpcl.analyze(late.dropna()).scales == (2, 64)


def test_a_trend_is_named_beside_the_memory_that_it_feigns():
    y = sgpcl.FOU(kappa=0.7, alpha=0.0).simulate(1500, rng=0)
    assert not sgpcl.scaling(y).notes
    y = y + 6 * y.std() * np.linspace(0, 1, y.size)  # the line has three times the variance
    assert "straight line through time explains 7" in sgpcl.scaling(y).notes[-1]


def test_a_positive_d_beside_short_memory_is_explained():
    answer = sgpcl.analyze(sgpcl.FOU(kappa=0.3, alpha=0.0).simulate(4000, averaged=True, rng=0))
    assert answer.long_memory is False and answer.memory_estimates["lower"].max() > 0
    assert "Short memory too can give d > 0" in answer.other_findings[0]


def test_a_given_noise_that_hides_the_series_is_named():
    y = sgpcl.PowerLaw(sigma=0.4, alpha=-0.36).simulate(2000, noise_sd=0.3, averaged=True, rng=0)
    answer = sgpcl.analyze(y, noise=3.0)
    most = np.diff(y).std() / 2**0.5
    assert answer.obstacle and f"allow at most {most:.2g}" in " ".join(answer.sentences)
