"""A joint density on a regular grid, and its highest-density regions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from contourpy import FillType, LineType, SerialContourGenerator, ZInterp

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError
from engine.core.jit import compiled
from engine.density.shapes import decay

PROBABILITIES = (0.95, 0.9, 0.75, 0.5, 0.25)
BINS = 2048
_ROOTS = np.arange(BINS + 2) / BINS


@dataclass(frozen=True, eq=False)
class Region:
    """The smallest area that holds `probability`: where the density exceeds `level`.

    `outlines` are closed rings, each of shape (n, 2). A ring inside another is a hole.
    """

    probability: float
    level: float
    outlines: list[Floats]


@dataclass(frozen=True, eq=False)
class Grid:
    """`z[j, i]` is the density at `x[i]`, `y[j]`."""

    x: Floats
    y: Floats
    z: Floats

    @property
    def cell(self) -> float:
        """The area of one cell, so that `z.sum() * cell` is the probability on the grid."""
        return float((self.x[1] - self.x[0]) * (self.y[1] - self.y[0]))

    def regions(self, probabilities: Sequence[float] = PROBABILITIES) -> list[Region]:
        """The highest-density regions: the smallest areas that hold each probability.

        Parameters
        ----------
        probabilities : sequence of float

        Returns
        -------
        list of Region

        Examples
        --------
        >>> len(forecast.density(8).regions([0.25])[0].outlines)
        1
        """
        if not all(0 < probability < 1 for probability in probabilities):
            raise MacroscapeError("A region's probability lies between 0 and 1, such as 0.9.")
        levels = _levels(self.z, self.z.max(), np.array(probabilities, dtype=float))
        # `contour_generator` would spend as long on checking the arrays as on tracing them.
        tracer = SerialContourGenerator(
            *_around(self.x, self.y, self.z, levels.min()), None,  # type: ignore[arg-type]
            corner_mask=False, quad_as_tri=False, z_interp=ZInterp.Linear,
            line_type=LineType.Separate, fill_type=FillType.OuterOffset,
        )  # fmt: skip
        outlines = cast(list[list[Floats]], tracer.multi_lines(levels))
        return list(map(Region, probabilities, levels.tolist(), outlines))

    def distance_from_gaussian(self, mean: Floats, covariance: Floats) -> float:
        """Total variation: the share of probability that must move to make it that Gaussian."""
        (xx, xy), (_, yy) = covariance.tolist()
        x, y, z = self.x - mean[0], self.y - mean[1], np.ascontiguousarray(self.z)
        return max(0.0, 1 - _overlap(x, y, z, xx, xy, yy))


@compiled(fastmath=True, error_model="numpy")
def _overlap(x: Floats, y: Floats, z: Floats, xx: float, xy: float, yy: float) -> float:
    """The probability that a grid shares with a Gaussian about zero, of that covariance."""
    slope, total, shared = xy / yy, 0.0, 0.0
    for j in range(y.size):
        for i in range(x.size):
            total += z[j, i]
    across = max(xx - slope * xy, 1e-12 * xx)
    height = total * (x[1] - x[0]) * (y[1] - y[0]) / (2 * np.pi * np.sqrt(across * yy))
    for j in range(y.size):
        spent, centre, scale = 0.5 * y[j] ** 2 / yy, slope * y[j], 0.5 / across
        for i in range(x.size if spent < 25 else 0):
            shared += min(z[j, i], height * decay(spent + scale * (x[i] - centre) ** 2))
    return shared / total


def _levels(z: Floats, top: float, probabilities: Floats) -> Floats:
    """The height above which each probability lies, from a histogram of heights: no sort."""
    below = _masses(z.ravel(), top).cumsum()
    roots = np.interp((1 - probabilities) * below[-1], below, _ROOTS)
    return np.asarray(top * np.minimum(roots**2, 0.999))


def _plain_masses(heights: Floats, top: float) -> Floats:
    kept = heights[heights > 1e-9 * top]
    return np.bincount(np.sqrt(kept * (BINS**2 / top)).astype(np.intp) + 1, kept, BINS + 2) * 1.0


@compiled(meanwhile=_plain_masses)
def _masses(heights: Floats, top: float) -> Floats:
    """The sum of the heights in each bin of their square roots."""
    masses = np.zeros(BINS + 2)
    for height in heights:
        if height > 1e-9 * top:
            masses[int(np.sqrt(height * (BINS**2 / top))) + 1] += height
    return masses


def _around(x: Floats, y: Floats, z: Floats, level: float) -> tuple[Floats, Floats, Floats]:
    """The box that holds all above `level`, with a rim below it, so that every ring closes."""
    above, rimmed = z > level, np.zeros((y.size + 2, x.size + 2))
    rimmed[1:-1, 1:-1] = z
    (bottom, top), (left, right) = (np.flatnonzero(above.any(axis))[[0, -1]] for axis in (1, 0))
    box = rimmed[bottom : top + 3, left : right + 3].copy()
    across, up = np.empty_like(box), np.empty_like(box)
    across[:] = x[0] + np.arange(left - 1, right + 2) * (x[1] - x[0])
    up.T[:] = y[0] + np.arange(bottom - 1, top + 2) * (y[1] - y[0])
    return across, up, box
