"""Words and tables on a slide. PowerPoint shrinks text only once it is edited, so sizes are
worked out here."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE

from components.briefing.exports.powerpoint.markup import (
    EMU,
    LEADING,
    Rect,
    element,
    ems,
    escaped,
    hundredths,
    lines,
)
from components.briefing.exports.powerpoint.palette import Palette
from components.briefing.exports.powerpoint.shapes import ZERO
from components.style import theme
from components.text.tables import table_json

PLAIN_TABLE = "{2D5ABB26-0587-4C30-8999-92F81FD0307C}"  # no fills and no grid
SPACING = 0.7  # ems between paragraphs


def _sizes(largest: float) -> list[float]:
    return [largest * 0.96**step for step in range(60)]


def height(text: str, width: float, size: float, breadth: float) -> float:
    gaps = SPACING * text.count("\n")
    return size * (LEADING * lines(text, width / size / breadth) + gaps)


def fitted(text: str, box: Rect, largest: float, breadth: float) -> float:
    """The largest size of type at which the text stays in the box."""
    sizes = _sizes(largest)
    return next((s for s in sizes if height(text, box.width, s, breadth) <= box.height), sizes[-1])


def paragraphs(
    text: str, size: float, fill: str = "", align: str = "", first: bool = True
) -> list[Any]:
    """Whatever is not given is inherited from the layout."""
    style, made = f'sz="{hundredths(size)}">{fill}', []
    for k, line in enumerate(text.split("\n")):
        gap = min(round(100 * SPACING * size), 158_400) * (k > 0 or not first)
        aligned = f' algn="{align}"' * bool(align)
        run = f"<a:r><a:rPr {style}</a:rPr><a:t>{escaped(line)}</a:t></a:r>" * bool(line)
        made.append(
            element(
                f'<a:p><a:pPr{aligned}><a:spcBef><a:spcPts val="{gap}"/></a:spcBef></a:pPr>'
                f"{run}<a:endParaRPr {style}</a:endParaRPr></a:p>"
            )
        )
    return made


def fill(frame: Any, content: Sequence[Any]) -> None:
    body = frame._txBody
    body.clear_content()
    body.extend(content)


def place(shape: Any, name: str, box: Rect, content: Sequence[Any]) -> None:
    """Move a text box or a placeholder to `box`, and fill it from the top."""
    shape.name = name
    shape.left, shape.top, shape.width, shape.height = box.emu
    frame = shape.text_frame
    frame.word_wrap, frame.vertical_anchor = True, MSO_ANCHOR.TOP
    frame.auto_size = MSO_AUTO_SIZE.NONE
    frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0
    fill(frame, content)


def table(
    slide: Any, cells: pd.DataFrame, box: Rect, largest: float, palette: Palette, breadth: float
) -> None:
    """Columns are in proportion to their content, except that running text wraps."""
    content = table_json(cells)
    rows, pad = [content["columns"], *content["rows"]], 0.35 * largest
    columns = list(zip(*rows, strict=True))
    longest = [max(ems(word) for cell in column for word in cell.split(" ")) for column in columns]
    for heading in (1, 0.5):  # headings wrap too, if they must
        needs = [
            min(max(heading * ems(column[0]), *map(ems, column[1:]), word), 30) + 1
            for column, word in zip(columns, longest, strict=True)
        ]
        if sum(needs) * breadth * 0.85 * largest <= box.width:
            break
    widths = [box.width * need / sum(needs) for need in needs]
    for size in _sizes(largest):
        heights = [
            max(height(c, w - 2 * pad, size, breadth) for c, w in zip(row, widths, strict=True))
            + 0.8 * size
            for row in rows
        ]
        pairs = zip(longest, widths, strict=True)
        unbroken = all(min(word, 30) * size * breadth <= w - 2 * pad for word, w in pairs)
        if sum(heights) <= box.height and unbroken:
            break
    made = slide.shapes.add_table(len(rows), len(widths), *box.emu).table
    made._tbl.tblPr.find("{*}tableStyleId").text = PLAIN_TABLE
    for column, width in zip(made.columns, widths, strict=True):
        column.width = int(EMU * width)
    for i, (row, texts) in enumerate(zip(made.rows, rows, strict=True)):
        row.height = int(EMU * heights[i])
        ink = palette.fill(theme.INK if i else theme.MUTED)
        rule = palette.fill(ZERO if i else theme.BLUE)
        for cell, text, numeric in zip(row.cells, texts, content["numeric"], strict=True):
            cell.margin_left = cell.margin_right = int(EMU * pad)
            cell.margin_top = cell.margin_bottom = int(EMU * 0.2 * size)
            cell.vertical_anchor = MSO_ANCHOR.MIDDLE
            fill(cell.text_frame, paragraphs(text, size, ink, "r" if numeric else "l"))
            cell._tc.tcPr.append(element(f'<a:lnB w="{EMU * 3 // 4}">{rule}</a:lnB>'))
