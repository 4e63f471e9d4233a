"""The command line: arguments in, report out."""

import io
import os
import sys
from collections.abc import Sequence

from sgpcl.cli.arguments import make_parser
from sgpcl.cli.spelling import with_flags

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. A failure prints one line."""
    parser, flags = make_parser()
    args = parser.parse_args(argv)
    args.flags = flags
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack a letter of a column's name
        sys.stdout.reconfigure(errors="backslashreplace")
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
        print(f"sgpcl: error: {with_flags(str(error) or repr(error), flags)}", file=sys.stderr)
        return 1
    return 0
