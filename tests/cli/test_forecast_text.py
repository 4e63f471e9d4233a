"""The default text of ``sgpcl forecast``, and series that are no variances."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from bars import daily_bars

import sgpcl
from sgpcl.cli import main
from sgpcl.cli.forecast.horizons import few
from sgpcl.clock.series import GridSeries

FINANCE = "volatil|annuali|price|return|risk|market|--log|--measure|--exchange"
RISK = "--measure range --risk --levels 0.05 0.1"
YEARS = pd.Index(range(1600, 2000), name="year")
RIVER = pd.Series(1100 + 80 * sgpcl.FOU(kappa=0.3, alpha=-0.2).simulate(400, rng=0), YEARS)


@pytest.fixture
def run(capsys, tmp_path):
    def call(frame, flags="", status=0):
        frame.to_csv(tmp_path / "rows.csv")
        assert main(["forecast", str(tmp_path / "rows.csv"), *flags.split()]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in flags else out

    return call


def rows(text, start=r"\d+ +\d{4}"):
    return [line.split() for line in text.splitlines() if re.match(start, line)]


@pytest.mark.parametrize(
    ("freq", "steps", "expected"),
    [
        ("B", 22, [1, 5, 10, 22]),
        ("B", 100, [1, 5, 10, 22, 63, 100]),
        ("B", 3, [1, 2, 3]),
        ("D", 22, [1, 7, 14, 22]),
        ("2h", 100, [1, 2, 6, 12, 84, 100]),
        ("W", 22, [1, 2, 4, 13, 22]),
        ("MS", 22, [1, 3, 6, 12, 22]),
        ("YS", 22, [1, 2, 5, 10, 20, 22]),
    ],
)
def test_the_horizons_suit_the_step(freq, steps, expected):
    y = pd.Series(np.arange(200.0), pd.date_range("2000-01-03", periods=200, freq=freq))
    assert few(GridSeries(y, None, None), steps) == expected


def test_a_screen_holds_the_forecast_its_risk_and_the_warnings(run):
    bars = daily_bars(400)
    bars.iloc[100, 0] *= 1.5  # an open outside its range
    text, whole = run(bars, RISK), run(bars, f"{RISK} --json")
    assert len(text.splitlines()) <= 40
    assert max(map(len, text.splitlines())) <= 80
    assert f"{100 * whole['forecasts'][0]['volatility']:.1f}%" in text.splitlines()[2]
    assert [row[0] for row in rows(text)] == ["1", "5", "10", "22"]
    for steps, time, *cells in rows(text):
        own = whole["forecasts"][int(steps) - 1]
        names = [name for name in own if "volatility" in name]
        assert [time, *cells] == [own["time"], *(f"{100 * own[name]:.1f}" for name in names)]
    assert f"Warning: {whole['warnings'][0]}" in " ".join(text.split())
    assert "count as gaps" in whole["warnings"][0]
    for flag in "--full", "--csv", "--latex":
        assert all(
            own["time"] in run(bars, f"--measure range {flag}") for own in whole["forecasts"][1::20]
        )


def test_many_assets_have_a_row_each_and_share_warnings(run):
    assets = {name: daily_bars(300, seed) for seed, name in enumerate("abc")}
    assets["a"].iloc[100, 0] *= 1.5
    assets["c"].iloc[200, 0] *= 1.5
    frame = pd.concat(assets, names=["symbol"])
    text, whole = run(frame, f"{RISK} --all"), run(frame, f"{RISK} --all --json")["assets"]
    assert [row[0] for row in rows(text, "[abc]  ")] == list("abc")
    for name, *cells in rows(text, "[abc]  "):
        own = whole[name]
        assert cells[1] == f"{100 * own['forecasts'][-1]['mean_volatility']:.1f}"
        assert cells[2:] == [f"{100 * row[k]:.2f}" for row in own["risk"] for k in ("VaR", "ES")]
    assert re.findall(r"\d+ steps?, \d+%", text)[1::2] == ["1 step, 10%", "10 steps, 10%"]
    assert re.search("Warning: a: 1 day.*? So too for c,", " ".join(text.split()))


def test_a_mean_above_its_interval_is_explained(run):
    bars = daily_bars(400)
    bars.iloc[100:160, 2] /= 2  # a long crisis
    assert "lies above its interval" in " ".join(run(bars, "--measure range").split())
    assert "lies above" not in " ".join(run(bars, "--measure range --no-long-run").split())


@pytest.mark.filterwarnings("ignore::sgpcl.exceptions.BoundaryWarning")
@pytest.mark.parametrize("flags", ["", "--log", "--values other"])
def test_a_river_is_forecast_in_its_own_units(run, flags):
    river = RIVER.rename("level")
    options = {"noise": True, "averaged": True, "adaptive": True, "skewed": True}
    y = np.log(river) if flags == "--log" else river
    other = "--log --values other" if flags == "--log" else flags
    forecast = sgpcl.GaussianComposite(y, "power_law", **options).fit().get_forecast(22)
    expected = forecast.variance_frame() if flags == "--log" else forecast.summary_frame()
    found = pd.read_csv(io.StringIO(run(river, f"{other} --csv")), index_col="time")
    np.testing.assert_allclose(found, expected.iloc[:, [0, 2, 3]], rtol=1e-6)
    assert list(found.index) == list(range(2000, 2022))
    text = run(river, flags)
    assert rows(text)[-1] == ["22", "2021", *(f"{x:,.0f}" for x in found.iloc[-1])]
    for shown in text, run(river, f"{flags} --full"), str(run(river, f"{other} --json")):
        assert not re.search(FINANCE, shown.lower())


def test_programs_still_get_the_columns_of_a_variance_from_any_log(run):
    river = RIVER.rename("level")
    assert run(river, "--log --csv").startswith("time,variance,")
    assert "--json takes it for one" in run(river, "--log --json")["warnings"][0]
    assert run(river, "--log --backtest --json")["backtest"]["scores"]


def test_several_rivers_and_the_flags_that_need_a_variance(run):
    rivers = pd.DataFrame({"upper": RIVER, "lower": 2 * RIVER})
    upper, lower = (own["forecasts"][0] for own in run(rivers, "--all --json")["assets"].values())
    assert lower["forecast"] == pytest.approx(2 * upper["forecast"], rel=1e-4)
    assert "applies only to a variance" in run(rivers, "--column upper --backtest", status=1)
    assert "volatility" in run(rivers, "--column upper --log --values variance")


def test_prices_given_by_mistake_lead_to_their_volatility(run):
    for flags in "--column close", "--column close --log":
        assert "give --measure close" in " ".join(run(daily_bars(1500), flags).split())


@pytest.mark.parametrize("flags", [[], ["--log"], ["--full"]])
def test_the_nile_gets_no_word_of_finance(data, capsys, flags):
    assert main(["forecast", str(data / "other/NileMin.csv"), *flags]) == 0
    text = "".join(capsys.readouterr())
    assert not re.search(FINANCE, text.lower())
    assert 1050 < float(rows(text)[0][2].replace(",", "")) < 1250
