"""Messages name options as the user would write them, and warnings are not lost."""

import ast
import pickle
import re
import shlex
import threading
import warnings
from functools import cache
from pathlib import Path

import joblib
import pandas as pd
import pytest
from advice import NEEDED, flags_of, lacking

import sgpcl
from sgpcl import _parallel
from sgpcl._notes import Note, brief, either, naming, option, prefixed
from sgpcl.cli import main
from sgpcl.cli.arguments import make_parser
from sgpcl.cli.commands import COMMANDS
from sgpcl.exceptions import DataWarning, collected, warn

ROOT = Path(sgpcl.__file__).parent
# The commands that can show a file's messages. The first start of its name that fits counts.
SHOWN_BY = {
    ("cli/commands", "cli/arguments"): [],  # their pages are checked as they are printed
    ("cli/__init__", "cli/interrupts", "_"): list(COMMANDS),
    ("cli/printing",): ["fit", "forecast", "demo"],
    ("cli/download", "io/binance"): ["download"],
    ("cli/tables", "studies"): ["tables"],
    ("cli/forecast", "cli/units", "volatility", "backtesting"): ["forecast"],
    ("cli/fit", "cli/assets", "cli/robustness", "analysis", "panel", "plots"): ["fit"],
    ("",): ["fit", "forecast"],
}


def calls(node, *names):
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") in names


def walk(node, skip):
    yield node
    for child in ast.iter_child_nodes(node):
        if not skip(child):
            yield from walk(child, skip)


@cache
def sources():
    paths = ROOT.rglob("*.py")
    return [(path.relative_to(ROOT).as_posix(), ast.parse(path.read_text())) for path in paths]


def shown_by(name):
    return next(commands for starts, commands in SHOWN_BY.items() if name.startswith(starts))


def is_docstring(node):
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def texts(node, commands):
    """Yield each text under a node, with the commands that may print it."""
    if calls(node, "either"):
        needs = [keyword.value.value for keyword in node.keywords]
        yield from texts(node.args[1], [c for c in commands if {*needs} <= {*flags_of(c)}])
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node, commands
    elif calls(node, "add"):  # it defines a flag, and its help is checked as it is printed
        return
    elif not is_docstring(node):
        for child in ast.iter_child_nodes(node):
            yield from texts(child, commands)


def test_no_text_names_a_flag_that_its_command_lacks():
    found = [
        f"{name}:{node.lineno} {command} {flag}"
        for name, tree in sources()
        for node, commands in texts(tree, shown_by(name))
        if "--" in node.value
        for command in commands
        for flag in lacking(command, node.value)
    ]
    assert not found


def test_a_flag_takes_the_value_that_a_message_gives_it():
    parser, advised, refused = make_parser(), set(), []
    for name, tree in sources():
        for node in walk(tree, lambda node: calls(node, "either")):
            if calls(node, "option") and [*map(type, node.args)] == [ast.Constant] * 2:
                advised |= {(c, *(arg.value for arg in node.args)) for c in shown_by(name)}
    assert len(advised) > 30
    for command, keyword, value in advised:
        with naming(flags_of(command)):
            words = shlex.split(option(keyword, value))
        try:
            if words[0].startswith("--"):
                parser.parse_args([command, *NEEDED.get(command, []), *words])
        except SystemExit:
            refused.append((command, *words))
    assert not refused


def test_no_message_fixes_the_spelling_of_an_option_that_has_a_flag():
    flags = {keyword: flag for name in COMMANDS for keyword, flag in flags_of(name).items()}

    def exempt(node):
        return is_docstring(node) or calls(node, "either")

    found = []
    for name, tree in sources():
        for_commands = name.startswith("cli/") or name == "preprocessing/notes.py"
        for node in walk(tree, exempt):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                text = re.sub(r"\w\([^)]*", "", node.value)  # a call is Python in any case
                named = {*re.findall(r"(\w+)=", text)} & flags.keys()
                if not for_commands:
                    named |= {*re.findall(r"--[\w-]+", text)} & {*flags.values()}
                found += [f"{name}:{node.lineno} {word}" for word in named]
    assert not found


