"""The answers of several series, and of all together."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from sgpcl._parallel import progress_bar
from sgpcl._stored import Stored
from sgpcl.analysis.answer import Answer
from sgpcl.analysis.rivals import Rival
from sgpcl.analysis.scaling.curve import ScalingCurve
from sgpcl.analysis.single import Completion
from sgpcl.models.reporting.entries import listed
from sgpcl.tables import Summary, Table, estimate

_WORDS = {True: "yes", False: "no", None: "undecided"}
_COLUMNS = {
    "nobs": int,
    **dict.fromkeys(("rough", "long_memory"), object),
    **dict.fromkeys(("H", "lower", "upper"), float),
    **dict.fromkeys(("best", "obstacle", "failure"), object),
    "memory_at_least": float,
}


class PanelAnswer(Stored):
    """What :func:`analyze` found for several series. Print it, or its :meth:`summary`.

    ``answer[name]`` is the :class:`Answer` of one series. ``rough``, ``long_memory``, ``hurst``,
    ``hurst_interval``, ``memory_at_least`` and ``scaling`` are those of ``pooled``.

    The panel's own tables show none of a series' estimates by other methods. Those are computed
    when its answer is first taken, unless prices were given.

    Attributes
    ----------
    failures : dict
        The reason for each series that could not be analysed.
    pooled : Answer
        The answer of all series together, from their mean curve. Its ``candidates`` are medians
        over the series. It has no ``fits``, and none of the checks of a single series.
    """

    _format = 1

    def __init__(
        self,
        answers: dict[Hashable, Answer],
        pooled: Answer,
        failures: Mapping[Hashable, str] | None = None,
        names: Iterable[Hashable] = (),
        postponed: Mapping[Hashable, Completion] | None = None,
    ) -> None:
        self._answers, self._postponed = answers, dict(postponed or {})
        self.pooled, self.failures, self.names = pooled, dict(failures or {}), list(names)

    def __getitem__(self, name: Hashable) -> Answer:
        if name in self.failures:
            raise ValueError(f"{name} could not be analysed: {self.failures[name]}")
        answer = self._answers[name]
        if complete := self._postponed.get(name):
            complete(answer, [Rival(own.model, own.fit) for own in answer.fits.values()])
            del self._postponed[name]
        return answer

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._answers)

    def __len__(self) -> int:
        return len(self._answers)

    @property
    def answers(self) -> dict[Hashable, Answer]:
        """The answer of each series that could be analysed, by its name."""
        if self._postponed:
            with progress_bar(len(self._postponed), "Other estimates", "series", None) as bar:
                for name in list(self._postponed):
                    self[name]
                    bar.update()
        return self._answers

    @property
    def rough(self) -> bool | None:
        """Whether the series are rough, or None if the data do not decide."""
        return self.pooled.rough

    @property
    def long_memory(self) -> bool | None:
        """Whether the series have long memory, or None if the data do not decide."""
        return self.pooled.long_memory

    @property
    def hurst(self) -> float:
        """The Hurst index of the mean curve."""
        return self.pooled.hurst

    @property
    def hurst_interval(self) -> tuple[float, float]:
        """Its 95% interval."""
        return self.pooled.hurst_interval

    @property
    def memory_at_least(self) -> float:
        """The median of the series' lower bounds on memory, in steps."""
        return self.pooled.memory_at_least

    @property
    def scaling(self) -> ScalingCurve | None:
        """The mean scaling curve."""
        return self.pooled.scaling

    @property
    def table(self) -> pd.DataFrame:
        """A row for each series.

        The columns are ``nobs``, ``rough``, ``long_memory``, ``H`` with its ``lower`` and
        ``upper`` limit, the ``best`` rival, the ``obstacle`` to a verdict or the ``failure``, and
        ``memory_at_least``.
        """
        rows = []
        for name in self.names:
            row: list[Any] = [0, None, None, *[math.nan] * 3, "", None, self.failures.get(name, "")]
            row.append(math.nan)
            if (a := self._answers.get(name)) is not None:
                claims = a.rough, a.long_memory, a.hurst, *a.hurst_interval
                row = [
                    a.series.count(),
                    *claims,
                    next(iter(a.fits), ""),
                    a.obstacle,
                    "",
                    a.memory_at_least,
                ]
            rows.append(row)
        return pd.DataFrame(rows, pd.Index(self.names), list(_COLUMNS), object).astype(_COLUMNS)

    @property
    def _is_old(self) -> bool:
        """Whether the answers were stored in format 1, whose table named the best rival."""
        return any(answer.fits and answer.scaling is None for answer in self._answers.values())

    def summary(self, *, title: str | None = None) -> Summary:
        """Return the pooled findings and their rivals, then a row for each series.

        Parameters
        ----------
        title : str, optional
            The default counts the series.

        Returns
        -------
        Summary
            Print it, or call its ``as_html``, ``as_latex`` or ``as_csv``. Its ``table`` takes
            "scaling", "rivals" or "series".
        """
        rows, ends = [], ["[0.025", "0.975]"]
        for name, row in self.table.iterrows():
            cells = ["failed" if row["failure"] else "no verdict", *[""] * 5]
            if row["best"] or math.isfinite(row["H"]):  # prices can answer without a rival
                limits = (estimate(row[key], digits=2) for key in ("H", "lower", "upper"))
                last = row["best"] if self._is_old else f"{row['memory_at_least']:,.0f}"
                cells = [_WORDS[row["rough"]], _WORDS[row["long_memory"]], *limits, last]
            rows.append([str(name), "" if row["failure"] else f"{row['nobs']:,}", *cells])
        header = ["", "n", "rough", "long memory", "H", *ends]
        header.append("best rival" if self._is_old else "memory, steps")
        reasons: dict[str, list[Hashable]] = {}
        for name in self.names:
            if name in self.failures:
                reasons.setdefault(f"Failed: {self.failures[name]}.", []).append(name)
            elif (own := self._answers[name]).obstacle:
                reasons.setdefault(own.sentences[1], []).append(name)  # after "no verdict"
        notes = [f"{listed(names)}: {text}" for text, names in reasons.items()]
        who = title or f"{len(rows):,} series"
        table = Table(rows, header, limits=ends).named(
            "series", f"Roughness and memory of each series ({who})", [*self._legend(), *notes]
        )
        out = self.pooled.summary(title=who)
        out.title = title or f"Roughness and memory of {who}"
        out.tables += Summary("", [table]).tables
        out.notes += notes
        return out

    def _legend(self) -> list[str]:
        """Explain the table of series, for when it stands without the pooled findings."""
        if self._is_old:
            return []
        return [
            "n counts the values. H is the Hurst index of that series alone (0.5 if smooth, lower "
            "if rough), with a 95% interval that assumes no model. Memory is a 95% lower bound on "
            "the lag at which the correlation falls to a tenth."
        ]

    def plot(self, *, fig: Any = None) -> Any:
        """Plot the mean curve over those of the series; see :func:`~plots.plot_scaling`."""
        return self.pooled.plot(fig=fig)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def _state(self) -> dict[str, Any]:
        # As pairs, since a name may itself be a pandas object, and keys are stored as they are.
        parts = list(self.answers.items()), list(self.failures.items()), self.names
        return {"pooled": self.pooled, "parts": parts}

    def _restore(self, state: dict[str, Any], version: int) -> None:
        answers, failures, names = state["parts"]
        PanelAnswer.__init__(self, dict(answers), state["pooled"], dict(failures), names)
