"""What each column of a table is for: measurements, the keys of a long table, or bookkeeping."""

import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise

from engine.core.errors import quote
from engine.data.reading import headings
from engine.data.reading.counted_dates import PROGRAMS, counted
from engine.data.reading.date_candidates import DateCandidate, readings
from engine.data.reading.dates import guess_dates, middle
from engine.data.reading.grid import Grid
from engine.data.reading.headings import label
from engine.data.reading.names import is_stamp
from engine.data.reading.numbers import is_error, is_missing, is_number, to_number
from engine.data.reading.options import Cell, ReadOptions
from engine.data.table import frequency_of, period_start

_MOST_KEYS = 12
_TELLING = 8  # with fewer rows, a measurement could follow the calendar by chance


@dataclass(frozen=True)
class Body:
    """The dated `rows` of a grid: each column's `cells` in them, its heading, and their `dates`."""

    grid: Grid
    rows: Sequence[int]
    cells: Mapping[int, list[Cell]]
    head: Mapping[int, Cell]
    dates: Sequence[DateCandidate]

    @cached_property
    def days(self) -> list[date]:
        return sorted({one.day for one in self.dates})

    @cached_property
    def frequency(self) -> str:
        return (frequency_of(self.days) if len(self.days) > 1 else None) or "D"


