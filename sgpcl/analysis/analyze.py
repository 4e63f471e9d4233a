"""The entries to the answer and to the scaling curve, for one series or many."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from sgpcl._checks import flag
from sgpcl._frames import as_pandas
from sgpcl._waiting import waiting
from sgpcl.analysis.robustness.measures import one_asset
from sgpcl.analysis.scaling import sources
from sgpcl.analysis.scaling.curve import ScalingCurve
from sgpcl.analysis.single import answer_one, member_of
from sgpcl.exceptions import DataWarning, warn
from sgpcl.panel.members import is_panel, members

OF_SERIES: dict[str, Any] = {"seasonal": "auto", "noise": True, "averaged": True} | dict.fromkeys(
    ("delta", "clock", "exog")
)


def analyze(
    y: Any,
    *,
    delta: float | None = None,
    clock: str | None = None,
    seasonal: str | int | None = "auto",
    exog: Any = None,
    noise: bool | float = True,
    averaged: bool = True,
    log_variance: bool | None = None,
    prices: pd.DataFrame | Mapping[Any, pd.DataFrame] | None = None,
    pipeline: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Find out whether a series is rough, has long memory, or both.

    The claims name their time scales. They rest on the curve of :func:`scaling`, and assume no
    model. Nine processes, the rivals, are fitted beside it.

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
    log_variance : bool, optional
        Whether the series is the log of a variance. If not, the answer leads with the memory
        parameter d. By default the pipeline, or else the name and the size of the values, decides.
        Advice on prices is given only if they show that it is one. It changes no claim.
    prices : DataFrame or mapping, optional
        The trades or bars that ``y`` was made from. The noise is then measured, and the claims
        about a realized variance come from the prices, whatever the block of ``y``.
    pipeline : Pipeline or mapping, optional
        The pipeline that made ``y`` from ``prices``. For a panel, both are mappings by name. Each
        series' claims then rest on its prices, and the pooled ones on the series.
    n_jobs, progress : optional
        For a panel, as in :meth:`PanelComposite.fit`.

    Returns
    -------
    Answer or PanelAnswer

    Examples
    --------
    >>> from sgpcl import FOU
    >>> y = FOU(kappa=0.02, alpha=-0.4).simulate(20_000, noise_sd=0.3, averaged=True, rng=0)
    >>> answer = analyze(y)
    >>> answer.rough, answer.long_memory
    (True, False)
    """
    if (prices is None) != (pipeline is None):
        raise ValueError("give prices= and pipeline= together, as in the call that made the series")
    options = {"delta": delta, "clock": clock, "seasonal": seasonal, "exog": exog}
    options |= {"noise": noise, "averaged": averaged}
    if log_variance is not None:
        options["log_variance"] = flag("log_variance", log_variance)
    y, prices = as_pandas(y), as_pandas(prices)
    if prices is not None and {isinstance(x, Mapping) for x in (prices, pipeline)} != {is_panel(y)}:
        raise ValueError(
            "prices= and pipeline= belong to one series; for a panel, and only then, give each as "
            "a mapping from the names of the series"
        )
    if not is_panel(y):
        return answer_one(y, prices=prices, pipeline=pipeline, **options)
    from sgpcl.analysis.panel.judging import answer_all

    return answer_all(y, options, n_jobs, progress, prices, pipeline)


@waiting("the scaling curve")
def scaling(
    y: Any = None,
    *,
    prices: Any = None,
    hours: Any = None,
    tz: str | None = None,
    **options: Any,
) -> ScalingCurve:
    """Estimate the variance at each time scale, and H between any two, assuming no model.

    Parameters
    ----------
    y : array_like, DataFrame or mapping, optional
        A ready series, as :func:`analyze` takes it. Its noise is unknown, which widens the
        intervals at the shortest scales. A panel gives the mean curve, with each series' own in
        ``members``.
    prices : DataFrame, path, glob, folder or list of paths, optional
        Trades or intraday bars, in place of ``y``. The curve is that of their log variance, in
        blocks of about ten minutes, and its noise is measured. Files are read a few at a time,
        so they need not fit into memory together.
    hours, tz : optional
        The trading hours of the prices and their zone, as for
        :func:`~preprocessing.log_rv_pipeline`. By default they are inferred.
    **options
        For a ready series, ``delta``, ``clock``, ``seasonal``, ``exog``, ``noise`` and
        ``averaged``, as for :func:`analyze`. For files, ``n_jobs``, ``progress`` and the reader's
        options, as for :func:`~preprocessing.reduce_files`.

    Returns
    -------
    ScalingCurve

    Examples
    --------
    >>> from sgpcl import PowerLaw
    >>> y = PowerLaw(sigma=0.4, alpha=-0.36).simulate(5000, noise_sd=0.3, averaged=True, rng=0)
    >>> estimate, lower, upper = scaling(y).hurst(4, 64)
    >>> lower < 0.14 < upper
    True
    """
    y, prices = as_pandas(y), as_pandas(prices)
    if (y is None) == (prices is None):
        raise ValueError("give either a ready series, or prices= with trades or intraday bars")
    if _are_paths(prices) and not options.keys() & OF_SERIES.keys():
        from sgpcl.preprocessing.files import days_of_files  # it loads scikit-learn

        return sources.of_prices(days_of_files(prices, hours, tz, **options))
    if unknown := options.keys() - OF_SERIES.keys():
        known = ", ".join(["prices", "hours", "tz", *OF_SERIES])
        raise TypeError(f"unknown keyword {min(unknown)!r}; the keywords are {known}")
    if prices is not None:
        if options:
            raise ValueError(f"{min(options)} applies to a ready series, and not to prices")
        return sources.of_prices(prices, hours, tz)
    if hours is not None or tz is not None:
        raise ValueError("hours and tz apply to prices, and not to a ready series")
    if not is_panel(y):
        return member_of(y, **OF_SERIES | options).curve
    each = {}
    for name, member in members(y, OF_SERIES | options).items():
        try:
            if member.problem:
                raise ValueError(member.problem)
            each[name] = member_of(member.y, f"{name}: ", **member.options)
        except ValueError as error:
            warn(f"{name} is left out of the curve: {str(error).rstrip('.')}.", DataWarning)
    if not each:
        raise ValueError("no series of the panel has a scaling curve; the warnings say why")
    if reason := one_asset({name: y[name] for name in each}):
        warn(reason, DataWarning)
    return sources.of_panel(each)


def _are_paths(prices: Any) -> bool:
    if isinstance(prices, list | tuple):
        return all(isinstance(one, str | os.PathLike) for one in prices)
    return isinstance(prices, str | os.PathLike | Iterator)
