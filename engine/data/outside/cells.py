"""A sheet's rows under its headings, read as numbers and dates, with errors that name the row."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

from engine.core.errors import MacroscapeError, quote
from engine.data.reading.date_candidates import DateCandidate, plain, text_of
from engine.data.reading.dates import read_dates
from engine.data.reading.numbers import decimal_mark, is_missing, is_number, to_number
from engine.data.reading.options import Cell, NoTableError, ReadOptions, Sheet

_TITLE_ROWS = 40


@dataclass(frozen=True)
class Cells:
    """`headings` are in lower case. `rows` are by their number in the file."""

    headings: list[str]
    rows: dict[int, list[Cell]]
    separator: str
    options: ReadOptions

    @classmethod
    def find(
        cls, sheet: Sheet, options: ReadOptions, fits: Callable[[list[str]], bool]
    ) -> Self | None:
        """The table under the first headings that fit, less blank rows and footnotes."""
        for top, row in enumerate(sheet.rows[:_TITLE_ROWS]):
            headings = [plain(text_of(cell)) for cell in row]
            if fits(headings):
                rows = {
                    number: [*cells, *[""] * (len(row) - len(cells))]
                    for number, cells in enumerate(sheet.rows[top + 1 :], top + 2)
                    if cells != row and sum(not is_missing(cell) for cell in cells) > 1
                }
                while rows and _is_footnote(rows[last := next(reversed(rows))]):
                    del rows[last]
                for number, cells in rows.items():
                    if any(map(is_number, cells[len(row) :])):
                        raise MacroscapeError(
                            f"Row {number} has more cells than there are headings. Give every "
                            "column a heading, and put any number with a comma in quotes."
                        )
                return cls(headings, rows, sheet.separator, options)
        return None

    def column(self, j: int) -> list[Cell]:
        return [row[j] for row in self.rows.values()]

    def wrong(self, number: int, j: int, remedy: str) -> MacroscapeError:
        cell = text_of(self.rows[number][j])
        has = "nothing" if cell == "" else quote(cell)
        return MacroscapeError(f"Row {number} has {has} under {quote(self.headings[j])}. {remedy}")

    def numbers(self, columns: Sequence[int]) -> list[list[float]]:
        """Each column's values, with NaN for a blank."""
        cells = [self.column(j) for j in columns]
        mark = self.options.decimal or decimal_mark(cells, self.separator)
        blanks = (self.options.missing or "").split(";")

        def value(number: int, j: int) -> float:
            cell = self.rows[number][j]
            if is_missing(cell) or text_of(cell) in blanks:
                return math.nan
            if (found := to_number(cell, mark)) is None:
                raise self.wrong(number, j, "Write a number there, or leave it blank.")
            return math.nan if found in (-999, -9999) else found

        return [[value(number, j) for number in self.rows] for j in columns]

    def whole_numbers(self, j: int, least: int, most: int) -> list[int]:
        values = self.numbers([j])[0]
        for number, value in zip(self.rows, values, strict=True):
            if not (value.is_integer() and least <= value <= most):
                raise self.wrong(number, j, f"Write a whole number from {least} to {most}.")
        return [*map(int, values)]

    def dates(self, j: int, example: str) -> list[DateCandidate]:
        try:
            reading = read_dates(self.column(j), self.options.dates)[0]
        except NoTableError:
            reading = {}
        for number, row in self.rows.items():
            if row[j] not in reading:
                raise self.wrong(number, j, f"Write a date there, as in {example}.")
        return [reading[cell] for cell in self.column(j)]


def _is_footnote(row: list[Cell]) -> bool:
    return sum(not is_missing(cell) for cell in row) < 3 and not any(map(is_number, row))
