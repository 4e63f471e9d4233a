"""What a release stored opens in every later one. Never regenerate the samples."""

import importlib
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sgpcl
from sgpcl._stored import Stored
from sgpcl.cli import main

SAMPLES = Path(__file__).parent / "samples"
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.mark.parametrize("name", ["trading", "efficient", "sum", "estimator"])
def test_pickles_of_format_1(name):
    stored = pickle.loads((SAMPLES / "pickles-1.pickle").read_bytes())[name]
    expected = json.loads((SAMPLES / "pickles-1.json").read_text())[name]
    results = getattr(stored, "results_", stored)
    forecast = results.forecast(2)
    assert results.params.to_dict() == expected["params"]
    assert [str(label) for label in forecast.index] == expected["labels"]
    np.testing.assert_allclose(forecast, expected["forecast"], rtol=1e-8)
    np.testing.assert_allclose(results.bse.dropna(), expected["bse"], rtol=1e-3)
    assert "MCLE" in str(results.summary())
    if name == "estimator":
        squares = pd.Series(1.0, pd.date_range("2030", periods=96, freq="h"))
        with pytest.warns(sgpcl.exceptions.DataWarning, match="Stale"):
            assert stored.score(squares) == pytest.approx(expected["score"])


def contains(new, old, key=None):
    """Whether new JSON holds all that the old held. Only lists of sentences may be reworded."""
    if isinstance(old, float):
        return new == pytest.approx(old, rel=1e-3)
    if type(new) is not type(old):
        return False
    if isinstance(old, dict):
        return all(key in new and contains(new[key], value, key) for key, value in old.items())
    if key in ("notes", "verdict", "warnings"):
        return bool(new) == bool(old) and all(isinstance(line, str) for line in new)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(contains, new, old))
    return new == old


def test_contains_looks_inside_lists():
    old = {"rows": [{"x": 1.0}, {"x": 2.0}], "notes": ["Old words."]}
    assert contains({"rows": [{"x": 1.0, "y": 0}, {"x": 2.0}], "notes": ["New", "words."]}, old)
    for rows in [], old["rows"][:1], old["rows"][::-1], [{"x": 1.0}, {"y": 2.0}], [1.0, 2.0]:
        assert not contains(old | {"rows": rows}, old)
    for notes in [], [1], "Old words.":
        assert not contains(old | {"notes": notes}, old)


def test_json_keeps_format_1(capsys):
    assert main(["fit", str(SAMPLES / "simulated.csv"), "--log", "--json"]) == 0
    stored = json.loads((SAMPLES / "fit-1.json").read_text())
    assert contains(json.loads(capsys.readouterr().out), stored)


def test_json_keeps_the_keys_of_the_answer_and_its_curve(capsys):
    assert main(["fit", str(SAMPLES / "simulated-power-law.csv"), "--json"]) == 0
    new = json.loads(capsys.readouterr().out)
    assert contains(new, json.loads((SAMPLES / "fit-1-scaling.json").read_text()))
    # This answer came from the best model, and not from the curve. All else must be the same.
    old = json.loads((SAMPLES / "fit-1-answer.json").read_text())
    assert old.pop("answer").keys() <= new["answer"].keys()
    assert contains(new, old)


@pytest.mark.parametrize(
    "path",
    [
        "forecast.prediction.Prediction",
        "models.tables.Summary",
        "models.comparison.Comparison",
        "models.estimates.MomentResults",
        "models.inferring.Bootstrap",
        "inference.hypotheses.HypothesisTest",
        "inference.limits.LimitLaw",
    ],
)
def test_documented_paths_import(path):
    module, name = f"sgpcl.{path}".rsplit(".", 1)
    assert getattr(importlib.import_module(module), name).__name__ == name


