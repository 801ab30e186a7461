"""The factor's moments and filters, against simulation, statsmodels and brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_lyapunov
from scipy.special import logsumexp
from scipy.stats import norm
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from engine.models.factor.filters import kalman_filter, pieces, second_order
from engine.models.factor.gibbs import gibbs
from engine.models.factor.hamiltonian import log_joint
from engine.models.factor.posterior import NOTHING, Draw, Posterior, natural, process_of
from engine.models.factor.process import Process
from engine.models.factor.sampling import harmonic_mean
from engine.models.factor.states import observe

CALIBRATED = Process(0.45, 0.5, 1.0)  # section 3.2
THETA = np.array([0.7, -0.8, 0.25, 1, -0.6, 0.2, 0.3, -0.1, 0.05])
SHORT = np.array([[-0.5, 0.4], [-0.9, np.nan], [0.1, 0.3], [0.6, -0.1], [0.2, -0.5]])
ROOMS = {"free": NOTHING, "bounded": np.array([0.8, 0.1])}


def test_conditional_moments_agree_with_simulation():
    innovations = np.random.default_rng(0).standard_normal((6, 400_000))
    innovations[0] -= 1.5
    factor = CALIBRATED.simulate(2.0, 0.3, innovations).sum(axis=0)
    mean, variance = CALIBRATED.moments(2.0, 0.3, 6, shock=-1.5)
    assert mean == pytest.approx(factor.mean(axis=1), abs=0.006)
    assert variance == pytest.approx(factor.var(axis=1), rel=0.01)


def test_unconditional_moments_agree_with_simulation():
    innovations = np.random.default_rng(0).standard_normal((25, 200_000))
    a, s = CALIBRATED.simulate(0.0, 0.0, innovations)[:, -1]
    assert (a + s).mean() == pytest.approx(0, abs=0.01)
    assert CALIBRATED.variances == pytest.approx((a.var(), s.var()), rel=0.02)
    assert CALIBRATED.level_and_volatility == pytest.approx(np.corrcoef(s, a**2)[0, 1], abs=0.01)


@given(st.floats(-0.9, 0.9), st.floats(-3, 3), st.floats(0.1, 2), st.floats(-3, 3))
def test_moments_settle_on_the_solution_of_equation_16(h, h_xx, sigma, a):
    transition = np.array([[h, 0, 0], [0, h, h_xx / 2], [0, 0, h * h]])
    loads = np.array([[sigma, 0, 0], [0, 0, 0], [0, sigma**2, 2 * sigma * h]])
    shocks = loads @ np.diag([1, 2, sigma**2 / (1 - h * h)]) @ loads.T
    process, expected = Process(h, h_xx, sigma), solve_discrete_lyapunov(transition, shocks)
    assert process.variances == pytest.approx(expected.diagonal()[:2], abs=1e-9)
    settled = process.moments(a, 1.0, 250)[:, -1]
    assert settled == pytest.approx([0, expected[:2, :2].sum()], rel=1e-6, abs=1e-6)


def test_responses_depend_on_state_sign_and_size_through_h_xx_alone():
    innovations = np.random.default_rng(0).standard_normal((4, 20_000))
    for a, shock in ((0.56, 1), (0.56, -1), (3.33, 1), (0.56, -2)):
        mean, sd, shortfall, longrise = CALIBRATED.response(a, shock, innovations)
        square = (0.45 * a + shock) ** 2 - (0.45 * a) ** 2
        assert mean[:2] == pytest.approx([shock, 0.45 * shock + 0.25 * square])
        assert np.sign(sd[1]) == np.sign(longrise[1] - shortfall[1]) == np.sign(shock)
        linear = Process(0.45, 0.0, 1.0).response(a, shock, innovations)
        assert linear == pytest.approx(np.outer([1, 0, 1, 1], shock * 0.45 ** np.arange(4)))


def test_without_h_xx_every_filter_agrees_with_statsmodels():
    rng, theta = np.random.default_rng(1), THETA * (np.arange(9) != 1)
    factor = process_of(theta).simulate(0.0, 0.0, rng.standard_normal(60)).sum(axis=0)
    y = theta[7:] + np.outer(factor, theta[3:5]) + rng.normal(0, np.sqrt(theta[5:7]), (60, 2))
    y[10:14], y[30:40, 1] = np.nan, np.nan
    oracle = KalmanFilter(
        2, 1, design=theta[3:5, None], obs_cov=np.diag(theta[5:7]), obs_intercept=theta[7:],
        transition=[[0.7]], selection=[[1]], state_cov=[[0.25]],
    )  # fmt: skip
    oracle.bind(y)
    oracle.initialize_stationary()
    assert kalman_filter(theta, pieces(theta, y, NOTHING)) == pytest.approx(oracle.loglike())
    for adapted in (False, True):
        kept = np.empty((60, 3, 2000))
        found = Posterior.of(y, NOTHING, 2, "weak").filter(theta, 20_000, adapted, rng, kept=kept)
        assert found[0] == pytest.approx(oracle.loglike(), abs=0.2)
        assert kept[:, 0].mean(axis=1) == pytest.approx(oracle.filter().filtered_state[0], abs=0.05)


def brute_force(thetas, y, room, rng):
    """Paths of (a, s) from the prior, one for each row of `thetas`, and their log likelihoods."""
    process, (loadings, noises, intercepts) = process_of(thetas), np.hsplit(thetas[:, 3:], 3)
    a, s = np.sqrt(process.variances) * rng.standard_normal((2, len(thetas)))
    parts = process.simulate(a, s, rng.standard_normal((len(y), len(thetas))))
    changes = intercepts + loadings * parts.sum(axis=0)[..., None]
    if room.size:
        changes *= room + changes.cumsum(axis=0) >= 0
    logs = -((y[:, None] - changes) ** 2 / noises + np.log(2 * np.pi * noises)) / 2
    return parts, np.nansum(logs, axis=(0, 2))


@pytest.mark.parametrize("room", ROOMS.values(), ids=ROOMS)
@pytest.mark.parametrize("adapted", [False, True])
def test_likelihood_and_smoother_agree_with_brute_force(room, adapted):
    rng, posterior = np.random.default_rng(2), Posterior.of(SHORT, room, 2, "rates")
    parts, logs = brute_force(np.tile(THETA, (200_000, 1)), SHORT, room, rng)
    expected = logsumexp(logs) - np.log(logs.size)
    assert posterior.filter(THETA, 100_000, adapted, rng)[0] == pytest.approx(expected, abs=0.03)

    path, drawn, heights = np.zeros(7), [], []
    for _ in range(5000):
        posterior.filter(THETA, 4, adapted, rng, path, redraw=True)
        drawn.append((path[2:].copy(), second_order(THETA, path)[1:]))
        heights.append(posterior.filter(THETA, 8, adapted, rng, path)[0])
    smoothed = parts @ np.exp(logs - logsumexp(logs))
    assert np.mean(drawn, axis=0) == pytest.approx(smoothed, abs=0.04)
    assert np.log(5000) - logsumexp(-np.array(heights)) == pytest.approx(expected, abs=0.08)


@pytest.mark.parametrize("room", ROOMS.values(), ids=ROOMS)
def test_gibbs_and_the_harmonic_mean_agree_with_sampling_from_the_prior(room):
    rng, count = np.random.default_rng(3), 300_000
    prior = np.column_stack([[0.5, 0, 1, 0, 0, 1, 1, 0, 0], [1, 1, -1, 0, 1, -1, -1, 0.05, 0.05]])
    thetas = rng.normal(prior[:, 0], np.sqrt(np.abs(prior[:, 1])), (count, 9))
    thetas[:, [2, 5, 6]], thetas[:, 3] = 1 / rng.chisquare(4, (count, 3)), 1
    thetas = thetas[np.abs(thetas[:, 0]) < 1]
    logs = brute_force(thetas, SHORT, room, rng)[1]
    thetas[:, [2, 5, 6]] = np.log(thetas[:, [2, 5, 6]])
    weights = np.exp(logs - logsumexp(logs))
    mean = weights @ thetas
    sd = np.sqrt(weights @ (thetas - mean) ** 2)

    posterior = Posterior(SHORT, room, prior)
    chain = gibbs(posterior, Draw(np.eye(9)[3]), 200, 5, True, rng)
    draws = [next(chain) for _ in range(5000)][200:]
    xs = np.array([draw.x for draw in draws])
    found = np.column_stack([np.tanh(xs[:, 0]), xs[:, 1:]])
    assert (np.abs(found.mean(axis=0) - mean) <= 0.1 * sd + 1e-9).all()
    assert found.std(axis=0) == pytest.approx(sd, rel=0.08, abs=1e-9)
    heights = np.array([posterior.height(d.x, 100, True, rng, d.path) for d in draws[::3]])
    halves = xs.reshape(2, -1, 9)
    evidence = harmonic_mean(posterior, halves, halves[:, ::3], heights.reshape(2, -1))
    assert evidence.log == pytest.approx(logsumexp(logs) - np.log(logs.size), abs=0.25)


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_the_gradient_agrees_with_finite_differences(seed):
    prior, point = Posterior.of(SHORT, NOTHING, 2, "weak").prior, np.empty(16)
    point[:], point[3] = np.random.default_rng(seed).normal(0, 0.6, 16), 1
    slope, spare = np.empty((2, 16))
    log_joint(point, SHORT, prior, slope)
    for step, expected in zip(1e-6 * np.eye(16), slope, strict=True):
        rise = log_joint(point + step, SHORT, prior, spare)
        rise -= log_joint(point - step, SHORT, prior, spare)
        assert rise / 2e-6 == pytest.approx(expected, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("room", ROOMS.values(), ids=ROOMS)
def test_a_paths_state_is_drawn_from_its_exact_law(room):
    count, state, y = 50_000, np.array([0.4, -0.2, -0.5]), np.array([-0.3, 0.1])
    rows = [np.tile(row, (count, 1)) for row in (THETA, state, y, room)]
    drawn = observe(*rows, np.random.default_rng(4).random((count, 2)))
    f = np.linspace(-4, 4, 8001)
    changes = THETA[7:] + np.outer(f, THETA[3:5])
    if room.size:
        changes *= room + np.outer(state[2] + f, THETA[3:5]) >= 0
    density = norm.pdf(f, process_of(THETA).moments(0.4, -0.2, 1)[0, 0], 0.5)
    below = np.cumsum(density * norm.pdf(y, changes, np.sqrt(THETA[5:7])).prod(axis=1))
    levels = np.linspace(0.02, 0.98, 9)
    expected = np.interp(levels, below / below[-1], f)
    assert np.quantile(drawn[:, 0] + drawn[:, 1], levels) == pytest.approx(expected, abs=0.02)


def test_particles_that_run_off_to_infinity_do_not_spoil_the_rest(data):
    y = (data.values - data.values.mean(axis=0)) / data.values.std(axis=0)
    theta = natural(np.array([0.7, -5.6, -3.1, 1, -1.5, -0.2, -2.9, 0, 0]))
    posterior, rng = Posterior.of(y, NOTHING, 2, "credit"), np.random.default_rng(0)
    assert -380 < posterior.filter(theta, 5000, True, rng)[0] < -340
