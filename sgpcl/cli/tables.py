"""``sgpcl tables``."""

import argparse
from pathlib import Path

from sgpcl._files import atomic, check_writable
from sgpcl.cli.arguments import complain, workers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of the command."""
    parser.set_defaults(run=run)
    add = parser.add_argument_group("the simulations").add_argument
    add(
        "--replications",
        type=int,
        default=1000,
        metavar="N",
        help="the simulated series behind each figure (default: 1000; the paper has 10000)",
    )
    add("--seed", type=int, default=0, metavar="N", help="the random seed (default: 0)")
    add(
        "--jobs",
        type=workers,
        metavar="N",
        help="worker processes; -1 is one per core (default: 1)",
    )
    add("--checkpoint", metavar="DIR", help="keep progress in this folder, and resume from it")
    add = parser.add_argument_group("output").add_argument
    add("--csv", type=Path, metavar="FILE", help="also write every figure to this file")
    add("--latex", action="store_true", help="print the tables as LaTeX")


def run(args: argparse.Namespace) -> None:
    """Rerun the paper's simulations, and print them beside its figures."""
    from sgpcl.studies.paper import (  # the other commands need none of it
        format_tables,
        paper_tables,
    )

    if args.csv:
        check_writable(args.csv)
    results = paper_tables(
        args.replications, rng=args.seed, n_jobs=args.jobs, checkpoint=args.checkpoint
    )
    if args.csv:
        with atomic(args.csv) as file:
            results.to_csv(file, index=False)
    print(*(t.as_latex() if args.latex else t for t in format_tables(results)), sep="\n\n")
    complain("warning", args.cautions)
