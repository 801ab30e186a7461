"""State-dependent local projections (Jordà, 2005), as in Kanazawa's equation 14."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.arrays import Booleans, Floats
from engine.models.structural import StructuralModel

SPARE = 8  # observations beyond the regressors, below which there is no estimate


@dataclass(frozen=True, eq=False)
class Projection:
    """By horizon, from the impact on. NaN where the state has too few observations."""

    effect: Floats
    error: Floats


def lagged(values: Floats, lags: int) -> Floats:
    """Lags 1 to `lags` of each column, with NaN before the first row."""
    padded = np.vstack([np.full((lags, values.shape[1]), np.nan), values])
    return np.hstack([padded[lags - lag : -lag] for lag in range(1, lags + 1)])


def local_projection(
    change: Floats, shock: Floats, controls: Floats, state: Booleans, periods: int
) -> Projection:
    """The effect of a unit `shock` on the running sum of `change`, in the periods of one `state`.

    Periods that touch a NaN are dropped. Errors are Newey and West's, with a lag for each horizon.
    """
    x = np.column_stack([shock, np.ones(shock.size), controls])
    ahead = np.append(change, np.full(periods, np.nan))
    found = np.full((2, periods), np.nan)
    total = np.zeros(shock.size)
    for h in range(periods):
        total = total + ahead[h : h + shock.size]
        used = state & np.isfinite(total + x.sum(axis=1))
        if used.sum() < x.shape[1] + SPARE:
            break
        inverse = np.linalg.pinv(x[used])
        slopes, scores = inverse @ total[used], np.zeros(shock.size)
        scores[used] = inverse[0] * (total[used] - x[used] @ slopes)
        bartlett = sum((1 - k / (h + 2)) * scores[k:] @ scores[:-k] for k in range(1, h + 2))
        found[:, h] = slopes[0], np.sqrt(scores @ scores + 2 * bartlett)
    return Projection(*found)


def check_by_projection(model: StructuralModel[Any], column: int, periods: int) -> list[Projection]:
    """The effect of a unit shock on the level of output, in each of a model's states.

    The controls are a year of both variables, and current growth if the model orders it earlier.
    """
    sample, data = model.sample, model.data
    values = np.where(sample.usable[:, None], sample.values, np.nan)
    controls = lagged(values[:, sorted({data.growth, column})], data.per_year)
    if column != model.exogenous and data.growth in model.order[: model.order.index(column)]:
        controls = np.column_stack([controls, values[:, data.growth]])
    states = np.full(len(values), -1)
    states[sample.rows] = model.adversity(0) > 0.5
    change = values[:, data.growth] / data.per_year
    return [
        local_projection(change, values[:, column], controls, states == state, periods)
        for state in range(len(model.states))
    ]
