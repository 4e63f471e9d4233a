"""Find the auctions that print just before an open or just after a close."""

import numpy as np

from sgpcl.sessions.times import HOUR, MINUTE

from .local import Spans
from .runs import marked, runs_of

_NEAR = 15 * MINUTE  # to the open or the close
_COARSEST = 5 * MINUTE  # a longer interval may hold extended hours


def find_auctions(
    spans: Spans, firsts: np.ndarray, strays: np.ndarray, step: int, per_day: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the intervals of auctions, and the first or last of the span that each belongs to.

    An auction is a burst of at most a minute near one end of a span, with no other trading for an
    hour on that side, which most days have. A day has ``per_day`` spans. ``firsts`` are the first
    intervals that trade in spans, and ``strays`` all that trade outside them.
    """
    rows, homes = [strays[:0]], [strays[:0]]
    if step > _COARSEST or not strays.size:
        return rows[0], homes[0]
    used = np.isin(spans.numbers, spans.number_at(firsts))
    starts, stops = runs_of(marked(spans.starts[used], spans.stops[used], spans.size))
    # Each span looks at most an hour out, and at most halfway to its neighbour.
    middles = np.concatenate([[0], (stops[:-1] + starts[1:] + 1) // 2, [spans.size]])
    for edges, low, high in (
        (starts, np.maximum(starts - HOUR // step, middles[:-1]), starts),
        (stops - 1, stops, np.minimum(stops + HOUR // step, middles[1:])),
    ):
        a, b = np.searchsorted(strays, [low, high])
        first, last = strays[a.clip(max=strays.size - 1)], strays[b - 1]
        burst = (a < b) & ((last - first) * step < MINUTE)
        burst &= np.abs(first - edges) <= _NEAR // step
        kind = spans.number_at(edges) % per_day
        for usual in np.flatnonzero(2 * np.bincount(kind, burst) > np.bincount(kind)):
            clear, blurred = burst & (kind == usual), ~burst & (kind == usual) & (a < b)
            rows += [strays[i:j] for i, j in zip(a[clear], b[clear], strict=True)]
            homes.append(edges[clear].repeat((b - a)[clear]))
            # Among extended hours, it is where the other days have it.
            places = edges[blurred] + int(np.median((first - edges)[clear]))
            found = np.isin(places, strays)
            rows.append(places[found])
            homes.append(edges[blurred][found])
    return np.concatenate(rows), np.concatenate(homes)
