"""A workbook: where each chart comes from, each chart's numbers, and the data behind them."""

import io
import math
from numbers import Real
from typing import Any

import pandas as pd
import xlsxwriter

import engine
from components.briefing.exports.deck import Deck, Drawn
from components.style import theme
from components.text import words
from engine.core.parallel import Progress


def _sheet_name(drawn: Drawn) -> str:
    return f"{drawn.number} {drawn.slide.chart}"[:31]


def _provenance(drawn: Drawn, data_sheet: str) -> dict[str, Any]:
    slide, scene = drawn.slide, drawn.scene
    return {
        "Slide": drawn.number,
        "Sheet": _sheet_name(drawn),
        "Title": slide.title,
        "Chart": drawn.chart.caption,
        "Forecast date": scene.view.origin,
        "Model": scene.view.model,
        "Settings": ", ".join(f"{name}={value}" for name, value in scene.explicit_settings.items()),
        "Seed": scene.view.seed,
        "Sample": words.capital(words.estimation(scene)),
        "Scenarios": " ".join(
            scenario.model_dump_json(exclude_none=True) for scenario in scene.scenarios
        ),
        "Staff baseline": scene.staff.model_dump_json() if scene.staff else "",
        "Data": data_sheet,
        "Source and vintage": scene.data.source,
        "Macroscape": engine.__version__,
        "Text": slide.text,
        "Notes": slide.notes,
    }


def _add(book: Any, name: str, heading: list[str], table: pd.DataFrame) -> None:
    """Text is written as text, so none of it is taken for a formula, a link or a number."""
    sheet, top = book.add_worksheet(name), len(heading) + 1
    title = book.add_format({"bold": True, "font_size": 13})
    for row, line in enumerate(heading):
        sheet.write_string(row, 0, line, None if row else title)
    header = book.add_format({"bold": True, "bg_color": theme.BLUES[0], "bottom": 1})
    for column, (label, cells) in enumerate(table.items()):
        sheet.write_string(top, column, str(label), header)
        widest = len(str(label))
        for row, cell in enumerate(cells.tolist(), top + 1):
            if isinstance(cell, Real):
                if math.isfinite(cell):
                    sheet.write_number(row, column, float(cell))
            elif not pd.isna(cell):
                sheet.write_string(row, column, str(cell))
                widest = max(widest, len(str(cell)))
        sheet.set_column(column, column, min(max(widest + 2, 11), 60))
    sheet.freeze_panes(top + 1, 0)


def write(deck: Deck, progress: Progress) -> bytes:
    output = io.BytesIO()
    datasets = {drawn.slide.data: drawn.scene.source for drawn in deck.slides}
    peers = (peer for data in [*datasets.values()] for peer in data.peers)
    datasets |= {peer.digest[:12]: peer for peer in peers}
    sheets = {key: f"Data {number}" for number, key in enumerate(datasets, 1)}
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"title": deck.title})
        contents = [_provenance(drawn, sheets[drawn.slide.data]) for drawn in deck.slides]
        _add(book, "Contents", [deck.title], pd.DataFrame(contents))
        for drawn in deck.slides:
            heading = [drawn.slide.title, drawn.chart.caption, drawn.slide.source]
            _add(book, _sheet_name(drawn), heading, drawn.chart.table())
            progress(drawn.number, len(deck.slides))
        for key, data in datasets.items():
            legend = "; ".join(f"{v.name}: {v.label}, {v.unit}".strip(", ") for v in data.variables)
            heading = [data.title, legend, f"Source: {data.source}."]
            _add(
                book,
                sheets[key],
                heading,
                data.to_frame().reset_index(names="period", allow_duplicates=True),
            )
    return output.getvalue()
