"""What a server was started with, and the way from a URL's parameters to a scene."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from components.scene import Scene, scene_of
from components.view import View
from engine import Dataset
from engine.errors import unknown
from engine.files import data_folder


@dataclass(frozen=True)
class Workspace:
    """`defaults` are parameters that hold wherever the URL does not set them.

    `folder` holds the user's saved work.
    """

    data: Dataset
    defaults: Mapping[str, str] = field(default_factory=dict)
    folder: Path = field(default_factory=data_folder)

    def scene(self, params: Mapping[str, str]) -> Scene:
        view = View.parse({**self.defaults, **params})
        return scene_of(self.dataset(view.data), view)

    def dataset(self, name: str) -> Dataset:
        """A browser chooses among datasets by name; it can never name a file."""
        if name not in ("", self.data.name):
            raise unknown("dataset", name, [self.data.name], "data")
        return self.data
