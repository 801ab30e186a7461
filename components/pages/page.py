"""What a page consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from components.state.scene import Scene
from components.workspace import Workspace

Params: TypeAlias = Mapping[str, str]
Regions: TypeAlias = dict[str, list[Any]]


@dataclass(frozen=True)
class Page:
    """A layout of empty charts, controls and text slots, and the words for those slots.

    `layout` also gets the URL's parameters as they were typed, which may hold a mistake that the
    scene does not. It should not change with the date: a region that changes is drawn afresh.
    `texts` raises the error if the view cannot be shown. `start` fills in parameters that the
    page cannot do without; those that it `ignores` stay in the URL for other pages.
    With `preload`, its main handle's frames are fetched before anyone reaches for it. `extend`
    adds to a scene what only this page needs.
    """

    title: str
    layout: Callable[[Workspace, Scene, Params], Regions]
    texts: Callable[[Scene], dict[str, str]]
    start: Callable[[Scene], Params] = lambda scene: {}
    ignores: tuple[str, ...] = ()
    preload: bool = False
    listed: bool = True
    extend: Callable[[Workspace, Scene], Scene] = lambda workspace, scene: scene

    def scene(self, workspace: Workspace, params: Params) -> Scene:
        scene = workspace.scene({k: v for k, v in params.items() if k not in self.ignores})
        return self.extend(workspace, scene)
