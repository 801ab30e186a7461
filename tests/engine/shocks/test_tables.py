"""Spreadsheets of future values, as scenarios and as baselines."""

import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine import MacroscapeError
from engine.data import AmbiguityError
from engine.rounds.baseline import read_baseline
from engine.shocks.paths.tables import Upload, read_scenario


def paths(text, forecast, **match):
    scenario, _ = read_scenario(Upload("adverse.csv", text.encode()), forecast, match)
    return {path.variable: path.values for path in scenario.paths}


@pytest.mark.parametrize(
    "text",
    [
        "period,gdp,nfci\n2008Q4,-1.5,\n2009Q1,,\n2009Q2,2,1\n",
        "Date;Real GDP growth;NFCI\n31.12.2008;-1,5;\n31.03.2009;;\n30.06.2009;2;1\n",
        "\t2008 Q4\t2009 Q1\t2009 Q2\nGDP growth (% saar)\t−1.5\t\t2\nNFCI\t\t\t1\n",
        "horizon,gdp,nfci\n1,-1.5,\n2,,\n3,2,1\n",
        "Staff\ngdp,horizon,nfci\n%,,index\n-1.5,1,\n,2,\n2,3,1\n0.5,Total,1\n",
        "h;gdp;nfci\n1;-1,5;\n2;;\n3;2;1\n",
        "Adverse case\n\nperiod,gdp,nfci,oil\n2009Q2,2,1,9\n2009Q1,NA,NA,8\n2008Q4,-1.5,NA,7\n",
        "Year,Quarter,gdp,nfci\n2008,4,-1.5,\n2009,1,,\n2009,2,2,1\n",
    ],
)
def test_layouts(crisis, text):
    assert paths(text, crisis) == {"gdp": (-1.5, None, 2), "nfci": (None, None, 1)}


def test_one_row_a_frame_and_a_workbook(crisis):
    assert paths("period,nfci\n2009Q1,2\n", crisis) == {"nfci": (None, 2)}
    assert paths("date,nfci\n2008-12-31,2\n", crisis) == {"nfci": (2,)}
    frame = pd.DataFrame({"nfci": [2.0, 1.0]}, pd.period_range("2008Q4", periods=2, freq="Q"))
    frame.rename(index=str).to_excel(book := io.BytesIO())
    for source in (frame, Upload("book.xlsx", book.getvalue())):
        assert crisis.shock(source).scenario.paths[0].values == (2, 1)


@given(st.lists(st.none() | st.floats(-9, 9).map(lambda x: round(x, 2)), min_size=1, max_size=8))
def test_a_written_table_is_read_back(crisis, values):
    values = [*values[:-1], 1.0]
    rows = [f"{crisis.origin + h},{'' if v is None else v}" for h, v in enumerate(values, 1)]
    assert paths("\n".join(["period,gdp", *rows]), crisis) == {"gdp": tuple(values)}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("period,gdp\n2008Q3,1\n2008Q4,1", "'gdp' in 2008 Q3 comes before.*forecast from 2008Q2"),
        ("period,gdp\n2008Q4,1\n2009Q1,1\n2009Q3,1", "skip 2009 Q2.*Add a row"),
        ("period,gdp\n2008-10,1\n2008-11,1\n2008-12,1", "Oct 2008 is monthly.*each quarter"),
        ("year,gdp\n2009,1\n2010,1", "'gdp' in 2009 is annual"),
        ("period,gdp yoy\n2008Q4,1\n2009Q1,1", "growth over a year"),
        ("period,gdp\n2008Q4,14500\n2009Q1,14400", "'gdp' in 2008 Q4 is 14500.*level"),
        ("period,gdp\n2008Q4,100.2\n2009Q1,100.9", "looks like a level"),
        ("period,gdp\n2008Q4,1\n2009Q1,two\n2009Q2,1", "'two'"),
        ("period,gdp\n2018Q4,1\n2019Q1,1", "after the last horizon"),
        ("", "empty"),
    ],
)
def test_a_mistake_names_the_cell_and_the_remedy(crisis, text, said):
    with pytest.raises(MacroscapeError, match=f"^adverse.csv.*{said}"):
        paths(text, crisis)


def test_a_bound_is_kept():
    data = engine.load("us", sample="1973Q1:2019Q1", bounds="nfci=-1.5:")
    with pytest.raises(MacroscapeError, match=r"'nfci' in 2019 Q3 cannot be -2"):
        paths("period,nfci\n2019Q2,0\n2019Q3,-2", engine.fit(data).forecast())


@pytest.mark.parametrize("headings", ["GDP mild,GDP severe", "Nominal GDP growth,Oil", "a,b"])
def test_a_match_in_doubt_is_a_question(crisis, headings):
    text = f"period,{headings}\n2008Q4,1,2\n2009Q1,3,4"
    with pytest.raises(AmbiguityError, match="Which column is Real GDP growth") as asked:
        paths(text, crisis)
    assert asked.value.option == "match.gdp"
    assert paths(text, crisis, gdp=headings.split(",")[1]) == {"gdp": (2, 4)}


def test_a_baseline_takes_quarters_and_years_together(crisis):
    text = "period,gdp,GDP growth Q4/Q4\n2008Q4,-1,\n2009,0.2,1.5\n2010,2,\n"
    baseline, notes = read_baseline(Upload("staff.csv", text.encode()), crisis)
    assert {row.measure: row.values for row in baseline.medians} == {
        "period": (-1,),
        "calendar-year": (None,) * 4 + (0.2,),
        "four-quarter": (None,) * 4 + (1.5,),
    }
    assert "Set aside 1 period after the last horizon, 2010 Q3." in notes


def test_the_federal_reserves_files_work_as_published(more_data):
    model = engine.fit(engine.load("us"))
    files = sorted((more_data / "scenarios").glob("*Supervisory*Domestic.csv"))
    assert files
    for file in files:
        table = pd.read_csv(file)
        forecast = model.forecast(pd.Period(table["Date"][0].replace(" ", "")) - 1)
        expected, response = table["Real GDP growth"][:8].tolist(), forecast.shock(file)
        assert response.scenario.name == table["Scenario Name"][0]
        assert [o.growth.mean for o in response.counterfactual] == pytest.approx(expected)
        assert sum("Set aside" in note for note in response.notes) == 2
        centred = engine.centre(forecast, file, "shift" if "Adverse" in file.name else "tilt")
        assert [o.growth.quantile(0.5) for o in centred] == pytest.approx(expected, abs=1e-4)
