"""What the benchmarks share."""

import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from sgpcl.exceptions import SgpclWarning

DELTA = 1 / 12


# On a busy machine, CLOCK=cpu with NUMBA_NUM_THREADS=1 gives steadier ratios, for one core.
def clock():
    if os.environ.get("CLOCK") != "cpu":
        return time.perf_counter()
    used = os.times()
    return time.process_time() + used.children_user + used.children_system


def seconds(call, repeat=9):
    """The best of several runs, after one that compiles and warms up."""
    call()
    return min(timeit.repeat(call, timer=clock, number=1, repeat=repeat))


def in_turn(*calls, repeat=9):
    """The best time of each call. They alternate, so that a slow spell falls on all of them."""
    return np.min([[seconds(call, 2) for call in calls] for _ in range(repeat)], axis=0)


def peak(call):
    """The most bytes that Python and NumPy hold at once, beyond what they held before."""
    tracemalloc.start()
    call()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size


def report(name, value, target="", detail=""):
    print(f"{name:<62}{value:>10.3g}  {target:<10}{detail}", flush=True)


def _peer(package, variable, script, paths, *arguments):
    """Run a peer, which pins older libraries, by the interpreter that a variable names."""
    if not (python := os.environ.get(variable)):
        print(f"set {variable} to compare with {package}")
        return None
    timer = "process_time" if os.environ.get("CLOCK") == "cpu" else "perf_counter"
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/paths.npy", paths)
        command = [python, Path(__file__).with_name(script), f"{folder}/paths.npy", timer]
        done = subprocess.run([*command, *arguments], capture_output=True, check=True)
    return {k: np.array(v) for k, v in json.loads(done.stdout.splitlines()[-1]).items()}


def whittle(paths, delta=DELTA):
    """Fit the Cauchy class with debiased-spatial-whittle; None if it is not set up."""
    return _peer("debiased-spatial-whittle", "WHITTLE_PYTHON", "whittle_peer.py", paths, str(delta))


def whittlehurst(paths):
    """Fit fractional Gaussian noise with whittlehurst; None if it is not set up."""
    return _peer("whittlehurst", "WHITTLEHURST_PYTHON", "hurst_peer.py", paths)


def data(name):
    """A file of real market data, from the folder that SGPCL_DATA names."""
    if "SGPCL_DATA" not in os.environ:
        sys.exit("set SGPCL_DATA to the folder of real data")
    return Path(os.environ["SGPCL_DATA"]) / name


def indexes():
    """The log realized kernel of each Oxford-Man index. Values not above zero are gaps."""
    path = data("realized/oxfordman_31_indexes_rk_2000_2022.csv.gz")
    table = pd.read_csv(path, index_col="date", parse_dates=True)
    return {name: np.log(rk.where(rk > 0)) for name, rk in table.groupby("symbol").rk}


def main(*parts):
    """Run the parts that the command line names, or all."""
    warnings.simplefilter("ignore", SgpclWarning)
    named = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or named:
        named[name]()
