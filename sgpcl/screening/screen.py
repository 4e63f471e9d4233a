"""The screen of one series, and the comparison of a series with others."""

from collections.abc import Hashable, Mapping
from functools import cached_property

import numpy as np

from sgpcl._notes import note
from sgpcl.clock.series import GridSeries
from sgpcl.estimation.sample import Sample
from sgpcl.screening import jumps, shapes
from sgpcl.screening.findings import Fault, Finding
from sgpcl.screening.jumps import Changes

_READ = 1 << 15  # the last steps, which are all read
_PROBES, _STRETCHES = 2048, 4  # before those: single values, and the stretches read between them
_SHAPE = 1024  # the last changes, which show a counter or a rolling window
_FILLED = 0.02  # the share of repeats that is named as padding
_SHIFTS = 3  # the latest ones, which are named
_WHOLE = Fault.UNLOGGED, Fault.COUNTER, Fault.OVERLAP


class Screen:
    """The faults of a series. The work is bounded, however long the series is.

    Parameters
    ----------
    series : GridSeries
        The series.
    residuals : ndarray, optional
        What its regressors leave, on the grid. A jump that they explain is no fault.
    changes : Changes, optional
        Those of an earlier screen. With them, ``series`` need hold only the new rows and about 30
        before.

    Attributes
    ----------
    findings : list of Finding
        What is wrong.
    values : ndarray
        The observed values that were read.
    changes : Changes or None
        The usual size of a change. It is None if the series is too short to judge.
    """

    def __init__(
        self,
        series: GridSeries,
        residuals: np.ndarray | None = None,
        changes: Changes | None = None,
    ) -> None:
        self._series, self.changes = series, changes
        self._places = places = _to_read(series.values)
        self.values = series.values if places is None else series.values[places]
        self.findings: list[Finding] = []
        if self.values.size < shapes.JUDGED:
            return
        if shapes.unlogged(self.values):  # its peaks would all pass for wild values
            self.findings = [Finding(Fault.UNLOGGED)]
            return
        level = self.values
        if residuals is not None:
            level = residuals if places is None else residuals[places]
        steps = level[1:] - level[:-1]
        self.findings = self._repeats() or _smooth(steps[-_SHAPE:]) or self._lines()
        if not self.has(*_WHOLE):
            self.changes = changes or Changes.of(level)
            found = jumps.spells(level, np.abs(steps, out=steps), places, self.changes.limit)
            self.findings += self._jumps(found)

    def has(self, *faults: Fault) -> Finding | None:
        """Return the first finding of one of these kinds."""
        return next((found for found in self.findings if found.fault in faults), None)

    @property
    def sentences(self) -> list[str]:
        """The findings, for the user."""
        return [found.sentence for found in self.findings]

    @cached_property
    def suspects(self) -> np.ndarray:
        """The places on the grid of all suspect values, in order."""
        return np.unique(np.concatenate([np.zeros(0, int), *(f.steps for f in self.findings)]))

    def _on_grid(self, read: np.ndarray) -> np.ndarray:
        return read if self._places is None else self._places[read]

    def _finding(self, fault: Fault, read: np.ndarray, size: float = 0.0) -> Finding:
        steps = self._on_grid(read)
        return Finding(fault, steps, self._series.labels_at(steps), size)

    def _repeats(self) -> list[Finding]:
        repeats = self.values[1:] == self.values[:-1]
        if np.count_nonzero(repeats) < 2:
            return []
        runs = shapes.stale(repeats) + 1
        share = shapes.repeated(self.values)
        if share - runs.size / repeats.size >= max(
            _FILLED, 4 * repeats.sum() ** 0.5 / repeats.size
        ):
            return [self._finding(Fault.FILLED, np.flatnonzero(repeats) + 1, share)]
        return [self._finding(Fault.STALE, runs)] if runs.size else []

    def _lines(self) -> list[Finding]:
        last = self.values[-_SHAPE:]
        read = shapes.interpolated(last) + self.values.size - last.size
        return [self._finding(Fault.LINES, read, read.size / last.size)] if read.size else []

    def _jumps(self, spells: list[jumps.Spell]) -> list[Finding]:
        count, out = self.values.size, []
        wild = sorted((s for s in spells if s.isolated(count)), key=lambda s: -abs(s.size))
        if wild:
            read = np.concatenate([np.arange(*spell.suspects(count)) for spell in wild])
            out.append(self._finding(Fault.WILD, read))
        for spell in [s for s in spells if not s.isolated(count)][-_SHIFTS:]:
            ends = [spell.start, spell.stop - 1] if spell.stop < count else [spell.start]
            dates = self._series.labels_at(self._on_grid(np.array(ends)))
            steps = self._on_grid(np.arange(*spell.suspects(count)))
            out.append(Finding(Fault.SHIFT, steps, dates, spell.size))
        return out


