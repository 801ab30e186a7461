"""Each of a baseline's medians as a weighted sum over one variable's path."""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, blame
from engine.data import Dataset
from engine.data.periods import spoken
from engine.forecasting.forecast import Forecast
from engine.rounds.baseline import Baseline
from engine.shocks.paths.given import cell_name, check_value


@dataclass(frozen=True, eq=False)
class Target:
    """The median of `observed` plus `weights` (horizons) times the path is to be `value`."""

    column: int
    horizon: int
    measure: str
    value: float
    weights: Floats
    observed: float
    cell: str
    field: str

    @property
    def single(self) -> bool:
        """Whether it is one period's own value."""
        return self.observed == 0 and np.count_nonzero(self.weights) == self.weights.max() == 1

    def of(self, paths: Floats) -> Floats:
        """The quantity on each of the paths, which are (horizons, variables, paths)."""
        return np.asarray(self.observed + self.weights @ paths[:, self.column])


def targets_of(baseline: Baseline, forecast: Forecast) -> list[Target]:
    """The medians within the forecast's horizons, checked."""
    data, origin, found = forecast.data, forecast.origin, []
    if origin and baseline.origin not in ("", str(origin)):
        raise MacroscapeError(
            f"This baseline is for the forecast from {baseline.origin}, not from {origin}. "
            "Choose that origin, or another baseline.",
            "origin",
        )
    past = forecast.model.sample.scales.to_units(forecast.history[-2 * data.per_year :])
    published = {(one.column, one.horizon) for one in forecast.published if not one.sd}
    for i, row in enumerate(baseline.medians):
        with blame(f"medians.{i}.variable"):
            column = data.column(row.variable)
        for h, value in enumerate(row.values[: len(forecast)], 1):
            if value is None or (column, h) in published:
                continue
            field, cell = f"medians.{i}.values.{h - 1}", _cell(forecast, column, h, row.measure)
            terms = _terms(data, column, row.measure)
            ahead, behind = terms[:h], terms[h:]
            seen = past[::-1, column][: behind.size]
            with blame(field):
                check_value(data, column, value / terms.sum(), cell)
                _check_yearly(forecast, h, row.measure, cell, terms.size > 1)
                if seen.size < behind.size or np.isnan(seen).any():
                    raise MacroscapeError(
                        f"{cell} depends on earlier values that are missing. Give each "
                        f"{data.period_word}'s own value instead."
                    )
            weights = np.zeros(len(forecast))
            weights[h - ahead.size : h] = ahead[::-1]
            found.append(
                Target(column, h, row.measure, value, weights, float(behind @ seen), cell, field)
            )
    if not found:
        raise MacroscapeError(
            "The baseline has no value within the horizons. Fill in a period.", "medians"
        )
    return found


def _terms(data: Dataset, column: int, measure: str) -> Floats:
    """Weights on a period and those before it. Growth rates add, as log differences do.

    One year's average level against the last's is the mean of its four-quarter rates, which
    weighs seven quarters by 1, 2, 3, 4, 3, 2, 1. Any other variable is averaged over the year.
    """
    year, rate = np.ones(data.per_year) / data.per_year, data.rate
    if measure == "period":
        return np.ones(1)
    if column != data.growth or rate == "none":
        return year
    four_quarter = {"annualised": year, "period": year * data.per_year, "yoy": np.ones(1)}[rate]
    return four_quarter if measure == "four-quarter" else np.convolve(four_quarter, year)


def _cell(forecast: Forecast, column: int, horizon: int, measure: str) -> str:
    origin, label = forecast.origin, forecast.data.variables[column].label
    if measure == "period" or not origin:
        return cell_name(forecast, column, horizon)
    if measure == "calendar-year":
        return f"{label} in {(origin + horizon).year}"
    return f"{label} in the year to {spoken(origin + horizon)}"


def _check_yearly(forecast: Forecast, horizon: int, measure: str, cell: str, sums: bool) -> None:
    word, origin = forecast.data.period_word, forecast.origin
    if sums and not forecast.model.abilities.cumulative:
        raise MacroscapeError(
            f"The {forecast.model.name} model projects each horizon directly, so it has no paths "
            f"to add up for {cell}. Give each {word}'s own value, or choose another model."
        )
    if measure == "calendar-year" and origin and (origin + horizon).end_time.month != 12:
        raise MacroscapeError(
            f"A calendar year's value stands at the year's last {word}, not at "
            f"{spoken(origin + horizon)}. Move it there."
        )
