"""The entry to the answer, for one series or many."""

from typing import Any

import pandas as pd

from sgpcl.analysis.single import answer_one
from sgpcl.panel.members import is_panel


def analyze(
    y: Any,
    *,
    delta: float | None = None,
    clock: str | None = None,
    seasonal: str | int | None = "auto",
    exog: Any = None,
    noise: bool | float = True,
    averaged: bool = True,
    prices: pd.DataFrame | None = None,
    pipeline: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Find out whether a series is rough, has long memory, or both.

    Seven processes that cover all four answers are fitted by the efficient design. An answer is
    claimed only if no rival with the other answer stays plausible.

    Parameters
    ----------
    y : array_like, DataFrame or mapping
        The log of realized variance, volume or the like. NaN is a gap. A frame of several columns,
        or a mapping, is a panel as for :class:`PanelComposite`: each series gets an answer, and so
        do all together.
    delta, exog
        As for :class:`GaussianComposite`.
    clock : {"calendar", "trading"}, optional
        The default is trading time for a market that closes, and calendar time otherwise.
    seasonal : {"auto", "day", "week"}, int or None, default "auto"
        "auto" takes a level for each step of the week, or else of the day, if the index shows
        them and each has about 20 values.
    noise, averaged : default True
        As for :class:`GaussianComposite`. The defaults suit realized measures.
    prices : DataFrame, optional
        The trades or bars that ``y`` was made from. H is then estimated again at other block sizes.
    pipeline : Pipeline, optional
        The pipeline that made ``y`` from ``prices``.
    n_jobs, progress : optional
        For a panel, as in :meth:`PanelComposite.fit`.

    Returns
    -------
    Answer or PanelAnswer

    Examples
    --------
    >>> from sgpcl import FOU
    >>> y = FOU(kappa=0.05, alpha=-0.35).simulate(10_000, noise_sd=0.3, averaged=True, rng=0)
    >>> answer = analyze(y)
    >>> answer.rough, answer.long_memory
    (True, False)
    """
    if (prices is None) != (pipeline is None):
        raise ValueError("give prices= and pipeline= together, as in the call that made the series")
    options = {"delta": delta, "clock": clock, "seasonal": seasonal, "exog": exog}
    options |= {"noise": noise, "averaged": averaged}
    if not is_panel(y):
        return answer_one(y, prices=prices, pipeline=pipeline, **options)
    if prices is not None:
        raise ValueError("prices= belong to one series; analyse that series by itself")
    from sgpcl.analysis.panel.judging import answer_all

    return answer_all(y, options, n_jobs, progress)
