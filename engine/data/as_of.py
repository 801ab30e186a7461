"""The data as they stood on a day. This is the one place where series are cut at that day.

A variable with vintages is the vintage of the day. Any other has the values held today, and only
their timing is as it was: each counts as published once its lag has passed.
"""

import re
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, quote
from engine.data.dataset import Dataset
from engine.data.periods import spoken_day
from engine.data.real_time import LATEST, origin_days, record, vintage_on
from engine.data.releases import Releases
from engine.data.shaping.publication import last_days, publication_days, releases_of, with_later
from engine.data.vintages import periods_of


def parse_day(text: object) -> date:
    """Read a day, written as 2008-10-24."""
    typed = str(text).strip()
    if match := re.fullmatch(r"([12][0-9]{3}-[0-9]{2}-[0-9]{2})([ T][0-9:.]+)?", typed):
        try:
            return date.fromisoformat(match[1])
        except ValueError:
            pass
    raise MacroscapeError(f"{quote(typed)} is not a day. Write it as 2008-10-24, or as {LATEST}.")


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
    periods, values = with_later(data)
    due = np.column_stack([publication_days(periods, own) for own in releases])
    if day == LATEST:
        weeks = (own.days[-1] + timedelta(own.lag) for own in releases if own.days)
        whole = origin_days(data)[-1].item()
        day = data.day or max([due[np.isfinite(values)].max().item(), whole, *weeks])
    day = min(parse_day(day), data.day or date.max)
    values[due > np.datetime64(day)] = np.nan
    for name, vintage in (known := _vintages_on(data, day)).items():
        column = data.column(name)
        values[:, column] = record(data, name).values[vintage]
        releases[column] = _readings(data, name, vintage)
    if not (complete := np.flatnonzero(np.isfinite(values).all(axis=1))).size:
        raise MacroscapeError(
            f"No {data.period_word} had been published in full by {spoken_day(day)}. "
            f"Choose a day well after {due[0].max()}."
        )
    start, end, last = complete[0] if known else 0, complete[-1] + 1, periods[complete[-1]]
    later = {name: _listed(column) for name, column in zip(data.names, values[end:].T, strict=True)}
    return replace(
        data,
        periods=periods[start:end],
        values=values[start:end],
        day=day,
        releases={
            name: own.through(day - timedelta(0 if name in known else own.lag), later[name])
            for name, own in zip(data.names, releases, strict=True)
        },
        ahead={name: own[0] for name, own in later.items() if own and own[0] is not None},
        recessions=tuple(span for span in data.recessions if span.first <= last),
        episodes={k: when for k, when in data.episodes.items() if pd.Period(when) <= last},
        notes=tuple(note for note in data.notes if ", but is left out after " not in note),
        vintages={
            name: own.only(range(own.on_day(day) + 1)) for name, own in data.vintages.items()
        },
        vintage_days={name: own for name, own in data.vintage_days.items() if own <= day}
        | {name: data.vintages[name].day(vintage) for name, vintage in known.items()},
    )


def _vintages_on(data: Dataset, day: date) -> dict[str, int]:
    """Each variable's vintage of the day, unless that is today's figures."""
    places = {name: vintage_on(data, name, day) for name in data.vintages}
    return {name: place for name, place in places.items() if place < len(data.vintages[name])}


def _readings(data: Dataset, name: str, vintage: int) -> Releases:
    """A variable's weeks or months as one vintage had them, or none. They end with the sample."""
    own, table = releases_of(data, name), data.vintages[name].readings
    if table is None:
        return own.through(date.min)
    days = last_days(periods_of(table.dates, "M")) if table.frequency == "M" else table.dates
    end = max([(data.dates[-1] + len(own.later)).end_time.date(), *own.days[-1:]])
    kept = np.isfinite(values := table.values[vintage]) & (days <= np.datetime64(end))
    found = {"days": tuple(days[kept].tolist()), "readings": tuple(values[kept].tolist())}
    return own.model_copy(update=found | {"frequency": table.frequency})


def _listed(values: Floats) -> tuple[float | None, ...]:
    """Up to the last that is known, with None for a gap."""
    count = np.flatnonzero(np.isfinite(values)).max(initial=-1) + 1
    return tuple(None if np.isnan(value) else float(value) for value in values[:count])
