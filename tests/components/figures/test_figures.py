"""Every registered chart, on the bundled data and on data whose names are markup and formulas."""

import io
import json

import pandas as pd
import plotly.graph_objects as go
import pytest

import engine
from components import figures
from components.state.scene import scene_of
from components.state.view import View
from components.text.tables import to_csv
from engine.models import MODELS

NAMES = ["=1+1", "<b>Crédit</b>"]
# Settings that keep a slow model quick here, by the model's name.
QUICK = {"switching": {"draws": "200"}, "rbf": {"starts": "5", "replicates": "20"}}
QUICK["factor"] = {"draws": "60", "burn": "60", "particles": "200"}


@pytest.fixture(scope="module")
def scene(data):
    frame = data.to_frame().loc["1998Q1":"2010Q4"].set_axis(NAMES, axis=1)
    shock = {"variable": NAMES[1], "kind": "shift", "size": 0.5}
    scenario = {"format": 1, "name": "<b>Stress</b>", "shocks": [shock]}
    return scene_of(engine.load(frame), View(origin="2008Q3", pin="2005Q2", scenarios=(scenario,)))


def suited(name):
    return [model for model, kind in MODELS.items() if figures.spec_of(name).suits(kind)]


@pytest.mark.parametrize("name", [name for name in figures.CHARTS if suited(name)])
def test_a_chart_is_valid_and_keeps_users_text_as_text(scene, name):
    model = suited(name)[0]
    scene = scene_of(scene.source, scene.view.but(model=model, settings=QUICK.get(model, {})))
    chart = figures.build(name, scene)
    assert chart.title and chart.caption and figures.CHARTS[name].guide
    everything = json.dumps(chart.to_json(), allow_nan=False, ensure_ascii=False)
    assert "NFCI" not in everything
    assert "nan%" not in everything
    if chart.figure:
        go.Figure(chart.figure)  # raises on any property that Plotly does not know
        assert "<b>" not in json.dumps(chart.figure)
    table = pd.read_csv(io.StringIO(to_csv(chart.table())), header=None, dtype=str)
    assert len(table) > 1
    assert not table.map(lambda cell: str(cell).startswith("=")).any(axis=None)


def test_a_model_that_never_splits_has_a_blank_heat_map(scene):
    linear = scene_of(scene.source, View(model="var", sample="2003Q1:2010Q4"))
    (heat,) = figures.build("multimodality", linear).figure["data"]
    assert {z for row in heat["z"] for z in row} == {heat["zmin"]} == {0}
    assert heat["zmax"] > 0


def test_a_milder_mode_is_not_reported_as_bad_modes_growing():
    cap = {"format": 1, "shocks": [{"variable": "nfci", "kind": "cap", "upper": 1.0}]}
    view = View(model="threshold", origin="2008Q3", horizon=2, scenarios=(cap,))
    scene = scene_of(engine.load("us"), view)
    assert (len(scene.outlook.modes), len(scene.counterfactual[2].modes)) == (1, 2)
    assert figures.build("outlook", scene).title.endswith("on a milder mode")
