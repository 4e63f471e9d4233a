import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from advice import faults
from reference import PROCESSES

import sgpcl
from sgpcl.cli import main
from sgpcl.exceptions import collected


def printed(capsys):
    return " ".join(capsys.readouterr().out.split())


@pytest.fixture
def file(tmp_path):
    index = pd.date_range("2020-01-01", periods=2400, freq="2h", name="time")
    rv = np.exp(PROCESSES[0].simulate(2400, delta=1 / 12, rng=0))
    frame = pd.DataFrame({"rv": rv, "flat": 1.0, "signed": rv - rv.mean()}, index)
    frame.to_csv(tmp_path / "rv.csv")
    return str(tmp_path / "rv.csv"), frame


def test_json_equals_the_library(file, capsys):
    path, frame = file
    window = ["--start", "2020-01-05", "--end", "2020-06-30"]
    assert main(["fit", path, "--column", "rv", "--log", "--json", *window]) == 0
    report = json.loads(capsys.readouterr().out)
    y = np.log(frame.rv["2020-01-05 00:00":"2020-06-30 22:00"])
    expected = sgpcl.FOUComposite(y).fit()
    assert (report["format"], report["nobs"]) == (1, len(y))
    assert report["fou"]["params"] == pytest.approx(expected.params.to_dict())
    assert report["fou"]["bse"] == pytest.approx(expected.bse.to_dict())


