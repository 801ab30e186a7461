"""Tables whose columns have names and types: DataFrames, Stata's files and Parquet."""

import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from engine.data.reading.options import MAX_CELLS, Cell, Sheet, check_cells, check_unpacked

_INDEX = "__index_level_"


def to_cell(value: object) -> Cell:
    """A number as a float, and all else as the text that a CSV file would hold."""
    if type(value) is float:
        return value
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NaT or value is pd.NA:
        return math.nan
    if isinstance(value, np.float32):
        return float(str(value))  # 1.6, and not 1.600000023841858
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, pd.Period):
        return str(value) if value.freqstr in ("M", "Q-DEC") else to_cell(value.end_time)
    return value.isoformat()[:10] if isinstance(value, date) else str(value).strip()[:1000]


def headed_sheet(
    columns: Sequence[tuple[Cell, Iterable[object]]], labels: Mapping[str, str] | None = None
) -> Sheet:
    """A sheet of named columns of one length."""
    cells = [[name, *map(_filled, values)] for name, values in columns]
    return Sheet([list(row) for row in zip(*cells, strict=True)], headed=True, labels=labels or {})


def _filled(value: object) -> Cell:
    """A row of missing values is still a period, where the periods have to be counted."""
    cell = to_cell(value)
    return "NA" if cell != cell else cell


def frame_sheet(frame: pd.DataFrame, labels: Mapping[str, str] | None = None) -> Sheet:
    """The dates may be the index, a column, or the column labels."""
    check_cells(frame.size)
    index = frame.index
    counter = pd.api.types.is_integer_dtype(index) and index.name is None
    if not counter or (len(index) and index.min() > 100_000):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [
        (
            " ".join(map(str, name)).strip() if isinstance(name, tuple) else _filled(name),
            column.to_numpy() if column.dtype == np.float32 else column.tolist(),
        )
        for name, column in frame.items()
    ]
    return headed_sheet(columns, labels)


def stata_sheets(content: bytes) -> dict[str, Sheet]:
    """Stata's formats say which numbers are dates. Coded values give way to their labels."""

    def read(*, decoded: bool) -> tuple[pd.DataFrame, dict[str, str]]:
        with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
            labels = reader.variable_labels()
            most = MAX_CELLS // max(1, len(labels)) + 1
            return reader.read(most, convert_categoricals=decoded), labels

    frame, labels = read(decoded=False)
    check_cells(frame.size)
    if (frame.nunique() <= len(frame) / 2).any():
        with suppress(ValueError):  # two codes share a label
            for name, column in read(decoded=True)[0].select_dtypes("category").items():
                worded = all(isinstance(value, str) for value in column.dropna().unique())
                if worded and not frame[name].dropna().isin((0, 1)).all():
                    frame[name] = column
    return {"": frame_sheet(frame, labels)}


def parquet_sheets(content: bytes) -> dict[str, Sheet]:
    """Read a batch at a time, so that a file that unpacks past the limits is soon refused."""
    from arro3.io import read_parquet

    if not content.endswith(b"PAR1"):
        raise EOFError  # or the library would print a panic of its own
    reader = read_parquet(io.BytesIO(content))
    fields = [reader.schema.field(j) for j in range(len(reader.schema))]
    columns: list[list[Any]] = [[] for _ in fields]
    size = 0
    for batch in reader:
        check_cells((len(columns[0]) + batch.num_rows) * len(fields))
        check_unpacked(size := size + batch.nbytes)
        for values, field, array in zip(columns, fields, batch.columns, strict=True):
            values.extend(_arrow_values(array, field))
    named = [(field.name, values) for field, values in zip(fields, columns, strict=True)]
    # pandas stores an index with no name last. It holds dates, or else only numbers the rows.
    index = [("", x) for name, x in named if name.startswith(_INDEX) and int not in map(type, x)]
    labels = {field.name: field.metadata_str.get("label", "") for field in fields}
    return {"": headed_sheet([*index, *(c for c in named if not c[0].startswith(_INDEX))], labels)}


def _arrow_values(array: Any, field: Any) -> list[Any]:
    from arro3.core import DataType

    values = array.to_pylist()
    if field.metadata_str.get("ARROW:extension:name") == "pandas.period":
        frequency = json.loads(field.metadata_str["ARROW:extension:metadata"])["freq"]
        return [None if n is None else pd.Period(ordinal=n, freq=frequency) for n in values]
    if DataType.is_float32(field.type):
        return [None if value is None else np.float32(value) for value in values]
    return list(values)
