"""What every model must do. A new entry in the registry is tested here without further ado."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine import MacroscapeError
from engine.density.blend import Blend
from engine.forecasting.forecaster import Abilities
from engine.models import MODELS
from engine.models.base import Model
from engine.models.paths import GaussianPathModel, Law
from engine.models.settings import Settings, paths_field

# Settings that keep a slow model quick here, by the model's name.
QUICK = {
    "threshold": {"draws": 400, "lags": 2, "delays": 3},
    "bvar": {"lags": 2},
    "switching": {"draws": 200, "lags": 2},
    "rbf": {"starts": 3},
    "factor": {"draws": 60, "burn": 60, "particles": 200},
    "pool": {"memory": 2},
    "recommended": {"memory": 2},
}
HORIZONS = 4


class FewPaths(Settings):
    paths: int = paths_field()


class Switching(GaussianPathModel):
    """The least that a model with a latent state has to say: a calm and a wild regime."""

    name = label = description = "example-switching"
    settings_type = FewPaths

    def estimate(self, progress):
        self.mean, self.covariance = self.sample.after.mean(axis=0), np.cov(self.sample.after.T)

    def start(self, history, paths, rng):
        return rng.random(paths) < 0.2

    def law(self, recent, wild, uniforms):
        wild = wild ^ (uniforms[:, 0] < 0.1)
        variance = np.where(wild, 1.0, 0.3)[:, None, None]
        return Law((self.mean + recent[:, -1]) / 2, variance * self.covariance, wild)

    def parameters(self):
        return {}


class Pool(Model):
    """The least that a pool has to say."""

    name = label = description = "example-pool"
    settings_type = Settings
    abilities = Abilities(cumulative=False)
    shares = np.array([0.3, 0.7])

    def estimate(self, progress):
        self.members = [
            kind(self.data, kind.settings_type(paths=512), self.sample, self.seed)
            for kind in (MODELS["kernel"], MODELS["var"])
        ]

    def step(self, history):
        return Blend(self.shares, tuple(member.step(history) for member in self.members))

    def carry(self, history, impact, steps):
        pairs = zip(self.members, impact.parts, strict=True)
        each = [member.carry(history, part, steps) for member, part in pairs]
        return [Blend(self.shares, parts) for parts in zip(*each, strict=True)]

    def parameters(self):
        return {}


EXAMPLES = {kind.name: kind for kind in (Switching, Pool)}
CASES = {name: (name, QUICK.get(name, {})) for name in (*MODELS, *EXAMPLES)}
CASES["kernel-simulated"] = ("kernel", {"lags": 2, "kernel": "student"})


@pytest.fixture(scope="module", params=CASES)
def fit(request):
    name, chosen = CASES[request.param]
    with pytest.MonkeyPatch.context() as patch:
        if name in EXAMPLES:
            patch.setitem(MODELS, name, EXAMPLES[name])
        if "paths" in MODELS[name].settings_type.model_fields:
            chosen = {"paths": 512} | chosen
        yield lambda data: engine.fit(data, name, **chosen)


@pytest.fixture(
    scope="module",
    params=["quarterly-pair", pytest.param("monthly-three", marks=pytest.mark.thorough)],
)
def baseline(request, fit, data, three):
    if request.param == "quarterly-pair":
        return fit(data).forecast("2008Q3", HORIZONS)
    return fit(three).forecast("2007-08", HORIZONS)


def shock(baseline, kind, **fields):
    return baseline.shock({"shocks": [{"variable": "nfci", "kind": kind, **fields}]})


def reacts(model):
    """Whether its forecast depends on the state at all."""
    return not getattr(model, "unconditional", False)


def assert_proper(forecast):
    for outlook in forecast:
        grid = outlook.surface
        assert grid.z.min() >= 0
        assert grid.z.sum() * grid.cell == pytest.approx(1, abs=0.01)
        assert 0.5 < sum(mode.mass for mode in outlook.modes) <= 1 + 1e-9
        for name in forecast.data.names:
            marginal = outlook.marginal(name)
            assert marginal.cdf([-1e9, 1e9]) == pytest.approx([0, 1], abs=1e-6)
            assert marginal.cdf(marginal.quantile(0.05)) == pytest.approx(0.05, abs=1e-4)


def test_probability_sums_to_one(baseline):
    assert_proper(baseline)
    assert all(outlook.log_score is not None for outlook in baseline)


def test_results_are_plain_json(baseline):
    document = [shock(baseline, "shift", size=0.2).to_dict(), baseline.model.summary()]
    forecast, summary = json.loads(json.dumps(document, allow_nan=False))
    assert len(forecast["counterfactual"]) == HORIZONS
    assert all(p["low"] <= p["median"] <= p["high"] for p in summary["parameters"].values())


def test_every_setting_can_be_put_in_a_menu(baseline):
    for setting in baseline.model.menu(baseline.data):
        assert setting.title
        assert setting.description
        if setting.kind in ("integer", "number"):
            assert setting.low <= setting.default <= setting.high


def test_a_zero_shock_is_exactly_zero(baseline):
    assert not shock(baseline, "shift", size=0).to_frame()["response"].any()


@pytest.mark.parametrize("order", ["first", "last"])
def test_a_tiny_shock_stirs_up_no_simulation_noise(baseline, order):
    response = shock(baseline, "shift", size=1e-6, order=order)
    for before, after in zip(baseline, response.counterfactual, strict=True):
        assert after.growth.mean == pytest.approx(before.growth.mean, abs=0.01 * before.growth.sd)
        for name in baseline.data.names:
            assert after.marginal(name).sd == pytest.approx(before.marginal(name).sd, rel=0.02)
    old, new = (forecast[1].growth for forecast in (baseline, response.counterfactual))
    assert new.kurtosis == pytest.approx(old.kurtosis, rel=0.1)


@pytest.mark.parametrize("order", ["first", "last"])
def test_a_shift_leaves_the_shocked_variables_shape_alone(baseline, order):
    after = shock(baseline, "shift", size=0.7, order=order).counterfactual
    old, new = (forecast[1].marginal("nfci") for forecast in (baseline, after))
    assert new.mean - old.mean == pytest.approx(0.7, abs=1e-3)
    assert (new.sd, new.kurtosis) == pytest.approx((old.sd, old.kurtosis), rel=0.01)
    assert new.skewness == pytest.approx(old.skewness, abs=0.02)


def test_a_shock_ordered_last_leaves_the_others_impact_marginals(baseline):
    cap = baseline[1].marginal("nfci").quantile(0.6)
    after = shock(baseline, "cap", upper=cap).counterfactual
    assert after[1].marginal("nfci").cdf(cap) == pytest.approx(1)
    eased = after[2].marginal("nfci").mean < baseline[2].marginal("nfci").mean
    assert eased == reacts(baseline.model)
    for name in set(baseline.data.names) - {"nfci"}:
        at = np.linspace(-10, 10, 21)
        assert (after[1].marginal(name).cdf(at) == baseline[1].marginal(name).cdf(at)).all()


@settings(max_examples=2)
@given(st.sampled_from(["first", "last"]), st.floats(-1, 1), st.floats(0.3, 2), st.floats(0.2, 0.8))
def test_generated_scenarios_keep_probability_whole(baseline, order, size, factor, level):
    growth = baseline.data.names[0]
    below = baseline[1].growth.quantile(0.5)
    shocks = [
        {"variable": "nfci", "kind": "shift", "size": size, "order": order},
        {"variable": "nfci", "kind": "scale", "factor": factor, "order": order},
        {"variable": growth, "kind": "probability", "below": below, "probability": level},
    ]
    shocks[2]["order"] = "first"
    response = baseline.shock({"shocks": shocks})
    assert_proper(response.counterfactual)
    assert response.counterfactual[1].growth.cdf(below) == pytest.approx(level, abs=1e-4)
    assert response.density_difference(2).z.sum() == pytest.approx(0, abs=1e-9)


def test_a_known_value_is_conditioned_on(baseline):
    value = baseline[1].marginal("nfci").quantile(0.7)
    after = shock(baseline, "known", value=value).counterfactual
    assert after[1].marginal("nfci").mean == pytest.approx(value)
    assert_proper(after)


def test_a_held_shock_works_or_is_plainly_refused(baseline):
    if not baseline.model.abilities.held_shocks:
        with pytest.raises(MacroscapeError, match="cannot carry a held shock"):
            shock(baseline, "shift", size=0.3, hold=2)
        return
    once, twice = (shock(baseline, "shift", size=0.3, hold=n).counterfactual for n in (1, 2))
    gap = twice[2].marginal("nfci").mean - once[2].marginal("nfci").mean
    assert gap == pytest.approx(0.3, abs=0.02)


def test_cumulative_growth_averages_the_horizons_or_is_plainly_refused(baseline):
    if not baseline.model.abilities.cumulative:
        with pytest.raises(MacroscapeError, match="no paths"):
            baseline.cumulative()
        return
    averaged = baseline.cumulative(4000)
    expected = np.mean([outlook.growth.mean for outlook in baseline])
    last = averaged[HORIZONS].growth
    assert last.mean == pytest.approx(expected, abs=0.08 * last.sd)
    assert_proper(averaged)


def test_any_pair_can_be_plotted(baseline):
    names = [baseline.data.names[-1], baseline.data.names[0]]
    for forecast in (baseline, shock(baseline, "shift", size=0.3, order="first").counterfactual):
        turned = forecast.with_pair(names)
        grid, across = turned.density(1), turned[1].marginal(names[0])
        mean = grid.z.sum(axis=0) @ grid.x / grid.z.sum()
        assert mean == pytest.approx(across.mean, abs=0.05 * across.sd)
        assert list(turned.modes(1)[0].location) == names


def test_two_years_of_months(fit, three):
    forecast = fit(three).forecast("2007-08", 24)
    assert str(forecast[24].period) == "2009-08"
    wider = forecast[24].marginal("nfci").sd > forecast[1].marginal("nfci").sd
    assert wider == reacts(forecast.model)


def test_the_same_inputs_give_the_same_numbers(fit, baseline):
    again = fit(baseline.data).forecast(baseline.origin, HORIZONS)
    assert again.to_frame().equals(baseline.to_frame())


def test_a_fit_survives_the_cache(baseline):
    if baseline.model.name not in EXAMPLES:
        stored = pickle.loads(pickle.dumps(baseline.model))
        assert stored.forecast(baseline.origin, HORIZONS).to_frame().equals(baseline.to_frame())


def test_real_time_never_looks_ahead(fit, baseline):
    values = baseline.data.values.copy()
    future = values[baseline.row + 1 :]
    future[:] = 3 * future[::-1] + 1
    honest, tampered = (
        model.forecast(baseline.origin, HORIZONS, real_time=True).to_frame()
        for model in (baseline.model, fit(replace(baseline.data, values=values)))
    )
    assert honest.drop(columns="log_score").equals(tampered.drop(columns="log_score"))


def test_a_backtest_never_looks_ahead_even_through_its_cache(baseline):
    """Its first forecast is the real-time one, whatever comes after. The second shares that fit."""
    model, data, row = baseline.model, baseline.data, baseline.row
    honest = replace(data, periods=data.periods[: row + 3], values=data.values[: row + 3])
    tampered = replace(honest, values=np.vstack([honest.values[:-2], 1.1 * honest.values[-2:]]))
    settings = model.settings.model_dump()
    results = [
        engine.backtest(each, model.name, baseline.origin, 2, refit_every=2, **settings)
        for each in (honest, tampered)
    ]
    before, after = (result.scores[model.name] for result in results)
    assert np.array_equal(before["quantiles"][0], after["quantiles"][0])
    assert np.array_equal(before["quantiles"][1], after["quantiles"][1]) != reacts(model)
    assert before["log_score"][0, 0] != after["log_score"][0, 0]
    live = model.forecast(baseline.origin, 2, real_time=True)
    assert before["log_score"][0] == pytest.approx([outlook.log_score for outlook in live])


def test_the_first_real_time_origin_works(baseline):
    model = baseline.model
    assert_proper(model.forecast(model.origins(real_time=True)[0], 2, real_time=True))


def test_a_state_far_outside_history_gives_a_finite_answer(baseline):
    forecast = baseline.model.forecast(baseline.origin, 2, state={"nfci": 50.0})
    assert np.isfinite([(o.growth.mean, o.growth.sd, o.modes[0].mass) for o in forecast]).all()


def test_bootstrap_bands(baseline):
    bands = engine.bootstrap(shock(baseline, "shift", size=0.3), draws=3).table
    assert bands.loc["nfci", "mean", 1].tolist() == pytest.approx([0.3, 0.3], abs=0.01)
    low, high = bands.loc[baseline.data.names[0], "mean", 2]
    assert (low < high) == reacts(baseline.model)


@pytest.fixture(scope="module")
def tightened(fit, data):
    """Rewrites the data as `scale * x + add`, and gives the tails and the effect of a tightening
    in the original terms, with the forecast's warnings."""

    def respond(names=("gdp", "nfci"), scale=(1, 1), add=(0, 0)):
        frame = data.to_frame() * np.array(scale) + np.array(add)
        bad = {"gdp": "low" if scale[0] > 0 else "high", "nfci": "high" if scale[1] > 0 else "low"}
        own = engine.load(frame[list(names)], bad=bad, rate={"gdp": "annualised"})
        forecast = fit(own).forecast("2007Q4", 2)
        response = shock(forecast, "shift", size=0.5 * scale[1])
        tails = [
            (outlook.marginal(name).quantile(level if b > 0 else 1 - level) - a) / b / sd
            for outlook in forecast
            for name, a, b, sd in zip(data.names, add, scale, data.values.std(axis=0), strict=True)
            for level in (0.1, 0.9)
        ]
        return [*tails, response.level_effect[-1] / scale[0]], forecast

    return respond, respond()[0]


