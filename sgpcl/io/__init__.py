"""Read series from files as people save them."""

from ._series import read_series

__all__ = ["read_series"]
