"""Tell why a market is silent: it is closed, it is quiet, or the data are missing."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from sgpcl.sessions.inference import infer_session
from sgpcl.sessions.session import Session
from sgpcl.sessions.times import DAY, HOUR, MINUTE, on_clock, regular_weekdays

from .cells import Cells
from .frames import is_unknown
from .rows import Plan
from .runs import marked, runs_of

_LEAST_OUTAGE = 5 * MINUTE  # of trades
_HALT = 15 * MINUTE  # an exchange may stop for so long, and lose no data
_LONGEST_QUIET = 4 * HOUR  # of bars
_WAITS = 40  # usual waits; a Poisson stream pauses that long once in 10**12 times
_THIN = 0.01  # of bars; if so many are followed by a silence, those are no outages
_RARE = 0.005  # of days; a volume that repeats less often by chance marks a copied bar
_LUCK = 1e-12  # the chance that a price stands still for a run that is taken for padding


@dataclass(frozen=True)
class GapRules:
    """How to read a stretch without prices: as a closed market, a quiet one or missing data."""

    max_gap: int | None = None  # the longest that is a quiet market; None if none is
    padding: bool = False  # whether a bar with the last price and no volume is absent
    flat: int | None = None  # the shortest run of bars that repeat the one before and are absent
    holidays: bool = False  # whether the absent days of daily bars are a closed market
    opens: bool = False  # whether first prices are known and needed
    session: Session | None = None

    def plain(self) -> dict[str, Any]:
        """Return the fields as built-in values."""
        return asdict(self) | {"session": self.session and self.session.plain()}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        """Invert :meth:`plain`."""
        return replace(cls(**plain), session=Session.from_plain(plain["session"]))

    def silences(
        self, last: np.ndarray, first: np.ndarray, plan: Plan, tz: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the lengths of some silences, and which lie in trading time.

        Each runs from the ``last`` row of one cell to the ``first`` row of a later one.
        """
        lengths = first - last - plan.bar
        within = lengths > 0
        if (session := self.session) is not None:
            zone = session.zone if tz is not None or session.from_utc else None
            before, after = (
                session.span_of(on_clock(time[within], zone)) for time in (last, first)
            )
            # Extended hours have no span. They may be as quiet, but are never out of order.
            outside = (np.minimum(before, after) < 0) & (lengths[within] <= (self.max_gap or 0))
            within[within] = ((before == after) & (before >= 0)) | outside
        return lengths, within


