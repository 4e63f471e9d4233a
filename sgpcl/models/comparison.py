"""Several fits in one table."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._checks import choice, flag
from sgpcl._notes import option, prefixed
from sgpcl.models.reporting.entries import Entry, by_column, by_row, merged, shared_notes
from sgpcl.models.reporting.summary import estimate_text, observation_text
from sgpcl.models.results import CompositeResults
from sgpcl.tables import ERRORS, Summary, Table, estimate

_Z = 1.959964  # of a 95% interval
_TRIFLE = 2.0  # odds under e to 1, which Kass and Raftery (1995) call barely worth a mention
_COLUMNS = 5  # more fits than this get a row each


class Group(ABC):
    """The results of many fits, as a panel's or an answer. ``compare`` leaves the table to them."""

    @classmethod
    @abstractmethod
    def compared(cls, groups: Mapping[Any, Any], rank: bool, mme: bool) -> Any:
        """Return the table for :func:`compare`."""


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

    def __init__(
        self,
        fits: Mapping[Any, CompositeResults],
        rank: bool,
        rows: bool = False,
        mme: bool = False,
    ) -> None:
        names = merged([fit.model.param_names for fit in fits.values()])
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

        entries = {key: entry_of(fit, mme) for key, fit in fits.items()}
        tables = [by_row(entries) if rows else by_column(entries, mme)]
        labels = ["Log-likelihood", "Effective parameters", "AIC", "BIC"][: len(measures)]
        figures = self.criteria.map("{:.1f}".format).set_axis(labels)
        if rank and (rows or mme):
            lines = [[str(key), *column] for key, column in figures.items()]
            tables.append(Table(lines, ["", *labels]))
        else:
            tables[0].rows = [*tables[0].rows, *map(list, figures.itertuples())]
        notes = [ERRORS]
        if self.best is not None:
            notes.append(f"BIC prefers {self.best}.")
        elif rank:
            notes.append(f"BIC is too close to choose between {' and '.join(map(str, leaders))}.")
        brief = rows or len(fits) > _COLUMNS
        if brief:
            notes += shared_notes(entries)
        for key, entry in () if brief else entries.items():
            notes.append(f"{key}: {entry.description}.")
            notes += [prefixed(f"Warning for {key}: ", text) for text in entry.warnings]
        super().__init__("Model comparison", tables, notes)


def estimate_cell(value: float, error: float, bounds: tuple[float, float]) -> str:
    """Return the cell of an estimate, with its error and its 95% interval."""
    return estimate(value, error, (value + _Z * error * np.array([-1, 1])).clip(*bounds))


def entry_of(
    results: CompositeResults,
    mme: bool,
    errors: Mapping[str, float] | None = None,
    warnings: list[str] | None = None,
) -> Entry:
    """Return a fit's entry. A panel's row brings its ``errors``, and may know its warnings."""
    fit, spec, values = results.fit, results.model.spec, results.params.to_dict()
    own = {name: estimate_text(fit, name) for name in values}
    spread = dict(results.bse if errors is None else errors)
    for name in values.keys() - fit.edges.keys():
        own[name] = estimate_cell(values[name], spread[name], fit.law.bounds(name))
    moments = results.mme.params.dropna() if mme else {}
    return Entry(
        own,
        {name: estimate(value) for name, value in moments.items()},
        spec.inputs.levels,
        results.nobs,
        f"{results.process.label}; {spec.design}; {observation_text(spec)}",
        results.warnings if warnings is None else warnings,
    )


def _leaders(fits: Mapping[str, CompositeResults]) -> list[str]:
    """Return the fits whose BIC is too close to the least to tell apart, the best first."""
    order = sorted(fits, key=lambda key: fits[key].bic)
    first = fits[order[0]]
    # A tuple likelihood counts each value many times, and its differences grow in proportion.
    unit = first.df_effective / max(first.df_model, 1) if first.fit.problem.composite else 1
    return [key for key in order if fits[key].bic <= first.bic + _TRIFLE * max(unit, 1)]


def compare(
    fits: Mapping[Any, Any] | Sequence[Any],
    *,
    rank: bool = True,
    mme: bool = False,
    layout: str | None = None,
) -> Any:
    """Set fits side by side, and rank them by composite BIC.

    Parameters
    ----------
    fits : mapping or sequence of CompositeResults, of PanelResults or of Answer
        The fits, by name. If a name is a tuple, such as ``("BTC", "fOU")``, its first part names
        a row, and the rest a group of columns.
    rank : bool, default True
        Whether to show likelihoods and criteria. Those of different series or designs cannot
        be compared, so ranking them is an error.
    mme : bool, default False
        Whether to set the paper's moment estimates (MME) beside those of each fit (MCLE).
    layout : {"columns", "rows"}, optional
        Whether each fit takes a column or a row. The default is rows for more than five fits, or
        for names that are tuples.

    Returns
    -------
    Comparison, PanelComparison or Robustness
        Panels get a row for each series, and are ranked over all series together. Answers get a
        row each, at their own time scales, and are not ranked.
    """
    results = list(fits.values() if isinstance(fits, Mapping) else fits)
    if len({type(group) for group in results}) == 1 and isinstance(results[0], Group):
        named = fits if isinstance(fits, Mapping) else {f"({i + 1})": g for i, g in enumerate(fits)}
        return results[0].compared(named, flag("rank", rank), flag("mme", mme))
    if not results or not all(isinstance(fit, CompositeResults) for fit in results):
        raise TypeError(
            "compare takes fitted results, as in compare({'fOU': a, 'Cauchy': b}), or answers; "
            "of a panel's answer, give its pooled"
        )
    if not isinstance(fits, Mapping):
        fits = {f"({i + 1}) {fit.process.label}": fit for i, fit in enumerate(results)}
    if rank:
        check_rankable(fits)
    many = len(fits) > _COLUMNS or all(isinstance(key, tuple) for key in fits)
    rows = many if layout is None else choice("layout", layout, ("columns", "rows")) == "rows"
    return Comparison(fits, rank, rows, flag("mme", mme))


def check_rankable(fits: Mapping[Any, CompositeResults]) -> None:
    """Refuse fits whose likelihoods cannot be compared."""
    name, first = next(iter(fits.items()))
    for key, fit in fits.items():
        if reason := _difference(first, fit):
            raise ValueError(
                f"cannot rank {key!r} against {name!r}: {reason}. Refit them alike, "
                "set rank=False, or compare their forecasts with GridSearchCV"
            )


def _difference(first: CompositeResults, other: CompositeResults) -> str | None:
    a, b = first.model, other.model
    if other.source is not b:
        return "its parameters were fitted to other data"
    if not np.array_equal(a.endog, b.endog, equal_nan=True):
        return "their data differ"
    if a.design != b.design:
        return "their designs differ"
    if a.design == "full" and first.fit.law.has_level != other.fit.law.has_level:
        return (
            "the full likelihood of a power law lacks the first value; use "
            f"{option('design', 'efficient')}"
        )
    if a.design == "efficient" and (a.mean is None) != (b.mean is None):
        return "the efficient design has one more term with a known mean"
    return None
