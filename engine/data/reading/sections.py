"""Which rows of a table are observations, and where a further table begins under the first."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from engine.core.errors import MacroscapeError, quote
from engine.data.reading.date_candidates import readings
from engine.data.reading.dates import Reading
from engine.data.reading.grid import Grid, numbered
from engine.data.reading.headings import label
from engine.data.reading.numbers import is_error, is_missing, is_number
from engine.data.reading.options import Cell, NoTableError
from engine.data.reading.split_dates import year_and_part


class Section(NamedTuple):
    """The dated `rows` of one table, and the rows `above` that hold its titles and names."""

    above: range
    rows: list[int]


def dated_rows(grid: Grid, dated: Reading, start: int) -> list[int]:
    """The dated rows, less any that stand apart above the numbers: those are part of a title."""
    rows = [i for i, cell in enumerate(grid.dates) if i >= start and cell in dated]
    beside = [grid.columns[j] for j in grid.span if j != grid.date]
    for n, i in enumerate(rows):
        if any(is_number(column[i]) or is_error(column[i]) for column in beside):
            return [above for k, above in enumerate(rows[:n]) if i - above == n - k] + rows[n:]
    raise NoTableError("There are dates, but no numbers beside them. Check the file's contents.")


def sections(
    grid: Grid, rows: list[int], numeric: Sequence[int], header: int | None
) -> Iterator[Section]:
    """A table ends where the dates start again under a title, or where other names follow."""
    names = None if header is None else grid.row(header)
    top, first, seen = 0, 0, set()
    for n, (before, i) in enumerate(pairwise(rows), 1):
        seen.add(grid.dates[before])
        between = [
            k
            for k in range(before + 1, i)
            if any(row := grid.row(k)) and row != names and not is_total(grid, k)
        ]
        if not between or any(is_number(grid.columns[j][k]) for k in between for j in numeric):
            continue
        corner = None if header is None else grid.dates[header]
        renamed = any(
            grid.dates[k] == corner and all(not is_missing(grid.columns[j][k]) for j in numeric[:2])
            for k in between
        )
        if grid.dates[i] in seen or (renamed and (corner or len(numeric) > 1)):
            yield Section(range(top, rows[first]), rows[first:n])
            top, first, seen = between[0], n, set()
    yield Section(range(top, rows[first]), rows[first:])


def _is_flag(cell: Cell) -> bool:
    return is_missing(cell) or (isinstance(cell, str) and len(cell) <= 3 and cell.isalpha())


def is_total(grid: Grid, row: int) -> bool:
    part = year_and_part(grid.dates[row])[1]
    return part is not None and part.kind in "AH"


def check_rows(
    grid: Grid, section: Section, numeric: Sequence[int], header: int | None, end: int
) -> list[str]:
    """Titles, totals and footnotes are skipped, but never a row that may be an observation.

    Returns notes on what was skipped, in the rows from the section's top to `end`.
    """
    body, names = section.rows, None if header is None else grid.row(header)
    used, skipped, totals = {*body, header}, [], []
    for i in range(section.above.start, end):
        if i in used or (grid.across and i < body[0]) or all(cell == "" for cell in grid.row(i)):
            continue
        text = label(grid.dates[i])
        filled = any(not is_missing(grid.columns[j][i]) for j in numeric)
        if i < body[0] and not filled and readings(text):
            continue
        if i > body[0] and is_total(grid, i):
            totals.append(i)
            continue
        if not text and all(_is_flag(grid.columns[j][i]) for j in numeric):
            continue  # as Eurostat puts beside each period
        inside = body[0] < i < body[-1] and grid.row(i) != names
        beside = i in (body[0] - 1, body[-1] + 1) and any(
            is_number(grid.columns[j][i]) for j in numeric
        )
        datelike = bool(re.search(r"\d", text)) and not re.search(r"[^\W\d]{4}", text)
        if (inside and filled) or (beside and (datelike or is_error(text) or year_and_part(text)[1])
                                   and not is_total(grid, i)):  # fmt: skip
            raise MacroscapeError(
                f"{quote(text)} in {grid.place(i, grid.date)} is not a date like the others. "
                f"Correct it, or delete that {grid.row_word}."
            )
        skipped.append(i)
    kinds = {"titles or notes": skipped, "totals": totals}
    return [
        f"Skipped, as {what}: {numbered(grid.row_word, rows)}."
        for what, rows in kinds.items()
        if rows
    ]
