"""One table, written in many ways, gives one result or a message that names the cause."""

import io
import time
import zipfile
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from engine import MacroscapeError
from engine.data import MAX_BYTES, AmbiguityError, read_file, read_frame
from tests.engine.data.reading.writing import read, workbook

QUARTERS = pd.period_range("2007Q1", periods=12, freq="Q")
MONTHS = pd.period_range("2007-07", periods=20, freq="M")
GDP = [1234.5 + 10.25 * i for i in range(12)]
FCI = [-1.5 + 0.25 * i for i in range(12)]
ROWS = [("period", "gdp", "fci"), *zip(map(str, QUARTERS), GDP, FCI, strict=True)]


def text(rows=ROWS, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def dated(dates):
    return text([("date", "x"), *((d, i + 0.5) for i, d in enumerate(dates))], ";")


def serial(period):
    return (period.start_time.date() - date(1899, 12, 30)).days


def numbers(spell, separator=";"):
    return text([ROWS[0], *((p, spell(a), spell(b)) for p, a, b in ROWS[1:])], separator)


LONG = [("series", "date", "value")]
LONG += [(name, row[0], row[j]) for row in ROWS[1:] for j, name in ((1, "gdp"), (2, "fci"))]
SAME = {
    "plain": text(),
    "tabs": text(separator="\t"),
    "bars": text(separator="|"),
    "aligned with spaces": text(separator="   "),
    "windows": text().replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": text().replace("\n", "\r"),
    "utf-16": text(separator="\t").encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "decimal commas": numbers(lambda x: str(x).replace(".", ",")),
    "german thousands": numbers(lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,"))),
    "french thousands": numbers(lambda x: f"{x:,.2f}".replace(",", "\u202f").replace(".", ",")),
    "swiss thousands": numbers(lambda x: f"{x:,.2f}".replace(",", "'")),
    "quoted thousands": numbers(lambda x: f'"{x:,.2f}"', ","),
    "true minus signs": numbers(lambda x: str(x).replace("-", "−")),
    "brackets for minus": numbers(lambda x: f"({-x})" if x < 0 else x),
    "trailing minus": numbers(lambda x: f"{-x}-" if x < 0 else x),
    "full width": numbers(lambda x: "".join(chr(ord(c) + 0xFEE0) for c in str(x))),
    "flags": numbers(lambda x: f"{x} p"),
    "titles and notes": "Table 1\nAs of 2010-03-01\n\n" + text() + "\nSource: our own, 2010\n",
    "a row of units": text([ROWS[0], ("Unit", "bn", "index"), *ROWS[1:]]),
    "empty rows": text().replace("\n", "\n,,\n"),
    "newest first": text([ROWS[0], *ROWS[:0:-1]]),
    "dates last": text([(*row[1:], row[0]) for row in ROWS]),
    "row numbers": text([(i or "", *row) for i, row in enumerate(ROWS)]),
    "year and quarter": text(
        [("Year", "Quarter", "gdp", "fci"), *((p[:4], p[5], a, b) for p, a, b in ROWS[1:])]
    ),
    "long": text(LONG),
    "across": text(zip(*ROWS, strict=True)),
    "across, names last": text(zip(*ROWS[::-1], strict=True)),
    "a later sheet": workbook(About=[["Read me"]], Data=[["Title"], [], *ROWS]),
    "spreadsheet dates": workbook(
        Data=[ROWS[0], *zip(QUARTERS.start_time.to_pydatetime(), GDP, FCI, strict=True)]
    ),
}


@pytest.mark.parametrize("way", SAME)
def test_the_same_table_saved_another_way(way):
    assert set(read(SAME[way]).series) == set(read(text()).series)


def test_the_plain_table():
    gdp, fci = read(text()).series
    assert (gdp.name, gdp.frequency, gdp.first, gdp.last) == ("gdp", "Q", "2007Q1", "2009Q4")
    assert (list(gdp.values), list(fci.values)) == (GDP, FCI)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Croissance réelle", "cp1252"),
        ("Валовой внутренний продукт", "cp1251"),
        ("Ставка рынка", "cp1251"),
        ("Инфляция", "cp1251"),
        ("Ανάπτυξη", "cp1253"),
        ("国内生产总值", "gbk"),
        ("국내총생산", "cp949"),
        ("実質国内総生産の成長率", "cp932"),
    ],
)
def test_legacy_code_pages(name, encoding):
    table = read(text().replace("gdp", name).encode(encoding))
    assert table.names == (name, "fci")
    assert "a guess" in table.notes[0]


