"""From a name, a file or a DataFrame to a `Dataset`."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from engine.data.dataset import Dataset, Variable
from engine.data.periods import parse_span, parse_spans
from engine.data.table import from_frame, read_csv
from engine.data.us import united_states
from engine.errors import MacroscapeError, blame, quote

__all__ = ["Dataset", "Variable", "load"]

NAMED = {"us": united_states}
Source: TypeAlias = str | PathLike[str] | pd.DataFrame | Dataset


def load(
    source: Source | Sequence[Source] = "us",
    *,
    variables: str | Sequence[str] | None = None,
    sample: str | None = None,
    exclude: str | None = None,
) -> Dataset:
    """Load a named dataset, a CSV file or a DataFrame. A list of them is joined on the periods.

    `variables` picks columns, in order. `sample` ("1973Q1:2019Q1") cuts the periods. `exclude`
    ("2020Q1:2020Q3", or "none") replaces the spans that are left out of estimation.
    """
    sources = source if isinstance(source, list | tuple) else [source]
    data = _join([_open(one) for one in sources])
    if len(data.variables) == 2:
        data = _with_roles(data)
    if variables:
        names = variables.split(",") if isinstance(variables, str) else variables
        with blame("variables"):
            data = data.select([name.strip() for name in names])
    data = _trimmed(_with_roles(data))
    if sample:
        with blame("sample"):
            data = _trimmed(data.during(parse_span(sample)))
    if exclude:
        with blame("exclude"):
            data = data.excluding(parse_spans(exclude))
    return data


def _open(source: Source) -> Dataset:
    if isinstance(source, Dataset):
        return source
    if isinstance(source, pd.DataFrame):
        return from_frame(source)
    if isinstance(source, str) and source in NAMED:
        return NAMED[source]()
    if not Path(source).exists():
        raise MacroscapeError(
            f"There is no dataset or file {quote(source)}. "
            f"Give the path of a CSV file, or one of: {', '.join(NAMED)}."
        )
    return read_csv(Path(source))


def _join(parts: list[Dataset]) -> Dataset:
    if len(parts) == 1:
        return parts[0]
    variables = tuple(variable for part in parts for variable in part.variables)
    if len({part.frequency for part in parts}) != 1:
        raise MacroscapeError("Join datasets of one frequency: all quarterly, or all monthly.")
    if len({variable.name for variable in variables}) < len(variables):
        raise MacroscapeError("Two of the datasets share a column name. Rename one of them.")
    periods = pd.period_range(min(p.dates[0] for p in parts), max(p.dates[-1] for p in parts))
    table = pd.concat([part.to_frame().reindex(periods) for part in parts], axis=1)
    return replace(
        parts[0],
        source="; ".join(part.source for part in parts),
        periods=periods,
        values=table.to_numpy().copy(),
        variables=variables,
        ahead={},
    )


def _with_roles(data: Dataset) -> Dataset:
    """Columns of no stated role are taken for growth, then for financial conditions."""
    variables = list(data.variables)
    for i, variable in enumerate(variables[:2]):
        taken = {other.role for other in variables}
        if variable.role == "other" and "growth" not in taken:
            variables[i] = replace(variable, role="growth", bad="low")
        elif variable.role == "other" and "financial" not in taken:
            variables[i] = replace(variable, role="financial", bad="high")
    return replace(data, variables=tuple(variables))


def _trimmed(data: Dataset) -> Dataset:
    """Drop incomplete periods at both ends, keeping what is known of the next one."""
    rows = data.complete.nonzero()[0]
    if not rows.size:
        raise MacroscapeError("No period has a value for every variable. Check for empty columns.")
    first, end = rows[0], rows[-1] + 1
    ahead = data.ahead
    if end < len(data.values):
        ahead = data.to_frame().iloc[end].dropna().to_dict()
    return replace(
        data, periods=data.periods[first:end], values=data.values[first:end], ahead=ahead
    )
