"""Is the volatility of the S&P 500 rough? From the daily prices that the arch package ships."""

import numpy as np
from arch.data import sp500
from matplotlib.figure import Figure

import sgpcl
from sgpcl.plots import plot_acf, plot_forecast, plot_profile, plot_variogram

prices = sp500.load()
# Parkinson's estimate of a day's variance, from its high and low.
variance = np.log(prices["High"] / prices["Low"]) ** 2 / (4 * np.log(2))
y = np.log(variance.where(variance > 0)).rename("S&P 500 log variance")

# A range covers the whole day, and measures its variance with a large error.
options = {"design": "efficient", "noise": True, "averaged": True}
fits = {
    "fOU": sgpcl.FOUComposite(y, **options).fit(),
    "Cauchy": sgpcl.CauchyComposite(y, **options).fit(),
}
print(sgpcl.compare(fits))

naive = sgpcl.FOUComposite(y, design="efficient").fit()
for name, results in {**fits, "fOU that takes the range as exact": naive}.items():
    lower, upper = results.conf_int(cols="alpha", method="profile").iloc[0]
    print(f"{name}: alpha is {results.params['alpha']:.2f} (95%: {lower:.2f} to {upper:.2f})")

best = min(fits.values(), key=lambda results: results.bic)
fig = Figure(figsize=(11, 8), layout="constrained")
axes = fig.subplots(2, 2).ravel()
plot_variogram(fits, ax=axes[0])
plot_acf(fits, ax=axes[1])
plot_profile(best, ax=axes[2])
plot_forecast(best, 22, ax=axes[3])
fig.savefig("sp500.png")
print("The figure is in sp500.png.")
