"""Series that no publisher gives ready-made: forward rates, and all government debt."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.data.table import Frequency, Series, Table

MATURITIES = {"3m": 3, "6m": 6, "1y": 12, "2y": 24, "5y": 60, "7y": 84, "10y": 120}
CURVE = ("BETA0", "BETA1", "BETA2", "BETA3", "TAU1", "TAU2")


def zero_yield(curve: pd.DataFrame, years: float) -> pd.Series:
    """Svensson's continuously compounded yield. Before 1980 the curve has no second hump."""
    first, second = (years / curve[tau].where(curve[tau] > 0) for tau in ("TAU1", "TAU2"))
    slope = -np.expm1(-first) / first
    hump = -np.expm1(-second) / second - np.exp(-second)
    return (
        curve["BETA0"]
        + curve["BETA1"] * slope
        + curve["BETA2"] * (slope - np.exp(-first))
        + (curve["BETA3"] * hump).fillna(0)
    )


def forward_rates(tables: Mapping[str, Table]) -> Table:
    """The rate on a one-month loan that starts at each maturity, as in Wu and Xia (2016)."""
    curve = _frame(tables)
    rates = {
        name: (n + 1) * zero_yield(curve, (n + 1) / 12) - n * zero_yield(curve, n / 12)
        for name, n in MATURITIES.items()
    }
    return _table(pd.DataFrame(rates), "D")


def government_debt(tables: Mapping[str, Table]) -> Table:
    """Federal, state and local."""
    debts = _frame(tables)
    return _table(pd.DataFrame({"government": debts.sum(axis=1, skipna=False)}), "Q")


def _frame(tables: Mapping[str, Table]) -> pd.DataFrame:
    columns = [series.to_pandas() for table in tables.values() for series in table.series]
    return pd.concat(columns, axis=1, sort=True)


def _table(frame: pd.DataFrame, frequency: Frequency) -> Table:
    known = frame.dropna()
    dates = tuple(known.index.date)
    series = (
        Series(name=name, frequency=frequency, dates=dates, values=tuple(known[name]))
        for name in known
    )
    return Table(source="", series=tuple(series))
