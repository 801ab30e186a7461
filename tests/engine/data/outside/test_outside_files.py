"""Reading other people's forecasts: the publishers' layouts, and an institution's own table."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine import MacroscapeError
from engine.data import AmbiguityError, ReadOptions
from engine.data.outside import POINT, Round, Statistic, read_outside, stored

FALL, TAIL = Statistic("below", 0), Statistic("quantile", 0.05)
GROWTH = "YEAR,QUARTER,drgdp2,drgdp3,drgdp4,drgdp5,drgdp6\n2008,4,-3,-1,1,2,#N/A\n"
RECESS = "YEAR,QUARTER,RECESS1,RECESS2,RECESS3,RECESS4,RECESS5\n2008,4,90,75,50,30,20\n"
GREENBOOK = """DATE,gRGDPB1,gRGDPF0,gRGDPF1,GBdate
2008.3,3,1,0.5,20080730
2008.3,3,0.6,0.1,20080910
2008.3,3,0.4,0,20080925
2008.4,-1,-1.3,-1.4,20081022
"""


def read(text, data, **options):
    return read_outside(("file.csv", text.encode()), data, options=ReadOptions(**options))


def said(record, statistic=POINT, row=0):
    """One round's forecasts by their period."""
    origin, values = record.rounds[row].origin, record.values[statistic][row]
    return {str(origin + h): x for h, x in enumerate(values, 1) if np.isfinite(x)}


def workbook(**sheets):
    with pd.ExcelWriter(content := io.BytesIO()) as writer:
        for name, text in sheets.items():
            pd.read_csv(io.StringIO(text)).to_excel(writer, sheet_name=name, index=False)
    return "book.xlsx", content.getvalue()


def test_a_survey_is_dated_in_the_middle_of_the_quarter_after_its_origin(data):
    record = read(GROWTH, data)
    assert record.rounds == (Round(pd.Period("2008Q3"), date(2008, 11, 15)),)
    assert said(record) == {"2008Q4": -3, "2009Q1": -1, "2009Q2": 1, "2009Q3": 2}
    chances = said(read(RECESS, data), FALL)
    assert (chances["2008Q4"], chances["2009Q4"]) == (0.9, 0.2)


def test_a_surveys_levels_become_annualised_growth(data):
    record = read("YEAR,QUARTER,RGDP1,RGDP2,RGDP3,RGDPA\n2008,4,100,101,101,7\n", data)
    assert said(record) == pytest.approx({"2008Q4": 4.060401, "2009Q1": 0})


def test_growth_is_given_at_the_rate_of_the_data(data):
    frame = data.to_frame()
    quarterly = engine.load(frame, rate={"gdp": "period"})
    assert said(read(GROWTH, quarterly))["2008Q4"] == pytest.approx(100 * (0.97**0.25 - 1))
    own = read("date,period,point,below -1,rate\n2008-11-12,2008Q4,1,0.2,period\n", data)
    assert said(own)["2008Q4"] == pytest.approx(4.060401)
    assert [*map(str, own.values)] == ["below -3.9404", "point"]
    with pytest.raises(MacroscapeError, match="year-on-year"):
        read(GROWTH, engine.load(frame, rate={"gdp": "yoy"}))


def test_the_sheet_is_that_of_the_variable_at_risk(data):
    def sheet(root, value):
        return f"YEAR,QUARTER,{root}1,{root}2\n2008,4,100,{value}\n"

    book = workbook(NGDP=sheet("NGDP", 110), RGDP=sheet("RGDP", 100), CPI=sheet("CPI", 3))
    assert said(read_outside(book, data)) == {"2008Q4": 0}
    assert said(read_outside(book, engine.load("us-inflation"))) == {"2008Q4": 3}
    nominal = read_outside(book, data, options=ReadOptions(sheet="NGDP"))
    assert said(nominal) == pytest.approx({"2008Q4": 46.41})
    with pytest.raises(MacroscapeError, match=r"Unemployment rate.*NGDP, RGDP, CPI"):
        read_outside(book, engine.load("us-unemployment"))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("us-monthly", "monthly"), ("simulated-nk", "United States"), ("us-inflation", "no growth")],
)
def test_a_survey_of_something_else_is_refused(name, cause):
    with pytest.raises(MacroscapeError, match=cause):
        read(RECESS, engine.load(name))


