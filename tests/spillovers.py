"""A simulated market whose variance answers to returns and to other markets."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import sgpcl

POWER_LAW = {"process": "power_law", "noise": True, "averaged": True}


class Market(NamedTuple):
    y: pd.Series
    returns: pd.Series
    peers: pd.DataFrame
    effects: pd.DataFrame  # what each source truly adds to y


def market(n=900, leverage=-0.2, spillover=0.25, rng=0):
    """The peer "late" closes last, and its surprises reach the series a day later."""
    rng, index = np.random.default_rng(rng), pd.bdate_range("2010-01-04", periods=n, name="day")
    rough = sgpcl.FOU(kappa=0.02, nu=0.6, alpha=-0.35, mu=-9).simulate(n, rng=rng)
    z, late, other, third = rng.standard_normal((4, n))
    effects = {
        "returns": leverage * lfilter([0, 1], [1, -0.7], z),
        "peers": spillover * lfilter([0, 1], [1, -0.5], late),
    }
    y = rough + sum(effects.values()) + 0.1 * (index.day_of_week == 2) - 0.1 * z
    peers = {"late": late, "other": other, "third": third}
    peers = {name: lfilter([0.5, -0.35], [1, -0.97], x) - 9 for name, x in peers.items()}
    y, returns = pd.Series(y, index, name="log RV"), pd.Series(0.01 * z, index)
    return Market(y, returns, pd.DataFrame(peers, index), pd.DataFrame(effects, index))
