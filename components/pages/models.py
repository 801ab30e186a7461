"""Models: do they agree, and which has earned trust?"""

from typing import Any

from dash import html

from components.figures.models import agreement, chosen, side_by_side
from components.pages import evidence, outside, track_record, widgets
from components.pages.actions import Reply, Request, action
from components.pages.date_slider import date_text, footer
from components.pages.header import model_menu
from components.pages.page import Page, Params, Regions
from components.state import backtests, presets
from components.state.scene import Scene
from components.workspace import Workspace
from engine.models import MODELS

SECTIONS = (("", "Outlooks"), ("record", "Track record"), ("evidence", "Is the split real?"))


def layout(workspace: Workspace, scene: Scene, typed: Params) -> Regions:
    sections = widgets.segments("section", "Section", "", SECTIONS)
    horizon, spacer = widgets.horizon_control(scene, compact=True), html.Span(className="spacer")
    if scene.view.section == "evidence":
        top = [widgets.lead(), html.Div([sections], className="toolbar")]
        return {"top": top, "body": [evidence.body(scene)]}
    if scene.view.section:
        names = [spec.name for spec in backtests.compared(scene)]
        picker = outside.sides(scene) if scene.view.outside else _picker(names)
        controls = [sections, picker, spacer, horizon, *track_record.controls(scene)]
        return {
            "top": [widgets.lead(), html.Div(controls, className="toolbar")],
            "body": [html.Div(track_record.body(scene), className="sections record")],
        }
    names = chosen(scene)
    side = [
        widgets.card(scene, "models-risk", titled=False),
        widgets.card(scene, "models-table", False, 5.1 + 1.5 * len(names), "short"),
    ]
    cards = [widgets.card(scene, "models", titled=False), html.Div(side, className="stack")]
    controls = [sections, _picker(names), spacer, _scenario(scene), horizon]
    return {
        "top": [widgets.lead(), html.Div(controls, className="toolbar")],
        "body": [html.Div(cards, className="pair screenful")],
        "dock": footer(scene),
    }


def _picker(names: list[str]) -> Any:
    chips = [
        widgets.go(
            f"{MODELS[name].label} ✕",
            {"models": ",".join(other for other in names if other != name)},
            "chip",
            disabled=len(names) == 1,
            title=f"Remove {MODELS[name].label}",
            **widgets.aria(label=f"Remove {MODELS[name].label}"),
        )
        for name in names
    ]
    others: list[widgets.Option] = [
        (name, model.label, {"models": ",".join([*names, name])})
        for name, model in MODELS.items()
        if name not in names
    ]
    more = model_menu("another", "Add a model", "", [("", "Add a model…"), *others])
    return html.Div([*chips, more], className="row compared")


def _scenario(scene: Scene) -> Any:
    """The scenarios that came from the Shocks page, or else a preset."""
    options: list[widgets.Option] = [("", "None", {"scenarios": None, "cap": None, "active": None})]
    options += [(str(i), s.name, {"active": i}) for i, s in enumerate(scene.scenarios)]
    if not scene.scenarios:
        options += [
            (name, label, {"act": "compare_under", "preset": name})
            for name, label in (("adverse", "Adverse stress"), ("backstop", "Policy backstop"))
        ]
    now = str(scene.active) if scene.scenarios else ""
    return widgets.field("Scenario", widgets.select("scenario", "Scenario", now, options))


@action
def compare_under(request: Request) -> Reply:
    """The stress lasts one period, since not every model can hold a shock."""
    scene, adverse = request.scene, request.values.get("preset") == "adverse"
    preset = presets.adverse(scene, held=False) if adverse else presets.backstop(scene)
    return Reply(go={"scenarios": [preset.to_dict()], "active": None})


def texts(scene: Scene) -> dict[str, str]:
    if scene.view.section:
        return (evidence if scene.view.section == "evidence" else track_record).texts(scene)
    entries = side_by_side(scene)
    cautions = [entry.refusal for entry in entries if entry.refusal]
    cautions += [f"{e.label}: {warning}" for e in entries for warning in e.baseline.warnings]
    return date_text(scene) | {"headline": agreement(scene), "caution": " ".join(cautions)}


PAGE = Page("Models", layout, texts, ignores=("cumulative", "pin", "bands"))
