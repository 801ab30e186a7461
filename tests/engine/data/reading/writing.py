"""Rows of cells written as files, and read back."""

import csv
import io
from datetime import date

import xlsxwriter

from engine.data import ReadOptions, read_bytes


def text(rows, separator=","):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def workbook(**sheets):
    buffer = io.BytesIO()
    settings = {"default_date_format": "dd/mm/yyyy", "in_memory": True}
    with xlsxwriter.Workbook(buffer, settings) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                sheet.write_row(
                    i, 0, [c if isinstance(c, int | float | date) else str(c) for c in row]
                )
    return buffer.getvalue()


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_bytes(content, "mine.csv", ReadOptions(**options))
