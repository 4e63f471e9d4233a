"""The commands and their flags."""

import argparse
from typing import Any, NoReturn

import sgpcl
from sgpcl.cli import download, fit, tables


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
    fit.add_demo_arguments(
        commands.add_parser("demo", help="try it on simulated trades; nothing is downloaded")
    )
    fit.add_arguments(
        commands.add_parser("fit", help="say whether a series is rough or has long memory")
    )
    tables.add_arguments(commands.add_parser("tables", help="rerun the paper's simulation tables"))
    download.add_arguments(commands.add_parser("download", help="fetch Binance's daily files"))
    flags = {flag for sub in commands.choices.values() for flag in sub._option_string_actions}
    return parser, flags
