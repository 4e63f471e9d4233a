import gzip
import json
import sys
import zipfile

import pandas as pd
import pytest

from sgpcl.exceptions import DataWarning
from sgpcl.io import read_series

TEXT = "date,rv\n2024-01-15,1.234\n2024-01-16,2.0\n"
EXPECTED = {pd.Timestamp("2024-01-15"): 1.234, pd.Timestamp("2024-01-16"): 2.0}
FRAME = pd.Series(EXPECTED, name="rv").rename_axis("date").to_frame()


def pack(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_formats_are_known_by_content(tmp_path, write):
    FRAME.to_excel(tmp_path / "a.xlsx", startrow=2, startcol=1)
    for path in (
        tmp_path / "a.xlsx",
        write(gzip.compress(TEXT.encode()), "gzip.csv"),
        write(FRAME.to_parquet(), "parquet.bin"),
        write(gzip.compress(FRAME.to_parquet()), "a.parquet.gz"),
        pack(tmp_path / "a.zip", {"a.csv": TEXT, "about.txt": "x", "__MACOSX/._a.csv": "x"}),
    ):
        assert read_series(path).to_dict() == EXPECTED, path


def test_sheets(tmp_path, monkeypatch):
    path = tmp_path / "a.xlsx"
    with pd.ExcelWriter(path) as book:
        (2 * FRAME).to_excel(book, sheet_name="old")
        FRAME.to_excel(book, sheet_name="new")
    with pytest.raises(ValueError, match=r"'old', 'new'.*sheet="):
        read_series(path)
    assert read_series(path, sheet="new").to_dict() == EXPECTED
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match=r"\.\[excel\]"):
        read_series(path)


def test_two_versions_in_a_zip_are_never_both_read(tmp_path):
    path = pack(tmp_path / "a.zip", {"a.csv": TEXT, "old/a.csv": TEXT})
    for member in (None, "*.csv"):
        with pytest.raises(ValueError, match="member="):
            read_series(path, member=member)
    assert read_series(path, member="a.csv").to_dict() == EXPECTED


def test_truncated_files_are_refused(tmp_path, write):
    long = "t,rv\n" + "".join(f"{i},{i}.5\n" for i in range(40_000))
    zipped = pack(tmp_path / "a.zip", {"a.csv": long}).read_bytes()
    for content in (zipped, gzip.compress(long.encode(), 1), FRAME.to_parquet()):
        with pytest.raises(ValueError, match=r"cut\.bin: .*truncated"):
            read_series(write(content[:-30], "cut.bin"))


def test_expansion_is_limited(tmp_path, write):
    content = b"1" * (34 << 20)
    for path in (pack(tmp_path / "a.zip", {"a.csv": content}), write(gzip.compress(content))):
        with pytest.raises(ValueError, match="max_expansion="):
            read_series(path)


def test_missing_file(tmp_path):
    with pytest.raises(ValueError, match=r"none\.csv: no such file"):
        read_series(tmp_path / "none.csv")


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
