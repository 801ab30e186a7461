"""A weighted mixture of Gaussians: the form that a forecast takes at each horizon."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, ndtr

from engine.arrays import Booleans, Floats, Integers
from engine.density.distribution import POINTS, Distribution
from engine.density.grid import Grid
from engine.density.marginal import GaussianMarginal, normal_pdf

REACH = 4.5
MOST_POINTS = 384


@dataclass(frozen=True, eq=False)
class Components:
    """Gaussians with centres `means` (k, d) and independent coordinates of widths `scales` (d).

    Mixtures that differ only in their weights share one of these, and with it the work of
    evaluating each Gaussian on a grid. `rows` names the observation behind each, if there is one.
    """

    means: Floats
    scales: Floats
    rows: Integers | None = None
    _bases: dict[int, tuple[Floats, Floats, Floats, Floats]] = field(
        default_factory=dict, repr=False, init=False
    )

    @cached_property
    def support(self) -> Floats:
        reach = REACH * self.scales
        return np.column_stack([self.means.min(axis=0) - reach, self.means.max(axis=0) + reach])

    def along(self, column: int, x: Floats) -> Floats:
        """Each Gaussian's density at `x` in one variable, of shape (k, x.size)."""
        scale = self.scales[column]
        return normal_pdf((x - self.means[:, column, None]) / scale) / scale

    def basis(self, points: int) -> tuple[Floats, Floats, Floats, Floats]:
        """A grid's two axes, and each Gaussian along them."""
        basis = self._bases.get(points)
        if basis is None:
            x, y = (np.linspace(low, high, points) for low, high in self.support[:2])
            basis = self._bases[points] = (x, y, self.along(0, x), self.along(1, y))
        return basis

    @cached_property
    def drawable(self) -> tuple["Components", int]:
        """Components and a number of grid points such that none falls between two points.

        These very components, unless they are too narrow for the finest grid and must be widened.
        """
        spans = np.ptp(self.support, axis=1)
        needed = int((1.5 * spans / self.scales)[:2].max())
        if needed <= MOST_POINTS:
            return self, max(needed, POINTS)
        widened = np.maximum(self.scales, 1.5 * spans / MOST_POINTS)
        return Components(self.means, widened, self.rows), MOST_POINTS


@dataclass(frozen=True, eq=False)
class Mixture(Distribution):
    weights: Floats
    components: Components

    @cached_property
    def _marginals(self) -> list[GaussianMarginal]:
        pairs = zip(self.components.means.T, self.components.scales, strict=True)
        return [GaussianMarginal(self.weights, means.copy(), scale) for means, scale in pairs]

    def marginal(self, column: int) -> GaussianMarginal:
        return self._marginals[column]

    @property
    def covariance(self) -> Floats:
        gaps = self.components.means - self.weights @ self.components.means
        return (gaps.T * self.weights) @ gaps + np.diag(self.components.scales**2)

    @property
    def support(self) -> Floats:
        return self.components.support

    def density(self, x: Floats, y: Floats) -> Grid:
        return self._weigh(x, y, self.components.along(0, x), self.components.along(1, y))

    def grid(self, points: int = POINTS) -> Grid:
        return self._weigh(*self.components.basis(points))

    def surface(self) -> Grid:
        components, points = self.components.drawable
        return self._weigh(*components.basis(points))

    def _weigh(self, x: Floats, y: Floats, across: Floats, up: Floats) -> Grid:
        """The Gaussians are products, so the whole grid is one matrix product."""
        return Grid(x, y, (up * self.weights[:, None]).T @ across)

    def shares(self, area: Booleans) -> Floats:
        """How much of the probability in an area of `surface()` comes from each component."""
        components, points = self.components.drawable
        _, _, across, up = components.basis(points)
        inside = self.weights * ((up @ area.astype(float)) * across).sum(axis=1)
        return inside / inside.sum()

    def probability(self, lower: Floats, upper: Floats) -> float:
        means, scales = self.components.means, self.components.scales
        inside = ndtr((upper - means) / scales) - ndtr((lower - means) / scales)
        return float(self.weights @ inside.prod(axis=1))

    def log_density(self, point: Floats) -> float:
        scales = self.components.scales
        exponent = -0.5 * (((point - self.components.means) / scales) ** 2).sum(axis=1)
        constant = np.log(scales * np.sqrt(2 * np.pi)).sum()
        return float(logsumexp(exponent, b=self.weights) - constant)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        means = self.components.means[pick(self.weights, size, rng)]
        return means + self.components.scales * rng.standard_normal(means.shape)


def pick(weights: Floats, size: int, rng: np.random.Generator) -> Integers:
    """Indices in proportion to `weights`, by systematic sampling, which adds the least noise."""
    below = np.cumsum(weights)
    return np.searchsorted(below, (np.arange(size) + rng.random()) / size * below[-1])
