"""An institution's master: its layouts for a title and for a chart, their room and their colours.

Layouts are known by their placeholders and never by their names, which may be in any language.
"""

import colorsys
import io
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pptx import Presentation
from pptx.opc.constants import CONTENT_TYPE as CT
from pptx.opc.constants import RELATIONSHIP_TYPE as RT
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls

from components.briefing.exports.powerpoint import archive
from components.briefing.exports.powerpoint.markup import EMU, Rect
from components.briefing.exports.powerpoint.palette import Colour, Palette
from engine import MacroscapeError

TITLES = ("title", "ctrTitle")
TEXTS = ("obj", "body")
FOOTERS = ("dt", "ftr", "sldNum")
LEAST_ROOM = 0.25  # of a slide, for its chart
MOST_SHAPES = 10_000  # in all layouts, with those that each inherits
WIDE_FACES = ("verdana", "dejavu", "courier", "mono", "gothic", "montserrat", "bookman", "black")

_DROPPED = ("slide", "commentAuthors", "authors", "printerSettings")
_PAINT = "*[self::a:srgbClr or self::a:schemeClr or self::a:sysClr]"
_BLACK, _WHITE = Colour.of("000"), Colour.of("fff")


def _first(nodes: list[Any], path: str) -> Any:
    """The first match, down a line of inheritance."""
    return next((found for node in nodes for found in node.xpath(path)), None)


def _rect(shapes: list[Any]) -> Rect | None:
    frames = (shape.find(path) for shape in shapes for path in ("./*/{*}xfrm[{*}ext]", "./{*}xfrm"))
    if (frame := next((each for each in frames if each is not None), None)) is None:
        return None
    corner, size = frame.find("{*}off"), frame.find("{*}ext")
    lengths = (corner.get("x"), corner.get("y"), size.get("cx"), size.get("cy"))
    return Rect.sized(*(int(length) / EMU for length in lengths))


def kind_of(shape: Any) -> str:
    """A placeholder's type, or nothing for any other shape."""
    mark = shape.find("./*/{*}nvPr/{*}ph")
    return "" if mark is None else str(mark.get("type", "obj"))


@dataclass(frozen=True)
class Placeholder:
    """`shapes` are the layout's own, and then the `master`'s of the kind `parent`."""

    kind: str
    box: Rect
    shapes: list[Any]
    master: Any
    parent: str

    def style(self, path: str) -> Any:
        """What the first level of its text inherits."""
        own = _first(self.shapes, f"./p:txBody/a:lstStyle/a:lvl1pPr/{path}")
        if own is not None:
            return own
        return _first([self.master], f"./p:txStyles/p:{self.parent}Style/a:lvl1pPr/{path}")

    @property
    def size(self) -> float:
        return int(self.style("a:defRPr/@sz") or 1800) / 100

    @property
    def inside(self) -> Rect:
        usual = {"l": 91_440, "t": 45_720, "r": 91_440, "b": 45_720}
        stated = {side: _first(self.shapes, f".//a:bodyPr/@{side}Ins") for side in usual}
        return self.box.inset(*(int(stated[side] or usual[side]) / EMU for side in usual))

    @property
    def upright(self) -> bool:
        turned = int(_first(self.shapes, "./p:spPr/a:xfrm/@rot") or 0)
        return not turned and _first(self.shapes, ".//a:bodyPr/@vert") in (None, "horz")


