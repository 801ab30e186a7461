"""The scenario file: what was stored opens, and what is broken is explained."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import MacroscapeError, Scenario
from engine.shocks.scenario import KINDS

SAMPLE = Path(__file__).parents[2] / "samples" / "scenario-1.json"


def test_format_1_opens_whole(crisis):
    stored, opened = json.loads(SAMPLE.read_text()), Scenario.load(SAMPLE).to_dict()
    assert opened["name"] == stored["name"]
    for written, read in zip(stored["shocks"], opened["shocks"], strict=True):
        assert written.items() <= read.items()
    assert crisis.shock(SAMPLE).counterfactual[1].contraction_probability == pytest.approx(0.4)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_scenario_comes_back(tmp_path, encoding):
    scenario = Scenario.load(SAMPLE).model_copy(update={"name": "Réserve 安定 <b>"})
    path = tmp_path / "scenario.json"
    scenario.save(path)
    path.write_text(path.read_text("utf-8"), encoding)
    assert Scenario.load(path) == scenario


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"format": 3, "shocks": []}', "Upgrade Macroscape"),
        ('{"shocks": []}', "not a scenario file"),
        ('{"format": 1, "shocks": [', "line 1, column 26"),
        ('{"format": 1, "shocks": [{"variable": "x", "kind": "cap"}]}', "'upper' is missing"),
        ('{"format": 1, "shocks": [], "shock": 1}', "'shock' is not a field"),
        ("[" * 50_000, "nested more than"),
        (" " * 200_000, "larger than the limit"),
    ],
    ids=lambda text: text[:24],
)
def test_a_broken_file_is_explained(tmp_path, content, message):
    (path := tmp_path / "scenario.json").write_text(content)
    with pytest.raises(MacroscapeError, match=message):
        Scenario.load(path)


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=4), st.lists
)
FIELDS = sorted({name for kind in KINDS.values() for name in kind.model_fields})


@given(kind=st.sampled_from(sorted(KINDS)), fields=st.dictionaries(st.sampled_from(FIELDS), JSON))
def test_any_document_is_read_faithfully_or_refused(kind, fields):
    try:
        scenario = Scenario.load({"shocks": [{"variable": "nfci", "kind": kind} | fields]})
    except MacroscapeError as error:
        assert error.field.startswith("shocks.0")
    else:
        assert Scenario.parse(json.loads(scenario.to_json())) == scenario
