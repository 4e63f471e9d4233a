"""Every snippet of the docs, every docstring example and every example script runs."""

import doctest
import importlib
import pkgutil
import re
import runpy
from pathlib import Path

import pytest

import sgpcl

ROOT = Path(__file__).parent.parent
SNIPPETS = runpy.run_path(str(ROOT / "docs/_ext/snippets.py"))
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
pytestmark = pytest.mark.filterwarnings("default::sgpcl.exceptions.SgpclWarning")


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if SNIPPETS["BLOCK"].search(p.read_text("utf-8"))],
    ids=lambda p: p.name,
)
def test_page(page):
    text = page.read_text("utf-8")
    shown = SNIPPETS["executed"](text, lambda figure: "figure.png")
    assert (":class: output" in shown) >= ("print(" in text)


def test_the_readme_shows_what_is_printed_today():
    (shown,) = re.findall(r"^```text\n(.*?)^```", PAGES[0].read_text("utf-8"), re.S | re.M)
    assert shown in str(runpy.run_path(str(ROOT / "docs/readme.py"))["answer"]())


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda p: p.name)
def test_example(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


def test_docstrings():
    for info in pkgutil.walk_packages(sgpcl.__path__, "sgpcl."):
        assert doctest.testmod(importlib.import_module(info.name)).failed == 0, info.name
