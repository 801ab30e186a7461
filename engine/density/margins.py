"""Each variable in one period, moved from the model's distribution to the tilted one."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from engine.core.arrays import Booleans, Floats
from engine.core.lazy import lazy
from engine.core.maps import Map
from engine.density.distribution import Pair
from engine.density.grid import Grid
from engine.density.lattice import centres
from engine.density.marginal import Marginal
from engine.density.mixture import Mixture
from engine.density.warped import Warped

KNOTS, FINER = 64, 4
REACH = 4.0  # normal scores, beyond which a tail moves bodily


@dataclass(frozen=True, eq=False)
class Recentring(Map):
    """Adds `offsets`, interpolated between `knots`, on the `scale` that has no bounds."""

    knots: Floats
    offsets: Floats
    scale: Map

    @classmethod
    def none(cls, scale: Map) -> "Recentring":
        return cls(np.array([0.0, 1.0]), np.zeros(2), scale)

    @property
    def bounds(self) -> tuple[float, float]:
        return self.scale.bounds

    def inside(self, x: ArrayLike) -> Floats:
        return self.scale.inside(x)

    def forward(self, z: ArrayLike) -> Floats:
        u = self.scale.inverse(z)
        return self.scale.forward(u + np.interp(u, self.knots, self.offsets))

    def inverse(self, x: ArrayLike) -> Floats:
        u = self.scale.inverse(x)
        return self.scale.forward(u - np.interp(u, self.knots + self.offsets, self.offsets))

    def log_slope(self, z: ArrayLike) -> Floats:
        u = self.scale.inverse(self.inside(z))
        slopes = np.pad(np.log1p(np.diff(self.offsets) / np.diff(self.knots)), 1)
        moved = u + np.interp(u, self.knots, self.offsets)
        own = slopes[np.searchsorted(self.knots, u)]
        return np.asarray(own + self.scale.log_slope(moved) - self.scale.log_slope(u))

    def taking(self, start: float, end: float) -> "Recentring":
        """The same map, with a constant added so that it takes `start` to `end`."""
        u, wanted = self.scale.inverse(self.inside([start, end]))
        gap = wanted - u - np.interp(u, self.knots, self.offsets)
        return replace(self, offsets=self.offsets + gap)


@dataclass(frozen=True, eq=False)
class Curve:
    """A distribution function, as normal `scores` at `knots` on the `scale` that has no bounds."""

    knots: Floats
    scores: Floats
    scale: Map

    @classmethod
    def of(cls, marginal: Marginal, scale: Map) -> "Curve":
        """Knots that are close in the middle, and reach far into both tails."""
        levels = ndtr([-REACH, -1, 1, REACH])
        first, low, high, last = scale.inverse(scale.inside([*map(marginal.quantile, levels)]))
        middle, width = (low + high) / 2, max(high - low, 1e-6 * (last - first), 1e-12) / 2
        ends = np.arcsinh([min(first - middle, -width) / width, max(last - middle, width) / width])
        knots = middle + width * np.sinh(np.linspace(ends[0], ends[1], KNOTS))
        return cls.through(knots, marginal.quick_cdf(scale.forward(knots)), scale)

    @classmethod
    def through(cls, knots: Floats, below: Floats, scale: Map) -> "Curve":
        rising = np.maximum.accumulate(ndtri(np.clip(below, 1e-12, 1 - 1e-12)))
        return cls(knots, rising + 1e-9 * np.arange(knots.size), scale)

    def at_knots(self, marginal: Marginal) -> "Curve":
        """That of another distribution, which lies in much the same range."""
        below = marginal.quick_cdf(self.scale.forward(self.knots))
        return Curve.through(self.knots, below, self.scale)

    def quantiles(self, scores: ArrayLike) -> Floats:
        return self.scale.forward(np.interp(np.asarray(scores), self.scores, self.knots))

    @property
    def middles(self) -> Floats:
        """A value for each cell between the knots, and for both tails, in the variable's units."""
        return self.scale.forward(np.r_[self.knots[0], centres(self.knots), self.knots[-1]])

    def tilted(self, exponent: Floats) -> "Curve":
        """The density times exp(`exponent`), which is given at the `middles`."""
        mass = np.diff(np.r_[0, ndtr(self.scores), 1]) * np.exp(exponent - exponent.max())
        return Curve.through(self.knots, mass.cumsum()[:-1] / mass.sum(), self.scale)

    def onto(self, other: "Curve") -> Recentring:
        """The map that matches quantiles. Its slope is made continuous, or densities would jump."""
        shared = np.clip(self.scores, other.scores[0], other.scores[-1])
        images = np.interp(shared, other.scores, other.knots)
        offsets = images - np.interp(shared, self.scores, self.knots)
        slopes = np.maximum(1 + np.diff(offsets) / np.diff(self.knots), 1e-3)
        places = np.linspace(0, KNOTS - 1, FINER * (KNOTS - 1) + 1)
        knots = np.interp(places, np.arange(KNOTS), self.knots)
        finer = np.interp(centres(places), np.arange(KNOTS - 1) + 0.5, slopes)
        rises = np.r_[0, np.cumsum((finer - 1) * np.diff(knots))]
        medians = (float(curve.quantiles(0)) for curve in (self, other))
        return Recentring(knots, rises, self.scale).taking(*medians)


