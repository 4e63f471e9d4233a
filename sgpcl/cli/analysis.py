"""The fits that the command line makes, and what they say together."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

import sgpcl
from sgpcl.exceptions import SgpclWarning
from sgpcl.models.cautions import has_verdict
from sgpcl.models.results import CompositeResults
from sgpcl.models.summary import observation_text
from sgpcl.tables import Summary

PROCESSES = ("fou", "cauchy")
_LEVEL = 0.05
_UNDECIDED = "undecided"
_WORDS = {"roughness": ("rough", "smooth"), "memory": ("long memory", "short memory")}


@contextmanager
def collected() -> Iterator[list[warnings.WarningMessage]]:
    """Hold warnings back: the report states them, and a failure must print one line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SgpclWarning)
        yield caught


@dataclass
class Analysis:
    """By process: the paper's fit, the efficient one, and an efficient one observed otherwise."""

    paper: dict[str, CompositeResults]
    efficient: dict[str, CompositeResults]
    check: dict[str, CompositeResults]

    def comparison(self) -> Summary:
        """Return the efficient estimates beside the paper's."""
        columns = {}
        for name, results in self.paper.items():
            columns[f"{results.process.label}, paper"] = results
            columns[f"{results.process.label}, efficient"] = self.efficient[name]
        table = sgpcl.compare(columns, rank=False)
        table.title = "The paper's design beside the efficient one"
        shown = {message for results in self.paper.values() for message in results.warnings}
        table.notes = [
            "Standard errors are in parentheses.",
            *(
                f"Warning for {results.process.label}, efficient: {message}"
                for results in self.efficient.values()
                for message in results.warnings
                if message not in shown
            ),
        ]
        return table

    def verdict(self) -> list[str]:
        """Return a few sentences on roughness and memory."""
        if not any(has_verdict(results.fit) for results in self.efficient.values()):
            return ["These data say nothing reliable about roughness or memory."]
        out = ["These findings are one-sided 5% tests on the efficient fits."]
        for index in _WORDS:
            out += self._about(index)
        best = min(self.efficient.values(), key=lambda results: results.bic)
        margin = max(results.bic for results in self.efficient.values()) - best.bic
        out.append(f"BIC prefers the {best.process.label} model, by {margin:.1f}.")
        return out

    def _about(self, index: str) -> list[str]:
        found = {name: _finding(results, index) for name, results in self.efficient.items()}
        parts = [_phrase(self.efficient[name], index, word) for name, word in found.items()]
        agree = "agree" if len(set(found.values())) == 1 else "disagree"
        out = [f"On {index} the processes {agree}: {'; '.join(parts)}."]
        again = {name: _finding(results, index) for name, results in self.check.items()}
        changed = [
            _phrase(self.check[k], index, word) for k, word in again.items() if word != found[k]
        ]
        other = observation_text(self.check[PROCESSES[0]].model.spec)
        if changed:
            return [*out, f"Fits that treat the data as {other} disagree: {'; '.join(changed)}."]
        return [f"{out[0]} Treating the data as {other} does not change that."]


def _finding(results: CompositeResults, index: str) -> str:
    if not has_verdict(results.fit) or not results.converged:
        return _UNDECIDED
    try:
        with collected():
            pvalue = (
                results.test_roughness if index == "roughness" else results.test_long_memory
            )().pvalue
    except ValueError:  # the search under the null failed
        return _UNDECIDED
    return (
        _WORDS[index][0]
        if pvalue < _LEVEL
        else _WORDS[index][1]
        if pvalue > 1 - _LEVEL
        else _UNDECIDED
    )


def _phrase(results: CompositeResults, index: str, word: str) -> str:
    name = "beta" if index == "memory" and "beta" in results.params else "alpha"
    value = "on its edge" if name in results.edges else f"= {results.params[name]:.2f}"
    return f"{results.process.label} {word} ({name} {value})"


def analyse(y: pd.Series, *, design: Any, noise: Any, averaged: bool, **options: Any) -> Analysis:
    """Fit both processes in three ways."""

    def fits(**model: Any) -> dict[str, CompositeResults]:
        return {
            name: sgpcl.GaussianComposite(y, name, **options, **model).fit() for name in PROCESSES
        }

    plain = not (noise or averaged)
    with collected():  # the summaries repeat them
        return Analysis(
            fits(design=design, noise=noise, averaged=averaged),
            fits(design="efficient", noise=noise, averaged=averaged),
            fits(design="efficient", noise=plain, averaged=plain),
        )