QUARTER_SPELLINGS = [
    "%YQ%q", "%Y:Q%q", "%Y-Q%q", "%Yq%q", "Q%q %Y", "Q%q-%y", "%qQ%Y", "%Y T%q", "%Y:%q", "%Y.%q",
    "%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%b-%y",
]  # fmt: skip
MONTH_SPELLINGS = [
    "%Y-%m", "%YM%m", "%Ym%m", "%Y:%m", "%Y%m", "%m/%Y", "%b-%y", "%b %Y", "%B %Y", "%Y %b",
    "%Y.%m", "%d.%m.%Y", "%d%b%Y", "%b %d, %Y", "%Y-%m-%dT00:00:00", "01/%m/%Y", "%m/01/%y",
]  # fmt: skip


@pytest.mark.parametrize(
    ("periods", "spell"),
    [
        *((QUARTERS, spelling) for spelling in QUARTER_SPELLINGS),
        *((MONTHS, spelling) for spelling in MONTH_SPELLINGS),
        (QUARTERS, lambda p: p.year + (p.quarter - 1) / 4),
        (MONTHS, lambda p: round(p.year + (p.month - 1) / 12, 3)),
        (MONTHS, lambda p: f"{p.year}m{p.month}"),
        (QUARTERS, serial),
        (MONTHS, serial),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_dates_as_people_write_them(periods, spell):
    dates = map(spell, periods) if callable(spell) else periods.strftime(spell)
    series = read(dated(dates))["x"]
    assert series.frequency == periods.freqstr[0]
    assert series.dates == tuple(periods.start_time.date)
    assert series.values[:2] == (0.5, 1.5)


@given(
    start=st.dates(date(1950, 1, 1), date(2015, 1, 1)),
    step=st.sampled_from(["B", "W-FRI", "MS", "ME", "QS", "QE"]),
    spelling=st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%Y/%m/%d"]),
    backwards=st.booleans(),
)
def test_day_and_month_are_never_swapped_silently(start, step, spelling, backwards):
    days = pd.date_range(start, periods=30, freq=step)
    written = days.strftime(spelling)[:: -1 if backwards else 1]
    try:
        series = read(dated(written))["x"]
    except AmbiguityError as asked:
        assert "%y" in spelling and asked.option == "dates"
    else:
        expected = days if step in ("B", "W-FRI") else days.to_period(step[0]).start_time
        assert series.dates == tuple(expected.date)


def test_dates_that_are_regular_either_way_are_asked_about():
    content = dated(f"01/{i:02}/2008" for i in range(1, 13))
    with pytest.raises(AmbiguityError, match="1 February 2008 or 2 January 2008"):
        read(content)
    assert read(content, dates="day-first")["x"].frequency == "M"
    assert read(content, dates="month-first")["x"].frequency == "D"


def test_two_digit_years_run_on_across_the_century():
    series = read(dated(pd.period_range("1930-01", "2020-12", freq="M").strftime("%b-%y")))["x"]
    assert (series.first, series.last) == ("1930-01", "2020-12")


@pytest.mark.parametrize("odd", ["côte", "Co\u0302te", "Côte.", "Ｃôｔｅ"])
def test_a_label_spelled_two_ways_is_one_series(odd):
    rows = [[p, name, v] for name in ("Côte", "Mali") for p, v in zip(QUARTERS, FCI, strict=True)]
    rows[3][1] = odd
    table = read(text([("date", "country", "value"), *rows]))
    assert list(table.names) == ["Côte", "Mali"]
    assert list(table["Côte"].values) == FCI


def test_labels_that_differ_only_in_case_stay_apart_if_they_share_dates():
    rows = [(p, name, v) for name, v in (("r", 1.5), ("R", 2.5)) for p in QUARTERS]
    table = read(text([("date", "series", "value"), *rows]))
    assert {one.name: set(one.values) for one in table.series} == {"r": {1.5}, "R": {2.5}}


def test_a_comma_that_may_mark_thousands_is_asked_about():
    content = text([("date", "x"), *((p, f"1,{i}34") for i, p in enumerate(QUARTERS[:9]))], ";")
    with pytest.raises(AmbiguityError, match=r"1034 or 1\.034"):
        read(content)
    assert read(content, decimal="point")["x"].values[0] == 1034
    assert read(content, decimal="comma")["x"].values[0] == 1.034


@given(
    cents=st.lists(st.integers(-(10**10), 10**10), min_size=12, max_size=12),
    marks=st.sampled_from([",.", ".,", " ,", "'.", " ."]),
    separator=st.sampled_from(";\t|"),
)
def test_numbers_survive_any_locale(cents, marks, separator):
    values = [cent / 100 for cent in cents]
    written = [f"{value:,.2f}".translate(str.maketrans(",.", marks)) for value in values]
    content = text([("date", "x"), *zip(QUARTERS, written, strict=True)], separator)
    assert list(read(content, missing="none")["x"].values) == values


@pytest.mark.parametrize(
    "spelling", ["", ".", "..", "NA", "n/a", "#N/A", "NaN", ":", "-", "ND", "null", "-999"]
)
def test_spellings_of_missing(spelling):
    fci = read(text().replace(",-1.0\n", f",{spelling}\n"))["fci"]
    assert list(fci.values) == FCI[:2] + FCI[3:]
    assert date(2007, 7, 1) not in fci.dates


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("period,gdp\n", "No column or row of dates"),
        ("<!DOCTYPE html>\n<html><body>Error</body></html>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, "not a text file"),
        (SAME["a later sheet"][:900], "damaged"),
        (text().replace("-1.0\n", "about 1\n"), "'about 1' in row 4, column 3"),
        (text([row[:2] for row in ROWS]).replace("1234.5", "#REF!"), "'#REF!' in row 2"),
        (text().replace("2008Q2", "2008Q5"), "'2008Q5' in row 7"),
        (text().replace("2009Q4", "209Q4"), "'209Q4' in row 13"),
        (text().replace("2008Q2", "2008Q1"), "two values for 2008Q1"),
        (text().replace("2008Q2", "2008-04"), "another kind"),
        (text().replace("fci", "gdp"), "2 series are called 'gdp'"),
        (text().replace("2008Q2", '"2008Q2'), "quotation mark"),
        (text().replace("1255.0", "1,255.0"), "no name|column 4"),
        (text(separator=";").replace("1255.0", "1255,0"), "'1255,0'"),
        (text().replace("gdp", "é è à ü ö").encode() + b"\xe9", "Row 14 has a character"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_fault_is_named(content, cause):
    with pytest.raises(MacroscapeError, match=cause):
        read(content)


@given(
    where=st.integers(0, len(text())),
    cut=st.integers(0, 5),
    junk=st.text('019,.;-"\n\tQe \0é', max_size=5),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(where, cut, junk):
    try:
        table = read(text()[:where] + junk + text()[where + cut :])
    except MacroscapeError as error:
        assert str(error).startswith("mine.csv: ")
    else:
        assert all(np.isfinite(series.values).all() for series in table.series)


@pytest.mark.parametrize(
    "index",
    [QUARTERS, QUARTERS.start_time, QUARTERS.end_time.tz_localize("UTC"), QUARTERS.astype(str)],
)
def test_a_dataframe_with_dates_as_its_index_or_a_column(index):
    frame = pd.DataFrame({"gdp": GDP, "fci": FCI}, index)
    for layout in (frame, frame.reset_index(), frame.T):
        assert read_frame(layout).series == read(text()).series


def test_a_large_file_is_refused_before_it_is_read(tmp_path):
    path = tmp_path / "large.csv"
    with path.open("wb") as file:
        file.truncate(40 * MAX_BYTES)
    start = time.perf_counter()
    with pytest.raises(MacroscapeError, match="limit of 50 MB"):
        read_file(path)
    assert time.perf_counter() - start < 1


def test_a_workbook_is_refused_by_its_unpacked_size(monkeypatch):
    monkeypatch.setattr("engine.data.reading.options.MAX_UNPACKED", 1_000_000)
    buffer = io.BytesIO(SAME["a later sheet"])
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2_000_000)
    with pytest.raises(MacroscapeError, match="unpacks to more than"):
        read(buffer.getvalue())


def test_one_far_cell_does_not_fill_the_memory():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, datetime(2008, 1, 1))
        sheet.write(1_000_000, 16_000, 1)
    with pytest.raises(MacroscapeError, match="3,000,000 cells"):
        read(buffer.getvalue())
