"""One model against an outside forecaster: who scored better, and whose forecasts came about."""

from typing import Any

import numpy as np
import pandas as pd

from components.figures import parts, track_record
from components.figures.chart import Chart, chart
from components.figures.responses import horizon_axis
from components.state import outside
from components.state.scene import Scene
from components.style import theme
from components.text import outside as said
from components.text import words
from engine.data.outside import Statistic
from engine.data.periods import Span
from engine.evaluation.outside.contest import Contest
from engine.evaluation.outside.reliability import SMALLEST

USES = (*outside.USES, "horizon")
TEST = "The test is Diebold and Mariano's, at 5%. A gap that is not significant may be luck."
SCORES = (
    "Lower is better. A point is scored by its root mean squared error (RMSE), a quantile by its "
    "tick loss, and a chance by the Brier score, the mean squared gap to what happened (1 or 0)."
)
STYLES = ((theme.ORANGE, "dash", "diamond"), (theme.BLUE, "solid", "circle"))  # theirs, and ours


def source(scene: Scene) -> str:
    record = outside.record(scene)
    return f"{track_record.source(scene)} Set against: {record.source or record.name}."


def _sides(scene: Scene) -> list[tuple[str | None, str]]:
    """Each forecaster as the contest knows them, and their name."""
    spec = outside.rival(scene)
    return [(None, outside.record(scene).name), (spec.name, spec.label)]


def _leading(scene: Scene) -> tuple[Contest, Statistic]:
    """The contest, and the kind of forecast in it that says most about risk."""
    contest = outside.shown(scene)
    return contest, contest.leading(scene.view.horizon)


def _scope(scene: Scene, horizon: bool = True) -> str:
    whole, contest = outside.whole(scene), outside.shown(scene)
    found = [words.ahead(scene, scene.view.horizon)] * horizon
    if whole.without_pandemic() is not whole:
        found.append(
            f"{'with' if contest.scored.sum() == whole.scored.sum() else 'without'} the pandemic"
        )
    return "".join(f", {part}" for part in found)


def finding(scene: Scene) -> str:
    (contest, statistic), spec = _leading(scene), outside.rival(scene)
    return said.finding(contest, spec.name, spec.label, statistic, scene.view.horizon)


def evidence(scene: Scene) -> str:
    """The numbers behind the `finding`."""
    (contest, statistic), spec, horizon = _leading(scene), outside.rival(scene), scene.view.horizon
    match = contest.match(spec.name, statistic, horizon)
    periods = contest.origins[contest.counted(statistic, horizon)] + horizon
    return (
        f"Over {words.count(match.count, 'forecast')} of {words.span(Span(*periods[[0, -1]]))}, "
        f"the {said.measure(statistic)} is {said.figure(statistic, match.outside)} for "
        f"{contest.record.name} and {said.figure(statistic, match.model)} for {spec.label} "
        f"({said.standing(match)})."
    )


@chart(
    "outside-scores",
    USES,
    f"{SCORES} Both forecasters are scored on the same periods and outcomes. A filled mark is a "
    f"horizon at which the gap is significant. {TEST}",
    quick=False,
    source=source,
)
def outside_scores(scene: Scene) -> Chart:
    (contest, statistic), spec = _leading(scene), outside.rival(scene)
    horizons = [h for h in contest.horizons if statistic in contest.statistics(h)]
    matches = [contest.match(spec.name, statistic, h) for h in horizons]
    table = pd.DataFrame(map(vars, matches), pd.Index(horizons, name="horizon"))
    firm, traces = np.array([match.significant for match in matches]), []
    for (_, name), column, style in zip(_sides(scene), ("outside", "model"), STYLES, strict=True):
        (colour, dash, symbol), points = style, np.array([horizons, table[column]])
        hover = f"{parts.plain(name)}, +%{{x}}: %{{y:.3f}}<extra></extra>"
        hollow = parts.dots(points[:, ~firm], "#fff", 9, symbol, hovertemplate=hover)
        hollow["marker"]["line"]["color"] = colour
        traces += [parts.line(points, colour, 2.2, dash, name), hollow]
        traces.append(parts.dots(points[:, firm], colour, 12, symbol, hovertemplate=hover))
    measure, top = words.capital(said.measure(statistic)), table[["outside", "model"]].max().max()
    axes = {
        "xaxis": horizon_axis(scene, True) | {"range": [horizons[0] - 0.3, horizons[-1] + 0.3]},
        "yaxis": parts.axis(f"{measure}, lower is better", (0, 1.12 * top or 1), fixedrange=True),
    }
    marks = "Filled marks are significant gaps." if firm.any() else "No gap is significant."
    return Chart(
        finding(scene),
        f"{measure} for {said.subject(contest, statistic)}{_scope(scene, False)}",
        "\n".join([f"{evidence(scene)} {marks}", said.timing(contest), *contest.warnings]),
        parts.figure(traces, (30, 10, 40, 58), **axes),
        lambda: table.rename(columns={"count": "forecasts", "model": spec.name}).reset_index(),
    )


