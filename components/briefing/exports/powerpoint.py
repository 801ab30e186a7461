"""A PowerPoint file: real titles, text, tables and notes, with each chart cut from the PDF."""

import io
import math
import unicodedata
from collections.abc import Sequence
from typing import Any

from PIL.Image import Image
from pptx import Presentation
from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls, qn
from pptx.util import Emu, Pt

from components.briefing.exports import pdf
from components.briefing.exports.deck import Deck, Drawn
from components.briefing.geometry import HEIGHT, LAYOUTS, WIDTH, Box
from components.style import theme
from components.text.tables import table_json
from engine.core.parallel import Progress, spread

EMU, POINTS = 9525, 0.75  # in a pixel
SHARPNESS = 2.5  # dots of a picture for each pixel of the slide
LEADING = 1.2
TITLE_ONLY = 5  # among the stock layouts
PLAIN_TABLE = "{2D5ABB26-0587-4C30-8999-92F81FD0307C}"  # no fills and no grid


def _frame(box: Box) -> list[Emu]:
    return [Emu(EMU * pixels) for pixels in box[:4]]


def _rgb(colour: str) -> RGBColor:
    return RGBColor(*bytes.fromhex(colour[1:]))


def _ems(text: str) -> float:
    """About how wide the text is, in units of the type's size."""
    return sum(1 if unicodedata.east_asian_width(letter) in "WF" else 0.54 for letter in text)


def _height(text: str, width: float, size: float) -> float:
    lines = [max(1, math.ceil(_ems(line) * size / width)) for line in text.split("\n")]
    return sum(lines) * size * LEADING


def _sizes(box: Box) -> list[float]:
    return [box.size * 0.95**step for step in range(20)]


def _fill(frame: Any, text: str, size: float, colour: str, bold: bool, right: bool = False) -> None:
    frame.text = text
    for paragraph in frame.paragraphs:
        paragraph.alignment = PP_ALIGN.RIGHT if right else PP_ALIGN.LEFT
        for font in (paragraph.font, *(run.font for run in paragraph.runs)):
            font.name, font.size, font.bold = "Arial", Pt(round(size * POINTS, 1)), bold
            font.color.rgb = _rgb(colour)


def _words(shape: Any, name: str, text: str, box: Box, colour: str, bold: bool = False) -> Any:
    """PowerPoint shrinks overflowing text only once it is edited, so the size is set here."""
    shape.name = name.title()
    shape.left, shape.top, shape.width, shape.height = _frame(box)
    frame = shape.text_frame
    frame.word_wrap, frame.auto_size, frame.vertical_anchor = (
        True,
        MSO_AUTO_SIZE.NONE,
        MSO_ANCHOR.TOP,
    )
    frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0
    sizes = _sizes(box)
    size = next((s for s in sizes if _height(text, box.width, s) <= box.height), sizes[-1])
    _fill(frame, text, size, colour, bold, right=name == "number")
    return frame


def _column_widths(rows: Sequence[Sequence[str]], width: int) -> list[float]:
    """In proportion to their content, except that running text wraps."""
    needs = [min(max(map(_ems, column)), 30) + 1 for column in zip(*rows, strict=True)]
    return [width * need / sum(needs) for need in needs]


def _table(slide: Any, drawn: Drawn, box: Box) -> None:
    content = table_json(drawn.chart.cells)
    rows = [content["columns"], *content["rows"]]
    widths = _column_widths(rows, box.width)
    for size in _sizes(box):
        heights = [
            max(_height(cell, w - 8, size) for cell, w in zip(row, widths, strict=True))
            + 0.8 * size
            for row in rows
        ]
        words = [
            (word, w)
            for row in rows
            for c, w in zip(row, widths, strict=True)
            for word in c.split()
        ]
        if sum(heights) <= box.height and all(_ems(word) * size <= w - 8 for word, w in words):
            break
    table = slide.shapes.add_table(len(rows), len(widths), *_frame(box)).table
    table._tbl.tblPr.find(qn("a:tableStyleId")).text = PLAIN_TABLE
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Emu(int(EMU * width))
    for i, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
        row.height = Emu(int(EMU * heights[i]))
        for cell, text, numeric in zip(row.cells, texts, content["numeric"], strict=True):
            cell.margin_left = cell.margin_right = Emu(4 * EMU)
            cell.vertical_anchor = MSO_ANCHOR.MIDDLE
            _fill(cell.text_frame, text, size, theme.INK if i else theme.MUTED, False, numeric)
            rule = f'<a:solidFill><a:srgbClr val="{theme.RULE[1:]}"/></a:solidFill>'
            cell._tc.tcPr.append(parse_xml(f'<a:lnB {nsdecls("a")} w="{EMU}">{rule}</a:lnB>'))


