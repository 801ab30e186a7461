"""Which model has earned trust: scores, and how the models rank."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from components.figures import parts
from components.figures.chart import Chart, chart
from components.figures.parts import Figure, Trace
from components.figures.responses import horizon_axis
from components.state import backtests
from components.state.scene import Scene
from components.style import theme
from components.text import vintages, words
from engine import Backtest, MacroscapeError
from engine.data.periods import spoken
from engine.data.real_time import spoken_outcome
from engine.evaluation.results import Standing
from engine.forecasting.outlook import LEVELS

USES = (*backtests.USES, "horizon")
LOG_SCORE = (
    "The log score is the log of the probability density that a forecast gave to what then "
    "happened, in all the variables at once. Higher is better: 0.7 more is twice the density."
)


def source(scene: Scene) -> str:
    view, word = scene.view, scene.data.period_word
    window = f"the latest {view.window} {word}s" if view.window else "all the data known by then"
    refits = f", every {view.refit_every} {word}s" if view.refit_every > 1 else ""
    own = view.model in (spec.name for spec in backtests.compared(scene))
    first = spoken(scene.data.dates[backtests.design(scene)[1][0]])
    data = f". {real_time(scene)}" if scene.data.vintages else "; revised data, not vintages."
    return (
        f"Source: {vintages.credit(scene.data)}{data} Real-time forecasts from "
        f"{first}, estimated on {window}{refits}." + f" {words.specification(scene)}." * own
    )


def real_time(scene: Scene) -> str:
    """How far a backtest's data are those of the time."""
    if not scene.data.vintages:
        return "These are today's revised data, not the vintages that a forecaster had at the time."
    return f"{vintages.of_record(scene.data)} Scored against {spoken_outcome(scene.view.outcome)}."


def styles(result: Backtest) -> dict[str, tuple[str, str]]:
    return dict(zip(result.entrants, theme.MODELS, strict=False))


def label(result: Backtest, name: str) -> str:
    return result.entrants[name].label


def scope(scene: Scene, horizon: bool = True) -> str:
    """One quarter ahead, without the pandemic."""
    result = backtests.whole(scene)
    said = [words.ahead(scene, scene.view.horizon)] * horizon
    if result.without_pandemic() is not result:
        said.append(f"{'with' if scene.view.pandemic else 'without'} the pandemic")
    return "".join(f", {part}" for part in said)


def dated(
    scene: Scene, dates: Sequence[pd.Period], values: ArrayLike, *style: Any, **extra: Any
) -> Trace:
    """A line through time, broken wherever a period is left out."""
    series = pd.Series(values, dates).reindex(pd.period_range(dates[0], dates[-1]))
    hover: dict[str, Any] = {
        "text": [*map(spoken, series.index)],
        "hovertemplate": "%{text}: %{y:.2f}<extra></extra>",
    }
    points = parts.years(series.index, scene.data), series
    return parts.line(points, *style, **hover | extra)


def through_time(
    scene: Scene, result: Backtest, traces: Sequence[Trace], y_axis: dict[str, Any]
) -> Figure:
    window = parts.years([result.origins[0], result.origins[-1] + 2], scene.data).tolist()
    return parts.figure(
        traces,
        (30, 10, 26, 54),
        xaxis=parts.axis("", window, showgrid=False, showline=True, tickformat="d"),
        yaxis=y_axis | {"fixedrange": True},
        shapes=parts.recessions(scene.data),
    )


def p_value(p: float | None) -> str:
    if p is None:
        return "too few to test"
    said = "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
    return said.replace(" ", "\N{NO-BREAK SPACE}")


def verdict(scene: Scene) -> str:
    """The leaderboard in a sentence."""
    horizon = scene.view.horizon
    return (
        f"{words.capital(words.ahead(scene, horizon))}, {backtests.shown(scene).verdict(horizon)}"
    )


def _place(standing: Standing) -> str:
    if not standing.behind:
        return "Leads"
    if standing.p_value is None:
        return "Too few forecasts to tell"
    return f"{'Worse' if standing.beaten else 'Not significant'} ({p_value(standing.p_value)})"


