"""Fit and score models at many origins: in parallel, and never the same origin twice.

A model is handed the data cut off at the origin, in the vintage of that time, so it has no future
to look at. An origin's scores are stored under a hash of those data and its outcomes. While some
are still to come the fit is stored too, so that a new period costs one fit, and some rescoring.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np

from engine.core.arrays import Floats
from engine.core.cache import disk_cache, key_of, pack, unpack
from engine.core.errors import MacroscapeError
from engine.core.parallel import Progress, completed
from engine.core.parallel.processes import summon
from engine.data import Dataset, real_time
from engine.data.real_time import LATEST, at_origin, covered
from engine.evaluation.model_spec import ModelSpec
from engine.evaluation.scores import Scores, all_scores
from engine.forecasting.forecast import Forecast
from engine.models.base import Model

BATCH = 16  # origins of quick models that a worker is sent at once
LONG = 80  # fits of a pool, which with its members' record repay starting the helpers

Fit: TypeAlias = Model[Any] | None
Outcome: TypeAlias = Scores | str  # the scores of an origin, or why there are none
Scorer: TypeAlias = Callable[[Forecast, Floats], Scores]


@runtime_checkable
class SharesWork(Protocol):
    @classmethod
    def prepare(
        cls, replay: "Replay", spec: ModelSpec, rows: Sequence[int], progress: Progress | None
    ) -> dict[str, Any]:
        """Work that a backtest's fits at these rows can share, as keywords for the constructor."""


@dataclass(frozen=True, eq=False)
class _Task:
    """One fit, at row `fitted`, and the forecasts from `rows`. `model` is the fit, if stored."""

    spec: ModelSpec
    shared: Mapping[str, Any]
    fitted: int
    rows: list[int]
    model: Fit


@dataclass(frozen=True, eq=False)
class Replay:
    """`window` is the length of a rolling sample, or None for all the data up to the origin.

    Of every `refit_every` origins the first has a fit of its own, which the others share.
    `outcome` is the release that forecasts are scored against.
    """

    data: Dataset
    horizons: int
    window: int | None = None
    refit_every: int = 1
    scorer: Scorer = all_scores
    workers: int | None = None
    scheduler: str | None = None
    cache: bool = True
    outcome: str | int = LATEST

    def run(
        self, specs: Sequence[ModelSpec], rows: Sequence[int], progress: Progress | None = None
    ) -> list[dict[int, Outcome]]:
        """For each model, the outcome at each of the `rows`."""
        digests = _digests(self.data)

        def key(spec: ModelSpec, fitted: int, row: int | None = None) -> tuple[object, ...]:
            """Of a fit, or of the scores at `row`."""
            fit = (spec.model_class.name, spec.settings, spec.seed, self.window, digests[fitted])
            if row is None:
                return fit
            return (*fit, digests[row], self.scorer.__name__, self.outcomes(row).tobytes())

        found: dict[str, dict[int, Outcome]] = {spec.name: {} for spec in specs}
        tasks: list[_Task] = []
        for spec in specs:
            own, missing = found[spec.name], dict[int, list[int]]()
            for i, row in enumerate(rows):
                fitted = rows[i - i % self.refit_every]
                own[row] = self._recall(key(spec, fitted, row))
                if own[row] is None:
                    missing.setdefault(fitted, []).append(row)
            if missing:
                shared = {}
                if issubclass(spec.model_class, SharesWork):
                    if len(missing) > LONG and not self.scheduler:
                        summon(self.workers)
                    shared = spec.model_class.prepare(self, spec, list(missing), progress)
                tasks += [
                    _Task(spec, shared, fitted, block, self._recall(key(spec, fitted)))
                    for fitted, block in missing.items()
                ]
        tasks.sort(key=lambda task: -task.fitted)  # the longest first, so that all end together
        batches, done = _batches(tasks), 0
        work = partial(_perform_all, self)
        finished = completed(work, batches, None, self.scheduler, self.workers, use_processes=True)
        for i, results in finished:
            new: dict[tuple[object, ...], object] = {}
            for task, (outcomes, model) in zip(batches[i], results, strict=True):
                new |= {key(task.spec, task.fitted): model} if model else {}
                for row, outcome in zip(task.rows, outcomes, strict=True):
                    found[task.spec.name][row] = new[key(task.spec, task.fitted, row)] = outcome
            self._remember(new)
            for _ in results:
                done += 1
                if progress:
                    progress(done, len(tasks))
        return list(found.values())

    def _recall(self, key: tuple[object, ...]) -> Any:
        return unpack(disk_cache().get(key_of(*key))) if self.cache else None

    def _remember(self, values: Mapping[tuple[object, ...], object]) -> None:
        if self.cache:
            disk_cache().set_many({key_of(*key): pack(value) for key, value in values.items()})

    @cached_property
    def released(self) -> Floats:
        """Every period's outcome."""
        return real_time.outcomes(self.data, self.outcome)

    def outcomes(self, row: int) -> Floats:
        """What followed an origin, of shape (horizons, variables)."""
        known = self.released[row + 1 : row + 1 + self.horizons]
        return np.vstack([known, np.full((self.horizons - len(known), known.shape[1]), np.nan)])