@pytest.mark.thorough
@pytest.mark.parametrize(
    "change",
    [
        {"names": ("nfci", "gdp")},
        {"scale": (40, 0.01)},
        {"add": (-3, 100)},
        {"scale": (1, -1)},
        {"scale": (-1, 1)},
    ],
    ids=["reordered", "rescaled", "recentred", "index-flipped", "growth-flipped"],
)
def test_the_same_data_in_other_terms_give_the_same_results(tightened, change):
    """In standard deviations, to within the noise of a few hundred paths or draws."""
    respond, original = tightened
    results, forecast = respond(**change)
    if not any("far from zero" in warning for warning in forecast.warnings):
        sampled = "draws" in type(forecast.model.settings).model_fields
        assert results == pytest.approx(original, abs=0.3 if sampled else 0.12)
    else:
        assert "add" in change


@pytest.mark.thorough
def test_the_same_growth_at_each_rate_has_the_same_level_effect(fit, data):
    frame = data.to_frame()
    rates = {"annualised": frame.gdp, "period": frame.gdp / 4, "yoy": frame.gdp.rolling(4).mean()}
    effects = {
        rate: shock(
            fit(engine.load(frame.assign(gdp=growth), rate={"gdp": rate})).forecast("2007Q4", 4),
            "shift",
            size=0.5,
        ).level_effect[-1]
        for rate, growth in rates.items()
    }
    assert effects["period"] == pytest.approx(effects["annualised"], abs=0.02)
    # A model with few lags cannot see the overlap in year-on-year rates, so it agrees only roughly.
    assert effects["yoy"] == pytest.approx(effects["annualised"], abs=0.45)


def test_a_bounded_index_stays_within_its_bounds(fit, data):
    """It rests on its lower bound in a tenth of the periods, the origin among them."""
    frame = data.to_frame()
    index = np.tanh((frame.nfci - frame.nfci.quantile(0.1)) / 2).clip(lower=0)
    model = fit(engine.load(frame.assign(nfci=index), bounds={"nfci": (0, 1)}))
    forecast = model.forecast(index.idxmin(), 2)
    shocked = [shock(forecast, "shift", size=size).counterfactual for size in (-0.2, 0.9)]
    for outlook in (outlook for each in (forecast, *shocked) for outlook in each):
        marginal, grid = outlook.marginal("nfci"), outlook.surface
        assert marginal.cdf([-1e-9, 1]) == pytest.approx([0, 1], abs=1e-6)
        figures = (marginal.quantile(0.001), marginal.mean, marginal.quantile(0.999))
        assert 0 <= min(figures) <= max(figures) <= 1
        assert 0 <= grid.y.min() < grid.y.max() <= 1
        assert grid.z.sum() * grid.cell == pytest.approx(1, abs=0.02)
    assert all(outlook.log_score is not None for outlook in forecast)
    json.dumps([shocked[0].to_dict(), model.summary()], allow_nan=False)
