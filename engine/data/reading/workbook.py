"""From the bytes of an xlsx or xls workbook to the rows of its sheets."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date
from functools import reduce

from engine.core.errors import MacroscapeError, unknown
from engine.data.reading.options import MAX_UNPACKED, Cell, Rows, check_cells

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?r="([A-Z]{1,3})([0-9]{1,7})"[^<>]*(?<!/)>')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _XLS))


def sheets(content: bytes, wanted: str | None) -> Iterator[tuple[str, Rows]]:
    """The sheet that is wanted, or else every visible one."""
    import python_calamine as calamine

    try:
        if content.startswith(_ZIP):
            _check_size(content)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted is not None and wanted not in book.sheet_names:
            raise unknown("sheet", wanted, book.sheet_names, "sheet")
        for sheet in book.sheets_metadata:
            visible = sheet.visible == calamine.SheetVisibleEnum.Visible
            if sheet.name == wanted or (wanted is None and visible):
                cells = book.get_sheet_by_name(sheet.name)
                last_row, last_column = cells.end or (0, 0)
                check_cells((last_row + 1) * (last_column + 1))
                rows = cells.to_python(skip_empty_area=False)
                yield sheet.name, [[to_cell(value) for value in row] for row in rows]
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise MacroscapeError(
            "The workbook is damaged, cut short or protected by a password. "
            "Open it in a spreadsheet, and save it again as xlsx or CSV."
        ) from None


def to_cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value.isoformat()[:10] if isinstance(value, date) else str(value).strip()


def _check_size(content: bytes) -> None:
    """Refuse before unpacking. A sheet is held as a rectangle, so one far cell makes it huge."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
            raise MacroscapeError(
                f"The workbook unpacks to more than the limit of {MAX_UNPACKED / 1e6:g} MB. "
                "Save the sheet that you need as a file of its own."
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise MacroscapeError(
                "This is an archive, or a kind of workbook that cannot be read. "
                "Unpack it, or save the data as xlsx or CSV."
            )
        for name in archive.namelist():
            height, width, tail = 0, 0, b""
            with archive.open(name) as part:
                while chunk := part.read(1 << 20):
                    cells = _FILLED_CELL.findall(tail + chunk)
                    height = max([height, *(int(row) for _, row in cells)])
                    width = max([width, *map(_column_number, {column for column, _ in cells})])
                    check_cells(height * width)
                    tail = chunk[-200:]


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - 64, letters, 0)
