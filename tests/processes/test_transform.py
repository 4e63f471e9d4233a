import numpy as np
import pytest

import sgpcl
from sgpcl.processes import simulation, transform


@pytest.mark.parametrize("half", [2, 7, 45, 64, 81, 600, 3125])
def test_the_transform_in_place_equals_the_library(half, monkeypatch):
    monkeypatch.setattr(transform, "BATCH", 100)
    z = np.random.default_rng(half).normal(size=2 * half + 2).view(complex)
    found = transform.inverse(lambda start, stop: z[start:stop], half, half + 1)
    np.testing.assert_allclose(found, np.fft.irfft(z)[: half + 1], atol=1e-14)


@pytest.mark.parametrize(
    "process",
    [
        sgpcl.FOU(kappa=0.1, alpha=-0.3, mu=2),
        sgpcl.FOU(kappa=1e-5, alpha=0.3, mu=2),
        sgpcl.PowerLaw(alpha=-0.3),
    ],
    ids=["levels", "steps", "no level"],
)
@pytest.mark.parametrize("size", [None, 2])
def test_a_long_path_is_the_one_that_a_short_circle_gives(process, size, monkeypatch):
    expected = process.simulate(1001, size=size, rng=0)
    monkeypatch.setattr(simulation, "_LONG", 0)
    monkeypatch.setattr(transform, "BATCH", 100)
    np.testing.assert_allclose(process.simulate(1001, size=size, rng=0), expected, atol=1e-8)
