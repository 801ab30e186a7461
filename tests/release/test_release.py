"""Programs and stored work from release 0632e55 keep working. Additions are free."""

import json
from urllib.parse import parse_qsl

import numpy as np
import pytest

import engine
from benchmarks.serving import DASHBOARD, serving
from benchmarks.visitor import Visitor
from tests.release import offer

RELEASED = json.loads((offer.SAMPLES / "release-0632e55.json").read_text("utf-8"))
# A chain that starts a rounding error apart, as on another processor, agrees only to its own noise.
SAMPLERS = ("threshold", "switching", "factor")


def accepts(now, then):
    """Whether every call that the released arguments allowed still means the same."""
    if then is None:
        return True
    positional = [[a for a in each if a[1].startswith("POSITIONAL")] for each in (now, then)]
    in_place = [a[0] for a in positional[0][: len(positional[1])]] == [a[0] for a in positional[1]]
    defaults = {name: default for name, _, default in now}
    kept = all(
        name in defaults and default in ("required", defaults[name]) for name, _, default in then
    )
    old = {name for name, *_ in then}
    added = [a for a in now if a[0] not in old and not a[1].startswith("VAR")]
    return in_place and kept and all(default != "required" for *_, default in added)


def test_the_check_of_arguments_notices_a_break():
    def released(a, b=1, *, c=2): ...

    then = offer._arguments(released)
    assert accepts(offer._arguments(lambda a, b=1, d=0, *, c=2: 0), then)
    for broken in (
        lambda a, b=5, *, c=2: 0,
        lambda a, d=0, b=1, *, c=2: 0,
        lambda a, b=1: 0,
        lambda a, b=1, *, c=2, d: 0,
    ):
        assert not accepts(offer._arguments(broken), then)


def test_public_names_and_their_arguments():
    now, then = offer.python(), RELEASED["python"]
    assert not then.keys() - now.keys()
    assert [name for name in then if not accepts(now[name], then[name])] == []


@pytest.mark.parametrize("part", ["flags", "settings"])
def test_options_and_their_defaults(part):
    now = getattr(offer, part)()
    assert {name: now.get(name, "gone") for name in RELEASED[part]} == RELEASED[part]


@pytest.mark.parametrize("part", ["fields", "names"])
def test_json_fields_routes_and_stored_names(part):
    assert not set(RELEASED[part]) - set(getattr(offer, part)())


@pytest.mark.parametrize("model", offer.MODELS)
def test_numbers(model):
    close = {"abs": 0.3, "rel": 0.15} if model in SAMPLERS else {"abs": 1e-3}
    for name, values in offer.numbers(model).items():
        assert values == pytest.approx(RELEASED["numbers"][f"{model} {name}"], **close), name


def test_a_stored_scenario(crisis):
    path = offer.SAMPLES / "scenario-1.json"
    stored, scenario = json.loads(path.read_text("utf-8")), engine.Scenario.load(path)
    for given, read in zip(stored["shocks"], scenario.to_dict()["shocks"], strict=True):
        assert given.items() <= read.items()
    assert crisis.shock(scenario).counterfactual.shocked


def test_a_stored_dataset():
    stored = json.loads((offer.SAMPLES / "dataset-1.json").read_text("utf-8"))
    data = engine.data.StoredDataset.parse(stored).to_dataset()
    assert np.array_equal(data.values, np.array(stored["values"], float), equal_nan=True)
    for given, variable in zip(stored["variables"], data.variables, strict=True):
        assert given.items() <= vars(variable).items()
    assert [str(span) for span in data.excluded] == stored["excluded"]


def test_a_stored_briefing(run, tmp_path):
    path = offer.SAMPLES / "briefing-1.json"
    run("brief", path, "--output", tmp_path / "again.json")
    stored, again = (json.loads(p.read_text("utf-8")) for p in (path, tmp_path / "again.json"))
    assert again["slides"] == stored["slides"]
    run("brief", path, "--output", tmp_path / "slides.html")
    assert stored["slides"][1]["title"] in (tmp_path / "slides.html").read_text("utf-8")


def test_a_stored_link():

    params = dict(parse_qsl((offer.SAMPLES / "link-1.txt").read_text().strip()))
    with serving(*DASHBOARD) as (url, _):
        for page in ("explore", "shocks"):
            shown = Visitor(url).shown(page, **params)
            assert shown["error"] is None
            assert params.items() <= shown["params"].items()
