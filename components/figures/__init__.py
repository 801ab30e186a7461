"""Pure functions from a scene to a chart. The screen and every export use these same ones.

Importing a module here registers its charts.
"""

from components.figures import (  # noqa: F401
    calibration,
    contours,
    convergence,
    differences,
    early_warning,
    factor,
    factor_responses,
    fans,
    history,
    impulses,
    models,
    modes,
    regimes,
    responses,
    series,
    states,
    story,
    track_record,
)
from components.figures.chart import CHARTS, Chart, ChartSpec
from components.state.scene import Scene
from components.text import words
from engine.core.errors import MacroscapeError, unknown
from engine.models import MODELS

__all__ = ["CHARTS", "Chart", "build", "follows_date", "spec_of"]


def spec_of(name: str) -> ChartSpec:
    if name not in CHARTS:
        raise unknown("chart", name, CHARTS)
    return CHARTS[name]


def follows_date(name: str, scene: Scene) -> bool:
    """Whether a slide of this chart gets a date slider. Slow refits would not keep up."""
    refits = scene.view.real_time and not scene.model_class.abilities.quick_refits
    dated = "origin" in spec_of(name).uses and spec_of(name).quick and name != "cover"
    return dated and not (scene.view.state or refits)


def build(name: str, scene: Scene) -> Chart:
    if not spec_of(name).suits(scene.model_class):
        able = words.listed(
            [model.label for model in MODELS.values() if spec_of(name).suits(model)]
        )
        raise MacroscapeError(
            f"The {scene.model_class.label} model has no such chart. These have: {able}.", "model"
        )
    chart = spec_of(name).build(scene)
    if chart.figure:
        layout = chart.figure["layout"]
        for axis in scene.view.zoom.keys() & layout.keys():
            layout[axis] = layout[axis] | {"range": list(scene.view.zoom[axis])}
    return chart
