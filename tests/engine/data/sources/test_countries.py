"""Countries by name, from a server on loopback and from files that were saved by hand."""

import re
import socket

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine import MacroscapeError
from engine.data import cautions, import_files, open_dataset, refresh, remove_downloads, save
from engine.data.sources import sdmx
from engine.data.sources.countries import COUNTRIES
from engine.data.sources.country_data import held_countries
from engine.data.sources.download import fetch
from engine.data.sources.publishers import FEEDS
from engine.data.sources.refresh import PATIENCE
from tests import countries as made

GROWTH, STRESS = GERMANY = made.simulated("germany", "2006", "2025-12")
OECD, ECB = made.ids("germany")
ALL_COLUMNS = made.oecd_frame("germany", GROWTH)


@pytest.fixture(autouse=True)
def fresh_home(tmp_path, monkeypatch):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))


def is_germany(data):
    stress = STRESS.groupby(STRESS.index.asfreq("Q")).mean()
    return np.allclose(data.to_frame(), pd.concat([GROWTH, stress], axis=1))


def test_one_refresh_gives_a_country_with_all_that_it_needs(publisher):
    made.serve(publisher, "germany", GERMANY)
    assert [result.ok for result in refresh(["Germany"])] == [True, True]
    data = engine.load("germany")
    assert is_germany(data)
    assert (data.name, data.title, data.names) == ("germany", "Germany", ("gdp", "clifs"))
    assert (data.rate, data.variables[0].unit) == ("period", "% quarter on quarter")
    assert (data.variables[1].bounds, data.variables[1].bad) == ((0, 1), "high")
    assert data.source.startswith("OECD and ECB (")
    assert [str(span) for span in data.excluded] == ["2020Q1:2020Q3"]
    assert not data.recessions and list(data.episodes) == ["2008", "Debt crisis", "Pandemic"]
    known = [engine.load("de", as_of=day).dates[-1] for day in ("2009-02-13", "2009-02-14")]
    assert list(map(str, known)) == ["2008Q3", "2008Q4"]


def test_the_addresses_are_the_publishers(monkeypatch):
    for setting in ("OECD", "CLIFS"):
        monkeypatch.delenv(f"MACROSCAPE_URL_{setting}", raising=False)
    growth, stress = (FEEDS[key].address for key in COUNTRIES["united-kingdom"].keys)
    assert growth.endswith(",1.1/Q.Y.GBR.S1.S1.B1GQ._Z._Z._Z.PC.L.G1.T0102?format=csvfile")
    assert stress.endswith("/data/CLIFS/M.GB._Z.4F.EC.CLIFS_CI.IDX?format=csvdata")


def test_names_are_forgiving():
    import_files(made.files("united-kingdom"))
    for name in ("united-kingdom", "United Kingdom", "the_UK", "U.K.", "GBR", "gb", "Britain"):
        assert engine.load(name).name == "united-kingdom"
    for typed, hint in (("germny", "'germany'"), ("USA", "'us'"), ("malta", "OECD has no growth")):
        for find in (engine.load, open_dataset, refresh):
            with pytest.raises(MacroscapeError, match=hint):
                find(typed)


def test_a_saved_dataset_or_a_file_keeps_a_name_that_is_a_countrys(data, tmp_path, monkeypatch):
    import_files(made.files("germany", GERMANY))
    save(data, "Germany")
    assert engine.load("germany").names == open_dataset("germany").names == ("gdp", "nfci")
    assert is_germany(country := engine.load("DE")) and is_germany(open_dataset(country.name))
    monkeypatch.chdir(tmp_path)
    data.to_frame().to_csv("spain")
    assert engine.load("spain").names == ("gdp", "nfci")


def test_a_plain_refresh_takes_only_the_countries_that_are_held(publisher):
    def countries_asked():
        return [result.key for result in refresh() if not result.key.startswith("fred:")]

    assert countries_asked() == []
    import_files(made.files("italy"))
    assert countries_asked() == ["oecd:GDP-ITA", "ecb:CLIFS-IT"]


