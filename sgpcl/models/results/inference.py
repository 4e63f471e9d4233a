"""The intervals and tests of a fit."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._checks import choice, real, whole
from sgpcl._notes import option
from sgpcl.exceptions import InferenceWarning, warn
from sgpcl.inference import bootstrap, hypotheses, intervals
from sgpcl.inference.hypotheses import HypothesisTest
from sgpcl.inference.limit_theorem import limit_law
from sgpcl.inference.resampling import resampling
from sgpcl.models.outputs import Bootstrap, LimitLaw
from sgpcl.models.reporting import cautions
from sgpcl.models.results.estimates import Estimates
from sgpcl.processes.family import divide


class Inference(Estimates):
    """Intervals and tests. Those that simulate keep the sample's length and gaps."""

    def _draws(self, method: str, *options: Any) -> AbstractContextManager[Any]:
        """Provide a resampler for the method "bootstrap", and else None."""
        return resampling(self.fit.problem, *options) if method == "bootstrap" else nullcontext()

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
        """Return confidence intervals, within each parameter's range.

        On an edge every method gives a one-sided one.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the coverage. It is not the roughness index.
        cols : list of str or int, optional
            The parameters wanted, or derived values such as "H". The default is all parameters.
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

        Notes
        -----
        For a tuple design, the likelihood ratio is divided by the parameter's sandwich variance
        over its inverse-Hessian variance, which makes it chi-squared.

        The bootstrap simulates with the sample's length and gaps, at each limit, in three rounds.
        The other parameters there come from a nearly unbiased tuple likelihood, which uses the
        variance about the sample mean. The interval of ``mu`` takes the largest variance that the
        other parameters' limits allow. That of ``nu`` is capped at its largest value at those
        limits, plus its Wald margin.
        """
        choice("method", method, ("wald", "profile", "bootstrap"))
        sandwich, alpha, names = self.sandwich, real("alpha", alpha, 0, 1), self.model.param_names
        if cols is not None:
            wanted, known = [cols] if np.ndim(cols) == 0 else cols, [*names, *self.process.derived]
            names = [choice("cols", c, known) if isinstance(c, str) else names[c] for c in wanted]
        request, nrep = intervals.WantedLimits(self.fit, names), whole("nrep", nrep)
        cautions.before_limits(sandwich, method, request.params, named=cols is not None)
        with self._draws(
            method, sum(request.draws(nrep, alpha)), rng, n_jobs, progress
        ) as resampler:
            if resampler is not None:
                rows = intervals.bootstrap(sandwich, request, alpha, nrep, resampler)
            elif method == "profile":
                rows = intervals.profile(sandwich, request, alpha)
            else:
                rows = intervals.wald(sandwich, request, self._as_normal(alpha))
        out = pd.DataFrame([rows[name] for name in names], names)
        if resampler is not None:
            out.attrs.update(draws=resampler.drawn, failed=resampler.failed)
        return out

    def bootstrap(
        self,
        nrep: int = 999,
        *,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Bootstrap:
        """Refit series simulated from the fit. The arguments are those of :meth:`conf_int`."""
        cautions.before_test(self.sandwich, "bootstrap")
        with resampling(self.fit.problem, nrep, rng, n_jobs, progress) as resampler:
            table = bootstrap.refits(self.fit, self.source.spec.law, nrep, resampler)
        draws = pd.DataFrame(table[:, :-1], columns=list(self.fit.law.params))
        draws, on_edge = draws[self.params.index], int(np.nansum(table[:, -1]))
        corrected = self._by_name(bootstrap.corrected(self.fit, draws.median()))
        bias = draws.median() - self.params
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
        null = self.model.spec.checked(dict(fixed), "fixed")
        if not null or null.keys() - set(self.fit.free):
            raise ValueError(f"fixed must name estimated parameters: {', '.join(self.fit.free)}")
        cautions.before_test(self.sandwich, choice("method", method, ("asymptotic", "bootstrap")))
        with self._draws(method, nrep, rng, n_jobs, progress) as resampler:
            return hypotheses.ratio_test(self.sandwich, null, nrep, resampler)

    def test_seasonal(self) -> HypothesisTest:
        """Test that all seasons have one level, by a Wald test."""
        levels = [name for name in self.model.spec.inputs.levels if name in self.fit.free]
        if not levels:
            raise ValueError(
                f"the fit has no estimated seasonal levels; give the model {option('seasonal')}"
            )
        if self.model.spec.inputs.drift is not None:
            raise ValueError(
                f"with drift the levels have no one value to test; fit without {option('drift')}"
            )
        return hypotheses.zero_test(self.sandwich, levels, "all seasons have one level")

    def test_roughness(self, **options: Any) -> HypothesisTest:
        """Test alpha >= 0 against roughness. The options are those of :meth:`lr_test`.

        The test assumes that the fitted process is the true one, and says so. If it is not, the
        outcome may only repeat what the process is built to do; :func:`analyze` assumes less. A
        process in which no one parameter decides the matter gets a Wald test.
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
        methods = ("asymptotic", "bootstrap")[: 1 + bool(divide(self.process, index))]
        hypotheses.check_testable(self.sandwich, index)
        cautions.before_test(self.sandwich, choice("method", method, methods))
        with self._draws(method, nrep, rng, n_jobs, progress) as resampler:
            return hypotheses.index_test(self.sandwich, index, nrep, resampler)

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
        cautions.before_test(self.sandwich, "bootstrap")
        with resampling(self.fit.problem, nrep, rng, n_jobs, progress) as resampler:
            return hypotheses.fit_test(self.sandwich, nrep, resampler)

    def limit_law(self) -> LimitLaw:
        """Return the paper's limit law at the estimate, for the parameters other than the mean.

        It assumes a known mean. That matters in case 3 alone, which warns if it was estimated.
        """
        names = [name for name in self.fit.free if name != "mu"]
        case, rate, cov, loading, distribution = limit_law(self.sandwich, names)
        if case == 3 and "mu" in self.fit.free:
            message = "The Rosenblatt limit assumes a known mean, and this one was estimated."
            warn(f"{message} Use conf_int(method='bootstrap').", InferenceWarning)
        labelled = pd.DataFrame(cov, names, names), pd.Series(loading, names)
        return LimitLaw(case, rate, *labelled, distribution)
