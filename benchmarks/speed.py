"""Speed and memory of a fit, as ratios measured in one run. Construction counts."""

import itertools
import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
from common import DELTA, clock, data, in_turn, main, report, seconds, whittle, whittlehurst
from scipy import linalg, stats

import sgpcl

FOU = sgpcl.FOU(kappa=0.01, nu=0.75, alpha=-0.4)
CAUCHY = sgpcl.Cauchy(beta=0.75, nu=0.5, alpha=-0.2)
MODELS = {"fOU": sgpcl.FOUComposite, "Cauchy": sgpcl.CauchyComposite}


def long_series():
    y = FOU.simulate(13_121_280, delta=DELTA, rng=0)
    gappy = np.where(np.random.default_rng(1).random(y.size) < 0.1, np.nan, y)
    for name, model in MODELS.items():

        def fit(values, model=model, **options):
            return model(values, delta=DELTA, **options).fit()

        base, plain, full, plain_gaps, full_gaps, efficient = in_turn(
            y.sum,
            lambda: fit(y).params,
            lambda: str(fit(y).summary()),
            lambda: fit(gappy).params,
            lambda: str(fit(gappy).summary()),
            lambda: fit(y, design="efficient").bse,
        )
        report(
            f"{name}, n = 13,121,280: estimates / y.sum()", plain / base, "<= 4", f"{plain:.4f} s"
        )
        report("  summary / y.sum()", full / base, "<= 30", f"{full:.4f} s")
        report("  estimates with 10% gaps / without", plain_gaps / plain, "<= 3")
        report("  summary with 10% gaps / without", full_gaps / full, "<= 3")
        report(
            "  efficient fit with errors / y.sum()", efficient / base, "<= 25", f"{efficient:.3f} s"
        )
        for label, values in (("", y), (" with gaps", gappy)):
            tracemalloc.start()
            fit(values).summary()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            report(f"  extra memory{label} / series", peak / y.nbytes, "< 0.1")


def short_series():
    y = FOU.simulate(30_660, delta=DELTA, rng=0)

    def scipy_sum():
        total = 0
        for k in (1, 6, 12, 24, 60):
            cov = FOU.nu**2 * linalg.toeplitz(FOU.acf(np.arange(3) * k * DELTA))
            rows = np.column_stack([y[: -2 * k], y[k:-k], y[2 * k :]])
            total += stats.multivariate_normal(np.zeros(3), cov).logpdf(rows).sum()
        return total

    for name, model in MODELS.items():
        base, time = in_turn(
            scipy_sum, lambda model=model: model(y, delta=DELTA).fit().params, repeat=100
        )
        detail = f"{time * 1e3:.2f} ms / {base * 1e3:.2f} ms"
        report(f"{name}, n = 30,660: fit / one scipy evaluation", time / base, "<= 0.15", detail)


def gaps():
    y = FOU.simulate(1_000_000, delta=DELTA, rng=0)
    gappy = np.where(np.random.default_rng(1).random(y.size) < 0.1, np.nan, y)

    def fit(values):
        return lambda: sgpcl.FOUComposite(values, delta=DELTA, design="efficient").fit().bse

    base, time = in_turn(fit(y), fit(gappy), repeat=4)
    detail = f"{time:.3f} s / {base:.3f} s"
    report("efficient fit with errors, n = 1e6: 10% gaps / none", time / base, "<= 15", detail)


def thinning():
    """How far reading the slow features once a cell moves an estimate."""
    laws = (
        (sgpcl.FOU(kappa=1e-3, alpha=-0.4), 1.0),
        (CAUCHY, 0.3),
        (sgpcl.PowerLaw(alpha=-0.4), 2.0),
    )
    shifts = []
    for (process, noise), n in itertools.product(laws, (400_000, 4_000_000)):
        y, options = process.simulate(n, noise_sd=noise, rng=0), {"design": "efficient"}
        thinned = sgpcl.GaussianComposite(y, type(process), noise=True, **options).fit()
        with mock.patch("sgpcl.estimation.efficient.pastblocks._THIN_FROM", 100):
            exact = sgpcl.GaussianComposite(y, type(process), noise=True, **options).fit()
        shifts.append(((thinned.params - exact.params) / exact.bse).abs().max())
    report("largest shift by thinning, in standard errors", max(shifts), "< 0.1")


def nights():
    """A year of half-hours, where closed hours are gaps or take no time."""
    prices = sgpcl.io.read_prices(data("exchanges/spy_1min_2024_2025.parquet"))
    hours = {"hours": ("09:30", "16:00"), "tz": "America/New_York"}
    y = sgpcl.preprocessing.log_rv_pipeline(block="30min", **hours).fit_transform(prices)
    y = y[y.index < y.index[0] + pd.Timedelta(days=365)]
    options = {"design": "efficient", "noise": True, "averaged": True}

    def fit(clock):
        return lambda: sgpcl.FOUComposite(y, clock=clock, **options).fit().bse

    base, time = in_turn(fit("trading"), fit("calendar"), repeat=2)
    report("a year of SPY half-hours: calendar / trading time", time / base, "", f"{time:.2f} s")