def real_bars(cells: Cells, plan: Plan, habits: GapRules) -> np.ndarray:
    """Return how many bars of each cell are not padding."""
    real = cells["rows"] - cells["padded"] if habits.padding else cells["rows"]
    if habits.flat is None:
        return real
    starts, stops = runs_of(_copies(cells, habits))
    long = (stops - starts) * (plan.step // plan.bar) >= habits.flat
    long[long] = [
        cells["rows"][a:b].sum() >= habits.flat
        for a, b in zip(starts[long], stops[long], strict=True)
    ]
    if not long.any():
        return real
    padded = marked(starts[long], stops[long], real.size)
    if not habits.padding or plan.step > plan.bar:  # a run reaches into the cells on either side
        padded = padded | np.append(padded[1:], False) | np.append(False, padded[:-1])
    return np.where(padded, cells["rows"] - cells["still"], real)


def stretches(cells: Cells, traded: np.ndarray, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and the last cell of each stretch of bars that trade without a silence."""
    joined = traded[1:] & traded[:-1] & (cells["first"][1:] - cells["last"][:-1] <= plan.bar)
    begins, ends = traded & ~np.append(False, joined), traded & ~np.append(joined, False)
    return np.flatnonzero(begins), np.flatnonzero(ends)


def _copies(cells: Cells, habits: GapRules) -> np.ndarray:
    """Mark the cells in which the price stands still, and no new volume shows trading."""
    still = cells["still"] == cells["rows"]
    if not habits.padding:
        return still
    volume = cells["volume"]
    repeated = np.append(False, volume[1:] == volume[:-1])
    return still & (np.isnan(volume) | (volume > 0) & repeated)


def with_padding(habits: GapRules, cells: Cells, plan: Plan) -> GapRules:
    """Return rules that tell the padding among these bars."""
    habits = replace(habits, padding=bool((cells["volume"] > 0).any()))  # quotes have no volume
    return replace(habits, flat=_shortest_padding(cells, plan, habits))


def outline(cells: Cells, plan: Plan) -> Cells:
    """Return a record for each stretch of single bars, which is all that their session needs."""
    real = real_bars(cells, plan, with_padding(GapRules(), cells, plan))
    begins, ends = stretches(cells, real > 0, plan)
    out = {name: values[begins] for name, values in cells.items()}
    none = np.zeros(begins.size, int)
    return out | {"last": cells["last"][ends], "rows": ends - begins + 1, "still": none}


def learn_habits(cells: Cells, plan: Plan, tz: Any, max_gap: int | None, opens: bool) -> GapRules:
    """Infer the ``GapRules``. ``max_gap`` is the user's; ``opens`` says if bars have opens."""
    if not plan.bar:
        waits = cells["first"][1:] - cells["last"][:-1]
        # With few waits, their median may be the outage itself.
        usual = _WAITS * int(np.median(waits)) if waits.size >= 10 else 0
        max_gap = max_gap or max(_LEAST_OUTAGE, 2 * plan.step, min(usual, 365 * DAY))
        # A trade at the close must not open the minute that follows.
        ends = np.maximum(cells["last"], cells["first"] + 1)
        session = infer_session(cells["first"], ends, plan.step, tz)
        return GapRules(max_gap, opens=session is not None, session=session)

    habits = with_padding(GapRules(max_gap), cells, plan)
    real = real_bars(cells, plan, habits)
    if plan.step == DAY and np.count_nonzero(real) > 10:
        habits = replace(habits, holidays=not regular_weekdays(cells["cell"][real > 0]).all())
    if plan.bar >= DAY:
        return habits
    begins, ends = stretches(cells, real > 0, plan)
    if not begins.size:
        return habits
    first, last = cells["first"][begins], cells["last"][ends]
    session = infer_session(first, last + plan.bar, plan.step, tz)
    habits = replace(habits, session=session, opens=opens and not is_unknown(cells["open"]))
    if max_gap is not None:
        return habits
    lengths, within = habits.silences(last[:-1], first[1:], plan, tz)
    lengths = lengths[within & (lengths <= _LONGEST_QUIET)]
    holes = np.zeros(0)  # the bars that are absent inside cells
    if plan.step > plan.bar:
        holes = ((cells["last"] - cells["first"]) // plan.bar + 1 - real)[real > 0]
    if lengths.size + np.count_nonzero(holes) >= max(10, _THIN * real.sum()):
        wait = plan.bar + (lengths.sum() + holes.sum() * float(plan.bar)) / real.sum()
        max_gap = int(np.clip(_WAITS * wait, _HALT, _LONGEST_QUIET)) // MINUTE * MINUTE
    elif session is not None:
        max_gap = _HALT
    return replace(habits, max_gap=max_gap)


def keeps_hours(cells: Cells, session: Session, tz: Any) -> bool:
    """Tell whether trades are far rarer outside the given hours, so that each day has an open."""
    times = np.linspace(cells["first"][0], cells["last"][-1], 10_007).astype(np.int64)
    traded, passed = (
        session.span_of(on_clock(time, tz and session.zone)) < 0 for time in (cells["first"], times)
    )
    return bool(np.average(traded, weights=cells["rows"]) <= passed.mean() / 3 + _THIN)


def _shortest_padding(cells: Cells, plan: Plan, habits: GapRules) -> int | None:
    """Return how many bars in a row are too many to repeat the one before by chance."""
    if plan.bar >= DAY:
        volume, moved = cells["volume"], cells["still"] < cells["rows"]
        by_chance = np.count_nonzero(moved & (np.isnan(volume) | (np.diff(volume, prepend=0) == 0)))
        return 1 if habits.padding and by_chance < _RARE * moved.sum() else None
    still = _copies(cells, habits)
    if still.all():
        return None
    stops = max(np.count_nonzero(still[1:] & ~still[:-1]) / np.count_nonzero(~still), 0.1)
    if stops > 0.9:
        return None
    return max(int(np.log(_LUCK) / np.log(stops)) * (plan.step // plan.bar), HOUR // plan.bar)
