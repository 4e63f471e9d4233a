"""Make the full grid, with NaN in the outages, from records of cells or from an earlier grid."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sgpcl.io.facts import Facts, annotate, report_of

from .frames import COLUMNS, WEIGHT, check_size, regular
from .rows import Plan
from .times import DAY, MINUTE, grid_index, spell, stamp

_LEAST_OUTAGE = 5 * MINUTE
_WAITS = 40  # median waits; a Poisson stream pauses that long once in 10**12 times


def usual_max_gap(cells: np.ndarray, step: int) -> int:
    """Return the longest silence that is still a quiet market rather than an outage."""
    waits = cells["first"][1:] - cells["last"][:-1]
    # With few waits, their median may be the outage itself.
    usual = _WAITS * int(np.median(waits)) if waits.size >= 10 else 0
    return max(_LEAST_OUTAGE, 2 * step, min(usual, 365 * DAY))


def _check_span(cells: np.ndarray, plan: Plan, tz: Any, limit: int) -> None:
    cell = cells["cell"]
    span, jumps = int(cell[-1] - cell[0]), np.diff(cell)
    rows = np.cumsum(cells["rows"])
    for at in np.flatnonzero(jumps > max(365 * DAY // plan.step, span // 4)):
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


def _frame(columns: list[np.ndarray], first: int, plan: Plan, tz: Any) -> pd.DataFrame:
    index = grid_index(first * plan.step + plan.phase, columns[0].size, plan.step, tz)
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)), index, copy=False)


def from_bars(cells: np.ndarray, plan: Plan, tz: Any, padding: bool, limit: int) -> Any:
    """Return the grid. An interval counts only if it has all its bars and none is padding."""
    _check_span(cells, plan, tz, limit)
    at = cells["cell"] - cells["cell"][0]
    price, volume, trades, weight = (np.full(at[-1] + 2, np.nan) for _ in range(4))
    price[at + 1] = np.where(cells["ends_padded"] & padding, np.nan, cells["price"])
    whole = cells["rows"] - padding * cells["padded"] == plan.step // plan.bar
    volume[at[whole]], trades[at[whole]] = cells["volume"][whole], cells["trades"][whole]
    weight[at[whole]] = 1
    weight[np.isnan(price)] = np.nan
    out = _frame([price, volume, trades, weight], int(cells["cell"][0]), plan, tz)
    out.attrs["report"] = {"padded_bars": int(padding * cells["padded"].sum())}
    return out


def from_trades(
    cells: np.ndarray, plan: Plan, tz: Any, averaged: bool, max_gap: int, limit: int
) -> Any:
    """Return the grid. Points that a silence longer than ``max_gap`` covers have no price."""
    step = plan.step
    if max_gap < 2 * step:
        raise ValueError(f"max_gap= must be at least two steps of the grid, {spell(2 * step)}")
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
    columns = [price]
    for name in "volume", "trades":
        values = np.zeros(size)
        values[at] = cells[name]
        values[at[before] - 1] += cells[f"{name}_before"][before]
        values[unseen] = np.nan
        if not np.isfinite(values[at[after]]).any() and np.isnan(values[at[before] - 1]).all():
            values[:] = np.nan  # unknown throughout, so not zero in quiet intervals either
        columns.append(values)
    out = _frame([*columns, weight], first, plan, tz)
    out.attrs["report"] = {"outages": int(breaks.size), "max_gap_seconds": max_gap / 1e9}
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
            f"grid='{spell(step)}', or reduce the files again"
        )
    # A return whose end was cut off is not observed.
    out = frame.assign(**{WEIGHT: frame[WEIGHT].where(frame["price"].shift(-1).notna())})
    if ratio > 1:
        out = _coarsen(out, step, ratio)
    return annotate(out, replace(facts, grid_seconds=wanted / 1e9), report)


def _coarsen(frame: pd.DataFrame, step: int, ratio: int) -> pd.DataFrame:
    start = frame.index[0].value
    lead = start // step % ratio
    padding = lead, -(lead + len(frame)) % ratio

    def groups(name: str) -> np.ndarray:
        values = frame[name].to_numpy(float)
        return np.pad(values, padding, constant_values=np.nan).reshape(-1, ratio)

    columns = {"price": groups("price")[:, 0]}
    columns |= {name: groups(name).sum(axis=1) for name in ("volume", "trades")}
    columns[WEIGHT] = groups(WEIGHT).prod(axis=1)
    size = columns[WEIGHT].size
    return pd.DataFrame(
        columns, grid_index(start - lead * step, size, step * ratio, frame.index.tz)
    )
