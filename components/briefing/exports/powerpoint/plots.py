"""A figure cut into plots: each pair of axes with its traces, its ranges and its ticks."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from components.briefing.exports.powerpoint.markup import Rect, unmarked
from components.figures import parts
from components.figures.parts import Figure, Trace
from engine import MacroscapeError
from engine.core.arrays import Floats


def points(trace: Trace) -> Floats:
    """Of shape (n, 2), with NaN where a line breaks."""
    count = min(len(trace["x"]), len(trace["y"]))
    return np.array([trace["x"][:count], trace["y"][:count]], dtype=float).T


def pieces(path: Floats) -> list[Floats]:
    """The unbroken runs of a path."""
    runs = np.split(path, np.flatnonzero(np.isnan(path).any(axis=1)))
    return [whole for run in runs if len(whole := run[~np.isnan(run).any(axis=1)])]


def declared_bars(trace: Trace) -> dict[str, Any]:
    """The numbers of a trace from `bars.bars`, or nothing."""
    return dict(trace["meta"].get("bars", {})) if isinstance(trace.get("meta"), dict) else {}


def kind(trace: Trace) -> str:
    """One of heatmap, bars, area, lines, markers and text."""
    form = trace.get("type", "scatter")
    if form == "heatmap":
        return "heatmap"
    if form != "scatter":
        raise MacroscapeError(f"PowerPoint cannot show a {form} plot. Export a PDF.")
    if declared_bars(trace):
        return "bars"
    return "area" if trace.get("fill") else str(trace["mode"]).partition("+")[0]


def band_edges(piece: Floats) -> Floats | None:
    """The rows x, low and high, if the outline is that of a `parts.band`."""
    out, back = piece[: len(piece) // 2], piece[len(piece) // 2 :][::-1]
    if len(out) < 2 or not np.array_equal(out[:, 0], back[:, 0]):
        return None
    edges = np.array([out[:, 0], *np.sort([out[:, 1], back[:, 1]], axis=0)])
    return edges if (np.diff(edges[0]) > 0).all() else None


def _is_contour(trace: Trace) -> bool:
    """Whether it has a ring that is more than a box, a band or the area under a curve."""
    if kind(trace) not in ("area", "lines"):
        return kind(trace) == "heatmap"
    return any(
        len(piece) > 5
        and (kind(trace) == "area" or (piece[0] == piece[-1]).all())
        and (np.diff(piece[:, 0]) < 0).sum() > 1
        and band_edges(piece) is None
        for piece in pieces(points(trace))
    )


@dataclass
class Axis:
    """`spec` is the figure's. `ends` run from the left or the bottom; `extent` is the data's."""

    spec: dict[str, Any]
    ends: tuple[float, float]
    extent: tuple[float, float]
    step: float = 1

    @property
    def shown(self) -> bool:
        return bool(self.spec.get("visible", True))

    @property
    def labelled(self) -> bool:
        return self.shown and bool(self.spec.get("showticklabels", True))

    @property
    def title(self) -> str:
        return unmarked(self.spec.get("title", {}).get("text", "")) * self.shown

    def has(self, part: str) -> bool:
        """Whether `showgrid`, `zeroline` or `showline` holds."""
        return self.shown and bool(self.spec.get(part, part != "showline"))

    def space(self, most: int) -> None:
        """Choose the step between ticks."""
        span, most = abs(self.ends[1] - self.ends[0]), self.spec.get("nticks") or most
        power = 10.0 ** math.floor(math.log10(span / most))
        step = next(power * k for k in (1, 2, 5, 10) if power * k >= span / most * 0.999)
        stated = np.diff(self.spec.get("tickvals", []))
        self.step = float(self.spec.get("dtick") or (abs(stated[0]) if len(stated) else step))
        if self.spec.get("tickformat") == "d":
            self.step = max(self.step, 1)

    def snap(self) -> None:
        """PowerPoint counts ticks from an axis's end, so the ends move to round numbers: inwards
        where that hides nothing."""
        (low, high), slack = np.sort(self.ends) / self.step, 0.01
        least, most = np.array(self.extent) / self.step
        first, last = math.ceil(low - slack), math.floor(high + slack)
        first -= first > max(least, low) + slack
        last += last < min(most, high) - slack
        ends = [round(k * self.step, 15) for k in (first, max(last, first + 1))]
        self.ends = (ends[0], ends[1]) if self.ends[0] < self.ends[1] else (ends[1], ends[0])

    def _style(self) -> tuple[int, bool]:
        """The ticks' decimals, and whether they are percentages."""
        percent = self.spec.get("tickformat", "").endswith("%")
        step = np.format_float_positional(self.step * (100 if percent else 1), 6, fractional=False)
        return len(step.partition(".")[2].rstrip("0")), percent

    @property
    def number_format(self) -> str:
        decimals, percent = self._style()
        code = f"0.{'0' * decimals}".rstrip(".") + "%" * percent
        if suffix := re.sub('["<>&]', "", self.spec.get("ticksuffix", "")):
            code += f'"{suffix}"'
        return f"{code};\\−{code}"

    def text(self, value: float) -> str:
        decimals, percent = self._style()
        number = f"{value:z.{decimals}{'%' if percent else 'f'}}".replace("-", "−")
        return number + unmarked(self.spec.get("ticksuffix", ""))

    @property
    def ticks(self) -> list[tuple[float, str]]:
        low, high = sorted(self.ends)
        counted = range(math.ceil(low / self.step - 1e-9), math.floor(high / self.step + 1e-9) + 1)
        values = self.spec.get("tickvals", [k * self.step for k in counted])
        texts = map(unmarked, self.spec.get("ticktext") or map(self.text, values))
        slack = (high - low) / 1e6
        pairs = zip(values, texts, strict=False)
        return [(value, text) for value, text in pairs if low - slack <= value <= high + slack]

    def share(self, values: ArrayLike) -> Floats:
        return (np.asarray(values, dtype=float) - self.ends[0]) / (self.ends[1] - self.ends[0])


