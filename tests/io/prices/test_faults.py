import gzip
import json
import warnings
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sgpcl.exceptions import DataWarning
from sgpcl.io import read_prices
from sgpcl.io.report import Report
from sgpcl.io.tables import delimited
from sgpcl.io.tables.sources import list_files

T = 1704153600000


def trades(n=200, seed=0):
    """Simulate trades of which many share a stamp and some look identical."""
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "id": 4_000_000_000 + np.arange(n),
            "price": 100 + np.cumsum(rng.choice([-1, 0, 0, 1], n)) / 64,
            "qty": rng.choice([0.5, 2.25], n),
            "time": T + np.cumsum(rng.choice([0, 0, 731], n)),
        }
    )


def csv(frame, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def check(frame, source):
    np.testing.assert_array_equal(frame, np.c_[source.price, source.price * source.qty])
    np.testing.assert_array_equal(frame.index.as_unit("ms").asi8, source.time)


def read_quietly(paths, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return read_prices(paths, **options)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6), files=st.integers(1, 4), header=st.booleans())
def test_any_shuffle_with_ids_gives_each_trade_once(tmp_path_factory, seed, files, header):
    folder, source, rng = (
        tmp_path_factory.mktemp("shuffle"),
        trades(seed=seed),
        np.random.default_rng(seed),
    )
    rows = rng.permutation(np.r_[:200, rng.integers(0, 200, 30)])
    for i, part in enumerate(np.array_split(rows, files)):
        (folder / f"{i}.csv").write_text(csv(source.iloc[part], header=header))
    frame = read_quietly(folder)
    check(frame, source)
    assert frame.attrs["report"]["duplicates"] == 30 and frame.attrs["report"]["out_of_order"]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 10**6),
    cut=st.integers(30, 150),
    overlap=st.integers(0, 10),
    step=st.sampled_from([1, -1]),
)
def test_overlap_without_ids_keeps_identical_trades(tmp_path_factory, seed, cut, overlap, step):
    folder, source = tmp_path_factory.mktemp("overlap"), trades(seed=seed).drop(columns="id")
    first = source[source.time < source.time[cut] + 731 * overlap]
    second = source[source.time >= source.time[cut]]
    (folder / "b.csv").write_text(csv(first[::step]))
    (folder / "a.csv").write_text(csv(second[::step]))
    frame = read_quietly(folder)
    check(frame, source)
    assert frame.attrs["report"]["duplicates"] == len(first) + len(second) - 200


def test_many_blocks(write, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 1)
    source = trades(30_000)
    check(read_prices(write(csv(source))), source)
    source.loc[25_000, "price"] = 0
    with pytest.raises(ValueError, match="line 25002"):
        read_prices(write(csv(source)))


def test_unit_changes_between_files(write):
    a = write("1,10.5,1.0,10.5,1735689599000,True,True\n", "a.csv")
    b = write("2,10.5,1.0,10.5,1735689600000000,True,True\n", "b.csv")
    index = read_prices([b, a]).index
    assert index[1] - index[0] == pd.Timedelta("1s")


def test_different_trades_with_one_id(write):
    source = trades()
    source.loc[50:52, ["id", "time"]] = source.loc[50, ["id", "time"]].to_numpy(int)
    source.loc[50:52, "qty"] = [1.0, 2.0, 3.0]
    check(read_prices(write(csv(source))), source)


def test_long_ids_stay_distinct(write):
    source = trades().assign(id=2**60 + np.arange(200))
    check(read_prices(write(csv(source[::-1]))), source)


def test_interleaved_rows_warn(write):
    source = trades()
    with pytest.warns(DataWarning, match="Sorted by time: 99 rows"):
        check(read_prices(write(csv(source.iloc[np.c_[:100, 100:200].ravel()]))), source)


def test_files_of_two_markets_warn(write):
    paths = [write(csv(trades(seed=i).drop(columns="id")), f"{i}.csv") for i in (1, 2)]
    with pytest.warns(DataWarning) as caught:
        read_prices(paths)
    assert any("different rows for the same period" in str(w.message) for w in caught)


def test_trades_and_their_aggregates_are_not_added(write):
    paths = [write(csv(trades()), f"ABC-{k}-2024-01-02.csv") for k in ("trades", "aggTrades")]
    with pytest.raises(ValueError, match="read them separately"):
        read_prices(paths)


def test_padding_stays_as_zero_volume(write):
    head = "time,close,volume\n"
    a = write(head + "2024-01-02 10:00,10,1\n2024-01-02 10:01,11,2\n", "a.csv")
    b = write(head + "2024-01-02 10:02,11,0\n2024-01-02 10:03,11,0\n", "b.csv")
    assert read_prices([a, b]).volume.tolist() == [10, 22, 0, 0]


@pytest.mark.parametrize("rows", [[0], [77], [77, 78, 79], [199], [77, 80]])
@pytest.mark.parametrize("factor", [0.01, 1.3, 1000])
def test_far_prices_warn_and_stay(write, rows, factor):
    source = trades()
    source.loc[rows, "price"] *= factor
    with pytest.warns(DataWarning, match="far off") as caught:
        frame = read_prices(write(csv(source)))
    check(frame, source)
    assert str(frame.index[rows[0]]) in str(caught[0].message)
    assert frame.attrs["report"]["far_prices"] == len(rows)


def test_lasting_change_of_unit_warns_but_a_crash_does_not(write):
    source = trades()
    source.loc[100:, "price"] *= 0.75
    check(read_prices(write(csv(source))), source)
    source.loc[100:, "price"] *= 128
    with pytest.warns(DataWarning, match="change of unit"):
        read_prices(write(csv(source)))


