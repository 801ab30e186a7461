"""From the bytes of a text file to rows of cells: its encoding, then its separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from engine.core.errors import MacroscapeError, quote
from engine.data.reading import headings
from engine.data.reading.aligned import aligned_rows
from engine.data.reading.date_candidates import readings
from engine.data.reading.numbers import is_missing, is_number
from engine.data.reading.options import ReadOptions, Rows, Sheet, check_cells
from engine.data.reading.split_dates import year_and_part

_SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850"]
_OTHER_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256"]
_EAST_ASIAN = ["cp932", "gb18030", "cp949", "cp950"]
_NOT_A_TABLE = "Save the data as CSV, text, xlsx or xls."
_CONTROLS = re.compile(rb"\0|([\x01-\x08\x0e-\x19].*?){4}", re.DOTALL)
_BINARY = f"This is not a text file, but a binary one in a format that is not known. {_NOT_A_TABLE}"
_MARKUP = {
    r"(?i)<(!doctype html|html|head|body|table|meta|div|style)\b": "a web page",
    r"<[!?a-zA-Z][^,;\t\n]*>\s*(<|\n|$)": "XML",
    r"\{\s*\"|\[\s*[{\[]": "JSON",
}


def text_sheet(content: bytes, options: ReadOptions, notes: list[str]) -> Sheet:
    text = _decode(content, options.encoding, notes)
    for pattern, what in _MARKUP.items():
        if re.match(pattern, text[:2000].lstrip()):
            raise MacroscapeError(f"This is {what}, not a table. {_NOT_A_TABLE}")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    separator = options.separator or _separator(text)
    notes.append(f"Separator: {separator}.")
    check_cells(text.count("\n"))
    if separator == "space":
        return Sheet(aligned_rows(text), separator)
    rows = _delimited_rows(text, separator)
    if _lacks_first_heading(rows, separator):
        rows[0].insert(0, "")
    return Sheet(rows, separator)


def _lacks_first_heading(rows: Rows, separator: str) -> bool:
    """R writes no heading over its row names. But 1,5 among commas may be one number."""
    body = [row for row in rows[1:20] if row]
    if not body or not rows[0] or any(len(row) != len(rows[0]) + 1 for row in body):
        return False
    pointed = separator != "comma" or any("." in str(cell) for row in body for cell in row[1:])
    first = rows[0][0]
    named = first != "" and not headings.is_date(first) and not any(map(is_number, rows[0]))
    return pointed and named and len(rows[0]) > 1 and any(row[-1] != "" for row in body)


def _delimited_rows(text: str, separator: str) -> Rows:
    rows: Rows = []
    cells = 0
    check_cells(text.count(_SEPARATORS[separator]))
    try:
        for row in _split(text, separator):
            check_cells(cells := cells + len(row))
            if any(_swallowed_rows(cell, separator) for cell in row if "\n" in cell):
                raise csv.Error
            rows.append([cell.strip() for cell in row])
    except csv.Error:
        raise MacroscapeError(
            f"Row {len(rows) + 1} opens a quotation mark that is not closed, or is far too long. "
            "Mend that row."
        ) from None
    return rows


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    name = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    start = content[:200]
    if not name and start.count(0) > len(start) / 3:
        odd, even = start[1::2].count(0), start[::2].count(0)
        if min(odd, even) < len(start) / 20:
            name = "utf-16-le" if odd > even else "utf-16-be"
    if not re.match("utf.?(16|32)", name or "", re.I) and _CONTROLS.search(content[:2000]):
        raise MacroscapeError(_BINARY)
    guessed = not name and not _is_utf8(content)
    name = _code_page(content) if guessed else name or "utf-8"
    try:
        text = content.decode(name).lstrip("\ufeff")
    except (LookupError, ValueError):
        raise MacroscapeError(
            f"The file is not text in the encoding {quote(name)}. Save it as 'CSV UTF-8', "
            "or set the option 'encoding' to another, such as cp1252.",
            "encoding",
        ) from None
    if "\0" in text:
        raise MacroscapeError(_BINARY)
    doubt = ", a guess: if the names look wrong, set the option 'encoding'" if guessed else ""
    notes.append(f"Encoding: {name}{doubt}.")
    return text


def _is_utf8(content: bytes) -> bool:
    """Accents that are valid UTF-8 do not arise by chance, so a few bad bytes are damage."""
    try:
        content.decode()
    except UnicodeDecodeError as error:
        text = content.decode(errors="replace")
        bad = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) <= 4 * bad:
            return False
        row = content.count(b"\n", 0, error.start) + 1
        raise MacroscapeError(
            f"Row {row} has a character in another encoding than the rest, which is UTF-8. "
            "Type it again, or set the option 'encoding'."
        ) from None
    return True


def _code_page(content: bytes) -> str:
    """The likeliest legacy code page, judged on the words alone. Western wins a tie."""
    from charset_normalizer import from_bytes

    lines = (line for line in io.BytesIO(content) if not line.isascii())
    words = re.sub(rb"[0-9,;.\t\"]+", b" ", b"".join(lines)[:20_000])
    matches = from_bytes(words, cp_isolation=_plausible(words))
    best = matches.best()
    if best is None:
        return "cp1252"
    latin = not re.search(rb"[\x80-\xff]{3}", words)
    tied = (match for match in matches if match.chaos <= best.chaos)
    western = latin and any("cp1252" in match.could_be_from_charset for match in tied)
    return "cp1252" if western else best.encoding


def _plausible(words: bytes) -> list[str]:
    """A name or two is too little for the statistics, so the bytes rule out what they can."""
    high = [byte for byte in words if byte >= 0x80]
    # No Latin word has five accents in a row, and East Asian text seldom uses the top 32 bytes.
    latin = not re.search(rb"[\x80-\xff]{5}", words)
    asian = len(high) < 8 or sum(byte >= 0xE0 for byte in high) <= 0.7 * len(high)
    return _LATIN * latin + _OTHER_ALPHABETS + _EAST_ASIAN * asian


def _separator(text: str) -> str:
    """The separator that leaves the largest share of cells as dates and numbers."""
    middle = max(0, len(text) // 2 - 20_000)
    lines = [line[:2000] for line in text[middle : middle + 40_000].split("\n") if line.strip()]
    sample = lines[max(0, len(lines) // 2 - 15) :][:30]

    def share(separator: str) -> float:
        rows = [[c.strip() for c in row] for line in sample for row in _split(line, separator)]
        split = [[*map(_is_date_or_value, row)] for row in rows if len(row) > 1]
        good, cells = sum(map(sum, split)), sum(map(len, split))
        of_data = sum(map(any, split))  # titles and notes split on spaces too
        return good * of_data / max(1, cells) * (0.6 if separator == "space" else 1)

    return max(_SEPARATORS, key=share)


def _is_date_or_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or bool(readings(cell)) or any(year_and_part(cell))


def _split(text: str, separator: str) -> Iterator[list[str]]:
    lines: Iterator[str] = io.StringIO(text)
    if separator == "space":
        lines = (re.sub(r"^(\d{4}) (Q\d)", r"\1\2", line.strip()).expandtabs() for line in lines)
    return csv.reader(lines, delimiter=_SEPARATORS[separator], skipinitialspace=True)


def _swallowed_rows(cell: str, separator: str) -> bool:
    later = (line.split(_SEPARATORS[separator]) for line in cell.split("\n")[1:])
    return any(len(row) > 1 and readings(row[0].strip('" ')) and is_number(row[1]) for row in later)
