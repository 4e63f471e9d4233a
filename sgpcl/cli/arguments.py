"""The parser, its two pages of help, and how a command reports a problem."""

import argparse
import difflib
import pkgutil
import sys
import textwrap
from typing import Any, NoReturn

import sgpcl
from sgpcl.cli.commands import COMMANDS, Command

# The library's keywords whose flags have other names.
_RENAMED = {"each": "--all"}
_WIDTH, _INDENT = 80, 22  # of a page of help, and of what it says beside a flag


class _Parser(argparse.ArgumentParser):
    """Reports a bad argument briefly. Abbreviations would break as flags are added."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.format_usage()}sgpcl: error: {message}; see {self.prog} --help\n")


class _Help(argparse.Action):
    """Print the short page of help, or the whole one."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        print(parser.format_help(everything=option_string == "--help-all"))
        parser.exit()


class _CommandParser(_Parser):
    """Imports its command only when that is chosen, so the list of commands appears at once."""

    def __init__(self, command: Command, **options: Any) -> None:
        super().__init__(usage=f"%(prog)s {command.usage}", add_help=False, **options)
        self._command, self._loaded = command, False

    def _load(self) -> None:
        pkgutil.resolve_name(f"sgpcl.cli.{self._command.source}")(self)
        add = self.add_argument_group("help").add_argument
        shared: Any = {"action": _Help, "nargs": 0, "default": argparse.SUPPRESS}
        add("-h", "--help", help="show examples and the common flags", **shared)
        add("--help-all", help="show every flag", **shared)
        own = self._option_string_actions
        flags = {flag.lstrip("-").replace("-", "_"): flag for flag in own}
        flags |= {keyword: flag for keyword, flag in _RENAMED.items() if flag in own}
        self.set_defaults(flags=flags)
        self._loaded = True

    def parse_known_args(self, *args: Any, **kwargs: Any) -> Any:
        if not self._loaded:
            self._load()
        known, unknown = super().parse_known_args(*args, **kwargs)
        if unknown:  # refused here, so that the usage shown is this command's
            near = difflib.get_close_matches(unknown[0], self._option_string_actions, 1, 0.8)
            hint = f" (did you mean {near[0]}?)" if near else ""
            self.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
        return known, unknown

    def format_help(self, everything: bool = False) -> str:
        command, examples = self._command, ["examples:"]
        for purpose, words in command.examples.items():
            lines = _wrapped(f"{self.prog} {words}", "  ", "      ", _WIDTH - 2)
            examples += [f"  # {purpose}", " \\\n".join(lines)]
        parts = [[self.format_usage().strip()], _wrapped(command.about), examples]
        if everything:
            parts += [
                _section(group.title, group._group_actions, group.description)
                for group in self._action_groups
                if group._group_actions
            ]
        else:
            common = [self._option_string_actions[flag] for flag in command.common.split()]
            parts.append(_section("common flags", [*self._get_positional_actions(), *common]))
            parts.append([f"{self.prog} --help-all lists every flag."])
        return "\n\n".join(map("\n".join, parts))


def _wrapped(text: str, first: str = "", rest: str = "", width: int = _WIDTH) -> list[str]:
    return textwrap.TextWrapper(width, first, rest, break_on_hyphens=False).wrap(text)


def _section(title: str | None, actions: list[Any], about: str | None = None) -> list[str]:
    """Return the lines that describe some flags."""
    lines, margin = [f"{title}:", *_wrapped(about or "", "  ", "  ")], " " * _INDENT
    for action in actions:
        value = action.metavar or "|".join(action.choices or [action.dest.upper()])
        words = [", ".join(action.option_strings)] if action.option_strings else []
        words += [] if action.nargs == 0 else [f"{value} ..." if action.nargs == "+" else value]
        name = f"  {' '.join(words)}  "
        if len(name) > _INDENT:
            lines += [name.rstrip(), *_wrapped(action.help, margin, margin)]
        else:
            lines += _wrapped(action.help, name.ljust(_INDENT), margin)
    return lines


def make_parser() -> argparse.ArgumentParser:
    """Return the parser. The ``flags`` of its result map keywords to the command's flags."""
    parser = _Parser(
        prog="sgpcl",
        usage="%(prog)s COMMAND [flags]",
        description="Is volatility rough, long memory, or both?",
        epilog="Start with sgpcl demo. sgpcl COMMAND --help shows examples and common flags.",
        add_help=False,
    )
    commands = parser.add_subparsers(
        dest="command", metavar="COMMAND", required=True, prog="sgpcl", parser_class=_CommandParser
    )
    for name, command in COMMANDS.items():
        commands.add_parser(name, help=command.summary, command=command)
    parser.add_argument("-h", "--help", "--help-all", action="help", help="show this page")
    parser.add_argument("--version", action="version", version=f"sgpcl {sgpcl.__version__}")
    return parser


def workers(text: str) -> int:
    """Read the value of --jobs."""
    if (number := int(text)) == 0:
        raise argparse.ArgumentTypeError("give 1 or more, or -1 for one per core")
    return number


def complain(kind: str, messages: list[str]) -> None:
    """Print errors or warnings to standard error, a line each, without control characters."""
    from sgpcl.tables import printable  # slow to import

    for message in messages:
        print(f"sgpcl: {kind}: {printable(message)}", file=sys.stderr)
