"""Work on runs and on parts of an archive, against the same work done row by row, or whole."""

import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from minutes import simulate_minutes

import sgpcl
from sgpcl.preprocessing import GridSampler, JumpTruncation, files, log_rv_pipeline
from sgpcl.preprocessing.grid import runs
from sgpcl.preprocessing.grid.local import LocalGrid
from sgpcl.preprocessing.stages import Stages
from sgpcl.preprocessing.trading_days import TradingDays
from sgpcl.sessions.session import Session
from sgpcl.sessions.times import DAY, MINUTE, wall

ROUGH = sgpcl.PowerLaw(sigma=0.4, alpha=-0.38)


@given(st.lists(st.booleans(), min_size=1, max_size=30), st.lists(st.integers(-3, 33)))
def test_runs_count_and_sum_as_rows_do(flags, cuts):
    marks, edges = np.array(flags), np.unique([-4, *cuts, 34])
    rows, values = np.flatnonzero(marks), np.where(marks, np.arange(len(flags)) ** 2.0, np.nan)
    assert (runs.marked(*runs.runs_of(marks), marks.size) == marks).all()
    assert runs.rows_within(*runs.runs_of(marks)).tolist() == rows.tolist()
    counted = runs.Marks(marks)
    assert (counted.before(edges) == np.searchsorted(rows, edges)).all()
    assert (counted.row(np.arange(rows.size)) == rows).all()
    held = [rows[(rows >= a) & (rows < b)] for a, b in pairwise(edges)]
    assert runs.sums_between(values, marks, edges).tolist() == [values[r].sum() for r in held]
    found = np.column_stack(runs.outermost(marks, edges[:-1], edges[1:])).tolist()
    assert found == [[at, r[0], r[-1]] for at, r in enumerate(held) if r.size]


@pytest.mark.parametrize("zone", ["America/New_York", "Australia/Lord_Howe", "UTC"])
@pytest.mark.parametrize("hours", ["XHKG", "XNYS", ("18:00", "17:02"), ("17:00", "17:00")])
def test_a_session_is_laid_on_the_local_clock_as_point_by_point(zone, hours):
    step = 5 * MINUTE
    index = pd.date_range("2019-02-01 03:05", "2020-01-05", freq="5min", tz=zone)
    grid, session = LocalGrid.of(index, step, 3), Session.given(hours, index)
    places = np.concatenate([np.arange(own.start, own.stop) for _, own in grid.stretches])
    assert (grid.time(places) == wall(index)).all()
    clock, spans = grid.time(np.arange(grid.size)), grid.spans(session)
    inside = session.is_open(clock, step)
    assert (spans.marks() == inside).all()
    assert (spans.number_at(np.flatnonzero(inside)) == session.span_of(clock, step)[inside]).all()


@pytest.mark.parametrize("window", [10, 13, 100])
def test_jumps_are_judged_as_with_the_whole_history_at_hand(window):
    rng = np.random.default_rng(window)
    squares = rng.standard_t(2, 3000) ** 2 * (rng.random(3000) < 0.8)
    squares[1500:1600] = np.nan  # a long gap, after which the history starts anew
    frame = pd.Series(squares, pd.date_range("2020", periods=3000, freq="min"))
    step = JumpTruncation(window=window).fit(frame)
    expected = squares.copy()
    for part in np.arange(1500), np.arange(1600, 3000):
        moved = part[squares[part] > 0]
        products = np.sqrt(squares[moved[2:]] * squares[moved[:-2]])
        for k, row in enumerate(moved):
            past = products[: max(k - 3, 0)]
            local = np.pi / 2 * max(past[-window:].mean(), past[-10:].mean()) if past.size else 0
            local = max(local, step.variance_ if past.size < 10 else 0)
            waits = np.diff(moved[: k + 1])[-window:]
            local *= max(1, waits[-1] / waits.mean()) if k else 1
            if squares[row] > 25 * (MINUTE / DAY) ** -0.02 * local:
                expected[row] = local
    assert np.sum(expected < squares) > 20
    np.testing.assert_allclose(step.transform(frame).iloc[:, 0], expected, rtol=1e-9)


def test_an_unknown_volume_can_be_written_to_and_stored(tmp_path):
    bars = simulate_minutes(ROUGH, 2)[0][["price"]]
    grid, other = GridSampler().fit_transform(bars), GridSampler().fit_transform(bars)
    grid.to_parquet(tmp_path / "grid.parquet")
    for frame in grid, pickle.loads(pickle.dumps(grid)), pd.read_parquet(tmp_path / "grid.parquet"):
        assert frame[["volume", "trades"]].isna().all(axis=None)
        frame.loc[frame.index[5], "volume"] = 3.0
        assert (frame["volume"].count(), frame["trades"].count()) == (1, 0)
    assert other["volume"].isna().all()


