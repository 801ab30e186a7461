"""The comparison across countries, and its slide on a computer that has none of their data."""

import io
import json

import openpyxl
import pandas as pd
import plotly.graph_objects as go
import pytest
from pptx import Presentation

import engine
from components import figures
from components.briefing import exports, templates
from components.briefing.document import Briefing, slide_of
from components.pages import PAGES
from components.workspace import Workspace
from engine import MacroscapeError
from engine.data import import_files, remove_downloads, save
from tests import countries as made
from tests.conftest import ROOT

VIEW = {"model": "var", "sample": "2008Q1:2017Q4", "countries": "all"}


@pytest.fixture(autouse=True)
def fresh_home(tmp_path, monkeypatch):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))


def load(*names, last="2019-12"):
    for name in names:
        import_files(made.files(name, made.simulated(name, last=last)))


def scene(**params):
    return PAGES["history"].scene(Workspace(engine.load("us")), VIEW | params)


def at_risk(name, horizon=1):
    model = engine.fit(engine.load(name, sample=VIEW["sample"]), "var")
    return model.forecast("2012Q2", horizon)[horizon].growth_at_risk()


def test_each_country_has_its_own_forecast_in_the_units_of_the_one_in_use():
    load("germany")
    row = figures.build("countries", scene(horizon="2")).table().set_index("origin").loc["2012Q2"]
    assert row["United States"] == pytest.approx(at_risk("us", 2))
    assert row["Germany"] == pytest.approx(100 * (1 + at_risk("germany", 2) / 100) ** 4 - 100)
    chart = figures.build("countries", scene(data="germany"))
    row = chart.table().set_index("origin").loc["2012Q2"]
    assert row["Germany"] == pytest.approx(at_risk("germany"))
    assert (1 + row["United States"] / 100) ** 4 == pytest.approx(1 + at_risk("us") / 100)
    assert [trace["name"] for trace in chart.figure["data"]] == ["Germany", "United States"]


def test_many_are_rows_with_the_worst_on_top_and_those_that_ended_at_the_foot():
    load("france", "italy", "spain")
    load("estonia", last="2014-12")
    save(engine.load("us", sample="1973Q1:1999Q4"), "Long ago")
    save(engine.load(engine.load("us").to_frame()), "<b>Mine</b>, too")
    chart = figures.build("countries", scene())
    go.Figure(chart.figure)
    latest = chart.table().set_index("origin").iloc[-1].dropna().sort_values()
    assert chart.figure["layout"]["yaxis"]["ticktext"][::-1] == [*latest.index, "Estonia"]
    assert f"({latest.index[0]})" in chart.title and chart.title.endswith("as of 2017 Q4")
    assert "end early for Estonia (2014 Q4)" in chart.text
    assert "United States (Long ago) is left out" in chart.text
    assert "<b>" not in json.dumps(chart.figure)


def test_a_choice_of_countries_and_data_that_cannot_be_compared():
    load("france", "italy")
    assert [data.name for data in scene(countries="IT,us,italy").source.peers] == ["italy"]
    assert not scene(data="us-inflation").source.peers
    assert not PAGES["explore"].scene(Workspace(engine.load("us")), VIEW).source.peers
    for chosen, cause in (("us-monthly", "no quarterly growth"), ("spain", "data refresh spain")):
        with pytest.raises(MacroscapeError, match=cause) as refused:
            scene(countries=chosen)
        assert refused.value.field == "countries"


def briefing_of(compared):
    cover = templates.from_template("blank", compared)
    return cover.adding(slide_of(compared, "countries"), compared.source)


def test_a_briefing_reopens_without_the_downloads_and_updates_with_them():
    load("france", "italy", last="2016-12")
    compared = scene(data="france")
    table, content = figures.build("countries", compared).table(), briefing_of(compared).to_bytes()
    remove_downloads(["countries"])
    kept, latest = Briefing.parse(content), Workspace(engine.load("us")).latest
    assert kept.scene(kept.slides[1]).source.digest == compared.source.digest
    assert "keeps its old data" in templates.updated(kept, latest)[1][-1]
    load("france", last="2016-12")
    load("italy")
    new, _ = templates.updated(kept, latest)
    newer = figures.build("countries", new.scene(new.slides[1])).table()
    assert newer["Italy"].count() == table["Italy"].count() + 4


@pytest.mark.parametrize(
    "suffix",
    ["xlsx", *(pytest.param(s, marks=pytest.mark.thorough) for s in ("pptx", "html", "pdf"))],
)
def test_a_stored_briefing_exports(suffix, unavailable):
    """Its countries are simulated."""
    briefing = Briefing.parse((ROOT / "tests/samples/briefing-countries.json").read_bytes())
    try:
        exports.check(suffix)
    except MacroscapeError as error:
        unavailable(str(error))
    content, names = exports.export(briefing, suffix), [f"Simulated {n}" for n in "ABCDE"]
    if suffix == "xlsx":
        book = openpyxl.load_workbook(io.BytesIO(content))
        assert {book[name]["A1"].value for name in book.sheetnames if "Data" in name} == {*names}
        table = pd.read_excel(io.BytesIO(content), "2 countries", header=4, engine="openpyxl")
        assert list(table) == ["origin", *names] and table.notna().all(axis=None)
    elif suffix == "pdf":
        assert content.startswith(b"%PDF") and content.count(b"/Type /Page\n") == 2
    else:
        if suffix == "pptx":
            content = Presentation(io.BytesIO(content)).slides[1].part.blob
        assert all(name.encode() in content for name in names)
