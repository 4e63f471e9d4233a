"""Other assets' series: read, checked, and brought to the steps of the series."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._notes import either, option
from sgpcl.clock.columns import as_column, as_stamps
from sgpcl.clock.series import GridSeries
from sgpcl.estimation.regressors import check_room
from sgpcl.exceptions import DataWarning, warn
from sgpcl.forecast.news import one_step_errors
from sgpcl.models.inputs.returns import spacing
from sgpcl.screening.shapes import JUDGED, unlogged
from sgpcl.sessions.session import Session

MAX_PEERS = 500
STALE = 5  # steps; no market closes for longer without its peers' users knowing
Peers = dict[str, pd.Series]


def read_peers(
    peers: Any, labels: pd.Index, by_label: bool, names: Sequence[str] | None = None
) -> Peers:
    """Return each peer's observed values."""
    return read_series(peers, labels, by_label, names, "peers", "peer", MAX_PEERS)


def read_series(
    data: Any,
    labels: pd.Index,
    by_label: bool,
    names: Sequence[str] | None,
    keyword: str,
    noun: str,
    most: int,
) -> Peers:
    """Return the observed values of each series that the option ``keyword`` holds.

    Unless matched ``by_label``, they take these labels. With ``names``, those are the series
    wanted: by name where there are names, else in order. Errors call each a ``noun``.
    """
    if isinstance(data, pd.Series):
        data = data.to_frame() if data.name is not None else {(names or ["1"])[0]: data}
    elif not isinstance(data, Mapping | pd.DataFrame):
        if np.ndim(data) not in (1, 2):
            raise ValueError(
                f"{keyword} must be a frame with a column for each series, or a mapping"
            )
        table = np.reshape(data, (len(data), -1)).T
        keys = names if names and len(names) == len(table) else range(1, len(table) + 1)
        data = dict(zip(keys, table, strict=True))
    given = [str(name) for name in data]
    if not 0 < len(given) <= most:
        raise ValueError(f"{keyword} must hold between 1 and {most} series; got {len(given):,}")
    if len(set(given)) < len(given):
        raise ValueError(f"several {noun}s are named {max(given, key=given.count)!r}. Rename them")
    if lacking := [name for name in names or () if name not in given]:
        raise ValueError(f"{keyword} lacks {lacking[0]!r}. It needs those of the fit: {names}")
    columns = {str(name): column for name, column in data.items()}
    return {k: _read(f"the {noun} {k!r}", columns[k], labels, by_label) for k in names or given}


def check_zones(series: GridSeries, peers: Any) -> None:
    """Refuse intraday labels on the local clocks of two zones, which would pass for one clock."""
    if series.zone is None or series.delta >= 1 or getattr(series.labels, "tz", None) is not None:
        return
    for name, peer in peers.items() if isinstance(peers, Mapping) else [("peers", peers)]:
        zone = getattr(Session.of(peer), "zone", None)
        if zone not in (None, series.zone) and getattr(peer.index, "tz", None) is None:
            raise ValueError(
                f"{name!r} is labelled by the clock of {zone}, and the series by that of "
                f"{series.zone}, so a later block could pass for an earlier one. Make both with "
                f"one {option('tz')}, or use daily blocks"
            )


def _read(what: str, column: Any, labels: pd.Index, by_label: bool) -> pd.Series:
    try:
        values, index, _ = as_column(column)
        if index is None or not by_label:
            if values.size != len(labels):
                raise ValueError(
                    f"it has {values.size:,} rows where {len(labels):,} are needed. Give one for "
                    "each row, or give both it and the series an index"
                )
            index = labels
        stamps = as_stamps(index)
    except ValueError as error:
        raise ValueError(f"cannot use {what}: {error}") from None
    seen = ~np.isnan(values)
    index, values = (index if stamps is None else stamps)[seen], values[seen]
    if index.hasnans or not index.is_monotonic_increasing or index.has_duplicates:
        raise ValueError(
            f"the labels of {what} must rise, without repeats. Use sort_index(), and "
            "pivot a long table so that each asset has a column"
        )
    if np.isinf(values).any():
        raise ValueError(
            f"{what} is infinite at {index[np.isinf(values).argmax()]}. Set such "
            "values to NaN; the log of zero is a common cause"
        )
    return pd.Series(values, index)


