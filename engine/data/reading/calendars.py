"""Tables set out like a calendar, with the years along one side and the months along the other."""

from collections import defaultdict
from collections.abc import Sequence

from engine.core.errors import MacroscapeError
from engine.data.reading import headings
from engine.data.reading.date_candidates import readings
from engine.data.reading.grid import Grid
from engine.data.reading.headings import label
from engine.data.reading.names import fill_rightwards, is_stamp
from engine.data.reading.numbers import is_number
from engine.data.reading.options import Cell, Rows
from engine.data.reading.split_dates import FISCAL, Part, period_text, year_and_part

_TOP = 60


def unfold(rows: Rows, stem: str, *, transposed: bool) -> list[Grid]:
    """A grid for each series, if a row names the months or quarters and a column the years.

    Series may be told apart by labels beside the years, by headings over groups of months, or by
    the titles of calendars that stand one under another.
    """
    top = next((i for i, row in enumerate(rows[:_TOP]) if _periods(row)), None)
    if top is None:
        return []
    parts = _periods(rows[top])
    year = _year_column(rows, top, parts)
    if year is None:
        return []
    order = list(dict.fromkeys(part.number for part in parts.values()))
    turn = order.index(min(order))
    if turn and order[turn:] + order[:turn] == sorted(order):
        raise MacroscapeError(FISCAL)
    entries: list[tuple[tuple[str, ...], str, Cell, tuple[int, int]]] = []
    worded = {j for j in range(min(parts)) if j != year and _holds_labels(rows, top, j)}
    groups: dict[int, str] = {}
    title, identifier, labels = "", "", [""] * min(parts)
    for i, row in enumerate(rows):
        number, within = year_and_part(row[year])
        if i > top and number and not within:
            beside = (label(row[j]) if j in worded else "" for j in range(len(labels)))
            labels = [new or old for new, old in zip(beside, labels, strict=True)]
            for j, part in parts.items():
                key = (identifier or title, *labels, groups.get(j, ""))
                origin = (j, i) if transposed else (i, j)
                entries.append((key, period_text(number, part), row[j], origin))
        elif i >= top and (again := _periods(row)):
            parts, groups = again, _groups(rows[i - 1], again) if i else {}
        elif i > top and row[year] != "" and any(is_number(row[j]) for j in parts):
            if not within and any(letter.isdigit() for letter in label(row[year])[:1]):
                return []  # a mistyped year, which the ordinary reading will point out
        elif words := [label(cell) for cell in row if cell != ""]:
            named = len(words) > 1 and headings.is_identifier(words[0].rstrip(":"))
            title, identifier = words[0], words[1] if named else identifier
    return _grids(entries, identifier or stem)


def _periods(row: Sequence[Cell]) -> dict[int, Part]:
    """The months, or else quarters, that head the columns. Totals beside them are left out."""
    if not any(map(_lone_part, row[:_TOP])):
        return {}
    found = {j: part for j, cell in enumerate(row) if (part := _lone_part(cell))}
    numbers = [part.number for part in found.values() if part.kind in "#R"]
    roman = any(part.kind == "R" for part in found.values())
    if numbers in (list(range(1, 13)), list(range(1, 14))):
        return {j: Part("M", p.number) for j, p in found.items() if 0 < p.number < 13}
    if (roman or headings.is_year(row[0])) and set(numbers) == {1, 2, 3, 4}:
        return {j: Part("Q", part.number) for j, part in found.items() if part.kind in "#R"}
    quintiles = any(label(cell).upper() == "Q5" for cell in row)
    for kind, least in (("M", 6), ("Q", 4 + quintiles)):
        parts = {j: part for j, part in found.items() if part.kind == kind}
        if len(set(parts.values())) >= least:
            return parts
    return {}


def _lone_part(cell: Cell) -> Part | None:
    year, part = year_and_part(cell)
    return None if year else part


def _year_column(rows: Rows, top: int, parts: dict[int, Part]) -> int | None:
    """The years beside the months, unless the rows have dates of their own, as beside dummies."""
    beside = [*reversed(range(min(*parts, _TOP))), *range(max(parts) + 1, len(rows[top]))[:_TOP]]
    first = {j: [row[j] for row in rows[top + 1 : top + 4] if row[j] != ""] for j in beside}
    dated = (j for j in beside if first[j] and not headings.is_release(rows[top][j]))
    if any(all(map(_is_period, first[j])) for j in dated):
        return None
    for j in beside:
        year, part = year_and_part(first[j][0]) if first[j] else (None, None)
        if year and not part and (j < min(parts) or headings.is_year(rows[top][j])):
            return j
    return None


def _is_period(cell: Cell) -> bool:
    return is_stamp(cell) and any(one.kind != "A" for one in readings(cell).values())


def _holds_labels(rows: Rows, top: int, column: int) -> bool:
    """Words or codes that could name a series, and not a total that stands before the months."""
    heading = rows[top][column]
    numbers = any(is_number(row[column]) for row in rows[top + 1 : top + 4])
    return not numbers or headings.is_key(heading) or headings.is_identifier(heading)


def _groups(above: Sequence[Cell], parts: dict[int, Part]) -> dict[int, str]:
    if len(set(parts.values())) == len(parts):
        return {}
    filled = fill_rightwards(above)
    return {j: filled[j] for j in parts}


def _grids(
    entries: Sequence[tuple[tuple[str, ...], str, Cell, tuple[int, int]]], only: str
) -> list[Grid]:
    keys = list(dict.fromkeys(key for key, *_ in entries))
    varying = [k for k, level in enumerate(zip(*keys, strict=True)) if len(set(level)) > 1]
    if len({period for _, period, *_ in entries}) == len(entries):
        varying = []  # one series, whatever remarks stand beside it
    names = {key: " ".join(key[k] for k in varying).strip() or only for key in keys}
    series = defaultdict(list)
    for key, *entry in entries:
        series[names[key]].append(entry)
    grids = []
    for name, found in series.items():
        dates, values, origins = zip(*found, strict=True)
        columns: Rows = [["date", *dates], [name, *values]]
        grids.append(Grid(columns, range(2), 0, origins=(origins[0], *origins)))
    return grids
