"""Monthly statistics with a month that was never collected, such as October 2025 in the US."""

from collections.abc import Mapping

import pandas as pd

from engine.data.periods import spoken
from engine.data.table import Table


def bridged(tables: Mapping[str, Table]) -> Table:
    """A single missing month takes the mean of its neighbours, so that its quarter is not lost."""
    ((series,),) = (table.series for table in tables.values())
    values = series.to_pandas().asfreq("MS")
    filled = values.fillna((values.shift(1) + values.shift(-1)) / 2).dropna()
    notes = [
        f"{series.name} was not published for {spoken(pd.Period(day, 'M'))}; the quarter's mean "
        "uses the average of the months on either side."
        for day in filled.index.difference(values.dropna().index)
    ]
    whole = {"dates": tuple(filled.index.date), "values": tuple(filled)}
    return Table(source="", series=(series.model_copy(update=whole),), notes=tuple(notes))
