"""The power law's H under the noise that a fit finds, and under sampling error alone."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from sgpcl.analysis.rivals import Rival, compete
from sgpcl.analysis.scaling.steps import Steps
from sgpcl.analysis.setting import Setting
from sgpcl.io.facts import Facts, report_of
from sgpcl.models.model import model_of
from sgpcl.processes import PowerLaw
from sgpcl.sessions.session import Session
from sgpcl.sessions.times import DAY

_USUAL_RETURNS = 78  # of five minutes, in a session of 6.5 hours


@dataclass(frozen=True)
class NoiseEstimates:
    """The ``table`` of an answer's ``noise_estimates``.

    The textbook noise is that of ``returns`` in each value, a number that may be ``assumed``.
    """

    table: pd.DataFrame
    returns: float | None
    assumed: bool

    @classmethod
    def of(
        cls, setting: Setting, rivals: Sequence[Rival], measured: float | None, log_variance: bool
    ) -> "NoiseEstimates | None":
        """Fit the power law under each noise. Return None if it cannot be fitted."""
        own = next((rival for rival in rivals if type(rival.process) is PowerLaw), None)
        if own is None:
            return None
        returns, assumed = _returns(setting) if log_variance else (None, False)
        given = setting.options.noise
        noises = {
            "fitted": True,
            "given": None if given is True else given,
            "measured": measured,
            "textbook": math.sqrt(2 / returns) if returns else None,
        }
        rows = {}
        for name, noise in noises.items():
            if noise is None:
                continue
            with suppress(ValueError):
                rival = own if noise is given else _refitted(own, noise)
                size = rival.found.law.params["noise_sd"] if noise is True else float(noise)
                rows[name] = size, rival.process.roughness + 0.5, max(rival.hurst_errors)
        table = pd.DataFrame(rows, ["noise_sd", "H", "error"]).T.rename_axis("noise")
        return cls(table, returns, assumed)

    def finding(self) -> str:
        """Sum up the table in a sentence."""
        parts = []
        for name, row in self.table.iterrows():
            error = "" if math.isnan(row["error"]) else f" (std err {row['error']:.2f})"
            size = f"sd {row['noise_sd']:.2g}"
            if name == "textbook":
                size += f", {'assuming' if self.assumed else 'from'} {self.returns:,.0f} returns"
            parts.append(f"{row['H']:z.2f}{error} with the {name} noise ({size})")
        return f"The power law has H = {'; '.join(parts)}."

    def note(self) -> str:
        """Say what each noise is."""
        text = (
            "The power law is a model with one H at all scales, and noise that it is not told of "
            "lowers that H. So its figures are a check on the answer's H, and not the ones to "
            "quote. The fitted noise is all that comes and goes within a step, and not just error."
        )
        if "measured" in self.table.index:
            text += (
                " The measured noise is sampling error alone, from the odd and the even returns of "
                "each block of the series; the curve's shorter blocks have more."
            )
        if "textbook" in self.table.index:
            text += (
                " The textbook noise, sqrt(2 / M), is that of M Gaussian returns of one variance."
                f" Here M is {self.returns:,.0f}"
            )
            if self.assumed:
                text += ", which assumes a realized variance of five-minute returns over 6.5 hours"
            text += "."
        return text


def _refitted(own: Rival, noise: bool | float) -> Rival:
    model = model_of(own.model.spec.changed(noise=noise))
    if (rival := compete(model, like=own)).fit is None:
        raise ValueError(rival.failure)
    return rival


def _returns(setting: Setting) -> tuple[float | None, bool]:
    """Return the number of returns in a value, if it can be told, and whether that is a guess."""
    from sgpcl.preprocessing.steps.blocks import VARIANCES

    if str(setting.series.name).removeprefix("log_") in VARIANCES.keys() - {"rv"}:
        return None, False  # the textbook noise is that of RV
    y = setting.y if isinstance(setting.y, pd.Series | pd.DataFrame) else pd.Series([], dtype=float)
    facts, steps = Facts.of(y), Steps.of(setting.series)
    if facts.block_seconds and facts.grid_seconds:
        if facts.block_seconds > DAY / 1e9:  # how many of its days are open is not recorded
            return None, False
        session = Session.of(y)
        seconds = min(facts.block_seconds, (session.length if session else DAY) / 1e9)
        return seconds / facts.grid_seconds, False
    daily = steps.unit.endswith("day") and math.isclose(steps.size, 1)
    from_ranges = "days_without_range" in report_of(y)
    return (_USUAL_RETURNS, True) if daily and not from_ranges else (None, False)
