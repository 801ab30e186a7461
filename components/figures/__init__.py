"""Pure functions from a scene to a chart. The screen and every export use these same ones.

Importing a module here registers its charts.
"""

from components import words
from components.figures import (  # noqa: F401
    calibration,
    contours,
    convergence,
    differences,
    factor,
    factor_responses,
    falls,
    fans,
    history,
    impulses,
    models,
    modes,
    record,
    regimes,
    responses,
    series,
    states,
    story,
)
from components.figures.chart import CHARTS, Chart, Kind
from components.scene import Scene
from engine.errors import MacroscapeError, unknown
from engine.models import MODELS

__all__ = ["CHARTS", "Chart", "build", "follows_date", "kind"]


def kind(name: str) -> Kind:
    if name not in CHARTS:
        raise unknown("chart", name, CHARTS)
    return CHARTS[name]


def follows_date(name: str, scene: Scene) -> bool:
    """Whether a slide of this chart gets a date slider. Slow refits would not keep up."""
    refits = scene.view.real_time and not scene.kind.abilities.quick_refits
    dated = "origin" in kind(name).uses and kind(name).quick and name != "cover"
    return dated and not (scene.view.state or refits)


def build(name: str, scene: Scene) -> Chart:
    if not kind(name).suits(scene.kind):
        able = words.listed([model.label for model in MODELS.values() if kind(name).suits(model)])
        raise MacroscapeError(
            f"The {scene.kind.label} model has no such chart. These have: {able}.", "model"
        )
    chart = kind(name).build(scene)
    if chart.figure:
        layout = chart.figure["layout"]
        for axis in scene.view.zoom.keys() & layout.keys():
            layout[axis] = layout[axis] | {"range": list(scene.view.zoom[axis])}
    return chart
