"""Layouts that publishers use, each holding a known table. The figures in them are made up."""

from datetime import date

import numpy as np
import pytest

from engine import MacroscapeError
from tests.engine.data.reading.known import (
    BODY,
    CPI,
    FCI,
    GDP,
    MONTHS,
    PLAIN,
    PRICES,
    QUARTERS,
    RNG,
    ROMAN,
    SPLIT,
    across,
    check,
    day,
    long,
    once,
    since,
    table,
    with_totals,
)
from tests.engine.data.reading.writing import read, text, workbook

QUARTERLY = {
    "a release date first": table(
        ("Published", "Quarter", "gdp", "fci"), lambda p, a, b: (day(p, 29), p, a, b)
    ),
    "a release date under an unknown heading": table(
        ("Julkaistu", "Jakso", "gdp", "fci"), lambda p, a, b: (day(p, 29), day(p), a, b)
    ),
    "a release date between the series": table(
        ("date", "gdp", "release_date", "fci"), lambda p, a, b: (day(p), a, day(p, 29), b)
    ),
    "a release date as a number": table(
        ("date", "GBdate", "gdp", "fci"), lambda p, a, b: (p, f"{day(p, 27):%Y%m%d}", a, b)
    ),
    "a vintage that is a quarter": table(
        ("vintage", "date", "gdp", "fci"), lambda p, a, b: (p + 1, p, a, b)
    ),
    "a release date, and the year and quarter apart": table(
        ("released", "year", "quarter", "gdp", "fci"),
        lambda p, a, b: (day(p, 29), p.year, p.quarter, a, b),
    ),
    "three releases of each period, in any order": [
        ("vintage_date", "date", "gdp", "fci"),
        *((day(p, 90 - 30 * e), day(p), a + e, b + e) for e in (1, 0, 2) for p, a, b in BODY),
    ],
    "two releases, dated under a plain heading": [
        ("date", "reference", "gdp", "fci"),
        *((day(p, 55 - 30 * e), p, a + e, b + e) for p, a, b in BODY for e in (1, 0)),
    ],
    "a release date as a day number": table(
        ("release_date", "quarter", "gdp", "fci"),
        lambda p, a, b: (since(date(1899, 12, 2), p + 1), p, a, b),
    ),
    "numbered releases": [
        ("date", "release", "gdp", "fci"),
        *((p, n, a + 2 - n if n < 2 else a, b) for p, a, b in BODY for n in (1, 2)),
    ],
    "releases of a long table": [
        ("concept", "period", "last_updated", "value"),
        *(("gdp", p, day(p, n), a + e) for p, a, _ in BODY for n, e in ((30, 1), (60, 0))),
        *(("fci", p, day(p, 5), b) for p, _, b in BODY),
    ],
    "codes for the dates": table(
        ("date", "code", "when", "yr", "qq", "qdate", "gdp", "fci"),
        lambda p, a, b: (
            p, 10 * p.year + p.quarter, p.year + (p.quarter - 1) / 4, p.year, p.quarter,
            p.ordinal + 40, a, b,
        ),
    ),
    "day numbers and a clock beside the dates": table(
        ("date", "serial", "timestamp", "gdp", "fci"),
        lambda p, a, b: (p, since(date(1899, 12, 30), p), 1_700_000_000 + p.ordinal**2, a, b),
    ),
    "line numbers": table(
        ("Line", "date", "t", "gdp", "fci"), lambda p, a, b: (p.ordinal, p, p.ordinal - 155, a, b)
    ),
    "R's day numbers": table(
        ("date", "gdp", "fci"), lambda p, a, b: (since(date(1970, 1, 1), p), a, b)
    ),
    "Stata's day numbers at the quarter's end": table(
        ("date", "gdp", "fci"), lambda p, a, b: (since(date(1960, 1, 2), p + 1), a, b)
    ),
    "MATLAB's day numbers": table(
        ("date", "gdp", "fci"), lambda p, a, b: (day(p).toordinal() + 366, a, b)
    ),
    "Unix's milliseconds": table(
        ("time", "gdp", "fci"), lambda p, a, b: (86_400_000 * since(date(1970, 1, 1), p), a, b)
    ),
    "Stata's quarters": table(("yq", "gdp", "fci"), lambda p, a, b: (p.ordinal + 40, a, b)),
    "year and period apart": SPLIT,
    "year and period apart, newest first": [SPLIT[0], *SPLIT[:0:-1]],
    "year and period apart, with no headings": table(
        ("", "", "gdp", "fci"), lambda p, a, b: (once(p), p.quarter, a, b)
    ),
    "Roman quarters before the year": table(
        ("", "", "gdp", "fci"), lambda p, a, b: (ROMAN[p.quarter], p.year, a, b)
    ),
    "German quarters": table(
        ("Jahr", "", "gdp", "fci"), lambda p, a, b: (once(p), f"{p.quarter}. Vj.", a, b)
    ),
    "the year on its first quarter": table(
        ("", "gdp", "fci"), lambda p, a, b: (f"{once(p)} Q{p.quarter}", a, b)
    ),
    "the year on its first quarter, newest first": table(
        ("", "gdp", "fci"), lambda p, a, b: (f"{once(p)} {ROMAN[p.quarter]}", a, b), BODY[::-1]
    ),
    "quarters as runs of months": table(
        ("", "gdp", "fci"),
        lambda p, a, b: (f"{once(p)} {p.start_time:%b}-{p.end_time:%b}", a, b),
    ),
    "the year as a heading in the column": [
        ("", "gdp", "fci"),
        *(
            row
            for p, a, b in BODY
            for row in [(p.year, "", "")] * (p.quarter == 1) + [(f"Q{p.quarter}", a, b)]
        ),
    ],
    "a total after each year": [PLAIN[0], *with_totals(PLAIN[1:], lambda y: (f"Total {y}", 9, 9))],
    "a year after its quarters": [
        ("", "gdp", "fci"),
        *with_totals([row[1:] for row in SPLIT[1:]], lambda y: (y, 9, 9)),
    ],
    "annual values among days": [
        PLAIN[0], *with_totals([(day(p), a, b) for p, a, b in BODY], lambda y: (y, 9, 9))
    ],
    "the BLS's fifth quarter": [
        SPLIT[0],
        *with_totals(
            [(y, f"Q0{q[1]}", a, b) for y, q, a, b in SPLIT[1:]], lambda y: (y, "Q05", 9, 9)
        ),
    ],
    "the BEA's two header rows": [
        ("Table 1.1.1. Percent Change",), ("Last Revised on: June 25, 2013",), (),
        *across([
            ("Line", "Line", 1, 2), ("", "", "  gdp", "  fci"),
            *((once(p), f"Q{p.quarter}", a, b) for p, a, b in BODY),
        ]),
        ("Legend / Footnotes:",),
    ],
    "years centred over their quarters": across([
        ("", "", "gdp", "fci"),
        *((p.year if p.quarter == 2 else "", ROMAN[p.quarter], a, b) for p, a, b in BODY),
    ]),
    "years beside the quarters": across([
        ("", "", "gdp", "fci"), *((year, "", 9, 9) for year in range(2009, 2013)), *SPLIT[1:]
    ]),
    "the IMF's rows, with years among the quarters": across([
        ("Country Name", "Ruritania", "Ruritania"), ("Country Code", 999, 999),
        ("Line", 7, 8), ("Updated", "2013-02-01", "2013-03-01"), ("Indicator", "gdp", "fci"),
        *with_totals(PLAIN[1:], lambda y: (y, 9, 9)), ("Base Year", "", ""),
    ]),
    "calendars under group headings": [
        ("", "gdp", "", "", "", "", "fci"),
        ("Year", *["Q1", "Q2", "Q3", "Q4", "Annual"] * 2),
        *((2009 + n, *GDP[4 * n :][:4], 9, *FCI[4 * n :][:4], 9) for n in range(4)),
    ],
    "a calendar with the years across": [
        ("Series", "", *range(2009, 2013)),
        *(("gdp" * (q == 0), f"Q{q + 1}", *GDP[q::4]) for q in range(4)),
        *(("fci" * (q == 0), f"Q{q + 1}", *FCI[q::4]) for q in range(4)),
    ],
    "side by side, in opposite orders": [
        ("date", "gdp", "date", "fci"),
        *((p, a, day(q), b) for (p, a, _), (q, _, b) in zip(BODY, BODY[::-1], strict=True)),
    ],
    "side by side, under tickers": [
        ("gdp", "", "", "fci", ""), ("Last Price", "", "", "Last Price", ""),
        ("Date", "PX_LAST", "", "Date", "PX_LAST"), *((day(p), a, "", p, b) for p, a, b in BODY),
    ],
    "side by side, dates last": table(("gdp", "date", "fci", "date"), lambda p, a, b: (a, p, b, p)),
    "one under another": [
        ("date", "gdp"), *(one[:2] for one in BODY), (), ("date", "fci"), *(o[::2] for o in BODY)
    ],
    "one under another, across": [
        ("", *QUARTERS), ("gdp", *GDP), *[()] * 70, ("", *QUARTERS[::-1]), ("fci", *FCI[::-1])
    ],
    "the BIS's labelled codes": long(
        ("FREQ:Frequency", "ITEM:Item", "TIME_PERIOD:Time period", "OBS_VALUE:Value", "UNIT_MULT"),
        lambda p, name, x: ("Q: Quarterly", name, f"{p.year}-Q{p.quarter}", x, 0),
    ),
    "a code beside each name": long(
        ("item", "ifs", "date", "amount"), lambda p, name, x: (name, ord(name[0]), p, x)
    ),
    "the Bundesbank's rows of details": [
        ("", "gdp", "gdp_FLAGS", "fci", "fci_FLAGS"), ("", "Output", "", "Stress", ""),
        ("Decimals", 1, "", 2, ""), ("Time format code", "P3M", "", "P3M", ""),
        ("category", "VGR", "", "FS", ""),
        ("last update", "2013-02-01 08:00:00", "", "2013-03-01", ""),
        *((p, a, "", b, "Provisional" * (p.year == 2012)) for p, a, b in BODY),
    ],
    "Eurostat's column of flags beside each period": across([
        ("TIME", "gdp", "fci"), *(row for one in BODY for row in (one, ("", "p", "")))
    ]),
    "the World Bank's periods": across(
        table(("Series", "gdp", "fci"), lambda p, a, b: (f"{p} [YR{p}]", a, b))
    ),
    "years of two digits": table(
        ("yr", "qtr", "gdp", "fci"), lambda p, a, b: (f"{p.year % 100:02}", p.quarter, a, b)
    ),
    "no heading over the row names": [("gdp", "fci"), *PLAIN[1:]],
}  # fmt: skip


