import zipfile

import numpy as np
import pandas as pd
import pytest

from sgpcl.exceptions import DataWarning
from sgpcl.io import read_prices, read_series
from sgpcl.preprocessing import GridSampler, reduce_files

DAYS = pd.date_range("2024-01-01", periods=20)
WIDE = pd.DataFrame({"date": DAYS, **{n: np.arange(20) / 8 + i for i, n in enumerate("CAB", 1)}})
LONG = WIDE.melt("date", var_name="symbol", value_name="rv")


def check(assets, names):
    assert list(assets) == list(names)
    for name, y in assets.items():
        assert y.index.tolist() == DAYS.tolist() and y.tolist() == WIDE[name].tolist()


@pytest.mark.parametrize(
    "table", [WIDE, LONG, LONG.rename(columns={"symbol": "market"}), LONG.assign(permno=7)]
)
def test_each_asset_of_a_table(write, table):
    assets = read_series(write(table), each=True, **({"column": "rv"} if "permno" in table else {}))
    check(assets, "CAB")
    assert assets.errors == {}


def test_lists_choose_and_order(write):
    check(read_series(write(WIDE), column=["B", "C"]), "BC")
    check(read_series(write(LONG), each=True, where={"symbol": ["A", "B"]}), "AB")
    with pytest.warns(DataWarning, match="1 of 3 assets"):
        assets = read_series(write(LONG), symbol=["B", "Z", "C"])
    check(assets, "BC")
    assert "no symbol 'Z'" in assets.errors["Z"]
    both = read_series(write(LONG.assign(bv=1.5)), symbol=["A", "B"], column=["rv", "bv"])
    assert list(both) == ["A rv", "A bv", "B rv", "B bv"]
    with pytest.raises(ValueError, match="each once"):
        read_series(write(LONG), symbol=["A", "A"])


def test_each_keeps_its_own_calendar_and_equals_a_single_reading(write):
    path = write(LONG.drop([0, 1, 25, 59]).sort_values("date"))
    for name, y in read_series(path, each=True).items():
        pd.testing.assert_series_equal(y, read_series(path, symbol=name))


def test_a_bad_cell_costs_only_its_asset(write):
    for table, line in ((WIDE, 7), (LONG, 27)):
        path = write(table.astype(str).replace("2.625", "oops"))
        with pytest.warns(DataWarning, match="Could not read"):
            assets = read_series(path, each=True)
        check(assets, "B")
        assert f"line {line}: 'oops'" in assets.errors["A"]


def test_a_row_without_a_symbol_is_refused(write):
    with pytest.raises(ValueError, match="line 5: the row has no symbol"):
        read_series(write(LONG.assign(symbol=LONG.symbol.mask(LONG.index == 3))), each=True)


def test_files_and_subfolders_are_assets(write, tmp_path):
    write(WIDE[["date", "A"]], "A.csv")
    write(WIDE[["date", "B"]][:10], "B/2023.csv")
    write(WIDE[["date", "B"]][10:], "B/2024.csv")
    write("", "empty.csv")
    with pytest.warns(DataWarning, match="'empty'"):
        assets = read_series(tmp_path, each=True)
    check(assets, "AB")
    assert "is empty" in assets.errors["empty"]
    with pytest.raises(ValueError, match="no column 'rv'"):
        read_series(tmp_path, each=True, column="rv")


def test_members_of_a_zip_are_assets(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in "AB":
            archive.writestr(f"{name}.csv", WIDE[["date", name]].to_csv(index=False))
    check(read_series(tmp_path / "all.zip", each=True, member="*.csv"), "AB")


def test_a_long_table_may_span_files(write, tmp_path):
    for i, days in enumerate((DAYS[:10], DAYS[10:])):
        write(LONG[LONG.date.isin(days)], f"part{i}.csv")
    check(read_series(tmp_path, each=True), "CAB")


def test_a_warning_names_its_asset(write):
    with pytest.warns(DataWarning, match="^A: Dropped 1 duplicate"):
        check(read_series(write(pd.concat([LONG, LONG[25:26]])), each=True), "CAB")


@pytest.mark.parametrize("layout", ["long", "wide", "closes", "folder"])
def test_prices_of_each_asset_in_memory_and_streamed(write, tmp_path, make_bars, layout):
    bars = {name: make_bars(seed=i) for i, name in enumerate(["COST", "LOW", "RY.TO", "XY", "ZW"])}
    if layout == "long":
        write(pd.concat([rows.assign(ticker=name) for name, rows in bars.items()]))
    elif layout == "folder":
        for name, rows in bars.items():
            write(rows[:35], f"{name}/1.csv")
            write(rows[35:], f"{name}/2.csv")
    else:
        wide = pd.concat({name: rows.set_index("time") for name, rows in bars.items()}, axis=1)
        closes = wide.xs("close", axis=1, level=1)
        wide.columns = [f"{column} {name}" for name, column in wide]
        write((wide if layout == "wide" else closes).reset_index())
    assets = read_prices(tmp_path, each=True, kind="bars")
    grids = reduce_files(tmp_path, each=True, kind="bars")
    assert list(assets) == list(grids) == list(bars)
    for name, rows in bars.items():
        volume = np.nan if layout == "closes" else rows.close * rows.volume
        np.testing.assert_allclose(assets[name].price, rows.close)
        np.testing.assert_allclose(assets[name].volume, volume)
        pd.testing.assert_frame_equal(grids[name], GridSampler().fit_transform(assets[name]))


def test_the_bars_of_one_asset_are_not_split(write, make_bars):
    assert list(read_prices(write(make_bars(), "BRK.B.csv"), each=True)) == ["BRK.B"]


def test_symbols_that_are_spelled_nearly_alike_warn(write):
    path = write(LONG.assign(symbol=LONG.symbol.mask(LONG.index == 25, "a")))
    for choice in ({"each": True}, {"symbol": "A"}):
        with pytest.warns(DataWarning, match="Took 'A', 'a' for different symbols"):
            read_series(path, **choice)
    read_series(path, symbol="B")


def test_holidays_in_a_wide_table_of_prices_do_not_warn(write):
    table = WIDE.assign(A=WIDE.A.mask(WIDE.index == 5))
    assert [len(frame) for frame in read_prices(write(table), each=True).values()] == [20, 19, 20]


@pytest.mark.parametrize("ticker", ["NA", "NAN"])
def test_a_ticker_that_looks_like_a_blank(write, ticker):
    table = LONG.replace({"symbol": {"A": ticker}})
    path = write(table)
    assert read_series(path, symbol=ticker).tolist() == WIDE.A.tolist()
    with pytest.warns(DataWarning, match="a symbol of its own"):
        assert read_series(path, each=True)[ticker].tolist() == WIDE.A.tolist()
    with pytest.warns(DataWarning, match="a symbol of its own"):
        assert read_series(path, symbol="B").tolist() == WIDE.B.tolist()
    with pytest.raises(ValueError, match="has no symbol"):
        read_series(path, symbol="B", na_values=ticker)
    with pytest.warns(DataWarning, match="read its rows with the others"):
        assert len(read_series(write(table.iloc[10:30].sort_values("date")))) == 20


@pytest.mark.parametrize("read", [read_series, read_prices])
def test_an_asset_that_is_all_text_does_not_vanish(write, read):
    with pytest.warns(DataWarning, match="passed over 'A'"):
        assert list(read(write(WIDE.assign(A="#N/A Invalid Security")), each=True)) == ["C", "B"]
