"""Cut a grid to the session of its market."""

import math

import numpy as np
import pandas as pd

from sgpcl._notes import option
from sgpcl.exceptions import DataWarning, warn
from sgpcl.io.facts import Facts
from sgpcl.sessions.session import Session
from sgpcl.sessions.times import DAY, LONGEST_CLOSURE, MINUTE, SECOND, grid_index, spell

from .auctions import find_auctions
from .frames import NIGHT, OPEN, WEIGHT, grid_frame, is_unknown
from .half_days import check_era, with_half_days
from .local import LocalGrid, Spans, clock_stretches
from .runs import marked, runs_of

_OVERHANG = 5 * MINUTE  # the data may begin or end this far inside a session; more if it is thin
Columns = dict[str, np.ndarray]


def lies_on_grid(session: Session, index: pd.DatetimeIndex, step: int) -> bool:
    """Tell whether every span opens on a point of a regular index, whatever the season."""
    opens = np.array(session.spans)[:, 0]
    if step >= DAY or DAY % step:
        return False
    clock = np.array([start for _, start in clock_stretches(index, step)])
    return not (((clock - opens[0]) % step).any() or (np.diff(opens) % step).any())


def within_session(
    frame: pd.DataFrame, step: int, session: Session, overnight: bool
) -> tuple[pd.DataFrame, Session, dict[str, int]]:
    """Return a regular grid on the local clock, with closed time as NaN.

    Also return the session with its shortened days, and counts for the report.
    """
    facts = Facts.of(frame)
    if not lies_on_grid(session, frame.index, step):
        finer = "use shorter bars" if step == facts.bar else f"set a finer {option('grid')}"
        raise ValueError(
            f"an open of {session} is not a point of the {spell(step)} grid on every day; change "
            f"{option('hours')} or {finer}"
        )
    # Only a market that was seen to close has half days, and quiet minutes beside the night.
    quiet = round((facts.max_gap_seconds or 0) * SECOND) // step if facts.session_seen else 0
    spare = min(quiet, max(quiet // 4, _OVERHANG // step))
    grid = LocalGrid.of(frame.index, step, spare)
    observed, active = _activity(frame)
    traded, usual = grid.marks(active), grid.spans(session, scheduled=False)
    inside = grid.spans(session).marks()

    def placed(name: str) -> np.ndarray:
        return grid.placed(frame[name].to_numpy(float), inside, closes=name == "price")

    totals = [name for name in ("volume", "trades") if not is_unknown(frame[name].to_numpy(float))]
    columns = {name: placed(name) for name in totals}
    volume = columns.get("volume")
    if facts.session_seen and not session.exchange:
        session = with_half_days(session, grid, usual, traded, volume, quiet * step)
    spans = grid.spans(session)
    firsts, lasts = spans.edges(traded)
    opens = placed(OPEN)[firsts] if OPEN in frame else None
    columns |= {name: placed(name) for name in ("price", WEIGHT)}
    inside = spans.marks()
    strays = np.flatnonzero(traded & ~inside)
    if session.exchange:
        _check_holidays(session, grid, spans, grid.time(strays))
        _check_long_days(session, grid.time(np.flatnonzero(traded & ~usual.marks())), step)
    elif session.inferred:
        check_era(session, grid, usual, traded, volume)

    rows, homes = find_auctions(spans, firsts, strays, step, len(session.spans))
    auctions = {name: np.nan_to_num(columns[name][rows]) for name in totals}
    _close(columns, spans, firsts)
    if opens is not None:
        # The first close is no opening price, unless it is all that parts the night from the day.
        exact = bool(facts.opens) or step != facts.bar or overnight
        _extend(columns, spans, firsts, lasts, opens, quiet, exact)
    priced = ~np.isnan(columns["price"])
    # An hour that the clocks skip parts a return from its closing price.
    columns[WEIGHT][~(priced & np.append(priced[1:], False))] = np.nan
    for name in totals:
        np.add.at(columns[name], homes, auctions[name])
    if overnight:
        columns[NIGHT] = _nights(columns, spans, grid, session)
    counts = {"outside_hours": grid.count(observed, ~inside) - rows.size}
    counts["auctions"] = np.unique(homes).size
    if firsts.size:
        counts |= _silences(
            columns[WEIGHT], spans, inside & ~traded, firsts, lasts, step, facts.bar
        )
    priced[spare : grid.size - spare] = True  # a spare place stays only if it got a price
    part = slice(int(priced.argmax()), grid.size - int(priced[::-1].argmax()))
    index = grid_index(grid.time(part.start), part.stop - part.start, step, None)
    return grid_frame({n: values[part] for n, values in columns.items()}, index), session, counts


def _activity(frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Mark the intervals that were observed, and those that traded."""
    if OPEN in frame:
        active = frame[OPEN].notna().to_numpy()
        return active, active
    observed = frame["volume"].notna().to_numpy() | frame[WEIGHT].notna().to_numpy()
    active = observed | np.append(frame["price"].notna().to_numpy()[1:], False)
    return observed, active & (frame["trades"].to_numpy() != 0)


def _silences(
    weight: np.ndarray,
    spans: Spans,
    silent: np.ndarray,
    firsts: np.ndarray,
    lasts: np.ndarray,
    step: int,
    bar: int,
) -> dict[str, int]:
    """Count again the outages and the quiet bars, since those of closed hours do not matter."""
    part = slice(firsts[0], lasts[-1])
    empty, unseen = silent[part], np.isnan(weight[part])
    begins = spans.number_at(part.start + runs_of(empty & unseen)[0])
    counts = {"outages": int(np.isin(begins, spans.number_at(firsts)).sum())}
    quiet = int(np.count_nonzero(empty & ~unseen))
    return counts | ({"quiet_bars": quiet * (step // bar)} if bar else {})


def _check_holidays(session: Session, grid: LocalGrid, spans: Spans, lost: np.ndarray) -> None:
    """Warn of days that trade in the usual hours, though the exchange is closed."""
    days = session.day_of(lost[session.span_of(lost) >= 0])
    if days.size and (days := np.setdiff1d(days, session.day_of(grid.time(spans.starts)))).size:
        warn(
            f"{days.size:,} day(s) have data although {session.exchange} is closed, first "
            f"{np.datetime64(int(days[0]), 'D')}, and are left out. Check the exchange.",
            DataWarning,
        )


def _check_long_days(session: Session, outside: np.ndarray, step: int) -> None:
    """Warn of trading outside the usual hours, at times when the exchange was open."""
    if not outside.size:
        return
    lost = outside[session.is_scheduled(outside, 1) & session.is_scheduled(outside + step - 1, 1)]
    if (days := np.unique(lost // DAY)).size:
        warn(
            f"On {days.size:,} day(s), first {np.datetime64(int(days[0]), 'D')}, "
            f"{session.exchange} was open outside its usual hours, {session}, and that trading is "
            f"left out. Set {option('hours')} to the longest hours to keep it.",
            DataWarning,
        )


def _close(columns: Columns, spans: Spans, firsts: np.ndarray) -> None:
    """Blank closed time, in place. Until a span's first trade, the price is one from before it."""
    last_runs = np.searchsorted(spans.numbers, spans.number_at(firsts), "right") - 1
    inside = spans.marks()
    live = inside & marked(firsts, spans.stops[last_runs], spans.size)
    closing = np.append(False, live[:-1])
    live[firsts] = False
    columns["price"][~(live | closing)] = columns[WEIGHT][~live] = np.nan
    for name in columns.keys() - {"price", WEIGHT}:
        columns[name][~inside] = np.nan


def _extend(
    columns: Columns,
    spans: Spans,
    firsts: np.ndarray,
    lasts: np.ndarray,
    opens: np.ndarray,
    quiet: int,
    exact: bool,
) -> None:
    """Begin each span at its opening price, and carry its last price to the close, in place.

    Up to ``quiet`` intervals without trades at either end count as a quiet market. ``exact`` says
    whether ``opens``, those of the first intervals that trade, are true opening prices.
    """
    price, weight, runs = columns["price"], columns[WEIGHT], spans.run_at(firsts)
    totals = [columns[name] for name in columns.keys() - {"price", WEIGHT}]

    def rest(start: int, stop: int, level: float, like: int) -> None:
        price[start : stop + 1], weight[start:stop] = level, 1
        for values in totals:
            values[start:stop] = 0 * values[like]  # or NaN

    table = np.column_stack([spans.starts[runs], firsts, lasts, spans.stops[runs]])
    for (begin, first, last, end), opening in zip(table.tolist(), opens.tolist(), strict=True):
        # Where one span follows another at once, the close of that is the open of this.
        follows = not math.isnan(price[begin])
        if first - begin <= quiet and begin:
            rest(begin, first, price[begin] if follows else opening, first)
        elif math.isnan(price[first]):
            price[first], follows = opening, False
        weight[first] = 1 if exact or follows else np.nan
        if end - last - 1 <= quiet and end < spans.size:
            rest(last + 1, end, price[last + 1], last)


def _nights(columns: Columns, spans: Spans, grid: LocalGrid, session: Session) -> np.ndarray:
    """Return the log return from each close to the next open, at the span's first return."""
    price, out = columns["price"], np.zeros(spans.size)
    firsts, lasts = spans.edges(~np.isnan(columns[WEIGHT]))
    returns = np.log(price[firsts[1:]] / price[lasts[:-1] + 1])
    returns[(firsts[1:] - lasts[:-1]) * grid.step > LONGEST_CLOSURE * DAY] = np.nan
    out[firsts[:1]] = np.nan
    out[firsts[1:]] = returns
    if 0 < firsts.size <= len(session.spans):
        warn(
            f"{option('overnight', True)} needs the previous close, and there is only one day, so "
            "its first block is a gap. Pass the day before it too.",
            DataWarning,
        )
    return out
