"""What the archive holds, and how it names its files."""

import re
from pathlib import PurePath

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
    found = re.search(rf"([^\Wa-z]+){_CONTENT_AND_MONTH}[^/\\]*$", path)
    return f"{found[1]} {found[2]}" if found else None


def venue_of(path: str, sample: dict[str, list[str]]) -> str:
    """Tell "spot" from "futures", which the archive names alike, or return "unknown"."""
    if market_of(path):
        if re.search(r"-[uc]m\.zip(:.*)?$", path) or is_coin_margined(path):
            return "futures"
        for folder in reversed(PurePath(path).parts[:-1]):
            if folder in ("spot", "futures"):
                return folder
    cells = [column[0] for column in sample.values()]
    stamps = [cell for cell in cells if re.fullmatch(r"1[5-9]\d{11}(\d{3})?", cell)]
    flags = sum(cell.lower() in ("true", "false") for cell in cells[5:])
    if stamps and flags and len(cells) - flags in (5, 6) and cells[0].isdigit():
        return "spot" if flags == 2 else "futures"  # only spot trades have a best match
    if len(cells) == 12 and stamps == [cells[0], cells[6]]:
        # Spot klines have eight decimals throughout, and microseconds from 2025.
        padded = all(re.fullmatch(r"\d+\.\d{8}", cell) for cell in cells[1:6])
        return "spot" if padded or len(cells[0]) == 16 else "futures"
    return "unknown"


def is_coin_margined(path: str) -> bool:
    """Tell whether a file's name shows a contract that is margined in coins."""
    return bool(re.search(r"USD_(PERP|\d{6})[^/\\]*$", path, re.IGNORECASE))
