"""The same summaries at every date: how the outlook has moved through time."""

from collections.abc import Iterable

import pandas as pd

from engine.forecasting.forecast import Forecast


def history(forecasts: Iterable[Forecast]) -> pd.DataFrame:
    """Risk measures and mode indicators, with one row for each origin and horizon."""
    rows = [
        {
            "origin": str(forecast.origin),
            "horizon": outlook.horizon,
            "growth_at_risk": outlook.growth_at_risk(),
            "median_growth": outlook.growth.quantile(0.5),
            "contraction_probability": outlook.contraction_probability,
            "adverse_probability": outlook.adverse_probability,
            "correlation": outlook.correlation,
            **vars(outlook.indicators),
        }
        for forecast in forecasts
        for outlook in forecast
    ]
    return pd.DataFrame(rows)
