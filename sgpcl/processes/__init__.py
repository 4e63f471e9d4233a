"""Correlation functions, parameter bounds and simulation. Arrays only."""

from typing import Any

from sgpcl._checks import choice
from sgpcl.processes.base import Process
from sgpcl.processes.cauchy import Cauchy, ScaledCauchy
from sgpcl.processes.fgn import FGN
from sgpcl.processes.fou import FOU
from sgpcl.processes.parameter import Parameter
from sgpcl.processes.power_law import PowerLaw
from sgpcl.processes.sum import Sum

__all__ = ["FGN", "FOU", "Cauchy", "Parameter", "PowerLaw", "Process", "ScaledCauchy", "Sum"]

NAMED: dict[str, Process] = {
    "fou": FOU._typical(),
    "cauchy": Cauchy._typical(),
    "scaled_cauchy": ScaledCauchy._typical(),
    "fgn": FGN._typical(),
    "power_law": PowerLaw._typical(),
    "two_factor": Sum._typical(),
}


def as_process(process: Any, delta: float) -> Process:
    """Turn a name, a class or an instance into an instance, for a series with this step."""
    if isinstance(process, Process):
        return process
    if isinstance(process, type) and issubclass(process, Process):
        return process._typical()._for_step(delta)
    name = process.lower() if isinstance(process, str) else process
    return NAMED[choice("process, unless it is a Process or a subclass,", name, NAMED)]._for_step(
        delta
    )
