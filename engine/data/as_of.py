"""The data as they stood on a day. This is the one place where series are cut at that day.

A value counts as published once its variable's lag has passed since the end of the time that it
covers. The values are those held today: only their timing is as it was.
"""

import re
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, quote
from engine.data.dataset import Dataset
from engine.data.releases import Releases
from engine.data.shaping.publication import releases_of

LATEST = "latest"
Days = NDArray[np.datetime64]


def parse_day(text: object) -> date:
    """Read a day, written as 2008-10-24."""
    typed = str(text).strip()
    if match := re.fullmatch(r"([12][0-9]{3}-[0-9]{2}-[0-9]{2})([ T][0-9:.]+)?", typed):
        try:
            return date.fromisoformat(match[1])
        except ValueError:
            pass
    raise MacroscapeError(f"{quote(typed)} is not a day. Write it as 2008-10-24, or as {LATEST}.")


def spoken_day(day: date, year: bool = True) -> str:
    """A day as it reads in a sentence: 24 October 2008."""
    return f"{day.day} {day:%B}" + f" {day.year}" * year


def as_of(data: Dataset, day: date | str) -> Dataset:
    """What had been published by a day.

    Parameters
    ----------
    data : Dataset
    day : date or str
        As in "2008-10-24". With "latest" nothing is cut, and the day is that of the last release.

    Returns
    -------
    Dataset
        It ends with the last period that has every variable. What is known of later periods, in
        whole or in part, is in its `releases`, and a forecast from its last period uses that.

    Examples
    --------
    >>> known = as_of(data, "2008-10-24")
    >>> str(known.dates[-1]), str(known.releases["nfci"].days[-1])
    ('2008Q2', '2008-10-17')
    """
    releases = [releases_of(data, name) for name in data.names]
    values = _with_later(data, releases)
    periods = pd.period_range(data.dates[0], periods=len(values))
    due = np.column_stack([publication_days(periods, own) for own in releases])
    if day == LATEST:
        weeks = (own.days[-1] + timedelta(own.lag) for own in releases if own.days)
        day = data.day or max([due[np.isfinite(values)].max().item(), *weeks])
    day = min(parse_day(day), data.day or date.max)
    values[due > np.datetime64(day)] = np.nan
    if not (complete := np.flatnonzero(np.isfinite(values).all(axis=1))).size:
        raise MacroscapeError(
            f"No {data.period_word} had been published in full by {spoken_day(day)}. "
            f"Choose a day well after {due[0].max()}."
        )
    end, last = complete[-1] + 1, periods[complete[-1]]
    later = {name: _listed(column) for name, column in zip(data.names, values[end:].T, strict=True)}
    return replace(
        data,
        periods=periods[:end],
        values=values[:end],
        day=day,
        releases={
            name: own.through(day - timedelta(own.lag), later[name])
            for name, own in zip(data.names, releases, strict=True)
        },
        ahead={name: own[0] for name, own in later.items() if own and own[0] is not None},
        recessions=tuple(span for span in data.recessions if span.first <= last),
        episodes={k: when for k, when in data.episodes.items() if pd.Period(when) <= last},
        notes=tuple(note for note in data.notes if ", but is left out after " not in note),
    )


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


def _with_later(data: Dataset, releases: list[Releases]) -> Floats:
    later = np.full((max(len(own.later) for own in releases), len(releases)), np.nan)
    for column, own in enumerate(releases):
        later[: len(own.later), column] = np.array(own.later, dtype=float)
    return np.vstack([data.values, later])


def _listed(values: Floats) -> tuple[float | None, ...]:
    """Up to the last that is known, with None for a gap."""
    count = np.flatnonzero(np.isfinite(values)).max(initial=-1) + 1
    return tuple(None if np.isnan(value) else float(value) for value in values[:count])
