"""Each warning comes when it should, names its remedy, and stays away from clean data."""

import json

import numpy as np
import pandas as pd
import pytest

import engine


def said(frame, model="var", **options):
    return " ".join(engine.fit(engine.load(frame, **options), model).forecast().warnings)


def calm(seed, periods=160):
    """Two persistent series about 2.5 and 0, of which tight conditions lower growth."""
    rng, values = np.random.default_rng(seed), np.zeros((periods, 2))
    for t in range(1, periods):
        values[t] = [[0.3, -1.0], [0, 0.8]] @ values[t - 1] + rng.normal(size=2) * [2, 0.3]
    index = pd.period_range(end="2024Q4", periods=periods, freq="Q")
    return pd.DataFrame(values + np.array([2.5, 0]), index, ["gdp", "fci"])


@pytest.fixture(scope="module")
def us(data):
    return data.to_frame()


@pytest.mark.parametrize("model", ["kernel", "var", "volatility", "bvar", "distributional"])
@pytest.mark.parametrize("name", ["us", "us-inflation", "us-unemployment", "us-monthly"])
def test_clean_us_data_raise_none(name, model):
    data = engine.load(name, sample="1973Q1:2025Q2")
    assert engine.fit(data, model).forecast(horizons=2).warnings == []


def test_calm_simulated_data_raise_none():
    assert [text for seed in range(25) if (text := said(calm(seed)))] == []


def test_the_pandemic_and_a_misprint_are_named(us):
    whole = engine.load("us").to_frame()
    assert "--exclude 2020Q1:2020Q3" in said(whole)
    assert "--exclude 2020Q1:2020Q3" in said(whole.assign(gdp=whole.gdp.rolling(4).mean()))
    assert said(whole, exclude="2020Q1:2020Q3") == ""
    for name in us:
        assert "--exclude 1995Q2" in said(
            us.assign(**{name: us[name].mask(us.index == "1995Q2", 99)})
        )
    assert said(us.loc["1990Q1":]) == ""  # 2008 is a crisis, and no fault of the data


def test_real_time_does_not_warn_of_what_is_still_to_come():
    model = engine.fit(engine.load("us", exclude="none"), "var")
    assert "2020" in " ".join(model.forecast("2015Q1").warnings)
    assert model.forecast("2015Q1", real_time=True).warnings == []


def test_an_index_that_runs_the_other_way(us):
    flipped = us.assign(nfci=100 - us.nfci)
    assert "--bad nfci=low" in said(flipped)
    assert said(flipped, bad="nfci=low") == ""
    assert "--bad nfci=high" in said(us, bad="nfci=low")


def test_suspected_bounds(us):
    index = us.assign(nfci=1 / (1 + np.exp(1.7 - 1.6 * us.nfci)))
    assert "--bounds nfci=0:1" in said(index, "kernel")
    assert said(index, "kernel", bounds="nfci=0:1") == ""
    assert engine.load(index.rename(columns={"nfci": "CISS"})).variables[1].bounds == (0, 1)


@pytest.mark.parametrize("model", ["volatility", "var", "kernel"])
def test_a_variable_that_rests_on_one_value_is_fitted_with_a_warning(us, model):
    for values, remedy in (
        (us.nfci.clip(lower=0), "--bounds nfci=0:"),
        (1.0 * (us.nfci > 0), "Leave it out"),
    ):
        fitted = engine.fit(engine.load(us.assign(nfci=values)), model)
        forecast = json.loads(
            json.dumps([fitted.forecast().to_dict(), fitted.summary()], allow_nan=False)
        )[0]
        assert remedy in " ".join(forecast["warnings"])


def test_a_short_sample():
    assert "bands are too narrow" in said(calm(0, 45), "distributional")
    assert said(calm(0, 45), "var") == ""


def test_later_values_of_one_variable(us):
    ragged = us.assign(gdp=us.gdp.mask(us.index >= "2018Q3"))
    assert "known for 2018 Q3" in said(ragged)
    assert "'nfci' goes on to 2019Q1" in " ".join(engine.load(ragged).notes)


def test_paths_far_outside_the_data(us):
    forecast = engine.fit(engine.load(us), "var").forecast(state={"nfci": 60.0})
    assert "far outside the data" in " ".join(forecast.warnings)


def test_a_prior_that_depends_on_the_centre(us):
    moved = engine.load(us.assign(nfci=us.nfci + 100))
    assert "--set sums=1000" in " ".join(engine.fit(moved, "bvar").forecast().warnings)
    loose = [
        engine.fit(one, "bvar", sums=1000).forecast("2008Q3") for one in (moved, engine.load(us))
    ]
    assert loose[0].warnings == []
    assert loose[0][4].growth.mean == pytest.approx(loose[1][4].growth.mean, abs=0.1)


def test_a_response_with_the_same_sign_both_ways():
    """Growth falls with the square of conditions here, so easing from zero lowers it too."""
    frame = calm(0, 400)
    frame["gdp"] += -8 * frame.fci.shift(fill_value=0) ** 2
    easing = {"shocks": [{"variable": "fci", "kind": "shift", "size": -1.0}]}
    for model, artefact in (("kernel", True), ("var", False)):
        forecast = engine.fit(engine.load(frame), model).forecast(horizons=4, state={"fci": 0.0})
        assert ("up or down" in " ".join(forecast.shock(easing).warnings)) == artefact
