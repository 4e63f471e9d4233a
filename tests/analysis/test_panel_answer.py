import json
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest

import sgpcl
from sgpcl import FOU, PowerLaw
from sgpcl.analysis.memory_estimates import MemoryEstimates
from sgpcl.cli import main
from sgpcl.exceptions import DataWarning

ROUGH, SMOOTH = PowerLaw(sigma=0.4, alpha=-0.36), FOU(kappa=0.1, alpha=0.0)


def paths(*laws, n=3000):
    columns = [law.simulate(n, noise_sd=0.3, averaged=True, rng=i) for i, law in enumerate(laws)]
    index = pd.bdate_range("2010", periods=n, name="date")
    return pd.DataFrame(np.transpose(columns), index, list("abcdef")[: len(laws)])


def test_each_series_and_all_together():
    frame = paths(ROUGH, ROUGH, ROUGH)
    white = np.random.default_rng(0).normal(size=len(frame))
    with pytest.warns(DataWarning, match="Could not analyse flat"):
        answer = sgpcl.analyze(frame.assign(flat=1.0, white=white))
    assert (answer.rough, answer.long_memory) == (True, True)
    assert answer.hurst_interval[0] < 0.14 < answer.hurst_interval[1]
    assert str(answer["b"]) == str(sgpcl.analyze(frame["b"]))
    assert answer.table["obstacle"]["white"] == "white"
    assert "constant" in answer.table["failure"]["flat"]
    text = " ".join(str(answer).split())
    assert "The 3 series together are rough at scales of 2 to 16 trading days, and have" in text
    assert "white: The series looks like white noise" in text
    assert str(pickle.loads(pickle.dumps(answer))) == str(answer)


@pytest.fixture(scope="module")
def ragged():
    frame = paths(ROUGH, SMOOTH, n=500)
    frame.iloc[:100, 0] = frame.iloc[5::37, 1] = np.nan
    frame["b"] += np.sin(np.arange(500) / 3.3)  # a cycle, which adds regressors
    return frame, {k: sgpcl.analyze(y.dropna(), log_variance=False) for k, y in frame.items()}


def test_other_estimates_wait_until_an_answer_is_taken_and_are_made_once(ragged, monkeypatch):
    (frame, alone), calls, estimate = ragged, [], MemoryEstimates.of
    monkeypatch.setattr(MemoryEstimates, "of", lambda *args: calls.append(1) or estimate(*args))
    answer = sgpcl.analyze(data := frame.copy(), log_variance=False)
    text, data.iloc[:] = str(answer), 0.0
    assert not calls
    assert str(answer["a"]) == str(answer["a"]) == str(alone["a"])
    assert len(calls) == 1
    stored = pickle.loads(pickle.dumps(answer))
    assert str(stored["b"]) == str(answer.answers["b"]) == str(alone["b"])
    assert len(calls) == 2
    assert str(answer) == str(stored) == text


def test_answers_from_workers_have_the_fits_of_single_answers(ragged):
    frame, alone = ragged
    with joblib.parallel_config("loky"):
        answer = sgpcl.analyze(frame, log_variance=False, n_jobs=2)
    assert alone["b"].cycles
    for name, own in answer.answers.items():
        assert str(own) == str(alone[name])
        assert list(own.fits) == list(alone[name].fits)
        for rival, fit in own.fits.items():
            expected = alone[name].fits[rival]
            assert (fit.edges, fit.llf) == (expected.edges, pytest.approx(expected.llf))
            pd.testing.assert_series_equal(fit.bse, expected.bse)


def test_series_that_disagree_get_no_pooled_claim():
    answer = sgpcl.analyze(paths(ROUGH, FOU(kappa=0.3, alpha=0.0), n=10_000))
    assert answer.table["long_memory"].tolist() == [True, False]
    assert answer.long_memory is None


def test_copies_are_worth_one_series():
    y = paths(ROUGH)["a"]
    with pytest.warns(DataWarning, match="not a panel"):
        copies = sgpcl.scaling({k: y + k for k in range(3)})
    np.testing.assert_allclose(copies.hurst(4, 64), sgpcl.scaling(y).hurst(4, 64), atol=0.02)


def test_series_in_other_units_of_time_are_not_pooled():
    y = paths(ROUGH, n=1000)["a"]
    answer = sgpcl.analyze({"d": y, "w": y.set_axis(pd.date_range("2000", periods=1000, freq="W"))})
    assert answer.pooled.obstacle == "unlike"
    assert answer["w"].hurst > 0


def test_the_command_takes_a_wide_table_a_long_one_and_a_folder(tmp_path, capsys):
    frame = np.exp(paths(ROUGH, ROUGH, n=600)).assign(flat=1.0)
    frame.iloc[::40, 1] = np.nan  # its own holidays
    frame.to_csv(tmp_path / "wide.csv")
    long = frame.melt(var_name="symbol", value_name="rv", ignore_index=False).dropna()
    long.to_csv(tmp_path / "long.csv")
    (tmp_path / "folder").mkdir()
    for name, y in frame.items():
        y.dropna().rename("rv").to_csv(tmp_path / "folder" / f"{name}.csv")
    expected = sgpcl.FOUComposite(np.log(frame["b"].dropna())).fit().params["alpha"]
    for source in "wide.csv", "long.csv", "folder":
        assert main(["fit", str(tmp_path / source), "--all", "--log", "--json"]) == 0
        assets = json.loads(capsys.readouterr().out)["assets"]
        assert assets["b"]["fou"]["params"]["alpha"] == pytest.approx(expected, abs=1e-5)
        assert "constant" in assets["flat"]["failure"]
    flags = ["--all", "--log", "--process", "power_law", "--common", "H"]
    assert main(["fit", str(tmp_path / "wide.csv"), *flags]) == 0
    assert "common" in capsys.readouterr().out
    assert main(["fit", str(tmp_path / "wide.csv"), "--all", "--report", "a.html"]) == 1
    assert "--report shows one asset" in capsys.readouterr().err
