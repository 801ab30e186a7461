"""Pure functions from a scene to a chart. The screen and every export use these same ones.

Importing a module here registers its charts.
"""

from components.figures import (  # noqa: F401
    contours,
    differences,
    fans,
    history,
    modes,
    responses,
    series,
    states,
)
from components.figures.chart import CHARTS, Chart
from components.scene import Scene
from engine.errors import unknown

__all__ = ["CHARTS", "Chart", "build"]


def build(name: str, scene: Scene) -> Chart:
    if name not in CHARTS:
        raise unknown("chart", name, CHARTS)
    return CHARTS[name].build(scene)
