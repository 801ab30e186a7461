"""History: when was the outlook split or fragile, and for how long?"""

from dash import html

from components.figures.history import INDICATORS
from components.pages import widgets
from components.pages.page import Page, Params, Regions
from components.state.scene import Scene
from components.workspace import Workspace
from engine.data.periods import spoken


def layout(workspace: Workspace, scene: Scene, typed: Params) -> Regions:
    options = [(name, label) for name, (label, _) in INDICATORS.items()]
    controls = [
        widgets.field("Heat map", widgets.select("indicator", "Heat map", "bad_mass", options)),
        widgets.horizon_control(scene),
        html.Span("Click any date to open it in Explore.", className="muted"),
    ]
    pair = [widgets.card(scene, name, height=19) for name in ("bad-mass", "correlation")]
    cards = [
        widgets.card(scene, "growth-at-risk", height=20),
        widgets.card(scene, "split-chance", height=16),
        widgets.card(scene, "multimodality", height=20),
        html.Div(pair, className="pair"),
        widgets.card(scene, "through-time", height=52),
    ]
    return {
        "top": [
            widgets.lead(),
            html.Div(controls, className="toolbar"),
        ],
        "body": [html.Div(cards, className="sections")],
    }


def texts(scene: Scene) -> dict[str, str]:
    scene.outlook  # noqa: B018 - refuses a date or a horizon that does not exist
    first, last = spoken(scene.origins[0]), spoken(scene.origins[-1])
    hindsight = "Full-sample estimates know what came later. Real time shows what was knowable."
    return {
        "headline": f"When the risks were greatest, and the outlook split, from {first} to {last}",
        "caution": "" if scene.view.real_time else hindsight,
    }


PAGE = Page("History", layout, texts)
