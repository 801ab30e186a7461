"""`load`: from names, files and DataFrames to one `Dataset`, by way of a recipe."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from pydantic import ValidationError

from engine.core.errors import MacroscapeError, blame, explain, quote, unknown
from engine.data.as_of import as_of as cut_at
from engine.data.dataset import Dataset
from engine.data.listing import open_dataset
from engine.data.reading import ReadOptions, read_file, read_frame
from engine.data.reading.options import NoSheetError
from engine.data.saved import is_saved, open_saved, saved_names
from engine.data.shaping.build import restrict, shape
from engine.data.shaping.declarations import with_role, with_roles
from engine.data.shaping.from_dataset import as_table, described, with_history
from engine.data.shaping.publication import inherited, with_lags
from engine.data.shaping.recipe import Column, Recipe, all_columns
from engine.data.shaping.vintages import VintageSource, attach
from engine.data.sources.countries import find_country
from engine.data.sources.local_series import published_table
from engine.data.sources.named import NAMED, name_hint, open_named
from engine.data.sources.publishers import is_feed
from engine.data.table import Table

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Dataset | Table
Pairs: TypeAlias = Mapping[str, Any] | Sequence[str] | str | None

_ROLES = {"growth": "growth", "conditions": "financial", "financial": "financial"}
_FREQUENCIES = {"m": "M", "monthly": "M", "q": "Q", "quarterly": "Q"}


def load(
    source: Source | Sequence[Source] = "us",
    *,
    variables: str | Sequence[str] | None = None,
    sample: str | None = None,
    exclude: str | None = None,
    transform: Pairs = None,
    aggregate: Pairs = None,
    deflate: Pairs = None,
    bad: Pairs = None,
    role: Pairs = None,
    rate: Pairs = None,
    bounds: Pairs = None,
    frequency: str | None = None,
    read: ReadOptions | Pairs = None,
    folder: Path | None = None,
    as_of: date | str | None = None,
    publication_lag: Pairs = None,
    vintages: Pairs = None,
    vintage_transform: Pairs = None,
) -> Dataset:
    """Load a named or saved dataset, a file or a DataFrame. A list of them is joined on the dates.

    Parameters
    ----------
    source : str, path, DataFrame or Dataset, or a list of them
        A DataFrame has its dates in the index or in a column.
    variables : str or list of str, optional
        The columns to keep, in order. The first two are plotted.
    sample, exclude : str, optional
        The periods to keep ("1973Q1:2019Q1"), and those to leave out of estimation
        ("2020Q1:2020Q3", or "none").
    transform, aggregate, deflate : mapping, str or list of str, optional
        What is done to a column, by its name: "GDPC1=growth", "NFCI=last", "PCEC=GDPDEF".
    role, rate, bad, bounds : mapping, str or list of str, optional
        What a column is: "cpi=growth" or "fci=conditions"; "gdp=annualised", "period", "yoy" or
        "none"; "fci=low"; "ciss=0:1" or `{"ciss": (0, 1)}`. What is not said is inferred, and the
        result's `notes` say how.
    frequency : {"monthly", "quarterly"}, optional
        By default quarterly, if any series is.
    read : mapping, str or list of str, optional
        How to read files that are in doubt: "sheet=quarterly" for all, or for one alone
        "accounts.xlsx:sheet=quarterly" or `{"accounts.xlsx": {"sheet": "quarterly"}}`.
    folder : Path, optional
        Where saved datasets and downloads are kept, if not in the user's own folder.
    as_of : date or str, optional
        Keep only what was published by this day ("2008-10-24", or "latest"). The forecast from
        the last period then uses all of it, a part of a period included.
    publication_lag : mapping, str or list of str, optional
        Days from the end of the time that a reading covers until it is published: "gdp=45".
    vintages : mapping, str or list of str, optional
        A real-time data set for a variable, as a path or a DataFrame, or a list of them:
        "gdp=ROUTPUTQvQd.xlsx". Forecasts in real time or as of a day, and backtests, then see only
        the vintage of their time. "gdp=none" sets aside those that a dataset has.
    vintage_transform : mapping, str or list of str, optional
        What turns each vintage into its variable, if that is not to be inferred: "gdp=none".

    Returns
    -------
    Dataset

    Examples
    --------
    >>> data = engine.load("us", sample="1973Q1:2019Q1")
    >>> data.names, data.values.shape
    (('gdp', 'nfci'), (185, 2))
    """
    if frequency and frequency.lower() not in _FREQUENCIES:
        raise unknown("frequency", frequency, ["monthly", "quarterly"], "frequency")
    frequency = _FREQUENCIES[frequency.lower()] if frequency else None
    sources = source if isinstance(source, list | tuple) else [source]
    if not sources:
        raise MacroscapeError("There is nothing to load. Give a dataset's name, or a file.")
    with blame("vintages"):
        real_time = _vintage_files(vintages)
    with blame("read"):
        options = _options(read, frequency, [*sources, *(file for _, file in real_time)])
    parts = _open_all(sources, options[: len(sources)], folder)

    def published(data: Dataset, day: date | str | None) -> Dataset:
        with blame("publication_lag"):
            data = with_lags(data, _pairs(publication_lag))
        with blame("vintages"):
            data = attach(data, real_time, options[len(sources) :], _pairs(vintage_transform))
        with blame("as_of"):
            return cut_at(data, day) if day else data

    first = parts[0]
    stated = {"bad": bad, "rate": rate, "bounds": bounds}
    reshaped = any([parts[1:], transform, aggregate, deflate, frequency, role, *stated.values()])
    if isinstance(first, Dataset) and not reshaped and _keeps_roles(first, variables):
        with blame("variables"):
            data = first.select(_names(variables, first.names)) if variables else first
        return published(restrict(data, sample, exclude), as_of)

    tables, columns = _columns(sources, parts)
    bases = {key: p for key, p in zip(tables, parts, strict=True) if isinstance(p, Dataset)}
    steps = {"transform": transform, "aggregate": aggregate, "deflate": deflate}
    for keyword, pairs in steps.items():
        with blame(keyword):
            _apply(keyword, _pairs(pairs), columns)
    with blame("role"):
        _give_roles(_pairs(role), columns)
    with blame("variables"):
        by_name = {column.name: column for column in _choose(columns, variables)}
    for keyword, pairs in stated.items():
        with blame(keyword):
            _apply(keyword, _pairs(pairs), by_name)
    title = Path(first.source).stem if isinstance(first, Table) else first.title
    recipe = Recipe.parse({
        "title": title, "columns": list(by_name.values()),
        "frequency": frequency, "sample": sample, "exclude": exclude,
    })  # fmt: skip
    data = shape(recipe, tables)
    data = inherited(data, [(c, bases[c.table]) for c in recipe.columns if c.table in bases])
    if isinstance(first, Dataset):
        data = replace(with_history(data, first), name=first.name)
        data, as_of = data if exclude else data.excluding(first.excluded), as_of or first.day
    return published(data, as_of)


def _vintage_files(given: Pairs) -> list[tuple[str, VintageSource]]:
    """A variable may be named more than once, and a path may hold an equals sign."""
    if given is None or isinstance(given, Mapping):
        listed = {k: v if isinstance(v, list | tuple) else [v] for k, v in (given or {}).items()}
        return [(name, file) for name, files in listed.items() for file in files]
    pairs = [text.partition("=") for text in ([given] if isinstance(given, str) else given)]
    for name in (name for name, equals, _ in pairs if not equals):
        raise MacroscapeError(f"{quote(name)} names no variable. Write it as in gdp=FILE.")
    return [(name.strip(), file.strip()) for name, _, file in pairs]


def _open_all(
    sources: Sequence[Source], options: Sequence[ReadOptions], folder: Path | None
) -> list[Dataset | Table]:
    """A sheet that is named for several workbooks need be in only one of them."""
    parts: dict[int, Dataset | Table] = {}
    lacking: dict[int, NoSheetError] = {}
    for i, (source, own) in enumerate(zip(sources, options, strict=True)):
        try:
            parts[i] = _open(source, own, folder)
        except NoSheetError as error:
            lacking[i] = error
    for i, missed in lacking.items():
        taken = f"Sheet: {quote(options[i].sheet)}."
        if not any(taken in part.notes for part in parts.values()):
            raise missed
        parts[i] = _open(sources[i], options[i].model_copy(update={"sheet": None}), folder)
    return [parts[i] for i in range(len(sources))]


def _open(source: Source, options: ReadOptions, folder: Path | None) -> Dataset | Table:
    if isinstance(source, Dataset | Table):
        return source
    if isinstance(source, pd.DataFrame):
        return read_frame(source, options)
    if isinstance(source, str) and source in NAMED:
        return open_named(source, folder)
    if isinstance(source, str) and is_feed(source):
        return published_table(source, folder)
    if isinstance(source, str) and is_saved(source, folder):
        return open_saved(source, folder)
    if isinstance(source, str) and find_country(source) and not Path(source).is_file():
        return open_dataset(source, folder)
    if not os.path.exists(source):  # noqa: PTH110 (Path.exists raises on an overlong name)
        raise MacroscapeError(
            f"There is no dataset or file {quote(source)}.{name_hint(str(source))} Give the path "
            f"of a file of data, or one of: {', '.join([*NAMED, *saved_names(folder)])}; or a "
            "country that `macroscape data list` names."
        )
    return read_file(source, options)


def _pairs(given: Pairs) -> dict[str, Any]:
    if given is None or isinstance(given, Mapping):
        return dict(given or {})
    pairs = {}
    for text in [given] if isinstance(given, str) else given:
        name, equals, value = text.rpartition("=")
        if not equals:
            raise MacroscapeError(f"{quote(text)} has no '='. Write it as name=value.")
        pairs[name.strip()] = value.strip()
    return pairs


def _options(
    read: ReadOptions | Pairs, frequency: str | None, sources: Sequence[Source]
) -> list[ReadOptions]:
    """Each source's options. Those that name its file override those that name none."""
    given = read.model_dump(exclude_none=True) if isinstance(read, ReadOptions) else _pairs(read)
    shared: dict[str, Any] = {"frequency": frequency}
    own: list[dict[str, Any]] = [{} for _ in sources]
    for key, value in given.items():
        value = value.model_dump(exclude_none=True) if isinstance(value, ReadOptions) else value
        file, _, option = (key, "", "") if isinstance(value, Mapping) else key.rpartition(":")
        pairs = value if isinstance(value, Mapping) else {option: value}
        fields = {name.replace("-", "_"): one for name, one in pairs.items()}
        for target in [own[i] for i in _called(file, sources)] if file else [shared]:
            target.update(fields)
    return [ReadOptions.parse(shared | fields) for fields in own]


