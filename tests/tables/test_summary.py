import shutil
import subprocess

import pytest
from statsmodels.iolib.table import SimpleTable

from sgpcl.tables import Summary, Table

FORMATS = "as_text", "as_html", "as_latex", "as_csv"


def make(text):
    return Summary(text, [Table([[text, "1.5"]], ["", text]), Table([[text, text]])], [text])


@pytest.mark.parametrize("form", FORMATS)
def test_no_control_character_is_passed_on(form):
    summary = make("a\x1b[2J\x9b\r\n\n\u202eb")
    summary.add_extra_txt(["\x07bell"])
    summary.tables[0][1][0].data = "\x1b]0;title"
    assert all(c.isprintable() or c == "\n" for c in getattr(summary, form)())


@pytest.mark.parametrize("form", FORMATS)
def test_edits_show(form):
    summary = make("old")
    summary.tables[0][1][1].data = "changed"
    summary.tables[0].title = "heading"
    summary.tables[1:] = [SimpleTable([[7.25, "<added>"]], ["first", "second"])]
    text = getattr(summary, form)()
    assert all(word in text for word in ("changed", "heading", "7.25", "second"))
    assert "1.5" not in text
    assert form != "as_html" or "<added>" not in text


def test_latex_spells_what_its_fonts_have():
    text = make("\u03c3\u00b2 \u0394 \u00e9\u010d \u4e0a").as_latex()
    assert r"$\sigma$\textsuperscript{2} $\Delta$ \'{e}\v{c} {[}U+4E0A]" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_takes_any_character(tmp_path):
    codes = [*range(0x530), *range(0x1E00, 0x2300), 0x4E0A, 0xFB01, 0xFF04, 0x1F4C8]
    text = "".join(map(chr, codes))
    body = "\n".join(make(text[i : i + 30] + "\n\nx").as_latex() for i in range(0, len(text), 30))
    page = (
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    (tmp_path / "t.tex").write_text(page, "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-600:]
