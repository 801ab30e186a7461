"""Dynamics: what are the regimes, factors and state-dependent responses inside this model?

A model names what it has to show in `Abilities.dynamics`, and a chart names what it `needs`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dash import html

from components.figures import CHARTS
from components.figures.early_warning import control_label, usual_fall
from components.figures.impulses import impulse_of
from components.pages import widgets
from components.pages.page import Page, Params, Regions
from components.state.scene import Scene
from components.workspace import Workspace
from engine.data.periods import spoken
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


def _impulse(scene: Scene) -> list[Any]:
    variables = [(variable.name, variable.label) for variable in scene.data.variables]
    usual = impulse_of(scene.but(impulse="")).variable
    scales = [(0, "Standard deviations"), (1, "Own units")]
    return [
        widgets.field("Shock to", widgets.select("impulse", "Shock to", usual, variables)),
        widgets.field(
            "Size",
            widgets.entry("impulse_size", "Size", 1, optional=True),
            widgets.segments("impulse_units", "Size in", 0, scales),
        ),
        widgets.field(
            "Response of", widgets.select("variable", "Response of", scene.growth.name, variables)
        ),
    ]


def _date(scene: Scene) -> list[Any]:
    dates = [(str(origin), spoken(origin)) for origin in scene.origins[::-1]]
    return [widgets.field("Date", widgets.select("origin", "Date", dates[0][0], dates))]


def _factor_shock(scene: Scene) -> list[Any]:
    label = "Shock to the factor (s.d.)"
    size = widgets.entry("impulse_size", label, 1, optional=True)
    return [widgets.field(label, size), *_date(scene)]


def _series(scene: Scene) -> list[Any]:
    variables = [(variable.name, variable.label) for variable in scene.data.variables]
    return [
        widgets.field("Series", widgets.select("variable", "Series", scene.growth.name, variables))
    ]


def _regression(scene: Scene) -> list[Any]:
    return [*_series(scene), widgets.horizon_control(scene)]


def _fall(scene: Scene) -> list[Any]:
    label = control_label(scene)
    return [widgets.field(label, widgets.entry("fall", label, usual_fall(scene), optional=True))]


def _can_fall(scene: Scene) -> bool:
    """A factor's series, such as credit or rates, are seldom output."""
    abilities = scene.model_class.abilities
    return abilities.cumulative and "factor" not in abilities.dynamics


def _varies(scene: Scene) -> bool:
    """Whether responses can depend on the state, the sign or the size."""
    return len(getattr(scene.model, "states", ())) > 1


ROWS = (
    Row(("regimes",), 27),
    Row(("threshold",), 18),
    Row(("transitions",), 20),
    Row(("centroids",), 25),
    Row(("impulse",), 27, _impulse),
    Row(("impulse-sizes",), wanted=_varies),
    Row(("impulse-dates",), wanted=_varies),
    Row(("impulse-date",), 18, _date, _varies),
    Row(("projection",)),
    Row(("factor",), 27),
    Row(("factor-series",), controls=_series),
    Row(("factor-responses",), controls=_factor_shock),
    Row(("factor-asymmetry",)),
    Row(("factor-evidence",), 16),
    Row(("quantile-coefficients",), 27, _regression),
    Row(("quantile-averages",), 25),
    Row(("output-fall",), controls=_fall, wanted=_can_fall),
    Row(("convergence",), 15),
)


def _row(scene: Scene, row: Row) -> list[Any]:
    names = [name for name in row.charts if CHARTS[name].suits(scene.model_class)]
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
    model, model_class = scene.fit_shown, scene.model_class
    if not model_class.abilities.dynamics:
        return {
            "headline": f"The {model_class.label} model has no regimes or factors. "
            "To see why an outlook splits, choose one that has",
            "caution": "",
        }
    if "responses" in model_class.abilities.dynamics:
        impulse_of(scene), scene.variable  # refuses a shock that does not exist
    description = model_class.description
    return {
        "headline": f"{model_class.label}: {description[0].lower()}{description[1:-1]}",
        "caution": " ".join(model.sample_cautions() + model.cautions(model.sample.values)),
    }


PAGE = Page("Dynamics", layout, texts, ignores=("cumulative", "pin", "bands", "state"))
