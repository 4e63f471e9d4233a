"""The Cauchy class in debiased-spatial-whittle 2.2. Runs in that package's environment."""

import json
import sys
import time

import numpy as np
from debiased_spatial_whittle.grids.base import RectangularGrid
from debiased_spatial_whittle.inference.likelihood import DebiasedWhittle, Estimator
from debiased_spatial_whittle.inference.periodogram import ExpectedPeriodogram, Periodogram
from debiased_spatial_whittle.models.base import CovarianceModel, ModelParameter

clock, DELTA = getattr(time, sys.argv[2]), float(sys.argv[3])


class Cauchy(CovarianceModel):
    beta = ModelParameter(default=0.5, bounds=(1e-3, 10))
    nu = ModelParameter(default=1.0, bounds=(1e-3, 10))
    alpha = ModelParameter(default=-0.2, bounds=(-0.499, 0.499))

    def _compute(self, lags):
        a = 2 * self.alpha + 1
        return self.nu**2 * (1 + np.abs(lags[0] * DELTA) ** a) ** (-self.beta / a)


times, estimates = [], []
for y in np.load(sys.argv[1]):
    start = clock()
    periodogram = Periodogram()
    expected = ExpectedPeriodogram(RectangularGrid((y.size,)), periodogram)
    model = Estimator(DebiasedWhittle(periodogram, expected))(Cauchy(nu=y.std()), y - y.mean())
    times.append(clock() - start)
    estimates.append([float(model.beta), float(model.nu), float(model.alpha)])
print(json.dumps({"seconds": times, "params": estimates}))
