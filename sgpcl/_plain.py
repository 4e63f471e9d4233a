"""pandas objects as plain values, for stored formats.

pandas' own pickles do not open across its major versions. Built-in types and NumPy arrays do.
"""

import datetime
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

_TAG = "sgpcl.plain"


def check_format(found: int, newest: int) -> None:
    """Refuse what a later release wrote."""
    if found > newest:
        raise ValueError(
            f"this was saved in format {found}, and this sgpcl reads formats up to {newest}. "
            "Upgrade sgpcl"
        )


def to_plain(value: Any) -> Any:
    """Replace the pandas objects and time zones in a value, or in its dicts, lists and tuples."""
    if type(value) is dict:
        return {key: to_plain(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(to_plain, value))
    parts = _parts(value)
    return value if parts is None else {_TAG: parts[0], "parts": to_plain(parts[1:])}


def from_plain(value: Any) -> Any:
    """Invert :func:`to_plain`. Anything that it did not replace comes back as it is."""
    if type(value) is dict:
        if _TAG in value:
            return _BUILDERS[value[_TAG]](*from_plain(value["parts"]))
        return {key: from_plain(item) for key, item in value.items()}
    return type(value)(map(from_plain, value)) if type(value) in (list, tuple) else value


def _parts(value: Any) -> tuple[Any, ...] | None:
    """Return the name of a builder and its arguments, or None for a value that is plain."""
    if isinstance(value, pd.Index):
        return _index_parts(value)
    if isinstance(value, pd.Series):
        return "series", _array(value), value.index, value.name
    if isinstance(value, pd.DataFrame):
        return "frame", [_array(column) for _, column in value.items()], value.index, value.columns
    if isinstance(value, pd.Timestamp):
        return "stamp", value.asm8, value.tz
    if isinstance(value, pd.Timedelta):
        return "duration", value.asm8
    if isinstance(value, pd.offsets.BaseOffset):
        options = {name: item for name, item in value.kwds.items() if name != "calendar"}
        if (calendar := value.kwds.get("calendar")) is not None:
            options.update(weekmask=calendar.weekmask.tolist(), holidays=list(calendar.holidays))
        return "offset", type(value).__name__, value.n, value.normalize, options
    if isinstance(value, datetime.tzinfo):
        if (offset := value.utcoffset(None)) is not None:
            return "fixed zone", offset.total_seconds()
        if name := getattr(value, "key", None) or getattr(value, "zone", None):
            return "zone", name
    return None


def _index_parts(index: pd.Index) -> tuple[Any, ...]:
    if isinstance(index, pd.MultiIndex):
        return "levels", [index.get_level_values(i) for i in range(index.nlevels)]
    if isinstance(index, pd.RangeIndex):
        return "range", index.start, index.stop, index.step, index.name
    if isinstance(index, pd.PeriodIndex):
        return "periods", index.asi8, index.freqstr, index.name
    if isinstance(index, pd.DatetimeIndex):
        return "stamps", index.asi8.view(f"M8[{index.unit}]"), index.tz, index.freq, index.name
    return "index", _array(index), index.name


def _array(values: pd.Index | pd.Series) -> Any:
    if isinstance(values.dtype, pd.DatetimeTZDtype | pd.PeriodDtype):
        return pd.Index(values)
    array = values.to_numpy()
    return array.tolist() if array.dtype == object else array


def _stamps(values: np.ndarray, tz: Any, freq: Any, name: Any) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(values, name=name).tz_localize("UTC").tz_convert(tz)
    with suppress(ValueError):  # "D" is 24 hours under pandas 2, and a calendar day under 3
        index = pd.DatetimeIndex(index, freq=freq)
    return index


def _frame(columns: list[Any], index: pd.Index, labels: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(columns)), index).set_axis(labels, axis=1)


def _offset(kind: str, n: int, normalize: bool, options: Mapping[str, Any]) -> Any:
    return getattr(pd.offsets, kind)(n, normalize, **options)


_BUILDERS: dict[str, Any] = {
    "series": lambda values, index, name: pd.Series(values, index, name=name),
    "frame": _frame,
    "stamp": lambda value, tz: pd.Timestamp(value).tz_localize("UTC").tz_convert(tz),
    "duration": pd.Timedelta,
    "offset": _offset,
    "fixed zone": lambda seconds: datetime.timezone(datetime.timedelta(seconds=seconds)),
    "zone": ZoneInfo,
    "levels": pd.MultiIndex.from_arrays,
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "periods": lambda values, freq, name: pd.PeriodIndex.from_ordinals(
        values, freq=freq, name=name
    ),
    "stamps": _stamps,
    "index": lambda values, name: pd.Index(values, name=name, tupleize_cols=False),
}
