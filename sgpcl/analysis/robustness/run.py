"""From a frame of measures, a series or prices to the robustness table."""

import os
from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import sgpcl
from sgpcl._checks import flag
from sgpcl._frames import as_pandas
from sgpcl._notes import either, option
from sgpcl._waiting import waiting
from sgpcl.analysis.robustness import measures as columns
from sgpcl.analysis.robustness.result import Robustness, grouped
from sgpcl.analysis.robustness.rows import Case, price_curve, records, series_curve
from sgpcl.analysis.robustness.subsamples import label, periods
from sgpcl.analysis.scaling.curve import ScalingCurve
from sgpcl.exceptions import DataWarning, collected, warn
from sgpcl.io.report import listing
from sgpcl.preprocessing.steps.blocks import VARIANCES
from sgpcl.sessions.times import duration

_OF_SERIES = {"delta": None, "clock": None, "seasonal": "auto", "noise": True, "averaged": True}
_OF_PRICES = {"block": "1D", "grid": "5min", "hours": None, "tz": None, "trust": None}
_INTERVALS = "1min", "5min", "15min", "30min"
_MOST_MEASURES = 200
_WITHIN = "subsample, intraday"


@waiting("the robustness table")
def robustness(
    data: Any = None,
    *,
    prices: Any = None,
    measures: Sequence[Hashable] | None = None,
    subsamples: int | Sequence[tuple[Any, Any]] = 2,
    intervals: Sequence[str] | None = None,
    log: bool | None = None,
    **options: Any,
) -> Robustness:
    """Give the figures of the answer by measure, by subsample and by sampling interval.

    Every row is read at the time scales of the first, as far as its data reach. No rival is
    fitted, and nothing is pooled. A row that fails has the reason, and the rest go on.

    Parameters
    ----------
    data : DataFrame, mapping, Series or path, optional
        Measures of one asset's variance, a column each, or a file that holds them.
    prices : DataFrame or path, optional
        Trades or intraday bars, in place of ``data``. The measures are then those of
        :func:`~preprocessing.realized_measures`. Further rows come from the curve of
        ``scaling(prices=...)``, which reaches within the day.
    measures : list, optional
        The measures to take. The subsamples are of the first. By default they are all the columns
        that hold a variance, with plain realized variance first.
    subsamples : int or list of pairs, default 2
        A number of equal parts, or the start and end of each, both included, as in
        ``[(None, "2007"), ("2008", "2009")]``. 1 gives none.
    intervals : list of str, optional
        With prices, the intervals of returns from which realized variance is made. The default is
        1, 5, 15 and 30 minutes.
    log : bool, optional
        Whether to take the logs of ``data``. By default that is done to each column that is
        positive and skewed. Values not above zero become gaps.
    **options
        With ``data``: ``delta``, ``clock``, ``seasonal``, ``noise`` and ``averaged``, as for
        :func:`analyze`. With prices: ``block`` ("1D"), ``grid`` ("5min"), ``hours``, ``tz`` and
        ``trust``, as for :func:`~preprocessing.realized_measures`.

    Returns
    -------
    Robustness

    Examples
    --------
    >>> from sgpcl import PowerLaw
    >>> y = PowerLaw(sigma=0.4, alpha=-0.36).simulate(5000, noise_sd=0.3, averaged=True, rng=0)
    >>> robustness(y).table["H_scales"].tolist()
    ['4 to 64 steps', '4 to 64 steps', '4 to 64 steps']
    """
    if (data is None) == (prices is None):
        raise ValueError("give either a frame of measures, or prices= with trades or intraday bars")
    own, source = (_OF_SERIES, "ready measures") if prices is None else (_OF_PRICES, "prices")
    unsuited = {"intervals": intervals} if prices is None else {"log": log}
    if extra := options.keys() - own.keys() | {k for k, v in unsuited.items() if v is not None}:
        raise TypeError(f"{option(min(extra))} does not apply to {source}")
    measures = [measures] if isinstance(measures, str) else measures
    if prices is not None:
        intervals = [intervals] if isinstance(intervals, str) else intervals
        intervals = _INTERVALS if intervals is None else intervals
        return _of_prices(prices, measures, subsamples, intervals, own | options)
    if isinstance(data, str | os.PathLike):
        data = sgpcl.io.read_series(data, each=True)
    series = _columns(data)
    notes: list[str] = []
    names, left_out = _chosen(series, measures, getattr(data, "errors", {}))
    log = None if log is None else flag("log", log)
    cases = _by_measure({name: series[name] for name in names}, log, own | options, notes)
    cases += _by_subsample(names[0], series[names[0]], log, subsamples, own | options, notes)
    notes.append("There are no rows by sampling interval, which need intraday prices.")
    return _table([cases], notes, left_out)


def _columns(data: Any) -> dict[Hashable, pd.Series]:
    """Return each column of the data as a series."""
    data = as_pandas(data)
    if not isinstance(data, Mapping | pd.DataFrame):
        data = pd.DataFrame(data) if np.ndim(data) == 2 else {getattr(data, "name", 0) or "y": data}
    if not 0 < len(names := list(data.keys())) <= _MOST_MEASURES:
        raise ValueError(f"the table takes 1 to {_MOST_MEASURES} measures; got {len(names):,}")
    if len(set(map(str, names))) < len(names):
        raise ValueError("several columns have the same name. Rename them")
    return {name: y if isinstance(y, pd.Series) else pd.Series(y) for name, y in data.items()}


