"""Paths through the exact kernel model: the forward and backward passes of a hidden Markov chain.

The hidden state is the historical transition s. Given s the two variables are independent, so a
period's lattice is a matrix product, and a value c multiplies the weights by its density e(s).
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from engine.core.arrays import Floats
from engine.density.distribution import Distribution
from engine.density.lattice import CELLS, Lattice, centres
from engine.density.marginal import GaussianMarginal, Histogram, Marginal
from engine.density.mixture import Components
from engine.density.shapes import Shape, log_mean
from engine.models.kernel.exact import Analogues
from engine.shocks.entropy import effective_share
from engine.shocks.paths.given import SLIVER, Follower, Given, Reading

SPREAD = np.linspace(-5, 5, 101)  # the edges of a spread value's cells, in its deviations
TINY = 1e-300


@dataclass(frozen=True, eq=False)
class _Period:
    """The lattice is proportional to (factors[0].T * weights) @ factors[1], of (s, cells) each."""

    predicted: Analogues
    factors: list[Floats]
    lattice: Lattice
    values: list[Given]


@lru_cache(maxsize=8)
def _free_axis(kernels: Components, column: int) -> tuple[Floats, Floats]:
    (low, high), margin = kernels.support[column], kernels.scales[column]
    edges = np.linspace(low - margin, high + margin, CELLS)
    return edges, kernels.cells(column, edges)


class AnalogueFollower(Follower):
    def __init__(self) -> None:
        self._periods: dict[int, _Period] = {}
        self._fewest: list[float] = []

    @property
    def support(self) -> float | None:
        return min(self._fewest, default=None)

    def forward(
        self, predicted: Distribution, horizon: int, values: list[Given]
    ) -> tuple[Distribution, list[Reading]]:
        assert isinstance(predicted, Analogues)
        kernels, weights, readings = predicted.components, predicted.weights, []
        axes = [_free_axis(kernels, column) for column in (0, 1)]
        exact: dict[int, Marginal] = {}
        for given in values:
            means, scale = kernels.means[:, given.column], kernels.scales[given.column]
            z = (given.value - means) / scale
            reading = Reading(weights @ ndtr(z), log_mean(Shape().log_pdf(z), weights / scale))
            edges = given.value + (given.sd * SPREAD if given.sd else SLIVER * scale * np.r_[-1, 1])
            cells = np.diff(ndtr(SPREAD)) / np.ptp(ndtr(SPREAD)) if given.sd else np.ones(1)
            factor = np.broadcast_to(cells, (weights.size, cells.size))
            if given.informs:
                squares = ((centres(edges) - means[:, None]) / scale) ** 2
                e = np.exp(np.maximum(0.5 * (squares.min(axis=0) - squares), -200))
                factor = e * (cells / (weights @ e))
                before, weights = weights, weights * factor.sum(axis=1)
                reading = replace(reading, share=effective_share(before, weights))
                self._fewest.append(float(1 / (weights**2).sum()))
            axes[given.column], exact[given.column] = (edges, factor), Histogram(cells, edges)
            readings.append(reading)
        for column in {0, 1} - {*exact}:
            means = kernels.means[:, column].copy()
            exact[column] = GaussianMarginal(weights, means, kernels.scales[column])
        (x, across), (y, up) = axes
        mass = _pinned((across.T * predicted.weights) @ up, values, exact)
        lattice = Lattice((x, y), mass, exact)
        self._periods[horizon] = _Period(predicted, [across, up], lattice, values)
        return lattice if values else predicted, readings

    def backward(self, filtered: dict[int, Distribution]) -> dict[int, Distribution]:
        smoothed = dict(filtered)
        *earlier, last = filtered
        later = self._periods[last].lattice
        for h in reversed(earlier):
            after, now = self._periods[h + 1], self._periods[h]
            (across, up), weights = after.factors, after.predicted.weights
            news = later.mass / ((across.T * weights) @ up + TINY)
            posterior = weights * ((across @ news) * up).sum(axis=1)
            own = filtered[h]
            lattice = own if isinstance(own, Lattice) else now.lattice
            scales, recursion = now.predicted.components.scales, now.predicted.recursion
            x, y = (centres(lattice.edges[i]) / scales[i] for i in (0, 1))
            prior = recursion.expected(x, y, lattice.mass)
            mass = lattice.mass * recursion.average(x, y, posterior / (prior + TINY))
            exact = {one.column: lattice.marginal(one.column) for one in now.values}
            smoothed[h] = later = Lattice(lattice.edges, _pinned(mass, now.values, exact), exact)
            self._fewest.append(float(posterior.sum() ** 2 / (posterior**2).sum()))
        return smoothed


def _pinned(mass: Floats, values: list[Given], exact: dict[int, Marginal]) -> Floats:
    """The mass, with each spread value distributed as it was given."""
    for given in values:
        total = mass.sum(axis=1 - given.column, keepdims=True)
        mass = mass * (exact[given.column].weights.reshape(total.shape) / (total + TINY))
    return np.asarray(mass / mass.sum())