@pytest.mark.parametrize("name", ["new-york-1", "new-york-2-pandas-2", "new-york-2-pandas-3"])
def test_zoned_results_open_under_any_pandas(name):
    stored = pickle.loads((SAMPLES / f"{name}.pickle").read_bytes())
    for results in (stored["results"], stored["estimator"].results_):
        forecast = results.forecast(1)
        assert str(forecast.index[0]) == "2024-03-17 17:00:00-04:00"
        assert str(forecast.index.tz) == "America/New_York"
        assert forecast.item() == pytest.approx(stored["forecast"])


def test_format_2_names_no_class_of_pandas():
    index = pd.bdate_range("2020", periods=300, freq="C", holidays=["2020-07-03"], tz="Asia/Tokyo")
    y = pd.Series(sgpcl.FOU(kappa=0.2, alpha=-0.2).simulate(300, rng=0), index)
    estimator = sgpcl.CompositeLikelihoodEstimator(horizon=pd.Timedelta(days=5)).fit(y)
    saved = pickle.dumps(estimator)
    assert not re.search(rb"pandas|pytz|zoneinfo", saved)
    assert pickle.loads(saved).predict(y).equals(estimator.predict(y))


@pytest.mark.filterwarnings("ignore::sgpcl.exceptions.SgpclWarning")
def test_answers_panels_and_windows_of_their_first_format():
    stored = pickle.loads((SAMPLES / "panels-1.pickle").read_bytes())
    expected = json.loads((SAMPLES / "panels-1.json").read_text())
    answer, panel, rolling = stored["answer"], stored["panel"], stored["rolling"]
    assert [answer.hurst, answer["a"].hurst] == expected["hurst"]
    assert answer["a"].fits["power law"].forecast(1).item() == pytest.approx(expected["forecast"])
    assert panel.params["alpha"].tolist() == expected["panel"]
    assert panel.test_equal().pvalue == pytest.approx(expected["pvalue"], abs=0.01)
    assert rolling.bse["alpha"].tolist() == expected["rolling"]
    assert str(rolling.params.index.tz) == "America/New_York"
    for item, word in (answer, "rival"), (answer["a"], "rival"), (panel, "common"), (rolling, "H"):
        assert word in str(item.summary())


def test_what_results_returned_opens():
    stored = pickle.loads((SAMPLES / "outputs-1.pickle").read_bytes())
    assert str(stored["summary"]) == stored["text"]
    assert stored["prediction"].total_variance()["se"].iloc[-1] == pytest.approx(stored["se"])
    assert stored["study"].summary()["rmse"].sum() == pytest.approx(stored["rmse"])
    assert stored["limit"].quantiles().shape == (3, 3)
    assert stored["bootstrap"].draws.shape == (19, 4)
    assert stored["mme"].params["alpha"] < 0
    assert "BIC prefers" in str(stored["comparison"])
    assert stored["design"] == sgpcl.Design.pairwise()


def test_results_with_every_input_and_their_forecasts_open():
    stored = pickle.loads((SAMPLES / "forecasts-2.pickle").read_bytes())
    results = stored["results"]
    assert results.params.to_dict() == stored["params"]
    assert {"meeting", "season[Tue]", "returns[2]", "peers[5]"} < stored["params"].keys()
    for forecast in results.get_forecast(3, exog=np.zeros(3)), stored["prediction"]:
        assert [str(label) for label in forecast.row_labels] == stored["labels"]
        np.testing.assert_allclose(forecast.summary_frame(), stored["forecast"], rtol=1e-6)
        assert forecast.total_variance()["se"].iloc[-1] == pytest.approx(stored["se"])
    assert stored["backtest"].scores["mse"].tolist() == pytest.approx(stored["mse"])
    assert "Over HAR" in str(stored["backtest"].summary())
    again = pickle.dumps(stored)
    assert not re.search(rb"pandas|pytz|zoneinfo|sgpcl\.(forecast|clock|estimation)", again)


