"""From rows of cells to series. Whatever is left out is noted; whatever is in doubt is refused."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, quote
from engine.data.reading import names as naming
from engine.data.reading.date_candidates import is_numeric, readings
from engine.data.reading.dates import Reading, read_dates
from engine.data.reading.grid import Grid, orient
from engine.data.reading.numbers import (
    decimal_mark,
    is_missing,
    is_number,
    missing_codes,
    to_number,
)
from engine.data.reading.options import Cell, NoTableError, ReadOptions, Rows
from engine.data.reading.series import Observation, to_series
from engine.data.table import FREQUENCY_WORDS, Series, frequency_of


def read_rows(
    rows: Rows, options: ReadOptions, notes: list[str], *, stem: str, separator: str = ""
) -> tuple[Series, ...]:
    """`stem` names the series of a table that has no header."""
    grid = orient(rows, notes)
    dated, note = read_dates([row[grid.date] for row in grid.rows], options.dates)
    notes.append(note)
    body = _body(grid, dated, options.header_row or 0)
    numeric, texts = _classify(grid, body)
    header = None if grid.across else _header(grid, body, numeric, options, notes)
    head: list[Cell] = [""] * len(grid.rows[0]) if header is None else grid.rows[header]
    numeric = _measurements(grid, body, numeric, head, long=bool(texts))
    _check_rows(grid, body, numeric, header, notes, aligned=separator == "space")
    _check_one_calendar(grid, body, numeric)

    if grid.across:
        names = naming.from_labels(grid, body, numeric)
    elif header is None:
        names = [stem] if len(numeric) == 1 else [f"column {j + 1}" for j in numeric]
    else:
        names = naming.from_header(grid, header, numeric)
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise MacroscapeError(f"{count} series are called {quote(name)}. Give each its own name.")

    dates = [grid.rows[i][grid.date] for i in body]
    texts = naming.one_spelling(dates, texts, notes)
    keys = [] if grid.across else naming.key_columns(dates, texts, head)
    _note_columns(grid, head, numeric, keys, texts, notes)
    columns = [[grid.rows[i][j] for i in body] for j in numeric]
    decimal = options.decimal or decimal_mark(columns, separator)
    if separator or decimal == "comma":
        notes.append(f"Decimal mark: {decimal}.")

    labels = [" ".join(naming.label(texts[j][n]) for j in keys) for n in range(len(body))]
    observed: dict[str, list[Observation]] = defaultdict(list)
    for j, name in zip(numeric, names, strict=True):
        values = _values(grid, body, j, name, decimal, notes).tolist()
        for i, cell, key, value in zip(body, dates, labels, values, strict=True):
            if not np.isnan(value):
                full = key if key and len(numeric) == 1 else f"{key} {name}".strip()
                observed[full].append(Observation(dated[cell], value, i))
    days = sorted({dated[cell].day for cell in dates})
    calendar = frequency_of(days) if len(days) > 1 else None
    series = tuple(
        to_series(
            name, observations, calendar=calendar, wanted=options.frequency,
            row_word=grid.row_word, notes=notes,
        )
        for name, observations in observed.items()
    )  # fmt: skip
    counts = Counter(FREQUENCY_WORDS[one.frequency] for one in series)
    notes.append(f"Series: {', '.join(f'{n} {word}' for word, n in counts.items())}.")
    return series


def _body(grid: Grid, dated: Reading, start: int) -> list[int]:
    """The dated rows, less any that stand apart above the numbers: those are part of a title."""
    rows = [i for i, row in enumerate(grid.rows) if i >= start and row[grid.date] in dated]
    for n, i in enumerate(rows):
        if any(is_number(cell) for j, cell in enumerate(grid.rows[i]) if j != grid.date):
            return [above for k, above in enumerate(rows[:n]) if i - above == n - k] + rows[n:]
    raise NoTableError("There are dates, but no numbers beside them. Check the file's contents.")


def _classify(grid: Grid, body: list[int]) -> tuple[list[int], dict[int, list[Cell]]]:
    """The columns of numbers, and the cells of each column of text."""
    numeric, texts = [], {}
    for j in range(len(grid.rows[0])):
        cells = [grid.rows[i][j] for i in body]
        filled = [cell for cell in cells if not is_missing(cell)]
        if j == grid.date or not filled:
            continue
        sample = filled[:: len(filled) // 100 + 1]
        if sum(map(is_number, sample)) >= len(sample) / 2:
            numeric.append(j)
        elif j not in grid.rivals:
            texts[j] = cells
    if not numeric:
        raise NoTableError("No column holds mostly numbers. Write them like -1234.5, with no unit.")
    return numeric, texts


def _header(
    grid: Grid, body: list[int], numeric: list[int], options: ReadOptions, notes: list[str]
) -> int | None:
    given = options.header_row
    header = given - 1 if given else naming.header_row(grid, body[0], numeric)
    notes.append("There is no header row." if header is None else f"Names: row {header + 1}.")
    return header


def _measurements(
    grid: Grid, body: list[int], numeric: list[int], head: list[Cell], *, long: bool
) -> list[int]:
    """Leave out row numbers, years beside the dates, and the codes in a long table."""
    names = {j: naming.label(head[j]).lower() for j in numeric}
    values = [j for j in numeric if names[j] == "obs_value" or (long and names[j] == "value")]

    def bookkeeping(j: int) -> bool:
        if names[j] in ("year", "quarter", "month"):
            return True
        if j > grid.date or not re.fullmatch(r"|unnamed: 0|index|no\.?|#", names[j]):
            return False
        counts = np.array([to_number(grid.rows[i][j], "point") for i in body], dtype=float)
        return bool((counts % 1 == 0).all() and (np.diff(counts) > 0).all())

    return values or [j for j in numeric if not bookkeeping(j)] or numeric


def _check_rows(
    grid: Grid,
    body: list[int],
    numeric: list[int],
    header: int | None,
    notes: list[str],
    *,
    aligned: bool,
) -> None:
    """Titles and footnotes are skipped, but never a row that may be an observation."""
    used, skipped = {*body, header}, []
    for i, row in enumerate(grid.rows):
        if i in used or all(cell == "" for cell in row) or (grid.across and i < body[0]):
            continue
        text = naming.label(row[grid.date])
        filled = any(not is_missing(row[j]) for j in numeric)
        if i < body[0] and not filled and readings(text):
            continue
        inside = body[0] < i < body[-1] and (header is None or row != grid.rows[header])
        beside = i in (body[0] - 1, body[-1] + 1) and any(is_number(row[j]) for j in numeric)
        datelike = bool(re.search(r"\d", text)) and not re.search(r"[^\W\d]{4}", text)
        if (inside and filled) or (beside and datelike):
            raise MacroscapeError(
                f"{quote(text)} in {grid.place(i, grid.date)} is not a date like the others. "
                f"Correct it, or delete that {grid.row_word}."
            )
        skipped.append(i)
    if skipped:
        notes.append(f"Skipped, as titles or notes: {_numbered(grid.row_word, skipped)}.")
    short = [i for i in body if grid.lengths[i] <= numeric[-1]]
    if short and aligned:
        raise MacroscapeError(
            f"Row {short[0] + 1} has fewer cells than the others, and spaces do not show which "
            "is missing. Write NA in its place."
        )
    if short:
        notes.append(f"Short of cells, so missing their last values: {_numbered('row', short)}.")


def _check_one_calendar(grid: Grid, body: list[int], numeric: list[int]) -> None:
    """Refuse tables side by side, each with dates of its own."""
    edges = sorted({grid.date, *(j for j in grid.rivals if j not in numeric)})
    owners = {max((e for e in edges if e < j), default=edges[0]) for j in numeric}
    for j in owners - {grid.date} if len(owners) > 1 else ():
        cells = [(grid.rows[i][j], grid.rows[i][grid.date]) for i in body]
        if any(a != b and a != "" and not is_numeric(a) for a, b in cells):
            word = grid.column_word
            raise MacroscapeError(
                f"The dates in {word} {j + 1} differ from those in {word} {grid.date + 1}. "
                f"Keep one {word} of dates, or put each table in a file of its own."
            )


def _note_columns(
    grid: Grid,
    head: list[Cell],
    numeric: list[int],
    keys: list[int],
    texts: Iterable[int],
    notes: list[str],
) -> None:
    if keys:
        notes.append(f"Layout: long, with the series named in {_numbered('column', keys)}.")
    named = {j for j, cell in enumerate(head) if cell != ""}
    if skipped := sorted({*named, *texts} - {grid.date, *numeric, *keys}):
        which = ", ".join(quote(naming.label(head[j])) for j in skipped[:5] if j in named)
        where = _numbered(grid.column_word, skipped) + (f" ({which})" if which else "")
        notes.append(f"Skipped, as holding no series of numbers: {where}.")


def _values(
    grid: Grid, body: list[int], column: int, name: str, decimal: str, notes: list[str]
) -> Floats:
    values = np.full(len(body), np.nan)
    for n, i in enumerate(body):
        cell = grid.rows[i][column]
        if (value := to_number(cell, decimal)) is not None:
            values[n] = value
        elif not is_missing(cell):
            example = "-1234.5" if decimal == "point" else "-1234,5"
            raise MacroscapeError(
                f"{quote(cell)} in {grid.place(i, column)}, under {quote(name)}, is not a number "
                f"with a decimal {decimal}. Write it like {example}, or leave the cell empty."
            )
    for code in missing_codes(values):
        values[values == code] = np.nan
        notes.append(f"In {quote(name)}, {code:g} is taken to mean missing.")
    return values


def _numbered(word: str, positions: Sequence[int]) -> str:
    more = f" and {len(positions) - 8} more" if len(positions) > 8 else ""
    listed = ", ".join(str(position + 1) for position in positions[:8])
    return f"{word}{'s' * (len(positions) > 1)} {listed}{more}"
