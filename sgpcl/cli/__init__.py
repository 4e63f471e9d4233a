"""The command line: arguments in, report out."""

import os
import re
import sys
from collections.abc import Sequence

from sgpcl.cli.arguments import make_parser
from sgpcl.tables import printable

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. A failure prints one line."""
    parser, flags = make_parser()
    args = parser.parse_args(argv)
    try:
        args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("sgpcl: interrupted", file=sys.stderr)
        return 130
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        print(f"sgpcl: error: {_with_flags(str(error) or repr(error), flags)}", file=sys.stderr)
        return 1
    return 0


def _with_flags(message: str, flags: set[str]) -> str:
    """Put an error on one line, with the library's keywords written as flags."""

    def as_flag(match: re.Match[str]) -> str:
        name, value = match[1].replace("_", "-"), match[2]
        if f"--{name}" not in flags:
            return match[0]
        if value == "False" and f"--no-{name}" in flags:
            return f"--no-{name}"
        return f"--{name}" if value else f"--{name}{' ' * bool(match[3])}"

    message = re.sub(r"\b(\w+)=(True|False)?(?=([\w'\"(])?)", as_flag, message)
    return printable(" ".join(message.split()))
