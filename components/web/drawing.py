"""What the browser is sent: a chart at rest, and a frame of the page in motion."""

from collections.abc import Sequence
from typing import Any

from pydantic import TypeAdapter

from components import figures
from components.pages.page import Page
from components.runtime.cache import cached, forget
from components.runtime.jobs import PendingError
from components.state.scene import Scene
from engine import MacroscapeError

_HOVER_ONLY = {"customdata", "hovertext", "hoverinfo", "hovertemplate", "showlegend", "name"}
_JSON = TypeAdapter(dict[str, Any])  # it writes floats five times as fast as json does


def error_json(error: MacroscapeError) -> dict[str, str]:
    pending = {"job": error.job} if isinstance(error, PendingError) else {}
    return {"message": str(error), "field": error.field} | pending


def chart_key(name: str, scene: Scene) -> str:
    return scene.key("chart", name, uses=(*figures.spec_of(name).uses, "zoom"))


def chart_json(name: str, scene: Scene) -> dict[str, Any]:
    content: dict[str, Any] = cached(
        key := chart_key(name, scene), lambda: figures.build(name, scene).to_json()
    )
    if content["job"]:
        forget(key)
    return content


def frame_json(page: Page, charts: Sequence[str], scene: Scene) -> bytes:
    """The page's words, and its charts with no more of their layouts than the axes' ranges."""
    frame: dict[str, Any] = {"texts": page.texts(scene), "charts": {}}
    for name in charts:
        moving = figures.build(name, scene).to_json()
        if figure := moving.pop("figure"):
            axes = (item for item in figure["layout"].items() if "axis" in item[0])
            moving["ranges"] = {name: axis["range"] for name, axis in axes if "range" in axis}
            moving["traces"] = [
                {key: value for key, value in trace.items() if key not in _HOVER_ONLY}
                for trace in figure["data"]
            ]
        frame["charts"][name] = moving
    return _JSON.dump_json(frame)
