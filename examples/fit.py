"""A fit with its summary, on the daily prices of the S&P 500 that the arch package ships."""

import numpy as np
from arch.data import sp500

import sgpcl

prices = sp500.load()
# Parkinson's estimate of a day's variance, from its high and low.
variance = np.log(prices["High"] / prices["Low"]) ** 2 / (4 * np.log(2))
y = np.log(variance).rename("S&P 500 log variance")

# A range covers the whole day, and measures its variance with a large error.
model = sgpcl.FOUComposite(y, design="efficient", noise=True, averaged=True)
results = model.fit(cov_type="hac")
print(results.summary())
print(results.conf_int(cols="H", method="profile"))
