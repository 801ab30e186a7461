"""A plot's traces as the series of a native chart.

Lines and dots alone make a scatter chart. Bands and bars need evenly spaced categories: a band is a
stacked area on an unseen one, and a floating bar is stacked likewise.
"""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from components.briefing.exports.powerpoint.markup import unmarked
from components.briefing.exports.powerpoint.palette import parse
from components.briefing.exports.powerpoint.plots import (
    Axis,
    Plot,
    band_edges,
    declared_bars,
    kind,
    pieces,
    points,
)
from components.figures.parts import Trace
from engine.core.arrays import Floats
from engine.data.periods import spoken

MOST_CATEGORIES = 5_000
FIRST_YEAR = 1920  # a spreadsheet's dates start in 1900, and an axis starts before its data
SLACK = 0.15  # of a step, since a figure's numbers are rounded
PLACES = {"top center": "t", "bottom center": "b", "middle center": "ctr"}


@dataclass(frozen=True)
class Series:
    """`form` is area, bar, line or scatter. One with no `trace` is unseen, and holds others up."""

    form: str
    name: str
    values: Floats
    trace: Trace | None = None
    x: Floats | None = None
    keyed: bool = False
    labels: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Calendar:
    """A date axis: each category's first day, and a tick every so many `years` from the `start`."""

    days: list[datetime.date]
    start: datetime.date
    years: int
    style: str


@dataclass
class Native:
    """A chart's content. `levels` are for the workbook: the numbers that a stack adds up to."""

    series: list[Series] = field(default_factory=list)
    used: list[Trace] = field(default_factory=list)
    categories: list[str] = field(default_factory=list)
    levels: list[tuple[str, Floats]] = field(default_factory=list)
    calendar: Calendar | None = None
    skip: int = 1
    horizontal: bool = False
    clustered: bool = False
    bar_width: float = 0

    def measures(self, plot: Plot) -> list[Axis]:
        """The plot's axes, less that of the categories."""
        return [plot.x if self.horizontal else plot.y] if self.categories else [plot.x, plot.y]

    def holds(self, trace: Trace) -> bool:
        return any(trace is used for used in self.used)


@dataclass(frozen=True)
class Grid:
    at: Floats
    step: float

    def index(self, x: Floats, slack: float = SLACK) -> np.ndarray | None:
        """Each value's category, which may lie beyond the ends, or None if any lies between two."""
        steps = (x - self.at[0]) / self.step
        return np.round(steps).astype(int) if (abs(steps - steps.round()) <= slack).all() else None

    def spread(self, index: np.ndarray, values: Floats) -> Floats:
        """A value for each category, or NaN."""
        row, inside = np.full(len(self.at), np.nan), (index >= 0) & (index < len(self.at))
        row[index[inside]] = values[inside]
        return row


def _look(trace: Trace) -> str:
    return str([trace.get(part) for part in ("fillcolor", "line", "marker")])


def _name(trace: Trace, everything: list[Trace]) -> str:
    """A trace that the key leaves out is called after one that looks the same."""
    twins = (t["name"] for t in (trace, *everything) if t.get("name") and _look(t) == _look(trace))
    plain = {"area": "Band", "bars": "Bars", "markers": "Points", "text": "Labels"}
    return unmarked(next(twins, plain.get(kind(trace), "Line")))


def _bands(trace: Trace) -> list[Floats]:
    found = [band_edges(piece) for piece in pieces(points(trace))] if kind(trace) == "area" else []
    whole = [edges for edges in found if edges is not None and edges.shape[1] > 2]
    return whole if len(whole) == len(found) else []


def _grid(axis: Axis, known: Floats, step: float) -> Grid | None:
    """Every step from a known place that lies within the axis, and has data or a name."""
    reach = np.sort(axis.ends) if "ticktext" in axis.spec else np.array(axis.extent)
    low, high = (reach.clip(min(axis.ends), max(axis.ends)) - known[0]) / step
    first, last = int(np.ceil(low - SLACK)), int(np.floor(high + SLACK))
    if not 0 <= last - first < MOST_CATEGORIES:
        return None
    return Grid(known[0] + step * np.arange(first, last + 1), step)


def _periods(grid: Grid, axis: Axis) -> list[pd.Period]:
    """The categories as dates, if the axis is in `parts.years`."""
    per_year = round(1 / grid.step)
    if axis.spec.get("tickformat") != "d" or per_year not in (4, 12):
        return []
    ordinals = np.round((grid.at - 1970) * per_year - 0.5).astype(int)
    return [pd.Period(ordinal=k, freq="Q" if per_year == 4 else "M") for k in ordinals]


def _continued(named: dict[int, str], count: int) -> list[pd.Period]:
    """Every category's date, if the few that are named are dates that follow the calendar."""
    with suppress(ValueError, StopIteration):
        place, text = next(iter(named.items()))
        first = pd.Period(text.replace(" Q", "Q")) - place
        dates = [first + k for k in range(count)]
        if all(spoken(dates[k]) == text for k, text in named.items()):
            return dates
    return []


