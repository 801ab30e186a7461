"""Which vintage was known when: at a forecast's origin, on a day, and when its outcome came.

Today's figures count as the newest vintage, from the day on which their last period was due, if
they reach further than the real-time data set does.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.core.arrays import Booleans, Floats, Integers
from engine.core.errors import MacroscapeError, quote
from engine.data.dataset import Dataset
from engine.data.periods import spoken, spoken_day
from engine.data.shaping.publication import publication_days, releases_of, with_later
from engine.data.vintages import Days, last_places, periods_of

FIRST, LATEST = "first", "latest"


class Record(NamedTuple):
    """A variable's vintages on a dataset's periods and later ones, then perhaps today's figures.

    `firsts` gives, for each period, the first vintage that has it, or -1.
    """

    days: Days
    values: Floats
    firsts: Integers


@lru_cache(maxsize=32)
def record(data: Dataset, name: str) -> Record:
    own, (periods, today) = data.vintages[name], with_later(data)
    days, values, latest = own.days, own.table.on(periods), today[:, data.column(name)]
    if (end := last_places(latest[None])[0]) > last_places(values).max():
        due = publication_days(periods[end : end + 1], releases_of(data, name))
        days, values = np.append(days, np.maximum(due, days[-1] + 1)), np.vstack([values, latest])
    held = np.isfinite(values)
    return Record(days, values, np.where(held.any(axis=0), held.argmax(axis=0), -1))


def vintage_on(data: Dataset, name: str, day: date) -> int:
    """The place in a variable's `record` of the latest vintage that was published by a day."""
    if (place := int(record(data, name).days.searchsorted(np.datetime64(day), "right")) - 1) < 0:
        raise MacroscapeError(
            f"{spoken_day(day)} is before the first vintage of {quote(name)}, which is of "
            f"{spoken_day(data.vintages[name].day(0))}. Choose a later day, or use today's figures "
            f"with --vintages {name}=none."
        )
    return place


@lru_cache(maxsize=32)
def origin_days(data: Dataset) -> Days:
    """For each period, the day by which every variable had been published for it."""
    count, found = len(data.values), []
    for name in data.names:
        if name in data.vintages:
            days, _, firsts = record(data, name)
            found.append(days[firsts[:count]])
        else:
            found.append(publication_days(data.periods, releases_of(data, name)))
    return np.asarray(np.max(found, axis=0))


@lru_cache(maxsize=32)
def delays(data: Dataset) -> Floats:
    """For each period, how many later ones the first vintage that has it has too; NaN if none does.

    That is 0 as a rule, and 1 where a release was late and missed its vintage. A first vintage
    stands only for its own last period.
    """
    count, found = len(data.values), np.zeros(len(data.values))
    for name, own in data.vintages.items():
        _, values, firsts = record(data, name)
        ends = last_places(values)
        reach = periods_of(own.table.dates[last_places(own.table.values)], data.frequency)
        ends[: len(own)] = reach.asi8 - data.dates[0].ordinal  # which a sample may have cut short
        late = ends[firsts[:count]] - np.arange(count)
        lacking = (firsts[:count] < 0) | ((firsts[:count] == 0) & (late > 0))
        found = np.maximum(found, np.where(lacking, np.nan, late))
    return found


