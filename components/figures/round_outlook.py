"""Where risks stand this round: the fan beside last round's, the tail, and the scenarios."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.parts import Figure, Trace
from components.state.rounds import COMPARED, round_of
from components.state.scene import Scene
from components.style import theme
from components.text import judgement, rounds, words
from engine import Forecast
from engine.data.periods import spoken
from engine.forecasting.outlook import LEVELS

COLUMNS = [f"q{100 * level:02.0f}" for level in LEVELS]


def _fan(forecast: Forecast, column: int) -> pd.DataFrame:
    """The quantiles by period, starting from the value observed at the origin."""
    ahead = [[o.distribution.marginal(column).quantile(p) for p in LEVELS] for o in forecast]
    periods = pd.period_range(forecast.origin, periods=len(forecast) + 1, name="period")
    return pd.DataFrame([[forecast.past[-1, column]] * len(LEVELS), *ahead], periods, COLUMNS)


Overlay = tuple[str, Forecast, str, str]  # a name, a forecast, a colour and a dash


def _fans(
    scene: Scene, overlays: Sequence[Overlay], ranges: bool, median: str
) -> tuple[Figure, pd.DataFrame]:
    """Growth and conditions after their recent past, with the overlays on the same dates.

    With `ranges` the overlays show their 90% too. Without, the legend is kept for the medians.
    """
    data, now, traces, axes, tables = scene.data, scene.baseline, list[Trace](), [], {}
    columns, count = (data.growth, data.financial), min(len(now.history), 3 * data.per_year // 2)
    past = pd.period_range(end=now.origin, periods=count)
    marks = [scene.origin + h for h in range(-data.per_year, len(now) + 1, data.per_year)]
    for k, column in enumerate(columns):
        on, named, name = parts.on(k), k == 0, data.names[column]
        keyed = named and ranges
        hover = {"hovertemplate": "%{y:.2f}<extra></extra>", **on}
        fan = tables["This round", name] = _fan(now, column)
        x, seen = parts.years(fan.index, data), now.past[-count:, column]
        traces += [
            parts.band(x, fan.q05, fan.q95, theme.BLUES[1], "90%" * keyed, **on),
            parts.band(x, fan.q25, fan.q75, theme.BLUES[2], "50%" * keyed, **on),
            parts.line((x, fan.q50), theme.BLUE, 2.4, name=median * named, **hover),
        ]
        shown = [fan.to_numpy().ravel(), seen]
        for i, (label, forecast, colour, dash) in enumerate(overlays, 1):
            other = _fan(forecast, column)[COLUMNS[::2] if ranges else ["q50"]]
            tables[label if (label, name) not in tables else f"{label} ({i})", name] = other
            at = parts.years(other.index, data)
            for level, values in other.items():
                width, legend = (2, label * named) if level == "q50" else (1, "")
                traces.append(parts.line((at, values), colour, width, dash, legend, **hover))
            shown.append(other.to_numpy().ravel())
        history = (parts.years(past, data), seen)
        traces.append(parts.line(history, theme.INK, 1.8, name="History" * keyed, **hover))
        tables["Observed", name] = pd.DataFrame({"observed": seen}, past.rename("period"))
        if known := [one for one in now.published if one.column == column]:
            points = x[[one.horizon for one in known]], [one.value for one in known]
            first = ranges and not any(trace.get("name") == "Published so far" for trace in traces)
            traces.append(parts.dots(points, "#fff", 8, name="Published so far" * first, **hover))
        across = parts.axis(
            "", parts.around([history[0][0], x[-1]], 0.04), fixedrange=True, tickangle=0,
            tickvals=parts.years(marks, data).tolist(), ticktext=[*map(spoken, marks)],
        )  # fmt: skip
        up = parts.axis("", parts.around(np.concatenate(shown), 0.08), fixedrange=True)
        axes.append((across, up))
    titles = [words.axis_title(scene, data.variables[column]) for column in columns]
    table = pd.concat(tables, names=["series", "variable", "period"]).reset_index()
    figure = parts.figure(traces, (52, 24, 24, 34), **parts.subplots(axes, titles, 2, (0.09, 0.18)))
    return figure, table.astype({"period": str})


@chart(
    "round-fan",
    COMPARED,
    "The line is the median, and the bands hold the middle 50 and 90% of the probability. The "
    "dotted lines are the last round's median and 90% range, for the same dates. A hollow dot is "
    "a value that is already published, in whole or in part.",
    quick=False,
)
def round_fan(scene: Scene) -> Chart:
    this = round_of(scene)
    last = (f"Last round, {rounds.dated(this.before)}", this.before, theme.INK, "dot")
    figure, table = _fans(scene, [last], True, "Median")
    year = this.now[min(this.outlook.horizon + scene.data.per_year, len(this.now))]
    text = [words.risks(scene, outlook) for outlook in (this.outlook, year)]
    if centred := judgement.centred_on(this.now):
        text.append(f"The forecast is {centred}.")
    caption = "The outlook, against the last round’s"
    return Chart(headline(scene), caption, "\n".join(text), figure, lambda: table)


def headline(scene: Scene) -> str:
    this = round_of(scene)
    then, now = (words.at_risk(scene, outlook) for outlook in this.changes.outlooks)
    old, new = (outlook.growth_at_risk() for outlook in this.changes.outlooks)
    move = "unchanged from" if then == now else f"{'up' if new > old else 'down'} from {then}"
    return (
        f"As of {rounds.dated(this.now)}, {scene.terms.at_risk} {words.when(scene, this.outlook)} "
        f"is {now}, {move} last round"
    )


@chart(
    "round-tail",
    COMPARED,
    "Each measure is for the same target period in both rounds. The usual level is the median of "
    "what this fit gives from every quarter of its sample, and 'Worse than' is the share of those "
    "quarters with a better reading. The past readings hold no judgement and no part-period data.",
    quick=False,
)
def round_tail(scene: Scene) -> Chart:
    this, terms = round_of(scene), scene.terms
    table, history = this.changes.table, this.history
    sides = np.array([scene.growth.adverse, scene.growth.adverse, 1])
    numbers = pd.DataFrame({
        "now": table.loc["after"],
        "last_round": table.loc["before"],
        "usual": history.median(),
        "worse_than": ((table.loc["after"] - history) * sides > 0).mean(),
    })  # fmt: skip
    cells = pd.DataFrame(
        [
            [
                words.capital(rounds.measure_name(scene, name)),
                *(rounds.level(scene, name, value) for value in row[:3]),
                words.percent(row[3]),
            ]
            for name, *row in numbers.itertuples()
        ],
        columns=[spoken(this.target), "This round", "Last round", "Usual level", "Worse than"],
    )
    share, first = numbers["worse_than"].iloc[0], history.index[0].year
    side = "worse" if share > 0.5 else "better"
    title = (
        f"{terms.at_risk} is {side} than in {words.percent(max(share, 1 - share))} of quarters "
        f"since {first}"
    )
    text = f"Past readings are this fit’s forecasts for {words.ahead(scene, this.lead)}."
    caption = "The tail, against the last round and against history"
    named = numbers.rename(lambda name: rounds.measure_name(scene, name)).rename_axis("measure")
    return Chart(title, caption, text, None, named.reset_index, cells)


@chart(
    "round-scenarios",
    ("origin", "scenarios"),
    "The fan is this round's forecast, centred on the staff's baseline if there is one. Each other "
    "line is the median under a scenario. The bands hold 50 and 90%, and a hollow dot is a value "
    "that is already published.",
    quick=False,
)
def round_scenarios(scene: Scene) -> Chart:
    now, noun = scene.baseline, scene.terms.noun
    overlays = [
        (response.scenario.name.strip() or "Scenario", response.counterfactual, *style)
        for response, style in zip(scene.responses, theme.SCENARIOS, strict=False)
    ]
    figure, table = _fans(scene, overlays, False, "Baseline")

    def worst(forecast: Forecast) -> tuple[float, str]:
        """How bad its worst median is, and that median with its date."""
        outlook = max(forecast, key=lambda o: scene.growth.adverse * o.growth.quantile(0.5))
        median = outlook.growth.quantile(0.5)
        said = f"{words.amount(scene, scene.growth, median)} {words.when(scene, outlook)}"
        return scene.growth.adverse * median, said

    extreme = "lowest" if scene.growth.bad == "low" else "highest"
    lows = [(*worst(forecast), f"under “{name}”") for name, forecast, *_ in overlays]
    lows.insert(0, (*worst(now), "in the baseline"))
    lines = [f"Median {noun} is {extreme} {where} at {said}." for _, said, where in lows]
    lines += dict.fromkeys(note for response in scene.responses for note in response.notes)
    _, said, where = max(lows, key=lambda low: low[0])
    centred = judgement.centred_on(now)
    caption = f"The forecast, {centred}" if centred else "The model’s own forecast"
    caption += ", and each scenario’s median" * bool(overlays)
    title = f"At its {extreme}, median {noun} is {said}, {where}"
    return Chart(title, caption, "\n".join(lines), figure, lambda: table)
