"""What the archive holds, and how it names its files."""

import re

ARCHIVE = "https://data.binance.vision"
KINDS = ("trades", "aggTrades", "klines")
# Longer bars do not fit in a daily file.
INTERVALS = ("1s", "1m", "3m", "5m", "15m", "30m", "1h", "2h", "4h", "6h", "8h", "12h", "1d")
MARKETS = {"spot": "spot", "um": "futures/um", "cm": "futures/cm"}
_CONTENT_AND_MONTH = r"-(trades|aggTrades|\d+[a-z]+)-\d{4}-\d\d"


def is_archive_file(name: str) -> bool:
    """Tell whether a file name begins as the archive's do."""
    return bool(re.match(rf"\w+{_CONTENT_AND_MONTH}", name))


def market_of(path: str) -> str | None:
    """Return the symbol and the content that a file's name shows, as "BTCUSDT trades"."""
    found = re.search(rf"([A-Z0-9_]+){_CONTENT_AND_MONTH}[^/\\]*$", path)
    return f"{found[1]} {found[2]}" if found else None


def is_coin_margined(path: str) -> bool:
    """Tell whether a file's name shows a contract that is margined in coins."""
    return bool(re.search(r"USD_(PERP|\d{6})[^/\\]*$", path, re.IGNORECASE))
