"""Every date that one cell could mean. The column as a whole then decides between them."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from engine.data.reading.options import Cell

CERTAIN = ""
# English, French, German, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january janvier januar janner enero gennaio janeiro januari",
    "february fevrier februar febrero febbraio fevereiro februari",
    "march mars marz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, None)
    if name[:length] != "jui"
}
ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
QUARTER_WORDS = {
    "q", "qtr", "quarter", "quartal", "t", "trim", "trimestre", "k", "kv", "kvartal", "kwartaal",
    "vj", "vierteljahr",
}  # fmt: skip
_CLOCK = re.compile(
    r"[t ]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)? ?(z|utc|gmt|uhr|[ce][sd]?t|ces?t|[+-]\d\d:?\d\d)?$"
)
_FLAG = re.compile(r"(?<=\d) ?(\*+|[(\[]?[pre][)\]]?|\[yr\w+\])$")
_NOISE = re.compile(
    r"(?<=\d)(st|nd|rd|th)\b|^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b"
)
_NUMERIC = re.compile(r"(\d+)(?:[.,](\d+))?", re.ASCII)
_SEPARATED = re.compile(r"[0-9a-z]+(?:[ ./:_,'-]+[0-9a-z]+)*\.?")


class DateCandidate(NamedTuple):
    """A day ("D"), or the first day of a month, quarter or year. `short`: no century was given."""

    day: date
    kind: str
    short: bool = False


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def plain(text: str) -> str:
    """In lower case, with no accents, and with single spaces and plain dashes."""
    if not text.isascii():
        letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        text = re.sub("[\u2010-\u2015−~〜]", "-", "".join(letters))
    return " ".join(text.lower().split())


def is_numeric(cell: Cell) -> bool:
    """Whether a date cell could as well be an observation, as 2008.5 and 39721 could."""
    return bool(_NUMERIC.fullmatch(text_of(cell).removeprefix("-")))


@lru_cache(maxsize=1 << 15)
def readings(cell: Cell) -> dict[str, DateCandidate]:
    """The cell's date under each style that fits it. `CERTAIN` holds under every style."""
    text = text_of(cell)
    if len(text) > 40:
        return {}
    if match := _NUMERIC.fullmatch(text):
        return _from_number(match[1], match[2] or "")
    if is_numeric(text):
        return {}
    text = re.sub("[年月日]", "-", plain(text))
    text = _NOISE.sub("", _FLAG.sub("", _CLOCK.sub("", text))).strip(" ,-")
    if not _SEPARATED.fullmatch(text):
        return {}
    found = {}
    for style, kind, year, part, day in _candidates(text):
        if candidate := _candidate(kind, year, part, day):
            found[style] = candidate
    return found


def _candidates(text: str) -> Iterator[tuple[str, str, str, str | int, str]]:
    """Style, kind, year, month or quarter or week, and day."""
    tokens = re.findall(r"[0-9]+|[a-z]+", text)
    numbers = [token for token in tokens if token.isdigit()]
    word = " ".join(token for token in tokens if not token.isdigit() and token != "de")
    match numbers:
        case [year] if not word and len(year) == 4:  # with a flag, as in 2008p
            yield CERTAIN, "A", year, 1, "1"
        case [year] if word in MONTHS:
            yield CERTAIN, "M", year, MONTHS[word], "1"
        case [year] if (numeral := word.removeprefix("q").strip()) in ROMAN and len(year) == 4:
            yield CERTAIN, "Q", year, ROMAN[numeral], "1"
        case [a, b] if word in QUARTER_WORDS or word in ("m", "w"):
            year, part = (a, b) if len(a) >= len(b) else (b, a)
            if word in QUARTER_WORDS or len(year) == 4:
                yield CERTAIN, word.upper() if word in ("m", "w") else "Q", year, part, "1"
        case [a, b] if word in MONTHS:
            if len(a) == 4:
                yield CERTAIN, "D", a, MONTHS[word], b
            else:
                yield CERTAIN, "D", b, MONTHS[word], a
        case [a, b] if not word and 4 in (len(a), len(b)):
            year, part = (a, b) if len(a) == 4 else (b, a)
            if re.fullmatch(r"\d{4}-\d\d", text):
                yield CERTAIN, "M", year, part, "1"
            else:
                yield "year-month", "M", year, part, "1"
                yield "year-quarter", "Q", year, part, "1"
        case [a, b, c] if len(a) == 4 and word in ("", "m d"):
            yield CERTAIN, "D", a, b, c
        case [a, b, c] if not word and ":" not in text and "," not in text:
            yield "day-first", "D", c, b, a
            yield "month-first", "D", c, a, b
            yield "year-first", "D", a, b, c


def _from_number(whole: str, fraction: str) -> dict[str, DateCandidate]:
    found: dict[str, DateCandidate | None] = {}
    year, rest, fraction = whole[:4], whole[4:], fraction if fraction.strip("0") else ""
    if len(whole) == 4:
        # Months fall on twelfths of a year, or halfway between them; 2008.08 is a rounded twelfth.
        halves = float(f"0.{fraction}0") * 24
        if abs(halves - round(halves)) < 0.13:
            found["decimal-year"] = _candidate("M", year, round(halves) // 2 + 1)
        if fraction:
            found["year-month"] = _candidate("M", year, fraction)
            found["year-quarter"] = _candidate("Q", year, fraction.rstrip("0"))
            found["year-hundredths"] = _candidate("M", year, fraction.ljust(2, "0"))
        else:
            found[CERTAIN] = _candidate("A", year, 1)
    elif len(whole) == 8 and not fraction:
        found[CERTAIN] = _candidate("D", year, rest[:2], rest[2:])
    elif len(whole) in (5, 6) and not fraction:
        found["year-quarter"] = _candidate("Q", year, rest)
        found["year-month"] = _candidate("M", year, rest) if len(rest) == 2 else None
    if len(whole) <= 5 and 60 < int(whole) < 73_000:
        found["serial"] = DateCandidate(date(1899, 12, 30) + timedelta(int(whole)), "D")
    return {style: candidate for style, candidate in found.items() if candidate}


def with_century(year: int) -> int:
    """A two-digit year lies at most ten years ahead."""
    horizon = date.today().year + 10
    return horizon - (horizon - year) % 100


def _candidate(kind: str, year: str, part: str | int, day: str = "1") -> DateCandidate | None:
    short, number = len(year) == 2, int(year)
    if short:
        number = with_century(number)
    if 1700 <= number <= 2200 and len(str(part)) <= 2 and len(day) <= 2:
        with suppress(ValueError):
            if kind == "W":
                return DateCandidate(date.fromisocalendar(number, int(part), 5), "D")
            month = 3 * int(part) - 2 if kind == "Q" else int(part)
            return DateCandidate(date(number, month, int(day)), kind, short)
    return None
