"""Two faults of a country's series: early growth that is interpolated, and an early end.

Both show only in the whole series as published. So they are noted as the dataset is built, and
`country_cautions` warns of those notes that still bear on a sample.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from engine.core.arrays import Integers
from engine.data.dataset import Dataset
from engine.data.periods import spoken
from engine.data.table import Series

# How often growth changes direction from one quarter to the next. Independent values do so two
# times in three, and a random walk one time in two. A curve through annual figures does so about
# once a year at most.
MEASURED, INTERPOLATED = 0.5, 0.2
ODDS = 100  # in favour of interpolation, before it is reported
FLAT = 0.05  # a change below this share of the mean change is rounding
ENDED = 550  # days from the start of the last period to the download: a year past its successor

_INTERPOLATED = re.compile(r"(\w+): looks interpolated before (\d{4}Q1)\.")
_ENDED = re.compile(r"(\w+): ended in (\d{4}(?:Q\d|-\d\d))\.")


def interpolated_before(growth: pd.Series) -> pd.Period | None:
    """The first quarter after an opening run of years that look interpolated from annual figures.

    This is a sequential likelihood-ratio test on turning points, so neither the scale of growth
    nor its outliers matter. It takes four to six interpolated years to tell.

    Parameters
    ----------
    growth : Series
        On the quarter before, by consecutive quarters.

    Examples
    --------
    >>> growth = data.to_frame()["gdp"]
    >>> print(interpolated_before(growth))
    None
    >>> by_year = growth.groupby(growth.index.year).transform("mean")
    >>> print(interpolated_before(growth.mask(growth.index.year < 1985, by_year)))
    1985Q1
    """
    change = growth.diff().to_numpy()[1:]
    if np.isfinite(change).sum() < 2:
        return None
    direction = np.sign(change) * (np.abs(change) > FLAT * np.nanmean(np.abs(change)))
    turns = direction[1:] * direction[:-1]
    ratios = np.where(turns < 0, INTERPOLATED / MEASURED, (1 - INTERPOLATED) / (1 - MEASURED))
    evidence = pd.Series(np.cumsum(np.log(ratios) * np.isfinite(turns)), growth.index[2:])
    by_year = evidence[evidence.index.quarter == 4]
    return by_year.idxmax() + 1 if by_year.max() > np.log(ODDS) else None


def quality_notes(data: Dataset, published: Sequence[tuple[Series, date]]) -> Iterator[str]:
    """`published` has each variable's whole series, and the day on which it was downloaded."""
    growth = published[data.growth][0].to_pandas().asfreq("QS").to_period("Q")
    # A measured stretch may come before an interpolated one, so the sample is tried by itself too.
    ends = [interpolated_before(part) for part in (growth, growth[data.dates[0] :])]
    if (end := max(filter(None, ends), default=data.dates[0])) > data.dates[0]:
        yield f"{data.names[data.growth]}: looks interpolated before {end}."
    for name, (series, retrieved) in zip(data.names, published, strict=True):
        if (retrieved - series.dates[-1]).days > ENDED:
            yield f"{name}: ended in {series.last}."


def interpolation_ends(data: Dataset) -> dict[str, pd.Period]:
    """The first measured quarter of each variable that is noted as interpolated."""
    return _noted(_INTERPOLATED, data)


def series_ends(data: Dataset) -> dict[str, pd.Period]:
    """The last period of each variable that is noted as ended, if that is why the data stop."""
    ends = _noted(_ENDED, data)
    return {name: end for name, end in ends.items() if end.end_time < (data.dates[-1] + 1).end_time}


def country_cautions(data: Dataset, rows: Integers) -> Iterator[str]:
    """Warnings for a model that is estimated on these rows."""
    first, last = data.dates[rows[0]], data.dates[-1]
    for name, end in interpolation_ends(data).items():
        if first.start_time < end.start_time:
            remedy = f" To leave those years out, use --sample {end}:{last}."
            yield (
                f"{data.variables[data.column(name)].label} before {end.year} looks interpolated "
                "from annual figures, so it is too smooth and understates the risks."
                + remedy
                * (end.start_time < last.start_time)
            )
    if data.usable[rows[-1] + 1 :].any():  # a real-time forecast from an earlier date
        return
    for name, end in series_ends(data).items():
        yield (
            f"{data.variables[data.column(name)].label} seems to have ended in {spoken(end)}, so "
            f"the latest forecast is from {spoken(last)}, not from today. To go further, use a "
            "series of your own in its place."
        )


def _noted(pattern: re.Pattern[str], data: Dataset) -> dict[str, pd.Period]:
    matches = filter(None, map(pattern.fullmatch, data.notes))
    return {match[1]: pd.Period(match[2]) for match in matches if match[1] in data.names}
