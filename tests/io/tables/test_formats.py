import gzip
import json
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.io

from sgpcl.io import read_series
from sgpcl.io.tables import records

TABLE = pd.DataFrame({"date": pd.date_range("2024-01-08", periods=6), "rv": np.arange(6) / 8 + 1})


def to_stream(path):
    table = pa.table(TABLE)
    with pa.ipc.new_stream(str(path), table.schema) as stream:
        stream.write(table)


def to_xls(path):
    xlwt = pytest.importorskip("xlwt")
    pytest.importorskip("python_calamine")
    book = xlwt.Workbook()
    book.add_sheet("About").write(0, 0, "Simulated")
    page, style = book.add_sheet("Data"), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    page.write(0, 0, "date")
    page.write(0, 1, "rv")
    for row, (date, value) in enumerate(TABLE.to_numpy(), 1):
        page.write(row, 0, date.to_pydatetime(), style)
        page.write(row, 1, value)
    book.save(path)


def to_xlsx(path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path) as book:
        notes = pd.DataFrame({"item": ["Source", "Year", "Unit"], "text": ["Simulated", 2024, "%"]})
        notes.to_excel(book, sheet_name="Notes", index=False)
        TABLE.to_excel(book, sheet_name="Data", index=False)


def to_json(orient, **options):
    return lambda path: TABLE.to_json(path, orient=orient, date_format="iso", **options)


WRITERS = {
    "a.dta": TABLE.to_stata,
    "a.feather": TABLE.to_feather,
    "a.orc": TABLE.to_orc,
    "a.arrow": to_stream,
    "a.xls": to_xls,
    "a.xlsx": to_xlsx,
    "a.csv.bz2": lambda path: TABLE.to_csv(path, index=False),
    "a.csv.xz": lambda path: TABLE.to_csv(path, index=False),
    "a.jsonl": to_json("records", lines=True),
    **{
        f"{o}.json": to_json(o) for o in ("records", "split", "index", "columns", "values", "table")
    },
}


@pytest.mark.parametrize("name", WRITERS)
def test_format_is_read_and_refused_when_cut(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    y = read_series(tmp_path)
    assert y.index.tolist() == TABLE.date.tolist() and y.tolist() == TABLE.rv.tolist()
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5])
    with pytest.raises(ValueError, match=r"truncated|not a readable workbook"):
        read_series(path)


def test_formats_that_are_not_read_are_named(write, tmp_path):
    for version in "45":
        scipy.io.savemat(tmp_path / f"{version}.mat", {"rv": TABLE.rv.to_numpy()}, format=version)
    np.savez(tmp_path / "a.npz", rv=TABLE.rv)
    write(gzip.compress(b"X\n\0\0\0\3\0\4\3\1" + bytes(50)), "a.rds")
    write(pickle.dumps(TABLE), "a.pkl")
    names = {
        "4.mat": "MATLAB",
        "5.mat": "MATLAB",
        "a.npz": "NumPy",
        "a.rds": "R",
        "a.pkl": "pickle",
    }
    for file, name in names.items():
        with pytest.raises(ValueError, match=f"this is an? {name}"):
            read_series(tmp_path / file)


def test_a_format_that_is_read_whole_has_a_limit(tmp_path, monkeypatch):
    to_json("records")(tmp_path / "a.json")
    monkeypatch.setattr(records, "_MOST_BYTES", 100)
    with pytest.raises(ValueError, match="read whole, which is limited"):
        read_series(tmp_path / "a.json")


def test_nested_json(write):
    days, values = TABLE.date.astype(str).tolist(), TABLE.rv.tolist()
    rows = [{"date": day, "day": {"rv": value}} for day, value in zip(days, values, strict=True)]
    columns = {"meta": {"ranges": ["1d", "5d"]}, "date": days, "measures": [{"rv": values}]}
    for document in ({"name": "A", "rows": rows}, {"chart": {"result": [columns]}}):
        y = read_series(write(json.dumps(document), "a.json"))
        assert y.name == "rv" and y.index.tolist() == TABLE.date.tolist() and y.tolist() == values
    with pytest.raises(ValueError, match="JSON is truncated or damaged"):
        read_series(write("// a remark\n" + json.dumps(rows), "a.json"))
