"""Simulated markets that close, with the slow sums that their series are tested against."""

import numpy as np
import pandas as pd

from sgpcl.preprocessing import log_rv_pipeline, log_volume_pipeline

NEW_YORK = "America/New_York"
STOCKS = [("09:30", "16:00")]
LUNCH = [("09:30", "11:30"), ("13:00", "15:00")]
FUTURES = [("18:00", "17:00")]


def market(spans=STOCKS, days=15, bar="5min", start="2024-02-26", tz=None, rng=0):
    """Return bars stamped at their open. The price also moves while the market is closed."""
    rng, starts, opened = np.random.default_rng(rng), [], []
    for date in pd.bdate_range(start, periods=days):
        first = last = date + pd.Timedelta(f"{spans[0][0]}:00")
        for span in spans:
            opening = last + (date + pd.Timedelta(f"{span[0]}:00") - last) % pd.Timedelta("1D")
            length = pd.Timedelta(f"{span[1]}:00") - pd.Timedelta(f"{span[0]}:00")
            last = opening + (length % pd.Timedelta("1D") or pd.Timedelta("1D"))
            starts.append(np.arange(opening, last, pd.Timedelta(bar)).astype("M8[us]"))
            opened.append(np.full(starts[-1].size, first.to_datetime64()))
    index = pd.DatetimeIndex(np.concatenate(starts), name="time")
    if spans[0][0] >= "17:00":  # such a week opens on Sunday
        index, opened = index - pd.Timedelta("1D"), [day - np.timedelta64(1, "D") for day in opened]
    inside = rng.normal(0, 1e-3, len(index))
    night = rng.normal(0, 1e-2, len(index)) * (index.diff() > pd.Timedelta(bar))
    close = 100 * np.exp(np.cumsum(inside + night))
    columns = {"price": close, "volume": rng.uniform(1, 2, len(index))}
    columns |= {"open": close * np.exp(-inside), "day": np.concatenate(opened).astype("M8[us]")}
    return pd.DataFrame(columns, index.tz_localize(tz))


def true_rv(bars):
    return (np.log(bars.price / bars.open) ** 2).groupby(bars.day).sum()


def true_volume(bars):
    return bars.volume.groupby(bars.day).sum()


def rv(prices, block="1D", **options):
    pipeline = log_rv_pipeline(block=block, adjust=False, truncate=False, **options)
    return np.exp(pipeline.fit_transform(prices).log_rv).dropna()


def volume(prices, block="1D", **options):
    pipeline = log_volume_pipeline(block=block, adjust=False, detrend=False, **options)
    return np.exp(pipeline.fit_transform(prices).log_volume).dropna()


def assert_same(found, expected, rtol=1e-9):
    assert found.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(found, expected, rtol=rtol)


def write(bars, path):
    """Write bars as a vendor would, and return the path."""
    table = bars.rename(columns={"price": "close", "volume": "quote_volume"}).drop(columns="day")
    both = table[["open", "close"]]
    table.assign(high=both.max(axis=1), low=both.min(axis=1)).to_csv(path, index_label="time")
    return str(path)
