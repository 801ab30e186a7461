"""What changed between two rounds, and the drivers."""

from dataclasses import replace

import numpy as np
import pytest

import engine
from engine import MacroscapeError


@pytest.fixture(scope="module")
def var(data):
    return engine.fit(data, "var")


def test_a_vars_news_is_its_surprise_times_its_slope(data, var):
    before, after = var.forecast("2008Q2"), var.forecast("2008Q3")
    steps = engine.changes(before, after).steps
    for j, name in enumerate(data.names):
        surprise = after.state[name] - before[1].marginal(name).mean
        news = steps.loc[f"news: {name}", "median"]
        assert news == pytest.approx(surprise * var.slopes[j, 0], abs=1e-3)
    assert steps.loc["time", "median"] == pytest.approx(0, abs=1e-3)
    assert steps.loc["time", "growth_at_risk"] > 0
    assert not steps.loc[["revisions", "re-estimation", "judgement"]].to_numpy().any()


@pytest.mark.parametrize("days", [("07-24", "10-24"), ("08-22", "10-24"), ("10-24", "11-05")])
def test_the_steps_join_the_two_forecasts(days):
    before, after = (engine.fit(engine.load("us", as_of=f"2008-{d}")).forecast() for d in days)
    moved = engine.changes(before, after, "2009Q1")
    ends = [outlook.growth_at_risk() for outlook in moved.outlooks]
    assert moved.table["growth_at_risk"].iloc[[0, -1]].tolist() == ends
    assert np.allclose(moved.table[:-1].sum(), moved.table.iloc[-1], rtol=0, atol=1e-12)
    if before.origin == after.origin:  # the same fit, so nothing may hide in this step
        assert np.abs(moved.steps.loc["re-estimation"]).max() < 1e-9


def test_a_round_against_itself_has_no_step():
    forecast = engine.fit(engine.load("us", as_of="2008-10-24")).forecast()
    assert np.abs(engine.changes(forecast, forecast, "2009Q1").steps.to_numpy()).max() < 1e-9


def test_a_revision_a_baseline_and_a_setting_each_have_their_step(data, var):
    values = data.values.copy()
    values[data.row("2008Q3"), 0] -= 2
    before = var.forecast("2008Q3")
    revised = engine.fit(replace(data, values=values), "var").forecast("2008Q3")
    steps = engine.changes(before, revised).steps["median"]
    assert steps["revisions"] == pytest.approx(-2 * var.slopes[0, 0], abs=1e-3)
    centred = engine.centre(before, {"medians": [{"variable": "gdp", "values": [0.0]}]})
    for after in (centred, engine.fit(data, "var", lags=2).forecast("2008Q3")):
        steps = engine.changes(before, after).steps["median"]
        assert steps[steps.abs() > 1e-9].index.tolist() == ["judgement"]


def test_a_vars_drivers_are_its_slopes_times_the_gaps_from_usual(data, var):
    forecast = var.forecast("2008Q3")
    table, gaps = engine.drivers(forecast), forecast.past[-1] - np.median(data.values, axis=0)
    assert table["median"].iloc[1:3].to_numpy() == pytest.approx(gaps * var.slopes[:, 0], abs=1e-3)
    assert np.allclose(table[:-1].sum(), table.iloc[-1])


@pytest.mark.parametrize(
    ("since", "target", "said"),
    [
        ("2009Q1", None, "later than"),
        ("2008Q2", "2008Q3", "from 2008Q4"),
        ("2001Q1", None, "ends in 2003Q1"),
    ],
)
def test_rounds_that_cannot_be_compared(var, since, target, said):
    with pytest.raises(MacroscapeError, match=said):
        engine.changes(var.forecast(since), var.forecast("2008Q3"), target)
