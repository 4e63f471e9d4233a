"""Years of one-minute bars: time and memory, each against a base measured in the same run.

Run ``python benchmarks/long_files.py [pipeline] [growth] [answer] [command] [streaming]``.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import clock, data, in_turn, main, peak, report

import sgpcl
from sgpcl.preprocessing import log_rv_pipeline

FILE = "minutes/eurusd_2009_2022.parquet"


def half_hours(prices):
    return log_rv_pipeline(block="30min").fit_transform(prices).iloc[:, 0]


def curve(prices):
    return sgpcl.scaling(prices=prices)


def pipeline():
    prices = sgpcl.io.read_prices(data(FILE))
    calls = partial(half_hours, prices), partial(curve, prices)
    base, *times = in_turn(
        lambda: np.log(prices.price).diff().pow(2).resample("30min").sum(), *calls, repeat=2
    )
    for name, target, time in zip(("log_rv_pipeline", "scaling"), (15, 20), times, strict=True):
        report(f"{name} / one line of pandas", time / base, f"<= {target}", f"{time:.2f} s")
    most, size = peak(calls[0]), prices.memory_usage().sum()
    report("the pipeline's peak memory / the prices", most / size, "<= 5", f"{most / 1e6:.0f} MB")


def growth():
    prices = sgpcl.io.read_prices(data(FILE))
    tenth = prices.iloc[: len(prices) // 10]
    for work in half_hours, curve:
        few, many = partial(work, tenth), partial(work, prices)
        times = in_turn(few, many, repeat=2)
        report(f"{work.__name__}: time at ten times the rows", times[1] / times[0], "<= 12")
        report(f"{work.__name__}: memory at ten times the rows", peak(many) / peak(few), "<= 12")


def answer():
    y = half_hours(sgpcl.io.read_prices(data(FILE)))
    plain, whole = in_turn(*(partial(sgpcl.analyze, x) for x in (y.dropna().values, y)), repeat=1)
    report("analyze, with gaps and seasons / plain array", whole / plain, "<= 10", f"{whole:.1f} s")


def command():
    def timed(*arguments):
        before = clock()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return clock() - before

    needed = "import numpy, scipy.fft, scipy.stats, numba, pandas, statsmodels.base.model"
    reading = "-c", f"{needed}; pandas.read_parquet({str(data(FILE))!r})"
    fit = "-m", "sgpcl", "fit", data(FILE), "--measure", "rv"
    base, time = np.min([[timed(*reading), timed(*fit)] for _ in range(5)], axis=0)
    report("sgpcl fit / importing and reading", time / base, "<= 3", f"{time:.1f} s")


def streaming():
    prices = sgpcl.io.read_prices(data(FILE))["price"].to_frame("close")
    with tempfile.TemporaryDirectory() as folder:
        for month, rows in prices.groupby(prices.index.tz_localize(None).to_period("M")):
            rows.to_parquet(Path(folder, f"{month}.parquet"))
        paths = sorted(Path(folder).iterdir())
        few, many = (partial(curve, some) for some in (paths[: len(paths) // 4], paths))
        few()  # compiles
        low, high = peak(few), peak(many)
        held = peak(lambda: curve(sgpcl.io.read_prices(paths)))
        time, whole = in_turn(many, lambda: curve(sgpcl.io.read_prices(paths)), repeat=1)
    detail = f"{low / 1e6:.0f} and {high / 1e6:.0f} MB"
    report(f"peak memory, {len(paths)} monthly files / a quarter of them", high / low, "", detail)
    report("the same / reading them whole", high / held, "", f"{held / 1e6:.0f} MB")
    report("time / reading them whole", time / whole, "", f"{time:.1f} s")


if __name__ == "__main__":
    main(pipeline, growth, answer, command, streaming)
