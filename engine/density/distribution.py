"""What every joint distribution of one period's outcome can do."""

from abc import ABC, abstractmethod

import numpy as np

from engine.arrays import Floats
from engine.density.grid import Grid
from engine.density.marginal import Marginal

POINTS = 128


class Distribution(ABC):
    """A smooth `Mixture`, or a `Lattice` where a shock has given it edges.

    Variables are columns; grids are over the first two.
    """

    @abstractmethod
    def marginal(self, column: int) -> Marginal: ...

    @property
    @abstractmethod
    def covariance(self) -> Floats: ...

    @property
    @abstractmethod
    def support(self) -> Floats:
        """For each variable, the lowest and highest value that holds any probability."""

    @abstractmethod
    def density(self, x: Floats, y: Floats) -> Grid:
        """The joint density on evenly spaced `x` and `y`."""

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
