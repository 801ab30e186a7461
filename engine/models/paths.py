"""The model contract, met by simulating paths. A model adds only its one-step law.

Each horizon has its own quasi-random numbers, the same in every forecast. Each distribution keeps
the paths that lead to it; a shock moves them, and they go on from there on those same numbers.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar, TypeVar

import numpy as np
import scipy
from scipy.special import ndtri

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError
from engine.core.lazy import lazy
from engine.density.distribution import Distribution, Draws, Latent
from engine.density.gaussians import FullMixture
from engine.density.mixture import Mixture
from engine.forecasting.forecaster import Paths
from engine.models.base import MOST_HORIZONS, Model
from engine.models.settings import PATHS, Settings

LEAST_WIDTH = 0.33  # of a path's Gaussian, as a share of the deviation of all the centres


@dataclass(frozen=True, eq=False)
class Noise:
    """One period's random numbers: a row of `normals` and of `uniforms` for each path."""

    horizon: int
    normals: Floats
    uniforms: Floats

    @lazy
    def scores(self) -> Floats:
        """The normal scores of the first `uniforms`, one for each variable."""
        return np.asarray(ndtri(self.uniforms[:, : self.normals.shape[1]]))


@lru_cache(maxsize=8)
def quasi_noise(seed: int, paths: int, normals: int, uniforms: int) -> list[Noise]:
    """Scrambled Sobol points for each horizon. The normals have exactly their two moments."""
    sobol = scipy.stats.qmc.Sobol(MOST_HORIZONS * (normals + uniforms), rng=seed)
    points = sobol.random_base2(int(np.ceil(np.log2(paths))))[:paths] + 2.0**-31
    noises = []
    for horizon, block in enumerate(np.split(points, MOST_HORIZONS, axis=1), 1):
        z = ndtri(block[:, uniforms:])
        z -= z.mean(axis=0)
        z = z @ np.linalg.inv(np.linalg.cholesky(z.T @ z / paths)).T
        noises.append(Noise(horizon, z, block[:, :uniforms].copy()))
    return noises


@dataclass(frozen=True, eq=False)
class Law:
    """Each path's Gaussian for the next period, and the latent state that it takes on from there.

    `means` is (paths, d). `covariances` is (paths, d, d), or (d, d) if all share one.
    """

    means: Floats
    covariances: Floats
    latent: Latent = None


@dataclass(frozen=True, eq=False)
class GaussianDraws(Draws):
    """Paths, with the Gaussians that their last period was drawn from, for conditioning on it."""

    law: Law | None = None


@dataclass(frozen=True, eq=False)
class Step:
    """One period: its distribution, and each path's drawn value, latent state and own Gaussian."""

    distribution: Mixture | FullMixture
    values: Floats
    latent: Latent = None
    law: Law | None = None


S = TypeVar("S", bound=Settings)


class PathModel(Model[S]):
    """Override `advance`, or derive from `GaussianPathModel` and state less still."""

    uniforms: ClassVar[int] = 1  # that each path needs each period, besides a normal a variable

    @abstractmethod
    def advance(self, draws: Draws, noise: Noise) -> Step:
        """The period after `draws`."""

    def start(self, history: Floats, paths: int, rng: np.random.Generator) -> Latent:
        """Each path's latent state at the origin, such as a draw of the parameters or a regime."""
        return None

    def step(self, history: Floats) -> Distribution:
        count = getattr(self.settings, "paths", PATHS)
        recent = np.broadcast_to(history[-self.lags :], (count, self.lags, history.shape[1]))
        latent = self.start(history, count, np.random.default_rng(self.seed))
        return next(self._walk(Draws(0, recent, np.full(count, 1 / count), latent), 1))

    def carry(self, history: Floats, impact: Distribution, steps: int) -> list[Distribution]:
        assert impact.draws is not None
        return list(self._walk(impact.draws, steps))

    def simulate(
        self, history: Floats, impact: Distribution, steps: int, rng: np.random.Generator, size: int
    ) -> Paths:
        if impact.draws is None:
            past = np.broadcast_to(history[-self.lags :], (size, self.lags, history.shape[1]))
            recent = np.concatenate([past[:, 1:], impact.sample(size, rng)[:, None]], axis=1)
            draws = Draws(1, recent, np.full(size, 1 / size))
        else:
            draws = impact.draws.resample(size, rng)
        values, centres = np.empty((2, size, steps + 1, history.shape[1]))
        values[:, 0] = centres[:, 0] = draws.values
        scales: Floats = np.zeros(history.shape[1])
        for h in range(1, steps + 1):
            normals, uniforms = (
                rng.standard_normal(draws.values.shape),
                rng.random((size, self.uniforms)),
            )
            draws = self._onward(draws, Noise(h + 1, normals, uniforms))[1]
            values[:, h] = draws.values
            centres[:, h], scales = self.centres(draws)
        return Paths(values, centres, scales)

    def centres(self, draws: Draws) -> tuple[Floats, Floats]:
        """The Gaussians behind the draws, if they have independent coordinates of one width."""
        return draws.values, np.zeros(draws.values.shape[1])

    def _onward(self, draws: Draws, noise: Noise) -> tuple[Mixture | FullMixture, Draws]:
        step = self.advance(draws, noise)
        if not np.abs(step.values).max() < 1e50:
            raise MacroscapeError(
                "The model's paths explode from this state. Choose a state nearer the data, "
                "fewer horizons or fewer lags."
            )
        recent = np.concatenate([draws.recent[:, 1:], step.values[:, None]], axis=1)
        later = GaussianDraws(noise.horizon, recent, draws.weights, step.latent, step.law)
        return step.distribution, later

    def _walk(self, draws: Draws, steps: int) -> Iterator[Distribution]:
        """The periods' draws are views of one array, so that many lags cost no more memory."""
        count, lags, size = draws.recent.shape
        noises = quasi_noise(self.seed, count, size, self.uniforms)[draws.horizon :][:steps]
        trail = np.concatenate([draws.recent, np.empty((count, steps, size))], axis=1)
        for h, noise in enumerate(noises, 1):
            distribution, draws = self._onward(draws, noise)
            trail[:, lags + h - 1] = draws.values
            yield replace(distribution, draws=replace(draws, recent=trail[:, h : h + lags]))


class GaussianPathModel(PathModel[S]):
    """A model whose next period is Gaussian, given a path's past and its latent state."""

    @abstractmethod
    def law(self, recent: Floats, latent: Latent, uniforms: Floats) -> Law:
        """`recent` is (paths, lags, d), the latest last. `uniforms` move the latent state.

        A shock moves `recent` and leaves `latent`. So a state that depends on the latest
        observation is brought up to date here, when that observation is final.
        """

    def advance(self, draws: Draws, noise: Noise) -> Step:
        law = self.law(draws.recent, draws.latent, noise.uniforms)
        roots, z = np.linalg.cholesky(law.covariances), noise.normals
        errors = z @ roots.T if roots.ndim == 2 else np.einsum("nij,nj->ni", roots, z)
        mixture = FullMixture.of(draws.weights, law.means, law.covariances, LEAST_WIDTH)
        return Step(mixture, law.means + errors, law.latent, law)
