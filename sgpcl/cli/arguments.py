"""The commands and their flags."""

import argparse
from typing import Any, NoReturn

import sgpcl
from sgpcl.cli import download, fit, tables


def _unit(text: str) -> str | float:
    return text if text in ("quote", "base") else float(text)


# Each is passed to the reader under its own name, if it is given.
READER: dict[str, dict[str, Any]] = {
    "symbol": {"help": "the symbol to take from a table that stacks several"},
    "symbol_column": {"help": "the column that holds the symbols"},
    "time": {"help": "the time column, or DATE,CLOCK"},
    "time_format": {"help": "a strptime format for the stamps"},
    "dayfirst": {"action": argparse.BooleanOptionalAction, "help": "whether 05/03 is in March"},
    "unit": {"help": "the unit of numeric times: s, ms, us, ns, excel or count"},
    "tz": {"help": "the time zone of stamps without an offset, and of the result"},
    "sep": {"help": "the separator"},
    "decimal": {"help": "the decimal mark"},
    "encoding": {"help": "the text encoding"},
    "skip_rows": {"type": int, "help": "lines to skip before the header"},
    "header": {"type": int, "help": "the number of header rows; 0 for none"},
    "na_values": {"action": "append", "help": "a further marker of a missing value"},
    "sheet": {"help": "the worksheet"},
    "member": {"help": "the name or glob of the files to read inside a zip"},
    "kind": {"choices": ("trades", "quotes", "bars"), "help": "what the rows are"},
    "price": {"help": "the price column"},
    "bid": {"help": "the bid column"},
    "ask": {"help": "the ask column"},
    "volume": {"help": "the volume column"},
    "volume_unit": {"type": _unit, "help": "quote, base, or the quote value of one contract"},
    "trade_id": {"help": "the column of trade identifiers"},
    "trades": {"help": "the column that counts the trades in a row"},
    "stamp": {"choices": ("open", "close"), "help": "which end of a bar its stamp marks"},
    "bar_seconds": {"type": float, "help": "the length of a bar"},
    "max_expansion": {"type": float, "help": "how many times its size an archive may expand to"},
}


class _Parser(argparse.ArgumentParser):
    """Reports a bad argument in one line. Abbreviations would break as flags are added."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"sgpcl: error: {message}; see {self.prog} --help\n")


def make_parser() -> tuple[argparse.ArgumentParser, set[str]]:
    """Return the parser and all its flags."""
    parser = _Parser(prog="sgpcl", description="Is volatility rough, long memory, or both?")
    parser.add_argument("--version", action="version", version=f"sgpcl {sgpcl.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    demo = commands.add_parser("demo", help="fit simulated trades; nothing is downloaded")
    demo.add_argument("--seed", type=int, default=0, help="the seed of the simulation")
    demo.set_defaults(run=fit.demo)
    _add_fit(commands.add_parser("fit", help="fit the fOU process and the Cauchy class to files"))
    tables.add_arguments(commands.add_parser("tables", help="rerun the paper's simulation tables"))
    download.add_arguments(commands.add_parser("download", help="fetch Binance's daily files"))
    flags = {flag for sub in commands.choices.values() for flag in sub._option_string_actions}
    return parser, flags


def _add_fit(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=fit.run, reader_options=tuple(READER))
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="CSV, zip, gzip, Parquet or Excel; or a folder")
    add(
        "--measure",
        choices=("series", "rv", "volume"),
        default="series",
        help="fit a ready series, or make log realized variance or log volume from prices",
    )
    add("--column", metavar="NAME", help="the column to fit, or to make the measure from")
    add("--log", action="store_true", help="fit the log; values not above zero become gaps")
    add("--start", metavar="DATE", help="the first day")
    add("--end", metavar="DATE", help="the last day, included")
    add("--report", metavar="FILE", help="also write an HTML page with the tables and figures")
    add("--json", action="store_true", help="print JSON")
    add = parser.add_argument_group("from prices").add_argument
    add("--grid", help="the interval of returns (15s, or the length of the bars)")
    add("--block", help="the interval of the series (2h; longer for daily bars)")
    add("--hours", metavar="OPEN-CLOSE", help="trading hours in the zone --tz, as 09:30-16:00")
    add("--sampling", choices=("preaverage", "previous"), help="how trades give grid prices")
    add("--max-gap", help="a longer silence between trades is an outage (5min or more)")
    add("--bars", action=argparse.BooleanOptionalAction, help="whether the rows are bars")
    add("--jobs", type=int, help="files to read at once")
    add = parser.add_argument_group("model").add_argument
    add("--noise", action="store_true", help="estimate white measurement noise")
    add("--noise-sd", type=float, metavar="SD", help="the noise's standard deviation, if known")
    add("--averaged", action="store_true", help="treat values as averages over their intervals")
    add("--delta", type=float, help="days per step, where no time column sets it")
    add("--clock", choices=("calendar", "trading"), help="whether closed hours are gaps")
    add("--lags", type=int, nargs="+", metavar="L", help="the design's lags (1 6 12 24 60)")
    group = parser.add_argument_group("reading", "Each flag overrides one guess of the reader.")
    for name, options in READER.items():
        group.add_argument(f"--{name.replace('_', '-')}", **options)
    for name in ("volume", "trade_id", "trades"):
        flag = f"--no-{name.replace('_', '-')}"
        group.add_argument(
            flag, dest=name, action="store_false", default=None, help="there is no such column"
        )
    group.add_argument(
        "--no-time",
        dest="time",
        action="store_false",
        default=None,
        help="ignore times and keep the order of the rows",
    )