def _slide(presentation: Any, drawn: Drawn, picture: io.BytesIO | None) -> None:
    slide = presentation.slides.add_slide(presentation.slide_layouts[TITLE_ONLY])
    boxes, cover = LAYOUTS[drawn.layout], drawn.layout == "cover"
    ink, muted = ("#ffffff", theme.BLUES[1]) if cover else (theme.INK, theme.MUTED)
    if cover:
        slide.background.fill.solid()
        slide.background.fill.fore_color.rgb = _rgb(theme.NAVY)
    title = _words(slide.shapes.title, "title", drawn.slide.title, boxes["title"], ink, bold=True)
    title.vertical_anchor = MSO_ANCHOR.BOTTOM if cover else MSO_ANCHOR.TOP
    if picture:
        shape = slide.shapes.add_picture(picture, *_frame(boxes["figure"]))
        shape._element.nvPicPr.cNvPr.set("descr", drawn.chart.title)
    else:
        _table(slide, drawn, boxes["figure"])
    parts = (
        ("caption", drawn.chart.subtitle, muted),
        ("text", drawn.slide.text.strip(), ink),
        ("source", drawn.slide.source, muted),
        ("number", str(drawn.number), muted),
    )
    for name, text, colour in parts:
        if text and name in boxes:
            _words(slide.shapes.add_textbox(0, 0, 0, 0), name, text, boxes[name], colour)
    if drawn.slide.notes:
        slide.notes_slide.notes_text_frame.text = drawn.slide.notes


def _png(image: Image | None) -> io.BytesIO | None:
    if image is None:
        return None
    picture = io.BytesIO()
    image.save(picture, "PNG", compress_level=3)
    return picture


def _cut(page: Any, box: Box) -> Image:
    edges = (box.left, HEIGHT - box.top - box.height, WIDTH - box.left - box.width, box.top)
    bitmap = page.render(scale=SHARPNESS / POINTS, crop=[POINTS * edge for edge in edges])
    image: Image = bitmap.to_pil().copy()
    bitmap.close()
    return image


def write(deck: Deck, progress: Progress) -> bytes:
    with pdf.opened(pdf.write(deck, progress)) as document:
        images = [
            _cut(page, LAYOUTS[drawn.layout]["figure"]) if drawn.chart.figure else None
            for page, drawn in zip(document, deck.slides, strict=True)
        ]
    presentation: Any = Presentation()
    # The stock layouts are 4:3. They are stretched, for the slides that someone adds later.
    stretch = EMU * WIDTH / presentation.slide_width
    for layout in (*presentation.slide_layouts, presentation.slide_master):
        for shape in layout.placeholders:
            left, top, width, height = shape.left, shape.top, shape.width, shape.height
            shape.left, shape.top = int(left * stretch), top
            shape.width, shape.height = int(width * stretch), height
    presentation.slide_width, presentation.slide_height = EMU * WIDTH, EMU * HEIGHT
    properties = presentation.core_properties
    properties.title, properties.comments, properties.last_modified_by = deck.title[:255], "", ""
    for drawn, picture in zip(deck.slides, spread(_png, images, progress), strict=True):
        _slide(presentation, drawn, picture)
    output = io.BytesIO()
    presentation.save(output)
    return output.getvalue()
