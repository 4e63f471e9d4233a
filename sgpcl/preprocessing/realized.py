"""Every realized measure of each block, in one table."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from sklearn.pipeline import Pipeline

from sgpcl._notes import option
from sgpcl.exceptions import collected
from sgpcl.sessions.session import Hours
from sgpcl.sessions.times import duration

from .formulas import ObservedReturns
from .pipelines import log_rv_pipeline
from .screen.findings import Trust
from .steps.blocks import VARIANCES, BlockRealizedVariance


class _EveryMeasure(BlockRealizedVariance):
    """All the measures that one grid gives."""

    def _measures(
        self, seen: ObservedReturns, scale: np.ndarray, step: int
    ) -> dict[str, np.ndarray]:
        out = {name: getattr(seen, name)() * scale for name in VARIANCES if name != "subsampled"}
        statistic = np.where(np.isnan(scale), np.nan, seen.jump_statistic())
        return out | {
            "quarticity": seen.quarticity() * scale**2,
            "jump_statistic": statistic,
            "jump_pvalue": ndtr(-statistic),
            "n_returns": seen.counts,
        }


def realized_measures(
    prices: Any,
    *,
    block: str = "1D",
    grid: str = "5min",
    hours: Hours = None,
    tz: str | None = None,
    trust: Trust = None,
    **sampling: Any,
) -> pd.DataFrame:
    """Return the realized measures of each block, with no seasons or jumps removed.

    Sessions and gaps are treated as in :func:`log_rv_pipeline`, and overnight returns are left
    out. No product of returns spans a gap, a close or the edge of a block.

    Parameters
    ----------
    prices : DataFrame
        Trades, quotes or bars, or a grid from :func:`reduce_files`. Trades are sampled at the last
        price before each point, so reduce them with ``method="previous"``.
    block : str, default "1D"
        The interval of the result.
    grid : str, default "5min"
        The interval of returns.
    hours, tz, trust : optional
        As in :func:`log_rv_pipeline`.
    **sampling
        Further options of :class:`GridSampler`, such as ``max_gap``.

    Returns
    -------
    DataFrame
        A row for each block, labelled by its start, with NaN at missing blocks.

        ``rv``
            The sum of squared log returns.
        ``subsampled``
            The mean of RV over the shifts of the grid, by one bar each, or by 15 seconds for
            trades. Each shifted grid keeps the block's first and last price. It equals ``rv`` if
            the grid is no multiple of that shift.
        ``bipower``, ``medrv``
            The variance without jumps. With n returns in the block, they are n π / 2 times the
            mean product of two neighbouring absolute returns, and 1.42 n times the mean squared
            median of three.
        ``kernel``
            The realized kernel with Parzen's weights, which withstands microstructure noise. Its
            bandwidth is 3.51 ξ^0.8 n^0.6, where ξ² is RV / 2n over the subsampled RV of about 20
            returns.
        ``downside``, ``upside``
            The semivariances: the parts of ``rv`` from negative and from positive returns.
        ``quarticity``
            n / 3 times the sum of the fourth powers of the returns. The sampling variance of RV
            is about 2 / n times it.
        ``jump_statistic``, ``jump_pvalue``
            The one-sided test for a jump: 1 - bipower / RV over its standard error, which comes
            from tripower quarticity. They are NaN under ten returns.
        ``n_returns``
            The number of returns observed.
    """
    options: dict[str, Any] = {"block": block, "grid": grid, "hours": hours, "tz": tz}

    def recipe(measure: str) -> Pipeline:
        return log_rv_pipeline(
            measure=measure, adjust=False, truncate=False, trust=trust, **options, **sampling
        )[:-1]

    if extra := sampling.keys() & {"measure", "adjust", "truncate", "detrend", "overnight"}:
        raise TypeError(f"{min(extra)}= is an option of log_rv_pipeline, not of realized_measures")
    duration("grid", grid)
    if block is None:
        raise ValueError(f"{option('block')} must be a length of time, such as '1D'")
    coarse = recipe("bipower")  # any measure that keeps the signs, and warns of noise
    coarse.set_params(blocks=_EveryMeasure(**coarse["blocks"].get_params()))
    out = coarse.fit_transform(prices)
    subsampled = out["rv"]
    with collected():  # the coarse grid has warned of the same data
        fine = recipe("subsampled")
        fine.set_params(blocks__block=getattr(coarse["blocks"], "block_", block))
        sampled = fine["grid"].fit_transform(prices)
        if coarse["grid"].grid_ % fine["grid"].grid_ == pd.Timedelta(0):
            subsampled = fine[1:].fit_transform(sampled).iloc[:, 0].reindex(out.index)
    out.insert(1, "subsampled", subsampled.where(out["rv"].notna()))
    return out
