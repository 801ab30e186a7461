"""Views, met by entropic tilting.

A view says that the mean of some feature g is a target. The distribution closest to p, in the
Kullback-Leibler sense, that meets a set of views is p exp(λ·g), normalised, where λ minimises a
convex dual. For a view ordered last each row is normalised by itself, which holds the other
variable's marginal still. Views on different variables are met in turn until all hold.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, blame
from engine.core.maps import Map
from engine.data import Dataset
from engine.density.lattice import centres, cut_at
from engine.density.modes import Mode, area_of
from engine.forecasting.outlook import Outlook
from engine.shocks import scenario as kinds
from engine.shocks.discretize import Cells

TOLERANCE = 1e-7
ROUNDS = 200


@dataclass(frozen=True, eq=False)
class _Constraint:
    """The mean of `gap`, which broadcasts against `lattice.rows(column)`, must be zero."""

    index: int
    view: kinds.View
    column: int
    gap: Floats

    def miss(self, lattice: Cells) -> float:
        return abs(float((lattice.rows(self.column) * self.gap).sum()))


def tilt(
    lattice: Cells, views: dict[int, kinds.View], before: Outlook, maps: Sequence[Map]
) -> tuple[Cells, float]:
    """The closest lattice that meets `views`, and its divergence from this one.

    `views` are keyed by their place in the scenario. `before` reads the modes off the lattice.
    `maps` take its cells to the units in which the views are stated.
    """
    data = before.data
    met = [_already_met(view, before, i) for i, view in views.items()]
    if all(met):
        return lattice, 0.0
    start = _cut(lattice, views, data, maps)
    constraints = [_constraint(i, view, start, before, maps) for i, view in views.items()]
    groups: dict[tuple[int, str], list[_Constraint]] = {}
    for constraint in constraints:
        groups.setdefault((constraint.column, constraint.view.order), []).append(constraint)
    tilted, misses = start, [np.inf]
    for _ in range(ROUNDS):
        for group in groups.values():
            tilted = _project(tilted, group)
        misses.append(max(constraint.miss(tilted) for constraint in constraints))
        if misses[-1] < 100 * TOLERANCE:
            held = tilted.mass > 0
            ratio = np.log(tilted.mass[held]) - np.log(start.mass[held])
            return tilted, max(0.0, float(tilted.mass[held] @ ratio))
        if misses[-1] > 0.999 * misses[-2]:
            break
    raise _impossible(constraints)


def _already_met(view: kinds.View, before: Outlook, index: int) -> bool:
    marginal = before.marginal(view.variable)
    match view:
        case kinds.ModeMass():
            with blame(f"shocks.{index}"):
                miss = sum(mode.mass for mode in _chosen(view, before)) - view.mass
        case kinds.MeanView():
            miss = (marginal.mean - view.value) / marginal.sd
        case _:
            value, probability = _threshold(view)
            miss = float(marginal.cdf(value)) - probability
    return abs(miss) < TOLERANCE


def _threshold(view: kinds.ProbabilityView | kinds.QuantileView) -> tuple[float, float]:
    if isinstance(view, kinds.ProbabilityView):
        return view.below, view.probability
    return view.value, view.level


def _cut(lattice: Cells, views: dict[int, kinds.View], data: Dataset, maps: Sequence[Map]) -> Cells:
    """The same lattice, with an edge at every threshold."""
    for view in views.values():
        if isinstance(view, kinds.ProbabilityView | kinds.QuantileView):
            column = data.column(view.variable)
            at = float(maps[column].inverse(_threshold(view)[0]))
            rows, edges = cut_at(lattice.rows(column), lattice.edges[column], at)
            cut = lattice.with_rows(column, rows, edges, others_fixed=True)
            lattice = replace(cut, exact=lattice.exact)
    return lattice


def _chosen(view: kinds.ModeMass, before: Outlook) -> Sequence[Mode]:
    modes = before.modes
    chosen = [
        mode
        for rank, mode in enumerate(modes, 1)
        if view.mode in (rank, "good" if mode.good else "bad")
    ]
    if not chosen and view.mass > 0:
        raise MacroscapeError(
            f"The outlook has {len(modes)} mode{'s' * (len(modes) > 1)} at horizon "
            f"{before.horizon}, and no such one. Choose another mode or date, or state a view.",
            "mode",
        )
    return chosen


def _constraint(
    index: int, view: kinds.View, lattice: Cells, before: Outlook, maps: Sequence[Map]
) -> _Constraint:
    column = before.data.column(view.variable)
    edges = maps[column].forward(lattice.edges[column])
    values = centres(edges)
    match view:
        case kinds.ModeMass():
            area, grid = area_of(_chosen(view, before), before.basins), before.surface
            i, j = (
                np.searchsorted(centres(axis), maps[plotted].forward(lattice.coordinates(plotted)))
                for axis, plotted in zip((grid.x, grid.y), before.pair, strict=True)
            )
            gap = lattice.rows(column, area[j, i] - view.mass)
        case kinds.MeanView():
            gap = (values[None] - view.value) / (np.ptp(edges) / 10)
        case _:
            value, probability = _threshold(view)
            gap = (values[None] < value) - probability
    return _Constraint(index, view, column, gap)


def _project(lattice: Cells, group: list[_Constraint]) -> Cells:
    """Meet views on one variable, in one order, by damped Newton steps on the dual."""
    column, last = group[0].column, group[0].view.order == "last"
    joint = lattice.rows(column)
    gaps = np.array([np.broadcast_to(constraint.gap, joint.shape) for constraint in group])
    rows, gaps = (joint, gaps) if last else (joint.reshape(1, -1), gaps.reshape(len(group), 1, -1))
    totals = rows.sum(axis=1, keepdims=True)
    rows = rows / np.maximum(totals, 1e-300)
    for _ in range(60):
        weighted = gaps * rows
        means = weighted.sum(axis=2)
        gradient = means @ totals[:, 0]
        if np.abs(gradient).max() < TOLERANCE:
            break
        flat = (weighted * totals).reshape(len(group), -1)
        hessian = flat @ gaps.reshape(len(group), -1).T - (means * totals.T) @ means.T
        step = -np.linalg.solve(hessian + 1e-12 * np.eye(len(group)), gradient)
        exponent = np.tensordot(step, gaps, axes=1)
        stepped = _descend(rows, totals, exponent * min(1, 30 / np.abs(exponent).max()))
        if stepped is None:
            break
        rows = stepped
    tilted = lattice.with_rows(
        column, (rows * totals).reshape(joint.shape), lattice.edges[column], last
    )
    if max(constraint.miss(tilted) for constraint in group) > 100 * TOLERANCE:
        raise _impossible(group)
    return tilted


def _descend(rows: Floats, totals: Floats, exponent: Floats) -> Floats | None:
    """The rows after the longest part of a step that lowers the dual, if any does."""
    for halvings in range(12):
        tilted = rows * np.exp(exponent / 2**halvings)
        norms = np.maximum(tilted.sum(axis=1, keepdims=True), 1e-300)
        if (totals * np.log(norms)).sum() < 1e-15:
            return tilted / norms
    return None


def _impossible(constraints: list[_Constraint]) -> MacroscapeError:
    last = constraints[-1]
    field = {"mode": "mass", "probability": "probability"}.get(last.view.kind, "value")
    if len(constraints) > 1:
        numbers = " and ".join(str(constraint.index + 1) for constraint in constraints)
        message = (
            f"The views in shocks {numbers} contradict each other, or ask for outcomes that the "
            "model rules out. Soften one, or remove it."
        )
    else:
        remedy = "order it first, " if last.view.order == "last" else ""
        message = (
            "No reweighting of the outlook meets this view: it asks for outcomes that the model "
            f"or another shock rules out. Soften it, {remedy}or use a shift."
        )
    return MacroscapeError(message, f"shocks.{last.index}.{field}")
