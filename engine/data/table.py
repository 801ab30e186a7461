"""Dated series as a file or a publisher gives them, before any shaping."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from engine.core.errors import unknown

Frequency: TypeAlias = Literal["D", "W", "M", "Q", "A"]
FREQUENCY_WORDS = {"D": "daily", "W": "weekly", "M": "monthly", "Q": "quarterly", "A": "annual"}
MONTHS_IN = {"M": 1, "Q": 3, "A": 12}


class Series(BaseModel):
    """The observed values, oldest first. A month, quarter or year is dated by its first day.

    `label` is the file's own description. `warnings` say what in it a user should check.
    """

    model_config = ConfigDict(frozen=True)

    name: str
    frequency: Frequency
    dates: tuple[date, ...]
    values: tuple[float, ...]
    label: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def first(self) -> str:
        return period_name(self.dates[0], self.frequency)

    @property
    def last(self) -> str:
        return period_name(self.dates[-1], self.frequency)

    def to_pandas(self) -> pd.Series:
        return pd.Series(self.values, pd.DatetimeIndex(self.dates), name=self.name)


class Table(BaseModel):
    """The series of one file. `notes` say in plain words how it was understood.

    Examples
    --------
    >>> table = engine.data.published_table("fred:NFCI")
    >>> table.names, table["NFCI"].frequency, table["NFCI"].first
    (('NFCI',), 'W', '1971-01-08')
    """

    model_config = ConfigDict(frozen=True)

    source: str
    series: tuple[Series, ...]
    notes: tuple[str, ...] = ()

    @cached_property
    def by_name(self) -> dict[str, Series]:
        return {series.name: series for series in self.series}

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.by_name)

    def __getitem__(self, name: str) -> Series:
        if name not in self.by_name:
            raise unknown("series", name, self.names)
        return self.by_name[name]


def period_name(day: date, frequency: str) -> str:
    if frequency == "Q":
        return f"{day.year}Q{(day.month + 2) // 3}"
    return day.isoformat()[: {"A": 4, "M": 7}.get(frequency, 10)]


def period_start(day: date, frequency: str) -> date:
    if frequency not in MONTHS_IN:
        return day
    return date(day.year, day.month - (day.month - 1) % MONTHS_IN[frequency], 1)


def frequency_of(days: Sequence[date]) -> Frequency | None:
    """The calendar that two or more sorted, distinct dates follow, if they follow any."""
    step = np.median(np.diff([day.toordinal() for day in days]))
    if step < 25:
        return "D" if step <= 4 else "W" if 6 <= step <= 8 else None
    for frequency in ("A", "Q", "M"):
        spaced = step >= 25 * MONTHS_IN[frequency]
        if spaced and len({period_start(day, frequency) for day in days}) == len(days):
            return frequency
    return None


def coverage(days: Sequence[date]) -> float:
    """The share of their own calendar that sorted, distinct dates fill: 1 when it has no gap."""
    frequency = frequency_of(days) if len(days) > 1 else None
    if frequency is None:
        return 0.0
    step = {"D": 1.4, "W": 7, "M": 30.44, "Q": 91.31, "A": 365.25}[frequency]
    return min(1.0, (len(days) - 1) * step / (days[-1] - days[0]).days)


def on_boundaries(days: Sequence[date]) -> float:
    """The share of dates that are the first of a month, or the share that are the last."""
    firsts = sum(day.day == 1 for day in days)
    lasts = sum((day + timedelta(1)).day == 1 for day in days)
    return max(firsts, lasts) / len(days)
