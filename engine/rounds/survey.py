"""The latest Survey of Professional Forecasters, or Greenbook, as a baseline's medians."""

from typing import Any

import numpy as np
import pandas as pd

from engine.core.errors import MacroscapeError
from engine.data.outside import POINT, OutsideForecasts
from engine.data.periods import spoken, spoken_day
from engine.forecasting.forecast import Forecast


def survey_baseline(
    record: OutsideForecasts, forecast: Forecast, origin: pd.Period | None = None
) -> tuple[dict[str, Any], list[str]]:
    """The fields of a `Baseline` from the last round that a forecast could have known, and notes.

    That is the last by the forecast's day, or else by the end of the period after its origin.
    `origin` is what the dates count from, if the forecast is from a hypothetical state.
    """
    data, name = forecast.data, record.name
    if POINT not in record.values:
        raise MacroscapeError(
            "These are the survey's probabilities, and a baseline needs its medians. Give its "
            "workbook of median growth."
        )
    origin = forecast.origin or origin or data.dates[-1]
    day = forecast.day or (origin + 1).end_time.date()
    if not (known := [i for i, made in enumerate(record.rounds) if made.day and made.day <= day]):
        first = record.rounds[0].origin
        raise MacroscapeError(
            f"The first {name} in the file is from {spoken(first + 1)}, which is after this "
            f"forecast. Forecast from {first} or later."
        )
    made = record.rounds[known[-1]]
    assert made.day
    passed = origin.ordinal - made.origin.ordinal
    out = {one.horizon for one in forecast.published if one.column == data.growth and not one.sd}
    values = {
        h: float(value)
        for h, value in enumerate(record.values[POINT][known[-1]], 1 - passed)
        if 1 <= h <= len(forecast) and h not in out and np.isfinite(value)
    }
    when = spoken(made.origin + 1) if name == "SPF" else spoken_day(made.day)
    if not values:
        raise MacroscapeError(
            f"The latest {name} in the file, of {when}, forecasts none of the periods from "
            f"{spoken(origin + 1)} to {spoken(origin + len(forecast))}. Get a newer file, or "
            f"forecast from {made.origin}."
        )
    notes = [*record.notes, f"The baseline is the {name} of {when}."]
    if made.origin < origin:
        notes.append(f"It was made before {spoken(origin)} was published, so it may be stale.")
    listed = [values.get(h) for h in range(1, max(values) + 1)]
    medians = [{"variable": record.variable, "values": listed}]
    fields = {"name": f"{name} of {when}", "origin": str(forecast.origin or ""), "medians": medians}
    return fields, notes
