"""Links: those that users hold keep their meaning, and any other is read or refused."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from components.state.view import View, parse_query
from engine import MODELS, MacroscapeError, Scenario

SAMPLE = Path(__file__).parents[2] / "samples" / "link-1.txt"


def test_a_link_in_format_1_opens_whole():
    view = View.parse(parse_query(SAMPLE.read_text().strip()))
    assert (view.origin, view.horizon, view.pin, view.state) == ("2008Q3", 2, "2005Q2", (-2, 1.5))
    assert (view.sample, view.exclude, view.real_time) == ("1973Q1:2019Q1", "none", True)
    assert (view.settings, view.min_mass, view.tab) == ({"bandwidth": "0.3"}, 0.1, "risks")
    assert Scenario.parse(view.scenarios[0]).shocks[0].upper == 1
    assert View.parse(parse_query(view.query())) == view


@pytest.mark.parametrize("model", MODELS)
def test_no_setting_shares_a_name_with_another_part_of_a_link(model):
    taken = {*View.model_fields, "v", "page", "draft"}
    assert taken & set(MODELS[model].settings_type.model_fields) == set()


VALUES = st.text(max_size=6) | st.sampled_from(["1", "0.5", "-1", "nan", "[1,2]", "[{}]", "{"])


@given(st.dictionaries(st.sampled_from([*View.model_fields, "v", "bandwidth"]), VALUES, max_size=3))
def test_any_link_is_refused_or_survives_a_round_trip(params):
    params = {name: value for name, value in params.items() if value}
    try:
        view = View.parse(params)
    except MacroscapeError as error:
        assert error.field.partition(".")[0] in params
    else:
        assert View.parse(parse_query(view.query())) == view
