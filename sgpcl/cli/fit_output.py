"""What ``sgpcl fit`` prints for one series."""

import argparse
import hashlib
import json
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import sgpcl
from sgpcl._notes import gist
from sgpcl.analysis.answer import Answer
from sgpcl.cli import overview, printing
from sgpcl.cli.printing import finite, records
from sgpcl.io.report import Report
from sgpcl.io.tables.sources import list_files
from sgpcl.models.reporting.summary import observation_text
from sgpcl.models.results import CompositeResults
from sgpcl.tables import Summary

JSON_FORMAT = 1
WHICH_HURST = (
    "Here H is alpha + 0.5. It differs from the answer's H, which is the one to quote, because it "
    "holds only if the process is true. The MME also ignores noise and averaging, as the MCLE does "
    "unless flags say otherwise."
)
_ASSUMED = "An H of alpha + 0.5 assumes this process. For the series, quote the answer's H."
_DESIGNS = (
    "The designs weigh the time scales differently, so their estimates part where the process "
    "does not fit. If it does, the efficient one is the more precise."
)


@dataclass
class FitOutput:
    """The answer, the table's fits by process, and a way to fit each by the efficient design.

    There are no fits if nothing shows them.
    """

    title: str
    answer: Answer
    fits: dict[str, CompositeResults]
    efficient: Callable[[str], CompositeResults]
    notes: list[str]
    cautions: list[str]
    prices: pd.DataFrame | None

    @property
    def labelled(self) -> dict[str, CompositeResults]:
        """The fits under the names that tables show."""
        return {results.process.label: results for results in self.fits.values()}

    @property
    def warnings(self) -> list[str]:
        """The warnings about the data, marked as such."""
        return [f"Warning: {caution}" for caution in self.cautions]


def _for_latex(found: FitOutput) -> Summary:
    """Return the answer, then the estimates of single processes."""
    answer = found.answer
    out = answer.summary(title=found.title, others=False)
    curve = answer.scaling
    if curve is not None and curve.noise_source == "measured":  # the legend sums up its notes
        out.notes = [text for text in out.notes if text not in curve.notes]
    out.notes += _other_findings(answer)
    estimates = _estimates(found)
    out.tables += estimates.tables
    out.notes += estimates.notes
    return out


def _other_findings(answer: Answer) -> Sequence[str]:
    """Return the findings on d and on the noise, less the first if the answer opens with d."""
    return answer.other_findings[1:] if answer.log_variance is False else answer.other_findings


def _estimates(found: FitOutput) -> Summary:
    """Return the estimates of single processes, with their warnings in short."""
    fits = found.labelled
    first = next(iter(fits.values()))
    design = (
        "the paper's design" if first.fit.problem.composite else f"the {first.model.design} design"
    )
    errors = "robust standard errors" if first.cov_type == "hac" else "standard errors"
    notes = [
        f"MCLE fits one assumed process to {observation_text(first.model.spec)} by {design}, with "
        f"{errors} in parentheses. MME is the moment estimate. {WHICH_HURST}"
    ]
    warned: dict[str, list[str]] = {}
    for label, results in fits.items():
        for text in results.warnings:
            warned.setdefault(gist(text), []).append(label)
    notes += [f"Warning ({', '.join(labels)}): {text}" for text, labels in warned.items()]
    caption = f"Estimates of single processes ({found.title})"
    (table,) = sgpcl.compare(fits, rank=False, mme=True).contents
    return Summary(caption, [table.named("estimates", caption, notes)])


def _full(found: FitOutput) -> list[Summary]:
    out = [found.answer.summary(title=found.title), _estimates(found)]
    out[0].notes += _other_findings(found.answer)
    for results in found.fits.values():
        out.append(results.summary())
        out[-1].notes.append(_ASSUMED)
    columns = {}
    for name, results in found.fits.items():
        if results.fit.problem.composite:
            columns[f"{results.process.label}, paper"] = results
            columns[f"{results.process.label}, efficient"] = found.efficient(name)
    if columns:
        out.append(sgpcl.compare(columns, rank=False))
        out[-1].title = "The paper's design beside the efficient one"
        out[-1].notes += [_DESIGNS, _ASSUMED]
    return out


