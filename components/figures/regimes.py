"""What a model's regimes or typical states are, and when the economy was in them."""

from typing import Any, cast

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.bars import bars
from components.figures.chart import Chart, chart
from components.state.scene import Scene
from components.style import theme
from components.text import words
from engine.data.periods import spoken
from engine.models.bayesian import SwitchingModel, ThresholdModel
from engine.models.bayesian.regimes import RegimeModel
from engine.models.rbf import RbfModel

CRISIS = theme.ORANGES[1]
FITTED = ("origin",)  # which in real time decides the fit
BINS = 30


def _years(model: RegimeModel[Any]) -> list[str]:
    """The spells of half a year or more, as 1974–75. Those under a year apart are joined."""
    year, joined = model.data.per_year, list[list[int]]()
    for first, end in model.spells():
        if 2 * (end + 1 - first) < year:
            continue
        if joined and first - joined[-1][1] <= year:
            joined[-1][1] = end
        else:
            joined.append([first, end])
    longest = sorted(sorted(joined, key=lambda spell: spell[0] - spell[1])[:5])
    ends = [[model.data.dates[row].year for row in spell] for spell in longest]
    return [
        f"{first}" + f"–{str(end)[2 * (end // 100 == first // 100) :]}" * (end > first)
        for first, end in ends
    ]


@chart(
    "regimes",
    FITTED,
    "The orange shading fills as much of the height as the probability that the period was in the "
    "crisis regime, judged with all the sample. A dashed line is the threshold's median. "
    "Periods left out of estimation have no regime, and may run off the chart.",
    quick=False,
    needs="regimes",
)
def regimes_chart(scene: Scene) -> Chart:
    data = (model := cast(RegimeModel[Any], scene.fit_shown)).data
    count = len(model.sample.values)
    dates, crisis = data.dates[:count], np.full(count, np.nan)
    crisis[model.sample.rows] = model.crisis
    x, half = parts.years(dates, data), 0.5 / data.per_year
    steps = np.column_stack([x - half, x + half]).ravel()
    other = data.growth if model.driver != data.growth else data.financial
    traces, axes = [], []
    for k, column in enumerate((model.driver, other)):
        values, on = data.values[:count, column], parts.on(k)
        used = values[model.sample.usable]
        low, high = used.min() - 0.05 * np.ptp(used), used.max() + 0.05 * np.ptp(used)
        shade = low + (high - low) * np.nan_to_num(crisis).repeat(2)
        texts = [
            spoken(date) + ("" if np.isnan(p) else f", {p:.0%} crisis")
            for date, p in zip(dates, crisis, strict=True)
        ]
        hover: dict[str, Any] = {"text": texts, "hovertemplate": "%{text}: %{y:.2f}<extra></extra>"}
        traces += [
            parts.band(
                steps, low, shade, CRISIS, "Probability of the crisis regime" * (not k), **on
            ),
            parts.line((x, values), theme.NAVY, 1.4, **hover, **on),
        ]
        across = parts.axis(
            "", (steps[0], steps[-1]), showgrid=False, showline=True, tickformat="d"
        )
        axes.append((across | ({"matches": "x"} if k else {}), parts.axis("", (low, high))))
    if isinstance(model, ThresholdModel):
        level = np.median(model.in_units(model.chain[:, 0]))
        traces.append(
            parts.line((steps[[0, -1]], [level] * 2), theme.ORANGE, 1.5, "dash", "Threshold")
        )
    titles = [words.axis_title(scene, data.variables[column]) for column in (model.driver, other)]
    spells, latest = _years(model), model.sample.rows[-1]
    when = f", above all in {words.listed(spells)}" if spells else ", never for long"
    if model.crisis.mean() > 0.5:
        when = ", so here that is the usual state, and no emergency"
    return Chart(
        f"The economy spent {words.percent(model.crisis.mean())} of the time in the crisis regime"
        + when,
        "Regimes through time, over the data",
        f"The probability of the crisis regime in {spoken(dates[latest])} is "
        f"{words.percent(crisis[latest])}.",
        parts.figure(traces, (48, 10, 26, 40), hovermode="x", **parts.subplots(axes, titles, 1)),
        lambda: pd.DataFrame(
            [[str(d), p, *v] for d, p, v in zip(dates, crisis, data.values, strict=False)],
            columns=["period", "crisis_probability", *data.names],
        ),
    )


def _bars(edges: Any, heights: Any, gap: float, **extra: Any) -> parts.Trace:
    step = edges[1] - edges[0]
    return bars(edges[:-1] + step / 2, heights, theme.BLUES[3], width=step * (1 - 2 * gap), **extra)


