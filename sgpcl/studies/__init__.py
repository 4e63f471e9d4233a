"""Monte Carlo and empirical studies."""

from sgpcl.studies.assets import binance_table
from sgpcl.studies.comparisons import compare_with_full, temporal_aggregation
from sgpcl.studies.paper import paper_tables
from sgpcl.studies.runner import monte_carlo
from sgpcl.studies.study import Study
from sgpcl.studies.trades import simulate_trades

__all__ = [
    "Study",
    "binance_table",
    "compare_with_full",
    "monte_carlo",
    "paper_tables",
    "simulate_trades",
    "temporal_aggregation",
]
