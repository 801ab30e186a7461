"""History: when was the outlook split or fragile, and for how long?"""

from dash import html

from components.figures.history import INDICATORS
from components.pages import countries, widgets
from components.pages.page import Page, Params, Regions
from components.state.countries import ALL
from components.state.scene import Scene
from components.workspace import Workspace
from engine.data.periods import spoken
from engine.data.sources.quality import country_cautions


def layout(workspace: Workspace, scene: Scene, typed: Params) -> Regions:
    compared = scene.view.countries
    scopes = [("", "This economy"), (compared or ALL, "Across countries")]
    scope = widgets.segments("countries", "Scope", "", scopes)
    if compared:
        tools = [scope, widgets.horizon_control(scene), *countries.chooser(workspace, scene)]
        lead = widgets.lead(slot="title:countries", fallback="Tail risk across countries")
        return {
            "top": [lead, html.Div(tools, className="toolbar")],
            "body": [html.Div(countries.body(workspace, scene), className="stack")],
        }
    options = [(name, label) for name, (label, _) in INDICATORS.items()]
    controls = [
        scope,
        widgets.field("Heat map", widgets.select("indicator", "Heat map", "bad_mass", options)),
        widgets.horizon_control(scene),
        html.Span("Click any date to open it in Explore.", className="muted"),
    ]
    pair = [widgets.card(scene, name, height=19) for name in ("bad-mass", "correlation")]
    cards = [
        widgets.card(scene, "growth-at-risk", height=20),
        *[widgets.card(scene, "split-chance", height=16)] * (scene.view.model == "kernel"),
        widgets.card(scene, "multimodality", height=20),
        widgets.card(scene, "through-time", height=52),
        widgets.fold(
            "The tighter modes’ mass, and the correlation", [html.Div(pair, className="pair")]
        ),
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
    cautions = [hindsight] * (not scene.view.real_time)
    if not scene.view.countries:
        cautions += country_cautions(scene.data, scene.data.usable.nonzero()[0])
    return {
        "headline": f"When the risks were greatest, and the outlook split, from {first} to {last}",
        "caution": " ".join(cautions),
    }


PAGE = Page("History", layout, texts, extend=Workspace.compared)
