"""A mixture of Gaussians with a sharp peak and long tails."""

import numpy as np

from engine.core.arrays import Floats
from engine.core.lazy import lazy
from engine.density.distribution import Pair
from engine.density.gaussians import FullMixture
from engine.density.grid import Grid

TAIL = 5e-4
POINTS = 192


class HeavyTailedMixture(FullMixture):
    """A grid that reached its remotest Gaussians would blur the peak, so it leaves out a `TAIL`."""

    @lazy
    def support(self) -> Floats:
        return np.array([(m.quantile(TAIL), m.quantile(1 - TAIL)) for m in self._marginals])

    def plane(self, pair: Pair) -> "HeavyTailedMixture":
        if pair == (0, 1) and self.means.shape[1] == 2:
            return self
        plane = super().plane(pair)
        return HeavyTailedMixture(plane.weights, plane.means, plane.covariances)

    def surface(self) -> Grid:
        return self.grid(POINTS)
