"""The simulation settings and results of Bennedsen, Christensen and Christensen (2026)."""

from importlib import resources

import pandas as pd

from sgpcl.processes import FOU, Cauchy, Process

_SETTINGS = {  # kappa, beta, nu, alpha
    "A": (0.005, 0.25, 1.25, -0.45),
    "B": (0.010, 0.50, 0.75, -0.40),
    "C": (0.015, 0.75, 0.50, -0.20),
    "D": (0.035, 1.00, 0.30, 0.00),
    "E": (0.070, 1.25, 0.20, 0.20),
}
PANELS: dict[tuple[str, str], Process] = {
    **{("fou", k): FOU(kappa=v[0], nu=v[2], alpha=v[3]) for k, v in _SETTINGS.items()},
    **{("cauchy", k): Cauchy(beta=v[1], nu=v[2], alpha=v[3]) for k, v in _SETTINGS.items()},
}


def published() -> pd.DataFrame:
    """Return the paper's twelve simulation tables, a row for each parameter and cell."""
    with resources.files("sgpcl.studies").joinpath("paper_tables.csv").open() as file:
        return pd.read_csv(file)
