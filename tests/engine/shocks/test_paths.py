"""Paths in their three meanings, against closed forms, a reference table and brute force."""

import json
import pickle

import numpy as np
import pytest
from scipy.linalg import block_diag

import engine
from engine import MacroscapeError, Scenario

MEANINGS = ("imposed", "surprises", "known")
QUICK = {
    "threshold": {"draws": 400, "lags": 2, "delays": 3},
    "bvar": {"lags": 2},
    "switching": {"draws": 200, "lags": 2},
    "rbf": {"starts": 3},
    "factor": {"draws": 60, "burn": 60, "particles": 200},
    "pool": {"memory": 2},
    "recommended": {"memory": 2},
}
QUICKEST = ("kernel", "var", "volatility")


def path(values, meaning="imposed", variable="nfci", sd=0.0):
    return {"variable": variable, "values": values, "as": meaning, "sd": sd}


def along(forecast, *paths, shocks=()):
    return forecast.shock({"paths": paths, "shocks": shocks})


def means(forecast, variable="gdp"):
    return np.array([outlook.marginal(variable).mean for outlook in forecast])


@pytest.fixture(scope="module")
def calm():
    return engine.fit(engine.load("us", sample="1973Q1:2019Q4"), bandwidth=0.5).forecast(horizons=5)


@pytest.mark.parametrize(
    ("values", "meaning", "expected"),
    [
        ([0.5] * 4, "imposed", [3.06, 3.13, 3.12, 3.13]),
        ([0.5] * 4, "surprises", [3.40, 3.18, 3.14, 3.13]),
        ([0.5] * 4, "known", [3.84, 3.50, 3.44, 3.13]),
        ([0, 0.5, 1, 1], "imposed", [3.06, 3.22, 3.16, 2.57]),
        ([0, 0.5, 1, 1], "surprises", [3.03, 3.49, 3.05, 2.31]),
        ([0, 0.5, 1, 1], "known", [3.30, 4.57, 3.85, 2.31]),
    ],
)
def test_the_kernel_meets_the_reference_table(calm, values, meaning, expected):
    response = along(calm, path(values, meaning))
    assert means(response.counterfactual)[:4] == pytest.approx(expected, abs=0.011)
    assert means(response.counterfactual, "nfci")[:4] == pytest.approx(values, abs=1e-6)
    assert ("evidence, not a cause" in response.explanation) == (meaning == "known")


@pytest.mark.parametrize(("meaning", "order"), [("imposed", "last"), ("surprises", "first")])
def test_a_flat_path_is_a_held_point_shock(calm, meaning, order):
    shock = {"variable": "nfci", "kind": "point", "value": 0.5, "hold": 4, "order": order}
    held = along(calm, shocks=[shock]).counterfactual
    assert means(along(calm, path([0.5] * 4, meaning)).counterfactual) == pytest.approx(
        means(held), abs=0.01
    )


def stacked_var(model, history, horizons):
    """y = b + M e, by running the VAR on no errors and on each error in turn."""

    def run(errors):
        rows = list(history)
        for error in errors.reshape(horizons, -1):
            rows.append(model.expected(np.array(rows[-model.lags :])[None])[0] + error)
        return np.ravel(rows[-horizons:])

    roots = block_diag(*[np.linalg.cholesky(model.covariance)] * horizons)
    b = run(np.zeros(len(roots)))
    return b, np.column_stack([run(error) - b for error in roots.T])


def test_the_var_meets_the_closed_form(data):
    model = engine.fit(data, "var", lags=2)
    forecast, values = model.forecast("2005Q1", 5), [0.0, None, 0.6, 0.9]
    b, m = stacked_var(model, forecast.history, 5)

    def given(rows, z):
        d = m[rows]
        gain = m @ d.T @ np.linalg.inv(d @ d.T)
        chi = (z - b[rows]) @ np.linalg.solve(d @ d.T, z - b[rows])
        return b + gain @ (z - b[rows]), np.linalg.norm(m - gain @ d, axis=1), chi

    mean, sd, chi = given([1, 5, 7], np.array([0, 0.6, 0.9]))
    known = along(forecast, path(values, "known"))
    assert means(known.counterfactual) == pytest.approx(mean[::2])
    assert [o.growth.sd for o in known.counterfactual] == pytest.approx(sd[::2])
    assert known.plausibility.chi_squared == pytest.approx(chi)
    surprises = means(along(forecast, path(values, "surprises")).counterfactual)
    assert surprises[2] == pytest.approx(given([1, 5], np.array([0, 0.6]))[0][4])
    assert surprises[3:] == pytest.approx(mean[6::2])


