"""The paper's recipes, from raw prices to a series that a model takes."""

from typing import Any

from sklearn.pipeline import Pipeline

from sgpcl._checks import flag
from sgpcl.preprocessing.grid.sessions import Hours
from sgpcl.preprocessing.steps.blocks import BlockRealizedVariance, BlockVolume
from sgpcl.preprocessing.steps.hours import TradingHours
from sgpcl.preprocessing.steps.jumps import JumpTruncation
from sgpcl.preprocessing.steps.levels import LinearDetrend, Log
from sgpcl.preprocessing.steps.measures import IntervalVolume, SquaredReturns
from sgpcl.preprocessing.steps.sampler import GridSampler
from sgpcl.preprocessing.steps.season import SeasonalAdjustment


def log_rv_pipeline(
    *,
    grid: str | None = None,
    block: str | None = "2h",
    hours: Hours = None,
    tz: str | None = None,
    adjust: bool = True,
    truncate: bool = True,
    detrend: bool = False,
    **sampling: Any,
) -> Pipeline:
    """Return the pipeline from trades, quotes or bars to log realized variance.

    Parameters
    ----------
    grid : str, optional
        The interval of returns. The default is the bars' length, or 15 seconds for trades.
    block : str or None, default "2h"
        The interval of the result. None stops before the sums, and gives the adjusted and
        truncated squared returns.
    hours, tz : optional
        The market's hours and zone; see :class:`TradingHours`.
    adjust, truncate : bool, default True
        Whether to remove the time-of-day and weekday patterns, and jumps.
    detrend : bool, default False
        Whether to remove a linear trend from the logs.
    **sampling
        Further options of :class:`GridSampler`, such as ``method`` and ``bars``.

    Returns
    -------
    Pipeline
        With the steps "grid", "hours", "returns", "season", "jumps", "blocks", "log" and
        "detrend", less those turned off. It gives one column, labelled by the start of each
        block, with NaN at missing blocks.
    """
    steps: list[tuple[str, Any]] = [("returns", SquaredReturns())]
    if flag("adjust", adjust):
        steps.append(("season", SeasonalAdjustment(ignore_jumps=True)))
    if flag("truncate", truncate):
        steps.append(("jumps", JumpTruncation()))
    if block is not None:
        steps += _logs(BlockRealizedVariance(block=block, hours=hours), detrend)
    return Pipeline(_prices(grid, hours, tz, sampling) + steps)


def log_volume_pipeline(
    *,
    grid: str | None = None,
    block: str | None = "2h",
    hours: Hours = None,
    tz: str | None = None,
    adjust: bool = True,
    detrend: bool = True,
    **sampling: Any,
) -> Pipeline:
    """Return the pipeline from trades or bars to log volume.

    Parameters
    ----------
    grid : str, optional
        The interval that is adjusted. The default is the bars' length, or 15 seconds for trades.
    block : str or None, default "2h"
        The interval of the result. None stops before the sums, and gives the adjusted volume,
        with its trend.
    hours, tz : optional
        The market's hours and zone; see :class:`TradingHours`.
    adjust : bool, default True
        Whether to remove the time-of-day and weekday patterns.
    detrend : bool, default True
        Whether to remove a linear trend from the logs.
    **sampling
        Further options of :class:`GridSampler`, such as ``bars``.

    Returns
    -------
    Pipeline
        With the steps "grid", "hours", "volume", "season", "blocks", "log" and "detrend", less
        those turned off. It gives one column, labelled by the start of each block, with NaN at
        missing blocks.
    """
    steps: list[tuple[str, Any]] = [("volume", IntervalVolume())]
    if flag("adjust", adjust):
        steps.append(("season", SeasonalAdjustment()))
    if block is not None:
        steps += _logs(BlockVolume(block=block, hours=hours), detrend)
    return Pipeline(_prices(grid, hours, tz, sampling) + steps)


def _prices(
    grid: str | None, hours: Hours, tz: str | None, sampling: dict[str, Any]
) -> list[tuple[str, Any]]:
    # Hours come after the grid, so that raw rows and reduced files give one result.
    return [
        ("grid", GridSampler(grid=grid, **sampling)),
        ("hours", TradingHours(hours=hours, tz=tz)),
    ]


def _logs(blocks: BlockRealizedVariance | BlockVolume, detrend: bool) -> list[tuple[str, Any]]:
    steps: list[tuple[str, Any]] = [("blocks", blocks), ("log", Log())]
    return [*steps, ("detrend", LinearDetrend())] if flag("detrend", detrend) else steps
