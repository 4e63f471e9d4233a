"""What a pickle of a model or its results holds.

It is the data and the options as plain values, never private objects, so that it opens after
the internals change. A change of layout raises FORMAT and keeps reading the older ones.
"""

from typing import Any

import pandas as pd

from sgpcl.estimation.design import Design
from sgpcl.estimation.fit import Estimate
from sgpcl.models import calendar
from sgpcl.models.series import GridSeries
from sgpcl.processes.observed import Observed

FORMAT = 1
_RULES = {"Regular": calendar.Regular, "Trading": calendar.Trading, "Monthly": calendar.Monthly}


def check_format(state: dict[str, Any]) -> None:
    """Refuse what a later release wrote."""
    if state["format"] > FORMAT:
        raise ValueError(
            f"this was saved in format {state['format']}, and this sgpcl reads formats up to "
            f"{FORMAT}. Upgrade sgpcl"
        )


def pack_model(series: GridSeries, options: dict[str, Any]) -> dict[str, Any]:
    """Return a model's state."""
    design = options["design"]
    if isinstance(design, Design):
        design = {"tuples": design.tuples, "weights": design.weights}
    return pack_clock(series) | {
        "values": series.rows,
        "index": _pack_index(series.index),
        "name": series.name,
        "options": options | {"design": design},
    }


def unpack_model(state: dict[str, Any]) -> tuple[GridSeries, dict[str, Any]]:
    """Return the series and the options of a model's state."""
    check_format(state)
    options = dict(state["options"])
    if isinstance(options["design"], dict):
        options["design"] = Design(**options["design"])
    y = pd.Series(state["values"], _unpack_index(state["index"]), name=state["name"], copy=False)
    return unpack_clock(y, state), options


def pack_clock(series: GridSeries) -> dict[str, Any]:
    """Return what another series needs to keep the clock of this one."""
    rule = None
    if series.rule is not None:
        fields = vars(series.rule).values()
        rule = type(series.rule).__name__, [getattr(v, "asm8", v) for v in fields]
    clock = {"delta": series.delta, "clock": series.option, "rule": rule, "step": series.step}
    return {"format": FORMAT, **clock}


def unpack_clock(y: Any, state: dict[str, Any]) -> GridSeries:
    """Lay a series on a packed clock."""
    check_format(state)
    rule = None
    if state["rule"] is not None:
        kind, fields = state["rule"]
        rule = _RULES[kind](*(pd.Timedelta(v) if hasattr(v, "dtype") else v for v in fields))
    return GridSeries(y, state["delta"], state["clock"], (rule, state["step"]))


def pack_estimate(estimate: Estimate) -> dict[str, Any]:
    """Return an estimate's state."""
    fields = {name: value for name, value in vars(estimate).items() if name != "observed"}
    return {"params": estimate.observed.params, **fields}


def unpack_estimate(state: dict[str, Any], template: Observed) -> Estimate:
    """Return the estimate of a state."""
    fields = {name: value for name, value in state.items() if name != "params"}
    return Estimate(template.replace(state["params"]), **fields)


def _pack_index(index: pd.Index | None) -> dict[str, Any] | None:
    if index is None:
        return None
    state: dict[str, Any] = {"name": index.name}
    if isinstance(index, pd.RangeIndex):
        return state | {"kind": "range", "values": (index.start, index.stop, index.step)}
    if isinstance(index, pd.PeriodIndex):
        return state | {"kind": "period", "values": index.asi8, "freq": index.freqstr}
    if isinstance(index, pd.DatetimeIndex):
        values = index.asi8.view(f"M8[{index.unit}]")
        return state | {"kind": "time", "values": values, "tz": index.tz, "freq": index.freq}
    return state | {"kind": "plain", "values": index.to_numpy()}


def _unpack_index(state: dict[str, Any] | None) -> pd.Index | None:
    if state is None:
        return None
    kind, values, name = state["kind"], state["values"], state["name"]
    if kind == "range":
        return pd.RangeIndex(*values, name=name)
    if kind == "period":
        return pd.PeriodIndex.from_ordinals(values, freq=state["freq"], name=name)
    if kind == "time":
        index = pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(state["tz"])
        return pd.DatetimeIndex(index, freq=state["freq"], name=name)
    return pd.Index(values, name=name)
