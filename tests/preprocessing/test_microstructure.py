import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, stats

import sgpcl
from sgpcl.preprocessing import microstructure
from sgpcl.preprocessing.microstructure import describe_trades, hausman_test, volatility_signature
from sgpcl.studies import simulate_trades

ROUGH = sgpcl.FOU(kappa=0.5, nu=0.6, alpha=-0.3)


def test_signature_shows_the_bounce():
    trades, truth = simulate_trades(ROUGH, 20, per_day=100_000, jumps=0, spread=2e-4, rng=0)
    table = volatility_signature(trades, grids=["15s", "10min", "1min"])
    assert list(table.index) == list(pd.to_timedelta(["10min", "1min", "15s"]))
    # Each return gains twice the variance of a bounce of half the spread.
    expected = truth["variance"].sum() / 20 + np.array([144, 1440, 5760]) * 2e-8
    np.testing.assert_allclose(table["rv"], expected, rtol=0.06)
    last = np.log(trades["price"].resample("1min", label="right", closed="right").last())
    daily = (last.diff().shift(-1) ** 2).resample("D").sum()[:20]
    row = table.iloc[1]
    assert row["upper"] - row["relative"] == pytest.approx(
        2 * daily.sem() / table["rv"].iloc[0], rel=0.02
    )


def test_the_ma1_fit_is_the_dense_maximum():
    shocks = np.random.default_rng(0).standard_normal(101)
    r = shocks[1:] - 0.4 * shocks[:-1]

    def loss(x):
        return -stats.multivariate_normal(cov=linalg.toeplitz([*x, *[0] * 98])).logpdf(r)

    x = optimize.minimize(loss, [1.2, -0.2], method="Nelder-Mead", options={"xatol": 1e-6}).x
    assert microstructure._ma1_variance(r) == pytest.approx(100 * (x[0] + 2 * x[1]), rel=1e-4)


@pytest.mark.parametrize(("spread", "least", "most"), [(0, 0.02, 0.08), (1.2e-3, 0.9, 1)])
def test_hausman_size_and_power_with_jumps(spread, least, most):
    trades, _ = simulate_trades(ROUGH, 400, per_day=10_000, jumps=1, spread=spread, rng=0)
    assert least <= (hausman_test(trades, grid="1min")["pvalue"] < 0.05).mean() <= most


def test_descriptives():
    flat = sgpcl.FOU(kappa=1, nu=1e-6, alpha=0)
    trades, _ = simulate_trades(flat, 10, seasonality=0, jumps=0, spread=0, rng=0)
    with_outage = trades.drop(trades.loc["2024-01-03 04:00":"2024-01-03 15:00"].index)
    expected = [20_000, 86_400_000 / 20_000, 3 * np.sqrt(365), 20_000 / 12 * 1000 / 1e6]
    np.testing.assert_allclose(describe_trades(with_outage), expected, rtol=0.015)


def test_binance_bars(data):
    bars = sgpcl.io.read_prices(data / "binance_5m/BTCUSDT_5m.parquet")[:"2025-03-27"]
    table = describe_trades(bars)
    assert table["volume_millions"] == pytest.approx(174.2, rel=0.01)  # the paper's figures
    assert table["volatility_percent"] == pytest.approx(52.0, rel=0.06)
    assert volatility_signature(bars[:"2019-03-01"]).index[-1] == pd.Timedelta("5min")
