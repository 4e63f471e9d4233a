import numpy as np
import pandas as pd
import pytest

from sgpcl.exceptions import DataWarning
from sgpcl.io import read_series
from sgpcl.io.tables import delimited

CLEAN = "date,rv\n2024-01-15,1.5\n2024-01-16,\n2024-01-17,1234.25\n"
ROWS = CLEAN.removeprefix("date,rv\n")
NAN = np.nan


def assert_clean(series):
    assert list(series.index) == list(pd.date_range("2024-01-15", periods=3))
    np.testing.assert_array_equal(series, [1.5, NAN, 1234.25])


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        ROWS,
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace("\n", "\n\n"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "|"),
        ROWS.replace(",\n", ",NA\n").replace(",", " ").replace(".", ","),
        CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
        CLEAN.replace(",\n", ",#N/A\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ",").replace("1234", "1.234"),
        CLEAN.replace("1234.25", '"$1,234.25"'),
        CLEAN.replace("1234.25", "1.23425K"),
        CLEAN + ",\n,\n",
        "https://www.example.com\n" + CLEAN,
        "Realized variance, daily\nExported,2024-02-01\n\n".replace(",2024", " 2024") + CLEAN,
        "Title,\n2024-02-01,\n,\n" + CLEAN,
        "Exported,2024-02-01\n" + CLEAN,
        "date,rv\nday,percent\n" + ROWS,
        "Price,Close\nTicker,ABC\nDate,\n" + ROWS,
        ",0\n" + ROWS,
        ",date,rv\n0,2024-01-15,1.5\n1,2024-01-16,\n2,2024-01-17,1234.25\n",
        '"date","rv"\n"1",2024-01-15,1.5\n"2",2024-01-16,NA\n"3",2024-01-17,1234.25\n',
        'date,note,rv\n2024-01-15,"a\nb",1.5\n2024-01-16,c,\n2024-01-17,,1234.25\n',
    ],
)
def test_layout_gives_the_clean_series(write, text):
    assert_clean(read_series(write(text)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(write, encoding):
    series = read_series(write(CLEAN.replace("rv", "volatilité"), encoding=encoding))
    assert_clean(series)
    assert series.name == "volatilité"


@pytest.mark.parametrize(
    ("text", "column", "time", "value"),
    [
        (
            "Price,Close,High\nTicker,ABC,ABC\nDate,,\n2024-01-02,10.2,10.4\n",
            "close",
            "2024-01-02",
            10.2,
        ),
        (
            "Price,Close,Close\nTicker,ABC,XYZ\nDate,,\n2024-01-02,10.2,7\n",
            "Close XYZ",
            "2024-01-02",
            7,
        ),
        ("2024.01.02,00:05,1.2001,1.2005,42\n", "column4", "2024-01-02 00:05", 1.2005),
        (
            "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\n2024.01.02\t00:00:01.250\t1.2001\t1.2003\t\n",
            "bid",
            "2024-01-02 00:00:01.25",
            1.2001,
        ),
        (
            "Gmt time,Open,Volume\n13.01.2024 00:00:00.000,1.2,1.25M\n",
            "Volume",
            "2024-01-13",
            1.25e6,
        ),
        (
            "https://example.com\nUnix,Date,Symbol,Close\n1704153600000,2024-01-02 00:00:00,A,4\n",
            None,
            "2024-01-02 00:00Z",
            4,
        ),
        ("date,time,rv\n20240102,93000,2\n", None, "2024-01-02 09:30", 2),
    ],
)
def test_vendor_layouts(write, text, column, time, value):
    series = read_series(write(text), column=column or ("Close" if "Unix" in text else None))
    assert series.to_dict() == {pd.Timestamp(time): value}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("rv\n1.5\n\n2.5\n\n", [1.5, NAN, 2.5]),
        ("rv\n\n1.5\n2.5\n", [NAN, 1.5, 2.5]),
        ("NaN\n1.5\n2.5\n", [NAN, 1.5, 2.5]),
        ("rv\n0,5\n0,25\n", [0.5, 0.25]),
        ("1\n2\n3\n", [1, 2, 3]),
    ],
)
def test_one_column_keeps_its_gaps(write, text, values):
    series = read_series(write(text))
    assert isinstance(series.index, pd.RangeIndex)
    np.testing.assert_array_equal(series, values)


