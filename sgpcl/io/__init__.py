"""Read series and prices from files as people save them."""

from ._prices import read_prices
from ._series import read_series

__all__ = ["read_prices", "read_series"]
