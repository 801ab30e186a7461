"""Shocks: what if policy removes this tail, or this stress hits?"""

from typing import Any

from dash import html

from components.pages import (
    shock_actions,  # noqa: F401 - registers the page's actions
    shock_paths,
    widgets,
)
from components.pages.date_slider import date_text, footer
from components.pages.page import Page, Params, Regions
from components.pages.shock_forms import deviations, shock_form
from components.state import presets
from components.state.scene import Scene
from components.state.view import ALWAYS, MOST_SCENARIOS, encode
from components.storage import saved_scenarios
from components.style import theme
from components.text import words
from components.workspace import Workspace
from engine import Baseline, Scenario
from engine.core.errors import unknown
from engine.core.files import parse_json

TABS = {
    "": "Outlook",
    "paths": "Paths",
    "difference": "Difference",
    "responses": "Responses",
    "risks": "Risks",
    "table": "Table",
    "dates": "Every date",
    "compare": "Side by side",
    "weights": "Weights",
}


def start(scene: Scene) -> Params:
    """With no scenario: Explore's cap, or the 2008 backstop, or a backstop for the date."""
    view = scene.view
    if view.scenarios:
        return {}
    if view.cap is not None:
        return {"scenarios": encode([scene.cap_scenario(view.cap).to_dict()])}
    undated = view.origin in ("", presets.CRISIS) and not (view.state or view.as_of)
    if presets.has_crisis(scene) and undated:
        scenario = presets.experiment(next(iter(presets.EXPERIMENTS)))
        return {"scenarios": encode([scenario.to_dict()]), "origin": presets.CRISIS, "horizon": "2"}
    horizon = max(view.horizon, 2)  # a backstop leaves growth alone on impact
    return {"scenarios": encode([presets.backstop(scene).to_dict()]), "horizon": str(horizon)}


def layout(workspace: Workspace, scene: Scene, typed: Params) -> Regions:
    tabs = widgets.segments("tab", "View", "", list(TABS.items()))
    return {
        "top": [widgets.lead()],
        "side": [html.Div(_editor(workspace, scene, typed), className="stack editor")],
        "body": [
            html.Div([tabs, html.Span(className="spacer"), *_controls(scene)], className="toolbar"),
            _tab(scene),
        ],
        "dock": footer(scene),
    }


def _controls(scene: Scene) -> list[Any]:
    tab = scene.view.tab
    variables = [(v.name, v.label) for v in scene.data.variables]
    variable = widgets.select("variable", "Variable", scene.growth.name, variables)
    bands = widgets.act(
        "Add 95% bands", "bands", title="A moving-block bootstrap: blocks of 8, 500 draws"
    )
    horizon = widgets.horizon_control(scene, compact=True)
    controls = {
        "": [widgets.switch("fit", "Close up", "", ALWAYS, ""), horizon],
        "responses": [variable, bands],
        "risks": [bands],
        "table": [variable],
        "compare": [],
        "paths": [],
        "weights": [],
    }
    return controls.get(tab, [horizon])


def _tab(scene: Scene) -> Any:
    def card(name: str, className: str = "") -> Any:
        return widgets.card(scene, name, titled=False, className=className)

    def beside(main: str, upper: str, lower: str) -> Any:
        stack = html.Div([card(upper, "short"), card(lower)], className="stack")
        return html.Div([card(main), stack], className="pair screenful")

    match scene.view.tab:
        case "":
            return beside("outlook", "impact", "horizons")
        case "difference":
            return beside("difference", "cdf-difference", "differences")
        case "paths":
            return html.Div(card("paths"), className="screenful")
        case "weights":
            draft = widgets.act("Draft a scenario for the largest gap", "draft_scenario")
            said = widgets.text("text:scenario-weights", "p", "muted")
            weights = [widgets.card(scene, "scenario-weights"), said, html.Div(draft)]
            stack = html.Div(weights, className="stack")
            if scene.staff:
                return html.Div(
                    [stack, widgets.card(scene, "staff-view")], className="pair screenful"
                )
            return html.Div(stack, className="screenful")
        case tab:
            name = {"table": "response-table", "dates": "every-date", "compare": "scenarios"}.get(
                tab, tab
            )
            return html.Div(widgets.card(scene, name), className="screenful")


