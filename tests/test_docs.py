"""Every Python snippet of the docs, every docstring example and every example script runs."""

import doctest
import importlib
import pkgutil
import re
import runpy
from pathlib import Path

import pytest

import sgpcl

ROOT = Path(__file__).parent.parent
SNIPPET = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [p for p in [ROOT / "README.md", *ROOT.glob("docs/*.md")] if "```python" in p.read_text()]
pytestmark = pytest.mark.filterwarnings("default::sgpcl.exceptions.SgpclWarning")


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda p: p.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    snippets, names = SNIPPET.findall(page.read_text()), {"__name__": "__main__"}
    assert snippets
    for snippet in snippets:
        exec(compile(snippet, str(page), "exec"), names)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda p: p.name)
def test_example(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


def test_docstrings():
    for info in pkgutil.walk_packages(sgpcl.__path__, "sgpcl."):
        assert doctest.testmod(importlib.import_module(info.name)).failed == 0, info.name
