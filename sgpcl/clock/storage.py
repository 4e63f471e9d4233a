"""A series' clock as plain values, which another series can be laid on."""

from typing import Any

import pandas as pd

from sgpcl.clock import rules
from sgpcl.clock.series import GridSeries

_RULES = {"Regular": rules.Regular, "Trading": rules.Trading, "Monthly": rules.Monthly}


def pack_clock(series: GridSeries) -> dict[str, Any]:
    """Return what another series needs to keep the clock of this one."""
    rule = None
    if series.rule is not None:
        fields = [field for field in vars(series.rule).values() if field is not None]
        rule = type(series.rule).__name__, [getattr(v, "asm8", v) for v in fields]
    return {"delta": series.delta, "clock": series.option, "rule": rule, "step": series.step}


def unpack_clock(y: Any, state: dict[str, Any]) -> GridSeries:
    """Lay a series on a packed clock."""
    rule = None
    if state["rule"] is not None:
        kind, fields = state["rule"]
        rule = _RULES[kind](*(pd.Timedelta(v) if hasattr(v, "dtype") else v for v in fields))
    return GridSeries(y, state["delta"], state["clock"], (rule, state["step"]))
