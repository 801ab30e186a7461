"""Divide a density into the basins of its peaks.

Each cell belongs to the peak that it climbs to. A peak whose saddle towards a higher one is above
a share of its own height is only a shoulder, and joins that neighbour.
"""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.core.jit import compiled
from engine.density import plain_basins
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
def _highest_across(row: Floats, first: int, tops: Floats, cells: Integers) -> None:
    """The highest of each cell and its two neighbours in a row that starts at cell `first`."""
    end = row.size - 1
    tops[0], cells[0], tops[end], cells[end] = row[0], first, row[end], first + end
    for i in range(end - 1):
        left, here, right = row[i], row[i + 1], row[i + 2]
        top = tops[i + 1] = max(here, max(left, right))
        cells[i + 1] = first + i + 1 + (here != top) * (2 * (right == top) - 1)


@compiled
def _uphill(z: Floats, floor: float) -> Integers:
    """Where each cell steps: to the highest of the nine around it, or if too low to a last one."""
    ny, nx = z.shape
    tops, cells = np.empty((3, nx)), np.empty((3, nx), np.int64)  # of three successive rows
    steps = np.empty(z.size + 1, np.uint32)
    steps[z.size] = z.size
    _highest_across(z[0], 0, tops[0], cells[0])
    for j in range(ny):
        below, level, above = max(j - 1, 0) % 3, j % 3, min(j + 1, ny - 1) % 3
        if j + 1 < ny:
            _highest_across(z[j + 1], (j + 1) * nx, tops[above], cells[above])
        row, own = z[j], steps[j * nx :]
        for i in range(nx):
            top, higher, lower = tops[level, i], tops[above, i], tops[below, i]
            cell, up, down = cells[level, i], cells[above, i], cells[below, i]
            cell = up if higher > top else cell
            cell = down if lower > max(top, higher) else cell
            own[i] = cell if row[i] > floor else z.size
    return steps


@compiled(meanwhile=plain_basins.climb)
def _climb(z: Floats, floor: float) -> tuple[Integers, Integers, Floats]:
    """Each cell's peak, by steps to the highest of eight neighbours; the peaks; and their masses.

    A sweep each way, in which every cell takes over its next cell's step, ends nearly all climbs.
    """
    steps, heights = _uphill(z, floor), z.ravel()
    labels, peaks, count = np.empty(z.size + 1, np.int32), np.empty(z.size, np.int32), 0
    labels[z.size] = -1
    for cell in range(z.size):
        if steps[cell] == cell:
            labels[cell], peaks[count] = count, cell
            count += 1
        steps[cell] = steps[steps[cell]]
    for back in range(z.size):
        last = np.uint32(z.size - 1 - back)
        steps[last] = steps[steps[last]]
    masses, label, run = np.zeros(count + 1), -1, 0.0
    for cell in range(z.size):
        top = steps[cell]
        while steps[top] != top:
            top = steps[top]
        steps[cell], labels[cell] = top, labels[top]
        if labels[top] != label:
            masses[label] += run
            label, run = labels[top], 0.0
        run += heights[cell]
    masses[label] += run
    return labels[: z.size].reshape(z.shape), peaks[:count], masses[:count]


@compiled(meanwhile=plain_basins.borders)
def _borders(z: Floats, labels: Integers, count: int) -> Floats:
    """The highest point on the border of each pair of basins."""
    ny, nx = z.shape
    saddles, shared = np.zeros((count, count)), np.empty(nx - 1, np.int32)
    for j in range(ny - 1 if count > 1 else 0):
        row, above, some = labels[j], labels[j + 1], 0
        for i in range(nx - 1):  # whether four cells hold two basins; unsigned, -1 is the largest
            p, q, r, s = row[i], row[i + 1], above[i], above[i + 1]
            least = min(min(np.uint32(p), np.uint32(q)), min(np.uint32(r), np.uint32(s)))
            shared[i] = np.int32(least) != max(max(p, q), max(r, s))
            some |= shared[i]
        for i in range(nx - 1 if some else 0):
            if shared[i]:
                for m in range(4):
                    for n in range(m):
                        one, other = (j + m // 2, i + m % 2), (j + n // 2, i + n % 2)
                        a, b = labels[one], labels[other]
                        if a != b and min(a, b) >= 0:
                            height = max(saddles[a, b], min(z[one], z[other]))
                            saddles[a, b] = saddles[b, a] = height
    return saddles


@compiled(meanwhile="itself")
def _vertex(line: Floats, k: int) -> float:
    """Where the parabola through a peak and its two neighbours is highest."""
    if k == 0 or k == line.size - 1:
        return float(k)
    bend = line[k - 1] - 2 * line[k] + line[k + 1]
    return k + (0.5 * (line[k - 1] - line[k + 1]) / bend if bend < 0 else 0.0)


@compiled(meanwhile="itself")
def _watershed(
    z: Floats, floor: float, saddle: float
) -> tuple[Integers, Floats, Floats, Floats, Floats]:
    labels, peaks, own_masses = _climb(z, floor)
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
    for peak in range(count):
        masses[renamed[peak]] += own_masses[peak]
    if kept.size < count:
        labels = np.append(renamed, -1).astype(np.int32)[labels.ravel()].reshape(z.shape)
    cells = np.empty((kept.size, 2))
    for k in range(kept.size):
        j, i = divmod(peaks[kept[k]], nx)
        cells[k, 0], cells[k, 1] = _vertex(z[j], i), _vertex(z[:, i], j)
    joined = np.zeros((kept.size, kept.size))
    for k in range(passes.size):
        a, b = renamed[first[k]], renamed[second[k]]
        joined[a, b] = max(joined[a, b], passes[k]) if a != b else 0.0
    return labels, cells, heights[kept], masses / masses.sum(), joined
