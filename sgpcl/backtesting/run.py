"""Read the arguments of a backtest, and run it for one asset or many."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import pandas as pd

from sgpcl import _parallel
from sgpcl._checks import choice, real
from sgpcl._frames import as_pandas
from sgpcl.backtesting.garch import has_arch
from sgpcl.backtesting.panel import PanelBacktest
from sgpcl.backtesting.result import Backtest
from sgpcl.backtesting.stages import Models, Plan, model_notes, run_series
from sgpcl.exceptions import DataWarning, collected, warn
from sgpcl.models.results.risk import read_levels
from sgpcl.panel.members import converted
from sgpcl.volatility.forecaster import VolatilityForecaster
from sgpcl.volatility.rows import by_asset

_POWER_LAW = {"process": "power_law", "noise": True, "averaged": True}
_BY_ASSET = "returns", "seasonal", "drift", "holidays", "clock"
_ABSENT = ...  # in place of such an option that lacks an asset; it stays itself in a worker


def backtest(
    y: Any,
    models: Mapping[str, Any] | VolatilityForecaster | None = None,
    *,
    returns: Any = None,
    levels: float | Sequence[float] | None = None,
    start: Any = None,
    horizons: int | Sequence[int] = (1, 5, 22),
    refit: int | None = None,
    window: int | None = None,
    benchmark: str | None = None,
    alpha: float = 0.05,
    delta: float | None = None,
    clock: Any = None,
    rng: Any = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Forecast variance and risk from every past origin, and score the forecasts.

    An origin is the last observed value that a forecast may use. Nothing after it enters the
    forecast or its parameters, except the calendar and ``exog``, which count as known in advance.

    Parameters
    ----------
    y : array_like
        A log variance, as :class:`GaussianComposite` takes it. For many assets, a frame with a
        column for each, or a mapping of their names to series. If a model is a
        :class:`VolatilityForecaster`, ``y`` is what its ``fit`` takes, such as daily bars.
    models : mapping or VolatilityForecaster, optional
        The options of each model by its name: a dict with a ``"process"`` and other arguments of
        :class:`GaussianComposite`, or ``"fixed"`` as in its ``fit``. A process alone will do. The
        default is the power law, averaged and with noise, beside HAR.

        The process ``"har"`` regresses y at each horizon on its means over the last step, day, 5
        days and 22 days, or over ``"lags"`` in steps. It takes every option but those of the
        process. ``returns`` add leverage: the negative parts of their means over the same lags.
        With ``"news": True``, or a frame of news, they add the other models' regressors instead.

        A forecaster makes the series and the returns for all models, and is fitted anew with its
        settings. Given alone, it is compared with HAR, and with GJR if ``arch`` is installed.

        ``"garch"``, ``"gjr"`` and ``"ewma"`` model the returns, and need the ``garch`` extra.
        They are GARCH(1, 1) with a mean of zero, its asymmetric variant, and the exponentially
        weighted mean of squares with a decay of 0.94. As y may leave out the night, their variances
        are multiplied by the past mean of exp(y) over their one-step forecasts, with a half-life of
        250 days. Their forecasts of y and its intervals come from their past errors in logs.

        A function is called at each origin as ``function(past, steps)``. ``past`` is a frame with
        the columns ``y`` and any ``returns``, up to the origin. It returns the expected exp(y) of
        each of the next ``steps``, one number for all of them, or a table with a ``horizon``.

        A frame holds finished forecasts: an ``origin``, a ``horizon``, and any of ``forecast``,
        ``se``, ``lower``, ``upper``, ``variance`` and ``total``, or a ``level`` with ``VaR`` and
        ``ES``, as in :class:`Backtest`. For many assets it needs a column ``asset`` too. They are
        scored as given. A missing forecast is an error, and a loss whose columns are absent is
        left blank. Without ``total``, a ``variance`` at every step gives the totals.
    returns : array_like, optional
        The log return over each step. They score risk, and go to the default model, to GARCH and
        to functions. The default is the first model's that has some. For many assets, all
        returns are frames or mappings with the assets' names. ``seasonal``, ``drift``,
        ``holidays`` and ``clock`` may be such mappings too. An asset is left out of its own
        ``peers``.
    levels : float or sequence of float, optional
        Score VaR and ES too, at these tail probabilities, such as ``(0.01, 0.025)``.
    start : date or int, optional
        The label or the position of the first row to forecast. At least 100 observed values must
        come before it. The default trains on the first half.
    horizons : int or sequence of int, default (1, 5, 22)
        Steps ahead, up to 600. The origins times the longest are limited to 20 million.
    refit : int, optional
        Estimate again after this many steps. By default the first estimates are kept.
    window : int, optional
        Estimate on this many of the latest steps, and not on all earlier ones.
    benchmark : str, optional
        The model to compare with. The default is the first HAR, or else the first model. For risk,
        the first GARCH, GJR or EWMA comes before those.
    alpha : float, default 0.05
        One minus the coverage of the intervals.
    delta, clock : optional
        As for :class:`GaussianComposite`. All models share them.
    rng : int or Generator, default 0
        The source of the paths that give VaR and ES over several steps.
    n_jobs : int, optional
        joblib's workers, which take a fit or an asset each. The results do not depend on them.
    progress : bool, optional
        Whether to show a bar. By default it appears on a terminal.

    Returns
    -------
    Backtest or PanelBacktest
        The second is for many assets.

    Warns
    -----
    ConvergenceWarning
        If a refit fails. The model then keeps its last parameters.
    DataWarning
        If one of many assets fails. The others are still scored.
    """
    y, returns = as_pandas(y), as_pandas(returns)
    if models is None:
        models = {"power law": _POWER_LAW | {"returns": returns}, "HAR": "har"}
    elif isinstance(models, VolatilityForecaster):
        # A ready series may come without the returns that GJR needs.
        rival = has_arch() and (models.measure != "series" or levels is not None)
        models = {"forecaster": models, "HAR": "har"} | ({"GJR": "gjr"} if rival else {})
    options = _options(models)
    if benchmark is not None:
        choice("benchmark", benchmark, options)
    tails = () if levels is None else tuple(sorted({*read_levels(levels)}))
    seed = int(rng) if isinstance(rng, Integral) else _parallel.root_seed(rng)
    alpha = real("alpha", alpha, 0, 1)
    plan = Plan(start, horizons, refit, window, tails, benchmark, alpha, delta, clock, seed)
    if forecasters := _forecasters(options):
        assets = by_asset(y, wide=next(iter(forecasters.values())).measure == "close")
    else:
        wide = isinstance(y, pd.DataFrame) and y.shape[1] > 1
        assets = y if wide or isinstance(y, Mapping) else None
    if assets is None:
        return _one(y, options, returns, plan, n_jobs, progress)
    unread = getattr(y, "errors", {}) if isinstance(y, Mapping) else {}
    return _many(assets, options, returns, plan, unread, n_jobs, progress)


