"""Reducing files one by one gives the result of reading them all."""

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import sgpcl
from sgpcl.exceptions import DataWarning
from sgpcl.preprocessing import GridSampler, log_rv_pipeline, log_volume_pipeline, reduce_files

pytestmark = pytest.mark.filterwarnings("ignore::sgpcl.exceptions.DataWarning")


def trades(n, wait=3000):
    rng = np.random.default_rng(0)
    waits = rng.exponential(wait, n).astype(int) * rng.integers(2, size=n)
    waits[n // 2] = 2_000_000
    price = 100 * np.exp(np.cumsum(rng.normal(0, 1e-4, n)))
    time = pd.to_datetime(1_704_067_200_000 + np.cumsum(waits), unit="ms", utc=True)
    return pd.DataFrame({"time": time, "price": price, "qty": rng.exponential(size=n)})


def bars(n):
    table = trades(n).rename(columns={"price": "close", "qty": "volume"})
    table["time"] = pd.date_range("2024-01-01", periods=n, freq="1min", tz="UTC")
    idle = np.random.default_rng(1).random(n)
    table["close"] = table.close.where(idle > 0.2).ffill().bfill()
    table.loc[idle < 0.4, "volume"] = 0  # half of these have moved, and so are not padding
    return table


def write(folder, table, spans):
    paths = [folder / f"{i}.parquet" for i in range(len(spans))]
    for path, (start, end) in zip(paths, spans, strict=True):
        table[start:end].to_parquet(path, index=False)
    return paths


@settings(max_examples=40)
@given(
    st.lists(st.integers(1, 29), max_size=4, unique=True),
    st.sampled_from([0, 0, 3, 120]),
    st.sampled_from(
        [
            (trades, {"method": "previous"}),
            (trades, {}),
            (trades, {"grid": "2min"}),
            (bars, {}),
            (bars, {"grid": "3min"}),
        ]
    ),
    st.randoms(),
)
def test_any_cut_gives_the_in_memory_grid(tmp_path_factory, cuts, overlap, case, random):
    make, options = case
    edges = [0, *sorted(10 * cut for cut in cuts), 300]
    spans = [(edges[i], edges[i + 1] + overlap) for i in range(len(cuts) + 1)]
    random.shuffle(spans)
    paths = write(tmp_path_factory.mktemp("cut"), make(300), spans)
    whole = sgpcl.io.read_prices(paths)
    out = reduce_files(paths, progress=False, **options)
    assert_frame_equal(out, GridSampler(**options).fit_transform(whole), rtol=1e-12)
    assert out.attrs["report"]["rows"] == len(whole) == 300


@pytest.mark.parametrize("method", ["previous", "preaverage"])
def test_cells_that_span_whole_files(tmp_path, method):
    paths = write(tmp_path, trades(30_000), [(i, i + 5000) for i in range(0, 30_000, 5000)])
    expected = GridSampler(grid="4h", method=method).fit_transform(sgpcl.io.read_prices(paths))
    out = reduce_files(paths, grid="4h", method=method, progress=False)
    assert_frame_equal(out, expected, rtol=1e-12)


@pytest.mark.parametrize("recipe", [log_rv_pipeline, log_volume_pipeline])
@pytest.mark.parametrize("hours", [None, ("01:00", "07:00")])
def test_the_pipelines_take_the_result(tmp_path, recipe, hours, capsys):
    write(tmp_path, trades(30_000), [(0, 9000), (9000, 30_000)])
    pipeline = recipe(grid="15s", block="1h", hours=hours, tz="UTC")
    expected = pipeline.fit_transform(sgpcl.io.read_prices(tmp_path))
    assert_frame_equal(
        pipeline.fit_transform(reduce_files(tmp_path, progress=True)), expected, rtol=1e-12
    )
    assert "2/2" in capsys.readouterr().err


class Batched(joblib.parallel.ThreadingBackend):
    supports_return_generator = False


@pytest.mark.parametrize("backend", ["loky", Batched(nesting_level=0)], ids=["loky", "batched"])
def test_workers_change_nothing_and_their_warnings_arrive(tmp_path, backend):
    paths = write(tmp_path, trades(3000), [(0, 1100), (1000, 2000), (2000, 3000)])
    expected = reduce_files(paths, progress=False)
    with joblib.parallel_config(backend), pytest.warns(DataWarning, match="100"):
        out = reduce_files(paths, n_jobs=2, progress=False)
    assert_frame_equal(out, expected, check_exact=True)
    assert out.attrs == expected.attrs and out.attrs["report"]["duplicates"] == 100


def test_refusals_name_the_file(tmp_path):
    paths = write(tmp_path, bars(100), [(0, 100)])
    with pytest.raises(ValueError, match=r"0\.parquet: grid='15s' is finer"):
        reduce_files(paths, grid="15s", progress=False)
    trades(100).to_parquet(tmp_path / "1.parquet")
    with pytest.raises(ValueError, match=r"1\.parquet: holds trades"):
        reduce_files(tmp_path, progress=False)


def test_an_unknown_option_is_refused(tmp_path):
    with pytest.raises(TypeError, match="'prize'"):
        reduce_files(write(tmp_path, trades(100), [(0, 100)]), prize="price")


def test_two_markets_are_not_joined_silently(tmp_path):
    table = trades(200)
    paths = [tmp_path / f"{name}-trades-2024-01.parquet" for name in ("AAA", "BBB")]
    table[:100].to_parquet(paths[0])
    table[100:].assign(price=table.price * 10).to_parquet(paths[1])
    with pytest.raises(ValueError, match="holds BBB trades"):
        reduce_files(paths, progress=False)
    paths[1].rename(tmp_path / "later.parquet")
    with pytest.warns(DataWarning, match="Between files the price jumps"):
        reduce_files(tmp_path, progress=False)


def test_a_blank_quote_is_carried_into_the_next_file(tmp_path):
    table = trades(200).drop_duplicates("time")
    quotes = pd.DataFrame({"time": table.time, "bid": table.price, "ask": table.price + 1})
    quotes.iloc[30:40, 2] = np.nan
    paths = write(tmp_path, quotes, [(0, 30), (30, 200)])
    expected = GridSampler().fit_transform(sgpcl.io.read_prices(paths))
    out = reduce_files(paths, progress=False)
    assert_frame_equal(out, expected)
    assert out.attrs["report"]["missing"] == 0