@dataclass(frozen=True, eq=False)
class Centred(Warped):
    """One period of a centred forecast. Its surface is the model's own, so a shift adds no mode."""

    horizon: int = 1

    def plane(self, pair: Pair) -> Warped:
        plane = super().plane(pair)
        return self if plane is self else Centred(plane.inner, plane.maps, self.horizon)

    @lazy
    def _covariance(self) -> Floats:
        """The model's correlations, changed as the maps change those of a few draws."""
        drawn, inner = self.inner.sample(512, np.random.default_rng(0)).T, self.inner.covariance
        moved = [scale.forward(z) for scale, z in zip(self.maps, drawn, strict=True)]
        with np.errstate(invalid="ignore", divide="ignore"):  # a value that is set has none
            change = np.nan_to_num(np.corrcoef(moved) - np.corrcoef(drawn))
        before = np.sqrt(inner.diagonal())
        after = np.array([self.marginal(column).sd for column in range(before.size)])
        correlation = np.clip(inner / np.outer(before, before) + change, -0.999, 0.999)
        return np.where(np.eye(before.size), 1, correlation) * np.outer(after, after)

    @lazy
    def _surfaces(self) -> tuple[Grid, Grid]:
        """The inner one, and the same interpolated at as many evenly spaced mapped points."""
        inner = self.inner.surface()
        z, axes = inner.z, []
        for scale, old in zip(self.maps, (inner.x, inner.y), strict=False):
            low, high = scale.forward(old[[0, -1]])
            new, step = np.linspace(low, high, old.size, retstep=True)
            places = np.interp(scale.inverse(new), old, np.arange(old.size))
            stretch = np.gradient(places) * (old[1] - old[0]) / step
            left = np.minimum(places.astype(int), old.size - 2)
            right, z = (places - left) * stretch, np.ascontiguousarray(z.T)
            z = z[left] * (stretch - right)[:, None] + z[left + 1] * right[:, None]
            axes.append(new)
        return inner, Grid(axes[0], axes[1], z)

    def surface(self) -> Grid:
        return self._surfaces[1]

    def shares(self, area: Booleans) -> Floats:
        assert isinstance(self.inner, Mixture)
        inner, outer = self._surfaces
        across, up = (
            np.searchsorted(centres(new), scale.forward(old))
            for scale, old, new in zip(
                self.maps, (inner.x, inner.y), (outer.x, outer.y), strict=False
            )
        )
        return self.inner.shares(area[up][:, across])
