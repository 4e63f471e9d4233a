"""``sgpcl fit --report``: the tables and figures as one HTML page."""

import base64
import io
import os
from collections.abc import Callable, Iterable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import sgpcl
from sgpcl import plots
from sgpcl._files import atomic, check_writable
from sgpcl.cli.analysis import Analysis, collected
from sgpcl.cli.loading import Loaded
from sgpcl.exceptions import SgpclWarning
from sgpcl.io.facts import Facts
from sgpcl.plots.canvas import require
from sgpcl.preprocessing import volatility_signature
from sgpcl.tables import printable

__all__ = ["check_report", "write_report"]

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
.verdict { background: #eef4fa; border-left: 4px solid #1f77b4; padding: .3rem 1rem; }
.pair { display: grid; gap: 1.5rem 2rem;
  grid-template-columns: repeat(auto-fill, minmax(min(28rem, 100%), 1fr)); }
.tables { overflow-x: auto; font-size: .88rem; }
table { border-collapse: collapse; width: 100%; margin-bottom: .7rem;
  border-block: 1px solid #888; font-variant-numeric: tabular-nums; }
caption { font-weight: 600; font-size: 1rem; text-align: left; padding-bottom: .3rem; }
th, td { padding: .1rem .5rem; vertical-align: top; }
ul { padding-left: 1.2rem; }
figure { margin: 0; break-inside: avoid; }
figure.wide { grid-column: 1 / -1; }
img { width: 100%; height: auto; }
figcaption, footer { font-size: .88rem; color: #444; }
figcaption p { margin: .2rem 0; }
.caution { color: #8a3b00; }
footer { margin-top: 2rem; }
"""


def check_report(path: str) -> None:
    """Fail now if the report could not be written later.

    Parameters
    ----------
    path : str
        The file to write. Nothing is left there or changed.
    """
    require("figure")
    target = Path(path)
    if path.endswith(("/", os.sep)) or (target.exists() and not target.is_file()):
        raise ValueError(
            f"the report cannot go to {path!r}, which is a folder or a device. Name a file, such "
            "as report.html"
        )
    # A slip such as "--report *.csv" would replace the first file of data.
    if target.suffix.lower() not in (".html", ".htm"):
        harm = "would replace" if target.exists() else "is HTML, so it cannot be"
        raise ValueError(f"the report {harm} {path}. Name a file in .html")
    check_writable(target.resolve())


def write_report(path: str, loaded: Loaded, analysis: Analysis) -> None:
    """Write one page that needs no other file, no network and no script.

    Parameters
    ----------
    path : str
        The file to write. It is replaced whole or not at all.
    loaded : Loaded
        The series, its notes, and the prices behind it.
    analysis : Analysis
        The fits.
    """
    page = _page(loaded, analysis).encode(errors="replace")
    with atomic(Path(path).resolve()) as file:
        file.write(page)


def _text(tag: str, lines: Iterable[str], attributes: str = "") -> str:
    return "\n".join(f"<{tag}{attributes}>{escape(printable(line))}</{tag}>" for line in lines)


def _box(kind: str, *parts: str) -> str:
    return "\n".join([f'<div class="{kind}">', *parts, "</div>"])


def _page(loaded: Loaded, analysis: Analysis) -> str:
    title = f"Roughness and memory of {analysis.paper['fou'].model.endog_names}"
    with collected():  # the tables state them
        verdict, comparison = analysis.verdict(), analysis.comparison().as_html()
        summaries = [_box("tables", fit.summary().as_html()) for fit in analysis.paper.values()]
    notes = ["<h2>Notes on the data</h2>", "<ul>", _text("li", loaded.notes), "</ul>"]
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        _text("title", [title]),
        f"<style>{_STYLE}</style>\n</head>\n<body>",
        _text("h1", [title]),
        "<h2>Verdict</h2>",
        _box("verdict", _text("p", verdict)),
        *(notes if loaded.notes else ()),
        "<h2>Estimates</h2>",
        _box("tables", comparison),
        "<h2>The fits with the paper's design</h2>",
        _box("pair", *summaries),
        "<h2>The data</h2>",
        _box("pair", *_data_figures(loaded)),
        "<h2>How well the fits match</h2>",
        _box("pair", *_fit_figures(analysis)),
        f"<footer>Made by sgpcl {sgpcl.__version__}.</footer>\n</body>\n</html>\n",
    ]
    return "\n".join(parts)


def _figure(draw: Callable[..., Any], name: str, caption: str, *, wide: bool = False) -> str:
    """Return a figure with what it warned of, or the reason why these data do not give it."""
    size = (11.2, 6.8) if wide else (5.6, 4.0)
    fig, image = require("figure").Figure(size, layout="constrained"), io.BytesIO()
    with collected() as caught:
        try:
            draw(**({"fig": fig} if wide else {"ax": fig.add_subplot()}))
        except ValueError as error:
            return _text("p", [f"{name} is left out: {error}."], ' class="caution"')
        fig.savefig(image, format="png", dpi=150)
    ours = (f"Warning: {w.message}" for w in caught if issubclass(w.category, SgpclWarning))
    cautions = _text("p", dict.fromkeys(ours), ' class="caution"')
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return (
        ('<figure class="wide">' if wide else "<figure>")
        + f'<img alt="{escape(name)}" src="{source}">\n'
        + f"<figcaption>{_text('p', [caption])}{cautions}</figcaption></figure>"
    )


def _data_figures(loaded: Loaded) -> list[str]:
    caption = "The models take the series to be Gaussian. The curve has its two moments."
    out = [_figure(partial(plots.plot_density, loaded.series), "The histogram", caption)]
    if (prices := loaded.prices) is None:
        return out
    measure = "volume" if loaded.series.name == "log_volume" else "rv"
    out.append(
        _figure(
            partial(plots.plot_periodicity, prices, measure=measure),
            "The intraday pattern",
            "The time-of-day pattern over all hours in the files. Such a pattern was removed "
            "before the series was made.",
        )
    )
    if measure == "rv" and Facts.of(prices).method == "preaverage":
        note = "Pre-averaged prices give no volatility signature. For one, set --sampling previous."
        out.append(_text("p", [note]))
    elif measure == "rv":
        out.append(
            _figure(
                lambda ax: plots.plot_signature(volatility_signature(prices), ax=ax),
                "The volatility signature",
                "Mean daily realized variance by sampling interval, over all hours in the files. "
                "A slope towards the finest interval is a sign of microstructure noise.",
            )
        )
    return out


def _fit_figures(analysis: Analysis) -> list[str]:
    fits = {}
    for key, paper in analysis.paper.items():
        fits[f"{paper.process.label}, paper"] = paper
        fits[f"{paper.process.label}, efficient"] = analysis.efficient[key]
    out = [
        _figure(
            partial(plots.plot_variogram, fits),
            "The variogram of the sample and of the fits",
            "Short lags show roughness, and long ones memory. The dots at long lags are few "
            "independent observations, and may stray together.",
        ),
        _figure(
            partial(
                plots.plot_acf, {fit.process.label: fit for fit in analysis.efficient.values()}
            ),
            "The autocorrelation of the sample and of the efficient fits",
            "The efficient fits. Removing the mean lowers a sample's correlations, so compare "
            "the dots with the dashed curves.",
        ),
    ]
    for fit in analysis.efficient.values():
        out.append(
            _figure(
                partial(plots.plot_profile, fit, points=21),
                f"The profile likelihood of the efficient {fit.process.label} fit",
                f"The efficient {fit.process.label} fit. Values above the dotted line are "
                "accepted at 5%.",
            )
        )
    for fit in analysis.paper.values():
        out.append(
            _figure(
                partial(plots.plot_heatmap, fit, points=19),
                f"The likelihood heatmap of the {fit.process.label} fit with the paper's design",
                f"The {fit.process.label} fit with the paper's design, maximised over the other "
                "parameters. A long ridge means that the two trade off.",
            )
        )
    best = min(analysis.efficient.values(), key=lambda fit: fit.bic)
    return [
        *out,
        _figure(
            partial(plots.plot_diagnostics, best),
            f"The residual diagnostics of the efficient {best.process.label} fit",
            f"One-step errors of the efficient {best.process.label} fit, which has the lower BIC. "
            "Under the model they are independent standard normals.",
            wide=True,
        ),
    ]
