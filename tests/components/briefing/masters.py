"""Masters of made-up institutions, as unlike each other as they can be."""

import io
import zipfile

from PIL import Image
from pptx import Presentation
from pptx.opc.constants import RELATIONSHIP_TYPE as RT
from pptx.opc.oxml import serialize_part_xml
from pptx.oxml import parse_xml
from pptx.util import Inches

from components.briefing.exports.powerpoint.markup import element
from components.briefing.exports.powerpoint.master import kind_of


def saved(deck):
    deck.save(output := io.BytesIO())
    return output.getvalue()


def rezipped(content, change):
    """The file with `change(name, part)` for each part. None drops it."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(output := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            if (part := change(name, old.read(name))) is not None:
                new.writestr(name, part)
    return output.getvalue()


def _themed(size, faces, colours, kept):
    deck = Presentation()
    deck.slide_width, deck.slide_height = map(Inches, size)
    part = deck.slide_master.part.part_related_by(RT.THEME)
    tree = parse_xml(part.blob)
    for slot, code in zip(tree.find(".//{*}clrScheme"), colours.split(), strict=False):
        slot[:] = [element(f'<a:srgbClr val="{code}"/>')]
    for slot, face in zip(tree.iterfind(".//{*}fontScheme/*/{*}latin"), faces, strict=True):
        slot.set("typeface", face)
    part._blob = serialize_part_xml(tree)
    for layout in list(deck.slide_layouts):
        if layout._element.get("type") not in kept:
            deck.slide_layouts.remove(layout)
    return deck


def _move(owner, **boxes):
    for shape in owner.placeholders:
        if box := boxes.get(kind_of(shape._element)):
            shape.left, shape.top, shape.width, shape.height = map(Inches, box)


def block(owner, box, colour):
    x, y, width, height = map(Inches, box)
    tree = owner.shapes._spTree
    shape = element(
        f'<p:sp><p:nvSpPr><p:cNvPr id="{tree.max_shape_id + 1}" name="Block"/><p:cNvSpPr/><p:nvPr/>'
        f'</p:nvSpPr><p:spPr><a:xfrm><a:off x="{x}" y="{y}"/><a:ext cx="{width}" cy="{height}"/>'
        '</a:xfrm><a:prstGeom prst="rect"><a:avLst/></a:prstGeom>'
        f'<a:solidFill><a:schemeClr val="{colour}"/></a:solidFill></p:spPr></p:sp>'
    )
    tree.insert(2, shape)


def _titles(deck, colour, **style):
    (level,) = deck.slide_master._element.xpath(".//p:titleStyle/a:lvl1pPr")
    level.set("algn", "l")
    level.find("{*}defRPr").attrib.update(style)
    level.find(".//{*}schemeClr").set("val", colour)


def classic():
    """4:3 in serifs, with a band behind the title, a marking, and an old slide left in it."""
    colours = "222222 FFFDF7 5B1420 EFE7D5 8A1C2B B08A2E 3E5C50 44546A 777777 A0522D"
    kept = ("title", "obj", "secHead", "twoObj", "titleOnly", "blank", "vertTx")
    deck = _themed((10, 7.5), ("Times New Roman", "Times New Roman"), colours, kept)
    block(deck.slide_master, (0, 0, 10, 1.3), "tx2")
    _move(deck.slide_master, title=(0.5, 0.15, 9, 1), body=(0.5, 1.5, 9, 5.3))
    _titles(deck, "bg1", sz="2800")
    block(deck.slide_layouts[0], (0, 2.2, 10, 1.8), "tx2")
    for layout in deck.slide_layouts:
        for shape in layout.placeholders:
            if kind_of(shape._element) == "ftr":
                shape.text = "RESTRICTED"
    old = deck.slides.add_slide(deck.slide_layouts[1])
    old.shapes.title.text = old.notes_slide.notes_text_frame.text = "Last year's secret"
    deck.core_properties.author = "Last year's secret"
    return saved(deck)


def night():
    """A .potx at 16:9: light capitals on a dark ground, with a first accent that is lost on it."""
    colours = "0B1B2B F4F7FA 16324A C9D6E2 10263A 35C4D7 FFB547 E86A92 8BD17C A99BF5"
    faces = ("DejaVu Sans", "DejaVu Sans")
    deck = _themed((13.333, 7.5), faces, colours, ("title", "obj", "blank"))
    master = deck.slide_master
    master._element.find("{*}clrMap").attrib.update(
        {"bg1": "dk1", "tx1": "lt1", "bg2": "dk2", "tx2": "lt2"}
    )
    block(master, (0, 0, 0.9, 7.5), "accent2")
    _move(master, title=(1.3, 0.3, 11.5, 1), body=(1.3, 1.4, 11.5, 5.5), sldNum=(11.8, 7, 1, 0.4))
    _move(deck.slide_layouts[0], ctrTitle=(1.3, 2, 10, 2), subTitle=(1.3, 4.2, 10, 1.5))
    _titles(deck, "tx1", sz="2600", cap="all", b="1")
    template = (b"presentation.main+xml", b"template.main+xml")
    return rezipped(saved(deck), lambda name, part: part.replace(*template))


def sparse():
    """A small 16:9 page with one layout, named in German: a title, and a logo in the way."""
    colours = "1A1A1A FFFFFF 004B35 E8F0EC 00795A 00805F D1495B 30638E EDAE49 6C757D"
    faces = ("Liberation Sans Narrow", "Liberation Sans")
    deck = _themed((10, 5.625), faces, colours, ("titleOnly",))
    (layout,) = deck.slide_layouts
    layout.name = "Nur Titel"
    _move(deck.slide_master, title=(0.3, 0.15, 9.4, 0.75), body=(0.3, 1, 9.4, 4))
    _move(deck.slide_master, sldNum=(0.3, 5.25, 0.6, 0.3))
    _titles(deck, "accent1", sz="2400", b="1")
    Image.new("RGB", (90, 30), "#004b35").save(logo := io.BytesIO(), "PNG")
    link = layout.part.get_or_add_image_part(logo)[1]
    layout.shapes._spTree.add_pic(50, "Logo", "", link, *map(Inches, (8.5, 5.05, 1.2, 0.4)))
    return saved(deck)


def without_layouts(*kept):
    return saved(_themed((10, 7.5), ("Arial", "Arial"), "", kept))


MASTERS = {"classic": classic, "night": night, "sparse": sparse}
