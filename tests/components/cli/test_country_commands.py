"""Countries from the command line, with and without a connection."""

import json
import re

import pytest

from tests import countries as made


@pytest.fixture(autouse=True)
def fresh_home(tmp_path, monkeypatch):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))


def test_a_refresh_and_then_a_forecast(publisher, run):
    made.serve(publisher, "czechia")
    assert "Ready for --data: czechia." in run("data", "refresh", "Czech Republic").out
    printed = run("forecast", "--data", "cz", "--model", "var", "--horizons", 1, "--json")
    assert json.loads(printed.out)["variables"] == ["gdp", "clifs"]
    assert re.search(r"czechia +Czechia +gdp, clifs", listed := run("data", "list").out)
    assert "croatia, denmark" in listed
    assert "ecb:CLIFS-CZ" in run("data", "remove", "czechia").out
    run("data", "export", "--data", "czechia", status=2)


def test_offline_the_message_leads_to_the_data(publisher, run, tmp_path):
    said = run("forecast", "--data", "germany", status=2).err
    assert "macroscape data refresh germany" in said and "data import FILE FILE" in said
    assert re.findall(r"http\S+", said) == [f"{publisher.url}/{id_}" for id_ in made.ids("germany")]
    assert not publisher.asked
    assert "data import FILE FILE" in run("data", "refresh", "germany", status=2).err
    growth, stress = (tmp_path / name for name in made.files("germany"))
    for name, content in made.files("germany").items():
        (tmp_path / name).write_bytes(content)
    assert made.ids("germany")[1] in run("data", "import", growth).err
    assert "Ready for --data: germany." in run("data", "import", stress).out
    exported = run("data", "export", "--data", "germany").out
    assert exported.startswith("period,gdp,clifs\n2006Q1,")
    run("data", "import", tmp_path / "absent.csv", status=2)


def test_many_failures_of_one_kind_take_one_line(publisher, run):
    made.serve(publisher, "spain")
    printed = run("data", "refresh", "countries", status=2)
    assert "Ready for --data: spain." in printed.out
    assert printed.err.count("404") == 1 and "50 series (Austria, " in printed.err