@dataclass(frozen=True)
class Layout:
    """One of the master's layouts, `source`, on a slide of the size of `page`."""

    source: Any
    page: Rect

    @property
    def _trees(self) -> list[Any]:
        return [self.source._element, self.source.slide_master._element]

    @cached_property
    def placeholders(self) -> list[Placeholder]:
        own, master = self._trees
        found, parents = [], {kind_of(s): [s] for s in master.xpath("./p:cSld/p:spTree/p:sp")}
        for shape in own.xpath("./p:cSld/p:spTree/p:sp[p:nvSpPr/p:nvPr/p:ph]"):
            kind = kind_of(shape)
            parent = "title" if kind in TITLES else kind if kind in FOOTERS else "body"
            shapes = [shape, *parents.get(parent, [])]
            if (box := _rect(shapes)) and box.within(self.page).area:
                found.append(Placeholder(kind, box.within(self.page), shapes, master, parent))
        return found

    def having(self, *kinds: str) -> list[Placeholder]:
        """The largest first."""
        found = [each for each in self.placeholders if each.kind in kinds and each.upright]
        return sorted(found, key=lambda each: -each.box.area)

    @property
    def title(self) -> Placeholder:
        return self.having(*TITLES)[0]

    @property
    def is_cover(self) -> bool:
        return self.source._element.get("type") == "title" or bool(self.having("ctrTitle"))

    @cached_property
    def _artwork(self) -> list[tuple[Rect, Any]]:
        """Logos, bands and rules, from the back to the front."""
        trees = self._trees[: 1 if self._trees[0].get("showMasterSp") in ("0", "false") else 2]
        shapes = [shape for tree in trees[::-1] for shape in tree.cSld.spTree.iter_shape_elms()]
        return [(box, s) for s in shapes if not kind_of(s) and (box := _rect([s]))]

    @cached_property
    def body(self) -> Placeholder | None:
        """The one placeholder that the layout offers for its content, if it is large enough."""
        large = [
            each
            for each in self.having(*TEXTS, "chart", "tbl")
            if each.box.area > LEAST_ROOM / 2 * self.page.area
        ]
        enough = len(large) == 1 and large[0].box.area > 1.4 * LEAST_ROOM * self.page.area
        return large[0] if enough else None

    @cached_property
    def room(self) -> Rect:
        """Where a chart and its words may go: in the body, or else clear of all that is there."""
        taken = [each.box for each in self.having(*TITLES, *FOOTERS)]
        if self.body:
            room = self.body.inside
        else:
            side = min(max(self.title.inside.left, 0.03 * self.page.width), 0.08 * self.page.width)
            room = self.page.inset(side, 0.04 * self.page.height, side, 0.04 * self.page.height)
            art = [box for box, _ in self._artwork if box.within(room).area < 0.6 * room.area]
            gap = -0.01 * self.page.height
            taken = [box.inset(gap, gap, gap, gap) for box in taken + art]
        for box in taken:
            room = room.clear_of(box)
        for box, _ in self._artwork:  # a logo that pokes into the body is cheap to avoid
            if room.clear_of(box).area > 0.85 * room.area:
                room = room.clear_of(box)
        return room

    @property
    def cluttered(self) -> bool:
        """Whether artwork lies under a part of the room, as it does on many a title layout."""
        shares = [box.within(self.room).area / self.room.area for box, _ in self._artwork]
        return sum(share for share in shares if share < 0.95) > 0.05

    @cached_property
    def _theme(self) -> Any:
        return parse_xml(self.source.slide_master.part.part_related_by(RT.THEME).blob)

    def breadth(self, placeholder: Placeholder | None = None) -> float:
        """How wide its letters are, against Arial's. The default is the theme's body type."""
        style = placeholder.style if placeholder else lambda path: None
        face = style("a:defRPr/a:latin/@typeface") or "+mn"
        if face.startswith("+"):
            role = "major" if face.startswith("+mj") else "minor"
            named = self._theme.find(f".//{{*}}{role}Font/{{*}}latin")
            face = "" if named is None else named.get("typeface", "")
        return float(
            (1.16 if any(wide in face.lower() for wide in WIDE_FACES) else 1)
            * (1.25 if style("a:defRPr/@cap") in ("all", "small") else 1)
            * (1.1 if style("a:defRPr/@b") in ("1", "true") else 1)
        )

    def _named(self, name: str) -> Colour | None:
        names = _first(self._trees, "./p:clrMapOvr/a:overrideClrMapping | ./p:clrMap")
        found = self._theme.find(f".//{{*}}clrScheme/{{*}}{names.get(name, name)}/*")
        colour = None if found is None else self._colour(found)
        return colour and colour._replace(name=name)

    def _colour(self, node: Any) -> Colour | None:
        if node is None:
            return None
        colour = None
        if node.tag.endswith("schemeClr"):
            colour = self._named(node.get("val"))
        elif len(code := node.get("lastClr") or node.get("val", "")) == 6:
            with suppress(ValueError):
                colour = Colour.of(code)
        changes = {c.tag.rpartition("}")[2]: c.get("val", "") for c in node.iterfind("*")}
        if colour and changes.get("lumMod", "").isdigit():
            hue, light, saturation = colour.hls
            light = (light * int(changes["lumMod"]) + int(changes.get("lumOff", 0))) / 100_000
            return Colour(colorsys.hls_to_rgb(hue, min(max(light, 0), 1), saturation))
        return colour

    @cached_property
    def _behind(self) -> Any:
        """The colour or the picture that lies under the room."""
        panels = [s for box, s in self._artwork if box.within(self.room).area > self.room.area / 2]
        fills = f"./p:spPr/*[self::a:solidFill or self::a:gradFill]//{_PAINT} | .//a:blip"
        found = _first(panels[::-1], fills)
        background = f"./p:cSld/p:bg//{_PAINT} | ./p:cSld/p:bg//a:blip"
        return _first(self._trees, background) if found is None else found

    @property
    def busy(self) -> bool:
        """Whether a chart needs a plain card under it, to be legible."""
        return self.cluttered or (self._behind is not None and self._behind.tag.endswith("blip"))

    @cached_property
    def palette(self) -> Palette:
        """Where the ground cannot be read, as in a picture, the text's colour tells of it."""
        ground = self._colour(self._behind)
        written = self.body.style(f"a:defRPr/a:solidFill/{_PAINT}") if self.body else None
        if written is None:
            written = _first(self._trees, f".//p:bodyStyle/a:lvl1pPr/a:defRPr/a:solidFill/{_PAINT}")
        plain = [c for c in (self._named("tx1"), self._named("bg1"), _BLACK, _WHITE) if c]
        inks = [c for c in (self._colour(written), *plain) if c]
        ground = ground or next(c for c in plain if c.contrast(inks[0]) > 4)
        accents = [c for k in range(1, 7) if (c := self._named(f"accent{k}"))]
        return Palette.choose(ground, next(c for c in inks if c.contrast(ground) > 3), accents)


