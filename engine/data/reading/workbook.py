"""From the bytes of an xlsx or xls workbook to its sheets, with the errors in their cells."""

import html
import io
import re
import zipfile
from collections.abc import Iterator
from posixpath import basename

from engine.core.errors import MacroscapeError, unknown
from engine.data.reading.frames import to_cell
from engine.data.reading.options import (
    NoSheetError,
    Sheet,
    check_cells,
    check_unpacked,
    column_number,
)

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?r="([A-Z]{1,3})([0-9]{1,7})"[^<>]*(?<!/)>')
# A cell that holds an error, or a formula that no spreadsheet has worked out.
_FAILED_CELL = re.compile(
    rb"<(?:\w+:)?c ([^<>]*)(?<!/)>\s*(<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>))?\s*"
    rb"(?:<(?:\w+:)?v>(#[^<]*)<|(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>)"
)
_OTHER_ARCHIVES = {
    "xl/workbook.bin": "a binary Excel workbook (xlsb). Save it as xlsx",
    "content.xml": "an OpenDocument file, such as ods. Save it as xlsx or CSV",
    "word/document.xml": "a Word document. Copy its table into a spreadsheet",
    "ppt/presentation.xml": "a PowerPoint deck. Copy its table into a spreadsheet",
    "Index/Document.iwa": "a Numbers or Pages document. Export it as xlsx or CSV",
}


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _XLS))


def workbook_sheets(content: bytes, wanted: str | None) -> Iterator[tuple[str, Sheet]]:
    """The sheet that is wanted, or else every visible one."""
    import python_calamine as calamine

    try:
        if content.startswith(_ZIP):
            _check_size(content)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted is not None and wanted not in book.sheet_names:
            raise NoSheetError(str(unknown("sheet", wanted, book.sheet_names)), "sheet")
        errors = _xlsx_errors(content) if content.startswith(_ZIP) else _xls_errors(content)
        for sheet in book.sheets_metadata:
            visible = sheet.visible == calamine.SheetVisibleEnum.Visible
            if sheet.name == wanted or (wanted is None and visible):
                cells = book.get_sheet_by_name(sheet.name)
                last_row, last_column = cells.end or (0, 0)
                check_cells((last_row + 1) * (last_column + 1))
                rows = [list(map(to_cell, row)) for row in cells.to_python(skip_empty_area=False)]
                for i, j, error in errors.get(sheet.name, ()):  # calamine gives them as empty
                    rows += [[] for _ in range(i + 1 - len(rows))]
                    rows[i] += [""] * (j + 1 - len(rows[i]))
                    rows[i][j] = error
                yield sheet.name, Sheet(rows)
    except (MacroscapeError, GeneratorExit, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # calamine may also panic
        raise MacroscapeError(
            "The workbook is damaged, cut short or protected by a password, or is another kind of "
            "Office file. Open it in a spreadsheet, and save it again as xlsx or CSV."
        ) from None


def _check_size(content: bytes) -> None:
    """Refuse before unpacking. A sheet is held as a rectangle, so one far cell makes it huge."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(sum(part.file_size for part in archive.infolist()))
        names = archive.namelist()
        if "xl/workbook.xml" not in names:
            known = (what for name, what in _OTHER_ARCHIVES.items() if name in names)
            what = next(known, "a ZIP archive. Unpack it, and give the file inside")
            raise MacroscapeError(f"This is {what}.")
        for name in names:
            height, width, tail = 0, 0, b""
            with archive.open(name) as part:
                while chunk := part.read(1 << 20):
                    cells = _FILLED_CELL.findall(tail + chunk)
                    letters = {column.decode() for column, _ in cells}
                    height = max([height, *(int(row) for _, row in cells)])
                    width = max([width, *map(column_number, letters)])
                    check_cells(height * width)
                    tail = chunk[-200:]


def _xlsx_errors(content: bytes) -> dict[str, list[tuple[int, int, str]]]:
    """The row, column and text of each failed cell, by sheet."""
    errors: dict[str, list[tuple[int, int, str]]] = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {basename(name): name for name in archive.namelist() if "worksheets/" in name}
        links = _tags("Relationship", archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): basename(link.get("Target", "")) for link in links}
        sheets = _tags("sheet", archive.read("xl/workbook.xml"))
        for part, name in {
            parts.get(targets.get(s.get("id"), "")): s["name"] for s in sheets
        }.items():
            xml = archive.read(part) if part else b""
            if re.search(rb"""t=["']e["']|[<:]f[ >]""", xml):
                errors[name] = list(_failed_cells(xml))
    return errors


def _failed_cells(xml: bytes) -> Iterator[tuple[int, int, str]]:
    for tag, formula, error in _FAILED_CELL.findall(xml):
        attributes = _attributes(tag)
        place = re.fullmatch("([A-Z]{1,3})([1-9][0-9]{0,6})", attributes.get("r", ""))
        if place and (error or (formula and attributes.get("t") != "str")):
            text = error.decode(errors="replace") or "#NOT CALCULATED!"
            yield int(place[2]) - 1, column_number(place[1]) - 1, text


def _tags(name: str, xml: bytes) -> list[dict[str, str]]:
    return list(
        map(_attributes, re.findall(rb'<(?:\w+:)?%b\s((?:[^<>"]|"[^"]*")*)>' % name.encode(), xml))
    )


def _attributes(tag: bytes) -> dict[str, str]:
    found = re.findall(r"""(\w+)=(["'])(.*?)\2""", tag[:2000].decode(errors="replace"))
    return {name: html.unescape(value) for name, _, value in found}


def _xls_errors(content: bytes) -> dict[str, list[tuple[int, int, str]]]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), ragged_rows=True,
            ignore_workbook_corruption=True,
        )  # fmt: skip
    except xlrd.XLRDError:  # stricter than calamine, which has opened the file
        return {}
    return {
        sheet.name: [
            (i, j, xlrd.error_text_from_code.get(sheet.cell_value(i, j), "#ERROR!"))
            for i in range(sheet.nrows)
            for j, kind in enumerate(sheet.row_types(i))
            if kind == xlrd.XL_CELL_ERROR
        ]
        for sheet in book.sheets()
    }
