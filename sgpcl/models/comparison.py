"""Several fits in one table."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sgpcl.models.results import CompositeResults
from sgpcl.models.summary import estimate_text, observation_text
from sgpcl.tables import Summary, Table, number

_TRIFLE = 2.0  # odds under e to 1, which Kass and Raftery (1995) call barely worth a mention


class Comparison(Summary):
    """A table of fits. Print it, or call ``as_html``, ``as_latex`` or ``as_csv``.

    Attributes
    ----------
    params, bse : DataFrame
        A column for each fit. An estimate on an edge is NaN.
    criteria : DataFrame
        ``llf``, ``df_effective``, ``aic`` and ``bic`` as rows; empty unless the fits are ranked.
    best : str or None
        The fit with the least BIC, if they are ranked and it leads by more than a trifle: by 2,
        times the effective parameters over the actual ones for a tuple design.
    """

    def __init__(self, fits: Mapping[str, CompositeResults], rank: bool) -> None:
        names = _merged([fit.model.param_names for fit in fits.values()])
        estimates = {
            key: fit.params.drop(list(fit.edges), errors="ignore") for key, fit in fits.items()
        }
        self.params = pd.DataFrame(estimates).reindex(names)
        self.bse = pd.DataFrame({key: fit.bse for key, fit in fits.items()}).reindex(names)
        measures = ["llf", "df_effective", "aic", "bic"] if rank else []
        values = {key: [getattr(fit, name) for name in measures] for key, fit in fits.items()}
        self.criteria = pd.DataFrame(values, measures, dtype=float)
        if self.criteria.isna().any(axis=None):
            raise ValueError(
                "a fit has a singular information matrix, and no penalty; set rank=False"
            )
        leaders = _leaders(fits) if rank else []
        self.best = leaders[0] if len(leaders) == 1 else None

        rows = []
        seasons = {name for fit in fits.values() for name in fit.model.spec.terms.levels}
        for name in (n for n in names if n not in seasons or len(seasons) <= 6):
            cells = [
                estimate_text(fit.fit, name) if name in fit.params else "" for fit in fits.values()
            ]
            errors = [f"({number(e)})" if e == e else "" for e in self.bse.loc[name]]
            rows += [[name, *cells], ["", *errors]]
        if seasons:
            counts = (len(fit.model.spec.terms.levels) for fit in fits.values())
            rows.append(["Seasonal levels", *(str(k + 1) if k else "none" for k in counts)])
        rows.append(["Observations", *(f"{fit.nobs:,}" for fit in fits.values())])
        labels = "Log-likelihood", "Effective parameters", "AIC", "BIC"
        for label, row in zip(labels, self.criteria.to_numpy(), strict=False):
            rows.append([label, *(f"{value:.1f}" for value in row)])
        notes = ["Standard errors are in parentheses."]
        if self.best is not None:
            notes.append(f"BIC prefers {self.best}.")
        elif rank:
            notes.append(f"BIC is too close to choose between {' and '.join(map(str, leaders))}.")
        for key, fit in fits.items():
            model, seen = fit.model, observation_text(fit.model.spec)
            notes.append(f"{key}: {fit.process.label}; {model.design}; {seen}.")
            notes += [f"Warning for {key}: {message}" for message in fit.warnings]
        super().__init__("Model comparison", [Table(rows, ["", *map(str, fits)])], notes)


def _leaders(fits: Mapping[str, CompositeResults]) -> list[str]:
    """Return the fits whose BIC is within a trifle of the least, the best first."""
    order = sorted(fits, key=lambda key: fits[key].bic)
    first = fits[order[0]]
    # A tuple likelihood counts each value many times, and its differences grow in proportion.
    unit = first.df_effective / max(first.df_model, 1) if first.fit.problem.composite else 1
    return [key for key in order if fits[key].bic <= first.bic + _TRIFLE * max(unit, 1)]


def _merged(orders: Sequence[Sequence[str]]) -> list[str]:
    """Merge lists of names, putting a new name before the next one that is known."""
    out: list[str] = []
    for order in orders:
        place = len(out)
        for name in reversed(order):
            if name not in out:
                out.insert(place, name)
            place = out.index(name)
    return out


def compare(
    fits: Mapping[str, CompositeResults] | Sequence[CompositeResults], *, rank: bool = True
) -> Comparison:
    """Set fits side by side, and rank them by composite BIC.

    Parameters
    ----------
    fits : mapping or sequence of CompositeResults
        The fits, by the names of their columns.
    rank : bool, default True
        Whether to show likelihoods and criteria. Those of different series or designs cannot
        be compared, so ranking them is an error.

    Returns
    -------
    Comparison
    """
    results = list(fits.values() if isinstance(fits, Mapping) else fits)
    if not results or not all(isinstance(fit, CompositeResults) for fit in results):
        raise TypeError("compare takes fitted results, as in compare({'fOU': a, 'Cauchy': b})")
    if not isinstance(fits, Mapping):
        fits = {f"({i + 1}) {fit.process.label}": fit for i, fit in enumerate(results)}
    for key, fit in fits.items() if rank else ():
        if reason := _difference(results[0], fit):
            raise ValueError(
                f"cannot rank {key!r} against {next(iter(fits))!r}: {reason}. Refit them alike, "
                "set rank=False, or compare their forecasts with GridSearchCV"
            )
    return Comparison(fits, rank)


def _difference(first: CompositeResults, other: CompositeResults) -> str | None:
    a, b = first.model, other.model
    if other.source is not b:
        return "its parameters were fitted to other data"
    if not np.array_equal(a.endog, b.endog, equal_nan=True):
        return "their data differ"
    if a.design != b.design:
        return "their designs differ"
    if a.design == "full" and first.fit.observed.has_level != other.fit.observed.has_level:
        return "the full likelihood of a power law lacks the first value; use design='efficient'"
    if a.design == "efficient" and (a.mean is None) != (b.mean is None):
        return "the efficient design has one more term with a known mean"
    return None
