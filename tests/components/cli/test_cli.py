import json
import socket
from pathlib import Path

import pandas as pd
import pytest

SCENARIO = str(Path(__file__).parents[2] / "samples" / "scenario-1.json")
CRISIS = ("forecast", "--origin", "2008Q3", "--sample", "1973Q1:2019Q1")


def test_forecast_prints_the_agreed_json(run):
    result = run(*CRISIS, "--set", "bandwidth=0.5", "--horizons", "4", "--json")
    document = json.loads(result.out)
    assert [document[key] for key in ("format", "model", "origin", "variables")] == [
        1, "kernel", "2008Q3", ["gdp", "nfci"],
    ]  # fmt: skip
    assert document["effective_analogues"] == pytest.approx(10.37, abs=0.01)
    assert document["warnings"][0] in result.err
    assert "counterfactual" not in document
    first, *later = document["horizons"]
    assert (first["horizon"], first["period"], len(later)) == (1, "2008Q4", 3)
    assert first["mean"] == pytest.approx({"gdp": 0.583, "nfci": 1.307}, abs=0.001)
    assert list(first["quantiles"]["gdp"]) == ["0.05", "0.25", "0.5", "0.75", "0.95"]
    assert first["modes"][0]["mass"] == pytest.approx(0.59, abs=0.01)
    assert first["log_score"] < 0 < first["sd"]["gdp"]
    assert json.loads(run("forecast", "--json").out)["horizons"][0]["log_score"] is None


def test_a_scenario_adds_a_counterfactual(run):
    document = json.loads(run(*CRISIS, "--scenario", SCENARIO, "--json").out)
    assert document["counterfactual"][0].keys() == document["horizons"][0].keys()
    assert document["counterfactual"][0]["contraction_probability"] == pytest.approx(0.4)
    assert "Counterfactual: Backstop" in run(*CRISIS, "--scenario", SCENARIO).out


def test_without_json_it_prints_a_table(run):
    assert "0.58" in run(*CRISIS).out
    assert "-2.89" in run(*CRISIS, "--real-time").out


def test_exported_data_load_again_and_give_the_same_forecast(run, tmp_path, data):
    path = tmp_path / "mine.csv"
    path.write_text(run("data", "export", "--sample", "1973Q1:2019Q1").out)
    assert list(pd.read_csv(path).columns) == ["period", "gdp", "nfci"]
    mine, bundled = (json.loads(run(*CRISIS, "--json", "--data", d).out) for d in (path, "us"))
    assert mine["horizons"][7]["mean"] == pytest.approx(bundled["horizons"][7]["mean"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--origin", "1900Q1"], "Choose a quarter from 1973Q1"),
        (["--set", "bandwidth=0"], "Try 0.5"),
        (["--set", "bandwidth"], "--set bandwidth=0.5"),
        (["--sample", "2008Q1:2009Q1"], "longer sample"),
        (["--data", "absent.csv"], "absent.csv"),
        (["--scenario", "absent.json"], "Check the path"),
        (["--variables", "gdp,nfic"], "Did you mean 'nfci'"),
    ],
)
def test_a_mistake_exits_2_with_its_remedy(run, options, message):
    result = run("forecast", *options, status=2)
    assert message in result.err
    assert not result.out


def test_a_busy_port_is_explained(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is busy" in run("--port", port, "--no-browser", status=2).err
