"""What the threshold and the switching model share: two regimes, a driver and a sampler."""

import math
from abc import abstractmethod
from typing import Any, TypeVar

import numpy as np
from pydantic import Field

from engine.core.arrays import Floats
from engine.core.errors import blame
from engine.data import Dataset
from engine.data.sample import Sample
from engine.models.bayesian.linear import BayesianModel, BayesianSettings
from engine.models.mcmc_diagnostics import Convergence
from engine.models.settings import Setting
from engine.models.structural import choosing

FEWEST = 40
CHAINS = 2


class RegimeSettings(BayesianSettings):
    driver: str = Field(
        "", title="Regime variable", description="The variable whose level brings on a crisis."
    )
    least_share: float = Field(
        0.1,
        ge=0.02,
        le=0.4,
        title="Smallest regime",
        description="The least share of the sample that each regime must hold.",
    )
    draws: int = Field(
        20_000,
        ge=200,
        le=400_000,
        title="Draws",
        description="Sweeps of the sampler, over two chains. More is steadier but slower.",
    )
    burn_in: float = Field(
        0.25,
        ge=0.1,
        le=0.9,
        title="Burn-in",
        description="The share of each chain that is discarded while it settles.",
    )

    @property
    def sweeps(self) -> tuple[int, int]:
        """How many each chain discards, and how many it makes."""
        length = self.draws // CHAINS
        return int(length * self.burn_in), length


S = TypeVar("S", bound=RegimeSettings)


class RegimeModel(BayesianModel[S]):
    states = ("Calm", "Crisis")
    convergence: Convergence

    @classmethod
    def defaults(cls, data: Dataset) -> dict[str, Any]:
        return super().defaults(data) | {"driver": data.names[data.financial]}

    @classmethod
    def menu(cls, data: Dataset) -> list[Setting]:
        return choosing(super().menu(data), "driver", data.names)

    @classmethod
    def fewest(cls, data: Dataset, settings: S) -> int:
        return FEWEST

    @classmethod
    def sample_of(cls, data: Dataset, settings: S, seed: int, through: int | None = None) -> Sample:
        with blame("driver"):
            data.column(settings.driver)
        return super().sample_of(data, settings, seed, through)

    @property
    def driver(self) -> int:
        return self.data.column(self.settings.driver)

    @property
    def side(self) -> int:
        """1 if the driver's adverse side is the high one, and -1 if the low."""
        return self.data.variables[self.driver].adverse

    def in_units(self, levels: Floats) -> Floats:
        """Levels of the driver, from the model's scale to its own units."""
        return self.sample.scales[self.driver].forward(levels)

    @property
    def least(self) -> int:
        """The fewest observations that a regime may hold."""
        share = math.ceil(self.settings.least_share * self.sample.rows.size)
        return max(share, len(self.data.names) + 2)

    @property
    @abstractmethod
    def crisis(self) -> Floats:
        """The posterior probability of the crisis regime, for each transition of the sample."""

    @property
    @abstractmethod
    def cramped(self) -> bool:
        """Whether the data would have a regime smaller than it may be."""

    def spells(self) -> list[tuple[int, int]]:
        """The first and last rows of each run in which a crisis is more likely than not."""
        rows = np.unique(self.sample.rows[self.crisis > 0.5])
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if rows.size else []
        return [(int(run[0]), int(run[-1])) for run in runs]

    def diagnostics(self) -> dict[str, Any]:
        dates = self.data.dates
        return (
            super().diagnostics()
            | self.convergence.to_dict()
            | {
                "crisis_share": float(self.crisis.mean()),
                "crises": [f"{dates[first]}:{dates[end]}" for first, end in self.spells()],
            }
        )

    def cautions(self, history: Floats) -> list[str]:
        cramped = (
            f"One regime is held at its least size, {self.least} {self.data.period_word}s, so it "
            "has too few observations to be well defined. Use a longer sample, or the Bayesian VAR."
        )
        return self.convergence.cautions() + [cramped] * self.cramped + super().cautions(history)
