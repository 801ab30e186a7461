"""Divide a density into the basins of its peaks.

Each cell belongs to the peak that it climbs to. A peak whose saddle towards a higher one is above
a share of its own height is only a shoulder, and joins that neighbour.
"""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.core.jit import compiled
from engine.density.grid import Grid

# Cells lower than this share of the summit hold no mass to speak of, and belong to no basin.
FLOOR = 1e-6


@dataclass(frozen=True, eq=False)
class Basins:
    """`labels` has the grid's shape, and holds each cell's basin, or -1.

    For each basin: its peak's `locations` and `heights`, and its `masses`. `saddles[a, b]` is the
    highest point on the border of two basins.
    """

    labels: Integers
    locations: Floats
    heights: Floats
    masses: Floats
    saddles: Floats

    def dip(self, a: int, b: int) -> float:
        """How far the best route from peak `a` to `b` sinks below the lower one, from 0 to 1."""
        reach = self.saddles[a]
        for _ in self.heights:
            reach = np.maximum(reach, np.minimum(reach[:, None], self.saddles).max(axis=0))
        return float(1 - reach[b] / min(self.heights[a], self.heights[b]))


def find_basins(grid: Grid, saddle: float) -> Basins:
    z = np.ascontiguousarray(grid.z)
    labels, cells, heights, masses, saddles = _watershed(z, FLOOR * z.max(), saddle)
    steps = np.array([grid.x[1] - grid.x[0], grid.y[1] - grid.y[0]])
    return Basins(labels, cells * steps + (grid.x[0], grid.y[0]), heights, masses, saddles)


@compiled
def _highest_across(z: Floats) -> tuple[Floats, Integers]:
    """The highest of each cell and its two neighbours in the row, and the step to it."""
    tops, steps = z.copy(), np.zeros(z.shape, np.int32)
    for j in range(z.shape[0]):
        row, top, step = z[j], tops[j, 1:], steps[j, 1:]
        for i in range(row.size - 2):
            left, here, right = row[i], row[i + 1], row[i + 2]
            top[i] = max(here, max(left, right))
            step[i] = (here != top[i]) * (2 * (right == top[i]) - 1)
    return tops, steps


@compiled
def _climb(z: Floats, floor: float) -> tuple[Integers, Integers]:
    """Each cell's peak, by steps to the highest of eight neighbours, and the peaks' indices."""
    ny, nx = z.shape
    tops, steps = _highest_across(z)
    peaks, count = np.empty(z.size, np.int32), 0
    uphill = np.full(z.size, -1, np.int32)
    labels = np.full(z.size, -1, np.int32)
    for j in range(ny):
        below, above = max(j - 1, 0), min(j + 1, ny - 1)
        for i in range(nx):
            if z[j, i] > floor:
                v = above if tops[above, i] > tops[j, i] else j
                v = below if tops[below, i] > tops[v, i] else v
                uphill[j * nx + i] = v * nx + i + steps[v, i]
                if v == j and steps[v, i] == 0:
                    labels[j * nx + i], peaks[count] = count, j * nx + i
                    count += 1
    for start in range(z.size):
        if labels[start] < 0 <= uphill[start]:
            top = cell = start
            while labels[top] < 0:
                top = uphill[top]
            while cell != top:
                labels[cell] = labels[top]
                cell = uphill[cell]
    return labels.reshape(ny, nx), peaks[:count]


@compiled
def _borders(z: Floats, labels: Integers, count: int) -> Floats:
    """The highest point on the border of each pair of basins."""
    ny, nx = z.shape
    saddles = np.zeros((count, count))
    for j in range(ny - 1):
        for i in range(nx - 1):
            if labels[j, i] == labels[j, i + 1] == labels[j + 1, i] == labels[j + 1, i + 1]:
                continue
            for p in range(4):
                for q in range(4):
                    one, other = (j + p // 2, i + p % 2), (j + q // 2, i + q % 2)
                    a, b = labels[one], labels[other]
                    if a != b and min(a, b) >= 0:
                        saddles[a, b] = max(saddles[a, b], min(z[one], z[other]))
    return saddles


@compiled
def _vertex(line: Floats, k: int) -> float:
    """Where the parabola through a peak and its two neighbours is highest."""
    if k == 0 or k == line.size - 1:
        return float(k)
    bend = line[k - 1] - 2 * line[k] + line[k + 1]
    return k + (0.5 * (line[k - 1] - line[k + 1]) / bend if bend < 0 else 0.0)


@compiled
def _watershed(
    z: Floats, floor: float, saddle: float
) -> tuple[Integers, Floats, Floats, Floats, Floats]:
    labels, peaks = _climb(z, floor)
    count, nx = peaks.size, z.shape[1]
    heights = z.ravel()[peaks]
    saddles = _borders(z, labels, count)
    owner = np.arange(count)
    first, second = np.nonzero(saddles)
    passes = np.array([saddles[first[k], second[k]] for k in range(first.size)])
    for k in np.argsort(-passes):
        a, b = owner[first[k]], owner[second[k]]
        low, high = (a, b) if heights[a] < heights[b] else (b, a)
        if passes[k] > saddle * heights[low]:
            for peak in range(count):
                owner[peak] = high if owner[peak] == low else owner[peak]
    kept = np.nonzero(owner == np.arange(count))[0]
    renamed = np.searchsorted(kept, owner)
    masses = np.zeros(kept.size)
    for j in range(z.shape[0]):
        for i in range(nx):
            if labels[j, i] >= 0:
                labels[j, i] = renamed[labels[j, i]]
                masses[labels[j, i]] += z[j, i]
    cells = np.empty((kept.size, 2))
    for k in range(kept.size):
        j, i = divmod(peaks[kept[k]], nx)
        cells[k, 0], cells[k, 1] = _vertex(z[j], i), _vertex(z[:, i], j)
    joined = np.zeros((kept.size, kept.size))
    for k in range(passes.size):
        a, b = renamed[first[k]], renamed[second[k]]
        joined[a, b] = max(joined[a, b], passes[k]) if a != b else 0.0
    return labels, cells, heights[kept], masses / masses.sum(), joined
