"""What ``sgpcl fit`` prints by default: the answer, on one screen."""

import argparse
import textwrap
from collections.abc import Iterable, Sequence

from sgpcl._notes import gist
from sgpcl.analysis.answer import Answer
from sgpcl.inference.scaling import claims
from sgpcl.tables import Table, printable, render

_WIDTH = 80
_TABLE_FLAGS = "process", "design", "lags", "noise", "robust", "common"
# The topics of the reader's notes that hold no guess on which the answer could turn.
_ROUTINE = "text:", "zero volumes", "blank volumes", "no volume"
_LEGEND = "The Hurst index H is 0.5 if smooth, lower if rough, and -0.5 for white noise."


def wants_table(args: argparse.Namespace) -> bool:
    """Return whether a flag concerns only the table of estimates, which is then shown too."""
    return any(getattr(args, name, None) for name in _TABLE_FLAGS)  # the demo has none


def paragraphs(texts: Iterable[str], indent: str = "") -> list[str]:
    """Return the lines of some paragraphs. ``indent`` opens all but the first line of each."""
    wrapper = textwrap.TextWrapper(_WIDTH, subsequent_indent=indent, break_on_hyphens=False)
    return [line for text in texts for line in wrapper.wrap(printable(text))]


def by_scale(answer: Answer) -> list[str]:
    """Return the lines that give H at each time scale."""
    if (curve := answer.scaling) is None:
        return []
    varies = "It can change with the time scale, as below"
    if claims.unlike_spans(curve.estimates, claims.spans(*curve.scales)):
        varies = "No single H describes all time scales here"
    legend = f"{_LEGEND} {varies}, so quote the H above with its scales."
    rows = [
        ["", span, f"H = {hurst:>5}", f"({lower} to {upper})"]
        for span, hurst, lower, upper, _ in curve.by_span().rows
    ]
    return [*paragraphs([legend]), *render.as_text(Table(rows))]


def telling(notes: Iterable[str], answer: Answer | None = None) -> list[str]:
    """Return the notes on the data that a user should check."""
    passed: tuple[str, ...] = _ROUTINE
    if answer and answer.scaling and answer.scaling.noise_source == "measured":
        passed += ("Made blocks",)  # the answer does not rest on them
    return [text for text in notes if not gist(text).startswith(passed)]


def as_text(
    answer: Answer, table: list[str], notes: Sequence[str], cautions: Sequence[str], more: str
) -> str:
    """Return the answer, the lines of a table, the notes and the warnings, and ``more`` text."""
    ending = paragraphs([" ".join(notes)])
    ending += paragraphs((f"Warning: {text}" for text in dict.fromkeys(cautions)), "  ")
    if more:
        ending += ["", more, ""]
    ending.append("--full gives the rest: the evidence, other estimates and all notes.")
    parts = paragraphs(answer.opening), table, ending
    return "\n\n".join("\n".join(lines) for lines in parts if lines)
