"""Dates whose year stands apart from the month or quarter: in another cell, or only now and then.

Everything here works on lines of cells, so it serves columns and rows alike.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from engine.core.errors import MacroscapeError
from engine.data.reading import headings
from engine.data.reading.date_candidates import (
    MONTHS,
    QUARTER_WORDS,
    ROMAN,
    is_numeric,
    plain,
    readings,
    text_of,
    with_century,
)
from engine.data.reading.dates import middle
from engine.data.reading.options import Cell, Rows

HALF_YEAR = "half-year"
FISCAL = (
    "The years do not begin in January, so they seem to be fiscal years. Give each period its "
    "calendar year, as in 2008Q3 or 2008-09."
)
_MARK = r"(?: ?(?:\*+|[(\[][a-z0-9][)\]]|\d[)/])| [pre]|(?<=\d)[pre])?"
_YEAR = r"(1[7-9]\d\d|2[01]\d\d)"
_LONE_YEAR = re.compile(rf"{_YEAR}(?:\.0*|年)?{_MARK}")
_YEAR_FIRST = re.compile(rf"{_YEAR}(?!\d)[ ./:_,年-]*(.+)")
_YEAR_LAST = re.compile(rf"(.*[^\d ./:_,-]|\d\d?)[ ./:_,-]+{_YEAR}")
_ORDINALS = {"first": "1", "second": "2", "third": "3", "fourth": "4"}
_ORDINALS |= {numeral: str(number) for numeral, number in ROMAN.items()}
_ROMAN_MONTHS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_WHOLE_YEAR = re.compile(
    r"(?:(?:annual|yearly|year|full|total|avg|ave|average|mean|sum|ann|cy|ytd|jahr|insgesamt"
    r"|gesamt|summe|jahresdurchschnitt|annee|annuel|moyenne|ano|anual|anno|totale|media|jaar)"
    r"\.? ?)+|m13|q05|a01|s03|jan\w*-de[cz]\w*"
)
_HALF = re.compile(rf"(?:h|s|half|hj|sem) ?0?[12]|[12](?:st|nd|\.)? ?(?:h|half|hj\.?)|{HALF_YEAR}")


class Part(NamedTuple):
    """A month ("M"), quarter ("Q"), half ("H") or whole ("A") of some year, or a day ("D", as 930).

    The kind of a bare number is "#", and that of a Roman numeral "R", until its line shows more.
    """

    kind: str
    number: int = 0


@dataclass
class _Run:
    """Consecutive cells that belong to one year."""

    year: int | None = None
    positions: list[int] = field(default_factory=list)
    latest: dict[str, int] = field(default_factory=dict)


@lru_cache(maxsize=1 << 12)
def year_and_part(cell: Cell) -> tuple[int | None, Part | None]:
    """What a cell says of its year, and of its place in the year. Either may be absent.

    Examples
    --------
    >>> year_and_part("2010/ 4- 6."), year_and_part("Sept.")
    ((2010, Part(kind='Q', number=2)), (None, Part(kind='M', number=9)))
    """
    text = plain(text_of(cell)[:50])
    if match := _LONE_YEAR.fullmatch(text):
        return int(match[1]), None
    if (match := _YEAR_FIRST.fullmatch(text)) and (part := _part(match[2])):
        return int(match[1]), part
    if (match := _YEAR_LAST.fullmatch(text)) and (part := _part(match[1])):
        return int(match[2]), part
    return None, _part(text)


def _part(text: str) -> Part | None:
    if is_numeric(text):
        return Part("#", int(text)) if text.isdigit() and 1 <= int(text) <= 13 else None
    text = re.sub(f"{_MARK}$", "", text, count=1).rstrip(". ")
    if _WHOLE_YEAR.fullmatch(text) or _HALF.fullmatch(text):
        return Part("H" if _HALF.fullmatch(text) else "A")
    if text in _ROMAN_MONTHS:
        return Part("R", _ROMAN_MONTHS.index(text) + 1)
    if not re.fullmatch(r"[0-9a-z月][0-9a-z月 ./-]*", text):
        return None
    if (day := re.fullmatch(r"(\d\d?)\.? ([a-z]+)", text)) and day[2] in MONTHS:
        return Part("D", 100 * MONTHS[day[2]] + int(day[1]))
    tokens = re.findall("[0-9]+|[a-z]+|月", re.sub(r"(?<=\d)(st|nd|rd|th|er|e|o)\b", "", text))
    words = [token for token in tokens if token in QUARTER_WORDS or token in ("m", "月", "to")]
    rest = [_ORDINALS.get(token, token) for token in tokens if token not in words]
    numbers = [int(token) if token.isdigit() else MONTHS.get(token, 0) for token in rest]
    match numbers:
        case [first, last] if first in (1, 4, 7, 10) and last == first + 2:
            return Part("Q", last // 3)
        case [number] if QUARTER_WORDS.intersection(words):
            return Part("Q", number) if 1 <= number <= 4 else None
        case [number] if 1 <= number <= 12:
            return Part("M" if words or rest[0] in MONTHS else "#", number)
    return None


def period_text(year: int, part: Part) -> str:
    """The date in the form that the rest of the reader takes for certain."""
    within = {"Q": f"Q{part.number}", "M": f"-{part.number:02}", "A": ""}
    within["D"] = "-{:02}-{:02}".format(*divmod(part.number, 100))
    return f"{year}{within[part.kind]}" if part.kind in within else HALF_YEAR


def join_dates(lines: Rows, among: Sequence[int]) -> bool:
    """Write whole dates over the months or quarters in these lines, and clear the years beside.

    Returns whether there were any.
    """
    joined = False
    titled = [j for j in among if any(map(headings.is_year, _first_words(lines[j])))][:1]
    allowed = set(among)
    for j in titled:
        _add_centuries(lines[j])
    for j in among:
        parts = _parts(lines[j])
        if not any(part.number for part in parts.values()):
            continue
        own = {i: year for i, cell in enumerate(lines[j]) if (year := year_and_part(cell)[0])}
        near = [k for k in (j - 1, j + 1, j - 2, *titled) if k in allowed and k != j]
        dated = [i for i, part in parts.items() if part.number]
        if all(i in own and readings(lines[j][i]) for i in dated):
            continue  # whole dates already
        near = near if sum(i in own for i in dated) < len(dated) / 20 else []
        beside = next((k for k in near if _holds_years(lines[k], parts, k in titled)), None)
        if beside is None and not _consecutive(list(own.values())):
            continue
        years = own if beside is None else _years(lines[beside], min(parts))
        for i, text in _dates(parts, years).items():
            lines[j][i] = text
        if beside is not None:
            _join_days(lines, j, min(parts))
            _move_heading(lines[beside], lines[j], min(*parts, *years), years)
        joined = True
    return joined


def _add_centuries(line: list[Cell]) -> None:
    """Under a heading that says so, 73 is a year. The years run on without a break."""
    short = {
        i: int(text) for i, cell in enumerate(line) if re.fullmatch(r"\d\d?", text := text_of(cell))
    }
    if len(short) >= 0.8 * sum(cell != "" for cell in line) and _consecutive([*short.values()]):
        years = {with_century(year) for year in short.values()}
        split = max(years) - min(years) == 99
        for i, year in short.items() if min(short.values()) != 1 else ():
            line[i] = str(1900 + year if split else with_century(year))


def _first_words(line: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in line[:30] if isinstance(cell, str) and cell[:1].isalpha()]


def _parts(line: Sequence[Cell]) -> dict[int, Part]:
    """The line's months or quarters by position, if that is what it holds."""
    sample = [year_and_part(cell) for cell in middle([cell for cell in line if cell != ""], 12)]
    found = sum(part is not None for _, part in sample)
    if not found or sum(any(one) for one in sample) < 0.3 * len(sample):
        return {}
    parts = {
        i: part for i, cell in enumerate(line) if cell != "" and (part := year_and_part(cell)[1])
    }
    first = next((i for i, part in parts.items() if part.kind not in "AH"), None)
    if first is None:
        return {}
    # A heading such as "Year" is no total, unless a year comes with it.
    parts = {i: p for i, p in parts.items() if i >= first or not headings.is_date(line[i])}
    heading = next((cell for cell in line[first::-1] if cell and not any(year_and_part(cell))), "")
    vague = [part for part in parts.values() if part.kind in "#R"]
    if not vague:
        return parts
    kind = _kind_of_numbers(vague, heading, any(year_and_part(line[i])[0] for i in parts))
    if not kind:
        return {i: p for i, p in parts.items() if p.kind not in "#R"} if found > len(vague) else {}
    total = 5 if kind == "Q" else 13
    settled = {p: Part("A") if p.number == total else Part(kind, p.number) for p in set(vague)}
    return {i: settled.get(p, p) for i, p in parts.items() if p not in settled or p.number <= total}


