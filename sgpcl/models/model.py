"""The model classes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Never, NoReturn, Self

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModel

from sgpcl._checks import choice, flag, no_keywords, real, whole
from sgpcl.estimation.choose import DesignLike, as_design, make_likelihood
from sgpcl.estimation.fit import Estimate, fit
from sgpcl.estimation.likelihood import Likelihood
from sgpcl.estimation.moments import moment_estimate
from sgpcl.exceptions import DataWarning, warn
from sgpcl.inference.hac import default_maxlags
from sgpcl.models import cautions, differences, storage
from sgpcl.models.results import CompositeResults
from sgpcl.models.series import GridSeries
from sgpcl.processes import FOU, Cauchy, Parameter, Process, as_process
from sgpcl.processes.observed import Observed


class GaussianComposite(GenericLikelihoodModel):
    """A stationary Gaussian process, fitted by composite likelihood.

    Parameters
    ----------
    endog : array_like
        The series, such as log realized variance. NaN is a gap, and so is a stamp that is
        absent from the grid of a time or integer index.
    process : str, Process or subclass of Process
        The family to fit: "fou", "cauchy", "scaled_cauchy", "fgn", "two_factor" or any
        process. The values of an instance are one of the starting points.
    delta : float, optional
        Days between observations. A time index sets it; otherwise the default is 1.
    design : Design, list of tuple or str, optional
        The default is the paper's: triples (0, l, 2l) for l = 1, 6, 12, 24 and 60.
        "efficient" conditions each value on block means of its whole past, and comes close to
        the Cramer-Rao bound. "full" is the exact likelihood, whose time grows as n squared.
    mean : float, optional
        A known mean, which takes ``mu`` out of the parameters.
    noise : bool or float, default False
        Whether white noise is added to each observation. True estimates its standard deviation
        as a last parameter, ``noise_sd``; a number states it.
    averaged : bool, default False
        Whether an observation is the mean of the process over its interval, as realized
        variance is.
    clock : {"calendar", "trading"}, optional
        Whether closed hours and days are gaps or take no time. The default is trading time for
        daily data that skip weekends, and calendar time otherwise.

    Attributes
    ----------
    param_names : list of str
        The order of ``params``.
    endog : ndarray
        The series on its grid, with NaN at the gaps.
    nobs : int
        The number of observed values.
    """

    def __init__(
        self,
        endog: Any,
        process: str | Process | type[Process],
        *,
        delta: float | None = None,
        design: Any = None,
        mean: float | None = None,
        noise: bool | float = False,
        averaged: bool = False,
        clock: str | None = None,
        **unknown: Never,
    ) -> None:
        no_keywords(type(self), unknown, "Lags go in design=, and NaN marks a gap")
        self._configure(GridSeries(endog, delta, clock), process, design, mean, noise, averaged)
        try:
            notes = *self._series.notes, *self._likelihood.notes
        except ValueError:
            self._series.check_usable()  # it knows the labels, but costs a pass
            raise
        for note in notes:
            warn(note, DataWarning)

    def _configure(
        self, series: GridSeries, process: Any, design: Any, mean: Any, noise: Any, averaged: Any
    ) -> None:
        """Set up everything but the likelihood, which a short series for forecasts never needs."""
        self._series, self.delta = series, series.delta
        self.process = as_process(process, self.delta)
        self.design: DesignLike = as_design(design)
        self.mean = None if mean is None else real("mean", mean)
        self.noise = bool(noise) if isinstance(noise, np.bool_) else noise
        self.averaged = flag("averaged", averaged)
        self._template = Observed(self.process, self.delta, averaged=self.averaged)
        self._known = {}
        if type(self.noise) is int and self.noise == 1:
            raise ValueError(
                "noise=1 is ambiguous: give True to estimate it, or 1.0 for a known sd"
            )
        if self.noise is not True:
            sd = real("noise, unless it is True or False,", self.noise, 0) if self.noise else 0.0
            self._known["noise_sd"] = sd
        if self.mean is not None:
            self._known["mu"] = self.mean
        self.param_names = [name for name in self._template.params if name not in self._known]
        super().__init__(series.values)
        self.data.xnames, self.data.ynames = self.param_names, series.name

    @property
    def _options(self) -> dict[str, Any]:
        names = "process", "design", "mean", "noise", "averaged"
        return {name: getattr(self, name) for name in names}

    def _on(self, series: GridSeries) -> Self:
        """Return the same model of another series."""
        new = object.__new__(type(self))
        new._configure(series, **self._options)
        return new

    @cached_property
    def _likelihood(self) -> Likelihood:
        return make_likelihood(self._series.values, self.design, self.mean is not None)

    @cached_property
    def nobs(self) -> int:
        """The number of observed values."""
        if "_likelihood" in self.__dict__:
            return self._likelihood.sample.nobs
        return int(np.count_nonzero(~np.isnan(self._series.values)))

    @cached_property
    def df_resid(self) -> int:
        """Observed values less parameters. No test uses it."""
        return self.nobs - self.nparams

    def _checked(self, values: Mapping[str, Any], what: str) -> dict[str, float]:
        """Check named parameter values against their bounds."""
        out = {}
        for name, value in values.items():
            if name not in self.param_names:
                raise ValueError(
                    f"{what} names {name!r}, but the parameters are {', '.join(self.param_names)}"
                )
            exact = name == "noise_sd" and value == 0
            out[name] = 0.0 if exact else real(name, value, *self._bounds(name))
        return out

    def _bounds(self, name: str) -> tuple[float, float]:
        shape: dict[str, Parameter] = {p.name: p for p in self.process.parameters}
        if name in shape:
            return shape[name].lower, shape[name].upper
        return -math.inf if name == "mu" else 0.0, math.inf

    def _named(self, params: Any, what: str = "params") -> dict[str, float]:
        """Check a full set of parameters, given in order or by name."""
        if isinstance(params, pd.Series) and params.index.dtype.kind not in "iu":
            params = params.to_dict()
        if len(params) != self.nparams:
            raise ValueError(f"{what} must hold {', '.join(self.param_names)}; got {len(params)}")
        if not isinstance(params, Mapping):
            params = dict(zip(self.param_names, params, strict=True))
        checked = self._checked(params, what)
        return {name: checked[name] for name in self.param_names}

    def _law(self, vector: Any) -> Observed:
        return self._template.replace(
            dict(zip(self.param_names, vector, strict=True)) | self._known
        )

    def _at(self, params: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return checked parameters as a vector, and difference steps that stay in bounds."""
        values = self._named(params)
        spread = math.sqrt(self._likelihood.sample.variance)
        steps = []
        for name, value in values.items():
            lower, upper = self._bounds(name)
            room = min(value - lower, upper - value)
            if not 0 < room < math.inf:
                room = spread if name in ("mu", "noise_sd") else max(abs(value), 1)
            steps.append(2e-3 * room)
        return np.array(list(values.values())), np.array(steps)

    def _loglike(self, vector: Any) -> float:
        return self._likelihood.loglike(self._law(vector))

    def _loglikeobs(self, vector: Any) -> np.ndarray:
        return self._likelihood.contributions(self._law(vector))

    def loglike(self, params: Any) -> float:
        """Return the composite log-likelihood, constants included.

        Parameters
        ----------
        params : array_like or mapping
            Values in the order of ``param_names``, or by name.
        """
        return self._loglike(self._named(params).values())

    def loglikeobs(self, params: Any) -> np.ndarray:
        """Return the terms of :meth:`loglike`, one for each point of the grid.

        A tuple counts at the time of its first value. The terms are dependent.
        """
        return self._loglikeobs(self._named(params).values())

    def nloglikeobs(self, params: Any) -> np.ndarray:
        """Return minus :meth:`loglikeobs`."""
        return -self.loglikeobs(params)

    def nloglike(self, params: Any) -> float:
        """Return minus :meth:`loglike`."""
        return -self.loglike(params)

    def score(self, params: Any) -> np.ndarray:
        """Return the gradient of :meth:`loglike`."""
        return differences.gradient(self._loglike, *self._at(params))

    def score_obs(self, params: Any) -> np.ndarray:
        """Return the gradient of :meth:`loglikeobs`, one row for each point of the grid."""
        return differences.gradient(self._loglikeobs, *self._at(params))

    def hessian(self, params: Any) -> np.ndarray:
        """Return the Hessian of :meth:`loglike`. Its inverse is not the covariance."""
        return differences.hessian(self._loglike, *self._at(params))

    def information(self, params: Any) -> np.ndarray:
        """Return minus :meth:`hessian`."""
        return -self.hessian(params)

    def fit(
        self,
        start_params: Any = None,
        *,
        fixed: Mapping[str, float] | None = None,
        cov_type: str = "sandwich",
        maxlags: int | None = None,
        maxiter: int = 200,
        disp: Any = None,
        **unknown: Never,
    ) -> CompositeResults:
        """Maximise the composite likelihood.

        Parameters
        ----------
        start_params : array_like or mapping, optional
            A further starting point. The search leaves from the best of this one, a moment
            estimate and typical values.
        fixed : mapping, optional
            Parameters to hold, such as ``{"alpha": 0}``.
        cov_type : {"sandwich", "hac"}
            "hac" takes the variance of the score from the data, and so does not assume that they
            are Gaussian. With a tuple design it needs memory that is short beside ``maxlags``.
        maxlags : int, optional
            The window of "hac", in steps. The default is about n^(2/3) for a tuple design, and
            n^(1/3) for the others.
        maxiter : int, default 200
            The most Newton steps from one start.
        disp : optional
            Accepted as in statsmodels. Nothing is printed.

        Returns
        -------
        CompositeResults
            An estimate on an edge, or a failed search, warns and shows in its summary.
        """
        no_keywords(self.fit, unknown, "The search is always Newton's method")
        if choice("cov_type", cov_type, ("sandwich", "hac")) == "hac":
            maxlags = default_maxlags(self._likelihood) if maxlags is None else maxlags
            maxlags = whole("maxlags", maxlags, 0, self.endog.size // 4)
        elif maxlags is not None:
            raise ValueError("maxlags applies to cov_type='hac'; set that too, or leave it out")
        start = None if start_params is None else self._named(start_params, "start_params")
        estimate = self._search(fixed, start, whole("maxiter", maxiter))
        for message, category in cautions.about_fit(self._likelihood, estimate):
            warn(message, category)
        return CompositeResults(self, estimate, maxlags=maxlags)

    def _held(self, fixed: Any) -> dict[str, float]:
        """Return the values that are not estimated."""
        if not isinstance(fixed, Mapping | pd.Series | None):
            raise TypeError(f"fixed must map names to values, as in {{'alpha': 0}}; got {fixed!r}")
        return self._checked({} if fixed is None else dict(fixed), "fixed") | self._known

    def _search(
        self, fixed: Any, start: dict[str, float] | None = None, maxiter: int = 200
    ) -> Estimate:
        """Fit without warnings, which a study counts instead."""
        return fit(self._likelihood, self._template, self._held(fixed), start, maxiter)

    def _moments(
        self, held: Mapping[str, float]
    ) -> tuple[dict[str, float], dict[str, float], list[str]]:
        """Return the moment estimates, the values derived from them, and notes."""
        values, notes = moment_estimate(self._likelihood.sample, self.process, self.delta, held)
        complete = not any(map(math.isnan, values.values()))
        return values, self.process._with(values).derived if complete else {}, notes

    def initialize(self) -> None:
        """Set the degrees of freedom. statsmodels calls this on construction."""
        self.nparams = self.df_model = len(self.param_names)

    def predict(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse: predictions belong to the results."""
        raise NotImplementedError("fit the model, and use fittedvalues or forecast on its results")

    @classmethod
    def from_formula(cls, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse: the model has no regressors."""
        raise NotImplementedError("the model has no regressors; pass the series itself")

    def hessian_factor(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse: the Hessian is not a weighted product of regressors."""
        raise NotImplementedError("the model has no regressors; use hessian")

    def expandparams(self, params: Any) -> NoReturn:
        """Refuse: parameters are held with ``fit(fixed=...)``."""
        raise NotImplementedError("hold parameters with fit(fixed=...)")

    reduceparams = expandparams

    def __getstate__(self) -> dict[str, Any]:
        return storage.pack_model(self._series, self._options)

    def __setstate__(self, state: dict[str, Any]) -> None:
        series, options = storage.unpack_model(state)
        self._configure(series, **options)


class _OneProcess(GaussianComposite):
    """A model whose class names its process."""

    _family: type[Process]

    def __init__(
        self,
        endog: Any,
        *,
        delta: float | None = None,
        design: Any = None,
        mean: float | None = None,
        noise: bool | float = False,
        averaged: bool = False,
        clock: str | None = None,
        **unknown: Never,
    ) -> None:
        super().__init__(
            endog,
            self._family,
            delta=delta,
            design=design,
            mean=mean,
            noise=noise,
            averaged=averaged,
            clock=clock,
            **unknown,
        )


class FOUComposite(_OneProcess):
    """The fractional Ornstein-Uhlenbeck process, fitted by composite likelihood.

    The arguments are those of :class:`GaussianComposite`, without ``process``. The parameters
    are ``mu``, ``kappa``, ``nu`` and ``alpha``; see :class:`FOU`.

    Examples
    --------
    >>> y = FOU(kappa=0.01, nu=0.75, alpha=-0.4).simulate(30_660, delta=1 / 12, rng=0)
    >>> print(f"{FOUComposite(y, delta=1 / 12).fit().params['alpha']:.2f}")
    -0.40
    """

    _family = FOU


class CauchyComposite(_OneProcess):
    """The Cauchy class, fitted by composite likelihood.

    The arguments are those of :class:`GaussianComposite`, without ``process``. The parameters
    are ``mu``, ``beta``, ``nu`` and ``alpha``; see :class:`Cauchy`.
    """

    _family = Cauchy
