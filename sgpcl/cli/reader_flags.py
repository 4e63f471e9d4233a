"""The flags that override the guesses of the file readers."""

import argparse
from typing import Any


def _unit(text: str) -> str | float:
    return text if text in ("quote", "base") else float(text)


class Once(argparse.Action):
    """Store a value, and refuse another that would silently replace it."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        """Store the value."""
        if (first := getattr(namespace, self.dest)) not in (None, values):
            parser.error(
                f"{option_string} takes one name, but got {first!r} and {values!r}. For several "
                "assets, use --all"
            )
        setattr(namespace, self.dest, values)


class _Where(argparse.Action):
    """Gather each COLUMN=VALUE into a mapping."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        column, equals, value = values.partition("=")
        if not equals:
            parser.error(f"--where must look like COLUMN=VALUE; got {values!r}")
        namespace.where = namespace.where or {}
        namespace.where.setdefault(column, []).append(value)


def _named(text: str, metavar: str = "COLUMN", **more: Any) -> dict[str, Any]:
    return {"help": text, "metavar": metavar} | more


def _switch(text: str) -> dict[str, Any]:
    return {"help": text, "action": argparse.BooleanOptionalAction}


def _on(text: str) -> dict[str, Any]:
    return {"help": text, "action": "store_true", "default": None}


# By group of the help. Each is passed to the reader under its own name, if it is given.
_GROUPS: dict[str, dict[str, dict[str, Any]]] = {
    "which rows to read": {
        "symbol": _named("the asset to take from a file that holds several", "NAME", action=Once),
        "symbol_column": _named("the column that holds the symbols (default: detected)"),
        "where": _named(
            "keep only the rows with this value; repeat it for more values or columns",
            "COLUMN=VALUE",
            action=_Where,
        ),
        "all_trades": _on("keep trades that are flagged as corrected or not at the market's price"),
        "roll": _on("join the contracts of a future, with no return from one to the next"),
    },
    "how times are written (default: detected)": {
        "time": _named("the column of times, or those of date and time of day, as DATE,CLOCK"),
        "time_format": _named(
            "the format of the times, in the codes of Python's strptime", "FORMAT"
        ),
        "dayfirst": _switch("whether 05/03 is in March"),
        "unit": _named("what numeric times count: s, ms, us, ns, excel (days) or count", "UNIT"),
        "tz": _named("the zone of times without an offset, and of the result, as UTC", "ZONE"),
    },
    "how the file is stored (default: detected)": {
        "sep": _named("the character between columns", "CHAR"),
        "decimal": _named("the decimal mark: a point or a comma", "CHAR"),
        "encoding": _named("the text encoding, as cp1252", "NAME"),
        "skip_rows": _named("the lines to skip before the header", "N", type=int),
        "header": _named("the number of header rows; 0 for none", "N", type=int),
        "na_values": _named("a further mark of a missing value", "TEXT", action="append"),
        "sheet": _named("the worksheet of an Excel file", "NAME"),
        "member": _named("the name or glob of the files to read inside a zip", "NAME"),
        "max_expansion": _named(
            "how many times its size an archive may expand to (default: 200)", "N", type=float
        ),
    },
    "what a file of prices holds (default: detected)": {
        "kind": {"choices": ("trades", "quotes", "bars"), "help": "what each row is"},
        "price": _named("the column of prices"),
        "bid": _named("the column of bids; the price is midway between bid and ask"),
        "ask": _named("the column of asks"),
        "volume": _named("the column of volumes"),
        "volume_unit": _named(
            "what the volume counts: quote (money), base (units of the asset), or contracts, for "
            "which give the value of one",
            "UNIT",
            type=_unit,
        ),
        "cumulative": _switch("whether the volume is a running total"),
        "trade_id": _named("the column of numbers that identify trades"),
        "trades": _named("the column that counts the trades in a row"),
        "stamp": {"choices": ("open", "close"), "help": "which end of a bar its time marks"},
        "bar_seconds": _named("the length of a bar, in seconds", "N", type=float),
        "ohlc": _switch("whether to read the open, high and low of bars"),
    },
}
# The columns that a flag can declare absent.
_ABSENT = {
    "time": "ignore times and keep the order of the rows",
    "volume": "no column holds volumes",
    "trade_id": "no column identifies trades",
    "trades": "no column counts trades",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags to a command."""
    parser.set_defaults(reader_options=[name for flags in _GROUPS.values() for name in flags])
    for title, flags in _GROUPS.items():
        add = parser.add_argument_group(title).add_argument
        for name, options in flags.items():
            flag = name.replace("_", "-")
            add(f"--{flag}", **options)
            if text := _ABSENT.get(name):
                add(f"--no-{flag}", dest=name, action="store_false", default=None, help=text)