def _kind_of_numbers(parts: Sequence[Part], heading: Cell, with_years: bool) -> str:
    """Whether numbers are quarters or months. With no heading to say so, they must cycle."""
    if headings.is_quarter(heading) or headings.is_month(heading):
        return "Q" if headings.is_quarter(heading) else "M"
    numbers = [part.number for part in parts]
    most, roman = max(numbers), parts[0].kind == "R"
    steps = [abs(b - a) for a, b in pairwise(numbers) if a != b]
    cycles = bool(steps) and sum(step in (1, most - 1) for step in steps) >= 0.9 * len(steps)
    if not cycles or not (roman or with_years or heading == "" or headings.is_date(heading)):
        return ""
    if most >= 12 or (roman and most > 4):
        return "M"
    return "Q" if roman or (most == 4 and 3 in steps) else ""


def _years(line: Sequence[Cell], first: int) -> dict[int, int]:
    found = ((i, *year_and_part(cell)) for i, cell in enumerate(line) if cell != "")
    years = {i: year for i, year, part in found if year and (not part or part.kind == "A")}
    while first - 1 in years:  # annual values may come first
        first -= 1
    return {i: year for i, year in years.items() if i >= first - 2}


def _holds_years(line: Sequence[Cell], parts: dict[int, Part], titled: bool) -> bool:
    """Unless a heading vouches for them, years must come in order: prices may be near 2000."""
    filled = [i for i, part in parts.items() if line[i] != "" and part.kind != "A"]
    if sum(not year_and_part(line[i])[0] for i in filled[:20]) > 2:
        return False
    years = _years(line, min(parts))
    leaps = sum(abs(b - a) > 1 for a, b in pairwise(years.values()))
    ordered = titled or leaps <= 0.3 * len(years)
    found = sum(i in years for i in filled) >= 0.9 * len(filled)
    return found and ordered and _consecutive([*years.values()])


