"""Workbooks' errors, the files of statistical programs, and formats that are only named."""

import bz2
import gzip
import io
import lzma
import pickle
import struct
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from scipy.io import savemat

import engine
from engine import MacroscapeError
from engine.data import AmbiguityError
from tests.engine.data.reading.writing import read, text

QUARTERS = pd.period_range("2007Q1", periods=8, freq="Q")
GDP, FCI = [1.2, 2.5, 2.3, 2.5, -1.7, 2.4, -2.1, -8.5], [-0.6, -0.6, 0, 0.4, 0.7, 0.6, 0.9, 2.5]
FRAME = pd.DataFrame({"date": QUARTERS.start_time, "gdp": GDP, "fci": FCI})
DAYS = [(day - date(1970, 1, 1)).days for day in QUARTERS.start_time.date]
YEARS = 2007 + np.arange(8) / 4


def check(table, names=("gdp", "fci")):
    found = [(one.name, one.frequency, one.first, list(one.values)) for one in table.series]
    assert found == [(name, "Q", "2007Q1", x) for name, x in zip(names, (GDP, FCI), strict=False)]


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def stata(frame=FRAME, **how):
    return written(lambda file: frame.to_stata(file, write_index=False, **how))


def matlab(**variables):
    return written(lambda file: savemat(file, variables, do_compression=True))


def parquet(**columns):
    from arro3.core import Table
    from arro3.io import write_parquet

    return written(lambda file: write_parquet(Table.from_pydict(columns), file))


def r_object(values, attributes=None):
    """A vector or a list, as section 1.8 of "R Internals" says that R writes it."""
    if isinstance(values[0], bytes):
        kind, body = 19, b"".join(values)
    elif isinstance(values[0], str):
        kind, body = 16, b"".join(map(r_word, values))
    else:
        kind, code = (13, "i") if isinstance(values[0], int) and attributes else (14, "d")
        body = struct.pack(f">{len(values)}{code}", *values)
    head = struct.pack(">ii", kind | 0x200 * bool(attributes), len(values))
    return head + body + (r_pairs(attributes) if attributes else b"")


def r_word(word):
    return struct.pack(">ii", 0x8009, len(word.encode())) + word.encode()


def r_pairs(pairs):
    items = {k: v if isinstance(v, bytes) else r_object(v) for k, v in pairs.items()}
    links = (struct.pack(">ii", 0x402, 1) + r_word(k) + v for k, v in items.items())
    return b"".join(links) + struct.pack(">i", 254)


def rds(body):
    return b"X\n" + struct.pack(">iii", 2, 0x40300, 0x20300) + body


def r_frame(**columns):
    return r_object(list(columns.values()), {"names": list(columns), "class": ["data.frame"]})


def r_matrix(**attributes):
    names = r_object([struct.pack(">i", 254), r_object(["gdp", "fci"])])
    shape = struct.pack(">4i", 13, 2, 8, 2)
    return r_object([*GDP, *FCI], {"dim": shape, "dimnames": names, **attributes})


def r_dated(dates):
    return r_frame(date=dates, gdp=r_object(GDP, {"label": ["Real GDP"]}), fci=r_object(FCI))


def parquet_of_days():
    from arro3.core import Array, DataType

    days = Array(DAYS, DataType.int32()).cast(DataType.date32())
    return parquet(
        date=days, gdp=Array(GDP, DataType.float32()), fci=Array(FCI, DataType.float64())
    )


R_DATES = r_dated(r_object(DAYS, {"class": ["Date"]}))
FILES = {
    "Stata 114": lambda: stata(version=114, convert_dates={"date": "tq"}),
    "Stata 118": lambda: stata(version=118, convert_dates={"date": "tm"}),
    "Stata, single precision": lambda: stata(FRAME.astype({"gdp": "float32"})),
    "MATLAB, years": lambda: matlab(time=YEARS, gdp=GDP, fci=np.c_[FCI], lags=4),
    "MATLAB, datenum": lambda: matlab(data={"t": np.add(DAYS, 719_529), "gdp": GDP, "fci": FCI}),
    "MATLAB, a matrix with names": lambda: matlab(
        Y=np.c_[GDP, FCI],
        names=np.array(["gdp", "fci"], object),
        dates=np.array(QUARTERS.astype(str), object),
    ),
    "R, dates": lambda: gzip.compress(rds(R_DATES)),
    "R, midnight in Tokyo": lambda: rds(r_dated(r_object(
        [86_400.0 * day - 9 * 3600 for day in DAYS], {"class": ["POSIXct"], "tzone": ["Asia/Tokyo"]}
    ))),
    "R, a factor": lambda: rds(r_dated(r_object(
        list(range(1, 9)), {"class": ["factor"], "levels": list(QUARTERS.astype(str))}
    ))),
    "R, ts": lambda: bz2.compress(rds(r_matrix(tsp=[2007, 2008.75, 4]))),
    "R, zoo": lambda: rds(r_matrix(index=r_object(list(YEARS), {"class": ["yearqtr"]}))),
    "R, xts": lambda: rds(r_matrix(index=[86_400 * day for day in DAYS], **{"class": ["xts"]})),
    "R, a workspace": lambda: lzma.compress(b"RDX2\n" + rds(r_pairs({"n": [4], "us": R_DATES}))),
    "Parquet": parquet_of_days,
    "compressed text": lambda: gzip.compress(FRAME.to_csv(index=False).encode()),
}  # fmt: skip