def _smooth(steps: np.ndarray) -> list[Finding]:
    if shapes.one_way(steps):
        return [Finding(Fault.COUNTER)]
    return [Finding(Fault.OVERLAP, size=size)] if (size := shapes.window(steps)) else []


def _to_read(values: np.ndarray) -> np.ndarray | None:
    """Return the places of the observed values to read, or None for all places.

    Of a long series these are the last ones, and the earlier stretches over which it moves most,
    where a change of units would be.
    """
    if values.size <= _READ:
        gaps = np.isnan(values)
        return np.flatnonzero(~gaps) if gaps.any() else None
    tail, margin = values.size - _READ, 64
    probes = np.arange(0, tail + margin, tail // _PROBES + 1)
    probes = probes[~np.isnan(values[probes])]
    parts, done = [], 0
    for i in np.sort(np.argsort(np.abs(np.diff(values[probes])))[-_STRETCHES:]):
        first, done = max(probes[i] - margin, done), min(probes[i + 1] + margin, tail)
        parts.append(np.arange(first, min(done, first + _READ)))
    places = np.concatenate([*parts, np.arange(tail, values.size)])
    return places[~np.isnan(values[places])]


def is_white(sample: Sample) -> bool:
    """Return whether a series shows no correlation at one step."""
    return abs(sample.first_correlation_z) < 3


def uninformative(sample: Sample, has_level: bool) -> list[str]:
    """Say why a series cannot determine a process, which reverts to a level if ``has_level``."""
    if sample.variance < (1e-13 * sample.mean) ** 2:
        found = "The series is nearly constant: rounding is much of its variation."
        return [note(found, "Centre it.")]
    if is_white(sample):
        found = (
            "The series looks like white noise: its first autocorrelation is within three "
            "standard errors of zero, so roughness and memory are not identified."
        )
        return [note(found, "Check that these are the levels of a series, and not its changes.")]
    lag = max(sample.size // 100, 1)
    # 20 is about the 1% point of the Dickey-Fuller statistic n (1 - rho).
    if has_level and sample.probe(lag) < min(20 * lag / sample.size, 0.2):
        found = (
            "The series looks like a random walk or a trend: it hardly reverts within the "
            "sample, so the mean, nu and the memory are poorly determined."
        )
        advice = "Check that it is the right column, and detrend or difference it if need be."
        return [note(found, advice)]
    return []


def refuse_unlogged(new: np.ndarray, fitted: Screen) -> None:
    """Refuse new values that are variances, where the fitted ones were their logs."""
    new = new[~np.isnan(new)]
    if not new.size or new.min() < 0 or fitted.has(Fault.UNLOGGED):
        return
    mean, reach, typical = fitted.values.mean(), 5 * fitted.values.std(), np.median(new)
    fits_as_log = mean + reach < 0 < typical and abs(np.log(typical) - mean) < reach
    if fits_as_log or (fitted.values.min() < 0 and shapes.unlogged(new)):
        raise ValueError(
            f"the new values look like variances without their log: they are positive and near "
            f"{typical:.2g}, and the fitted series is near {mean:.2g}. Pass their log (np.log)"
        )


def odd_ones(screens: Mapping[Hashable, Screen]) -> dict[Hashable, str]:
    """Return the series of a panel that are of another kind than the rest, with the reasons."""
    out: dict[Hashable, str] = {
        key: found.sentence.finding for key, own in screens.items() if (found := own.has(*_WHOLE))
    }
    rest = {k: s.values for k, s in screens.items() if k not in out and s.values.size >= 100}
    walking = [key for key, values in rest.items() if shapes.walks(values)]
    others = [shapes.growth(values) for key, values in rest.items() if key not in walking]
    if others and np.median(others) < 0.25:  # far rougher than a random walk
        reason = "The series looks like a price or its log: a random walk, unlike the others."
        out |= dict.fromkeys(walking, reason)
    return out if len(out) < len(screens) else {}