def covered(data: Dataset) -> Booleans:
    """The periods that can be a real-time origin: those with a vintage at most a quarter late."""
    return np.asarray(delays(data) <= data.per_year // 4)


def first_known(data: Dataset, row: int) -> Dataset:
    """The data up to an origin as they stood when it was first published. Later rows are today's.

    Parameters
    ----------
    data : Dataset
    row : int
        The origin's.

    Returns
    -------
    Dataset
        The very same, if it has no vintages, or is as of a day and ends at this origin. Otherwise
        it has none, and begins later if the vintage does.

    Examples
    --------
    >>> first_known(data, 100) is data
    True
    """
    if not data.vintages or (data.day and row == len(data.values) - 1):
        return data
    if not covered(data)[row]:
        raise _no_vintage(data, row)
    values, day, days = data.values.copy(), origin_days(data)[row].item(), dict[str, date]()
    for name, own in data.vintages.items():
        vintage = vintage_on(data, name, day)
        values[: row + 1, data.column(name)] = record(data, name).values[vintage, : row + 1]
        days |= {name: own.day(vintage)} if vintage < len(own) else {}
    start = int(np.isfinite(values[: row + 1]).all(axis=1).argmax())
    return replace(
        data,
        periods=data.periods[start:],
        values=values[start:],
        day=None,
        previous=None,
        vintages={},
        vintage_days=days,
    )


def at_origin(data: Dataset, row: int, window: int | None = None) -> Dataset:
    """`first_known`, with nothing at all of later periods, and at most `window` periods."""
    known = first_known(data, row)
    end = row + 1 - (len(data.values) - len(known.values))
    span = slice(max(0, end - window) if window else 0, end)
    return replace(
        known, periods=known.periods[span], values=known.values[span].copy(),
        ahead={}, releases={}, day=None, previous=None, vintages={},
    )  # fmt: skip


def _no_vintage(data: Dataset, row: int) -> MacroscapeError:
    names, rows = ", ".join(map(quote, data.vintages)), np.flatnonzero(covered(data))
    when, begin = spoken(data.dates[row]), max(own.day(0) for own in data.vintages.values())
    early = np.datetime64(begin) >= origin_days(data)[row]
    cause = (
        f"{when} is before the first vintage of {names}, which is of {spoken_day(begin)}"
        if early
        else f"There is no vintage of {names} from when {when} was first published"
    )
    nearest = rows.size and data.dates[rows[np.abs(rows - row).argmin()]]
    choice = f"Choose {nearest}{' or later' * bool(early)}" if nearest else "Give more vintages"
    off = " ".join(f"--vintages {name}=none" for name in data.vintages)
    return MacroscapeError(f"{cause}. {choice}, or use today's figures with {off}.", "origin")


def parse_outcome(outcome: str | int) -> str | int:
    """ "first", "latest", or the number of a later release."""
    text = str(outcome).strip().lower()
    if text in (FIRST, LATEST):
        return text
    if text.isdecimal() and len(text) < 5 and int(text):
        return FIRST if int(text) == 1 else int(text)
    raise MacroscapeError(
        f"{quote(outcome)} is no outcome. Choose first, latest, or the number of a release, as 3.",
        "outcome",
    )


def outcomes(data: Dataset, outcome: str | int = LATEST) -> Floats:
    """What forecasts are scored against.

    Parameters
    ----------
    data : Dataset
    outcome : "latest", "first" or int
        Today's figures; or each period's value in the first vintage that has it, or in the Nth.

    Returns
    -------
    ndarray, (periods, variables)
        NaN where that release is not out. A variable without vintages has today's figures.

    Examples
    --------
    >>> outcomes(data) is data.values
    True
    """
    if (chosen := parse_outcome(outcome)) == LATEST:
        return data.values
    if not data.vintages:
        raise MacroscapeError(
            "The data have only today's figures, so no earlier release can be the outcome. Give "
            f"a real-time data set, as in --vintages {data.names[data.growth]}=FILE.",
            "outcome",
        )
    values, rows = data.values.copy(), np.arange(len(data.values))
    for name, own in data.vintages.items():
        _, released, firsts = record(data, name)
        wanted = firsts[rows] + (chosen - 1 if isinstance(chosen, int) else 0)
        out = (firsts[rows] >= 0) & (wanted < len(own)) & np.isfinite(delays(data))
        values[:, data.column(name)] = np.where(out, released[wanted * out, rows], np.nan)
    return values


def spoken_outcome(outcome: str | int) -> str:
    """As it reads after "scored against"."""
    chosen = parse_outcome(outcome)
    named: dict[str | int, str] = {FIRST: "first releases", LATEST: "today's figures"}
    return named.get(chosen) or f"release {chosen} of each period"


def late_origins(data: Dataset, rows: range) -> Iterator[pd.Period]:
    """Origins that missed their own quarter's vintage, and so are taken from the next."""
    quarter = data.per_year // 4
    return (data.dates[row] for row in rows if delays(data)[row] == quarter)
