"""A weighted mixture of product kernels: the form of a kernel forecast at each horizon."""

from dataclasses import dataclass, field

import numpy as np

from engine.core.arrays import Booleans, Floats, Integers
from engine.core.lazy import lazy
from engine.density.distribution import POINTS, Distribution, Draws, Pair, pick
from engine.density.grid import Grid
from engine.density.marginal import GaussianMarginal, Marginal, StudentMarginal
from engine.density.shapes import Shape, log_mean, normal_pdf

MOST_POINTS = 384


@dataclass(frozen=True, eq=False)
class Components:
    """Kernels with centres `means` (k, d) and independent coordinates of widths `scales` (d).

    Mixtures that differ only in their weights share one of these, and with it the work of
    evaluating each kernel on a grid. `rows` names the observation behind each, if there is one.
    """

    means: Floats
    scales: Floats
    rows: Integers | None = None
    shape: Shape = field(default_factory=Shape)
    _planes: dict[Pair, "Components"] = field(default_factory=dict, repr=False, init=False)
    _bases: dict[int, tuple[Floats, Floats, Floats, Floats]] = field(
        default_factory=dict, repr=False, init=False
    )
    _factors: dict[int, list[tuple[Floats, Floats]] | None] = field(
        default_factory=dict, repr=False, init=False
    )

    @lazy
    def columns(self) -> Floats:
        """The `means` as (d, k), along which arithmetic is far quicker."""
        return self.means.T.copy()

    @lazy
    def support(self) -> Floats:
        reach = self.shape.reach * self.scales
        return np.column_stack([self.means.min(axis=0) - reach, self.means.max(axis=0) + reach])

    def along(self, column: int, x: Floats) -> Floats:
        """Each kernel's density at `x` in one variable, of shape (k, x.size)."""
        scale = self.scales[column]
        return self.shape.pdf((x - self.means[:, column, None]) / scale) / scale

    def cells(self, column: int, edges: Floats) -> Floats:
        """Each kernel's probability between successive `edges` of one variable."""
        return self.shape.cells((edges - self.means[:, column, None]) / self.scales[column])

    def plane(self, pair: Pair) -> "Components":
        if pair not in self._planes:
            means, scales = self.means[:, list(pair)], self.scales[list(pair)]
            self._planes[pair] = Components(means, scales, self.rows, self.shape)
        return self._planes[pair]

    def basis(self, points: int) -> tuple[Floats, Floats, Floats, Floats]:
        """A grid's two axes, and each kernel along them."""
        basis = self._bases.get(points)
        if basis is None:
            x, y = (np.linspace(low, high, points) for low, high in self.support[:2])
            basis = self._bases[points] = (x, y, self.along(0, x), self.along(1, y))
        return basis

    def factors(self, points: int) -> list[tuple[Floats, Floats]] | None:
        """Each axis of `basis` as a product of two thin matrices, if that saves work.

        A Gaussian is the convolution of two narrower ones. With nodes half a width apart, the
        trapezoid rule gives that integral to a relative error of 1e-8, in the tails too.
        """
        if points not in self._factors:
            counts = (2 * np.ptp(self.support[:2], axis=1) / self.scales[:2]).astype(int) + 5
            thin = not self.shape.dof and 2 * counts.max() < min(points, len(self.means))
            self._factors[points] = (
                [self._factor(axis, counts[axis], points) for axis in (0, 1)] if thin else None
            )
        return self._factors[points]

    def _factor(self, axis: int, count: int, points: int) -> tuple[Floats, Floats]:
        step, narrow = self.scales[axis] / 2, self.scales[axis] / np.sqrt(2)
        nodes = self.support[axis].mean() + step * (np.arange(count) - (count - 1) / 2)
        inner = normal_pdf((self.means[:, axis, None] - nodes) / narrow)
        outer = normal_pdf((nodes[:, None] - self.basis(points)[axis]) / narrow)
        return inner * step / narrow**2, outer

    @lazy
    def drawable(self) -> tuple["Components", int]:
        """Components and a number of grid points such that none falls between two points.

        These very components, unless they are too narrow for the finest grid and must be widened.
        """
        spans = np.ptp(self.support, axis=1)
        needed = int((1.5 * spans / self.scales)[:2].max())
        if needed <= MOST_POINTS:
            return self, max(needed, POINTS)
        widened = np.maximum(self.scales, 1.5 * spans / MOST_POINTS)
        return Components(self.means, widened, self.rows, self.shape), MOST_POINTS


@dataclass(frozen=True, eq=False)
class Mixture(Distribution):
    weights: Floats
    components: Components
    draws: Draws | None = None

    @lazy
    def _marginals(self) -> list[Marginal]:
        shape = self.components.shape
        return [
            StudentMarginal(self.weights, means, scale, shape)
            if shape.dof
            else GaussianMarginal(self.weights, means, scale)
            for means, scale in zip(self.components.columns, self.components.scales, strict=True)
        ]

    def marginal(self, column: int) -> Marginal:
        return self._marginals[column]

    def plane(self, pair: Pair) -> "Mixture":
        return self if pair == (0, 1) else Mixture(self.weights, self.components.plane(pair))

    @lazy
    def _covariance(self) -> Floats:
        parts = self.components
        gaps = parts.columns - (parts.columns @ self.weights)[:, None]
        return (gaps * self.weights) @ gaps.T + np.diag(parts.scales**2 * parts.shape.variance)

    @property
    def covariance(self) -> Floats:
        return self._covariance

    @property
    def support(self) -> Floats:
        return self.components.support

    def density(self, x: Floats, y: Floats) -> Grid:
        return self._weigh(x, y, self.components.along(0, x), self.components.along(1, y))

    def grid(self, points: int = POINTS) -> Grid:
        return self._grid(self.components, points)

    def surface(self) -> Grid:
        return self._grid(*self.components.drawable)

    def _grid(self, components: Components, points: int) -> Grid:
        basis, factors = components.basis(points), components.factors(points)
        if factors is None:
            return self._weigh(*basis)
        (across, to_x), (up, to_y) = factors
        # The floor keeps the next products from turning subnormal, which is slow.
        core = np.maximum((up.T * self.weights) @ across, 1e-120)
        return Grid(basis[0], basis[1], to_y.T @ (core @ to_x))

    def _weigh(self, x: Floats, y: Floats, across: Floats, up: Floats) -> Grid:
        """The kernels are products, so the whole grid is one matrix product."""
        return Grid(x, y, (up * self.weights[:, None]).T @ across)

    def shares(self, area: Booleans) -> Floats:
        """How much of the probability in an area of `surface()` comes from each component."""
        components, points = self.components.drawable
        _, _, across, up = components.basis(points)
        inside = self.weights * ((up @ area.astype(float)) * across).sum(axis=1)
        return inside / inside.sum()

    def probability(self, lower: Floats, upper: Floats) -> float:
        means, scales, cdf = (
            self.components.means,
            self.components.scales,
            self.components.shape.cdf,
        )
        inside = cdf((upper - means) / scales) - cdf((lower - means) / scales)
        return float(self.weights @ inside.prod(axis=1))

    def log_density(self, point: Floats) -> float:
        parts = self.components
        logs = parts.shape.log_pdf((point[:, None] - parts.columns) / parts.scales[:, None])
        return float(log_mean(logs.sum(axis=0), self.weights) - np.log(parts.scales).sum())

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        parts = self.components
        means = parts.means.take(pick(self.weights, size, rng), axis=0)
        return means + parts.scales * parts.shape.stretch(rng.standard_normal(means.shape), rng)
