"""A mode with what a reader needs to judge it: where it lies, and how much history is behind it."""

from dataclasses import dataclass, field

import numpy as np

from engine.core.arrays import Floats
from engine.core.lazy import lazy
from engine.data import Dataset, Variable
from engine.data.shaping.declarations import noun
from engine.density.basins import Basins
from engine.density.distribution import Distribution
from engine.density.mixture import Mixture
from engine.density.modes import Mode, area_of
from engine.density.warped import Warped

THIN = 3.0  # effective periods, below which a mode is an anecdote

# Each word holds from its number of standard deviations from the mean, towards the bad side.
_CONDITIONS = ((0.75, "tight"), (0.25, "slightly tight"), (-0.35, "normal"), (-np.inf, "loose"))
_GROWTH = ((0.5, "weak"), (-0.75, "moderate"), (-np.inf, "strong"))
_LEVELS = (
    (1.75, "very high"),
    (0.6, "high"),
    (-0.6, "moderate"),
    (-1.75, "low"),
    (-np.inf, "very low"),
)


@dataclass(frozen=True)
class DescribedMode(Mode):
    """A peak of the joint density.

    Attributes
    ----------
    location : dict
        The peak, by variable, in the variables' units.
    mass : float
        The probability of its basin.
    good : bool
        Whether it has the loosest financial conditions. That says nothing of growth: see `label`.
    """

    data: Dataset = field(repr=False, compare=False)
    known: int | None = field(repr=False, compare=False)
    plane: Distribution = field(repr=False, compare=False)
    basins: Basins = field(repr=False, compare=False)

    @lazy
    def label(self) -> str:
        """Where it lies against the estimation sample: "tight conditions, deep contraction"."""
        data = self.data
        seen = data.values[: self.known][data.usable[: self.known]]
        columns = sorted(map(data.column, self.location), key=lambda i: (i != data.financial, i))
        return ", ".join(
            _place(data.variables[i], self.location[data.names[i]], seen[:, i]) for i in columns
        )

    @lazy
    def shares(self) -> Floats | None:
        """Each row of the data's share in it, or None for a model without analogues."""
        plane = self.plane
        mixture = plane.inner if isinstance(plane, Warped) else plane
        if not isinstance(mixture, Mixture) or (rows := mixture.components.rows) is None:
            return None
        assert isinstance(plane, Mixture | Warped)
        return np.bincount(rows, plane.shares(area_of([self], self.basins))).astype(float)

    @property
    def support(self) -> float | None:
        """The effective number of historical periods behind it, 1 / sum(shares²), or None."""
        return None if self.shares is None else float(1 / (self.shares**2).sum())

    @property
    def thin(self) -> bool:
        """Whether it rests on fewer than three periods."""
        return (self.support or THIN) < THIN


def _place(variable: Variable, value: float, seen: Floats) -> str:
    z = (value - seen.mean()) / seen.std()

    def word(scale: tuple[tuple[float, str], ...], distance: float) -> str:
        return next(text for least, text in scale if distance >= least)

    if variable.role == "financial":
        return f"{word(_CONDITIONS, variable.adverse * z)} conditions"
    if (name := noun(variable)) != "growth":
        return f"{word(_LEVELS, z)} {name}"
    if (shrinking := variable.adverse * value) > 0:
        return "deep contraction" if shrinking > seen.std() else "contraction"
    return f"{word(_GROWTH, variable.adverse * z)} growth"
