"""A figure on a slide: a native chart for each plot that can be one, and shapes for the rest."""

from itertools import pairwise
from typing import Any

import numpy as np

from components.briefing.exports.powerpoint.charts import NativeChart
from components.briefing.exports.powerpoint.markup import LEADING, Rect, lines, unmarked
from components.briefing.exports.powerpoint.palette import NO_FILL, Colour, parse
from components.briefing.exports.powerpoint.plots import (
    Axis,
    Plot,
    cell_edges,
    kind,
    pieces,
    plots_of,
    points,
)
from components.briefing.exports.powerpoint.series import Native, native_of
from components.briefing.exports.powerpoint.shapes import ZERO, Group, Pen, clipped, corners
from components.figures.parts import Figure, Trace
from components.style import theme

SHADES = 24  # of a heat map
KEY_ROW, SWATCH = 18, 24  # in a figure's pixels
SMALL = {"size": 11, "color": theme.MUTED}


def _domain(plot: Plot, paper: Rect) -> Rect:
    (left, right), (bottom, top) = (a.spec.get("domain", (0, 1)) for a in (plot.x, plot.y))
    width, height = paper.width, paper.height
    return paper.inset(left * width, (1 - top) * height, (1 - right) * width, bottom * height)


def _gutters(plot: Plot, native: Native, pen: Pen) -> tuple[float, float]:
    """The room that its ticks and titles need, to its left and below it."""
    texts = [text for _, text in plot.y.ticks] if plot.y.labelled else []
    texts = native.categories if native.horizontal else texts
    left = min(max((pen.width(t, 11) for t in texts), default=0), plot.box.width / 3)
    rows = max((text.count("\n") + 1 for _, text in plot.x.ticks), default=1)
    if native.bar_width and native.skip == 1 and not native.horizontal:
        room = 0.9 * plot.box.width / len(native.categories) / pen.width("M", 11)
        rows = min(max(lines(name, room) for name in native.categories), 5)
    return (
        left + pen.zoom * (9 * bool(texts) + 24 * bool(plot.y.title)),
        pen.zoom * ((8 + 11 * LEADING * rows) * plot.x.labelled + 22 * bool(plot.x.title)),
    )


def _make_room(plots: list[Plot], gutters: list[tuple[float, float]], box: Rect) -> None:
    """Move in the edges whose ticks would not fit, a whole row or column at a time."""
    lefts, bottoms = dict[float, float](), dict[float, float]()
    for plot, (left, below) in zip(plots, gutters, strict=True):
        own, others = plot.box, [other.box for other in plots]
        wall = max([box.left] + [o.right for o in others if o.right <= own.left and left])
        floor = min([box.bottom] + [o.top for o in others if o.top >= own.bottom and below])
        lefts[own.left] = max(lefts.get(own.left, own.left), wall + left)
        bottoms[own.bottom] = min(bottoms.get(own.bottom, own.bottom), floor - below)
    for plot in plots:
        own = plot.box
        plot.box = own._replace(
            left=min(lefts[own.left], own.left + own.width / 2),
            bottom=max(bottoms[own.bottom], own.top + own.height / 2),
        )


def _rules(group: Group, plot: Plot) -> None:
    """Grid lines, zero lines and the axes' own."""
    for flip, axis in ((1, plot.x), (-1, plot.y)):
        grid = [value for value, _ in axis.ticks] * axis.has("showgrid")
        zero = [0] * (axis.has("zeroline") and min(axis.ends) < 0 < max(axis.ends))
        for name, values, colour in (("Grid", grid, theme.GRID), ("Zero", zero, ZERO)):
            runs = [np.array([(s, 0), (s, 1)])[:, ::flip] for s in axis.share(values)]
            group.outline(name, [plot.place(run) for run in runs], NO_FILL + group.pen.rule(colour))
        if axis.has("showline"):
            edge = plot.place(np.array([(0, 0), (1, 0)])[:, ::flip])
            group.outline("Axis", [edge], NO_FILL + group.pen.rule(theme.RULE))


