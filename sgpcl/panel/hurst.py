"""H in a table of many fits. It is what the process says, whatever its parameters are called."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sgpcl._checks import choice
from sgpcl._notes import either
from sgpcl.processes.family import Family, with_values

_STEP = 1e-3  # of a search coordinate


def _hurst_at(process: Family, name: str, shift: float) -> tuple[float, float]:
    """Return a parameter and H, after shifting that parameter's search coordinate."""
    parameter = next(p for p in process.parameters if p.name == name)
    value = parameter.value(parameter.coordinate(getattr(process, name)) + shift)
    return value, with_values(process, {name: value}).roughness + 0.5


def hurst_and_error(
    process: Family, params: Mapping[str, float], driver: str, error: float
) -> tuple[float, float]:
    """Return H at these parameters, and the error that it has from that of its ``driver``."""
    fitted = with_values(process, {p.name: params[p.name] for p in process.parameters})
    if math.isnan(error):
        return fitted.roughness + 0.5, error
    run, rise = np.subtract(_hurst_at(fitted, driver, _STEP), _hurst_at(fitted, driver, -_STEP))
    return fitted.roughness + 0.5, abs(rise / run) * error or math.nan


def parameter_names(given: Any, known: Sequence[str], driver: str | None, what: str) -> list[str]:
    """Check the names of parameters. "H" stands for ``driver``, the parameter that sets it."""
    if not isinstance(given, str | Sequence | pd.Index | np.ndarray | set):
        raise TypeError(f"{what} must name parameters, as in ['H']; got {given!r}")
    names = [given] if isinstance(given, str) else sorted(given) if type(given) is set else given
    alias = {"H": driver} if driver in known and "H" not in known else {}
    if "H" in list(names) and "H" not in [*known, *alias]:
        raise ValueError(
            f"no one parameter sets the H of this process, so {what} must be one of "
            f"{', '.join(known)}"
            + either(". For the H of one row, use results[row].conf_int(cols='H')", "")
        )
    return [*dict.fromkeys(alias.get(n) or str(choice(what, n, [*known, *alias])) for n in names)]
