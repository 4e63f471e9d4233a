"""Fit many members on joblib's workers, and keep a few numbers of each."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sgpcl._notes import brief, finding
from sgpcl._parallel import progress_bar, run
from sgpcl.estimation.fit import Fit
from sgpcl.exceptions import DataWarning, warn
from sgpcl.inference.covariance.sandwich import Sandwich
from sgpcl.models import storage
from sgpcl.models.options import FitOptions
from sgpcl.models.reporting import cautions
from sgpcl.models.reporting.entries import listed
from sgpcl.models.specification import Specification
from sgpcl.panel.members import Member

_BATCH = 16  # fits in one task, at most


@dataclass
class Record:
    """What is kept of one fit: its ``state`` and ``errors``, or the reason for its ``failure``.

    ``warnings`` are those of its results, or None if a summary must work them out.
    """

    state: dict[str, Any] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    nobs: int = 0
    maxlags: int | None = None
    failure: str = ""
    warnings: list[str] | None = None

    @classmethod
    def of(
        cls, spec: Specification, fit: Fit, errors: Mapping[str, float], maxlags: int | None
    ) -> "Record":
        """Return the record of a fit."""
        own = {name: errors[name] for name in spec.param_names}
        return cls(storage.pack_fit(fit), own, spec.nobs, maxlags)


Attempt = tuple[Record, list[cautions.Caution]]


def _fit(
    member: Member | Specification, process: Any, fit_options: FitOptions, errors: bool
) -> Attempt:
    try:
        spec = member if isinstance(member, Specification) else member.specify(process)
        found: list[cautions.Caution] = [(text, DataWarning) for text in spec.check()]
        fit = spec.search(fit_options.fixed, None, fit_options.maxiter)
        maxlags = fit_options.lags(fit)
        if not errors:
            return Record(storage.pack_fit(fit)), found
        sandwich = Sandwich(fit, maxlags)
        record = Record.of(spec, fit, sandwich.errors, maxlags)
        if fit.problem.composite:  # they need the sandwich, which costs several such fits
            record.warnings = cautions.everything(spec, sandwich)
        return record, found + cautions.about_fit(spec, fit)
    except (ValueError, ArithmeticError) as error:
        return Record(failure=str(error)), []


def _fit_batch(members: Sequence[Any], *options: Any) -> list[Attempt]:
    return [_fit(member, *options) for member in members]


def fit_each(
    members: Sequence[Member | Specification],
    process: Any,
    fit_options: FitOptions,
    n_jobs: int | None,
    progress: bool | None,
    errors: bool = True,
) -> list[Attempt]:
    """Fit each member alone. If all fail, the options are at fault, so that is an error."""
    size = min(len(members) // 32 + 1, _BATCH)
    starts = range(0, len(members), size)
    tasks = [(members[i : i + size], process, fit_options, errors) for i in starts]
    out: list[Attempt] = []
    with progress_bar(len(members), "Fitting", "fit", progress) as bar:
        for outcomes in run(_fit_batch, tasks, n_jobs):
            out += outcomes
            bar.update(len(outcomes))
    if all(record.failure for record, _ in out):
        raise ValueError(f"nothing could be fitted. The first cause: {out[0][0].failure}")
    return out


def warn_once(outcomes: Mapping[Hashable, Attempt], noun: str) -> None:
    """Give one warning for the failures, and one for each kind of caution."""
    if failed := {key: r.failure for key, (r, _) in outcomes.items() if r.failure}:
        warn(
            f"{len(failed):,} of {len(outcomes):,} {noun} could not be fitted: {listed(failed)}. "
            f"Their rows are NaN; see failures. The first cause: {next(iter(failed.values()))}.",
            DataWarning,
        )
    kinds: dict[tuple[str, Any], dict[Hashable, str]] = {}
    for key, (_, found) in outcomes.items():
        for text, category in found:
            kinds.setdefault((brief(text), category), {})[key] = text
    for (text, category), keys in kinds.items():
        first, example = next(iter(keys.items()))
        if len(set(keys.values())) == 1:
            text = example
        elif category is DataWarning and finding(example) != finding(text):  # it has the dates
            text = f"{text} For {first}: {finding(example)}"
        warn(f"For {listed(keys)}: {text}", category)
