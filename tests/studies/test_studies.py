import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sgpcl
from sgpcl.cli import main
from sgpcl.exceptions import DataWarning, InferenceWarning
from sgpcl.studies import compare_with_full, monte_carlo, runner, temporal_aggregation

OU = sgpcl.FOU(kappa=0.5, nu=2, alpha=0, mu=1)


def sample_mean(y, delta):
    return {"mu": np.nanmean(y)}


def test_figures_match_a_closed_form():
    study = monte_carlo(OU, [100, 400], estimators={"mean": sample_mean}, replications=2000, rng=0)
    for row in study.summary().itertuples():
        lags = np.abs(np.subtract.outer(np.arange(row.nobs), np.arange(row.nobs)))
        assert row.sd == pytest.approx(2 * np.sqrt(np.exp(-lags / 2).mean()), abs=3 * row.sd_se)
        assert row.sd_se == pytest.approx(row.sd / np.sqrt(2 * 2000), rel=0.1)
        assert abs(row.bias) < 3 * row.bias_se
    frame = study.to_frame().query("nobs == 400")
    assert np.sqrt(np.mean((frame["estimate"] - frame["true"]) ** 2)) == pytest.approx(row.rmse)


def test_estimators_share_paths_and_equal_the_models():
    def by_hand(y, delta):
        return (
            sgpcl.CauchyComposite(y, delta=delta, design="efficient").fit(fixed={"beta": 2}).params
        )

    estimators = {
        "a": {"process": "cauchy", "design": "efficient", "fixed": {"beta": 2}},
        "b": by_hand,
    }
    study = monte_carlo(
        {"<A>": OU}, 500, estimators=estimators, replications=4, delta=0.5, gaps=0.1, rng=0
    )
    wide = (
        study.to_frame()
        .pivot(index=["replication", "parameter"], columns="estimator", values="estimate")
        .dropna()
    )
    np.testing.assert_array_equal(wide["a"], wide["b"])
    assert "Panel <A>" in str(study.table())
    assert "<A>" not in study.table().as_html()


def test_failures_are_counted():
    def fussy(y, delta):
        if y[0] > 5:
            raise ValueError("no")
        return {"mu": y[0]}

    with pytest.warns(InferenceWarning, match="fits failed"):
        study = monte_carlo(OU, 20, estimators={"first": fussy}, replications=500, rng=0)
    assert 3 < study.failed == study.summary()["missing"].item() < 25


def small(**options):
    return monte_carlo(OU, 300, **{"replications": 250, "rng": 1, **options}).to_frame()


def test_workers_change_nothing():
    pd.testing.assert_frame_equal(small(), small(n_jobs=2), check_exact=True)


def test_resumes_after_being_killed(tmp_path, monkeypatch):
    script = (
        "import sgpcl, sys; sgpcl.studies.monte_carlo(sgpcl.FOU(kappa=0.5, nu=2, alpha=0, mu=1), "
        "300, replications=10**6, rng=1, checkpoint=sys.argv[1])"
    )
    with subprocess.Popen([sys.executable, "-c", script, str(tmp_path)]) as child:
        while len(list(tmp_path.glob("*.npz"))) < 2 and child.poll() is None:
            time.sleep(0.02)
        child.kill()
    kept = len(list(tmp_path.glob("*.npz")))
    expected = small(replications=100 * kept + 50)
    batch, ran = runner._batch, []
    monkeypatch.setattr(runner, "_batch", lambda *task: ran.append(task[-1]) or batch(*task))
    resumed = small(replications=100 * kept + 50, checkpoint=tmp_path, rng=None)
    assert ran == [(0, 100 * kept, 50)]
    pd.testing.assert_frame_equal(resumed, expected, check_exact=True)


