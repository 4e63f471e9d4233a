"""From daily files of simulated trades to estimates for log-RV and log-volume."""

import tempfile
from pathlib import Path

import pandas as pd

import sgpcl
from sgpcl.preprocessing import describe_trades, log_rv_pipeline, log_volume_pipeline, reduce_files
from sgpcl.studies import simulate_trades

truth = sgpcl.FOU(kappa=0.5, nu=0.8, alpha=-0.3)
trades, _ = simulate_trades(truth, 120, per_day=10_000, rng=0)

with tempfile.TemporaryDirectory() as folder:
    for week, rows in trades.groupby(pd.Grouper(freq="7D")):
        table = rows.rename(columns={"volume": "quote_volume"}).reset_index()
        table.to_parquet(Path(folder, f"trades-{week:%Y-%m-%d}.parquet"))
    grid = reduce_files(folder, grid="15s")

estimates = {}
for recipe in log_rv_pipeline, log_volume_pipeline:
    y = recipe(block="2h").fit_transform(grid)
    for name, model in ("fOU", sgpcl.FOUComposite), ("Cauchy", sgpcl.CauchyComposite):
        estimates[y.columns[0], name] = model(y).fit().params

print(f"{len(trades):,} simulated trades, {len(grid):,} grid points, {len(y):,} blocks")
print(describe_trades(grid).round(2).to_string())
print(f"The log variance follows {truth}; a block averages it, and so looks smoother.")
print(
    pd.DataFrame(estimates)
    .loc[["mu", "kappa", "beta", "nu", "alpha"]]
    .round(3)
    .to_string(na_rep="")
)
