"""The measures of risk that a round reports, and Shapley's way to share a change among causes."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from math import comb
from typing import Any

import numpy as np

from engine.core.arrays import Floats
from engine.data import Dataset
from engine.data.ragged_edge import Published
from engine.forecasting.forecast import Forecast
from engine.forecasting.outlook import Outlook
from engine.rounds.centring import CentredForecast
from engine.shocks.update import update


def measure_names(data: Dataset) -> tuple[str, str, str]:
    chance = "adverse" if data.rate == "none" else "contraction"
    return "growth_at_risk", "median", f"{chance}_probability"


def measures(outlook: Outlook, threshold: float) -> Floats:
    """The 1-in-20 value, the median, and the chance of passing `threshold` on the bad side."""
    data, below = outlook.data, float(outlook.growth.cdf(threshold))
    chance = below if data.variables[data.growth].bad == "low" else 1 - below
    return np.array([outlook.growth_at_risk(), outlook.growth.quantile(0.5), chance])


def own_view(forecast: Forecast) -> Forecast:
    """The model's forecast, without the staff's judgement."""
    return forecast.plain if isinstance(forecast, CentredForecast) else forecast


def outlook_from(model: Any, history: Floats, edge: Sequence[Published], horizon: int) -> Outlook:
    """What a fit makes of a history on its own scale. Its random numbers are always the same."""
    return update(model.project(history, horizon, None), edge)[horizon]


def shapley(
    value: Callable[[frozenset[int]], Floats], players: Sequence[int]
) -> tuple[Floats, dict[int, Floats]]:
    """The value with no player, and each player's mean contribution over every order of joining.

    Examples
    --------
    >>> shapley(lambda joined: np.array(len(joined) ** 2), [0, 1])[1][0].item()
    2.0
    """
    known, count, shares = cache(value), len(players), {}
    for player in players:
        others = [other for other in players if other != player]
        groups = [frozenset(group) for size in range(count) for group in combinations(others, size)]
        gains = [(known(g | {player}) - known(g)) / comb(count - 1, len(g)) for g in groups]
        shares[player] = np.sum(gains, axis=0) / count
    return known(frozenset()), shares
