"""The answer to "rough, long memory, or both?"."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sgpcl._stored import Stored
from sgpcl.analysis import answer_tables
from sgpcl.analysis.robustness.result import Robustness
from sgpcl.analysis.scaling.curve import ScalingCurve
from sgpcl.analysis.scaling.steps import Steps
from sgpcl.inference.hypotheses import HypothesisTest
from sgpcl.models.comparison import Group
from sgpcl.models.results import CompositeResults
from sgpcl.tables import Summary, Table


@dataclass(eq=False, repr=False)
class Answer(Stored, Group):
    """What :func:`analyze` found. Print it, or its :meth:`summary`.

    Attributes
    ----------
    rough, long_memory : bool or None
        The claims, about the time scales that the sentences name. None means that the data do not
        decide. The manual says what True and False assert.
    hurst : float
        The Hurst index H between two scales: 4 and 64 steps of the curve, if the data reach so
        far. NaN without a verdict.
    hurst_interval : tuple of float
        Its 95% interval, which assumes no model.
    memory_at_least : float
        A 95% lower bound on the lag at which the correlation falls to a tenth, in steps of the
        series.
    scaling : ScalingCurve or None
        The curve on which all this rests. With prices, its steps are short blocks of returns.
    scales : tuple of float
        The shortest and the longest time scale of the claims, in days.
    obstacle : str or None
        Why there is no verdict at all: "short", "price", "unlogged", "filled", "counter",
        "overlap", "white" or "walk". A pooled answer may also have "unlike", for series in
        different units of time, and "one_asset", for several measures of one asset.
    sentences : list of str
        The findings in words.
    candidates : DataFrame
        A row for each rival: its own ``H`` with its ``error``, the ``H_at_scales`` that it implies
        between the scales of ``hurst``, and its Akaike ``weight``; whether it is ``rough`` and has
        ``long_memory`` in the limit; its number of ``parameters``; ``loglike`` and ``bic`` less
        those of the best; its ``edges``; and the ``failure`` of one that could not be fitted.
    fits : dict of CompositeResults
        The fits of the rivals by name, with robust errors, the best first.
    fit_test : HypothesisTest or None
        The test of the best fit's spectrum.
    misfit : DataFrame or None
        For each octave of periods (``shortest`` to ``longest``, in days), the ``ratio`` of the
        series' variance to the best fit's, and its ``error``.
    cycles : dict
        The amplitude of each cycle that was found and allowed for, by its period in days.
    wild : Series
        Isolated wild values, the worst first.
    others : DataFrame or None
        ``H`` and its ``error`` by the methods that other work reports.
    by_block : DataFrame or None
        With prices, ``nobs`` and the power law's ``H`` and ``error`` at several block sizes.
    memory_estimates : DataFrame or None
        The memory parameter ``d``, with its ``error`` and its 95% limits ``lower`` and ``upper``,
        by local Whittle estimators. A row has the ``method``, the number ``m`` of frequencies that
        it uses, and the shortest ``period`` among them, in steps of the series.
    noise_estimates : DataFrame or None
        The power law's ``H`` and its ``error``, for each ``noise_sd``. The rows are "fitted",
        "given" if it was, and "measured" and "textbook" where the series allows them.
    log_variance : bool or None
        Whether the series was taken for a log variance. None means that nothing tells.
    opening, cautions : list of str
        The answer in a few sentences; and all that casts doubt on the data.
    other_findings, other_notes : list of str
        A sentence that sums up ``memory_estimates`` and one for ``noise_estimates``; and the notes
        that explain those tables.
    notes, rival_notes : list of str
        Remarks on the curve, the rivals and the data; and those among them that are on the rivals.
    """

    series: pd.Series
    sentences: list[str]
    wild: pd.Series
    obstacle: str | None = None
    rough: bool | None = None
    long_memory: bool | None = None
    hurst: float = math.nan
    hurst_interval: tuple[float, float] = (math.nan, math.nan)
    scales: tuple[float, float] = (math.nan, math.nan)
    candidates: pd.DataFrame = field(default_factory=pd.DataFrame)
    fits: dict[str, CompositeResults] = field(default_factory=dict)
    fit_test: HypothesisTest | None = None
    misfit: pd.DataFrame | None = None
    cycles: dict[float, float] = field(default_factory=dict)
    others: pd.DataFrame | None = None
    by_block: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)
    # An answer of format 1 lacks what follows, and takes these defaults.
    memory_at_least: float = math.nan
    scaling: ScalingCurve | None = None
    memory_estimates: pd.DataFrame | None = None
    noise_estimates: pd.DataFrame | None = None
    log_variance: bool | None = True
    other_findings: Sequence[str] = ()
    other_notes: Sequence[str] = ()
    rival_notes: Sequence[str] = ()
    opening: Sequence[str] = ()
    cautions: Sequence[str] = ()

    def summary(self, *, title: str | None = None, others: bool = True) -> Summary:
        """Return the findings in words, then H by scale, and the rivals.

        Parameters
        ----------
        title : str, optional
            The default names the series.
        others : bool, default True
            Whether to add the tables of H by other methods and at other block sizes, of d, and of
            the noise.

        Returns
        -------
        Summary
            Print it, or call its ``as_html``, ``as_latex`` or ``as_csv``. Its ``table`` takes
            "scaling", "rivals", "others", "memory" or "noise".
        """
        tables, notes = [], list(self.notes)
        who = title or str(self.series.name)
        of_curve = [text for text in notes if self.scaling and text in self.scaling.notes]
        if self.scaling is not None:
            notes.insert(0, self.scaling.legend())
            caption = f"The Hurst index H by time scale ({who})"
            tables.append(self.scaling.by_span().named("scaling", caption, [notes[0], *of_curve]))
        if not self.candidates.empty:
            # Format 1 set each rival's own claims beside it, since the verdict rested on them.
            table = answer_tables.rivals(self.candidates, own_claims=self.scaling is None)
            # Pooled and older answers do not record which notes are on the rivals.
            own = self.rival_notes or [text for text in self.notes if text not in of_curve]
            caption = f"Rival processes ({who})"
            tables.append(table.named("rivals", caption, [*own, *self._about_rivals()]))
            notes += self._about_rivals()
        if others:
            tables += self._other_tables(who)
            notes += [text for table in tables for text in table.notes if text not in notes]
        title = title or f"Roughness and memory of {self.series.name}"
        return Summary(title, tables, notes, lead=self.sentences)

    def _other_tables(self, who: str) -> list[Table]:
        out = []
        if self.others is not None:
            whose = "ours" if self.scaling is None else "power law"
            text = (
                "MCLE and MME are the composite likelihood and moment estimators of Bennedsen, "
                "Christensen and Christensen (2026). Local Whittle gives d, and H is d - 0.5. "
                "These and the slope ignore noise and averaging."
            )
            if self.scaling is not None:
                text += (
                    " Noise lowers H and averaging raises it, so they differ from the answer's H. "
                    "Quote them only to compare with work that uses the same method."
                )
                if self.by_block is not None:
                    text += " The rows by block fit one H to all scales from that block up."
            table = answer_tables.others(self.others, self.by_block, whose)
            out.append(table.named("others", f"H by other methods ({who})", [text]))
        if self.memory_estimates is not None:
            steps = Steps.of(next(iter(self.fits.values())).model.spec.series)
            table = answer_tables.memory(self.memory_estimates, steps)
            caption = f"The memory parameter d ({who})"
            out.append(table.named("memory", caption, self.other_notes[:1]))
        if self.noise_estimates is not None:
            table = answer_tables.noise(self.noise_estimates)
            caption = f"H under each estimate of the noise ({who})"
            out.append(table.named("noise", caption, self.other_notes[1:]))
        return out

    def plot(self, *, fig: Any = None) -> Any:
        """Plot the scaling curve with the rivals over it; see :func:`~plots.plot_scaling`.

        An answer that was stored without a curve plots its spectrum.
        """
        from sgpcl.plots import plot_scaling, plot_spectrum

        if self.scaling is not None:
            delta = self.scales[0] / self.scaling.questions.rough.outer  # in days, and in steps
            return plot_scaling(self.scaling, self.fits or None, delta=delta, fig=fig)
        if not self.fits:
            raise ValueError(f"there are no fits to plot, and no curve. {' '.join(self.sentences)}")
        return plot_spectrum(self.fits, fig=fig)

    def _about_rivals(self) -> list[str]:
        if self.scaling is None:
            return []
        text = (
            "A rival's own H is its limit at the shortest times, which no sample shows, so it can "
            "be far from the series' H, which is the one to quote. 'H at scales' is what the rival "
            f"implies at {self.scaling.steps.between(*self.scaling.questions.hurst)}; a rival that "
            "fits those scales comes close to the series' H there."
        )
        if self.scaling.noise_source == "measured":
            text += " But the rivals see the blocks of the series, and the answer finer prices."
        if self.candidates["edges"].any():
            text += " A star marks a fit with a parameter on a bound or not identified."
        return [text]

    @classmethod
    def compared(cls, groups: Mapping[Any, Any], rank: bool, mme: bool) -> Robustness:
        """Return the table for :func:`compare`. Answers have no likelihood to be ranked by."""
        if mme:
            raise ValueError("mme applies to fits, and not to answers")
        return Robustness.of_answers(groups)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def _state(self) -> dict[str, Any]:
        return {"fields": vars(self)}

    def _restore(self, state: dict[str, Any], version: int) -> None:
        vars(self).update(state["fields"])
