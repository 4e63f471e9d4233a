import numpy as np
import pandas as pd
import pytest

from sgpcl.exceptions import DataWarning
from sgpcl.preprocessing import log_rv_pipeline, log_volume_pipeline

DAYS = pd.bdate_range("2020-01-06", periods=500)
BARS = pd.DataFrame({"price": np.exp(0.01 * (np.arange(500) % 2)), "volume": 1e6}, DAYS)


def test_a_weekend_is_not_scaled_up():
    volume = log_volume_pipeline(block="7D", adjust=False, detrend=False).fit_transform(BARS)
    np.testing.assert_allclose(np.exp(volume), 5e6)
    rv = log_rv_pipeline(block="7D", adjust=False).fit_transform(BARS)
    np.testing.assert_allclose(np.exp(rv), 5e-4)


def test_blocks_of_unequal_trading_time_are_refused():
    with pytest.raises(ValueError, match="whole weeks"):
        log_volume_pipeline(block="5D").fit_transform(BARS)


def test_losing_every_friday_warns():
    hours = pd.date_range("2020-01-06", periods=24 * 140, freq="h")
    hours = hours[hours.day_of_week * 24 + hours.hour < 4 * 24 + 17]
    with pytest.warns(DataWarning, match="20 of 100 blocks of 1D are too incomplete"):
        log_volume_pipeline(block="1D").fit_transform(
            pd.DataFrame({"price": 1.0, "volume": 1.0}, hours)
        )
