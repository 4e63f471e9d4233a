"""What the reader tells its user about files of prices."""

from typing import Any

import pandas as pd

from sgpcl._notes import note, option
from sgpcl.sessions.times import SECOND, nanoseconds, spell

from .facts import Facts
from .report import Report, count, published
from .rows import Rows

_MOST_NOTES = 40
_COUNTS = ["files", "rows", "duplicates", "out_of_order", "reversed_files", "missing"]
_COUNTS += ["far_prices", "stray_stamps", "excluded", "voided", "one_sided", "rolls"]


def summary(facts: Facts, report: Report, headline: str) -> dict[str, Any]:
    """Return the report on price files as users get it."""
    spot, futures = report.counts["spot"], report.counts["futures"]
    if spot and futures:
        report.warn(
            f"Joined {count(spot, 'file')} of Binance's spot market with {futures:,} of its "
            "futures, to judge by their names and layouts; read the two markets separately."
        )
    totals, own = report.counts["totals"], report.counts["own_volumes"]
    if totals and own:
        raise ValueError(
            f"the volume is a running total in {count(totals, 'file')}, but does not look like one "
            f"in {own:,} more; set {option('cumulative', True)} or {option('cumulative', False)} "
            "for all of them"
        )
    notes, half = [note(headline, gist=f"read {facts.kind}"), *report.notes], _MOST_NOTES // 2
    # pandas copies attrs in most operations, so they must not grow with the number of files.
    if (extra := len(notes) - _MOST_NOTES) > 1:
        notes[half:-half] = [f"Left out {extra:,} notes on the files."]
    bars = ("bar_seconds", "stamp") if facts.kind == "bars" else ()
    told = {key: getattr(facts, key) for key in ("kind", *bars, "symbol")}
    return told | {key: report.counts[key] for key in _COUNTS} | published(notes)


def _whole_minutes(index: pd.DatetimeIndex) -> bool:
    return len(index) >= 100 and index.is_unique and not (nanoseconds(index) % (60 * SECOND)).any()


def describe(rows: Rows, facts: Facts, report: Report, *, wide: bool) -> None:
    """Put the facts and the counts into sentences."""
    counts = report.counts
    if facts.kind == "bars":
        size = f"{spell(facts.bar)} long" if facts.bar else "of unknown length"
        report.note(
            f"The bars are {size}, and their stamps are taken as {facts.stamp} times.",
            f"bars: {facts.stamp}",
        )
        if n := int((rows.values["volume"] == 0).sum()):
            report.note(f"Kept {count(n, 'bar')} with zero volume.", "zero volumes")
    elif facts.kind == "trades" and _whole_minutes(rows.index[:1000]):
        report.note(
            "The rows are taken as trades, though their stamps are whole minutes. If they are "
            f"bars, set {option('kind', 'bars')}.",
            "whole minutes",
        )
    if n := counts["reversed_files"]:
        report.note(f"Reversed {count(n, 'file')} that had the newest row first.", "reversed")
    if n := counts["missing"]:
        dropped = f"Dropped {count(n, 'row')} without a price."
        if wide:  # the other assets have other holidays
            report.note(dropped, "missing")
        else:
            report.warn(dropped)
    if n := counts["voided"]:
        report.warn(f"Dropped {count(n, 'voided row')}, with a price of 0 or -1 and no trade.")
    if n := counts["one_sided"]:
        report.warn(f"Dropped {count(n, 'quote')} whose bid or ask is a mark for none, such as 0.")
    if n := counts["duplicates"]:
        report.warn(f"Dropped {count(n, 'duplicate row')}.")
    if n := counts["out_of_order"]:
        report.warn(f"Sorted by time: {count(n, 'row')} belonged before the row above.")
    if n := counts["blank_volumes"]:
        report.note(f"Kept {count(n, 'blank volume')} as NaN.", "blank volumes")
    if n := counts["blank_ranges"]:
        report.note(
            f"Took {count(n, 'blank or non-positive value')} of open, high or low as NaN.",
            "blank ranges",
        )
    if n := counts["signed"]:
        report.warn(f"Took the minus sign of {count(n, 'size')} for the side, and removed it.")
