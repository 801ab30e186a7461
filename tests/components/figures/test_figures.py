"""Every registered chart, on the bundled data and on data whose names are markup and formulas."""

import io
import itertools
import json
import re

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import engine
from components import figures
from components.figures.mode_marks import LETTER, LINE
from components.state.scene import scene_of
from components.state.view import View
from components.text.standing import odds
from components.text.tables import to_csv
from engine.evaluation.evidence import chance_split
from engine.models import MODELS

NAMES = ["=1+1", "<b>Crédit</b>"]
# Settings that keep a slow model quick here, by the model's name.
QUICK = {"switching": {"draws": "200"}, "rbf": {"starts": "5", "replicates": "20"}}
QUICK["factor"] = {"draws": "60", "burn": "60", "particles": "200"}


@pytest.fixture(scope="module")
def scene(data, with_outside):
    frame = data.to_frame().loc["1998Q1":"2010Q4"].set_axis(NAMES, axis=1)
    shock = {"variable": NAMES[1], "kind": "shift", "size": 0.5}
    scenario = {"format": 1, "name": "<b>Stress</b>", "shocks": [shock]}
    view = View(origin="2008Q3", pin="2005Q2", scenarios=(scenario,))
    return with_outside(scene_of(engine.load(frame), view))


def suited(name):
    return [model for model, kind in MODELS.items() if figures.spec_of(name).suits(kind)]


EVERY_CHART = [
    pytest.param(name, marks=() if spec.quick else pytest.mark.thorough)
    for name, spec in figures.CHARTS.items()
    if suited(name)
]


@pytest.mark.parametrize("name", EVERY_CHART)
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


def words_of(chart, name):
    """All that a person reads on a chart, in its guide and in its download."""
    shown = json.dumps(chart.to_json(), ensure_ascii=False)
    return f"{shown} {figures.CHARTS[name].guide} {' '.join(map(str, chart.table().columns))}"


@pytest.fixture(scope="module")
def jobless(with_outside):
    """A bounded variable with high as its bad side, in the second column."""
    data = engine.load("us-unemployment", variables="nfci,unemployment", sample="1998Q1:2010Q4")
    scenario = {"format": 1, "shocks": [{"variable": "nfci", "kind": "shift", "size": 0.5}]}
    return with_outside(scene_of(data, View(origin="2008Q3", pin="2005Q2", scenarios=(scenario,))))


@pytest.mark.thorough
@pytest.mark.parametrize("name", [name for name in figures.CHARTS if suited(name)])
def test_a_chart_of_unemployment_never_speaks_of_growth(jobless, name):
    model = suited(name)[0]
    scene = scene_of(jobless.source, jobless.view.but(model=model, settings=QUICK.get(model, {})))
    said = words_of(figures.build(name, scene), name)
    assert not re.findall(r".{0,40}(?:growth|output|contraction).{0,20}", said, re.IGNORECASE)


@pytest.mark.parametrize("name", ["outlook", "horizons", "modes", "sequence", "method"])
def test_no_chart_calls_a_boom_bad(data, name):
    said = words_of(figures.build(name, scene_of(data, View(origin="2008Q3"))), name)
    assert not re.search("(bad|good) mode", said, re.IGNORECASE)
    assert ("strong growth" in said) == (name in ("outlook", "modes"))


@pytest.mark.parametrize("origin", ["1974Q3", "1980Q1", "1981Q4", "2008Q3", "2009Q1"])
def test_the_labels_of_modes_keep_clear_of_one_another_under_a_scenario(data, origin):
    figure = figures.build(
        "outlook", scene_of(data, View(origin=origin, horizon=2, cap=2.5))
    ).figure
    width, height = (np.ptp(figure["layout"][axis]["range"]) for axis in ("xaxis", "yaxis"))
    lines = [
        (x / width, y / height, LETTER * len(text) / 2)
        for trace in figure["data"]
        if trace.get("textfont", {}).get("size") == 12
        for x, y, text in zip(trace["x"], trace["y"], trace["text"], strict=True)
    ]
    assert len(lines) > 2
    for (x, y, reach), (other_x, other_y, other) in itertools.combinations(lines, 2):
        assert abs(x - other_x) > 0.9 * (reach + other) or abs(y - other_y) > 0.8 * LINE


def test_the_standing_of_a_split_is_what_the_engine_finds(data, crisis):
    line = figures.build("standing", scene_of(data, View(origin="2008Q3")))
    assert line.title.endswith(f"a split here {odds(chance_split(crisis))}.")
    tail = engine.fit(data, "volatility").forecast("2008Q3")[1].growth_at_risk()
    low, high = (float(x.replace("−", "-")) for x in re.findall(r"(\S+)%", line.text))
    assert low - 0.05 <= tail <= high + 0.05
    later = figures.build("standing", scene_of(data, View(origin="2008Q3", horizon=2)))
    assert "only one quarter ahead" in later.title


def test_odds_are_the_nearest_simple_fraction():
    assert [odds(share) for share in (0.74, 0.5, 0.58, 0.06, 0.01)] == [
        "3 times in 4", "1 time in 2", "3 times in 5", "1 time in 20", "almost never",
    ]  # fmt: skip


def test_history_sets_the_share_of_splits_beside_that_of_chance(scene):
    plain = scene_of(scene.source, View())
    chart = figures.build("split-chance", plain)
    shares = chart.table()[["split", "chance_split"]].mean()
    assert re.findall(r"\d+%", chart.title) == [f"{share:.0%}" for share in shares]
    assert "kernel model only" in figures.build("split-chance", plain.with_model("var")).caption


def test_no_line_to_a_mode_strikes_through_a_label(data):
    view = View(origin="2008Q3", horizon=2, cap=1, fit="always")
    figure = figures.build("outlook", scene_of(data, view)).figure
    span = [np.ptp(figure["layout"][axis]["range"]) for axis in ("xaxis", "yaxis")]
    leaders = [t for t in figure["data"] if t.get("line", {}).get("width") == 0.8]
    points = np.vstack([np.linspace(*np.transpose([t["x"], t["y"]]), 30) for t in leaders])
    for trace in (t for t in figure["data"] if t.get("textfont", {}).get("size") == 12):
        for x, y, text in zip(trace["x"], trace["y"], trace["text"], strict=True):
            half = 0.4 * np.array([LETTER * len(text), LINE])
            assert not (np.abs(points - (x, y)) / span < half).all(axis=1).any(), text