@dataclass
class Plot:
    """`names` are its axes', as in x2 and y2. A plot of `contours` is no chart, but shapes."""

    names: tuple[str, str]
    x: Axis
    y: Axis
    traces: list[Trace]
    contours: bool
    box: Rect = field(default_factory=lambda: Rect(0, 0, 1, 1))

    def place(self, unit: Floats) -> Floats:
        """Points (n, 2) of the unit square, on the slide."""
        return unit * (self.box.width, -self.box.height) + (self.box.left, self.box.bottom)

    def shares(self, path: Floats) -> Floats:
        """Points (n, 2) in the data's units, as shares of the axes."""
        return np.column_stack([self.x.share(path[:, 0]), self.y.share(path[:, 1])])


def cell_edges(centres: ArrayLike) -> Floats:
    """The bounds of a heat map's rows or columns."""
    at = np.asarray(centres, dtype=float)
    halves = np.diff(at) / 2 if len(at) > 1 else np.array([0.5])
    return np.r_[at[0] - halves[0], at[:-1] + halves[: len(at) - 1], at[-1] + halves[-1]]


def _axis(layout: dict[str, Any], name: str, traces: list[Trace]) -> Axis:
    letter = name[0]

    def spec(of: str) -> dict[str, Any]:
        return dict(layout.get(f"{letter}axis{of[1:]}") or parts.axis())

    def leader(of: str) -> str:
        return str(spec(of).get("matches", of))

    sharing = [t for t in traces if leader(t.get(f"{letter}axis", letter)) == leader(name)]
    known = [cell_edges(t[letter]) if kind(t) == "heatmap" else t[letter] for t in sharing]
    values = np.array([value for each in known for value in each], dtype=float)
    values = values[np.isfinite(values)]
    if spec(name).get("rangemode") == "tozero" or not values.size:
        values = np.append(values, 0)
    low, high = float(values.min()), float(values.max())
    pad = 0 if letter == "x" or any(kind(t) == "heatmap" for t in sharing) else (high - low) / 25
    ends = spec(name).get("range") or spec(leader(name)).get("range")
    first, last = ends or (low - pad * (low != 0), high + pad * (high != 0))
    if math.isclose(first, last, rel_tol=1e-9, abs_tol=1e-12):
        first, last = first - (abs(first) or 1), last + (abs(last) or 1)
    if spec(name).get("autorange") == "reversed":
        first, last = last, first
    return Axis(spec(name), (first, last), (low, high))


def plots_of(figure: Figure) -> list[Plot]:
    """Marks that only guide a click are left out."""
    layout, groups = figure["layout"], dict[tuple[str, str], list[Trace]]()
    traces = [t for t in figure["data"] if t.get("meta") != "screen" and t.get("opacity", 1)]
    for trace in traces:
        groups.setdefault((trace.get("xaxis", "x"), trace.get("yaxis", "y")), []).append(trace)
    panels = layout.get("hoverdistance") == -1  # of `Panels`, whose numbers are only places
    # The curves along a contour's edges share an axis with it, and must stay in line with it.
    ringed = {name for key, own in groups.items() if any(map(_is_contour, own)) for name in key}
    plots = []
    for key, own in groups.items():
        axes = [_axis(layout, name, traces) for name in key]
        for side, axis in enumerate(axes):
            partners = [other[1 - side] for other in groups if other[side] == key[side]]
            anchor = axis.spec.get("anchor")
            if key[1 - side] != (anchor if anchor in partners else min(partners)):
                axis.spec |= {"showticklabels": False, "title": {}}  # one plot labels a shared axis
        plots.append(Plot(key, axes[0], axes[1], own, panels or not ringed.isdisjoint(key)))
    return plots
