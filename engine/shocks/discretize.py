"""Cut a distribution into the cells that shocks work on, and move its paths as the cells move."""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.core.errors import MacroscapeError
from engine.core.jit import compiled
from engine.density.distribution import Distribution, Draws, pick
from engine.density.gaussians import FullMixture
from engine.density.lattice import CELLS, Lattice, centres
from engine.density.layered_grid import LayeredGrid
from engine.density.marginal import Histogram
from engine.density.mixture import Mixture
from engine.density.smoothed_draws import SmoothedDraws

Cells: TypeAlias = Lattice | LayeredGrid

RESOLUTIONS = {1: 160, 2: 44}  # cells a side in a stack, by the number of shocked variables
MOST_COMPONENTS, COMPONENTS_A_LAYER = 1024, 8
TINY = 1e-300


def cut(smooth: Distribution, first: Collection[int], last: Collection[int]) -> Cells:
    """Cells for shocks to the columns `first` and `last`, named after their order."""
    if isinstance(smooth, Lattice):  # a path has set this period already
        return smooth
    if isinstance(smooth, LayeredGrid):
        raise MacroscapeError(
            "With more than two variables this model cannot take a path and a shock in one "
            "period. Write the path's value as a shock of the kind 'point'.",
            "shocks",
        )
    assert isinstance(smooth, Mixture | FullMixture)
    size = len(smooth.support)
    if size == 2:
        return Lattice.of(smooth) if isinstance(smooth, Mixture) else _lattice(smooth)
    exact = {column: smooth.marginal(column) for column in range(size)}
    columns = sorted({*first, *last})
    if len(columns) not in RESOLUTIONS:
        raise MacroscapeError(
            f"With more than two variables a scenario can shock two of them, not {len(columns)}. "
            "Remove the shocks to the others.",
            "shocks",
        )
    assert smooth.draws is not None
    edges = {column: _edges(smooth, column, RESOLUTIONS[len(columns)]) for column in columns}
    rest = [column for column in range(size) if column not in edges]
    slopes = np.zeros((size, size))
    if isinstance(smooth, FullMixture) and (leading := sorted({*first} - {*last})):
        # Layers of regression residuals follow a shock by moving, not by a few taking all weight.
        c = smooth.covariance
        slopes[np.ix_(rest, leading)] = np.linalg.solve(
            c[leading][:, leading], c[leading][:, rest]
        ).T
    points = smooth.draws.values - smooth.draws.values @ slopes.T
    if isinstance(smooth, Mixture):
        mass = _product_layers(smooth, points, rest, edges)
    else:
        mass = _gaussian_layers(smooth, points, rest, edges, np.eye(size) - slopes)
    totals = [np.diff(exact[column].cdf(cuts)) for column, cuts in edges.items()]
    mass = _rake(mass, [smooth.draws.weights, *totals])
    return LayeredGrid(edges, mass, points, slopes, exact, resolution=RESOLUTIONS[len(columns)])


@lru_cache(maxsize=4)
def _lattice(smooth: FullMixture) -> Lattice:
    """Every scenario on one forecast starts from the same cells."""
    exact = {column: smooth.marginal(column) for column in (0, 1)}
    x, y = (_edges(smooth, column, CELLS) for column in (0, 1))
    mass = smooth.density(centres(x), centres(y)).z.T
    mass = _rake(mass, [np.diff(exact[0].cdf(x)), np.diff(exact[1].cdf(y))])
    return Lattice((x, y), mass, exact, linear=True)


def _edges(smooth: Mixture | FullMixture, column: int, cells: int) -> Floats:
    """Even cells over the support; coarse ones keep to where the probability is."""
    low, high = smooth.support[column]
    if cells < 100:
        low, high = (smooth.marginal(column).quantile(p) for p in (1e-5, 1 - 1e-5))
    margin = 0.1 * (high - low) if cells == CELLS else 0.0
    return np.linspace(low - margin, high + margin, cells + 1)


