"""A forecast centred on the staff's medians. Every model is tried in shocks/test_paths.py."""

import numpy as np
import pytest
from scipy.stats import norm

import engine
from engine import MacroscapeError


def staff(values, variable="gdp", measure="period"):
    return {"medians": [{"variable": variable, "values": values, "measure": measure}]}


def medians(forecast, variable="gdp"):
    return np.array([outlook.marginal(variable).quantile(0.5) for outlook in forecast])


@pytest.fixture(scope="module")
def linear(data):
    return engine.fit(data, "var").forecast("2005Q1", 6)


def test_the_models_own_medians_change_nothing(crisis):
    centred = engine.centre(crisis, staff(medians(crisis).tolist()))
    assert centred.tilt.divergence < 1e-3 and centred.tilt.effective_share > 0.998
    for before, after in zip(crisis, centred, strict=True):
        assert after.growth_at_risk() == pytest.approx(before.growth_at_risk(), abs=0.06)


@pytest.mark.parametrize("deviations", [0.3, 1.0, -1.5])
def test_a_tilt_of_a_normal_has_one_peak_and_little_divergence(linear, deviations):
    """The least divergence is that of a step; a shift's is d²/2."""
    first = linear[1].growth
    centred = engine.centre(linear, staff([first.mean + deviations * first.sd]))
    below = norm.cdf(deviations)
    assert -np.log(4 * below * (1 - below)) / 2 < centred.tilt.divergence < deviations**2 / 2
    assert not centred.softened
    edges = first.mean + first.sd * np.linspace(-3, 3, 31)
    rises = np.diff(centred[1].growth.cdf(edges), 2) > 0
    assert np.count_nonzero(np.diff(rises)) == 1


def test_a_view_of_one_period_moves_the_rest_as_the_regression_does(linear):
    centred = engine.centre(linear, staff([None, 0.0], "nfci"))
    paths = linear.simulate(100_000)
    moved = centred[2].marginal("nfci").mean - linear[2].marginal("nfci").mean
    for h, column in ((1, 1), (4, 1), (3, 0)):
        slope = np.polyfit(paths[:, 1, 1], paths[:, h - 1, column], 1)[0]
        before, after = (f[h].distribution.marginal(column) for f in (linear, centred))
        assert after.mean - before.mean == pytest.approx(slope * moved, abs=0.07 * before.sd)


def test_tilting_moves_mass_between_modes_and_a_shift_moves_the_modes(crisis):
    view = staff([medians(crisis)[0] - 1])
    before, tilted, shifted = (
        min(forecast.modes(1), key=lambda mode: mode.location["gdp"])
        for forecast in (crisis, engine.centre(crisis, view), engine.centre(crisis, view, "shift"))
    )
    assert tilted.mass > before.mass + 0.03 and shifted.mass == pytest.approx(before.mass)
    assert tilted.location["gdp"] == pytest.approx(before.location["gdp"], abs=0.25)
    assert shifted.location["gdp"] == pytest.approx(before.location["gdp"] - 1)


@pytest.mark.parametrize("origin", ["1980Q1", "1990Q3", "2008Q3", "2015Q1"])
def test_no_mode_is_created(model, origin):
    plain = model.forecast(origin, 4)
    centred = engine.centre(plain, staff((medians(plain) + np.array([-2, 1.5, -1, 1])).tolist()))
    assert all(len(a.modes) <= len(b.modes) for a, b in zip(centred, plain, strict=True))


@pytest.mark.parametrize("method", ["tilt", "shift"])
def test_growth_over_a_year(linear, data, method):
    four = engine.centre(linear, staff([None, None, None, 1.5], measure="four-quarter"), method)
    assert four.cumulative()[4].growth.quantile(0.5) == pytest.approx(1.5, abs=0.05)
    year = engine.centre(linear, staff([None, None, 2.4], measure="calendar-year"), method)
    seen = data.to_frame().loc["2004Q1":"2005Q1", "gdp"].to_numpy()
    growth = np.hstack([np.tile(seen, (30_000, 1)), year.simulate(30_000)[:, :3, 0]])
    logs = np.cumsum(growth / 4, axis=1)
    assert np.median(logs[:, 4:].mean(1) - logs[:, :4].mean(1)) == pytest.approx(2.4, abs=0.05)


@pytest.mark.parametrize("name", ["kernel", "var"])
def test_a_scenario_keeps_the_judgement(data, name):
    plain = engine.fit(data, name).forecast("2008Q3", 4)
    centred = engine.centre(plain, staff((medians(plain) - 1).tolist()))

    def effect(size):
        return centred.shock({"shocks": [{"variable": "gdp", "kind": "shift", "size": size}]})

    assert effect(1e-3).mean_effect == pytest.approx(0, abs=0.02)
    assert effect(-1.0).mean_effect[0] == pytest.approx(-1, abs=0.02)
    assert "baseline" in effect(1.0).to_dict()
    assert engine.bootstrap(effect(-1.0), draws=2).failed == 0


def test_a_distant_baseline_is_doubted_and_then_refused(linear):
    assert any("far from" in said for said in engine.centre(linear, staff([-2.0])).warnings)
    with pytest.raises(MacroscapeError, match=r"-9 for Real GDP growth in 2005 Q3.*shift") as far:
        engine.centre(linear, staff([2.0, -9.0]))
    assert far.value.field == "medians.0.values.1"
    shifted = engine.centre(linear, staff([2.0, -9.0]), "shift")
    assert (
        medians(shifted)[:2] == pytest.approx([2, -9]) and shifted.distance()["divergence"] is None
    )


@pytest.mark.parametrize(
    ("baseline", "said"),
    [
        (staff([None]), "no value"),
        (staff([1.0]) | {"origin": "2004Q4"}, "from 2004Q4"),
        (staff([1.0], measure="calendar-year"), "year's last quarter"),
        (staff([1.0]) | {"format": 2}, "newer"),
    ],
)
def test_mistakes(linear, baseline, said):
    with pytest.raises(MacroscapeError, match=said):
        engine.centre(linear, baseline)
