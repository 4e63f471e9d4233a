"""Search over tuple lengths, lags, designs, processes and block sizes, on simulated data."""

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import sgpcl


def search(x, grid, **options):
    estimator = sgpcl.CompositeLikelihoodEstimator(**options)
    found = GridSearchCV(estimator, grid, cv=TimeSeriesSplit()).fit(x)
    print(pd.DataFrame(found.cv_results_)[["params", "mean_test_score"]].to_string(), "\n")


truth = sgpcl.Cauchy(beta=0.75, nu=0.8, alpha=-0.2)
index = pd.date_range("2020-01-01", periods=288 * 1000, freq="5min")
log_variance = pd.Series(truth.simulate(len(index), delta=1 / 288, rng=0), index)
two_hourly = log_variance[::24]

search(two_hourly, {"process": ["fou", "cauchy", "scaled_cauchy"]})
search(two_hourly, {"q": [2, 3, 4], "lags": [(1, 6, 12, 24, 60), (1, 3, 9)]}, process="cauchy")
search(two_hourly, {"design": [None, "efficient", [(0, 1), (0, 2, 30)]]}, process="cauchy")

squared_returns = np.exp(log_variance) * np.random.default_rng(1).chisquare(1, len(index))
search(squared_returns, {"block_size": ["1h", "2h", "6h", "1D"]}, process="cauchy")
