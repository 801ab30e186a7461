"""One value of a path: where it stands, whether it can be right, and what the model makes of it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from engine.core.errors import MacroscapeError, blame
from engine.core.maps import Map
from engine.data import Dataset
from engine.data.periods import spoken
from engine.data.shaping.declarations import spoken_bounds
from engine.density.distribution import Distribution
from engine.forecasting.forecast import Forecast
from engine.shocks.scenario import Scenario

LEAST_SHARE, FEW_SHARE = 0.01, 0.1  # of the paths: below one a value is refused, below both doubted
SLIVER = 1e-6  # the width of a value that has none, in deviations of its variable
FARTHEST = 3.0  # times the data's range, beyond that range: further out the units must be wrong


@dataclass(frozen=True)
class Given:
    """A variable's value in one period. `cell` names it in words, and `field` in the file."""

    horizon: int
    column: int
    value: float
    sd: float
    meaning: str
    cell: str
    field: str

    @property
    def informs(self) -> bool:
        """Whether the other variables are conditioned on it."""
        return self.meaning != "imposed"

    def through(self, scale: Map) -> "Given":
        """On a model's own scale, where the spread stays normal and so keeps within any bounds."""
        low, middle, high = scale.inverse(scale.inside(self.value + self.sd * np.arange(-1, 2)))
        return replace(self, value=float(middle), sd=float(high - low) / 2)


@dataclass(frozen=True)
class Reading:
    """What the model makes of one value, given those before it.

    `below` is the chance of a lower one, `log_density` its density, and `share` the effective
    share of paths or analogues that bear it out.
    """

    below: float
    log_density: float
    share: float = 1.0

    @property
    def score(self) -> float:
        """The surprise, in standard deviations of a normal."""
        return float(ndtri(np.clip(self.below, 1e-15, 1 - 1e-15)))


class Follower(ABC):
    """Takes one model's distributions along the paths."""

    @abstractmethod
    def forward(
        self, predicted: Distribution, horizon: int, values: list[Given]
    ) -> tuple[Distribution, list[Reading]]:
        """The period with its `values` set, if it has any; and a reading of each."""

    def backward(self, filtered: dict[int, Distribution]) -> dict[int, Distribution]:
        """Consecutive periods, by horizon, each given the values in the later ones too."""
        return filtered

    @property
    def support(self) -> float | None:
        """The effective number of paths or analogues where they are fewest, if it has such."""
        return None

    ancestors: int | None = None  # the distinct first periods that a known path leaves


def cell_name(forecast: Forecast, column: int, horizon: int) -> str:
    origin, label = forecast.origin, forecast.data.variables[column].label
    return f"{label} in {spoken(origin + horizon)}" if origin else f"{label} at horizon {horizon}"


def values_of(scenario: Scenario, forecast: Forecast) -> list[Given]:
    """The paths' values within the forecast's horizons, checked, in the order that they apply."""
    found = []
    for i, path in enumerate(scenario.paths):
        with blame(f"paths.{i}.variable"):
            column = forecast.data.column(path.variable)
        if path.sd > FARTHEST * np.ptp(_seen(forecast.data, column)):
            raise MacroscapeError("The spread dwarfs the data. Check its units.", f"paths.{i}.sd")
        for h, value in path.given.items():
            if h <= len(forecast):
                cell, field = cell_name(forecast, column, h), f"paths.{i}.values.{h - 1}"
                with blame(field):
                    check_value(forecast.data, column, value, cell)
                found.append(Given(h, column, value, path.sd, path.meaning, cell, field))
    return sorted(found, key=lambda one: (one.horizon, not one.informs, one.sd > 0))


def check_value(data: Dataset, column: int, value: float, cell: str) -> None:
    """Refuse a value that passes a bound, or that must be in other units than the variable."""
    variable, seen = data.variables[column], _seen(data, column)
    if not variable.limits[0] <= value <= variable.limits[1]:
        raise MacroscapeError(
            f"{cell} cannot be {value:g}. Choose a value {spoken_bounds(variable)}."
        )
    low, high, growth = seen.min(), seen.max(), column == data.growth and data.rate != "none"
    like_an_index = growth and value >= max(80, 2 * high)
    if like_an_index or not low - FARTHEST * (high - low) <= value <= high + FARTHEST * (
        high - low
    ):
        unit = f" ({variable.unit})" if variable.unit else ""
        cause, remedy = (
            ("looks like a level, where growth is expected", f"Give growth rates{unit}")
            if growth and value > 0
            else ("is far beyond anything on record", f"Check its units{unit}")
        )
        raise MacroscapeError(
            f"{cell} is {value:g}, which {cause}: the data run from {low:.3g} to {high:.3g}. "
            f"{remedy}."
        )


def _seen(data: Dataset, column: int) -> np.ndarray:
    return np.asarray(data.values[data.complete, column])
