"""Shocks against reference figures, closed forms and simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import engine
from engine import MacroscapeError


def shocked(forecast, *shocks):
    return forecast.shock({"shocks": [{"variable": "nfci"} | shock for shock in shocks]})


def impact(forecast, *shocks, of="nfci"):
    return shocked(forecast, *shocks).counterfactual[1].marginal(of)


# Mean growth and NFCI at horizons 1, 2, 4 and 8 as of 2008Q3, from an independent prototype.
REFERENCE = [
    ({"kind": "shift", "size": 0.0}, [0.583, 1.307, 0.993, 0.965, 1.772, 0.612, 2.352, 0.246]),
    ({"kind": "cap", "upper": 1.0}, [0.583, 0.199, 2.595, 0.181, 2.590, 0.103, 2.678, 0.045]),
    (
        {"kind": "cap", "upper": 1.0, "order": "first"},
        [1.730, 0.137, 2.774, -0.012, 2.817, -0.031, 2.762, -0.007],
    ),
    (
        {"variable": "gdp", "kind": "floor", "lower": 0.0},
        [3.571, 1.307, 1.339, 1.066, 1.752, 0.642, 2.330, 0.259],
    ),
    (
        {"kind": "truncated_normal", "mean": 0, "sd": 0.2, "lower": -1.5, "upper": 2}
        | {"order": "first"},
        [1.703, 0.000, 2.869, -0.179, 2.957, -0.130, 2.824, -0.046],
    ),
]


@pytest.mark.parametrize(("shock", "means"), REFERENCE)
def test_reference_responses(crisis, shock, means):
    after = shocked(crisis, shock).counterfactual
    found = [after[h].marginal(name).mean for h in (1, 2, 4, 8) for name in ("gdp", "nfci")]
    assert found == pytest.approx(means, abs=0.02)


def test_a_cap_ordered_first_is_rejection_sampling(crisis):
    paths = crisis.simulate(80_000)
    kept = paths[paths[:, 0, 1] < 1]
    response = shocked(crisis, {"kind": "cap", "upper": 1.0, "order": "first"})
    means = [outlook.growth.mean for outlook in response.counterfactual]
    assert means == pytest.approx(kept[:, :, 0].mean(axis=0), abs=0.06)
    level = (kept[:, :, 0].mean(axis=0) - paths[:, :, 0].mean(axis=0)).cumsum() / 4
    assert response.level_effect == pytest.approx(level, abs=0.05)


@pytest.mark.parametrize(
    "shock",
    [
        {"kind": "shift", "size": 0.0},
        {"kind": "scale", "factor": 1.0},
        {"kind": "skew", "amount": 0.0},
        {"kind": "cap", "upper": 0.5, "share": 0.0},
        {"kind": "cap", "upper": 99.0, "hold": 3},
    ],
)
def test_a_zero_shock_gives_exactly_zero(crisis, shock):
    response = shocked(crisis, shock)
    assert not response.to_frame()["response"].any()
    assert not response.density_difference(3).z.any()


def test_shift_scale_and_skew_move_their_own_moments(crisis):
    before = crisis[1].marginal("nfci")
    shifted = impact(crisis, {"kind": "shift", "size": -0.7})
    assert (shifted.mean, shifted.sd) == pytest.approx((before.mean - 0.7, before.sd), abs=2e-3)
    scaled = impact(crisis, {"kind": "scale", "factor": 1.5, "order": "first"})
    assert (scaled.mean, scaled.sd) == pytest.approx((before.mean, 1.5 * before.sd), abs=5e-3)
    skewed = impact(crisis, {"kind": "skew", "amount": 0.8, "order": "first"})
    assert (skewed.mean, skewed.sd) == pytest.approx((before.mean, before.sd), abs=5e-3)
    assert skewed.skewness > before.skewness + 0.2


def test_a_share_moves_only_that_part_of_the_tail(crisis):
    tail = 1 - crisis[1].marginal("nfci").cdf(1.0)
    after = impact(crisis, {"kind": "cap", "upper": 1.0, "share": 0.25})
    assert 1 - after.cdf(1.0) == pytest.approx(0.75 * tail, abs=1e-3)


@pytest.mark.parametrize("order", ["first", "last"])
@pytest.mark.parametrize(
    ("shock", "law"),
    [
        ({"kind": "normal", "mean": 0.5, "sd": 0.3}, stats.norm(0.5, 0.3)),
        (
            {"kind": "truncated_normal", "mean": 0.0, "sd": 1.0, "lower": -0.5, "upper": 2.0},
            stats.truncnorm(-0.5, 2),
        ),
        ({"kind": "gamma", "shape": 6.0, "scale": 0.3, "lower": -1.0}, stats.gamma(6, -1, 0.3)),
        ({"kind": "drawn", "points": [[0, 0], [2, 7]]}, stats.triang(1, 0, 2)),
    ],
)
def test_a_replacement_has_the_law_asked_for(crisis, shock, law, order):
    at = law.ppf([0.02, 0.3, 0.5, 0.9])
    assert impact(crisis, shock | {"order": order}).cdf(at) == pytest.approx(law.cdf(at), abs=2e-3)


def test_a_known_value_conditions_the_other_variable(crisis):
    x = np.linspace(-25, 25, 2001)
    section = crisis[1].distribution.density(x, np.array([2.5, 2.6])).z[0]
    after = shocked(crisis, {"kind": "known", "value": 2.5}).counterfactual[1]
    assert after.marginal("nfci").mean == pytest.approx(2.5)
    assert after.growth.mean == pytest.approx(x @ section / section.sum(), abs=0.02)


def test_a_probability_view_costs_the_divergence_of_two_coins(crisis):
    view = {"variable": "gdp", "kind": "probability", "below": 0.0, "probability": 0.6}
    response = shocked(crisis, view | {"order": "first"})
    before = crisis[1].contraction_probability
    assert response.counterfactual[1].contraction_probability == pytest.approx(0.6, abs=1e-6)
    assert response.divergence == pytest.approx(
        stats.entropy([0.6, 0.4], [before, 1 - before]), abs=1e-3
    )


def test_a_mean_view_is_an_exponential_tilt(crisis):
    x = np.linspace(-5, 9, 4001)
    density = crisis[1].marginal("nfci").pdf(x)
    slope = optimize.brentq(lambda k: (x - 0.5) @ (density * np.exp(k * x)), -5, 5)
    tilted = density * np.exp(slope * x)
    response = shocked(crisis, {"kind": "mean", "value": 0.5, "order": "first"})
    assert response.divergence == pytest.approx(stats.entropy(tilted, density), abs=2e-3)
    assert response.counterfactual[1].marginal("nfci").sd == pytest.approx(
        np.sqrt((x - 0.5) ** 2 @ tilted / tilted.sum()), abs=2e-3
    )


def test_several_views_are_met_together(crisis):
    after = shocked(
        crisis,
        {"variable": "gdp", "kind": "quantile", "level": 0.05, "value": -4.0, "order": "first"},
        {"kind": "mean", "value": 1.5, "order": "first"},
    ).counterfactual[1]
    assert (after.growth_at_risk(), after.marginal("nfci").mean) == pytest.approx(
        (-4, 1.5), abs=2e-3
    )


def test_a_mode_takes_the_mass_it_is_given(model):
    response = shocked(model.forecast("2008Q4"), {"kind": "mode", "mass": 0.3, "order": "first"})
    assert response.counterfactual[1].bad_mass == pytest.approx(0.3, abs=0.02)


def test_a_held_shock_is_a_series_of_surprises(crisis):
    once, twice = (
        shocked(crisis, {"kind": "shift", "size": 0.5, "hold": hold}).counterfactual
        for hold in (1, 2)
    )
    gaps = [
        b.marginal("nfci").mean - a.marginal("nfci").mean for a, b in zip(once, twice, strict=True)
    ]
    assert gaps[:2] == pytest.approx([0, 0.5], abs=2e-3)
    assert gaps[2] > 0.1


def test_a_shock_into_unknown_country_is_flagged(crisis):
    assert "few historical" in shocked(crisis, {"kind": "shift", "size": 6.0}).warnings[0]
    assert not shocked(crisis, {"kind": "cap", "upper": 1.0, "order": "first"}).warnings


def _shock(kind, **fields):
    order = st.sampled_from(["first", "last"])
    return st.fixed_dictionaries({"kind": st.just(kind), "order": order, **fields})


LEVEL, SHARE = st.floats(0, 2.5), st.floats(0.15, 0.85)
SHOCKS = st.one_of(
    _shock("shift", size=st.floats(-3, 3)),
    _shock("scale", factor=st.floats(0.1, 3)),
    _shock("skew", amount=st.floats(-2, 2)),
    _shock("cap", upper=LEVEL, share=SHARE),
    _shock("floor", lower=LEVEL, share=st.just(1.0)),
    _shock("normal", mean=LEVEL, sd=st.floats(0.01, 2)),
    _shock("gamma", shape=st.floats(0.5, 9), scale=st.floats(0.05, 1)),
    _shock("point", value=LEVEL),
    _shock("probability", below=LEVEL, probability=SHARE),
    _shock("mean", value=LEVEL),
)


@given(shock=SHOCKS, variable=st.sampled_from(["gdp", "nfci"]))
def test_ordered_last_the_other_variable_does_not_move(crisis, shock, variable):
    other = "nfci" if variable == "gdp" else "gdp"
    response = shocked(crisis, shock | {"variable": variable, "order": "last"})
    assert response.cdf_difference(1, other, np.linspace(-12, 12, 97)) == pytest.approx(0, abs=1e-9)


@given(first=SHOCKS, size=st.floats(-3, 3), hold=st.integers(1, 3))
def test_probability_sums_to_one_and_differences_to_zero(crisis, first, size, hold):
    second = {"variable": "gdp", "kind": "shift", "size": size, "hold": hold}
    response = shocked(crisis, first, second)
    for horizon in (1, 2, 8):
        outlook, difference = response.counterfactual[horizon], response.density_difference(horizon)
        assert outlook.probability({}) == pytest.approx(1, abs=1e-9)
        assert outlook.surface.z.sum() * outlook.surface.cell == pytest.approx(1, abs=2e-3)
        assert difference.z.sum() * difference.cell == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("shocks", "field", "message"),
    [
        ([{"kind": "cap", "upper": -9.0}], "shocks.0.upper", "Raise it"),
        ([{"kind": "normal", "mean": 0.0, "sd": -1.0}], "shocks.0.sd", "greater than 0"),
        ([{"variable": "ncfi", "kind": "shift", "size": 1.0}], "shocks.0.variable", "mean 'nfci'"),
        ([{"kind": "cup", "upper": 1.0}], "shocks.0.kind", "mean 'cap'"),
        (
            [
                {"kind": "probability", "below": 0.0, "probability": 0.8},
                {"kind": "probability", "below": 1.0, "probability": 0.3},
            ],
            "shocks.1.probability",
            "contradict",
        ),
    ],
)
def test_a_mistake_names_its_field(crisis, shocks, field, message):
    with pytest.raises(MacroscapeError, match=message) as caught:
        shocked(crisis, *shocks)
    assert caught.value.field == field


@pytest.mark.parametrize(
    ("kind", "measure", "target"), [("shift", "growth_at_risk", -4.0), ("cap", "bad_mass", 0.15)]
)
def test_the_solver_finds_the_smallest_shock(crisis, kind, measure, target):
    found = engine.solve(crisis, "nfci", kind, measure=measure, target=target, horizon=4)

    def gap(shock):
        outlook = shocked(crisis, shock).counterfactual[4]
        return target - outlook.bad_mass if kind == "cap" else outlook.growth_at_risk() - target

    shock = found.shock.model_dump()
    size = "upper" if kind == "cap" else "size"
    assert gap(shock) >= 0 > gap(shock | {size: shock[size] + 0.01})


def test_the_solver_says_when_nothing_does(crisis):
    found = engine.solve(crisis, "nfci", "cap", target=5.0, horizon=4)
    assert found.shock is None
    assert found.baseline < found.value < 5


def test_the_same_shock_does_more_in_a_crisis(model, crisis):
    scenario = {"shocks": [{"variable": "nfci", "kind": "cap", "upper": 1.0}]}
    table = engine.across_dates([model.forecast("2005Q2"), crisis], scenario)
    calm, tight = table[table["horizon"] == 2]["mean_growth"]
    assert (calm, tight) == pytest.approx((0, 2.595 - 0.993), abs=0.02)


def test_bands_are_reproducible_and_surround_the_response(model):
    response = shocked(model.forecast("2008Q3", horizons=2), {"kind": "shift", "size": -0.5})
    seen = []
    bands = engine.bootstrap(response, draws=24, progress=lambda *done: seen.append(done))
    low, high = bands.table.loc["gdp", "mean", 2]
    assert low < response.to_frame().loc[("gdp", "mean", 2), "response"] < high
    assert bands.table.loc["nfci", "mean", 1].tolist() == pytest.approx([-0.5, -0.5], abs=2e-3)
    assert seen[-1] == (24, 24)
    assert engine.bootstrap(response, draws=24).table.equals(bands.table)