def test_checkpoints_of_other_studies_are_refused(tmp_path):
    expected = small(replications=5, checkpoint=tmp_path)
    others = {
        "seed": {"rng": 2},
        "delta": {"delta": 0.5},
        "estimators": {"estimators": {"MCLE": {"mean": 1}}},
    }
    for name, options in others.items():
        with pytest.raises(ValueError, match=f"another study, which differs in {name}"):
            small(checkpoint=tmp_path, **options)
    (tmp_path / "0-0-5.npz").write_bytes(b"PK\x03\x04cut")
    with pytest.warns(DataWarning, match="damaged"):
        pd.testing.assert_frame_equal(small(replications=5, checkpoint=tmp_path), expected)
    (tmp_path / "study.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(ValueError, match="Upgrade sgpcl"):
        small(checkpoint=tmp_path)
    (tmp_path / "study.json").unlink()
    with pytest.raises(ValueError, match="holds other files"):
        small(checkpoint=tmp_path)


def test_a_checkpoint_of_format_1_opens(tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).parents[1] / "samples/checkpoint-1", tmp_path / "study")
    monkeypatch.setattr(runner, "_batch", None)
    frame = small(replications=3, checkpoint=folder).query(
        "estimator == 'MCLE' and parameter == 'alpha'"
    )
    assert frame["estimate"].round(4).tolist() == [-0.2225, -0.0652, -0.0818]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimators": {"a": {"desing": 1}}}, "desing"),
        ({"estimators": {"a": {"design": [(0, 1)]}}}, "cannot identify"),
        ({"estimators": ["efficient"]}, "must map names"),
        ({"replications": 10**9}, "limited to"),
        ({"gaps": 1.5}, "gaps must lie"),
    ],
)
def test_bad_studies_fail_at_once(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        small(**options)


def test_the_tables_command(tmp_path, capsys):
    assert main(["tables", "--replications", "12", "--csv", str(tmp_path / "t.csv")]) == 0
    assert capsys.readouterr().out.count("MCLE: ") == 12
    table = pd.read_csv(tmp_path / "t.csv")
    assert len(table) == 2 * 630
    mcle = table.query("estimator == 'MCLE' and parameter != 'mu' and paper_sd > 0.003")
    assert (
        (mcle["sd"] / mcle["paper_sd"])
        .groupby([mcle["process"], mcle["parameter"]])
        .median()
        .between(0.8, 1.2)
        .all()
    )


def test_temporal_aggregation_ends_at_the_bars(data):
    bars = sgpcl.io.read_prices(data / "binance_5m/ETHUSDT_5m.parquet")["2022":"2023"]
    table = temporal_aggregation(bars).set_index(["block", "process", "parameter"])
    assert table.index.levels[0][[0, -1]].tolist() == list(pd.to_timedelta(["5min", "2h"]))
    y = sgpcl.preprocessing.log_volume_pipeline(block="30min").fit_transform(bars)
    found = table.sort_index().loc[pd.Timedelta("30min"), "fOU"]["estimate"]
    assert found.to_dict() == pytest.approx(sgpcl.FOUComposite(y).fit().params.to_dict())


def test_the_full_likelihood_is_the_more_precise():
    rmse = compare_with_full(days=[50], replications=60, rng=0).set_index("estimator")["rmse"]
    assert rmse["MLE"] < rmse["MCLE"]
    assert rmse["efficient"] == pytest.approx(rmse["MLE"], rel=0.1)


SHRINK = 1.0


def test_a_checkpoint_is_refused_once_a_global_has_changed(tmp_path, monkeypatch):
    def shrunk(y, delta):
        return {"mu": SHRINK * y.mean(), "luck": np.random.default_rng().random()}

    def study():
        options = {"estimators": {"own": shrunk}, "replications": 10, "checkpoint": tmp_path}
        return monte_carlo(sgpcl.FOU(kappa=0.5, alpha=0.0), 50, rng=0, **options).to_frame()

    pd.testing.assert_frame_equal(study(), study())
    monkeypatch.setitem(globals(), "SHRINK", 0.9)
    with pytest.raises(ValueError, match="'own' no longer gives the mu"):
        study()
