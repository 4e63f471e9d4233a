"""The shortcuts for many seasons, against a pass over the series for each regressor."""

import numpy as np
import pytest
from reference import PROCESSES, with_gaps

from sgpcl.estimation import fit as fitting
from sgpcl.estimation.efficient import likelihood as efficient
from sgpcl.estimation.efficient.precision import Precision
from sgpcl.estimation.fit import estimate
from sgpcl.estimation.likelihood import Likelihood
from sgpcl.estimation.problem import Problem
from sgpcl.estimation.regressors import Regressors
from sgpcl.inference.covariance.sandwich import Sandwich
from sgpcl.processes import PowerLaw
from sgpcl.processes.law import Law

N, PERIOD = 3000, 40
LAWS = Law(PROCESSES[0], 0.25, 0.2, True), Law(PowerLaw(sigma=0.5, alpha=-0.3), 0.25, 0.2, True)
PATTERNS = "none", "scattered", "runs"


def seasonal(pattern):
    """Return a series and its regressors. The seasons skip, and a wave nearly follows them."""
    rng, steps = np.random.default_rng(0), np.arange(N)
    codes = (steps + 8 * (steps // 700)) % PERIOD
    dense = np.array([np.sin(2 * np.pi * steps / 7.999), rng.normal(size=N), steps / N])
    y = PROCESSES[0].simulate(N, delta=0.25, noise_sd=0.2, averaged=True, rng=1)
    y += rng.normal(size=PERIOD)[codes] + dense.sum(axis=0)
    if pattern == "scattered":
        y = with_gaps(y)
    if pattern == "runs":  # longer than the filter has states for, and at both ends
        y[:5] = y[300:360] = y[400:403] = y[2500:2530] = y[-3:] = np.nan
    dense[1, np.isnan(y)] = np.nan
    return y, Regressors(tuple(f"x{i}" for i in range(PERIOD + 2)), dense, codes)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_products_with_the_precision_match_the_filter(pattern):
    y, regressors = seasonal(pattern)
    likelihood, law = efficient.EfficientLikelihood(y, False), LAWS[0]
    lead, trimmed = likelihood.sample.trimmed()
    parts = likelihood.errors(law, regressors)
    expected = sum(part.rows[2:] @ part.rows[2:].T for part in parts)
    filters = likelihood._edges, likelihood._gaps, *likelihood._autoregressions(law)
    precision = Precision(np.isnan(trimmed), *filters)
    columns = np.nan_to_num(regressors.at(lead + np.arange(trimmed.size)))
    products = np.array([precision.times(column) for column in columns])
    np.testing.assert_allclose(precision.gram(columns), expected, atol=1e-7)
    np.testing.assert_allclose(products @ columns.T, expected, atol=1e-7)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("law", LAWS, ids=["level", "no level"])
@pytest.mark.parametrize("held", [(), (0, 2, 9)])
def test_conjugate_gradients_find_the_least_squares(pattern, law, held, monkeypatch):
    y, regressors = seasonal(pattern)
    likelihood = efficient.EfficientLikelihood(y, False)
    free = [i for i in range(not law.has_level, PERIOD + 3) if i not in held]
    information = likelihood.gram(law, regressors)[1:, 1:][np.ix_(free, free)]
    score, step = Likelihood.least_squares(likelihood, law, regressors, free)
    monkeypatch.setattr(likelihood, "gram", None)  # so that it cannot fall back on that
    quick_score, quick_step = likelihood.least_squares(law, regressors, free)
    np.testing.assert_allclose(quick_score, score, atol=1e-6)
    assert (quick_step - step) @ information @ (quick_step - step) < 0.02**2


def test_a_solver_that_gives_up_leaves_the_work_to_the_whole_matrix(monkeypatch):
    y, regressors = seasonal("runs")
    likelihood, free = efficient.EfficientLikelihood(y, False), list(range(PERIOD + 3))
    monkeypatch.setattr(efficient, "rough_information", lambda *_: -1e9 * np.eye(len(free)))
    expected = Likelihood.least_squares(likelihood, LAWS[0], regressors, free)
    np.testing.assert_array_equal(likelihood.least_squares(LAWS[0], regressors, free), expected)


@pytest.mark.parametrize("pattern", ["none", "runs"])
@pytest.mark.parametrize("law", LAWS, ids=["level", "no level"])
def test_the_error_of_the_roughness_needs_no_scores_of_coefficients(pattern, law):
    y, regressors = seasonal(pattern)
    law = Law(law.process, 0.25, 0.0, True, dict.fromkeys(regressors.names, 0.0))
    fit = estimate(Problem(y, "efficient", False, law.has_level, regressors), law, {})
    for sandwich in Sandwich(fit), Sandwich(fit).robust:
        assert sandwich.roughness_error == pytest.approx(sandwich.indices["roughness"][1], 1e-8)


@pytest.mark.parametrize("pattern", ["none", "scattered"])
@pytest.mark.parametrize("borrowed", [False, True])
def test_the_shortcuts_of_a_long_series_reach_the_same_peak(pattern, borrowed, monkeypatch):
    y, regressors = seasonal(pattern)
    zeros = dict.fromkeys(regressors.names, 0.0)
    fou, power = (Law(law.process, 0.25, 0.0, True, zeros) for law in LAWS)
    first = estimate(Problem(y, "efficient", False, True, regressors), fou, {})
    problem = Problem(y, "efficient", False, False, regressors)
    exact, peaks, resume = estimate(problem, power, {}), [], fitting.resume
    monkeypatch.setattr(fitting, "_LONG", 0)
    monkeypatch.setattr(fitting, "resume", lambda *a: peaks.append(resume(*a)) or peaks[-1])
    coefficients = first.law.coefficients if borrowed else None
    quick = estimate(problem, power, {}, tolerance=0.02, coefficients=coefficients)
    assert borrowed or any(peaks)
    for name, error in Sandwich(exact).errors.items():
        assert quick.law.params[name] == pytest.approx(exact.law.params[name], abs=error / 20)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("period", [2, 5, 40])
def test_written_out_seasons_match_their_tables(pattern, period, monkeypatch):
    y, given = seasonal(pattern)
    coded = Regressors(given.names[: period + 2], given.dense, np.arange(N) % period)
    likelihood = efficient.EfficientLikelihood(y, False)
    found = likelihood.gram(LAWS[0], coded)
    monkeypatch.setattr(efficient, "_WRITTEN", -1)
    np.testing.assert_allclose(found, likelihood.gram(LAWS[0], coded), atol=1e-7)
    if pattern == "none":  # at gaps a column is bridged by lines, and an indicator is not
        dense = Regressors(coded.names, np.array(list(coded.columns())))
        np.testing.assert_allclose(found, likelihood.gram(LAWS[0], dense), atol=1e-7)
