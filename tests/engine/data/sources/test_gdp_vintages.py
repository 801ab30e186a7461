"""The Philadelphia Fed's workbook, from a server on loopback."""

import io

import numpy as np
import pandas as pd
import pytest

import engine
from engine.data import import_files, refresh, remove_downloads
from engine.data.sources.gdp_vintages import vintages_status

FILE = "routputqvqd.xlsx"


@pytest.fixture(autouse=True)
def fresh_home(tmp_path, monkeypatch):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))


def workbook(growth, last="2009Q4", levels=True):
    """Made-up vintages in the publisher's layout. Each first release is two points too high."""
    columns = {}
    for vintage in pd.period_range("2008Q1", last, freq="Q"):
        known = growth["2000Q1" : vintage - 1].copy()
        known.iloc[-1] += 2
        level = 1000 * ((1 + known / 100) ** 0.25).cumprod()
        columns[vintage.strftime("ROUTPUT%yQ%q")] = level if levels else known
    frame, content = pd.DataFrame(columns), io.BytesIO()
    frame.index = frame.index.strftime("%Y:Q%q").rename("DATE")
    frame.to_excel(content, na_rep="#N/A", engine="xlsxwriter")
    return content.getvalue()


@pytest.fixture
def growth(data):
    return data.to_frame()["gdp"]


def test_us_uses_the_vintages_once_they_are_asked_for(publisher, growth):
    def keys(*names):
        return [result.key for result in refresh(names)]

    publisher.replies[FILE] = (200, workbook(growth), None)
    publisher.replies["NFCI"] = (404, b"", None)
    assert "philadelphia:ROUTPUT" not in keys() + keys("us")
    before = engine.load("us")
    assert not before.vintages and vintages_status().origin == "missing"
    (result,) = refresh(["us-vintages"])
    assert result.ok and "8 vintages, February 2008 to November 2009" in result.message
    assert engine.load("us", as_of="2009-02-20").values[-1, 0] == pytest.approx(-8.5 + 2)
    assert np.array_equal(engine.load("us").values, before.values)
    assert engine.load("us").vintages["gdp"].source == "Federal Reserve Bank of Philadelphia"
    assert engine.data.open_dataset("us") is engine.data.open_dataset("us")
    assert "philadelphia:ROUTPUT" in set(keys()) & set(keys("us"))
    remove_downloads(["us-vintages"])
    assert engine.load("us").digest == before.digest


def test_a_bad_reply_leaves_the_earlier_workbook(publisher, growth):
    assert import_files({"ROUTPUTQvQd.xlsx": workbook(growth)})[0].ok
    held = engine.load("us").digest
    for cause, reply in {
        "web page": b"<!DOCTYPE html>\n<html><p>Moved</p></html>",
        "The reply": workbook(growth)[:3000],
        "out of date": workbook(growth, "2009Q1"),
        "not of US real GDP": workbook(growth + 9),
        "growth rates": workbook(growth, levels=False),
    }.items():
        publisher.replies[FILE] = (200, reply, None)
        (result,) = refresh(["us-vintages"])
        assert not result.ok and cause in result.message
        assert engine.load("us").digest == held


def test_us_opens_without_a_damaged_workbook_which_a_refresh_mends(publisher, growth, tmp_path):
    publisher.replies[FILE] = (200, workbook(growth), None)
    refresh(["us-vintages"])
    (path,) = tmp_path.glob("**/downloads/*")
    path.write_bytes(path.read_bytes()[:2000])
    data = engine.load("us")
    assert not data.vintages and "data refresh us-vintages" in data.notes[-1]
    assert vintages_status().origin == "damaged"
    assert refresh(["us-vintages"])[0].ok and engine.load("us").vintages


@pytest.mark.thorough
def test_the_real_workbook(publisher, more_data):
    publisher.replies[FILE] = (200, (more_data / "vintages/ROUTPUTQvQd.xlsx").read_bytes(), None)
    assert refresh(["us-vintages"])[0].ok
    assert engine.load("us", as_of="2009-02-20").values[-1, 0] == pytest.approx(-3.8, abs=0.05)
