"""Native shapes: outlines, dots and labels, in the styles of a figure's traces."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from components.briefing.exports.powerpoint.markup import (
    EMU,
    LEADING,
    Rect,
    element,
    ems,
    escaped,
)
from components.briefing.exports.powerpoint.palette import NO_FILL, Palette
from components.briefing.exports.powerpoint.plots import pieces
from components.figures.parts import Trace
from components.style import theme
from engine.core.arrays import Floats

ZERO = "#c5ccd6"
OUTLINES = {"circle": "ellipse", "diamond": "diamond", "square": "rect", "triangle": "triangle"}


def symbol_of(marker: dict[str, Any]) -> str:
    symbol = str(marker.get("symbol", "circle")).partition("-")[0]
    return symbol if symbol in OUTLINES else "circle"


@dataclass(frozen=True)
class Pen:
    """A figure's styles as XML. `zoom` is the points in its pixel, and `breadth` the type's."""

    palette: Palette
    zoom: float
    breadth: float

    def stroke(self, trace: Trace) -> str:
        line, opacity = trace.get("line", {}), trace.get("opacity", 1)
        width = self.zoom * line.get("width", 0)
        return self.palette.line(line.get("color"), width, line.get("dash", "solid"), opacity)

    def paint(self, trace: Trace) -> str:
        fill = self.palette.fill(trace.get("fillcolor"), trace.get("opacity", 1))
        return fill + self.stroke(trace)

    def dot(self, trace: Trace, colour: str = "") -> str:
        marker = trace["marker"]
        own = marker["color"] if isinstance(marker["color"], str) else marker["color"][0]
        return self.paint(trace | {"fillcolor": colour or own, "line": marker.get("line", {})})

    def rule(self, colour: str | None) -> str:
        return self.palette.line(colour, self.zoom * 0.8)

    def font(self, tag: str, font: dict[str, Any]) -> str:
        size, bold = self.zoom * font.get("size", 12), font.get("weight", 400) >= 600
        return self.palette.font(tag, font.get("color", theme.INK), size, bold)

    def width(self, text: str, size: float) -> float:
        return ems(text) * size * self.zoom * self.breadth


def clipped(run: Floats, closed: bool) -> list[Floats]:
    """What lies in the unit square of a line, or of an area if it is `closed`."""
    if ((run >= 0) & (run <= 1)).all():
        return [run]
    run = np.vstack([run, run[:1]]) if closed else run
    start, move = np.tile(run[:-1], 2), np.tile(np.diff(run, axis=0), 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = (np.array([0, 0, 1, 1]) - start) / move
    steps = np.arange(len(run))
    cuts = np.sort(np.r_[steps, (steps[:-1, None] + shares)[(shares > 0) & (shares < 1)]])
    run = np.column_stack([np.interp(cuts, steps, column) for column in run.T])
    if not closed:
        run[(abs(run - 0.5) > 0.5 + 1e-9).any(axis=1)] = np.nan
    return pieces(run.clip(0, 1))


def corners(left: float, right: float, bottom: float, top: float) -> Floats:
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top)], dtype=float)


def _frame(box: Rect, group: bool = False) -> str:
    x, y, width, height = box.emu
    own = f'<a:off x="{x}" y="{y}"/><a:ext cx="{width}" cy="{height}"/>'
    inner = f'<a:chOff x="{x}" y="{y}"/><a:chExt cx="{width}" cy="{height}"/>' * group
    return f"<a:xfrm>{own}{inner}</a:xfrm>"


def _preset(name: str) -> str:
    return f'<a:prstGeom prst="{name}"><a:avLst/></a:prstGeom>'


@dataclass
class Group:
    """Shapes that move as one, from the back to the front."""

    pen: Pen
    boxes: list[Rect] = field(default_factory=list)
    shapes: list[tuple[str, str]] = field(default_factory=list)

    def _add(self, name: str, box: Rect, look: str, text: str = "") -> None:
        self.boxes.append(box)
        self.shapes.append((name, f"<p:spPr>{_frame(box)}{look}</p:spPr>{text}"))

    def outline(self, name: str, runs: Sequence[Floats], paint: str, closed: bool = False) -> None:
        """One freeform, of runs (n, 2) on the slide. A ring inside another is a hole."""
        if not (runs := [run for run in runs if len(run) > 1]):
            return
        every = np.vstack(runs)
        box = Rect(*every.min(axis=0), *every.max(axis=0))
        moves = []
        for run in runs:
            at = np.round((run - box[:2]) * EMU).astype(int).tolist()
            first, *rest = (f'<a:pt x="{x}" y="{y}"/>' for x, y in at)
            onward = "</a:lnTo><a:lnTo>".join(rest)
            moves += [
                f"<a:moveTo>{first}</a:moveTo><a:lnTo>{onward}</a:lnTo>",
                "<a:close/>" * closed,
            ]
        width, height = (max(size, 1) for size in box.emu[2:])
        path = f'<a:path w="{width}" h="{height}">{"".join(moves)}</a:path>'
        self._add(name, box, f"<a:custGeom><a:pathLst>{path}</a:pathLst></a:custGeom>{paint}")

    def dot(self, name: str, at: Sequence[float], trace: Trace, size: float, colour: str) -> None:
        symbol = symbol_of(trace["marker"])
        size *= self.pen.zoom * (1.3 if symbol == "diamond" else 1)
        box = Rect.sized(at[0] - size / 2, at[1] - size / 2, size, size)
        self._add(name, box, _preset(OUTLINES[symbol]) + self.pen.dot(trace, colour))

    def label(
        self, text: str, at: Sequence[float], where: str, font: dict[str, Any], turned: bool = False
    ) -> None:
        """`where` is its side of the point, as in "top right". A halo becomes a pale backing."""
        if not text.strip():
            return
        size, backed, rows = font.get("size", 12), "shadow" in font, text.split("\n")
        width = self.pen.width(text, size) * (1.08 if backed else 1.2) + (0 if backed else 4)
        height = len(rows) * size * self.pen.zoom * LEADING
        width, height = (height, width) if turned else (width, height)
        up, _, across = where.partition(" ")
        left = at[0] - width * {"left": 1, "right": 0}.get(across, 0.5)
        top = at[1] - height * {"top": 1, "bottom": 0}.get(up, 0.5)
        align = "ctr" if backed else {"left": "r", "right": "l"}.get(across, "ctr")
        paragraphs = "".join(
            f'<a:p><a:pPr algn="{align}"/><a:r>{self.pen.font("rPr", font)}'
            f"<a:t>{escaped(row)}</a:t></a:r></a:p>"
            for row in rows
        )
        turn = ' vert="vert270"' * turned
        wrap = "none" if align == "ctr" and not turned else "square"
        body = (
            f'<p:txBody><a:bodyPr wrap="{wrap}" lIns="0" '
            f'tIns="0" rIns="0" bIns="0" anchor="ctr"{turn}/>{paragraphs}</p:txBody>'
        )
        fill = self.pen.palette.fill("#fff", 0.72) if backed else NO_FILL
        box = Rect.sized(left, top, width, height)
        self._add(text.strip(), box, _preset("rect") + fill, body)

    def add_to(self, slide: Any, name: str, description: str = "") -> None:
        if not self.shapes:
            return
        tree, boxes = slide.shapes._spTree, np.array(self.boxes)
        first = tree.max_shape_id + 1
        whole = Rect(*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0))
        shapes = "".join(
            f'<p:sp><p:nvSpPr><p:cNvPr id="{k}" name="{escaped(own[:80])}"/><p:cNvSpPr/><p:nvPr/>'
            f"</p:nvSpPr>{xml}</p:sp>"
            for k, (own, xml) in enumerate(self.shapes, first + 1)
        )
        tree.append(
            element(
                f'<p:grpSp><p:nvGrpSpPr><p:cNvPr id="{first}" name="{name}" '
                f'descr="{escaped(description)}"/><p:cNvGrpSpPr/><p:nvPr/></p:nvGrpSpPr>'
                f"<p:grpSpPr>{_frame(whole, group=True)}</p:grpSpPr>{shapes}</p:grpSp>"
            )
        )
