"""``VolatilityForecaster``: one asset or many, from prices to forecasts and risk."""

import math
import os
import pickle
from collections.abc import Callable, Hashable, Mapping
from contextlib import nullcontext
from typing import Any, Self

import numpy as np
import pandas as pd

from sgpcl import _parallel
from sgpcl._checks import choice, flag, real, whole
from sgpcl._frames import as_pandas, has_labels
from sgpcl._notes import either, note, option, prefixed
from sgpcl._stored import Stored, save
from sgpcl.exceptions import BoundaryWarning, DataWarning, collected, diverted, warn
from sgpcl.forecast.filter import MAX_JOINT
from sgpcl.forecast.risk import MAX_HORIZON
from sgpcl.models.options import KEYWORDS
from sgpcl.models.prediction import Prediction
from sgpcl.models.results import CompositeResults
from sgpcl.models.results.risk import COLUMNS, LEVELS, read_levels
from sgpcl.processes import as_process
from sgpcl.sessions.exchanges import find_exchange
from sgpcl.volatility.asset import Asset
from sgpcl.volatility.history import History
from sgpcl.volatility.measures import MEASURES
from sgpcl.volatility.rows import by_asset
from sgpcl.volatility.settings import Estimate, borrowed

_OF_MODEL = {"process", *KEYWORDS} - {"exog", "peers", "news"}
_WORTH_WORKERS = (
    100_000  # new numbers of an asset; fewer are quicker to take in than to send to a worker
)