def designs():
    y = FOU.simulate(30_660, delta=DELTA, rng=0)

    def fit(pairs):
        design = sgpcl.Design.consecutive_pairs(pairs)
        return lambda: sgpcl.FOUComposite(y, delta=DELTA, design=design).fit().bse

    base, time, most = in_turn(fit(30), fit(300), fit(1000), repeat=2)
    report("fit with errors: 300 pairs / 30 pairs", time / base, "<= 15", f"{time:.2f} s")
    report("  1,000 pairs / 30 pairs", most / base, "", f"{most:.2f} s")


def simulation():
    """The peak of the whole process, since the FFT's work space is not NumPy's. Linux only."""
    script = """
import re, sys, sgpcl
def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
process = eval(sys.argv[1])
process.simulate(1000)
before, y = peak(), process.simulate(20_000_000, rng=0)
print((peak() - before) / y.nbytes)
"""
    for process in ("FOU(kappa=0.01, alpha=-0.4)", "FOU(kappa=1e-8, alpha=0.1)"):
        peak = float(subprocess.check_output([sys.executable, "-c", script, f"sgpcl.{process}"]))
        report(f"{process}: peak memory / 20 million values", peak, "< 4")


def peer():
    truth = np.array([CAUCHY.beta, CAUCHY.nu, CAUCHY.alpha])
    for n, size, targets in (
        (13_140, 50, {None: 50, "efficient": 100}),
        (1_000_000, 3, {None: 1000, "efficient": 1500}),
    ):
        paths = CAUCHY.simulate(n, delta=DELTA, size=size, rng=0)
        if (theirs := whittle(paths)) is None:
            return
        base, rmse = (
            np.median(theirs["seconds"]),
            np.mean((theirs["params"] - truth) ** 2, 0) ** 0.5,
        )
        print(f"Whittle, {size} x {n:,}: {base:.3f} s, RMSE (beta, nu, alpha) {rmse.round(4)}")
        for design, target in targets.items():

            def fit(y, design=design):
                return sgpcl.CauchyComposite(y, delta=DELTA, design=design).fit().params[1:]

            time = np.median([seconds(lambda y=y: fit(y), 3) for y in paths])
            rmse = np.mean((np.array([fit(y) for y in paths]) - truth) ** 2, 0) ** 0.5
            detail = f"{time * 1e3:.2f} ms, RMSE {rmse.round(4)}"
            report(f"  times faster, design {design}", base / time, f">= {target}", detail)


def hurst_peer():
    """Averages of the power law with alpha = H - 3/2 are fractional Gaussian noise."""
    paths = sgpcl.FGN(alpha=0.2).simulate(1_000_000, size=30, rng=0)
    if (theirs := whittlehurst(paths)) is None:
        return

    def fit(y):
        return sgpcl.GaussianComposite(y, "power_law", averaged=True).fit().params["alpha"] + 1.5

    base, time = (
        np.median(theirs["seconds"]),
        np.median([seconds(partial(fit, y), 3) for y in paths]),
    )
    errors = np.array([[*map(fit, paths)], theirs["params"]]) - 0.7
    rmse = np.mean(errors**2, axis=1) ** 0.5
    detail = f"{time * 1e3:.1f} ms / {base:.2f} s"
    report(
        "power law on fGn, n = 1e6: times faster than whittlehurst", base / time, ">= 50", detail
    )
    report("  RMSE of H over the peer's", rmse[0] / rmse[1], "about 1", str(rmse.round(5)))


def full():
    y = CAUCHY.simulate(13_140, delta=DELTA, rng=0)
    model = sgpcl.CauchyComposite(y, delta=DELTA, design="full")
    column = CAUCHY.acf(np.arange(y.size) * DELTA)
    time = seconds(lambda: model.loglike(CAUCHY.params))
    ratio = time / seconds(lambda: linalg.solve_toeplitz(column, y), 3)
    report("n = 13,140: full likelihood / scipy's Levinson solve", ratio, "<= 1", f"{time:.3f} s")


def start():
    def run(*arguments, **variables):
        options = {"check": True, "capture_output": True, "env": os.environ | variables}
        return lambda: subprocess.run([sys.executable, *arguments], **options)

    def cold():
        with tempfile.TemporaryDirectory() as folder:
            run(*fit, NUMBA_CACHE_DIR=folder)()

    def once(call):
        before = clock()
        call()
        return clock() - before

    path = data("realized/oxfordman_SPX_all_measures_2000_2019.csv")
    fit = "-m", "sgpcl", "fit", path, "--column", "rv5", "--log"
    needed = "import numpy, scipy.fft, scipy.stats, numba, pandas, statsmodels.base.model"
    calls = {
        ("sgpcl fit with nothing compiled", "<= 4"): cold,
        ("sgpcl fit, compiled", "<= 1.6"): run(*fit),
        ("sgpcl --help", "<= 0.15"): run("-m", "sgpcl", "--help"),
        ("importing a model", "<= 1.2"): run("-c", "from sgpcl import GaussianComposite"),
    }
    base, *times = np.min([[*map(once, [run("-c", needed), *calls.values()])] for _ in range(4)], 0)
    for (name, target), time in zip(calls, times, strict=True):
        report(f"{name} / importing its libraries", time / base, target, f"{time:.2f} s")


if __name__ == "__main__":
    main(
        long_series,
        short_series,
        gaps,
        thinning,
        nights,
        designs,
        simulation,
        peer,
        hurst_peer,
        full,
        start,
    )
