"""Numbers as people write them. One decimal mark holds for a whole table."""

import math
import re
from collections.abc import Sequence

from engine.core.errors import quote
from engine.data.reading.options import AmbiguityError, Cell

_MISSING = re.compile(
    r"[.…\-–—_?*]*|:( [a-z]+)?|#?n[./]? ?[adv]\.?( n/a)?|\(?na\)?|nan|nat|<na>|null|none|nil"
    r"|missing|#nv|\.[a-z]|#n/a [a-z ]+|\([dx]\)|\[[cxz]\]",
    re.IGNORECASE,
)
# What may follow a number: a per cent sign, and a statistical office's flag such as "p" or "(e)".
_SUFFIX = re.compile(r"\s?%?(\s[bdefpru]{1,3}|\s?[(\[][bdefpruBDEFPRU][)\]]|\*+)?$")
_ACCOUNTANTS_MINUS = re.compile(r"^\((.+)\)$|^(.+)-$")
# Typographic minus signs, and the full-width forms of East Asian keyboards.
_ASCII = {ord("−"): "-", ord("–"): "-"} | {code + 0xFEE0: chr(code) for code in range(33, 127)}
_SIMPLE, _DIGIT = re.compile(r"-?[0-9]{1,29}(\.[0-9]*)?"), re.compile(r"\d")
_ERROR = re.compile(r"#[^\W\d_][\w/ ]*[!?]|#{3,}|Err:\d+")


def _pattern(point: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}\s'’]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+,\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_PLAIN = {
    "point": str.maketrans("", "", ",'’"),
    "comma": str.maketrans(",", ".", ".'’"),
}


def is_missing(cell: Cell) -> bool:
    return bool(_MISSING.fullmatch(cell)) if isinstance(cell, str) else math.isnan(cell)


def is_error(cell: Cell) -> bool:
    """Whether a spreadsheet's formula failed here, as in #DIV/0!."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def to_number(cell: Cell, decimal: str) -> float | None:
    """The value of a cell under this decimal mark, or None if it is no number."""
    if isinstance(cell, str):
        if decimal == "point" and _SIMPLE.fullmatch(cell):
            return float(cell)
        if not _DIGIT.search(cell):
            return None
        if not _PATTERNS[decimal].fullmatch(cell):
            cell = _SUFFIX.sub("", cell[:100].translate(_ASCII), count=1)
            cell = _ACCOUNTANTS_MINUS.sub(r"-\1\2", cell)
            if not _PATTERNS[decimal].fullmatch(cell):
                return None
        try:
            cell = float("".join(cell.translate(_PLAIN[decimal]).split()))
        except ValueError:
            return None
    return cell if abs(cell) < 1e30 else None


def is_number(cell: Cell) -> bool:
    return to_number(cell, "point") is not None or to_number(cell, "comma") is not None


def decimal_mark(columns: Sequence[Sequence[Cell]], separator: str) -> str:
    """The mark that most cells need. Where every cell allows both, as 1,234 does, ask."""
    votes = {"point": 0, "comma": 0}
    doubtful = ""
    for column in columns:
        if sum(votes.values()) > 4000:
            break
        texts = [cell for cell in column if isinstance(cell, str)]
        for text in [text for text in texts if "." in text or "," in text][:2000]:
            point, comma = to_number(text, "point"), to_number(text, "comma")
            if (point is None) != (comma is None):
                votes["point" if comma is None else "comma"] += 1
            elif point != comma and not doubtful:
                # 1.234 is taken at face value unless semicolons, or a 987 near it, suggest 1234.
                whole = any(len(other) == 3 and other.isdigit() for other in texts)
                doubtful = text if "," in text or separator == "semicolon" or whole else ""
    if doubtful and not any(votes.values()):
        values = {mark: f"{to_number(doubtful, mark):g}" for mark in votes}
        raise AmbiguityError(
            f"Is {quote(doubtful)} the number {values['point']} or {values['comma']}?",
            "decimal",
            {mark: f"decimal {mark}: {value}" for mark, value in values.items()},
        )
    return max(votes, key=votes.__getitem__)
