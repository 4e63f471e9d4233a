"""From trades, quotes and bars to a series of log realized variance or log volume."""

from ._blocks import BlockRealizedVariance, BlockVolume
from ._grid import GridSampler
from ._hours import TradingHours
from ._jumps import JumpTruncation
from ._levels import LinearDetrend, Log
from ._measures import IntervalVolume, SquaredReturns
from ._pipelines import log_rv_pipeline, log_volume_pipeline
from ._season import SeasonalAdjustment
from ._stream import reduce_files
from .microstructure import describe_trades, hausman_test, volatility_signature

__all__ = [
    "BlockRealizedVariance",
    "BlockVolume",
    "GridSampler",
    "IntervalVolume",
    "JumpTruncation",
    "LinearDetrend",
    "Log",
    "SeasonalAdjustment",
    "SquaredReturns",
    "TradingHours",
    "describe_trades",
    "hausman_test",
    "log_rv_pipeline",
    "log_volume_pipeline",
    "reduce_files",
    "volatility_signature",
]
