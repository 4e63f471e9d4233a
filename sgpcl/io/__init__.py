"""Read series and prices from files as people save them."""

from ._download import download_binance
from ._prices import read_prices
from ._series import read_series

__all__ = ["download_binance", "read_prices", "read_series"]