def _chosen(
    series: Mapping[Hashable, pd.Series], measures: Any, unread: Mapping[Any, str]
) -> tuple[list[Hashable], dict[str, str]]:
    """Return the measures, and what each other column is. A lone series is taken as it is."""
    if measures is not None:
        if not len(measures) or any(name not in series for name in measures):
            raise ValueError(
                f"{option('measures')} takes some of {listing(map(str, series), 30)}; got "
                f"{measures!r}"
            )
        return list(dict.fromkeys(measures)), {}
    names, left = columns.choose(series) if len(series) > 1 else (list(series), {})
    if not names:
        kinds = "; ".join(f"{name} is {kind}" for name, kind in left.items())
        raise ValueError(
            f"no column holds a variance: {kinds}. Name the columns with {option('measures')}, or "
            f"for intraday prices use {either('prices=', '--measure rv')}"
        )
    return names, {str(name): kind for name, kind in (left | dict(unread)).items()}


def _curve(y: pd.Series, log: bool | None, options: dict[str, Any]) -> ScalingCurve:
    """Return the curve of a measure."""
    values, took = columns.logged(y, log)
    if took and (lost := int((y <= 0).sum())):
        warn(f"{lost:,} value(s) are not positive, have no log, and count as gaps.", DataWarning)
    return series_curve(values.loc[values.first_valid_index() : values.last_valid_index()], options)


def _by_measure(
    series: Mapping[Hashable, pd.Series],
    log: bool | None,
    options: dict[str, Any],
    notes: list[str],
) -> list[Case]:
    cases = [Case.of("measure", name, _curve, y, log, options) for name, y in series.items()]
    logs = {
        name: columns.logged(y, log)
        for (name, y), case in zip(series.items(), cases, strict=True)
        if case.curve is not None
    }
    if taken := [str(name) for name, (_, took) in logs.items() if took]:
        whose = "every measure" if len(taken) == len(logs) else f"{', '.join(taken)} only"
        notes.append(f"Took the log of {whose}.")
    if len(logs) > 1 and (found := columns.likeness({k: y for k, (y, _) in logs.items()})):
        notes.append(
            "The measures share one sample, so their agreement is not independent evidence."
            if columns.are_alike(found)
            else "The measures drift apart more than those of one asset usually do. If they are "
            f"different assets, use {either('analyze', '--all in place of --robustness')}, "
            "which pools them."
        )
    return cases


def _by_subsample(
    name: Hashable, y: pd.Series, log: bool | None, parts: Any, options: Any, notes: list[str]
) -> list[Case]:
    spans = periods(parts, y.dropna().index)
    if spans:
        notes.append(f"The subsamples are of {name}.")
    if log is None and y.dtype.kind in "fiu":  # a calm part may not look skewed
        log = columns.logged(y, None)[1]
    return [Case.of("subsample", label(a, b), _curve, y.loc[a:b], log, options) for a, b in spans]


def _of_prices(
    prices: Any, measures: Any, subsamples: Any, intervals: Sequence[str], options: dict[str, Any]
) -> Robustness:
    for interval in intervals:
        duration("intervals", interval)
    if not isinstance(getattr(prices, "index", None), pd.DatetimeIndex):
        prices = sgpcl.io.read_prices(prices)
    session, spans = (options["hours"], options["tz"]), periods(subsamples, prices.index)

    @cache
    def realized(grid: str) -> pd.DataFrame:
        return sgpcl.preprocessing.realized_measures(prices, **options | {"grid": grid})

    def sampled(grid: str) -> ScalingCurve:
        with collected():  # the first grid has warned of the same prices
            variances = realized(grid)["rv"]
        return _curve(variances, True, _OF_SERIES)

    series = dict(realized(options["grid"]).items())
    names, left_out = _chosen(series, measures, {})
    notes = [
        f"The measures are over blocks of {options['block']}, from returns of {options['grid']}, "
        "with no overnight returns, and with jumps left in rv. The rows by sampling interval are "
        "of rv. The intraday rows come from short blocks of returns, whose noise is "
        "measured; that of the whole sample is the answer from prices."
    ]
    cases = _by_measure({name: series[name] for name in names}, True, _OF_SERIES, notes)
    cases += _by_subsample(names[0], series[names[0]], True, spans, _OF_SERIES, notes)
    cases += [
        Case.of("sampling interval", grid, sampled, grid) for grid in dict.fromkeys(intervals)
    ]
    within = [
        Case.of(_WITHIN, label(start, end), price_curve, prices.loc[start:end], *session)
        for start, end in dict.fromkeys([(None, None), *spans])
    ]
    copies = {name: kind for name, kind in left_out.items() if name in VARIANCES}
    return _table([cases, within], notes, copies)


def _table(sets: list[list[Case]], notes: list[str], left_out: dict[str, str]) -> Robustness:
    """Read each set of rows at the scales of its first row that has a curve."""
    cases = [case for own in sets for case in own]
    if all(case.curve is None for case in cases):
        raise ValueError(f"no row has figures. The cause for {cases[0].name}: {cases[0].failure}")
    rows = [row for own in sets for row in records(own)]
    cautions = grouped([(case.name, text) for case in cases for text in case.warnings])
    for text, names in cautions.items():
        notes.append(f"Warning for {names}: {text}")
        warn(f"{names}: {text}", DataWarning)
    return Robustness.of(rows, "Robustness of roughness and memory", notes, left_out)
