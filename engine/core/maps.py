"""Increasing maps of one variable, between the scale that a model works on and its own units."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.core.arrays import Floats


class Map(ABC):
    """A strictly increasing function of the whole real line, onto the range within `bounds`."""

    @property
    def bounds(self) -> tuple[float, float]:
        return -np.inf, np.inf

    @abstractmethod
    def forward(self, z: ArrayLike) -> Floats:
        """From the model's scale to the variable's units."""

    @abstractmethod
    def inverse(self, x: ArrayLike) -> Floats:
        """From the variable's units to the model's scale: infinite on and beyond a bound."""

    @abstractmethod
    def log_slope(self, z: ArrayLike) -> Floats:
        """The log of the derivative of `forward`: the Jacobian that a density needs."""

    def inside(self, x: ArrayLike) -> Floats:
        """Observations as the model reads them: one that lies on a bound is moved just inside."""
        return np.asarray(x, dtype=float)


@dataclass(frozen=True)
class Translation(Map):
    size: float = 0.0

    def forward(self, z: ArrayLike) -> Floats:
        return np.asarray(z, dtype=float) + self.size

    def inverse(self, x: ArrayLike) -> Floats:
        return np.asarray(x, dtype=float) - self.size

    def log_slope(self, z: ArrayLike) -> Floats:
        return np.zeros(np.shape(z))


IDENTITY = Translation()


@dataclass(frozen=True)
class Composition(Map):
    """`outer` after `inner`. Only the outer one may have bounds."""

    inner: Map
    outer: Map

    @property
    def bounds(self) -> tuple[float, float]:
        return self.outer.bounds

    def forward(self, z: ArrayLike) -> Floats:
        return self.outer.forward(self.inner.forward(z))

    def inverse(self, x: ArrayLike) -> Floats:
        return self.inner.inverse(self.outer.inverse(x))

    def log_slope(self, z: ArrayLike) -> Floats:
        return self.inner.log_slope(z) + self.outer.log_slope(self.inner.forward(z))

    def inside(self, x: ArrayLike) -> Floats:
        return self.outer.inside(x)


def compose(inner: Map, outer: Map) -> Map:
    return outer if inner == IDENTITY else inner if outer == IDENTITY else Composition(inner, outer)
