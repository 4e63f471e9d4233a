"""``sgpcl forecast``, against the library and against known variances."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from spillovers import POWER_LAW, market

import sgpcl
from sgpcl.cli import main

Y, RETURNS, PEERS, _ = market(500)
COLUMNS = {
    "rv": np.exp(Y),
    "logs": Y,
    "vol": 100 * np.sqrt(252 * np.exp(Y)),
    "percent": 1e4 * np.exp(Y),
    "ret": RETURNS,
    "change": 100 * RETURNS.iloc[1:],  # in percent, and as the closes show them
    "close": 50 * np.exp(RETURNS.cumsum()),
    **np.exp(PEERS),
}
BEST = {"seasonal": "week", "adaptive": True, "long_run": True, "skewed": True}
RV = "--column", "rv", "--log"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("forecast") / "index.csv"
    pd.DataFrame(COLUMNS).to_csv(path)
    return path


@pytest.fixture
def run(capsys):
    def call(*args, status=0):
        assert main(["forecast", *map(str, args)]) == status
        out, err = capsys.readouterr()
        if status:
            assert not out
            assert err.count("\n") == 1
        return err if status else json.loads(out) if "--json" in args else out

    return call


def table(out):
    return pd.DataFrame(out["forecasts"]).set_index("time")


def test_every_format_holds_the_forecasts_of_the_library(run, path):
    news = {"returns": RETURNS, "peers": PEERS[["late", "other"]]}
    model = sgpcl.GaussianComposite(Y, **POWER_LAW, **BEST, **news)
    forecast = model.fit().get_forecast(5)
    args = path, *RV, "--returns", "ret", "--peers", "late", "other", "--steps", 5, "--alpha", 0.1
    scaled, args = run(*args, "--json"), (*args, "--no-overnight")
    found, single = table(run(*args, "--json")), forecast.variance_frame(0.1)
    assert list(found.index) == list(forecast.row_labels.strftime("%Y-%m-%d"))
    np.testing.assert_allclose(found["variance"], single["mean"], rtol=1e-5)
    np.testing.assert_allclose(found["volatility_upper"] ** 2 / 252, single["upper"], rtol=1e-5)
    np.testing.assert_allclose(found["total"], found["variance"].cumsum())
    np.testing.assert_allclose(
        found["mean_volatility_lower"].iloc[-1] ** 2 * 5 / 252,
        forecast.total_variance(0.1)["lower"].iloc[-1],
        rtol=1e-5,
    )
    past = model.fit().get_prediction().variance_frame()["mean"]
    scale = (RETURNS**2 / past).ewm(halflife=250).mean().iloc[-1]
    assert scaled["scale"] == pytest.approx(scale, rel=1e-5)
    np.testing.assert_allclose(table(scaled)["total_upper"], scale * found["total_upper"], 1e-5)
    np.testing.assert_allclose(table(scaled)["volatility"], scale**0.5 * found["volatility"], 1e-5)
    csv = pd.read_csv(io.StringIO(run(*args, "--csv")), index_col="time")
    pd.testing.assert_frame_equal(csv, found)
    first, lines = found.iloc[0], run(*args, "--full").splitlines()
    line = next(line for line in lines if line.startswith(found.index[0]))
    assert line.split()[1::3][:2] == [f"{first.variance:.2e}", f"{100 * first.volatility:.1f}"]


@pytest.mark.parametrize(
    "flags",
    [
        "--column logs",
        "--column percent --log --percent",
        "--column vol --log --values volatility --annualised --percent",
    ],
)
def test_units_do_not_matter_once_they_are_stated(run, path, flags):
    found = run(path, *flags.split(), "--closes", "close", "--json")
    expected = run(path, *RV, "--returns", "change", "--json")
    np.testing.assert_allclose(table(found), table(expected), rtol=0.01)
    assert not any("units" in text for text in found["warnings"])


@pytest.mark.parametrize("column", ["percent", "vol"])
def test_units_that_give_an_odd_level_are_doubted_in_every_format(run, path, capsys, column):
    args = str(path), "--column", column, "--log"
    assert "In the units assumed" in run(*args, "--json")["warnings"][0]
    assert "Warning: In the units assumed" in run(*args)
    main(["forecast", *args, "--csv"])
    assert "sgpcl: warning: In the units assumed" in capsys.readouterr().err


def test_a_backtest_is_that_of_the_library(run, path):
    args = path, *RV, "--returns", "ret", "--backtest", "--backtest-start", "2011-03"
    args += "--horizons", 1, 3, "--refit", 150
    scores = pd.DataFrame(run(*args, "--json")["backtest"]["scores"])
    ours = POWER_LAW | BEST | {"returns": RETURNS}
    models = {"power law": ours, "HAR": {"process": "har", "adaptive": True}}
    expected = sgpcl.backtest(Y, models, start="2011-03", horizons=(1, 3), refit=150).scores
    found = scores.set_index(["horizon", "model"]).loc[expected.index]
    np.testing.assert_allclose(found["qlike_ratio"], expected["qlike_ratio"], rtol=1e-4)
    assert "HAR, leverage" in run(*args)
    assert run(*args, "--csv").startswith("horizon,model,n,")


@pytest.mark.parametrize(("days", "steps"), [(420, 1), (60, 12)])
def test_bars_give_actual_variance_with_its_weekends_and_jumps(run, tmp_path, days, steps):
    rng, index = (
        np.random.default_rng(0),
        pd.date_range("2021-01-04", periods=96 * days, freq="15min"),
    )
    level = sgpcl.FOU(kappa=0.5, nu=0.1, alpha=-0.2).simulate(days, rng=rng).repeat(96)
    variance = 4e-6 * np.exp(level) * np.where(index.day_of_week > 4, 0.3, 1)
    sizes = np.where(rng.random(index.size) < 0.01, 50, 1)  # a third of all variance
    returns = np.sqrt(variance * sizes) * rng.standard_normal(index.size)
    bars = pd.DataFrame({"time": index, "close": 100 * np.exp(returns.cumsum())})
    bars.to_parquet(tmp_path / "bars.parquet")
    out = run(tmp_path / "bars.parquet", "--measure", "rv", "--steps", 7 * steps, "--json")
    assert (out["steps_per_year"], out["left_out"]) == (365 * steps, [])
    assert out["model"]["returns"]
    assert out["model"]["drift"]
    if steps == 1:
        found = table(out)["variance"].rename(pd.Timestamp)
        truth = 96 * 4e-6 * 1.49 * np.where(found.index.day_of_week > 4, 0.3, 1)
        assert np.mean(found / truth) == pytest.approx(1, abs=0.15)
        np.testing.assert_allclose(found, truth, rtol=0.35)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--column rv", "do not look like logs. Add --log"),
        ("--column vol --values volatility --annualised --percent", "Add --log"),
        ("--column rv --log --returns close", "like prices"),
        ("--column rv --log --closes ret", "cannot read the closes"),
        ("--column rv --log --peers percent", "is the series itself"),
        ("--column rv --log --peers nobody", "cannot read the peer 'nobody'"),
        ("--column rv --log --end 2010-03", "at least 100 values"),
        ("--column rv --log --start 2040", "no row lies between --start and --end"),
        ("--column rv --log --steps 5000", "--steps"),
        ("--column rv --log --refit 5", "--refit applies only with --backtest"),
        ("--column rv --log --backtest --backtest-start 2010-02", "a later --backtest-start"),
        ("--column rv --log --backtest --horizons 400", "past the data"),
        ("--measure volume", "forecasts variance"),
        ("--measure rv --adjust", "missing from the forecasts"),
        ("--measure range --percent", "--percent applies only with --measure series"),
    ],
)
def test_bad_input(run, path, flags, message):
    assert message in run(path, *flags.split(), status=1)


def test_a_real_session_says_what_it_leaves_out(run, data):
    bars = data / "exchanges/spy_1min_2024_2025.parquet"
    day, whole = (run(bars, "--measure", "rv", "--json", *x) for x in (["--no-overnight"], []))
    assert (day["left_out"], whole["left_out"]) == (["overnight returns"], [])
    assert 0.1 < table(day)["volatility"].iloc[0] < table(whole)["volatility"].iloc[0] < 0.25
