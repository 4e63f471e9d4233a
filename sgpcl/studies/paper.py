"""The paper's twelve simulation tables, beside the published figures."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._parallel import root_seed
from sgpcl.estimation.tuples.design import Design
from sgpcl.studies.panels import PANELS, published
from sgpcl.studies.runner import monte_carlo
from sgpcl.studies.study import paper_layout
from sgpcl.tables import Summary

_DAYS = (1095, 1825, 2555)
_PAPER_REPLICATIONS = 10_000
_ROUNDING = 0.0005  # the paper prints three decimals
_TABLE = ["process", "q", "per_day", "mean"]


def paper_tables(
    replications: int = 1000,
    *,
    rng: Any = None,
    n_jobs: int | None = None,
    checkpoint: Any = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Rerun the simulation study of Bennedsen, Christensen and Christensen (2026).

    The arguments are those of :func:`monte_carlo`. The paper used 10,000 replications.

    Returns
    -------
    DataFrame
        A row for each table (``process``, ``q``, ``per_day``, ``mean``), ``panel``, ``days``,
        ``parameter`` and ``estimator``. It has the columns of :meth:`Study.summary`, the
        published ``paper_bias`` and ``paper_sd``, and ``match``: whether both agree within three
        Monte Carlo errors and the paper's rounding. As in the paper, the fOU's ``nu`` rows are
        the estimate of sigma times the true nu over the true sigma.
    """
    panels = {" ".join(key): process for key, process in PANELS.items()}
    seed, parts = None if rng is None else root_seed(rng), []
    for per_day, lengths in ((12, (3, 2)), (1, (3,))):
        estimators: dict[str, Any] = {}
        for label, mean in (("known", 0.0), ("estimated", None)):
            for q in lengths:
                estimators[f"MCLE {label} {q}"] = {"design": Design.equispaced(q), "mean": mean}
            estimators[f"MME {label} 0"] = {"method": "mme", "mean": mean}
        study = monte_carlo(
            panels,
            [days * per_day for days in _DAYS],
            estimators=estimators,
            replications=replications,
            delta=1 / per_day,
            rng=None if seed is None else [seed, per_day],
            n_jobs=n_jobs,
            checkpoint=None if checkpoint is None else Path(checkpoint) / f"{per_day}-a-day",
            progress=progress,
        )
        parts.append(study.summary().assign(per_day=per_day))
    return _beside_paper(_relabelled(pd.concat(parts, ignore_index=True)), replications)


def _relabelled(ours: pd.DataFrame) -> pd.DataFrame:
    ours[["process", "panel"]] = ours["panel"].str.split(expand=True)
    ours[["estimator", "mean", "q"]] = ours["estimator"].str.split(expand=True)
    ours = ours.assign(q=ours["q"].astype(int), days=ours["nobs"] // ours["per_day"])
    ours = ours.query("not (process == 'fou' and parameter == 'nu')").copy()
    sigma = ours["parameter"] == "sigma"
    factor = [PANELS["fou", panel].nu for panel in ours["panel"][sigma]] / ours["true"][sigma]
    figures = ["true", "bias", "sd", "rmse", "bias_se", "sd_se"]
    ours.loc[sigma, figures] = ours.loc[sigma, figures].mul(factor, axis=0)
    ours.loc[sigma, "parameter"] = "nu"
    moments = ours[ours["q"] == 0]  # the MME has no design, and stands in the tables of both
    return pd.concat([ours, moments.assign(q=3), moments.assign(q=2)])


def _beside_paper(ours: pd.DataFrame, replications: int) -> pd.DataFrame:
    keys, theirs = [*_TABLE, "panel", "days", "parameter"], published()
    parts = [
        theirs[keys].assign(
            estimator=name.upper(), paper_bias=theirs[f"{name}_bias"], paper_sd=theirs[f"{name}_sd"]
        )
        for name in ("mcle", "mme")
    ]
    out = pd.concat(parts).sort_index(kind="stable").merge(ours, on=[*keys, "estimator"])
    spread = 3 * np.sqrt(1 + replications / _PAPER_REPLICATIONS)
    close = [
        abs(out[k] - out[f"paper_{k}"]) <= spread * out[f"{k}_se"] + _ROUNDING
        for k in ("bias", "sd")
    ]
    return out.assign(match=close[0] & close[1])


def format_tables(results: pd.DataFrame) -> list[Summary]:
    """Return a printable table for each of the twelve in the result of :func:`paper_tables`."""
    tables = []
    for (process, q, per_day, mean), ours in results.groupby(_TABLE, sort=False):
        theirs = ours.assign(
            bias=ours["paper_bias"], sd=ours["paper_sd"], parameter="  paper " + ours["parameter"]
        )
        theirs["rmse"] = np.hypot(theirs["bias"], theirs["sd"])
        both = pd.concat([ours, theirs]).sort_index(kind="stable")
        counts = ours.groupby("estimator")["match"].agg(["sum", "size"])
        notes = [
            "Bias, with the standard deviation in parentheses. The ratio is the RMSE of the MCLE "
            "over that of the MME; for the paper it is recomputed from its rounded figures.",
            *(f"{name}: {a} of {b} rows match the paper." for name, (a, b) in counts.iterrows()),
        ]
        title = f"{PANELS[process, 'A'].label}, q = {q}, {per_day} a day, mean {mean}"
        tables.append(Summary(title, [paper_layout(both, "days", "T")], notes))
    return tables
