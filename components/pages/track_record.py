"""The Models page's second section: how the forecasts have done in real time."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

from dash import html

from components.figures.track_record import pooled, real_time
from components.pages import outside, widgets
from components.runtime.jobs import PendingError
from components.state import backtests
from components.state.scene import Scene
from components.text import trust, words
from engine.data.periods import spoken
from engine.data.real_time import FIRST, LATEST, covered, spoken_outcome


def controls(scene: Scene) -> list[Any]:
    data, view, specs = scene.data, scene.view, backtests.compared(scene)
    rows = backtests.design(scene)[1]
    earliest, least = map(max, zip(*(spec.earliest(data) for spec in specs), strict=True))
    possible = compress(data.dates[earliest:-1], covered(data)[earliest:])
    dates = [(str(date), spoken(date)) for date in possible]
    lengths = {years * data.per_year for years in (10, 15, 20, 30)} | {view.window or 0}
    windows: list[widgets.Option] = [("", "Expanding")]
    windows += [(n, f"Rolling, {n / data.per_year:g} years") for n in sorted(lengths) if n >= least]
    steps = sorted({data.per_year, 5 * data.per_year, view.refit_every} - {1})
    refits = [
        (1, f"Every {data.period_word}"),
        *((n, f"Every {n} {data.period_word}s") for n in steps),
    ]
    menus: list[tuple[str, str, Any, Sequence[widgets.Option]]] = [
        ("first_origin", "First forecast", str(data.dates[rows[0]]), dates),
        ("window", "Window", "", windows),
        ("refit_every", "Refit", 1, refits),
    ]
    if data.vintages:
        releases = dict.fromkeys([LATEST, FIRST, "2", "3", view.outcome])
        outcomes = [(one, words.capital(spoken_outcome(one))) for one in releases]
        menus.insert(0, ("outcome", "Score against", LATEST, outcomes))
    design = [
        widgets.field(label, widgets.select(param, label, value, options))
        for param, label, value, options in menus
    ]
    hint = html.P("A sampler takes seconds for each fit. Refit it less often.", className="muted")
    pandemic = widgets.switch("pandemic", "Score the pandemic", "0", "1", "0")
    spanned = data.dates[-1].year >= 2020 >= data.dates[rows[0]].year
    return [outside.opener(), widgets.popup("Backtest", [*[pandemic] * spanned, *design, hint])]


def body(scene: Scene) -> list[Any]:
    if scene.view.outside:
        return outside.body(scene)

    def pair(height: float, *names: str) -> Any:
        cards = [widgets.card(scene, name, height=height) for name in names]
        return html.Div(cards, className="pair")

    specs = backtests.compared(scene)
    table = 7 + 1.9 * len(specs)
    answers = [
        html.Div([widgets.text(f"purpose-{k}", "h2"), widgets.text(f"answer-{k}", "p")])
        for k in range(2)
    ]
    overview = [
        html.Div(answers, className="pair answers"),
        widgets.card(scene, "tail-record", height=25),
        widgets.card(scene, "leaderboard", height=table),
        pair(24, "scores-by-horizon", "bayes-factors"),
    ]
    if not scene.view.focus:
        more = widgets.go("A closer look", {"focus": specs[-1].name})
        hint = html.Span("Calibration, weights, settings and every score.", className="muted")
        return [*overview, html.Div([more, hint], className="row")]
    models = [(spec.name, spec.label) for spec in specs]
    variables = [(v.name, v.label) for v in scene.data.variables]
    closer = [
        html.H2("A closer look"),
        widgets.field("Model", widgets.select("focus", "Model to look at", specs[-1].name, models)),
        widgets.field(
            "Variable", widgets.select("variable", "Variable", scene.growth.name, variables)
        ),
        widgets.go("Close", {"focus": None}, "quiet"),
    ]
    extras = ["pool-weights"] * bool(pooled(scene))
    extras += ["setting-scores"] * bool(backtests.tunable(scene))
    return [
        *overview,
        html.Div(closer, className="toolbar closer"),
        pair(26, "calibration", "real-time-quantiles"),
        *([pair(22, *extras)] if extras else []),
        widgets.card(scene, "tail-scores", height=table),
        widgets.card(scene, "coverage", height=table),
        widgets.card(scene, "scores-table", height=table),
        *([widgets.card(scene, "model-choice", height=20)] if len(specs) > 1 else []),
    ]


def texts(scene: Scene) -> dict[str, str]:
    scene.variable  # noqa: B018 - refuses one that does not exist
    caution = real_time(scene)
    if scene.view.outside:
        return outside.texts(scene, caution)
    try:
        result, horizon = backtests.shown(scene), scene.view.horizon
    except PendingError:
        return {"headline": "Which model has earned trust?", "caution": caution}
    found = {
        "headline": trust.headline(result, horizon),
        "caution": " ".join([*result.warnings, caution]),
    }
    for k, (purpose, answer) in enumerate(trust.purposes(result, horizon)):
        found |= {f"purpose-{k}": purpose, f"answer-{k}": answer}
    return found
