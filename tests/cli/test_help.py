"""The pages of help, their examples, and the flags of the last release."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from advice import NEEDED, faults, flags_of
from bars import daily_bars, intraday_bars

from sgpcl.cli import main
from sgpcl.cli.arguments import make_parser
from sgpcl.cli.commands import COMMANDS

# A paragraph for each command: its name, and each flag with each of its choices.
RELEASED = (Path(__file__).parents[1] / "samples/released_flags.txt").read_text().split("\n\n")


@pytest.fixture
def stopped(capsys):
    def call(*words, status=0):
        with pytest.raises(SystemExit) as stop:
            main(words)
        assert stop.value.code == status
        out, err = capsys.readouterr()
        return err if status else out

    return call


def examples(page):
    block = page.partition("examples:\n")[2].partition("\n\n")[0].replace("\\\n", "")
    return [words[1:] for line in block.splitlines() if (words := shlex.split(line, True))]


def listed(page):
    names = re.findall(r"^  (-[\w-]+(?:, --[\w-]+)*)", page, re.MULTILINE)
    return {flag for name in names for flag in name.split(", ")}


@pytest.mark.parametrize("command", COMMANDS)
def test_help_fits_a_screen_and_help_all_has_every_flag(stopped, command):
    short, whole = stopped(command, "--help"), stopped(command, "--help-all")
    assert stopped(command, "-h") == short
    assert len(short.splitlines()) <= 50
    assert max(map(len, (short + whole).splitlines())) <= 80
    assert 5 <= len(listed(short)) <= 14
    assert "--help-all" in short
    parser = make_parser()
    assert listed(whole) == set(flags_of(command).values())
    assert not faults(command, whole)
    assert [parser.parse_args(words).command for words in examples(short)] == [command] * 3


@pytest.mark.parametrize("flag", ["-h", "--help", "--help-all"])
def test_the_list_of_commands(stopped, flag):
    assert set(COMMANDS) <= set(stopped(flag).split())


@pytest.mark.parametrize("command", ["fit", "forecast"])
def test_the_examples_run(stopped, command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    daily_bars(1000).to_csv("daily.csv")
    (hourly := intraday_bars(500)).to_csv("intraday.csv")
    squares = np.log(hourly["close"]).diff() ** 2
    squares.resample("D").sum().rename("rv5").to_csv("realized.csv")
    for words in examples(stopped(command, "--help")):
        assert main(words) == 0
        out = capsys.readouterr().out
        assert ("rough" if command == "fit" else "volatility") in out.lower()
        assert not faults(command, out)


@pytest.mark.parametrize("paragraph", RELEASED, ids=lambda text: text.split()[0])
def test_every_released_flag_is_taken(paragraph):
    parser, (command, *flags) = make_parser(), paragraph.split()
    words = [command, *NEEDED.get(command, [])]
    for flag in flags:
        assert flag.partition("=")[0] in parser.parse_args([*words, flag]).flags.values()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fit", "required: FILE"),
        ("fit x --colum a", "--colum a (did you mean --column?)"),
        ("forecast x --steps many", "--steps: invalid int value"),
        ("download x", "required: --start, --end"),
        ("tables --jobs 0", "--jobs: give 1 or more"),
        ("tables --hel", "did you mean --help?"),
    ],
)
def test_a_usage_error_takes_two_lines(stopped, words, cause):
    usage, error = stopped(*words.split(), status=2).splitlines()
    assert usage.startswith(f"usage: sgpcl {words.split()[0]} ")
    assert cause in error
    assert error.endswith(f"see sgpcl {words.split()[0]} --help")
