"""Follow a recipe: from tables of dated series to a `Dataset`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.core.errors import MacroscapeError, blame, quote, unknown
from engine.data.dataset import Dataset, Variable
from engine.data.periods import Span, parse_span, parse_spans
from engine.data.shaping.aggregation import aggregate
from engine.data.shaping.declarations import declared
from engine.data.shaping.publication import with_releases
from engine.data.shaping.recipe import Column, Recipe, Reference
from engine.data.shaping.transforms import TRANSFORM_WORDS, UNITS, check_positive, lag, transform
from engine.data.table import FREQUENCY_WORDS, Series, Table

WARNING = "Warning: "  # how a dataset's note begins if it is one


def shape(recipe: Recipe, tables: Mapping[str, Table]) -> Dataset:
    """The periods from the first to the last that has every variable. Gaps between stay NaN.

    Parameters
    ----------
    recipe : Recipe
        The variables, and what is done to each.
    tables : mapping of str to Table
        The tables that the recipe's columns name.

    Returns
    -------
    Dataset
        Its `notes` say how the tables were read, and what was inferred.

    Examples
    --------
    >>> table = engine.data.read_bytes(b"date,gdp\\n2008Q2,100\\n2008Q3,101\\n", "gdp.csv")
    >>> column = Column(table="file", series="gdp", name="gdp", transform="growth")
    >>> shape(Recipe(columns=(column,)), {"file": table}).values.round(2)
    array([[4.06]])
    """
    used = [one for column in recipe.columns for one in (column, column.deflator) if one]
    quarterly = any(_find(one, tables).frequency in "QA" for one in used)
    frequency = recipe.frequency or ("Q" if quarterly else "M")
    sample = parse_span(recipe.sample).at(frequency) if recipe.sample else None
    sources = [tables[key] for key in dict.fromkeys(one.table for one in used)]
    notes = [_how_read(table) for table in sources if table.notes]
    warnings = (warning for one in used for warning in _find(one, tables).warnings)
    notes += [WARNING + warning for warning in dict.fromkeys(warnings)]
    columns = {}
    for i, column in enumerate(recipe.columns):
        with blame(f"columns.{i}"):
            columns[column.name] = _values(column, tables, frequency, sample)
        notes.extend(_describe(column, _find(column, tables), frequency))
    periods = pd.period_range(
        min(values.index[0] for values in columns.values()),
        max(values.index[-1] for values in columns.values()),
    )
    data = Dataset(
        name=recipe.title,
        title=recipe.title,
        source="; ".join(dict.fromkeys(table.source for table in sources)),
        periods=periods,
        values=np.column_stack([values.reindex(periods) for values in columns.values()]),
        variables=tuple(
            Variable(c.name, c.label or c.name, c.unit or UNITS.get(c.transform, ""), c.role, c.bad)
            for c in recipe.columns
        ),
        notes=tuple(notes),
    )
    data = declared(restrict(data, recipe.sample, recipe.exclude), recipe.columns)
    parts = [(column, _find(column, tables), columns[column.name]) for column in recipe.columns]
    return with_releases(data, parts, sample)


def restrict(data: Dataset, sample: str | None, exclude: str | None) -> Dataset:
    """Cut to the sample and to complete periods at both ends, and replace the excluded spans."""
    if sample:
        with blame("sample"):
            data = _trimmed(data.during(parse_span(sample)))
    else:
        data = _trimmed(data)
    if exclude:
        with blame("exclude"):
            data = data.excluding(parse_spans(exclude))
    return data


def _how_read(table: Table) -> str:
    """A table's notes, less its warnings: only those of the series in use matter."""
    warnings = {warning for series in table.series for warning in series.warnings}
    return f"{table.source}: {' '.join(note for note in table.notes if note not in warnings)}"


def _find(reference: Reference, tables: Mapping[str, Table]) -> Series:
    if reference.table not in tables:
        raise unknown("table", reference.table, tables)
    return tables[reference.table][reference.series]


def _values(
    column: Column, tables: Mapping[str, Table], frequency: str, sample: Span | None
) -> pd.Series:
    per_year = 4 if frequency == "Q" else 12

    def needed(reference: Reference) -> pd.Series:
        values = aggregate(_find(reference, tables), frequency, column.aggregation)
        if sample and (column.transform in UNITS or column.deflator):
            # A value below zero matters only where the sample needs it.
            first = sample.first - lag(column.transform, per_year)
            inside = (values.index >= first) & (values.index <= sample.last)
            values = values.where(inside | (values > 0))
        return values.rename(reference.series)

    values = needed(column)
    if column.deflator:
        prices = needed(column.deflator)
        check_positive(prices, "is not a price index. Deflate by a level of prices")
        values = (100 * values / prices.reindex(values.index)).rename(column.series)
    values = transform(values, column.transform, per_year)
    if np.isinf(values).any():
        raise MacroscapeError(f"{quote(column.name)} overflows. Check its values and transform.")
    return values


def _describe(column: Column, series: Series, frequency: str) -> list[str]:
    steps = []
    if series.frequency != frequency:
        word = "quarter" if frequency == "Q" else "month"
        how = {"mean": f"the mean of each whole {word}", "last": f"the last value of each {word}"}
        month = f"month {column.aggregation[-1]} of each quarter"
        steps.append(f"{FREQUENCY_WORDS[series.frequency]}, {how.get(column.aggregation, month)}")
    if column.deflator:
        steps.append(f"deflated by {column.deflator.series}")
    if column.transform != "none":
        steps.append(TRANSFORM_WORDS[column.transform])
    return [f"{column.name}: {'; '.join(steps)}."] if steps else []


def _trimmed(data: Dataset) -> Dataset:
    """Drop incomplete periods at both ends, keeping what is known of the next one."""
    rows = data.complete.nonzero()[0]
    if not rows.size:
        raise MacroscapeError(
            f"No {data.period_word} has a value for every variable ({_extents(data)}). "
            "Choose variables and a sample that overlap."
        )
    first, end = rows[0], rows[-1] + 1
    ahead = data.ahead
    if end < len(data.values):
        ahead = data.to_frame().iloc[end].dropna().to_dict()
    periods, values, notes = data.periods[first:end], data.values[first:end], data.notes
    later = np.isfinite(data.values[end:])
    for column in np.flatnonzero(later.any(axis=0))[:3]:
        last = data.dates[end + np.flatnonzero(later[:, column])[-1]]
        notes += (
            f"{quote(data.names[column])} goes on to {last}, but is left out after {periods[-1]}, "
            f"the last {data.period_word} with every variable.",
        )
    return replace(data, periods=periods, values=values, ahead=ahead, notes=notes)


def _extents(data: Dataset) -> str:
    """The spans of the variables that have the fewest values."""
    frame = data.to_frame()
    spans = {name: frame[name].dropna().index for name in frame.count().nsmallest(4).index}
    return "; ".join(
        f"{quote(name)} has {f'{span[0]} to {span[-1]}' if len(span) else 'none'}"
        for name, span in spans.items()
    )