def _called(file: str | os.PathLike[str], sources: Sequence[Source]) -> list[int]:
    """The sources that a file's path, or else its name with or without the ending, refers to."""
    paths = {i: Path(one) for i, one in enumerate(sources) if isinstance(one, str | os.PathLike)}
    found = [i for i, path in paths.items() if path == Path(file)]
    found = found or [i for i, path in paths.items() if str(file) in (path.name, path.stem)]
    if not found:
        raise unknown("file", file, [path.name for path in paths.values()])
    return found


def _keeps_roles(data: Dataset, variables: str | Sequence[str] | None) -> bool:
    """Whether the chosen variables have both roles among them already."""
    chosen = _names(variables or data.names, data.names)
    roles = {variable.role for variable in data.variables if variable.name in chosen}
    return len(roles - {"other"}) >= min(2, len(chosen))


def _columns(
    sources: Sequence[Source], parts: Sequence[Dataset | Table]
) -> tuple[dict[str, Table], dict[str, Column]]:
    """The tables by key, and all their columns by name. A dataset's keep their descriptions."""
    keyed: dict[str, Dataset | Table] = {}
    for number, (source, part) in enumerate(zip(sources, parts, strict=True), 1):
        key = Path(source).name if isinstance(source, str | os.PathLike) else ""
        keyed[key if key and key not in keyed else f"table{number}"] = part
    tables = {key: as_table(p) if isinstance(p, Dataset) else p for key, p in keyed.items()}
    columns = [
        described(column, base) if isinstance(base := keyed[column.table], Dataset) else column
        for column in all_columns(tables)
    ]
    if len({column.name for column in columns}) < len(columns):
        raise MacroscapeError("Two of the files share their name and a column's. Rename one.")
    return tables, {column.name: column for column in columns}