@pytest.mark.parametrize("layout", QUARTERLY)
def test_quarterly_layouts(layout):
    check(read(text(QUARTERLY[layout])), gdp=GDP, fci=FCI)
    if "row names" not in layout:
        check(read(workbook(Data=QUARTERLY[layout])), gdp=GDP, fci=FCI)


NAMES = list(MONTHS[:12].strftime("%b"))
YEARS = [(2009 + n, *CPI[12 * n :][:12]) for n in range(3)]
MONTHLY = {
    "the BLS's report": [
        ("Consumer Price Index",), ("Series Id:", "cpi"), ("Years:", "2009 to 2011"), (),
        ("Year", *NAMES, "Annual", "HALF1", "HALF2"), *((*year, 9, 9, 9) for year in YEARS),
    ],
    "the BLS's flat file": [
        ("series_id", "year", "period", "cpi", "footnote_codes"),
        *with_totals(
            [("CU0", p.year, f"M{p.month:02}", x, "") for p, x in PRICES],
            lambda y: ("CU0", y, "M13", 9, ""), 12,
        ),
        ("CU0", 2011, "S01", 9, ""),
    ],
    "month 13": [
        ("date", "cpi"),
        *with_totals([(p.strftime("%YM%m"), x) for p, x in PRICES], lambda y: (f"{y}M13", 9), 12),
    ],
    "an average among the months": [
        ("Year", "Month", "cpi"),
        *with_totals(
            [(once(p), p.strftime("%B"), x) for p, x in PRICES],
            lambda y: ("", "Annual average", 9), 12,
        ),
    ],
    "the year on January": table(
        ("", "cpi"), lambda p, x: (f"{once(p)} {p.strftime('%b.')}", x), PRICES
    ),
    "Japanese months": table(
        ("", "cpi"), lambda p, x: (f"{once(p)}{'年' * (p.month == 1)}{p.month}月", x), PRICES
    ),
    "year, month and day": table(
        ("Year", "Month", "Day", "cpi"), lambda p, x: (p.year, p.month, p.days_in_month, x), PRICES
    ),
    "the year and the quarter beside the months": table(
        ("year", "quarter", "date", "cpi"), lambda p, x: (p.year, p.quarter, p, x), PRICES
    ),
    "Stata's months": table(("date", "cpi"), lambda p, x: (p.ordinal + 120, x), PRICES),
}  # fmt: skip


