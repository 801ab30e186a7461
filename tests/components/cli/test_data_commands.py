import io
import json

import pandas as pd
import pytest


@pytest.fixture(autouse=True)
def fresh_home(tmp_path, monkeypatch):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))


def test_files_are_joined_shaped_saved_and_forecast(run, published, crisis):
    files = ("--data", published / "GDPC1.csv", "--data", published / "NFCI.csv")
    assert "'GDPC1' looks like a level" in run("data", "export", *files).err
    shaping = ("--transform", "GDPC1=growth", "--sample", "1973Q1:2019Q1")
    assert "Series: 1 weekly" in run("data", "save", "Mine", *files, *shaping).err
    assert "--replace" in run("data", "save", "mine", *files, status=2).err
    assert "1973Q1 to 2019Q1" in run("data", "list").out
    printed = json.loads(run("forecast", "--data", "mine", "--origin", "2008Q3", "--json").out)
    assert printed["effective_analogues"] == pytest.approx(crisis.effective_analogues, rel=0.02)


def test_a_question_says_how_to_answer_it(run, published):
    export = ("data", "export", "--data", published / "quarterly_tfp.xlsx", "--variables", "dY")
    assert "--read sheet=quarterly" in run(*export, status=2).err
    table = pd.read_csv(io.StringIO(run(*export, "--read", "sheet=quarterly").out))
    assert table.iloc[0].tolist() == ["1947Q2", pytest.approx(1.5024175)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--transform", "gdp=log"], "'logdiff'"),
        (["--transform", "growth"], "name=value"),
        (["--aggregate", "nfic=last"], "Did you mean 'nfci'"),
        (["--bad", "nfci=up"], "'low' or 'high'"),
        (["--frequency", "weekly"], "monthly, quarterly"),
        (["--read", "sheets=1"], "'sheets'"),
        (["--data", "euro-area"], "macroscape data refresh euro-area"),
    ],
)
def test_a_mistake_names_its_remedy(run, words, cause):
    assert cause in run("data", "export", *words, status=2).err


def test_refresh_reports_each_series_and_fails_if_any_does(run, publisher):
    assert "fred:CFNAI: 702 observations" in run("data", "refresh", "us-cfnai").out
    assert run("data", "export", "--data", "us-cfnai").out.startswith("period,cfnai,nfci\n")
    printed = run("data", "refresh", "fred:NOSUCH", "fred:MICH", status=2)
    assert "fred:NOSUCH" in printed.err
    assert "fred:MICH" in printed.out