def _label(native: Native, plot: Plot, axis: Axis, grid: Grid) -> list[pd.Period]:
    """Name the categories by the ticks' words, by a row of labels that does duty for them, by date
    or by number. Returns their dates, if they have any."""
    marks = np.array(axis.spec.get("tickvals", []), dtype=float)
    texts, count = axis.spec.get("ticktext", []), len(grid.at)
    for trace in plot.traces if not axis.labelled else []:
        if kind(trace) == "text" and np.array_equal(points(trace)[:, 0], marks):
            texts, axis.spec["showticklabels"] = trace["text"], True
            native.used.append(trace)
    if texts and (index := grid.index(marks)) is not None:
        pairs = zip(index.tolist(), texts, strict=True)
        named = {k: unmarked(text).replace("\n", " ") for k, text in pairs if 0 <= k < count}
        dates, names = _continued(named, count), [named.get(k, "") for k in range(count)]
    else:
        fine = Axis(axis.spec, axis.ends, axis.extent, float(f"{grid.step:.1g}"))
        dates, names = _periods(grid, axis), [fine.text(x) for x in grid.at]
    native.categories = [spoken(date) for date in dates] or names
    native.skip = 1 if "" in native.categories else max(round(axis.step / grid.step), 1)
    return dates


def _calendar(dates: list[pd.Period], skip: int, axis: Axis, grid: Grid) -> Calendar:
    """Also moves the axis's start to that of a round year, where it is in years."""
    months = 3 if dates[0].freqstr.startswith("Q") else 1
    days = [date.asfreq("M", "start").start_time.date() for date in dates]
    start, style = days[0], "mmm yyyy" if months == 1 else f'yyyy" Q{dates[0].quarter}"'
    if _periods(grid, axis):
        start = datetime.date(start.year - start.year % round(axis.step), 1, 1)
        axis.ends, style = (start.year + grid.step / 2, axis.ends[1]), "yyyy"
    return Calendar(days, start, max(round(skip * months / 12), 1), style)


def _stacked_bands(native: Native, plot: Plot, grid: Grid, everything: list[Trace]) -> None:
    nests: list[list[tuple[Trace, Floats, bool]]] = []
    for trace in plot.traces:
        bands = [(grid.index(edges[0]), edges) for edges in _bands(trace)]
        if not bands or any(index is None or (np.diff(index) != 1).any() for index, _ in bands):
            continue
        native.used.append(trace)
        for k, (index, edges) in enumerate(bands):
            assert index is not None
            band = np.array([grid.spread(index, edge) for edge in edges[1:]])
            if np.isnan(band).all():
                continue
            outer = nests[-1][-1][1] if nests else np.full_like(band, np.nan)
            nested = (
                parse(trace["fillcolor"])[1] == 1
                and np.array_equal(np.isnan(band), np.isnan(outer))
                and np.nanmin((band - outer) * [[1], [-1]]) >= -1e-3 * np.nanmax(np.abs(outer))
            )
            if not nested:
                nests.append([])
            nests[-1].append((trace, band, k == 0 and bool(trace.get("showlegend"))))
            name = _name(trace, everything)
            native.levels += [(f"{name}: lower edge", band[0]), (f"{name}: upper edge", band[1])]
    reached = np.zeros(len(grid.at))
    for nest in nests:
        known = np.flatnonzero(~np.isnan(nest[0][1][0]))
        floor = np.interp(np.arange(len(reached)), known, nest[0][1][0, known])
        edges = np.array([band[0] for _, band, _ in nest] + [band[1] for _, band, _ in nest[::-1]])
        edges = np.where(np.isnan(edges), floor, edges)
        start = "gap" if native.series else "lower edge"
        name = _name(nest[0][0], everything)
        native.series.append(Series("area", f"{name}: {start}", edges[0] - reached))
        for k, width in enumerate(np.diff(edges, axis=0)):
            (trace, _, keyed), side = [*nest, *nest[-2::-1]][k], k - len(nest) + 1
            name = _name(trace, everything) + ": upper part" * (side > 0)
            native.series.append(Series("area", name, width, trace, keyed=keyed and side <= 0))
        reached = edges[-1]


def _stacked_bars(native: Native, traces: list[Trace], grid: Grid, everything: list[Trace]) -> None:
    spans = []
    for bars in map(declared_bars, traces):
        index = np.round((np.array(bars["at"]) - grid.at[0]) / grid.step).astype(int)
        spans.append([grid.spread(index, np.array(bars[key])) for key in ("base", "values")])
    bases, lengths = np.array(spans).transpose(1, 0, 2)
    floating = bool(np.nan_to_num(bases).any())
    native.clustered = not floating and bool(((~np.isnan(lengths)).sum(axis=0) > 1).any())
    width = declared_bars(traces[0])["width"] / grid.step
    native.bar_width = width * (len(traces) if native.clustered else 1)
    low, high = np.sort([bases, bases + lengths], axis=0)
    lift = np.nan_to_num(np.fmin.reduce(low).clip(min=0) + np.fmax.reduce(high).clip(max=0))
    if lift.any():
        native.series.append(Series("bar", "Unseen base", lift))
    for trace, bottom, top, length in zip(traces, low, high, lengths, strict=True):
        above, below = top.clip(min=0) - bottom.clip(min=0), bottom.clip(max=0) - top.clip(max=0)
        name, crossing = _name(trace, everything), (above > 0) & (below < 0)
        main = np.where(above > 0, above, below)
        native.series.append(Series("bar", name, main, trace, keyed=bool(trace.get("showlegend"))))
        if crossing.any():
            rest = np.where(crossing, below, np.nan)
            native.series.append(Series("bar", f"{name}: part below zero", rest, trace))
        if floating:
            native.levels.append((f"{name}: signed size", length))
        native.used.append(trace)


