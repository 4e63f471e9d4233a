"""Sentences that tell a user of the command line how a series was made."""

import pandas as pd

from sgpcl.io.facts import Facts, report_of
from sgpcl.sessions.session import Session
from sgpcl.sessions.times import DAY, SECOND, spell

from .steps.ranges import RangeVariance

_COUNTS = {
    "outages": "outages",
    "padded_bars": "padded bars",
    "quiet_bars": "bars without trades taken for a quiet market",
    "days_closed": "days without data taken for holidays",
    "jumps": "jumps truncated",
    "blocks_scaled": "blocks scaled up for short gaps",
    "blocks_dropped": "blocks too incomplete to use",
}


def block_notes(y: pd.Series, measure: str, overnight: bool) -> list[str]:
    """Describe the session and the blocks of a series of "rv" or "volume"."""
    facts, report, notes = Facts.of(y), report_of(y), []
    step, session = round((facts.grid_seconds or 0) * SECOND), Session.of(y)
    if session is not None and step < DAY:
        notes.append(_session_note(session, report.get("outside_hours", 0), step))
        if measure == "rv" and session.length < DAY:
            state = "are included" if overnight else "are left out; --overnight includes them"
            notes[-1] += f" Returns over closed hours {state}."
    if measure == "rv" and facts.bar == DAY:
        notes.append("If the bars have a high and a low, --measure range gives a value a day.")
    block = round((facts.block_seconds or 0) * SECOND)
    done = ", ".join(f"{report[key]:,} {text}" for key, text in _COUNTS.items() if report.get(key))
    return [*notes, f"Made {y.count():,} blocks of {spell(block)}{'; ' * bool(done)}{done}."]


def _session_note(session: Session, outside: int, step: int) -> str:
    note = f"The session{f' of {session.exchange}' if session.exchange else ''} is {session}"
    note += ", as the data show; --hours or --exchange changes it." if session.inferred else "."
    if session.early:
        first = pd.Timestamp(session.early[0])
        note += f" {len(session.early):,} day(s) closed early, first {first:%Y-%m-%d at %H:%M}."
    if outside:
        note += f" Left out {outside:,} interval(s) of {spell(step)} with data outside it."
    return note


def range_note(y: pd.Series, step: RangeVariance) -> str:
    """Describe a series that was made from the ranges of bars."""
    name = step.estimator.title().replace("_", "-")
    night = "with" if step.overnight else "without"
    return f"Made the {name} variance of {y.count():,} days, {night} the overnight return."
