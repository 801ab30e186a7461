"""Note, as a dataset is shaped, how each of its variables is published."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.core.errors import MacroscapeError, quote
from engine.data.dataset import Dataset
from engine.data.periods import Span
from engine.data.releases import LONGEST_LAG, Releases, usual_lag
from engine.data.shaping.recipe import Column
from engine.data.table import Series


def releases_of(data: Dataset, name: str) -> Releases:
    """A variable's own, or else the defaults."""
    role = data.variables[data.column(name)].role
    own = data.releases.get(name) or Releases(lag=usual_lag(data.frequency, role))
    if own.later or name not in data.ahead:
        return own
    return own.model_copy(update={"later": (data.ahead[name],)})


def with_releases(
    data: Dataset, parts: Sequence[tuple[Column, Series, pd.Series]], sample: Span | None
) -> Dataset:
    """`parts` has each variable's recipe, its series as published, and all its whole periods."""
    found = {}
    for variable, (column, series, values) in zip(data.variables, parts, strict=True):
        values = values[: sample.last] if sample else values
        later = values.reindex(pd.period_range(data.dates[-1] + 1, values.last_valid_index()))
        own: dict[str, Any] = {
            "lag": usual_lag(series.frequency, variable.role, series.name),
            "later": [None if np.isnan(value) else value for value in later],
        }
        if series.frequency != data.frequency:
            own["aggregation"] = column.aggregation
            if _is_plain(column) and column.aggregation in ("mean", "last"):
                own |= _readings(series, data.dates[0] - 1, sample.last if sample else None)
        if (releases := Releases(**own)) != releases_of(data, variable.name):
            found[variable.name] = releases
    return replace(data, releases=found)


def inherited(data: Dataset, bases: Sequence[tuple[Column, Dataset]]) -> Dataset:
    """Columns that were taken from finished datasets are published as they were there."""
    found = dict(data.releases)
    for column, base in bases:
        if column.series not in base.releases:
            continue
        own = base.releases[column.series]
        if not (_is_plain(column) and base.frequency == data.frequency):
            own = Releases(lag=own.lag, aggregation=own.aggregation)
        later = releases_of(data, column.name).later
        last = data.dates[-1] + len(later)
        cut_short = last.end_time < (base.dates[-1] + len(own.later)).end_time  # by a sample
        found[column.name] = own.through(last.end_time.date() if cut_short else date.max, later)
    return replace(data, releases=found)


def with_lags(data: Dataset, lags: Mapping[str, Any]) -> Dataset:
    """The same data, with these publication lags in days."""
    found = dict(data.releases)
    for name, days in lags.items():
        if not (str(days).isdecimal() and len(str(days)) < 5 and int(days) <= LONGEST_LAG):
            raise MacroscapeError(
                f"{quote(days)} is no publication lag. Give whole days from 0 to {LONGEST_LAG}, "
                f"as in {name}=45."
            )
        found[name] = releases_of(data, name).model_copy(update={"lag": int(days)})
    return replace(data, releases=found) if lags else data


def _is_plain(column: Column) -> bool:
    return column.transform == "none" and not column.deflator


def _readings(series: Series, first: pd.Period, last: pd.Period | None) -> dict[str, Any]:
    values = series.to_pandas()
    if series.frequency == "M":
        values.index += pd.offsets.MonthEnd(0)
    values = values[first.start_time : last and min(last.end_time, values.index[-1])]
    return {"frequency": series.frequency, "days": [*values.index.date], "readings": [*values]}
