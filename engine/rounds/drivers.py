"""The drivers of today's risk: each variable's state against its usual level, by Shapley values."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.forecasting.forecast import Forecast
from engine.rounds.attribution import measure_names, measures, outlook_from, own_view, shapley

USUAL, JUDGEMENT, TODAY = "usual", "judgement", "today"


def drivers(forecast: Forecast, horizon: int = 1) -> pd.DataFrame:
    """How far each variable's state puts the risks from where they usually are.

    A variable's usual level is its median in the sample. The periods that the model reads are
    shifted there, gradually over the year before, so that no model sees the move as a shock.
    Recent volatility stays as it is.

    Parameters
    ----------
    forecast : Forecast
    horizon : int

    Returns
    -------
    DataFrame
        A column for each measure. The rows are "usual", then "state: NAME" for each variable and
        "judgement", which add up to "today".

    Examples
    --------
    >>> table = engine.drivers(forecast)
    >>> round(float(table["growth_at_risk"][:-1].sum()), 1)
    -9.3
    """
    own, data, history = own_view(forecast), forecast.data, forecast.history
    today = measures(forecast[horizon], data.threshold)
    sample, lags = own.model.sample, own.model.sample.before.shape[1] // len(data.names)
    usual = np.median(sample.values[sample.usable], axis=0)
    levels = sample.scales.to_units(usual)
    age = np.arange(len(history))[::-1, None]
    share = np.clip((lags + data.per_year - age) / (data.per_year + 1), 0, 1)
    calm = history + share * (usual - history[-lags:].mean(axis=0))

    def value(as_they_are: frozenset[int]) -> Floats:
        kept = np.isin(np.arange(len(usual)), list(as_they_are))
        edge = [
            one if kept[one.column] else replace(one, value=float(levels[one.column]))
            for one in own.published
        ]
        outlook = outlook_from(own.model, np.where(kept, history, calm), edge, horizon)
        return measures(outlook, data.threshold)

    base, shares = shapley(value, range(len(data.names)))
    rows = {USUAL: base} | {f"state: {data.names[j]}": share for j, share in shares.items()}
    rows |= {JUDGEMENT: today - measures(own[horizon], data.threshold), TODAY: today}
    return pd.DataFrame.from_dict(rows, "index", columns=measure_names(data))
