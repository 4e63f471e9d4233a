"""What a release stored opens in every later one. Never regenerate the samples."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sgpcl.cli import main

SAMPLES = Path(__file__).parent / "samples"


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
        assert stored.score(squares) == pytest.approx(expected["score"])


def contains(new, old):
    if isinstance(old, dict):
        return all(key in new and contains(new[key], value) for key, value in old.items())
    if isinstance(old, float):
        return new == pytest.approx(old, rel=1e-3)
    return isinstance(new, list) if isinstance(old, list) else new == old


def test_json_keeps_format_1(capsys):
    assert main(["fit", str(SAMPLES / "simulated.csv"), "--log", "--json"]) == 0
    stored = json.loads((SAMPLES / "fit-1.json").read_text())
    assert contains(json.loads(capsys.readouterr().out), stored)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize(("name", "mean"), [("rv", -7.4811077), ("volume", 2.48603232)])
def test_fitted_pipelines_of_format_1(name, mean):
    k = np.arange(24 * 21)
    index = pd.date_range("2024-01-01", periods=k.size, freq="h", tz="UTC")
    bars = pd.DataFrame({"price": np.exp(0.01 * np.sin(k**2.0)), "volume": 2 + np.cos(k)}, index)
    pipeline = pickle.loads((SAMPLES / "pipelines-1.pickle").read_bytes())[name]
    assert pipeline.transform(bars).mean().item() == pytest.approx(mean)