def _rows(trace: Trace, grid: Grid) -> Iterator[Floats]:
    """A line's pieces, in as few rows as keep them apart. None if it strays from the categories."""
    path = points(trace)
    runs = pieces(path) if kind(trace) == "lines" else list(path[~np.isnan(path).any(axis=1), None])
    indices = [index for run in runs if (index := grid.index(run[:, 0])) is not None]
    if len(indices) < len(runs) or any((np.diff(index) <= 0).any() for index in indices):
        return
    rows: list[Floats] = []
    reach = int(kind(trace) == "lines")
    for run, index in zip(runs, indices, strict=True):
        every = np.arange(index[0], index[-1] + 1)
        piece = grid.spread(every, np.interp(every, index, run[:, 1]))
        near = slice(max(index[0] - reach, 0), max(index[-1] + reach + 1, 0))
        if (free := next((row for row in rows if np.isnan(row[near]).all()), None)) is None:
            rows.append(piece)
        else:
            np.fmax(free, piece, out=free)
    yield from rows


def _lines(native: Native, plot: Plot, grid: Grid, everything: list[Trace]) -> None:
    for trace in plot.traces:
        labels = {}
        if kind(trace) == "text" and native.bar_width and trace["textposition"] in PLACES:
            index = grid.index(np.nan_to_num(points(trace)[:, 0]))
            if index is None or len(set(index)) < len(index):
                continue
            labels = dict(zip(index.tolist(), map(unmarked, trace["text"]), strict=False))
        if (labels or kind(trace) in ("lines", "markers")) and not native.holds(trace):
            for k, row in enumerate(_rows(trace, grid)):
                keyed, name = k == 0 and bool(trace.get("showlegend")), _name(trace, everything)
                native.series.append(Series("line", name, row, trace, None, keyed, labels))
                native.used.append(trace)


def _categorical(plot: Plot, everything: list[Trace]) -> Native | None:
    bars = [t for t in plot.traces if declared_bars(t).get("at")]
    native = Native(horizontal=bool(bars and declared_bars(bars[0])["horizontal"]))
    axis = plot.y if native.horizontal else plot.x
    if bars:
        marks = axis.spec.get("tickvals", []) if "ticktext" in axis.spec else []
        known = np.unique([x for trace in bars for x in declared_bars(trace)["at"]])
        known = np.unique(marks) if len(marks) >= len(known) / len(bars) else known
        step = float(np.diff(known).min()) if len(known) > 1 else 1
    elif bands := [edges for trace in plot.traces for edges in _bands(trace)]:
        known = max((edges[0] for edges in bands), key=len)
        step = np.ptp(known) / (len(known) - 1)
    else:
        return None
    if not (grid := _grid(axis, known, step)) or grid.index(known) is None:
        return None
    # A band over any other numbers, such as a density, is better read on a scatter chart's axis.
    if not (bars or _periods(grid, axis) or np.allclose(grid.at, grid.at.round())):
        return None
    dates = _label(native, plot, axis, grid)
    if not native.horizontal:
        _stacked_bands(native, plot, grid, everything)
    if bars:
        _stacked_bars(native, bars, grid, everything)
    if not native.horizontal:
        _lines(native, plot, grid, everything)
    edge = grid.step / 2 * (bool(bars) or len(grid.at) == 1)
    ends = (float(grid.at[0] - edge), float(grid.at[-1] + edge))
    axis.ends = ends if axis.ends[0] < axis.ends[1] else (ends[1], ends[0])
    if dates and not edge and dates[0].year >= FIRST_YEAR:
        native.calendar = _calendar(dates, native.skip, axis, grid)
    return native


def native_of(plot: Plot, everything: list[Trace]) -> Native:
    """What a chart can show of a plot, whose axes are moved to where the chart will have them.

    `everything` is the whole figure's traces, from which a series may take its name.
    """
    if plot.contours:
        return Native()
    native = _categorical(plot, everything) or Native()
    for trace in [] if native.categories else plot.traces:
        if kind(trace) in ("lines", "markers") and pieces(points(trace)):
            (x, y), keyed = points(trace).T, bool(trace.get("showlegend"))
            native.series.append(Series("scatter", _name(trace, everything), y, trace, x, keyed))
            native.used.append(trace)
    if not native.series:
        return Native()
    for axis in native.measures(plot):
        if axis.shown and "ticktext" not in axis.spec:
            axis.snap()
    return native