def as_text(found: FitOutput, args: argparse.Namespace) -> str:
    """Return the answer and the tables as text or LaTeX, and then the notes on the data."""
    if printing.is_short(args):
        answer, cautions = found.answer, [*found.cautions, *found.answer.cautions]
        notes = overview.telling(found.notes, answer)
        table = _estimates(found).as_text() if overview.wants_table(args) else ""
        return overview.as_text(answer, overview.by_scale(answer), notes, cautions, table)
    if args.table:
        whole = found.answer.summary(title=found.title)
        return printing.render([whole, _estimates(found)], args, found.cautions)
    summaries = _full(found) if args.full else [_for_latex(found)]
    summaries[0].notes += [" ".join(found.notes)] if found.notes else []
    summaries[0].notes += found.warnings
    return printing.render(summaries, args, found.cautions)


def write(found: FitOutput, args: argparse.Namespace) -> None:
    """Write the report."""
    answer, notes, fits = found.answer, found.notes + found.warnings, found.labelled
    more: dict[str, Any] = {"prices": found.prices, "fits": fits, "source": _source(args)}
    sgpcl.write_report(answer, args.report, name=found.title, notes=notes, **more)


def _source(args: argparse.Namespace) -> dict[str, str]:
    """Return the command and each file's hash. A report is shared, so it names no home folder."""
    files = getattr(args, "files", [])  # the demo has none
    short = {name: Path(name).name for name in [*files, args.report] if Path(name).is_absolute()}
    out = {"Command": shlex.join(["sgpcl", *(short.get(word, word) for word in args.words)])}
    paths = list_files(files, Report()) if files else []
    for i, path in enumerate(paths, 1):  # numbered, since two folders may hold one name
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        out[f"SHA-256 of file {i}, {path.name}"] = digest
    return out


def describe_answer(answer: Answer) -> dict[str, Any]:
    """Return an answer's entry in JSON."""
    out = {
        "rough": answer.rough,
        "long_memory": answer.long_memory,
        "H": finite(answer.hurst),
        "H_interval": [*map(finite, answer.hurst_interval)],
        "scales": [*map(finite, answer.scales)],
        "obstacle": answer.obstacle,
        "memory_at_least": finite(answer.memory_at_least),
        "memory_estimates": _rows(answer.memory_estimates),
        "noise_estimates": _rows(answer.noise_estimates, "source"),
    }
    if (curve := answer.scaling) is None:
        return out | dict.fromkeys(("H_scales", "rough_scales", "memory_scales", "scaling"))
    asked = curve.questions
    delta = answer.scales[0] / asked.rough.outer  # the same scale in days, and in steps

    def described(*scales: float) -> list[dict[str, Any]]:
        name = curve.steps.name
        return [{"steps": float(n), "days": n * delta, "duration": name(n)} for n in scales]

    rows = zip(described(*curve.table.index), _rows(curve.table) or (), strict=True)
    return out | {
        "H_scales": described(*asked.hurst),
        "rough_scales": described(*asked.rough.span),
        "memory_scales": described(*asked.memory.span),
        "scaling": {
            "step": described(1)[0],
            "nobs": curve.nobs,
            "noise_sd": curve.noise_sd,
            "noise_source": curve.noise_source,
            "curve": [scale | row for scale, row in rows],
        },
    }


def _rows(table: pd.DataFrame | None, label: str | None = None) -> list[dict[str, Any]] | None:
    """Return the rows of any table. ``label`` is the key of its index, if that is wanted."""
    return None if table is None else records(table.rename_axis(label), index=bool(label))


def describe_fit(results: CompositeResults) -> dict[str, Any]:
    """Return a fit's entry in JSON."""

    def numbers(values: pd.Series) -> dict[str, float | None]:
        return {name: finite(value) for name, value in values.items()}

    unknown = [name for name, side in results.edges.items() if side == "open"]
    return {
        "params": numbers(results.params.mask(results.params.index.isin(unknown))),
        "bse": numbers(results.bse),
        "mme": numbers(results.mme.params),
        "loglike": results.llf,
        "converged": bool(results.converged),
        "edges": results.edges,
        "warnings": results.warnings,
    }


def as_json(found: FitOutput) -> str:
    """Return everything as JSON."""
    model = next(iter(found.fits.values())).model
    out = {
        "format": JSON_FORMAT,
        "series": model.endog_names,
        "answer": describe_answer(found.answer),
        "nobs": model.nobs,
        "gaps": model.endog.size - model.nobs,
        "delta": model.delta,
        "clock": model.spec.series.describe(),
        "noise": model.noise,
        "averaged": model.averaged,
        **{
            name: describe_fit(results) | {"efficient": describe_fit(found.efficient(name))}
            for name, results in found.fits.items()
        },
        "verdict": found.answer.sentences,
        "notes": found.notes,
        "warnings": found.cautions,
    }
    return json.dumps(out, indent=2, allow_nan=False)
