"""What a scenario does to the distributions themselves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from contourpy import contour_generator

from components.figures import parts
from components.figures.chart import SHOCKED, Chart, chart
from components.figures.contours import (
    REGIONS_GUIDE,
    axis_titles,
    curve,
    geometry,
    horizon_panels,
    mode_note,
    panel_title,
    shade_key,
    shown_horizons,
    windows,
)
from components.figures.panels import Panels
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine.core.arrays import Floats

# Changes in density, as shares of the baseline's peak, and their shades: losses, then gains.
STEPS = (0.02, 0.08, 0.2, 0.5)
SHADES = [
    (sign * step, colour)
    for sign, colours in ((-1, theme.BLUES), (1, theme.ORANGES))
    for step, colour in zip(STEPS, colours[1:], strict=True)
]
GUIDE = (
    "Counterfactual minus baseline. Orange outcomes become likelier and blue ones less likely; the "
    "shades step at 2, 8, 20 and 50% of the height of the baseline's peak."
)


def _rings(scene: Scene, horizon: int) -> tuple[list[list[Floats]], float]:
    """The outlines of each shade, and the probability that moves."""
    grid = scene.response.density_difference(horizon)
    x, y = (np.r_[2 * a[0] - a[1], a, 2 * a[-1] - a[-2]] for a in (grid.x, grid.y))
    relative = np.pad(grid.z, 1) / scene.baseline[horizon].surface.z.max()
    tracer = contour_generator(x, y, relative, line_type="Separate")
    rings = [[np.asarray(ring) for ring in tracer.lines(level)] for level, _ in SHADES]
    return rings, float(np.abs(grid.z).sum() * grid.cell / 2)


def _ring_table(scene: Scene, rings: dict[int, list[list[Floats]]]) -> pd.DataFrame:
    rows = [
        (horizon, level, n, *point)
        for horizon, shades in rings.items()
        for (level, _), shade in zip(SHADES, shades, strict=True)
        for n, ring in enumerate(shade, 1)
        for point in ring.tolist()
    ]
    names = [scene.data.names[column] for column in scene.pair]
    return pd.DataFrame(rows, columns=["horizon", "change_over_baseline_peak", "part", *names])


def _named(scene: Scene, finding: str) -> str:
    return f"{scene.response.scenario.name}: {finding}"


@chart("difference", (*SHOCKED, "horizon"), GUIDE)
def difference_chart(scene: Scene) -> Chart:
    outlook = scene.baseline[scene.view.horizon]
    box = windows(scene, [outlook, scene.response.counterfactual[outlook.horizon]])
    rings, moved = _rings(scene, outlook.horizon)
    traces = [
        parts.area(parts.joined(shade), colour)
        for shade, (_, colour) in zip(rings, SHADES, strict=True)
    ]
    traces.append(
        parts.line(
            parts.joined(outlook.regions[1].outlines),
            theme.MUTED,
            1,
            "dot",
            "Baseline’s 90% region",
        )
    )
    key = [*theme.BLUES[:0:-1], *theme.ORANGES[1:]]
    traces += shade_key(scene, box, key, "Probability", ["", "less", "", "", "", "", "more", ""])
    x_title, y_title = axis_titles(scene)
    return Chart(
        _named(
            scene, f"{words.percent(moved)} of the probability moves {words.when(scene, outlook)}"
        ),
        f"Change in density: {words.target(scene, outlook)}",
        f"Orange outcomes become likelier, and blue ones less likely.\n{words.effect(scene)}.",
        parts.figure(
            traces,
            (28, 4, 42, 48),
            xaxis=parts.axis(x_title, box[0]),
            yaxis=parts.axis(y_title, box[1]),
        ),
        lambda: _ring_table(scene, {outlook.horizon: rings}),
    )


@chart(
    "differences", (*SHOCKED, "horizon"), f"{GUIDE} Each corner gives the probability that moves."
)
def differences_chart(scene: Scene) -> Chart:
    horizons = shown_horizons(scene)
    rings, moved = zip(*(_rings(scene, horizon) for horizon in horizons), strict=True)
    panels, under, over = horizon_panels(
        scene, [scene.baseline[1], scene.response.counterfactual[1]]
    )
    shades = [
        parts.area(panels.rings({k: each[i] for k, each in enumerate(rings)}), colour)
        for i, (_, colour) in enumerate(SHADES)
    ]
    traces = [*under, *shades, panels.notes([words.percent(share) for share in moved]), *over]
    first, last = words.percent(moved[0]), words.percent(moved[-1])
    return Chart(
        _named(scene, f"{first} of the probability moves on impact, and {last} after two years"),
        "At every horizon",
        "Orange outcomes become likelier, and blue ones less likely.",
        panels.figure(traces, *axis_titles(scene, brief=True)),
        lambda: _ring_table(scene, dict(zip(horizons, rings, strict=True))),
    )


def _by_variable(
    scene: Scene,
    traces: Sequence[parts.Trace],
    boxes: Sequence[parts.Window],
    y_axis: dict[str, object],
    left: int,
) -> parts.Figure:
    axes = [(parts.axis("", window, fixedrange=True), y_axis) for window in boxes]
    titles = [scene.data.variables[column].label for column in scene.pair]
    return parts.figure(traces, (20, 4, 22, left), **parts.subplots(axes, titles, 2, (0.1, 0)))


@chart(
    "cdf-difference",
    (*SHOCKED, "horizon"),
    "How much the scenario changes the probability of an outcome below each value. Under zero, "
    "such low outcomes have become less likely.",
)
def cdf_difference_chart(scene: Scene) -> Chart:
    horizon, colour = scene.view.horizon, theme.SCENARIOS[scene.active][0]
    boxes = windows(scene, [scene.baseline[horizon], scene.response.counterfactual[horizon]])
    traces, tables = [], []
    for k, (column, window) in enumerate(zip(scene.pair, boxes, strict=True)):
        at, name = np.linspace(*window, 161), scene.data.names[column]
        change = scene.response.cdf_difference(horizon, name, at)
        traces.append(parts.band(at, 0, change, theme.translucent(colour, 0.15), **parts.on(k)))
        traces.append(
            parts.line(
                (at, change),
                colour,
                hovertemplate="below %{x:.2f}: %{y:+.1%}<extra></extra>",
                **parts.on(k),
            )
        )
        tables.append(pd.DataFrame({"variable": name, "value": at, "cdf_difference": change}))
    table = pd.concat(tables, ignore_index=True)
    largest = table.loc[table["cdf_difference"].abs().idxmax()]
    variable = scene.data.variables[scene.data.column(largest["variable"])]
    reach = max(0.1, np.ceil(10 * abs(largest["cdf_difference"])) / 10) * 1.05
    below = f"{variable.label} below {words.amount(scene, variable, largest['value'])}"
    points = words.number(100 * largest["cdf_difference"], 0, signed=True)
    when = words.when(scene, scene.baseline[horizon])
    finding = f"the chance of {below} changes by {points} points {when}"
    figure = _by_variable(
        scene, traces, boxes, parts.axis("", (-reach, reach), tickformat=".0%", fixedrange=True), 40
    )
    return Chart(
        _named(scene, finding),
        "Change in the CDF",
        "That is the largest change in either distribution.",
        figure,
        lambda: table,
    )


@chart(
    "impact",
    SHOCKED,
    "Each variable's distribution in the period that the shock hits: filled without the scenario, "
    "and outlined with it. A spike is cut off at the top.",
)
def impact_chart(scene: Scene) -> Chart:
    before, after = scene.baseline[1], scene.response.counterfactual[1]
    boxes, traces, tables = windows(scene, [before, after]), [], []
    for k, (column, window) in enumerate(zip(scene.pair, boxes, strict=True)):
        (at, old), (_, new) = curve(before, column, window), curve(after, column, window)
        top = max(old.max(), min(new.max(), 4 * old.max()), 1e-300)
        traces += [
            parts.band(at, 0, old / top, theme.BLUES[1], **parts.on(k)),
            parts.line(
                (at, np.minimum(new / top, 1)), theme.SCENARIOS[scene.active][0], **parts.on(k)
            ),
        ]
        name = scene.data.names[column]
        tables.append(
            pd.DataFrame({"variable": name, "value": at, "baseline": old, "counterfactual": new})
        )
    means = [
        f"{v.label} goes from {words.amount(scene, v, before.marginal(v.name).mean)} "
        f"to {words.amount(scene, v, after.marginal(v.name).mean)}"
        for v in (scene.data.variables[column] for column in scene.pair)
    ]
    return Chart(
        _named(scene, f"the shock as it lands {words.when(scene, before)}"),
        f"The shock {words.when(scene, before)}",
        f"On average, {words.listed(means)}.",
        _by_variable(scene, traces, boxes, parts.hidden_axis((0, 1.05)), 4),
        lambda: pd.concat(tables, ignore_index=True),
    )


@chart(
    "scenarios",
    SHOCKED,
    f"Each row is a scenario, outlined over the same baseline. {REGIONS_GUIDE}",
)
def scenarios_chart(scene: Scene) -> Chart:
    year, responses = scene.data.per_year, scene.responses or [scene.response]
    horizons = (1, year // 2, year, 2 * year)
    impacts = [scene.baseline[1], *(response.counterfactual[1] for response in responses)]
    panels = Panels(
        len(responses), 4, *windows(scene, impacts), gaps=(0.04, 0.06 + 0.04 * len(responses))
    )
    baseline = dict(enumerate([scene.baseline[h] for h in horizons] * len(responses)))
    traces = panels.ground(list(baseline)) + panels.filled(baseline)
    notes, sentences = [], []
    for row, (response, (colour, dash)) in enumerate(zip(responses, theme.SCENARIOS, strict=False)):
        outlooks = {4 * row + k: response.counterfactual[h] for k, h in enumerate(horizons)}
        traces += panels.outlined(outlooks, colour, dash, response.scenario.name)
        for outlook in outlooks.values():
            at_risk = f"1-in-20 {words.amount(scene, scene.growth, outlook.growth_at_risk())}"
            notes.append(", ".join(filter(None, [at_risk, mode_note(outlook)])))
        sentences.append(f"{response.scenario.name}: {words.lasting_effect(scene, response)}.")
    traces += [
        panels.titles([panel_title(outlook) for outlook in baseline.values()]),
        panels.notes(notes),
    ]
    terms, side = scene.terms, scene.growth.adverse
    if terms.is_output:
        best = min(responses, key=lambda response: side * response.level_effect[-1])
        verdict = "leaves output highest after two years"
    else:
        best = min(responses, key=lambda response: side * response.mean_effect.mean())
        verdict = f"keeps {terms.noun} {'lowest' if side > 0 else 'highest'} over two years"
    drawn = [
        ("Baseline", scene.baseline),
        *((r.scenario.name, r.counterfactual) for r in responses),
    ]
    return Chart(
        f"“{best.scenario.name}” {verdict}" if len(responses) > 1 else sentences[0][:-1],
        f"Each scenario over the baseline {words.as_of(scene.baseline)}",
        "\n".join(sentences),
        panels.figure(traces, *axis_titles(scene, brief=True), top=28),
        lambda: geometry(
            scene, [(name, forecast[h]) for name, forecast in drawn for h in horizons]
        ),
    )
