"""A chart is a figure with its finding and its numbers. The registry names every one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from components.figures.parts import Figure
from components.state.scene import Scene
from components.text import words
from components.text.tables import table_json
from engine.models.base import Model

DATED = ("origin", "state")
SHOCKED = (*DATED, "cap", "scenarios", "active")


@dataclass(frozen=True)
class Chart:
    """`title` states the finding, `caption` says what is drawn, and `text` says more.

    `table` gives the numbers that are drawn. A chart with no `figure` shows `cells` of text.
    A chart with a `job` can be shown already, and gains more when that is over.
    A slide of one that `shows_modes` also says how far they can be believed.
    """

    title: str
    caption: str
    text: str
    figure: Figure | None
    table: Callable[[], pd.DataFrame]
    cells: pd.DataFrame | None = None
    job: str = ""
    shows_modes: bool = False

    @property
    def subtitle(self) -> str:
        """The caption, unless the title has said it."""
        return "" if self.caption.lower() in self.title.lower() else self.caption

    def to_json(self) -> dict[str, Any]:
        """As a page draws it."""
        table = None if self.cells is None else table_json(self.cells)
        words = {"title": self.title, "caption": self.caption, "text": self.text}
        return words | {"figure": self.figure, "table": table, "job": self.job}


Builder: TypeAlias = Callable[[Scene], Chart]


@dataclass(frozen=True)
class ChartSpec:
    """`uses` lists the view's fields that matter beyond the set-up. `guide` says how to read it.

    A chart that is not `quick` waits for the end of a drag. One that `needs` something is for the
    models that list it in `Abilities.dynamics`.
    """

    build: Builder
    uses: tuple[str, ...]
    guide: str
    quick: bool
    source: Callable[[Scene], str]
    needs: str = ""

    def suits(self, model: type[Model[Any]]) -> bool:
        return not self.needs or self.needs in model.abilities.dynamics


# Briefings store these names, so none may be changed or dropped.
CHARTS: dict[str, ChartSpec] = {}


def chart(
    name: str,
    uses: tuple[str, ...],
    guide: str,
    quick: bool = True,
    source: Callable[[Scene], str] = words.source,
    needs: str = "",
) -> Callable[[Builder], Builder]:
    def register(build: Builder) -> Builder:
        CHARTS[name] = ChartSpec(build, uses, guide, quick, source, needs)
        return build

    return register