@pytest.mark.parametrize("layout", MONTHLY)
def test_monthly_layouts(layout):
    check(read(text(MONTHLY[layout])), cpi=CPI)


@pytest.mark.parametrize("months", [NAMES, range(1, 13), [f"M{n:02}" for n in range(1, 13)]])
def test_a_calendar_is_one_series_named_after_its_file(months):
    rows = [("Year", *months), *YEARS]
    check(read(text(rows)), mine=CPI)
    check(read(text(across(rows))), mine=CPI)


def test_a_calendar_with_a_total_first_a_remark_or_the_years_last():
    rows = [("Year", "", "Total", *NAMES), *((y, "p" * (y > 2010), y / 7, *x) for y, *x in YEARS)]
    check(read(text(rows)), mine=CPI)
    check(read(text([row[::-1] for row in rows])), mine=CPI)
    check(
        read(text([("Year", 1, 2, 3, 4), *((2009 + n, *GDP[4 * n :][:4]) for n in range(4))])),
        mine=GDP,
    )


def test_seasonal_dummies_make_no_calendar_and_large_numbers_no_clock():
    head = ("date", "year", "Full-time", "q1", "q2", "q3", "q4")
    rows = table(head, lambda p, a, _: (p, p.year, 2e4 + 10 * a, *np.eye(4)[p.quarter - 1]))
    assert read(text(rows)).names == head[2:]


