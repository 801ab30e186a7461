"""The modes of a joint density, and the indicators of how split it is."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.core.arrays import Booleans
from engine.core.errors import MacroscapeError
from engine.data import Dataset
from engine.density.basins import Basins
from engine.density.distribution import Pair


@dataclass(frozen=True)
class ModeRule:
    """What counts as a mode.

    A peak whose saddle towards a higher one is above `saddle` times its own height joins that
    neighbour. A basin with at least `min_mass` of the probability is a mode.
    """

    saddle: float = 0.9
    min_mass: float = 0.05

    def __post_init__(self) -> None:
        if not 0 < self.saddle <= 1:
            raise MacroscapeError(
                f"The saddle threshold lies above 0 and up to 1, not at {self.saddle:g}. Try 0.9.",
                "saddle",
            )
        if not 0.001 <= self.min_mass <= 0.5:
            raise MacroscapeError(
                f"A mode's least mass lies from 0.001 to 0.5, not at {self.min_mass:g}. Try 0.05.",
                "min_mass",
            )


@dataclass(frozen=True)
class Mode:
    """A peak, and the probability of its basin. The `good` one has the loosest conditions."""

    location: dict[str, float]
    mass: float
    good: bool
    basin: int = field(repr=False, compare=False)


@dataclass(frozen=True)
class Indicators:
    """How far a density is from a single Gaussian hill.

    `outside_mass` lies outside the heaviest mode, and `bad_mass` in all modes but the good one.
    `dip` is the depth of the valley between the two heaviest modes, from 0 to 1.
    `gaussian_distance` is the total variation from the Gaussian of the same mean and covariance.
    """

    modes: int
    outside_mass: float
    bad_mass: float
    dip: float
    gaussian_distance: float


def find_modes(basins: Basins, data: Dataset, min_mass: float, pair: Pair = (0, 1)) -> list[Mode]:
    """The modes, heaviest first. The heaviest basin is always one.

    The good one is judged by financial conditions if they are in the `pair`, or else by growth.
    """
    masses, locations = basins.masses.tolist(), basins.locations.tolist()
    order = sorted(range(len(masses)), key=lambda basin: -masses[basin])
    kept = [basin for basin in order if masses[basin] >= min_mass or basin == order[0]]
    variables = [data.variables[column] for column in pair]
    judge = min((1, 0), key=lambda i: ("financial", "growth", "other").index(variables[i].role))
    adverse = 1 if variables[judge].bad == "high" else -1
    good = min(kept, key=lambda basin: adverse * locations[basin][judge])
    names = [variable.name for variable in variables]
    return [
        Mode(dict(zip(names, locations[b], strict=True)), masses[b], b == good, b) for b in kept
    ]


def bad_mass(modes: Sequence[Mode]) -> float:
    return float(sum(mode.mass for mode in modes if not mode.good))


def area_of(modes: Sequence[Mode], basins: Basins) -> Booleans:
    """The cells of the grid that belong to any of these modes."""
    return np.isin(basins.labels, [mode.basin for mode in modes])
