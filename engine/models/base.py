"""The model contract. Forecasts, shocks, bands and pages use nothing else of a model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from engine.arrays import Floats
from engine.data import Dataset
from engine.density.distribution import Distribution
from engine.density.mixture import Mixture
from engine.errors import MacroscapeError, blame
from engine.forecast import Forecast
from engine.models.sample import FEWEST_TRANSITIONS, Sample, transition_rows

MOST_HORIZONS = 40


class Settings(BaseModel):
    """A model's settings. Each field's title and description feed the menus and the errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


@dataclass(frozen=True, eq=False)
class Paths:
    """Simulated futures, of shape (paths, steps, variables).

    Each of the `values` was drawn from a Gaussian at its `centres`, of widths `scales`.
    """

    values: Floats
    centres: Floats
    scales: Floats


S = TypeVar("S", bound=Settings)


class Model(ABC, Generic[S]):
    """A fitted model. A `history` is an array of observations, the latest last."""

    name: ClassVar[str]
    label: ClassVar[str]
    settings_type: ClassVar[type[Settings]]

    def __init__(self, data: Dataset, settings: S, sample: Sample, seed: int = 0) -> None:
        self.data, self.settings, self.sample, self.seed = data, settings, sample, seed

    @abstractmethod
    def step(self, history: Floats) -> Mixture:
        """The distribution of the next period."""

    @abstractmethod
    def carry(self, history: Floats, impact: Distribution, steps: int) -> list[Mixture]:
        """The `steps` periods that follow the next one, if that is distributed as `impact`."""

    @abstractmethod
    def simulate(
        self, history: Floats, first: Floats, steps: int, rng: np.random.Generator
    ) -> Paths:
        """Continue each draw in `first`, of the next period, for `steps` more."""

    def analogues(self, history: Floats) -> float | None:
        """How many historical periods the forecast rests on, where the model works by analogy."""
        return None

    def cautions(self, history: Floats) -> list[str]:
        """What limits a forecast from this history, in plain words."""
        return []

    def unfamiliar(self, impact: Distribution) -> float:
        """The probability of states about which the sample says almost nothing."""
        return 0.0

    def refit(self, sample: Sample) -> Self:
        return type(self)(self.data, self.settings, sample, self.seed)

    def origins(self, real_time: bool = False) -> list[pd.Period]:
        """Every period that a forecast can start from."""
        first = transition_rows(self.data)[FEWEST_TRANSITIONS - 1] if real_time else 0
        return [self.data.dates[row] for row in np.flatnonzero(self.data.complete) if row >= first]

    def forecast(
        self,
        origin: str | pd.Period | None = None,
        horizons: int = 8,
        *,
        real_time: bool = False,
        state: Mapping[str, float] | None = None,
    ) -> Forecast:
        """The outlook from `origin`, the last observed period (by default the latest).

        `real_time` estimates on data up to the origin only. `state` replaces the values observed
        at the origin, for a hypothetical forecast, which then has no dates and no outcome.
        """
        if not (isinstance(horizons, int) and 1 <= horizons <= MOST_HORIZONS):
            raise MacroscapeError(
                f"Choose from 1 to {MOST_HORIZONS} horizons, not {horizons}.", "horizons"
            )
        with blame("origin"):
            row = len(self.data.values) - 1 if origin is None else self.data.row(origin)
        history = self.data.values[: row + 1].copy()
        with blame("state"):
            for name, value in (state or {}).items():
                if not math.isfinite(value):
                    raise MacroscapeError(f"The state needs a finite number for {name}.")
                history[-1, self.data.column(name)] = value
        if not np.isfinite(history[-1]).all():
            raise MacroscapeError(
                f"A value is missing in {self.data.dates[row]}. Choose another date.", "origin"
            )
        model = self.refit(Sample.of(self.data, row)) if real_time else self
        return model.project(history, horizons, None if state else row)

    def project(self, history: Floats, horizons: int, row: int | None) -> Forecast:
        """The forecast from a history that ends at `row` of the data, or is hypothetical."""
        first = self.step(history)
        return Forecast(self, history, row, (first, *self.carry(history, first, horizons - 1)))
