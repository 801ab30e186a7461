"""Files and DataFrames, as people really have them, read into a `Table` of dated series.

A file's kind is judged by its content, never by its extension.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import pandas as pd

from engine.core import files
from engine.core.errors import MacroscapeError, quote
from engine.data.reading.layout import read_rows
from engine.data.reading.options import (
    MAX_BYTES,
    AmbiguityError,
    Cell,
    NoTableError,
    ReadOptions,
    check_cells,
)
from engine.data.reading.text import text_rows
from engine.data.reading.workbook import is_workbook, sheets, to_cell
from engine.data.table import Series, Table

__all__ = ["MAX_BYTES", "AmbiguityError", "ReadOptions", "read_bytes", "read_file", "read_frame"]

_DETECT = ReadOptions()


def read_file(path: str | PathLike[str], options: ReadOptions = _DETECT) -> Table:
    file = Path(path)
    if file.is_file() and file.stat().st_size > MAX_BYTES:
        raise files.too_large(file.name, MAX_BYTES)
    return read_bytes(files.read_bytes(file, MAX_BYTES), file.name, options)


def read_bytes(content: bytes, name: str, options: ReadOptions = _DETECT) -> Table:
    """Read a file's content. Its `name` serves in messages, and as the table's source."""
    if len(content) > MAX_BYTES:
        raise files.too_large(name, MAX_BYTES)
    with _within(name):
        if not content.strip():
            raise MacroscapeError("The file is empty. Export or download it again.")
        if is_workbook(content):
            return _read_workbook(content, name, options)
        notes: list[str] = []
        rows, separator = text_rows(content, options, notes)
        series = read_rows(rows, options, notes, stem=Path(name).stem, separator=separator)
        return _table(name, series, notes)


def read_frame(frame: pd.DataFrame, options: ReadOptions = _DETECT) -> Table:
    """The dates may be the index, a column, or the column labels."""
    check_cells(frame.size)
    index = frame.index
    counter = pd.api.types.is_integer_dtype(index) and index.name is None
    if not counter or (len(index) and index.min() > 100_000):
        frame = frame.reset_index(allow_duplicates=True)
    header = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else _frame_cell(name)
        for name in frame.columns
    ]
    rows = [header, *([_frame_cell(v) for v in row] for row in frame.itertuples(index=False))]
    notes: list[str] = []
    series = read_rows(rows, options.model_copy(update={"header_row": 1}), notes, stem="value")
    return _table("Your data", series, notes)


def _frame_cell(value: object) -> Cell:
    if isinstance(value, pd.Period):
        return str(value) if value.freqstr in ("M", "Q-DEC") else to_cell(value.end_time)
    return "" if value is None or value is pd.NaT or value is pd.NA else to_cell(value)


def _read_workbook(content: bytes, name: str, options: ReadOptions) -> Table:
    """The one sheet that holds data. Sheets of annual data count only if there is no other."""
    found: dict[str, Table | MacroscapeError] = {}
    for sheet, rows in sheets(content, options.sheet):
        notes = [f"Sheet: {quote(sheet)}."]
        try:
            with _within(f"sheet {quote(sheet)}"):
                series = read_rows(rows, options, notes, stem=Path(name).stem)
                found[sheet] = _table(name, series, notes)
        except MacroscapeError as error:
            found[sheet] = error
    dated = {sheet: one for sheet, one in found.items() if not isinstance(one, NoTableError)}
    usable = {
        sheet: one
        for sheet, one in dated.items()
        if not isinstance(one, Table) or any(series.frequency != "A" for series in one.series)
    } or dated
    if len(usable) > 1:
        choices = {
            sheet: f"{len(one.series)} series" if isinstance(one, Table) else "needs a closer look"
            for sheet, one in usable.items()
        }
        raise AmbiguityError("Which sheet holds the data?", "sheet", choices)
    empty = NoTableError("The workbook has no visible sheet. Name one in the option 'sheet'.")
    result = next(iter((usable or found).values()), empty)
    if isinstance(result, MacroscapeError):
        raise result
    return result


def _table(source: str, series: tuple[Series, ...], notes: list[str]) -> Table:
    if not series:
        raise NoTableError("Every value is missing. Check the file's contents.")
    return Table(source=source, series=series, notes=tuple(dict.fromkeys(notes)))


@contextmanager
def _within(place: str) -> Iterator[None]:
    """Say where an error arose, keeping its type."""
    try:
        yield
    except MacroscapeError as error:
        error.args = (f"{place}: {error}",)
        raise
