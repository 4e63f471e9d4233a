import os
from pathlib import Path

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
