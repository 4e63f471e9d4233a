"""From the arguments of ``sgpcl fit`` to the series that it fits."""

import argparse

import numpy as np
import pandas as pd

import sgpcl
from sgpcl.exceptions import DataWarning, warn

_MAX_NONPOSITIVE = 0.2  # more than this share is not a variance with a few bad rows


def load(args: argparse.Namespace) -> tuple[pd.Series, list[str]]:
    """Return the series, and notes on how it was read."""
    options = {k: getattr(args, k) for k in args.reader_options if getattr(args, k) is not None}
    y = sgpcl.io.read_series(args.files, column=args.column, **options)
    notes = list(y.attrs["report"]["notes"])
    y = between(y, args.start, args.end)
    return (_log(y) if args.log else y), notes


def between(y: pd.Series, start: str | None, end: str | None) -> pd.Series:
    """Keep the rows from one date to another, the whole of the last included."""
    if start is None and end is None:
        return y
    try:
        if isinstance(y.index, pd.DatetimeIndex):
            for text in filter(None, (start, end)):
                pd.to_datetime(text, format="ISO8601")  # 05/03/2024 would be a guess
            part = y.loc[start:end]
        else:
            part = y.loc[start and int(start) : end and int(end)]
    except (TypeError, ValueError):
        raise ValueError(
            f"--start and --end must look like the times of the data, such as {y.index[0]}"
        ) from None
    if part.empty:
        raise ValueError(
            f"no row lies between --start and --end; the data run from {y.index[0]} to "
            f"{y.index[-1]}"
        )
    return part


def _log(y: pd.Series) -> pd.Series:
    bad = y <= 0
    if bad.sum() > _MAX_NONPOSITIVE * y.count():
        raise ValueError(
            f"{bad.sum():,} of {y.count():,} values are not positive, so they have no log. Leave "
            "out --log if the column is in logs already"
        )
    if bad.any():
        warn(
            f"{bad.sum():,} value(s) are not positive, first at {bad.idxmax()}. They have no log "
            "and count as gaps.",
            DataWarning,
        )
    return np.log(y.mask(bad)).rename(f"log {y.name}")
