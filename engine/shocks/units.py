"""A shock is stated in a variable's own units, while its cells lie on the model's scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.arrays import Floats
from engine.core.maps import IDENTITY, Map, compose
from engine.density.blend import Blend
from engine.density.distribution import Distribution
from engine.density.lattice import centres, cut_at
from engine.density.warped import Warped

NEGLIGIBLE = 1e-3  # the probability that a shock may push past a bound without piling it up there


@dataclass(frozen=True, eq=False)
class Part:
    """One model's own distribution in a forecast, its `share`, and the `maps` to the units."""

    distribution: Distribution
    share: float
    maps: Sequence[Map]


def parts_of(whole: Distribution, maps: Sequence[Map], share: float = 1.0) -> Iterator[Part]:
    if isinstance(whole, Warped):
        yield from parts_of(whole.inner, list(map(compose, whole.maps, maps)), share)
    elif isinstance(whole, Blend):
        for own, part in zip(whole.shares, whole.parts, strict=True):
            yield from parts_of(part, maps, share * own)
    else:
        yield Part(whole, share, maps)


def with_parts(whole: Distribution, parts: Iterator[Distribution]) -> Distribution:
    """`whole`, with these in the places of its `parts_of`."""
    if isinstance(whole, Warped):
        return replace(whole, inner=with_parts(whole.inner, parts))
    if isinstance(whole, Blend):
        return replace(whole, parts=tuple(with_parts(part, parts) for part in whole.parts))
    return next(parts)


def reweighed(whole: Distribution, factors: Iterator[float]) -> tuple[Distribution, float]:
    """`whole`, with each part's share multiplied by its factor; and the sum of those products."""
    if isinstance(whole, Warped):
        inner, total = reweighed(whole.inner, factors)
        return whole if inner is whole.inner else replace(whole, inner=inner), total
    if isinstance(whole, Blend):
        parts, totals = zip(*(reweighed(part, factors) for part in whole.parts), strict=True)
        shares = np.maximum(whole.shares * totals, 1e-200)
        return replace(whole, shares=shares / shares.sum(), parts=parts), float(shares.sum())
    return whole, next(factors)


def to_units(rows: Floats, edges: Floats, scale: Map) -> tuple[Floats, Floats]:
    """Rows of cells with their edges in units. Those that rounding would close are merged."""
    if scale == IDENTITY:
        return rows, edges
    return _confined(rows, scale.forward(edges), *_interior(scale, 1e-4))


def to_model(rows: Floats, edges: Floats, scale: Map, weights: Floats) -> tuple[Floats, Floats]:
    """The reverse. What a shock has pushed past a bound rests on it, as an observation would."""
    if scale == IDENTITY:
        return rows, edges
    passed = _beyond(weights @ rows, edges, scale) > NEGLIGIBLE
    rows, edges = _confined(rows, edges, *_interior(scale, 1.0 if passed else 1e-4))
    return rows, scale.inverse(edges)


def _beyond(cells: Floats, edges: Floats, scale: Map) -> float:
    """The probability outside the bounds, or on them."""
    below, within = np.interp(_interior(scale, 1e-5), edges, np.append(0, cells.cumsum()))
    return float(below + cells.sum() - within)


def _interior(scale: Map, margins: float) -> tuple[float, float]:
    """The bounds, each drawn in by so many of the margins that observations keep from them."""
    low, high = (
        b + margins * (float(scale.inside(b)) - b) if np.isfinite(b) else b for b in scale.bounds
    )
    return low, high


def _confined(rows: Floats, edges: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """All probability outside the range goes to a narrow cell at its nearer end."""
    if low <= edges[0] and edges[-1] <= high:
        return rows, edges
    finite = [end for end in (low, high) if np.isfinite(end)]
    sliver = 1e-7 * min(np.ptp(edges) + np.abs(finite).max(), high - low)
    if edges[-1] <= low + sliver or edges[0] >= high - sliver:
        start = low if edges[0] < high - sliver else high - sliver
        return rows.sum(axis=1, keepdims=True), np.array([start, start + sliver])
    edges = edges + 1e-6 * sliver * np.arange(edges.size)  # a cell of no width could not be cut
    for cut in (low, low + sliver, high - sliver, high):
        rows, edges = cut_at(rows, edges, cut)
    inside = np.flatnonzero((centres(edges) > low) & (centres(edges) < high))
    first, end = inside[0], inside[-1] + 1
    kept = rows[:, first:end].copy()
    kept[:, 0] += rows[:, :first].sum(axis=1)
    kept[:, -1] += rows[:, end:].sum(axis=1)
    return kept, edges[first : end + 1]
