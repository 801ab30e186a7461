"""Pure functions from a scene to a chart. The screen and every export use these same ones.

Each module here registers its own charts.
"""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from components.figures.chart import CHARTS, Chart, ChartSpec
from components.state.scene import Scene
from components.text import words
from engine.core.errors import MacroscapeError, unknown
from engine.models import MODELS

__all__ = ["CHARTS", "Chart", "build", "follows_date", "spec_of"]

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")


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
    if not scene.terms.is_output:
        chart = replace(chart, table=partial(_renamed, chart.table, scene.growth.name))
    if chart.figure:
        layout = chart.figure["layout"]
        for axis in scene.view.zoom.keys() & layout.keys():
            layout[axis] = layout[axis] | {"range": list(scene.view.zoom[axis])}
    return chart


def _renamed(table: Callable[[], pd.DataFrame], name: str) -> pd.DataFrame:
    """The engine's columns say growth for whichever variable has that role."""
    columns = ("growth_at_risk", "median_growth", "mean_growth")
    return table().rename(columns={column: column.replace("growth", name) for column in columns})
