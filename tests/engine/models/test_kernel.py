"""The kernel model against figures from an independent prototype, statsmodels and simulation."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.nonparametric.kernel_density import KDEMultivariateConditional

import engine
from engine import MacroscapeError

# Origin, horizon, effective analogues, mean growth, mean NFCI and 5% growth, at bandwidth 0.5.
MOMENTS = [
    ("2005Q2", 1, 99.4, 2.971, -0.483, -1.237),
    ("2008Q3", 1, 10.37, 0.583, 1.307, -9.345),
    ("2008Q3", 4, 10.37, 1.772, 0.612, -5.625),
    ("2008Q4", 1, 2.31, -2.499, 1.682, -6.641),
    ("2009Q3", 1, 68.96, 2.854, -0.039, -2.506),
]
MODES = {
    ("2005Q2", 1): [(2.8, -0.55, 1.0)],
    ("2008Q3", 1): [(2.0, 0.4, 0.59), (-8.4, 2.8, 0.17), (1.0, 2.9, 0.13), (7.7, 2.4, 0.10)],
    ("2008Q3", 4): [(2.8, -0.4, 0.73), (1.2, 2.4, 0.12), (-4.1, 2.3, 0.11)],
    ("2008Q4", 1): [(-4.5, 2.2, 0.53), (-0.5, 1.0, 0.47)],
}


@pytest.mark.parametrize(("origin", "horizon", "analogues", "gdp", "nfci", "at_risk"), MOMENTS)
def test_reference_moments(model, origin, horizon, analogues, gdp, nfci, at_risk):
    forecast = model.forecast(origin)
    outlook = forecast[horizon]
    found = [outlook.marginal("gdp").mean, outlook.marginal("nfci").mean, outlook.growth_at_risk()]
    assert found == pytest.approx([gdp, nfci, at_risk], abs=0.01)
    assert forecast.effective_analogues == pytest.approx(analogues, abs=0.05)


@pytest.mark.parametrize(("origin", "horizon"), MODES)
def test_reference_modes(model, origin, horizon):
    """The reference gives locations to the nearest point of its own grid, 0.2 by 0.06."""
    modes = model.forecast(origin).modes(horizon)
    assert [mode.mass for mode in modes] == sorted((mode.mass for mode in modes), reverse=True)
    assert len(modes) == len(MODES[origin, horizon])
    for gdp, nfci, mass in MODES[origin, horizon]:
        mode = min(
            modes, key=lambda m: np.hypot(m.location["gdp"] - gdp, m.location["nfci"] - nfci)
        )
        assert mode.location["gdp"] == pytest.approx(gdp, abs=0.25)
        assert mode.location["nfci"] == pytest.approx(nfci, abs=0.08)
        assert mode.mass == pytest.approx(mass, abs=0.01)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_first_horizon_is_statsmodels_conditional_density(data, crisis):
    widths = 0.5 * data.values.std(axis=0, ddof=1)
    oracle = KDEMultivariateConditional(
        data.values[1:], data.values[:-1], "cc", "cc", bw=np.tile(widths, 2)
    )
    grid = crisis.density(1, points=24)
    points = np.column_stack([axis.ravel() for axis in np.meshgrid(grid.x, grid.y)])
    state = np.tile(data.to_frame().loc["2008Q3"], (len(points), 1))
    assert np.abs(grid.z.ravel() - oracle.pdf(points, state)).max() < 1e-6 * grid.z.max()


def test_the_recursion_is_the_limit_of_simulation(crisis):
    paths = crisis.simulate(60_000)
    for outlook, draws in zip(crisis, paths.transpose(1, 0, 2), strict=True):
        for name, values in zip(("gdp", "nfci"), draws.T, strict=True):
            at = np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95])
            assert outlook.marginal(name).cdf(at) == pytest.approx(
                [0.05, 0.25, 0.5, 0.75, 0.95], abs=0.008
            )
        assert outlook.correlation == pytest.approx(np.corrcoef(draws.T)[0, 1], abs=0.015)


def test_cumulative_growth_is_the_average_along_paths(crisis, data):
    averages = crisis.simulate(60_000)[:, :4, 0].mean(axis=1)
    year = crisis.cumulative()[4]
    assert year.growth.mean == pytest.approx(averages.mean(), abs=0.05)
    assert year.growth.sd == pytest.approx(averages.std(), rel=0.02)
    assert year.growth.cdf(np.quantile(averages, 0.05)) == pytest.approx(0.05, abs=0.008)
    assert year.outcome[0] == pytest.approx(data.to_frame().loc["2008Q4":"2009Q3", "gdp"].mean())


def test_the_worst_mode_of_2008_is_hindsight(model, crisis):
    worst = min(crisis.modes(1), key=lambda mode: mode.location["gdp"])
    assert crisis[1].hindsight == worst
    assert next(iter(crisis[1].sources(worst))) == pd.Period("2008Q4")
    assert "2008 Q4 itself" in " ".join(crisis.warnings)

    knowable = model.forecast("2008Q3", real_time=True)
    assert knowable[1].growth_at_risk() == pytest.approx(-2.89, abs=0.01)
    assert knowable[1].hindsight is None


def test_real_time_is_the_fit_to_a_sample_that_ends_there(model):
    short = engine.fit(engine.load("us", sample="1973Q1:1998Q4")).forecast()
    assert np.array_equal(model.forecast("1998Q4", real_time=True).density(5).z, short.density(5).z)


@pytest.mark.parametrize("origin", ["1974Q1", "1980Q1", "2008Q3"])
def test_the_outlook_splits_in_the_known_episodes(origin):
    assert len(engine.fit(engine.load("us")).forecast(origin).modes(1)) > 1


def test_an_excluded_period_has_no_say_but_can_be_browsed():
    frame = engine.load("us").to_frame()
    changed = frame.copy()
    changed.loc["2020Q1":"2020Q3"] *= 3
    one, other = (engine.fit(engine.load(f, exclude="2020Q1:2020Q3")) for f in (frame, changed))
    assert np.array_equal(
        one.forecast("2019Q4").density(3).z, other.forecast("2019Q4").density(3).z
    )
    assert np.isfinite(one.forecast("2020Q2")[1].growth.mean)
    kept = engine.fit(engine.load("us", exclude="none")).forecast("2019Q4")
    assert kept[1].growth.sd > 1.1 * one.forecast("2019Q4")[1].growth.sd


def test_a_hypothetical_state_equal_to_a_date_gives_its_forecast(model, crisis):
    imagined = model.forecast(state=crisis.state)
    assert np.array_equal(imagined.density(2).z, crisis.density(2).z)
    assert imagined.origin is None
    assert imagined[1].log_score is None


@pytest.mark.parametrize("far", [60.0, -1e6, 1e300])
def test_a_state_far_outside_history_is_finite_and_flagged(model, far):
    forecast = model.forecast(state={"gdp": far, "nfci": -far})
    assert np.isfinite(forecast.to_frame().filter(like="gdp_").to_numpy()).all()
    assert "far outside" in forecast.warnings[0]


@pytest.mark.parametrize("bandwidth", [1e-4, 0.05, 50])
def test_any_bandwidth_gives_a_distribution(data, bandwidth):
    outlook = engine.fit(data, bandwidth=bandwidth).forecast("2008Q3")[8]
    assert outlook.probability({}) == pytest.approx(1)
    assert 0 < sum(mode.mass for mode in outlook.modes) <= 1 + 1e-9


def _table(gdp, nfci):
    periods = pd.period_range("1990Q1", periods=len(gdp), freq="Q")
    return pd.DataFrame({"gdp": gdp, "nfci": nfci}, periods)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda data: engine.fit(data, bandwidth=0), "must be positive.*Try 0.5"),
        (lambda data: engine.fit(data, bandwith=1), "Did you mean 'bandwidth'"),
        (lambda data: engine.fit(data, "kernal"), "Did you mean 'kernel'"),
        (lambda data: engine.fit(data).forecast("2031Q1"), "from 1973Q1 to 2019Q1"),
        (lambda data: engine.fit(data).forecast("soon"), "not a date"),
        (lambda data: engine.fit(data).forecast("1974Q1", real_time=True), "or later"),
        (lambda data: engine.fit(data).forecast(state={"gdp": np.nan}), "finite"),
        (lambda data: engine.fit(data).forecast(horizons=0), "horizons"),
        (lambda data: engine.fit(data).forecast()[9], "from 1 to 8"),
        (lambda data: engine.fit(engine.load(_table(range(8), range(8)))), "longer sample"),
        (lambda data: engine.fit(engine.load(_table(range(60), [1.0] * 60))), "'nfci' is constant"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(data, mistake, message):
    with pytest.raises(MacroscapeError, match=message):
        mistake(data)
