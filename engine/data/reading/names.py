"""What the series are called: from a header row, or from the labels beside them."""

import re
from collections import Counter
from collections.abc import Sequence

from engine.core.errors import MacroscapeError
from engine.data.reading import headings
from engine.data.reading.date_candidates import is_numeric, readings
from engine.data.reading.grid import Grid
from engine.data.reading.headings import label
from engine.data.reading.numbers import is_missing, is_number
from engine.data.reading.options import Cell

_TIME_OF_DAY = re.compile(r"(^|[ T])\d\d?:\d\d(:\d\d)?(?!\d)")
_NEAR = 12  # the rows around a header that may tell its names apart


def is_stamp(cell: Cell) -> bool:
    """Whether a cell is a date or a time, which makes a poor name."""
    if not isinstance(cell, str) or is_numeric(cell):
        return False
    return bool(readings(cell) or (len(cell) < 40 and _TIME_OF_DAY.search(cell)))


def fill_rightwards(row: Sequence[Cell]) -> list[str]:
    """A heading over several columns is written only in the first."""
    filled = [""]
    for cell in row:
        filled.append(label(cell) or filled[-1])
    return filled[1:]


def header_row(grid: Grid, above: range, columns: Sequence[int]) -> int | None:
    """The row that best names these columns, among titles, units, codes and time stamps."""
    ranks = {}
    for i in above:
        corner = label(grid.dates[i])
        detail = headings.is_detail(corner)
        titled = (headings.is_date(corner) or headings.is_identifier(corner)) and not detail
        names = [cell for j in columns if (cell := grid.columns[j][i]) != "" or titled]
        if any(names) and (titled or not all(is_number(n) or is_missing(n) for n in names)):
            filled = sum(name != "" for name in names)
            distinct = len(set(names)) == filled
            worded = not all(is_stamp(name) for name in names if name != "")
            if not worded and (filled == 1 or not distinct):
                continue  # several dates in a row may name vintages, but one is a time stamp
            whole = sum(cell != "" for cell in grid.row(i)) - bool(corner)
            # Under a blank corner the names come first, and their descriptions and units after.
            nearness = i if corner else -i
            ranks[i] = (titled, worded, not detail, filled, distinct, whole, bool(corner), nearness)
    return max(ranks, key=ranks.__getitem__, default=None)


def from_header(grid: Grid, header: int, columns: Sequence[int]) -> list[str]:
    named = max((j for j in grid.span if grid.columns[j][header] != ""), default=0)
    if columns[-1] > max(named, grid.date):
        raise MacroscapeError(
            f"Column {columns[-1] + 1} has numbers, but no name in row {header + 1}. Name every "
            "column, the dates too; if numbers hold commas, separate the columns by semicolons."
        )
    return [label(grid.columns[j][header]) or f"column {j + 1}" for j in columns]


def surroundings(
    grid: Grid, above: range, header: int | None, columns: Sequence[int]
) -> list[tuple[str, ...]]:
    """For each column, the words in the rows around its name: upwards first, then downwards."""
    pivot = above.stop if header is None or header not in above else header
    upwards = range(pivot - 1, max(above.start, pivot - _NEAR) - 1, -1)
    levels = []
    for i in (*upwards, *range(pivot + 1, min(above.stop, pivot + _NEAR))):
        if any(words := fill_rightwards(grid.row(i))):
            cells = (words[j - grid.span.start] for j in columns)
            levels.append(["" if is_stamp(cell) else cell for cell in cells])
    return list(zip(*levels, strict=True)) or [()] * len(columns)


def told_apart(names: Sequence[str], around: Sequence[tuple[str, ...]]) -> list[str]:
    """Names that repeat take the nearest words around them that differ.

    A name that all share says nothing, and gives way to words from further than the next row.
    """
    result, alike = list(names), len(set(names)) == 1
    for level in range(max(map(len, around), default=0)):
        if len(set(result)) == len(result):
            break
        words = [one[level] if level < len(one) else "" for one in around]
        if level and alike and all(words) and len(set(words)) == len(words):
            return words
        longer = [f"{word} {name}".strip() for word, name in zip(words, result, strict=True)]
        if len(set(longer)) > len(set(result)):
            result = longer
    return result


def from_labels(grid: Grid, rows: Sequence[int], columns: Sequence[int]) -> list[str]:
    """Names for a transposed table: the first label that tells all apart, or else all that vary.

    Line numbers, numeric codes and dates serve only where the words do not suffice.
    """
    labels: list[Sequence[str]] = []
    for i in rows:
        cells = [label(grid.columns[j][i]) for j in columns]
        packed = [cell.split(",") for cell in cells]
        # Eurostat packs several keys into one cell, under a heading such as "unit,geo\time".
        if "\\" in label(grid.dates[i]) and len(set(map(len, packed))) == 1:
            labels.extend(zip(*packed, strict=True))
        elif any(cells):
            labels.append(cells)
    worded = [cells for cells in labels if not all(is_number(c) or is_stamp(c) for c in cells if c)]
    pool = worded or labels
    enough = [cells for cells in pool if all(cells) and len(set(cells)) == len(cells)][:1]
    varying = [cells for cells in pool if len(set(cells)) > 1]
    codes = [cells for cells in labels if len(set(cells)) == len(cells)][:1]
    used = enough or varying or pool[:1] + codes
    return [
        " ".join(cells[n] for cells in used).strip() or f"row {j + 1}"
        for n, j in enumerate(columns)
    ]


def with_rows(names: Sequence[str], rows: Sequence[int]) -> list[str]:
    """A table of accounts repeats its items, as "Goods" under exports and under imports."""
    uses = Counter(names)
    return [
        name if uses[name] == 1 else f"{name} (row {row + 1})"
        for name, row in zip(names, rows, strict=True)
    ]
