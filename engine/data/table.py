"""A user's own table, `period,name,name`, from a CSV file or a DataFrame."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from engine.data.dataset import Dataset, Variable
from engine.data.periods import parse_period
from engine.errors import MacroscapeError, quote
from engine.files import read_bytes

MAX_BYTES = 5_000_000
_MISSING = {"", ".", "na", "n/a", "#n/a", "nan", "<na>", "none"}
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LAYOUT = "The file must be a comma-separated table whose first line is period,name,name."


def read_csv(path: Path) -> Dataset:
    raw = read_bytes(path, MAX_BYTES)
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
        rows = list(csv.reader(io.StringIO(text, newline=None), skipinitialspace=True))
    except (UnicodeDecodeError, csv.Error):
        raise MacroscapeError(f"{path.name} is not UTF-8 text. Save it as 'CSV UTF-8'.") from None
    return _from_rows(rows, path.stem, path.name)


def from_frame(frame: pd.DataFrame) -> Dataset:
    """The periods are the index, or the first column where the index only counts the rows."""
    if not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    rows = [[str(cell) for cell in row] for row in frame.itertuples(index=False)]
    if rows and pd.api.types.is_datetime64_any_dtype(dates := frame.iloc[:, 0]):
        months = pd.DatetimeIndex(dates).tz_localize(None).to_period("M")
        quarterly = len(set(months.month % 3)) == 1
        for row, period in zip(rows, months.asfreq("Q") if quarterly else months, strict=True):
            row[0] = str(period)
    return _from_rows([[str(name) for name in frame.columns], *rows], "Your data", "your table")


def _from_rows(rows: Sequence[Sequence[str]], title: str, source: str) -> Dataset:
    lines = [(n, [cell.strip() for cell in row]) for n, row in enumerate(rows, 1)]
    lines = [(n, row) for n, row in lines if any(row)]
    if len(lines) < 2:
        raise MacroscapeError(f"There are no observations in {source}. {_LAYOUT}")
    names = _names(lines[0][1], source)
    observed: dict[pd.Period, list[float]] = {}
    for number, row in lines[1:]:
        try:
            period, values = _observation(row, names)
            if period in observed:
                raise MacroscapeError(f"{period} appears twice. Keep one row for each period.")
            if period.freqstr != next(iter(observed), period).freqstr:
                raise MacroscapeError("Quarters and months are mixed. Use one or the other.")
        except MacroscapeError as error:
            raise MacroscapeError(f"Line {number} of {source}: {error}") from None
        observed[period] = values
    periods = pd.period_range(min(observed), max(observed))
    table = np.array([observed.get(period, [np.nan] * len(names)) for period in periods])
    return Dataset(title, title, source, periods, table, tuple(Variable(n, n) for n in names))


def _names(header: list[str], source: str) -> list[str]:
    names = header[1:]
    while names and not names[-1]:
        names.pop()
    if len(names) < 2 or all(_NUMBER.fullmatch(name) for name in names):
        raise MacroscapeError(f"The first line of {source} is {quote(','.join(header))}. {_LAYOUT}")
    if not all(names) or len(set(names)) < len(names):
        raise MacroscapeError(f"A name in {source} is blank or repeated. Give each column its own.")
    return names


def _observation(row: list[str], names: list[str]) -> tuple[pd.Period, list[float]]:
    cells = row[1 : len(names) + 1]
    if len(cells) < len(names) or any(row[len(names) + 1 :]):
        raise MacroscapeError(f"it has {len(row)} cells, but the header has {len(names) + 1}.")
    for name, cell in zip(names, cells, strict=True):
        if cell.lower() not in _MISSING and not (
            _NUMBER.fullmatch(cell) and abs(float(cell)) < 1e30
        ):
            raise MacroscapeError(
                f"{quote(cell)} under {quote(name)} is not a number. "
                "Write it like -1234.5, or leave the cell empty."
            )
    return parse_period(row[0]), [np.nan if c.lower() in _MISSING else float(c) for c in cells]
