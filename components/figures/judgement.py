"""The staff's judgement beside the model's: their paths, their baseline, and their coverage."""

from typing import Any

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import DATED, SHOCKED, Chart, chart
from components.figures.fans import observed, quantiles
from components.figures.parts import Figure, Trace
from components.state.scene import Scene
from components.style import theme
from components.text import judgement, words
from engine import Forecast
from engine.core.arrays import Floats
from engine.data.periods import spoken
from engine.forecasting.outlook import LEVELS
from engine.rounds.centring import CentredForecast
from engine.rounds.weights import BASELINE, MEANING


def _fans(
    scene: Scene, under: Forecast, name: str, over: Forecast, colour: str, room: float
) -> Figure:
    """One forecast's fan for each plotted variable, and another's median and 90% range over it."""
    reach, back = scene.horizons, scene.data.per_year
    ahead, steps = np.arange(reach + 1), np.arange(-back, 1)
    marks = list(range(1 - back, reach + 1, back // 2))
    dates = [spoken(under.origin + k) if under.origin else words.number(k, 0, True) for k in marks]
    traces: list[Trace] = []
    axes, base = [], "Staff baseline" if under.centred else "Model"
    for k, column in enumerate(scene.pair):
        on, first = parts.on(k), k == 0
        hover: dict[str, Any] = {"hovertemplate": "%{x:+d}: %{y:.2f}<extra></extra>", **on}
        q, top = quantiles(under, column), quantiles(over, column)
        seen = observed(under, column)[reach - back : reach + 1]
        traces += [
            parts.band(ahead, q[0], q[4], theme.BLUES[1], "90%" * first, **on),
            parts.band(ahead, q[1], q[3], theme.BLUES[2], "50%" * first, **on),
            parts.line((ahead, q[2]), theme.BLUE, 2.2, name=base * first, **hover),
            parts.line((steps, seen), theme.INK, 1.8, name="History" * first, **hover),
        ]
        if over is not under:
            traces += [parts.line((ahead, top[j]), colour, 1.1, "dot", **hover) for j in (0, 4)]
            traces.append(parts.line((ahead, top[2]), colour, 2.4, name=name * first, **hover))
        held = parts.around(np.r_[q.ravel(), top.ravel(), seen], room)
        x = parts.axis("", (-back - 0.3, reach + 0.5), tickvals=marks, ticktext=dates)
        y = parts.axis("", held, fixedrange=True)
        axes.append((x | {"fixedrange": True, "showgrid": False, "zeroline": False}, y))
    titles = [words.axis_title(scene, scene.data.variables[c]) for c in scene.pair]
    return parts.figure(traces, (52, 10, 24, 34), **parts.subplots(axes, titles, 1, (0, 0.17)))


def _table(scene: Scene, forecasts: dict[str, Forecast]) -> pd.DataFrame:
    columns = [f"q{100 * level:02.0f}" for level in LEVELS]
    frames = {
        (series, name): pd.DataFrame(quantiles(forecast, j).T, columns=columns)[1:]
        for series, forecast in forecasts.items()
        for j, name in enumerate(scene.data.names)
    }
    return pd.concat(frames, names=["series", "variable", "horizon"]).reset_index()


def _handles(scene: Scene) -> list[dict[str, Any]]:
    """Where a page puts each period's handle. None where the period cannot be set.

    Names stay out of the figure, where Plotly would read them as markup.
    """
    after, rows = scene.response.counterfactual, []
    last = scene.horizons if scene.model.abilities.held_shocks else 1
    for k, column in enumerate(scene.pair):
        variable, shocks = scene.data.variables[column], scene.response.scenario.shocks
        taken = {h for shock in shocks if shock.variable == variable.name for h in shock.horizons}
        medians = enumerate(quantiles(after, column)[2, 1:].tolist(), 1)
        rows.append(
            {
                "column": column,
                "suffix": parts.on(k)["xaxis"][1:],
                "digits": scene.digits(variable),
                "notch": scene.notch(variable),
                "limits": variable.bounds,
                "medians": [None if h in taken or h > last else x for h, x in medians],
            }
        )
    return rows


@chart(
    "paths",
    SHOCKED,
    "The fan is the baseline, and the lines over it are the scenario's median and 90% range. On "
    "the Shocks page, drag a point to set that period; a double click frees it again.",
)
def paths_chart(scene: Scene) -> Chart:
    response, colour = scene.response, theme.SCENARIOS[scene.active][0]
    name, after = response.scenario.name, response.counterfactual
    figure = _fans(scene, scene.baseline, name, after, colour, 0.3)  # with room to drag into
    figure["layout"]["meta"] = {"colour": colour, "rows": _handles(scene)}
    said = [words.shocks(scene), response.plausibility.words if response.plausibility else ""]
    return Chart(
        f"{name}: {words.lasting_effect(scene, response)}",
        f"The scenario over the baseline, {words.as_of(scene.baseline)}",
        "\n".join(filter(None, [*said, response.explanation])),
        figure,
        lambda: _table(scene, {"Baseline": scene.baseline, "Counterfactual": after}),
    )


@chart(
    "staff-view",
    DATED,
    "The fan is the model's own forecast. The lines over it are the median and the 90% range once "
    "it is centred on the staff's baseline.",
)
def staff_chart(scene: Scene) -> Chart:
    centred = plain = scene.baseline
    title, text = "The model’s own forecast: no staff baseline applies", ""
    if isinstance(centred, CentredForecast):
        plain, title = centred.plain, judgement.distance(centred)
        text = f"{judgement.farthest(centred)}\n{judgement.method(centred)}"
    return Chart(
        title,
        f"The staff’s view over the model’s, {words.as_of(plain)}",
        text,
        _fans(scene, plain, "Staff", centred, theme.ORANGE, 0.08),
        lambda: _table(scene, {"Model": plain, "Staff": centred}),
    )


def _visible(x: Floats, densities: list[Floats]) -> tuple[float, float]:
    shown = x[np.max([own / own.max() for own in densities], axis=0) > 0.01]
    return float(shown[0]), float(shown[-1])


@chart(
    "scenario-weights",
    SHOCKED,
    "Each story's density is drawn times its weight; the dashed line is their sum. The shade is "
    "risk that the model sees and they do not cover. The baseline is a normal fan as wide as the "
    f"model's middle half, and a path with no spread is that fan moved to its median. {MEANING}",
    quick=False,
)
def weights_chart(scene: Scene) -> Chart:
    found = scene.weighing
    x, model, mixture = found.x, found.model, found.mixture
    shade = theme.translucent(theme.ALERT, 0.3)
    traces = [parts.band(x, np.minimum(model, mixture), model, shade, "Not covered")]
    styles = [(theme.BLUE, "solid"), *theme.SCENARIOS]
    shares = {name: words.percent(weight) for name, weight in found.weights.items()}
    for (name, own), (colour, dash) in zip(found.densities.items(), styles, strict=False):
        label = f"{'Baseline' if name == BASELINE else name} {shares[name]}"
        traces.append(parts.line((x, found.weights[name] * own), colour, 1.8, dash, label))
    traces += [
        parts.line((x, mixture), theme.GREY, 2, "dash", "Together"),
        parts.line((x, model), theme.INK, 2.4, name="Model"),
    ]
    unit = f" ({scene.growth.unit})" if scene.growth.unit else ""
    across = parts.axis(found.quantity + unit, _visible(x, [model, mixture]), showgrid=False)
    up = parts.hidden_axis((0, 1.05 * max(model.max(), mixture.max())))
    weights = words.listed([f"{name} {share}" for name, share in shares.items()])

    def table() -> pd.DataFrame:
        stories = [
            pd.DataFrame({"series": name, "weight": weight, "value": x, "density": density})
            for name, weight, density in (
                ("Model", np.nan, model),
                *((name, found.weights[name], own) for name, own in found.densities.items()),
            )
        ]
        return pd.concat([story[::4] for story in stories], ignore_index=True)

    return Chart(
        f"The baseline and scenarios match the model {found.verdict}, leaving "
        f"{words.percent(found.uncovered)} uncovered",
        f"The model’s risks and the weighted stories, {words.as_of(scene.baseline)}",
        f"The weights are: {weights}. Concordance is {found.concordance:.3f} of a possible 0.5.\n"
        f"{found.words}\n{MEANING}",
        parts.figure(traces, (40, 10, 44, 10), xaxis=across, yaxis=up),
        table,
    )
