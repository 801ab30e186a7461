"""`backtest`: check what is asked, replay the origins, and line up the scores."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, blame
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.data.outside import OutsideForecasts, OutsideSource, read_outside
from engine.data.real_time import LATEST, covered, first_known, parse_outcome
from engine.data.sample import MOST_TRANSITIONS
from engine.evaluation.model_spec import ModelSpec, model_specs
from engine.evaluation.outside.entry import contest, entered
from engine.evaluation.replay import Outcome, Replay
from engine.evaluation.results import Backtest
from engine.models.base import MOST_HORIZONS

FIRST_YEARS = 9.5  # of history before the first origin, as in the kernel paper
MOST_WORKERS = 64
MOST_BETWEEN_FITS = 120


def backtest(
    data: Dataset,
    models: str | Sequence[str] = ("kernel", "var"),
    first_origin: str | pd.Period | None = None,
    horizons: int = 8,
    *,
    window: int | None = None,
    refit_every: int = 1,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
    outcome: str | int = LATEST,
    outside: Mapping[str, OutsideSource | OutsideForecasts] | None = None,
    **settings: Any,
) -> Backtest:
    """Forecast from every origin with what was known by then, and score against what followed.

    Parameters
    ----------
    data : Dataset
        From `engine.load`.
    models : str or sequence of str
        Names as in `engine.fit`, listed or joined by commas. The first is the benchmark. One may
        carry settings of its own, as in "kernel:bandwidth=0.3".
    first_origin : str or Period, optional
        As in "1982Q3". By default after 9.5 years of history, or half the sample.
    horizons : int
        How many periods ahead, up to 40.
    window : int, optional
        The periods in a rolling sample. By default the sample expands.
    refit_every : int
        How many successive origins share a fit.
    seed : int
    workers : int, optional
        Processes. By default one for each core, up to six.
    scheduler : str, optional
        The address of a Dask cluster to use instead.
    cache : bool
        Whether to read and keep each origin's scores on disk.
    progress : callable, optional
        Called with the fits done and their total. It cancels by raising.
    outcome : "latest", "first" or int
        What is forecast, where the data have vintages: today's figure for each period, or its
        value in the first vintage that has it, or in the Nth.
    outside : mapping of str to path or DataFrame, optional
        Other people's forecasts by name, as `engine.data.outside.read_outside` reads them. Each is
        scored against the models' forecasts of the same days, in `Backtest.outside`.
    **settings
        For every model that has them.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> result = engine.backtest(data, "quantile,var", "2014Q1", horizons=1)
    >>> result.tail("quantile", "gdp", 1).expected_hits
    1.0
    """
    specs = model_specs(data, models, seed, settings)
    replay = Replay(
        data,
        horizons,
        window,
        refit_every,
        workers=workers,
        scheduler=scheduler,
        cache=cache,
        outcome=outcome,
    )
    if not isinstance(outside := {} if outside is None else outside, Mapping):
        raise MacroscapeError('Name each forecaster, as in outside={"SPF": FILE}.', "outside")
    with blame("outside"):
        records = [
            replace(
                own if isinstance(own, OutsideForecasts) else read_outside(own, data), name=name
            )
            for name, own in outside.items()
        ]
    return compare(replay, specs, origins(replay, specs, first_origin), progress, records)


def origins(replay: Replay, specs: Sequence[ModelSpec], first: str | pd.Period | None) -> range:
    """The rows to forecast from. Whatever is wrong with the design is refused here, with no fit."""
    data, word = replay.data, replay.data.period_word
    _within(replay.horizons, MOST_HORIZONS, "horizons", "horizons")
    _within(replay.refit_every, MOST_BETWEEN_FITS, f"{word}s between fits", "refit_every")
    _within(1 if replay.workers is None else replay.workers, MOST_WORKERS, "workers", "workers")
    needs = {spec: spec.earliest(data) for spec in specs}
    slowest, last = max(specs, key=needs.__getitem__), len(data.values) - 2
    earliest, least = needs[slowest][0], max(periods for _, periods in needs.values())
    if replay.window is not None:
        _within(replay.window, MOST_TRANSITIONS, f"{word}s in the window", "window", least)
    if earliest > last:
        raise MacroscapeError(
            f"The {slowest.model_class.name} model needs the whole sample for one fit, which "
            "leaves nothing to forecast. Use a longer sample.",
            "sample",
        )
    if not np.isfinite(replay.released).all(axis=1).any():
        raise MacroscapeError("No period has had that many releases. Choose an earlier.", "outcome")
    usual = max(earliest, min(int(FIRST_YEARS * data.per_year), last // 2))
    with blame("first_origin"):
        row = data.row(first) if first else usual + int(covered(data)[usual : last + 1].argmax())
    try:
        first_known(data, row)
    except MacroscapeError as error:
        raise MacroscapeError(str(error), "first_origin") from None
    if row < earliest:
        raise MacroscapeError(
            f"There is too little history by {data.dates[row]} to estimate the "
            f"{slowest.model_class.name} model. The earliest first origin that works is "
            f"{data.dates[earliest]}.",
            "first_origin",
        )
    if row > last:
        raise MacroscapeError(
            f"Nothing follows {data.dates[row]}, so there is nothing to score. "
            f"Choose a first origin from {data.dates[earliest]} to {data.dates[last]}.",
            "first_origin",
        )
    return range(row, last + 1)


def _within(value: int, most: int, what: str, field: str, least: int = 1) -> None:
    if not (isinstance(value, int) and least <= value <= most):
        raise MacroscapeError(f"Choose from {least} to {most:,} {what}, not {value}.", field)


def compare(
    replay: Replay,
    specs: Sequence[ModelSpec],
    rows: range,
    progress: Progress | None = None,
    outside: Sequence[OutsideForecasts] = (),
) -> Backtest:
    """An origin at which one model fails counts for none. A model that always fails is left out."""
    data, scores, failures = replay.data, {}, {}
    records = [entered(record, replay, rows) for record in outside]
    outcomes = np.array([replay.outcomes(row) for row in rows])
    scored = np.isfinite(outcomes).all(axis=2)
    for spec, found in zip(specs, replay.run(specs, rows, progress), strict=True):
        failed = {str(data.dates[row]): why for row, why in found.items() if isinstance(why, str)}
        if failed:
            failures[spec.name] = failed
        if len(failed) < len(rows):
            scores[spec.name] = _stacked(list(found.values()))
            scored &= np.array([not isinstance(why, str) for why in found.values()])[:, None]
    if not scores or not scored.any():
        reasons = [f" At {at}: {why}" for failed in failures.values() for at, why in failed.items()]
        raise MacroscapeError(
            "No origin has both an outcome and a forecast from every model."
            + (reasons[0] if reasons else " Choose an earlier first origin."),
            "models",
        )
    kept = {spec.name: spec for spec in specs if spec.name in scores}
    return Backtest(
        data,
        kept,
        rows,
        replay.window,
        replay.refit_every,
        outcomes,
        scores,
        scored,
        failures,
        parse_outcome(replay.outcome),
        {record.name: contest(record, replay, [*kept.values()], progress) for record in records},
    )


def _stacked(outcomes: list[Outcome]) -> dict[str, Floats]:
    example = next(outcome for outcome in outcomes if not isinstance(outcome, str))
    return {
        name: np.array([shape * np.nan if isinstance(o, str) else o[name] for o in outcomes])
        for name, shape in example.items()
    }
