"""Other people's forecasts, read from their publishers' workbooks or from a plain table."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from engine.core import files
from engine.core.errors import MacroscapeError
from engine.data.dataset import Dataset
from engine.data.outside import own_table
from engine.data.outside.cells import Cells
from engine.data.outside.publishers import read_published, series_in
from engine.data.outside.record import POINT, OutsideForecasts, Round, Statistic
from engine.data.reading.formats import open_sheets
from engine.data.reading.frames import frame_sheet
from engine.data.reading.options import AmbiguityError, ReadOptions, Sheet

__all__ = [
    "MAX_BYTES",
    "POINT",
    "OutsideForecasts",
    "OutsideSource",
    "Round",
    "Statistic",
    "published_forecasts",
    "read_outside",
]

MAX_BYTES = 10_000_000

# A tuple is a file's name and its content.
OutsideSource: TypeAlias = str | PathLike[str] | pd.DataFrame | tuple[str, bytes]


def read_outside(
    source: OutsideSource, data: Dataset, name: str = "", options: ReadOptions | None = None
) -> OutsideForecasts:
    """Read someone else's forecasts of the variable whose risks are measured.

    Parameters
    ----------
    source : path or DataFrame
        A workbook of the Survey of Professional Forecasters (median growth, median levels or
        probabilities) or of the Greenbook, or one sheet of it as CSV. Or a table with the columns
        `date` or `origin`, `period`, and any of `point`, `q05`, `q95`, ... and `probability`.
    data : Dataset
        It decides which series is read, and in what units.
    name : str
        Whose forecasts they are. By default the publisher's name, or the file's.
    options : ReadOptions, optional
        Such as the `sheet`, where the variable's name does not tell.

    Returns
    -------
    OutsideForecasts

    Examples
    --------
    >>> table = pd.DataFrame({"date": ["2008-11-12"], "period": ["2009Q1"], "point": [-1.5]})
    >>> record = read_outside(table, data, "Staff")
    >>> str(record.rounds[0].origin), record.values[POINT][0, :2].tolist()
    ('2008Q3', [nan, -1.5])
    """
    options = options or ReadOptions()
    if isinstance(source, pd.DataFrame):
        return _read({"": frame_sheet(source)}, data, name, "Outside", options)
    if not isinstance(source, tuple):
        source = Path(source).name, files.read_bytes(Path(source), MAX_BYTES)
    with _within(source[0]):
        return _read(_sheets(source[1], options), data, name, Path(source[0]).stem, options)


def published_forecasts(
    file: tuple[str, bytes], data: Dataset, options: ReadOptions
) -> OutsideForecasts | None:
    """As `read_outside`, but None unless the file is the survey's or the Greenbook's."""
    try:
        sheets = _sheets(file[1], options)
        found = [one for item in sheets.items() for one in series_in(*item, options)]
    except MacroscapeError:
        return None
    with _within(file[0]):
        return read_published(found, data, "", bool(options.sheet)) if found else None


def _sheets(content: bytes, options: ReadOptions) -> dict[str, Sheet]:
    return dict(open_sheets(content, options, []))


def _read(
    sheets: dict[str, Sheet], data: Dataset, name: str, stem: str, options: ReadOptions
) -> OutsideForecasts:
    found = {title: Cells.find(sheet, options, own_table.fits) for title, sheet in sheets.items()}
    tables = {title: cells for title, cells in found.items() if cells}
    if len(tables) > 1:
        choices = {title: f"{len(cells.rows):,} rows" for title, cells in tables.items()}
        raise AmbiguityError("Which sheet holds the forecasts?", "sheet", choices)
    for cells in tables.values():
        return own_table.read_own_table(cells, data, name or stem)
    if published := [one for item in sheets.items() for one in series_in(*item, options)]:
        return read_published(published, data, name, bool(options.sheet))
    raise MacroscapeError(
        "No forecasts were found. Give a file of the Survey of Professional Forecasters, the "
        "Greenbook in its row format, or a table that says when each forecast was made and of "
        f"what period, with headings such as: {own_table.EXAMPLE}."
    )


@contextmanager
def _within(name: str) -> Iterator[None]:
    try:
        yield
    except MacroscapeError as error:
        error.args = (f"{name}: {error}",)
        raise
