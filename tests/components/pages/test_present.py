import re

import pytest

pytestmark = pytest.mark.thorough
HEIGHT = "plot => plot.layout.yaxis.range[1] - plot.layout.yaxis.range[0]"


def test_a_slide_fits_its_date_and_the_controls_cover_none_of_it(new_tab, serving, tmp_path):
    with serving(tmp_path, "--sample", "1973Q1:2005Q2") as url:
        tab = new_tab(url).open("briefing")
        tab.page.get_by_role("button", name=re.compile("^Blank")).click()
        tab.page.wait_for_url(re.compile("briefing="))
        key = tab.params["briefing"]
        tab.open(f"?briefing={key}").press("Add to briefing")
        tab.slot("notice").get_by_text("as slide 2").wait_for()
        tab.open(f"briefing?briefing={key}").press("Present").page.keyboard.press("End")
        plot = tab.page.locator('.stage [data-chart="outlook"] .js-plotly-plot')
        fitted = plot.evaluate(HEIGHT)
        slide, remote = (tab.page.locator(s).bounding_box() for s in (".stage .slide", ".remote"))
        assert slide["y"] + slide["height"] <= remote["y"] + 1

        tab.settle().page.evaluate("macroscape.preview({ origin: '1980Q1' })")
        tab.page.wait_for_function(
            f"plot => ({HEIGHT})(plot) > {1.5 * fitted}", arg=plot.element_handle()
        )
