"""A user's returns: matched with the series, and checked."""

from typing import Any

import numpy as np
import pandas as pd

from sgpcl._notes import either
from sgpcl.clock.columns import as_column, as_stamps
from sgpcl.exceptions import DataWarning, warn

_ABSENT = 0.05  # the share of labels that may be lacking, as when two sources' holidays differ
_JUDGED = 30  # values from which their kind can be told
_PERCENT = 0.08  # a larger median move in a day means that returns are in percent


def read_returns(returns: Any, labels: pd.Index, by_label: bool, needed: np.ndarray) -> np.ndarray:
    """Return the return at each label, NaN if there is none. ``needed`` marks observed rows."""
    values, index, _ = as_column(returns, "returns")
    if by_label and index is not None and not index.equals(labels):
        values = np.append(values, np.nan)[_rows(index, labels, needed)]
    elif values.size != len(labels):
        raise ValueError(
            f"returns has {values.size:,} rows where {len(labels):,} are needed. Give one for "
            "each row, or give both the series and returns an index, by which they are matched"
        )
    if np.isinf(values).any():
        raise ValueError(
            f"returns is infinite at {labels[np.isinf(values).argmax()]}. A price of zero is a "
            "common cause; correct it, or set the return to NaN"
        )
    return values.copy()


def _for_prices() -> str:
    return either(
        "For log returns, pass np.log(prices).diff()",
        "For a column of prices, give --closes in place of --returns",
        needs="closes",
    )


def _rows(index: pd.Index, labels: pd.Index, needed: np.ndarray) -> np.ndarray:
    if index.has_duplicates:
        repeated = index[index.duplicated()][0]
        raise ValueError(f"returns has several rows for {repeated}. Keep one row for each label")
    rows = index.get_indexer(labels)
    absent = needed & (rows < 0)
    absent[:1] &= len(labels) == 1 or rows[1] < 0  # the first price has no return
    last = np.flatnonzero(needed)[-1:]
    ended = absent[last].any() and rows.max() in (-1, index.argmax() if len(index) else -1)
    if ended or absent.sum() > _ABSENT * needed.sum():
        raise ValueError(
            f"returns has no row for {labels[absent.argmax()]}, and lacks {absent.sum():,} of the "
            f"series' {needed.sum():,} labels. Label each return as the series labels the same "
            "step, in the same time zone. If some are unknown, pass returns.reindex(y.index)"
        )
    stamps, theirs = as_stamps(labels), as_stamps(index)
    if stamps is not None and theirs is not None and min(len(stamps), len(theirs)) > 2:
        step, own = (spacing(part.sort_values()) for part in (stamps, theirs))
        if own < 0.6 * step and len(stamps) >= _JUDGED:
            raise ValueError(
                f"returns has a row every {own}, and the series every {step}. Sum the returns "
                "over each step of the series, as with returns.resample(...).sum()"
            )
    return rows


def spacing(stamps: pd.DatetimeIndex) -> pd.Timedelta:
    """Return the usual distance between rising stamps, whatever their gaps."""
    return pd.Timedelta(int(np.quantile(np.diff(stamps.asi8), 0.25)), stamps.unit)


def in_percent(returns: np.ndarray, labels: pd.Index) -> bool:
    """Tell whether returns are too large to be fractions."""
    from sgpcl.preprocessing.screen.moves import usual_size  # it loads scikit-learn

    stamps, daily = as_stamps(labels), usual_size(returns)
    if stamps is not None:
        daily *= (pd.Timedelta(days=1) / spacing(stamps)) ** 0.5
    return daily > _PERCENT


def check_splits(given: Any, rows: np.ndarray, labels: pd.Index, new: int = 0) -> None:
    """Warn of returns from row ``new`` on that look like splits, unless they were screened."""
    # These load scikit-learn and the reader, which a model without returns never needs.
    from sgpcl.preprocessing.screen.findings import Fault, PriceFinding
    from sgpcl.preprocessing.screen.moves import SCREENED, screen_moves

    if getattr(given, "attrs", {}).get(SCREENED) or np.isfinite(rows).sum() < _JUDGED:
        return
    returns = rows / 100 if in_percent(rows, labels) else rows
    # They may be log returns or simple ones.
    for logs in returns, np.log1p(np.where(returns > -1, returns, np.nan)):
        split = screen_moves(logs, labels)[0] & (np.arange(rows.size) >= new)
        if split.any():
            warn(
                f"{split.sum():,} return(s) look like splits, and are kept as news: "
                f"{PriceFinding(Fault.SPLIT, labels[split]).listed()}. Unless those moves are "
                "real, make them NaN, or take the returns of adjusted prices.",
                DataWarning,
            )
            return


def check_returns(rows: np.ndarray, labels: pd.Index, needed: np.ndarray, new: int = 0) -> None:
    """Refuse what cannot be returns, and warn of those missing. Rows from ``new`` on are new."""
    known = rows[~np.isnan(rows)]
    if known.size >= _JUDGED:
        if known.min() >= 0 or known.max() <= 0:
            raise ValueError(
                f"returns never changes sign: it runs from {known.min():.4g} to {known.max():.4g}, "
                f"like prices or squared returns. {_for_prices()}"
            )
        centred = known - known.mean()
        if (correlation := centred[1:] @ centred[:-1] / (centred @ centred)) > 0.85:
            raise ValueError(
                f"returns has an autocorrelation of {correlation:.2f}, like prices, their logs, "
                f"or returns over several steps. {_for_prices()}"
            )
    before, after = (np.abs(np.nan_to_num(part)) for part in (rows[:new], rows[new:]))
    if np.count_nonzero(before) >= _JUDGED and after.max(initial=0) > 30 * before.max():
        raise ValueError(
            f"a new return is {after.max():.4g} in size, and no earlier one is over "
            f"{before.max():.4g}. Use the same units as before, and not prices"
        )
    needed = needed & (np.arange(rows.size) >= max(new, 1))
    missing = needed & np.isnan(rows)
    if missing.sum() > _ABSENT * needed.sum() or missing[needed][-1:].any():
        warn(
            f"The return is missing at {missing.sum():,} of {needed.sum():,} observed steps, last "
            f"at {labels[np.flatnonzero(missing)[-1]]}. Those steps count as having no news.",
            DataWarning,
        )
