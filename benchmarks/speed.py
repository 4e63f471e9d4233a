"""Speed and memory of a fit, as ratios measured in one run. Construction counts."""

import subprocess
import sys
import tracemalloc

import numpy as np
from common import DELTA, in_turn, main, report, seconds, whittle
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
            lambda: fit(y, design="efficient").params,
        )
        report(
            f"{name}, n = 13,121,280: estimates / y.sum()", plain / base, "<= 4", f"{plain:.4f} s"
        )
        report("  summary / y.sum()", full / base, "<= 30", f"{full:.4f} s")
        report("  estimates with 10% gaps / without", plain_gaps / plain, "<= 3")
        report("  summary with 10% gaps / without", full_gaps / full, "<= 3")
        report("  efficient estimates / y.sum()", efficient / base, "<= 100", f"{efficient:.3f} s")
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


def peer():
    truth = np.array([CAUCHY.beta, CAUCHY.nu, CAUCHY.alpha])
    for n, size, targets in (
        (13_140, 50, {None: 50, "efficient": 10}),
        (1_000_000, 3, {None: 1000, "efficient": 100}),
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


def full():
    y = CAUCHY.simulate(13_140, delta=DELTA, rng=0)
    model = sgpcl.CauchyComposite(y, delta=DELTA, design="full")
    column = CAUCHY.acf(np.arange(y.size) * DELTA)
    time = seconds(lambda: model.loglike(CAUCHY.params))
    ratio = time / seconds(lambda: linalg.solve_toeplitz(column, y), 3)
    report("n = 13,140: full likelihood / scipy's Levinson solve", ratio, "<= 1", f"{time:.3f} s")


def imports():
    def run(statement):
        return lambda: subprocess.run([sys.executable, "-c", statement], check=True)

    needed = run("import numpy, scipy.fft, scipy.stats, numba, pandas, statsmodels.base.model")
    base, time = in_turn(needed, run("import sgpcl"), repeat=4)
    report("import sgpcl / import of the libraries it needs", time / base, "<= 1.2")


if __name__ == "__main__":
    main(long_series, short_series, peer, full, imports)
