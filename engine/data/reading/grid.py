"""Find the dates in rows of cells, and turn the table so that they run down one column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from engine.data.reading.date_candidates import readings, text_of
from engine.data.reading.dates import likelihood
from engine.data.reading.numbers import is_number
from engine.data.reading.options import Cell, NoTableError, Rows, check_cells

_YEAR = re.compile(r"year|yr|jahr|ann[ée]e|a[ñn]n?o", re.IGNORECASE)
_QUARTER = re.compile(r"q|qtr|quarter|quartal|trimestre", re.IGNORECASE)
_MONTH = re.compile(r"month|monat|mois|mes|mese", re.IGNORECASE)
_TOP = 60


@dataclass(frozen=True)
class Grid:
    """A rectangle of cells, with dates in column `date`. `across` says that it was transposed.

    `rivals` are the other columns that hold dates; `lengths` are those of the rows as written.
    """

    rows: Rows
    date: int
    rivals: tuple[int, ...]
    across: bool
    lengths: tuple[int, ...]

    @property
    def row_word(self) -> str:
        return "column" if self.across else "row"

    @property
    def column_word(self) -> str:
        return "row" if self.across else "column"

    def place(self, row: int, column: int) -> str:
        """A cell's position in the file."""
        row, column = (column, row) if self.across else (row, column)
        return f"row {row + 1}, column {column + 1}"


def orient(rows: Rows, notes: list[str]) -> Grid:
    lengths = tuple(map(len, rows))
    width = max(lengths, default=0)
    check_cells(len(rows) * width)
    for row in rows:
        row.extend([""] * (width - len(row)))
    _join_year_and_period(rows, notes)
    columns = list(zip(*rows, strict=True))
    down = [likelihood(column) for column in columns]
    along = [likelihood(row) for row in rows[:_TOP]]
    if max(down + along, default=0) < 1.5:
        raise NoTableError(
            "No column or row of dates was found. The table needs at least two periods, "
            "written like 2008Q3, 2008-09 or 2008-09-30, with numbers beside them."
        )
    across = max(along) > max(down)
    scores = along if across else down
    # Later columns must be clearly better to displace the first that holds dates.
    date = next(i for i, score in enumerate(scores) if score >= 0.8 * max(scores))
    rivals = tuple(i for i, score in enumerate(scores) if i != date and score >= 1.5)
    if not across:
        return Grid(rows, date, rivals, False, lengths)
    notes.append(f"Layout: periods run across row {date + 1}, with a series in each row.")
    return Grid([list(column) for column in columns], date, rivals, True, (len(rows),) * width)


def _join_year_and_period(rows: Rows, notes: list[str]) -> None:
    """Put columns headed Year and Quarter, or Year and Month, together in the first of them."""
    for top, header in enumerate(rows[:_TOP]):
        year, day = _find(_YEAR, header), _find(re.compile("day", re.IGNORECASE), header)
        month, quarter = _find(_MONTH, header), _find(_QUARTER, header)
        part = quarter if month is None else month
        if year is None or part is None:
            continue
        body = [row for row in rows[top + 1 :] if row[part] != ""]
        if any(len(text_of(row[part])) > 4 and readings(row[part]) for row in body[:5]):
            return
        current = ""
        for row in body:
            current, period = text_of(row[year]) or current, text_of(row[part])
            if day is not None and month is not None:
                row[year] = f"{current}-{period}-{text_of(row[day])}"
            else:
                letter = "Q" if month is None else "M"
                row[year] = f"{current} {letter if is_number(period) else ''}{period}"
        for row in rows[top:]:
            for column in {month, quarter, None if month is None else day}:
                if column is not None:
                    row[column] = ""
        header[year] = "date"
        notes.append("Layout: the year and the period within it are in separate columns.")
        return


def _find(pattern: re.Pattern[str], row: Sequence[Cell]) -> int | None:
    return next((i for i, cell in enumerate(row) if pattern.fullmatch(str(cell))), None)