@pytest.mark.parametrize("sd", [0.0, 0.2])
@pytest.mark.parametrize("meaning", MEANINGS)
def test_particles_agree_with_the_closed_form(data, meaning, sd):
    """An idle shock sends the VAR down the route of every other simulated model."""
    forecast = engine.fit(data, "var", lags=2).forecast("2005Q1", 5)
    paths = path([0.0, None, 0.3, 0.5], meaning, sd=sd), path([None, 1.0], meaning, "gdp")
    idle = [{"variable": "gdp", "kind": "shift", "size": 0.0}]
    exact, drawn = along(forecast, *paths), along(forecast, *paths, shocks=idle)
    for name, error in (("gdp", 0.2), ("nfci", 0.05)):
        for a, b in zip(exact.counterfactual, drawn.counterfactual, strict=True):
            assert b.marginal(name).mean == pytest.approx(a.marginal(name).mean, abs=error)
            assert b.marginal(name).sd == pytest.approx(a.marginal(name).sd, abs=error)
    assert drawn.plausibility.scores == pytest.approx(exact.plausibility.scores, abs=0.15)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["volatility", "kernel"])
def test_a_known_path_agrees_with_rejection_sampling(data, name):
    forecast = engine.fit(data, name, paths=8192).forecast("2008Q3", 4)
    futures = forecast.simulate(400_000)
    near = np.abs(futures[:, 1:3, 1] - [1.6, 1.9]) < 0.1
    for meaning, horizon, kept in (
        ("known", 1, near.all(axis=1)),
        ("known", 2, near.all(axis=1)),
        ("known", 4, near.all(axis=1)),
        ("surprises", 2, near[:, 0]),
    ):
        brute = futures[kept, horizon - 1, 0]
        found = along(forecast, path([None, 1.6, 1.9], meaning)).counterfactual[horizon].growth
        assert brute.size > 500
        assert found.mean == pytest.approx(brute.mean(), abs=4 * brute.std() / brute.size**0.5)
        assert found.sd == pytest.approx(brute.std(), rel=0.12)


@pytest.mark.thorough
def test_plausibility_has_the_right_size(data):
    """The model's own futures are "unusual" or worse a quarter of the time."""
    forecast = engine.fit(data).forecast("1990Q1", 3)
    p_values = []
    for future in np.random.default_rng(0).permutation(forecast.simulate(2000))[:150]:
        try:
            found = along(forecast, path(future[:, 1].tolist(), "surprises")).plausibility.p_value
        except MacroscapeError:
            found = 0
        p_values.append(found)
    assert np.mean(np.less(p_values, 0.25)) == pytest.approx(0.25, abs=0.1)


CASES = [
    pytest.param(
        name, QUICK.get(name, {}), marks=[pytest.mark.thorough] * (name not in QUICKEST), id=name
    )
    for name in engine.MODELS
] + [
    pytest.param(
        "kernel",
        {"lags": 2, "kernel": "student"},
        id="kernel-simulated",
        marks=pytest.mark.thorough,
    ),
    pytest.param(
        "kernel", {"sampler": "gibbs", "sweeps": 2}, id="kernel-gibbs", marks=pytest.mark.thorough
    ),
]


@pytest.mark.parametrize(("name", "settings"), CASES)
@pytest.mark.parametrize(
    "kind", ["plain", *(pytest.param(k, marks=pytest.mark.thorough) for k in ("bounded", "three"))]
)
def test_every_model_follows_a_path_around_a_baseline(data, three, name, settings, kind):
    if kind != "plain":
        data = engine.load("us", sample="1973Q1:2019Q1", bounds="nfci=-1.3:")
        data = three if kind == "three" else data
    fewer = {"paths": 1024} if "paths" in engine.MODELS[name].settings_type.model_fields else {}
    model = engine.fit(data, name, **fewer, **settings)
    plain, growth = model.forecast(data.dates[-40], 4), data.names[data.growth]
    medians = [outlook.growth.quantile(0.4) for outlook in plain]
    centred = engine.centre(plain, {"medians": [{"variable": growth, "values": medians[:3]}]})
    assert [o.growth.quantile(0.5) for o in centred][:3] == pytest.approx(medians[:3], abs=1e-4)
    assert all(len(a.modes) <= len(b.modes) for a, b in zip(centred, plain, strict=True))
    json.dumps(pickle.loads(pickle.dumps(centred)).to_dict(), allow_nan=False)
    for forecast in (plain, centred):
        values = [outlook.marginal("nfci").quantile(0.7) for outlook in forecast][:3]
        values[1], spread = None, 0.2 * forecast[1].marginal("nfci").sd
        if not model.abilities.held_shocks:
            with pytest.raises(MacroscapeError, match="cannot carry a path"):
                along(forecast, path(values))
            values = values[:1]
        for meaning, sd in zip([*MEANINGS, "known"], [0, 0, 0, spread], strict=True):
            response = along(forecast, path(values, meaning, sd=sd))
            last = response.counterfactual[len(values)].marginal("nfci")
            assert last.quantile(0.5) == pytest.approx(values[-1], abs=0.3 * spread)
            assert last.sd == pytest.approx(sd, abs=0.3 * spread)
            if meaning == "imposed":
                assert response.mean_effect[0] == pytest.approx(0, abs=0.01 * forecast[1].growth.sd)
            if meaning == "known" and not sd:
                json.dumps(response.to_dict(), allow_nan=False)


