"""Note, as a dataset is shaped, how each of its variables is published."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, quote
from engine.data.dataset import Dataset
from engine.data.periods import Span
from engine.data.releases import LONGEST_LAG, Releases, usual_lag
from engine.data.shaping.recipe import Column
from engine.data.table import Series
from engine.data.vintages import Days


def releases_of(data: Dataset, name: str) -> Releases:
    """A variable's own, or else the defaults."""
    role = data.variables[data.column(name)].role
    own = data.releases.get(name) or Releases(lag=usual_lag(data.frequency, role))
    if own.later or name not in data.ahead:
        return own
    return own.model_copy(update={"later": (data.ahead[name],)})


def publication_days(periods: pd.PeriodIndex, releases: Releases) -> Days:
    """The day on which each period's whole value is first published."""
    if releases.aggregation.startswith("month"):
        periods = periods.asfreq("M", "start") + int(releases.aggregation[-1]) - 1
    ends = last_days(periods)
    if releases.frequency == "W" and releases.days:  # the period is whole with its last week
        weeks = np.array(releases.days, "datetime64[D]")
        final = weeks[np.maximum(weeks.searchsorted(ends, "right") - 1, 0)]
        ends = np.where((final <= ends) & (final + 7 > ends), final, ends)
    return ends + releases.lag


def last_days(periods: pd.PeriodIndex) -> Days:
    months = periods.asfreq("M", "end").asi8 + 1
    return np.asarray(months.astype("datetime64[M]").astype("datetime64[D]") - 1)


def with_later(data: Dataset) -> tuple[pd.PeriodIndex, Floats]:
    """The periods and a copy of the values, with those that only some variables have reached."""
    releases = [releases_of(data, name) for name in data.names]
    later = np.full((max(len(own.later) for own in releases), len(releases)), np.nan)
    for column, own in enumerate(releases):
        later[: len(own.later), column] = np.array(own.later, dtype=float)
    values = np.vstack([data.values, later])
    return pd.period_range(data.dates[0], periods=len(values)), values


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
    same = [(c, base) for c, base in bases if _is_plain(c) and base.frequency == data.frequency]
    data = replace(
        data,
        vintages={c.name: b.vintages[c.series] for c, b in same if c.series in b.vintages},
        vintage_days={
            c.name: b.vintage_days[c.series] for c, b in bases if c.series in b.vintage_days
        },
    )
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