@dataclass(frozen=True)
class Master:
    """A presentation with no slides yet. Only Macroscape's own has `art` on its cover."""

    presentation: Any
    cover: Layout
    content: Layout
    art: Rect | None = None

    @classmethod
    def of(cls, presentation: Any) -> "Master":
        page = Rect(0, 0, presentation.slide_width / EMU, presentation.slide_height / EMU)
        every, count = [], 0
        for master in presentation.slide_masters:
            for source in master.slide_layouts:
                every.append(Layout(source, page))
                count += len(master.shapes._spTree) + len(source.shapes._spTree)
                if count > MOST_SHAPES:
                    raise archive.swollen(f"{MOST_SHAPES:,} shapes in its layouts")
        titled = [layout for layout in every if layout.having(*TITLES)]
        usable = [
            layout
            for layout in titled
            if layout.room.area >= LEAST_ROOM * page.area
            and min(layout.room.width / page.width, layout.room.height / page.height) > 0.35
            and not layout.is_cover
            and layout.source._element.get("type") != "secHead"
        ]
        if not usable:
            raise MacroscapeError(
                "The master has no usable layout: none has a title placeholder and a quarter of "
                "the slide free for a chart. In PowerPoint's Slide Master view, add a layout like "
                "“Title and Content”."
            )
        most = max(layout.room.area for layout in usable)
        content = min(
            usable,
            key=lambda layout: (
                layout.cluttered,
                layout.room.area < 0.7 * most,
                not layout.body,
                len(layout.placeholders) - len(layout.having(*FOOTERS)),
                bool(layout.body and layout.body.kind != "obj"),
            ),
        )
        covers = [layout for layout in titled if layout.is_cover or layout.having("subTitle")]
        return cls(presentation, [*covers, content][0], content)

    @property
    def pixel(self) -> float:
        """The points that stand for one pixel of a slide on the screen."""
        return min(self.content.page.height / 720, self.content.page.width / 960)

    def to_bytes(self) -> bytes:
        output = io.BytesIO()
        self.presentation.save(output)
        return output.getvalue()


def _empty(presentation: Any) -> None:
    """Drop the file's own slides, whatever points to them, and what it says of its authors."""
    sections = ".//p:ext[*[local-name()='sectionLst']]"
    for node in presentation.element.xpath(f"./p:sldIdLst/* | ./p:custShowLst | {sections}"):
        node.getparent().remove(node)
    package = presentation.part.package
    for key, link in list(package._rels.items()):
        if link.reltype not in (RT.OFFICE_DOCUMENT, RT.CUSTOM_PROPERTIES):
            package.drop_rel(key)
    for part in list(package.iter_parts()):
        if part.content_type == CT.PML_VIEW_PROPS:  # it must stay, but may list the old slides
            part._blob = f"<p:viewPr {nsdecls('p')}/>".encode()
        for key, link in list(part.rels.items()):
            if link.reltype.rpartition("/")[2] in _DROPPED:
                part.rels.pop(key)
                tree = getattr(part, "_element", None)
                for node in [] if tree is None else tree.xpath(".//*[@r:id]"):
                    if key in node.attrib.values():
                        node.getparent().remove(node)


def read(content: bytes) -> Master:
    """The master in a .pptx or .potx file, without the file's slides.

    Raises
    ------
    MacroscapeError
        If the file is damaged or too large, or has no layout that can hold a chart.
    """
    package = archive.unpacked(content)
    try:
        presentation: Any = Presentation(package)
        _empty(presentation)
        master = Master.of(presentation)
        # All that the writer will ask is asked now, so that a fault is found before any work.
        for layout in (master.cover, master.content):
            _ = (
                layout.palette,
                layout.breadth(),
                [(p.size, p.inside, layout.breadth(p)) for p in layout.placeholders],
            )
        with suppress(KeyError):  # it may have no notes page
            list(presentation.part.part_related_by(RT.NOTES_MASTER).notes_master.placeholders)
    except MacroscapeError:
        raise
    except Exception as error:  # the library fails in many ways on a file that breaks the format
        raise archive.damaged() from error
    return master