class VolatilityForecaster(Stored):
    """Forecasts of variance, value at risk and expected shortfall, for one asset or many.

    Parameters
    ----------
    measure : str, default "range"
        What the data are. "range" takes daily bars, "rv" intraday bars or trades, and "close"
        daily closes alone. "series" takes a ready ``variance`` of each step beside its ``close``
        or its log ``return``. Any other measure of :func:`~preprocessing.log_rv_pipeline`, such as
        "bipower", can stand for "rv".
    exchange : str, optional
        The code of the exchange, such as "XNYS", whose holidays and half days are then foreseen.
    overnight : bool, optional
        By default forecasts are scaled to the variance from close to close. False gives those of
        the measure itself, without the night. True also adds the night's square to "rv".
    borrow : bool, default True
        Whether an asset with fewer than 1,000 values leans on the other assets' parameters.
    n_jobs : int, optional
        joblib's workers, which do not change the results.
    **options
        ``trust``; for "range", ``estimator``; for "rv", ``block`` ("1D"), ``hours``, ``tz``,
        ``truncate``, ``grid``, ``method``, ``max_gap`` and ``bars``, as in the pipelines. Options
        of :class:`GaussianComposite` replace the best settings, and ``returns=False`` leaves out
        the returns.

    Attributes
    ----------
    failures : dict
        For each of many assets whose last fit or update failed, the reason.

    Notes
    -----
    The variance of "range" is by default Garman and Klass's, plus the squared overnight return.
    That of "close" is the squared return, plus 0.3 of its earlier mean with a half-life of 10 days.

    An asset borrows its roughness, noise and coefficients. The other assets' medians count as
    1,000 values beside its own.
    """

    _format = 1

    def __init__(
        self,
        measure: str = "range",
        *,
        exchange: str | None = None,
        overnight: bool | None = None,
        borrow: bool = True,
        n_jobs: int | None = None,
        **options: Any,
    ) -> None:
        self.measure = choice("measure", measure, tuple(MEASURES))
        if unknown := options.keys() - _OF_MODEL - {*MEASURES[measure].keywords}:
            raise TypeError(
                f"{option(min(unknown))} is no option of a forecaster with "
                f"{option('measure', measure)}. Data, peers and news go to fit"
            )
        flag("returns", options.get("returns", True))
        as_process(options.get("process", "power_law"), 1.0)
        self.exchange = exchange and find_exchange("exchange", exchange)
        self.overnight = None if overnight is None else flag("overnight", overnight)
        if measure == "close" and overnight is False:
            raise ValueError("closes alone cannot tell the night from the day; leave out overnight")
        self.borrow, self.n_jobs, self.options = flag("borrow", borrow), n_jobs, options
        self.failures: dict[Hashable, str] = {}
        self._assets: dict[Hashable, Asset] = {}
        self._many = False

    def __repr__(self) -> str:
        fitted = f"{len(self.assets):,} assets" if self._many else "fitted"
        return (
            f"<VolatilityForecaster of {self.measure!r}, {fitted if self._assets else 'unfitted'}>"
        )

    def _options(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the options of the measure, and those of the model."""
        keywords = MEASURES[self.measure].keywords
        given = {"overnight": self.overnight, "hours": self.exchange} | self.options
        measure = {k: v for k, v in given.items() if k in keywords and v is not None}
        model = {k: v for k, v in self.options.items() if k in _OF_MODEL}
        return measure, model | {"exchange": self.exchange}

    def _split(self, data: Any, peers: Any, news: Any) -> tuple[bool, dict[Hashable, tuple]]:
        """Return whether there are many assets, and each one's rows, peers and news."""
        data, peers, news = map(as_pandas, (data, peers, news))
        many = by_asset(data, wide=self.measure == "close")
        sources = {"peers": _columns(peers), "news": _columns(news)}
        out = {}
        for name, rows in ({None: data} if many is None else many).items():
            own = sources | {"peers": {k: y for k, y in sources["peers"].items() if k != name}}
            out[name] = rows, {key: columns for key, columns in own.items() if columns}
        return many is not None, out

    def prepare(self, data: Any) -> tuple[pd.Series, dict[str, Any]]:
        """Return one asset's log variances, and the keywords that ``GaussianComposite`` gets."""
        measure, model = self._options()
        return Asset(History.of(self.measure, measure, as_pandas(data))).prepared(model)

    def fit(self, data: Any, *, peers: Any = None, news: Any = None) -> Self:
        """Measure each step's variance, and estimate each asset's model.

        Parameters
        ----------
        data : DataFrame, Series or mapping
            One asset's rows, with their times. For many: a mapping from names to such frames, a
            frame with a ``symbol`` column, or for "close" a frame with a column for each asset.
            An asset among many that fails is named in a warning and in ``failures``.
        peers, news : DataFrame or mapping, optional
            As in :class:`GaussianComposite`. ``update`` then needs them too.
        """
        many, parts = self._split(data, peers, news)
        tasks = {name: (self.measure, self._options()[0], *own) for name, own in parts.items()}
        assets, failures = _each(_measured, tasks, many, self.n_jobs)
        self._estimate(assets, getattr(data, "errors", {}) | failures if many else {}, many)
        return self

    def refit(self) -> Self:
        """Estimate the parameters again, on all the rows so far. New assets join the others."""
        self._fitted()
        self._estimate(dict(self._assets), {}, self._many)
        return self

    def _estimate(self, assets: dict[Hashable, Asset], failures: dict, many: bool) -> None:
        options = self._options()[1]
        tasks = {name: (asset, options) for name, asset in assets.items()}
        fits, failed = _each(_estimated, tasks, many, self.n_jobs)
        failures = failures | failed
        if not fits:
            reason = next((f"{name}: {text}" for name, text in failures.items()), "there is none")
            raise ValueError(f"no asset could be fitted; {reason}")
        assets |= {name: asset for name, (asset, _) in fits.items()}
        if self.borrow:
            held = borrowed({name: estimate for name, (_, estimate) in fits.items()})
            loans = {name: (assets[name], options, fixed) for name, fixed in held.items()}
            with collected():  # the first fits have given the same warnings
                done, failed = _each(Asset.fitted_with, loans, many, self.n_jobs)
            assets |= done
            failures |= {name: f"it could not borrow: {text}" for name, text in failed.items()}
        _name(failures, "fitted")
        self._assets, self.failures, self._many = assets, failures, many

    def update(self, data: Any, *, peers: Any = None, news: Any = None, trust: Any = None) -> Self:
        """Take in further rows, in place and with the same parameters.

        The arguments are those of :meth:`fit`. Rows that were seen before change nothing, and
        revised ones replace the old, with a warning. An asset whose update fails stays as it was.
        ``trust`` names further days, new or old, whose prices are right however they look.
        Other rows are screened against the last 60 days, or three weeks of intraday rows.
        """
        self._fitted()
        many, parts = self._split(data, peers, news)
        if many != self._many:
            kind = "many assets, each with its name" if self._many else "one asset, without a name"
            raise ValueError(f"the model was fitted to {kind}; give the new rows in the same way")
        known = {
            name: (self._assets[name], *own, trust)
            for name, own in parts.items()
            if name in self._assets
        }
        long = any(getattr(rows, "size", 0) > _WORTH_WORKERS for rows, _ in parts.values())
        assets, failures = _each(Asset.updated, known, many, self.n_jobs if long else None)
        measure = self._options()[0]
        new = {
            name: (self.measure, measure, *own) for name, own in parts.items() if name not in known
        }
        added, failed = _each(_measured, new, many, self.n_jobs)
        assets, failures = assets | added, getattr(data, "errors", {}) | failures | failed
        refit = either("refit()", "--reestimate")
        waiting = [name for name, asset in assets.items() if asset.estimate is None]
        failures |= dict.fromkeys(waiting, f"it has no parameters yet; {refit} estimates them")
        _name(failures, "updated")
        self.failures = {k: v for k, v in self.failures.items() if k not in assets} | failures
        self._assets = self._assets | assets
        return self

    def _fitted(self) -> dict[Hashable, Asset]:
        if not self._assets:
            raise ValueError("the forecaster has no data yet; call fit first")
        return {name: asset for name, asset in self._assets.items() if asset.estimate is not None}

    @property
    def assets(self) -> list[Hashable]:
        """The names of the assets that have forecasts. A lone asset's name is None."""
        return list(self._fitted())

    @property
    def origins(self) -> pd.Series:
        """The label of each asset's last step, after which its forecasts start."""
        origins = {name: asset.origin for name, asset in self._fitted().items()}
        return pd.Series(origins, name="origin").rename_axis("asset")

    def _one(self, asset: Hashable) -> Asset:
        if (own := self._assets.get(asset)) is None or own.estimate is None:
            self._fitted()
            reason = self.failures.get(asset, "choose one of the model's assets")
            raise ValueError(f"there is no model of {asset!r}: {reason}")
        return own

    def results(self, asset: Hashable = None) -> CompositeResults:
        """Return an asset's model of its log variance, on all the rows so far."""
        return self._one(asset).results

    def prepared(self, asset: Hashable = None) -> tuple[pd.Series, dict[str, Any]]:
        """Return what :meth:`prepare` gives for all of an asset's rows so far."""
        return self._one(asset).prepared(self._options()[1])

    def scale(self, asset: Hashable = None) -> float | None:
        """Return the factor from an asset's measure to close-to-close variance, if it is used."""
        return self._one(asset).scale if self._scales(self._one(asset)) else None

    def _scales(self, asset: Asset) -> bool:
        return (
            asset.has_returns and self.overnight is not False and not self.options.get("truncate")
        )

    def left_out(self, asset: Hashable = None) -> list[str]:
        """Name the parts of a return's variance that an asset's forecasts leave out."""
        own = self._one(asset)
        return [] if self._scales(own) else own.history.measure.lacks()

    def notes(self, asset: Hashable = None) -> list[str]:
        """Say how an asset's measure was made from its first data."""
        return list(self._one(asset).history.measure.notes)

    def forecast(
        self, steps: int = 1, *, alpha: float = 0.05, steps_per_year: float | None = None
    ) -> pd.DataFrame:
        """Forecast the variance of each of the next steps' log returns.

        Parameters
        ----------
        steps : int, default 1
            How many steps, at most 2,048.
        alpha : float, default 0.05
            One minus the coverage of the intervals, which are for the measured variance.
        steps_per_year : float, optional
            The factor that annualises; by default that of the recent data or the exchange.

        Returns
        -------
        DataFrame
            A row for each step, and asset, with the columns of ``volatility_frame``.
        """
        plan = whole("steps", steps, most=MAX_JOINT), real("alpha", alpha, 0, 1), steps_per_year
        tasks = {name: (own, self._scales(own), *plan) for name, own in self._fitted().items()}
        frames = self._answers(_forecast, tasks, self.n_jobs)
        if not self._many:
            return frames[None]
        return pd.concat({k: v.rename_axis("time") for k, v in frames.items()}, names=["asset"])

    def risk(self, steps: int = 1, levels: Any = LEVELS, *, rng: Any = 0) -> pd.DataFrame:
        """Return the value at risk and the expected shortfall of the next steps' total return.

        Parameters
        ----------
        steps : int, default 1
            The horizon, at most 600.
        levels : float or sequence of float, default (0.01, 0.025)
            The chances of a loss beyond the VaR.
        rng : int or numpy.random.Generator, default 0
            The source of the paths that a horizon of several steps draws.

        Returns
        -------
        DataFrame
            A row for each level, and asset. ``VaR`` and ``ES`` are positive losses in the log
            return. Among many assets, one with too short a history gets NaN and a warning.
        """
        steps, levels = whole("steps", steps, most=MAX_HORIZON), read_levels(levels)
        seed = rng if isinstance(rng, int) else _parallel.root_seed(rng)
        tasks = {name: (own, steps, levels, seed) for name, own in self._fitted().items()}
        tables = self._answers(Asset.risk, tasks, self.n_jobs if steps > 1 else None)
        unknown = np.full((len(levels), 2), math.nan)
        values = np.vstack([tables.get(name, unknown) for name in tasks])
        index = pd.MultiIndex.from_product([list(tasks), levels], names=["asset", "level"])
        return pd.DataFrame(values, index if self._many else index.droplevel(), COLUMNS)

    def _answers(self, function: Callable[..., Any], tasks: dict, n_jobs: int | None) -> dict:
        out, failures = _each(function, tasks, self._many, n_jobs)
        if not out:
            raise ValueError(next(iter(failures.values())))
        _name(failures, "forecast")
        if stale := [
            f"{name} ({self._assets[name].origin})" for name in out if name in self.failures
        ]:
            found = f"After a failure, these keep their earlier state: {', '.join(stale)}."
            warn(note(found, gist="Some assets keep their earlier state."), DataWarning)
        return out

    def save(self, path: Any) -> None:
        """Write the model to a path or an open file. A failure leaves an earlier file whole."""
        save(self, path)

    @classmethod
    def load(cls, path: Any) -> Self:
        """Read what :meth:`save` wrote. It is a pickle, so load only files that you trust."""
        with open(path, "rb") if isinstance(path, str | os.PathLike) else nullcontext(path) as file:
            try:
                model = pickle.load(file)
            except (pickle.UnpicklingError, EOFError, IndexError, KeyError, ModuleNotFoundError):
                model = None
        if not isinstance(model, cls):
            raise ValueError(f"{path} is not a saved VolatilityForecaster, or is damaged")
        return model


def close_to_close(
    prediction: Prediction, scale: float | None, steps_per_year: float | None, alpha: float
) -> pd.DataFrame:
    """Return a prediction's ``volatility_frame``, with its variances multiplied by any scale."""
    frame = prediction.volatility_frame(steps_per_year, alpha)
    powers = np.where(frame.columns.str.contains("volatility"), 0.5, 1)
    return frame if scale is None else frame * scale**powers


def _forecast(own: Asset, scaled: bool, steps: int, alpha: float, year: Any) -> pd.DataFrame:
    return close_to_close(
        own.results.get_forecast(steps), own.scale if scaled else None, year, alpha
    )


def _measured(kind: str, options: dict[str, Any], data: Any, sources: dict[str, Any]) -> Asset:
    return Asset(History.of(kind, options, data), sources)


def _estimated(asset: Asset, options: dict[str, Any]) -> tuple[Asset, Estimate]:
    fitted = asset.fitted_with(options)
    return fitted, Estimate.of(fitted.fitted)


def _columns(data: Any) -> dict[Hashable, pd.Series]:
    if data is None:
        return {}
    columns = {data.name or "x1": data} if isinstance(data, pd.Series) else data
    if not (isinstance(columns, Mapping) or has_labels(columns)):
        raise TypeError("peers and news need dates: give a frame, or a mapping of series")
    own = {k: y.squeeze(axis=1) if isinstance(y, pd.DataFrame) else y for k, y in columns.items()}
    return {name: pd.Series(y, copy=True) for name, y in own.items()}


def _each(
    function: Callable[..., Any], tasks: dict[Any, tuple], many: bool, n_jobs: int | None
) -> tuple[dict[Hashable, Any], dict[Hashable, str]]:
    """Return each asset's result, and the reasons of those that fail. A lone asset raises."""
    if not many:
        return {name: function(*task) for name, task in tasks.items()}, {}
    calls = [(function, name, task) for name, task in tasks.items()]
    if n_jobs is None or len(calls) < 2:
        results = [_isolated(*call) for call in calls]
    else:
        results = list(_parallel.run(_isolated, calls, n_jobs))
    pairs = dict(zip(tasks, results, strict=True))
    failures = {name: reason for name, (_, reason) in pairs.items() if reason}
    return {name: out for name, (out, reason) in pairs.items() if not reason}, failures


def _isolated(function: Callable[..., Any], name: Hashable, task: tuple) -> tuple[Any, str]:
    caught: list[Any] = []
    try:
        with diverted(lambda *warning: caught.append(warning)):
            out = function(*task), ""
    except (ValueError, TypeError, ArithmeticError) as error:
        out = None, str(error) or repr(error)
    for message, category in dict.fromkeys(caught):
        if category is not BoundaryWarning:  # many lie on an edge, and forecast as well as any
            warn(prefixed(f"{name}: ", message), category)
    return out


def _name(failures: dict[Hashable, str], what: str) -> None:
    for name, reason in failures.items():
        warn(f"{name} was not {what}: {reason}.", DataWarning)
