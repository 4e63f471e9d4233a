"""Estimates across sampling frequencies, and against the full likelihood."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._checks import choice
from sgpcl._parallel import progress_bar
from sgpcl.models.model import GaussianComposite
from sgpcl.preprocessing import GridSampler, log_rv_pipeline, log_volume_pipeline
from sgpcl.processes import Process
from sgpcl.studies.estimators import estimate
from sgpcl.studies.panels import PANELS
from sgpcl.studies.runner import monte_carlo

_BLOCKS = ("2h", "1h", "30min", "15min", "10min", "5min", "2min", "1min", "30s", "15s")
_PIPELINES = {"volume": log_volume_pipeline, "rv": log_rv_pipeline}
_MIN_RETURNS = 6  # with fewer, the log of realized variance is mostly noise
_TIMED = 5


def temporal_aggregation(
    prices: pd.DataFrame,
    *,
    blocks: Sequence[str] | None = None,
    measure: str = "volume",
    processes: Sequence[Any] = ("fou", "cauchy"),
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit the same data summed over ever shorter blocks.

    Parameters
    ----------
    prices : DataFrame
        Trades or bars, or their grid from :func:`sgpcl.preprocessing.reduce_files`.
    blocks : sequence of str, optional
        The default runs from two hours down to the grid, which is 15 seconds for trades.
    measure : {"volume", "rv"}
        The series to make, by the paper's recipe.
    processes : sequence, default ("fou", "cauchy")
        The families to fit.
    progress : bool, optional
        Whether to show a bar. The default shows one on a terminal.
    **options
        Keywords of :class:`~sgpcl.GaussianComposite`. A design's lags count blocks.

    Returns
    -------
    DataFrame
        ``block``, ``nobs``, ``process``, ``parameter``, ``estimate`` and ``bse``. An estimate on
        an edge is NaN.
    """
    pipeline = _PIPELINES[choice("measure", measure, _PIPELINES)]
    grid = GridSampler().fit_transform(prices)
    if blocks is None:
        step = grid.index[1] - grid.index[0]
        least = step * (_MIN_RETURNS if measure == "rv" else 1)
        blocks = [b for b in _BLOCKS if pd.Timedelta(b) >= least and not pd.Timedelta(b) % step]
    if isinstance(blocks, str) or not blocks:
        raise ValueError("blocks= must list multiples of the data's step, as in ('2h', '1h')")
    frames = []
    with progress_bar(len(blocks), "aggregation", "block", progress) as bar:
        for block in blocks:
            y = pipeline(block=block).fit_transform(grid)
            for process in processes:
                fit = GaussianComposite(y, process, **options).fit()
                labels = {
                    "block": pd.Timedelta(block),
                    "nobs": fit.nobs,
                    "process": fit.process.label,
                }
                estimates = fit.params.mask(fit.params.index.isin(fit.edges))
                columns = {"parameter": fit.params.index, "estimate": estimates, "bse": fit.bse}
                frames.append(pd.DataFrame(labels | columns))
            bar.update()
    return pd.concat(frames, ignore_index=True)


def compare_with_full(
    process: Process = PANELS["fou", "B"],
    *,
    days: Sequence[int] = (15, 25, 50, 100, 250),
    delta: float = 1 / 12,
    parameter: str = "H",
    replications: int = 200,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Compare the MCLE and the efficient design with the full likelihood, the mean being known.

    Parameters
    ----------
    process : Process, optional
        The truth. The default is the paper's fOU panel B.
    days : sequence of int
        The lengths of the samples.
    delta : float, default 1/12
        Days between observations.
    parameter : str, default "H"
        The parameter whose RMSE is measured.
    replications, rng, n_jobs, progress
        As in :func:`monte_carlo`.

    Returns
    -------
    DataFrame
        ``days``, ``nobs``, ``estimator``, ``rmse``, and the median ``seconds`` of a fit.
    """
    choice("parameter", parameter, [*list(process.params)[1:], *process.derived])
    designs = {"MCLE": None, "efficient": "efficient", "MLE": "full"}
    estimators = {name: {"design": d, "mean": process.mu} for name, d in designs.items()}
    sizes = [round(length / delta) for length in days]
    running: dict[str, Any] = {"rng": rng, "n_jobs": n_jobs, "progress": progress}
    study = monte_carlo(
        process, sizes, estimators=estimators, replications=replications, delta=delta, **running
    )
    out = study.summary().query("parameter == @parameter")[["nobs", "estimator", "rmse"]]

    def seconds(n: int, name: str) -> float:
        stamps = []
        for y in process.simulate(n, delta=delta, size=_TIMED, rng=n):
            start = time.perf_counter()
            estimate(estimators[name], y, process, delta)
            stamps.append(time.perf_counter() - start)
        return float(np.median(stamps))

    out.insert(0, "days", (out["nobs"] * delta).round(9))
    return out.assign(seconds=[*map(seconds, out["nobs"], out["estimator"])]).reset_index(drop=True)
