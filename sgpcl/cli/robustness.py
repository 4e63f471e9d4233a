"""``sgpcl fit --robustness``."""

import argparse
import json
from pathlib import Path
from typing import Any

import pandas as pd

import sgpcl
from sgpcl._files import atomic, check_writable
from sgpcl._notes import prefixed
from sgpcl.analysis.words import counts
from sgpcl.cli import fit_output, loading, overview, printing
from sgpcl.exceptions import collected
from sgpcl.plots.canvas import require
from sgpcl.preprocessing.screen.rows import whole_days

_OWN = "measures", "subsamples", "intervals", "plot"
# The flags of the answer's own series, of its report and of the table of estimates.
_UNUSED = (
    *("all", "common", "report", "full", "process", "design", "lags", "noise", "robust"),
    *("adjust", "truncate", "detrend", "overnight", "log_variance"),
)
_PICTURES = ".pdf", ".png", ".svg"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add ``--robustness`` and the flags that go with it."""
    add = parser.add_argument_group("the robustness table").add_argument
    add(
        "--robustness",
        action="store_true",
        help="print instead how the answer varies with the measure, the period and the interval "
        "of returns",
    )
    add(
        "--measures",
        nargs="+",
        metavar="NAME",
        help="the columns, or the variants of rv, to compare (default: every variance)",
    )
    add(
        "--subsamples",
        nargs="+",
        metavar="N|START:END",
        help="a number of equal periods, or periods such as :2007 2008:2009 2010: (default: 2)",
    )
    add(
        "--intervals",
        nargs="+",
        metavar="TIME",
        help="the intervals of returns to compare (default: 1min 5min 15min 30min)",
    )
    add("--plot", type=Path, metavar="FILE", help="also draw the table, as PDF, PNG or SVG")


def check(args: argparse.Namespace) -> None:
    """Refuse a flag that would do nothing."""
    for name in _UNUSED if args.robustness else _OWN:
        value = getattr(args, name)
        if value or (value is False and f"no_{name}" in args.flags):
            relation = "does not apply" if args.robustness else "applies only"
            raise ValueError(f"--{name.replace('_', '-')} {relation} with --robustness")


def run(args: argparse.Namespace, shared: dict[str, Any]) -> None:
    """Print the table, and write its plot. ``shared`` has the options of a ready series."""
    if args.plot:
        if args.plot.suffix.lower() not in _PICTURES:
            raise ValueError(f"--plot takes a file name that ends in {', '.join(_PICTURES)}")
        check_writable(args.plot)
        require("pyplot")
    chosen = {"measures": args.measures, "intervals": args.intervals}
    source = _source(args, shared)
    with collected() as cautions:
        found = sgpcl.robustness(subsamples=_subsamples(args.subsamples), **chosen, **source)
    cautions = [text for text in cautions if f"Warning for {text}" not in found.notes]
    found.notes += [prefixed("Warning: ", text) for text in [*args.cautions, *cautions]]
    if printing.is_short(args):
        print(*overview.paragraphs(_finding(found.table)), "", sep="\n")
    print(_as_json(found) if args.json else printing.render([found.summary()], args, []))
    if args.plot:
        with atomic(args.plot) as file:
            found.plot().savefig(file, format=args.plot.suffix[1:].lower())


def _finding(table: pd.DataFrame) -> list[str]:
    """Say whether the rows agree, and how far H moves among those at the scales of the first."""
    rows = table[table["failure"] == ""]
    rough, memory = (rows[key].tolist() for key in ("rough", "long_memory"))
    claims = {"roughness": rough, "long memory": memory}
    split = [name for name, own in claims.items() if True in own and False in own]
    first = rows.iloc[0]
    alike = rows.loc[rows["H_scales"] == first["H_scales"], "H"]
    hurst = f"From {first['H_scales']}, H = {first['H']:z.2f} in the first row"
    if len(alike) > 1:
        hurst += f", and {alike.min():z.2f} to {alike.max():z.2f} in all rows at those scales"
    agreement = "No row contradicts another."
    if split:
        agreement = f"The rows contradict each other on {' and on '.join(split)}."
    return [
        f"{agreement} Rough: {counts(rough)}. Long memory: {counts(memory)}.",
        f"{hurst}. Quote the first, and the others as checks on it.",
    ]


def _source(args: argparse.Namespace, shared: dict[str, Any]) -> dict[str, Any]:
    """Return the data and their options, as ``robustness`` takes them."""
    if args.measure == "series" and not args.column and not args.exchange:
        data = loading.read(args, each=True)
        data.update({name: whole_days(y, args.trust) for name, y in data.items()})
        return {"data": data, "log": args.log or None} | shared
    if args.measure in ("series", "range", "volume"):
        return {"data": loading.load(args).series, "log": False if args.log else None} | shared
    if args.measure != "rv":
        raise ValueError(
            "--robustness makes every measure from prices; give --measure rv, "
            "and choose among them with --measures"
        )
    # The files are reduced to their finest grid, from which each interval is then sampled.
    finest = argparse.Namespace(**vars(args) | {"grid": None})
    finest.sampling = args.sampling or "previous"
    given = {key: getattr(args, key) for key in ("block", "grid", "tz", "trust")}
    given |= {key: value for key, value in shared.items() if (key, value) != ("averaged", True)}
    options = {key: value for key, value in given.items() if value is not None}
    return {"prices": loading.read(finest), "hours": loading.hours(args)} | options


def _subsamples(texts: list[str] | None) -> Any:
    if texts is None:
        return 2
    if len(texts) == 1 and texts[0].isdecimal():
        return int(texts[0])
    if any(text.count(":") != 1 for text in texts):
        raise ValueError("--subsamples takes a number, or periods such as :2007 2008:2009 2010:")
    return [tuple(bound or None for bound in text.split(":")) for text in texts]


def _as_json(found: Any) -> str:
    rows = printing.records(found.table)
    out = {"format": fit_output.JSON_FORMAT, "robustness": rows, "left_out": found.left_out}
    return json.dumps(out | {"notes": found.notes}, indent=2, allow_nan=False)