@chart(
    "outside-reliability",
    USES,
    "A reliable forecaster lies along the diagonal. Chances are grouped by size, and set against "
    "how often the event came. Quantiles are set against the share of outcomes below them. Points "
    "are grouped into fifths, and set against the mean outcome. A larger mark holds more "
    "forecasts. One of fewer than five is left off the line, since luck can put it anywhere.",
    quick=False,
    source=source,
)
def outside_reliability(scene: Scene) -> Chart:
    (contest, statistic), horizon = _leading(scene), scene.view.horizon
    tables = [contest.reliability(who, statistic, horizon) for who, _ in _sides(scene)]
    table = pd.concat(
        [own.assign(forecaster=name) for own, (_, name) in zip(tables, _sides(scene), strict=True)],
        ignore_index=True,
    )
    scale: dict[str, Any] = {"window": (-0.04, 1.04), "tickformat": ".0%", "dtick": 0.25}
    if statistic.is_chance:
        titles = f"Chance given to {said.event(contest, statistic)}", "How often it came"
    elif statistic.kind == "quantile":
        titles = "Level of the quantile", "Outcomes below it"
    else:
        unit, drawn = scene.growth.unit and f" ({scene.growth.unit})", table[["said", "seen"]]
        titles = f"Forecast{unit}", f"Mean outcome{unit}"
        low, high = parts.around(drawn, 0.08)
        scale = {"window": (low, high) if low < high else (low - 1, high + 1)}
    traces, form = (
        [parts.line((scale["window"],) * 2, theme.GREY, 1)],
        scale.get("tickformat", ".2f"),
    )
    for own, (_, name), (colour, dash, symbol) in zip(tables, _sides(scene), STYLES, strict=True):
        points = own["said"], own["seen"]
        joined = own[own["forecasts"] >= SMALLEST]
        traces.append(parts.line((joined["said"], joined["seen"]), colour, 2, dash, name))
        hover = f"{parts.plain(name)}: said %{{x:{form}}}, saw %{{y:{form}}}"
        hover += "<br>%{text}<extra></extra>"
        counts = [words.count(count, "forecast") for count in own["forecasts"]]
        marks = parts.dots(points, colour, 9, symbol, text=counts, hovertemplate=hover)
        if statistic.is_chance:
            shares = own["forecasts"] / own["forecasts"].sum()
            marks["marker"] |= {"size": parts.compact(6 + 16 * np.sqrt(shares)), "opacity": 1}
        traces.append(marks)
    x, y = (parts.axis(title, fixedrange=True, **scale) for title in titles)
    theirs, ours = (_came_about(scene, who, name) for who, name in _sides(scene))
    return Chart(
        theirs,
        f"Reliability: what was said against what followed{_scope(scene)}",
        "\n".join([f"{ours}.", f"{finding(scene)}. {evidence(scene)}", *contest.warnings]),
        parts.figure(traces, (30, 10, 40, 58), xaxis=x, yaxis=y),
        lambda: table[["forecaster", "said", "seen", "forecasts"]],
    )


def _came_about(scene: Scene, who: str | None, name: str) -> str:
    """One forecaster's reliability, in the figures that a reader can check most easily."""
    contest, statistic = _leading(scene)
    forecasts, outcomes = contest.pairs(who, statistic, scene.view.horizon)
    if statistic.is_chance:
        came = contest.reliability(who, statistic, scene.view.horizon)
        share = float(np.average(came["seen"], weights=came["forecasts"]))
        return (
            f"{name} gave {said.event(contest, statistic)} a {words.percent(forecasts.mean())} "
            f"chance on average, and it came {words.percent(share)} of the time"
        )
    noun = words.capital(scene.terms.noun)
    if statistic.kind == "quantile":
        periods = words.count(outcomes.size, scene.data.period_word)
        return (
            f"{noun} fell below the {100 * statistic.level:g}% quantile of {name} in "
            f"{(outcomes < forecasts).sum()} of {periods}"
        )
    forecast, outcome = (words.amount(scene, scene.growth, x.mean()) for x in (forecasts, outcomes))
    return f"{name} forecast {scene.terms.noun} of {forecast} on average, and it came to {outcome}"


@chart("outside-table", USES, f"{SCORES} {TEST}", quick=False, source=source)
def outside_table(scene: Scene) -> Chart:
    (contest, _), spec, horizon = _leading(scene), outside.rival(scene), scene.view.horizon
    matches = {one: contest.match(spec.name, one, horizon) for one in contest.statistics(horizon)}
    cells = [
        [
            words.capital(said.subject(contest, one).removeprefix("the ")),
            words.capital(said.measure(one)),
            str(match.count),
            *(said.figure(one, score) for score in (match.outside, match.model)),
            words.capital(said.standing(match)),
        ]
        for one, match in matches.items()
    ]
    name = contest.record.name
    won = sum(match.outside < match.model for match in matches.values())
    firmly = sum(match.outside < match.model and match.significant for match in matches.values())
    columns = ["Forecast", "Score", "Count", f"{name} (outside)", spec.label, "The gap"]
    table = pd.DataFrame(map(vars, matches.values()), pd.Index(map(str, matches), name="statistic"))
    return Chart(
        f"{name} scores better than {spec.label} on {won} of {words.count(len(cells), 'kind')} of "
        f"forecast, and significantly so on {firmly or 'none'}",
        f"Every score{_scope(scene)}",
        "",
        None,
        lambda: table.rename(columns={"count": "forecasts", "model": spec.name}).reset_index(),
        pd.DataFrame(cells, columns=columns),
    )
