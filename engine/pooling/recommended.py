"""The forecaster to use: a real-time pool led by `branching`, recalibrated on its own past errors.

The kernel is the pool's insurance, against outcomes to which `branching` gives almost no chance.
Weights and corrections both start from their priors, and move as outcomes come in.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import Field

from engine.core.arrays import Floats
from engine.core.parallel import Progress
from engine.density.distribution import Distribution
from engine.evaluation.replay import Replay
from engine.evaluation.scores import scores_and_pits
from engine.forecasting.forecaster import Paths
from engine.pooling.pool import RECORD_PATHS, Pooled, PoolModel, PoolSettings, members_of
from engine.pooling.recalibration import Line, Recalibrated, biases
from engine.pooling.track_record import TrackRecord

QUARTERS_A_FIT = 4  # in the record; a forecast itself always has a fresh fit


class RecommendedSettings(PoolSettings):
    members: str = Field(
        "branching,kernel",
        max_length=300,
        title="Members",
        description="Two to four quick models. The first starts with most of the weight.",
    )
    memory: int = Field(
        40,
        ge=1,
        le=100,
        title="Memory",
        description="The years of past forecasts that set the weights and the corrections.",
    )


@dataclass(frozen=True, eq=False)
class Baseline:
    """A forecast's unshocked first period, and the corrections found so far for each horizon."""

    first: Distribution
    lines: dict[int, list[Line]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Corrected(Recalibrated):
    """One horizon. Scenarios take their `baseline`'s corrections, so only the shock differs."""

    baseline: Baseline


class RecommendedModel(PoolModel):
    """`shifts` and `spreads` (horizons, variables) are the m and s of `recalibration`."""

    name = "recommended"
    label = "Recommended"
    description = "A real-time pool led by the branching VAR, and corrected by its own past errors."
    settings_type = RecommendedSettings
    head_start = 18.0

    @classmethod
    def record_of(cls, replay: Replay, settings: PoolSettings, seed: int) -> TrackRecord:
        members = members_of(replay.data, settings, seed, RECORD_PATHS)
        return TrackRecord(replay, members, settings.memory, scores_and_pits, QUARTERS_A_FIT)

    def estimate(self, progress: Progress | None) -> None:
        super().estimate(progress)
        assert self.record
        known, quarter = self.record.known(self.through), self.data.per_year // 4
        pits = (known.pits * self.weights[:, None]).sum(axis=3)
        overlaps = np.maximum(np.arange(1, len(self.weights) + 1) / quarter, 1)
        self.shifts, self.spreads = biases(pits, known.ages / quarter, overlaps)

    def _learn(self, baseline: Baseline, pooled: Distribution) -> None:
        assert isinstance(pooled, Pooled)
        h = min(pooled.horizon, len(self.weights)) - 1
        baseline.lines[pooled.horizon] = [
            Line.correcting(pooled.marginal(i), m, s)
            for i, (m, s) in enumerate(zip(self.shifts[h], self.spreads[h], strict=True))
        ]

    def _lines(self, history: Floats, baseline: Baseline, horizon: int) -> list[Line]:
        if horizon not in baseline.lines:
            for pooled in super().carry(history, baseline.first, horizon - 1):
                self._learn(baseline, pooled)
        return baseline.lines[horizon]

    def step(self, history: Floats) -> Distribution:
        baseline = Baseline(super().step(history))
        self._learn(baseline, baseline.first)
        return Corrected(baseline.first, baseline.lines[1], baseline)

    def carry(self, history: Floats, impact: Distribution, steps: int) -> list[Distribution]:
        assert isinstance(impact, Corrected) and isinstance(impact.inner, Pooled)
        baseline, later = impact.baseline, super().carry(history, impact.inner, steps)
        for pooled in later if impact.inner is baseline.first else ():
            self._learn(baseline, pooled)
        self._lines(history, baseline, impact.inner.horizon + steps)
        horizons = enumerate(later, impact.inner.horizon + 1)
        return [Corrected(pooled, baseline.lines[h], baseline) for h, pooled in horizons]

    def simulate(
        self, history: Floats, impact: Distribution, steps: int, rng: np.random.Generator, size: int
    ) -> Paths:
        assert isinstance(impact, Corrected)
        values = super().simulate(history, impact.inner, steps, rng, size).values
        for h in range(steps, -1, -1):
            for i, line in enumerate(self._lines(history, impact.baseline, h + 1)):
                values[:, h, i] = line.forward(values[:, h, i])
        return Paths(values, values, np.zeros(history.shape[1]))

    def unfamiliar(self, impact: Distribution) -> float:
        assert isinstance(impact, Corrected)
        return super().unfamiliar(impact.inner)

    def diagnostics(self) -> dict[str, Any]:
        """The corrections by horizon, in normal scores: a shift of 0 and a spread of 1 are none."""
        tables = {"shift": self.shifts.T, "spread": self.spreads.T}
        return super().diagnostics() | {
            f"{name}: {kind}": table[i].round(3).tolist()
            for i, name in enumerate(self.data.names)
            for kind, table in tables.items()
        }
