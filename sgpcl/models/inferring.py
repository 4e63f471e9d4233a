"""The members of a result that give intervals and tests."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from sgpcl._checks import choice, real, whole
from sgpcl.estimation.fit import fit
from sgpcl.estimation.likelihood import Likelihood
from sgpcl.exceptions import InferenceWarning, warn
from sgpcl.inference import hypotheses, intervals
from sgpcl.inference.hypotheses import HypothesisTest
from sgpcl.inference.limits import LimitLaw, limit_law
from sgpcl.inference.profile import Axis
from sgpcl.inference.resampling import Resampler, Scheme, resampling
from sgpcl.models.estimates import Estimates
from sgpcl.processes.observed import Observed

_NULLS = {"roughness": ("not rough (alpha >= 0)", 0.0), "memory": ("short memory", 1.0)}


@dataclass(frozen=True)
class Bootstrap:
    """Estimates from series simulated at the fitted parameters.

    Attributes
    ----------
    draws : DataFrame
        A row for each series, NaN if its fit failed.
    bias, bse : Series
        The median of the draws less the estimate, and their standard deviation.
    corrected : Series
        The estimates less the bias, taken on a scale that keeps them within their bounds.
        Under strong memory this removes only part of it.
    failed, on_edge : int
        How many fits failed, and how many of the rest ended on an edge.
    """

    draws: pd.DataFrame
    bias: pd.Series
    bse: pd.Series
    corrected: pd.Series
    failed: int
    on_edge: int


def _refit(
    likelihood: Likelihood, law: Observed, template: Observed, fixed: dict[str, float]
) -> np.ndarray | None:
    estimate = fit(likelihood, template, fixed, law.params)
    values = [*estimate.observed.params.values(), bool(estimate.edges)]
    return np.array(values) if estimate.converged else None


class Inferring(Estimates):
    """Intervals and tests. Those that simulate keep the sample's length and gaps."""

    @contextmanager
    def _resampler(
        self, method: str, nrep: int, rng: Any, n_jobs: int | None, progress: bool | None
    ) -> Iterator[Resampler | None]:
        """Provide a resampler for the method "bootstrap", and else warn if it was needed."""
        model = self._source
        if method != "bootstrap":
            self._before_wald(method)
            yield None
            return
        if self.cov_type != "sandwich":
            warn("The bootstrap simulates Gaussian series, whatever cov_type is.", InferenceWarning)
        gaps = np.flatnonzero(np.isnan(model.endog))
        scheme = Scheme(model.endog.size, gaps, model.design, model.mean is not None)
        with resampling(scheme, nrep, rng, n_jobs, progress) as resampler:
            yield resampler

    def _wald(self, alpha: float) -> pd.DataFrame:
        """Return Wald intervals, and the profile's one-sided ones at an edge."""
        half = ndtri(1 - alpha / 2) * self.bse
        out = pd.DataFrame({0: self.params - half, 1: self.params + half})
        for name in self.edges.keys() & set(self._free):
            with suppress(ValueError):  # singular information, which is warned of, leaves it blank
                out.loc[name] = intervals.profile_interval(self._sandwich, name, alpha)
        return out

    def conf_int(
        self,
        alpha: float = 0.05,
        cols: Any = None,
        *,
        method: str = "wald",
        nrep: int = 999,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Return confidence intervals. On an edge every method gives a one-sided one.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the coverage. It is not the roughness index.
        cols : list of str or int, optional
            The parameters wanted. The default is all.
        method : {"wald", "profile", "bootstrap"}
            "profile" inverts the likelihood ratio test, adjusted for a tuple design; it is the
            choice for ``design="efficient"``. "bootstrap" inverts a test simulated
            at each limit; it is the choice for a tuple design under strong memory.
        nrep : int, default 999
            Bootstrap draws, shared among all limits. It is raised if they need more.
        rng : int or numpy.random.Generator, optional
            The source of randomness.
        n_jobs : int, optional
            joblib workers. The result does not depend on them.
        progress : bool, optional
            Whether to show a bar. The default shows one on a terminal.

        Returns
        -------
        DataFrame
            A row for each parameter, with the lower limit in column 0 and the upper in 1. After
            a bootstrap, ``attrs`` holds the numbers of ``draws`` and of those that ``failed``.
        """
        choice("method", method, ("wald", "profile", "bootstrap"))
        alpha, names = real("alpha", alpha, 0, 1), self._select(cols)
        free = [name for name in self._free if name in names]
        level = bool({"mu", "nu"} & set(free))  # their limits need those of all the others
        searched = [n for n in self._free if n != "mu" and (n in names or level)]
        nrep = max(whole("nrep", nrep), intervals.draws_needed(searched, alpha), 19)
        if level:
            self._before_level(method, named=cols is not None)
        with self._resampler(method, nrep, rng, n_jobs, progress) as resampler:
            if method == "wald":
                return self._wald(alpha).loc[names]
            if resampler is None:
                rows = {n: intervals.profile_interval(self._sandwich, n, alpha) for n in free}
            else:
                rows = intervals.bootstrap_intervals(
                    self._sandwich, searched, alpha, nrep, resampler
                )
        out = pd.DataFrame([rows[n] if n in free else [np.nan] * 2 for n in names], names)
        if resampler is not None:
            out.attrs.update(draws=resampler.drawn, failed=resampler.failed)
        return out

    def _select(self, cols: Any) -> list[str]:
        names = self.model.param_names
        if cols is None:
            return names
        wanted = [cols] if np.ndim(cols) == 0 else cols
        return [choice("cols", c, names) if isinstance(c, str) else names[c] for c in wanted]

    def bootstrap(
        self,
        nrep: int = 999,
        *,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Bootstrap:
        """Refit series simulated from the fit. The arguments are those of :meth:`conf_int`."""
        estimate, likelihood = self._estimate, self._source._likelihood
        refit = partial(_refit, template=self._source._template, fixed=estimate.fixed)
        with self._resampler("bootstrap", nrep, rng, n_jobs, progress) as resampler:
            assert resampler is not None
            table = resampler.draw([(estimate.observed, refit, nrep)])[0]
        draws = pd.DataFrame(table[:, :-1], columns=list(estimate.observed.params))
        draws, corrected = draws[self.params.index], self.params.copy()
        for name in set(self._free) - self.edges.keys():
            axis = Axis(likelihood, estimate.observed, name)
            own, drawn = (axis.coordinate(v) for v in (self.params[name], draws[name].median()))
            corrected[name] = axis.value(2 * own - drawn)
        bias, on_edge = draws.median() - self.params, int(np.nansum(table[:, -1]))
        return Bootstrap(draws, bias, draws.std(), corrected, resampler.failed, on_edge)

    def lr_test(
        self,
        fixed: Mapping[str, float],
        *,
        method: str = "asymptotic",
        nrep: int = 999,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """Test values of parameters by the composite likelihood ratio.

        Parameters
        ----------
        fixed : mapping
            The null, such as ``{"alpha": 0}``.
        method : {"asymptotic", "bootstrap"}
            Whether the ratio is referred to a scaled chi-squared law or simulated.
        nrep, rng, n_jobs, progress
            As for :meth:`conf_int`.
        """
        null = self.model._checked(dict(fixed), "fixed")
        if not null or null.keys() - set(self._free):
            raise ValueError(f"fixed must name estimated parameters: {', '.join(self._free)}")
        choice("method", method, ("asymptotic", "bootstrap"))
        with self._resampler(method, nrep, rng, n_jobs, progress) as resampler:
            return hypotheses.ratio_test(self._sandwich, null, nrep, resampler)

    def test_roughness(self, **options: Any) -> HypothesisTest:
        """Test alpha >= 0 against roughness. The options are those of :meth:`lr_test`.

        A process in which no one parameter decides the matter gets a Wald test.
        """
        return self._test_index("roughness", **options)

    def test_long_memory(self, **options: Any) -> HypothesisTest:
        """Test short memory against a decay exponent below one; see :meth:`test_roughness`."""
        return self._test_index("memory", **options)

    def _test_index(
        self,
        index: str,
        *,
        method: str = "asymptotic",
        nrep: int = 999,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        (text, threshold), divide = _NULLS[index], self.process._divides.get(index)
        choice("method", method, ("asymptotic", "bootstrap")[: 1 + bool(divide)])
        value, error = self._indices[index]
        if divide[0] not in self._free if divide else math.isnan(error):
            raise ValueError(
                f"the {index} of this fit is fixed or on an edge, so it cannot be tested. Free "
                "the parameter that sets it, or fit another process"
            )
        with self._resampler(method, nrep, rng, n_jobs, progress) as resampler:
            if divide:
                return hypotheses.one_sided_test(self._sandwich, text, divide, nrep, resampler)
        z = (value - threshold) / error
        return HypothesisTest(text, z, float(ndtr(z)), "Wald")

    def test_fit(
        self,
        nrep: int = 199,
        *,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """Test whether the sample variogram is further from the fitted one than simulated ones.

        It uses ten lags up to a twentieth of the sample. The arguments are those of
        :meth:`conf_int`.
        """
        with self._resampler("bootstrap", nrep, rng, n_jobs, progress) as resampler:
            assert resampler is not None
            return hypotheses.fit_test(self._sandwich, nrep, resampler)

    def limit_law(self) -> LimitLaw:
        """Return the paper's limit law at the estimate, for the parameters other than the mean.

        It assumes a known mean. That matters in case 3 alone, which warns if it was estimated.
        """
        names = [name for name in self._free if name != "mu"]
        law = limit_law(self._sandwich, lambda o: np.array([o.params[n] for n in names]), names)
        if law.case == 3 and "mu" in self._free:
            message = "The Rosenblatt limit assumes a known mean, and this one was estimated."
            warn(f"{message} Use conf_int(method='bootstrap').", InferenceWarning)
        return law