def _apply(keyword: str, pairs: Mapping[str, Any], columns: dict[str, Column]) -> None:
    for name, value in pairs.items():
        fields = _column(name, columns).model_dump()
        if keyword == "deflate":
            fields["deflator"] = _column(value, columns).model_dump(include={"table", "series"})
        elif keyword == "aggregate":
            fields["aggregation"] = value
        elif keyword != "transform":
            fields[keyword] = "none" if value is None and keyword != "bad" else value
        elif value != "none":
            fields |= {"transform": value, "unit": "", "rate": None, "bounds": None}
        try:
            columns[name] = Column.model_validate(fields)
        except ValidationError as error:
            raise MacroscapeError(str(explain(error))) from None


def _give_roles(pairs: Mapping[str, Any], columns: dict[str, Column]) -> None:
    """A role is taken from whichever column had it."""
    wanted: dict[str, str] = {}
    for name, word in pairs.items():
        if (role := _ROLES.get(str(word))) is None:
            raise unknown("role", word, ["growth", "conditions"])
        if wanted.setdefault(role, _column(name, columns).name) != name:
            raise MacroscapeError(f"Two variables have the role {quote(word)}. Give it to one.")
    for role, name in wanted.items():
        for other, column in columns.items():
            if (column.role == role) != (other == name):
                columns[other] = with_role(column, role if other == name else "other")


def _column(name: str, columns: Mapping[str, Column]) -> Column:
    if name not in columns:
        raise unknown("variable", name, columns)
    return columns[name]


def _choose(columns: dict[str, Column], variables: str | Sequence[str] | None) -> list[Column]:
    """The variables asked for, or else every column but those that only deflate another."""
    if len(columns) == 2:  # a pair keeps its roles in whichever order it is plotted
        columns = {column.name: column for column in with_roles(list(columns.values()))}
    if variables:
        return with_roles([_column(name, columns) for name in _names(variables, list(columns))])
    deflators = {(c.deflator.table, c.deflator.series) for c in columns.values() if c.deflator}
    return with_roles([c for c in columns.values() if (c.table, c.series) not in deflators])


def _names(variables: str | Sequence[str], known: Sequence[str]) -> list[str]:
    """Split at commas, except those inside a known name."""
    if not isinstance(variables, str):
        return [name.strip() for name in variables]
    names, pieces = [], variables.split(",")
    while pieces:
        whole = (n for n in range(len(pieces), 1, -1) if ",".join(pieces[:n]).strip() in known)
        count = next(whole, 1)
        names.append(",".join(pieces[:count]).strip())
        pieces = pieces[count:]
    return names
