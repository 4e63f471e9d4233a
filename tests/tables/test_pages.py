"""Tables for print. Where pdflatex is installed, they are compiled and must fit the page."""

import pickle
import shutil
import subprocess

import pytest

import sgpcl
from sgpcl.tables import ERRORS, Summary, Table, estimate

pytestmark = pytest.mark.filterwarnings("ignore::sgpcl.exceptions.SgpclWarning")


@pytest.fixture(scope="module")
def panel():
    law = sgpcl.FOU(kappa=0.05, alpha=-0.3, mu=-9.0)
    paths = {f".INDEX_{i}&": law.simulate(1500, rng=i) for i in range(31)}
    return sgpcl.PanelComposite(paths, "fou").fit()


def test_digits_columns_and_intervals(panel):
    text = panel.summary().as_latex(digits=2, columns=["MCLE alpha", "MME alpha"], intervals=True)
    first = panel[".INDEX_0&"]
    low, high = first.conf_int(cols="alpha").iloc[0]
    row = next(line for line in text.splitlines() if line.startswith(r".INDEX\_0\&"))
    hurst, moment = first.params["alpha"], first.mme.params["alpha"]
    assert row.split(" & ")[1:] == [
        rf"${hurst:.2f}\ [{low:.2f}, {high:.2f}]$",
        rf"${moment:.2f}$ \\",
    ]
    with pytest.raises(ValueError, match="no column is called 'gamma'"):
        panel.summary().as_latex(columns=["gamma"])


def test_advice_for_programmers_is_left_out():
    summary = (
        sgpcl.CauchyComposite(sgpcl.Cauchy(beta=0.2, alpha=-0.3).simulate(3000, rng=0))
        .fit()
        .summary()
    )
    assert "design='efficient'" in " ".join(str(summary).split())
    assert "Memory may be strong" in summary.as_latex()
    assert "design=" not in summary.as_latex()


@pytest.fixture(scope="module")
def large_tables(panel):
    eight = sgpcl.compare({key: panel[key] for key in list(panel)[:8]}, rank=False, mme=True)
    columns = sgpcl.compare({k: panel[k] for k in list(panel)[:8]}, rank=False, layout="columns")
    tables = [panel.summary(), panel.summary(mme=False), eight, columns]
    return [t.as_latex(caption="50% of σ²", label=f"t:{i}") for i, t in enumerate(tables)]


def test_large_tables_keep_their_caption_and_stay_in_one_piece(large_tables):
    assert all(r"\caption{50\% of" in text for text in large_tables)
    assert not any("Continued" in text for text in large_tables)


def compiled(parts, folder):
    """Compile an article that must keep within its margins, and return the text of its pages."""
    head = r"\documentclass{article}\usepackage{booktabs}\pagestyle{empty}\begin{document}"
    (folder / "t.tex").write_text("\n".join([head, *parts, r"\end{document}"]), "utf-8")
    command = ["pdflatex", "-halt-on-error", "t.tex"]
    log = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
    assert b"Overfull" not in log
    assert b"too large" not in log
    text = subprocess.check_output(["pdftotext", "t.pdf", "-"], cwd=folder, encoding="utf-8")
    return text.split("\f")


needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex and pdftotext",
)


@needs_latex
def test_large_tables_fit_the_page(large_tables, tmp_path):
    compiled(large_tables, tmp_path)


@needs_latex
def test_titles_stay_with_their_tables_and_paths_break(tmp_path):
    path = "/data/" + "a_long_folder/" * 9 + "x" * 90
    parts = [
        Summary(f"Title{i}.", [Table([[f"Cell{i}.", "1"]] * (9 + i), ["", "x"])], [path]).as_latex()
        for i in range(20)
    ]
    for text in compiled(parts, tmp_path):
        assert all((f"Title{i}." in text) == (f"Cell{i}." in text) for i in range(20))


@pytest.fixture(scope="module")
def answer():
    law = sgpcl.PowerLaw(sigma=0.4, alpha=-0.35)
    return sgpcl.analyze(law.simulate(1000, noise_sd=0.3, averaged=True, rng=0))


def test_each_table_of_an_answer_is_one_float_with_its_own_notes(answer):
    summary = answer.summary()
    marks = {
        "scaling": "V is the mean squared",
        "rivals": "differences from the best",
        "others": "Bennedsen",
        "memory": "Local Whittle takes d",
        "noise": "The fitted noise",
    }
    assert summary.table_names == list(marks)
    for name in marks:
        text = summary.table(name).as_latex()
        assert text.startswith(r"\begin{table}") and text.endswith(r"\end{table}")
        assert text.count(r"\begin{table}") == text.count(r"\begin{tabular}") == 1
        assert rf"\label{{tab:{name}}}" in text and answer.sentences[0][:20] not in text
        assert [key for key, mark in marks.items() if mark in text] == [name]
    assert all(summary.as_latex().count(mark) == 1 for mark in marks.values())
    before, inside = summary.as_latex(label="all").split(r"\begin{table}", 1)
    assert answer.sentences[0][:20] in before and answer.sentences[0][:20] not in inside
    with pytest.raises(ValueError, match="choose among scaling, rivals"):
        summary.table("rival")


def test_a_table_alone_keeps_its_edits_and_its_name_through_a_pickle(panel):
    summary = panel.summary()
    summary.tables[0][1][0].data = "renamed"
    alone = pickle.loads(pickle.dumps(summary)).table("estimates")
    assert "renamed" in str(alone) and "MME the moment estimate" in alone.as_csv()
    assert "in brackets" in alone.as_latex(intervals=True)


def test_the_legend_changes_by_its_type_and_in_older_pickles():
    summary = Summary("", [Table([["a", estimate(1, 0.1, (0.8, 1.2))]], ["", "x"])], [])
    summary.notes = [str(ERRORS)]  # a user's own words
    assert "in parentheses" in summary.as_latex(intervals=True)
    older = Summary.__new__(Summary)
    older.__setstate__(summary.__getstate__() | {"format": 2})
    assert "in brackets" in older.as_latex(intervals=True)


def test_a_caption_holds_math_only_on_request():
    write = Summary("", [Table([["a", "1"]])]).as_latex
    assert r"\caption{\$H\_0\$ at 5\%}" in write(caption="$H_0$ at 5%")
    text = write(caption=r"$H_0 < 5%$ & \$1", math=True)
    assert r"\caption{$H_0 < 5\%$ \& \$1}" in text
    for caption in "US$", "$$H$$":
        with pytest.raises(ValueError, match="between single dollar signs"):
            write(caption=caption, math=True)


def test_dates_and_flags_keep_their_hyphens():
    text = Summary("", [Table([["2020-01-31", "-1.5e-03"]])], ["--log"]).as_latex()
    assert r"2020-01-31 & $-1.5 \times 10^{-3}$" in text and "-{}-log" in text
