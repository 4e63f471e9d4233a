"""Real errors and warnings advise only what the user of the command can do."""

import numpy as np
import pandas as pd
import pytest
from advice import faults
from bars import daily_bars, intraday_bars

import sgpcl
from sgpcl.cli import main


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("advice"), np.random.default_rng(0)
    bars = daily_bars(300)
    rv = np.log(bars["high"] / bars["low"]) ** 2
    bars.assign(rv=rv, copy=2 * rv).to_csv(folder / "daily.csv")
    bars.mul(np.where(np.arange(300) < 200, 2, 1), axis=0).to_csv(folder / "split.csv")
    intraday_bars(1)[:1].assign(open=1, high=200, low=1).to_csv(folder / "one.csv")
    times = pd.date_range("2020-01-01", periods=4 * 1440, freq="min", name="time")
    bounce = 100 * np.exp(1e-3 * rng.standard_normal(times.size))
    pd.Series(bounce, times, name="close").to_csv(folder / "bounce.csv")
    trades = pd.Series(bounce, times + pd.to_timedelta(rng.random(times.size), "s"), name="price")
    trades.rename_axis("time").to_csv(folder / "trades.csv")
    slow = sgpcl.FOU(kappa=0.2, alpha=-0.2).simulate(1000, rng=0)
    pd.Series(slow, name="y").to_csv(folder / "logs.csv", index=False)
    return folder


@pytest.fixture
def said(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def call(words):
        status = main(words.split())
        text = " ".join("".join(capsys.readouterr()).split())
        assert not faults(words.split()[0], text)
        return status, text

    return call


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("fit daily.csv", "set --measure to rv, range or volume"),
        ("forecast daily.csv", "set --measure to rv, range or close"),
        ("forecast daily.csv --block 1h", "only with --measure rv"),
        ("forecast daily.csv --bid low", "only with --measure rv, range or close"),
        ("fit daily.csv --column rv --log --delta 2 --clock calendar", "or give --no-time"),
        ("fit daily.csv --column rv --log --exchange Paris", "XPAR"),
        ("fit daily.csv --column rv --log --lags 1 --noise", "Add lags"),
        ("fit logs.csv --noise-sd 0.8 --full", "Give --noise-sd"),
        ("fit daily.csv --column rv --log --common H", "only with --all"),
        ("fit bounce.csv --measure rv", "Set a coarser --grid, such as"),
        ("fit trades.csv --measure rv --grid 1ms", "set a coarser --grid"),
        ("fit one.csv --measure rv", "--bar-seconds"),
        ("forecast daily.csv --column rv --log --holidays", "--exchange XNYS"),
        ("forecast daily.csv --column rv --log --returns close", "give --closes"),
        ("forecast daily.csv --column rv --log --peers copy", "out of --peers"),
        ("forecast daily.csv --column rv", "--values other"),
        ("demo --caption A", "only with --table"),
        ("tables --checkpoint daily.csv/inner --replications 0", "replications"),
        ("tables --csv absent/tables.csv", "absent"),
    ],
)
def test_advice(said, words, advice):
    text = said(words)[1]
    assert advice in text
    assert not (words.startswith("forecast") and "or volume" in text)


@pytest.mark.parametrize("measure", ["range", "close"])
def test_the_flag_that_a_warning_names_is_taken_and_ends_it(said, measure):
    words = f"forecast split.csv --measure {measure}"
    text = said(words)[1]
    assert "look like splits" in text
    day = text.partition("real move with --trust ")[2][:10]
    status, text = said(f"{words} --trust {day}")
    assert (status, "look like splits" in text) == (0, False)
