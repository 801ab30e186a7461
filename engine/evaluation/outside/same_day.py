"""What each model would have said on the days when someone else made their forecasts.

A model is handed the data as they stood on the day, so it knows the weeks of the period under way
that the other forecaster knew, and no release that they did not.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from engine.core.arrays import Floats
from engine.core.cache import disk_cache, key_of, pack, unpack
from engine.core.errors import MacroscapeError
from engine.core.parallel import Progress, completed
from engine.data import Dataset
from engine.data.as_of import as_of
from engine.data.outside.record import CONTRACTION, POINT, Round, Statistic
from engine.data.real_time import at_origin
from engine.density.marginal import Marginal
from engine.evaluation.model_spec import ModelSpec
from engine.evaluation.replay import Replay, SharesWork
from engine.forecasting.forecast import Forecast
from engine.forecasting.outlook import LEVELS
from engine.models.base import MOST_HORIZONS

# These are always kept, so that records from the same days share the models' work.
USUAL = {POINT, CONTRACTION, *(Statistic("quantile", level) for level in LEVELS)}

Answer: TypeAlias = Mapping[Statistic, Floats] | str  # by horizon; or why there is no forecast


def known_at(data: Dataset, made: Round, window: int | None = None) -> Dataset:
    """The data that a round could have used, or their latest `window` periods."""
    if made.day is None:
        return at_origin(data, data.row(made.origin), window)
    known = as_of(replace(data, previous=None) if data.previous else data, made.day)
    span = slice(-(window or 0), None)
    return replace(known, periods=known.periods[span], values=known.values[span].copy())


def read_off(marginal: Marginal, statistic: Statistic) -> float:
    """A model's point forecast is its mean."""
    if statistic.is_chance:
        below = float(marginal.cdf(statistic.level))
        return below if statistic.kind == "below" else 1 - below
    return marginal.mean if statistic.kind == "point" else marginal.quantile(statistic.level)


@dataclass(frozen=True, eq=False)
class _Task:
    """One fit, at the first of the `rounds`, and a forecast at each."""

    spec: ModelSpec
    shared: Mapping[str, Any]
    rounds: Sequence[Round]


@dataclass(frozen=True, eq=False)
class SameDay:
    """Forecasts under the design of `replay`, for `horizons` periods after each round's origin."""

    replay: Replay
    statistics: tuple[Statistic, ...]
    horizons: int

    @classmethod
    def asking(cls, replay: Replay, statistics: Iterable[Statistic], horizons: int) -> "SameDay":
        return cls(replay, tuple(sorted({*USUAL, *statistics})), horizons)

    def run(
        self, specs: Sequence[ModelSpec], rounds: Sequence[Round], progress: Progress | None = None
    ) -> list[list[Answer]]:
        """For each model, its answer at each of the `rounds`."""
        replay, every = self.replay, self.replay.refit_every
        blocks = [rounds[i : i + every] for i in range(0, len(rounds), every)]
        states = [[self._state(made) for made in block] for block in blocks]
        found: list[list[Any]] = []
        tasks, places = [], []
        for m, spec in enumerate(specs):
            design = (type(self).__name__, self.statistics, self.horizons, replay.window)
            asked = (*design, spec.model_class.name, spec.settings, spec.seed)
            keys = [key_of(asked, *pair) for pair in zip(blocks, states, strict=True)]
            found.append([unpack(disk_cache().get(key)) if replay.cache else None for key in keys])
            missing, shared = [b for b, answers in enumerate(found[m]) if answers is None], {}
            if missing and issubclass(spec.model_class, SharesWork):
                rows = [replay.data.row(blocks[b][0].origin) for b in missing]
                shared = spec.model_class.prepare(replay, spec, rows, progress)
            tasks += [_Task(spec, shared, blocks[b]) for b in reversed(missing)]
            places += [(m, b, keys[b]) for b in reversed(missing)]
        work = partial(type(self)._perform, self)
        for i, answers in completed(work, tasks, progress, replay.scheduler, replay.workers, True):
            m, b, key = places[i]
            found[m][b] = answers
            if replay.cache:
                disk_cache().set(key, pack(answers))
        return [[answer for block in own for answer in block] for own in found]

    def _state(self, made: Round) -> str:
        """A hash of what was known, which later data leave as it is."""
        try:
            return replace(known_at(self.replay.data, made), source="", notes=()).digest
        except MacroscapeError as error:
            return str(error)

    def _perform(self, task: _Task) -> list[Answer]:
        spec, model, answers = task.spec, None, list[Answer]()
        for made in task.rounds:
            try:
                known = known_at(self.replay.data, made, self.replay.window)
                if model is None:
                    sample = spec.model_class.sample_of(known, spec.settings, spec.seed)
                    model = spec.model_class(known, spec.settings, sample, spec.seed, **task.shared)
                    model.single_use = True
                model.data = known
                late = made.origin.ordinal - known.dates[-1].ordinal  # periods not yet published
                forecast = model.forecast(None, min(max(self.horizons + late, 1), MOST_HORIZONS))
                answers.append(self.answer(forecast, made))
            except MacroscapeError as error:
                answers.append(str(error))
            except (ValueError, ArithmeticError) as error:
                answers.append(f"The arithmetic failed: {error}.")
        return answers

    def answer(self, forecast: Forecast, made: Round) -> Answer:
        """NaN is a period whose value was already published, and so no forecast."""
        data = forecast.data
        late = made.origin.ordinal - data.dates[-1].ordinal
        out = {p.horizon for p in forecast.published if p.column == data.growth and not p.sd}
        values = np.full((len(self.statistics), self.horizons), np.nan)
        for outlook in forecast:
            if 1 <= (h := outlook.horizon - late) <= self.horizons and outlook.horizon not in out:
                values[:, h - 1] = [read_off(outlook.growth, one) for one in self.statistics]
        return dict(zip(self.statistics, values, strict=True))
