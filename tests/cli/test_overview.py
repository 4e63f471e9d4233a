"""The default output of ``sgpcl fit``, on simulated series unless a test takes ``data``."""

import re

import numpy as np
import pandas as pd
import pytest

import sgpcl
from sgpcl.analysis import single, words
from sgpcl.analysis.scaling.steps import Steps
from sgpcl.cli import main

FINANCE = re.compile("price|volatil|varian[ct]|trading|market|returns", re.IGNORECASE)
DAYS = pd.date_range("2010", periods=1200, name="date")
X = sgpcl.FOU(kappa=0.05, alpha=-0.3).simulate(1200, noise_sd=0.2, averaged=True, rng=0)
WHITE = np.random.default_rng(0).normal(size=1200)


@pytest.fixture
def fit(tmp_path, capsys):
    def run(y, *flags):
        path = y
        if isinstance(y, np.ndarray):
            np.savetxt(path := tmp_path / "y.csv", y)
        elif isinstance(y, pd.Series | pd.DataFrame):
            y.to_csv(path := tmp_path / "y.csv")
        assert main(["fit", str(path), *map(str, flags)]) == 0
        return capsys.readouterr().out

    return run


def flat(text):
    return " ".join(text.split())


def check_screen(out, most=24):
    lines = out.splitlines()
    assert len(lines) <= most and max(map(len, lines)) <= 80
    top = flat(" ".join(lines[:3]))
    assert top.startswith("The ") and "rough" in top and "memory" in top and "95% interval" in top
    assert len(re.findall("H = ", " ".join(lines[:8]))) <= 2
    assert lines[-1].startswith("--full gives the rest")


def test_the_default_is_the_answer_and_computes_no_more(fit, monkeypatch):
    y = pd.Series(X - 9, DAYS, name="rv")
    answer, full = sgpcl.analyze(y), flat(fit(y, "--full"))
    for module, name in (sgpcl, "GaussianComposite"), (single, "_add_estimates"):
        monkeypatch.setattr(module, name, None)
    check_screen(out := fit(y))
    assert flat(out).startswith(" ".join(answer.sentences[:2]))
    assert f"H = {answer.scaling.hurst(4, 16).estimate:5.2f}" in out and "'rv'" in out
    assert "MCLE" not in out and "MCLE" in full and " ".join(answer.sentences[:5]) in full


@pytest.mark.parametrize(
    "flags", ["--process fou", "--design efficient", "--lags 1 5", "--noise", "--robust"]
)
def test_a_flag_of_the_table_shows_it_with_the_reason_for_its_h(fit, flags):
    out = flat(fit(X[:400], *flags.split()))
    assert "MCLE" in out and "differs from the answer's H, which is the one to quote" in out


def test_no_warning_about_the_data_is_hidden(fit):
    y = pd.Series(X - 9, DAYS, name="rv")
    y.iloc[100], y.iloc[150:160] = 30, -9
    y.iloc[800:] += 14
    check_screen(out := fit(y), 35)
    for found in "Isolated wild values: 2010-04-11", "Stale values", "The level of the series is":
        assert f"Warning: {found}" in flat(out)
    out = flat(fit(y[:200]))
    assert "too short" in out and "Warning: Isolated wild values: 2010-04-11" in out
    assert "Warning: The given noise is larger" in fit(X, "--noise-sd", 0.5)


def test_many_assets_get_a_row_each(fit):
    frame = pd.DataFrame({"a": X[:600] - 9, "b": X[600:] - 9}, DAYS[:600])
    frame.iloc[100, 1] = 30
    check_screen(out := fit(frame, "--all"))
    assert len(re.findall("^[ab] +600 ", out, re.MULTILINE)) == 2 and "MCLE" not in out
    assert "Warning: b: Isolated wild values: 2010-04-11" in out


def test_robustness_leads_with_its_finding(fit):
    y = pd.Series(X - 9, DAYS, name="rv")
    table, out = sgpcl.robustness(y).table, flat(fit(y, "--robustness"))
    finding = out.partition("Robustness of")[0]
    assert finding.startswith("No row contradicts") and f"H = {table.H.iloc[0]:.2f}" in finding


@pytest.mark.parametrize(
    "y",
    [
        pd.Series(11 + 2 * X + np.sin(np.arange(1200) / 58), DAYS, name="temperature"),
        pd.Series(284 + X + 40 * (np.arange(1200) > 700), DAYS, name="kelvin"),
        *(X, WHITE, 500 + WHITE.cumsum(), np.exp(2 * X)),
    ],
    ids=["temperature", "shifted", "bare", "white", "walk", "skewed"],
)
def test_no_word_of_finance_for_other_series(fit, y):
    assert not FINANCE.findall(fit(y) + fit(y, "--full") + str(sgpcl.analyze(y)))


def test_no_word_of_finance_in_a_report(fit, tmp_path):
    pytest.importorskip("matplotlib")
    fit(pd.Series(11 + X, DAYS, name="temperature")[:400], "--report", tmp_path / "r.html")
    page = re.sub(r'src="[^"]*"|font-variant', "", (tmp_path / "r.html").read_text("utf-8"))
    assert not FINANCE.findall(page) and "the one to quote" in flat(page)


def test_nile(fit, data):
    check_screen(out := fit(path := data / "other/NileMin.csv"))
    assert "running total" in flat(out) and "It is 0.91 (0.79 to 1.03)" in flat(out)
    assert not FINANCE.findall(out + fit(path, "--full"))


def test_prices_give_the_same_answer_in_short_and_in_full(fit, data):
    command = data / "exchanges/spy_1min_2024_2025.parquet", "--measure", "rv"
    check_screen(out := fit(*command))
    assert "09:30-16:00 America/New_York (inferred)" in flat(out) and "'close'" in out
    assert flat(" ".join(out.splitlines()[:3])) in flat(fit(*command, "--full"))


def test_durations_read_naturally():
    assert Steps(7, "day", 7 * 86_400).between(16, 64) == "16 to 64 weeks"
    steps = Steps(1 / 12, "trading day", 7200)
    (text,) = words.cycles(steps, {12.0: 0.07, 11.97: 0.06, 12.03: 0.06, 3.0: 0.01}, True)
    assert "4 cycles, with periods near 6 hours and 1 trading day (amplitudes up to 0.07)" in text
