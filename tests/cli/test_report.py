"""The HTML report, on simulated data."""

import base64
import os
import sys
from html.parser import HTMLParser

import pandas as pd
import pytest
from matplotlib import pyplot

import sgpcl
from sgpcl.cli import report
from sgpcl.cli.analysis import analyse
from sgpcl.cli.loading import Loaded
from sgpcl.studies.trades import simulate_trades

HOSTILE = r'<script src="x.js">$\nope$ & é'


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    @property
    def images(self):
        return {attrs["alt"]: attrs["src"] for tag, attrs in self.tags if tag == "img"}


@pytest.fixture(scope="module")
def fitted():
    values = sgpcl.Cauchy(beta=0.3, alpha=-0.3).simulate(1500, rng=0)
    y = pd.Series(values, pd.date_range("2020-01-01", periods=1500), name=HOSTILE)
    return Loaded(y, [f"A note on {HOSTILE}"]), analyse(y, design=None, noise=False, averaged=False)


def test_page(fitted, tmp_path):
    (loaded, analysis), path, figures = fitted, tmp_path / "out.html", pyplot.get_fignums()
    path.write_text("old")
    mode = path.stat().st_mode
    report.write_report(str(path), loaded, analysis)
    assert os.listdir(tmp_path) == ["out.html"] and path.stat().st_mode == mode
    assert pyplot.get_fignums() == figures
    page = Page(path.read_text(encoding="utf-8"))
    order = [*analysis.verdict(), *loaded.notes, analysis.comparison().title]
    order += [f"{name} composite likelihood results" for name in ("fOU", "Cauchy")]
    places = [page.text.index(text) for text in order]
    assert places == sorted(places)
    for results in *analysis.paper.values(), *analysis.efficient.values():
        assert f"{results.params['alpha']:.4f}" in page.text
    assert not {"script", "link", "a", "iframe"} & {tag for tag, _ in page.tags}
    assert len(page.images) == 8 and "left out" not in page.text
    for source in page.images.values():
        assert base64.b64decode(source.removeprefix("data:image/png;base64,"))[1:4] == b"PNG"
    # A figure's own doubts stand beneath it.
    assert "Warning: Memory may be strong" in page.text.partition("How well the fits match")[2]


@pytest.mark.parametrize(
    ("name", "days", "method", "shown", "said"),
    [
        ("log_rv", 3, "previous", {"The intraday pattern", "The volatility signature"}, "noise"),
        ("log_rv", 3, "preaverage", {"The intraday pattern"}, "--sampling previous"),
        ("log_volume", 3, "previous", {"The intraday pattern"}, "time-of-day"),
        ("log_rv", 1, "previous", {"The volatility signature"}, "intraday pattern is left out"),
    ],
)
def test_figures_of_prices(fitted, name, days, method, shown, said):
    trades, _ = simulate_trades(sgpcl.FOU(kappa=1, alpha=0), days, per_day=5000, rng=0)
    prices = sgpcl.preprocessing.GridSampler(grid="1min", method=method).fit_transform(trades)
    page = Page("".join(report._data_figures(Loaded(fitted[0].series.rename(name), [], prices))))
    assert page.images.keys() == {"The histogram", *shown}
    assert said in page.text


def test_failed_write_keeps_the_old_page(fitted, tmp_path, monkeypatch):
    def full(_):
        raise OSError("no space left")

    (path := tmp_path / "out.html").write_text("old")
    monkeypatch.setattr(report, "_page", lambda *_: "new")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="no space"):
        report.write_report(str(path), *fitted)
    assert os.listdir(tmp_path) == ["out.html"] and path.read_text() == "old"


def test_check(tmp_path, monkeypatch):
    report.check_report(str(tmp_path / "out.html"))
    assert not os.listdir(tmp_path)
    (tmp_path / "data.csv").write_text("1")
    for name, message in [
        ("", "is a folder"),
        ("new/", "is a folder"),
        ("absent/out.html", "cannot write"),
        ("data.csv", "would replace"),
    ]:
        with pytest.raises((OSError, ValueError), match=message):
            report.check_report(f"{tmp_path}/{name}")
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match=r"\.\[plot\]"):
        report.check_report(str(tmp_path / "out.html"))
