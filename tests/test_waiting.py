"""Start-up, interrupts, the progress line and the life of workers."""

import io
import os
import select
import signal
import subprocess
import sys
import time

import numba
import numpy as np
import pytest

import sgpcl
from sgpcl import _waiting
from sgpcl.estimation import sample
from sgpcl.exceptions import SgpclWarning

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def python(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


def test_the_list_of_commands_needs_no_library():
    done = python(
        "import sys; sys.modules['numpy'] = None; from sgpcl.cli import main; main(['--help'])"
    )
    assert done.returncode == 0
    assert "rerun the paper's" in done.stdout


@posix
def test_an_interrupt_during_an_import_prints_one_line():
    done = python("""
import signal, sys
class Impatient:
    def find_spec(self, name, *_):
        if name == "numpy":
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("as a C extension would report it")
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Impatient())
from sgpcl.cli import main
sys.argv[1:] = ["demo"]
sys.exit(main())
""")
    assert (done.returncode, done.stderr) == (130, "sgpcl: interrupted\n")


@posix
def test_workers_end_with_a_parent_that_is_killed():
    script = """
import time
from sgpcl._parallel import run
for _ in run(time.sleep, [(0,), (0,), (100,), (100,)], 2):
    print(flush=True)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as parent:
        parent.stdout.readline()
        parent.send_signal(signal.SIGKILL)
        # The workers share the pipe, so it ends only when the last of them does.
        while (ready := select.select([parent.stdout], [], [], 60)[0]) and parent.stdout.read(9):
            pass
        assert ready


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_long_work_names_itself_on_a_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with _waiting.waiting("quick"):
        pass
    monkeypatch.setattr(_waiting, "_DELAY", 0.0)
    with _waiting.waiting("outer"), _waiting.waiting("inner", "Do less."):
        for _ in range(3000):
            if "outer: inner" in screen.getvalue():
                break
            time.sleep(0.01)
    assert screen.getvalue().count("sgpcl: Do less.\n") == 1
    assert "outer: inner" in screen.getvalue()
    assert "quick" not in screen.getvalue()
    assert screen.getvalue().endswith("\r")


def test_a_command_shows_its_short_tasks_and_the_compiler(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(_waiting, "_POLL", 0.001)
    with _waiting.one_wait():
        _waiting._line.started -= 5
        numba.njit(sample._strided.py_func)(np.ones(3), 1, 1, 0.0, 1.0)
    assert "compiling, which later runs skip (" in screen.getvalue()
    assert not _waiting._line.tasks


def test_a_slow_design_is_announced_before_its_fit():
    with pytest.warns(SgpclWarning, match="may take minutes.*efficient"):
        sgpcl.FOUComposite(np.random.default_rng(0).normal(size=90_000), design="full")