def classify(grid: Grid, cells: Mapping[int, list[Cell]]) -> tuple[list[int], list[int]]:
    """The columns of numbers, and those of text."""
    numeric: list[int] = []
    texts: list[int] = []
    for j, column in cells.items():
        if j != grid.date and j not in grid.other_dates:
            filled = [cell for cell in column if cell != "" and not is_missing(cell)]
            sample = filled[:: len(filled) // 100 + 1]
            numbers = sum(is_number(cell) or is_error(cell) for cell in sample)
            if filled:
                (numeric if numbers >= len(sample) / 2 else texts).append(j)
    return numeric, texts


def measurements(body: Body, numeric: list[int], *, long: bool) -> list[int]:
    """Leave out row numbers, codes for the dates, time stamps, and all beside an `OBS_VALUE`."""
    values = [
        j
        for j in numeric
        if headings.is_observation(body.head[j])
        or (long and label(body.head[j]).lower() == "value")
    ]
    return values or [j for j in numeric if not _is_bookkeeping(body, j)] or numeric


def _is_bookkeeping(body: Body, j: int) -> bool:
    heading, cells = body.head[j], body.cells[j]
    if label(heading).lower() in ("year", "quarter", "month"):
        return True
    dated = any(is_(heading) for is_ in (headings.is_date, headings.is_release, headings.is_clock))
    if (dated or len(body.days) >= _TELLING) and _repeats_dates(body, cells, dated):
        return True
    leading = j < body.grid.date and len(cells) >= _TELLING and body.grid.date < body.grid.span[-1]
    if not (dated or leading or headings.is_counter(heading)):
        return False
    numbers = [to_number(cell, "point") for cell in cells]
    counts = [number for number in numbers if number is not None and number % 1 == 0]
    if len(counts) < len(cells):
        return False
    steps = {b - a for a, b in pairwise(counts)}
    if _is_release_number(body, j) or (headings.is_clock(heading) and _are_moments(counts)):
        return True
    if j < body.grid.date and headings.is_counter(heading):
        return all(step > 0 for step in steps) or steps == {-1}
    return steps in ({1}, {-1}) and (dated or leading or min(counts) <= 1)


def _are_moments(counts: Sequence[float]) -> bool:
    """Whether numbers are of the size of day numbers, or of a clock's seconds or milliseconds."""
    sizes = ((1e4, 73_000), (19e6, 22e6), (1e9, 3e9), (1e12, 3e12), (19e12, 22e12))
    return any(low <= min(counts) and max(counts) < high for low, high in sizes)


def _is_release_number(body: Body, j: int) -> bool:
    repeated = len(body.days) < len(body.dates)
    return repeated and headings.is_release(body.head[j]) and " " not in label(body.head[j])


def _repeats_dates(body: Body, cells: Sequence[Cell], dated: bool) -> bool:
    """Whether each number is its own row's date in another code, or a part of that date."""

    def codes(cell: Cell, own: DateCandidate) -> set[str]:
        day, number = own.day, to_number(cell, "point")
        parts = {"quarter": (day.month + 2) // 3, "month": day.month}
        parts |= {"day": day.day, "week": day.isocalendar().week} if dated else {}
        found = {name for name, part in parts.items() if number == part}
        candidates = dict(readings(cell))
        if dated or (number or 0) > 3000:
            candidates |= {s: one for s in PROGRAMS for one in counted([cell], s).values()}
        for style, one in candidates.items():
            coarser = max(one.kind, own.kind, body.frequency, key="DWMQA".index)
            if period_start(one.day, coarser) == period_start(day, coarser):
                found |= {style} if style else {"", "decimal-year"}
        return found

    shared: set[str] | None = None
    for cell, own in zip(cells, body.dates, strict=True):
        shared = codes(cell, own) if shared is None else shared & codes(cell, own)
        if not shared:
            return False
    return len(set(cells)) > 1 or shared == {"", "decimal-year"} or dated


def _distinct(*columns: Sequence[object]) -> int:
    return len(set(zip(*columns, strict=True))) or 1


def key_columns(body: Body, texts: Sequence[int], numeric: Sequence[int]) -> list[int]:
    """The few columns that say which series a row of a long table belongs to.

    Words come before numbers. A number is a key only if it recurs through the table as one would.
    """
    keys: list[int] = []
    size = len(body.rows)

    def count(columns: Sequence[int], *more: Sequence[object]) -> int:
        return _distinct(*(body.cells[j] for j in columns), *more)

    def extend(candidates: Sequence[int]) -> None:
        while candidates and len(keys) < _MOST_KEYS and (now := count(keys, body.dates)) < size:
            best = max(candidates, key=lambda j: count([*keys, j], body.dates))
            if count([*keys, best], body.dates) == now:
                break
            keys.append(best)

    kinds = {one.kind for one in body.dates}
    for j in texts:
        named = headings.is_key(body.head[j]) or (
            headings.is_frequency(body.head[j]) and "D" in kinds and len(kinds) > 1
        )
        if named and len(keys) < _MOST_KEYS and count([*keys, j]) > count(keys):
            keys.append(j)
    if count(keys, body.dates) == size:
        return keys
    # A remark that varies from row to row would tell rows apart too, but names no series.
    periods = count([], body.dates)
    most = size if periods == 1 else size / 2
    words = [j for j in texts if "" not in body.cells[j] and not headings.is_flag(body.head[j])]
    words = [j for j in words if not all(map(is_stamp, middle(body.cells[j], 5)))]
    extend([j for j in words if count([j]) <= most])
    worded = len(keys)
    if count(keys, body.dates) <= 0.8 * size:
        extend([
            j
            for j in numeric
            if "" not in body.cells[j] and size / count([j]) >= max(2, periods / 4)
            and not headings.is_release(body.head[j])
        ])  # fmt: skip
        releases = [body.cells[j] for j in sorted(body.grid.other_dates)[:_MOST_KEYS]]
        if count(keys, body.dates, *releases) < size:
            del keys[worded:]
    return sorted(keys)


def attributes(body: Body, keys: Sequence[int], numeric: Sequence[int]) -> set[int]:
    """Whole numbers that never change within a series, as a country's code beside its name."""
    series = list(zip(*(body.cells[j] for j in keys), strict=True))
    count = len(set(series))
    if not keys or len(series) < _TELLING * count:
        return set()
    constant = (j for j in numeric if _distinct(series, body.cells[j]) == count)
    return {j for j in constant if not any((to_number(c, "point") or 0) % 1 for c in body.cells[j])}


def key_labels(body: Body, keys: Sequence[int], notes: list[str]) -> list[str]:
    """Each row's series. 'GBR', 'gbr' and 'GBR.' are one, unless they occur on the same date."""

    def plain(cell: Cell) -> str:
        return unicodedata.normalize("NFKC", label(cell)).casefold().rstrip(".")

    columns = {j: body.cells[j] for j in keys}
    for j, cells in columns.items():
        usual: dict[str, Cell] = {}
        spelling = {c: usual.setdefault(plain(c), c) for c, _ in Counter(cells).most_common()}
        if len(usual) < len(spelling):
            merged = columns | {j: [spelling[cell] for cell in cells]}
            if _distinct(body.dates, *merged.values()) == _distinct(body.dates, *columns.values()):
                odd = next(cell for cell in spelling if spelling[cell] != cell)
                notes.append(f"{quote(odd)} is taken to mean {quote(spelling[odd])}.")
                columns[j] = merged[j]
    rows = list(zip(*columns.values(), strict=True)) or [()] * len(body.rows)
    names = {row: " ".join(map(label, row)) for row in set(rows)}
    return [names[row] for row in rows]


def release_order(
    body: Body, series: Sequence[str], numeric: Sequence[int], options: ReadOptions
) -> tuple[int, list[float]] | None:
    """Where a period has several rows: the column that orders them, and each row's place in it."""
    known = _distinct(series, body.dates)
    if known == len(body.rows):
        return None
    editions = [j for j in numeric if headings.is_release(body.head[j])]
    dated = [j for j in body.cells if j in body.grid.other_dates]
    dated += [j for j in body.cells if j != body.grid.date and headings.is_release(body.head[j])]
    dated.sort(
        key=lambda j: (headings.is_expiry(body.head[j]), not headings.is_release(body.head[j]))
    )
    for j in dated[:_MOST_KEYS]:
        cells = body.cells[j]
        if _distinct(series, body.dates, cells) == known:
            continue
        reading = guess_dates(cells, options.dates)
        if all(cell in reading or is_missing(cell) for cell in cells):
            # The release that still stands has no date on which it ended.
            blank = float("inf") if headings.is_expiry(body.head[j]) else 0
            return j, [reading[c].day.toordinal() if c in reading else blank for c in cells]
        if j in editions and _is_bookkeeping(body, j):
            return j, [to_number(cell, "point") or 0 for cell in cells]
    return None