def _rake(mass: Floats, totals: list[Floats]) -> Floats:
    """Scale `mass` until it has these totals along each axis, the first of them exactly."""
    for axis in [*range(mass.ndim)] * 3 + [0]:
        others = tuple(set(range(mass.ndim)) - {axis})
        wanted = np.expand_dims(np.maximum(totals[axis], 1e-30), others)
        mass *= wanted / (mass.sum(axis=others, keepdims=True) + 1e-200)
    return mass / mass.sum()


def _relative(logs: Floats) -> Floats:
    """Each row's weights from their logarithms."""
    weights = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -100))
    return weights / weights.sum(axis=1, keepdims=True)


def _product_layers(
    mixture: Mixture, points: Floats, rest: list[int], edges: dict[int, Floats]
) -> Floats:
    parts = mixture.components
    logs = np.log(mixture.weights + TINY)[None]
    for i in rest:
        logs = logs + parts.shape.log_pdf(
            (points[:, i, None] - parts.means[:, i]) / parts.scales[i]
        )
    cells, *second = (parts.cells(column, cuts) for column, cuts in edges.items())
    if second:
        cells = cells[:, :, None] * second[0][:, None]
    return np.tensordot(_relative(logs), cells, 1)


def _gaussian_layers(
    mixture: FullMixture, points: Floats, rest: list[int], edges: dict[int, Floats], shear: Floats
) -> Floats:
    """Each layer mixes a few Gaussians, drawn in proportion to how well they explain its point."""
    rng, columns, count = np.random.default_rng(0), list(edges), len(points)
    weights = mixture.weights
    kept: Integers = np.arange(weights.size)
    if kept.size > MOST_COMPONENTS:
        kept, weights = pick(weights, MOST_COMPONENTS, rng), np.ones(MOST_COMPONENTS)
    means, c = mixture.means[kept] @ shear.T, shear @ mixture.covariances[kept] @ shear.T
    middle = points[:, rest].mean(axis=0)
    given, at = points[:, rest] - middle, means[:, rest] - middle
    precision = np.linalg.inv(c[:, rest][:, :, rest])
    pull = np.einsum("kij,kj->ki", precision, at)
    squares = (given[:, :, None] * given[:, None]).reshape(count, -1)
    logs = given @ pull.T - 0.5 * squares @ precision.reshape(kept.size, -1).T
    logs += np.log(weights + TINY) + 0.5 * (
        np.linalg.slogdet(precision)[1] - (pull * at).sum(axis=1)
    )
    below = np.cumsum(_relative(logs), axis=1)
    across = c[:, columns][:, :, rest]
    gain = across @ precision
    left = c[:, columns][:, :, columns] - gain @ across.swapaxes(1, 2)
    left += np.diag([(cuts[1] - cuts[0]) ** 2 / 12 for cuts in edges.values()])
    sharpness = np.linalg.inv(left)
    each, offsets = min(kept.size, COMPONENTS_A_LAYER), rng.random((count, 1))
    mass = np.zeros((count, *(cuts.size - 1 for cuts in edges.values())))
    for m in range(each):
        k = np.minimum((below < (m + offsets) / each).sum(axis=1), kept.size - 1)
        centre = means[k][:, columns] + np.einsum("nij,nj->ni", gain[k], given - at[k])
        x, *y = (centres(cuts) - centre[:, i, None] for i, cuts in enumerate(edges.values()))
        square = sharpness[k, 0, 0, None] * x**2
        if y:
            square = square[:, :, None] + (sharpness[k, 1, 1, None] * y[0] ** 2)[:, None]
            square += (2 * sharpness[k, 0, 1, None] * x)[:, :, None] * y[0][:, None]
        mass += _relative(-0.5 * square.reshape(count, -1)).reshape(mass.shape)
    return mass


def settle(
    smooth: Distribution,
    before: Cells,
    after: Cells,
    order: list[int],
    leading: Collection[int],
    reshaped: Collection[int],
) -> Distribution:
    """What `smooth` has become, now that a shock has changed its cells.

    Variables that were not `reshaped`, but only shifted or left to follow, keep their far tails.
    """
    if after is before:
        return smooth
    if isinstance(before, Lattice) and isinstance(after, Lattice):
        following = {*before.exact} - {*reshaped, *after.exact}
        tails = {i: _with_tails(before, after, i) for i in following if _cuts_tails(before, i)}
        after = replace(after, exact={**after.exact, **tails})
    if smooth.draws is None:
        return after
    draws = move(smooth.draws, before, after, order, reshaped)
    if isinstance(smooth, SmoothedDraws):
        exact = {column: after.marginal(column) for column in smooth.exact}
        return smooth.moved(draws, exact, leading)
    return replace(after, draws=draws)


