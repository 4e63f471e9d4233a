"""Grid searches over tuple designs and block sizes, on simulated data."""

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import sgpcl


def search(x, grid):
    estimator = sgpcl.CompositeLikelihoodEstimator(process="cauchy")
    found = GridSearchCV(estimator, grid, cv=TimeSeriesSplit(), error_score="raise").fit(x)
    print(pd.DataFrame(found.cv_results_)[["params", "mean_test_score"]].to_string(), "\n")


truth = sgpcl.Cauchy(beta=0.75, nu=0.8, alpha=-0.2)
index = pd.date_range("2020-01-01", periods=288 * 1000, freq="5min")
log_variance = pd.Series(truth.simulate(len(index), delta=1 / 288, rng=0), index)

# q is the length of the tuples, and lags are their spacings.
search(log_variance[::24], {"q": [2, 3, 4], "lags": [(1, 6, 12, 24, 60), (1, 3, 9)]})

squared_returns = np.exp(log_variance) * np.random.default_rng(1).chisquare(1, len(index))
search(squared_returns, {"block_size": ["1h", "2h", "6h", "1D"]})