def _options(models: Any) -> Models:
    named = isinstance(models, Mapping) and all(isinstance(name, str) for name in models)
    if not named or not models or "process" in models:
        raise TypeError(
            'models must map names to options, as in {"ours": {"process": "power_law"}, '
            '"HAR": "har"}'
        )
    return {
        k: converted(v if isinstance(v, Mapping) else {"process": v}) for k, v in models.items()
    }


def _forecasters(models: Models) -> dict[str, VolatilityForecaster]:
    found = {name: given.get("process") for name, given in models.items()}
    return {name: one for name, one in found.items() if isinstance(one, VolatilityForecaster)}


def _prepared(data: Any, models: Models) -> tuple[Any, Models]:
    """Return the series that the forecasters make, and the models with their settings in place."""
    series, models = None, dict(models)
    for name, forecaster in _forecasters(models).items():
        y, options = forecaster.prepare(data)
        if series is not None and not y.equals(series):
            raise ValueError(
                f"{name!r} measures variance in another way than the first forecaster, and all "
                "models must forecast one series. Backtest each, and compare their risk_scores"
            )
        series, models[name] = y, options | {**models[name], "process": options["process"]}
    return data if series is None else series, models


def _one(
    y: Any, models: Models, returns: Any, plan: Plan, n_jobs: int | None, progress: bool | None
) -> Backtest:
    with collected() as notes:
        y, models = _prepared(y, models)
    for message in notes:
        warn(message, DataWarning)
    candidates = returns, *(given.get("returns") for given in models.values())
    returns = next((one for one in candidates if one is not None), None)
    test = run_series(y, models, returns, plan, n_jobs, progress)
    test.notes[:0] = notes
    return test


