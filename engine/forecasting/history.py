"""The same summaries at every date: how the outlook has moved through time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from engine.core.parallel import Progress, completed, spread
from engine.density.distribution import Distribution, Pair
from engine.density.modes import ModeRule
from engine.forecasting.forecast import Forecast
from engine.forecasting.forecaster import Forecaster
from engine.forecasting.outlook import Outlook

BATCH = 4_000_000  # origins times transitions that are carried forward at once
SHARES = 8  # into which the cores divide one horizon of a batch
AT_A_TIME = 4  # origins that a helper is sent, where each is forecast alone


class Fitted(Forecaster, Protocol):
    """What `history_of` needs of a model, beyond what a forecast does."""

    def origins(self, real_time: bool = False) -> list[pd.Period]: ...
    def forecast(self, origin: pd.Period, horizons: int, *, real_time: bool) -> Forecast: ...
    def sweep(self, rows: Sequence[int], horizons: int) -> Iterator[list[Distribution]] | None: ...


def history(forecasts: Iterable[Forecast]) -> pd.DataFrame:
    """The risk measures and mode indicators of many forecasts, as one table.

    Parameters
    ----------
    forecasts : iterable of Forecast
        Usually one from each origin.

    Returns
    -------
    DataFrame
        One row for each origin and horizon. Growth is in its own units.

    Examples
    --------
    >>> table = engine.history(model.forecast(date, 1) for date in ["2005Q2", "2008Q3"])
    >>> table["modes"].tolist()
    [1, 4]
    """
    return pd.DataFrame([_row(f.origin, outlook) for f in forecasts for outlook in f])


def history_of(
    model: Fitted,
    horizons: int = 8,
    *,
    real_time: bool = False,
    rule: ModeRule | None = None,
    pair: Pair = (0, 1),
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The `history` of a model's forecasts from all its origins, made on every core.

    Parameters
    ----------
    model : Model
        From `engine.fit`. The kernel model carries all its origins forward together.
    horizons : int
    real_time : bool
        Estimate on data up to each origin only.
    rule, pair
        What counts as a mode, and the two columns that modes are sought in.
    progress : callable, optional
        Called with the steps done and their total. It cancels by raising.

    Returns
    -------
    DataFrame
        As from `history`.

    Examples
    --------
    >>> history_of(model, 1).set_index("origin").loc[["2005Q2", "2008Q3"], "modes"].tolist()
    [1, 4]
    """
    rule, dates = rule or ModeRule(), model.origins(real_time)
    for date in dates[-1:]:
        model.forecast(date, horizons, real_time=real_time)  # refuses what cannot be done
    rows = None if real_time or model.data.day else _swept(model, horizons, rule, pair, progress)
    if rows is None:
        parts = [dates[first : first + AT_A_TIME] for first in range(0, len(dates), AT_A_TIME)]
        work = partial(_one_by_one, model, horizons, real_time, rule, pair)
        found = dict(completed(work, parts, progress, use_processes=True))
        rows = [row for i in range(len(parts)) for row in found[i]]
    return pd.DataFrame(rows)


def _one_by_one(
    model: Fitted,
    horizons: int,
    real_time: bool,
    rule: ModeRule,
    pair: Pair,
    dates: Sequence[pd.Period],
) -> list[dict[str, Any]]:
    forecasts = (model.forecast(date, horizons, real_time=real_time) for date in dates)
    return [_row(f.origin, o) for f in forecasts for o in replace(f, rule=rule, pair=pair)]


def _swept(
    model: Fitted, horizons: int, rule: ModeRule, pair: Pair, progress: Progress | None
) -> list[dict[str, Any]] | None:
    """The rows, found a horizon at a time; or None if the model has no such way."""
    data, dates = model.data, model.origins()
    rows = np.array([data.row(date) for date in dates])
    batches = np.array_split(rows, 1 + rows.size * model.sample.rows.size // BATCH)

    def summaries(horizon: int, share: Iterable[tuple[int, Distribution]]) -> list[Any]:
        return [
            (row, horizon, _row(data.dates[row], Outlook(data, horizon, None, d, None, rule, pair)))
            for row, d in share
        ]

    found = []
    for done, batch in enumerate(batches):
        if (sweep := model.sweep(batch.tolist(), horizons)) is None:
            return None
        for horizon, distributions in enumerate(sweep, 1):
            each = list(zip(batch, distributions, strict=True))
            for part in spread(
                partial(summaries, horizon), [each[k::SHARES] for k in range(SHARES)]
            ):
                found += part
            if progress:
                progress(done * horizons + horizon, len(batches) * horizons)
    return [summary for *_, summary in sorted(found, key=lambda entry: entry[:2])]


def _row(origin: pd.Period | None, outlook: Outlook) -> dict[str, Any]:
    return {
        "origin": str(origin),
        "horizon": outlook.horizon,
        "growth_at_risk": outlook.growth_at_risk(),
        "median_growth": outlook.growth.quantile(0.5),
        "contraction_probability": outlook.contraction_probability,
        "adverse_probability": outlook.adverse_probability,
        "correlation": outlook.correlation,
        **vars(outlook.indicators),
    }
