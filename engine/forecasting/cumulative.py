"""Cumulative growth: the distribution of average growth since the origin, from simulated paths.

Each path contributes the Gaussian of its last step rather than a point, which is exact and far
smoother. Where that Gaussian is too narrow to hide the sampling noise it is widened, and the
centres are drawn in so that the variance stays as it was. Beyond two variables the paths are
kept as points, and smoothed for whichever pair is plotted.
"""

import numpy as np

from engine.core.arrays import Floats
from engine.core.jit import compiled
from engine.density.distribution import Distribution
from engine.density.lattice import Lattice, centres
from engine.density.layered_grid import LayeredGrid
from engine.density.shapes import normal_pdf
from engine.forecasting.forecaster import Paths

CELLS = 160
LEAST_WIDTH = 0.25  # of a Gaussian, as a share of the deviation of all the centres


def average_growth(paths: Paths, growth: int) -> list[Distribution]:
    """Horizons 2 onward, with the `growth` column averaged over the path so far."""
    total = paths.values[:, 0, growth].copy()
    averages: list[Distribution] = []
    for step in range(1, paths.values.shape[1]):
        periods = np.where(np.arange(paths.scales.size) == growth, step + 1, 1)
        points = (paths.centres if periods.size == 2 else paths.values)[:, step].copy()
        points[:, growth] = (total + points[:, growth]) / (step + 1)
        total += paths.values[:, step, growth]
        if periods.size > 2:
            averages.append(LayeredGrid.of_draws(points))
            continue
        means, exact = points.T.copy(), paths.scales / periods
        middle, spread = means.mean(axis=1, keepdims=True), means.std(axis=1) + 1e-9 * exact
        scales = np.maximum(exact, LEAST_WIDTH * spread)
        shrink = np.sqrt(1 - (scales**2 - exact**2) / spread**2)
        averages.append(_smooth(middle + shrink[:, None] * (means - middle), scales))
    return averages


def _smooth(means: Floats, scales: Floats) -> Lattice:
    """Gaussians at `means` (2, n), binned first so that the cost does not grow with n."""
    edges, blurs, places = [], [], []
    for values, scale in zip(means[:2], scales, strict=False):
        reach = 4.5 * scale + 0.02 * np.ptp(values)
        cuts = np.linspace(values.min() - reach, values.max() + reach, CELLS + 1)
        middles, step = centres(cuts), cuts[1] - cuts[0]
        # Binning adds a variance of step²/6, and spreading over a cell step²/12.
        width = np.sqrt(max(scale**2 - step**2 / 4, step**2 / 4))
        blur = normal_pdf((middles[:, None] - middles) / width)
        edges.append(cuts)
        blurs.append(blur / blur.sum(axis=0))
        places.append((values - middles[0]) / step)
    mass = blurs[0] @ _bin(places[0], places[1], CELLS) @ blurs[1].T
    return Lattice((edges[0], edges[1]), mass / mass.sum())


@compiled
def _bin(x: Floats, y: Floats, cells: int) -> Floats:
    """Share each point among its four nearest nodes, which keeps the mean."""
    counts = np.zeros((cells, cells))
    for n in range(x.size):
        i, j = int(x[n]), int(y[n])
        u, v = x[n] - i, y[n] - j
        counts[i, j] += (1 - u) * (1 - v)
        counts[i + 1, j] += u * (1 - v)
        counts[i, j + 1] += (1 - u) * v
        counts[i + 1, j + 1] += u * v
    return counts
