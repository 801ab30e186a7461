"""State-dependent local projections (Jordà, 2005), as in Kanazawa's (2020) equation 14."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from engine.core.arrays import Booleans, Floats
from engine.data import Dataset
from engine.data.rates import level_weights
from engine.models.structural import StructuralModel

SPARE = 8  # observations beyond the regressors, below which there is no estimate


@dataclass(frozen=True, eq=False)
class Projection:
    """By horizon, from the impact on. NaN where the state has too few observations.

    `error` is the effect's standard error, and `freedom` its degrees of freedom.
    """

    effect: Floats
    error: Floats
    freedom: Floats

    def band(self, coverage: float = 0.9) -> tuple[Floats, Floats]:
        """The low and high ends of a pointwise interval, by Student's t."""
        margin = stdtrit(self.freedom, (1 + coverage) / 2) * self.error
        return self.effect - margin, self.effect + margin


def lagged(values: Floats, lags: int) -> Floats:
    """Lags 1 to `lags` of each column, with NaN before the first row."""
    padded = np.vstack([np.full((lags, values.shape[1]), np.nan), values])
    return np.hstack([padded[lags - lag : -lag] for lag in range(1, lags + 1)])


def local_projection(
    change: Floats,
    shock: Floats,
    controls: Floats,
    state: Booleans,
    periods: int,
    weights: Floats | None = None,
) -> Projection:
    """The effect of a unit `shock` on the running sum of `change`, in the periods of one `state`.

    The errors are MacKinnon and White's (1985) HC3, which allow for what a short sample's fit
    absorbs. With the shock's own lags among the controls they need no correction for overlapping
    horizons (Montiel Olea and Plagborg-Møller, 2021).

    Parameters
    ----------
    change, shock, state
        One entry for each date. Dates that touch a NaN are dropped.
    controls
        (dates, controls). A constant is added.
    periods
        The number of horizons, the impact included.
    weights
        (periods, periods), in place of the running sum: row h weighs `change` at horizons 0 to h.

    Examples
    --------
    >>> shock = np.random.default_rng(0).standard_normal(60)
    >>> found = local_projection(2 * shock, shock, lagged(shock[:, None], 1), shock < 9, 1)
    >>> found.effect.round(6)
    array([2.])
    """
    x = np.column_stack([shock, np.ones(shock.size), controls])
    ahead = np.lib.stride_tricks.sliding_window_view(
        np.append(change, np.full(periods - 1, np.nan)), periods
    )
    found = np.full((3, periods), np.nan)
    for h, row in enumerate(np.tri(periods) if weights is None else weights):
        total = ahead[:, : h + 1] @ row[: h + 1]
        used = state & np.isfinite(total + x.sum(axis=1))
        if used.sum() < x.shape[1] + SPARE:
            break
        # Standardised, so that no choice of units or centre makes a regressor look redundant.
        spread = np.where(np.ptp(x[used], axis=0) > 0, x[used].std(axis=0), np.inf)
        z = (x[used] - x[used].mean(axis=0)) / spread
        z[:, 1] = 1
        rank, inverse = np.linalg.matrix_rank(z), np.linalg.pinv(z, 1e-13)
        kept = 1 - np.einsum("tk,kt->t", z, inverse)  # one less each date's leverage
        if (
            rank == np.linalg.matrix_rank(z[:, 1:])
            or (np.abs(inverse[0, kept < 1e-9]) > 1e-9).any()
        ):
            break  # the controls explain the shock, or its effect rests on one date
        slopes = inverse @ total[used]
        scores = inverse[0] * (total[used] - z @ slopes) / np.maximum(kept, 1e-9)
        found[:, h] = slopes[0] / spread[0], np.sqrt(scores @ scores) / spread[0], len(z) - rank
    return Projection(*found)


def projected(data: Dataset, periods: int) -> Floats:
    """Weights that turn growth into the level of output. Any other variable is left as it is."""
    return np.eye(periods) if data.rate == "none" else level_weights(data, periods)


def check_by_projection(model: StructuralModel[Any], column: int, periods: int) -> list[Projection]:
    """The effect of a unit shock on the level of output (%), in each of a model's states.

    Where the variable at risk is no growth of output, the effect is on that variable itself.
    The controls are a year of both variables, and current growth if the model orders it earlier.
    """
    sample, data = model.sample, model.data
    values = np.where(sample.usable[:, None], data.values[: len(sample.values)], np.nan)
    controls = lagged(values[:, sorted({data.growth, column})], data.per_year)
    if column != model.exogenous and data.growth in model.order[: model.order.index(column)]:
        controls = np.column_stack([controls, values[:, data.growth]])
    states = np.full(len(values), -1)
    states[sample.rows] = model.adversity(0) > 0.5
    change, weights = values[:, data.growth], projected(data, periods)
    return [
        local_projection(change, values[:, column], controls, states == state, periods, weights)
        for state in range(len(model.states))
    ]
