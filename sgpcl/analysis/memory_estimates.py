"""The memory parameter d by local Whittle estimators, which use the longest periods alone."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sgpcl.analysis.scaling.steps import Steps

EXACT, SHIFTS, SHIFTS_AND_NOISE = "two-step exact", "level shifts", "level shifts and noise"
_USUAL, _WIDEST = 0.65, 0.8
_POWERS = 0.5, _USUAL, _WIDEST  # of n, which give the number of frequencies
_MAX_VALUES = 8192  # longer series are averaged first, which keeps their long periods
_MAX_ERROR = 0.5  # with more, an interval holds every d from white noise to a random walk


@dataclass(frozen=True)
class MemoryEstimates:
    """The ``table`` of an answer's ``memory_estimates``, and how the series was prepared.

    ``gaps`` missing steps were closed up, and then means were taken over ``width`` values.
    """

    table: pd.DataFrame
    steps: Steps
    gaps: int
    width: int

    @classmethod
    def of(cls, values: np.ndarray, steps: Steps) -> "MemoryEstimates":
        """Estimate d from values on a grid, with NaN at gaps."""
        from pyelw import LWLFC

        # Filling gaps would smooth the series, and count values that were never seen.
        seen = np.flatnonzero(~np.isnan(values))
        length, width = int(seen[-1] - seen[0] + 1), math.ceil(seen.size / _MAX_VALUES)
        x = values[seen[: seen.size // width * width]].reshape(-1, width).mean(axis=1)
        x = (x - x.mean()) / x.std()
        rows: list[tuple[Any, ...]] = []
        for power in _POWERS:
            m = int(x.size**power)
            rows.append((EXACT, m, _two_step(x, m), 0.5 / math.sqrt(m)))
        for method, noise in (SHIFTS, False), (SHIFTS_AND_NOISE, True):
            found = LWLFC(noise=noise).fit(x, int(x.size**_WIDEST))
            error = _joint_error(found)
            figures = (found.d_hat_, error) if error < _MAX_ERROR else (math.nan, math.nan)
            rows.append((method, found.m_, *figures))
        table = pd.DataFrame(rows, columns=["method", "m", "d", "error"])
        table.insert(2, "period", length / table["m"])
        margin = special.ndtri(0.975) * table["error"]
        table = table.assign(lower=table["d"] - margin, upper=table["d"] + margin)
        return cls(table, steps, length - seen.size, width)

    @property
    def usual(self) -> pd.Series:
        """The two-step estimate at the bandwidth that most work reports."""
        return self.table.iloc[_POWERS.index(_USUAL)]

    def lead(self) -> list[str]:
        """Open the answer for a series that is no variance."""
        d, lower, upper = self.usual[["d", "lower", "upper"]]
        first = (
            f"The memory parameter is d = {d:z.2f} (95% interval {lower:z.2f} to {upper:z.2f}), at "
            f"periods of {self.steps.name(self.usual['period'])} and more. The familiar Hurst "
            f"exponent is H = d + 1/2 = {d + 0.5:z.2f} ({lower + 0.5:z.2f} to {upper + 0.5:z.2f}), "
            "where 0.5 means no long memory."
        )
        if d >= 0.5:
            first += " From 1 up, it describes a series that has no fixed mean."
        return [
            first,
            "Quote those two to compare with work on long memory. That H describes the running "
            "total of the series. Every H below describes the series itself, and so is d - 1/2, or "
            "1 less. The d and H below also differ because they allow for noise, and are for "
            "other time scales.",
        ]

    def beside_hurst(self) -> str:
        """Give the same figures in short, to follow the series' own H."""
        total = self.usual[["d", "lower", "upper"]] + 0.5
        return (
            "Work on long memory quotes instead the Hurst exponent of the running total, which is "
            f"about 1 higher, and 0.5 without long memory. It is {_figures(total)} at periods of "
            f"{self.steps.name(self.usual['period'])} and more, so d = {self.usual['d']:z.2f}."
        )

    def finding(self, long_memory: bool | None = None) -> str:
        """Sum up the table, and say why it may differ from the claim about ``long_memory``."""
        exact, shifts = self.table.loc[self.table["method"] == EXACT, "d"], self.table.iloc[-2:]
        text = (
            f"Two-step exact local Whittle gives d = {_figures(self.usual)} at periods of "
            f"{self.steps.name(self.usual['period'])} and more, and {exact.min():z.2f} to "
            f"{exact.max():z.2f} over {exact.size} bandwidths"
        )
        for _, row in shifts.dropna().iterrows():
            text += f"; allowing for {row['method']}, {_figures(row)}"
        if long_memory is False and (self.table["lower"] > 0).any():
            text += ". Short memory too can give d > 0, at periods where it has not yet faded"
        return f"{text}."

    def note(self) -> str:
        """Say how to read the table, and what was done to the series."""
        text = (
            "Local Whittle takes d from the m longest periods of the series, less its seasons. "
            "Noise lowers d as m grows, and averaging raises it a little; the limits allow for "
            "neither. For that reason, and since the periods differ, d differs from row to row and "
            "from that of the claim; quote each with its method and periods. Only the last row "
            "models noise, so a low d with level shifts alone is no proof of shifts."
        )
        if self.table["d"].isna().any():
            text += " An empty row cannot tell d from what it allows for."
        if self.gaps:
            text += f" These methods take no gaps, so missing steps ({self.gaps:,}) were closed up."
        if self.width > 1:
            text += f" To save time, they use means of {self.width} values."
        return text


def _figures(row: pd.Series) -> str:
    return f"{row['d']:z.2f} ({row['lower']:z.2f} to {row['upper']:z.2f})"


def _two_step(x: np.ndarray, m: int) -> float:
    """Return pyelw's two-step d for values with mean zero, to four decimals and not eight.

    The objective can have two minima, and another kind of search may end in the other one.
    """
    from pyelw import LW, TwoStepELW
    from pyelw.optimization import golden_section_search

    exact = TwoStepELW()
    first = LW(bounds=exact.bounds, taper=exact.taper).fit(x, m)
    ends = np.clip(first.d_hat_ + 2.576 * first.se_ * np.array([-1, 1]), *exact.bounds)
    return float(golden_section_search(lambda d: exact.objective(d, x, m), ends, tol=1e-4).x)


def _joint_error(found: Any) -> float:
    """Return the error of d when the sizes of the shifts and of the noise are estimated too.

    pyelw's own error takes them as known, and its intervals then cover too seldom.
    """
    frequencies = 2 * np.pi * np.arange(1, found.m_ + 1) / found.n_
    memory, shifts = frequencies ** (-2 * found.d_hat_), frequencies**-2 / found.n_
    spectrum = memory + found.theta_ * shifts + (found.theta_noise_ if found.noise else 0.0)
    if not np.isfinite(spectrum).all():
        return math.inf
    # The information on d is the part of its score that the other parameters cannot imitate.
    score = -2 * np.log(frequencies) * memory / spectrum
    parts = [spectrum, shifts, np.ones(found.m_)] if found.noise else [spectrum, shifts]
    others = np.column_stack(parts) / spectrum[:, None]
    others /= np.linalg.norm(others, axis=0)
    left = np.linalg.norm(score - others @ np.linalg.lstsq(others, score, rcond=None)[0])
    return float(1 / left) if left > 0 else math.inf
