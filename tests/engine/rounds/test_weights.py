"""Scenario weights, against normal distributions whose answers are known."""

import numpy as np
import pytest
from scipy.stats import norm

import engine
from engine.rounds.weights import best_weights, concordance

X, STEP = np.linspace(-15, 15, 3001, retstep=True)


def normal(mean, sd=1.0):
    return norm.pdf(X, mean, sd) * STEP


def story(name, values, variable="gdp"):
    return {"name": name, "paths": [{"variable": variable, "values": values}]}


def test_the_concordance_of_two_normals():
    found = [concordance(normal(0), normal(d)) for d in (0, 0.5, 1, 2)]
    assert found == pytest.approx([0.5, 0.4705, 0.3980, 0.2248], abs=1e-4)


def test_the_weights_for_a_fat_left_tail():
    p = 0.8 * normal(2, 1.5) + 0.2 * normal(-2, 2.5)
    stories = np.array([normal(mean, 1.5) for mean in (2, 3.5, 0)])
    weights = best_weights(p, stories)
    tried = [(1 - a - b, a, b) for a in np.arange(0, 0.2, 0.01) for b in np.arange(0.1, 0.4, 0.01)]
    assert weights == pytest.approx(max(tried, key=lambda w: concordance(p, w @ stories)), abs=0.01)
    # The top is so flat that weights of 0.65, 0.08 and 0.27 come within 0.0002 of it.
    nearby = concordance(p, [0.65, 0.08, 0.27] @ stories)
    assert 0 < concordance(p, weights @ stories) - nearby < 2e-4
    assert concordance(p, weights @ stories) == pytest.approx(0.483, abs=1e-3)


def test_no_scenario_outweighs_the_baseline():
    assert best_weights(normal(2), np.array([normal(0), normal(2)])) == pytest.approx(0.5)


def test_a_normal_outlook_needs_no_scenario(data):
    found = engine.weigh(engine.fit(data, "var").forecast("2008Q3"), [story("Slump", [-6.0] * 4)])
    assert found.weights["baseline"] > 0.99 and found.verdict == "closely"
    assert found.draft() is None


def test_the_drafted_scenario_covers_the_largest_gap(crisis):
    boom = story("Boom", [6.0] * 4)
    before = engine.weigh(crisis, [boom])
    draft = before.draft()
    assert np.mean(draft.paths[0].values) == pytest.approx(before.largest_gap.middle, abs=0.1)
    after = engine.weigh(crisis, [boom, draft])
    assert after.weights[draft.name] > 0.02 and after.uncovered < before.uncovered
    assert sum(after.weights.values()) == pytest.approx(1)


@pytest.mark.parametrize("spread", ["normal", "model"])
def test_each_story_has_its_own_median(crisis, spread):
    staff = {
        "medians": [{"variable": "gdp", "values": [None] * 3 + [2.5], "measure": "four-quarter"}]
    }
    stories = [story("A", [-3.0] * 4), story("A", [2.5] * 4, "nfci")]
    found = engine.weigh(engine.centre(crisis, staff), stories, spread=spread)
    middle = {
        name: np.interp(0.5, (own.cumsum() - own / 2) / own.sum(), found.x)
        for name, own in found.densities.items()
    }
    assert [middle["baseline"], middle["A"]] == pytest.approx([2.5, -3], abs=0.06)
    assert middle["A (2)"] < 2


def test_a_response_is_weighed_as_its_scenario_is(model, crisis):
    scenario = {"format": 1, "shocks": [{"variable": "nfci", "kind": "shift", "size": 1}]}
    weights = engine.weigh(crisis, [scenario]).weights
    for forecast in (crisis, model.forecast("2005Q2")):
        assert engine.weigh(crisis, [forecast.shock(scenario)]).weights == weights
