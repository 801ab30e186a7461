"""What a file leaves in doubt is warned of or asked about, and an option settles it."""

from datetime import date

import pandas as pd
import pytest

import engine
from engine import MacroscapeError
from engine.data import AmbiguityError, ReadOptions, read_bytes, read_frame
from tests.engine.data.reading.known import (
    BODY,
    FCI,
    GDP,
    PLAIN,
    PRICES,
    QUARTERS,
    SPLIT,
    across,
    check,
    day,
    since,
    table,
)
from tests.engine.data.reading.writing import read, text, workbook


def test_dates_that_disagree_are_asked_about():
    content = text(table(("a", "b", "gdp", "fci"), lambda p, a, b: (p + 1, p, a, b)))
    with pytest.raises(AmbiguityError, match="'dates_in' to 'A' or 'B'"):
        read(content)
    check(read(content, dates_in="B"), gdp=GDP, fci=FCI)


def test_a_release_date_that_stands_alone_is_warned_of():
    content = text(table(("Release Date", "gdp"), lambda p, a, _: (day(p, 29), a)))
    assert "taken for the periods" in read(content)["gdp"].warnings[0]
    check(read(content, start="2009Q1"), gdp=GDP)
    content = text(table(("date", "gdp"), lambda p, a, _: (day(p, 24 + p.quarter), a)))
    assert "look like days of release" in read(content)["gdp"].warnings[0]


def test_day_numbers_that_fit_two_programs_are_asked_about():
    content = text(table(("date", "gdp"), lambda p, a, _: (since(date(1960, 1, 1), p), a)))
    with pytest.raises(AmbiguityError, match=r"1948 \(Excel\) or .*2009 \(Stata\)"):
        read(content)
    check(read(content, dates="stata-days"), gdp=GDP)


def test_day_numbers_before_their_origin():
    periods = pd.period_range("1947Q1", "2019Q4", freq="Q")
    rows = [(since(date(1970, 1, 1), p), n % 7 + 0.5) for n, p in enumerate(periods)]
    assert read(text([("date", "x"), *rows]))["x"].dates == tuple(periods.start_time.date)


def test_trading_days_show_their_origin():
    days = pd.bdate_range("2015-01-05", periods=60)
    rows = [((d.date() - date(1960, 1, 1)).days, n % 7 + 0.5) for n, d in enumerate(days)]
    assert read(text([("date", "x"), *rows]))["x"].dates == tuple(days.date)


@pytest.mark.parametrize("code", [-99, 99, -99.99, 9999, 99999, 8888, 123456789, 1e20])
def test_a_customary_code_is_missing(code):
    rows = table(("date", "fci"), lambda p, _, b: (p, code if p.year == 2010 else b))
    read_ = read(text(rows))
    assert list(read_["fci"].values) == FCI[:4] + FCI[8:]
    assert "is taken to mean missing" in " ".join(read_.notes)
    assert code in read(text(rows), missing="none")["fci"].values


@pytest.mark.parametrize("code", [0, -1, 555, -4242.5])
def test_any_other_repeated_outlier_is_warned_of(code):
    content = text(table(("date", "cpi"), lambda p, x: (p, code if p.month == 1 else x), PRICES))
    (warning,) = read(content)["cpi"].warnings
    assert f"is {code} in 3 of its 36 periods" in warning
    assert f"Warning: {warning}" in engine.load(read(content)).notes
    cleaned = read(content, missing=str(code))["cpi"]
    assert (len(cleaned.values), cleaned.warnings) == (33, ())


def test_dummies_floors_and_a_pandemic_are_not_suspects():
    columns = {
        "dummy": [0] * 12 + [1] * 4,
        "floor": [5, 4.25, 3, 2, 1, *[0.125] * 8, 0.375, 0.625, 1],
        "gdp": [*GDP[:14], -28.1, 35.2],
    }
    table = read_frame(pd.DataFrame(columns, QUARTERS))
    assert {one.name: list(one.values) for one in table.series} == columns
    assert not any(one.warnings for one in table.series)


CHANGES = [
    ("08 Oct 08", 4.5),
    ("06 Nov 08", 3),
    ("05 Feb 09", 1),
    ("05 Mar 09", 0.5),
    ("04 Aug 16", 0.25),
]


def test_a_rate_holds_between_its_dates_of_change():
    table = read(text([("Date Changed", "Rate"), *CHANGES[::-1]]))
    rate = engine.load(table, frequency="monthly").to_frame()["Rate"]
    assert rate["2008-11"] == pytest.approx((5 * 4.5 + 25 * 3) / 30)
    assert (rate["2009-04":] == 0.5).all() and str(rate.index[-1]) == "2016-07"
    assert "held until the next" in table["Rate"].warnings[0]


