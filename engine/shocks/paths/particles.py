"""Paths through a model that simulates: a particle filter, and a smoother by ancestry.

Each simulated path's weight is multiplied by its own density of the given value, and its other
variables are drawn from the Gaussian conditional on that value, with the same random numbers.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from engine.core.arrays import Floats, Integers
from engine.density.distribution import Distribution, Draws, pick
from engine.density.gaussians import FullMixture
from engine.density.mixture import Components, Mixture
from engine.density.shapes import Shape
from engine.models.paths import LEAST_WIDTH, Law
from engine.shocks.entropy import effective_share, multipliers, tilted
from engine.shocks.paths.given import SLIVER, Follower, Given, Reading

NEARBY = 0.15  # deviations within which a path bears a value out, if it has no Gaussian of its own
NODES = np.linspace(-4, 4, 17)  # across a spread value, where the forecast's density is found


class ParticleFollower(Follower):
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._parents: dict[int, Integers] = {}
        self._values: dict[int, list[Given]] = {}
        self._fewest: list[float] = []

    @property
    def support(self) -> float | None:
        return min(self._fewest, default=None)

    def forward(
        self, predicted: Distribution, horizon: int, values: list[Given]
    ) -> tuple[Distribution, list[Reading]]:
        draws, self._values[horizon] = predicted.draws, values
        assert draws is not None and isinstance(predicted, Mixture | FullMixture)
        if not values:
            return predicted, []
        rng = np.random.default_rng([self._seed, 3, horizon])
        drawn, weights, readings = draws.values.copy(), draws.weights, []
        sd, shown = np.sqrt(predicted.covariance.diagonal()), predicted
        if informing := [given for given in values if given.informs]:
            law = getattr(draws, "law", None) or Law(drawn, np.diag((SLIVER * sd) ** 2))
            means = law.means.copy()
            spread = np.broadcast_to(law.covariances, (*drawn.shape, sd.size)).copy()
            for given in informing:
                j, at = given.column, _spread_out(given, weights.size, rng)
                widths = np.sqrt(spread[:, j, j])
                gain = spread[:, :, j] / np.maximum(spread[:, j, j, None], 1e-300)
                blurred = np.where(widths < 1e-2 * sd[j], NEARBY * sd[j], widths)
                weights, reading = _weighed(weights, means[:, j], blurred, at, given)
                gain[blurred > widths] = np.eye(sd.size)[j]
                drawn += gain * (at - drawn[:, j])[:, None]
                means += gain * (at - means[:, j])[:, None]
                spread -= gain[:, :, None] * spread[:, None, j]
                spread[:, j] = spread[:, :, j] = 0
                readings.append(reading)
            self._fewest.append(float(1 / (weights**2).sum()))
            spread += np.diag((SLIVER * sd) ** 2)
            shown = _smoothed(predicted, weights, means, spread, informing, LEAST_WIDTH)
        for given in values[len(informing) :]:
            marginal = shown.marginal(given.column)
            readings.append(Reading(float(marginal.cdf(given.value)), 0.0))
            drawn[:, given.column] = _spread_out(given, weights.size, rng)
            shown = _set(shown, given, sd[given.column])
        recent = np.concatenate([draws.recent[:, :-1], drawn[:, None]], axis=1)
        draws = Draws(draws.horizon, recent, weights, draws.latent)
        if informing and self._fewest[-1] < weights.size / 2:
            draws = self._resampled(draws, horizon, rng)
        return replace(shown, draws=draws), readings

    def _resampled(self, draws: Draws, horizon: int, rng: np.random.Generator) -> Draws:
        count = draws.weights.size
        order = rng.permutation(count)
        kept = self._parents[horizon] = order[pick(draws.weights[order], count, rng)]
        latent = None if draws.latent is None else draws.latent[kept]
        return Draws(draws.horizon, draws.recent[kept], np.full(count, 1 / count), latent)

    def backward(self, filtered: dict[int, Distribution]) -> dict[int, Distribution]:
        """Each path takes the final weight of all that descend from it."""
        smoothed = dict(filtered)
        *earlier, last = filtered
        final = filtered[last].draws
        assert final is not None
        weights = final.weights
        for h in reversed(earlier):
            if (parents := self._parents.get(h + 1)) is not None:
                weights = np.bincount(parents, weights, weights.size).astype(float)
            draws = filtered[h].draws
            assert draws is not None
            for given in self._values[h]:
                weights = _pinned(weights, draws.values[:, given.column], given)
            distinct = np.bincount(self._parents[h], weights) if h in self._parents else weights
            self._fewest.append(float(1 / (distinct**2).sum()))
            self.ancestors = int(np.count_nonzero(distinct))
            held, width = weights > 0, min(0.8, 1.3 * self._fewest[-1] ** (-1 / 6))
            points = np.diag((SLIVER * draws.values.std(axis=0)) ** 2 + 1e-200)
            smoothed[h] = _smoothed(
                filtered[h], weights[held], draws.values[held], points, self._values[h], width
            )
        return smoothed


def _spread_out(given: Given, count: int, rng: np.random.Generator) -> Floats:
    """Each path's own value: evenly spaced quantiles of the spread, in a random order."""
    if not given.sd:
        return np.full(count, given.value)
    return np.asarray(given.value + given.sd * ndtri((rng.permutation(count) + 0.5) / count))