def _tick_labels(group: Group, plot: Plot, axis: Axis) -> None:
    gap, font = 4 * group.pen.zoom, axis.spec.get("tickfont", SMALL)
    for value, text in axis.ticks if axis.labelled else []:
        x, y = plot.place(np.full(2, axis.share(value)))
        if axis is plot.x:
            group.label(text, (x, plot.box.bottom + gap), "bottom center", font)
        else:
            group.label(text, (plot.box.left - gap, y), "middle left", font)


def _title(group: Group, plot: Plot, axis: Axis, gutters: tuple[float, float]) -> None:
    (x, y), font = plot.place(np.full(2, 0.5)), SMALL | {"size": 12}
    if axis is plot.x:
        group.label(axis.title, (x, plot.box.bottom + gutters[1]), "top center", font)
    else:
        beside = plot.box.left - gutters[0] + 10 * group.pen.zoom
        group.label(axis.title, (beside, y), "middle center", font, turned=True)


def _heat(group: Group, plot: Plot, trace: Trace) -> None:
    """One shape for the cells of each shade, and the scale beside them."""
    z = np.array(trace["z"], dtype=float)
    low, high = trace.get("zmin", np.nanmin(z)), trace.get("zmax", np.nanmax(z))
    shades = np.round(((z - low) / ((high - low) or 1)).clip(0, 1) * (SHADES - 1))
    xs, ys = (a.share(cell_edges(trace[k])).clip(0, 1) for a, k in ((plot.x, "x"), (plot.y, "y")))
    stops, codes = zip(*trace["colorscale"], strict=True)
    channels, zoom = np.array([parse(code)[0].rgb for code in codes]).T, group.pen.zoom
    gap, left = trace.get("ygap", 0) * zoom / plot.box.height, plot.box.right + 6 * zoom
    cells: dict[float, list[Any]] = {}
    for row, bottom, top in zip(shades, ys, ys[1:], strict=False):
        starts = np.r_[0, np.flatnonzero(np.diff(row)) + 1, len(row)]
        for first, last in pairwise(starts):
            cell = corners(xs[first], xs[last], bottom + gap, top)
            cells.setdefault(row[first], []).append(plot.place(cell))
    heights = np.linspace(plot.box.bottom, plot.box.top, SHADES + 1)
    for shade in range(SHADES):
        colour = Colour(tuple(np.interp(shade / (SHADES - 1), stops, c) for c in channels))
        swatch = corners(left, left + 10 * zoom, *heights[shade : shade + 2])
        paint = group.pen.paint({"fillcolor": f"#{colour.code}"})
        group.outline(f"Shade {shade + 1}", [*cells.get(shade, []), swatch], paint, closed=True)
    scale = Axis(trace.get("colorbar", {}), (low, high if high > low else low + 1), (low, high))
    scale.space(6)
    for value, text in scale.ticks:
        y = plot.box.bottom - float(scale.share(value)) * plot.box.height
        group.label(text, (left + 13 * zoom, y), "middle right", SMALL)


def _each(value: Any, count: int) -> list[Any]:
    return list(value) if isinstance(value, list) else [value] * count


def _trace(group: Group, plot: Plot, trace: Trace) -> None:
    form = kind(trace)
    if form == "heatmap":
        _heat(group, plot, trace)
        return
    unit = plot.shares(points(trace))
    hint = trace["text"] if isinstance(trace.get("text"), str) else form.title()
    name, count = unmarked(trace.get("name") or hint), len(unit)
    if form in ("area", "bars", "lines"):
        closed = form != "lines"
        runs = [plot.place(part) for run in pieces(unit) for part in clipped(run, closed)]
        group.outline(name, runs, group.pen.paint(trace), closed)
        return
    for k in np.flatnonzero((abs(unit - 0.5) <= 0.52).all(axis=1)):
        at = plot.place(unit[k]).tolist()
        if form == "markers":
            size, colour = (_each(trace["marker"][key], count)[k] for key in ("size", "color"))
            group.dot(name, at, trace, size, colour)
        elif k < len(trace["text"]):
            where = _each(trace["textposition"], count)[k]
            group.label(unmarked(trace["text"][k]), at, where, trace["textfont"])


