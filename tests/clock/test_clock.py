import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import PROCESSES

import sgpcl
from sgpcl.clock.series import GridSeries
from sgpcl.exceptions import DataWarning

Y = PROCESSES[0].simulate(4000, rng=0)


def grid(index, **options):
    return GridSeries(pd.Series(Y[: len(index)], index), **options)


def sessions(days):
    times = pd.timedelta_range("9h30min", "15h30min", freq="30min")
    return pd.DatetimeIndex(
        [d + t for d in pd.bdate_range("2024-01-01", periods=days) for t in times]
    )


@given(
    st.sampled_from(["15s", "2h", "1D", "3D"]),
    st.sampled_from(["s", "ms", "us", "ns"]),
    st.sampled_from([None, "UTC", "America/New_York"]),
    st.sets(st.integers(1, 398), max_size=40),
)
def test_absent_stamps_are_gaps(freq, unit, tz, absent):
    full = pd.date_range("2021-02-01", periods=403, freq=freq, unit=unit, tz=tz)
    y = pd.Series(Y[:400], full[:400])
    series = GridSeries(y.drop(full[sorted(absent)]))
    np.testing.assert_array_equal(series.values, y.mask(np.isin(np.arange(400), list(absent))))
    assert series.delta == pytest.approx(pd.Timedelta(freq) / pd.Timedelta(days=1))
    assert list(series.future(3)) == list(full[400:])


def test_dropped_rows_and_nan_give_one_fit():
    y = pd.Series(Y, pd.date_range("2020-01-01", periods=len(Y), freq="2h")).mask(Y > 2)
    expected = sgpcl.FOUComposite(y.to_numpy(), delta=1 / 12).fit().params
    pd.testing.assert_series_equal(sgpcl.FOUComposite(y.dropna()).fit().params, expected)
    counted = y.reset_index(drop=True).dropna()
    pd.testing.assert_series_equal(sgpcl.FOUComposite(counted, delta=1 / 12).fit().params, expected)


def test_holidays_take_no_time_but_long_holes_are_gaps():
    days = pd.bdate_range("2024-01-01", "2024-12-02")  # ends on a Monday
    series = grid(days.delete([10, 50, 51]))
    assert (series.describe(), series.delta, series.positions) == ("trading days", 1, None)
    assert list(series.future(5).day) == [3, 4, 5, 6, 9]
    assert np.isnan(grid(days.delete(range(100, 140))).values).sum() == 40
    assert grid(days, clock="calendar").values.size == 337


@pytest.mark.parametrize(
    ("freq", "name"),
    [
        ("W-FRI", "weeks"),
        ("ME", "months"),
        ("MS", "months"),
        ("QE", "quarters"),
        ("YS", "years"),
        ("BME", "months"),
        ("BMS", "months"),
        ("BQE", "quarters"),
        ("BYE", "years"),
    ],
)
def test_one_step_per_period(freq, name):
    full = pd.date_range("1900-01-01", periods=130, freq=freq)
    series = grid(full[:100].delete(30))
    assert (series.describe(), series.delta, series.values.size) == (name, 1, 100)
    assert list(series.future(30)) == list(full[100:])


def test_closed_hours():
    index = sessions(200)
    trading = grid(index.delete(20), clock="trading")
    assert (trading.delta, trading.values.size) == (1 / 13, len(index))
    assert np.flatnonzero(np.isnan(trading.values)).tolist() == [20]
    assert list(trading.future(26)) == list(sessions(202)[-26:])
    padded = pd.Series(Y[: len(index)], index).asfreq("30min")
    np.testing.assert_array_equal(GridSeries(padded, clock="trading").values, Y[: len(index)])
    with pytest.warns(DataWarning, match="closed hours"):
        model = sgpcl.FOUComposite(padded.dropna(), design=sgpcl.Design.triwise([1, 48]))
    assert model.delta == 1 / 48


def test_integer_labels_continue():
    assert list(grid(pd.Index(np.arange(1, 501))).future(2)) == [501, 502]
    assert list(GridSeries(Y).future(2)) == [4000, 4001]


HOURS = pd.date_range("2024-01-01", periods=300, freq="h")


@pytest.mark.parametrize(
    ("index", "options", "message"),
    [
        (HOURS.insert(5, HOURS[5]), {}, "repeats 1 stamp.*05:00"),
        (HOURS.insert(6, HOURS[5] + pd.Timedelta("7min")), {}, "off the grid.*05:07"),
        (HOURS.insert(0, HOURS[0] - pd.Timedelta("7min")), {}, "1 stamp.*off the grid.*23:53"),
        (HOURS[::-1], {}, "sort_index"),
        (HOURS.insert(0, pd.NaT), {}, "NaT"),
        (HOURS, {"delta": 1 / 12}, "disagrees"),
        (HOURS, {"clock": "business"}, "'calendar', 'trading'"),
        (pd.date_range("2024", periods=9, freq="s").insert(0, pd.Timestamp(0)), {}, "1970.*stray"),
        (pd.Index([3, 1, 2]), {}, "sort_index"),
        (pd.Index(["a", "b"]), {}, "pd.to_datetime"),
    ],
)
def test_bad_indexes(index, options, message):
    with pytest.raises(ValueError, match=message):
        grid(index, **options)


def test_dates_written_as_integers_warn():
    index = pd.bdate_range("2010", periods=len(Y)).strftime("%Y%m%d").astype(int)
    with pytest.warns(DataWarning, match="most are gaps"):
        sgpcl.FOUComposite(pd.Series(Y, index), design=[(0, 1, 2)])


def test_empty_rows_while_the_market_is_closed():
    days = pd.Series(Y[:500], pd.bdate_range("2024-01-01", periods=500))
    series = GridSeries(days.asfreq("D"))
    np.testing.assert_array_equal(series.values, days)
    assert series.future(1)[0].day_name() == "Monday"
    assert "closed hours" in GridSeries(pd.Series(Y[:2600], sessions(200)).asfreq("30min")).notes[0]


def test_the_last_trading_day_of_each_week():
    fridays = pd.date_range("2001-01-05", periods=100, freq="W-FRI")
    series = grid(fridays.where(fridays != "2001-09-14", pd.Timestamp("2001-09-10")))
    assert (series.describe(), series.positions) == ("weeks", None)
    assert series.future(1)[0].day_name() == "Friday"
