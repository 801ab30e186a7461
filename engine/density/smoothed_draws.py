"""Draws from a rough distribution, smoothed for contours, with the marginals that it really has."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from engine.core.arrays import Floats
from engine.density.distribution import Draws
from engine.density.gaussians import FullMixture
from engine.density.marginal import Marginal


@dataclass(frozen=True, eq=False)
class SmoothedDraws(FullMixture):
    """A Gaussian at each draw, `smoothing` times as wide as the whole. Quantiles are `exact`."""

    exact: Mapping[int, Marginal] = field(default_factory=dict)
    smoothing: float = 0.0

    @classmethod
    def around(
        cls, draws: Draws, exact: Mapping[int, Marginal], smoothing: float, sd: Floats
    ) -> "SmoothedDraws":
        """`sd` is each variable's usual size, of which a known value keeps a sliver for a width."""
        smooth = FullMixture.of(draws.weights, draws.values, np.diag((1e-4 * sd) ** 2), smoothing)
        return cls(smooth.weights, smooth.means, smooth.covariances, draws, exact, smoothing)

    def moved(
        self, draws: Draws, exact: Mapping[int, Marginal], leading: Collection[int]
    ) -> "SmoothedDraws":
        """The cloud after a shock. `leading` are its variables, if all are ordered first."""
        return SmoothedDraws.around(draws, exact, self.smoothing, self.scales[0])

    def marginal(self, column: int) -> Marginal:
        return self.exact[column]

    def outline(self, column: int) -> Marginal:
        return super().marginal(column)
