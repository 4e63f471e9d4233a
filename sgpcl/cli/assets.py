"""``sgpcl fit --all``."""

import argparse
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sgpcl
from sgpcl._notes import prefixed
from sgpcl._waiting import waiting
from sgpcl.analysis.analyze import OF_SERIES
from sgpcl.analysis.panel.answer import PanelAnswer
from sgpcl.analysis.panel.judging import answer_all
from sgpcl.cli import fit_output, overview, printing
from sgpcl.cli.loading import Loaded, load_all
from sgpcl.exceptions import collected
from sgpcl.io import Assets
from sgpcl.models.defaults import natural_clock
from sgpcl.preprocessing.steps.blocks import VARIANCES
from sgpcl.processes import as_process
from sgpcl.tables import Summary, render

Options = dict[str, Any]
_LEGEND = (
    "MCLE is the composite likelihood estimate and MME the moment estimate. "
    f"{fit_output.WHICH_HURST}"
)


def run(args: argparse.Namespace, shared: Options, models: dict[str, Options]) -> None:
    """Print the answer of each asset and of all together, and a table with a row for each."""
    if args.report:
        raise ValueError("--report shows one asset. Choose it with --symbol or --column, not --all")
    for name in args.common or ():
        if lacking := [process for process in models if name not in _names(process)]:
            raise ValueError(
                f"--common names {name}, which the process {lacking[0]} lacks. Choose processes "
                "with --process"
            )
    loaded = load_all(args)
    series: Assets[Any] = Assets({name: own.series for name, own in loaded.items()})
    series.errors = loaded.errors
    clocks: Options = {"clock": {name: _clock(y, args) for name, y in series.items()}}
    fitting = {"cov_type": "hac" if args.robust else "sandwich", "n_jobs": args.jobs}
    brief = printing.is_short(args)
    if brief and not overview.wants_table(args):
        models = {}
    with collected():  # the output repeats them
        panels = {
            name: sgpcl.PanelComposite(series, name, common=args.common, **options | clocks).fit(
                **fitting
            )
            for name, options in models.items()
        }
        prices = pipelines = None
        if args.measure in VARIANCES:
            prices = {name: own.prices for name, own in loaded.items()}
            pipelines = {name: own.pipeline for name, own in loaded.items()}
        asked = OF_SERIES | shared | clocks | {"extent": "rivals" if brief else "all"}
        answer = answer_all(series, asked, args.jobs, None, prices, pipelines)
        notes = {name: own.notes for name, own in loaded.items()}
        if args.json:
            text = _as_json(answer, panels, loaded, args.cautions)
        elif brief:
            text = _overview(answer, panels, notes, args.cautions)
        else:
            parts = [answer.summary(), *(_estimates(*pair) for pair in panels.items())]
            parts[0].notes += [*_merged(notes), *(prefixed("Warning: ", c) for c in args.cautions)]
            if args.full:
                parts += [answer[name].summary(title=str(name)) for name in answer]
            text = printing.render(parts, args, args.cautions)
    print(text)


def _overview(
    answer: PanelAnswer, panels: Options, notes: dict[str, list[str]], cautions: list[str]
) -> str:
    """Return the pooled answer, a row for each asset, and any tables of fits."""
    (table,) = answer.summary().table("series").contents
    lines = [*render.as_text(table), *overview.paragraphs(table.notes)]
    told = _merged({name: overview.telling(own) for name, own in notes.items()}, "")
    found = _merged({name: answer[name].cautions for name in answer})
    fits = "\n\n".join(_estimates(*pair).as_text() for pair in panels.items())
    return overview.as_text(
        answer.pooled, lines, told, [*printing.shared_warnings(cautions, notes), *found], fits
    )


@waiting("making the table of fits")
def _estimates(process: str, panel: Any) -> Summary:
    """Return a panel's summary, with tables that are named after its process."""
    whole = panel.summary(mme=True)
    names = {"estimates": process, "common": f"{process}-common"}
    tables = [replace(table, name=names[table.name]) for table in whole.contents]
    return Summary(whole.title, tables, [_LEGEND, *whole.notes])


def _names(process: str) -> list[str]:
    names = list(as_process(process, 1.0).params)
    return [*names, "noise_sd", "H"] if "alpha" in names else [*names, "noise_sd"]


def _clock(y: Any, args: argparse.Namespace) -> str | None:
    try:
        return natural_clock(y, args.delta, args.clock)
    except ValueError:  # the fits report it in the asset's row
        return args.clock


def _merged(notes: Mapping[Any, Sequence[str]], everyone: str = "All assets: ") -> list[str]:
    pairs = ((name, text) for name, own in notes.items() for text in own)
    return printing.shared(pairs, len(notes), everyone)


def _common(panel: Any) -> Options | None:
    """Return a panel's common estimates, and the p-value of their being equal."""
    if not panel.model.common:
        return None
    out: Options = {
        name: {key: printing.finite(value) for key, value in row.items()}
        for name, row in panel.common.iterrows()
    }
    try:
        return {"params": out, "pvalue": panel.test_equal().pvalue}
    except ValueError:  # on an edge
        return {"params": out, "pvalue": None}


def _as_json(answer: Any, panels: Options, loaded: Assets[Loaded], cautions: list[str]) -> str:
    assets: dict[str, Options] = {}
    for name in answer.names:
        own = assets[name] = {"notes": loaded[name].notes if name in loaded else []}
        if name in answer.failures:
            own["failure"] = answer.failures[name]
        else:
            own["answer"] = fit_output.describe_answer(answer[name])
            own["nobs"] = int(answer[name].series.count())
        for process, panel in panels.items():
            if name in panel.failures:
                own[process] = {"failure": panel.failures[name]}
                continue
            own[process] = fit_output.describe_fit(panel[name])
            # Unlike those of one asset's fit, these allow for the common parameters.
            own[process]["bse"] = {k: printing.finite(v) for k, v in panel.bse.loc[name].items()}
            own[process]["edges"] = panel.edges.get(name, {})
            own[process]["converged"] = bool(panel.converged[name])
    out = {
        "format": fit_output.JSON_FORMAT,
        "answer": fit_output.describe_answer(answer.pooled),
        "verdict": answer.pooled.sentences,
        "common": {process: _common(panel) for process, panel in panels.items()},
        "assets": assets,
        "warnings": cautions,
    }
    return json.dumps(out, indent=2, allow_nan=False)