def test_a_passing_500_is_tried_again_and_one_failure_spoils_no_other(publisher):
    for name in ("france", "germany", "italy"):
        made.serve(publisher, name)
    replies = [(500, b"", None), (500, b"", None), publisher.replies[OECD]]
    publisher.replies[OECD] = lambda: replies.pop(0)
    for name in ("austria", "belgium", "bulgaria", "croatia", "france"):
        publisher.replies[made.ids(name)[0]] = (500, b"", None)
    assert len(refresh(["countries"])) == 2 * len(COUNTRIES)
    assert [country.name for country in held_countries()] == ["germany", "italy"]
    with pytest.raises(MacroscapeError, match=r"(?s)half downloaded.*this file.*Q\.Y\.FRA"):
        engine.load("france")


@pytest.mark.parametrize("fault", ["no connection", "too many requests"])
def test_an_unreachable_publisher_is_not_asked_for_every_country(publisher, monkeypatch, fault):
    asked = []
    monkeypatch.setattr(
        "engine.data.sources.refresh.fetch", lambda url, **k: asked.append(url) or fetch(url, **k)
    )
    publisher.replies |= {made.ids(name)[0]: (429, b"", None) for name in COUNTRIES}
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        if fault == "no connection":
            address = f"http://127.0.0.1:{deaf.getsockname()[1]}/{{id}}"
            monkeypatch.setenv("MACROSCAPE_URL_OECD", address)
        assert not any(result.ok for result in refresh(["countries"], retries=0))
    assert sum("B1GQ" in url for url in asked) == PATIENCE
    assert sum("CLIFS" in url for url in asked) == len(COUNTRIES)


def cut(body):
    return b"".join(body.splitlines(keepends=True)[:50])


BAD_REPLIES = {
    "500": (OECD, 500, b""),
    "404": (ECB, 404, b'{"title": "Not Found"}'),
    "web page": (OECD, 200, b"<!DOCTYPE html>\n<html><p>Busy</p></html>"),
    "The reply": (OECD, 200, b"NoRecordsFound\n"),
    "not hold the series": (OECD, 200, made.oecd("france", GROWTH)),
    "not hold the series asked": (OECD, 200, made.oecd("germany", GROWTH, TRANSFORMATION="GY")),
    "does not hold": (ECB, 200, made.ecb("france", STRESS)),
    "may be cut off. Download": (OECD, 200, cut(made.oecd("germany", GROWTH))),
    "cut off or out of date": (ECB, 200, made.ecb("germany", STRESS[:-3])),
    "all of its periods. To take": (ECB, 200, made.ecb("germany", STRESS["2015":])),
    "covers only": (OECD, 200, made.oecd("germany", GROWTH[-5:])),
    "percentage change": (OECD, 200, made.oecd("germany", 100 + GROWTH.cumsum())),
    "from 0 to 1": (ECB, 200, made.ecb("germany", 100 * STRESS)),
    "two values": (ECB, 200, made.ecb("germany", pd.concat([STRESS, STRESS[-1:] / 2]))),
}


@pytest.mark.parametrize("cause", BAD_REPLIES)
def test_a_failed_refresh_leaves_both_series_as_they_were(publisher, tmp_path, cause):
    def held():
        return {path.name: path.read_bytes() for path in tmp_path.glob("**/downloads/*")}

    import_files(made.files("germany", GERMANY))
    before = held()
    made.serve(publisher, "germany", (GROWTH + 1, STRESS / 2))
    asked, status, body = BAD_REPLIES[cause]
    publisher.replies[asked] = (status, body, None)
    results = refresh(["germany"], retries=0)
    assert not any(result.ok for result in results)
    assert cause in results[asked == ECB].message
    assert held() == before and len(before) == 2


def others_too():
    """As the Data Explorer gives it unfiltered: other countries, measures and frequencies."""
    others = [{"TRANSFORMATION": "GY"}, {"TRANSACTION": "P6"}, {"FREQ": "A"}, {"REF_AREA": "USA"}]
    return pd.concat([ALL_COLUMNS, *(made.oecd_frame("germany", GROWTH + 1, **o) for o in others)])


