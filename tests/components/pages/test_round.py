"""The Round page, and a whole round in five minutes."""

import pytest
from pptx import Presentation

import engine
from benchmarks.round import Visit, staff_files
from benchmarks.serving import DASHBOARD, serving


@pytest.mark.thorough
def test_a_whole_round_takes_at_most_fifteen_clicks(new_tab, tmp_path):
    files = staff_files(tmp_path)
    with serving(*DASHBOARD, MACROSCAPE_HOME=str(tmp_path / "home")) as (url, _):
        visit = Visit(new_tab(url).page)
        visit.page.set_default_timeout(300_000)
        deck = Presentation(visit.whole_round(url, files))
    assert visit.clicks <= 15
    forecast = engine.fit(engine.load("us", as_of="latest"), "recommended").forecast()
    at_risk = engine.centre(forecast, files["Staff baseline"])[2].growth_at_risk()
    assert f"is {at_risk:.1f}%".replace("-", "−") in visit.seen["headline"]
    titles = [slide.shapes.title.text for slide in deck.slides]
    for slot in ("headline", "title:changes", "title:scenario-weights"):
        assert visit.seen[slot] in titles
    assert deck.slide_width == Presentation(files["master"]).slide_width
