"""Shocks that reshape one variable's distribution.

Each works on `rows`: distributions over the cells between `edges`, each summing to one. Ordered
last, there is a row for every cell of the other variables. Ordered first, there is one row, the
marginal, and the other variable follows through its conditional distribution.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy
from scipy import special

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError
from engine.core.maps import IDENTITY, Map, Translation
from engine.density.lattice import CELLS, Lattice, centres, cut_at, rebin
from engine.density.marginal import Histogram, Marginal
from engine.density.warped import WarpedMarginal
from engine.shocks import scenario as kinds
from engine.shocks.discretize import Cells
from engine.shocks.units import to_model, to_units

LEAST_KEPT = 1e-4  # a cap that keeps less than this rests on nothing but the kernel's tails
TAIL = 1e-3  # beyond this, a lattice holds too little to tell a conditional distribution
TINY = 1e-300


def transform(lattice: Cells, column: int, shock: kinds.Transform, scale: Map = IDENTITY) -> Cells:
    """Apply a shock. One that changes nothing returns the very same lattice."""
    joint, edges = lattice.rows(column), lattice.edges[column]
    marginal, totals = joint.sum(axis=0), joint.sum(axis=1, keepdims=True)
    if _is_idle(shock, marginal, scale.forward(edges)):
        return lattice
    _check_bounds(shock, scale)
    first, before = shock.order == "first", lattice
    rows = marginal[None] if first else np.where(totals > TINY, joint / (totals + TINY), marginal)
    weights = np.ones(1) if first else totals[:, 0]
    rows, moved = _reshape(shock, *to_units(rows, edges, scale), lattice.resolution)
    rows, new_edges = to_model(rows, moved, scale, weights)
    if not first:
        joint = rows * totals
    elif isinstance(lattice, Lattice) and lattice.linear:
        lattice, given = _extrapolated(lattice, column, centres(new_edges))
        joint = given * rows[0]
    else:
        joint = _conditionals(joint, edges, centres(new_edges)) * rows[0]
    after = lattice.with_rows(column, joint, new_edges, others_fixed=not first)
    if isinstance(shock, kinds.Shift) and column in before.exact:
        exact = _shifted(before.exact[column], shock.size, scale)
        return replace(after, exact={**after.exact, column: exact})
    return after


def _shifted(marginal: Marginal, size: float, scale: Map) -> Marginal:
    """A shift keeps the whole shape, with the far tails that no lattice holds."""
    if scale == IDENTITY:
        return WarpedMarginal(marginal, Translation(size))
    cells = marginal.histogram
    rows, edges = to_units(cells.weights[None], cells.edges, scale)
    rows, edges = to_model(rows, edges + size, scale, np.ones(1))
    return Histogram(rows[0], edges)


def _check_bounds(shock: kinds.Transform, scale: Map) -> None:
    low, high = scale.bounds
    for field in ("value", "mean"):
        if not low <= (value := getattr(shock, field, low)) <= high:
            raise MacroscapeError(
                f"{shock.variable} cannot be {value:g}: it lies between {low:g} and {high:g}. "
                "Choose a value within its bounds.",
                field,
            )


def _is_idle(shock: kinds.Transform, marginal: Floats, edges: Floats) -> bool:
    match shock:
        case kinds.Shift(size=0) | kinds.Scale(factor=1) | kinds.Skew(amount=0):
            return True
        case kinds.Cap(share=0) | kinds.Floor(share=0):
            return True
        case kinds.Cap():
            below = np.interp(shock.upper, edges, np.append(0, marginal.cumsum()))
            return _keeps_all(below, f"A cap at {shock.upper:g} lies below", "Raise", "upper")
        case kinds.Floor():
            below = np.interp(shock.lower, edges, np.append(0, marginal.cumsum()))
            return _keeps_all(1 - below, f"A floor at {shock.lower:g} lies above", "Lower", "lower")
    return False


def _keeps_all(kept: float, what: str, remedy: str, field: str) -> bool:
    if kept < LEAST_KEPT:
        raise MacroscapeError(
            f"{what} practically all the probability, so nothing is left. {remedy} it, or use a "
            "shift to move the whole distribution.",
            field,
        )
    return bool(kept > 1 - 1e-12)


def _reshape(
    shock: kinds.Transform, rows: Floats, edges: Floats, count: int
) -> tuple[Floats, Floats]:
    """The new rows and edges. A distribution that needs new cells gets about `count`."""
    match shock:
        case kinds.Shift():
            if abs(shock.size) > 1e4 * np.ptp(edges):
                raise MacroscapeError("The shift dwarfs the data. Check its units.", "size")
            return rows, edges + shock.size
        case kinds.Scale():
            mean, _ = _moments(rows, edges)
            return _move(rows, mean + max(shock.factor, 1e-6) * (edges - mean), count)
        case kinds.Skew():
            return _move(rows, _skewed(rows, edges, shock.amount), count)
        case kinds.Cap():
            return _cap(rows, edges, shock.upper, shock.share)
        case kinds.Floor():
            rows, edges = _cap(rows[:, ::-1], -edges[::-1], -shock.lower, shock.share)
            return rows[:, ::-1], -edges[::-1]
        case _:
            cells, edges = _replacement(shock, 1e-9 * float(np.ptp(edges)))
            if cells.size > count:
                coarse = np.linspace(edges[0], edges[-1], count + 1)
                cells, edges = rebin(cells[None], edges, coarse)[0], coarse
            return np.tile(cells, (len(rows), 1)), edges


def _moments(rows: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Each row's mean and deviation, as columns. `edges` may differ from row to row."""
    middles = (edges[..., 1:] + edges[..., :-1]) / 2
    mean = (rows * middles).sum(axis=1, keepdims=True)
    squares = (middles - mean) ** 2 + np.diff(edges) ** 2 / 12
    return mean, np.sqrt((rows * squares).sum(axis=1, keepdims=True))