class Steps:
    """The steps of a series, at which the rows of peers and of news become known.

    A row counts from the first step whose label is not before its own. Labels at midnight are
    dates, and are compared without their time zones.
    """

    def __init__(self, series: GridSeries) -> None:
        self._series = series
        places = np.arange(series.rows.size) if series.positions is None else series.positions
        stamps = as_stamps(series.labels)
        self._places = places[places >= 0]
        self._labels = (series.labels if stamps is None else stamps)[places >= 0]
        self._dated = stamps is not None and stamps.is_normalized

    def __len__(self) -> int:
        return len(self._labels)

    def _ticks(self, name: str, index: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        """Return the labels of the series and of a peer as comparable numbers."""
        pair = self._labels, index
        timed = [isinstance(labels, pd.DatetimeIndex) for labels in pair]
        if not any(timed) or not len(index):
            return np.arange(len(pair[0])) if any(timed) else pair[0].to_numpy(), index.to_numpy()
        if all(timed) and self._dated and index.is_normalized:
            pair = pair[0].tz_localize(None), index.tz_localize(None)
        if not all(timed) or (pair[0].tz is None) != (pair[1].tz is None):
            raise ValueError(
                f"the labels of the peer {name!r}, such as {index[0]}, cannot be compared with "
                f"those of the series, such as {self._labels[0]}. Give both dates, or both times "
                "with a zone, or both times without"
            )
        return pair[0].values.astype("M8[us]"), pair[1].values.astype("M8[us]")

    def rows(self, name: str, index: pd.Index) -> np.ndarray:
        """Return the row of the series from which each of some labels counts."""
        mine, theirs = self._ticks(name, index)
        return mine.searchsorted(theirs) if len(index) else np.zeros(0, int)

    def known(self, peers: Peers) -> Peers:
        """Return the peers without their rows after the end of the series."""
        ends = {k: self.rows(k, v.index).searchsorted(len(self._labels)) for k, v in peers.items()}
        return {name: peer.iloc[: ends[name]] for name, peer in peers.items()}

    def totals(self, name: str, index: pd.Index, values: np.ndarray) -> np.ndarray:
        """Return the sum and the count of the values that become known at each step."""
        size = self._series.values.size
        if not len(index):
            return np.zeros((2, size))
        mine, theirs = self._ticks(name, index)
        used = (theirs >= mine[0]) & ~np.isnan(values)
        places = self._places[mine.searchsorted(theirs[used])]
        return np.array([np.bincount(places, values[used], size), np.bincount(places, None, size)])

    def errors(self, peers: Peers) -> np.ndarray:
        """Return a row for each peer, with its one-step errors on the grid.

        Those of several rows, as over a holiday of the series, are pooled at the same variance.
        """
        size = self._series.values.size
        check_room(len(peers), size)
        out = np.full((len(peers), size), np.nan)
        for row, (name, peer) in zip(out, peers.items(), strict=True):
            sums, counts = self.totals(name, peer.index, one_step_errors(peer.to_numpy()))
            np.divide(sums, np.sqrt(counts), row, where=counts > 0)
        return out

    def check(self, peers: Peers) -> None:
        """Refuse peers that are not like the series, and warn if they all end before it."""
        own, latest = self._series.values[self._places], -1
        timed = isinstance(self._labels, pd.DatetimeIndex) and own.size >= JUDGED
        step, skewed = spacing(self._labels) if timed else None, unlogged(own[~np.isnan(own)])
        for name, peer in peers.items():
            rows, values = self.rows(name, peer.index), peer.to_numpy()
            latest = rows.max(initial=latest)
            if values.size < JUDGED:
                continue
            if step is not None and not 0.6 < spacing(peer.index) / step < 1.6:
                raise ValueError(
                    f"the peer {name!r} has a row every {spacing(peer.index)}, and the series "
                    f"every {step}. Measure both over steps of the same length"
                )
            if unlogged(values) and not skewed:
                raise ValueError(
                    f"the peer {name!r} is positive and very skewed, like a variance and unlike "
                    "the series. Pass its log"
                )
            if _same(own[rows[rows > 0]], values[rows > 0]):
                raise ValueError(
                    f"the peer {name!r} is the series itself, perhaps in other units. Leave it "
                    + either(
                        f"out, as with peers.drop(columns={name!r})",
                        "out of --peers",
                        needs="peers",
                    )
                )
        if 0 <= latest < own.size - 1 - STALE:
            warn(
                f"No peer has a value after {self._labels[latest]}, and the series goes on to "
                f"{self._labels[-1]}. The steps between count as having no news.",
                DataWarning,
            )


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    x, y = (np.diff(values[~np.isnan(a)]) for values in (a, b))
    return x.size >= JUDGED and bool((x @ y) ** 2 > 0.9999 * (x @ x) * (y @ y))


def joined(earlier: Peers, later: Peers) -> Peers:
    """Return each peer followed by its later rows. Rows that it has already stay as they are."""
    out = {}
    for name, old in earlier.items():
        new = later[name]
        if old.empty or new.empty:
            out[name] = new if old.empty else old
            continue
        zones = [getattr(part.index, "tz", None) for part in (old, new)]
        if old.index.dtype.kind != new.index.dtype.kind or str(zones[0]) != str(zones[1]):
            raise ValueError(
                f"the new labels of {name!r}, such as {new.index[0]}, are not like its "
                f"earlier ones, such as {old.index[-1]}. Use the same kind and time zone"
            )
        new = new[new.index > old.index[-1]]
        out[name] = pd.Series(np.append(old, new), old.index.append(new.index))
    return out
