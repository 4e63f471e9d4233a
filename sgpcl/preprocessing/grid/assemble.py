"""Make the full grid, with NaN in the outages, from records of cells or from an earlier grid."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._notes import option
from sgpcl.io.facts import Facts, annotate, report_of
from sgpcl.sessions.times import DAY, LONGEST_CLOSURE, grid_index, spell, stamp

from .cells import Cells
from .frames import OPEN, WEIGHT, check_size, grid_frame, is_unknown, regular
from .rows import Plan
from .runs import rows_within
from .silences import GapRules, real_bars, stretches


def _check_span(cells: Cells, plan: Plan, tz: Any, limit: int) -> None:
    cell = cells["cell"]
    span = int(cell[-1] - cell[0])
    far = max(365 * DAY // plan.step, span // 4)
    shown = np.diff(np.append(cell[::1000], cell[-1])).max() > far  # a sample shows any far jump
    jumps = np.diff(cell) if shown else cell[:0]
    for at in np.flatnonzero(jumps > far):
        rows = np.cumsum(cells["rows"])
        early = 2 * rows[at] <= rows[-1]
        strays = rows[at] if early else rows[-1] - rows[at]
        if strays <= max(1, rows[-1] // 100):
            where = stamp(cell[at if early else at + 1] * plan.step + plan.phase, tz)
            years = int(jumps[at]) * plan.step / (365.25 * DAY)
            raise ValueError(
                f"{strays:,} row(s) near {where} lie {years:.1f} years from the rest; correct "
                "or remove these stray stamps"
            )
    check_size(span + 2, plan.step, limit)


def _frame(columns: dict[str, np.ndarray], first: int, plan: Plan, tz: Any) -> pd.DataFrame:
    size = columns["price"].size
    return grid_frame(columns, grid_index(first * plan.step + plan.phase, size, plan.step, tz))


def from_bars(cells: Cells, plan: Plan, tz: Any, habits: GapRules, limit: int) -> Any:
    """Return the grid.

    Without a ``max_gap``, an interval counts only if it has all its bars and none is padding.
    With one, an interval counts if it has any bar, or lies in a silence of at most that length.
    """
    _check_span(cells, plan, tz, limit)
    real = real_bars(cells, plan, habits)
    traded, counts = real > 0, {"padded_bars": int(cells["rows"].sum() - real.sum())}
    at = cells["cell"] - cells["cell"][0]

    def spread(values: Any, kept: np.ndarray, lag: int = 0) -> np.ndarray:
        out = np.full(at[-1] + 2, np.nan)
        out[lag:][at] = values
        out[lag:][at[~kept]] = np.nan
        return out

    if habits.max_gap is None:
        whole = real == plan.step // plan.bar
        price = spread(cells["price"], traded & ~(cells["ends_padded"] & habits.padding), 1)
    else:
        whole = traded
        price = spread(cells["close"], whole, 1)
    totals = [name for name in ("volume", "trades") if not is_unknown(cells[name])]
    columns = {name: spread(cells[name], whole) for name in totals}
    columns |= {"price": price, WEIGHT: (weight := spread(1, whole))}
    if habits.max_gap is not None:
        begins, ends = stretches(cells, traded, plan)
        before, after = ends[:-1], begins[1:]
        lengths, within = habits.silences(cells["last"][before], cells["first"][after], plan, tz)
        quiet = within & (lengths <= habits.max_gap)
        starts, stops = at[before[quiet]] + 1, at[after[quiet]]
        source, empty = starts.repeat(stops - starts), rows_within(starts, stops)
        price[empty + 1], weight[empty] = price[source], 1
        for name in totals:
            columns[name][empty] = 0 * columns[name][source - 1]  # or NaN
        counts["quiet_bars"] = int(lengths[quiet].sum() // plan.bar)
        counts["outages"] = int((within & ~quiet).sum())
    if habits.holidays:  # the return over a weekend or a holiday belongs to the next day
        days = at[traded]
        after = np.flatnonzero(np.diff(days) <= LONGEST_CLOSURE)
        price[days[after + 1]] = price[days[after] + 1]
    weight[np.isnan(price)] = np.nan
    if habits.opens or habits.max_gap is not None:
        opens = cells["first_close"]
        if habits.opens:
            opens = np.where(np.isnan(cells["open"]), opens, cells["open"])
        columns[OPEN] = spread(opens, traded)
    out = _frame(columns, int(cells["cell"][0]), plan, tz)
    out.attrs["report"] = counts
    return out


def from_trades(
    cells: Cells, plan: Plan, tz: Any, averaged: bool, habits: GapRules, limit: int
) -> Any:
    """Return the grid. Points that a silence longer than ``max_gap`` covers have no price."""
    max_gap = habits.max_gap or 0
    step = plan.step
    if max_gap < 2 * step:
        raise ValueError(
            f"{option('max_gap')} must be at least two steps of the grid, {spell(2 * step)}"
        )
    _check_span(cells, plan, tz, limit)
    first = int(cells["first"][0]) // step
    size = int(cells["last"][-1]) // step + 2 - first
    at = cells["cell"] - first
    own = np.full(size, -1)
    own[at] = np.arange(at.size)
    latest = np.maximum.accumulate(own)
    weight = np.ones(size)
    if averaged:
        price = cells["price"][latest]
        apart = np.diff(at) + np.diff(cells["centre"])
        weight[at[1:] - 1] = apart / (apart - cells["blur"][1:] - cells["blur"][:-1])
    else:
        price = cells["close"][latest]
        price[at] = np.where(np.isnan(cells["price"]), np.roll(cells["close"], 1), cells["price"])
    del own, latest

    # The first point after the last trade still has its price; the rest of an outage has none.
    breaks = np.flatnonzero(cells["first"][1:] - cells["last"][:-1] > max_gap)
    begin = -(-cells["last"][breaks] // step) + 1 - first
    end = -(-cells["first"][breaks + 1] // step) - first
    marks = np.zeros(size + 1, np.int8)
    marks[begin] += 1
    marks[end] -= 1
    price[np.cumsum(marks[:-1], dtype=np.int8) > 0] = np.nan
    if cells["first"][0] % step:
        price[0] = np.nan
    unseen = np.isnan(price) | np.append(np.isnan(price[1:]), True)
    weight[unseen] = np.nan

    # What was traded at the edge of an outage is known, though its return is not.
    before, after = cells["any_before"], cells["any_after"]
    unseen[at[before] - 1] = unseen[at[after]] = False
    columns = {"price": price, WEIGHT: weight}
    for name in "volume", "trades":
        values = np.zeros(size)
        values[at] = cells[name]
        values[at[before] - 1] += cells[f"{name}_before"][before]
        values[unseen] = np.nan
        # What is unknown throughout is not zero in quiet intervals either.
        if np.isfinite(values[at[after]]).any() or not np.isnan(values[at[before] - 1]).all():
            columns[name] = values
    if habits.opens:
        opens = np.full(size, np.nan)
        opens[at[before] - 1] = cells["open_before"][before]
        opens[at[after]] = cells["open"][after]
        columns[OPEN] = opens
    out = _frame(columns, first, plan, tz)
    within = habits.silences(cells["last"][breaks], cells["first"][breaks + 1], plan, tz)[1]
    out.attrs["report"] = {"outages": int(within.sum())}
    return out


def regrid(frame: pd.DataFrame, wanted: int, method: str | None, limit: int) -> pd.DataFrame:
    """Reopen the holes that a split left in a sampled frame, and coarsen it to ``wanted``."""
    facts, report = Facts.of(frame), report_of(frame)
    frame, step = regular(frame, limit)
    averaged = facts.method == "preaverage" or (frame[WEIGHT] > 1).any()
    used = "preaverage" if averaged else facts.method or "close"
    if used != "close" and method not in (None, used):
        raise ValueError(
            f"the prices were already sampled with method={used!r}; reduce the files again "
            f"with method={method!r}"
        )
    ratio, rest = divmod(wanted, step)
    if rest or (averaged and ratio > 1):
        raise ValueError(
            f"the prices were already {'pre-averaged' if averaged else 'sampled'} on a "
            f"{spell(step)} grid, which cannot give {spell(wanted)}; set "
            f"{option('grid', spell(step))}, or reduce the files again"
        )
    # A return whose end was cut off is not observed.
    cut = np.append(frame["price"].isna().to_numpy()[1:], True) & frame[WEIGHT].notna().to_numpy()
    out = frame.assign(**{WEIGHT: frame[WEIGHT].mask(cut)} if cut.any() else {})
    if ratio > 1:
        out = _coarsen(out, step, ratio, OPEN in out and facts.max_gap_seconds is not None)
    return annotate(out, replace(facts, grid_seconds=wanted / 1e9), report)


def _coarsen(frame: pd.DataFrame, step: int, ratio: int, quiet: bool) -> pd.DataFrame:
    """Join intervals. With ``quiet``, a new one counts if any part of it does."""
    start = frame.index[0].value
    lead = start // step % ratio
    padding = lead, -(lead + len(frame) - quiet) % ratio + quiet * (ratio - 1)

    def groups(name: str) -> np.ndarray:
        values = frame[name].to_numpy(float)
        return np.pad(values, padding, constant_values=np.nan).reshape(-1, ratio)

    columns = {"price": groups("price")[:, 0]}
    columns |= {name: groups(name).sum(axis=1) for name in ("volume", "trades")}
    columns[WEIGHT] = groups(WEIGHT).prod(axis=1)
    size = columns[WEIGHT].size
    if OPEN in frame:
        opens = groups(OPEN)
        columns[OPEN] = opens[np.arange(size), np.isnan(opens).argmin(axis=1)]
    if quiet:
        latest = pd.Series(groups("price").ravel()).ffill(limit=ratio - 1)
        columns["price"] = price = latest.to_numpy()[::ratio]
        for name in "volume", "trades":
            parts = groups(name)
            columns[name] = np.where(np.isnan(parts).all(axis=1), np.nan, np.nansum(parts, axis=1))
        seen = ~np.isnan(groups(WEIGHT)).all(axis=1) | ~np.isnan(columns[OPEN])
        seen &= ~np.isnan(price + np.append(price[1:], np.nan))
        columns[WEIGHT] = np.where(seen, 1, np.nan)
    return pd.DataFrame(
        columns, grid_index(start - lead * step, size, step * ratio, frame.index.tz)
    )
