"""A briefing's slides, in a master's layouts."""

import copy
import re
import statistics
from datetime import UTC, datetime
from typing import Any

from pptx.enum.shapes import PP_PLACEHOLDER

from components.briefing.exports.deck import Deck, Drawn
from components.briefing.exports.powerpoint import drawing, writing
from components.briefing.exports.powerpoint.markup import EMU, Rect, element, printable
from components.briefing.exports.powerpoint.master import (
    FOOTERS,
    TEXTS,
    Layout,
    Master,
    Placeholder,
    read,
)
from components.briefing.exports.powerpoint.shapes import Group, Pen, corners
from components.briefing.exports.powerpoint.stock import stock
from components.briefing.geometry import LAYOUTS
from components.style import theme
from engine.core.parallel import Progress

USUAL = LAYOUTS["usual"]
TEXT_SHARE = 0.27  # of the width, beside a chart
FIGURE_TYPE = 14  # the size of type at which a figure's pixel is a slide's
_COLOUR_WORDS = re.compile(r"\b(blue|orange|purple|teal)\b", re.IGNORECASE)
_SLIDE_NUMBER = "{C1FF6DA9-008F-8B48-92A6-B652298478BF}"


def _tidy(text: str) -> str:
    return "\n".join(line for line in text.splitlines() if line.strip())


def _title_size(layout: Layout, drawn: Drawn) -> float:
    title = layout.title
    return writing.fitted(_tidy(drawn.slide.title), title.inside, title.size, layout.breadth(title))


def _placeholder(slide: Any, source: Placeholder, name: str) -> Any:
    """An empty shape that inherits all from one of the layout's."""
    tree = slide.shapes._spTree
    shape = element(
        f'<p:sp><p:nvSpPr><p:cNvPr id="{tree.max_shape_id + 1}" name="{name}"/><p:cNvSpPr>'
        '<a:spLocks noGrp="1"/></p:cNvSpPr><p:nvPr/></p:nvSpPr><p:spPr/>'
        "<p:txBody><a:bodyPr/><a:lstStyle/><a:p/></p:txBody></p:sp>"
    )
    mark = source.shapes[0].find(".//{*}ph").attrib
    shape.nvSpPr.nvPr.append(element("<p:ph/>"))
    shape.ph.attrib.update({k: v for k, v in mark.items() if k != "hasCustomPrompt"})
    tree.append(shape)
    return slide.shapes[-1]


def _start(master: Master, layout: Layout, drawn: Drawn, largest: float) -> Any:
    """A slide with its title and its notes, and no empty placeholder."""
    link, slide = master.presentation.part.add_slide(layout.source)
    master.presentation.slides._sldIdLst.add_sldId(link)
    for colours in layout.source._element.xpath("./p:clrMapOvr/a:overrideClrMapping"):
        slide._element.find("{*}clrMapOvr")[:] = [copy.deepcopy(colours)]
    size = min(_title_size(layout, drawn), largest)
    title = _placeholder(slide, layout.title, "Title")
    writing.fill(title.text_frame, writing.paragraphs(_tidy(drawn.slide.title), size))
    if drawn.slide.notes:
        notes = slide.notes_slide
        if notes.notes_placeholder is None:  # the institution's notes page has no place for them
            notes.shapes._spTree.add_placeholder(
                99, "Notes", PP_PLACEHOLDER.BODY, "horz", "full", 1
            )
        notes.notes_text_frame.text = drawn.slide.notes
    return slide


def _footers(slide: Any, layout: Layout, number: int) -> None:
    """The slide's number, unless it is 0, and the master's footer, such as a security marking."""
    for source in layout.having(*FOOTERS):
        # A prompt, such as "Add a footer", is no footer.
        words = "".join(source.shapes[0].xpath("self::*[not(.//@hasCustomPrompt=1)]//a:t/text()"))
        if source.kind == "sldNum" and number:
            field = f'<a:fld id="{_SLIDE_NUMBER}" type="slidenum"><a:t>{number}</a:t></a:fld>'
            shape = _placeholder(slide, source, "Number")
            writing.fill(shape.text_frame, [element(f"<a:p>{field}</a:p>")])
        elif source.kind == "ftr" and words.strip(" <>").lower() not in ("", "footer"):
            _placeholder(slide, source, "Footer").text_frame.text = words


def _figure(slide: Any, master: Master, drawn: Drawn, box: Rect) -> None:
    layout, chart, usual = master.content, drawn.chart, USUAL["figure"]
    palette, size = layout.palette, usual.size * master.pixel
    # Words that name a colour must stay true.
    said = f"{drawn.slide.title} {chart.subtitle} {drawn.slide.text}"
    if _COLOUR_WORDS.search(said):
        palette = palette.in_own_hues()
    if chart.figure:
        shrink = min(1, box.width / usual.width / master.pixel, box.height / 440 / master.pixel)
        pen = Pen(palette, size / FIGURE_TYPE * shrink**0.6 / layout.breadth(), layout.breadth())
        drawing.draw(slide, chart.figure, box, pen, printable(chart.title))
    elif chart.cells is not None:
        writing.table(slide, chart.cells, box, size, palette, layout.breadth())


