"""Macroscape's own master, for those who bring none: the slides as the screen shows them."""

from dataclasses import replace
from typing import Any

from pptx import Presentation
from pptx.opc.constants import RELATIONSHIP_TYPE as RT
from pptx.opc.oxml import serialize_part_xml
from pptx.oxml import parse_xml

from components.briefing.exports.powerpoint.markup import Rect, element
from components.briefing.exports.powerpoint.master import Master, kind_of
from components.briefing.exports.powerpoint.palette import HUES, Colour
from components.briefing.geometry import HEIGHT, LAYOUTS, WIDTH, Box
from components.style import theme

PIXEL = 0.75  # points
KEPT = ("title", "obj", "titleOnly", "blank")  # of the library's layouts
COLOURS = {
    "dk1": theme.INK, "lt1": "#fff", "dk2": theme.NAVY, "lt2": theme.BLUES[1],
    **{f"accent{k}": hue for k, hue in enumerate((*HUES, theme.GREY, theme.ALERT), 1)},
}  # fmt: skip
BOXES = {
    "title": LAYOUTS["usual"]["title"],
    "body": Box(56, 130, 1168, 560, 19),
    "dt": Box(56, 692, 200, 20, 12.5),
    "ftr": Box(280, 692, 720, 20, 12.5),
    "sldNum": Box(1124, 692, 100, 20, 12.5),
    "ctrTitle": LAYOUTS["cover"]["title"],
    "subTitle": LAYOUTS["cover"]["text"]._replace(height=230),
}


def _rect(box: Box) -> Rect:
    return Rect.sized(*(PIXEL * pixels for pixels in box[:4]))


def _restyle(shape: Any, colour: str) -> None:
    kind = kind_of(shape._element)
    shape.left, shape.top, shape.width, shape.height = _rect(BOXES[kind]).emu
    anchor, body = "b" if kind == "ctrTitle" else "t", shape._element.txBody
    align = {"sldNum": "r", "ftr": "ctr"}.get(kind, "l")
    bold, size = kind in ("title", "ctrTitle"), round(100 * PIXEL * BOXES[kind].size)
    body[:2] = [
        element(f'<a:bodyPr lIns="0" tIns="0" rIns="0" bIns="0" anchor="{anchor}"/>'),
        element(
            f'<a:lstStyle><a:lvl1pPr marL="0" indent="0" algn="{align}"><a:buNone/>'
            f'<a:defRPr sz="{size}" b="{bold:d}"><a:solidFill><a:schemeClr val="{colour}"/>'
            "</a:solidFill></a:defRPr></a:lvl1pPr></a:lstStyle>"
        ),
    ]


def _retheme(part: Any) -> None:
    tree = parse_xml(part.blob)
    tree.set("name", "Macroscape")
    for name, code in COLOURS.items():
        tree.find(f".//{{*}}clrScheme/{{*}}{name}")[:] = [element(Colour.of(code).xml())]
    for face in tree.iterfind(".//{*}fontScheme/*/{*}latin"):
        face.set("typeface", "Arial")
    part._blob = serialize_part_xml(tree)


def stock() -> Master:
    presentation: Any = Presentation()
    presentation.slide_width, presentation.slide_height = _rect(Box(0, 0, WIDTH, HEIGHT, 0)).emu[2:]
    presentation.element.sldSz.attrib.pop("type", None)
    master, layouts = presentation.slide_master, presentation.slide_layouts
    _retheme(master.part.part_related_by(RT.THEME))
    for layout in [each for each in layouts if each._element.get("type") not in KEPT]:
        layouts.remove(layout)
    for shape in master.placeholders:
        _restyle(shape, "tx1")
    for level in master._element.xpath(".//p:bodyStyle//a:defRPr"):
        level.set("sz", "1400")
    cover = layouts[0]
    navy = '<a:solidFill><a:schemeClr val="tx2"/></a:solidFill>'
    cover._element.cSld.insert(0, element(f"<p:bg><p:bgPr>{navy}<a:effectLst/></p:bgPr></p:bg>"))
    for shape in cover.placeholders:
        _restyle(shape, "bg1" if kind_of(shape._element) == "ctrTitle" else "bg2")
    return replace(Master.of(presentation), art=_rect(LAYOUTS["cover"]["figure"]))
