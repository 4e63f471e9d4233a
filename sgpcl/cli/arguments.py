"""The commands and their flags."""

import argparse
import pkgutil
from typing import Any, NoReturn

import sgpcl

# The function that adds each command's flags, and what the command does.
_COMMANDS = {
    "demo": ("fit:add_demo_arguments", "try it on simulated trades; nothing is downloaded"),
    "fit": ("fit:add_arguments", "say whether a series is rough or has long memory"),
    "forecast": ("forecast:add_arguments", "forecast variance and volatility, and backtest that"),
    "tables": ("tables:add_arguments", "rerun the paper's simulation tables"),
    "download": ("download:add_arguments", "fetch Binance's daily files"),
}


class _Parser(argparse.ArgumentParser):
    """Reports a bad argument in one line. Abbreviations would break as flags are added."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"sgpcl: error: {message}; see {self.prog} --help\n")


class _Command(_Parser):
    """Imports its command only when that is chosen, so the list of commands appears at once."""

    def __init__(self, source: str, flags: set[str], **options: Any) -> None:
        super().__init__(**options)
        self._source, self._flags = source, flags

    def parse_known_args(self, *args: Any, **kwargs: Any) -> Any:
        if self._source:
            pkgutil.resolve_name(f"sgpcl.cli.{self._source}")(self)
            self._flags.update(self._option_string_actions)
            self._source = ""
        return super().parse_known_args(*args, **kwargs)


def make_parser() -> tuple[argparse.ArgumentParser, set[str]]:
    """Return the parser, and a set that receives the flags of the command that it parses."""
    parser = _Parser(prog="sgpcl", description="Is volatility rough, long memory, or both?")
    parser.add_argument("--version", action="version", version=f"sgpcl {sgpcl.__version__}")
    commands = parser.add_subparsers(
        dest="command", metavar="COMMAND", required=True, parser_class=_Command
    )
    flags: set[str] = set()
    for name, (source, text) in _COMMANDS.items():
        commands.add_parser(name, help=text, source=source, flags=flags)
    return parser, flags
