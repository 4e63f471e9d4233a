import mpmath
import numpy as np
import pandas as pd
import pytest
from reference import Matern
from scipy import optimize, stats

import sgpcl

Y = sgpcl.FOU(kappa=0.1, nu=0.75, alpha=-0.3).simulate(3000, rng=0)


@pytest.mark.parametrize("method", ["wald", "profile", "bootstrap"])
def test_h_takes_the_limits_of_alpha(method):
    results = sgpcl.FOUComposite(Y).fit()
    limits = results.conf_int(cols=["alpha", "H"], method=method, nrep=99, rng=0)
    np.testing.assert_allclose(limits.loc["H"], limits.loc["alpha"] + 0.5)


def test_the_profile_of_a_function_of_several_parameters():
    model = sgpcl.FOUComposite(Y, design="efficient")
    results = model.fit()

    def fall(sigma):
        def loss(z):
            unit = sgpcl.FOU(kappa=np.exp(z[0]), alpha=z[1])
            return -model.loglike(unit.params | {"mu": Y.mean(), "nu": sigma / unit.sigma})

        return results.llf + optimize.minimize(loss, [-2.3, -0.3], method="Nelder-Mead").fun

    limits = results.conf_int(cols="sigma", method="profile").loc["sigma"]
    np.testing.assert_allclose([*map(fall, limits)], stats.chi2.ppf(0.95, 1) / 2, 0.02)
    drawn = results.conf_int(cols="sigma", method="bootstrap", nrep=300, rng=0).loc["sigma"]
    np.testing.assert_allclose(drawn, limits, atol=0.15 * np.ptp(limits.to_numpy()))


@pytest.mark.filterwarnings("ignore::sgpcl.exceptions.SgpclWarning")
def test_no_limit_is_outside_a_range():
    y = sgpcl.FOU(kappa=0.01, alpha=-0.45).simulate(600, noise_sd=0.2, rng=3)
    results = sgpcl.FOUComposite(y, design="efficient", noise=True, averaged=True).fit()
    assert (results.params - 1.96 * results.bse)["kappa"] < 0
    rows = {row[0].data: [cell.data for cell in row] for row in results.summary().tables[-1]}
    lower = rows[""].index("[0.025")
    assert float(rows["kappa"][lower]) == 0
    assert all(float(rows[name][lower] or 0) >= 0 for name in ("nu", "noise_sd", "H", "sigma"))


@pytest.mark.filterwarnings("ignore::sgpcl.exceptions.SgpclWarning")
@pytest.mark.parametrize("design", [None, "efficient"])
def test_a_users_matern_on_the_sp500(data, design):
    y = np.log(pd.read_csv(data / "realized/oxfordman_SPX_all_measures_2000_2019.csv")["rv5"])
    results = sgpcl.GaussianComposite(y, Matern, design=design).fit()
    limits = results.conf_int(cols=["nu", "H"], method="bootstrap", nrep=300, rng=0)
    assert limits.loc["nu", 0] < results.params["nu"] < limits.loc["nu", 1] == np.inf
    assert limits.loc["H", 0] < results.params["order"] < limits.loc["H", 1]
    with pytest.raises(ValueError, match=r"built to have short memory.*sgpcl.analyze"):
        results.test_long_memory()


@pytest.mark.parametrize("order", [0.1, 0.4])
@pytest.mark.parametrize("length", [1e3, 1e12, 1e60])
def test_a_variogram_that_the_user_left_out_keeps_its_digits(order, length):
    lags = np.geomspace(1e-6, 1e4, 30)
    with mpmath.workdps(150):
        v, xs = mpmath.mpf(order), [mpmath.mpf(h) / length for h in lags]
        expected = [1 - 2 ** (1 - v) / mpmath.gamma(v) * x**v * mpmath.besselk(v, x) for x in xs]
    found = Matern(length=length, order=order).variogram(lags)
    np.testing.assert_allclose(found, np.float64(expected), 1e-4)