def test_results_with_holidays_news_and_skewed_intervals_open():
    pytest.importorskip("exchange_calendars")
    stored = pickle.loads((SAMPLES / "forecasts-3.pickle").read_bytes())
    assert {"holiday[before]", "vix[2]"} < {*stored["results"].params.index}
    again = (part.get_forecast(3) for part in (stored["results"], stored["estimator"].results_))
    for forecast in stored["prediction"], *again:
        np.testing.assert_allclose(forecast.volatility_frame(), stored["forecast"], rtol=1e-6)
    assert not re.search(rb"pandas|pytz|zoneinfo|sgpcl\.(forecast|clock)", pickle.dumps(stored))


def test_the_json_of_a_forecast_keeps_format_1(capsys):
    flags = "--log --percent --steps 2 --backtest --horizons 1 --no-skewed --no-long-run --json"
    assert main(["forecast", str(SAMPLES / "simulated.csv"), *flags.split()]) == 0
    new, old = json.loads(capsys.readouterr().out), (SAMPLES / "forecast-1.json").read_text()
    old = json.loads(old)
    assert contains(new, old)


def test_the_json_of_a_series_that_is_no_variance_keeps_format_1(capsys):
    flags = "--log --values other --steps 2 --json"
    assert main(["forecast", str(SAMPLES / "simulated.csv"), *flags.split()]) == 0
    old = json.loads((SAMPLES / "forecast-1-other.json").read_text())
    assert contains(json.loads(capsys.readouterr().out), old)


def test_outputs_that_held_pandas_objects_open_and_are_stored_without_them():
    first = pickle.loads((SAMPLES / "outputs-1-panels.pickle").read_bytes())
    again = pickle.dumps([first, pickle.loads((SAMPLES / "outputs-1.pickle").read_bytes())])
    assert not re.search(rb"pandas|pytz|zoneinfo", again)
    second = pickle.loads((SAMPLES / "outputs-2.pickle").read_bytes())
    for stored in first, pickle.loads(again)[0], second:
        figures = stored["figures"]
        assert {key: str(stored[key]) for key in stored["texts"]} == stored["texts"]
        assert stored["bootstrap"].bse.tolist() == figures["bse"]
        assert stored["mme"].params.tolist() == figures["mme"]
        assert stored["comparison"].criteria.shape == (4, 2)
        np.testing.assert_allclose(stored["limit"].quantiles(), figures["quantiles"], rtol=1e-6)
        assert stored["member"].forecast(1).item() == pytest.approx(figures["forecast"])
        assert stored["member"].common == ("alpha",)


@pytest.mark.parametrize("name", ["outputs-2", "forecasts-2", "forecasts-3", "panels-1"])
def test_a_later_format_is_refused(name):
    stored = pickle.loads((SAMPLES / f"{name}.pickle").read_bytes())
    ours = [item for item in stored.values() if isinstance(item, Stored)]
    assert len(ours) >= 3
    for item in ours:
        state = item.__getstate__()
        with pytest.raises(ValueError, match="Upgrade sgpcl"):
            item.__setstate__(state | {"format": state["format"] + 1})


def test_answers_with_their_scaling_curves_open():
    saved = (SAMPLES / "answers-2.pickle").read_bytes()
    assert not re.search(rb"pandas", saved)
    stored = pickle.loads(saved)
    answer = stored["answer"]
    for item, old in zip([answer, answer["a"], answer.scaling], stored["texts"], strict=True):
        new = str(item)  # the notes below the tables may be reworded, but not their figures
        assert new.partition("\n- ")[0] == old.partition("\n- ")[0]
        assert re.findall(r"-?\d+\.?\d+", new) == re.findall(r"-?\d+\.?\d+", old)
    assert answer.scaling.members["a"].hurst(2, 16) == pytest.approx(stored["hurst"])


def test_a_summary_with_named_tables_opens():
    stored = pickle.loads((SAMPLES / "summary-3.pickle").read_bytes())
    summary = stored["summary"]
    assert (str(summary), list(summary.table_names)) == (stored["text"], stored["names"])
    assert str(summary.table(stored["names"][0])) == stored["alone"]
