"""Which round came last, and how far a forecast must reach."""

import re

import pandas as pd

from engine.core.errors import blame
from engine.data import Dataset
from engine.data.as_of import as_of, parse_day
from engine.data.periods import parse_period
from engine.models.base import MOST_HORIZONS

_DAY = re.compile(r"\d{4}-\d{2}-\d{2}")


def is_date(text: str) -> bool:
    """Whether it is meant as a period or a day, and not as the name of a file."""
    return bool(re.fullmatch(r"\d{4}([ -]?[Qq]\d|-\d{2}(-\d{2})?)", text.strip()))


def last_round(data: Dataset, origin: pd.Period, since: str | None) -> tuple[Dataset, pd.Period]:
    """The data and the origin of the round to compare with.

    Parameters
    ----------
    data, origin : Dataset, Period
        This round's.
    since : str, optional
        A period, which is the origin; or a day, as of which the data are taken. By default the
        period before the origin or, for a round as of a day, the same day a period earlier.

    Examples
    --------
    >>> known = engine.load("us", as_of="2008-10-24")
    >>> str(last_round(known, known.dates[-1], None)[0].day)
    '2008-07-24'
    """
    with blame("since"):
        if since and _DAY.fullmatch(since.strip()):
            day = parse_day(since)
        elif not since and data.day and origin == data.dates[-1]:
            day = (pd.Timestamp(data.day) - pd.DateOffset(months=12 // data.per_year)).date()
        else:
            return data, data.dates[data.row(since or origin - 1)]
        known = as_of(data, day)
    return known, known.dates[-1]


def horizons_to(data: Dataset, origin: pd.Period, target: str | None) -> int:
    """The eight that `forecast` gives by default, or as many as reach the target."""
    with blame("target"):
        period = parse_period(target).asfreq(data.frequency) if target else origin
    return min(max(8, int(period.ordinal - origin.ordinal)), MOST_HORIZONS)