@pytest.mark.parametrize("options", [{}, {"grid": "5min"}, {"overnight": True}])
def test_stages_give_what_is_made_afresh(options):
    bars = simulate_minutes(ROUGH, 30, closes=True, gaps=0.1)[0]
    stages = Stages(bars, log_rv_pipeline(block="1D", **options))
    fresh = log_rv_pipeline(block="1D", **options)
    pd.testing.assert_frame_equal(stages.fit_transform(), fresh.fit_transform(bars))
    pd.testing.assert_frame_equal(stages.before("blocks"), fresh[:-2].transform(bars))
    whole = TradingDays.of(bars, None, None)
    np.testing.assert_array_equal(stages.trading_days().returns, whole.returns)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Monthly files in UTC of a market in New York, with two half days and an absent quarter."""
    bars = simulate_minutes(ROUGH, 330, closes=True, gaps=0.05, stale=0.05)[0][["price"]]
    days, late = bars.index.strftime("%F"), bars.index.hour >= 13
    bars = bars[~(days.isin(["2020-04-21", "2020-12-24"]) & late)].tz_convert("UTC")
    folder = tmp_path_factory.mktemp("archive")
    for month, rows in bars.groupby(bars.index.strftime("%Y-%m")):
        if month not in ("2020-07", "2020-08", "2020-09"):
            rows.rename(columns={"price": "close"}).to_parquet(folder / f"{month}.parquet")
    return folder


@pytest.mark.parametrize(
    "options",
    [{}, {"hours": ("09:30", "16:00"), "tz": "America/New_York"}, {"hours": False}],
)
def test_parts_of_an_archive_join_to_the_whole(archive, monkeypatch, options):
    monkeypatch.setattr(files, "_PART", 1)  # so that some parts see no change of the clocks
    hours, tz = options.get("hours"), options.get("tz")
    whole = TradingDays.of(sgpcl.io.read_prices(archive, tz=tz), hours, tz)
    parts = files.days_of_files(archive, hours, tz)
    assert (parts.session, parts.origin) == (whole.session, whole.origin)
    assert hours is False or len(parts.session.early) >= 2
    np.testing.assert_array_equal(parts.returns, whole.returns)


def test_the_curve_of_files_is_that_of_their_rows(archive, tmp_path):
    expected = sgpcl.scaling(prices=sgpcl.io.read_prices(archive, end="2020-05-31"))
    found = sgpcl.scaling(prices=archive.glob("*.parquet"), end="2020-05-31")
    pd.testing.assert_frame_equal(found.table, expected.table)
    trades, _ = sgpcl.studies.simulate_trades(sgpcl.FOU(kappa=0.5, alpha=-0.3), 22, rng=0)
    trades.to_parquet(path := tmp_path / "trades.parquet")
    expected = sgpcl.scaling(prices=sgpcl.io.read_prices(path))
    pd.testing.assert_frame_equal(sgpcl.scaling(prices=str(path)).table, expected.table)
    with pytest.raises(ValueError, match="one asset"):
        sgpcl.scaling(prices=archive, each=True)
    with pytest.raises(ValueError, match="applies to a ready series"):
        sgpcl.scaling(prices=archive, noise=0.3)
    with pytest.raises(TypeError, match="colour"):
        sgpcl.scaling(prices=archive, colour=1)


def test_minutes_under_the_name_price_are_doubted_as_trades(tmp_path):
    simulate_minutes(ROUGH, 1)[0][["price"]].to_csv(path := tmp_path / "minutes.csv")
    for kind, doubted in (None, True), ("bars", False):
        notes = sgpcl.io.read_prices(path, kind=kind).attrs["report"]["notes"]
        assert any("kind='bars'" in note for note in notes) == doubted


def test_a_file_with_one_bar_takes_its_length_from_the_others(tmp_path):
    bars = simulate_minutes(ROUGH, 21)[0]["price"].to_frame("close")
    bars[:-1].to_parquet(tmp_path / "a.parquet")
    bars[-1:].to_parquet(tmp_path / "b.parquet")
    whole = TradingDays.of(bars, None, None).returns
    for options in {}, {"bars": "1min"}:
        found = files.days_of_files(tmp_path, None, None, **options)
        np.testing.assert_array_equal(found.returns, whole)
