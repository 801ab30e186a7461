"""Small multiples on one pair of axes, which Plotly draws several times faster than subplots."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from components.figures import parts
from components.figures.parts import Figure, Trace, Window
from components.style import theme
from engine import Outlook
from engine.core.arrays import Floats, Integers
from engine.density.grid import PROBABILITIES

OUTLINED = (0.9, 0.5)  # the regions of an overlay


def is_flat(outlook: Outlook, box: tuple[Window, Window]) -> bool:
    """Whether its regions are too thin to see, as when one variable is already published."""
    sides = zip(np.concatenate(outlook.regions[0].outlines).T, box, strict=True)
    return any(side.max() - side.min() < 0.01 * (high - low) for side, (low, high) in sides)


@dataclass(frozen=True)
class Panels:
    """Panel k, counted along the rows, is a unit square less the `gaps` at its right and top."""

    rows: int
    columns: int
    x: Window
    y: Window
    gaps: tuple[float, float] = (0.05, 0.18)

    def place(self, k: int | Integers, points: Floats) -> Floats:
        """Points (n, 2) in the variables' units, clipped to a panel, or each to its own."""
        low, size = (self.x[0], self.y[0]), (self.x[1] - self.x[0], self.y[1] - self.y[0])
        unit = ((points - low) / size).clip(0, 1) * (1 - self.gaps[0], 1 - self.gaps[1])
        return np.asarray(unit + np.array([k % self.columns, -(k // self.columns)]).T)

    def paths(self, paths: Sequence[tuple[int, Floats]]) -> Floats:
        """Each path in its panel, as one broken path."""
        panels = np.repeat([k for k, _ in paths], [len(path) + 1 for _, path in paths])[:-1]
        points = parts.joined([path for _, path in paths])
        return self.place(panels.astype(int), points.T).T if paths else points

    def rings(self, rings: dict[int, list[Floats]], stride: int = 2) -> Floats:
        """Each panel's closed rings, thinned."""
        return self.paths(
            [
                (k, np.concatenate([ring[:: min(stride, len(ring) // 16 + 1)], ring[:1]]))
                for k, each in rings.items()
                for ring in each
            ]
        )

    def region(self, outlooks: dict[int, Outlook], probability: float, stride: int = 2) -> Floats:
        i = PROBABILITIES.index(probability)
        return self.rings(
            {k: outlook.regions[i].outlines for k, outlook in outlooks.items()}, stride
        )

    def filled(self, outlooks: dict[int, Outlook]) -> list[Trace]:
        shades = list(zip(PROBABILITIES, theme.BLUES, strict=True))
        flat = {k: one for k, one in outlooks.items() if is_flat(one, (self.x, self.y))}
        return [
            *(parts.area(self.region(outlooks, share, 3), colour) for share, colour in shades),
            *(parts.line(self.region(flat, share), colour, 4) for share, colour in shades if flat),
        ]

    def outlined(
        self, outlooks: dict[int, Outlook], colour: str, dash: str = "solid", name: str = ""
    ) -> list[Trace]:
        outer, inner = (self.region(outlooks, probability) for probability in OUTLINED)
        return [parts.line(outer, colour, 1.1, dash), parts.line(inner, colour, 1.8, dash, name)]

    def frames(self, panels: Sequence[int]) -> Floats:
        (left, right), (bottom, top) = self.x, self.y
        box = np.array([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)])
        return self.paths([(k, box) for k in panels])

    def ground(self, panels: Sequence[int]) -> list[Trace]:
        """Each panel's background and zero lines."""
        zeros = [np.array([(0, self.y[0]), (0, self.y[1])])] if self.x[0] < 0 < self.x[1] else []
        zeros += [np.array([(self.x[0], 0), (self.x[1], 0)])] if self.y[0] < 0 < self.y[1] else []
        lines = self.paths([(k, zero) for k in panels for zero in zeros])
        return [parts.area(self.frames(panels), theme.WASH), parts.line(lines, theme.RULE, 0.8)]

    def _corners(self, panels: Sequence[int], x: float) -> Floats:
        return self.place(np.array(panels), np.array([(x, self.y[1])])).T

    def titles(self, texts: Sequence[str], size: float = 11) -> Trace:
        corners = self._corners(range(len(texts)), self.x[0])
        return parts.labels(corners, texts, "top right", size=size, weight=600)

    def notes(self, texts: Sequence[str], colour: str = theme.MUTED) -> Trace:
        """A few words inside each panel's top right corner."""
        corners = self._corners(range(len(texts)), self.x[1] - 0.03 * (self.x[1] - self.x[0]))
        corners[1] -= 0.03
        return parts.labels(corners, texts, "bottom left", colour, 10.5, halo=True)

    def links(self, queries: dict[int, str], hints: Sequence[str]) -> Trace:
        """A click in a panel merges its query into the view."""
        middle = np.array([(sum(self.x) / 2, sum(self.y) / 2)])
        centres = self.place(np.array([*queries]), middle).T
        return parts.dots(
            centres, "#fff", opacity=0, customdata=list(queries.values()), meta="screen",
            hoverinfo="text", hovertext=[parts.plain(hint) for hint in hints],
        )  # fmt: skip

    def figure(
        self, traces: Sequence[Trace], x_title: str, y_title: str, top: int = 4, **layout: Any
    ) -> Figure:
        axes = {}
        sides = (
            (
                "xaxis",
                x_title,
                self.x,
                range(self.columns),
                (0, self.columns - self.gaps[0] + 0.01),
            ),
            (
                "yaxis",
                y_title,
                self.y,
                range(0, self.rows * self.columns, self.columns),
                (0.99 - self.rows, 1),
            ),
        )
        for side, (name, title, window, panels, extent) in enumerate(sides):
            values = parts.ticks(window, 4 + side)
            points = np.column_stack([values * len(panels)] * 2)
            axes[name] = parts.axis(
                title, extent, showgrid=False, zeroline=False, fixedrange=True, tickangle=0,
                tickvals=self.place(np.repeat(panels, len(values)), points)[:, side].tolist(),
                ticktext=[parts.tick_text(value) for value in values] * len(panels),
                tickfont={"size": 10, "color": theme.MUTED},
            )  # fmt: skip
        return parts.figure(traces, (top, 2, 38, 42), **(axes | {"hoverdistance": -1} | layout))
