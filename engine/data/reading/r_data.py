"""R's files: data frames, matrices, and the time series of ts, zoo and xts.

The `rdata` package parses the file into plain records. Nothing in it is evaluated.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from engine.core.errors import MacroscapeError
from engine.data.reading.frames import headed_sheet
from engine.data.reading.options import Cell, Sheet, check_cells

Columns: TypeAlias = list[tuple[Cell, list[Any]]]

_DEEPEST = 3  # lists within lists


def r_sheets(content: bytes) -> dict[str, Sheet]:
    """A sheet for each table. Loose vectors of one length make one more."""
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    expanded = 0

    def bounded(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """R stores 1:n as three numbers, however large n is."""

        def checked(state: Any) -> Any:
            nonlocal expanded
            check_cells(expanded := expanded + abs(int(state.value[0])))
            return expand(state)

        return checked

    expanders = {k: bounded(f) if b"seq" in k else f for k, f in DEFAULT_ALTREP_MAP.items()}
    root = parse_data(content, altrep_constructor_dict=expanders).object
    objects = _pairs(root) if _type(root) == "LIST" else {"": root}
    sheets = dict(_sheets(objects, _DEEPEST))
    if not sheets:
        raise MacroscapeError(
            "This R file holds no data frame, matrix or time series. Save one with saveRDS."
        )
    return sheets


def _sheets(objects: dict[str, Any], depth: int) -> Iterator[tuple[str, Sheet]]:
    loose: dict[int, Columns] = {}
    for name, item in objects.items():
        attributes = _attributes(item)
        if "data.frame" in _words(attributes.get("class")):
            yield name, _data_frame(item, attributes)
        elif _type(item) == "VEC" and depth:
            names = _words(attributes.get("names")) or range(1, len(item.value) + 1)
            inner = {f"{name}.{k}".lstrip("."): v for k, v in zip(names, item.value, strict=True)}
            yield from _sheets(inner, depth - 1)
        elif _type(item) in ("REAL", "INT", "STR") and len(item.value) > 1:
            if {"dim", "tsp", "index", "names"} & attributes.keys():
                yield name, headed_sheet(_series(name or "value", item, attributes))
            else:
                loose.setdefault(len(item.value), []).append((name or "value", _values(item)))
    for columns in loose.values():
        yield str(columns[0][0]), headed_sheet(columns)


def _data_frame(item: Any, attributes: dict[str, Any]) -> Sheet:
    columns: Columns = []
    labels = {}
    if row_names := _words(attributes.get("row.names")):
        columns.append(("", row_names))
    for name, column in zip(_words(attributes.get("names")), item.value, strict=True):
        own = _attributes(column)
        if _type(column) in ("REAL", "INT", "STR", "LGL") and len(_dim(column, own)) == 1:
            columns.append((name, _values(column)))
            labels[name] = " ".join(_words(own.get("label")))
    check_cells(sum(len(values) for _, values in columns))
    return headed_sheet(columns, labels)


def _series(name: str, item: Any, attributes: dict[str, Any]) -> Columns:
    """A vector or matrix, with the dates of its `tsp` or `index`, or the names of its rows."""
    values, (rows, *others) = _values(item), _dim(item, attributes)
    names = attributes.get("dimnames")
    down, across = (*map(_words, names.value), [])[:2] if names else ([], [])
    width = math.prod(others)
    check_cells(width)
    across = across or ([name] if width == 1 else [f"{name}{j + 1}" for j in range(width)])
    columns: Columns = [(across[j], values[j * rows : (j + 1) * rows]) for j in range(width)]
    if "tsp" in attributes:
        start, _, per_year = attributes["tsp"].value
        if per_year in (1, 4, 12) and 1700 <= start <= 2200:
            return [("date", _periods(start + np.arange(rows) / per_year, int(per_year))), *columns]
    elif "index" in attributes:
        return [("date", _values(attributes["index"], "xts" in _classes(attributes))), *columns]
    down = down or _words(attributes.get("names"))
    return [("", down), *columns] if down else columns


def _dim(item: Any, attributes: dict[str, Any]) -> list[int]:
    sizes = attributes["dim"].value.tolist() if "dim" in attributes else [len(item.value)]
    return sizes[:1] if sizes[1:] == [1] else list(sizes)


def _values(item: Any, is_clock: bool = False) -> list[Any]:
    """A vector's values, with dates, periods and the levels of factors written out."""
    check_cells(len(item.value))
    if _type(item) == "STR":
        return _words(item)
    attributes = _attributes(item)
    classes = _classes(attributes)
    numbers = np.ma.filled(np.ma.asarray(item.value).astype(float), np.nan)
    if "factor" in classes:
        levels = _words(attributes.get("levels"))
        return [None if math.isnan(n) else levels[int(n) - 1] for n in numbers]
    if is_clock or "POSIXct" in classes:
        moments = pd.to_datetime(numbers, unit="s", utc=True)
        if zone := "".join(_words(attributes.get("tzone"))[:1]):
            return list(moments.tz_convert(zone))
        return list((moments + pd.Timedelta(hours=11)).floor("D"))  # midnight, in an unknown zone
    if classes & {"Date", "yearquarter", "yearmonth", "yearweek"}:
        return list(pd.to_datetime(numbers, unit="D"))
    if classes & {"yearqtr", "yearmon"}:
        return _periods(numbers, 4 if "yearqtr" in classes else 12)
    return list(numbers.tolist())


def _periods(years: np.ndarray, per_year: int) -> list[Any]:
    """Years with fractions, as R counts them: 2008.5 is the third quarter, or July."""
    form = {1: "{}", 4: "{}Q{}", 12: "{}-{:02}"}[per_year]
    counts = (None if math.isnan(year) else round(year * per_year) for year in years)
    return [n and form.format(n // per_year, n % per_year + 1) for n in counts]


def _type(item: Any) -> str:
    return str(item.info.type.name) if item else "NILVALUE"


def _pairs(item: Any) -> dict[str, Any]:
    """A linked list of R's, by the tags of its links."""
    pairs = {}
    while _type(item) == "LIST":
        symbol = item.tag.referenced_object or item.tag
        value, item = item.value
        pairs[_text(symbol.value)] = value
    return pairs


def _attributes(item: Any) -> dict[str, Any]:
    return _pairs(item.attributes)


def _classes(attributes: dict[str, Any]) -> set[str]:
    return set(_words(attributes.get("class")))


def _words(item: Any) -> list[str]:
    return [_text(word) for word in item.value] if _type(item) == "STR" else []


def _text(word: Any) -> str:
    content: bytes = b"NA" if word.value is None else word.value
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
