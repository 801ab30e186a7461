"""From days, weeks or months to months or quarters. Part of a period never stands for the whole."""

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from engine.core.errors import MacroscapeError, quote
from engine.data.table import FREQUENCY_WORDS, Series

Aggregation: TypeAlias = Literal["mean", "last", "month1", "month2", "month3"]

# The longest run of weekdays on which markets close, as for Golden Week or the Lunar New Year.
_LONGEST_HOLIDAY = 6
_DAY = pd.Timedelta(days=1)


def aggregate(series: Series, frequency: str, how: Aggregation = "mean") -> pd.Series:
    """Values on consecutive periods, NaN where the series does not cover what `how` needs.

    `month1` to `month3` are the means of that month in each quarter.
    """
    if "DWMQA".index(series.frequency) > "DWMQA".index(frequency):
        finer = "monthly or quarterly" if series.frequency == "A" else "monthly"
        raise MacroscapeError(
            f"{quote(series.name)} is {FREQUENCY_WORDS[series.frequency]}, and cannot be made "
            f"{FREQUENCY_WORDS[frequency]}. Leave it out, or use a {finer} series."
        )
    values = series.to_pandas()
    if how.startswith("month"):
        if frequency != "Q":
            raise MacroscapeError(f"'{how}' picks a month of each quarter. Use quarterly data.")
        months = aggregate(series, "M")
        result = months[(months.index.month - 1) % 3 == int(how[-1]) - 1]
        result.index = result.index.asfreq("Q")
    elif series.frequency == frequency:
        result = values.to_period(frequency)
    else:
        result = _whole_periods(values, series.frequency, frequency, how)
    ends = values.index[[0, -1]].to_period(frequency)
    return result.reindex(pd.period_range(ends[0], ends[1]))


def _whole_periods(values: pd.Series, source: str, frequency: str, how: str) -> pd.Series:
    days = values.index
    groups = values.groupby(days.to_period(frequency))
    missing = {"D": _missing_days, "W": _missing_weeks, "M": _missing_months}[source](days)
    if how == "last":
        latest = days.to_series().groupby(days.to_period(frequency)).max()
        missing = missing[missing > latest.reindex(missing.to_period(frequency)).to_numpy()]
    result = groups.last() if how == "last" else groups.mean()
    if source == "D" and how == "mean":
        result = result.where(groups.size() >= (13 if frequency == "M" else 45))
    return result.mask(result.index.isin(missing.to_period(frequency)))


def _missing_months(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return pd.date_range(days[0] - 31 * _DAY, days[-1] + 31 * _DAY, freq="MS").difference(days)


def _missing_weeks(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """A week may be dated a day or two early or late, as around a holiday."""
    week = 7 * _DAY
    weeks = np.rint(np.diff(days) / week.to_timedelta64()).astype(int)
    inside = [days[i] + k * week for i in np.flatnonzero(weeks > 1) for k in range(1, weeks[i])]
    return pd.DatetimeIndex([days[0] - week, *inside, days[-1] + week])


def _missing_days(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Weekdays without a value, other than holidays. At either end only New Year counts as one."""
    span = pd.date_range(days[0] - 10 * _DAY, days[-1] + 10 * _DAY)
    absent = span[span.day_of_week < 5].difference(days)
    run = days.searchsorted(absent)
    outside = (run == 0) | (run == len(days))
    new_year = (absent.day_of_year <= 3) | absent.is_year_end
    return absent[np.where(outside, ~new_year, np.bincount(run)[run] > _LONGEST_HOLIDAY)]