def _cover(master: Master, drawn: Drawn) -> None:
    layout = master.cover
    slide = _start(master, layout, drawn, layout.title.size)
    text, source = _tidy(drawn.slide.text), _tidy(drawn.slide.source)
    holder = next(iter(layout.having("subTitle") or layout.having(*TEXTS)), None)
    box = holder.inside if holder else layout.room if layout.room.area else layout.page
    breadth, small = layout.breadth(holder), USUAL["source"].size * master.pixel
    small = writing.fitted(source, box._replace(bottom=box.top + box.height / 2), small, breadth)
    rest = box.inset(0, 0, 0, writing.height(source, box.width, small, breadth) + small)
    largest = min(holder.size if holder else 22 * master.pixel, 0.75 * _title_size(layout, drawn))
    size = writing.fitted(text, rest, largest, breadth)
    ink = "" if holder else layout.palette.fill(theme.INK)
    content = writing.paragraphs(text, size, ink) * bool(text)
    content += writing.paragraphs(source, min(small, size), ink, first=False) * bool(source)
    if content and holder:
        writing.fill(_placeholder(slide, holder, "Text").text_frame, content)
    elif content:
        writing.place(slide.shapes.add_textbox(0, 0, 0, 0), "Text", box, content)
    if master.art:
        _figure(slide, master, drawn, master.art)
    _footers(slide, layout, 0)


def _content(master: Master, drawn: Drawn, title_size: float) -> None:
    layout, pixel = master.content, master.pixel
    slide, room, breadth = _start(master, layout, drawn, title_size), layout.room, layout.breadth()
    if layout.busy:
        card = Group(Pen(layout.palette, pixel, breadth))
        outline = corners(room.left, room.right, room.bottom, room.top)
        card.outline(
            "Card", [outline], card.pen.paint({"fillcolor": "#fff", "opacity": 0.92}), True
        )
        card.add_to(slide, "Card")
        room = room.inset(*[8 * pixel] * 4)
    for part, text in (("caption", drawn.chart.subtitle), ("source", drawn.slide.source)):
        if text := _tidy(text):
            most = room._replace(bottom=room.top + 46 * pixel)
            size = writing.fitted(text, most, USUAL[part].size * pixel, breadth)
            height = min(writing.height(text, room.width, size, breadth), most.height)
            top = room.top if part == "caption" else room.bottom - height
            box = Rect.sized(room.left, top, room.width, height)
            content = writing.paragraphs(text, size, layout.palette.fill(theme.MUTED), "l")
            writing.place(slide.shapes.add_textbox(0, 0, 0, 0), part.title(), box, content)
            room = room.clear_of(box.inset(0, -10 * pixel, 0, -10 * pixel))
    text = _tidy(drawn.slide.text)
    side = room._replace(left=room.right - TEXT_SHARE * room.width)
    _figure(slide, master, drawn, room._replace(right=side.left - 28 * pixel) if text else room)
    if text:
        body = layout.body if layout.body and layout.body.kind in TEXTS else None
        shape = _placeholder(slide, body, "Text") if body else slide.shapes.add_textbox(0, 0, 0, 0)
        largest = USUAL["text"].size * pixel * min(1, side.width / pixel / 300) ** 0.5
        indent = min(int(body.style("@marL") or 0) / EMU, largest) if body else 0
        size = writing.fitted(text, side.inset(indent, 0, 0, 0), largest, layout.breadth(body))
        content = writing.paragraphs(text, size, "" if body else layout.palette.fill(theme.INK))
        for paragraph in content if indent else []:  # bullets were set for larger type
            paragraph.pPr.attrib.update(
                {"marL": str(int(EMU * indent)), "indent": str(-int(EMU * indent))}
            )
        writing.place(shape, "Text", side, content)
    _footers(slide, layout, drawn.number)


def write(deck: Deck, progress: Progress, theme_file: bytes | None = None) -> bytes:
    """The deck as a .pptx file, in the master of a `theme_file`, or else in Macroscape's own."""
    master = stock() if theme_file is None else read(theme_file)
    # Titles share one size, and only the longest shrink further.
    sizes = [_title_size(master.content, drawn) for drawn in deck.slides[1:] or deck.slides]
    for drawn in deck.slides:
        if drawn.layout == "cover":
            _cover(master, drawn)
        else:
            _content(master, drawn, statistics.median_low(sizes))
        progress(drawn.number, len(deck.slides))
    properties = master.presentation.core_properties
    properties.title, properties.comments, properties.last_modified_by = deck.title[:255], "", ""
    properties.created = properties.modified = datetime.now(UTC)
    return master.to_bytes()
