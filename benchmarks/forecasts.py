"""Forecasts against HAR, searches, and the error of looking back only so far."""

import tracemalloc

import numpy as np
import pandas as pd
from arch.univariate import HARX
from common import DELTA, indexes, main, report, seconds, whittle
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import sgpcl
from sgpcl.estimation.filters.levinson import Levinson
from sgpcl.forecast.predictor import Predictor
from sgpcl.processes.observed import Observed
from sgpcl.studies.panels import PANELS

Estimator = sgpcl.CompositeLikelihoodEstimator
HORIZONS = np.array([1, 5, 22])


def losses(y, half, mean, variance):
    """MSE of the log, QLIKE of the variance and 95% coverage, for the day at each horizon."""
    out = {}
    for j, h in enumerate(HORIZONS):
        error, v = y[half + h - 1 :] - mean[: len(y) - half - h + 1, j], variance[:, j]
        log_ratio = error - v[: len(error)] / 2
        out["MSE", h] = np.nanmean(error**2)
        out["QLIKE", h] = np.nanmean(np.exp(log_ratio) - log_ratio - 1)
        out["coverage", h] = np.mean((error**2 < 1.96**2 * v[: len(error)])[error == error])
    return pd.Series(out)


def har():
    """Fit on the first half of each index; forecast from every day of the second."""
    tables = {}
    for name, series in indexes().items():
        y = series.dropna().to_numpy()  # HARX takes no gaps
        half = len(y) // 2
        forecast = HARX(y, lags=[1, 5, 22], rescale=False).fit(last_obs=half, disp="off")
        forecast = forecast.forecast(horizon=22, start=half - 1)
        moments = (m.to_numpy()[:, HORIZONS - 1] for m in (forecast.mean, forecast.variance))
        tables["HAR", name] = losses(y, half, *moments)
        for process in ("fou", "cauchy"):
            observed = sgpcl.GaussianComposite(y[:half], process).fit().fit.observed
            predictor, rows = Predictor(observed, len(y) + 22), []
            predictor.take(y[:half])
            for t in range(half, len(y)):
                rows.append(np.array(predictor.ahead(22))[:, HORIZONS - 1])
                predictor.take(y[t : t + 1])
            tables[process, name] = losses(y, half, *np.moveaxis(rows, 1, 0))
    table = pd.DataFrame(tables).T
    for process in ("fou", "cauchy"):
        ratio = (table.loc[process] / table.loc["HAR"])[["MSE", "QLIKE"]]
        summary = {"median ratio to HAR": ratio.median(), "worst": ratio.max()}
        print(
            process, pd.DataFrame(summary | {"indexes lost": (ratio > 1).sum()}).round(3), sep="\n"
        )
    print("median coverage of 95% intervals", table["coverage"].groupby(level=0).median().round(3))


def choice():
    """How often a search picks the true process, in the paper's panels C."""
    for name in ("fou", "cauchy"):
        paths = PANELS[name, "C"].simulate(13_140, delta=DELTA, size=100, rng=0)
        grid = {"process": ["fou", "cauchy"]}
        search = GridSearchCV(Estimator(delta=DELTA), grid, cv=TimeSeriesSplit())
        right = np.mean([search.fit(y).best_params_["process"] == name for y in paths])
        report(f"{name} panel C, 100 paths: share picked", right, ">= 0.9")


def speed():
    y = PANELS["cauchy", "C"].simulate(27_336, delta=DELTA, rng=0)
    grid = {"q": [2, 3, 4, 5], "lags": [(1, k, 2 * k, 4 * k, 10 * k) for k in (2, 3, 6, 12, 24)]}
    search = GridSearchCV(Estimator("cauchy", delta=DELTA), grid, cv=TimeSeriesSplit())
    time = seconds(lambda: search.fit(y), 3)
    if peer := whittle(np.array([y] * 3)):
        ratio = time / peer["seconds"].min()
        report("20 designs by 5 folds / one Whittle fit", ratio, "< 10", f"{time:.2f} s")
    y = PANELS["cauchy", "C"].simulate(1_000_000, delta=DELTA, rng=0)
    tracemalloc.start()
    search.score(y)
    report(
        "memory to score a million points / series", tracemalloc.get_traced_memory()[1] / y.nbytes
    )
    tracemalloc.stop()


def truncation():
    """Against a recursion over the whole past: errors at the end of 30,660 points, over nu."""
    for key, process in PANELS.items():
        y = process.simulate(30_660 + 264, delta=DELTA, rng=0)
        y[30_660:] = np.nan
        observed = Observed(process, DELTA)
        exact = Levinson(observed.variogram(np.arange(1, y.size)), observed.variance, 264).run(y)[0]
        error = (Predictor(observed, y.size).take(y)[0] - exact) / process.nu
        one, far = np.sqrt(np.mean(error[20_000:30_660] ** 2)), abs(error[-1])
        print(f"{key}: one step, root mean square {one:.1e}; 264 steps {far:.1e}")


if __name__ == "__main__":
    main(har, choice, speed, truncation)
