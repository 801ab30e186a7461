"""One history of a simulated economy, on dates that no real series has.

`observed` in engine/replication/economies/new_keynesian.py writes the file beside this module.
Solving the economy takes seconds, which a list of datasets cannot wait for.
"""

from pathlib import Path

import pandas as pd

from engine.data.table import Series, Table

SOURCE = "Simulated from Kanazawa's (2020) New Keynesian model, and not real data"


def table() -> Table:
    frame = pd.read_csv(Path(__file__).with_suffix(".csv"), index_col=0)
    dates = tuple(pd.PeriodIndex(frame.index, freq="Q").start_time.date)
    series = (Series(name=n, frequency="Q", dates=dates, values=tuple(frame[n])) for n in frame)
    return Table(source=SOURCE, series=tuple(series))
