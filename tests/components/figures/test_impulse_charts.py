"""The charts of responses follow what the variables declare."""

import re
from dataclasses import replace

import pytest

import engine
from components import figures
from components.workspace import Workspace

NETWORK = {"model": "rbf", "starts": "3", "centroids": "4", "replicates": "20"}


def chart(name, data, **view):
    return figures.build(name, Workspace(data).scene(view))


def test_the_usual_shock_is_a_tightening_whichever_way_the_index_runs(data):
    growth, index = data.variables
    flipped = replace(
        data, values=data.values * [1, -1], variables=(growth, replace(index, bad="low"))
    )
    usual, mirrored = (chart("impulse", one, model="bvar") for one in (data, flipped))
    assert "a rise of 1 s.d." in usual.title and "a fall of 1 s.d." in mirrored.title
    one, other = (c.table().query("variable == 'gdp'")["response"] for c in (usual, mirrored))
    assert other.to_numpy() == pytest.approx(one.to_numpy(), abs=0.05)
    assert "In simulations" in usual.text


@pytest.mark.parametrize(
    "name", [pytest.param("impulse-dates", marks=pytest.mark.thorough), "projection"]
)
def test_inflation_is_never_called_output(name):
    drawn = chart(name, engine.load("us-inflation", sample="1973Q1:2007Q4"), **NETWORK)
    assert not re.search("output|growth|level|cumulated", drawn.title + drawn.caption + drawn.text)
    assert "inflation" in drawn.title + drawn.caption


@pytest.mark.thorough
def test_the_level_at_every_date_has_a_band_and_the_same_size_at_another_rate(data):
    growth, index = data.variables
    quarterly = replace(
        data,
        values=data.values / [4, 1],
        variables=(replace(growth, rate="period", unit="%"), index),
    )
    one, other = (chart("impulse-dates", d, **NETWORK).table() for d in (data, quarterly))
    assert (one["after_10_low"] < one["after_10_high"]).all()
    assert other["after_10"].to_numpy() == pytest.approx(one["after_10"].to_numpy(), abs=1e-6)
