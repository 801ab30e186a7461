"""The RBF network, against the paper's equations and a known process with a lower bound."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.cluster.vq import kmeans2
from statsmodels.tsa.api import VAR

import engine
from engine import MacroscapeError
from engine.models.rbf.kmeans import kmeans, random_starts
from engine.models.rbf.network import Training
from engine.shocks.impulses import Impulse, by_state, from_history


def test_kmeans_against_scipy():
    rng = np.random.default_rng(0)
    points, starts = rng.standard_normal((200, 3)), random_starts(200, 7, 5, rng)
    for start, found in zip(starts, kmeans(points.T.copy(), starts), strict=True):
        assert found == pytest.approx(kmeans2(points, points[start], 60, minit="matrix")[0])


@settings(max_examples=20)
@given(st.integers(0, 999), st.integers(1, 12), st.integers(0, 2))
def test_each_centroid_is_the_mean_of_its_points_even_with_ties(seed, clusters, decimals):
    rng = np.random.default_rng(seed)
    points = rng.standard_normal((30, 2)).round(decimals)
    found = kmeans(points.T.copy(), random_starts(30, clusters, 1, rng))[0]
    squares = ((points[:, None] - found) ** 2).sum(axis=2)
    labels = (squares <= squares.min(axis=1, keepdims=True) + 1e-9).argmax(axis=1)
    for k in set(labels):
        assert found[k] == pytest.approx(points[labels == k].mean(axis=0), abs=1e-9)


def test_screening_a_long_samples_starts_costs_little_fit(monkeypatch):
    values = np.random.default_rng(0).standard_normal((1501, 2))
    values[1:, 0] += 2 * np.tanh(2 * values[:-1, 1])
    training = Training.of(values[:-1], values[1:], None)
    starts = random_starts(1500, 6, 200, np.random.default_rng(1))
    screened = training.network(starts)
    labels = ((training.points[:, None] - screened.centroids) ** 2).sum(axis=2).argmin(axis=1)
    means = [training.points[labels == k].mean(axis=0) for k in range(6)]
    assert screened.centroids == pytest.approx(np.array(means))
    monkeypatch.setattr("engine.models.rbf.network.LONG", 2000)
    assert screened.residuals.std() == pytest.approx(training.network(starts).residuals.std(), 0.01)


@pytest.mark.parametrize("entry", ["own", "shared"])
def test_the_basis_and_weights_follow_equations_3_to_6(three, entry):
    settings = {"lags": 2, "centroids": 5, "starts": 3, "shock_entry": entry}
    model = engine.fit(three, "rbf", exogenous="inflation", **settings)
    before, after = model.sample.before, model.sample.after
    inputs, columns = np.column_stack([before, after[:, 2]]), [0, 1, 2, 0, 1, 2, 2]
    network = model.network
    current = (network.middle + network.scale * network.centroids)[:, -1]
    assert (current == model.centroids[:, 2]).all() == (entry == "shared")
    centroids = np.column_stack([model.centroids, model.centroids, current])
    gaps = (inputs[:, None] - centroids) ** 2 / after.var(axis=0, ddof=1)[columns]
    basis = np.exp(-gaps.sum(axis=2) / 2)
    basis /= basis.sum(axis=1, keepdims=True)
    weights = np.linalg.lstsq(basis, after[:, :2])[0]
    assert model.network.weights[:, :2] == pytest.approx(weights)

    recent, shocks = before.reshape(-1, 2, 3)[:, ::-1], np.zeros(after.shape)
    latent = np.zeros(len(after), np.int64)
    expected = model.move(recent, latent, shocks, shocks).values[:, 2]
    shocks[:, 2] = (after[:, 2] - expected) / model.own[0, -1]
    assert model.move(recent, latent, shocks, shocks).values[:, :2] == pytest.approx(
        basis @ weights
    )


def test_the_best_start_is_the_one_with_the_least_squared_error(data):
    training = Training.of(data.values[:-1], data.values[1:], None)
    starts = random_starts(len(data.values) - 1, 6, 20, np.random.default_rng(0))

    def error(network):
        return ((network.residuals / network.scale) ** 2).sum()

    each = [error(training.network(start[None].copy())) for start in starts]
    assert min(each) < 0.99 * max(each)
    assert error(training.network(starts)) == pytest.approx(min(each))


def test_it_recovers_a_known_map(dataset):
    """Three states follow one another in a ring, so two centroids are too few."""
    places, rng = np.array([[0, 0], [4, 0], [2, 4]]), np.random.default_rng(0)
    values = places[np.arange(600) % 3] + 0.1 * rng.standard_normal((600, 2))
    model = engine.fit(dataset(values), "rbf", starts=20)
    assert np.sqrt(model.network.covariance.diagonal()) == pytest.approx(0.1, abs=0.03)
    assert model.criteria[2] > model.criteria[3] >= model.network.bic
    outlook = model.forecast(state={"a": 4, "b": 0})[1]
    assert [outlook.marginal(name).mean for name in "ab"] == pytest.approx([2, 4], abs=0.1)


def economy(state, shocks):
    """Output, a rate that cannot fall below zero, and productivity, which lowers the rate.

    What the bound keeps the rate from doing comes off output, as in a New Keynesian model.
    """
    path = []
    for shock in shocks:
        output, rate, supply = state.T
        supply = 0.8 * supply + 0.6 * shock[..., 2]
        wanted = 0.5 + 0.5 * rate - supply
        rate = np.maximum(wanted + 0.1 * shock[..., 1], 0)
        output = 0.5 * output + 0.5 * supply - np.maximum(-wanted, 0) + 0.2 * shock[..., 0]
        path.append(state := np.stack([output, rate, supply], axis=-1))
    return np.array(path)


def test_it_beats_a_linear_var_on_the_responses_at_a_lower_bound(dataset):
    errors = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        values = economy(np.zeros(3), rng.standard_normal((350, 3)))[50:]
        model = engine.fit(dataset(values), "rbf", exogenous="c", starts=20)
        linear = VAR(values[:, ::-1]).fit(4).irf(7).orth_irfs[:, ::-1, 0]
        linear *= 0.6 / linear[0, 2]
        for row in np.argsort(values[:, 2])[[60, 270]]:  # well above the bound, and at it
            shocks = rng.standard_normal((8, 4000, 3))
            before = economy(np.tile(values[row], (4000, 1)), shocks)
            shocks[0, :, 2] += 1
            truth = (economy(np.tile(values[row], (4000, 1)), shocks) - before).mean(axis=1)
            ours = from_history(model, values[: row + 1], Impulse("c", 0.6, True), 8).centre
            errors.append([((one - truth)[:, :2] ** 2).mean() for one in (ours, linear)])
    network, var = np.mean(errors, axis=0)
    assert network < var / 2


def test_bootstrap_bands_have_about_the_width_of_the_sampling_error(dataset, gaussian_var):
    def impact(model):
        found = by_state(model, [Impulse("b", 1, True)], 1)
        return [part[0, 0, 0, 0] for part in (found.low, found.centre, found.high)]

    def fit(seed):
        data = dataset(gaussian_var(200, seed=seed))
        return engine.fit(data, "rbf", exogenous="b", centroids=4, starts=10, replicates=40)

    spread = np.ptp(np.quantile([impact(fit(seed))[1] for seed in range(30)], [0.1, 0.9]))
    low, _, high = impact(fit(0).with_uncertainty())
    assert 0.5 * spread < high - low < 2 * spread


def test_mistakes_and_limits_are_named(data):
    with pytest.raises(MacroscapeError, match="at most 36 centroids"):
        engine.fit(data, "rbf", centroids=37)
    with pytest.raises(MacroscapeError, match="nfci") as caught:
        engine.fit(data, "rbf", exogenous="ncfi")
    assert caught.value.field == "exogenous"
    with pytest.raises(MacroscapeError, match="collinear"):
        engine.fit(replace(data, values=data.values[:, [0, 0]]), "rbf")
    model = engine.fit(data, "rbf", starts=3)
    assert model.forecast("2005Q2").warnings == []
    assert "cannot extrapolate" in model.forecast(state={"nfci": 9}).warnings[0]
