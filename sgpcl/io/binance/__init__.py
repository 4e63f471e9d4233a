"""Binance's public archive: its names, and downloads from it."""