@pytest.mark.parametrize("kind", FILES)
def test_a_format_is_read_with_its_dates(kind):
    check(read(FILES[kind]()))


@pytest.mark.parametrize("kind", ["Stata 118", "MATLAB, years", "R, zoo", "R, ts", "Parquet"])
def test_a_file_that_is_cut_short_is_called_damaged(kind):
    content = FILES[kind]()
    with pytest.raises(MacroscapeError, match="damaged"):
        read(content[: len(content) * 3 // 4])


def test_labels_describe_the_variables():
    for content in (stata(variable_labels={"gdp": "Real GDP"}), rds(R_DATES)):
        assert [v.label for v in engine.load(read(content)).variables] == ["Real GDP", "fci"]


def test_a_panel_in_stata_is_named_by_its_value_labels():
    panel = pd.DataFrame({"id": [1] * 8 + [2] * 8, "date": [*FRAME["date"]] * 2, "x": GDP + FCI})
    check(read(stata(panel, value_labels={"id": {1: "Chile", 2: "Peru"}})), ("Chile", "Peru"))


def test_a_file_with_no_dates_asks_for_the_first_period():
    content = matlab(Y=np.c_[[np.nan, *GDP], [np.nan, *FCI]], weights=[1, 2, 3, 4, 5])
    with pytest.raises(AmbiguityError, match="'Y' or 'weights'"):
        read(content)
    with pytest.raises(AmbiguityError, match="first period"):
        read(content, sheet="Y")
    check(read(content, sheet="Y", start="2006Q4"), ("Y1", "Y2"))


def test_the_limits_hold_for_every_format(monkeypatch):
    zeros = np.zeros(100_000)
    monkeypatch.setattr("engine.data.reading.options.MAX_CELLS", 15)
    for kind in ("Stata 118", "MATLAB, years", "R, dates", "R, ts", "Parquet"):
        with pytest.raises(MacroscapeError, match="limit of 15 cells"):
            read(FILES[kind]())
    monkeypatch.setattr("engine.data.reading.options.MAX_UNPACKED", 100_000)
    for content in (matlab(x=zeros), gzip.compress(rds(r_object(list(zeros))))):
        with pytest.raises(MacroscapeError, match="unpacks to more"):
            read(content)


def test_a_matlab_array_of_an_unknown_type_never_reaches_scipy():
    content = written(lambda file: savemat(file, {"x": GDP}))
    with pytest.raises(MacroscapeError, match="damaged"):
        read(content.replace(struct.pack("<II", 9, 64), struct.pack("<II", 200, 64)))


def archive(name):
    def write(file):
        with zipfile.ZipFile(file, "w") as zipped:
            zipped.writestr(name, "")

    return written(write)


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (pickle.dumps(FRAME), "Python pickle"),
        (b"MATLAB 7.3 MAT-file" + bytes(600), "version 7.3"),
        (b"$FL2@(#) IBM SPSS" + bytes(60), "SPSS"),
        (b"HEADER RECORD*******LIBRARY", "SAS"),
        (b"New MicroTSP Workfile" + bytes(60), "EViews"),
        (b"ARROW1" + bytes(60), "Feather"),
        (b"SQLite format 3\0", "database"),
        (b"%PDF-1.7\n\xe2\xe3", "PDF"),
        (b'{"observations": []}', "JSON"),
        (b'<?xml version="1.0"?>\n<message:GenericData>', "XML"),
        (archive("content.xml"), "OpenDocument"),
        (archive("xl/workbook.bin"), "xlsb"),
        (archive("gdp.csv"), "ZIP archive"),
        (np.random.default_rng(0).bytes(500), "binary"),
        (np.arange(50.0).tobytes(), "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(content, what):
    with pytest.raises(MacroscapeError, match=what) as refusal:
        read(content)
    assert "encoding" not in str(refusal.value)


ROWS = [("date", "gdp"), *zip(QUARTERS.astype(str), GDP, strict=True)]


def xlsx_ending_in(error):
    def write(file):
        with xlsxwriter.Workbook(file) as book:
            book.add_worksheet("About").write(0, 0, "Read me")
            sheet = book.add_worksheet("Q&A")
            for i, row in enumerate([*ROWS, ("2009Q1",)]):
                sheet.write_row(i, 0, row)
            sheet.write_formula(len(ROWS), 1, "=1/0", None, error)

    return written(write)


def xls_ending_in(error):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for i, row in enumerate([*ROWS, ("2009Q1",)]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    sheet.row(len(ROWS)).set_cell_error(1, {"#N/A": 0x2A}.get(error, error))
    return written(book.save)


@pytest.mark.parametrize(
    "ending_in", [xlsx_ending_in, xls_ending_in, lambda error: text([*ROWS, ("2009Q1", error)])]
)
def test_an_error_in_a_cell_is_named_in_any_format(ending_in):
    check(read(ending_in("#N/A")), ["gdp"])
    for error in ("#DIV/0!", "#NAME?"):
        with pytest.raises(AmbiguityError) as asked:
            read(ending_in(error))
        assert f"'{error}' in row 10, column 2" in str(asked.value)
        check(read(ending_in(error), missing=error), ["gdp"])


def test_a_formula_that_was_never_calculated_is_no_blank():
    with pytest.raises(MacroscapeError, match="NOT CALCULATED!' in row 10"):
        read(xlsx_ending_in(""))
