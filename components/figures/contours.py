"""The joint outlook as nested probability regions: one horizon in full, and all of them small."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import SHOCKED, Chart, chart
from components.figures.mode_marks import Marked, mode_marks
from components.figures.panels import OUTLINED, Panels, is_flat
from components.figures.parts import Trace, Window
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine import Forecast, Outlook
from engine.core.arrays import Floats
from engine.data.periods import spoken

USES = (*SHOCKED, "horizon", "cumulative", "pin")
REGIONS_GUIDE = (
    "Each shade is the smallest region that holds 25, 50, 75, 90 or 95% of the probability, so a "
    "shade means the same in every panel. An overlay outlines its 50 and 90% regions."
)


@dataclass(frozen=True)
class Layer:
    """A forecast, and how to draw it."""

    name: str
    forecast: Forecast
    colour: str
    dash: str = "solid"


def layers(scene: Scene) -> list[Layer]:
    """The baseline, and then whatever is laid over it."""
    found = [Layer("Baseline", scene.forecast, theme.BLUE)]
    if scene.pinned is not None:
        found.append(Layer(f"As of {spoken(scene.pinned.origin)}", scene.pinned, theme.INK, "dot"))
    if scene.counterfactual is not None:
        found.append(
            Layer("Counterfactual", scene.counterfactual, theme.SCENARIOS[scene.active][0])
        )
    return found


def windows(scene: Scene, outlooks: Sequence[Outlook]) -> tuple[Window, Window]:
    across, up = scene.pair
    return scene.window(across, *outlooks), scene.window(up, *outlooks)


def _fitted(scene: Scene, outlooks: Sequence[Outlook]) -> tuple[Window, Window]:
    """Axes that the regions fill, with the starting point and the outcome if those lie near."""
    points = np.vstack([ring for outlook in outlooks for ring in outlook.regions[0].outlines])
    middle, reach = (points.max(axis=0) + points.min(axis=0)) / 2, 1.2 * np.ptp(points, axis=0)
    seen = (
        p[list(scene.pair)]
        for p in (scene.forecast.past[-1], scene.outlook.outcome)
        if p is not None
    )
    x, y = np.vstack([points, *(p for p in seen if (np.abs(p - middle) < reach).all())]).T
    usual = windows(scene, outlooks)
    flat = np.ptp(points, axis=0) < 0.002 * np.ptp(usual, axis=1)  # a value that is known
    across, up = parts.around(x, 0.15), parts.around(y, 0.2)
    return (usual[0] if flat[0] else across), (usual[1] if flat[1] else up)


def axis_titles(scene: Scene, brief: bool = False) -> tuple[str, str]:
    across, up = (scene.data.variables[column] for column in scene.pair)
    averaged = scene.view.cumulative
    return words.axis_title(scene, across, averaged), up.label if brief else words.axis_title(
        scene, up, averaged
    )


def curve(
    outlook: Outlook, column: int, window: Window, points: int = 120
) -> tuple[Floats, Floats]:
    """A marginal density across a window: its mean over each step, so that a spike shows too."""
    edges = np.linspace(*window, points + 1)
    heights = np.diff(outlook.distribution.outline(column).quick_cdf(edges)) / (edges[1] - edges[0])
    return (edges[1:] + edges[:-1]) / 2, heights


def geometry(scene: Scene, outlooks: Sequence[tuple[str, Outlook]]) -> pd.DataFrame:
    """The modes and the outlines of the regions, for download."""
    across, up = scene.plotted
    rows: list[tuple[object, ...]] = []
    for name, outlook in outlooks:
        start = (name, outlook.horizon)
        rows += [
            (*start, "mode", mode.mass, n, *mode.location.values(), mode.label)
            for n, mode in enumerate(outlook.modes, 1)
        ]
        if outlook.outcome is not None:
            rows.append((*start, "outcome", None, 1, *outlook.outcome[list(scene.pair)], ""))
        rows += [
            (*start, "region", region.probability, n, *point, "")
            for region in outlook.regions
            for n, ring in enumerate(region.outlines, 1)
            for point in ring.tolist()
        ]
    return pd.DataFrame(
        rows, columns=["series", "horizon", "element", "probability", "part", across, up, "label"]
    )


def _marginals(scene: Scene, drawn: Sequence[Layer], box: tuple[Window, Window]) -> list[Trace]:
    traces = []
    for side, (column, window) in enumerate(zip(scene.pair, box, strict=True)):
        curves = [curve(layer.forecast[scene.view.horizon], column, window) for layer in drawn]
        top = max(min(max(h.max() for _, h in curves), 4 * curves[0][1].max()), 1e-300)
        where = {"xaxis": "x2"} if side else {"yaxis": "y2"}
        for i, (layer, (at, heights)) in enumerate(zip(drawn, curves, strict=True)):
            heights = np.minimum(heights / top, 1)
            path = np.array([np.r_[at[0], at, at[-1]], np.r_[0, heights, 0]])[:: -1 if side else 1]
            if i == 0:
                traces.append(parts.area(path, theme.BLUES[0], **where))
            traces.append(parts.line(path[:, 1:-1], layer.colour, 1.6, layer.dash, **where))
    return traces


def shade_key(
    scene: Scene,
    box: tuple[Window, Window],
    colours: Sequence[str],
    title: str,
    texts: Sequence[str] = ("25", "50", "75", "90", "95"),
) -> list[Trace]:
    """A strip of shades on the left, in the corner where outcomes are the rarer."""
    width, height = np.ptp(box, axis=1)
    edges = box[0][0] + width * (0.015 + 0.052 * np.arange(len(colours) + 1))
    across, up = (scene.data.variables[column].bad for column in scene.pair)
    low, high = box[1][0] + height * (np.array([0.055, 0.078]) + 0.87 * (across == up))
    return [
        *(parts.band(edges[i : i + 2], low, high, colour) for i, colour in enumerate(colours)),
        parts.labels((edges[:1], [high]), [title], "top right", theme.MUTED, 10, halo=True),
        parts.labels(
            ((edges[1:] + edges[:-1]) / 2, [low - height / 150] * len(texts)),
            texts,
            "bottom center",
            theme.MUTED,
            10,
        ),
    ]


def _observed(scene: Scene, box: tuple[Window, Window]) -> list[Trace]:
    """The starting point and the outcome. One that is off the scale sits at the edge, labelled."""
    traces = []
    marks = (
        ("Starting point", scene.forecast.past[-1], "#fff", "circle", 9),
        ("Outcome", scene.outlook.outcome, theme.INK, "diamond", 12),
    )
    low, high = np.array(box).T
    for name, values, colour, symbol, size in marks:
        point = np.full(2, np.nan) if values is None else values[list(scene.pair)]
        x, y = shown = np.clip(point, low + (high - low) / 60, high - (high - low) / 60)
        reading = ", ".join(
            words.amount(scene, scene.data.variables[column], value)
            for column, value in zip(scene.pair, point.clip(-1e12, 1e12), strict=True)
        )
        traces.append(
            parts.dots(
                ([x], [y]),
                colour,
                size,
                symbol,
                "" if values is None else name,
                hoverinfo="text",
                hovertext=f"{name}: {reading}",
            )
        )
        if values is not None and (shown != point).any():
            side = "middle right" if x < sum(box[0]) / 2 else "middle left"
            traces.append(
                parts.labels(
                    ([x], [y]),
                    [f"   Off the scale: {reading}   "],
                    side,
                    theme.MUTED,
                    11,
                    halo=True,
                )
            )
    return traces


@chart(
    "outlook",
    (*USES, "fit"),
    f"{REGIONS_GUIDE} The curves along the edges are each variable's own distribution. A mode is a "
    "peak with the probability of its basin; point at one for the periods behind it. A hollow "
    "square is a mode that rests on fewer than three. "
    "'Hindsight' marks a mode that is mostly the very outcome being forecast, seen in sample.",
)
def outlook_chart(scene: Scene) -> Chart:
    horizon, outlook, drawn = scene.view.horizon, scene.outlook, layers(scene)
    box = windows(scene, [layer.forecast[horizon] for layer in drawn])
    if scene.fits_axes:
        box = _fitted(scene, [layer.forecast[horizon] for layer in drawn])
    traces = [
        parts.area(
            parts.joined(region.outlines),
            colour,
            hoveron="fills",
            hoverinfo="text",
            text=f"{region.probability:.0%} region",
        )
        for region, colour in zip(outlook.regions, theme.BLUES, strict=True)
    ]
    if is_flat(outlook, box):
        shades = zip(outlook.regions, theme.BLUES, strict=True)
        traces += [parts.line(parts.joined(r.outlines), colour, 12) for r, colour in shades]
    for layer in drawn[1:]:
        regions = [r for r in layer.forecast[horizon].regions if r.probability in OUTLINED]
        for region, width, name in zip(regions, (1.4, 2.4), ("", layer.name), strict=True):
            traces.append(
                parts.line(parts.joined(region.outlines), layer.colour, width, layer.dash, name)
            )
    traces += (
        shade_key(scene, box, theme.BLUES[::-1], "Probability, %")
        + _marginals(scene, drawn, box)
        + _observed(scene, box)
    )
    marked = [Marked(outlook, theme.INK)]
    if scene.counterfactual is not None and scene.counterfactual.shocked:
        after = Marked(scene.counterfactual[horizon], drawn[-1].colour)
        marked = [after, Marked(outlook, theme.INK, named=False)]
    seen = [scene.forecast.past[-1], *([] if outlook.outcome is None else [outlook.outcome])]
    traces += mode_marks(scene, marked, box, np.array(seen)[:, scene.pair])
    x_title, y_title = axis_titles(scene)
    figure = parts.figure(
        traces,
        (28, 4, 42, 48),
        xaxis=parts.axis(x_title, box[0], domain=[0, 0.9]),
        yaxis=parts.axis(y_title, box[1], domain=[0, 0.86]),
        xaxis2=parts.hidden_axis((0, 1.05), domain=[0.905, 1]),
        yaxis2=parts.hidden_axis((0, 1.05), domain=[0.868, 1]),
    )
    return Chart(
        _outlook_title(scene),
        words.target(scene, outlook) + (", estimated in real time" if scene.view.real_time else ""),
        _outlook_text(scene),
        figure,
        lambda: _outlook_table(scene, drawn, box),
        shows_modes=True,
    )


def _outlook_title(scene: Scene) -> str:
    if scene.responses:
        return words.effect(scene)
    return words.headline(scene) if scene.pinned is None else words.revision(scene, scene.pinned)


def _outlook_text(scene: Scene) -> str:
    outlook = scene.outlook
    if scene.counterfactual is not None:
        after = scene.counterfactual[outlook.horizon]
        level = words.lasting_effect(scene, scene.response)
        when = words.when(scene, outlook)
        old, new = (words.percent(o.adverse_probability) for o in (outlook, after))
        sentences = [
            words.shocks(scene),
            f"The chance of {scene.terms.event} {when} goes from {old} to {new}.",
            f"On average {level}.",
        ]
    else:
        main = outlook.modes[0]
        split = len(outlook.modes) > 1
        peak = f"The likeliest mode ({words.percent(main.mass)})" if split else "The peak"
        sentences = [f"{peak} is at {words.place(scene, main)}.", words.risks(scene, outlook)]
    if scene.pinned is not None:
        earlier = words.risks(scene, scene.pinned[outlook.horizon])
        sentences.append(f"{words.capital(words.as_of(scene.pinned))} (dotted), m{earlier[1:]}")
    return "\n".join(sentences + words.cautions(scene))


def _outlook_table(
    scene: Scene, drawn: Sequence[Layer], box: tuple[Window, Window]
) -> pd.DataFrame:
    outlooks = [(layer.name, layer.forecast[scene.view.horizon]) for layer in drawn]
    tables = [geometry(scene, outlooks)]
    for name, outlook in outlooks:
        for column, window in zip(scene.pair, box, strict=True):
            at, heights = curve(outlook, column, window)
            start = {"series": name, "horizon": outlook.horizon, "element": "marginal"}
            tables.append(pd.DataFrame(start | {scene.data.names[column]: at, "density": heights}))
    return pd.concat(tables, ignore_index=True)


def shown_horizons(scene: Scene) -> list[int]:
    """Eight horizons: every quarter, or the next month and every third after it."""
    step = scene.horizons // 8
    return [1, *range(2 * step, scene.horizons + 1, step)]


def panel_title(outlook: Outlook) -> str:
    return f"+{outlook.horizon}" + ("" if outlook.period is None else f"  {spoken(outlook.period)}")


def mode_note(outlook: Outlook) -> str:
    return f"{len(outlook.modes)} modes" if len(outlook.modes) > 1 else ""


def horizon_panels(
    scene: Scene, outlooks: Sequence[Outlook]
) -> tuple[Panels, list[Trace], list[Trace]]:
    """A panel for each shown horizon, with the traces that go under and over its content."""
    horizons = shown_horizons(scene)
    panels = Panels(2, 4, *windows(scene, outlooks))
    chosen = [k for k, horizon in enumerate(horizons) if horizon == scene.view.horizon]
    over = [
        parts.line(panels.frames(chosen), theme.BLUE, 1.4, meta="screen"),
        panels.titles([panel_title(scene.forecast[horizon]) for horizon in horizons]),
        panels.links(
            {k: f"horizon={horizon}" for k, horizon in enumerate(horizons)},
            [f"Enlarge {words.ahead(scene, horizon)}" for horizon in horizons],
        ),
    ]
    return panels, panels.ground(range(len(horizons))), over


@chart("horizons", USES, f"{REGIONS_GUIDE} A diamond is the outcome. Click a panel to enlarge it.")
def horizons_chart(scene: Scene) -> Chart:
    horizons, drawn = shown_horizons(scene), layers(scene)
    outlooks = [dict(enumerate(layer.forecast[h] for h in horizons)) for layer in drawn]
    panels, under, over = horizon_panels(scene, [each[0] for each in outlooks])
    traces = under + panels.filled(outlooks[0])
    for layer, each in zip(drawn[1:], outlooks[1:], strict=True):
        traces += panels.outlined(each, layer.colour, layer.dash)
    outcomes = [
        (k, outlook.outcome[None, list(scene.pair)])
        for k, outlook in outlooks[0].items()
        if outlook.outcome is not None
    ]
    traces.append(parts.dots(panels.paths(outcomes), theme.INK, 7, "diamond"))
    near, far = (scene.forecast[h] for h in (1, scene.horizons))
    title = (
        f"{words.capital(words.as_of(scene.forecast))}, {scene.terms.at_risk} goes from "
        f"{words.at_risk(scene, near)} {words.ahead(scene, 1)} to {words.at_risk(scene, far)} in "
        "two years"
    )
    caption = words.capital(words.persistence(scene, scene.forecast))
    notes = [mode_note(outlook) for outlook in outlooks[0].values()]
    text = [words.risks(scene, scene.forecast[h]) for h in (1, scene.data.per_year)]
    if scene.counterfactual is not None:
        caption = "At every horizon"
        title = f"{scene.response.scenario.name}: {words.persistence(scene, scene.counterfactual)}"
        pairs = zip(outlooks[0].values(), outlooks[-1].values(), strict=True)
        counts = [(len(before.modes), len(after.modes)) for before, after in pairs]
        notes = [f"modes {old} → {new}" if max(old, new) > 1 else "" for old, new in counts]
        text = [
            f"Without the scenario, {words.persistence(scene, scene.forecast)}.",
            f"On average {words.lasting_effect(scene, scene.response)}.",
        ]
    return Chart(
        title,
        caption,
        "\n".join(text + words.cautions(scene)),
        panels.figure([*traces, panels.notes(notes), *over], *axis_titles(scene, brief=True)),
        lambda: geometry(
            scene, [(layer.name, layer.forecast[h]) for layer in drawn for h in horizons]
        ),
        shows_modes=True,
    )