def test_fiscal_years_are_not_taken_for_calendar_years():
    calendar = [("Year", *NAMES[3:], *NAMES[:3]), *YEARS]
    apart = table(("Year", "Month", "x"), lambda p, x: ((p - 3).year, p.strftime("%b"), x), PRICES)
    for rows in (calendar, apart):
        with pytest.raises(MacroscapeError, match="fiscal years"):
            read(text(rows))


def test_prices_near_2000_are_not_taken_for_years():
    prices = RNG.integers(1995, 2010, 16).tolist()
    rows = [(f"{once(p)} Q{p.quarter}", x) for p, x in zip(QUARTERS, prices, strict=True)]
    check(read(text([("", "gold"), *rows])), gold=prices)
    rows = [(f"Q{p.quarter}", x, once(p)) for p, x in zip(QUARTERS, prices, strict=True)]
    check(read(text([("", "gold", "Year"), *rows])), gold=prices)


def test_a_fault_in_a_calendar_is_placed_in_the_file():
    with pytest.raises(MacroscapeError, match="'oops' in row 3, column 4"):
        read(text([("Year", *NAMES), *YEARS]).replace(str(CPI[14]), "oops"))


@pytest.mark.parametrize("names", [("M1", "M2", "M3"), ("Q1", "Q2", "Q3", "Q4", "Q5")])
def test_money_and_quintiles_are_no_periods(names):
    table = read(
        text([("year", *names), *((y, *GDP[y % 9 :][: len(names)]) for y in range(2000, 2009))])
    )
    assert (table.names, table.series[0].frequency) == (names, "A")


