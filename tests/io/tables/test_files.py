import gzip
import sys
import zipfile

import pandas as pd
import pytest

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
