"""One replication as a web page that needs no network: the paper's figures, then its findings."""

from pathlib import Path

import numpy as np
from jinja2 import Environment, FileSystemLoader

from components.figures import parts
from components.style import theme
from components.text.findings import findings_table
from engine.replication.study import Exhibit, Report, Series

ROW = 250  # pixels, for each row of panels

_templates = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)


def _trace(series: Series, name: str, k: int) -> parts.Trace:
    colour, on, points = theme.MODELS[series.group][0], parts.on(k), (series.x, series.y)
    if series.mark == "region":
        return parts.area(points, theme.BLUES[series.group], name, **on)
    if series.mark == "band":
        low, high = np.asarray(series.y)
        return parts.band(series.x, low, high, theme.translucent(colour, 0.15), name, **on)
    if series.mark == "dots":
        return parts.dots(points, colour, 7, name=name, hoverinfo="x+y", **on)
    dash = "dash" if series.mark == "dashed" else "solid"
    return parts.line(points, colour, 2, dash, name, hoverinfo="x+y", **on)


def figure(exhibit: Exhibit) -> parts.Figure:
    """The panels in rows of three or four, with each name once in the legend."""
    traces, axes, named = [], [], set()
    for k, panel in enumerate(exhibit.panels):
        for series in panel.series:
            traces.append(_trace(series, series.name * (series.name not in named), k))
            named.add(series.name)
        x, y = (axis if k and exhibit.same_axes else None for axis in "xy")
        across = parts.axis(panel.across, showgrid=False, zeroline=False, showline=True, matches=x)
        axes.append((across, parts.axis(panel.up, nticks=6, matches=y)))
    columns = min(len(axes), 3 if len(axes) % 4 else 4)
    rows, titles = -(-len(axes) // columns), [panel.title for panel in exhibit.panels]
    layout = parts.subplots(axes, titles, columns, (0.07, 90 / (ROW * rows)))
    return parts.figure(traces, (70, 10, 44, 56), height=ROW * rows + 90, **layout)


def page(report: Report) -> bytes:
    """The report as HTML, with Plotly inside it if there is anything to draw."""
    columns, rows, notes = findings_table(report)
    text = _templates.get_template("study.html").render(
        report=report,
        table={"columns": columns, "rows": rows, "notes": notes},
        figures=[figure(exhibit) for exhibit in report.exhibits],
        variables=theme.css_variables(),
        plotly=theme.PLOTLY_JS.read_text("utf-8") if report.exhibits else "",
    )
    return text.encode()