def _skewed(rows: Floats, edges: Floats, amount: float) -> Floats:
    """The sinh-arcsinh map of standardised values, brought back to the mean and deviation."""
    mean, sd = _moments(rows, edges)
    z = (edges - mean) / sd
    bent = np.cosh(amount) * z + np.sinh(amount) * np.sqrt(1 + z**2)
    bent_mean, bent_sd = _moments(rows, bent)
    return mean + sd * (bent - bent_mean) / bent_sd


def _move(rows: Floats, moved: Floats, count: int) -> tuple[Floats, Floats]:
    """Put rows whose edges have moved, each in its own way, back on one set of cells."""
    holds = rows > 1e-10
    edges = np.linspace(moved[:, :-1][holds].min(), moved[:, 1:][holds].max(), 2 * count)
    rows = rebin(rows, moved, edges)
    return rows / rows.sum(axis=1, keepdims=True), edges


def _cap(rows: Floats, edges: Floats, upper: float, share: float) -> tuple[Floats, Floats]:
    rows, edges = cut_at(rows, edges, upper)
    inside = int((centres(edges) < upper).sum())
    body = rows[:, :inside].copy()
    body[:, -1] += TINY  # a row with nothing under the cap moves to the cap itself
    moved = share * rows[:, inside:].sum(axis=1, keepdims=True)
    body += moved * (body / body.sum(axis=1, keepdims=True))
    if share == 1:
        return body, edges[: inside + 1]
    return np.hstack([body, (1 - share) * rows[:, inside:]]), edges


def _replacement(shock: kinds.Replacement, sliver: float) -> tuple[Floats, Floats]:
    """The cells' probabilities, and their edges. A point is a cell one `sliver` wide."""
    match shock:
        case kinds.Point() | kinds.Known():
            return _point(shock.value, sliver)
        case kinds.Normal():
            return _normal(shock.mean, shock.sd, -np.inf, np.inf, sliver)
        case kinds.TruncatedNormal():
            return _normal(shock.mean, shock.sd, shock.lower, shock.upper, sliver)
        case kinds.Gamma():
            shape, scale, start = shock.shape, shock.scale, shock.lower
            low, high = start + scale * special.gammaincinv(shape, [1e-9, 1 - 1e-9])
            high = high if shock.upper is None else min(high, shock.upper)
            return _cells(lambda x: special.gammainc(shape, (x - start) / scale), low, high, sliver)
        case kinds.Drawn():
            values, heights = np.array(shock.points).T
            area = scipy.interpolate.PchipInterpolator(
                values, heights / heights.max()
            ).antiderivative()
            return _cells(lambda x: area(x) / area(values[-1]), values[0], values[-1], sliver)


def _point(value: float, sliver: float) -> tuple[Floats, Floats]:
    half = max(sliver, 1e-13 * abs(value))
    return np.ones(1), np.array([value - half, value + half])


def _normal(
    mean: float, sd: float, lower: float, upper: float, sliver: float
) -> tuple[Floats, Floats]:
    low, high = max(lower, mean - 6.5 * sd), min(upper, mean + 6.5 * sd)
    return _cells(lambda x: special.ndtr((x - mean) / sd), low, high, sliver)


def _cells(
    cdf: Callable[[Floats], Floats], low: float, high: float, sliver: float
) -> tuple[Floats, Floats]:
    if 0 <= high - low < CELLS * max(sliver, 1e-13 * abs(low)):
        return _point((low + high) / 2, sliver)
    edges = np.linspace(low, high, CELLS)
    cells = np.maximum(np.diff(cdf(edges)), 0)
    if high < low or cells.sum() < 1e-8:
        raise MacroscapeError(
            "The bounds cut off practically all of this distribution. Widen them.", "upper"
        )
    return cells / cells.sum(), edges


def _conditionals(joint: Floats, edges: Floats, values: Floats) -> Floats:
    """The other variable's distribution given each of `values`, one to a column.

    Beyond the last cell that holds probability, it stays as it is there.
    """
    marginal = joint.sum(axis=0)
    held = np.flatnonzero(marginal > TINY)
    given = joint[:, held] / marginal[held]
    place = np.interp(values, centres(edges)[held], np.arange(held.size))
    left = place.astype(int)
    right = np.minimum(left + 1, held.size - 1)
    return given[:, left] * (1 - (place - left)) + given[:, right] * (place - left)


def _extrapolated(lattice: Lattice, column: int, values: Floats) -> tuple[Lattice, Floats]:
    """`_conditionals` that go on along the regression line, and a lattice with cells for them."""
    marginal, covariance = lattice.marginal(column), lattice.covariance
    near = np.clip(values, marginal.quantile(TAIL), marginal.quantile(1 - TAIL))
    given = _conditionals(lattice.rows(column), lattice.edges[column], near)
    further = (values - near) * covariance[0, 1] / covariance[column, column]
    rows, edges = _move(given.T, lattice.edges[1 - column] + further[:, None], CELLS)
    both = (lattice.edges[0], edges) if column == 0 else (edges, lattice.edges[1])
    return replace(lattice, edges=both), rows.T