def _consecutive(years: Sequence[int]) -> bool:
    steps = [b - a for a, b in pairwise(sorted(set(years)))]
    return bool(years) and steps.count(1) >= len(steps) / 2


def _dates(parts: dict[int, Part], years: dict[int, int]) -> dict[int, str]:
    """The year may stand anywhere among its periods, or alone before or after them."""
    _check_not_fiscal(parts, years)
    numbers = [part.number for part in parts.values() if part.number]
    direction = -1 if sum((b > a) - (b < a) for a, b in pairwise(numbers)) < 0 else 1
    first = min(i for i, part in parts.items() if part.number)
    after = not any(i in parts and parts[i].number for i in years) and min(years) > first
    dated = [i for i, part in parts.items() if part.number]
    turns = [
        (i, j) for i, j in pairwise(dated) if direction * (parts[j].number - parts[i].number) < 0
    ]
    closes = sum((i in years) - (j in years) for i, j in turns) > 0  # a year follows its periods
    runs = [_Run()]
    for i in sorted({*parts, *years}):
        run, part, year = runs[-1], parts.get(i, Part("A")), years.get(i)
        wrapped = direction * (part.number - run.latest.get(part.kind, part.number)) < 0
        heads = year and not part.number and not after and (run.year is None and run.latest)
        if wrapped or heads or (year and run.year not in (None, year)):
            runs.append(_Run())
            while closes and not (wrapped or heads) and run.positions[-1] not in years:
                runs[-1].positions.append(run.positions.pop())  # where another series began
            run = runs[-1]
        run.year = run.year or year
        run.positions.append(i)
        run.latest[part.kind] = part.number
    known = [run.year for run in runs if run.year]
    step = direction if known[0] == known[-1] else 1 if known[-1] > known[0] else -1
    # Only at either end can a year that is not written be told from its neighbour.
    if len(runs) > 1:
        for end, inner, offset in ((runs[0], runs[1], -step), (runs[-1], runs[-2], step)):
            end.year = end.year or (inner.year and inner.year + offset)
    return {
        i: period_text(run.year, parts.get(i, Part("A")))
        for run in runs
        for i in run.positions
        if run.year
    }


def _check_not_fiscal(parts: dict[int, Part], years: dict[int, int]) -> None:
    """A year that turns between March and April leaves in doubt which calendar year is meant."""
    dated = [(years[i], part) for i, part in parts.items() if i in years and part.kind in "MQ"]
    turns = [b.number - a.number == y - x for (x, a), (y, b) in pairwise(dated) if abs(y - x) == 1]
    if len(turns) > 1 and all(turns):
        raise MacroscapeError(FISCAL)


def _join_days(lines: Rows, month: int, first: int) -> None:
    near = (lines[j] for j in (month + 1, month - 1) if 0 <= j < len(lines))
    days = next((line for line in near if any(map(headings.is_day, line[:first]))), None)
    for i, day in enumerate(days or ()):
        if days and i >= first and day != "":
            lines[month][i], days[i] = f"{lines[month][i]}-{text_of(day)}", ""


def _move_heading(source: list[Cell], dates: list[Cell], first: int, years: dict[int, int]) -> None:
    """Leave the line of years empty, and the dates under a heading that says what they are."""
    for i in range(first):
        if headings.is_year(source[i]):
            source[i], dates[i] = "", "date"
        elif headings.is_date(source[i]) and dates[i] == "":
            source[i], dates[i] = "", source[i]
    for i in years:
        source[i] = ""