def _digests(data: Dataset) -> list[bytes]:
    """For each row, a hash of all that a model can know by then."""
    rows = (row.tobytes() for row in np.column_stack([data.values, data.usable]))
    start = repr((data.dates[0], data.variables)).encode()
    if not data.vintages:
        return [*accumulate(rows, lambda a, b: hashlib.sha256(a + b).digest(), initial=start)][1:]
    start += repr(data.excluded).encode()
    return [
        hashlib.sha256(start + at_origin(data, row).values.tobytes()).digest()
        if has_vintage
        else repr((row, data.digest)).encode()
        for row, has_vintage in enumerate(covered(data))
    ]


def _batches(tasks: Sequence[_Task]) -> list[list[_Task]]:
    """Quick fits go several at a time, since to send one and to store it costs as much again."""
    quick = [task for task in tasks if task.spec.model_class.abilities.quick_refits]
    slow = [[task] for task in tasks if not task.spec.model_class.abilities.quick_refits]
    size = max(1, min(BATCH // max(len(t.rows) for t in quick), len(quick) // 8)) if quick else 1
    return slow + [quick[first : first + size] for first in range(0, len(quick), size)]


def _perform_all(replay: Replay, tasks: Sequence[_Task]) -> list[tuple[list[Outcome], Fit]]:
    return [_perform(replay, task) for task in tasks]


def _perform(replay: Replay, task: _Task) -> tuple[list[Outcome], Fit]:
    """The outcomes; and the fit, if it is new and a later run will need it."""
    data, spec = replay.data, task.spec

    def known(row: int) -> Dataset:
        return at_origin(data, row, replay.window and replay.window + row - task.fitted)

    model_class, settings, seed = spec.model_class, spec.settings, spec.seed
    try:
        model, past = task.model, known(task.fitted)
        if model is None:
            model = model_class(
                past, settings, model_class.sample_of(past, settings, seed), seed, **task.shared
            )
    except (ValueError, ArithmeticError) as error:
        return [_reason(error)] * len(task.rows), None
    model.single_use = True
    found: list[Outcome] = []
    for row in task.rows:
        try:
            model.data = past if row == task.fitted else known(row)
            found.append(_score(replay, model.forecast(None, replay.horizons), row))
        except (ValueError, ArithmeticError) as error:
            found.append(_reason(error))
    open_ended = task.rows[-1] + replay.horizons >= len(data.values) - 1
    return found, model if open_ended and not task.model else None


def _score(replay: Replay, forecast: Forecast, row: int) -> Scores:
    outcomes = replay.outcomes(row)
    scores = replay.scorer(forecast, outcomes)
    known = np.isfinite(outcomes).all(axis=1)
    if not all(np.isfinite(values[known]).all() for values in scores.values()):
        raise MacroscapeError("The forecast gives the outcome no probability.")
    return scores


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, MacroscapeError) else f"The arithmetic failed: {error}."
