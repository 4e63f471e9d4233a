"""A summary tells what the process assumes from what the fit finds."""

from pathlib import Path

import numpy as np
import pytest

import sgpcl
from sgpcl import FGN, FOU, OU, Cauchy, Matern, Parameter, PowerLaw, Sum
from sgpcl.exceptions import BoundaryWarning
from sgpcl.processes import NAMED
from sgpcl.processes.family import Kind, kinds


class Exponential(sgpcl.Process):
    parameters = (Parameter("rate", lower=0, start=0.1),)

    def correlation(self, h):
        return np.exp(-self.rate * h)


class Tied(sgpcl.Process):
    """H is c / 2 and the decay exponent 2 - c, so it is rough just where memory is short."""

    parameters = (Parameter("c", 0, 2),)

    def correlation(self, h):
        return (1 + h**self.c) ** (1 - 2 / self.c)


EVERY = {(rough, long) for rough in (False, True) for long in (False, True)}
TIED = {(True, False), (False, True)}
POSSIBLE = {
    "fou": TIED,
    "fgn": TIED,
    "cauchy": EVERY,
    "scaled_cauchy": EVERY,
    "matern": {(True, False), (False, False)},
    "powered_exponential": {(True, False), (False, False)},
    "ou": {(False, False)},
    "two_ou": {(False, False)},
    "power_law": {(True, True), (False, True)},
    "power_law_plus_ou": {(True, True), (False, True)},
    "two_factor": EVERY - {(False, False)},
}


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        *((NAMED[name], POSSIBLE[name]) for name in NAMED),
        (Sum(Cauchy, Cauchy), EVERY),
        (Sum(FOU, OU), TIED),
        (Exponential(rate=0.3), {(False, False)}),
        (Tied(c=0.5), TIED),
    ],
    ids=repr,
)
def test_kinds_are_those_of_theory(process, expected):
    assert kinds(process, process.parameters) == {Kind(*pair) for pair in expected}


ROUGH, SMOOTH = "The fit is rough", "The fit is not rough"
NEVER_ROUGH = "This process assumes that the series is not rough"
SHORT, LONG = (f"This process assumes {kind} memory, whatever" for kind in ("short", "long"))
SHORT_IF_ROUGH = "This process assumes short memory whenever it is rough"
LONG_IF_SMOOTH = "This process assumes long memory whenever it is not rough"


@pytest.mark.parametrize(
    ("process", "fixed", "expected"),
    [
        (FOU(kappa=0.1, alpha=-0.3), {}, (ROUGH, SHORT_IF_ROUGH)),
        (FOU(kappa=0.3, alpha=0.2), {}, (SMOOTH, LONG_IF_SMOOTH)),
        (FOU(kappa=0.1, alpha=0.0), {"alpha": 0.0}, (NEVER_ROUGH, SHORT)),
        (FGN(alpha=0.3), {}, (SMOOTH, LONG_IF_SMOOTH)),
        (OU(kappa=0.1), {}, (NEVER_ROUGH, SHORT)),
        (Matern(kappa=0.1, alpha=-0.3), {}, (ROUGH, SHORT)),
        (PowerLaw(alpha=-0.3), {}, (ROUGH, LONG)),
        (OU(kappa=1.0) + OU(kappa=0.03), {}, (NEVER_ROUGH, SHORT)),
        (Exponential(rate=0.1), {}, (NEVER_ROUGH, SHORT)),
        (Tied(c=0.8), {}, (ROUGH, SHORT_IF_ROUGH)),
        (Cauchy(beta=0.4, alpha=-0.2), {}, (ROUGH, "The fit has long memory")),
        (Cauchy(beta=0.4, alpha=-0.2), {"beta": 0.4}, (ROUGH, LONG)),
    ],
    ids=str,
)
def test_a_summary_states_no_assumption_as_a_finding(process, fixed, expected):
    model = sgpcl.GaussianComposite(process.simulate(5000, rng=1), process, design="efficient")
    notes = model.fit(fixed=fixed).summary().notes
    for text, start in zip(notes, expected, strict=False):
        assert text.startswith(start)
        assert ("sgpcl.analyze" in text) == ("assumes" in start)


def test_a_power_law_in_a_sum_is_told_how_to_pass_its_bound():
    y = OU(kappa=0.1).simulate(4000, noise_sd=1.5, rng=0)  # the power law must play the noise
    model = sgpcl.GaussianComposite(y, "power_law_plus_ou")
    with pytest.warns(BoundaryWarning, match="alpha_1 is at its lower.*averaged=True"):
        model.fit()


def test_every_name_is_documented():
    manual = (Path(__file__).parents[2] / "docs/fitting.md").read_text()
    for name in NAMED:
        assert f'"{name}"' in manual
        assert f'"{name}"' in sgpcl.GaussianComposite.__doc__


def test_the_fou_of_the_sp500_only_assumes_short_memory(indexes):
    text = " ".join(sgpcl.FOUComposite(indexes[".SPX"]).fit().summary().notes)
    assert SHORT_IF_ROUGH in text
    assert "The fit has short memory" not in text