def _cuts_tails(lattice: Lattice, column: int) -> bool:
    return bool(np.ptp(lattice.exact[column].cdf(lattice.edges[column][[0, -1]])) < 1 - 1e-6)


def _with_tails(before: Lattice, after: Lattice, column: int) -> Histogram:
    """The exact marginal, moved as the lattice's quantiles have moved."""
    exact = before.exact[column].histogram
    old, new = (Histogram(c.mass.sum(axis=1 - column), c.edges[column]) for c in (before, after))
    levels = np.clip(exact.cdf(exact.edges), 2e-3, 1 - 2e-3)
    edges = np.sort(exact.edges + new.quantiles(levels) - old.quantiles(levels))
    moved = exact.mean + new.mean - old.mean
    return Histogram(exact.weights, edges + moved - exact.weights @ centres(edges))


def move(
    draws: Draws, before: Cells, after: Cells, order: list[int], reshaped: Collection[int]
) -> Draws:
    """Each path's value under a shock, at the same rank as it had without (Knothe-Rosenblatt).

    Variables are matched in `order`, each given those before it. Paths keep their past, so a held
    shock is a new surprise and no news about earlier periods; and a small shock moves them little.
    """
    values, count = draws.values.copy(), len(draws.weights)
    if isinstance(before, LayeredGrid):
        columns, layer, old, new = list(before.edges), np.arange(count), before.mass, after.mass
    else:
        columns, layer, old, new = [0, 1], np.zeros(count, int), before.mass[None], after.mass[None]
    order = [column for column in order if column in columns]
    if order != columns:
        old, new = old.swapaxes(1, 2), new.swapaxes(1, 2)
    weights = (
        new.reshape(count, -1).sum(axis=1) if isinstance(before, LayeredGrid) else draws.weights
    )
    for column in order:
        rows = (mass.reshape(*mass.shape[:2], -1).sum(axis=2)[layer] for mass in (old, new))
        edges = (np.ascontiguousarray(cells.edges[column]) for cells in (before, after))
        values[:, column], i, j = _match(values[:, column].copy(), *rows, *edges)
        if column not in reshaped:  # a path beyond the cells stays as far beyond them
            was = draws.values[:, column]
            values[:, column] += was - np.clip(was, *before.edges[column][[0, -1]])
        old, new, layer = old[layer, i], new[layer, j], np.arange(count)
    if isinstance(before, LayeredGrid):
        values += (values - draws.values) @ before.slopes.T
    recent = np.concatenate([draws.recent[:, :-1], values[:, None]], axis=1)
    return replace(draws, recent=recent, weights=weights)


@compiled
def _match(
    values: Floats, old: Floats, new: Floats, old_edges: Floats, new_edges: Floats
) -> tuple[Floats, Integers, Integers]:
    """The quantile of `new[n]` at the rank of `values[n]` in `old[n]`, and the cells of both."""
    moved = np.empty(values.size)
    left, entered = np.empty(values.size, np.int64), np.empty(values.size, np.int64)
    for n in range(values.size):
        i, rank = 0, 0.0
        while i < old.shape[1] - 1 and old_edges[i + 1] < values[n]:
            rank += old[n, i]
            i += 1
        rank += old[n, i] * (values[n] - old_edges[i]) / (old_edges[i + 1] - old_edges[i])
        rank = min(max(rank / (old[n].sum() + TINY), 1e-12), 1 - 1e-12) * new[n].sum()
        j = 0
        while j < new.shape[1] - 1 and rank > new[n, j]:
            rank -= new[n, j]
            j += 1
        share = min(rank / (new[n, j] + TINY), 1.0)
        moved[n] = new_edges[j] + share * (new_edges[j + 1] - new_edges[j])
        left[n], entered[n] = i, j
    return moved, left, entered
