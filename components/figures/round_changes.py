"""What changed since the last round, and what drives today's risk."""

import numpy as np
import pandas as pd

from components.figures import bars, parts
from components.figures.chart import Chart, chart
from components.figures.contours import axis_titles, geometry
from components.figures.parts import Figure
from components.state.rounds import COMPARED, round_of
from components.state.scene import Scene
from components.style import theme
from components.text import rounds, words
from engine.data.periods import spoken
from engine.rounds.attribution import measure_names

USES = (*COMPARED, "measure")
LARGEST = 3  # causes that are put in words


def _chosen(scene: Scene) -> str:
    return measure_names(scene.data)[2] if scene.view.measure == "chance" else scene.view.measure


def _waterfall(scene: Scene, values: pd.Series, first: str, last: str) -> Figure:
    """A step that is exactly nothing, such as judgement where there is none, is left out."""
    name, steps = str(values.name), values.iloc[1:-1]
    chance = rounds.is_chance(name)
    return bars.waterfall(
        (first, values.iloc[0]),
        {rounds.cause(scene.data, step): size for step, size in steps[steps != 0].items()},
        last,
        "Probability" if chance else scene.growth.unit,
        lambda x, is_step: (rounds.step if is_step else rounds.level)(scene, name, x),
        chance or scene.growth.bad == "high",
        **({"tickformat": ".0%"} if chance else {}),
    )


def _largest(scene: Scene, values: pd.Series) -> list[tuple[str, str]]:
    """The steps that show at the printed precision, largest first: each one's cause and size."""
    steps, name = values.iloc[1:-1], str(values.name)
    ordered = steps[steps.abs().sort_values(ascending=False).index]
    sizes = {step: rounds.step(scene, name, size) for step, size in ordered.items()}
    unit = " points" * (rounds.is_chance(name) or scene.growth.unit.startswith("%"))
    return [
        (rounds.cause_in_sentence(scene.data, step), size + unit)
        for step, size in sizes.items()
        if size[0] in "+−"
    ][:LARGEST]


@chart(
    "changes",
    USES,
    "Both rounds forecast the same period. The passage of time is the new periods at the values "
    "that were expected, which only narrows the range. News is each variable's surprise, shared "
    "out by Shapley values. Judgement is any change of baseline, model or settings. The steps add "
    "up exactly, though their rounded labels may not. Orange is adverse.",
    quick=False,
)
def changes_chart(scene: Scene) -> Chart:
    this, name = round_of(scene), _chosen(scene)
    values = this.changes.table[name]
    then, now = (rounds.level(scene, name, values[end]) for end in ("before", "after"))
    what = f"{words.capital(rounds.measure_name(scene, name))} in {spoken(this.target)}"
    causes = _largest(scene, values)
    if then == now:
        title = f"{what} stays at {now}"
    else:
        title = f"{what} {'rose' if values['after'] > values['before'] else 'fell'} to {now}"
    if causes:
        title += f"; the largest step is {causes[0][0]}"
    dates = [rounds.dated(forecast) for forecast in (this.before, this.now)]
    lines = [f"{words.capital(cause)}: {size}." for cause, size in causes]
    return Chart(
        title,
        f"From {then} as of {dates[0]}, step by step",
        "\n".join(lines or ["No step is large enough to show."]),
        _waterfall(scene, values, "Last round", "This round"),
        this.changes.table.rename_axis("step").reset_index,
    )


@chart(
    "drivers",
    USES,
    "The first bar is the forecast with every variable at its usual level, its median in the "
    "sample. Each step is what one variable's present level adds, by Shapley values. These are "
    "predictive, and not causes. Orange is adverse.",
    quick=False,
)
def drivers_chart(scene: Scene) -> Chart:
    this, name = round_of(scene), _chosen(scene)
    values, what = this.drivers[name], rounds.measure_name(scene, name)
    usual, today = (rounds.level(scene, name, values[end]) for end in ("usual", "today"))
    causes = _largest(scene, values)
    title = f"{words.capital(what)} is {today}, against {usual} from a usual state"
    lines = [f"{words.capital(cause)}: {size}." for cause, size in causes]
    return Chart(
        title + (f"; the largest driver is {causes[0][0]}" if causes else ""),
        f"The drivers of {what} in {spoken(this.target)}",
        "\n".join(lines or ["No variable is far enough from its usual level to matter."]),
        _waterfall(scene, values, "Usual state", "Today"),
        this.drivers.rename_axis("driver").reset_index,
    )


@chart(
    "changes-contour",
    COMPARED,
    "The shades are this round's regions of 25, 50, 75, 90 and 95% for the target period. Behind "
    "them, in grey, are the last round's regions of 50 and 90% for the same period.",
    quick=False,
)
def changes_contour(scene: Scene) -> Chart:
    this = round_of(scene)
    before, after = (f.with_pair(scene.plotted) for f in (this.before, this.now))
    old, new = (f[o.horizon] for f, o in zip((before, after), this.changes.outlooks, strict=True))
    behind = [region for region in old.regions if region.probability in (0.5, 0.9)]
    outlines = parts.joined([ring for region in behind for ring in region.outlines])
    traces = [parts.area(parts.joined(behind[0].outlines), theme.GRID)]
    traces += [
        parts.area(
            parts.joined(region.outlines), colour, "This round" * (region.probability == 0.5)
        )
        for region, colour in zip(new.regions, theme.BLUES, strict=True)
    ]
    traces.append(parts.line(outlines, theme.MUTED, 1.3, "dot", "Last round, 50 and 90%"))
    x, y = np.vstack([*behind[0].outlines, *new.regions[0].outlines]).T
    across, up = axis_titles(scene)
    figure = parts.figure(
        traces,
        (28, 10, 44, 52),
        xaxis=parts.axis(across, parts.around(x, 0.08)),
        yaxis=parts.axis(up, parts.around(y, 0.08)),
    )
    variables = [scene.data.variables[column] for column in scene.pair]
    medians = [
        [words.amount(scene, v, o.marginal(v.name).quantile(0.5)) for o in (old, new)]
        for v in variables
    ]
    moves = [
        f"{v.label} stays at {b}" if a == b else f"{v.label} moves from {a} to {b}"
        for v, (a, b) in zip(variables, medians, strict=True)
    ]
    return Chart(
        f"At the median, {words.listed(moves)}",
        f"The joint outlook for {spoken(this.target)}, with the last round’s behind it",
        "\n".join(f"{n} round. {words.risks(scene, o)}" for n, o in (("Last", old), ("This", new))),
        figure,
        lambda: geometry(scene, [("Last round", old), ("This round", new)]),
    )
