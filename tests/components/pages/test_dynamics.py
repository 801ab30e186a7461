from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect

import engine
from components.text.words import number
from engine.models.factor import readings


def charts(tab):
    found = tab.page.locator("#body [data-chart]")
    return [chart.get_attribute("data-chart") for chart in found.all()]


def test_the_page_offers_what_the_model_has_and_its_controls_work(tab, data):
    tab.open("dynamics")
    expect(tab.slot("headline")).to_contain_text("no regimes or factors")
    assert charts(tab) == ["output-fall"]

    tab.press("Threshold VAR")
    level = engine.fit(data, "threshold").parameters()["threshold"]["median"]
    expect(tab.slot("title:threshold")).to_contain_text(f"NFCI moves above {number(level, 2)}")
    expect(tab.slot("title:regimes")).to_contain_text("1974")
    expect(tab.slot("title:convergence")).to_contain_text("has converged")
    assert "centroids" not in charts(tab)

    tab.press("Own units").type("Size", "-0.5")
    expect(tab.slot("title:impulse")).to_contain_text("a fall of 0.5 in NFCI")
    lines = [trace for trace in tab.settle().traces("impulse") if "fill" not in trace]
    assert [line["y"][0] for line in lines] == pytest.approx([0, 0, -0.5, -0.5])

    tab.choose("Date", "2008Q3")
    expect(tab.slot("title:impulse-date")).to_contain_text("As of 2008 Q3")

    def peak():
        return np.nanmax(np.array(tab.settle().traces("output-fall")[1]["y"], dtype=float))

    expect(tab.slot("title:output-fall")).to_contain_text("over 2%")
    before = peak()
    expect(tab.type("Fall in output, %", "4").slot("title:output-fall")).to_contain_text("over 4%")
    assert 0 < peak() < before

    expect(tab.type("Size", "1e9").slot("error")).to_contain_text("Choose a shock from")
    expect(tab.slot("title:impulse")).to_contain_text("a fall of 0.5 in NFCI")


def test_a_long_fit_shows_progress_and_can_be_cancelled(tab):
    tab.open("dynamics?model=switching&draws=400000")
    expect(tab.page.get_by_role("progressbar", name="Fitting the Markov-switching")).to_be_visible()
    tab.page.get_by_role("button", name="Cancel", exact=True).first.click()
    expect(tab.slot("notice")).to_have_text("Cancelled.")


@pytest.mark.thorough
def test_the_factors_charts_follow_their_controls(tab, data):
    brief = {"draws": 60, "burn": 60, "particles": 200}
    tab.open(f"dynamics?model=factor&measurement=bounded&bound=-0.5&{urlencode(brief)}")
    expect(tab.slot("title:factor-evidence")).to_contain_text(" data ", timeout=90_000)
    expect(tab.slot("caution")).to_contain_text("raise the number of draws")
    model = engine.fit(data, "factor", measurement="bounded", bound=-0.5, **brief)

    def line(chart, name):
        return next(t["y"] for t in tab.settle().traces(chart) if name in t.get("name", ""))

    assert line("factor", "Factor") == pytest.approx(readings.cycle(model)[1, 0], abs=1e-3)
    expect(tab.choose("Series", "nfci").slot("title:factor-series")).to_contain_text("shadow NFCI")
    shadow = readings.implied(model, 1)[1]
    assert line("factor-series", "Shadow") == pytest.approx(shadow, abs=1e-3)

    tab.choose("Date", "2008Q3").type("Shock to the factor (s.d.)", "-2")
    expect(tab.slot("title:factor-responses")).to_contain_text("−2.0 s.d.")
    impact = -2 * np.median(np.sqrt(model.thetas[:, 2]))
    assert line("factor-responses", "2008 Q3")[0] == pytest.approx(impact, abs=1e-3)
    tab.type("Shock to the factor (s.d.)", "99")
    expect(tab.page.get_by_text("Choose a shock from −10 to 10")).to_be_visible()


@pytest.mark.thorough
def test_quantile_coefficients_follow_the_horizon(tab, data):
    model = engine.fit(data, "quantile")
    tab.open("dynamics?model=quantile").press("+4")
    expect(tab.slot("caption:quantile-coefficients")).to_contain_text("four quarters ahead")
    expect(tab.slot("title:quantile-averages")).to_contain_text("NFCI lowers the bad tail")
    for chart, averaged in (("quantile-coefficients", False), ("quantile-averages", True)):
        slopes = model.projection(4, averaged).coefficients[0, :, 2]
        assert tab.settle().traces(chart)[3]["y"] == pytest.approx(slopes, abs=1e-3)