def _many(
    data: Any,
    models: Models,
    returns: Any,
    plan: Plan,
    unread: Mapping[Hashable, str],
    n_jobs: int | None,
    progress: bool | None,
) -> PanelBacktest:
    """Run each asset alone. ``unread`` has the reasons why a reader left out some others."""
    names = list(data.keys())
    if not names or len({*names}) < len(names):
        raise ValueError("y must hold at least one asset, and each name only once")
    for one in returns, *(given.get("returns") for given in models.values()):
        if one is not None and not isinstance(one, Mapping | pd.DataFrame):
            raise TypeError("for many assets, returns must be a frame or a mapping, by their names")
    tasks = []
    for name in names:
        own_plan = replace(plan, clock=_own(name, plan.clock))
        tasks.append((data[name], _own_models(name, models), _own(name, returns), own_plan))
    assets, errors = {}, dict(unread)
    with _parallel.progress_bar(len(names), "Backtest", "asset", progress) as bar:
        for name, outcome in zip(names, _parallel.run(_attempt, tasks, n_jobs), strict=True):
            if isinstance(outcome, Backtest):
                assets[name] = outcome
            else:
                errors[name] = outcome
            bar.update()
    if not assets:
        raise ValueError(f"no asset could be backtested. For {names[0]}: {errors[names[0]]}")
    test = PanelBacktest(assets, errors, model_notes(models))
    for message in test.cautions:
        warn(message, DataWarning)
    return test


def _own(asset: Hashable, value: Any) -> Any:
    """Return an asset's entry of an option that is given by name, or else the shared value."""
    return value.get(asset, _ABSENT) if isinstance(value, Mapping | pd.DataFrame) else value


def _own_models(asset: Hashable, models: Models) -> Models:
    """Give each model one asset's options and forecasts, and the other assets as peers."""
    out: Models = {}
    for name, given in models.items():
        out[name] = own = {k: _own(asset, v) if k in _BY_ASSET else v for k, v in given.items()}
        if isinstance(peers := own.get("peers"), Mapping | pd.DataFrame):
            own["peers"] = {key: peer for key, peer in peers.items() if key != asset}
        if isinstance(table := own.get("process"), pd.DataFrame):
            table = table.reset_index() if "asset" in table.index.names else table
            if "asset" not in table:
                raise ValueError(f"for many assets, the frame of {name!r} needs a column asset")
            own["process"] = table[table["asset"] == asset]
    return out


def _attempt(y: Any, models: Models, returns: Any, plan: Plan) -> Backtest | str:
    """Return an asset's backtest, whose notes hold its warnings, or else why there is none."""
    for options in {"returns": returns, "clock": plan.clock}, *models.values():
        if absent := [key for key, value in options.items() if value is _ABSENT]:
            return f"{absent[0]} has nothing under that name"
    try:
        with collected():
            return _one(y, models, returns, plan, n_jobs=1, progress=False)
    except (ValueError, TypeError, ArithmeticError) as error:
        return str(error)