@pytest.mark.parametrize("codes", [(501, 502), (0.25, 10)])
def test_a_long_table_keyed_by_a_number(codes):
    rows = long(("date", "term", "yield"), lambda p, name, x: (p, codes[name == "fci"], x))
    check(read(text(rows)), **{str(codes[0]): GDP, str(codes[1]): FCI})


def test_a_repeated_date_is_not_explained_away_by_a_dummy():
    rows = table(("date", "crisis", "gdp"), lambda p, a, _: (p, int(p.year == 2009), a))
    with pytest.raises(MacroscapeError, match="two values for 2009Q1"):
        read(text([*rows, ("2009Q1", 0, 5.5)]))


def test_names_that_differ_only_far_above_the_header():
    above = [
        ("", "Germany", "", "France", ""),
        ("", "real", "nominal", "real", "nominal"),
        ("", *["sa"] * 4),
    ]
    rows = table(("date", *["gdp"] * 4), lambda p, a, b: (p, a, b, b, a))
    names = ("Germany real gdp", "Germany nominal gdp", "France real gdp", "France nominal gdp")
    assert read(text([*above, *rows])).names == names


def test_tables_under_titles_take_those_titles():
    rows = [
        ("date", "GDP"),
        ("Level",),
        *(o[:2] for o in BODY),
        ("Change",),
        *(o[::2] for o in BODY),
    ]
    check(read(text(rows)), **{"Level GDP": GDP, "Change GDP": FCI})


def test_an_item_that_recurs_in_a_table_of_accounts():
    rows = [("Line", "", *QUARTERS), (1, "Exports", *GDP), (2, "Goods", *GDP), (3, "Goods", *FCI)]
    assert read(text(rows)).names == ("Exports", "Goods (row 3)", "Goods (row 4)")


def test_aligned_text_with_gaps_long_names_and_no_heading_over_the_dates():
    lines = [f"{'':10}{'Real GDP':>10}{'Stress':>10}"]
    lines += [f"{once(p):4}  Q{p.quarter}  {a:10}{b:10}" for p, a, b in BODY]
    check(read("\n".join(lines)), **{"Real GDP": GDP, "Stress": FCI})
    lines = ["date      Real GDP    Stress"]
    lines += [f"{p!s:8}{a if p.year > 2009 else '':>10}{b:10}" for p, a, b in BODY]
    gdp, fci = read("\n".join(lines)).series
    assert (gdp.name, list(gdp.values), list(fci.values)) == ("Real GDP", GDP[4:], FCI)


def test_aligned_text_with_annual_values_under_the_months():
    head = f"{'':6}{'cpi':>9}{'rent':>9}"
    months = [f"{p.strftime('%Y%m')}{x:9}{x:9}" for p, x in PRICES]
    years = [f"{year:6}{9.5:9}{9.5:9}" for year in range(2009, 2012)]
    lines = ["Made from the 201201 database", head, *months, " Annual values", head, *years]
    check(read("\n".join(lines)), cpi=CPI, rent=CPI)


def test_a_table_of_vintages_runs_along_its_periods():
    days = [day(MONTHS[0] + 9 + n, 20) for n in range(45)]
    rows = [("date", *days), *((p, *(a if day(p) < d else "" for d in days)) for p, a, _ in BODY)]
    for layout in (rows, across(rows)):
        assert list(read(text(layout))[str(days[-1])].values) == GDP


def test_the_release_that_is_taken_is_said_and_can_be_chosen():
    content = text(QUARTERLY["three releases of each period, in any order"])
    assert (
        "several releases of 16 of its periods, and the latest" in read(content)["gdp"].warnings[0]
    )
    assert read(content, release="first")["gdp"].values == pytest.approx(np.add(GDP, 2))
