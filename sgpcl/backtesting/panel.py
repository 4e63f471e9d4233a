"""The backtests of many assets, with one summary."""

from collections.abc import Hashable

import pandas as pd

from sgpcl._notes import either
from sgpcl._stored import Stored
from sgpcl.backtesting import summary
from sgpcl.backtesting.result import Backtest
from sgpcl.backtesting.scores import LOSSES
from sgpcl.backtesting.summary import figure
from sgpcl.tables import Summary, Table

_NAMED = 5  # assets that a note lists
_REJECTED = 0.05


class PanelBacktest(Stored):
    """What :func:`backtest` returns for many assets. ``test[name]`` is one asset's backtest.

    Attributes
    ----------
    assets : dict
        The :class:`Backtest` of each asset that has one.
    errors : dict
        Why each of the others has none.
    notes : list of str
        What holds for all assets. Each backtest has its own notes too.
    """

    _format = 1

    def __init__(
        self, assets: dict[Hashable, Backtest], errors: dict[Hashable, str], notes: list[str]
    ) -> None:
        self.assets, self.errors, self.notes = assets, errors, notes

    def __getitem__(self, asset: Hashable) -> Backtest:
        if asset in self.errors:
            raise KeyError(f"the backtest of {asset!r} failed: {self.errors[asset]}")
        return self.assets[asset]

    def _joined(self, table: str) -> pd.DataFrame:
        parts = {asset: getattr(test, table) for asset, test in self.assets.items()}
        return pd.concat(parts, names=["asset"])

    @property
    def scores(self) -> pd.DataFrame:
        """Each asset's ``scores``, under its name."""
        return self._joined("scores")

    @property
    def risk_scores(self) -> pd.DataFrame:
        """Each asset's ``risk_scores``, under its name."""
        return self._joined("risk_scores")

    @property
    def benchmark(self) -> str:
        """The model with which the others are compared."""
        return next(iter(self.assets.values())).benchmark

    @property
    def risk_benchmark(self) -> str | None:
        """The model with which the others' risk is compared. None if risk was not scored."""
        return next(iter(self.assets.values())).risk_benchmark

    @property
    def failures(self) -> int:
        """The number of refits that failed, over all assets."""
        return sum(test.failures for test in self.assets.values())

    def summary(self) -> Summary:
        """Return the medians over the assets, and for how many each model beats the benchmark."""
        notes = [
            f"{summary.VARIANCE_TERMS} Each figure is the median over the assets of the ratio to "
            f"{self.benchmark}'s loss. In parentheses is the number of assets on which the model "
            "is better. Covered is the median share of intervals that held their value."
        ]
        caption = f"Median losses as ratios to those of {self.benchmark}"
        tables = [self._variance_table().named("ratios", caption, notes)]
        if self.risk_benchmark is not None:
            notes = [
                f"{summary.RISK_TERMS} The figures are the medians of the ratio to "
                f"{self.risk_benchmark}'s loss for the first, and of the difference for the "
                "second. Share pools all assets. Coverage and Clusters count the assets on which a "
                f"test at {_REJECTED:.0%} finds too many or too few breaches, or clusters of them."
            ]
            tables.append(self._risk_table().named("breaches", summary.RISK_CAPTION, notes))
        lead = (
            f"{len(self.assets):,} of {len(self.assets) + len(self.errors):,} assets were scored."
        )
        return summary.assembled("many assets", lead, tables, [*self.notes, *self.cautions])

    @property
    def cautions(self) -> list[str]:
        """Sentences that name the assets that failed, and those with notes of their own."""
        reasons: dict[str, list[Hashable]] = {}
        for asset, error in self.errors.items():
            reasons.setdefault(error, []).append(asset)
        out = [f"No backtest of {_listed(names)}: {error}." for error, names in reasons.items()]
        if len(out) > _NAMED:
            out[_NAMED:] = [
                f"{len(self.errors):,} assets failed in all{either('; see errors', '')}."
            ]
        noted = [k for k, v in self.assets.items() if v.failures or {*v.notes} - {*self.notes}]
        if noted:
            where = either("in their own summaries", "which a backtest of one asset prints")
            out.append(f"The backtests of {_listed(noted)} have notes, {where}.")
        return out

    def _variance_table(self) -> Table:
        rows = []
        for (horizon, model), part in self.scores.groupby(["horizon", "model"], sort=False):
            cells = [_median(part[f"{loss}_ratio"], 1, model != self.benchmark) for loss in LOSSES]
            if any(cells):
                rows.append([model, str(horizon), *cells, figure(part["coverage"].median(), ".1%")])
        header = [f"Over {self.benchmark}", *summary.VARIANCE_HEADER, "Covered"]
        return Table(rows, header, [*summary.VARIANCE_GROUPS, ""])

    def _risk_table(self) -> Table:
        rows, keys = [], ["horizon", "level", "model"]
        for (horizon, level, model), part in self.risk_scores.groupby(keys, sort=False):
            share, rival = part["breaches"].sum() / part["n"].sum(), model != self.risk_benchmark
            rejected = (part[["coverage_pvalue", "clustering_pvalue"]] < _REJECTED).sum()
            first = model, str(horizon), f"{100 * level:g}%", f"{share:.2%}"
            ratio, difference = part["quantile_ratio"], part["fz0_difference"]
            losses = _median(ratio, 1, rival), _median(difference, 0, rival)
            rows.append([*first, *map(str, rejected), *losses])
        return Table(rows, summary.RISK_HEADER, summary.risk_groups(self.risk_benchmark))

    def __repr__(self) -> str:
        return str(self.summary())


def _median(values: pd.Series, par: float, counted: bool) -> str:
    if values.isna().all():
        return ""
    text = f"{values.median():.3f}"
    return f"{text} ({(values < par).sum()})" if counted else text


def _listed(assets: list[Hashable]) -> str:
    more = f" and {len(assets) - _NAMED:,} more" if len(assets) > _NAMED else ""
    return ", ".join(map(str, assets[:_NAMED])) + more
