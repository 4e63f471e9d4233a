"""Composite likelihood estimation of stationary Gaussian processes."""

import importlib
from typing import Any

from sgpcl import _moved, exceptions
from sgpcl.estimation.tuples.design import Design
from sgpcl.models.comparison import compare
from sgpcl.models.model import CauchyComposite, FOUComposite, GaussianComposite
from sgpcl.models.results import CompositeResults
from sgpcl.processes import FGN, FOU, Cauchy, Parameter, PowerLaw, Process, ScaledCauchy, Sum

__version__ = "0.1.0"
_moved.install()

__all__ = [
    "FGN",
    "FOU",
    "Answer",
    "Backtest",
    "Cauchy",
    "CauchyComposite",
    "CompositeLikelihoodEstimator",
    "CompositeResults",
    "Design",
    "FOUComposite",
    "GaussianComposite",
    "Parameter",
    "PowerLaw",
    "Process",
    "ScaledCauchy",
    "Sum",
    "analyze",
    "backtest",
    "compare",
    "exceptions",
    "io",
    "plots",
    "preprocessing",
    "studies",
    "write_report",
]
# These load on first use, so that a fit does not pay for their imports.
_LATER = {
    "Answer": "analysis.answer",
    "Backtest": "analysis.backtest.result",
    "CompositeLikelihoodEstimator": "estimator",
    "analyze": "analysis.analyze",
    "backtest": "analysis.backtest.run",
    "write_report": "analysis.report.page",
}


def __getattr__(name: str) -> Any:
    if name in ("io", "plots", "preprocessing", "studies"):
        return importlib.import_module(f"sgpcl.{name}")
    if name in _LATER:
        return getattr(importlib.import_module(f"sgpcl.{_LATER[name]}"), name)
    raise AttributeError(f"module 'sgpcl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
