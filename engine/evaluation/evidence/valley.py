"""The dip between two components, and the one-mode density that is left when it is levelled.

Levelling cuts the lesser peak down and fills the valley with what was cut, until the two meet in
a plateau. Of all densities that fall away from the summit, that one is nearest to the mixture.
"""

import math

import numpy as np

from engine.core.arrays import Floats
from engine.core.jit import compiled
from engine.evaluation.evidence.likelihood import log_density, skewed_t


@compiled(fastmath=True, error_model="numpy")
def mixture(u: Floats, share: float, gap: float, width: float, skew: float, tail: float) -> Floats:
    """The density at `u` of two skewed t, of which the second has this `share`."""
    shape, density = skewed_t(skew, tail), np.empty(u.size)
    for i in range(u.size):
        first, second = log_density(u[i], shape)[0], log_density((u[i] - gap) / width, shape)[0]
        density[i] = (1 - share) * math.exp(first) + share * math.exp(second) / width
    return density


@compiled(error_model="numpy")
def levelled(density: Floats) -> Floats:
    """Isotonic regression on each side of the summit, by pooling adjacent violators."""
    level, summit = density.copy(), int(density.argmax())
    sums, counts = np.empty(density.size), np.empty(density.size, np.int64)
    for way, end in ((1, density.size), (-1, -1)):
        top = -1
        for i in range(summit, end, way):
            top += 1
            sums[top], counts[top] = density[i], 1
            while top and sums[top] * counts[top - 1] > sums[top - 1] * counts[top]:
                top -= 1
                sums[top] += sums[top + 1]
                counts[top] += counts[top + 1]
        i = summit
        for block in range(top + 1):
            for _ in range(counts[block]):
                level[i] = sums[block] / counts[block]
                i += way
    return level


@compiled(error_model="numpy")
def dip(density: Floats) -> tuple[float, float]:
    """The valley's height as a share of the lesser peak's, and the lighter side's probability."""
    valley, left, right, total = 0, 0.0, 0.0, 0.0
    for i in range(1, density.size - 1):
        if density[i - 1] > density[i] <= density[i + 1]:
            valley = i
    if not valley:
        return 1.0, 0.0
    for i in range(density.size):
        total += density[i]
        left, right = (
            (max(left, density[i]), right) if i < valley else (left, max(right, density[i]))
        )
    below = density[:valley].sum() / total
    return density[valley] / min(left, right), min(below, 1 - below)


@compiled(error_model="numpy")
def valley_gains(
    u: Floats,
    shares: Floats,
    gaps: Floats,
    width: float,
    skew: float,
    tail: float,
    saddle: float,
    min_mass: float,
) -> Floats:
    """For each period, the log density of its outcome `u`, less that with the valley levelled.

    It is NaN where the mixture has one mode, by the rule that `saddle` and `min_mass` state.
    """
    gains, points = np.full(u.size, np.nan), 48
    grid = np.empty(points)
    for t in range(u.size):
        if min(shares[t], 1 - shares[t]) < min_mass / 2 or gaps[t] < 1.5 * min(width, 1.0):
            continue
        step = (gaps[t] + 3 + 3 * width) / (points - 1)
        place = math.floor((u[t] + 3) / step + 0.5)
        for i in range(points):
            grid[i] = u[t] + (i - place) * step  # so that the outcome is one of the points
        density = mixture(grid, shares[t], gaps[t], width, skew, tail)
        height, mass = dip(density)
        if height <= saddle and mass >= min_mass:
            inside = 0 <= place < points
            gains[t] = math.log(density[place] / levelled(density)[place]) if inside else 0.0
    return gains