def test_a_greenbook_has_its_own_day_and_one_a_quarter_is_scored(data):
    record = read(GREENBOOK, data)
    assert said(record, row=3) == {"2008Q4": -1.3, "2009Q1": -1.4}
    days = [str(made.day) for made in record.one_a_period().rounds]
    assert days == ["2008-09-10", "2008-10-22"]


@pytest.mark.parametrize(
    ("file", "sheet", "statistic", "value"),
    [
        ("medianGrowth.xlsx", "RGDP", POINT, -2.9354),
        ("prob.xlsx", "RECESS", FALL, 0.901429),
        ("GBweb_Row_Format.xlsx", "gRGDP", POINT, -4.7),
    ],
)
@pytest.mark.thorough
def test_a_published_workbook_and_its_sheet_as_csv(more_data, data, file, sheet, statistic, value):
    if not (path := more_data / "forecasts" / file).exists():
        pytest.skip(f"{file} is not here.")
    record = read_outside(path, data).one_a_period()
    row = [str(made.origin) for made in record.rounds].index("2008Q3")
    assert said(record, statistic, row)["2008Q4"] == pytest.approx(value)
    text = pd.read_excel(path, sheet, engine="calamine").to_csv(sep=";", decimal=",", index=False)
    again = read(text, data).one_a_period()
    assert again.rounds == record.rounds
    np.testing.assert_allclose(again.values[statistic], record.values[statistic])


def test_an_own_table_of_points_quantiles_and_chances(data):
    record = read(
        "Our record\n\nVariable,Made,Target,Median,5%,Probability (%),Author\n"
        "gdp,2008Q4,2008Q3,0,-1,1,A\ngdp,2008Q4,2009Q1,-2,-6,0.5,A\ngdp,2008Q4,2009,1,0,1,A\n"
        "cpi,2008Q4,2009Q1,3,1,,A\nSource: staff\n",
        data,
    )
    assert record.rounds == (Round(pd.Period("2008Q3"), date(2008, 11, 15)),)
    assert [said(record, one) for one in (POINT, TAIL, FALL)] == [
        {"2009Q1": value} for value in (-2, -6, 0.005)
    ]
    notes = " ".join(record.notes)
    assert all(part in notes for part in ("author", "cpi", "calendar years", "already over"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("period,gdp\n2008Q4,1", "when each forecast was made"),
        ("date,period,point\n,,\n,,", "no forecasts under"),
        ("date,period,guess\n2008Q4,2008Q4,1", "No columns hold forecasts"),
        ("date,period,point\n2008Q4,2008Q4,high", "Row 2 has 'high' under 'point'"),
        ("date,period,point\n2008Q4,2008Q4,1\nsoon,2009Q1,1", "Row 3 has 'soon'"),
        ("date,period,point\n2008Q4,2008Q4,1\n,2009Q1,1", "Row 3 has nothing under 'date'"),
        ("date,period,point\n2008Q4,2008Q4,1\n2008Q4,2008Q4,2", "Rows 2 and 3"),
        ("date,period,point\n2008Q4,2008Q4,1,5\n2008Q4,2009Q1,2", "more cells"),
        ("date,period,point,mean\n2008Q4,2008Q4,1,2", "same kind"),
        ("date,period,q05,q95\n2008Q4,2008Q4,1,0", "quantiles rise"),
        ("date,period,probability\n2008Q4,2008Q4,140", "from 0 to 1"),
        ("date,period,point\n2008Q4,2009,1", "calendar years"),
        ("date,period,point\n2008Q4,2008-11,1\n2008Q4,2008-12,1", "data are in quarters"),
        ("date,period,point\n2008Q4,2007Q1,1", "no forecast of gdp"),
        ("date,horizon,point\n2008Q4,1,1", "counts from an origin"),
        ("origin,horizon,point\n2008Q4,0,1", "whole number from 1"),
        ("origin,date,horizon,point\n2008Q4,2008-01-05,1,1", "had been observed"),
        ("date,period,variable,point\n2008Q4,2008Q4,cpi,1", "No row is for 'gdp'"),
        (GROWTH + "2008,4,1,1,1,1,1", "both for 2008Q4"),
        (GROWTH.replace("2008,4", "2008,5"), "from 1 to 4"),
        ("YEAR,QUARTER,RGDP1,RGDP2\n2008,4,1,-3", "no level"),
        ("YEAR,QUARTER,ID,RGDP1,RGDP2\n2008,4,7,1,1", "each panellist"),
    ],
)
def test_a_mistake_is_named(data, text, cause):
    with pytest.raises(MacroscapeError, match=f"^file.csv: .*{cause}"):
        read(text, data)


