"""Cumulative growth: the distribution of average growth since the origin, from simulated paths.

Each path contributes the Gaussian of its last step rather than a point, which is exact and far
smoother. Where that Gaussian is too narrow to hide the sampling noise it is widened, and the
centres are drawn in so that the variance stays as it was. Beyond two variables the paths are
kept as points, and smoothed for whichever pair is plotted.
"""

import numpy as np

from engine.core.arrays import Floats
from engine.core.jit import compiled
from engine.core.maps import IDENTITY
from engine.data import Dataset
from engine.data.rates import average_weights
from engine.data.scales import Scales
from engine.density.distribution import Distribution
from engine.density.lattice import Lattice, centres
from engine.density.layered_grid import LayeredGrid
from engine.density.shapes import normal_pdf
from engine.density.warped import Warped
from engine.forecasting.forecaster import Paths

CELLS = 160
LEAST_WIDTH = 0.25  # of a Gaussian, as a share of the deviation of all the centres


def average_growth(paths: Paths, data: Dataset, maps: Scales) -> list[Distribution]:
    """Horizons 2 onward, with growth averaged over the path so far, in its own units."""
    growth, size = data.growth, len(data.names)
    own, weights = maps[growth], average_weights(data, paths.values.shape[1])
    series = own.forward(paths.values[..., growth])
    averages: list[Distribution] = []
    for step in range(1, len(weights)):
        points, exact = (paths.centres if size == 2 else paths.values)[:, step].copy(), paths.scales
        if own == IDENTITY:
            past, last = series[:, :step] @ weights[step, :step], weights[step, step]
            points[:, growth] = past + last * points[:, growth]
            exact = np.where(np.arange(size) == growth, last, 1) * exact
        else:  # on a transformed scale an average is no longer Gaussian about its centre
            points, exact = paths.values[:, step].copy(), 0 * exact
            points[:, growth] = own.inverse(own.inside(series @ weights[step]))
        average = LayeredGrid.of_draws(points) if size > 2 else _widened(points.T.copy(), exact)
        averages.append(average if maps.plain else Warped(average, maps))
    return averages


def _widened(means: Floats, exact: Floats) -> Lattice:
    middle, spread = means.mean(axis=1, keepdims=True), means.std(axis=1) + 1e-9 * exact
    scales = np.maximum(exact, LEAST_WIDTH * spread)
    shrink = np.sqrt(1 - (scales**2 - exact**2) / spread**2)
    return _smooth(middle + shrink[:, None] * (means - middle), scales)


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
