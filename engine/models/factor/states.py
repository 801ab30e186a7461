"""The filtered states that forecasts start from, and a simulated path's way on from there."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from engine.core.arrays import Booleans, Floats, Integers
from engine.core.errors import MacroscapeError
from engine.models.factor.filters import particle_filter, pieces
from engine.models.factor.posterior import NOTHING, Posterior, first_cloud, process_of
from engine.models.factor.sampling import CHAINS, Work, filter_cost
from engine.models.factor.settings import MOST_PARTICLES, FactorSettings

DRAWS = 64  # of the parameters, each with a filter of its own
MOST_STATES = 32  # kept of each filter in each period
STORED = 2_000_000  # states in all, at most
COPIES = 8  # of each stored state, when the filter goes on from it
LOST = 60.0  # log points below the good filters, where one has lost track of the factor
RETRIES = (4, 16)  # times the particles, for a filter that has lost track


def _tracking(likelihoods: Floats) -> Booleans:
    good = np.quantile(np.maximum(likelihoods, -1e300), 0.9, method="higher")
    return np.asarray(likelihoods > good - LOST)


def _survivors(likelihoods: Floats) -> Booleans:
    if not (tracking := _tracking(likelihoods)).any():
        raise MacroscapeError(
            "The particle weights collapse for every draw of the parameters: the factor cannot "
            "follow these data. Exclude the outliers, use more particles, or set order=1."
        )
    return tracking


@dataclass(frozen=True, eq=False)
class Filtered:
    """`clouds[draw, n]` is a sample of (a, s, C) after n observations, given `thetas[draw]`.

    `fewest` is a typical filter's least effective size, which it has in period `when`. `lost` is
    the share of the filters that lost track of the factor, and are left out.
    """

    posterior: Posterior
    thetas: Floats
    clouds: Floats
    fewest: float
    when: int
    lost: float

    @classmethod
    def of(
        cls, posterior: Posterior, thetas: Floats, settings: FactorSettings, seed: int, work: Work
    ) -> Self:
        thetas, periods = thetas[:: -(-len(thetas) // DRAWS)], len(posterior.y)
        states = min(MOST_STATES, STORED // (DRAWS * periods))
        clouds = np.empty((len(thetas), periods + 1, 3, states))
        results = np.empty((len(thetas), 3))

        rngs = np.random.default_rng([seed, 1]).spawn(len(thetas))

        def job(draws: Integers, particles: int, cost: float) -> Iterator[float]:
            for i in draws:
                clouds[i, 0] = first_cloud(thetas[i], states, rngs[i])
                how = particles, settings.proposal == "adapted", rngs[i]
                results[i] = posterior.filter(thetas[i], *how, kept=clouds[i, 1:])
                yield cost

        def run(draws: Integers, particles: int, cost: float = 0) -> None:
            work.run([job(some, particles, cost) for some in np.array_split(draws, CHAINS)])

        run(np.arange(len(thetas)), settings.particles, filter_cost(settings) * DRAWS / len(thetas))
        fewest, when = np.median(results[:, 1]), np.bincount(results[:, 2].astype(int)).argmax()
        for more in RETRIES:
            if more * settings.particles <= MOST_PARTICLES:
                run(np.flatnonzero(~_tracking(results[:, 0])), more * settings.particles)
        good = _survivors(results[:, 0])
        kept, lost = clouds[good].astype(np.float32), float(1 - good.mean())
        return cls(posterior, thetas[good], kept, float(fewest), int(when), lost)

    def only(self, draw: int) -> Self:
        return replace(self, thetas=self.thetas[[draw]], clouds=self.clouds[[draw]])

    def after(self, y: Floats, paths: int, rng: np.random.Generator) -> Floats:
        """Rows of (draw, a, s, C) given `y`. Where it leaves the sample, the filters go on."""
        seen = self.posterior.y[: len(y)]
        same = np.isclose(seen, y[: len(seen)], rtol=0, atol=0, equal_nan=True).all(axis=1)
        known = int(np.append(same, False).argmin())
        draws, clouds = np.arange(len(self.thetas)), self.clouds[:, known].astype(float)
        if known < len(y):
            likelihoods, kept = np.empty(draws.size), np.empty((len(y) - known, *clouds.shape[1:]))
            for i, theta in enumerate(self.thetas):
                table = pieces(theta, y, self.posterior.room)[known:]
                cloud = np.tile(clouds[i], COPIES * DRAWS // draws.size)
                result = particle_filter(theta, table, cloud, True, NOTHING, False, kept, rng)
                likelihoods[i], clouds[i] = result[0], kept[-1]
            draws = draws[_survivors(likelihoods)]
        particle, place = np.divmod(rng.permutation(paths), draws.size)
        chosen = draws[place]
        return np.column_stack([chosen, clouds[chosen, :, particle % clouds.shape[2]]])


def observe(thetas: Floats, states: Floats, y: Floats, rooms: Floats, uniforms: Floats) -> Floats:
    """Each path's next (a, s, C), drawn given its observation `y`. Every array has a row a path.

    `rooms` are the shadow levels at a C of zero, or have no columns. This is the adapted filter's
    step by inversion, so that a path's state moves smoothly with a shock.
    """
    process, (loadings, noises, intercepts) = process_of(thetas), np.hsplit(thetas[:, 3:], 3)
    a, s, total = states.T
    s = np.asarray(process.second(a, s))
    mean, sigma2 = (thetas[:, 0] * a + s)[:, None], thetas[:, [2]]

    # The pieces, as ranges of the factor, and the series that follow it on each.
    free = np.ones((len(y), 1, y.shape[1]), bool)
    cuts = -rooms / loadings[:, : rooms.shape[1]] - total[:, None]
    ends = np.pad(np.sort(cuts), ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    if cuts.size:
        free = (ends[:, :-1, None] >= cuts[:, None]) == (loadings[:, None] >= 0)
    gaps, weights = y[:, None] - free * intercepts[:, None], free * (loadings / noises)[:, None]
    p, b = (weights * loadings[:, None]).sum(axis=2), (weights * gaps).sum(axis=2)
    sd = (1 / sigma2 + p) ** -0.5
    centre = mean + sd**2 * (b - p * mean)

    # Mirrored into the lower tail, where the normal's probabilities are exact.
    sign = np.where(ends[:, :-1] > centre, -1.0, 1.0)
    low, high = log_ndtr(
        np.sort([sign * (e - centre) / sd for e in (ends[:, :-1], ends[:, 1:])], 0)
    )
    outside = np.minimum(np.exp(low - high), 1 - 1e-16)
    logs = np.log(sd) + high + np.log1p(-outside)
    logs += (mean * b + centre * (b - p * mean) - (gaps**2 / noises[:, None]).sum(axis=2)) / 2
    below = np.exp(logs - logs.max(axis=1, keepdims=True)).cumsum(axis=1)
    on = np.arange(len(y)), (below < uniforms[:, [1]] * below[:, [-1]]).sum(axis=1)
    u = np.where(sign[on] > 0, uniforms[:, 0], 1 - uniforms[:, 0])
    f = centre[on] + sign[on] * sd[on] * ndtri_exp(high[on] + np.log(u + (1 - u) * outside[on]))
    return np.column_stack([f - s, s, total + f])
