"""The fits beside an answer: one that takes out the regressors, and then all the rivals."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sgpcl.analysis.rivals import PROCESSES, Ranking, Rival, compete
from sgpcl.analysis.screening import Obstacle
from sgpcl.analysis.setting import Setting
from sgpcl.estimation.fit import estimate
from sgpcl.estimation.problem import Problem
from sgpcl.inference import spectrum
from sgpcl.inference.scaling.variances import of_law
from sgpcl.models.model import model_of
from sgpcl.processes import OU, Matern, PowerLaw, as_process
from sgpcl.processes.law import Law
from sgpcl.screening.shapes import like_returns

_MAX_CYCLES = 3
_SUSPECT = 3.5  # a peak's excess over chance that is worth a fit
_CYCLE = 5.5  # beyond log n; by chance, under one series in a hundred gains as much
# The log-likelihood that the best rival must gain over each law. White noise and a random
# walk lie on the edge of the rivals, and gain this much in about one sample of a thousand.
_PLAIN = {
    Obstacle.WHITE: (OU, {"kappa": 1e9}, 8.0),
    Obstacle.WALK: (PowerLaw, {"alpha": 0.0}, 8.0),
}


def _with_others(own: Rival, processes: Iterable[type]) -> list[Rival]:
    """Return a rival, and the fits of other processes to its series."""
    models = (model_of(own.model.spec.of_process(process)) for process in processes)
    return [own, *(compete(model, like=own) for model in models)]


@dataclass(frozen=True)
class FirstFit:
    """A fit that finds the cycles of a series, and the coefficients of its regressors.

    Those hardly depend on the process, so the better of two simple ones serves.
    """

    setting: Setting
    rival: Rival

    @classmethod
    def of(cls, setting: Setting) -> "FirstFit":
        """Fit the series. While that leaves a cycle, add the cycle and fit again."""
        tried = _with_others(compete(setting.model(PowerLaw)), [Matern])
        ranking = Ranking.of([rival for rival in tried if rival.fit is not None])
        if not ranking.rivals:
            raise ValueError(f"the series could not be fitted: {tried[0].failure}")
        best, needed = ranking.best, ranking.inflation * (math.log(tried[0].model.nobs) + _CYCLE)
        for _ in range(_MAX_CYCLES):
            period, excess = spectrum.strongest_cycle(spectrum.white_errors(best.found))
            if excess < _SUSPECT or period < 2.01:
                break
            wider = setting.with_cycle(period)
            try:
                trial = compete(wider.model(type(best.process)), best.found.law.params)
            except ValueError:  # the regressors hold this cycle already
                break
            if trial.fit is None or trial.loglike - best.loglike < needed:
                break
            setting, best = wider, trial
        return cls(setting, best)

    @property
    def residuals(self) -> np.ndarray:
        """The series on its grid, less its seasons, cycles and regressors."""
        return self.rival.found.problem.residuals(self.rival.found.law)


@dataclass(frozen=True)
class CandidateFits:
    """The rivals that could be fitted, and those that ``failed``."""

    ranking: Ranking
    failed: list[Rival]

    @classmethod
    def of(cls, first: FirstFit) -> "CandidateFits":
        """Fit every rival, with the cycles of the first fit."""
        own = first.rival
        others = (process for process in PROCESSES if process is not type(own.process))
        rivals = _with_others(own, others)
        fitted = [rival for rival in rivals if rival.fit is not None]
        best = Ranking(fitted).best
        fitted[fitted.index(best)] = best.polished()
        return cls(Ranking.of(fitted), [rival for rival in rivals if rival.fit is None])

    def obstacle(self) -> Obstacle | None:
        """Return what the series is, if it is too plain for a verdict."""
        best, top = self.ranking.best.found, max(rival.loglike for rival in self.ranking.rivals)
        values = best.likelihood.sample.values
        if like_returns(values[~np.isnan(values)]):
            return Obstacle.WHITE
        problem = Problem(values, "efficient")
        for obstacle, (process, fixed, least) in _PLAIN.items():
            law = Law(as_process(process, best.law.delta), best.law.delta)
            plain = estimate(problem, law, fixed | {"noise_sd": 0.0})
            if top - plain.likelihood.loglike(plain.law) < least * self.ranking.inflation:
                return obstacle
        return None

    def table(self, span: np.ndarray) -> pd.DataFrame:
        """Return a row for each rival, the best first. ``span`` has two scales, in steps."""
        ranking, rows = self.ranking, {}
        ranked = sorted(ranking.rivals, key=ranking.bic)
        scores = np.array([ranking.loglike(rival) - rival.size for rival in ranked])
        weights = np.exp(scores - scores.max())
        for rival, weight in zip(ranked, weights / weights.sum(), strict=True):
            short, long = of_law(rival.found.law, span)
            rows[rival.name] = {
                "H": rival.process.roughness + 0.5,
                "error": max(rival.hurst_errors),
                "H_at_scales": math.log(long / short, span[1] / span[0]) / 2,
                "weight": weight,
                "rough": bool(rival.process.roughness < -1e-9),
                "long_memory": bool(rival.process.memory < 1 - 1e-9),
                "parameters": rival.size,
                "loglike": ranking.loglike(rival) - ranking.loglike(ranked[0]),
                "bic": ranking.bic(rival) - ranking.bic(ranked[0]),
                "edges": ", ".join(rival.found.edges),
                "failure": "",
            }
        for rival in self.failed:
            rows[rival.name] = {"parameters": 0, "edges": "", "failure": rival.failure}
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="rival"))
