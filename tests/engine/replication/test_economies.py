"""The simulated economies, each against a solution that shares no code with it."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.stats import norm

import engine
from engine.replication.economies import borrowing_constraint as consumer
from engine.replication.economies import new_keynesian
from engine.replication.economies import new_keynesian_linear as nk


def test_the_consumers_expansion_against_a_global_solution():
    """By endogenous grid points, with the limit at its mean: its shocks add next to no risk."""
    z = norm.ppf((np.arange(200) + 0.5) / 200)
    incomes = np.exp(consumer.SIGMA_Z * z / z.std() - consumer.SIGMA_Z**2 / 2)
    assets, policy = np.linspace(-0.9, 2, 80), lambda cash: 0.3 * (cash + 2)
    for _ in range(60):
        worth = consumer.BETA * (1 / policy(assets[:, None] + incomes)).mean(axis=1)
        spent = 1 / (consumer.R * (worth + consumer.PHI / (assets + 1)))
        policy = CubicSpline(spent + assets / consumer.R, spent)
    consumption, saving = consumer.solve()
    cash = saving.steady + consumer.INCOME
    assert consumption.steady + consumption.risk == pytest.approx(policy(cash), abs=3e-4)
    assert consumption.slopes[0] == pytest.approx(policy(cash, 1), abs=0.003)
    assert consumption.curvature[0, 0] == pytest.approx(policy(cash, 2), abs=0.01)
    x = np.array([0.1, -0.2, 0.05, 0.01])
    budget = saving.steady + x[0] + consumer.INCOME * np.exp(x[2])
    assert consumption(x) + saving(x) / consumer.R == pytest.approx(budget, abs=1e-4)


def test_the_linearised_economy_obeys_the_textbook_phillips_curve():
    transition, impact = nk.linearised()
    now = impact[:, 0]
    hours, c, a = nk.steady_consumption(), now[nk.CONSUMPTION], now[nk.PRODUCTIVITY]
    cost = nk.KAPPA * hours / (1 - hours) * (c - a) + c / (1 - nk.GAMMA) - a
    slope = (1 - nk.NU) * (1 - nk.BETA * nk.NU) / nk.NU
    expected = (transition @ now)[nk.INFLATION]
    assert now[nk.INFLATION] == pytest.approx(nk.BETA * expected + slope * cost)
    assert np.abs(np.linalg.eigvals(transition)).max() < 1


def test_a_foreseen_spell_lengthens_with_the_shock_until_there_is_none():
    assert [nk.foreseen_spell(size) for size in (1, 4, 5, 6)] == [0, 3, 4, None]


@pytest.fixture(scope="module")
def economy():
    return new_keynesian.solve()


@pytest.mark.thorough
def test_a_small_shock_has_the_linearised_response(economy):
    transition, impact = nk.linearised()
    pushes = np.outer([0.1, -0.1], np.arange(8) == 0)
    up, down = economy.unbounded.run(nk.steady_state(), pushes)
    straight = [(np.linalg.matrix_power(transition, h) @ impact[:, 0])[:5] for h in range(8)]
    assert (up - down) / (0.2 * nk.SHOCK) == pytest.approx(np.array(straight), abs=0.01)


@pytest.mark.thorough
def test_the_policy_rule_holds_with_its_bound_and_the_errors_are_small(economy):
    rng = np.random.default_rng(5)
    _, c, r, _, pi = economy.simulate(2000, rng).T
    wanted = nk.PHI_PI * pi + nk.PHI_Y * (c - nk.steady_state()[nk.CONSUMPTION]) - np.log(nk.BETA)
    assert r[1:] == pytest.approx(np.maximum(0, nk.PHI_R * r[:-1] + (1 - nk.PHI_R) * wanted[1:]))
    assert 0.02 < np.mean(r == 0) < 0.08
    assert np.log10(economy.unbounded.euler_errors(300, rng)).mean(axis=0).max() < -4.5
    assert np.log10(economy.euler_errors(300, rng)).mean(axis=0).max() < -3


@pytest.mark.thorough
def test_the_named_dataset_is_what_the_economy_gives(economy):
    shipped, fresh = engine.load("simulated-nk").to_frame(), new_keynesian.observed()
    assert shipped.index.equals(fresh.index) and list(shipped) == list(fresh)
    assert shipped.to_numpy() == pytest.approx(fresh.to_numpy(), abs=0.021)


def test_the_named_dataset_says_that_it_is_simulated():
    data = engine.load("simulated-nk")
    assert all("Simulated" in text for text in (data.title, data.source, data.variables[0].label))
    assert engine.fit(data, "var").forecast()[1].marginal("rate").quantile(0.001) >= 0
