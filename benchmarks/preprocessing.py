"""Speed, memory and accuracy of the route from files to log-RV.

Run ``python benchmarks/preprocessing.py [speed] [streaming] [accuracy] [choices] [grids]
[binance]``.
"""

import multiprocessing
import tempfile
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from common import data, main, report, seconds
from pyarrow import csv
from sklearn.preprocessing import FunctionTransformer

import sgpcl
from sgpcl.preprocessing import log_rv_pipeline, log_volume_pipeline, reduce_files
from sgpcl.studies.trades import simulate_trades

ROUGH = sgpcl.FOU(kappa=0.01, nu=1.0, alpha=-0.4)
PATHS = 20


def write(path, day, days, per_day):
    """Simulated trades in the layout of Binance's spot archive."""
    start = str(pd.Timestamp("2024-01-01") + pd.Timedelta(days=day))
    trades, _ = simulate_trades(ROUGH, days, per_day=per_day, start=start, rng=day)
    price, size = trades.price.to_numpy().round(4), (trades.volume.to_numpy() / 100).round(4) + 1
    columns = {
        "id": np.arange(len(trades)) + day * per_day + 10**6,
        "price": price,
        "qty": size.round(4),
        "quote": (price * size).round(8),
        "time": trades.index.as_unit("ms").asi8,
        "maker": size > 5,
        "best": size > 0,
    }
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(include_header=False))
    return path


def speed():
    with tempfile.TemporaryDirectory() as folder:
        path = write(Path(folder, "SIM-trades.csv"), 0, 10, 1_000_000)
        names = csv.ReadOptions(autogenerate_column_names=True)
        parse = seconds(lambda: csv.read_csv(path, names), 5)
        whole = seconds(lambda: log_rv_pipeline().fit_transform(sgpcl.io.read_prices(path)), 5)
        frame = sgpcl.io.read_prices(path)
        steps = seconds(lambda: log_rv_pipeline().fit_transform(frame), 5)
    detail = f"{whole:.2f} s, of which the pipeline {steps:.2f} s; pyarrow {parse:.2f} s"
    report("10 million trades, file to log-RV / pyarrow's parse", whole / parse, "<= 2", detail)


def peak(paths):
    """Peak megabytes of Python, NumPy and Arrow. Arrow's peak cannot be reset, so run it fresh."""
    reduce_files(paths[:1], progress=False)
    tracemalloc.start()
    points = len(reduce_files(paths, progress=False))
    return (
        tracemalloc.get_traced_memory()[1] + pa.default_memory_pool().max_memory()
    ) / 1e6, points


def streaming():
    with tempfile.TemporaryDirectory() as folder:
        paths = [write(Path(folder, f"SIM-trades-{d}.csv"), d, 1, 300_000) for d in range(40)]
        few, many = (
            seconds(lambda n=n: reduce_files(paths[:n], progress=False), 3) for n in (4, 40)
        )
        detail = f"{few:.2f} s and {many:.2f} s"
        report("time, 40 files / 4 files of 300,000 trades", many / few, "about 10", detail)
        with ProcessPoolExecutor(
            1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
        ) as p:
            (low, short), (high, long) = p.map(peak, [paths[:4], paths])
    report("peak memory, 40 files / 4 files", high / low, "", f"{low:.0f} MB and {high:.0f} MB")
    report("  extra bytes for each extra grid point", (high - low) * 1e6 / (long - short))


def errors(pipelines, process=ROUGH, days=60, **market):
    """For each pipeline, the mean percentage error of block RV and its standard error."""
    ratios = []
    for seed in range(PATHS):
        trades, truth = simulate_trades(process, days, rng=seed, **market)
        truth = truth.resample("2h").sum()
        ratios.append([])
        for pipeline in pipelines:
            target = truth.adjusted if "season" in pipeline.named_steps else truth.variance
            ratios[-1].append((np.exp(pipeline.fit_transform(trades).log_rv) / target).mean())
    percent = 100 * (np.array(ratios) - 1)
    return zip(percent.mean(0), percent.std(0, ddof=1) / PATHS**0.5, strict=True)


def accuracy():
    markets = {
        "alpha 0": {"process": sgpcl.FOU(kappa=0.01, nu=1.0, alpha=0)},
        "alpha -0.4": {},
        "alpha -0.45": {"process": sgpcl.FOU(kappa=0.01, nu=1.0, alpha=-0.45)},
        "variance moving every 15 s": {"steps": 5760},
        "5 jumps a day": {"jumps": 5},
        "2,000 trades a day": {"per_day": 2000},
        "200,000 trades a day, 10 days": {"per_day": 200_000, "days": 10},
        "spread 3 bp": {"spread": 3e-4},
        "spread 3 bp, grid 2min": {"spread": 3e-4, "grid": "2min"},
    }
    for name, market in markets.items():
        grid = market.pop("grid", None)
        pipelines = log_rv_pipeline(grid=grid), log_rv_pipeline(grid=grid, method="previous")
        (error, se), (previous, _) = errors(pipelines, **market)
        detail = f"se {se:.2f}; previous tick {previous:+.1f}"
        report(f"% error of block RV, {name}", error, "within 3", detail)


def choices():
    def plain(**options):
        return log_rv_pipeline(adjust=False, **options)

    def unweighted(nearest):
        pipeline = plain(nearest=nearest)
        reset = FunctionTransformer(lambda x: x.assign(return_weight=x.return_weight * 0 + 1))
        pipeline.steps.insert(1, ("unweighted", reset))
        return pipeline

    pipelines = {f"nearest={k}": plain(nearest=k) for k in (1, 2, 5, 20)}
    pipelines |= {f"nearest={k}, without the weights": unweighted(k) for k in (2, 5, 20)}
    pipelines |= {f"threshold={c}": plain().set_params(jumps__threshold=c) for c in (3, 4, 5)}
    pipelines["no truncation"] = plain(truncate=False)
    for name, (error, se) in zip(pipelines, errors(pipelines.values(), days=30), strict=True):
        report(f"% error of unadjusted block RV, {name}", error, "", f"se {se:.2f}")


def grids():
    """What 24 returns a block, rather than 480, do to the estimates from the same trades."""
    process, estimates = sgpcl.FOU(kappa=0.01, nu=1.0, alpha=-0.3), {"15s": [], "5min": []}
    for seed in range(5):
        trades, _ = simulate_trades(process, 200, rng=seed)
        for grid, alphas in estimates.items():
            y = log_rv_pipeline(grid=grid).fit_transform(trades)
            alphas.append(sgpcl.FOUComposite(y).fit().params.alpha)
    for grid, alphas in estimates.items():
        detail = f"se {np.std(alphas, ddof=1) / 5**0.5:.3f}"
        report(f"fOU alpha of log-RV on a {grid} grid, truth -0.3", np.mean(alphas), "", detail)


def binance():
    for symbol in "BTC", "ETH":
        bars = sgpcl.io.read_prices(data(f"binance_5m/{symbol}USDT_5m.parquet"))[:"2025-03-27"]
        for recipe in log_volume_pipeline, log_rv_pipeline:
            y = recipe().fit_transform(bars)
            for model in sgpcl.FOUComposite, sgpcl.CauchyComposite:
                params = model(y).fit().params[1:].round(5).to_dict()
                print(symbol, y.columns[0], model.__name__, params)


if __name__ == "__main__":
    main(speed, streaming, accuracy, choices, grids, binance)