@chart(
    "threshold",
    FITTED,
    "How probable each level of the threshold is, given the data, and each delay between crossing "
    "it and the change of regime. The shape is jagged because every observation that a threshold "
    "passes changes regime.",
    quick=False,
    needs="threshold",
)
def threshold_chart(scene: Scene) -> Chart:
    model = cast(ThresholdModel, scene.fit_shown)
    variable, (levels, delays) = scene.data.variables[model.driver], model.chain.T
    levels = model.in_units(levels)
    low, high = np.quantile(levels, [0.002, 0.998])
    margin = 0.05 * model.sample.sd[model.driver]
    edges = np.linspace(low - margin, high + margin, BINS + 1)
    mass = np.histogram(levels, edges)[0] / levels.size
    each = np.arange(1, model.settings.delays + 1)
    chances = np.bincount(delays.astype(int), minlength=each.size + 1)[1:] / delays.size
    traces = [
        _bars(edges, mass, 0.06),
        _bars(np.arange(0.5, each.size + 1), chances, 0.15, **parts.on(1)),
    ]
    up, word = parts.axis(tickformat=".0%", rangemode="tozero"), scene.data.period_word
    axes = [
        (parts.axis(words.axis_title(scene, variable), showgrid=False, zeroline=False), up),
        (parts.axis(f"{word.title()}s", showgrid=False, dtick=1), up),
    ]
    median, low, high = (
        words.amount(scene, variable, value) for value in np.quantile(levels, [0.5, 0.1, 0.9])
    )
    side, delay = "above" if model.side > 0 else "below", int(each[chances.argmax()])
    return Chart(
        f"A crisis begins {words.count(delay, word)} after {variable.label} moves {side} {median}",
        "Posterior probability of the threshold and the delay",
        f"The threshold lies from {low} to {high} with 80% probability. "
        f"That delay has a probability of {words.percent(chances.max())}.",
        parts.figure(
            traces, (28, 10, 44, 44), **parts.subplots(axes, ["Threshold", "Delay"], 2, (0.08, 0))
        ),
        lambda: pd.DataFrame(
            {
                "parameter": ["threshold"] * BINS + ["delay"] * each.size,
                "low": np.append(edges[:-1], each),
                "high": np.append(edges[1:], each),
                "probability": np.append(mass, chances),
            }
        ),
    )


@chart(
    "transitions",
    FITTED,
    "The chance that the next period is in a crisis, at each level of the regime variable. "
    "Flat lines would mean that it tells nothing about switches. Bands hold 80% of the posterior.",
    quick=False,
    needs="transitions",
)
def transitions_chart(scene: Scene) -> Chart:
    model = cast(SwitchingModel, scene.fit_shown)
    variable, seen = scene.data.variables[model.driver], model.sample.before[:, model.driver]
    levels, traces, tables = np.linspace(seen.min(), seen.max(), 60), [], []
    shown = model.in_units(levels)
    styles = (("From calm", theme.BLUE, "solid"), ("From a crisis", theme.ORANGE, "dash"))
    for crisis, (name, colour, dash) in enumerate(styles):
        low, median, high = np.quantile(model.chance(levels[:, None], crisis), [0.1, 0.5, 0.9], 1)
        hover = "%{x:.2f}: %{y:.0%}<extra></extra>"
        traces += [
            parts.band(shown, low, high, theme.translucent(colour, 0.15)),
            parts.line((shown, median), colour, 2.2, dash, name, hovertemplate=hover),
        ]
        columns = {"level": shown, "probability": median, "low": low, "high": high}
        tables.append(pd.DataFrame({"regime": model.states[crisis], **columns}))
    usual, adverse = (
        f"{words.percent(float(np.median(model.chance(level, 0))))} with {variable.label} at "
        + words.amount(scene, variable, float(model.in_units(level)))
        for level in np.quantile(seen, [0.5, 0.5 + 0.45 * model.side])
    )
    return Chart(
        f"The chance of falling into a crisis is {usual}, and {adverse}",
        f"Probability of the crisis regime next {scene.data.period_word}",
        "The first level is the sample's median, and the second its worst one in twenty. "
        "In simulations where conditions also had a direct effect, these 80% bands held the "
        "truth about 60% of the time.",
        parts.figure(
            traces,
            (28, 10, 44, 44),
            xaxis=parts.axis(words.axis_title(scene, variable), showgrid=False, zeroline=False),
            yaxis=parts.axis("", (0, 1.02), tickformat=".0%"),
        ),
        lambda: pd.concat(tables, ignore_index=True),
    )


@chart(
    "centroids",
    FITTED,
    "The network forecasts by blending what followed a few typical states, its centroids, each the "
    "more the nearer it is. Two of their coordinates are drawn over the data. The BIC weighs the "
    "fit against the number of weights, and its lowest point chooses how many there are.",
    quick=False,
    needs="centroids",
)
def centroids_chart(scene: Scene) -> Chart:
    model, pair = cast(RbfModel, scene.fit_shown), list(scene.pair)
    counts, bic = np.array(list(model.criteria.items())).T
    observed, centroids = map(model.sample.scales.to_units, (model.sample.after, model.centroids))
    chosen, bic = len(model.centroids), bic - bic.min()
    traces = [
        parts.dots(observed[:, pair].T, theme.BLUES[2], 6, name="Observations"),
        parts.dots(centroids[:, pair].T, theme.ORANGE, 12, "diamond", "Centroids"),
        parts.line(
            (counts, bic), theme.BLUE, hovertemplate="%{x}: %{y:.1f}<extra></extra>", **parts.on(1)
        ),
        parts.dots(([chosen], [0]), theme.ORANGE, 12, "diamond", **parts.on(1)),
    ]
    across, up = (parts.axis(words.axis_title(scene, scene.data.variables[j])) for j in pair)
    whole = parts.axis("Centroids", showgrid=False, dtick=1 + counts.size // 12)
    titles = ["Typical states", "BIC, above its lowest"]
    how = "as set" if model.settings.centroids else "a number chosen by the BIC"
    return Chart(
        f"The network blends {words.count(chosen, 'typical state')}, {how}",
        "The centroids among the data, and the choice of their number",
        f"They are the best of {model.settings.starts:,} runs of K-means.",
        parts.figure(
            traces,
            (48, 10, 44, 56),
            **parts.subplots([(across, up), (whole, parts.axis())], titles, 2),
        ),
        lambda: pd.DataFrame(centroids, columns=list(scene.data.names)),
    )
