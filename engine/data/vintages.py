"""A real-time data set: every version of a series, each with the day on which it was published."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.core.arrays import Floats, Integers
from engine.data.table import Frequency

Days = NDArray[np.datetime64]


@dataclass(frozen=True, eq=False)
class Triangle:
    """`values[k, i]` is what the vintage k said of the date `dates[i]`, or NaN if it said nothing.

    A month or a quarter is dated by its first day.
    """

    frequency: Frequency
    dates: Days
    values: Floats

    def on(self, periods: pd.PeriodIndex) -> Floats:
        """Its columns for these periods of its own frequency, with NaN for any that it lacks."""
        starts = first_days(periods)
        places = np.minimum(self.dates.searchsorted(starts), len(self.dates) - 1)
        return np.where(self.dates[places] == starts, self.values[:, places], np.nan)

    def since(self, first: pd.Period) -> Self:
        kept = self.dates >= np.datetime64(first.start_time.date())
        return replace(self, dates=self.dates[kept], values=self.values[:, kept])


@dataclass(frozen=True, eq=False)
class Vintages:
    """One variable as it was published on each of several days.

    Attributes
    ----------
    source : str
        The file or the publisher.
    days : ndarray of datetime64, (vintages,)
        In rising order.
    table : Triangle
        As it was read; or, in a `Dataset`, by its periods and in the variable's units.
    readings : Triangle or None
        The weeks or months that those periods are made of, if the file has them.

    Examples
    --------
    >>> text = b"DATE,GDP_20090130,GDP_20090227\\n2008Q3,100,100\\n2008Q4,99,98.4\\n"
    >>> engine.data.read_vintages(text, "gdp.csv").on_day(date(2009, 2, 1))
    0
    """

    source: str
    days: Days
    table: Triangle = field(repr=False)
    readings: Triangle | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.days)

    def day(self, vintage: int) -> date:
        """When the vintage in this place was published."""
        return self.days[vintage].item()

    def on_day(self, day: date) -> int:
        """The place of the latest vintage published by a day, or -1 if there is none."""
        return int(self.days.searchsorted(np.datetime64(day), "right")) - 1

    def only(self, places: Sequence[int] | Integers) -> Self:
        """With just the vintages in these places."""
        kept = np.unique(places).astype(int)
        table, readings = (
            one and replace(one, values=one.values[kept]) for one in (self.table, self.readings)
        )
        assert table
        return replace(self, days=self.days[kept], table=table, readings=readings)

    @cached_property
    def digest(self) -> str:
        """A hash of the whole content, for cache keys."""
        found = hashlib.sha256(self.source.encode() + self.days.tobytes())
        for one in filter(None, (self.table, self.readings)):
            found.update(one.dates.tobytes() + np.nan_to_num(one.values, nan=np.inf).tobytes())
        return found.hexdigest()


def first_days(periods: pd.PeriodIndex) -> Days:
    months = periods.asfreq("M", "start").asi8
    return np.asarray(months.astype("datetime64[M]").astype("datetime64[D]"))


def periods_of(days: Days, frequency: str) -> pd.PeriodIndex:
    return pd.DatetimeIndex(days).to_period(frequency)


def last_places(values: Floats) -> Integers:
    """For each vintage, the place of its last value, or -1 if it has none."""
    return np.asarray((np.isfinite(values) * np.arange(1, values.shape[1] + 1)).max(axis=1) - 1)
