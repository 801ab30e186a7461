"""The model picker, and the models side by side."""

import re

import pytest
from playwright.sync_api import expect

import engine


def said(value):
    return f"{value:.1f}%".replace("-", "−")


def open_settings(tab):
    tab.page.get_by_text("Settings", exact=True).click()
    return tab


def rows(tab):
    return tab.page.locator('[data-chart="models-table"] tbody tr')


@pytest.mark.thorough
def test_the_picker_and_its_settings_come_from_the_registry(tab, data):
    tab.open("?origin=2008Q3&bandwidth=0.3")
    options = tab.page.get_by_role("combobox", name="Model", exact=True).locator("option")
    assert sorted(options.all_text_contents()) == sorted(m.label for m in engine.MODELS.values())
    groups = tab.page.get_by_role("combobox", name="Model", exact=True).locator("optgroup")
    expect(groups).to_contain_text(["Recommended", "Kernel", "Quantile regression"])

    open_settings(tab.choose("Model", "var"))
    assert tab.params == {"v": "1", "origin": "2008Q3", "model": "var"}
    for setting in engine.MODELS["var"].menu(data):
        expect(tab.page.get_by_label(setting.title, exact=True)).to_be_visible()
    expect(tab.page.get_by_label("Bandwidth")).to_have_count(0)
    outlook = engine.fit(data, "var", lags=3).forecast("2008Q3")[1]
    expect(tab.type("Lags", "3").slot("headline")).to_contain_text(said(outlook.growth_at_risk()))


def test_too_many_lags_leave_the_previous_model_on_screen(tab):
    tab.open("?origin=2008Q3&sample=1995Q1:2008Q4&model=var&lags=2")
    headline, drawn = tab.slot("headline").inner_text(), tab.traces("outlook")
    open_settings(tab).type("Lags", "24")
    expect(tab.slot("error:lags")).to_contain_text("Use fewer lags or variables")
    expect(tab.page.get_by_role("textbox", name="Lags")).to_have_value("24")
    expect(tab.slot("headline")).to_have_text(headline)
    assert tab.traces("outlook") == drawn
    expect(tab.type("Lags", "1").slot("error:lags")).to_be_hidden()
    assert tab.traces("outlook") != drawn


def test_collinear_variables_leave_the_previous_model_on_screen(tab, data, home):
    frame = data.to_frame().tail(40).assign(twice=lambda frame: 2 * frame["nfci"])
    engine.data.save(engine.load(frame), "twins", folder=home)
    try:
        headline = tab.open("?data=twins").slot("headline").inner_text()
        tab.choose("Model", "var")
        expect(tab.slot("error")).to_contain_text(re.compile("'twice' are collinear.*Leave one"))
        expect(tab.slot("headline")).to_have_text(headline)
        expect(tab.page.get_by_role("combobox", name="Model", exact=True)).to_have_value("kernel")
    finally:
        engine.data.delete_saved("twins", home)


def test_models_stand_side_by_side_on_one_date_and_scenario(tab, data, crisis):
    tab.open("models?origin=2008Q3&models=kernel,var")
    expect(tab.slot("headline")).to_contain_text("a split in 1 of 2 models")
    linear = engine.fit(data, "var").forecast("2008Q3")
    for row, forecast in enumerate((crisis, linear)):
        expect(rows(tab).nth(row)).to_contain_text(said(forecast[1].growth_at_risk()))

    tab.choose("Add a model", "distributional").press("Remove Linear VAR")
    expect(rows(tab)).to_contain_text(["Kernel", "Distributional VAR"])
    tab.choose("Scenario", "backstop")
    expect(tab.slot("headline")).to_contain_text("holds at first, and in 2009 Q1 rises")
    tab.choose("Horizon", "2")
    expect(tab.slot("headline")).to_contain_text("growth in 2009 Q1 rises in both models")
    expect(rows(tab).first).to_contain_text(f"{said(crisis[2].growth_at_risk())} → ")


def test_a_direct_projection_says_that_it_cannot_hold_a_shock(tab):
    held = '[{"format":1,"shocks":[{"variable":"nfci","kind":"cap","upper":1,"hold":3}]}]'
    tab.open(f"models?origin=2008Q3&models=kernel,distributional&scenarios={held}")
    expect(tab.slot("caution")).to_contain_text("projects each horizon directly")
    expect(tab.slot("headline")).to_contain_text("in the one model that can carry it")
    expect(rows(tab).first).to_contain_text("→")
    expect(rows(tab).last).not_to_contain_text("→")
