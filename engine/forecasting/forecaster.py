"""What a forecast needs of the model that made it. `engine.models.base.Model` provides it all."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from engine.core.arrays import Floats
from engine.data import Dataset
from engine.data.sample import Sample
from engine.density.distribution import Distribution


@dataclass(frozen=True)
class Abilities:
    """What a model can do beyond forecasts and one-period shocks, for pages to offer or hide."""

    held_shocks: bool = True
    cumulative: bool = True  # and whole simulated paths
    analogues: bool = False  # effective analogues, and the periods behind each mode
    missing_values: bool = False
    quick: bool = True  # fits in a moment; pages fit any other model in the background
    quick_again: bool = False  # not quick, but once it is fitted a real-time refit is
    # What there is to look inside. With "chain", the model has an MCMC `convergence`.
    dynamics: tuple[str, ...] = ()

    @property
    def quick_refits(self) -> bool:
        return self.quick or self.quick_again


@dataclass(frozen=True, eq=False)
class Paths:
    """Simulated futures, of shape (paths, periods, variables).

    Each of the `values` was drawn from a Gaussian at its `centres`, of widths `scales`. A model
    with no such Gaussians gives the values again, and widths of zero.
    """

    values: Floats
    centres: Floats
    scales: Floats


class Forecaster(Protocol):
    name: ClassVar[str]
    abilities: ClassVar[Abilities]
    data: Dataset
    sample: Sample
    settings: Any
    seed: int

    def onward(self, history: Floats, impact: Distribution, steps: int) -> list[Distribution]: ...
    def on_own_scale(self, distribution: Distribution) -> Distribution: ...
    def simulate(
        self, history: Floats, impact: Distribution, steps: int, rng: np.random.Generator, size: int
    ) -> Paths: ...
    def analogues(self, history: Floats) -> float | None: ...
    def cautions(self, history: Floats) -> list[str]: ...
    def sample_cautions(self) -> list[str]: ...
    def unfamiliar(self, impact: Distribution) -> float: ...
    def refit(self, sample: Sample) -> Any: ...
