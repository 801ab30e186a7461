"""The track record against people: from an upload to a slide that outlives it."""

import shutil

import pytest
from playwright.sync_api import expect

import engine
from components.briefing.document import Briefing, slide_of
from components.runtime.jobs import person
from components.storage import uploads
from components.workspace import Workspace

ADDRESS = "models?section=record&models=var&first_origin=2014Q1"


def chances(years):
    rows = (f"{year},{q},{10 * q},25\n" for year in years for q in (1, 2, 3, 4))
    return "YEAR,QUARTER,RECESS1,RECESS2\n" + "".join(rows)


def upload(tab, text):
    file = {"name": "prob.csv", "mimeType": "text/csv", "buffer": text.encode()}
    tab.page.locator("input[type=file]").set_input_files(file)


@pytest.mark.thorough
def test_from_an_upload_to_a_slide_that_outlives_it(tab, data, home):
    text = chances(range(2014, 2019))
    result = engine.backtest(data, "var", "2014Q1", outside={"SPF": ("prob.csv", text.encode())})
    contest = result.outside["SPF"]
    page = tab.open(ADDRESS).page
    page.get_by_text("Against people").click()
    upload(tab, chances([1990]))
    expect(tab.slot("error:outside-file")).to_contain_text("no overlap")

    upload(tab, text)
    expect(tab.slot("headline")).to_contain_text("the chance of a contraction")
    match = contest.match("var", "below 0", 1)
    expect(tab.slot("outside-evidence")).to_contain_text(
        f"{match.outside:.3f} for SPF and {match.model:.3f} for Linear VAR"
    )
    title = tab.slot("title:outside-reliability")
    expect(title).to_contain_text("SPF gave a contraction")
    drawn = tab.settle().traces("outside-reliability")[2]["x"]
    assert drawn == pytest.approx(contest.reliability(None, "below 0", 1)["said"], abs=1e-3)
    page.locator(".card", has=title).get_by_text("Add to briefing").click()
    expect(tab.slot("notice")).to_contain_text("Added")
    tab.press("Remove SPF")
    expect(tab.slot("title:leaderboard")).to_contain_text("Linear VAR")

    shutil.rmtree(next(home.rglob("uploads")))
    tab.open("briefing")
    chart = page.locator(".slide .js-plotly-plot").last
    chart.scroll_into_view_if_needed()
    expect(chart).to_contain_text("How often it came")
    assert chart.evaluate("plot => plot.data[2].x") == drawn


def test_forecasts_are_their_owners_alone_and_a_saved_briefing_carries_them(data, with_outside):
    workspace = Workspace(data)
    view = {"models": "var", "first_origin": "2017Q1"}
    text = with_outside(workspace.scene(view)).view.outside
    owner = person.set("owner")
    try:
        link = view | {"outside": uploads.keep(workspace.folder, text.encode())}
        scene = workspace.scene(link)
        person.set("someone else")
        with pytest.raises(engine.MacroscapeError, match="not held for you"):
            workspace.scene(link)
    finally:
        person.reset(owner)
    slide = slide_of(scene, "outside-reliability")
    assert "Staff" in slide.title and "Staff" not in slide.view
    opened = Briefing.parse(Briefing.of((slide, data)).to_bytes())
    assert slide_of(opened.scene(opened.slides[0]), slide.chart).text == slide.text
