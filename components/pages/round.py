"""Round: where do risks stand today, what moved them, and do our scenarios cover them?"""

from contextlib import suppress
from datetime import date
from typing import Any

from dash import html

from components.briefing import rolling
from components.briefing.repository import kept_name
from components.figures.round_outlook import headline
from components.pages import shock_paths, widgets
from components.pages.actions import Reply, Request, action
from components.pages.page import Page, Params, Regions
from components.runtime.jobs import PendingError
from components.state.rounds import MODEL, round_of
from components.state.scene import Scene
from components.state.view import MOST_SCENARIOS, View
from components.text import judgement, words
from components.workspace import Workspace
from engine import MacroscapeError, Scenario
from engine.data.as_of import LATEST
from engine.data.periods import spoken
from engine.data.ragged_edge import knowledge, overdue
from engine.data.sources.named import is_published
from engine.rounds.centring import CentredForecast
from engine.shocks.paths.tables import read_scenario

MOST_BRIEFINGS = 8  # that are offered as the last round


class RoundPage(Page):
    """It has defaults of its own: the recommended model, and all the data that are held."""

    def scene(self, workspace: Workspace, params: Params) -> Scene:
        own = {"as_of": params.get("as_of") or LATEST}
        if "model" not in params and workspace.defaults.get("model") in (None, View().model):
            own["model"] = MODEL
        return super().scene(workspace, {**params, **own})


def layout(workspace: Workspace, scene: Scene, typed: Params) -> Regions:
    measures = [
        ("growth_at_risk", scene.terms.at_risk),
        ("median", "Median"),
        ("chance", f"Chance of {scene.terms.event}"),
    ]
    beside = (("round-tail", 13), ("drivers", 18.4))
    standing = [
        widgets.card(scene, "round-fan", titled=False, height=32),
        html.Div([widgets.card(scene, name, height=h) for name, h in beside], className="stack"),
    ]
    changed = [widgets.card(scene, name, height=22) for name in ("changes", "changes-contour")]
    body = [
        html.Div(standing, className="pair outlook-now"),
        _question(
            "What has changed since the last round?",
            widgets.segments("measure", "Measure", "growth_at_risk", measures),
        ),
        html.Div(changed, className="pair"),
        *_scenarios(scene),
    ]
    return {
        "top": [widgets.lead(), _toolbar(workspace, scene)],
        "body": [html.Div(body, className="sections round")],
    }


def _question(text: str, *controls: Any) -> Any:
    parts = [html.H2(text), html.Span(className="spacer"), *controls]
    return html.Div(parts, className="row part")


def _toolbar(workspace: Workspace, scene: Scene) -> Any:
    if is_published(scene.source):
        refresh = widgets.act("Refresh the data", "refresh_data", {"names": [scene.source.name]})
    else:
        refresh = widgets.go("Load newer data", {"page": "data"})
    day = widgets.entry("as_of", "As of", numeric=False, placeholder="latest, or 2008-10-24")
    targets = [("", "The period under way")]
    with suppress(MacroscapeError):
        targets += [(str(period), spoken(period)) for period in round_of(scene).targets]
    dates = [
        widgets.field("As of", day, param="as_of"),
        widgets.field(
            "Last round", widgets.select("since", "Last round", "", _rounds(workspace, scene))
        ),
        widgets.field("Target period", widgets.select("target", "Target period", "", targets)),
    ]
    tools = [
        widgets.text("freshness", className="muted"),
        refresh,
        html.Span(className="spacer"),
        widgets.popup("Dates", dates),
        widgets.act("Make the briefing", "new_briefing", {"template": "round"}, "primary"),
    ]
    faults = widgets.text("download-faults", "p", "error")
    return html.Div([html.Div(tools, className="toolbar round"), faults])


