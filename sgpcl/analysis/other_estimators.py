"""The estimates that other work reports, to set beside the answer."""

import math
from contextlib import suppress

import numpy as np
import pandas as pd

from sgpcl.clock.series import GridSeries
from sgpcl.estimation.moments import pair_moments
from sgpcl.estimation.sample import Sample
from sgpcl.models.model import GaussianComposite
from sgpcl.models.results import CompositeResults

_SLOPE_LAGS = 50  # as in Gatheral, Jaisson and Rosenbaum (2018)


def paper_fits(series: GridSeries) -> dict[str, CompositeResults]:
    """Return the paper's two fits, less any that the series does not allow."""
    out = {}
    for process in ("fou", "cauchy"):
        with suppress(ValueError):
            model = GaussianComposite(series, process)
            out[process] = CompositeResults(model, model.spec.search(None))
    return out


def other_estimates(values: np.ndarray, fits: dict[str, CompositeResults]) -> pd.DataFrame:
    """Return ``H`` and its ``error`` by each method. None of them allows for noise."""
    rows = {}
    for results in fits.values():
        label = results.process.label
        rows[f"{label} MCLE"] = results.params["alpha"] + 0.5, results.bse["alpha"]
    for results in list(fits.values())[:1]:
        rows["MME"] = results.mme.params["alpha"] + 0.5, math.nan
    rows["log-variogram slope"] = variogram_slope(values), math.nan
    d, error = local_whittle(values)
    rows["local Whittle"] = d - 0.5, error
    return pd.DataFrame(rows, ["H", "error"]).T


def variogram_slope(values: np.ndarray) -> float:
    """Return half the slope of the log variogram in the log lag, over lags 1 to 50."""
    lags = np.arange(1, _SLOPE_LAGS + 1)
    variogram = pair_moments(Sample(values), lags)[1]
    known = variogram > 0
    if known.sum() < 2:
        return math.nan
    return float(np.polyfit(np.log(lags[known]), np.log(variogram[known]), 1)[0] / 2)


def local_whittle(values: np.ndarray) -> tuple[float, float]:
    """Return d and its error from the lowest n^0.65 frequencies.

    The method cannot take gaps, so they are bridged by lines, which low frequencies barely notice.
    """
    from pyelw import LW

    seen = np.flatnonzero(~np.isnan(values))
    found = LW().fit(np.interp(np.arange(seen[0], seen[-1] + 1), seen, values[seen]))
    return float(found.d_hat_), float(found.se_)