@chart(
    "leaderboard",
    USES,
    f"{LOG_SCORE} Every forecast used only what was known at its date. Each model is tested "
    "against the leader (Giacomini and White, at 5%). A gap that is not significant may be luck.",
    quick=False,
    source=source,
)
def leaderboard(scene: Scene) -> Chart:
    whole, result, horizon = backtests.whole(scene), backtests.shown(scene), scene.view.horizon
    other = whole.without_pandemic() if scene.view.pandemic else whole
    side = f"{'Without' if scene.view.pandemic else 'With'} the pandemic"
    boards = {"Log score": result.leaderboard(horizon)}
    text = [f"{result.count(horizon)} forecasts from each model.", *result.warnings]
    if 0 < other.count(horizon) != result.count(horizon):
        boards[side] = other.leaderboard(horizon)
        text.insert(1, f"{side}, {other.verdict(horizon)}.")
    cells, numbers = [], []
    for name in (standing.name for standing in boards["Log score"]):
        own = [next(s for s in board if s.name == name) for board in boards.values()]
        said = [cell for s in own for cell in (words.number(s.log_score, 2), _place(s))]
        cells.append([label(result, name), *said])
        numbers += [
            [label(result, name), k, s.log_score, s.p_value]
            for k, s in zip(boards, own, strict=True)
        ]
    columns = ["Model", "Log score", "Against the leader", side, "Against that leader"]
    return Chart(
        verdict(scene),
        f"Leaderboard{scope(scene)}",
        "\n".join(text),
        None,
        lambda: pd.DataFrame(numbers, columns=["model", "column", "log_score", "p_value"]),
        pd.DataFrame(cells, columns=columns[: len(cells[0])]),
    )


@chart(
    "scores-by-horizon",
    backtests.USES,
    f"{LOG_SCORE} Each line is a model's mean score at each horizon.",
    quick=False,
    source=source,
)
def scores_by_horizon(scene: Scene) -> Chart:
    result = backtests.shown(scene)
    horizons = [h for h in range(1, scene.horizons + 1) if result.count(h)] or [1]
    means = {n: [result.mean(n, "log_score", h) for h in horizons] for n in result.entrants}
    table = pd.DataFrame(means, pd.Index(horizons, name="horizon"))
    table.columns = [label(result, name) for name in means]
    traces = [
        parts.line(
            (horizons, table[name]), colour, 2.2, dash, name,
            hovertemplate=f"{parts.plain(name)}, +%{{x}}: %{{y:.2f}}<extra></extra>",
        )
        for name, (colour, dash) in zip(table, theme.MODELS, strict=False)
    ]  # fmt: skip
    leaders = table.idxmax(axis=1)
    near, far = leaders.iloc[0], leaders.iloc[-1]
    title = f"{near} scores best {words.ahead(scene, 1)}, and "
    title += f"{'also' if near == far else far} {words.ahead(scene, horizons[-1])}"
    axes = {"xaxis": horizon_axis(scene, True), "yaxis": parts.axis("Log score", fixedrange=True)}
    return Chart(
        f"{near} scores best at every horizon" if leaders.nunique() == 1 else title,
        f"Mean log score by horizon{scope(scene, False)}",
        "",
        parts.figure(traces, (30, 10, 40, 54), **axes),
        table.reset_index,
    )


@chart(
    "bayes-factors",
    USES,
    "Each line adds up a model's log scores, less those of the first model. It rises while the "
    "model forecasts better. Beyond one step the forecasts overlap, which overstates the evidence.",
    quick=False,
    source=source,
)
def bayes_factors(scene: Scene) -> Chart:
    result, horizon = backtests.shown(scene), scene.view.horizon
    best, base = result.leaderboard(horizon)[0].name, result.benchmark
    factors = {name: result.bayes_factor(name, base, horizon) for name in result.entrants}
    traces = [
        dated(scene, factors[name].index, factors[name], colour, 2.2, dash, label(result, name))
        for name, (colour, dash) in styles(result).items()
    ]
    gains = result.gains(best, base, horizon)
    ahead = words.percent((gains > 0).sum() / result.count(horizon))
    table = pd.DataFrame({label(result, name): factor for name, factor in factors.items()})
    return Chart(
        f"No model has overtaken {label(result, base)}"
        if best == base
        else f"{label(result, best)} beat {label(result, base)} in {ahead} of forecasts",
        f"Cumulative log Bayes factor against {label(result, base)}{scope(scene)}",
        "",
        through_time(scene, result, traces, parts.axis("Log Bayes factor")),
        lambda: table.set_axis(table.index.astype(str)).reset_index(),
    )