def test_json_has_the_curve_and_the_scales_of_each_claim(file, capsys):
    assert main(["fit", file[0], "--column", "rv", "--log", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["answer"]
    answer = sgpcl.analyze(np.log(file[1].rv))
    curve, rows = answer.scaling, pd.DataFrame(found["scaling"]["curve"]).set_index("steps")
    pd.testing.assert_frame_equal(
        rows[curve.table.columns], curve.table, check_names=False, check_index_type=False
    )
    np.testing.assert_allclose(rows["days"], rows.index / 12)
    assert found["scaling"]["noise_sd"] == pytest.approx(curve.noise_sd)
    assert found["memory_at_least"] == pytest.approx(answer.memory_at_least)
    hurst = curve.hurst(*(scale["steps"] for scale in found["H_scales"]))
    assert [found["H"], *found["H_interval"]] == pytest.approx(hurst)
    for key in "H_scales", "rough_scales", "memory_scales":
        short, long = (scale["steps"] for scale in found[key])
        assert curve.steps.between(short, long) in " ".join(answer.sentences)


def test_other_estimates_are_sentences_and_tables_in_full(file, capsys):
    answer, command = sgpcl.analyze(np.log(file[1].rv)), ["fit", file[0], "--column", "rv", "--log"]
    assert main([*command, "--full"]) == 0
    out = printed(capsys)
    assert [out.count(text) for text in answer.other_findings] == [1, 1]
    assert all(text in out for text in answer.other_notes)
    assert main([*command, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["answer"]
    pd.testing.assert_frame_equal(
        pd.DataFrame(found["memory_estimates"]), answer.memory_estimates, rtol=1e-3
    )
    noise = pd.DataFrame(found["noise_estimates"]).set_index("source")
    pd.testing.assert_frame_equal(noise, answer.noise_estimates, check_names=False, rtol=1e-3)


def test_a_series_that_is_no_variance_leads_with_d_and_says_it_once(file, capsys):
    assert main(["fit", file[0], "--column", "rv", "--log", "--no-log-variance", "--full"]) == 0
    out = capsys.readouterr().out
    assert out.splitlines()[2].startswith("The memory parameter is d =")
    assert "exact local Whittle gives" not in " ".join(out.split())


def test_json_has_the_same_keys_without_a_verdict(file, capsys):
    found = []
    for flags in [], ["--log"]:
        assert main(["fit", file[0], "--column", "rv", "--json", *flags]) == 0
        found.append(json.loads(capsys.readouterr().out)["answer"])
    assert found[0].keys() == found[1].keys()
    assert {key for key, value in found[0].items() if value is not None} == {
        *("obstacle", "scales", "H_interval")
    }


def test_a_zero_becomes_a_reported_gap(file, capsys):
    path, frame = file
    frame.iloc[9, 0] = 0
    frame.to_csv(path)
    assert main(["fit", path, "--column", "rv", "--log"]) == 0
    assert "Warning: 1 value(s) are not positive, first at 2020-01-01 18:00" in printed(capsys)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--column"),
        (["--column", "nope"], "nope"),
        (["--column", "flat"], "constant"),
        (["--column", "signed", "--log"], "not positive"),
        (["--column", "rv", "--end", "2020-01-04"], "too short"),
        (["--column", "rv", "--start", "2031-01-01"], "no row"),
        (["--column", "rv", "--start", "05/03/2020"], "must look like"),
        (["--column", "rv", "--delta", "3"], "--delta 3 disagrees"),
    ],
)
def test_errors_are_one_line(file, flags, message, capsys):
    assert main(["fit", file[0], *flags]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_as_a_module():
    done = subprocess.run([sys.executable, "-m", "sgpcl", "fit"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 2)  # the usage and the cause


def test_demo(capsys):
    assert main(["demo"]) == 0
    out = capsys.readouterr().out
    assert out.startswith("The series is rough") and "simulated" in out
    assert len(out.splitlines()) <= 24
    assert main(["demo", "--full"]) == 0
    out = capsys.readouterr().out
    assert "simulated" in out
    assert not faults("demo", out)
    text = " ".join(out.split())
    assert re.search("The series is rough at [^;]*?, and has short memory", text)
    hurst = re.search(r"Rough: yes\. From 40 minutes to 5.3 hours, H = (\S+)", text)
    assert float(hurst[1]) == pytest.approx(0.2, abs=0.03)  # the truth
    assert "noise is measured" in text and "The noise has a standard deviation" in text


def test_sp500(data, capsys):
    path = data / "realized/oxfordman_SPX_all_measures_2000_2019.csv"
    assert main(["fit", str(path), "--column", "rv5", "--log", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["clock"] == "trading days"
    assert report["fou"]["params"]["alpha"] == pytest.approx(-0.3653, abs=1e-4)
    assert report["cauchy"]["params"]["beta"] == pytest.approx(0.1771, abs=1e-4)
    answer = report["answer"]
    assert answer["rough"] and answer["H"] == pytest.approx(0.13, abs=0.005)
    assert [scale["days"] for scale in answer["H_scales"]] == [4, 64]
    assert answer["H_interval"][0] < answer["H"] < answer["H_interval"][1] < 0.5


@pytest.fixture(scope="module")
def trades(tmp_path_factory):
    frame, _ = sgpcl.studies.simulate_trades(
        sgpcl.FOU(kappa=0.3, alpha=-0.3), 30, per_day=5000, rng=0
    )
    path = tmp_path_factory.mktemp("trades") / "trades.parquet"
    frame.rename(columns={"volume": "quote_volume"}).to_parquet(path)
    return str(path), frame


@pytest.mark.parametrize("measure", ["rv", "volume"])
def test_measures_equal_the_pipelines(trades, measure, capsys):
    flags = ["--measure", measure, "--grid", "1min", "--block", "1h", "--json", "--noise-sd", "0.1"]
    assert main(["fit", trades[0], *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    pipeline = getattr(sgpcl.preprocessing, f"log_{measure}_pipeline")(grid="1min", block="1h")
    y = pipeline.fit_transform(trades[1])
    for design, found in ((None, report["fou"]), ("efficient", report["fou"]["efficient"])):
        expected = sgpcl.FOUComposite(y, design=design, noise=0.1).fit().params
        assert found["params"] == pytest.approx(expected.to_dict(), rel=1e-4)


def test_an_asset_has_one_answer_alone_and_among_others(trades, tmp_path, capsys):
    paths = [str(tmp_path / f"{name}.parquet") for name in "ab"]
    law = sgpcl.FOU(kappa=0.3, alpha=-0.3)
    other, _ = sgpcl.studies.simulate_trades(law, 30, per_day=2500, rng=1)
    for path, frame in zip(paths, (trades[1], other), strict=True):
        frame.to_parquet(path)
    flags = ["--measure", "rv", "--grid", "1min", "--block", "1h", "--json"]
    assert main(["fit", paths[0], *flags]) == 0
    alone = json.loads(capsys.readouterr().out)["answer"]
    curve = alone["scaling"]
    assert curve["noise_source"] == "measured" and curve["step"]["duration"] == "10 minutes"
    assert curve["step"]["days"] == pytest.approx(1 / 144)
    assert main(["fit", *paths, "--all", *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    assert "rest on the blocks" in report["verdict"][-1]
    assert report["assets"]["a"]["answer"] == alone
    curve = report["answer"]["scaling"]
    assert curve["noise_source"] == "fitted" and curve["step"]["days"] == pytest.approx(1 / 24)


def test_a_flag_that_would_do_nothing_is_refused(file, capsys):
    assert main(["fit", file[0], "--column", "rv", "--block", "1D"]) == 1
    assert "--block applies only with --measure rv or volume" in capsys.readouterr().err


def test_noise_is_not_taken_for_roughness(tmp_path, capsys):
    smooth = sgpcl.FOU(kappa=0.2, alpha=0.1)
    y = smooth.simulate(20_000, delta=1 / 12, noise_sd=0.2, averaged=True, rng=0)
    pd.Series(y, name="y").to_csv(tmp_path / "y.csv", index=False)
    assert main(["fit", str(tmp_path / "y.csv"), "--delta", str(1 / 12), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["fou"]["params"]["alpha"] < -0.1  # the paper's fit is misled
    assert report["answer"]["rough"] is False


def test_flags_of_the_table(file, capsys):
    flags = ["--process", "power_law", "--design", "efficient", "--robust", "--seasonal", "day"]
    assert main(["fit", file[0], "--column", "rv", "--log", "--noise", "--json", *flags]) == 0
    found = json.loads(capsys.readouterr().out)["power_law"]
    model = sgpcl.GaussianComposite(np.log(file[1].rv), "power_law", noise=True, seasonal="day")
    with collected():
        assert found["bse"]["alpha"] == pytest.approx(model.fit(cov_type="hac").bse["alpha"], 1e-3)


@pytest.mark.parametrize(
    ("flag", "shown"),
    [("--full", "Cauchy composite likelihood results"), ("--latex", r"\begin{tabular}")],
)
def test_forms_of_output_name_no_keywords(file, flag, shown, capsys):
    assert main(["fit", file[0], "--column", "rv", "--log", flag]) == 0
    out = printed(capsys)
    assert shown in out and "Long memory:" in out
    assert not re.search(r"\b(noise|averaged|fixed|cov_type|method|design|seasonal)=", out)


def test_a_variance_without_its_log_is_told_the_flag(file, capsys):
    assert main(["fit", file[0], "--column", "rv"]) == 0
    out = printed(capsys)
    assert "There is no verdict" in out and "take that (--log)" in out


def test_a_narrow_console_and_a_closed_pipe_lose_nothing(file, tmp_path, monkeypatch):
    path, frame = file
    frame.rename(columns={"rv": "\u03c3\u00b2"}).to_csv(path, encoding="utf-8")
    command = ["fit", path, "--column", "\u03c3\u00b2", "--log"]
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    assert main(command) == 0
    assert b"long memory" in console.buffer.getvalue()
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert main([*command, "--report", str(tmp_path / "out.html")]) == 141
    page = (tmp_path / "out.html").read_text("utf-8")
    assert "data:image" in page and "\u03c3\u00b2" in page


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_the_report_never_replaces_its_input(file, link, tmp_path, capsys):
    before = Path(file[0]).read_bytes()
    link(file[0], tmp_path / "out.html")
    assert main(["fit", file[0], "--column", "rv", "--report", str(tmp_path / "out.html")]) == 1
    assert "would replace" in capsys.readouterr().err
    assert Path(file[0]).read_bytes() == before


def test_binance_volume(data, capsys):
    path = str(data / "binance_5m/BTCUSDT_5m.parquet")
    assert main(["fit", path, "--measure", "volume", "--end", "2025-03-27", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["nobs"] + report["gaps"] == 27_336
    assert report["cauchy"]["params"]["beta"] == pytest.approx(0.103, abs=0.01)  # the paper's


def test_daily_bars_count_trading_days_and_say_what_was_done(data, capsys):
    path = str(data / "other/yahoo_daily_orcl-1995-2014.txt")
    assert main(["fit", path, "--measure", "volume", "--start", "2012", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["clock"] == "trading days"
    assert report["notes"][0] == "Read 754 rows of bars from 1 file."
    assert report["notes"][-1].startswith("Made 754 blocks of 1D")
    assert main(["fit", path]) == 1
    assert "--measure" in capsys.readouterr().err


@pytest.mark.parametrize("measure", ["rv", "volume"])
def test_end_keeps_the_last_block_of_its_day(trades, measure, capsys):
    window = ["--start", "2024-01-03", "--end", "2024-01-22"]
    assert main(["fit", trades[0], "--measure", measure, "--json", *window]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["nobs"], report["gaps"]) == (20 * 12, 0)