@pytest.mark.parametrize("extra", ["Total,1235.75\n", "\nSource: a library\n", "date,rv\n"])
def test_footer_is_skipped_with_a_warning(write, extra):
    with pytest.warns(DataWarning, match="footer of 1 line"):
        assert_clean(read_series(write(CLEAN + extra)))


def test_header_of_joined_files_is_skipped_with_a_warning(write):
    with pytest.warns(DataWarning, match="1 repeated header"):
        assert_clean(read_series(write(CLEAN.replace("1.5\n", "1.5\ndate,rv\n"))))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("date,rv\n", "only a header"),
        ("just\nwords\n", "no numbers or dates"),
        (b"\x00\x01\x02" * 9, "not text"),
        (CLEAN.replace("1.5", "oops"), "line 2: 'oops' is not a number"),
        (CLEAN.replace("1234.25", "oops"), "line 4: 'oops' is not a number"),
        (CLEAN.replace("1234.25", "1,5"), "line 4: the row has 3 cells"),
        (CLEAN + "2024-01-1", "line 5: the row has 1 cell"),
        (CLEAN.replace("2024-01-16,", "\n,7"), "line 4: the row has no time"),
        (CLEAN.replace("2024-01-15", "2024-01-xx"), "line 2: '2024-01-xx'"),
        (CLEAN.replace(".", ","), "header has 2 cells"),
        ('date,rv,note\n2024-01-15,1,"a\n2024-01-16,2,b\n2024-01-17,3,c\n', "quote"),
        ("date;rv\n2024-01-15;1,234\n", "set decimal="),
        ("date;rv\n2024-01-15;1.234\n", "set decimal="),
        ("0,5\n0,25\n", "set sep="),
        ("date,a,b\n2024-01-15,1,2\n", "set column= to one of 'a', 'b'"),
    ],
)
def test_refusals_are_one_line_with_the_file(write, text, message):
    with pytest.raises(ValueError, match=message) as error:
        read_series(write(text))
    assert "table.csv" in str(error.value)
    assert "\n" not in str(error.value)


def test_options_override_the_guesses(write):
    path = write("1;2\n" + "дни:rv\n1:1,234\n2:-999,0\n", encoding="cp1251")
    options = dict(sep=":", skip_rows=1, header=1, encoding="cp1251", time="дни", na_values="-999")
    series = read_series(path, decimal=",", **options)
    np.testing.assert_array_equal(series, [1.234, NAN])


@pytest.mark.parametrize(
    "option", [{"sep": "ab"}, {"decimal": ";"}, {"unit": "h"}, {"tz": "Mars"}, {"header": -1}]
)
def test_bad_options_are_named(write, option):
    with pytest.raises(ValueError, match=f"{next(iter(option))}="):
        read_series(write(CLEAN), **option)


def test_many_batches_give_every_row_and_the_right_line(write, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 1)
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 500)
    lines = ["t,rv"] + [f"{i},{i}" for i in range(1000)]
    lines[700] = "699, NA "
    expected = np.where(np.arange(1000) == 699, NAN, np.arange(1000))
    np.testing.assert_array_equal(read_series(write("\n".join(lines))), expected)
    lines[900] = '899,"1,234"'
    with pytest.raises(ValueError, match=r"line 901: '1,234'.*decimal="):
        read_series(write("\n".join(lines)))


def test_own_missing_marker_is_neither_header_nor_footer(write):
    series = read_series(write("rv\ngap\n1.5\ngap\n"), na_values="gap")
    np.testing.assert_array_equal(series, [NAN, 1.5, NAN])


def test_doubtful_header_of_one_column_warns(write):
    with pytest.warns(DataWarning, match="took 'oops' for the header"):
        read_series(write("rv\noops\n1.5\n"))


def test_grouping_by_spaces_settles_the_decimal_mark(write):
    assert list(read_series(write("t;rv\n1;1\u00a0208,508\n"))) == [1208.508]
