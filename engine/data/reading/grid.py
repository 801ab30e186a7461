"""One table among a sheet's cells, turned so that its dates run down a column."""

from collections.abc import Sequence
from dataclasses import dataclass

from engine.data.reading.options import Cell, Rows, column_letters


@dataclass(frozen=True)
class Grid:
    """The `span` of a sheet's `columns` that make one table, with its periods in column `date`.

    `other_dates` are columns of dates that are not the periods. `across` says that the file has
    these columns as rows. Where the cells were rearranged, `origins` gives the row and column in
    the file of each row's value.
    """

    columns: Rows
    span: range
    date: int
    other_dates: frozenset[int] = frozenset()
    across: bool = False
    origins: Sequence[tuple[int, int]] = ()

    @property
    def dates(self) -> list[Cell]:
        return self.columns[self.date]

    @property
    def row_word(self) -> str:
        return "column" if self.across else "row"

    @property
    def column_word(self) -> str:
        return "row" if self.across else "column"

    def row(self, i: int) -> list[Cell]:
        return [self.columns[j][i] for j in self.span]

    def row_number(self, i: int) -> int:
        return (self.origins[i][0] if self.origins else i) + 1

    def place(self, row: int, column: int) -> str:
        """A cell's position in the file."""
        row, column = (column, row) if self.across else (row, column)
        row, column = self.origins[row] if self.origins else (row, column)
        return f"row {row + 1}, column {column + 1}"


def address(column: int, across: bool) -> str:
    """A grid's column as the options name it in the file: by its letter, or its row's number."""
    return str(column + 1) if across else column_letters(column)


def numbered(word: str, positions: Sequence[int]) -> str:
    """Positions from zero in words: "rows 1, 2, 5"."""
    more = f" and {len(positions) - 8} more" if len(positions) > 8 else ""
    listed = ", ".join(str(position + 1) for position in positions[:8])
    return f"{word}{'s' * (len(positions) > 1)} {listed}{more}"
