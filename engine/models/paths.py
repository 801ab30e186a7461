"""The model contract, met by simulating paths. A model adds only its one-step law.

Each horizon has its own quasi-random numbers, the same in every forecast. Each distribution keeps
the paths that lead to it; a shock moves them, and they go on from there on those same numbers.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar, TypeVar

import numpy as np
from pydantic import Field
from scipy.special import ndtri
from scipy.stats import qmc

from engine.arrays import Floats
from engine.density.distribution import Distribution, Draws
from engine.density.gaussians import FullMixture
from engine.density.mixture import Mixture
from engine.errors import MacroscapeError
from engine.models.base import MOST_HORIZONS, Model, Paths, Settings

LEAST_WIDTH = 0.33  # of a path's Gaussian, as a share of the deviation of all the centres


class PathSettings(Settings):
    paths: int = Field(
        2048,
        ge=256,
        le=8192,
        title="Paths",
        description="Simulated futures, where a result is not exact. More is smoother but slower.",
    )


@dataclass(frozen=True, eq=False)
class Noise:
    """One period's random numbers: a row of `normals` and of `uniforms` for each path."""

    horizon: int
    normals: Floats
    uniforms: Floats


@lru_cache(maxsize=8)
def quasi_noise(seed: int, paths: int, normals: int, uniforms: int) -> list[Noise]:
    """Scrambled Sobol points for each horizon. The normals have exactly their two moments."""
    sobol = qmc.Sobol(MOST_HORIZONS * (normals + uniforms), rng=seed)
    points = sobol.random_base2(int(np.ceil(np.log2(paths))))[:paths] + 2.0**-31
    noises = []
    for horizon, block in enumerate(np.split(points, MOST_HORIZONS, axis=1), 1):
        z = ndtri(block[:, uniforms:])
        z -= z.mean(axis=0)
        z = z @ np.linalg.inv(np.linalg.cholesky(z.T @ z / paths)).T
        noises.append(Noise(horizon, z, block[:, :uniforms].copy()))
    return noises


@dataclass(frozen=True, eq=False)
class Step:
    """One period: its distribution, and each path's drawn value and latent state."""

    distribution: Mixture | FullMixture
    values: Floats
    latent: Any = None


S = TypeVar("S", bound=PathSettings)


class PathModel(Model[S]):
    """Override `advance`, or derive from `GaussianPathModel` and state less still."""

    uniforms: ClassVar[int] = 1  # that each path needs each period, besides a normal a variable

    @abstractmethod
    def advance(self, draws: Draws, noise: Noise) -> Step:
        """The period after `draws`."""

    def start(self, history: Floats, paths: int, rng: np.random.Generator) -> Any:
        """Each path's latent state at the origin, such as a draw of the parameters or a regime."""
        return None

    def step(self, history: Floats) -> Distribution:
        origin = self._origin(history, self.settings.paths, np.random.default_rng(self.seed))
        return next(self._walk(origin, self._noises(0, 1)))

    def carry(self, history: Floats, impact: Distribution, steps: int) -> list[Distribution]:
        assert impact.draws is not None
        return list(self._walk(impact.draws, self._noises(impact.draws.horizon, steps)))

    def simulate(
        self, history: Floats, first: Floats, steps: int, rng: np.random.Generator
    ) -> Paths:
        count, size = first.shape
        noises = [
            Noise(horizon, rng.standard_normal((count, size)), rng.random((count, self.uniforms)))
            for horizon in range(1, steps + 2)
        ]
        origin = self._origin(history, count, rng)
        recent = np.concatenate([origin.recent[:, 1:], first[:, None]], axis=1)
        latent = None if origin.latent is None else self.advance(origin, noises[0]).latent
        values, centres = np.empty((2, count, steps, size))
        scales: Floats = np.zeros(size)
        for h, period in enumerate(
            self._walk(Draws(1, recent, origin.weights, latent), noises[1:])
        ):
            assert period.draws is not None
            values[:, h] = period.draws.values
            centres[:, h], scales = self.centres(period.draws)
        return Paths(values, centres, scales)

    def centres(self, draws: Draws) -> tuple[Floats, Floats]:
        """The Gaussians behind the draws, if they have independent coordinates of one width."""
        return draws.values, np.zeros(draws.values.shape[1])

    def _origin(self, history: Floats, paths: int, rng: np.random.Generator) -> Draws:
        recent = np.broadcast_to(history[-self.lags :], (paths, self.lags, history.shape[1]))
        return Draws(0, recent, np.full(paths, 1 / paths), self.start(history, paths, rng))

    def _noises(self, after: int, steps: int) -> list[Noise]:
        noises = quasi_noise(self.seed, self.settings.paths, len(self.data.names), self.uniforms)
        return noises[after : after + steps]

    def _walk(self, draws: Draws, noises: list[Noise]) -> Iterator[Distribution]:
        count, lags, size = draws.recent.shape
        trail = np.concatenate([draws.recent, np.empty((count, len(noises), size))], axis=1)
        for h, noise in enumerate(noises, 1):
            step = self.advance(draws, noise)
            if not (np.abs(step.values) < 1e100).all():
                raise MacroscapeError(
                    "The model's paths explode from this state. Choose a state nearer the data, "
                    "fewer horizons or fewer lags."
                )
            trail[:, lags + h - 1] = step.values
            draws = Draws(noise.horizon, trail[:, h : h + lags], draws.weights, step.latent)
            yield replace(step.distribution, draws=draws)


@dataclass(frozen=True, eq=False)
class Law:
    """Each path's Gaussian for the next period, and the latent state that it takes on from there.

    `means` is (paths, d). `covariances` is (paths, d, d), or (d, d) if all share one.
    """

    means: Floats
    covariances: Floats
    latent: Any = None


class GaussianPathModel(PathModel[S]):
    """A model whose next period is Gaussian, given a path's past and its latent state."""

    @abstractmethod
    def law(self, recent: Floats, latent: Any, uniforms: Floats) -> Law:
        """`recent` is (paths, lags, d), the latest last. `uniforms` move the latent state."""

    def advance(self, draws: Draws, noise: Noise) -> Step:
        law = self.law(draws.recent, draws.latent, noise.uniforms)
        errors = np.einsum("...ij,...j->...i", np.linalg.cholesky(law.covariances), noise.normals)
        mixture = FullMixture.of(draws.weights, law.means, law.covariances, LEAST_WIDTH)
        return Step(mixture, law.means + errors, law.latent)
