"""Fan charts: each variable's quantiles over the horizons, after its recent past."""

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import SHOCKED, Chart, chart
from components.figures.contours import layers
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine import Forecast
from engine.core.arrays import Floats
from engine.data.periods import spoken
from engine.forecasting.outlook import LEVELS


def quantiles(forecast: Forecast, column: int) -> Floats:
    """A row for each level, starting from the observed value at horizon 0."""
    ahead = [
        [o.distribution.marginal(column).quantile(level) for level in LEVELS] for o in forecast
    ]
    return np.vstack([np.full(len(LEVELS), forecast.past[-1, column]), ahead]).T


def observed(forecast: Forecast, column: int) -> Floats:
    """What happened, from as many periods before the origin as after it."""
    reach = len(forecast)
    past = forecast.past[-(reach + 1 if forecast.origin else 1) :, column]
    outcomes = [np.nan if o.outcome is None else o.outcome[column] for o in forecast]
    return np.r_[np.full(reach + 1 - past.size, np.nan), past, outcomes]


@chart(
    "fans",
    (*SHOCKED, "cumulative", "pin", "fit"),
    "The line is the median; the bands hold the middle 50 and 90% of the probability. An overlay "
    "shows its median and its 90% range. A fan hides modes: a split outlook only looks wide.",
)
def fans_chart(scene: Scene) -> Chart:
    forecast, drawn, reach = scene.forecast, layers(scene), scene.horizons
    steps, ahead = np.arange(-reach, reach + 1), np.arange(reach + 1)
    marks = steps[:: scene.data.per_year].tolist()
    dates = [
        spoken(forecast.origin + k) if forecast.origin else words.number(k, 0, True) for k in marks
    ]
    traces, axes, tables = [], [], {}
    for k, column in enumerate(scene.pair):
        on, named = parts.on(k), k == 0
        window = scene.window(column, *(layer.forecast[1] for layer in drawn))
        if scene.fits_axes:
            shown = [quantiles(layer.forecast, column).ravel() for layer in drawn]
            window = parts.around(np.concatenate([*shown, observed(forecast, column)]), 0.12)
        hover = {"hovertemplate": "%{x:+d}: %{y:.2f}<extra></extra>", **on}
        for i, layer in enumerate(drawn):
            q = tables[layer.name, scene.data.names[column]] = quantiles(layer.forecast, column)
            if i == 0:
                traces.append(parts.band(ahead, q[0], q[4], theme.BLUES[1], "90%" * named, **on))
                traces.append(parts.band(ahead, q[1], q[3], theme.BLUES[2], "50%" * named, **on))
            else:
                traces += [
                    parts.line((ahead, q[j]), layer.colour, 1.1, layer.dash, **hover)
                    for j in (0, 4)
                ]
            name = (layer.name if i else "Median") * named
            traces.append(parts.line((ahead, q[2]), layer.colour, 2.2, layer.dash, name, **hover))
        past = observed(forecast, column)
        traces += [
            parts.line(
                (steps[: reach + 1], past[: reach + 1]),
                theme.INK,
                1.8,
                name="History" * named,
                **hover,
            ),
            parts.dots(
                (steps[reach + 1 :], past[reach + 1 :]),
                theme.INK,
                7,
                "diamond",
                "Outcome" * (named and not np.isnan(past[reach + 1 :]).all()),
                **hover,
            ),
            parts.labels(
                (marks, [window[0] + np.ptp(window) / 500] * len(marks)),
                dates,
                "bottom center",
                theme.MUTED,
                11,
                **on,
            ),
        ]
        x = parts.axis(
            "", (-1.08 * reach, 1.08 * reach), tickvals=marks, showticklabels=False, fixedrange=True
        )
        axes.append((x, parts.axis("", window, fixedrange=True)))
    titles = [
        words.axis_title(scene, scene.data.variables[c], forecast.averaged) for c in scene.pair
    ]
    year = forecast[scene.data.per_year]
    low, high = (words.amount(scene, scene.growth, year.growth.quantile(p)) for p in (0.05, 0.95))
    noun = scene.terms.noun
    growth = f"average {noun} over the next year" if forecast.averaged else f"{noun} a year ahead"
    start = words.capital(words.as_of(forecast))
    title = f"{start}, {growth} lies between {low} and {high}, nine times in ten"

    def table() -> pd.DataFrame:
        columns = [f"q{100 * level:02.0f}" for level in LEVELS]
        frames = {key: pd.DataFrame(q.T, ahead, columns) for key, q in tables.items()}
        for column in scene.pair:
            seen = pd.DataFrame({"observed": observed(forecast, column)}, steps)
            frames["Observed", scene.data.names[column]] = seen.dropna()
        return pd.concat(frames, names=["series", "variable", "horizon"]).reset_index()

    text = [words.risks(scene, forecast[h]) for h in (1, scene.data.per_year)]
    figure = parts.figure(traces, (52, 10, 24, 34), **parts.subplots(axes, titles, 2))
    return Chart(
        title,
        "The median, with 50 and 90% bands",
        "\n".join(text + words.cautions(scene)),
        figure,
        table,
    )
