"""What every joint distribution of one period's outcome can do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.density.grid import Grid
from engine.density.marginal import Marginal

POINTS = 128
Pair: TypeAlias = tuple[int, int]
Latent: TypeAlias = Any  # None, or an array with a row for each path


@dataclass(frozen=True, eq=False)
class Draws:
    """Simulated paths as far as `horizon`. `recent` is (paths, lags, d), the latest period last."""

    horizon: int
    recent: Floats
    weights: Floats
    latent: Latent = None

    @property
    def values(self) -> Floats:
        return self.recent[:, -1]

    def resample(self, size: int, rng: np.random.Generator) -> "Draws":
        """Equally likely copies of these paths.

        They are shuffled first: every second quasi-random path is a lopsided half of them.
        """
        order = rng.permutation(self.weights.size)
        kept = order[pick(self.weights[order], size, rng)]
        latent = None if self.latent is None else self.latent[kept]
        return Draws(self.horizon, self.recent[kept], np.full(size, 1 / size), latent)


class Distribution(ABC):
    """A smooth `Mixture` or `FullMixture`; or, after a shock, a `Lattice` or `LayeredGrid`.

    Variables are columns. Grids are over the first two, and `plane` puts any two there. `draws`
    are the paths that lead to this period, where the model simulates them.
    """

    draws: Draws | None

    @abstractmethod
    def plane(self, pair: Pair) -> "Distribution":
        """A distribution whose first two variables are this pair."""

    @abstractmethod
    def marginal(self, column: int) -> Marginal: ...

    def outline(self, column: int) -> Marginal:
        """The marginal to draw beside the contours, which is as smooth as they are."""
        return self.marginal(column)

    @property
    @abstractmethod
    def covariance(self) -> Floats: ...

    @property
    def support(self) -> Floats:
        """For each variable, the lowest and highest value that holds any probability."""
        marginals = map(self.marginal, range(len(self.covariance)))
        return np.array([(m.quantile(1e-7), m.quantile(1 - 1e-7)) for m in marginals])

    def density(self, x: Floats, y: Floats) -> Grid:
        """The joint density on evenly spaced `x` and `y`."""
        return self.plane((0, 1)).density(x, y)

    @abstractmethod
    def probability(self, lower: Floats, upper: Floats) -> float:
        """The probability of a rectangle, whose sides may be infinite."""

    @abstractmethod
    def log_density(self, point: Floats) -> float: ...

    @abstractmethod
    def sample(self, size: int, rng: np.random.Generator) -> Floats: ...

    def grid(self, points: int = POINTS) -> Grid:
        """The joint density over the whole support."""
        x, y = (np.linspace(low, high, points) for low, high in self.support[:2])
        return self.density(x, y)

    def surface(self) -> Grid:
        """The grid that modes and regions are read from: fine enough to miss no peak."""
        return self.grid()


def pick(weights: Floats, size: int, rng: np.random.Generator) -> Integers:
    """Indices in proportion to `weights`, by systematic sampling, which adds the least noise."""
    below = weights.cumsum()
    return below.searchsorted((np.arange(size) + rng.random()) / size * below[-1])