@pytest.mark.parametrize(
    ("growth", "stress"),
    [
        (made.oecd_with_labels(others_too()), made.ecb_portal({"germany": STRESS})),
        (
            ALL_COLUMNS.to_csv(index=False, sep=";", decimal=",").encode("utf-16"),
            made.ecb_portal({"italy": STRESS["2010":] / 2, "germany": STRESS}),
        ),
        (
            ALL_COLUMNS.assign(REF_AREA="DEU: Germany")
            .rename(columns={"REF_AREA": "REF_AREA: Reference area"})
            .to_csv(index=False)
            .encode(),
            made.ecb("germany", STRESS[::-1]),
        ),
    ],
    ids=["from the sites", "saved again by a spreadsheet", "codes with labels"],
)
def test_files_that_were_saved_by_hand(growth, stress):
    assert all(result.ok for result in import_files({"a.csv": growth}))
    assert all(result.ok for result in import_files({"data (1).csv": stress}))
    assert is_germany(engine.load("germany"))


def test_a_file_that_does_not_say_what_it_is_is_not_taken():
    bare = ALL_COLUMNS[["REF_AREA", "TIME_PERIOD", "OBS_VALUE"]].to_csv(index=False).encode()
    with pytest.raises(MacroscapeError, match=r"bare\.csv holds neither"):
        import_files(made.files("italy") | {"bare.csv": bare})
    assert not held_countries()
    assert sdmx.country_series(bare, "The reply", "oecd:GDP-DEU").keys() == {"oecd:GDP-DEU"}


@given(st.integers(0, 900), st.integers(0, 30), st.sampled_from([b"", b",", b"\n", b'"', b"\xff"]))
def test_a_damaged_file_is_read_or_refused_in_words(start, length, put):
    body = made.oecd("germany", GROWTH[:4])
    try:
        found = sdmx.country_series(body[:start] + put + body[start + length :], "a.csv")
    except MacroscapeError as error:
        assert str(error).startswith("a.csv: ")
    else:
        assert found.keys() <= {"oecd:GDP-DEU"}


def test_a_download_can_be_removed():
    import_files(made.files("italy") | made.files("spain"))
    assert remove_downloads(["ITA"]) == ["oecd:GDP-ITA", "ecb:CLIFS-IT"]
    assert [country.name for country in held_countries()] == ["spain"]


def test_an_ended_series_is_warned_of_while_it_is_why_the_data_stop():
    growth, stress = made.simulated("estonia", "1997")
    stress = stress["1999-01":"2010-12"]
    import_files(made.files("estonia", (growth, stress)) | made.files("spain"))
    (warning,) = cautions(data := engine.load("estonia"))
    assert warning.startswith("CLIFS seems to have ended in Dec 2010")
    assert warning in engine.fit(data, "var").forecast(horizons=1).warnings
    assert cautions(engine.load("estonia", sample="1999Q1:2008Q4")) == []
    assert cautions(engine.load("spain")) == []


def test_interpolated_years_are_warned_of_until_they_are_left_out():
    growth, stress = made.simulated("ireland", "1985")
    growth = growth.mask(
        growth.index.year < 1995, growth.groupby(growth.index.year).transform("mean")
    )
    import_files(made.files("ireland", (growth, stress)))
    (warning,) = cautions(engine.load("ireland"))
    assert re.search("before 199[56] looks interpolated", warning)  # a calm year may pass for one
    assert cautions(engine.load("ireland", sample=warning.split()[-1].rstrip("."))) == []


@pytest.mark.thorough
def test_every_real_country(publisher, more_data):
    real = made.published(more_data)
    for name, series in real.items():
        made.serve(publisher, name, series)
    refresh(["countries"])
    said = {}
    for name, (growth, _) in real.items():
        data = engine.load(name)
        assert data.values[:, 0] == pytest.approx(growth[data.periods].to_numpy())
        assert np.isfinite(engine.fit(data).forecast(horizons=2)[2].growth_at_risk())
        said[name] = " ".join(cautions(data))
    assert "before 1995 looks interpolated" in said["ireland"]
    assert "before 1995 looks interpolated" in said["luxembourg"]
    assert "CLIFS seems to have ended in Dec 2010" in said["estonia"]
    assert not any("interpolated" in said[name] for name in ("germany", "france", "united-kingdom"))