def _editor(workspace: Workspace, scene: Scene, typed: Params) -> list[Any]:
    scenarios = parse_json(typed["scenarios"], "link")
    active = min(scene.view.active, len(scenarios) - 1)
    path, shocks = f"scenarios.{active}", scenarios[active].get("shocks")
    forms = [
        shock_form(scene, shock if isinstance(shock, dict) else {}, i, f"{path}.shocks.{i}")
        for i, shock in enumerate(shocks if isinstance(shocks, list) else [])
    ]
    paths = scenarios[active].get("paths")
    forms[:0] = [
        shock_paths.path_form(scene, one if isinstance(one, dict) else {}, f"{path}.paths.{i}")
        for i, one in enumerate(paths if isinstance(paths, list) else [])
    ]
    staff = parse_json(typed.get("baseline", "null"), "link")
    baselines = _saved(workspace, Baseline, scene.staff and scene.staff.name)
    adders = [
        widgets.act("+ Add a shock", "add_shock"),
        widgets.act("+ Add a path", "add_path"),
        widgets.upload("Open table", "upload_scenario", shock_paths.ACCEPT),
    ]
    choices: list[widgets.Option] = [("", "Presets…")]
    if presets.has_crisis(scene):
        choices += [
            (name, f"2008: {name.lower()}", {"act": "preset", "preset": name})
            for name in presets.EXPERIMENTS
        ]
    choices += [
        (name, label, {"act": "preset", "preset": name})
        for name, label in (("adverse", "Adverse stress"), ("backstop", "Policy backstop"))
    ]
    top = [
        widgets.segments("active", "Scenario", 0, [(i, "ABC"[i]) for i in range(len(scenarios))]),
        widgets.act(
            "+ Compare",
            "add_scenario",
            className="quiet",
            hidden=len(scenarios) >= MOST_SCENARIOS,
            title="Add a scenario beside this one",
        ),
        widgets.go("Remove", {path: None, "active": None}, "quiet", hidden=len(scenarios) < 2),
        html.Span(className="spacer"),
        widgets.Custom("Undo"),
    ]
    name = widgets.entry(f"{path}.name", "Scenario name", "Scenario", numeric=False)
    return [
        html.Div(top, className="row"),
        html.Div(
            [name, widgets.select("preset", "Presets", "", choices)], className="row unbroken"
        ),
        widgets.error(f"{path}.name"),
        widgets.Custom("TableQuestion"),
        html.Div(forms, className="stack", style={"--colour": theme.SCENARIOS[active][0]}),
        widgets.text("divergence", "p", "muted"),
        widgets.text("plausibility", "p"),
        widgets.text("explanation", "p", "caution"),
        widgets.text("table-notes", "p", "muted", role="status"),
        html.Div(adders, className="row"),
        widgets.Custom(
            "Fold",
            label="Staff baseline",
            className="staff",
            children=shock_paths.baseline_form(scene, staff, baselines),
        ),
        widgets.fold("Solve for a target", _solver(scene)),
        widgets.fold("Save and share", _files(workspace, scenarios[active].get("name"))),
    ]


def _solver(scene: Scene) -> list[Any]:
    variables = sorted(
        ((v.name, v.label) for v in scene.data.variables),
        key=lambda v: v[0] != scene.financial.name,
    )
    horizons = [(h, words.ahead(scene, h)) for h in range(1, scene.horizons + 1)]
    fields = [
        ("Smallest", widgets.choice("kind", "Kind", [("cap", "cap or floor"), ("shift", "shift")])),
        ("on", widgets.choice("variable", "Variable to shock", variables)),
        ("ordered", widgets.choice("order", "Ordered", [("last", "last"), ("first", "first")])),
        (
            "that brings",
            widgets.choice(
                "measure",
                "Measure",
                [("growth_at_risk", scene.terms.at_risk), ("bad_mass", "tighter modes’ mass, %")],
            ),
        ),
        ("to", widgets.box("target", "Target", className="number")),
        ("by", widgets.choice("horizon", "Target horizon", horizons, scene.data.per_year)),
    ]
    return [
        *(widgets.field(label, control) for label, control in fields),
        widgets.error("target"),
        widgets.act("Solve, and replace this scenario", "solve", className="primary"),
        widgets.text("solution", "p", role="status"),
    ]


def _files(workspace: Workspace, current: object) -> list[Any]:
    buttons = [
        widgets.act("Save", "save_scenario"),
        widgets.Custom("Download", url="scenario.json", label="Download", className="button"),
        widgets.upload("Upload", "upload_scenario", shock_paths.ACCEPT),
        html.Button("Copy link", id="copy-link"),
    ]
    saved = _saved(workspace, Scenario, current)
    return [html.Div(buttons, className="row"), widgets.error("scenario-file"), *saved]


def _saved(workspace: Workspace, kind: saved_scenarios.Kind, current: object) -> list[Any]:
    what = kind.__name__.lower()
    return [
        html.Div(
            [
                widgets.act(name, f"open_{what}", {"name": name}, "quiet saved", title="Open"),
                widgets.act(
                    "Replace", f"save_{what}", {"replace": True}, "quiet", hidden=name != current
                ),
                widgets.act(
                    "Delete",
                    f"delete_{what}",
                    {"name": name},
                    "quiet",
                    confirm=f"Delete the saved {what} “{name}”?",
                ),
            ],
            className="row unbroken",
        )
        for name in saved_scenarios.names(workspace.folder, kind)
    ]


def texts(scene: Scene) -> dict[str, str]:
    if scene.view.tab not in TABS:
        raise unknown("tab", scene.view.tab, list(TABS)[1:], "tab")
    scene.variable  # noqa: B018 - refuses one that does not exist
    divergence = scene.response.divergence
    closest = ""
    if divergence is not None:
        closest = f"Meeting the views takes a divergence of {divergence:.3f} (Kullback–Leibler)."
    return (
        date_text(scene)
        | deviations(scene)
        | shock_paths.texts(scene)
        | {
            "headline": words.effect(scene),
            "caution": " ".join(words.cautions(scene)),
            "divergence": closest,
        }
    )


PAGE = Page("Shocks", layout, texts, start, ignores=("cumulative", "pin"), preload=True)