def _rounds(workspace: Workspace, scene: Scene) -> list[widgets.Option]:
    """The same set-up a period earlier, or a saved briefing with the data that it holds."""
    briefings, since = workspace.briefings, scene.view.since
    default = "The one before" if scene.source.previous else f"A {scene.data.period_word} earlier"
    options: list[widgets.Option] = [("", default, {"since": None, "last": None})]
    options += [(since, since)] if since else []
    for key in briefings.keys()[:MOST_BRIEFINGS]:
        with suppress(MacroscapeError):
            briefing = briefings.open(key)
            last = rolling.main_scene(briefing)
            name = kept_name(key, rolling.main_slide(briefing).data)
            label = f"{briefing.title[:40]}, {last.data.day or spoken(last.origin)}"
            options.append((name, label, {"since": name, "last": rolling.last_view(last)}))
    return options


def _scenarios(scene: Scene) -> list[Any]:
    accept, stories = shock_paths.ACCEPT, [one.to_dict() for one in scene.scenarios]
    editor = {"page": "shocks", "as_of": scene.view.as_of, "origin": str(scene.origin)}
    controls = [
        widgets.upload("Load a baseline", "upload_baseline", accept),
        widgets.upload("Add scenarios", "add_round_scenario", accept, multiple=True),
        widgets.go("Edit them on Shocks", editor, "quiet"),
    ]
    loaded = [_loaded(scene.staff.name, {"baseline": None})] if scene.staff else []
    loaded += [
        _loaded(one["name"], {"scenarios": stories[:i] + stories[i + 1 :] or None, "active": None})
        for i, one in enumerate(stories)
    ]
    hint = html.P(
        "Add your scenarios, as scenario files or as tables with a row for each period. Their "
        "weights will show here, with the risk that none of them covers.",
        className="muted hint",
    )
    cards = [
        widgets.card(scene, "round-scenarios", height=22),
        widgets.card(scene, "scenario-weights", height=22) if stories else hint,
    ]
    notes = [
        html.Div(loaded, className="row"),
        widgets.Custom("TableQuestion"),
        widgets.error("scenario-file"),
        widgets.text("table-notes", "p", "muted", role="status"),
        widgets.text("staff", "p", "muted"),
        widgets.text("scenario-cautions", "p", "muted caution"),
    ]
    return [
        html.Div([_question("Do our scenarios cover the risks?", *controls), *notes]),
        html.Div(cards, className="pair"),
    ]


def _loaded(name: str, removal: dict[str, Any]) -> Any:
    return widgets.go(f"{name[:40]} ✕", removal, "quiet", **widgets.aria(label=f"Remove {name}"))


def texts(scene: Scene) -> dict[str, str]:
    forecast, staff = scene.baseline, ""
    try:
        said = headline(scene)
    except MacroscapeError as error:
        if (
            isinstance(error, PendingError)
            or scene.view.since
            or scene.view.target
            or scene.view.last
        ):
            raise
        said = words.headline(scene)  # there is no earlier round, as each chart then says
    if isinstance(forecast, CentredForecast):
        staff = f"{judgement.distance(forecast)}. {judgement.farthest(forecast)}"
    elif scene.staff:
        staff = f"The baseline is for the forecast from {scene.staff.origin}, so it is not used."
    late = overdue(scene.data, date.today()) if scene.view.as_of == LATEST else []
    return {
        "headline": said,
        "caution": " ".join(forecast.warnings),
        "scenario-cautions": " ".join(
            f"{one.scenario.name}: {one.warnings[0]}" for one in scene.responses if one.warnings
        ),
        "freshness": f"{knowledge(scene.data)}." + " Newer data should be out." * bool(late),
        "staff": staff,
    }


@action
def add_round_scenario(request: Request) -> Reply:
    """It takes the place of a scenario of the same name, or else stands beside the others."""

    def changes(scenario: Scenario, scene: Scene) -> dict[str, Any]:
        others = [one for one in scene.scenarios if one.name != scenario.name]
        if len(others) >= MOST_SCENARIOS:
            raise MacroscapeError(f"At most {MOST_SCENARIOS} scenarios fit a round. Remove one.")
        scene.baseline.shock(scenario)
        return {"scenarios": [one.to_dict() for one in (*others, scenario)]}

    return shock_paths.from_table(request, read_scenario, changes, "round")


PAGE = RoundPage(
    "Round",
    layout,
    texts,
    start=lambda scene: {"model": scene.view.model},
    ignores=("origin", "state", "pin", "cumulative", "cap", "horizon", "zoom"),
)
