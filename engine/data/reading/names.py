"""What the series are called: from a header row, from labels beside them, or from key columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from engine.core.errors import MacroscapeError, quote
from engine.data.reading.date_candidates import text_of
from engine.data.reading.grid import Grid
from engine.data.reading.numbers import is_missing, is_number
from engine.data.reading.options import Cell

_DATE_WORD = re.compile(
    r"date|datum|fecha|period|time|quarter|month|week|year|^(cdid|series id|code|obs)$", re.I
)
_DETAIL = re.compile(r"\bunits?\b|release|updated|export|download|source|frequency|:$", re.I)
_KEY = re.compile(
    r"(series|variable|indicator|country|location|geo|ref.area|subject|measure|unit)"
    r"([ _]?(id|code|name))?|id|key|name",
    re.IGNORECASE,
)


def label(cell: Cell) -> str:
    return " ".join(text_of(cell).split())


def header_row(grid: Grid, first: int, columns: Sequence[int]) -> int | None:
    """The row above `first` that best names these columns, among titles, units and codes."""
    ranks = {}
    for i, row in enumerate(grid.rows[:first]):
        corner = label(row[grid.date])
        detail = bool(_DETAIL.search(corner))
        titled = bool(_DATE_WORD.search(corner)) and not detail
        names = [row[j] for j in columns if row[j] != "" or titled]
        if any(names) and (titled or not all(is_number(n) or is_missing(n) for n in names)):
            filled = sum(name != "" for name in names)
            distinct = len(set(names)) == filled
            # Under a blank corner the names come first, and their descriptions and units after.
            nearness = i if corner else -i
            ranks[i] = (titled, not detail, filled, distinct, bool(corner), nearness)
    return max(ranks, key=ranks.__getitem__, default=None)


def from_header(grid: Grid, header: int, columns: Sequence[int]) -> list[str]:
    """Repeated names are told apart by the group names in the row above, where there are any."""
    row = grid.rows[header]
    named = max((j for j, cell in enumerate(row) if cell != ""), default=0)
    if columns[-1] > max(named, grid.date):
        raise MacroscapeError(
            f"Column {columns[-1] + 1} has numbers, but no name in row {header + 1}. Name every "
            "column, the dates too; if numbers hold commas, separate the columns by semicolons."
        )
    names = [label(row[j]) or f"column {j + 1}" for j in columns]
    if len(set(names)) < len(names) and header:
        above = grid.rows[header - 1]
        groups = [next((label(c) for c in above[j::-1] if c != ""), "") for j in columns]
        names = [f"{group} {name}".strip() for group, name in zip(groups, names, strict=True)]
    return names


def from_labels(grid: Grid, body: Sequence[int], columns: Sequence[int]) -> list[str]:
    """Names for a transposed table: the first label that tells all apart, or else all that vary."""
    labels: list[Sequence[str]] = []
    for row in grid.rows[: body[0]] or grid.rows[body[-1] + 1 :]:
        cells = [label(row[j]) for j in columns]
        packed = [cell.split(",") for cell in cells]
        # Eurostat packs several keys into one cell, under a heading such as "unit,geo\time".
        if "\\" in label(row[grid.date]) and len(set(map(len, packed))) == 1:
            labels.extend(zip(*packed, strict=True))
        elif any(cells):
            labels.append(cells)
    enough = [cells for cells in labels if all(cells) and len(set(cells)) == len(cells)][:1]
    used = enough or [cells for cells in labels if len(set(cells)) > 1]
    return [
        " ".join(cells[i] for cells in used).strip() or f"row {j + 1}"
        for i, j in enumerate(columns)
    ]


def one_spelling(
    dates: Sequence[Cell], texts: dict[int, list[Cell]], notes: list[str]
) -> dict[int, list[Cell]]:
    """'GBR', 'gbr' and 'GBR.' are one label, unless rows of the same date differ in that alone."""

    def plain(cell: Cell) -> str:
        return unicodedata.normalize("NFKC", label(cell)).casefold().rstrip(".")

    def rows(columns: dict[int, list[Cell]]) -> int:
        return len(set(zip(dates, *columns.values(), strict=True)))

    for j, cells in list(texts.items()):
        usual: dict[str, Cell] = {}
        spelling = {c: usual.setdefault(plain(c), c) for c, _ in Counter(cells).most_common()}
        if len(usual) < len(spelling):
            merged = texts | {j: [spelling[cell] for cell in cells]}
            if rows(merged) == rows(texts):
                odd = next(cell for cell in spelling if spelling[cell] != cell)
                notes.append(f"{quote(odd)} is taken to mean {quote(spelling[odd])}.")
                texts = merged
    return texts


def key_columns(dates: Sequence[Cell], texts: dict[int, list[Cell]], head: list[Cell]) -> list[int]:
    """The few text columns that say which series a row of a long table belongs to."""
    keys: list[int] = []

    def count(columns: list[int], *more: Sequence[Cell]) -> int:
        return len(set(zip(*(texts[j] for j in columns), *more, strict=True))) or 1

    for j in texts:
        if _KEY.fullmatch(label(head[j])) and count([*keys, j]) > count(keys):
            keys.append(j)
    while count(keys, dates) < len(dates):
        # A remark that varies from row to row would tell rows apart too, but names no series.
        others = [j for j in texts if "" not in texts[j] and count([j]) <= len(dates) / 2]
        best = max(others, key=lambda j: count([*keys, j], dates), default=None)
        if best is None or count([*keys, best], dates) == count(keys, dates):
            break
        keys.append(best)
    return sorted(keys)
