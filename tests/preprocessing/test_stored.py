"""What a release stored opens in every later one. Never regenerate the samples.

The samples hold what they gave when they were stored, under "expected".
"""

import json
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone

from sgpcl import io, preprocessing
from sgpcl.preprocessing import GridSampler, Log, log_rv_pipeline, log_volume_pipeline

SAMPLES = Path(__file__).parents[1] / "samples"
NEW_YORK = "America/New_York"
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def load(name):
    return pickle.loads((SAMPLES / name).read_bytes())


def bars():
    k = np.arange(24 * 21)
    index = pd.date_range("2024-01-01", periods=k.size, freq="h", tz="UTC")
    return pd.DataFrame({"price": np.exp(0.01 * np.sin(k**2.0)), "volume": 2 + np.cos(k)}, index)


def trades():
    k = np.arange(6000)
    index = pd.to_datetime(1_709_942_400 + np.cumsum(20 + k**2 % 97), unit="s", utc=True)
    price = np.exp(np.cumsum(0.001 * np.sin(k**2.0)))
    return pd.DataFrame({"price": price, "volume": 2 + np.cos(k)}, index)


def stock_bars():
    index = pd.date_range("2024-03-04", "2024-03-28 23:00", freq="15min", tz=NEW_YORK)
    index = index[index.day_of_week < 5]
    index = index[index.indexer_between_time("09:30", "15:45")]
    k = np.arange(len(index))
    price = np.exp(np.cumsum(0.001 * np.sin(k**2.0)))
    return pd.DataFrame({"price": price, "volume": 2 + np.cos(k), "open": price * 1.001}, index)


INPUTS = {"rv": trades, "volume": bars}


@pytest.mark.skipif(pd.__version__ < "3", reason="it holds objects of pandas 3, unknown to 2")
@pytest.mark.parametrize(("name", "mean"), [("rv", -7.4811077), ("volume", 2.48603232)])
def test_fitted_pipelines_of_format_1(name, mean):
    assert load("pipelines-1.pickle")[name].transform(bars()).mean().item() == pytest.approx(mean)


@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.parametrize(
    "file",
    ["transformers-1.pickle", "transformers-2-pandas2.pickle", "transformers-2-pandas3.pickle"],
)
def test_pipelines_fitted_or_not(file, name):
    stored, rows = load(file), INPUTS[name]()
    expected = stored["expected"][name]
    assert_allclose(stored["fitted"][name].transform(rows), expected, rtol=1e-9)
    assert_allclose(stored["unfitted"][name].fit_transform(rows), expected, rtol=1e-9)
    again = pickle.loads(pickle.dumps(stored["fitted"][name]))
    assert_allclose(again.transform(rows), expected, rtol=1e-9)


@pytest.mark.parametrize("name", ["inferred", "exchange", "range"])
def test_pipelines_of_a_market_that_closes(name):
    stored = load("sessions-2.pickle")
    rows = stock_bars()
    if name == "range":
        rows = rows.price.resample("1D").ohlc().dropna()
    assert_allclose(stored["fitted"][name].transform(rows), stored["expected"][name], rtol=1e-9)


def test_every_name_of_the_first_release():
    stored = load("transformers-1.pickle")
    steps = {type(step) for pipeline in stored["fitted"].values() for _, step in pipeline.steps}
    assert len(steps) == 10
    for thing in [*steps, *stored["functions"]]:
        assert thing is getattr(
            io if thing.__name__ in io.__all__ else preprocessing, thing.__name__
        )
    assert [str(day) for day in stored["download"].missing] == ["2024-02-29"]
    table = preprocessing.hausman_test(trades(), grid="5min")
    assert_allclose(stored["hausman"], table, rtol=1e-5)


@pytest.mark.parametrize("saved_by", ["pandas2", "pandas3"])
def test_a_zone_survives(saved_by):
    centre = load(f"transformers-2-{saved_by}.pickle")["fitted"]["volume"]["detrend"].centre_
    assert str(centre.tz) == NEW_YORK and centre.utcoffset() == pd.Timedelta("-5h")


@pytest.mark.parametrize("recipe", [log_rv_pipeline, log_volume_pipeline])
def test_a_pickle_names_neither_pandas_nor_a_zone_library(recipe):
    pipeline = recipe(grid=pd.Timedelta("5min"), tz=NEW_YORK, detrend=True).fit(trades())
    texts = {arg for _, arg, _ in pickletools.genops(pickle.dumps(pipeline)) if type(arg) is str}
    assert not [text for text in texts if text.startswith(("pandas", "pytz", "zoneinfo"))]
    assert not [text for text in texts if text.startswith("sgpcl.preprocessing.grid")]
    assert clone(pickle.loads(pickle.dumps(pipeline)))["grid"].grid == pd.Timedelta("5min")


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match="Upgrade sgpcl"):
        Log().__setstate__(Log().__getstate__() | {"_format": 99})


@pytest.mark.parametrize("storage", ["pickle", "parquet"])
def test_frames_of_the_first_release_keep_their_meaning(storage):
    stored = load("transformers-1.pickle")
    closes, grid = (
        stored[name] if storage == "pickle" else pd.read_parquet(SAMPLES / f"{name}-1.parquet")
        for name in ("closes", "grid")
    )
    out = GridSampler().fit_transform(closes)
    assert out.index[0] == closes.index[0] - pd.Timedelta("1h")
    assert_allclose(out, stored["expected"]["closes"])
    with pytest.raises(ValueError, match="already sampled with method='previous'"):
        GridSampler(method="preaverage").fit_transform(grid)


def test_facts_survive_parquet_and_the_loss_of_the_report(tmp_path):
    bars().rename(columns={"price": "close"}).rename_axis("time").to_parquet(tmp_path / "a.parquet")
    frame = io.read_prices(tmp_path / "a.parquet", stamp="close")
    expected = GridSampler().fit_transform(frame)
    assert expected.index[0] < frame.index[0] and json.dumps(expected.attrs)
    frame.to_parquet(tmp_path / "b.parquet")
    back = pd.read_parquet(tmp_path / "b.parquet")
    del back.attrs["report"]
    assert_frame_equal(GridSampler().fit_transform(back), expected)
    frame.attrs["report"]["stamp"] = "open"
    assert GridSampler().fit_transform(frame).index[0] == frame.index[0]