def _position(item: dict[str, Any], key: str, plots: list[Plot], paper: Rect) -> float | None:
    """A coordinate of a layout's shape or annotation, such as `x0`, on the slide."""
    side = "xy".index(key[0])
    name, _, in_domain = item.get(f"{key[0]}ref", key[0]).partition(" ")
    box, share = paper, item[key]
    if name != "paper":
        if not (plot := next((p for p in plots if p.names[side] == name), None)):
            return None
        box = plot.box
        share = share if in_domain else float((plot.x, plot.y)[side].share(share).clip(0, 1))
    return float(box.bottom - share * box.height if side else box.left + share * box.width)


def _furniture(
    layout: dict[str, Any], plots: list[Plot], paper: Rect, back: Group, front: Group
) -> None:
    """The layout's shapes and annotations. All shading of one colour is one shape."""
    shaded: dict[str, list[Any]] = {}
    for shape in layout.get("shapes", []):
        ends = [_position(shape, key, plots, paper) for key in ("x0", "x1", "y0", "y1")]
        box = corners(*np.array(ends, dtype=float))
        if np.isnan(box).any():
            continue
        if shape["type"] == "line":
            front.outline("Rule", [box[::2]], front.pen.paint(shape))
        elif ends[0] != ends[1]:
            shaded.setdefault(back.pen.paint(shape), []).append(box)
    for paint, boxes in shaded.items():
        back.outline("Shading", boxes, paint, closed=True)
    sides = {"left": "right", "right": "left", "top": "bottom", "bottom": "top"}
    for note in layout.get("annotations", []):
        x, y = (_position(note, key, plots, paper) for key in "xy")
        where = " ".join(sides.get(note.get(f"{key}anchor"), "center") for key in "yx")
        if x is None or y is None:
            continue
        text, font = unmarked(note["text"]), note.get("font", {})
        if note.get("xref") == "paper" and note.get("xanchor") == "left":  # a subplot's title
            starts = [paper.left + p.x.spec.get("domain", [0])[0] * paper.width for p in plots]
            room = min([s for s in starts if s > x + 1], default=paper.right) - x
            size = font.get("size", 12)
            x = next((p.box.left for p, s in zip(plots, starts, strict=True) if abs(s - x) < 1), x)
            font = font | {"size": size * min(1, 0.93 * room / (front.pen.width(text, size) or 1))}
        front.label(text, (x, y - 2 * front.pen.zoom), where, font)


def _key_places(keyed: list[Trace], pen: Pen, width: float) -> list[Rect]:
    """Each entry's place, from the key's corner, in as many rows as it takes."""
    places, x, y = [], 0.0, 0.0
    for trace in keyed:
        need = pen.width(unmarked(trace["name"]), 11) + (SWATCH + 20) * pen.zoom
        if x and x + need > width:
            x, y = 0, y + KEY_ROW * pen.zoom
        places.append(Rect.sized(x, y, need, KEY_ROW * pen.zoom))
        x += need
    return places


def _key(group: Group, keyed: list[Trace], places: list[Rect], corner: tuple[float, float]) -> None:
    zoom = group.pen.zoom
    for trace, place in zip(keyed, places, strict=True):
        left, y = corner[0] + place.left, corner[1] + place.top + place.height / 2
        right, name = left + SWATCH * zoom, unmarked(trace["name"])
        if kind(trace) == "markers":
            size, colour = (_each(trace["marker"][key], 1)[0] for key in ("size", "color"))
            group.dot(name, ((left + right) / 2, y), trace, min(size, 10), colour)
        elif kind(trace) == "lines":
            group.outline(name, [np.array([(left, y), (right, y)])], group.pen.paint(trace))
        else:
            swatch = corners(left, right, y - 4 * zoom, y + 4 * zoom)
            group.outline(name, [swatch], group.pen.paint(trace), closed=True)
        group.label(name, (right + 5 * zoom, y), "middle right", SMALL)


