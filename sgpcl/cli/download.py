"""``sgpcl download``."""

import argparse

from sgpcl.cli.arguments import complain
from sgpcl.io import download_binance
from sgpcl.io.binance.archive import ARCHIVE, INTERVALS, KINDS, MARKETS
from sgpcl.io.report import count

# Passed on only if given, so that the defaults are the library's.
_OPTIONS = ("interval", "retries", "timeout")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags to its parser."""
    parser.set_defaults(run=run)
    add = parser.add_argument_group("what to fetch").add_argument
    add("symbol", metavar="SYMBOL", help="the pair or contract, such as BTCUSDT")
    first = "the first day in UTC, as 2024-01-31 (required)"
    add("--start", metavar="DATE", required=True, help=first)
    add("--end", metavar="DATE", required=True, help="the last day, included (required)")
    add(
        "--kind",
        choices=KINDS,
        metavar="NAME",
        default="trades",
        help="trades (default); aggTrades, which joins the fills of an order at one price; or "
        "klines, which are bars",
    )
    add(
        "--interval",
        choices=INTERVALS,
        metavar="LENGTH",
        help=f"the length of a bar, required for klines: {', '.join(INTERVALS)}",
    )
    add(
        "--market",
        choices=tuple(MARKETS),
        metavar="NAME",
        default="spot",
        help="spot (default); um, futures margined in dollars; or cm, futures margined in coins",
    )
    # The library's errors name it by its keyword, folder.
    add(
        "--out",
        "--folder",
        metavar="DIR",
        help="where the files go (default: a folder such as BTCUSDT-spot-trades)",
    )
    add = parser.add_argument_group("the connection").add_argument
    add(
        "--base-url",
        metavar="URL",
        default=ARCHIVE,
        help=f"the archive or a mirror of it (default: {ARCHIVE})",
    )
    add("--retries", type=int, metavar="N", help="further attempts at each day (default: 4)")
    add(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="how long the server may be silent (default: 30)",
    )


def run(args: argparse.Namespace) -> None:
    """Download the days, and say what the folder gained and what is missing."""
    folder = args.out or f"{args.symbol.upper()}-{args.market}-{args.interval or args.kind}"
    options = {name: getattr(args, name) for name in _OPTIONS if getattr(args, name) is not None}
    result = download_binance(
        args.symbol,
        args.start,
        args.end,
        folder=folder,
        kind=args.kind,
        market=args.market,
        base_url=args.base_url,
        **options,
    )
    total, skipped = len(result.files), len(result.skipped)
    print(
        f"Verified {count(total, 'file')} in {folder}: {total - skipped:,} downloaded, "
        f"{skipped:,} already there; {count(len(result.missing), 'day')} missing."
    )
    complain("warning", args.cautions)
