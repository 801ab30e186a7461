"""Join a real-time data set to a variable. Levels become growth within each vintage."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from engine.core import files
from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, quote, unknown
from engine.data.dataset import Dataset, Variable
from engine.data.reading.options import MAX_BYTES, NoSheetError, ReadOptions
from engine.data.reading.vintages import merged, read_vintages
from engine.data.shaping.aggregation import Aggregation, aggregate
from engine.data.shaping.build import WARNING
from engine.data.shaping.publication import releases_of
from engine.data.shaping.transforms import TRANSFORM_WORDS, UNITS, lag, looks_like_level, transform
from engine.data.table import Series
from engine.data.vintages import Triangle, Vintages, first_days, periods_of

VintageSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Vintages

WORDS = TRANSFORM_WORDS | {"period": "growth on the period before"}
CLOSE = 0.5  # a typical revision, as a share of the variable's typical distance from its median
FEWEST_COMPARED = 8

_BY_RATE = {"annualised": "growth", "yoy": "yoy", "period": "period"}


def attach(
    data: Dataset,
    sources: Sequence[tuple[str, VintageSource]],
    options: Sequence[ReadOptions],
    transforms: Mapping[str, str],
) -> Dataset:
    """Read each variable's files, each with its options, and join them to it."""
    found: dict[str, list[Vintages]] = {}
    for (name, source), own in zip(sources, options, strict=True):
        data.column(name)
        if source is None or (isinstance(source, str) and source.lower() == "none"):
            data = without_vintages(data, name)
        else:
            found.setdefault(name, []).append(_read(source, own, name))
    for name in transforms.keys() - found.keys():
        raise MacroscapeError(f"{quote(name)} is given no vintages. Add --vintages {name}=FILE.")
    for name, parts in found.items():
        data = with_vintages(data, name, merged(parts), transforms.get(name, ""))
    return data


def _read(source: VintageSource, options: ReadOptions, name: str) -> Vintages:
    if isinstance(source, Vintages):
        return source
    if isinstance(source, pd.DataFrame):
        return read_vintages(source, "Your vintages", options, name)
    content = files.read_bytes(path := Path(source), MAX_BYTES)
    try:
        return read_vintages(content, path.name, options, name)
    except NoSheetError:  # it was meant for another workbook
        return read_vintages(content, path.name, options.model_copy(update={"sheet": None}), name)


def with_vintages(data: Dataset, name: str, vintages: Vintages, how: str = "") -> Dataset:
    """The same data, with a real-time data set for one variable.

    Parameters
    ----------
    data : Dataset
    name : str
        The variable.
    vintages : Vintages
        From `read_vintages`.
    how : {"growth", "period", "logdiff", "yoy", "diff", "none"}, optional
        What turns each vintage into the variable. By default its declared rate says, unless
        another transform gives today's figures far better.

    Returns
    -------
    Dataset
        Its `values` are still today's. A note says how the vintages were understood.

    Examples
    --------
    >>> text = b"DATE,GDP_20090130\\n2008Q3,100\\n2008Q4,99\\n"
    >>> known = with_vintages(data, "gdp", engine.data.read_vintages(text, "gdp.csv"))
    >>> known.vintages["gdp"].table.values[0, -1].round(1).item()
    -3.9
    """
    column, source = data.column(name), vintages.source
    if how and how not in WORDS:
        raise unknown("transform", how, WORDS)
    aggregation = releases_of(data, name).aggregation
    periods, levels = _by_period(vintages, data.frequency, aggregation)

    def table(how: str) -> Triangle:
        values = _transformed(levels, how, data.per_year)
        return Triangle(data.frequency, first_days(periods), values)  # type: ignore[arg-type]

    def distance(how: str) -> float:
        return _distance(table(how).on(data.periods), data.values[:, column])

    variable, held = data.variables[column], periods[np.isfinite(levels).any(axis=0)]
    if not held.isin(data.periods).any():
        span = (
            f"cover {held[0]} to {held[-1]}" if len(held) else f"have no whole {data.period_word}"
        )
        raise MacroscapeError(
            f"The vintages in {source} {span}, and the data {data.dates[0]} to {data.dates[-1]}. "
            "Choose vintages and a sample that overlap."
        )
    how = how or _likeliest(variable, data.values[:, column], levels, distance, source)
    if how not in ("none", "diff") and np.nanmin(levels) <= 0:
        raise _not_levels(source, name)
    shaped = table(how).since(data.dates[0])
    _check_bounds(shaped.values, variable, source)
    finer = how == "none" and vintages.table.frequency != data.frequency
    readings = finer and aggregation in ("mean", "last")
    own = replace(
        vintages,
        table=shaped,
        readings=vintages.table.since(data.dates[0] - 1) if readings else None,
    )
    count = f"{len(own):,} vintages, of {own.day(0)} to {own.day(-1)}"
    each = "" if how == "none" else f"; {WORDS[how]} within each"
    notes = [f"{name}: {count if len(own) > 1 else f'one vintage, of {own.day(0)}'}{each}."]
    if distance(how) > 2 * CLOSE:
        notes.append(
            f"{WARNING}The vintages in {source} are far from today's figures for {quote(name)}. "
            "Check that they are the same series, in the same units."
        )
    data = without_vintages(data, name)
    return replace(data, vintages={**data.vintages, name: own}, notes=(*data.notes, *notes))


