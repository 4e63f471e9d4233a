import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import IRREGULAR, PROCESSES, composite_loglike, covariance, with_gaps
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import sgpcl
from sgpcl import Design
from sgpcl.estimation.sample import Sample

offsets = st.sets(st.integers(0, 25), min_size=1, max_size=7).map(tuple)


@pytest.mark.filterwarnings("ignore:The gaps leave")
@given(
    st.lists(st.tuples(offsets, st.floats(0.1, 5)), min_size=1, max_size=5),
    st.sampled_from(PROCESSES),
    st.sampled_from([0, 0.05, 0.2]),
    st.sampled_from([90, 300, 2100]),
)
def test_equals_a_sum_of_normal_densities(entries, process, share, n):
    design = Design(*zip(*entries, strict=True))
    y = with_gaps(process.simulate(n, delta=0.25, rng=n), share)
    model = sgpcl.GaussianComposite(y, type(process), delta=0.25, design=design)
    expected = composite_loglike(y, design, process.mu, covariance(process, 26, 0.25))
    assert model.loglike(process.params) == pytest.approx(expected, rel=1e-11)
    assert model.loglikeobs(process.params).sum() == pytest.approx(expected, rel=1e-11)


def test_long_series_give_the_same_sums_on_any_number_of_threads(monkeypatch):
    y = with_gaps(PROCESSES[0].simulate(1_100_000, rng=0))
    model = sgpcl.FOUComposite(y, design=IRREGULAR)
    expected = composite_loglike(y, IRREGULAR, 1.0, covariance(PROCESSES[0], 12))
    assert model.loglike(PROCESSES[0].params) == pytest.approx(expected, rel=1e-12)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    np.testing.assert_array_equal(
        Sample(y, IRREGULAR.tuples).grams, model.spec.problem.likelihood.sample.grams
    )


@pytest.mark.parametrize("process", PROCESSES)
def test_score_and_hessian(process):
    y = with_gaps(process.simulate(400, rng=1))
    model = sgpcl.GaussianComposite(y, process, design=IRREGULAR)
    x = np.array(list(process.params.values()))

    def direct(x):
        other = type(process)(**dict(zip(process.params, x, strict=True)))
        return composite_loglike(y, IRREGULAR, x[0], covariance(other, 12))

    np.testing.assert_allclose(model.score(x), approx_fprime(x, direct, centered=True), rtol=1e-5)
    np.testing.assert_allclose(model.hessian(x), approx_hess(x, direct), rtol=1e-4, atol=1e-2)
    np.testing.assert_allclose(model.score_obs(x).sum(axis=0), model.score(x), rtol=1e-6)


def test_a_known_mean_leaves_the_parameters():
    y = PROCESSES[0].simulate(300, rng=0)
    known = sgpcl.FOUComposite(y, mean=0.5)
    assert known.param_names == ["kappa", "nu", "alpha"]
    assert known.loglike([0.3, 0.7, -0.3]) == sgpcl.FOUComposite(y).loglike([0.5, 0.3, 0.7, -0.3])


def test_a_design_that_would_take_minutes_is_refused():
    design = Design([*range(127), 127 + k] for k in range(1000))
    with pytest.raises(ValueError, match=r"1,000 tuples of up to 128.*minutes.*efficient"):
        sgpcl.FOUComposite(np.sin(np.arange(9000)), design=design)


def test_builders():
    assert Design.triwise().tuples == tuple((0, k, 2 * k) for k in (1, 6, 12, 24, 60))
    assert Design.pairwise([2, 7]) == Design([(0, 2), (10, 3)])
    assert Design.consecutive_pairs(3).tuples == ((0, 1), (0, 2), (0, 3))
    assert Design.consecutive_blocks(4).tuples == ((0, 1, 2, 3),)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "between 1 and"),
        (((0, 1, 2),), "each tuple must be a collection"),
        (([(0, 1, 1)],), "repeats an offset"),
        (([(0, 1.5)],), "whole number"),
        (([(0, -1)],), "at least 0"),
        (([range(10**9)],), "between 1 and 128"),
        (([(0, 1)], [1, 2]), "one weight per tuple"),
        (([(0, 1)], [-1]), "weight must lie"),
    ],
)
def test_bad_designs(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Design(*arguments)
