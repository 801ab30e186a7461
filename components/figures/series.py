"""The data themselves: a panel for each variable, with gaps and excluded periods marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.parts import Figure, Trace
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine import Dataset
from engine.data.periods import Span, spoken

_SHADES = {
    "Recession": theme.RECESSION,
    "Left out of estimation": theme.translucent(theme.PURPLE, 0.25),
    "Gap": theme.translucent(theme.ORANGE, 0.45),
}


def extent(data: Dataset) -> str:
    """185 quarters, from 1973 Q1 to 2019 Q1."""
    length = words.count(len(data.dates), data.period_word)
    return f"{length}, from {spoken(data.dates[0])} to {spoken(data.dates[-1])}"


def _shade(data: Dataset, k: int, span: Span, colour: str) -> dict[str, Any]:
    (first, last), half = parts.years(span, data).tolist(), 0.5 / data.per_year
    x_name, y_name = parts.on(k).values()
    return {
        "type": "rect", "layer": "below", "fillcolor": colour, "line": {"width": 0},
        "xref": x_name, "x0": first - half, "x1": last + half,
        "yref": f"{y_name} domain", "y0": 0, "y1": 1,
    }  # fmt: skip


def _traces(data: Dataset, k: int) -> list[Trace]:
    """A line, broken at gaps, and a dot for any value that has a gap on both sides."""
    years, values = parts.years(data.dates, data), data.values[:, k]
    known = np.pad(np.isfinite(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    hover: Trace = {
        "text": [spoken(date) for date in data.dates],
        "hovertemplate": "%{text}: %{y:,.6~r}<extra></extra>",
    }
    return [
        parts.line((years, values), theme.BLUE, 1.5, **hover, **parts.on(k)),
        parts.dots((years[alone], values[alone]), theme.BLUE, 5, **parts.on(k)),
    ]


def series_figure(data: Dataset) -> Figure:
    traces, shapes, axes, shown = [], [], [], set()
    ends, half = parts.years([data.dates[0], data.dates[-1]], data), 0.5 / data.per_year
    window = (ends[0] - half, ends[1] + half)
    years = {"tickformat": "d"} | ({"dtick": 1} if np.ptp(window) < 8 else {})
    for k, name in enumerate(data.names):
        traces += _traces(data, k)
        marked: Sequence[Sequence[Span]] = (data.recessions, data.excluded, data.gaps.get(name, ()))
        for (key, colour), spans in zip(_SHADES.items(), marked, strict=True):
            inside = [s for s in spans if s.first <= data.dates[-1] and s.last >= data.dates[0]]
            shapes += [_shade(data, k, span, colour) for span in inside]
            shown |= {key} if inside else set()
        x_axis = parts.axis("", window, showgrid=False, showline=True, **years)
        axes.append((x_axis, parts.axis(fixedrange=True, nticks=5)))
    keys = [(key, colour) for key, colour in _SHADES.items() if key in shown]
    traces += [parts.line(([], []), colour, 10, name=key) for key, colour in keys]
    titles = [f"{v.label} ({v.unit})" if v.unit else v.label for v in data.variables]
    columns = 1 if len(axes) < 4 else 2
    titles = [t if len(t) <= 100 // columns else f"{t[: 98 // columns]}…" for t in titles]
    layout = parts.subplots(axes, titles, columns, (0.07, 0.19 if len(axes) < 7 else 0.14))
    return parts.figure(traces, (48 if keys else 24, 10, 26, 46), shapes=shapes, **layout)


@chart(
    "series",
    (),
    "Each panel is one variable, after its transforms. A line breaks where a value is "
    "missing. No step into or out of a gap, or a period that is left out, is used in estimation.",
    source=lambda scene: f"Source: {scene.data.source}.",
)
def series_chart(scene: Scene) -> Chart:
    data = scene.data
    return Chart(
        f"The data cover {extent(data)}",
        "The variables, as the model sees them",
        f"{words.capital(words.listed([v.label for v in data.variables]))}.",
        series_figure(data),
        lambda: data.to_frame().rename(str).reset_index(allow_duplicates=True),
    )
