"""From a file of minutes to an empirical section, with LaTeX tables and PDF figures.

Usage: python section.py [FILE [FOLDER]]. Without a file, the minutes are simulated. The section is
written to FOLDER ("section"); compile it there with ``pdflatex section``, twice.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import sgpcl

PAGE = r"""\documentclass{article}
\usepackage[margin=2.5cm]{geometry}
\usepackage{booktabs,graphicx}
\begin{document}
\section{Roughness and memory}
%s
\end{document}
"""
FIGURE = r"""\begin{figure}[htbp]
\centering\includegraphics[width=\linewidth]{%s}
\caption{%s}\label{fig:%s}
\end{figure}"""


def simulate_minutes(path: Path) -> Path:
    """Write one-minute closes of a market that is open for four hours each weekday."""
    truth = sgpcl.FOU(kappa=0.02, nu=0.6, alpha=-0.35)
    trades, _ = sgpcl.studies.simulate_trades(truth, 730, per_day=4000, spread=0.0, rng=0)
    closes = trades["price"].resample("1min").last().ffill()
    closes = closes[closes.index.day_of_week < 5].between_time("10:00", "13:59")
    closes.to_frame("close").to_parquet(path)
    return path


def write_section(minutes: Path, folder: Path) -> None:
    """Analyse the prices in a file, and write the section's text, tables and figures."""
    prices = sgpcl.io.read_prices(minutes)
    pipeline = sgpcl.preprocessing.log_rv_pipeline(block="1D")
    answer = sgpcl.analyze(pipeline.fit_transform(prices), prices=prices, pipeline=pipeline)
    checks = sgpcl.robustness(prices=prices)
    summary = answer.summary()
    print(*answer.sentences, checks, sep="\n")

    parts = [sgpcl.tables.Summary("Findings", [], lead=answer.sentences).as_latex()]
    tables = {name: summary.table(name) for name in summary.table_names}
    for name, table in (tables | {"robustness": checks.summary().table("robustness")}).items():
        (folder / f"{name}.tex").write_text(table.as_latex(), encoding="utf-8")
        parts.append(rf"\input{{{name}}}")
    figures = {
        "scaling": (answer, "The variance of changes, and $H$, at each time scale."),
        "robustness": (checks, "$H$ and $d$ by measure, subsample and sampling interval."),
    }
    for name, (result, caption) in figures.items():
        figure = result.plot()
        figure.savefig(folder / f"{name}.pdf")
        plt.close(figure)
        parts.append(FIGURE % (f"{name}.pdf", caption, name))
    (folder / "section.tex").write_text(PAGE % "\n\n".join(parts), encoding="utf-8")
    print(f"Wrote {folder / 'section.tex'}, with its tables and figures.")


if __name__ == "__main__":
    given = [Path(name) for name in sys.argv[1:]]
    target = given[1] if given[1:] else Path("section")
    target.mkdir(exist_ok=True)
    write_section(given[0] if given else simulate_minutes(target / "simulated.parquet"), target)
