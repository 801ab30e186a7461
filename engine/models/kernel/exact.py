"""The exact recursion of the Gaussian kernel model with one lag of two variables.

Every horizon mixes the same Gaussians, with weights w(x) P^(h-1), where P[t, s] is the mean of
w_s(y) for y drawn from Gaussian t. That is the limit of the paper's Algorithm 1, without its Monte
Carlo noise. P costs the square of the sample size, so a long sample's weights are carried
over a grid instead, if one can hold the density. All values here are in bandwidths.
"""

from dataclasses import dataclass, field

import numpy as np

from engine.core.arrays import Floats
from engine.core.lazy import lazy
from engine.density.mixture import Mixture

# The trapezoid rule for a Gaussian expectation. Its error falls exponentially with the spacing.
SPACING, REACH = 0.4, 4.8
NODES = np.linspace(-REACH, REACH, 25)
NODE_WEIGHTS = np.exp(-0.5 * NODES**2) / np.exp(-0.5 * NODES**2).sum()
MOST_NODES = 400
SMALL = 400  # transitions, up to which P is worth building
REMOTE = 1e-60  # a sum of kernels too small to trust


class Recursion:
    def __init__(self, states: Floats, targets: Floats) -> None:
        self.states, self.targets = states, targets

    def onward(self, weights: Floats, once: bool = False) -> Floats:
        """The weights a period later. P is not worth building to use it `once`."""
        if (len(weights) <= SMALL and not once) or self._grid is None:
            return weights @ self.transition
        from_x, from_y, across, up, inverse = self._grid
        mass = (from_x * weights) @ from_y.T
        later = np.einsum("it,it->t", across, (mass * inverse) @ up)
        return np.maximum(later / later.sum(), 1e-100)

    @lazy
    def transition(self) -> Floats:
        """P: over the grid, a line at a time, or by quadrature around each Gaussian."""
        count = len(self.targets)
        if self._grid:
            from_x, from_y, across, up, inverse = self._grid
            weights = np.zeros((count, count))
            for leaving, kernel, scale in zip(from_x, across, inverse, strict=True):
                near = np.flatnonzero(leaving)
                weights[near] += (from_y.T[near] * leaving[near, None] * scale) @ up * kernel
            return np.maximum(weights / weights.sum(axis=1, keepdims=True), 1e-100)
        mass = np.outer(NODE_WEIGHTS, NODE_WEIGHTS)
        return np.array([self.expected(x + NODES, y + NODES, mass) for x, y in self.targets])

    @lazy
    def _grid(self) -> tuple[Floats, Floats, Floats, Floats, Floats] | None:
        """Each Gaussian and each kernel along both axes, and one over the kernels' sum."""
        if np.ptp(self.targets, axis=0).max() + 2 * REACH > MOST_NODES * SPACING:
            return None
        sources, kernels = [], []
        for targets, states in zip(self.targets.T, self.states.T, strict=True):
            nodes = np.arange(targets.min() - REACH, targets.max() + REACH + SPACING, SPACING)
            squares = (nodes[:, None] - targets) ** 2
            sources.append(np.exp(-0.5 * np.minimum(squares, 36)) * (squares < 36))
            kernels.append(relative_kernel((nodes[:, None] - states) ** 2))
        total = kernels[0] @ kernels[1].T
        if (sources[0] @ sources[1].T)[total < REMOTE].any():
            return None
        return sources[0], sources[1], kernels[0], kernels[1], 1 / np.maximum(total, REMOTE)

    def expected(self, x: Floats, y: Floats, mass: Floats) -> Floats:
        """The mean of w over the points (x[i], y[j]), which have probability `mass[i, j]`.

        K is a product, so this is two matrix products. Remote points are weighed one by one.
        """
        across = relative_kernel((x[:, None] - self.states[:, 0]) ** 2)
        up = relative_kernel((y[:, None] - self.states[:, 1]) ** 2)
        total = across @ up.T
        remote = total < REMOTE
        weights = (across * (np.where(remote, 0.0, mass / total) @ up)).sum(axis=0)
        if remote.any():
            i, j = np.nonzero(remote & (mass > 1e-14))
            for part in np.array_split(np.arange(i.size), i.size // 500 + 1):
                points = np.column_stack([x[i[part]], y[j[part]]])
                kernels = relative_kernel(((points[:, None] - self.states) ** 2).sum(axis=2))
                weights += (mass[i[part], j[part]] / kernels.sum(axis=1)) @ kernels
        return weights / weights.sum()

    def average(self, x: Floats, y: Floats, values: Floats) -> Floats:
        """The mean of the transitions' `values` under w, at each point (x[i], y[j])."""
        across = relative_kernel((x[:, None] - self.states[:, 0]) ** 2)
        up = relative_kernel((y[:, None] - self.states[:, 1]) ** 2)
        return np.asarray((across * values) @ up.T / (across @ up.T))


@dataclass(frozen=True, eq=False)
class Analogues(Mixture):
    """One horizon of the exact recursion: a weight for each historical transition."""

    recursion: Recursion = field(kw_only=True, repr=False)


def relative_kernel(squares: Floats) -> Floats:
    """exp(-d²/2) relative to each row's largest, floored so that no product turns subnormal."""
    exponent = 0.5 * (squares.min(axis=1, keepdims=True) - squares)
    return np.exp(np.maximum(exponent, -200.0, out=exponent), out=exponent)