def test_dates_of_change_with_the_year_written_once():
    rows = [("Date (with effect from)", "", "Deposit"), (2009, "5 Mar.", 0.5), ("", "5 Feb.", 1)]
    rate = read(text([*rows, (2008, "6 Nov.", 3), ("", "8 Oct.", 4.5)]))["Deposit"].to_pandas()
    assert rate[["2008-11-05", "2009-02-04", "2009-03-05"]].tolist() == [4.5, 3, 0.5]


def test_other_irregular_dates_are_asked_about():
    content = text([("date", "surprise"), *CHANGES])
    with pytest.raises(AmbiguityError, match="irregular"):
        read(content)
    assert read(content, between="hold")["surprise"].to_pandas()["2012-06-15"] == 0.5
    assert len(read(content, between="missing")["surprise"].values) == 5


@pytest.mark.parametrize("title", ["Contents", "Tabelle1"])
def test_a_sheet_of_contents_is_not_offered(title):
    contents = [("Item", "Series Start", "Series End", "No. Obs.")]
    contents += [(f"item {n}", day(QUARTERS[n]), day(QUARTERS[-1]), 16 - n) for n in (0, 1, 1, 5)]
    check(read(workbook(**{title: contents, "Data": PLAIN})), gdp=GDP, fci=FCI)


def test_a_price_index_on_a_sheet_called_index_is_offered():
    with pytest.raises(AmbiguityError, match="'Index' or 'Change'"):
        read(workbook(Index=PLAIN, Change=PLAIN))


@pytest.mark.parametrize("count", [1, 2])
def test_tables_of_one_or_two_periods(count):
    rows = [("Scenario", "Date", "gdp", "fci"), *(("Adverse", *one) for one in BODY[:count])]
    for layout in (rows, across(PLAIN[: count + 1]), [row[:2] for row in PLAIN[: count + 1]]):
        gdp = read(text(layout))["gdp"]
        assert (gdp.first, list(gdp.values)) == ("2009Q1", GDP[:count])
    assert (
        list(read_frame(pd.DataFrame({"x": [1, 2][:count]}, QUARTERS[:count]))["x"].values)
        == [1, 2][:count]
    )


def test_a_table_with_no_dates_is_counted_from_its_first_period():
    content = text([("gdp", "fci"), ("NA", "NA"), *zip(GDP, FCI, strict=True)])
    with pytest.raises(AmbiguityError, match="first period") as asked:
        read(content)
    assert asked.value.option == "start"
    check(read(content, start="2008Q4"), gdp=GDP, fci=FCI)
    assert read(content, start="2008-12")["gdp"].last == "2010-04"
    with pytest.raises(MacroscapeError, match="Write it as 1973Q1"):
        read(content, start="soon")


def test_pointing_at_cells():
    rows = [
        ("", "", "a", "gdp", "fci"),
        *table(("x", "y", "u", "v", "w"), lambda p, a, b: (p + 1, p, 7.5, a, b)),
    ]
    check(read(text(rows), dates_in="B", names_in="1", series_in="D:E"), gdp=GDP, fci=FCI)
    check(read(text(across(rows)), dates_in=2, names_in="A", series_in="4,5"), gdp=GDP, fci=FCI)
    check(read(text(SPLIT), dates_in="A:B", series_in="D"), fci=FCI)
    for options, cause in (
        ({"dates_in": "Z"}, "outside the table"), ({"dates_in": "D"}, "No dates were found in 'D'"),
        ({"dates_in": "B", "series_in": "3"}, "must name columns"),
        ({"names_in": "B2"}, "names no cells"),
    ):  # fmt: skip
        with pytest.raises(MacroscapeError, match=cause):
            read_bytes(text(rows).encode(), "mine.csv", ReadOptions.parse(options))


def test_options_apply_to_one_file_each(tmp_path, run):
    first, second = tmp_path / "accounts.xlsx", tmp_path / "markets.xlsx"
    first.write_bytes(workbook(old=PLAIN, new=[row[:2] for row in PLAIN]))
    second.write_bytes(workbook(stress=[row[::2] for row in PLAIN], rates=PLAIN))
    for options in (
        ["accounts.xlsx:sheet=new", f"{second}:sheet=stress"],
        ["sheet=new", "markets:sheet=stress"],
        {"accounts": {"sheet": "new"}, second: ReadOptions(sheet="stress")},
    ):
        assert engine.load([first, second], read=options).values.T.tolist() == [GDP, FCI]
    asked = run(
        "data", "export", "--data", first, "--data", second, "--read", "sheet=new", status=2
    )
    assert "--read markets.xlsx:sheet=stress" in asked.err
    with pytest.raises(MacroscapeError, match="no sheet 'neww'"):
        engine.load([first, second], read="sheet=neww")
    with pytest.raises(MacroscapeError, match=r"no file 'market'.*markets\.xlsx"):
        engine.load([first, second], read="market:sheet=stress")
