import numpy as np
import pytest
from reference import IRREGULAR, PROCESSES, covariance, sandwich, with_gaps

import sgpcl
from sgpcl.estimation.lags import presence
from sgpcl.estimation.lags import rule as lagrule
from sgpcl.exceptions import InferenceWarning
from sgpcl.inference import demeaning


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("share", [0, 0.15])
@pytest.mark.parametrize("design", [IRREGULAR, sgpcl.Design.triwise()])
@pytest.mark.parametrize("known_mean", [False, True])
def test_matches_the_dense_computation(process, share, design, known_mean):
    y = with_gaps(process.simulate(260, delta=0.5, rng=4), share)
    mean = process.mu if known_mean else None
    results = sgpcl.GaussianComposite(y, process, delta=0.5, design=design, mean=mean).fit()
    names = results.params.index[-3:]

    def sigma_of(theta):
        return covariance(type(process)(**dict(zip(names, theta, strict=True))), len(y), 0.5)

    expected = sandwich(y, design, sigma_of, results.params[names].to_numpy(), known_mean)
    expected = expected[known_mean:, known_mean:]
    np.testing.assert_allclose(results.cov_params(), expected, rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize("gaps", ["none", "scattered", "nights"])
def test_shortcuts_for_long_series_change_little(gaps, monkeypatch):
    y = sgpcl.Cauchy(beta=0.4, alpha=-0.2).simulate(80_000, delta=1 / 12, rng=0)
    y = with_gaps(y) if gaps == "scattered" else y
    y[(np.arange(y.size) % 288 > 200) & (gaps == "nights")] = np.nan
    model = sgpcl.CauchyComposite(y, delta=1 / 12, design=sgpcl.Design.triwise([1, 12]))
    quick = model.fit().bse
    monkeypatch.setattr(lagrule, "_EXACT", 10**9)
    monkeypatch.setattr(demeaning, "_EXACT", 10**9)
    monkeypatch.setattr(presence, "_MAX_WORDS", 10**9)
    np.testing.assert_allclose(quick, model.fit().bse, rtol={"none": 2e-3}.get(gaps, 0.02))


def test_matches_simulation():
    process = sgpcl.FOU(kappa=0.5, nu=0.5, alpha=-0.2)
    paths = process.simulate(4000, delta=0.25, size=500, rng=0)
    fits = [sgpcl.FOUComposite(with_gaps(y), delta=0.25).fit() for y in paths]
    spread = np.std([fit.params for fit in fits], axis=0)
    np.testing.assert_allclose(np.mean([fit.bse for fit in fits[:10]], axis=0), spread, rtol=0.12)


def test_wald_inference_warns_under_strong_memory():
    y = sgpcl.Cauchy(beta=0.4, alpha=-0.3).simulate(13_140, delta=1 / 12, rng=0)
    results = sgpcl.CauchyComposite(y, delta=1 / 12).fit()
    for call in (results.conf_int, lambda: results.t_test("beta = 1")):
        with pytest.warns(InferenceWarning, match="overestimated"):
            call()
    assert "Warning: Memory may be strong" in str(results.summary())
