"""What a reader needs to repeat a report: the versions, the options and hashes of the input."""

import hashlib
import platform
from importlib.metadata import version

import numpy as np
import pandas as pd

import sgpcl
from sgpcl.analysis.answer import Answer


def record(answer: Answer, prices: pd.DataFrame | None) -> dict[str, str]:
    """Return the lines that end a report, by their headings."""
    others = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas"))
    out = {"Version": f"sgpcl {sgpcl.__version__} (Python {platform.python_version()}, {others})"}
    if answer.fits:
        model = next(iter(answer.fits.values())).model
        options = {
            name: getattr(model, name) for name in ("delta", "seasonal", "noise", "averaged")
        }
        options["clock"] = model.spec.series.clock
        if answer.log_variance:
            options["log_variance"] = True
        out["Options"] = ", ".join(f"{name}={value!r}" for name, value in options.items())
    for name, data in ("series", answer.series), ("prices", prices):
        if data is not None and not data.empty:
            out[f"SHA-256 of the {name}"] = digest(data)
    return out


def digest(data: pd.Series | pd.DataFrame) -> str:
    """Hash the index and then each column, alike on any machine and in any unit of time."""
    out = hashlib.sha256()
    for part in data.index, *(pd.Index(column) for _, column in pd.DataFrame(data).items()):
        if isinstance(part, pd.DatetimeIndex):
            out.update(part.to_numpy("M8[ns]").astype("<i8").data)
        elif part.dtype.kind in "biuf":
            values = part.to_numpy("<f8", na_value=np.nan)
            out.update(np.where(np.isnan(values), np.nan, values).data)  # NaN has many patterns
        else:
            out.update("\n".join(map(str, part)).encode(errors="replace"))
    return out.hexdigest()
