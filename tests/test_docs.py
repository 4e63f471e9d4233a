"""The README, the docstrings and the examples run. The manual's build runs its own snippets."""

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
README = (ROOT / "README.md").read_text("utf-8")
pytestmark = pytest.mark.filterwarnings("default::sgpcl.exceptions.SgpclWarning")


def test_the_readme_runs():
    finding = "is rough at scales of 2 to 16 steps"  # true of the fOU process that it simulates
    assert finding not in README and finding in SNIPPETS["executed"](README, None)


def test_the_build_shows_output_and_pictures():
    page = "```python\nimport pandas\npandas.Series([1, 2]).plot()\nprint(6 * 7)\n```\n"
    shown = SNIPPETS["executed"](page + "```console\n$ sgpcl --help\n```\n", lambda _: "1.png")
    assert all(part in shown for part in ("\n42\n", "](1.png)", "usage: sgpcl"))
    with pytest.raises(ZeroDivisionError):
        SNIPPETS["executed"]("```python\n1 / 0\n```\n", None)


def test_the_readme_shows_what_is_printed_today():
    (shown,) = re.findall(r"^```text\n(.*?)^```", README, re.S | re.M)
    assert shown in str(runpy.run_path(str(ROOT / "docs/readme.py"))["answer"]())


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda p: p.name)
def test_example(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [script.name])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


def test_docstrings():
    for info in pkgutil.walk_packages(sgpcl.__path__, "sgpcl."):
        assert doctest.testmod(importlib.import_module(info.name)).failed == 0, info.name