@chart(
    "scores-table",
    (*USES, "variable"),
    "Log scores are better high; those of the tails count extreme outcomes most (Amisano and "
    "Giacomini). The rest are errors, and better low: the CRPS of the whole distribution, the "
    "quantile score of its bad tail, the RMSE of its mean, and the path RMSE of its mean over "
    "all periods up to the horizon. The energy score is the CRPS of all the variables together.",
    quick=False,
    source=source,
)
def scores_table(scene: Scene) -> Chart:
    result, horizon = backtests.shown(scene), scene.view.horizon
    column = scene.data.column(scene.variable.name)
    side = 0 if scene.variable.bad == "low" else -1  # of the measure that has several levels
    measures = {
        "marginal_log_score": "Log score", "left_tail": "Left tail", "right_tail": "Right tail",
        "both_tails": "Both tails", "crps": "CRPS",
        "quantile_score": f"{LEVELS[side]:.0%} quantile", "rmse": "RMSE", "path_rmse": "Path RMSE",
    }  # fmt: skip
    table = pd.DataFrame(
        [
            [float(np.ravel(result.mean(name, m, horizon)[column])[side]) for m in measures]
            + [float(result.mean(name, "energy_score", horizon))]
            for name in result.entrants
        ],
        pd.Index([label(result, name) for name in result.entrants], name="Model"),
        [*measures.values(), "Energy, joint"],
    )
    whole, centre = table["CRPS"].idxmin(), table["RMSE"].idxmin()
    return Chart(
        f"For {scene.variable.label}, {whole} has the lowest CRPS and "
        f"{'' if whole == centre else centre + ' the lowest '}RMSE",
        f"Every score for {scene.variable.label}{scope(scene)}",
        "",
        None,
        table.reset_index,
        table.map(lambda value: words.number(value, 3)).reset_index(),
    )


@chart(
    "model-choice",
    (*USES, "focus"),
    "At each date, the model's past gains in log score over the first model are regressed on the "
    "gain known before each (Giacomini and White). The line is the gain then expected: above zero, "
    "the rule picks the model. The conditional test asks whether gains could be foreseen at all.",
    quick=False,
    source=source,
)
def model_choice(scene: Scene) -> Chart:
    result, horizon = backtests.shown(scene), scene.view.horizon
    name, base = backtests.focus(scene, result), result.benchmark
    name = [*result.entrants][-1] if name == base else name
    choice = result.choice(name, base, horizon)
    if name == base or choice.empty:
        raise MacroscapeError(
            "A choice in real time needs two models and a longer record. Add a model, or choose "
            "an earlier first origin."
        )
    test, dates, colour = result.test(name, base, horizon), choice.index, styles(result)[name][0]
    traces = [
        parts.dots((parts.years(dates, scene.data), choice["gain"]), theme.GREY, 5, name="Actual"),
        dated(scene, dates, choice["expected_gain"], colour, 2.2, name="Expected"),
    ]
    ends = [
        0,
        *choice["gain"].quantile([0.03, 0.97]),
        *choice["expected_gain"].quantile([0.01, 0.99]),
    ]
    window = np.array([min(ends), max(ends)]) + np.ptp(ends) * np.array([-0.1, 0.1])
    mean, foreseen = p_value(test["unconditional_p"]), p_value(test["conditional_p"])
    return Chart(
        f"In real time, {label(result, name)} would have been chosen over {label(result, base)} "
        f"at {words.percent(test['share_chosen'] or 0)} of dates",
        f"Gain in log score{scope(scene)}. "
        f"Test of equal skill: {mean} on average, {foreseen} conditionally",
        "",
        through_time(scene, result, traces, parts.axis("Gain in log score", window)),
        lambda: choice.set_axis(dates.astype(str)).reset_index(),
    )


