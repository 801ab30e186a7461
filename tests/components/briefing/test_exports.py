"""Each export is opened with a reader that did not write it, and compared with the engine."""

import io
import json
import re
import shutil
import zipfile
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pypdf
import pytest

import engine
from components.briefing import exports
from components.text.words import number


@pytest.fixture(scope="module")
def response(crisis):
    return crisis.shock(
        engine.Scenario.parse(
            {"format": 1, "shocks": [{"variable": "nfci", "kind": "cap", "upper": 1}]}
        )
    )


@pytest.fixture
def chromium(unavailable):
    if not shutil.which("chromium"):
        unavailable("Chromium is not on PATH.")


def mean_effects(response):
    pairs = zip(response.baseline, response.counterfactual, strict=True)
    return [after.growth.mean - before.growth.mean for before, after in pairs]


def squeezed(text):
    return "".join(text.split())


def test_pdf_has_real_text_and_vector_charts(chromium, briefing, crisis, response, awkward):
    steps = []
    pages = pypdf.PdfReader(
        io.BytesIO(exports.export(briefing, "pdf", lambda *step: steps.append(step)))
    ).pages
    texts = [squeezed(page.extract_text()) for page in pages]
    assert len(pages) == 4 and len(steps) >= 4
    assert squeezed(awkward) in texts[1]
    assert f"{crisis.modes(1)[0].mass:.0%}:" in texts[1]  # a label inside the chart
    assert number(crisis[1].growth_at_risk()) in texts[1]
    assert "<i>Cap</i>" in texts[2]
    assert "".join(number(effect, 2, True) for effect in mean_effects(response)) in texts[3]
    assert not any(page.images for page in pages)


def test_powerpoint_has_editable_words_and_tables(briefing, response, awkward):
    archive = zipfile.ZipFile(io.BytesIO(exports.export(briefing, "pptx")))

    def part(name):
        return ElementTree.fromstring(archive.read(f"ppt/{name}.xml"))

    def words(element):
        return [run.text for run in element.iterfind(".//{*}t")]

    outlook = part("slides/slide2")
    titles = [
        s for s in outlook.iterfind(".//{*}sp") if s.find(".//{*}ph[@type='title']") is not None
    ]
    assert [words(title) for title in titles] == [[awkward]]
    assert briefing.slides[1].source in words(outlook)
    assert outlook.find(".//{*}pic") is None
    assert words(part("notesSlides/notesSlide1")) == [awkward]
    rows = [words(row) for row in part("slides/slide4").iterfind(".//{*}tr")]
    assert ["Mean", *(number(effect, 2, True) for effect in mean_effects(response))] in rows


def test_workbook_has_the_numbers_and_no_formula(briefing, data, crisis, awkward):
    content = io.BytesIO(exports.export(briefing, "xlsx"))
    book = openpyxl.load_workbook(content)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "n"}
    assert book["2 outlook"]["A1"].value == awkward

    contents = pd.read_excel(content, "Contents", header=2, engine="openpyxl").iloc[1]
    assert (contents["Forecast date"], contents["Model"]) == ("2008Q3", "kernel")
    assert "bandwidth=0.5" in contents["Settings"] and contents["Source and vintage"] == data.source
    chart = pd.read_excel(content, "2 outlook", header=4, engine="openpyxl")
    modes = chart[~chart.element.isin(["region", "outcome", "marginal"])]
    assert list(modes.probability) == pytest.approx([mode.mass for mode in crisis.modes(1)])
    assert list(modes.gdp) == pytest.approx([mode.location["gdp"] for mode in crisis.modes(1)])
    series = pd.read_excel(content, "Data 1", header=4, engine="openpyxl")
    assert series[["gdp", "nfci"]].to_numpy() == pytest.approx(data.values)


@pytest.mark.parametrize("template", ["latest", "great-recession"])
def test_templates(run, tmp_path, template):
    path = tmp_path / "briefing.json"
    run("brief", "--template", template, "--title", "Für Sie", "--output", path)
    slides = json.loads(path.read_bytes())["slides"]
    assert len(slides) >= 6
    assert (slides[0]["chart"], slides[0]["title"]) == ("cover", "Für Sie")
    for slide in slides[1:]:
        assert (slide["title"] and slide["text"]) or slide["chart"] == "response-table"
        assert re.search("vintage.*Kernel model.*estimated", slide["source"])


def test_without_a_browser_the_other_formats_work(run, briefing, tmp_path, monkeypatch):
    monkeypatch.setenv("MACROSCAPE_BROWSER", "no-such-browser")
    (saved := tmp_path / "saved.json").write_bytes(briefing.to_bytes())
    assert "Install Chrome" in run("brief", saved, "--output", tmp_path / "a.pdf", status=2).err
    run("brief", saved, "--output", tmp_path / "a.pptx")
    run("brief", saved, "--output", tmp_path / "a.xlsx")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.pptx", "a.xlsx", "saved.json"]


def test_a_forecasts_warnings_are_said_once(run, briefing, crisis, tmp_path):
    (saved := tmp_path / "saved.json").write_bytes(briefing.to_bytes())
    said = run("brief", saved, "--output", tmp_path / "a.xlsx").err
    assert crisis.warnings
    assert [said.count(f"Warning: {warning}") for warning in crisis.warnings] == [1] * len(
        crisis.warnings
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--output", "nowhere/a.xlsx"], "Cannot write"),
        (["--output", "a.doc"], "export format"),
        (["--template", "lastest", "--output", "a.xlsx"], "latest"),
        (["missing.json", "--output", "a.xlsx"], "Cannot read"),
        (
            ["--template", "great-recession", "--sample", "1973Q1:2005Q1", "--output", "a.xlsx"],
            "2008Q3",
        ),
    ],
)
def test_mistakes_leave_no_file(run, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    assert message in run("brief", *words, status=2).err
    assert not list(tmp_path.iterdir())
