"""The same summaries at every date: how the outlook has moved through time."""

from collections.abc import Iterable

import pandas as pd

from engine.forecasting.forecast import Forecast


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
