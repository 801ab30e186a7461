"""Files and DataFrames, as people really have them, read into a `Table` of dated series.

    bytes  ->  `formats`: sheets of cells  ->  `locate`: tables  ->  `layout`: series

A file's kind is judged by its content, never by its extension.
docs/reference/files.md lists what is read.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path, PurePath
from typing import NamedTuple

import pandas as pd

from engine.core import files
from engine.core.errors import MacroscapeError, quote
from engine.data.reading import headings
from engine.data.reading.formats import open_sheets
from engine.data.reading.frames import frame_sheet
from engine.data.reading.layout import read_sheet
from engine.data.reading.options import (
    MAX_BYTES,
    AmbiguityError,
    NoTableError,
    ReadOptions,
    Sheet,
    UndatedError,
)
from engine.data.table import Table, coverage

__all__ = [
    "MAX_BYTES",
    "AmbiguityError",
    "ReadOptions",
    "read_bytes",
    "read_corners",
    "read_file",
    "read_frame",
]

_DETECT = ReadOptions()
_MOST_NOTES = 24
_CORNER = (60, 40)  # rows and columns


class _Reading(NamedTuple):
    result: Table | MacroscapeError
    rank: int
    corner: list[list[str]]


def read_file(path: str | PathLike[str], options: ReadOptions = _DETECT) -> Table:
    """Read the dated series in a text file, a workbook, or a Stata, MATLAB, R or Parquet file.

    Parameters
    ----------
    path
        The file, of at most `MAX_BYTES`.
    options
        Answers to the reader's questions. Whatever they leave open is worked out from the file.

    Returns
    -------
    Table
        The series, and notes on how they were understood.

    Raises
    ------
    AmbiguityError
        If the file can be read in several ways. It names the option that settles the doubt.
    """
    file = Path(path)
    if file.is_file() and file.stat().st_size > MAX_BYTES:
        raise files.too_large(file.name, MAX_BYTES)
    return read_bytes(files.read_bytes(file, MAX_BYTES), file.name, options)


def read_bytes(content: bytes, name: str, options: ReadOptions = _DETECT) -> Table:
    """Read a file's content, as `read_file` does. Its `name` serves in messages and as the source.

    Examples
    --------
    >>> table = read_bytes(b"Year;Quarter;gdp\\n2008;III;-2,1\\n;IV;-8,5\\n", "accounts.csv")
    >>> table["gdp"].first, table["gdp"].values
    ('2008Q3', (-2.1, -8.5))
    """
    if len(content) > MAX_BYTES:
        raise files.too_large(name, MAX_BYTES)
    with within(name):
        found, likeliest = _read_sheets(content, name, options)
        if len(likeliest) > 1:
            choices = {title: _summary(found[title].result) for title in likeliest}
            raise AmbiguityError("Which sheet holds the data?", "sheet", choices)
        if isinstance(result := found[likeliest[0]].result, MacroscapeError):
            raise result
        return result


def read_corners(content: bytes, options: ReadOptions = _DETECT) -> dict[str, list[list[str]]]:
    """The top left cells of each sheet as text, for a person to point at; the likeliest first."""
    found, likeliest = _read_sheets(content, "", options)
    return {title: found[title].corner for title in dict.fromkeys([*likeliest, *found])}


def read_frame(frame: pd.DataFrame, options: ReadOptions = _DETECT) -> Table:
    """Read a DataFrame whose dates are its index, one or two of its columns, or its labels.

    Examples
    --------
    >>> frame = pd.DataFrame({"gdp": [-2.1, -8.5]}, pd.period_range("2008Q3", "2008Q4", freq="Q"))
    >>> read_frame(frame)["gdp"].last
    '2008Q4'
    """
    return _table(frame_sheet(frame), "Your data", "value", options, [])


def _table(sheet: Sheet, source: str, stem: str, options: ReadOptions, notes: list[str]) -> Table:
    series = read_sheet(sheet, options, notes, stem)
    *said, summary = dict.fromkeys(notes)
    if len(said) > _MOST_NOTES:
        said[_MOST_NOTES:] = [f"And {len(said) - _MOST_NOTES:,} more notes."]
    return Table(source=source, series=series, notes=(*said, summary))


def _read_sheets(
    content: bytes, name: str, options: ReadOptions
) -> tuple[dict[str, _Reading], list[str]]:
    """What each sheet holds, and the titles of those that are likeliest to be the data."""
    notes: list[str] = []
    found = {}
    for title, sheet in open_sheets(content, options, notes):
        own = [*notes, f"Sheet: {quote(title)}."] if title else notes
        result: Table | MacroscapeError
        try:
            result = _table(sheet, name, PurePath(name).stem, options, own)
        except MacroscapeError as error:
            error.args = (f"sheet {quote(title)}: {error}",) if title else error.args
            result = error.with_traceback(None)  # which would keep the sheet's cells
        height, width = _CORNER
        corner = [[headings.label(c)[:60] for c in row[:width]] for row in sheet.rows[:height]]
        found[title] = _Reading(result, _rank(title, sheet, result), corner)
    if not found:
        raise NoTableError("The workbook has no visible sheet. Name one in the option 'sheet'.")
    best = max(one.rank for one in found.values())
    likeliest = [title for title, one in found.items() if one.rank == best]
    return found, likeliest if best else likeliest[:1]


def _rank(title: str, sheet: Sheet, result: Table | MacroscapeError) -> int:
    """Dated tables come first, then annual ones, lists of contents, and numbers with no dates."""
    contents = _lists_contents(title, sheet, result)
    if isinstance(result, NoTableError):
        return int(isinstance(result, UndatedError) and not contents)
    annual = isinstance(result, Table) and all(one.frequency == "A" for one in result.series)
    return 2 if contents else 3 if annual else 4


def _lists_contents(title: str, sheet: Sheet, result: Table | MacroscapeError) -> bool:
    """Whether a sheet describes the others. Its words say so, and it has no long series."""
    if isinstance(result, Table):
        longest = max(result.series, key=lambda series: len(series.dates))
        if len(longest.dates) == 1:
            return True
        if len(longest.dates) >= 12 and coverage(longest.dates) > 0.9:
            return False
    extents = max((sum(map(headings.is_extent, row[:30])) for row in sheet.rows[:20]), default=0)
    brief = isinstance(result, Table) or len(sheet.rows) < 500
    return extents >= 2 or (headings.is_contents(title) and brief)


def _summary(result: Table | MacroscapeError) -> str:
    if isinstance(result, Table):
        return f"{len(result.series)} series"
    return "numbers with no dates" if isinstance(result, UndatedError) else "needs a closer look"


@contextmanager
def within(name: str) -> Iterator[None]:
    """Say in which file an error arose, keeping its type."""
    try:
        yield
    except MacroscapeError as error:
        error.args = (f"{name}: {error}",)
        if isinstance(error, AmbiguityError):
            error.source = name
        raise
