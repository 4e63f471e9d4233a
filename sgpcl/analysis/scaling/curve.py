"""What :func:`sgpcl.scaling` returns."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._checks import real
from sgpcl._stored import Stored
from sgpcl.analysis.scaling.steps import Steps
from sgpcl.inference.scaling.claims import Questions, spans
from sgpcl.inference.scaling.curve import Curve, Interval
from sgpcl.tables import Summary, Table, number

_NOISE = {
    "fitted": "The noise is unknown: its sd is about {sd}, and the intervals allow for any from "
    "{least} to {most}. All that comes and goes within a step counts as noise.",
    "given": "The noise is taken as given, with an sd of {sd}.",
    "measured": "The noise is measured from the prices: its sd is {sd} in a block of {step}.",
}


@dataclass(frozen=True, eq=False, repr=False)
class ScalingCurve(Stored):
    """The variance of a series at each time scale, without its noise. Print it, or plot it.

    V(tau) is the variance of the difference between two neighbouring means, each over a time tau.
    The Hurst index between two scales is H(a, b) = log(V(b) / V(a)) / (2 log(b / a)).

    Attributes
    ----------
    name : str
        That of the series.
    nobs : int
        The number of values, or of short blocks of returns.
    scales : tuple of float
        The shortest and the longest scale, in steps.
    noise_sd : float
        The standard deviation of the noise in one value.
    noise_source : {"fitted", "given", "measured"}
        Where that comes from.
    memory_at_least : float
        A 95% lower bound, in steps, on the lag at which the correlation falls to a tenth. For a
        panel it is the median of the series' bounds.
    members : dict of ScalingCurve
        For a panel, the curve of each series.
    notes : list of str
        What was done to the data.
    """

    _format = 1

    name: str
    nobs: int
    scales: tuple[float, float]
    noise_source: str
    memory_at_least: float
    steps: Steps
    estimates: Curve
    notes: list[str]
    members: Mapping[Hashable, "ScalingCurve"] = field(default_factory=dict)

    @property
    def noise_sd(self) -> float:
        """The standard deviation of the noise in one value."""
        return math.sqrt(self.estimates.noise)

    @property
    def questions(self) -> Questions:
        """The scales at which an answer reads the curve. At one step, noise hides too much."""
        return Questions.of(max(self.scales[0], 2), self.nobs, self.scales[1])

    def hurst(self, short: Any, long: Any, *, alpha: float = 0.05) -> Interval:
        """Return H between two scales, with its interval.

        Parameters
        ----------
        short, long : float or str
            Numbers of steps, or durations such as "1h" and "7D". For a market that closes, hours
            are hours of trading, days are trading days, and a week has five.
        alpha : float, default 0.05
            One minus the coverage.

        Returns
        -------
        tuple of float
            The estimate, the lower limit and the upper limit.
        """
        ends, (first, last) = [self.steps.count(scale) for scale in (short, long)], self.scales
        if not 0.999 * first <= ends[0] < ends[1] <= 1.001 * last:
            span = self.steps.between(first, last)
            about = "" if self.steps.unit == "step" else f" (about {span})"
            raise ValueError(
                f"give a shorter and then a longer scale, from {first:g} to {last:g} steps{about}; "
                f"got {short!r} and {long!r}. Longer scales need a longer sample, and shorter ones "
                "finer data"
            )
        alpha = real("alpha", alpha, 1e-4, 1)
        return self.estimates.hurst(max(ends[0], first), min(ends[1], last), alpha)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each doubling of the ``scale``, in steps.

        ``duration`` names the scale. ``variance`` is V, with the 95% limits ``lower`` and
        ``upper``. ``H`` is that from half the scale to twice it, with ``H_lower`` and ``H_upper``.
        """
        (first, last), rows = self.scales, {}
        for scale in first * 2.0 ** np.arange(math.log2(last / first) + 1e-9):
            inner = first <= scale / 2 and 2 * scale <= last
            hurst = self.hurst(scale / 2, 2 * scale) if inner else [math.nan] * 3
            rows[round(scale)] = self.steps.name(scale), *self.estimates.variance(scale), *hurst
        columns = ["duration", "variance", "lower", "upper", "H", "H_lower", "H_upper"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="scale"), columns)

    def by_span(self) -> Table:
        """Return the table of H over each factor of four, as summaries print it."""
        ends, rows = ["[0.025", "0.975]"], []
        for short, long in spans(*self.scales):
            figures = (f"{value:z.2f}" for value in self.hurst(short, long))
            variance = number(self.estimates.variance(short).estimate)
            rows.append([self.steps.between(short, long), *figures, variance])
        return Table(rows, ["time scales", "H", *ends, "V at the start"], limits=ends)

    def legend(self) -> str:
        """Return the note that explains that table."""
        levels = self.estimates.levels[self.estimates.deviances < 3.84]
        least, most = (f"{math.sqrt(level):.2g}" for level in (levels.min(), levels.max()))
        noise = _NOISE[self.noise_source].format(
            sd=f"{self.noise_sd:.2g}", least=least, most=most, step=self.steps.name(1)
        )
        if not self.estimates.white:
            noise += " White noise does not explain the shortest scales, which widens the limits."
        return (
            "V is the mean squared change between neighbouring averages, without noise. H is half "
            "its slope in logs, and can differ from one time scale to the next: 0.5 for a smooth "
            f"series, and -0.5 once memory has faded. {noise}"
        )

    def summary(self, *, title: str | None = None) -> Summary:
        """Return H over each factor of four in the scale.

        Parameters
        ----------
        title : str, optional
            The default names the series.

        Returns
        -------
        Summary
            Print it, or call its ``as_html``, ``as_latex`` or ``as_csv``.
        """
        notes = [self.legend(), *self.notes]
        return Summary(title or f"Scaling of {self.name}", [self.by_span()], notes)

    def plot(self, *, fig: Any = None) -> Any:
        """Plot V and H against the time scale; see :func:`~plots.plot_scaling`."""
        from sgpcl.plots import plot_scaling

        return plot_scaling(self, fig=fig)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def _state(self) -> dict[str, Any]:
        state = {key: value for key, value in vars(self).items() if key != "table"}
        parts = {"steps": vars(self.steps), "estimates": vars(self.estimates)}
        return state | parts | {"members": list(self.members.items())}

    def _restore(self, state: dict[str, Any], version: int) -> None:
        parts = {"steps": Steps(**state["steps"]), "estimates": Curve(**state["estimates"])}
        vars(self).update(state | parts | {"members": dict(state["members"])})
