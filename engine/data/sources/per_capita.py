"""Output, spending and hours for each adult, as in Kanazawa's section 5.1."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.data.shaping.aggregation import aggregate
from engine.data.table import Series, Table

SOURCES = ("GDPC1", "PCEC", "FPI", "GDPDEF", "CE16OV", "PRS85006023", "CNP16OV")


def per_head(tables: Mapping[str, Table]) -> Table:
    """The paper does not say how it deflates spending. This uses the GDP deflator."""
    found = pd.DataFrame({n: aggregate(tables[f"fred:{n}"][n], "Q", "mean") for n in SOURCES})
    adults, prices = found["CNP16OV"], found["GDPDEF"] / 100
    levels = {
        "gdp": found["GDPC1"] / adults,
        "consumption": found["PCEC"] / prices / adults,
        "investment": found["FPI"] / prices / adults,
        "hours": 100 * np.log(found["CE16OV"] * found["PRS85006023"] / 100 / adults),
    }
    known = pd.DataFrame(levels).dropna()
    dates = tuple(known.index.to_timestamp().date)
    series = (Series(name=n, frequency="Q", dates=dates, values=tuple(known[n])) for n in known)
    return Table(source="", series=tuple(series))
