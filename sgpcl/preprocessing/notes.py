"""Sentences that tell a user of the command line how a series was made."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from sgpcl._notes import joined, note
from sgpcl.io.facts import Facts, report_of
from sgpcl.io.report import count
from sgpcl.sessions.session import Session
from sgpcl.sessions.times import DAY, SECOND, spell

from .pipelines import measure_of
from .steps.blocks import VARIANCES

_SOURCES = {"preaverage": "pre-averaged ", "previous": "previous-tick "}
# The keys of the report, each with a noun and what became of those things.
_COUNTS = {
    "outages": ("outage", ""),
    "padded_bars": ("padded bar", ""),
    "quiet_bars": ("bar", " without trades"),
    "days_closed": ("empty day", " taken as closed"),
    "blocks_scaled": ("block", " scaled up for gaps"),
    "blocks_dropped": ("incomplete block", " dropped"),
}


def pipeline_notes(y: pd.Series, pipeline: Any) -> list[str]:
    """Describe the session, and every step by which a fitted pipeline made a series."""
    steps, facts, report = pipeline.named_steps, Facts.of(y), report_of(y)
    if "range" in steps:
        name = steps["range"].estimator.title().replace("_", "-")
        nights = "with" if steps["range"].overnight else "without"
        days = count(y.count(), "day")
        made = f"Made the log {name} variance of {days}, {nights} overnight returns."
        return [note(made, gist="Made a variance from each range.")]
    step, block = (round((s or 0) * SECOND) for s in (facts.grid_seconds, facts.block_seconds))
    returns = "returns" in steps
    source = f"{_SOURCES.get(facts.method or '', '')}returns" if returns else "volume"
    made = f"Made {count(y.count(), 'block')} of {spell(block)} from {spell(step)} {source}"
    if returns and (measure := measure_of(pipeline)) != "rv":
        shifted = f" over {steps['blocks'].subsample}" if measure == "subsampled" else ""
        made += f", as {VARIANCES[measure]}{shifted}"
    if done := [*_adjustments(steps, report)]:
        made += f", with {joined(done)}"
    met = [
        count(report[key], noun) + end for key, (noun, end) in _COUNTS.items() if report.get(key)
    ]
    daily = returns and facts.bar == DAY
    advice = "With highs and lows, --measure range gives a value a day." if daily else ""
    made += f"; {', '.join(met)}." if met else "."
    notes: list[str] = [note(made, advice, f"Made blocks from {source}.")]
    if (session := Session.of(y)) is not None and step < DAY:
        night = steps["hours"].overnight if returns and session.length < DAY else None
        notes.insert(0, _session_note(session, report, step, night))
    return notes


def _adjustments(steps: Any, report: dict[str, Any]) -> Iterator[str]:
    if "season" in steps:
        factors = {"time of day": steps["season"].time_of_day_, "weekday": steps["season"].weekday_}
        found = [name for name, values in factors.items() if (values - 1).abs().max() > 1e-9]
        yield f"seasonal adjustment ({', '.join(found) or 'no pattern found'})"
    if "jumps" in steps:
        yield f"jump truncation ({count(report['jumps'], 'jump')})"
    if "detrend" in steps:
        yield "linear detrending"


def _session_note(session: Session, report: dict[str, Any], step: int, night: bool | None) -> str:
    """Describe a session. ``night`` says whether overnight returns count, if there are any."""
    source = "inferred" if session.inferred else session.exchange or "given"
    counts = {
        "early close": len(session.early),
        "late open": len(session.late),
        "auction": report.get("auctions", 0) if night is None else 0,
    }
    has = [count(n, noun) for noun, n in counts.items() if n]
    has += ["overnight returns"] if night else []
    lacks = ["overnight returns"] if night is False else []
    if outside := report.get("outside_hours"):
        lacks.append(f"{count(outside, 'interval')} of {spell(step)} outside it")
    text = f"The session is {session} ({source})"
    text += f", with {joined(has)}" if has else ""
    text += f"; the series leaves out {joined(lacks)}." if lacks else "."
    advice = "--hours or --exchange sets it." if session.inferred else ""
    return note(text, advice, f"The session is in {session.zone} ({source}).")
