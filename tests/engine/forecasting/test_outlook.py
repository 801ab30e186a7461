"""An outlook's summaries against quadrature on its own grid, and against known shapes."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.interpolate import RegularGridInterpolator

import engine
from engine.density.mixture import Components, Mixture


def hills(like, weights, means, scales=(1.0, 0.5)):
    mixture = Mixture(np.array(weights), Components(np.array(means, float), np.array(scales)))
    return replace(like, distribution=mixture, outcome=None)


@pytest.mark.parametrize("horizon", [1, 6])
def test_summaries_agree_with_quadrature(crisis, horizon):
    outlook, grid = crisis[horizon], crisis.density(horizon, points=1200)
    mass = grid.z * grid.cell
    assert mass.sum() == pytest.approx(1, abs=1e-5)
    for name, at, cells in (("gdp", grid.x, mass.sum(axis=0)), ("nfci", grid.y, mass.sum(axis=1))):
        marginal, step = outlook.marginal(name), at[1] - at[0]
        z = (at - marginal.mean) / marginal.sd
        moments = [cells @ z**k for k in (1, 2, 3, 4)]
        assert moments == pytest.approx([0, 1, marginal.skewness, marginal.kurtosis], abs=5e-3)
        assert marginal.pdf(at) == pytest.approx(cells / step, abs=1e-5)
        levels = (np.arange(20_000) + 0.5) / 20_000
        quantiles = np.interp(levels, cells.cumsum(), at + step / 2)
        assert marginal.quantile(levels[4000]) == pytest.approx(quantiles[4000], abs=1e-3)
        assert marginal.shortfall() == pytest.approx(quantiles[:1000].mean(), abs=5e-3)
        assert marginal.longrise() == pytest.approx(quantiles[-1000:].mean(), abs=5e-3)
    box = mass[np.ix_(grid.y > 1, grid.x < 0)].sum()
    assert outlook.probability({"gdp": (None, 0), "nfci": (1, None)}) == pytest.approx(
        box, abs=2e-3
    )
    height = RegularGridInterpolator((grid.x, grid.y), grid.z.T)(outlook.outcome)[0]
    assert outlook.log_score == pytest.approx(np.log(height), abs=1e-3)


def test_the_regions_of_a_gaussian_are_its_ellipses(crisis):
    outlook = hills(crisis[1], [1.0], [(2, -1)])
    for region in outlook.regions:
        (ring,) = region.outlines
        radii = np.hypot(*((ring - (2, -1)) / (1, 0.5)).T)
        assert radii == pytest.approx(np.sqrt(stats.chi2.ppf(region.probability, 2)), rel=0.01)
    assert outlook.indicators.gaussian_distance < 1e-3
    assert (outlook.indicators.modes, outlook.bad_mass, outlook.indicators.dip) == (1, 0, 0)


def test_two_hills_have_their_own_masses_and_the_looser_is_good(crisis):
    outlook = hills(crisis[1], [0.7, 0.3], [(-4, 3), (3, 0)])
    bad, good = outlook.modes
    assert (bad.good, good.good) == (False, True)
    assert list(good.location.values()) == pytest.approx([3, 0], abs=0.02)
    indicators = outlook.indicators
    assert (indicators.bad_mass, indicators.outside_mass) == pytest.approx((0.7, 0.3), abs=1e-3)
    assert indicators.dip > 0.99


@pytest.mark.parametrize(("gap", "modes"), [(1.9, 1), (2.3, 1), (2.7, 2)])
def test_a_shallow_saddle_joins_two_peaks(crisis, gap, modes):
    """Equal Gaussians part at a gap of 2, and their saddle falls below 90% near 2.44."""
    assert len(hills(crisis[1], [0.5, 0.5], [(0, 0), (gap, 0)]).modes) == modes


def test_the_dip_is_the_depth_of_the_saddle(crisis):
    along = stats.norm.pdf(x := np.linspace(0, 3.5, 1001)) + stats.norm.pdf(x - 3.5)
    outlook = hills(crisis[1], [0.5, 0.5], [(0, 0), (3.5, 0)])
    assert outlook.indicators.dip == pytest.approx(1 - along[500] / along.max(), abs=0.01)


def test_both_thresholds_are_settings(crisis):
    assert len(crisis.with_mode_rule(min_mass=0.15).modes(1)) == 2
    assert len(crisis.with_mode_rule(saddle=0.01).modes(1)) < len(crisis.modes(1))


def test_unimodal_from_is_the_horizon_after_the_last_split(model):
    forecast = model.forecast("2008Q3", horizons=2)
    one, two = (hills(forecast[1], [0.5, 0.5], [(0, 0), (gap, 0)]).distribution for gap in (0, 9))
    for shapes, expected in (((one, one), 1), ((one, two, one), 3), ((one, two), None)):
        assert replace(forecast, distributions=shapes).unimodal_from == expected


def test_history_has_each_date_and_horizon(model, crisis):
    table = engine.history([model.forecast("2005Q2"), crisis]).set_index(["origin", "horizon"])
    assert len(table) == 16
    assert table.loc[("2008Q3", 1), ["modes", "growth_at_risk"]].tolist() == pytest.approx(
        [4, -9.345], abs=0.01
    )


@given(gdp=st.floats(-40, 40), nfci=st.floats(-4, 9), horizon=st.integers(1, 8))
def test_any_state_gives_a_coherent_outlook(model, gdp, nfci, horizon):
    outlook = model.forecast(state={"gdp": gdp, "nfci": nfci})[horizon]
    growth = outlook.growth
    assert outlook.surface.z.sum() * outlook.surface.cell == pytest.approx(1, abs=1e-4)
    assert growth.cdf(growth.quantile(0.05)) == pytest.approx(0.05, abs=1e-6)
    assert growth.shortfall() < growth.quantile(0.05) < growth.quantile(0.95) < growth.longrise()
    assert sum(mode.good for mode in outlook.modes) == 1
    assert np.all(np.diff([region.level for region in outlook.regions]) > 0)
    assert -1 < outlook.correlation < 1


@given(scale=st.floats(1e-3, 1e3), shift=st.floats(-1e3, 1e3))
def test_a_change_of_units_changes_nothing_else(data, crisis, scale, shift):
    frame = data.to_frame()
    frame["nfci"] = frame["nfci"] * scale + shift
    outlook = engine.fit(engine.load(frame)).forecast("2008Q3", horizons=2)[2]
    assert outlook.growth_at_risk() == pytest.approx(crisis[2].growth_at_risk(), abs=1e-5)
    assert outlook.bad_mass == pytest.approx(crisis[2].bad_mass, abs=1e-3)
