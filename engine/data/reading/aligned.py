"""Text whose columns are set apart by spaces, as programs print it."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

from engine.data.reading import headings
from engine.data.reading.numbers import is_missing, is_number
from engine.data.reading.options import Rows, check_cells
from engine.data.reading.split_dates import year_and_part

_WORD = re.compile(r'"[^"]*"|\S+')
_PHRASE = re.compile(r'"[^"]*"|\S+(?: \S+)*')

Word: TypeAlias = tuple[str, int, int]  # with where it starts and ends


def aligned_rows(text: str) -> Rows:
    """A cell for each word. Where a line has more or fewer, their places show which is which."""
    lines = [line.expandtabs() for line in text.split("\n")]
    rows, count = [], 0
    for line in lines:
        rows.append(_words(line))
        check_cells(count := count + len(rows[-1]))
    body = {i: row for i, row in enumerate(rows) if len(row) > 1 and _is_value(row[-1][0])}
    if not body:
        return [[word for word, *_ in row] for row in rows]
    widths = Counter(map(len, body.values()))
    width = max(n for n, count in widths.items() if count >= max(widths.values()) / 15)
    full = [row for row in body.values() if len(row) == width]
    edges, dates, top = _edges(full), _date_cells(full[0]), min(body)
    result: Rows = []
    for i, (line, row) in enumerate(zip(lines, rows, strict=True)):
        cells = [word for word, *_ in row]
        if i in body:
            cells = (len(row) < width and _placed(row, edges)) or cells
        elif row and i < top:
            cells = _heading_cells(line, cells, width, dates)
        elif row and not any(map(is_number, cells)):  # a further header, or a title or note
            prose = len(_PHRASE.findall(line)) == 1 and line not in lines[max(0, top - 5) : top]
            cells = [line.strip()] if prose else _heading_cells(line, cells, width, dates)
        result.append(list(cells))
    return result


def _date_cells(row: Sequence[Word]) -> int:
    """Two, if a line begins like "Jul 2008" or "2008 III"."""
    found = [year_and_part(word) for word, *_ in row[:2]]
    year = any(year and not part for year, part in found)
    return 2 if year and any(part and part.kind != "#" for _, part in found) else 1


def _heading_cells(line: str, words: list[str], width: int, dates: int) -> list[str]:
    """Names may hold single spaces, and the first `dates` columns may have none."""
    unheaded = not headings.is_date(words[0])
    if len(words) == width and not (unheaded and line[0].isspace()):
        return words
    phrases = [phrase.strip('"') for phrase in _PHRASE.findall(line)]
    for cells in (phrases, words):
        lacking = width - len(cells)
        if 0 <= lacking <= dates - (not unheaded) and (len(cells) > 1 or line[0].isspace()):
            return [""] * lacking + cells
    return phrases if len(words) > width else words


def _words(line: str) -> list[Word]:
    """Each word, with where it starts and ends. "2008 Q3" is one."""
    line = re.sub(r"^(\s*\d{4}) (Q\d)", r"\1_\2", line)
    found = [(m[0].strip('"'), m.start(), m.end()) for m in _WORD.finditer(line)]
    if found and re.fullmatch(r"\d{4}_Q\d", found[0][0]):
        found[0] = (found[0][0].replace("_", ""), *found[0][1:])
    return found


def _is_value(word: str) -> bool:
    return is_number(word) or is_missing(word)


def _edges(full: Sequence[list[Word]]) -> list[tuple[int, int]]:
    """The stretch of each column, if blank gutters run between them through every full line."""
    columns = list(zip(*full, strict=True))
    edges = [(min(w[1] for w in column), max(w[2] for w in column)) for column in columns]
    gutters = [after[0] - before[1] for before, after in pairwise(edges)]
    return edges if min(gutters) > 0 and max(gutters) > 1 else []


def _placed(row: Sequence[Word], edges: Sequence[tuple[int, int]]) -> list[str]:
    """The cells of a short line, or none if a word lies under no one column."""
    cells, j = [""] * len(edges), 0
    for word, start, end in row:
        while j < len(edges) and edges[j][1] <= start:
            j += 1
        if j == len(edges) or end <= edges[j][0] or (j + 1 < len(edges) and end > edges[j + 1][0]):
            return []
        cells[j], j = word, j + 1
    return cells