def without_vintages(data: Dataset, *names: str) -> Dataset:
    """The same data, less the real-time data sets of these variables, or of all."""
    gone = {*(names or data.names)} & data.vintages.keys()
    if not gone:
        return data
    said = re.compile(rf"({'|'.join(map(re.escape, gone))}): (one vintage|[\d,]+ vintages),")
    return replace(
        data,
        vintages={name: own for name, own in data.vintages.items() if name not in gone},
        notes=tuple(note for note in data.notes if not said.match(note)),
    )


def _by_period(
    vintages: Vintages, frequency: str, how: Aggregation
) -> tuple[pd.PeriodIndex, Floats]:
    """Consecutive periods, and each vintage's values for those that it has in full."""
    table = vintages.table
    calendar = Series(
        name=vintages.source,
        frequency=table.frequency,
        dates=table.dates.tolist(),
        values=(1.0,) * len(table.dates),
    )
    whole = aggregate(calendar, frequency, how)
    if table.frequency == frequency:
        return whole.index, table.on(whole.index)
    frame, used = pd.DataFrame(table.values.T, periods_of(table.dates, frequency)), slice(None)
    if how.startswith("month"):
        used = (periods_of(table.dates, "M").month - 1) % 3 == int(how[-1]) - 1
    groups = frame.loc[used].groupby(level=0)
    values = groups.last(skipna=False) if how == "last" else groups.mean()
    if how != "last":
        values = values.where(groups.count().eq(groups.size(), axis=0))
    return whole.index, values.reindex(whole.index).mul(whole, axis=0).to_numpy().T


def _transformed(levels: Floats, how: str, per_year: int) -> Floats:
    """All the vintages end to end, with a year's gap between them so that none meets another."""
    if how == "period":
        how, per_year = "growth", 1
    gap = lag(how, per_year)  # type: ignore[arg-type]
    padded = np.pad(levels, ((0, 0), (gap, 0)), constant_values=np.nan)
    series = pd.Series(padded.ravel())
    with np.errstate(over="ignore"):
        values = transform(series.where(series > 0) if how in UNITS else series, how, per_year)  # type: ignore[arg-type]
    values = values.where(values.abs() < 1e30).to_numpy()
    return np.ascontiguousarray(values.reshape(padded.shape)[:, gap:])


def _distance(vintages: Floats, today: Floats) -> float:
    """The typical gap between the last vintage and today's figures, in units of their spread."""
    both = np.isfinite(vintages[-1] + today)
    if both.sum() < FEWEST_COMPARED:
        return np.nan
    spread = np.abs(today[both] - np.median(today[both])).mean()
    return float(np.median(np.abs(vintages[-1] - today)[both]) / (spread or 1))


def _likeliest(
    variable: Variable, today: Floats, levels: Floats, distance: Callable[[str], float], source: str
) -> str:
    last, is_output = levels[-1][np.isfinite(levels[-1])], variable.rate in _BY_RATE
    stated = next((how for how, unit in UNITS.items() if unit == variable.unit), "")
    rising = looks_like_level(last) and not looks_like_level(today[np.isfinite(today)])
    usual = _BY_RATE.get(variable.rate or "") or ((stated or "growth") if rising else "none")
    distances = {how: np.nan_to_num(distance(how), nan=np.inf) for how in WORDS}
    best = min(distances, key=distances.__getitem__)
    how = best if distances[best] < min(CLOSE, distances[usual] / 2) else usual
    jumps = np.abs(np.diff(last) / np.maximum(last[1:], 1e-300)) if last.size > 1 else 0
    if is_output and (how == "none" or np.median(jumps) > 0.2):
        raise _not_levels(source, variable.name)
    return how


def _not_levels(source: str, name: str) -> MacroscapeError:
    return MacroscapeError(
        f"The vintages in {source} look like growth rates, and levels were expected. Give the "
        f"levels; or, if these are already in the units of {quote(name)}, say that they are to be "
        f"used as they are: --vintage-transform {name}=none."
    )


def _check_bounds(values: Floats, variable: Variable, source: str) -> None:
    low, high = variable.limits
    for value in values[(values < low) | (values > high)][:1]:
        raise MacroscapeError(
            f"A vintage in {source} puts {quote(variable.name)} at {value:g}, outside its bounds. "
            "Check that it is the same series, or change the bounds."
        )
