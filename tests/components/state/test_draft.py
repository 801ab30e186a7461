"""A draft gives its variables the roles that `engine.load` would, wherever they stand."""

import json

import numpy as np
import pandas as pd
import pytest

import engine
from components.state.draft import Draft, Preview, Source, in_role, settled
from components.storage import uploads


@pytest.fixture
def dropped(tmp_path):
    """Writes a file with these columns, and gives its path and its source in a draft."""

    def drop(*names):
        values = np.random.default_rng(0).uniform(0, 1, (40, len(names))).round(2)
        frame = pd.DataFrame(values, pd.period_range("2000Q1", periods=40, freq="Q"), names)
        frame.to_csv(path := tmp_path / "mine.csv")
        return path, Source(
            kind="file", id=uploads.keep(tmp_path, path.read_bytes()), name="mine.csv"
        )

    return drop


@pytest.mark.parametrize("names", [("ciss", "gdp_yoy"), ("spread", "other", "cpi"), ("a", "b")])
def test_a_draft_infers_what_load_does(dropped, tmp_path, names):
    path, source = dropped(*names)
    data = Preview(tmp_path, Preview(tmp_path, Draft()).with_sources([source])).data
    assert data.variables == engine.load(path, variables=data.names).variables


def test_roles_follow_their_variables_and_can_be_exchanged(dropped, tmp_path):
    columns = Preview(tmp_path, Draft()).with_sources([dropped("a", "b")[1]]).columns
    assert settled(columns[::-1]) == columns[::-1]
    exchanged = settled(in_role(columns, 1, "growth"))
    assert [(c.role, c.bad) for c in exchanged] == [("financial", "high"), ("growth", "low")]


def test_a_link_from_the_release_keeps_its_roles_against_its_names(dropped, tmp_path):
    source = dropped("fci", "gdp")[1].model_dump(exclude_defaults=True)
    columns = [
        {"table": "mine.csv", "series": "fci", "name": "fci", "role": "growth"},
        {"table": "mine.csv", "series": "gdp", "name": "gdp", "role": "financial", "bad": "high"},
    ]
    draft = Draft.parse({"draft": json.dumps({"sources": [source], "columns": columns})})
    variables = Preview(tmp_path, draft.but(columns=settled(draft.columns))).data.variables
    assert [(v.role, v.bad) for v in variables] == [("growth", "low"), ("financial", "high")]
