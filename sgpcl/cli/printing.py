"""What the commands' outputs share: the flags that choose them, and their text and JSON."""

import argparse
import math
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sgpcl._notes import gist, unprefixed
from sgpcl.cli.arguments import complain
from sgpcl.tables import Summary


def add_arguments(group: Any, formats: Any, tables: Sequence[str]) -> None:
    """Add the flags to a group, and --latex to the group of ``formats`` that exclude each other."""
    formats.add_argument(
        "--latex", action="store_true", help="print the tables as LaTeX, for the booktabs package"
    )
    add = group.add_argument
    shown = ", ".join(name for name in tables if not name.endswith("-common"))
    add("--table", choices=tables, metavar="NAME", help=f"print one table alone: {shown}")
    add("--caption", metavar="TEXT", help="the caption of that table")
    add("--label", metavar="TEXT", help="its label in LaTeX (default: tab:NAME)")
    add(
        "--math",
        action="store_true",
        help="read what stands between $ signs in the caption as LaTeX",
    )


def check(args: argparse.Namespace) -> None:
    """Refuse flags that do not go together, and a bad caption or label, before any work."""
    for wrong, message in (
        (args.table and args.json, "--table prints text or LaTeX; leave out --json"),
        (args.caption is not None and not args.table, "--caption applies only with --table"),
        (
            args.label is not None and not (args.table and args.latex),
            "--label applies only with --table and --latex",
        ),
        (
            args.math and not (args.caption and args.latex),
            "--math applies only with --caption and --latex",
        ),
    ):
        if wrong:
            raise ValueError(message)
    Summary("", []).as_latex(caption=args.caption, label=args.label, math=args.math)


def is_short(args: argparse.Namespace) -> bool:
    """Return whether the flags ask for the default text, which fits a screen."""
    return not (args.full or args.latex or args.json or args.table)


def source_name(args: argparse.Namespace) -> str:
    """Return the symbol, or else the name of the first file."""
    file = Path(args.files[0]).resolve().name
    return args.symbol or file.removesuffix(".gz").rsplit(".", 1)[0]


def finite(value: float) -> float | None:
    """Return a number as JSON can hold it."""
    return value if math.isfinite(value) else None


def records(table: pd.DataFrame, index: bool = True) -> list[dict[str, Any]]:
    """Return the rows of a table as JSON can hold them."""
    return [
        {str(key): finite(cell) if isinstance(cell, float) else cell for key, cell in row.items()}
        for row in table.reset_index(drop=not index).to_dict("records")
    ]


def render(summaries: Sequence[Summary], args: argparse.Namespace, cautions: list[str]) -> str:
    """Return all the summaries, or the first table of the name that was asked for.

    A table alone has only its own notes, so the ``cautions`` then go to standard error.
    """
    if args.table is None:
        return "\n\n".join(part.as_latex() if args.latex else part.as_text() for part in summaries)
    holder = next((part for part in summaries if args.table in part.table_names), None)
    if holder is None:
        names = dict.fromkeys(name for part in summaries for name in part.table_names)
        raise ValueError(
            f"these data and flags give no table called {args.table}; choose among "
            f"{', '.join(names)}"
        )
    complain("warning", cautions)
    table = holder.table(args.table)
    if args.latex:
        return table.as_latex(caption=args.caption, label=args.label, math=args.math)
    table.title = args.caption or table.title
    return table.as_text()


def shared(texts: Iterable[tuple[Hashable, str]], assets: int, everyone: str = "") -> list[str]:
    """Give one line to the assets' sentences that differ only in their figures.

    ``everyone`` opens a sentence that all assets have.
    """
    kinds: dict[str, list[tuple[Hashable, str]]] = {}
    for name, text in texts:
        kinds.setdefault(gist(text), []).append((name, text))
    out = []
    for pairs in kinds.values():
        (first, text), names = pairs[0], [str(name) for name in dict(pairs)]
        if len({text for _, text in pairs}) == 1:
            out.append((everyone if len(names) == assets else f"{', '.join(names)}: ") + text)
        elif len(names) < len(pairs):  # one asset has several, and its name would hide that
            out += [f"{name}: {text}" for name, text in pairs]
        else:
            others = "all the others" if len(names) == assets else ", ".join(names[1:])
            out.append(f"{first}: {text} So too for {others}, with their own figures.")
    return out


def shared_warnings(warnings: Iterable[str], names: Iterable[Hashable]) -> list[str]:
    """Do the same for warnings, of which some begin with the name of their asset."""
    heads, general, named = {f"{name}: ": name for name in names}, [], []
    for text in warnings:
        prefix, rest = unprefixed(text)
        if prefix in heads:
            named.append((heads[prefix], rest))
        else:
            general.append(text)
    return [*general, *shared(named, len(heads))]
