"""From trades, quotes and bars to a series of log realized variance or log volume."""

from .files import reduce_files
from .microstructure import describe_trades, hausman_test, volatility_signature
from .pipelines import log_range_pipeline, log_rv_pipeline, log_volume_pipeline
from .realized import realized_measures
from .returns import block_returns
from .steps.blocks import BlockRealizedVariance, BlockVolume
from .steps.hours import TradingHours
from .steps.jumps import JumpTruncation
from .steps.levels import LinearDetrend, Log
from .steps.measures import IntervalVolume, SquaredReturns
from .steps.ranges import RangeVariance
from .steps.sampler import GridSampler
from .steps.season import SeasonalAdjustment

__all__ = [
    "BlockRealizedVariance",
    "BlockVolume",
    "GridSampler",
    "IntervalVolume",
    "JumpTruncation",
    "LinearDetrend",
    "Log",
    "RangeVariance",
    "SeasonalAdjustment",
    "SquaredReturns",
    "TradingHours",
    "block_returns",
    "describe_trades",
    "hausman_test",
    "log_range_pipeline",
    "log_rv_pipeline",
    "log_volume_pipeline",
    "realized_measures",
    "reduce_files",
    "volatility_signature",
]