def test_dates_in_doubt_are_asked_about(data):
    text = "date,period,point\n05/11/2008,2009Q1,1\n"
    with pytest.raises(AmbiguityError):
        read(text, data)
    assert read(text, data, dates="day-first").rounds[0].day == date(2008, 11, 5)


numbers = st.integers(-2000, 2000).map(lambda n: n / 100)
entries = st.dictionaries(
    st.tuples(st.dates(date(1975, 1, 1), date(2025, 1, 1)), st.integers(0, 8)),
    st.tuples(numbers, numbers, st.integers(0, 100)),
    min_size=1,
    max_size=12,
)


@given(entries, st.sampled_from([",.", ";,", "\t.", ";."]), st.permutations(range(5)))
def test_a_table_reads_back_as_it_was_written_and_stored(data, rows, marks, order):
    table = pd.DataFrame(
        [
            (day, pd.Period(day, "Q") + ahead, point, tail, chance / 100)
            for (day, ahead), (point, tail, chance) in rows.items()
        ],
        columns=["date", "period", "point", "q05", "probability"],
    )
    text = table.iloc[:, order].to_csv(sep=marks[0], decimal=marks[1], index=False)
    first = read(text, data)
    for record in (first, read_outside(table, data), stored.from_json(stored.to_json(first))):
        days = [made.day for made in record.rounds]
        assert np.isfinite(record.values[POINT]).sum() == len(table)
        for day, period, *values in table.itertuples(index=False):
            found = [said(record, s, days.index(day))[str(period)] for s in (POINT, TAIL, FALL)]
            assert found == values


HEADS = ["date", "origin", "period", "horizon", "point", "q05", "probability", "rate", "variable"]
CELLS = ["", "2008Q4", "2008-11-12", "2008", "2008.4", "1", "-1e29", "0", "x", "gdp", "period"]


@given(
    st.lists(st.sampled_from(HEADS), min_size=3, max_size=5, unique=True).map(",".join)
    | st.sampled_from([text.splitlines()[0] for text in (GROWTH, RECESS, GREENBOOK)]),
    st.lists(st.lists(st.sampled_from(CELLS) | st.text(max_size=4), max_size=7), max_size=4),
)
def test_any_table_is_read_or_refused_in_words(data, headings, rows):
    try:
        record = read("\n".join([headings, *map(",".join, rows)]), data)
    except MacroscapeError as error:
        assert str(error).startswith("file.csv: ")
    else:
        assert record.horizons


@pytest.mark.parametrize(
    "damage", [("[[0,1,", "[[9,1,"), ("0.9", "9"), ('"below"', '"x"'), ("2008Q3", "soon")]
)
def test_a_damaged_stored_record_is_refused(data, damage):
    with pytest.raises(MacroscapeError):
        stored.from_json(stored.to_json(read(RECESS, data)).replace(*damage))


def test_the_stored_sample_opens(request):
    record = stored.from_json(
        (request.config.rootpath / "tests/samples/outside-1.json").read_text()
    )
    assert record.rounds == (Round(pd.Period("2008Q3"), date(2008, 11, 13)),)
    said = [record.values[one][0, :2].tolist() for one in (POINT, TAIL, FALL)]
    assert said == [[-3, -1], [-6, -5], [0.9, 0.75]]
