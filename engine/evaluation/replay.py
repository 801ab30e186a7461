"""Fit and score models at many origins: in parallel, and never the same origin twice.

A model is handed the data cut off at the origin, so it has no future to look at. An origin's scores
are stored under a hash of the data as far as its last outcome. While outcomes are still to come the
fit is stored too, so that a new period costs one fit, and some rescoring.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from engine.arrays import Floats
from engine.data import Dataset
from engine.errors import MacroscapeError
from engine.evaluation.entrants import Entrant
from engine.evaluation.scores import Scores, all_scores
from engine.evaluation.store import Store
from engine.forecast import Forecast
from engine.parallel import Progress, completed

if TYPE_CHECKING:
    from engine.models.base import Model

Fit: TypeAlias = "Model[Any] | None"
Outcome: TypeAlias = Scores | str  # the scores of an origin, or why there are none
Scorer: TypeAlias = Callable[[Forecast, Floats], Scores]


@dataclass(frozen=True, eq=False)
class _Task:
    """One fit, at row `fitted`, and the forecasts from `rows`. `model` is the fit, if stored."""

    entrant: Entrant
    shared: Mapping[str, Any]
    fitted: int
    rows: list[int]
    model: Fit


@dataclass(frozen=True, eq=False)
class Replay:
    """`window` is the length of a rolling sample, or None for all the data up to the origin.

    Of every `refit_every` origins the first has a fit of its own, which the others share.
    """

    data: Dataset
    horizons: int
    window: int | None = None
    refit_every: int = 1
    scorer: Scorer = all_scores
    workers: int | None = None
    scheduler: str | None = None
    cache: bool = True

    def run(
        self, field: Sequence[Entrant], rows: Sequence[int], progress: Progress | None = None
    ) -> list[dict[int, Outcome]]:
        """For each entrant, the outcome at each of the `rows`."""
        store, digests = Store(self.cache), _digests(self.data)

        def key(entrant: Entrant, fitted: int, row: int | None = None) -> tuple[object, ...]:
            """Of a fit, or of the scores at `row`."""
            fit = (entrant.kind.name, entrant.settings, entrant.seed, self.window, digests[fitted])
            if row is None:
                return fit
            outcomes = digests[min(row + self.horizons, len(digests) - 1)]
            return (*fit, row, self.horizons, self.scorer.__name__, outcomes)

        found: dict[str, dict[int, Outcome]] = {entrant.name: {} for entrant in field}
        tasks: list[_Task] = []
        for entrant in field:
            own, missing = found[entrant.name], dict[int, list[int]]()
            for i, row in enumerate(rows):
                fitted = rows[i - i % self.refit_every]
                own[row] = store.get(key(entrant, fitted, row))
                if own[row] is None:
                    missing.setdefault(fitted, []).append(row)
            if missing:
                settings, seed = entrant.settings, entrant.seed
                shared = entrant.kind.prepare(self, settings, seed, list(missing), progress)
                tasks += [
                    _Task(entrant, shared, fitted, block, store.get(key(entrant, fitted)))
                    for fitted, block in missing.items()
                ]
        tasks.sort(key=lambda task: -task.fitted)  # the longest first, so that all end together
        work = partial(_perform, self)
        results = completed(work, tasks, progress, self.scheduler, self.workers, apart=True)
        for i, (outcomes, model) in results:
            entrant, fitted = tasks[i].entrant, tasks[i].fitted
            if model:
                store.put(key(entrant, fitted), model)
            for row, outcome in zip(tasks[i].rows, outcomes, strict=True):
                found[entrant.name][row] = outcome
                store.put(key(entrant, fitted, row), outcome)
        if tasks:
            store.prune()
        return list(found.values())

    def outcomes(self, row: int) -> Floats:
        """What followed an origin, of shape (horizons, variables)."""
        known = self.data.values[row + 1 : row + 1 + self.horizons]
        return np.vstack([known, np.full((self.horizons - len(known), known.shape[1]), np.nan)])


def _digests(data: Dataset) -> list[bytes]:
    """For each row, a hash of all that a model can know by then."""
    rows = (row.tobytes() for row in np.column_stack([data.values, data.usable]))
    start = repr((data.dates[0], data.variables)).encode()
    return list(accumulate(rows, lambda a, b: hashlib.sha256(a + b).digest(), initial=start))[1:]


def _perform(replay: Replay, task: _Task) -> tuple[list[Outcome], Fit]:
    """The outcomes; and the fit, if it is new and a later run will need it."""
    data, entrant = replay.data, task.entrant
    start = max(0, task.fitted + 1 - replay.window) if replay.window else 0

    def known(row: int) -> Dataset:
        span = slice(start, row + 1)
        return replace(data, periods=data.periods[span], values=data.values[span].copy(), ahead={})

    kind, settings, seed = entrant.kind, entrant.settings, entrant.seed
    try:
        model, past = task.model, known(task.fitted)
        if model is None:
            model = kind(past, settings, kind.sample_of(past, settings, seed), seed, **task.shared)
    except (ValueError, ArithmeticError) as error:
        return [_reason(error)] * len(task.rows), None
    model.fleeting = True
    outcomes: list[Outcome] = []
    for row in task.rows:
        model.data = known(row)
        try:
            outcomes.append(_score(replay, model.forecast(None, replay.horizons), row))
        except (ValueError, ArithmeticError) as error:
            outcomes.append(_reason(error))
    open_ended = task.rows[-1] + replay.horizons >= len(data.values) - 1
    return outcomes, model if open_ended and not task.model else None


def _score(replay: Replay, forecast: Forecast, row: int) -> Scores:
    outcomes = replay.outcomes(row)
    scores = replay.scorer(forecast, outcomes)
    known = np.isfinite(outcomes).all(axis=1)
    if not all(np.isfinite(values[known]).all() for values in scores.values()):
        raise MacroscapeError("The forecast gives the outcome no probability.")
    return scores


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, MacroscapeError) else f"The arithmetic failed: {error}."
