"""The pictures of a report. Grey is the data, and each colour is one process."""

import base64
import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from sgpcl import plots
from sgpcl._notes import either, finding
from sgpcl.analysis.answer import Answer
from sgpcl.analysis.scaling.curve import ScalingCurve
from sgpcl.exceptions import collected
from sgpcl.io.facts import Facts
from sgpcl.plots.canvas import DATA, plain, require, styles
from sgpcl.preprocessing import volatility_signature
from sgpcl.processes.family import hurst_parameter


class Picture(NamedTuple):
    """A picture and what it warned of. Without a ``source``, the caption says why there is none."""

    name: str
    caption: str
    source: str = ""
    cautions: Sequence[str] = ()
    wide: bool = False


def _picture(
    draw: Callable[..., Any], name: str, caption: str, height: float = 0, colour: str = DATA
) -> Picture:
    """Draw on one axes or, with a ``height``, on a figure as wide as the page."""
    style = {"axes.prop_cycle": require("rcsetup").cycler(color=[colour])}
    image = io.BytesIO()
    with collected() as cautions, require("style").context(style):
        fig = require("figure").Figure(
            (11.2, height) if height else (5.6, 3.6), layout="constrained"
        )
        try:
            draw(**({"fig": fig} if height else {"ax": fig.add_subplot()}))
        except ValueError as error:
            return Picture(name, str(error))
        fig.savefig(image, format="png", dpi=140)
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return Picture(name, caption, source, [*map(finding, cautions)], bool(height))


def _series(answer: Answer, fig: Any) -> None:
    ax = fig.add_subplot()
    for y, style in (
        (answer.series, {"linewidth": 0.4, "color": DATA}),
        (answer.wild, {"marker": "o", "linestyle": "", "color": "black", "fillstyle": "none"}),
    ):
        labels = y.index.to_timestamp() if isinstance(y.index, pd.PeriodIndex) else y.index
        timed = labels.dtype.kind in "Miuf"
        ax.plot(labels if timed else answer.series.index.get_indexer_for(labels), y, **style)
    ax.set_ylabel(plain(answer.series.name))
    ax.margins(x=0.005)


def _about_scaling(answer: Answer, curve: ScalingCurve) -> str:
    parts = [
        "Left: V is the mean squared change between neighbouring averages over each time scale, "
        "without noise. Right: H is half the slope of V, from half of each scale to twice it. It "
        "is 0.5 or more where the series is smooth, and falls to -0.5 once memory has faded. The "
        "grey bands are 95% intervals that assume no model, and yellow marks the scales of the "
        "two claims."
    ]
    if curve.members:
        parts.append("The faint lines are the single series, each moved to the size of their mean.")
    if answer.fits:
        parts.append("The coloured lines are the rivals, with the best in bold.")
    if answer.fits and curve.noise_source == "measured":
        parts.append(
            "They are fitted to the blocks of the series and start at that length, while the "
            "curve comes from the prices, so their levels may differ."
        )
    return " ".join(parts)


def opening(answer: Answer) -> list[Picture]:
    """Return the picture that shows the reason for the answer, and then the series."""
    out = []
    if answer.scaling is not None:
        caption = _about_scaling(answer, answer.scaling)
        out.append(_picture(answer.plot, "The scaling curve", caption, 4.6))
    if not answer.series.empty:  # a pooled answer has no series of its own
        caption = "The series." if answer.wild.empty else "The series. Circles mark wild values."
        out.append(_picture(partial(_series, answer), "The series", caption, 2.2))
    return out


def of_data(y: pd.Series, prices: pd.DataFrame | None) -> list[Picture]:
    """Return the histogram, and what intraday prices show."""
    if y.empty:
        return []
    caption = "The rivals take the series to be Gaussian. The curve has its mean and spread."
    out = [_picture(partial(plots.plot_density, y), "The histogram", caption)]
    if prices is None or (Facts.of(prices).grid_seconds or 0) >= 86_400:
        return out
    measure = "volume" if y.name == "log_volume" else "rv"
    draw = partial(plots.plot_periodicity, prices, measure=measure)
    caption = "The time-of-day pattern, over all hours in the files."
    out.append(_picture(draw, "The intraday pattern", caption))
    name = "The volatility signature"
    if measure == "rv" and Facts.of(prices).method == "preaverage":
        previous = either("method='previous'", "--sampling previous", needs="sampling")
        out.append(Picture(name, f"pre-averaged prices give none; set {previous}"))
    elif measure == "rv":
        caption = (
            "Mean daily realized variance by sampling interval, over all hours in the files. "
            "A slope towards the finest interval is a sign of microstructure noise."
        )
        out.append(
            _picture(
                lambda ax: plots.plot_signature(volatility_signature(prices), ax=ax), name, caption
            )
        )
    return out


def of_fits(answer: Answer) -> list[Picture]:
    """Return checks of the rivals, and of the best of them."""
    if not answer.fits:
        return []
    name, best = next(iter(answer.fits.items()))
    colour = styles([name])[0]["color"]
    caption = (
        "The spectrum splits the variation among cycles of each period, with 95% bars. "
        "Unlike the scaling curve it includes the noise, which flattens it on the left. Rivals "
        "that stay within the bars cannot be told apart."
    )
    out = [_picture(partial(plots.plot_spectrum, answer.fits), "The spectrum", caption, 4.0)]
    caption = (
        "Half the mean squared change over each lag. The dots at long lags rest on few "
        "independent observations, and may stray together."
    )
    out.append(_picture(partial(plots.plot_variogram, answer.fits), "The variogram", caption))
    if (parameter := hurst_parameter(best.process)) in best.fit.free:
        draw = partial(plots.plot_profile, best, parameter, points=15)
        caption = (
            f"The best fit ({name}), whose own H is {parameter} + 0.5. Values above the dotted "
            "line fit if that process is true. The answer's H does not assume so."
        )
        out.append(_picture(draw, "The profile likelihood", caption, colour=colour))
    caption = (
        f"One-step errors of the best fit ({name}). Under the model they are independent "
        "standard normals."
    )
    draw = partial(plots.plot_diagnostics, best)
    return [*out, _picture(draw, "The residual diagnostics", caption, 6.4, colour)]
