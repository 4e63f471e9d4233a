import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, exactly as given, or a frame as CSV, and return its path."""

    def _write(content, name="table.csv", encoding="utf-8", **options):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False, lineterminator="\n", **options)
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return _write


@pytest.fixture
def ticks():
    """Simulated trades, one every seven seconds."""
    rng, n = np.random.default_rng(0), 120
    price = (50 * np.exp(rng.normal(0, 2e-4, n).cumsum())).round(2)
    time = pd.date_range("2024-03-04 09:30", periods=n, freq="7s")
    return pd.DataFrame({"time": time, "price": price, "size": rng.integers(1, 900, n)})


@pytest.fixture
def make_bars():
    """Simulate bars, each of which opens at the close before."""

    def _make(n=60, freq="5min", start="2024-01-08 09:30", seed=0):
        rng = np.random.default_rng(seed)
        path = (100 * np.exp(rng.normal(0, 1e-3, n + 1).cumsum())).round(3)
        first, last = path[:-1], path[1:]
        return pd.DataFrame(
            {
                "time": pd.date_range(start, periods=n, freq=freq),
                "open": first,
                "high": np.maximum(first, last),
                "low": np.minimum(first, last),
                "close": last,
                "volume": rng.integers(100, 5000, n),
            }
        )

    return _make
