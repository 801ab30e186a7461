"""The chance of a split, and the test of one mode against two."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import engine
from benchmarks.economies import ONE_MODE, Process, as_dataset
from benchmarks.evidence import findings
from engine.density.modes import ModeRule
from engine.evaluation.evidence import chance_split, chance_splits, evidence, why_no_chance
from engine.evaluation.evidence import likelihood as law
from engine.evaluation.evidence.bootstrap import Calendar, Contest, Panel, Simulated
from engine.evaluation.evidence.chance import _Histories
from engine.evaluation.evidence.family import Family
from engine.evaluation.evidence.valley import dip, levelled, mixture
from engine.evaluation.evidence.verdict import transitions_of


def simulated(process, seed=0):
    return process.dataset(np.random.default_rng(seed))


def contest_of(data):
    steps = transitions_of(data)
    return Contest.of(Family.at(steps.lags), steps.outcomes)


@pytest.fixture(scope="module")
def branching():
    return contest_of(simulated(Process(gap=7)))


@pytest.fixture(scope="module")
def short():
    return engine.load("us", sample="1995Q1:2012Q4")


def log_likelihood(economy, theta):
    slopes = np.zeros((law.INDICES + law.CONSTANTS, len(economy.outcomes)))
    parts = (economy.outcomes, economy.design, economy.feeds, economy.form)
    return law.log_likelihood(theta, *parts, slopes), slopes


def two_piece(x, skew, tail):
    return stats.t.pdf(x * np.exp(-skew * np.sign(x)), 2 + np.exp(tail)) / np.cosh(skew)


@pytest.mark.parametrize("form", [law.SINGLE, law.SHOULDER, law.FREE])
def test_the_likelihood_and_its_slopes_against_scipy(branching, form):
    economy = replace(branching.mixture, form=form)
    c, (u, v), p = economy.theta[-law.CONSTANTS :], economy.errors.T, economy.shares
    shape, width = (c[law.SKEW], c[law.TAIL]), np.exp(c[law.LOG_WIDTH])
    along = (1 - p) * two_piece(u, *shape) + p * two_piece(
        (u - economy.gaps) / width, *shape
    ) / width
    jacobian = abs(np.linalg.det(economy.mixing)) / economy.scales.prod(axis=1)
    density = along * two_piece(v, c[law.SKEW + 1], c[law.TAIL + 1]) * jacobian
    value, slopes = log_likelihood(economy, economy.theta)
    assert value == pytest.approx(np.log(density).sum())
    gradient = np.vstack([slopes[economy.feeds] * economy.design, slopes[law.INDICES :]]).sum(
        axis=1
    )
    numeric = optimize.approx_fprime(economy.theta, lambda at: log_likelihood(economy, at)[0], 1e-7)
    assert gradient == pytest.approx(numeric, rel=1e-3, abs=0.02)


def test_the_fit_recovers_two_modes(branching):
    assert branching.mixture.gap == pytest.approx(7, abs=1.5)
    assert branching.statistic > 8


@given(st.floats(0.02, 0.98), st.floats(0, 12), st.floats(0.3, 3), st.floats(-1, 1))
def test_levelling_keeps_the_mass_and_leaves_one_mode(share, gap, width, skew):
    density = mixture(np.linspace(-8, 20, 200), share, gap, width, skew, 1.0)
    level, top = levelled(density), density.argmax()
    assert level.sum() == pytest.approx(density.sum())
    assert level[top:] == pytest.approx(
        optimize.isotonic_regression(density[top:], increasing=False).x
    )
    assert level[: top + 1] == pytest.approx(optimize.isotonic_regression(density[: top + 1]).x)


def test_equal_gaussians_dip_only_beyond_two_deviations():
    u = np.linspace(-6, 10, 801)
    assert dip(mixture(u, 0.5, 1.9, 1.0, 0.0, 8.0)) == (1, 0)
    height = 2 * stats.norm.pdf(2) / stats.norm.pdf(0)
    assert dip(mixture(u, 0.5, 4.0, 1.0, 0.0, 8.0)) == pytest.approx((height, 0.5), abs=0.01)


def test_draws_follow_the_fitted_law_with_one_mode(branching):
    levels = np.random.default_rng(0).random((4000, *branching.single.outcomes.shape))
    c = branching.single.theta[-law.CONSTANTS :]
    for i, errors in enumerate(branching.single.errors_at(levels)[:, 0].T):
        stretched = errors * np.exp(-c[law.SKEW + i] * np.sign(errors))
        size = stats.t(2 + np.exp(c[law.TAIL + i]))
        assert (
            stats.kstest(np.abs(stretched), lambda x, size=size: 2 * size.cdf(x) - 1).pvalue > 0.01
        )
    economy = branching.mixture
    t = economy.shares.argmax()
    edges = np.linspace(0, economy.gaps[t] + 1, 6)
    counts = np.histogram(economy.errors_at(levels)[:, t, 0], edges)[0]
    assert (counts[1:] < 1.2 * np.minimum.accumulate(counts)[:-1]).all()


def test_size_and_power_on_a_few_samples():
    """The full study is in benchmarks/evidence.py."""
    names = ("Skewed t, moving scales", "GARCH", "Two components 2 apart, no dip")
    assert np.mean([findings(ONE_MODE[name], 5)[0] for name in names]) <= 0.2
    assert findings(Process(gap=7), 2, wide=True) == [1, 0]


@pytest.mark.thorough
@pytest.mark.parametrize("name", ONE_MODE)
def test_size_for_each_process(name):
    assert findings(ONE_MODE[name], 20)[0] <= 0.25


def test_order_units_centres_and_signs_do_not_matter(short):
    growth, conditions = short.variables
    variables = (replace(conditions, bad="low"), growth)
    other = replace(
        short, values=short.values[:, ::-1] * [-250, 0.01] + [100, 3], variables=variables
    )
    ours, theirs = (evidence(data, draws=19) for data in (short, other))
    assert theirs.one_mode.statistics == pytest.approx(ours.one_mode.statistics, abs=1e-3)
    assert theirs.to_dict() == pytest.approx(ours.to_dict() | {"members": pytest.approx([])})
    assert theirs.origins["tightness"].equals(ours.origins["tightness"])
    json.dumps(ours.to_dict(), allow_nan=False)


def test_the_same_data_give_the_same_digits(short):
    assert len({contest_of(short).statistic for _ in range(30)}) == 1


def test_the_three_verdicts(short):
    found = evidence(short, draws=19)

    def verdict(p, wide):
        return replace(found, one_mode=Simulated(p, ()), wide_modes=Simulated(wide, ())).verdict

    assert verdict(0.01, 0.5) == "There is evidence of a second mode (p = 0.010)."
    assert "weak evidence of a second mode" in verdict(0.08, 0.01)
    assert "is evidence against widely separated modes" in verdict(0.5, 0.02)
    assert "cannot tell" in verdict(0.5, 0.3)


def test_a_pool_resamples_dates_and_keeps_each_country_uniform():
    rng = np.random.default_rng(0)
    common = rng.standard_normal((120, 2))
    dates = [np.arange(100), np.arange(20, 120)]
    calendar = Calendar(dates, [common[own] + 0.3 * rng.standard_normal((100, 2)) for own in dates])
    first, second = np.array([calendar.resample(rng) for _ in range(60)]).swapaxes(0, 1)
    assert np.corrcoef(first[:, 20:].ravel(), second[:, :80].ravel())[0, 1] > 0.85
    assert all(
        stats.kstest(own[..., 0].ravel(), "uniform").pvalue > 0.01 for own in (first, second)
    )


def test_the_same_country_again_adds_no_evidence():
    steps = transitions_of(simulated(Process(gap=4, periods=80)))
    twice, thrice = (Panel.of([steps] * n).against_one_mode(19) for n in (2, 3))
    assert twice.p_value == thrice.p_value
    assert np.multiply(twice.statistics, 1.5) == pytest.approx(thrice.statistics)


@pytest.mark.thorough
def test_a_pool_reports_each_member_and_its_progress(short):
    seen = []
    other = simulated(Process(periods=60))
    found = evidence(short, [other], draws=19, progress=lambda done, of: seen.append(done / of))
    assert [member.title for member in found.members] == [short.title, other.title]
    assert found.statistic == sum(member.statistic for member in found.members)
    assert seen == sorted(seen) and 0.7 < seen[-1] <= 1


NOISE = np.random.default_rng(0).standard_normal((120, 2))
STILL = {
    "rare steps": np.cumsum(NOISE[:, 1] * (np.arange(120) % 10 == 0)),
    "blips and dust": 1e-6 * NOISE[:, 1] + (np.arange(120) % 25 == 0),
    "the last digits": 5 + 1e-8 * NOISE[:, 1],
    "three values": NOISE[:, 1].round().clip(-1, 1),
    "a trend": np.arange(120.0),
    "a copy": 2 * NOISE[:, 0],
}


@pytest.mark.parametrize("name", STILL)
def test_a_variable_that_barely_moves_is_refused(name):
    data = as_dataset(np.column_stack([NOISE[:, 0], STILL[name]]))
    with pytest.raises(engine.MacroscapeError, match="barely moves"):
        evidence(data)
    forecast = engine.fit(data, "kernel").forecast(horizons=1)
    assert chance_split(forecast) is None and "barely moves" in why_no_chance(forecast)


def test_short_samples_and_mixed_frequencies_are_refused(short):
    brief = engine.load("us", sample="2000Q1:2009Q4")
    with pytest.raises(engine.MacroscapeError, match=r"too short.*39 usable quarters"):
        evidence(brief)
    with pytest.raises(engine.MacroscapeError, match=r"In 'Brief'.*too short"):
        evidence(short, [replace(brief, title="Brief")])
    monthly = short.to_frame().set_axis(short.periods.asfreq("M")[0] + np.arange(len(short.dates)))
    with pytest.raises(engine.MacroscapeError, match="one frequency"):
        evidence(short, [engine.load(monthly)])


@pytest.mark.parametrize(
    ("bounds", "settings", "rule"),
    [
        (None, {}, ModeRule()),
        (None, {"kernel": "student", "lags": 2, "paths": 1024}, ModeRule(0.7, 0.1)),
        ("index=0:100", {"bandwidth": 0.4}, ModeRule()),
    ],
)
def test_the_count_is_that_of_refitted_models(bounds, settings, rule):
    data = engine.load(simulated(Process(bounded=True)).to_frame(), bounds=bounds)
    model = engine.fit(data, "kernel", **settings)
    histories = _Histories.of(model, (0, 1), 12)
    rows = 2 + data.values[2:, 1].argsort()[[0, 90, -12, -6, -3, -1]]
    states = [model.forecast(data.dates[row], 1).history for row in rows]
    splits = []
    for centres in histories.centres:
        after = centres[:, np.argsort(histories.columns)]
        refitted = model.refit(replace(model.sample, after=after))
        forecasts = (replace(refitted.project(state, 1, None), rule=rule) for state in states)
        splits.append([len(forecast.modes(1)) > 1 for forecast in forecasts])
    assert 0.1 < np.mean(splits) < 0.9
    assert histories.split_shares(states, rule) == pytest.approx(np.mean(splits, axis=0), abs=0.1)


@pytest.mark.thorough
def test_in_one_mode_economies_chance_is_how_often_splits_happen():
    models = (engine.fit(simulated(Process(), seed), "kernel") for seed in range(12))
    tables = [chance_splits(model, model.origins()[::2], draws=10).mean() for model in models]
    split, chance = np.mean(tables, axis=0)
    assert split > 0.05 and chance == pytest.approx(split, rel=0.25)


def test_chance_is_high_in_a_crisis_and_the_same_alone_or_with_other_dates(model, crisis):
    table = chance_splits(model, ["1995Q1", "2008Q3"])
    assert table["split"].tolist() == [False, True]
    assert table.loc["2008Q3", "chance_split"] == chance_split(crisis) > 0.5
    assert table.loc["1995Q1", "chance_split"] < 0.05
    assert chance_split(crisis.with_mode_rule(0.3, 0.2)) < chance_split(crisis) / 2
    assert chance_split(model.forecast("1995Q1", 1, state=crisis.state)) == chance_split(crisis)


def test_real_time_chances_use_only_the_past(model):
    past = engine.fit(engine.load("us", sample="1973Q1:2008Q3"), "kernel").forecast(horizons=1)
    chances = chance_splits(model, ["1980Q1", "2008Q3"], real_time=True)["chance_split"]
    assert np.isnan(chances.iloc[0]) and chances.iloc[1] == chance_split(past)


def test_what_is_not_covered_has_a_reason(data, crisis):
    linear = engine.fit(data, "var")
    cap = {"format": 1, "shocks": [{"variable": "nfci", "kind": "cap", "upper": 1.0}]}
    cases = {
        "kernel model only": (linear.forecast(), 1),
        "only one quarter ahead": (crisis, 2),
        "not under a scenario": (crisis.shock(cap).counterfactual, 1),
    }
    for reason, asked in cases.items():
        assert chance_split(*asked) is None and reason in why_no_chance(*asked)
    assert why_no_chance(crisis) is None
    with pytest.raises(engine.MacroscapeError, match="kernel model only"):
        chance_splits(linear)
