"""The modes on a contour plot: a mark for each, and a label that keeps clear of the others."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from components.figures import parts
from components.figures.parts import Trace, Window
from components.state.scene import Scene
from components.text import words
from engine import Outlook
from engine.core.arrays import Floats
from engine.data.periods import spoken
from engine.forecasting.described_mode import DescribedMode

LETTER, LINE, MARK = 0.0135, 0.047, 0.02  # as shares of the axes
KEYS = [np.array([0.145, y, 0.135, 0.06]) for y in (0.07, 0.94)]  # where the shades' key may be
WAYS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
DISTANCES = 0.04 * np.arange(7)[:, None, None]
PROBES = np.array([(x, y) for x in np.linspace(-1, 1, 5) for y in (-0.7, 0.7)])


@dataclass(frozen=True)
class Marked:
    """An outlook whose modes are marked in a colour, and either named or given only their mass."""

    outlook: Outlook
    colour: str
    named: bool = True


def behind(scene: Scene, outlook: Outlook, mode: DescribedMode, most: int = 3) -> str:
    """About 1 quarter: 2008 Q4 (99%). Blank for a model without analogues."""
    if mode.support is None:
        return ""
    count = f"{math.floor(10 * mode.support) / 10:g}" if mode.thin else f"{mode.support:.0f}"
    sources = list(outlook.sources(mode).items())[:most]
    periods = ", ".join(f"{spoken(date)} ({words.percent(share)})" for date, share in sources)
    return f"{count} {scene.data.period_word}{'s' * (count != '1')}: {periods}"


def mode_marks(
    scene: Scene, layers: Sequence[Marked], box: tuple[Window, Window], others: Floats
) -> list[Trace]:
    """`others` are points (n, 2) that no label may cover. A thin mode is a hollow square."""
    low, span = np.array(box)[:, 0], np.ptp(box, axis=1)
    modes = [(layer, mode) for layer in layers for mode in layer.outlook.modes]
    peaks = np.array([list(mode.location.values()) for _, mode in modes])
    marks = (np.vstack([peaks, others]) - low) / span
    taken = [np.array([*mark, MARK / 2, MARK]) for mark in marks if np.isfinite(mark).all()]
    taken += KEYS

    def shade(points: Floats) -> Floats:
        """How many regions hold each point, in the layer that has the most there."""
        x, y = (low + span * points).T
        counts = []
        for layer in layers:
            grid, levels = layer.outlook.surface, [r.level for r in layer.outlook.regions]
            i, j = np.searchsorted(grid.x[:-1], x), np.searchsorted(grid.y[:-1], y)
            counts.append(np.searchsorted(levels, grid.z[j, i]).T)
        return np.asarray(np.max(counts, axis=0))

    traces, legend = [], f"Rests on under 3 {scene.data.period_word}s"
    for (layer, mode), peak, mark in zip(modes, peaks, marks, strict=False):
        outlook, mass = layer.outlook, words.percent(mode.mass)
        hint = [f"{words.capital(mode.label)}: {mass}", words.place(scene, mode)]
        hint += [f"Rests on about {text}"] if (text := behind(scene, outlook, mode, 4)) else []
        hover = {"hoverinfo": "text", "hovertext": "<br>".join(map(parts.plain, hint))}
        if mode.thin:
            traces.append(parts.dots(peak[:, None], "#fff", 8, "square", legend, **hover))
            traces[-1]["marker"]["line"]["color"], legend = layer.colour, ""
        else:
            traces.append(parts.dots(peak[:, None], layer.colour, 7, **hover))
        if not layer.named and len(outlook.modes) == 1:
            continue
        lines = _lines(mode, outlook) if layer.named else [mass]
        x, y, *_ = place = _clear(mark, lines, taken, shade)
        taken.append(place)
        nearest = np.clip(mark, place[:2] - place[2:], place[:2] + place[2:])
        if (gap := np.linalg.norm(nearest - mark)) > 1.5 * MARK:
            ends = [mark + (nearest - mark) * 0.6 * MARK / gap, nearest]
            traces.append(parts.line((low + span * ends).T, layer.colour, 0.8))
        heights = y + LINE * ((len(lines) - 1) / 2 - np.arange(len(lines)))
        at = low[:, None] + span[:, None] * [[x] * len(lines), heights]
        weight = 400 if mode.thin else 600
        traces.append(parts.labels(at, lines, colour=layer.colour, weight=weight, halo=True))
    return traces


def _lines(mode: DescribedMode, outlook: Outlook) -> list[str]:
    if len(outlook.modes) == 1:
        return [words.capital(mode.label)]
    first, _, second = mode.label[:70].partition(", ")
    lines = [f"{words.percent(mode.mass)}: {first},", second]
    return lines + ["(hindsight)"] * (mode is outlook.hindsight)


def _clear(
    mark: Floats, lines: list[str], taken: list[Floats], shade: Callable[[Floats], Floats]
) -> Floats:
    """A box (x, y, half its sides) on a pale shade. It and its line to the mark cross no other."""
    half = np.array([LETTER * max(map(len, lines)), LINE * len(lines)]) / 2
    reach = half + np.array([MARK / 2, MARK])
    centres = np.clip(mark + (WAYS * (reach + DISTANCES)).reshape(-1, 2), half, 1 - half)
    boxes = np.array(taken)
    overlaps = half + boxes[:, 2:] - np.abs(centres[:, None] - boxes[:, :2])
    under = shade(centres[:, None] + half * PROBES)
    ways = np.clip(mark, centres - half, centres + half) - mark
    gaps = np.linalg.norm(ways, axis=1)
    leaders = mark + np.linspace(0, 1, 24)[:, None, None] * ways
    crossed = (np.abs(leaders[:, :, None] - boxes[:, :2]) < boxes[:, 2:]).all(axis=3).any(axis=0)
    cost = 3.0 * crossed.sum(axis=1) + 2000 * np.clip(overlaps, 0, None).prod(axis=2).sum(axis=1)
    cost += 0.12 * (under**2).mean(axis=1) + 2 * gaps + 0.5 * np.abs(centres - mark)[:, 0]
    return np.append(centres[cost.argmin()], half)
