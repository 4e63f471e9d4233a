"""Monte Carlo and empirical studies."""

from sgpcl.studies.trades import simulate_trades

__all__ = ["simulate_trades"]