def _weighed(
    weights: Floats, means: Floats, widths: Floats, at: Floats, given: Given
) -> tuple[Floats, Reading]:
    """A spread value's own density is divided out, which leaves it distributed as it was given."""

    def logs(x: Floats | float) -> Floats:
        return Shape().log_pdf((x - means) / widths) - np.log(widths)

    exponent = logs(at)
    log_density = float(logsumexp(logs(given.value), b=weights))
    if given.sd:
        nodes = given.value + given.sd * NODES
        exponent -= np.interp(at, nodes, logsumexp(logs(nodes[:, None]), b=weights, axis=1))
    share = effective_share(weights, tilted(weights, logs(given.value)))
    reading = Reading(float(weights @ ndtr((given.value - means) / widths)), log_density, share)
    return _pinned(tilted(weights, exponent), at, given), reading


def _pinned(weights: Floats, values: Floats, given: Given) -> Floats:
    """The nearest weights that leave a spread value its mean and its deviation."""
    if not given.sd:
        return weights
    z = (values - given.value) / given.sd
    moments = np.array([z, z**2 - 1])
    return tilted(weights, multipliers(weights, moments, moments)[0] @ moments)


def _smoothed(
    like: Distribution,
    weights: Floats,
    means: Floats,
    spread: Floats,
    values: list[Given],
    least: float,
) -> FullMixture:
    """The paths' Gaussians, widened to hide their noise. A value with no spread stays a point."""
    points = [given for given in values if not given.sd]
    free = [j for j in range(means.shape[1]) if j not in {given.column for given in points}]
    means, whole = means.copy(), np.broadcast_to(spread, (*means.shape, means.shape[1])).copy()
    if free:
        block = np.ix_(range(len(whole)), free, free)
        widened = FullMixture.of(weights, means[:, free], whole[block], least)
        means[:, free], whole[block] = widened.means, widened.covariances
    for given in points:
        sliver = SLIVER * like.marginal(given.column).sd
        whole[:, given.column, given.column] = max(sliver, 1e-9 * abs(given.value), 1e-12) ** 2
    kind = type(like) if isinstance(like, FullMixture) else FullMixture
    return kind(weights, means, whole)


def _set(mixture: Mixture | FullMixture, given: Given, sd: float) -> Mixture | FullMixture:
    """The mixture with one variable replaced, and the others exactly as they were."""
    j, width = given.column, max(given.sd, SLIVER * sd)
    if isinstance(mixture, Mixture):
        old = mixture.components
        means, scales = old.means.copy(), old.scales.copy()
        means[:, j], scales[j] = given.value, width / np.sqrt(old.shape.variance)
        return Mixture(mixture.weights, Components(means, scales, old.rows, old.shape))
    means, spread = mixture.means.copy(), mixture.covariances.copy()
    spread[:, j] = spread[:, :, j] = 0
    means[:, j], spread[:, j, j] = given.value, width**2
    return replace(mixture, means=means, covariances=spread)
