"""Size and power of the Hausman test: 2,000 simulated days of 5,760 returns, with jumps."""

import numpy as np

import sgpcl

ROUGH = sgpcl.FOU(kappa=0.5, nu=0.75, alpha=-0.4)
for spread in (0, 1e-4, 2e-4, 3e-4):
    pvalues = []
    for seed in range(10):
        trades, _ = sgpcl.studies.simulate_trades(
            ROUGH, 200, per_day=40_000, jumps=1, spread=spread, rng=seed
        )
        pvalues += list(sgpcl.preprocessing.hausman_test(trades)["pvalue"].dropna())
    rates = [f"{np.mean(np.array(pvalues) < level):.1%} at {level:.0%}" for level in (0.05, 0.01)]
    print(f"spread {spread:g}: rejects {' and '.join(rates)}", flush=True)
