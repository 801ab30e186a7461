"""A mixture of quick models, weighted at each horizon by how they have done in real time.

The weights are those under which the pool's past log score is highest (Geweke and Amisano's optimal
pool), under a Dirichlet prior that starts the weights equal and keeps each above zero. A
member earns weight by covering outcomes that the others miss, even if it is worse on average.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self, cast

import numpy as np
from pydantic import Field

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError
from engine.core.jit import compiled
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.data.sample import Sample
from engine.data.shaping.vintages import without_vintages
from engine.density.blend import Blend
from engine.density.distribution import Distribution, pick
from engine.evaluation.model_spec import ModelSpec, model_specs
from engine.evaluation.replay import Replay
from engine.forecasting.forecaster import Abilities, Paths
from engine.models.base import Model, Parameter, parameter
from engine.models.settings import Settings, paths_field
from engine.pooling.track_record import TrackRecord

MOST_MEMBERS = 4
RECORD_PATHS = 512  # enough to rank the members, and the same whatever the pool's own paths


class PoolSettings(Settings):
    members: str = Field(
        "volatility,kernel",
        max_length=300,
        title="Members",
        description="Two to four quick models, as in volatility,kernel:bandwidth=auto,var.",
    )
    memory: int = Field(
        50,
        ge=1,
        le=100,
        title="Memory",
        description="The years of past forecasts whose scores set the weights.",
    )
    paths: int = paths_field()


def members_of(data: Dataset, settings: PoolSettings, seed: int, paths: int) -> list[ModelSpec]:
    try:
        members = model_specs(data, settings.members, seed, {"paths": paths}, strict=False)
    except MacroscapeError as error:
        raise MacroscapeError(str(error), "members") from None
    if not 2 <= len(members) <= MOST_MEMBERS or not all(
        m.model_class.abilities.quick for m in members
    ):
        raise MacroscapeError(
            f"A pool takes two to {MOST_MEMBERS} quick models, as in volatility,kernel. "
            "Leave out any pool or sampler.",
            "members",
        )
    return members


def optimal_weights(scores: Floats, head_start: float = 0.0) -> Floats:
    """By EM, from log scores of shape (origins, horizons, members), in which NaN is no score.

    The prior counts as one forecast won by each member, and `head_start` more won by the first.
    """
    prior = 1.0 + head_start * (np.arange(scores.shape[2]) == 0)
    known = np.isfinite(scores).all(axis=2, keepdims=True)
    logs = np.where(known, scores, 0.0)
    density = np.exp(logs - logs.max(axis=2, keepdims=True))
    counted = np.array(np.squeeze(known, 2).T, float, order="C")
    return _climb(density.transpose(1, 2, 0).copy(), counted, prior)


@compiled(fastmath={"reassoc", "contract"})
def _climb(density: Floats, known: Floats, prior: Floats) -> Floats:
    """`density` is (horizons, members, origins), and `known` is 1 where an origin counts."""
    horizons, members, origins = density.shape
    weights, credit = np.full((horizons, members), 1 / members), np.empty(origins)
    for _ in range(500):
        moved = 0.0
        for h in range(horizons):
            credit[:] = 0.0
            for m in range(members):
                for t in range(origins):
                    credit[t] += weights[h, m] * density[h, m, t]
            total = prior.sum() + known[h].sum()
            for m in range(members):
                wins = 0.0
                for t in range(origins):
                    wins += known[h, t] * density[h, m, t] / credit[t]
                weight = (prior[m] + weights[h, m] * wins) / total
                moved, weights[h, m] = max(moved, abs(weight - weights[h, m])), weight
        if moved < 1e-6:
            break
    return weights


@dataclass(frozen=True, eq=False)
class Pooled(Blend):
    """The pool's forecast for one horizon: its members' densities and their weights."""

    horizon: int = 1


class PoolModel(Model[PoolSettings]):
    """`weights` is (horizons, members)."""

    name = "pool"
    label = "Pool"
    description = "A mixture of quick models, weighted at each horizon by their real-time record."
    settings_type = PoolSettings
    abilities = Abilities(quick=False, quick_again=True)
    head_start: ClassVar[float] = 0.0

    def __init__(
        self, data: Dataset, settings: PoolSettings, *rest: Any, **shared: TrackRecord
    ) -> None:
        self.record = shared.get("record")
        super().__init__(data, settings, *rest)

    @classmethod
    def record_of(cls, replay: Replay, settings: PoolSettings, seed: int) -> TrackRecord:
        members = members_of(replay.data, settings, seed, RECORD_PATHS)
        return TrackRecord(replay, members, settings.memory)

    @classmethod
    def prepare(
        cls, replay: Replay, spec: ModelSpec, rows: Sequence[int], progress: Progress | None
    ) -> dict[str, Any]:
        record = cls.record_of(replay, cast(PoolSettings, spec.settings), spec.seed)
        record.fill(min(rows), max(rows), progress)
        return {"record": record}

    @classmethod
    def member_labels(cls, data: Dataset, settings: PoolSettings) -> list[str]:
        return [member.label for member in members_of(data, settings, 0, settings.paths)]

    @classmethod
    def fewest(cls, data: Dataset, settings: PoolSettings) -> int:
        members = members_of(data, settings, 0, settings.paths)
        return max(member.model_class.fewest(data, member.settings) for member in members)

    @classmethod
    def sample_of(
        cls, data: Dataset, settings: PoolSettings, seed: int, through: int | None = None
    ) -> Sample:
        lags = max(map(_lags, members_of(data, settings, seed, settings.paths)))
        return Sample.of(data, through, lags, cls.fewest(data, settings))

    def estimate(self, progress: Progress | None) -> None:
        data, sample = self.data, self.sample
        self.specs = members_of(data, self.settings, self.seed, self.settings.paths)
        self.members = []
        for member in self.specs:
            own = replace(sample, before=sample.before[:, : _lags(member) * len(data.names)])
            self.members.append(member.model_class(data, member.settings, own, self.seed))
        vars(self)["abilities"] = replace(
            self.abilities,
            held_shocks=all(member.abilities.held_shocks for member in self.members),
            cumulative=all(member.abilities.cumulative for member in self.members),
        )
        within = Replay(without_vintages(data), 1)  # one fit needs no data but its own
        self.record = self.record or self.record_of(within, self.settings, self.seed)
        self.through = self.record.data.row(data.periods[len(sample.values) - 1])
        self.scores = self.record.known(self.through, progress).scores
        self.weights = optimal_weights(self.scores, self.head_start)

    def refit(self, sample: Sample) -> Self:
        """A bootstrap's resampled history has no real time, so its weights stay as they are."""
        assert self.record
        return type(self)(self.data, self.settings, sample, self.seed, record=self.record)

    @cached_property
    def _record_across_vintages(self) -> TrackRecord:
        return self.record_of(Replay(self.data, 1), self.settings, self.seed)

    def across_vintages(self) -> dict[str, Any]:
        """As in a backtest: the members' forecasts at the time, against the first releases."""
        return {"record": self._record_across_vintages}

    def _pooled(self, parts: Sequence[Distribution], horizon: int) -> Pooled:
        shares = self.weights[min(horizon, len(self.weights)) - 1]
        return Pooled(shares, tuple(parts), horizon=horizon)

    def step(self, history: Floats) -> Distribution:
        return self._pooled([member.step(history) for member in self.members], 1)

    def carry(self, history: Floats, impact: Distribution, steps: int) -> list[Distribution]:
        assert isinstance(impact, Pooled)
        for member in self.members:
            member.single_use = self.single_use
        pairs = zip(self.members, impact.parts, strict=True)
        each = zip(*(member.carry(history, part, steps) for member, part in pairs), strict=True)
        return [self._pooled(parts, h) for h, parts in enumerate(each, impact.horizon + 1)]

    def simulate(
        self, history: Floats, impact: Distribution, steps: int, rng: np.random.Generator, size: int
    ) -> Paths:
        """A whole path comes from one member, chosen by its mean weight over the horizons."""
        assert isinstance(impact, Pooled)
        counts = np.bincount(pick(self.weights[: steps + 1].mean(axis=0), size, rng))
        drawn = [
            member.simulate(history, part, steps, rng, int(count)).values
            for member, part, count in zip(self.members, impact.parts, counts, strict=False)
            if count
        ]
        values = rng.permutation(np.concatenate(drawn))
        return Paths(values, values, np.zeros(history.shape[1]))

    def cautions(self, history: Floats) -> list[str]:
        """A record that is missing, and the cautions of the members that matter."""
        return self._unlearnt() + [
            f"{spec.label} member: {caution}"
            for spec, member, weights in zip(self.specs, self.members, self.weights.T, strict=True)
            if weights.max() > 0.25
            for caution in member.cautions(history)
        ]

    def _unlearnt(self) -> list[str]:
        """Says so if the weights are only their priors, or failures took most of the record."""
        assert self.record
        failed, tried, reason = self.record.failures(self.through)
        scored = np.isfinite(self.scores).all(axis=2).any()
        if failed and (not scored or 2 * failed > tried):
            effect = "rest on the few that are left" if scored else "are only its starting ones"
            return [
                f"A member's real-time forecast failed at {failed} of {tried} past dates, so the "
                f"pool's weights {effect}. {reason} Choose other members, or another sample."
            ]
        if not scored:
            return [
                "No past forecast of the members has an outcome yet, so the pool's weights are "
                "only its starting ones. Use a longer sample, or a later date."
            ]
        return []

    def unfamiliar(self, impact: Distribution) -> float:
        assert isinstance(impact, Pooled)
        pairs = zip(self.members, impact.parts, strict=True)
        return float(impact.shares @ [member.unfamiliar(part) for member, part in pairs])

    def parameters(self) -> dict[str, Parameter]:
        """The weights, with intervals from a bootstrap of the scores in blocks."""
        rng, count = np.random.default_rng(self.seed), len(self.scores)
        block = min(8, 1 + count // 4)
        starts = rng.integers(max(count, 1), size=(100, -(-count // block), 1))
        drawn = (starts + np.arange(block)).reshape(100, -1)[:, :count] % max(count, 1)
        weights = [optimal_weights(self.scores[i], self.head_start) for i in drawn]
        low, high = np.quantile(weights, [0.1, 0.9], axis=0)
        table = np.array([self.weights, np.fmin(low, self.weights), np.fmax(high, self.weights)]).T
        return {
            f"{spec.name}: weight at horizon {h}": parameter(*figures)
            for spec, own in zip(self.specs, table, strict=True)
            for h, figures in enumerate(own, 1)
        }

    def diagnostics(self) -> dict[str, Any]:
        scored = np.isfinite(self.scores).all(axis=2).sum(axis=0)
        return super().diagnostics() | {"scored_origins": scored.tolist()}


def _lags(member: ModelSpec) -> int:
    return int(getattr(member.settings, "lags", 1))
