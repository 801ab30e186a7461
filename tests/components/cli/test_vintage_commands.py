import io
import json

import pandas as pd
import pytest


@pytest.fixture
def vintages(more_data):
    return "--vintages", f"gdp={more_data / 'vintages' / 'ROUTPUTQvQd.xlsx'}"


def test_export_and_forecast_see_the_vintage_of_the_day(run, vintages):
    table = pd.read_csv(io.StringIO(run("data", "export", "--as-of", "2009-02-20", *vintages).out))
    assert table.iloc[-1].tolist()[:2] == ["2008Q4", pytest.approx(-3.8, abs=0.01)]
    words = ("forecast", "--origin", "2008Q4", "--real-time", *vintages)
    forecast = json.loads(run(*words, "--json").out)
    assert forecast["state"]["gdp"] == pytest.approx(-3.8, abs=0.01)
    assert forecast["vintages"] == {"gdp": "2009-02-15"}
    assert "as published on 15 February 2009" in run(*words).out


@pytest.mark.parametrize("when", [("--as-of", "2009-05-20"), ("--origin", "2009Q1", "--real-time")])
def test_changes_shows_revisions_only_with_vintages(run, vintages, when):
    def revisions(*more):
        moved = json.loads(run("changes", "--model", "var", *when, *more, "--json").out)
        return moved["measures"]["median"]["steps"]["revisions"]

    assert revisions() == pytest.approx(0, abs=1e-9) and revisions(*vintages) < -0.01


def test_a_backtest_names_its_outcome_and_what_is_real_time(run, vintages):
    words = ("backtest", "--models", "var", "--horizons", 1, "--sample", "1990Q1:2010Q4", *vintages)
    first, latest = (json.loads(run(*words, "--outcome", o, "--json").out) for o in (1, "latest"))
    assert (first["outcome"], first["vintages"]) == ("first", {"gdp": "ROUTPUTQvQd.xlsx"})
    assert first["models"]["var"]["1"]["rmse"]["gdp"] < latest["models"]["var"]["1"]["rmse"]["gdp"]
    assert "Scored against first releases" in run(*words, "--outcome", "first").out


@pytest.mark.parametrize(
    ("option", "message"),
    [("gdp", "gdp=FILE"), ("gpd=x.csv", "'gdp'"), ("gdp=absent.csv", "Check the path")],
)
def test_a_mistake_in_the_option_is_named(run, option, message):
    assert message in run("forecast", "--vintages", option, status=2).err