@chart(
    "setting-scores",
    backtests.USES,
    f"{LOG_SCORE} Each dot is a whole backtest at one value of the setting, so the best is known "
    "only with hindsight. A dotted line is a rule that chooses the value in real time.",
    quick=False,
    source=source,
)
def setting_scores(scene: Scene) -> Chart:
    if not (spec := backtests.tunable(scene)):
        raise MacroscapeError("None of these models has a setting to try. Add one that has.")
    result, (setting, values) = (
        backtests.trials(scene, spec),
        next(iter(spec.model_class.trials.items())),
    )
    title = type(spec.settings).model_fields[setting].title or setting
    tried = [v for v in values if str(v) in result.entrants]
    x = [value for value in tried if not isinstance(value, str)]
    horizons = [1, *[result.horizons] * bool(result.count(result.horizons))]
    table = pd.DataFrame(
        [[result.mean(str(value), "log_score", h) for h in horizons] for value in tried],
        pd.Index(tried, name=setting),
        [words.capital(words.ahead(scene, h)) for h in horizons],
    )
    traces, hover = [], "%{x}: %{y:.2f}<extra></extra>"
    for name, colour in zip(table, (theme.BLUE, theme.ORANGE), strict=False):
        points = x, table[name].loc[x]
        traces += [parts.line(points, colour, 2.2, name=name)]
        traces += [parts.dots(points, colour, 7, hovertemplate=hover)]
        for rule, score in table[name].drop(x).items():
            traces += [parts.line(([x[0], x[-1]], [score, score]), colour, 1.2, "dot")]
            traces += [parts.labels(([x[-1]], [score]), [f" {rule}"], "middle right", colour, 11)]
    first = table.iloc[:, 0].loc[x]
    top, bottom = table.max(axis=None), table.min(axis=None)
    window = [max(bottom, top - 3) - 0.05, top + 0.05]
    axes = {
        "xaxis": parts.axis(title, tickvals=x, showgrid=False, fixedrange=True),
        "yaxis": parts.axis("Log score", window, fixedrange=True),
    }
    return Chart(
        f"With hindsight, the {spec.label} model's best {title.lower()} "
        f"{words.ahead(scene, 1)} is {first.idxmax():g}",
        f"Mean log score against the {title.lower()}{scope(scene, False)}",
        "",
        parts.figure(traces, (30, 30, 40, 54), **axes),
        table.reset_index,
    )


def pooled(scene: Scene) -> tuple[str, list[str]] | None:
    """The model in focus or else the first that is a mixture of others, and their labels."""
    found = (
        (e.name, e.model_class.member_labels(scene.data, e.settings))
        for e in sorted(backtests.compared(scene), key=lambda e: e.name != scene.view.focus)
    )
    return next((pair for pair in found if pair[1]), None)


@chart(
    "pool-weights",
    (*USES, "focus"),
    "The weights that the pool gave its members at each date. They are those that would have "
    "scored best on the forecasts whose outcomes were known by then, starting from its prior.",
    quick=False,
    source=source,
)
def pool_weights(scene: Scene) -> Chart:
    result, horizon = backtests.whole(scene), scene.view.horizon
    name, members = pooled(scene) or ("", [])
    if name not in result.entrants:
        raise MacroscapeError("None of these models is a pool. Add one.")
    result.count(horizon)  # refuses a horizon that does not exist
    table = pd.DataFrame(result.scores[name]["shares"][:, horizon - 1], result.origins, members)
    table = table.dropna()
    own = {label(result, model): colour for model, (colour, _) in styles(result).items()}
    spare = iter([c for c, _ in theme.MODELS if c not in map(own.get, members)])
    x, traces = parts.years(table.index, scene.data), []
    for member, top in table.cumsum(axis=1).items():
        colour = theme.translucent(own.get(member) or next(spare), 0.6)
        traces.append(parts.band(x, top - table[member], top, colour, member))
        traces.append(dated(scene, table.index, top, "#fff", 1))
    latest = table.iloc[-1]
    return Chart(
        f"{label(result, name)} now puts {words.percent(latest.max())} of its weight on "
        f"{latest.idxmax()}",
        f"Weights through time, {words.ahead(scene, horizon)}",
        "",
        through_time(scene, result, traces, parts.axis("Weight", (0, 1), tickformat=".0%")),
        lambda: table.set_axis(table.index.astype(str)).reset_index(),
    )
