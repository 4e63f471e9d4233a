import json

import pandas as pd
import pytest

from sgpcl.exceptions import DataWarning
from sgpcl.io import read_series
from sgpcl.io.series import ValueColumnError

TEXT = "date,rv\n2024-01-15,1.234\n2024-01-16,2.0\n"


def test_epoch_unit_is_decided_for_each_file(tmp_path, write):
    paths = [write("1735689599000,1.5\n", "2.csv"), write("1735689600000000,2.5\n", "10.csv")]
    for given in (paths, paths + paths, tmp_path, str(tmp_path / "*.csv")):
        index = read_series(given).index
        assert list(index) == list(pd.date_range("2024-12-31 23:59:59Z", periods=2, freq="s"))


def test_overlap_and_disorder_are_counted(write):
    paths = [write("t,rv\n3,3\n4,\n", "a.csv"), write("t,rv\n1,1\n3,3\n4,\n", "b.csv")]
    with pytest.warns(DataWarning) as caught:
        series = read_series(paths)
    report = json.loads(json.dumps(series.attrs["report"]))
    assert series.fillna(-1).to_dict() == {1: 1, 3: 3, 4: -1}
    assert (report["duplicates"], report["out_of_order"], report["missing"]) == (2, 1, 1)
    assert len(caught) == 2
    assert {str(warning.message) for warning in caught} <= set(report["notes"])


@pytest.mark.parametrize(
    ("other", "message"),
    [("date,rv\n2024-01-17T10:00Z,1\n", "tz="), ("date,bv\n2024-01-17,1\n", "'rv', 'bv'")],
)
def test_files_that_do_not_match_are_refused(write, other, message):
    with pytest.raises(ValueError, match=message):
        read_series([write(TEXT, "a.csv"), write(other, "b.csv")])


@pytest.mark.parametrize("name", ["ticker", "market"])
def test_long_format(write, name):
    path = write(f"{name},date,rv\nA,2024-01-15,1\nB,2024-01-15,2\nA,2024-01-16,3\n")
    assert list(read_series(path, symbol="A")) == [1, 3]
    for symbol in (None, "C"):
        with pytest.raises(ValueError, match="set symbol= to one of 'A', 'B'"):
            read_series(path, symbol=symbol)


def test_accents_are_one_symbol_however_they_are_composed(write):
    path = write("symbol,t,rv\n\u00e9,1,1\ne\u0301,2,2\n")
    assert list(read_series(path, symbol="e\u0301")) == list(read_series(path)) == [1, 2]


def test_two_values_for_one_time_are_refused_with_both_lines(write):
    first = write("symbol,t,rv\nA,1,1\nB,1,5\nA,2,2\n", "a.csv")
    second = write("symbol,t,rv\nB,2,5\nA,3,3\nB,3,5\nA,2,7\n", "b.csv")
    with pytest.raises(ValueError, match=r"b\.csv, line 5: .* 7\.0, but 2\.0 at .*a\.csv, line 4"):
        read_series([first, second], symbol="A")


def test_an_unclear_column_has_an_error_of_its_own(write):
    with pytest.raises(ValueColumnError, match="'price', 'qty'"):
        read_series(write("date,price,qty\n2024-01-15,1.5,2\n"))
