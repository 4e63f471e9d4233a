"""Read series and prices from files as people save them."""

from .assets.collection import Assets
from .binance.download import download_binance
from .prices.reader import read_prices
from .series import read_series

__all__ = ["Assets", "download_binance", "read_prices", "read_series"]