@pytest.mark.parametrize("stamp", ["1970-01-01 00:00:00", "2042-01-02 00:00:00"])
def test_stray_stamp_warns(write, stamp):
    source = trades().assign(time=pd.date_range("2024-01-02", periods=200, freq="s").astype(str))
    source.loc[0 if stamp < "2" else 199, "time"] = stamp
    with pytest.warns(DataWarning, match=f"1 stray stamp.*{stamp}"):
        assert len(read_prices(write(csv(source)))) == 200


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("price", 0, "not a positive price"),
        ("price", -1, "not a positive price"),
        ("price", np.inf, "not a positive price"),
        ("qty", np.inf, "no volume"),
        ("time", 0, "not a plausible epoch"),
    ],
)
@pytest.mark.parametrize("header", [True, False])
def test_bad_cells_are_refused_with_their_line(write, column, value, message, header):
    source = trades()
    source.loc[9, column] = value
    with pytest.raises(ValueError, match=rf"table\.csv, line {10 + header}: .*{message}"):
        read_prices(write(csv(source, header=header)))


def test_blank_prices_are_counted(write):
    source = trades()
    source.loc[9, "price"] = np.nan
    with pytest.warns(DataWarning, match="Dropped 1 row without a price"):
        check(read_prices(write(csv(source))), source.dropna())


def test_signed_sizes(write):
    source = trades()
    with pytest.warns(DataWarning, match="minus sign of 200 sizes"):
        check(read_prices(write(csv(source.assign(qty=-source.qty)))), source)


def test_quotes_are_carried_forward_in_time_order(write):
    path = write(f"time,bid,ask\n{T + 2},,10.5\n{T + 1},,10.25\n{T},10,\n")
    with pytest.warns(DataWarning, match="Dropped 1 row"):
        assert read_prices(path).price.tolist() == [10.125, 10.25]


@pytest.mark.parametrize(("column", "repeat"), [("price", 2), ("close", 1)])
def test_clock_change(write, column, repeat):
    index = pd.date_range("2024-11-03", periods=24, freq="10min", tz="America/New_York")
    index = index.repeat(repeat)
    price = 100 + np.arange(len(index)) / 8
    path = write(csv(pd.DataFrame({"time": index.tz_localize(None), column: price})))
    with pytest.raises(ValueError, match="set tz="):
        read_prices(path)
    frame = read_prices(path, tz="America/New_York")
    assert list(frame.index) == list(index) and list(frame.price) == list(price)


def test_ambiguous_dates(write):
    path = write("date,close\n05.03.2024,10.5\n06.03.2024,10.6\n")
    with pytest.raises(ValueError, match="dayfirst="):
        read_prices(path)
    assert list(read_prices(path, dayfirst=True).index.month) == [3, 3]


def test_offset_after_gmt(write):
    frame = read_prices(write("Local time,Close\n13.01.2024 01:00:00.000 GMT+0100,1.5\n"))
    assert frame.index[0] == pd.Timestamp("2024-01-13", tz="UTC")


def test_bad_archives(write, tmp_path):
    with pytest.raises(ValueError, match=r"cut\.csv\.gz: the archive is truncated"):
        read_prices(write(gzip.compress(csv(trades()).encode())[:-40], "cut.csv.gz"))
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        archive.writestr("a.csv", csv(trades()))
        archive.writestr("old/a.csv", csv(trades()))
    with pytest.raises(ValueError, match="member="):
        read_prices(tmp_path / "two.zip")


def test_report_stays_small(write, tmp_path):
    for i in range(60):
        write(f"time,price\n{T + i},10.5\nEnd of file\n", f"day{i}.csv")
        write("", f"day{i}.csv.CHECKSUM")
    listed = list_files(tmp_path / "day*", Report())
    assert [p.name for p in listed] == [f"day{i}.csv" for i in range(60)]
    report = read_quietly(tmp_path).attrs["report"]
    assert report["files"] == 60 and len(report["notes"]) <= 41 and json.dumps(report)


def test_totals_row_does_not_hide_the_clock(write):
    path = write("date,time,price\n2024-01-02,10:00,1.5\n2024-01-02,10:01,1.6\nTotal,,3.1\n")
    with pytest.warns(DataWarning, match="footer"):
        assert list(read_prices(path).index.minute) == [0, 1]


def test_open_time_is_preferred_wherever_it_stands(write):
    frame = read_prices(write(f"close_time,close,open_time\n{T + 59_999},1.5,{T}\n"))
    assert frame.index[0] == pd.Timestamp(T, unit="ms", tz="UTC")
    assert frame.attrs["report"]["bar_seconds"] == 60


def test_epochs_with_grouped_digits(write):
    source = trades().drop(columns="id")
    check(read_prices(write(csv(source.assign(time=source.time.map("{:,}".format))))), source)


def test_two_bars_for_one_time(write):
    paths = [write(f"time,close\n{T},{price}\n", f"{price}.csv") for price in (10, 11)]
    with pytest.raises(ValueError, match=r"10\.csv and .*11\.csv: two different bars.*2024-01-02"):
        read_prices(paths)


def test_stored_nan_is_a_blank_price(tmp_path):
    table = pa.table({"time": [T, T + 1, T + 2], "price": [1.5, np.nan, 1.5]})
    pq.write_table(table, tmp_path / "nan.parquet")
    with pytest.warns(DataWarning, match="Dropped 1 row without a price"):
        assert read_prices(tmp_path / "nan.parquet").price.tolist() == [1.5, 1.5]
