"""The Models page's third section: is the split real?"""

from typing import Any

from dash import html

from components.figures.evidence import found
from components.pages import widgets
from components.runtime.jobs import PendingError
from components.state.scene import Scene
from engine.evaluation.evidence.verdict import spoken_p


def body(scene: Scene) -> Any:
    cards = [
        widgets.card(scene, "evidence-test", titled=False),
        widgets.card(scene, "evidence-splits"),
    ]
    return html.Div(cards, className="pair screenful")


def texts(scene: Scene) -> dict[str, str]:
    limit = f"The test looks one {scene.data.period_word} ahead, and can miss close or rare modes."
    try:
        result = found(scene)
    except PendingError:
        return {"headline": "Is the split real?", "caution": limit}
    figures = (
        f"Against one mode, p = {spoken_p(result.p_value)}; against two far apart, "
        f"p = {spoken_p(result.wide_p_value)}."
    )
    return {"headline": result.verdict.removesuffix("."), "caution": f"{figures} {limit}"}
