import os

# Workers fill the cores already, and BLAS threads that wait for one would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real market data. A missing file in it fails, and never skips."""
    folder = os.environ.get("SGPCL_DATA")
    if not folder:
        pytest.skip("set SGPCL_DATA to the folder of real data")
    return Path(folder)


@pytest.fixture(scope="session")
def indexes(data):
    """The log realized kernel of each Oxford-Man index."""
    path = data / "realized/oxfordman_31_indexes_rk_2000_2022.csv.gz"
    table = pd.read_csv(path, index_col="date", parse_dates=True)
    return {name: np.log(rk.where(rk > 0)) for name, rk in table.groupby("symbol").rk}
