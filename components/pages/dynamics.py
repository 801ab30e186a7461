"""Dynamics: what are the regimes, factors and state-dependent responses inside this model?

A model names what it has to show in `Abilities.dynamics`, and a chart names what it `needs`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dash import html

from components import widgets
from components.figures import CHARTS
from components.pages.page import Page, Params, Regions
from components.scene import Scene
from components.workspace import Workspace
from engine.models import MODELS


@dataclass(frozen=True)
class Row:
    """One chart, or two side by side, under the `controls` that they answer to.

    A chart is left out if the model lacks what it needs, and the row if it is not `wanted`.
    """

    charts: tuple[str, ...]
    height: float = 22
    controls: Callable[[Scene], list[Any]] = lambda scene: []
    wanted: Callable[[Scene], bool] = lambda scene: True


ROWS = (Row(("convergence",), 15),)


def _row(scene: Scene, row: Row) -> list[Any]:
    names = [name for name in row.charts if CHARTS[name].suits(scene.kind)]
    if not (names and row.wanted(scene)):
        return []
    cards = [widgets.card(scene, name, height=row.height) for name in names]
    body = html.Div(cards, className="pair") if len(cards) > 1 else cards[0]
    controls = row.controls(scene)
    return [html.Div([html.Div(controls, className="toolbar"), body]) if controls else body]


def _models(scene: Scene) -> Any:
    """The models that have something to show here."""
    cleared = dict.fromkeys(type(scene.settings).model_fields)
    options: list[widgets.Option] = [
        (name, model.label, cleared | {"model": name})
        for name, model in MODELS.items()
        if model.abilities.dynamics
    ]
    return widgets.field(
        "Look inside", widgets.segments("model", "Look inside", scene.view.model, options)
    )


def layout(workspace: Workspace, scene: Scene, typed: Params) -> Regions:
    rows = [part for row in ROWS for part in _row(scene, row)]
    return {
        "top": [widgets.lead(), html.Div(_models(scene), className="toolbar")],
        "body": [html.Div(rows, className="sections")],
    }


def texts(scene: Scene) -> dict[str, str]:
    model, kind = scene.fit_shown, scene.kind
    if not kind.abilities.dynamics:
        return {
            "headline": f"The {kind.label} model has no regimes or factors to look inside",
            "caution": "Choose one of the models below to see why an outlook splits.",
        }
    return {
        "headline": f"Inside the {kind.label} model",
        "caution": " ".join(model.cautions(model.sample.values)),
    }


PAGE = Page("Dynamics", layout, texts, ignores=("cumulative", "pin", "bands", "state"))