def test_no_option_is_named_at_import():
    found = [
        f"{name}:{node.lineno}"
        for name, tree in sources()
        for node in walk(tree, lambda node: isinstance(node, ast.FunctionDef | ast.Lambda))
        if calls(node, "option", "either")
    ]
    assert not found


@pytest.mark.parametrize(
    ("command", "arguments", "python", "flag"),
    [
        ("fit", ["clock", "trading"], "clock='trading'", "--clock trading"),
        ("fit", ["price", "adj_close"], "price='adj_close'", "--price adj_close"),
        ("fit", ["max_gap"], "max_gap=", "--max-gap"),
        ("fit", ["sep", ";"], "sep=';'", "--sep ';'"),
        ("fit", ["trade_id", False], "trade_id=False", "--no-trade-id"),
        ("fit", ["each", True], "each=True", "--all"),
        ("download", ["each", True], "each=True", "each=True"),
        ("forecast", ["start"], "start=", "--start"),
        ("download", ["start"], "start=", "--start"),
    ],
)
def test_an_option_is_a_flag_only_under_a_command_that_has_it(command, arguments, python, flag):
    with naming(flags_of(command)):
        assert option(*arguments) == flag
    assert option(*arguments) == python


def test_advice_needs_its_flag():
    for command, expected in ("fit", "--robust"), ("forecast", "hac"):
        with naming(flags_of(command)):
            assert either("hac", "--robust", needs="robust") == expected


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_name_the_flags_of_their_caller(backend):
    with joblib.parallel_config(backend):
        with naming({"tz": "--tz"}):
            assert [*_parallel.run(option, [("tz",)] * 2, 2)] == ["--tz"] * 2
        assert [*_parallel.run(option, [("tz",)] * 2, 2)] == ["tz="] * 2


def test_an_error_follows_its_warnings_and_quotes_the_data_as_they_are(tmp_path, capsys):
    path = tmp_path / "tz=UTC.csv"
    days = pd.date_range("2020-01-01", periods=8, name="day")
    pd.Series([1.0, 2, 3, 2, 0, 4, 1, 2], days, name="rv").to_csv(path)
    assert main(["fit", str(path), "--log"]) == 1
    warning, error = capsys.readouterr().err.splitlines()
    assert warning.startswith("sgpcl: warning: 1 value(s) are not positive")
    assert error.startswith("sgpcl: error: ")
    assert main(["fit", str(path), "--column", "other"]) == 1
    assert "tz=UTC.csv: there is no column 'other'; set --column" in capsys.readouterr().err


def test_only_our_own_warnings_are_collected():
    with pytest.warns(FutureWarning, match="theirs") as shown, collected() as ours:
        warn("ours", DataWarning)
        warnings.warn("theirs", FutureWarning, stacklevel=1)
        warn("ours", DataWarning)
    assert (ours, len(shown)) == (["ours"], 1)


def test_threads_that_collect_warnings_leave_later_ones_alone():
    both, first_left = threading.Barrier(2, timeout=60), threading.Event()

    def task(first):
        if not first:
            both.wait()
        with collected() as own:  # the first to enter is the first to leave
            if first:
                both.wait()
            both.wait()
            warn(f"inner {first}", DataWarning)
            assert first or first_left.wait(60)
        first_left.set()
        warn(f"outer {first}", DataWarning)
        return own

    with pytest.warns(DataWarning) as shown:
        with joblib.parallel_config("threading"):
            found = [*_parallel.run(task, [(True,), (False,)], 2)]
        warn("later", DataWarning)
    assert found == [["inner True"], ["inner False"]]
    assert [str(one.message) for one in shown] == ["outer True", "outer False", "later"]


def test_a_stored_note_without_the_field_keeps_its_advice():
    old = Note("It has 3 gaps. Fill them.")
    old.finding, old.gist = "It has 3 gaps.", "It has gaps."
    assert brief(prefixed("A: ", pickle.loads(pickle.dumps(old)))) == "A: It has gaps. Fill them."
