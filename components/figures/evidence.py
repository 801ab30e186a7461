"""Is the split real? The test of one mode against two, and the splits that chance would give."""

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.bars import bars
from components.figures.chart import Chart, chart
from components.runtime.jobs import awaited
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine.density.modes import ModeRule
from engine.evaluation.evidence import Evidence, evidence
from engine.evaluation.evidence.bootstrap import WIDE_GAP
from engine.evaluation.evidence.verdict import spoken_p

GROUPS = 10
MOST_DOTS = 150


def found(scene: Scene) -> Evidence:
    """The test rests on no model, and the splits that are counted are the kernel's."""
    own = scene.with_model("kernel")
    view, data, settings = own.view, own.data, own.settings.model_dump()
    rule = ModeRule(view.saddle, view.min_mass)
    return awaited(
        own.but(across="", up="").key("evidence", uses=()),
        "Simulating economies with one mode and with two",
        lambda progress: evidence(
            data,
            settings=settings,
            real_time=view.real_time,
            rule=rule,
            seed=view.seed,
            progress=progress,
        ),
    )


def _test_source(scene: Scene) -> str:
    return words.source(scene.but(real_time=False), "Bootstrap test of one mode against two")


def _kernel_source(scene: Scene) -> str:
    return words.source(scene.with_model("kernel"))


@chart(
    "evidence-test",
    (),
    "Two modes, with a valley between them, are fitted to the sample, and so is one mode with "
    "skew, fat tails and a spread that moves with conditions. The line shows how much better two "
    "modes fit. Each dot is the same figure for a simulated history: above, of an economy with one "
    f"mode; below, of one with a second mode {WIDE_GAP:g} deviations away in turbulent times. "
    "The data speak against a kind of economy if the line lies beyond nine in ten of its dots.",
    quick=False,
    source=_test_source,
)
def verdict_chart(scene: Scene) -> Chart:
    result = found(scene)
    kinds = (
        ("Simulated economies with one mode", result.one_mode, theme.BLUE, 1.0),
        ("Simulated economies with two modes far apart", result.wide_modes, theme.ORANGE, 0.0),
    )
    shown = [np.array(test.statistics[:MOST_DOTS]) for _, test, _, _ in kinds]
    right = np.sqrt(max(1.0, result.statistic, *map(np.max, shown)))
    at = np.sqrt(result.statistic)
    traces = [parts.line(([at, at], [-0.45, 1.55]), theme.INK, 2.5)]
    for (name, _, colour, height), values in zip(kinds, shown, strict=True):
        scatter = 0.5 * (np.arange(values.size) * 0.618 % 1 - 0.5)
        points = (np.sqrt(values), height + scatter)
        traces.append(parts.dots(points, theme.translucent(colour, 0.6), 7))
        heading = ([0.02 * right], [height + 0.3])
        traces.append(parts.labels(heading, [name], "top right", colour, 13, 600, halo=True))
    side = "top right" if at < 0.1 * right else "top left" if at > 0.9 * right else "top center"
    traces.append(parts.labels(([at], [1.55]), ["These data"], side, size=13, weight=600))
    marks = [
        0,
        *(v for v in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000) if 0.15 < v**0.5 / right <= 1),
    ]
    across = parts.axis(
        "How much better two modes fit than one, log points (square-root scale)",
        (-0.04 * right, 1.04 * right),
        tickvals=np.sqrt(marks).tolist(),
        ticktext=[str(mark) for mark in marks],
        zeroline=False,
    )
    figure = parts.figure(
        traces, (8, 12, 46, 12), xaxis=across, yaxis=parts.hidden_axis((-0.5, 1.7))
    )
    rows = [("These data", result.statistic)]
    rows += [
        (kind[0], value) for kind, values in zip(kinds, shown, strict=True) for value in values
    ]
    return Chart(
        result.verdict.removesuffix("."),
        f"One mode or two in {scene.growth.label} and {scene.financial.label}?",
        f"Against one mode, p = {spoken_p(result.p_value)}. Against two modes {WIDE_GAP:g} "
        f"deviations apart, p = {spoken_p(result.wide_p_value)}.\nThe test allows for skew, fat "
        f"tails and a spread that moves, {words.ahead(scene, 1)}.",
        figure,
        lambda: pd.DataFrame(rows, columns=["history", "log_points"]),
    )


@chart(
    "evidence-splits",
    (),
    "The dates are sorted by financial conditions into ten equal groups. A bar is the share of a "
    "group's dates at which the kernel model's outlook for the next period is split. A diamond is "
    "that share in simulated economies that have only one mode. Where they are alike, splits say "
    "only that history has few such dates, each of which makes a hill of its own.",
    quick=False,
    source=_kernel_source,
)
def splits_chart(scene: Scene) -> Chart:
    result, word = found(scene), scene.data.period_word
    origins = result.origins
    order = origins["tightness"].rank(method="first").to_numpy() - 1
    tenths = pd.Index(1 + (order * GROUPS // len(origins)).astype(int), name="tenth")
    table = origins[["split", "chance_split"]].groupby(tenths).mean()
    at, (split, chance) = table.index.to_numpy(), table.to_numpy(float).T
    hover = "%{y:.0%}<extra></extra>"
    traces = [
        bars(at, split, theme.BLUES[2], "In these data"),
        parts.dots(
            (at, chance), theme.INK, 11, "diamond", "With one mode, by chance", hovertemplate=hover
        ),
    ]
    across = parts.axis(
        f"Dates by {scene.financial.label}, in tenths",
        (0.4, GROUPS + 0.6),
        tickvals=at.tolist(),
        ticktext=["Loosest" if k == 1 else "Tightest" if k == GROUPS else str(k) for k in at],
        showgrid=False,
    )
    up = parts.axis("Share of dates with a split outlook", (-0.03, 1.04), tickformat=".0%")
    return Chart(
        f"The outlook is split in {words.percent(result.split_share)} of {word}s; with one mode, "
        f"chance would split {words.percent(result.chance_share)}",
        f"Splits in the kernel model, {words.ahead(scene, 1)}",
        f"In the tightest tenth of {word}s it is split in {words.percent(split[-1])}, and chance "
        f"would split {words.percent(chance[-1])}.",
        parts.figure(traces, (30, 12, 46, 56), xaxis=across, yaxis=up),
        table.reset_index,
    )