def _arrange(plots: list[Plot], paper: Rect, box: Rect, pen: Pen) -> list[Native]:
    """Give each plot its place and its ticks, and find what a chart can show of it."""
    for plot in plots:
        plot.box = _domain(plot, paper)
        plot.x.space(max(3, min(12, int(plot.box.width / pen.zoom / 50))))
        plot.y.space(max(3, min(9, int(plot.box.height / pen.zoom / 30))))
    everything = [trace for plot in plots for trace in plot.traces]
    natives = [native_of(plot, everything) for plot in plots]
    pairs = list(zip(plots, natives, strict=True))
    # A chart's last tick stands at its very edge, and half of its label beyond.
    overhang = max(
        (pen.width(n.categories[-1], 11) / 2 for _, n in pairs if n.calendar and len(plots) > 1),
        default=0,
    )
    _make_room(plots, [_gutters(plot, native, pen) for plot, native in pairs], box)
    for plot in plots:
        plot.box = plot.box.inset(0, 0, min(overhang, plot.box.width / 4), 0)
    return natives


def _plot(plot: Plot, native: Native, back: Group, front: Group) -> NativeChart | None:
    """Draws all that the plot's chart, if it has one, does not hold."""
    pen, chart = back.pen, None
    left, below = _gutters(plot, native, pen)
    if native.series:
        edge = 28 * pen.zoom
        frame = plot.box.inset(-max(left, edge), -0.6 * edge, -edge, -below - edge / 8)
        chart = NativeChart(plot, native, pen, frame)
        for axis in native.measures(plot):
            if "ticktext" in axis.spec:
                _tick_labels(front, plot, axis)
                _title(front, plot, axis, (left, below))
    else:
        _rules(back, plot)
        for axis in (plot.x, plot.y):
            _tick_labels(back, plot, axis)
            _title(back, plot, axis, (left, below))
    for trace in plot.traces:
        if not native.holds(trace):
            _trace(front if chart and kind(trace) != "area" else back, plot, trace)
    return chart


def draw(slide: Any, figure: Figure, box: Rect, pen: Pen, description: str) -> None:
    """Put a figure from `components.figures` on a python-pptx slide, within `box`."""
    layout, plots = figure["layout"], plots_of(figure)
    keyed = [t for plot in plots for t in plot.traces if t.get("showlegend") and t.get("name")]
    keyed.sort(key=lambda trace: trace.get("legendrank", 1000))
    keyed *= layout.get("showlegend", True)
    paper = box.inset(*(pen.zoom * layout["margin"][side] for side in "ltrb"))
    places = _key_places(keyed, pen, paper.width)
    key_height = places[-1].bottom if places else 0
    headroom = key_height + KEY_ROW * pen.zoom * bool(layout.get("annotations"))
    paper = paper._replace(top=max(paper.top, box.top + min(headroom, box.height / 2)))
    natives = _arrange(plots, paper, box, pen)
    paper = paper._replace(bottom=max((plot.box.bottom for plot in plots), default=paper.bottom))

    back, front = Group(pen), Group(pen)
    _furniture(layout, plots, paper, back, front)
    drawn = (_plot(plot, native, back, front) for plot, native in zip(plots, natives, strict=True))
    charts = [chart for chart in drawn if chart]
    if len(plots) == 1 and keyed and all(map(natives[0].holds, keyed)):
        width = min(1.25 * max(place.right for place in places), plots[0].box.right - paper.left)
        charts[0].key = Rect.sized(paper.left, box.top, width, key_height + 2 * pen.zoom)
        charts[0].frame = charts[0].frame._replace(top=box.top, left=box.left)
    else:
        _key(front if charts else back, keyed, places, (paper.left, box.top))

    back.add_to(slide, "Shading" if charts else "Figure", description)
    for chart in charts:
        shape = slide.shapes.add_chart(None, *chart.frame.emu, chart)
        shape._element.xpath(".//p:cNvPr")[0].set("descr", description)
    front.add_to(slide, "Labels")
