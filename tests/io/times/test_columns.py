"""Times that are spelled, named or placed in an unusual way."""

import pandas as pd
import pytest

from sgpcl.io import read_prices, read_series


def since_midnight(time):
    return (time - time.dt.normalize()).dt.total_seconds()


@pytest.mark.parametrize(
    ("name", "clock"),
    [
        ("TIME_M", lambda time: time.dt.strftime("%H:%M:%S.%f000").str.lstrip("0")),
        ("时间", lambda time: time.dt.strftime("%I:%M:%S %p")),
        ("Godzina", lambda time: time.dt.strftime("%H%M%S").astype(int)),
        ("TradeTime", lambda time: time.dt.strftime("%H%M%S000").astype(int)),
        ("seconds", since_midnight),
        ("ms_of_day", lambda time: (1000 * since_midnight(time)).astype(int)),
    ],
)
def test_a_clock_is_known_by_its_cells(write, ticks, name, clock):
    table = ticks.drop(columns="time").assign(**{name: clock(ticks.time)}, DATE="20240304")
    assert read_prices(write(table)).index.tolist() == ticks.time.tolist()


def test_trades_without_a_clock_are_refused(write, ticks):
    table = ticks.assign(time="2024-03-04", ref=range(100_000, 100_120))
    with pytest.raises(ValueError, match=r"120 rows share 1 date .* set time="):
        read_prices(write(table))


@pytest.mark.parametrize(
    ("form", "zone"),
    [
        ("%Y.%m.%dD%H:%M:%S.%f000", None),
        ("%Y%m%d%H%M%S000", None),
        ("%Y%m%d%H%M%S.%f", None),
        ("%Y%m%d-%H:%M:%S.%f", None),
        ("%d%b%Y:%H:%M:%S", None),
        ("%Y%m%d %H:%M:%S US/Eastern", "America/New_York"),
        ("%Y-%m-%d %H:%M:%S America/New_York", "America/New_York"),
        ("%Y-%m-%d %I:%M:%S %p ET", "America/New_York"),
        ("%Y-%m-%dT%H:%M:%S+01:00[Europe/Paris]", "Europe/Paris"),
    ],
)
def test_spellings(write, ticks, form, zone):
    frame = read_prices(write(ticks.assign(time=ticks.time.dt.strftime(form))))
    assert frame.index.tolist() == ticks.time.dt.tz_localize(zone).tolist()


@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_epochs_under_any_name_and_in_any_place(write, ticks, make_bars, unit):
    for rows in (ticks, make_bars()):
        epochs = pd.DatetimeIndex(rows.time).as_unit(unit).asi8
        frame = read_prices(write(rows.drop(columns="time").assign(window_start=epochs)))
        assert frame.index.tolist() == rows.time.dt.tz_localize("UTC").tolist()


@pytest.mark.parametrize("zone", ["Europe/London", "Asia/Tokyo", "America/New_York"])
def test_daily_bars_at_local_midnight_are_dates(write, make_bars, zone):
    bars = make_bars(120, "1D", "2023-01-02")
    local = bars.assign(time=bars.time.dt.tz_localize(zone))
    assert read_prices(write(local)).index.tolist() == bars.time.tolist()
    # Here the first summer day is far down the file.
    stacked = pd.concat([local.assign(symbol=s) for s in "ABCDE"]).sort_values("time")
    assert read_prices(write(stacked), symbol="B").index.tolist() == bars.time.tolist()


@pytest.mark.parametrize("name", ["time", "Zeitpunkt"])
def test_spreadsheet_days_ask_for_their_unit(write, make_bars, name):
    bars = make_bars()
    days = (bars.time - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    path = write(bars.assign(time=days).rename(columns={"time": name}))
    with pytest.raises(ValueError, match="unit='excel'"):
        read_prices(path)
    assert read_prices(path, time=name, unit="excel").index.tolist() == bars.time.tolist()


@pytest.mark.parametrize(
    "preamble",
    ["Security,ABC\nStart Date,1/8/2024 0:00\nPeriod,D\n,\n", "From,2024-01-08\nRows,2\n"],
)
def test_dates_above_the_header_are_no_data(write, preamble):
    y = read_series(write(preamble + "Date,rv\n1/15/2024,0.5\n1/16/2024,0.25\n1/17/2024,0.75\n"))
    assert y.name == "rv" and y.index.day.tolist() == [15, 16, 17]
