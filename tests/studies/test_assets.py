import pytest

import sgpcl
from sgpcl.exceptions import DataWarning
from sgpcl.preprocessing import log_rv_pipeline
from sgpcl.studies import binance_table, simulate_trades

pytestmark = pytest.mark.filterwarnings("ignore::sgpcl.exceptions.SgpclWarning")


def test_a_row_for_each_asset_and_one_that_cannot_be_read(tmp_path):
    trades, _ = simulate_trades(sgpcl.FOU(kappa=0.5, alpha=-0.3), 60, per_day=6000, rng=0)
    with pytest.warns(DataWarning, match="Could not fit B variance fOU"):
        table = binance_table({"A": trades, "B": tmp_path / "none.csv"})
    lines = [line.split(",") for line in table.as_csv().replace('"6,0', '"60').splitlines()]
    alpha = sgpcl.FOUComposite(log_rv_pipeline().fit_transform(trades)).fit().params["alpha"]
    row = next(line for line in lines if line[0] == "A")
    assert float(row[-14]) > 0  # the volatility
    assert float(row[-10]) == pytest.approx(alpha, abs=1e-4)
    assert ["B", "failed"] in [line[:2] for line in lines]
