"""The pieces that figures are made of. A figure is a plain dict: `go.Figure` is slow to build.

Whatever moves with the date or a shock is a scatter trace, never a shape or an annotation, because
the page redraws scatter traces on a canvas while a handle is being dragged.
"""

import html
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from components.style import theme
from engine import Dataset
from engine.core.arrays import Floats

Trace: TypeAlias = dict[str, Any]
Figure: TypeAlias = dict[str, Any]
Points: TypeAlias = tuple[ArrayLike, ArrayLike] | Floats  # the x row and the y row
Window: TypeAlias = tuple[float, float]

HALO = ", ".join(f"{x}px {y}px 2px #fff" for x in (-1, 1) for y in (-1, 1))


def plain(text: str) -> str:
    """Text that Plotly shows as typed, rather than as markup or a template."""
    return html.escape(text, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def compact(values: ArrayLike) -> list[float | None]:
    """Numbers for JSON, to a ten-thousandth of their spread. NaN, which breaks a line, is None."""
    array = np.asarray(values, dtype=float)
    finite = np.isfinite(array)
    known = array if (whole := finite.all()) else array[finite]
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    decimals = min(30, max(2, 4 - math.floor(math.log10(high - low or abs(high) or 1))))
    listed = array.round(decimals).tolist()
    for i in () if whole else (~finite).nonzero()[0].tolist():
        listed[i] = None
    return listed or [None]


def joined(paths: Sequence[Floats]) -> Floats:
    """Several paths of shape (n, 2) as one, broken by NaN: the x row and the y row."""
    gap = np.full((1, 2), np.nan)
    return np.concatenate([part for path in paths for part in (gap, path)][1:] or [gap]).T


def _trace(points: Points, mode: str, name: str, extra: Trace) -> Trace:
    x, y = points
    named = {"name": plain(name), "showlegend": True} if name else {"showlegend": False}
    hover = {} if {"hovertemplate", "hoverinfo"} & extra.keys() else {"hoverinfo": "skip"}
    return {"x": compact(x), "y": compact(y), "mode": mode, **named, **hover, **extra}


def line(
    points: Points,
    colour: str,
    width: float = 2,
    dash: str = "solid",
    name: str = "",
    **extra: Any,
) -> Trace:
    style = {"color": colour, "width": width, "dash": dash}
    return _trace(points, "lines", name, {"line": style, **extra})


def area(points: Points, colour: str, name: str = "", **extra: Any) -> Trace:
    return _trace(
        points,
        "lines",
        name,
        {"fill": "toself", "fillcolor": colour, "line": {"width": 0}, **extra},
    )


def band(
    x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, name: str = "", **extra: Any
) -> Trace:
    x, low, high = np.broadcast_arrays(x, low, high)
    return area((np.append(x, x[::-1]), np.append(low, high[::-1])), colour, name, **extra)


def dots(
    points: Points,
    colour: str,
    size: float = 8,
    symbol: str = "circle",
    name: str = "",
    **extra: Any,
) -> Trace:
    rim = {"color": theme.INK if colour == "#fff" else "#fff", "width": 1.5 if size > 7 else 0.75}
    marker = {"color": colour, "size": size, "symbol": symbol, "line": rim}
    return _trace(points, "markers", name, {"marker": marker, **extra})


def labels(
    points: Points,
    texts: Sequence[str],
    position: str = "middle center",
    colour: str = theme.INK,
    size: float = 12,
    weight: int = 400,
    halo: bool = False,
    **extra: Any,
) -> Trace:
    font = {"color": colour, "size": size, "weight": weight} | ({"shadow": HALO} if halo else {})
    text = {"text": [plain(text) for text in texts], "textposition": position, "textfont": font}
    return _trace(points, "text", "", {**text, "cliponaxis": False, **extra})


def axis(title: str = "", window: Sequence[float] | None = None, **extra: Any) -> dict[str, Any]:
    return {
        "title": {"text": plain(title), "font": {"size": 12, "color": theme.MUTED}, "standoff": 8},
        "tickfont": {"size": 11, "color": theme.MUTED},
        "gridcolor": theme.GRID,
        "zerolinecolor": "#c5ccd6",
        "linecolor": theme.RULE,
        "showline": False,
        "exponentformat": "power",
        "minexponent": 5,
        **({"range": [float(end) for end in window]} if window is not None else {}),
        **extra,
    }


def hidden_axis(window: Sequence[float] | None = None, **extra: Any) -> dict[str, Any]:
    return axis("", window, visible=False, fixedrange=True, **extra)


def on(k: int) -> Trace:
    """The keys that put a trace on the kth subplot, counted from 0."""
    suffix = str(k + 1) if k else ""
    return {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}


def subplots(
    axes: Sequence[tuple[dict[str, Any], dict[str, Any]]],
    titles: Sequence[str],
    columns: int,
    gaps: tuple[float, float] = (0.06, 0.18),
) -> dict[str, Any]:
    """The layout of a grid of titled subplots, each with its own pair of axes."""
    rows = -(-len(axes) // columns)
    width, height = (1 + gaps[0]) / columns, (1 + gaps[1]) / rows
    layout: dict[str, Any] = {"annotations": []}
    for k, ((x, y), title) in enumerate(zip(axes, titles, strict=True)):
        left, top = k % columns * width, 1 - k // columns * height
        x_name, y_name = on(k).values()
        across = [left, min(1, left + width - gaps[0])]
        up = [max(0, top - height + gaps[1]), top]
        layout[f"xaxis{x_name[1:]}"] = x | {"domain": across, "anchor": y_name}
        layout[f"yaxis{y_name[1:]}"] = y | {"domain": up, "anchor": x_name}
        layout["annotations"].append(
            {
                "text": plain(title), "font": {"size": 12, "weight": 600}, "showarrow": False,
                "x": left, "xref": "paper", "xanchor": "left",
                "y": top, "yref": "paper", "yanchor": "bottom",
            }
        )  # fmt: skip
    return layout


def figure(traces: Sequence[Trace], margin: Sequence[int], **layout: Any) -> Figure:
    """`margin` is top, right, bottom and left. The legend sits in the top one."""
    legend = {
        "orientation": "h", "traceorder": "normal", "font": {"size": 11, "color": theme.MUTED},
        "x": 0, "y": 1, "yref": "container", "yanchor": "top", "bgcolor": "rgba(0,0,0,0)",
        "itemclick": False, "itemdoubleclick": False,
    }  # fmt: skip
    return {
        "data": list(traces),
        "layout": {
            "font": {"family": theme.FONT, "size": 12, "color": theme.INK},
            "margin": dict(zip("trbl", margin, strict=True)),
            "paper_bgcolor": "#fff",
            "plot_bgcolor": "#fff",
            "hovermode": "closest",
            "hoverlabel": {
                "bgcolor": "#fff",
                "bordercolor": theme.RULE,
                "font": {"color": theme.INK, "size": 12},
            },
            "showlegend": any(trace.get("showlegend") for trace in traces),
            "legend": legend,
            **layout,
        },
    }


def around(values: ArrayLike, margin: float) -> Window:
    """A window that holds the values, with a share of their range to spare on each side."""
    low, high = float(np.nanmin(np.asarray(values))), float(np.nanmax(np.asarray(values)))
    return low - margin * (high - low), high + margin * (high - low)


def ticks(window: Window, most: int = 4) -> list[float]:
    """Round values inside a window."""
    rough = (window[1] - window[0]) / most
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * k for k in (1, 2, 5, 10) if power * k >= rough)
    return [k * step for k in range(math.ceil(window[0] / step), math.floor(window[1] / step) + 1)]


def tick_text(value: float) -> str:
    return f"{value:z.6g}".replace("-", "−")


def years(periods: Sequence[pd.Period], data: Dataset) -> Floats:
    """The middle of each period, in years."""
    return 1970 + (np.array([period.ordinal for period in periods]) + 0.5) / data.per_year


def recessions(data: Dataset) -> list[dict[str, Any]]:
    """Shapes that shade the dataset's recessions, on an axis in `years`."""
    half = 0.5 / data.per_year
    return [
        {
            "type": "rect", "layer": "below", "fillcolor": theme.RECESSION, "line": {"width": 0},
            "x0": first - half, "x1": last + half, "yref": "paper", "y0": 0, "y1": 1,
        }
        for first, last in (years(span, data).tolist() for span in data.recessions)
    ]  # fmt: skip
