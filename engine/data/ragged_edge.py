"""What is known of the periods after the last complete one: whole values, and parts of a period.

After k of a period's n readings, its mean is estimated as (the k readings + (n - k) times the
latest) / n. The error's deviation is a line in the latest reading, fitted to the errors that the
same rule made at the same point of every earlier period.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Integers
from engine.data.dataset import Dataset
from engine.data.periods import spoken, spoken_day
from engine.data.releases import Releases
from engine.data.shaping.publication import last_days, publication_days

FEWEST_PERIODS = 12  # from which the error of a part is learned
GRACE = 30  # days by which a release may be late before the data count as stale
RATIOS = np.geomspace(0.01, 100, 81)  # of the error at the highest level to that at the lowest
LEAST_ERROR = 0.01  # as a share of the errors' root mean square, or of the variable's deviation


@dataclass(frozen=True)
class Published:
    """A variable's value in a period after the origin. For part of one, `sd` is its error."""

    horizon: int
    column: int
    value: float
    sd: float = 0.0


def ragged_edge(data: Dataset) -> tuple[Published, ...]:
    """All that was published by the data's `day` of the periods after their last.

    Parameters
    ----------
    data : Dataset
        As of a day. Any other has no edge.

    Returns
    -------
    tuple of Published
        In order of horizon, whole values first, in the variables' own units.

    Examples
    --------
    >>> whole, part = ragged_edge(engine.load("us", as_of="2008-10-24"))
    >>> (whole.horizon, whole.sd), (part.horizon, round(part.value))
    ((1, 0.0), (2, 2))
    """
    return _edge(data) if data.day else ()


@lru_cache(maxsize=16)
def _edge(data: Dataset) -> tuple[Published, ...]:
    found = []
    for name, own in data.releases.items():
        column = data.column(name)
        found += [Published(h, column, x) for h, x in enumerate(own.later, 1) if x is not None]
        found += _part(data, column, own)
    return tuple(sorted(found, key=lambda one: (one.horizon, one.sd > 0, one.column)))


def knowledge(data: Dataset) -> str:
    """How far each variable is known, the freshest first: "NFCI to 17 October; GDP to Q2"."""
    assert data.day
    parts, reaches = {one.column for one in ragged_edge(data) if one.sd}, []
    for column, variable in enumerate(data.variables):
        own = data.releases[variable.name]
        period = data.dates[-1] + len(own.later)
        if column in parts and own.frequency == "M":
            period = pd.Period(own.days[-1], "M")
        end, said = period.end_time.date(), spoken(period)
        if period.year == data.day.year:
            said = f"Q{period.quarter}" if period.freqstr[0] == "Q" else period.strftime("%B")
        if column in parts and own.frequency != "M":
            end, said = own.days[-1], spoken_day(own.days[-1], own.days[-1].year != data.day.year)
        label = "GDP" if variable.label == "Real GDP growth" else variable.label
        reaches.append((end, f"{label} to {said}"))
    return "; ".join(said for _, said in sorted(reaches, key=lambda pair: pair[0], reverse=True))


def overdue(data: Dataset, day: date) -> list[str]:
    """The labels of the variables whose next period should have been out well before `day`."""
    labels = []
    for variable in data.variables:
        own = data.releases[variable.name]
        following = pd.PeriodIndex([data.dates[-1] + len(own.later) + 1])
        if publication_days(following, own)[0] + GRACE < np.datetime64(day):
            labels.append(variable.label)
    return labels


def _part(data: Dataset, column: int, own: Releases) -> Iterator[Published]:
    """The period after the variable's last whole one, if its readings say more than its past."""
    if not own.days:
        return
    horizon, readings = len(own.later) + 1, np.array(own.readings)
    days = np.array(own.days, "datetime64[D]")
    ends = last_days(pd.period_range(data.dates[0] - 1, data.dates[-1] + horizon))
    bounds = days.searchsorted(ends, "right")
    first, stop = bounds[-2:]
    if stop == bounds[-3]:  # the series stopped before the last period
        return
    left = _readings_left(days[stop - 1], ends[-1], own.frequency)
    if stop - first + left < 2 or (stop > first and days[first] - ends[-2] > 35):
        return
    rows = np.flatnonzero(data.usable & (bounds[:-horizon][:-1] > 0))
    starts, stops = bounds[rows], bounds[rows + 1]
    cuts = np.maximum(stops - max(left, 1), starts) if stop > first else starts
    totals = np.append(0, readings.cumsum())

    def estimate(start: Integers, cut: Integers, count: Integers) -> Floats:
        latest = readings[cut - 1]
        if own.aggregation == "last":
            return np.asarray(latest)
        return np.asarray((totals[cut] - totals[start] + (count - cut + start) * latest) / count)

    if rows.size < FEWEST_PERIODS:
        return
    series = data.values[:, column]
    errors = series[rows] - estimate(starts, cuts, np.maximum(stops - starts, 1))
    if np.sqrt(np.mean(errors**2)) < _error_of_persistence(series, rows):
        value = float(estimate(first, stop, stop - first + left))
        sd = _deviation(errors, readings[cuts - 1], readings[stop - 1])
        yield Published(horizon, column, value, max(sd, LEAST_ERROR * float(series[rows].std())))


def _readings_left(latest: np.datetime64, end: np.datetime64, frequency: str | None) -> int:
    if frequency == "D":
        return int(np.busday_count(latest + 1, end + 1))
    days = int((end - latest).astype(int))
    return days // 7 if frequency == "W" else round(days / 30.44)


def _error_of_persistence(series: Floats, rows: Integers) -> float:
    """That of a first-order autoregression, which a noisy series' first weeks do not beat."""
    rows = rows[(rows > 0) & np.isfinite(series[rows - 1])]
    before = np.column_stack([np.ones(rows.size), series[rows - 1] - series[rows - 1].mean()])
    return float((series[rows] - before @ np.linalg.pinv(before) @ series[rows]).std())


def _deviation(errors: Floats, levels: Floats, level: float) -> float:
    """A line in the level, by Gaussian maximum likelihood. Beyond the past levels it is flat."""
    squares, span = errors**2 + LEAST_ERROR**2 * np.mean(errors**2), np.ptp(levels) or 1.0
    places = np.clip((np.append(levels, level) - levels.min()) / span, 0, 1)
    lines = 1 - places + np.outer(RATIOS, places)
    scales = np.sqrt((squares / lines[:, :-1] ** 2).mean(axis=1))
    best = (np.log(scales + 1e-300) + np.log(lines[:, :-1]).mean(axis=1)).argmin()
    return float(scales[best] * lines[best, -1])