@pytest.mark.parametrize("name", ["quantile", "historical", "kernel"])
def test_a_path_and_a_shock_share_a_period(data, name):
    forecast = engine.fit(data, name).forecast("2005Q1", 2)
    shift = {"variable": "gdp", "kind": "shift", "size": -2.0}
    response = along(forecast, path([0.0]), shocks=[shift])
    assert response.mean_effect[0] == pytest.approx(-2, abs=0.1)
    assert means(response.counterfactual, "nfci")[0] == pytest.approx(0, abs=0.01)


@pytest.mark.thorough
def test_a_pool_leans_to_the_member_that_finds_the_path_likelier(data):
    forecast = engine.fit(data, "pool", members="var,kernel", memory=2).forecast("2005Q1", 3)
    before = forecast.distributions[0]
    densities = [part.marginal(1).pdf(0.6) for part in before.parts]
    after = along(forecast, path([0.6], "surprises")).counterfactual.distributions[0]
    assert after.shares == pytest.approx(before.shares * densities / (before.shares @ densities))
    assert along(forecast, path([0.6])).counterfactual.distributions[0].shares is before.shares


@pytest.mark.parametrize("name", ["kernel", "var", "volatility"])
def test_a_shock_can_start_later_and_join_a_path(data, name):
    forecast = engine.fit(data, name).forecast("2005Q1", 5)
    shift = {"variable": "gdp", "kind": "shift", "size": -2.0, "start": 3}
    response = along(forecast, shocks=[shift])
    assert response.mean_effect[:3] == pytest.approx([0, 0, -2], abs=0.01)
    assert response.mean_effect[3] < -0.1
    alone, both = (along(forecast, path([0.0] * 3), shocks=s).mean_effect for s in ([], [shift]))
    assert (both - alone)[:3] == pytest.approx([0, 0, -2], abs=0.03)
    informed = along(forecast, path([None, None, None, 0.0], "known"), shocks=[shift])
    assert informed.mean_effect[:2] == pytest.approx(0) and informed.mean_effect[2] < -1
    late = along(forecast, shocks=[shift | {"start": 6}])
    assert late.counterfactual is forecast and "set aside" in late.notes[0]


def test_a_scenario_is_written_in_the_lowest_format_that_holds_it():
    shift = {"variable": "nfci", "kind": "shift", "size": 1.0}
    old = Scenario.load({"format": 2, "shocks": [shift | {"start": 1}], "paths": []}).to_dict()
    assert old == {
        "format": 1,
        "name": "Scenario",
        "shocks": [shift | {"order": "last", "hold": 1}],
    }
    assert Scenario.load({"shocks": [shift | {"start": 2}]}).to_dict()["format"] == 2
    new = {"format": 2, "name": "Squeeze", "shocks": [], "paths": [path([0.0, None, 1.0], "known")]}
    assert Scenario.parse(new).to_dict() == new


@pytest.mark.parametrize(
    ("paths", "said", "field"),
    [
        ([path([0, 3.5], "known")], "NFCI in 2020 Q2.*impose", "paths.0.values.1"),
        ([path([1, 500])], "NFCI in 2020 Q2 is 500.*units", "paths.0.values.1"),
        ([path([21000], variable="gdp")], "looks like a level", "paths.0.values.0"),
        ([path([1, "x"])], "valid number", "paths.0.values.1"),
        ([path([1], "foreseen")], "'as' should be", "paths.0.as"),
        ([path([1], variable="nfc")], "Did you mean 'nfci'", "paths.0.variable"),
        ([path([1]), path([2])], "another path", "paths.1.values.0"),
        ([path([0], "known"), path([2], "surprises", "gdp")], "same meaning", "paths.1.as"),
    ],
)
def test_a_mistake_names_its_cell(calm, paths, said, field):
    with pytest.raises(MacroscapeError, match=said) as caught:
        along(calm, *paths)
    assert caught.value.field == field


def test_a_far_imposed_path_runs_with_a_warning(calm):
    response = along(calm, path([-8.9, -6.7], variable="gdp"))
    assert response.plausibility.verdict == "extreme"
    assert "-8.9 for Real GDP growth in 2020 Q1" in response.warnings[0]
