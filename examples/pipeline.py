"""A pipeline from raw five-minute bars to a fit. The bars are simulated."""

from sklearn.pipeline import Pipeline

import sgpcl

truth = sgpcl.FOU(kappa=0.1, alpha=-0.3)
trades, _ = sgpcl.studies.simulate_trades(truth, 400, per_day=3000, rng=0)
bars = trades.resample("5min").agg({"price": "last", "volume": "sum"}).dropna()

model = sgpcl.CompositeLikelihoodEstimator(design="efficient", noise=True, averaged=True)
pipeline = Pipeline([("log_rv", sgpcl.preprocessing.log_rv_pipeline(block="2h")), ("model", model)])
results = pipeline.fit(bars)["model"].results_

print(f"The log variance follows {truth}.")
print(results.summary())
