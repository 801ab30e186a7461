"""Solve backwards for the smallest shift or cap that brings a risk measure to a target."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from engine.core.errors import MacroscapeError, unknown
from engine.forecasting.forecast import Forecast
from engine.shocks.scenario import Cap, Floor, Scenario, Shift, Shock

STEPS = 40
LARGEST_SHIFT = 5.0  # sample standard deviations
MEASURES = ("growth_at_risk", "bad_mass")


@dataclass(frozen=True)
class Solution:
    """The smallest `shock` that reaches the target, and the measure's `value` under it.

    If none does, `shock` is None and `value` is the nearest that any came.
    """

    shock: Shock | None
    value: float
    baseline: float


def solve(
    forecast: Forecast,
    variable: str,
    kind: Literal["shift", "cap"],
    *,
    measure: Literal["growth_at_risk", "bad_mass"] = "growth_at_risk",
    target: float,
    horizon: int,
    order: Literal["first", "last"] = "last",
) -> Solution:
    """Find the smallest shock that brings a risk measure to a target.

    The search runs outward from no shock, since the response need not be monotone, then bisects.
    A target better than the baseline is sought by easing: shifting the variable away from its bad
    side, or cutting that tail off (a floor, where low is bad). A worse one is sought the other way.

    Parameters
    ----------
    forecast : Forecast
    variable : str
        The one to shock, in the first period.
    kind : {"shift", "cap"}
    measure : {"growth_at_risk", "bad_mass"}
    target : float
        In growth's units, or a probability.
    horizon : int
        Where the measure is read.
    order : {"last", "first"}
        Whether the other variables stay as they are on impact, or follow.

    Returns
    -------
    Solution

    Examples
    --------
    >>> found = engine.solve(forecast, "nfci", "shift", target=-2.0, horizon=2)
    >>> found.shock.size < 0, round(found.value, 2)
    (True, -2.0)
    """
    for what, name, choices in (
        ("measure", measure, MEASURES),
        ("kind", kind, ("shift", "cap")),
        ("order", order, ("first", "last")),
    ):
        if name not in choices:
            raise unknown(what, name, choices, what)
    if not np.isfinite(target) or (measure == "bad_mass" and not 0 <= target <= 1):
        raise MacroscapeError("Give a finite target; a probability lies from 0 to 1.", "target")
    data, column = forecast.data, forecast.data.column(variable)

    def read(of: Forecast) -> float:
        return of[horizon].bad_mass if measure == "bad_mass" else of[horizon].growth_at_risk()

    baseline = read(forecast)
    short = replace(forecast, distributions=forecast.distributions[:horizon])
    rising = target > baseline
    more_is_better = measure == "growth_at_risk" and data.variables[data.growth].bad == "low"
    downward = (rising == more_is_better) == (data.variables[column].bad == "high")

    def shock_at(strength: float) -> Shock:
        """From no shock at 0 to the largest at 1."""
        if kind == "shift":
            size = (
                strength
                * LARGEST_SHIFT
                * float(forecast.model.sample.observed[:, column].std(ddof=1))
            )
            return Shift(variable=variable, order=order, size=-size if downward else size)
        low, high = (forecast[1].marginal(variable).quantile(p) for p in (1e-3, 1 - 1e-3))
        if downward:
            return Cap(variable=variable, order=order, upper=high - strength * (high - low))
        return Floor(variable=variable, order=order, lower=low + strength * (high - low))

    def value_at(strength: float) -> float:
        return read(short.shock(Scenario(shocks=(shock_at(strength),))).counterfactual)

    def reaches(value: float) -> bool:
        return value >= target if rising else value <= target

    if target == baseline:
        return Solution(Shift(variable=variable, order=order, size=0.0), baseline, baseline)
    tried = [baseline]
    for strong in np.linspace(0, 1, STEPS + 1)[1:].tolist():
        tried.append(value_at(strong))
        if reaches(tried[-1]):
            weak = strong - 1 / STEPS
            for _ in range(14):
                middle = (weak + strong) / 2
                weak, strong = (weak, middle) if reaches(value_at(middle)) else (middle, strong)
            return Solution(shock_at(strong), value_at(strong), baseline)
    return Solution(None, max(tried) if rising else min(tried), baseline)
